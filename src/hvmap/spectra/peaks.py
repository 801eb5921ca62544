"""Where exactly a chosen peak lies, and its Gaussian."""

import numpy as np

from hvmap.spectra.curve import within
from hvmap.spectra.gaussian import Gaussian, level_bounds, moment_fit
from hvmap.spectra.humps import STEP, Hump, Outline
from hvmap.spectra.resonance import layer_hz

_COARSE_STEP = 0.06
# With more error than this the whole hump would count as its top, and a long flank would pull the pick.
_LARGEST_ERROR = 0.06
# In a short record, noise can hide that a peak is lopsided, which no layer's is.
_FURTHEST_FIT = 1.03


def summit(outline: Outline, hump: Hump) -> tuple[float, float]:
    """The frequency and value of the curve's own maximum on the hump."""
    curve = outline.curve
    frequency_hz, mean = curve.frequency_hz, curve.mean
    part = within(frequency_hz, *outline.frequency_hz[list(hump.flanks)])
    if hump.is_shoulder or part.stop == part.start:
        return hump.frequency_hz, curve.at(hump.frequency_hz)
    top = part.start + int(mean[part].argmax())
    top_hz = float(frequency_hz[top])
    if 0 < top < len(mean) - 1 and mean[top] > max(mean[top - 1], mean[top + 1]):
        x, y = np.log(frequency_hz[top - 1 : top + 2]), np.log(mean[top - 1 : top + 2])
        # Other programs report the highest point itself, and so do we unless the steps are coarse.
        if x[2] - x[1] > _COARSE_STEP:
            top_hz = float(np.exp(np.interp(0, -np.diff(y) / np.diff(x), (x[1:] + x[:-1]) / 2)))
    return top_hz, float(mean[top])


def steady_hz(outline: Outline, hump: Hump) -> float:
    """The peak's centre, or if a layer fits, that layer's f0: it uses the flanks too, and scatters less."""
    centre_hz = _centre_hz(outline, hump)
    fitted_hz = layer_hz(outline, hump) or centre_hz
    return min(max(fitted_hz, centre_hz / _FURTHEST_FIT), centre_hz * _FURTHEST_FIT)


def _centre_hz(outline: Outline, hump: Hump) -> float:
    """The centre of the part of the hump that is within a few standard errors of its top.

    On a well-averaged curve this is the maximum. On a noisy one it scatters much less than the maximum.
    """
    first, last = hump.flanks
    level = outline.ln_amplitude[first : last + 1]
    frequency_hz, error = (
        outline.frequency_hz[first : last + 1],
        min(outline.noise[hump.index], _LARGEST_ERROR),
    )
    weights = np.maximum(level - max(level.max() - 7 * error, level[0], level[-1]), 0) * frequency_hz
    # A lopsided hump must not pull the pick to where the curve is measurably lower than at its top.
    top_hz = frequency_hz[level >= level.max() - 0.7 * error]
    centre = float(weights @ frequency_hz / weights.sum())
    return float(np.clip(centre, top_hz[0] * np.exp(-STEP / 2), top_hz[-1] * np.exp(STEP / 2)))


def fit_gaussian(outline: Outline, hump: Hump, level: float) -> Gaussian:
    """The moments of the curve itself, between bounds found on its outline, in power."""
    bounds = level_bounds(outline.frequency_hz, np.exp(2 * outline.ln_amplitude), hump.index, level)
    if hump.is_shoulder:
        bounds = 0.8 * hump.frequency_hz, 1.2 * hump.frequency_hz
    return moment_fit(outline.curve.frequency_hz, outline.curve.mean, *bounds)
