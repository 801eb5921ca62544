"""From a record or a finished curve to its peaks: the choice of window length, and the order of steps."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from hvmap.errors import HvmapError, count_of, name_some
from hvmap.recordings.record import FinishedCurve, Recording
from hvmap.runtime.memory import keep_freed_memory
from hvmap.spectra.candidates import OVERTONE
from hvmap.spectra.choice import USUAL_BAND_HZ
from hvmap.spectra.curve import Curve, consistent, peaks_near
from hvmap.spectra.findings import Findings, Peak, WindowScatter, find, overridden, with_header
from hvmap.spectra.hum import Hum
from hvmap.spectra.liveness import is_dead_throughout, live_part
from hvmap.spectra.preparation import first_length, prefiltered, suited_length, trimmed
from hvmap.spectra.ratios import WindowRatios, azimuthal_curves, window_ratios
from hvmap.spectra.recipe import NO_OVERRIDE, Bounds, Override, Recipe
from hvmap.spectra.windows import Verdict, overwhelmed_at_s
from hvmap.type_aliases import Floats

_FEWEST_CYCLES = 4
# The test of transients keeps half the windows, which may be a little under half the record.
_LEAST_USED = 0.45
_SHORTEST_SINGLE_WINDOW_S = 600


@dataclass(frozen=True, eq=False)
class Analysis:
    curve: Curve
    findings: Findings
    windows: WindowRatios | None = None
    without_hum: Curve | None = None
    """The curve with the lines of machines bridged, if that makes a notable difference."""
    azimuthal: Floats | None = None
    warnings: tuple[str, ...] = ()
    """What was wrong with the record."""


def analyse_curve(finished: FinishedCurve, recipe: Recipe, override: Override = NO_OVERRIDE) -> Analysis:
    """The peaks of a curve that another program made."""
    curve, stated = Curve.from_finished(finished), None
    if finished.stated_f0_hz and finished.stated_f0_std_hz:
        stated = WindowScatter(None, finished.stated_f0_hz, finished.stated_f0_std_hz)
    band_hz = recipe.band_hz or USUAL_BAND_HZ
    findings = find(curve, recipe, band_hz, stated)
    if finished.header_f0_hz and band_hz[0] <= finished.header_f0_hz <= band_hz[1]:
        findings = with_header(findings, curve, finished.header_f0_hz, stated)
    return Analysis(curve, overridden(findings, curve, override, stated) if override.picks else findings)


def analyse(recording: Recording, recipe: Recipe, override: Override = NO_OVERRIDE) -> Analysis:
    """The curve of a record and its peaks. No override changes the length of the windows."""
    keep_freed_memory()
    whole = trimmed(recording, recipe)
    live = live_part(whole)
    recording = prefiltered(live, recipe)
    windows, analysis = window_ratios(recording, recipe, first_length(recording, recipe)), None
    if not recipe.window_s:
        windows, analysis = _with_suitable_windows(recording, windows)
    if override.rejected_s or override.restored_s:
        windows, analysis = window_ratios(recording, recipe, windows.length, override), None
    if recipe.reject_outliers:
        windows, analysis = _without_outliers(windows, recipe.reject_outliers), None
    analysis = analysis or _pick(windows)
    findings = analysis.findings
    if findings.f0 is None and is_dead_throughout(live):
        raise HvmapError(
            "it holds no ground signal, only electronic noise: check the sensor, its cable and its power."
        )
    if override.picks:
        findings = overridden(findings, analysis.curve, override)
    findings.notes += windows.notes
    if recipe.peak == "gaussian":
        _remark_on_long_windows(recording, windows, findings)
    azimuthal = azimuthal_curves(recording, windows) if recipe.azimuthal else None
    return replace(analysis, findings=findings, azimuthal=azimuthal, warnings=_losses(whole, live, windows))


def _losses(whole: Recording, live: Recording, windows: WindowRatios) -> tuple[str, ...]:
    """Says so if the sensor was dead for a time, or if most of the record went unused."""
    recorded, alive = (sum(stop - first for first, stop in one.stretches()) for one in (whole, live))
    firsts, minute = windows.firsts[windows.verdicts == Verdict.USED], 60 * whole.rate_hz
    used = windows.length + np.minimum(np.diff(firsts), windows.length).sum()
    found = []
    if alive < recorded:
        found.append(
            f"for {(recorded - alive) / minute:.3g} of its {recorded / minute:.3g} min it holds no ground "
            "signal, and that part is left out (was the sensor unplugged?)"
        )
    if used < _LEAST_USED * alive:
        causes = [f"{count_of(len(whole.gaps), 'gap')} or jumps of its clock"] * bool(whole.gaps)
        causes += [count_of(len(windows.firsts) - len(firsts), "rejected window")] * bool(
            windows.verdicts.any()
        )
        because = f", because of {' and '.join(causes)}" if causes else ""
        found.append(f"only {used / minute:.3g} of its {alive / minute:.3g} min could be used{because}")
    return tuple(found)


def _remark_on_long_windows(recording: Recording, windows: WindowRatios, findings: Findings) -> None:
    """The single-window methods reject nothing, and count on a long, steady record."""
    if windows.length < _SHORTEST_SINGLE_WINDOW_S * windows.rate_hz:
        findings.notes.append(f"the method asks for {_SHORTEST_SINGLE_WINDOW_S} s or more in one piece")
    time_s = overwhelmed_at_s(recording, windows.firsts[windows.verdicts == Verdict.USED], windows.length)
    if time_s is not None:
        time_s += windows.recipe.start_s
        remark = f"a transient at {time_s:.0f} s outweighs the noise (a shorter span can leave it out)"
        (findings.doubts if findings.f0 else findings.notes).append(remark)


def _without_outliers(windows: WindowRatios, deviations: float) -> WindowRatios:
    f0 = _pick(windows).findings.f0
    if f0 is None:
        return windows
    used = windows.ln_ratios[windows.verdicts == Verdict.USED]
    peaks_hz = peaks_near(windows.frequency_hz, used, f0.frequency_hz)
    return windows.without(np.flatnonzero(~consistent(peaks_hz, deviations)))


def _with_suitable_windows(recording: Recording, windows: WindowRatios) -> tuple[WindowRatios, Analysis]:
    recipe, analysis = windows.recipe, _pick(windows)
    f0 = analysis.findings.f0
    length = suited_length(recording, recipe, windows.length, f0.frequency_hz if f0 else None)
    if length != windows.length:
        # Strict STA/LTA limits may leave no longer window; the first result then stands.
        with suppress(HvmapError):
            other_windows = window_ratios(recording, recipe, length)
            other = _pick(other_windows)
            if _may_replace(other.findings, analysis.findings, longer=length > windows.length):
                return other_windows, other
    return windows, analysis


def _may_replace(second: Findings, first: Findings, longer: bool) -> bool:
    """Longer windows may reveal a lower peak. Shorter ones may only refine the peak already found."""
    if second.f0 is None or first.f0 is None:
        return second.f0 is not None
    ratio = second.f0.frequency_hz / first.f0.frequency_hz
    return ratio < 1.3 and (longer or ratio > 1 / 1.3)


def _band_hz(windows: WindowRatios) -> Bounds:
    """By default, also clear of the anti-alias filter and of too few cycles a window."""
    recipe = windows.recipe
    if recipe.band_hz:
        return recipe.band_hz
    low_hz = max(USUAL_BAND_HZ[0], _FEWEST_CYCLES * windows.rate_hz / windows.length)
    return low_hz, min(USUAL_BAND_HZ[1], 0.45 * windows.rate_hz)


def _pick(windows: WindowRatios) -> Analysis:
    curve, band_hz = windows.curve(), _band_hz(windows)
    clean = windows.curve(without_hum=True) if windows.hum else None
    findings = find(clean or curve, windows.recipe, band_hz, hum_hz=windows.hum_hz)
    machines = [line for line in windows.hum if not _is_overtone(line, curve, findings.f0)]
    if len(machines) < len(windows.hum):
        return _pick(replace(windows, hum=machines))
    if named := [f"{line_hz:.3g}" for line_hz in windows.hum_hz if band_hz[0] <= line_hz <= band_hz[1]]:
        findings.notes.append(f"machine hum at {name_some(dict.fromkeys(named))} Hz is passed over")
    return Analysis(curve, findings, windows, clean)


def _is_overtone(line: Hum, curve: Curve, f0: Peak | None) -> bool:
    """The overtones of a lightly damped layer are nearly as narrow as hum, but no higher than f0."""
    if f0 is None or not line.may_be_ground:
        return False
    is_above = line.frequency_hz > OVERTONE[0] * f0.frequency_hz
    return is_above and curve.at(line.frequency_hz) < 1.2**curve.exponent * f0.amplitude
