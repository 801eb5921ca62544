"""Step 4 of docs/picking.md: the score of a candidate, which is the log odds that the ground resonates there.

It is the sum of a few features, each times its weight. A feature that the curve cannot show is 0.
"""

from collections.abc import Sequence
from math import cos, exp, hypot, log, sin
from typing import NamedTuple

import numpy as np

from hvmap.spectra.candidates import OCTAVE, STEP, Candidate, SmoothedCurve
from hvmap.spectra.curve import Curve, within
from hvmap.spectra.hum import FIRST_RESOLVED_BIN

Points = dict[str, float]


class Weight(NamedTuple):
    points: float
    suspicion: str = ""
    """What a peak may be that loses points here."""
    is_shape: bool = False
    """Whether it is only a matter of shape, which a true peak may have too."""


START = -2.5
WEIGHTS = {
    "height": Weight(6),
    "prominence": Weight(5),
    "overtone": Weight(4),
    "bump": Weight(3, "noise on the horizontals"),
    "one horizontal": Weight(-8, "noise on one horizontal", is_shape=True),
    "sensor noise": Weight(-12, "noise below the sensor's band"),
    "hum": Weight(-5, "what is left of a steady line"),
    "scatter": Weight(-8, "chance, as the windows differ so much"),
    "few cycles": Weight(-8, "wind, as the record is short for so low a peak"),
    "tilt": Weight(-6, "wind or tilt", is_shape=True),
    "narrowness": Weight(-14, "a steady line", is_shape=True),
    "overshadowed": Weight(-5, is_shape=True),
}
# Above this frequency, traffic and industry lift the ground's motion clear of tilt and of a sensor's noise.
_QUIET_BELOW_HZ = 1.3
# At and below the microseism, wind raises H/V at most stations, often above the true peak (Guo 2015).
MICROSEISM_HZ = 0.3
# A peak above this comes from a few metres of soil, or from the sensor's footing.
_TOPSOIL_HZ = 15.0


def score_of(points: Points) -> float:
    return START + sum(points.values())


def weigh(
    smoothed: SmoothedCurve, peaks: Sequence[Candidate], hum_hz: Sequence[float]
) -> dict[Candidate, Points]:
    """What each feature adds to each candidate's score. `hum_hz` are the lines of the raw spectra."""
    found = {peak: _own_points(smoothed, peak, peaks, hum_hz) for peak in peaks}
    likely = [peak for peak, points in found.items() if score_of(points) > 0]
    for peak, points in found.items():
        # Its own overtones stand above a true fundamental.
        unexplained = 1 - points["overtone"] / WEIGHTS["overtone"].points
        shadow = max((overshadows(other, peak) for other in likely), default=0)
        points["overshadowed"] = WEIGHTS["overshadowed"].points * unexplained * shadow
    return found


def _own_points(
    smoothed: SmoothedCurve, peak: Candidate, all_peaks: Sequence[Candidate], hum_hz: Sequence[float]
) -> Points:
    quiet = _ramp(peak.frequency_hz, _QUIET_BELOW_HZ, MICROSEISM_HZ)
    duration_s = (smoothed.curve.window_s or np.inf) * (smoothed.curve.window_count or np.inf)
    lopsided = one_horizontal(smoothed, peak)
    lift = quiet and min(bump(smoothed, peak), 1 - 2 * lopsided)  # Both horizontals must have the bump.
    features = {
        "height": min(log(peak.amplitude / 2), log(2)),
        "prominence": prominence(peak),
        "overtone": max(overtone(other, peak) for other in all_peaks),
        "bump": quiet * lift,
        "one horizontal": lopsided,
        "sensor noise": quiet and sensor_noise(smoothed, peak),
        "hum": hum(smoothed, peak, hum_hz),
        "scatter": peak.error,
        "few cycles": quiet * _ramp(duration_s * peak.frequency_hz, 200, 40),  # SESAME (2004) asks for 200.
        # Tilt makes no bump, so a bump halves the suspicion.
        "tilt": quiet and tilt(smoothed, peak, quiet) * (1 - max(lift, 0) / 2),
        "narrowness": narrowness(smoothed, peak, all_peaks),
    }
    return {name: WEIGHTS[name].points * float(value) for name, value in features.items()}


def _ramp(value: float, at_0: float, at_1: float) -> float:
    """From 0 to 1 between two values, evenly in their logarithm."""
    return min(max(log(value / at_0) / log(at_1 / at_0), 0), 1)


def prominence(peak: Candidate) -> float:
    """ln of its height over the curve's own base: the mean of its troughs, but no lower than the one above.

    Wind may fill the trough below a resonance, but H/V always falls above one.
    """
    below, above = min(peak.fall_below, log(3)), min(peak.fall_above, log(3))
    return min((below + above) / 2, above)


def overtone(upper: Candidate, peak: Candidate) -> float:
    """A peak near 3 f0 that is no taller, and too narrow to be a fundamental itself, speaks for f0."""
    if not upper.is_overtone_of(peak) or upper.amplitude > peak.amplitude:
        return 0
    return _ramp(upper.prominence / exp(2 * upper.error), 1.2, 1.7) * _ramp(upper.width, 1.7, 1.4)


