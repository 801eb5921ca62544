"""Step 6 of docs/picking.md: where exactly a peak lies, and its Gaussian."""

import numpy as np

from hvmap.spectra.candidates import OCTAVE, STEP, Candidate, SmoothedCurve, local_maxima
from hvmap.spectra.curve import within
from hvmap.spectra.gaussian import Gaussian, level_bounds, moment_fit

_COARSE_STEP = 0.06
_TOP_ERRORS = 7
# With more error than this the whole peak would count as its top, and a long flank would pull the pick.
_LARGEST_ERROR = 0.06


def summit(smoothed: SmoothedCurve, peak: Candidate) -> tuple[float, float]:
    """The frequency and value of the curve's own maximum on the peak."""
    curve = smoothed.curve
    frequency_hz, mean = curve.frequency_hz, curve.mean
    part = within(frequency_hz, *smoothed.frequency_hz[list(peak.flanks)])
    if part.stop == part.start:
        return peak.frequency_hz, curve.at(peak.frequency_hz)
    top = part.start + int(mean[part].argmax())
    top_hz = float(frequency_hz[top])
    if 0 < top < len(mean) - 1 and mean[top] > max(mean[top - 1], mean[top + 1]):
        x, y = np.log(frequency_hz[top - 1 : top + 2]), np.log(mean[top - 1 : top + 2])
        # Other programs report the highest point itself, and so do we unless the steps are coarse.
        if x[2] - x[1] > _COARSE_STEP:
            top_hz = float(np.exp(np.interp(0, -np.diff(y) / np.diff(x), (x[1:] + x[:-1]) / 2)))
    return top_hz, float(mean[top])


def top_between(smoothed: SmoothedCurve, low_hz: float, high_hz: float) -> Candidate | None:
    """The highest local maximum between two bounds, as a peak that ends where it is clearly off its top.

    publish/templates/review/peak.js repeats this and `centre_hz`, so that the page can show a pick's f0.
    """
    level, part = smoothed.ln_amplitude, within(smoothed.frequency_hz, low_hz, high_hz)
    tops = local_maxima(level)
    tops = tops[(tops >= part.start) & (tops < part.stop)]
    if not len(tops):
        return None
    top = first = last = int(tops[level[tops].argmax()])
    floor = level[top] - _TOP_ERRORS * min(smoothed.noise[top], _LARGEST_ERROR)
    while first > part.start and level[first] > floor and level[first - 1] <= level[top]:
        first -= 1
    while last < part.stop - 1 and level[last] > floor and level[last + 1] <= level[top]:
        last += 1
    below, above = (level[top] - level[[first, last]]).tolist()
    top_hz, height = float(smoothed.frequency_hz[top]), float(np.exp(level[top]))
    return Candidate(top, top_hz, height, below, above, (first, last), (top, top), smoothed.error[top])


def centre_hz(smoothed: SmoothedCurve, peak: Candidate) -> float:
    """The centre of the part of the peak that is within a few standard errors of its top.

    On a well-averaged curve this is the maximum. On a noisy one it scatters much less than the maximum.
    """
    part = slice(peak.flanks[0], peak.flanks[1] + 1)
    level, frequency_hz = smoothed.ln_amplitude[part], smoothed.frequency_hz[part]
    error = min(smoothed.noise[peak.index], _LARGEST_ERROR)
    weights = (
        np.maximum(level - max(level.max() - _TOP_ERRORS * error, level[0], level[-1]), 0) * frequency_hz
    )
    if not weights.any():
        return peak.frequency_hz
    # A lopsided peak must not pull the pick to where the curve is measurably lower than at its top.
    top_hz = frequency_hz[level >= level.max() - 0.7 * error]
    centre = float(weights @ frequency_hz / weights.sum())
    return float(np.clip(centre, top_hz[0] * np.exp(-STEP / 2), top_hz[-1] * np.exp(STEP / 2)))


def plateau_hz(smoothed: SmoothedCurve, peak: Candidate) -> tuple[float, float]:
    """The point of a plateau that is both high and central, and the plateau's standard deviation.

    Any ripple may be the highest, so half the squared distance from the middle, in ln frequency, is taken
    off ln H/V.
    """
    part = slice(max(peak.tops[0] - OCTAVE // 4, 0), peak.tops[1] + OCTAVE // 4 + 1)
    ln_hz = np.log(smoothed.frequency_hz[part])
    level = smoothed.ln_amplitude[part] - (ln_hz - ln_hz.mean()) ** 2 / 2
    centre_hz = float(np.exp(ln_hz[level.argmax()]))
    return centre_hz, centre_hz * float(ln_hz.std())


def fit_gaussian(smoothed: SmoothedCurve, peak: Candidate, level: float) -> Gaussian:
    """The moments of the curve itself, between bounds found on its smoothed copy, in power."""
    bounds = level_bounds(smoothed.frequency_hz, np.exp(2 * smoothed.ln_amplitude), peak.index, level)
    return moment_fit(smoothed.curve.frequency_hz, smoothed.curve.mean, *bounds)
