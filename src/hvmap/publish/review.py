"""review.html: every station's curves, packed small, for the page's own scripts to draw."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hvmap.recordings.record import Recording
from hvmap.spectra import sesame
from hvmap.spectra.analysis import Analysis
from hvmap.spectra.candidates import noise_at_1_hz, sigma_steps
from hvmap.spectra.choice import ln_chances
from hvmap.spectra.curve import Curve
from hvmap.spectra.findings import Findings, is_rough, placing_of
from hvmap.spectra.recipe import Recipe
from hvmap.spectra.score import START, score_of
from hvmap.spectra.windows import Verdict
from hvmap.type_aliases import Floats, Integers

# Beyond so many stations, single windows' curves are left out: they are two thirds of the page.
MOST_STATIONS_WITH_WINDOW_CURVES = 1000
_MOST_WINDOW_CURVES = 240
_COARSE_POINTS = 200
_WAVEFORM_COLUMNS = 480
# The waveform's full scale, in usual half ranges of a column: noise stays visible beside an earthquake.
_WAVEFORM_SCALE = 4


def _base64(values: Any, kind: str) -> str:
    return base64.b64encode(np.ascontiguousarray(values, kind).tobytes()).decode("ascii")


def _packed(ln_values: Floats, kind: str = "u1") -> dict[str, Any]:
    """Rows of logarithms as whole numbers between their least and greatest."""
    low, high = float(ln_values.min()), float(ln_values.max())
    step = max(high - low, 1e-6) / np.iinfo(kind).max
    data = _base64(np.rint((ln_values - low) / step), f"<{kind}")
    return {"low": low, "step": step, "bytes": np.dtype(kind).itemsize, "data": data}


def _coarse_points(frequency_hz: Floats) -> Integers:
    """Indices of about `_COARSE_POINTS` frequencies, evenly spread in logarithm."""
    wanted_hz = frequency_hz[0] * (frequency_hz[-1] / frequency_hz[0]) ** np.linspace(0, 1, _COARSE_POINTS)
    return np.unique(np.minimum(frequency_hz.searchsorted(wanted_hz), len(frequency_hz) - 1))


def station_plots(analysis: Analysis, recipe: Recipe) -> dict[str, Any]:
    """What the page draws of one station, and what it needs to follow a pick, as JSON holds it."""
    curve, findings, windows = analysis.curve, analysis.findings, analysis.windows
    coarse = _coarse_points(curve.frequency_hz)
    plots = {
        "frequency": _base64(curve.frequency_hz, "<f4"),
        "mean": _packed(np.log(curve.mean), "u2"),
        "coarse": _base64(curve.frequency_hz[coarse], "<f4"),
        "gaussian": findings.f0 and findings.f0.gaussian._asdict(),
        "criteria": [list(criterion) for criterion in findings.criteria.values()],
        "is_picked": findings.is_picked,
        "automatic_hz": findings.automatic_hz,
        "candidates": _candidates(findings),
        "method": {
            "placing": placing_of(curve, recipe),
            "sigma_steps": sigma_steps(is_rough(curve, recipe)),
            "noise_at_1_hz": noise_at_1_hz(curve),
            "exponent": curve.exponent,
            "rock_level": curve.rock_level,
        },
        **_optional_plots(analysis, curve, coarse),
    }
    if windows:
        plots["starts_s"] = (recipe.start_s + windows.firsts / windows.rate_hz).round(2).tolist()
        plots["restored"] = np.flatnonzero(windows.restored).tolist()
        plots["verdicts"] = "".join(map(str, windows.verdicts.tolist()))
    rows = windows.ln_ratios if windows else curve.ln_windows
    if rows is not None and curve.ln_windows is not None and len(rows) > 1:
        stride = -(-len(rows) // _MOST_WINDOW_CURVES)
        # A dead window's ratio is out of all proportion, and would use up the 8 bits.
        limits = curve.ln_windows.min() - 1, curve.ln_windows.max() + 1
        plots["window_curves"] = {"stride": stride, **_packed(rows[::stride, coarse].clip(*limits))}
    return plots


def _candidates(findings: Findings) -> list[dict[str, Any]]:
    """Each as the next run would report it, with the points behind its score."""
    points = findings.choice.points
    chances = dict(zip(points, np.exp(ln_chances([*map(score_of, points.values())])).tolist(), strict=False))
    return [
        {
            "hz": float(f"{peak.frequency_hz:.6g}"),
            "height": float(f"{peak.amplitude:.4g}"),
            "bounds": [
                float(f"{min(peak.gaussian.low_hz, peak.frequency_hz / 1.05):.4g}"),
                float(f"{max(peak.gaussian.high_hz, peak.frequency_hz * 1.05):.4g}"),
            ],
            "score": round(score_of(points[one]), 1),
            "chance": round(chances[one], 2),
            "points": {name: round(value, 1) for name, value in points[one].items() if abs(value) >= 0.05},
        }
        for one, peak in findings.candidates.items()
    ]


def _optional_plots(analysis: Analysis, curve: Curve, coarse: Integers) -> dict[str, Any]:
    plots = {}
    if curve.ln_std is not None:
        plots["spread"] = _packed(curve.ln_std, "u2")
    if analysis.without_hum:
        plots["without_hum"] = _packed(np.log(analysis.without_hum.mean), "u2")
    if curve.horizontal is not None and curve.vertical is not None:
        rows = np.array([curve.vertical, curve.horizontal]) if curve.components is None else curve.components
        plots["spectra"] = _packed(np.log(np.maximum(rows[:, coarse], 1e-12 * rows.max() + 1e-300)), "u2")
    if analysis.azimuthal is not None:
        plots["azimuthal"] = _packed(np.log(analysis.azimuthal[:, coarse]))
    return plots


def record_plots(recording: Recording, recipe: Recipe) -> dict[str, Any]:
    """The part of the record that is used, as each component's least and greatest sample in every column."""
    rate_hz, end_s = recording.rate_hz, min((recipe.span_s or (0, np.inf))[1], recording.duration_s)
    start, stop = round(recipe.start_s * rate_hz), round(end_s * rate_hz)
    edges = np.unique(np.linspace(start, stop, _WAVEFORM_COLUMNS + 1).astype(int))
    samples, firsts = recording.samples[:, :stop], edges[:-1]
    extremes = np.stack([how.reduceat(samples, firsts, axis=1) for how in (np.minimum, np.maximum)], axis=1)
    whole = recording.whole(firsts, int(np.diff(edges).max()))
    levels = np.zeros(extremes.shape)
    if whole.any():
        kept = extremes[..., whole].astype(float)
        kept -= _middle(kept.mean(axis=1))[:, None, None]
        scale = _WAVEFORM_SCALE * _middle(np.abs(kept).max(axis=1))
        levels[..., whole] = np.clip(kept / np.maximum(scale, 1e-300)[:, None, None], -1, 1)
    return {
        "waveform": {"span_s": [recipe.start_s, end_s], "data": _base64(np.rint(127 * levels), "i1")},
        "record_start_s": recording.start_s,
        "corrected": recording.responses is not None,
        "oriented": recording.oriented,
    }