def overshadows(upper: Candidate, peak: Candidate) -> float:
    """Below a far more prominent resonance, a peak is more often noise."""
    if not peak.frequency_hz < upper.frequency_hz < _TOPSOIL_HZ:
        return 0
    return _ramp(upper.prominence / peak.prominence, 1, 4)


def one_horizontal(smoothed: SmoothedCurve, peak: Candidate) -> float:
    """A layer amplifies both horizontals. A faulty channel or a rocking foot raises only one."""
    curve = smoothed.curve
    if curve.components is None:
        return 0
    near = within(curve.frequency_hz, peak.frequency_hz / 1.15, peak.frequency_hz * 1.15)
    vertical, north, east = curve.components[:, near] + 1e-300
    weaker, stronger = np.minimum(north, east), np.maximum(north, east)
    lopsided = _ramp((stronger / weaker).max(initial=1), 2, 4)
    return lopsided and lopsided * _ramp((weaker / vertical).mean(), 4, 1.5)


def bump(smoothed: SmoothedCurve, peak: Candidate) -> float:
    """A resonance lifts the horizontal spectrum above the highest floor that could lie under it: -1 to 1.

    Tilt and a sensor's noise are sums of level or falling power laws. On logarithmic axes such a sum never
    rises and never bulges, so it lies below every chord from one side of the peak to the other.
    """
    if smoothed.ln_spectra is None:
        return 0
    horizontal, top = smoothed.ln_spectra[0], peak.index
    below = np.arange(max(top - OCTAVE, 0), top, 6)[:, None]
    above = np.arange(top + 1, min(top + OCTAVE, len(horizontal)), 6)
    slopes = np.minimum((horizontal[above] - horizontal[below]) / (above - below), 0)
    floor = (horizontal[below] + slopes * (top - below)).min()
    return 2 * _ramp(exp(horizontal[top] - floor), 1.2, 2.2) - 1


def sensor_noise(smoothed: SmoothedCurve, peak: Candidate) -> float:
    """Below its pass band a geophone records its own noise: the vertical lies flat, far below its maximum.

    At a resonance the vertical is the ground's, and rises from its floor by twice the peak's frequency.
    """
    if smoothed.ln_spectra is None:
        return 0
    vertical = smoothed.ln_spectra[1]
    around = vertical[max(peak.index - OCTAVE, 0) : peak.index + OCTAVE + 1]
    rise = (around - np.minimum.accumulate(around)).max()
    return _ramp(exp(rise), 2.5, 1.5) * _ramp(exp(vertical[peak.index :].max() - around.max()), 4, 10)


def hum(smoothed: SmoothedCurve, peak: Candidate, hum_hz: Sequence[float]) -> float:
    """A strong line leaks into the Fourier bins beside those that are bridged."""
    reach_hz = max(4 / (smoothed.curve.window_s or np.inf), 0.08 * peak.frequency_hz * (peak.width < 1.3))
    return any(abs(line_hz - peak.frequency_hz) < reach_hz for line_hz in hum_hz)


def tilt(smoothed: SmoothedCurve, peak: Candidate, quiet: float) -> float:
    """Below a resonance H/V is low, but wind and tilt raise it towards long periods.

    The microseism cuts a notch into that rise, and the shoulder of the notch looks like a peak.
    """
    below = smoothed.ln_amplitude[max(peak.index - 2 * OCTAVE, 0) : max(peak.index - OCTAVE, 1)]
    # The ground alone never keeps H/V high in a trough.
    trough = peak.amplitude / exp(peak.fall_below)
    return max(quiet * _ramp(exp(below.mean()) / peak.amplitude, 0.4, 1), _ramp(trough, 3, 8))


def narrowness(smoothed: SmoothedCurve, peak: Candidate, all_peaks: Sequence[Candidate]) -> float:
    """A resonance has skirts, and a line from a machine or an instrument has none.

    A layer of peak amplification A amplifies 1 / sqrt(cos² x + sin² x / A²) times, with x = π f / 2 f0
    (Kramer 1996, section 7.2.1), so 15 % off its peak it is still high. Overtones are narrower.
    """
    if not may_hide_a_line(smoothed.curve, peak) or any(_is_second_mode(peak, lower) for lower in all_peaks):
        return 0
    reach, level = round(0.15 / STEP), smoothed.ln_amplitude
    below, above = max(peak.index - reach, 0), min(peak.index + reach, len(level) - 1)
    ln_skirts = (level[below] + level[above]) / 2 + peak.error
    base, x = min(peak.amplitude / peak.prominence, 1), 0.85 * np.pi / 2
    of_a_layer = base / hypot(cos(x), sin(x) * base / peak.amplitude)
    return _ramp(exp(ln_skirts) / of_a_layer, 0.9, 0.65)


def may_hide_a_line(curve: Curve, peak: Candidate) -> bool:
    """Whether the raw spectra, which would show a line at the peak, are missing or too coarse."""
    return curve.is_finished or peak.frequency_hz * (curve.window_s or 0) < FIRST_RESOLVED_BIN


def _is_second_mode(peak: Candidate, lower: Candidate) -> bool:
    """A layer's second mode lies near three times its fundamental, and damping keeps it about as low."""
    return peak.is_overtone_of(lower) and peak.amplitude < 1.5 * lower.amplitude and lower.prominence > 2
