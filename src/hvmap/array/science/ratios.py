"""Spectral ratios of each station to a reference station, window by window."""

from functools import lru_cache

import numpy as np

from hvmap.array.science.windows import ElementSpectra, WindowPlan
from hvmap.spectra.fourier import merged
from hvmap.spectra.smoothing import KonnoOhmachi
from hvmap.type_aliases import Floats

RATIOS = ("h_ratio", "v_ratio", "hv")
FREQUENCIES_PER_DECADE = 50


def ratio_frequencies(plan: WindowPlan) -> Floats:
    count = max(round(FREQUENCIES_PER_DECADE * np.log10(plan.high_hz / plan.low_hz)), 2)
    return np.geomspace(plan.low_hz, plan.high_hz, count + 1)


@lru_cache(maxsize=2)
def _smoother(plan: WindowPlan) -> KonnoOhmachi:
    return KonnoOhmachi(plan.frequency_hz, ratio_frequencies(plan))


def log_amplitudes(element: ElementSpectra, plan: WindowPlan) -> Floats:
    """Smoothed horizontal and vertical spectra by window; NaN where there are none."""
    vertical, north, east = element.spectra
    smooth = _smoother(plan)(np.array([merged(north, east, "quadratic"), np.abs(vertical)]))
    return np.log(smooth, out=np.full_like(smooth, np.nan), where=smooth > 0)


def ratio_sums(station: Floats, reference: Floats) -> Floats:
    """Count, sum and sum of squares over windows, of the logarithm of each of RATIOS."""
    ratios = np.array([*(station - reference), station[0] - station[1]], np.float64)
    return np.array(
        [np.isfinite(ratios).sum(axis=1), np.nansum(ratios, axis=1), np.nansum(ratios**2, axis=1)]
    )


def ratio_statistics(sums: Floats) -> tuple[Floats, Floats]:
    """The geometric mean and the standard deviation of the logarithm, from sums along the first axis."""
    count, total, squares = sums
    mean = total / np.where(count > 0, count, np.nan)
    variance = np.maximum(squares - count * mean**2, 0) / np.where(count > 1, count - 1, np.nan)
    return np.exp(mean), np.sqrt(variance)