def _middle(rows: Floats) -> Floats:
    return np.sort(rows, axis=1)[:, rows.shape[1] // 2]


def write_review_page(path: Path, stations: Sequence[Mapping[str, Any]], preset: str) -> None:
    """The stations are as `workflows.process.run` lists them, each with its `plots` from this module."""
    from hvmap.publish.pages import write_page  # Workers import this module, and have no use for Jinja.

    if len(stations) > MOST_STATIONS_WITH_WINDOW_CURVES:
        stations = [
            {**one, "plots": one["plots"] and {**one["plots"], "window_curves": None}} for one in stations
        ]
    data = {
        "stations": stations,
        "criteria": sesame.CRITERIA,
        "start_score": START,
        "limits": {"edges_hz": sesame.CLASS_EDGES_HZ, "epsilon": sesame.EPSILON, "theta": sesame.THETA},
        "verdicts": [verdict.name.lower() for verdict in Verdict],
    }
    folder = Path(__file__).with_name("templates")
    names = ["common.js", *sorted(f"review/{script.name}" for script in folder.glob("review/*.js"))]
    modules = {
        name: "data:text/javascript;base64," + base64.b64encode((folder / name).read_bytes()).decode()
        for name in names
    }
    write_page(path, "review.html", title="H/V review", preset=preset, data=data, modules=modules)
