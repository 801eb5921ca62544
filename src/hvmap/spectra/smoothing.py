"""Smoothing of spectra (last axis: frequency), and the step from Fourier bins to a curve's frequencies."""

from functools import lru_cache

import numpy as np

from hvmap.errors import HvmapError
from hvmap.messages import option
from hvmap.spectra.recipe import Recipe
from hvmap.type_aliases import Floats

# Beyond this value of b log10(f / fc) the Konno-Ohmachi weights are below 5e-6.
_KONNO_OHMACHI_REACH = 3.0
_CENTRES_PER_BLOCK = 24
# A window narrower than the spacing of the bins would draw steps. At the kth bin, b is at most k times this.
_BANDWIDTH_PER_BIN = 5
_POINTS_PER_DECADE = 200
_USUAL_RANGE_HZ = (0.05, 100.0)
_FEWEST_CYCLES = 3
# Above this bin, interpolating between the bins changes a smoothed curve by less than 0.1 %.
_LAST_INTERPOLATED_BIN = 200
_TINY = np.float32(1e-37)


class KonnoOhmachi:
    """Konno and Ohmachi's (1998) smoothing from ascending `frequency_hz` to ascending `centres_hz`.

    The weights form a band, held as small dense blocks: BLAS multiplies those several times faster
    than a sparse matrix. Build it once and call it on many spectra.
    """

    def __init__(self, frequency_hz: Floats, centres_hz: Floats, bandwidth: float = 40) -> None:
        self._count = len(centres_hz)
        self._blocks = [
            (start, *_weights(frequency_hz, centres_hz[start : start + _CENTRES_PER_BLOCK], bandwidth))
            for start in range(0, self._count, _CENTRES_PER_BLOCK)
        ]

    def __call__(self, spectra: Floats) -> Floats:
        rows = spectra.reshape(-1, spectra.shape[-1]).astype(np.float32, copy=False)
        result = np.empty((len(rows), self._count), np.float32)
        for start, first, weights in self._blocks:
            bins, centres = weights.shape
            np.matmul(rows[:, first : first + bins], weights, out=result[:, start : start + centres])
        return result.reshape(*spectra.shape[:-1], self._count)


def _weights(frequency_hz: Floats, centres_hz: Floats, bandwidth: float) -> tuple[int, Floats]:
    b = np.minimum(bandwidth, _BANDWIDTH_PER_BIN * centres_hz / (frequency_hz[1] - frequency_hz[0]))
    reach = 10 ** np.minimum(_KONNO_OHMACHI_REACH / b, 10)
    first, last = np.searchsorted(frequency_hz, [min(centres_hz / reach), max(centres_hz * reach)])
    first = max(first - 1, int(frequency_hz[0] <= 0))
    near_hz = frequency_hz[first : last + 1]
    distance = b * (np.log10(near_hz)[:, None] - np.log10(centres_hz))
    weights = np.square(np.square(np.sinc(distance.astype(np.float32) / np.float32(np.pi))))
    weights[np.abs(distance) > _KONNO_OHMACHI_REACH] = 0
    # For a centre with no bin in reach, the nearest one stands in.
    empty = np.flatnonzero(~weights.any(axis=0))
    weights[np.abs(distance[:, empty]).argmin(axis=0), empty] = 1
    return int(first), weights / weights.sum(axis=0)


def interpolated(frequency_hz: Floats, values: Floats, centres_hz: Floats) -> Floats:
    """Linear interpolation along the last axis."""
    upper = np.clip(np.searchsorted(frequency_hz, centres_hz), 1, len(frequency_hz) - 1)
    below_hz, above_hz = frequency_hz[upper - 1], frequency_hz[upper]
    share = np.clip((centres_hz - below_hz) / (above_hz - below_hz), 0, 1).astype(values.dtype)
    return values.take(upper - 1, axis=-1) * (1 - share) + values.take(upper, axis=-1) * share


def running_mean(spectra: Floats, points: int) -> Floats:
    """The centred mean of an odd number of points; of fewer at the two ends."""
    half, count = points // 2, spectra.shape[-1]
    # Sums of 1, 2, 4, ... neighbours. A cumulative sum would lose the weak end of a spectrum.
    sums = np.pad(spectra, [(0, 0)] * (spectra.ndim - 1) + [(half, half)])
    total, offset, width = sums[..., :count].copy(), 1, 1
    while 2 * width <= 2 * half:
        sums = sums[..., :-width] + sums[..., width:]
        width *= 2
        if 2 * half & width:
            total += sums[..., offset : offset + count]
            offset += width
    index = np.arange(count)
    return total / (np.minimum(index, half) + np.minimum(index[::-1], half) + 1).astype(total.dtype)


def cell_means(frequency_hz: Floats, values: Floats, centres_hz: Floats) -> Floats:
    """Values at `centres_hz`: the mean of the points nearest to each, or interpolated where those are few."""
    result = interpolated(frequency_hz, values, centres_hz)
    middles_hz = (centres_hz[1:] + centres_hz[:-1]) / 2
    edges = np.searchsorted(frequency_hz, np.concatenate([centres_hz[:1], middles_hz, centres_hz[-1:]]))
    counts = np.diff(edges)
    sums = np.add.reduceat(values[..., : edges[-1] + 1], np.minimum(edges, len(frequency_hz) - 1), axis=-1)
    crowded = counts > 1
    result[..., crowded] = sums[..., :-1][..., crowded] / counts[crowded]
    return result


class Smoother:
    """The frequencies of a curve, and a recipe's way to them from the Fourier bins."""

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
