"""The SESAME (2004) criteria for a reliable curve and a clear peak.

publish/templates/review/sesame.js repeats `assess`, so that the criteria follow a pick on the page.
"""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from hvmap.spectra.curve import Curve, peaks_near, within

# The name of each criterion in stations.csv, and what it asks.
CRITERIA = {
    "reliable_1": "f0 > 10 / window (Hz)",
    "reliable_2": "cycles of f0 > 200",
    "reliable_3": "spread, f0/2 to 2 f0",
    "clear_1": "trough below < A0/2",
    "clear_2": "trough above < A0/2",
    "clear_3": "A0 > 2",
    "clear_4": "±1 σ peaks off f0 (%)",
    "clear_5": "scatter of f0 (Hz)",
    "clear_6": "spread at f0",
}
CLASS_EDGES_HZ = (0.2, 0.5, 1.0, 2.0)
EPSILON = (0.25, 0.20, 0.15, 0.10, 0.05)
THETA = (3.0, 2.5, 2.0, 1.78, 1.58)


class Criterion(NamedTuple):
    """`value` and `passed` are None if the curve does not hold what the criterion needs."""

    value: float | None
    limit: float | None
    passed: bool | None


def _above(value: float | None, limit: float | None) -> Criterion:
    return Criterion(value, limit, None if value is None or limit is None else value > limit)


def _below(value: float | None, limit: float) -> Criterion:
    return Criterion(value, limit, None if value is None else value < limit)


def assess(curve: Curve, f0_hz: float, height: float, f0_std_hz: float | None) -> dict[str, Criterion]:
    """All nine criteria for the peak at `f0_hz`. A power ratio is judged by its square root."""
    frequency_hz, amplitude = curve.frequency_hz, curve.amplitude
    a0 = height ** (1 / curve.exponent) / curve.rock_level
    below, above = (
        float(amplitude[within(frequency_hz, *ends)].min(initial=a0))
        for ends in ((f0_hz / 4, f0_hz), (f0_hz, 4 * f0_hz))
    )
    spread = spread_nearby = shift_percent = None
    if curve.ln_std is not None:
        factor = np.exp(curve.ln_std / curve.exponent)
        spread = float(np.interp(f0_hz, frequency_hz, factor))
        spread_nearby = float(factor[within(frequency_hz, f0_hz / 2, 2 * f0_hz)].max(initial=spread))
        peaks_hz = peaks_near(frequency_hz, np.array([amplitude / factor, amplitude * factor]), f0_hz)
        # A curve with no peak near f0 is as far off as the search reaches.
        shift_percent = 100 * float(np.where(np.isnan(peaks_hz), 0.5, np.abs(peaks_hz / f0_hz - 1)).max())
    window_s, count, group = curve.window_s, curve.window_count, bisect_right(CLASS_EDGES_HZ, f0_hz)
    results = (
        _above(f0_hz, 10 / window_s if window_s else None),
        _above(window_s * count * f0_hz if window_s and count else None, 200),
        _below(spread_nearby, 2 if f0_hz > 0.5 else 3),
        _below(below, a0 / 2),
        _below(above, a0 / 2),
        _above(a0, 2),
        _below(shift_percent, 5),
        _below(f0_std_hz, EPSILON[group] * f0_hz),
        _below(spread, THETA[group]),
    )
    return dict(zip(CRITERIA, results, strict=True))


def _failed(criteria: dict[str, Criterion], kind: str) -> list[str]:
    return [name[-1] for name, one in criteria.items() if name.startswith(kind) and one.passed is False]


def shortcomings(criteria: dict[str, Criterion]) -> list[str]:
    found = []
    if failed := _failed(criteria, "reliable"):
        found.append(f"an unreliable curve by SESAME (reliable {', '.join(failed)} failed)")
    if len(failed := _failed(criteria, "clear")) > 1:  # A clear peak may fail one of its six.
        found.append(f"an unclear peak by SESAME (clear {', '.join(failed)} failed)")
    return found
