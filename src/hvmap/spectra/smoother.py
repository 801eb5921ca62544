"""The frequencies of a curve, and a recipe's way to them from the Fourier bins."""

from functools import lru_cache

import numpy as np

from hvmap.errors import HvmapError
from hvmap.messages import option
from hvmap.spectra.recipe import Recipe
from hvmap.spectra.smoothing import KonnoOhmachi, cell_means, interpolated, running_mean
from hvmap.type_aliases import Floats

_POINTS_PER_DECADE = 200
_USUAL_RANGE_HZ = (0.05, 100.0)
_FEWEST_CYCLES = 3
# Above this bin, interpolating between the bins changes a smoothed curve by less than 0.1 %.
_LAST_INTERPOLATED_BIN = 200
_TINY = np.float32(1e-37)


class Smoother:
    def __init__(self, recipe: Recipe, length: int, rate_hz: float) -> None:
        self.frequency_hz = self._nodes_hz = _curve_frequencies(recipe, length, rate_hz)
        bins_hz = np.fft.rfftfreq(length, 1 / rate_hz)
        self.bins_hz = bins_hz[: bins_hz.searchsorted(2.5 * self.frequency_hz[-1]) + 1]
        self._exponent = recipe.exponent
        self._konno_ohmachi = None
        if recipe.smoothing == "konno-ohmachi":
            if recipe.smooth_at_bins:
                low_hz = self.bins_hz[1:_LAST_INTERPOLATED_BIN]
                self._nodes_hz = np.r_[low_hz, self.frequency_hz[self.frequency_hz > low_hz[-1]]]
            self._konno_ohmachi = KonnoOhmachi(self.bins_hz, self._nodes_hz, recipe.bandwidth)
        points = {"linear": recipe.bandwidth / bins_hz[1], "running-mean": recipe.bandwidth}
        self._points = int(min(points.get(recipe.smoothing, 1), len(self.bins_hz) / 2)) // 2 * 2 + 1

    def ln_smoothed(self, amplitudes: Floats) -> Floats:
        """Of (row, window, bin) amplitudes, whose last row is the vertical."""
        spectra = amplitudes if self._exponent == 1 else np.square(amplitudes)
        if self._konno_ohmachi is None:
            ln_spectra = np.log(running_mean(spectra[..., 1:], self._points) + _TINY)
            return cell_means(self.bins_hz[1:], ln_spectra, self.frequency_hz)
        smoothed = self._konno_ohmachi(spectra) + _TINY
        if self._nodes_hz is self.frequency_hz:
            return np.log(smoothed, out=smoothed)
        # Geopsy's curves run straight from the ratio at one bin to the ratio at the next.
        smoothed[:-1] /= np.maximum(smoothed[-1], 1e-20 * smoothed[:-1])
        ln_spectra = np.log(interpolated(self._nodes_hz, smoothed, self.frequency_hz))
        ln_spectra[:-1] += ln_spectra[-1]
        return ln_spectra


smoother_for = lru_cache(maxsize=8)(Smoother)


def _curve_frequencies(recipe: Recipe, length: int, rate_hz: float) -> Floats:
    low_hz, high_hz = recipe.frequency_range_hz or _USUAL_RANGE_HZ
    low_hz = max(low_hz, (1 if recipe.frequency_range_hz else _FEWEST_CYCLES) * rate_hz / length)
    high_hz = min(high_hz, min(rate_hz, recipe.decimate_to_hz or rate_hz) / 2)
    if high_hz < 1.5 * low_hz:
        raise HvmapError(
            f"windows of {length / rate_hz:g} s at {rate_hz:g} samples a second hold too few of the "
            f"frequencies asked for. Use a longer {option('window')}, or change frequency_range."
        )
    density = _POINTS_PER_DECADE * (2 if recipe.smooth_at_bins else 1)
    if recipe.frequency_count or recipe.frequency_range_hz:
        count = recipe.frequency_count or round(density * np.log10(high_hz / low_hz)) + 1
        frequency_hz = np.geomspace(low_hz, high_hz, count)
    else:
        # All curves take their points from one grid, whatever their windows and sampling rates.
        first, last = density * np.log10(np.array([low_hz, high_hz]) / _USUAL_RANGE_HZ[0])
        steps = np.arange(np.ceil(first - 1e-6), last + 1e-6)
        frequency_hz = (_USUAL_RANGE_HZ[0] * 10 ** (steps / density)).round(10)
    if recipe.smooth_at_bins and recipe.window_s and not recipe.frequency_count:
        # Such a curve has corners at the bins, and may peak there: the points nearest to them move onto them.
        bins = frequency_hz * length / rate_hz
        step = bins * (frequency_hz[1] / frequency_hz[0] - 1)
        moves = (step < 0.9) & (np.abs(bins - bins.round()) < 0.5 * step)
        frequency_hz = np.unique(np.where(moves, bins.round() * rate_hz / length, frequency_hz))
    return frequency_hz
