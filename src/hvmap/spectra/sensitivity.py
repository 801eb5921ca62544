"""How f0 and f1 move when one setting at a time takes the values of Goetz (2009, Table 4.4)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from hvmap.errors import HvmapError
from hvmap.recordings.record import Recording
from hvmap.spectra.analysis import Analysis, analyse
from hvmap.spectra.findings import Peak
from hvmap.spectra.recipe import USUAL_BANDWIDTH, Override, Recipe
from hvmap.spectra.windows import USUAL_STA_LTA


class SensitivityRow(NamedTuple):
    setting: str
    value: float | str | None
    f0_hz: float | None = None
    f0_change_percent: float | None = None
    f1_hz: float | None = None
    f1_change_percent: float | None = None
    windows: int | None = None
    note: str = ""


def _variations(recipe: Recipe) -> Iterator[tuple[str, float | str, dict[str, Any]]]:
    low, high = recipe.sta_lta or USUAL_STA_LTA
    for seconds in (50, 75, 100, 200):
        yield "window", seconds, {"window_s": seconds}
    for limit in (0.25, 0.5, 0.75):
        yield "sta_lta_min", limit, {"sta_lta": (limit, high), "reject_transients": True}
    for limit in (1.25, 1.5, 2, 2.5):
        yield "sta_lta_max", limit, {"sta_lta": (low, limit), "reject_transients": True}
    for corner_hz in (15, 20, 25, 30, 35):
        yield "low_pass", corner_hz, {"low_pass_hz": corner_hz}
    for lowest_hz in (0.25, 0.5, 1, 5):
        yield "high_pass", lowest_hz, {"high_pass_hz": lowest_hz}
    for merge in ("arithmetic", "geometric", "quadratic", "complex"):
        yield "merge", merge, {"merge": merge, "azimuth_deg": None}
    for smoothing in ("konno-ohmachi", "linear", "none"):
        yield "smoothing", smoothing, {"smoothing": smoothing, "bandwidth": USUAL_BANDWIDTH[smoothing]}
    for bandwidth in (20, 30, 40, 50):
        yield "bandwidth", bandwidth, {"smoothing": "konno-ohmachi", "bandwidth": bandwidth}
    yield "taper", "cosine", {"taper": recipe.taper or 0.1}
    yield "taper", "box", {"taper": 0.0}


def vary_settings(
    recording: Recording, recipe: Recipe, base: Analysis, override: Override
) -> list[SensitivityRow]:
    """The run's own result first, then each variation of it, at the window length that it chose."""
    if override.f0_hz and base.findings.f0:
        # A fixed f0 would not move, so its peak is followed instead.
        fit = base.findings.f0.gaussian
        override = override._replace(f0_hz=None, bounds_hz=(fit.low_hz, fit.high_hz))
    held = replace(recipe, window_s=base.curve.window_s, azimuthal=False)
    rows = [_row("as run", None, base, base)]
    for setting, value, changes in _variations(recipe):
        try:
            varied = analyse(recording, replace(held, **changes), override)
            rows.append(_row(setting, value, varied, base))
        except HvmapError as error:
            rows.append(SensitivityRow(setting, value, note=str(error)))
    return rows


def _row(setting: str, value: float | str | None, analysis: Analysis, base: Analysis) -> SensitivityRow:
    findings = analysis.findings
    f0, f1 = _moved(findings.f0, base.findings.f0), _moved(findings.f1, base.findings.f1)
    note = "; ".join(findings.doubts) if findings.f0 else findings.notes[0]
    return SensitivityRow(setting, value, *f0, *f1, analysis.curve.window_count, note)


def _moved(peak: Peak | None, base: Peak | None) -> tuple[float | None, float | None]:
    if peak is None:
        return None, None
    change = round(100 * (peak.frequency_hz / base.frequency_hz - 1), 1) + 0.0 if base else None
    return float(f"{peak.frequency_hz:.4g}"), change
