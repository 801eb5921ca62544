"""Step 3 of docs/picking.md: the candidate peaks of an H/V curve, found on a lightly smoothed copy."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from hvmap.spectra.curve import Curve
from hvmap.spectra.smoothing import cell_means
from hvmap.type_aliases import Floats, Integers

STEP = np.log(10) / 200
OCTAVE = round(np.log(2) / STEP)
# f1 / f0 is 3 for a uniform layer, and somewhat less where velocity grows with depth.
OVERTONE = (2.3, 3.6)
# Tops closer than this factor in frequency are one split peak, unless H/V falls as much between them.
SAME_PEAK = 1.6
# A peak is plain to see if it stands so many times above both its troughs.
PLAIN = 1.7
_LEAST_AMPLITUDE = 1.6
# In ln amplitude: tops and troughs that differ by less are ripples on one plateau.
_RIPPLE = 0.2
# The scatter of ln H/V that Konno-Ohmachi smoothing (b = 40) leaves of Gaussian noise, times root(cycles).
_SCATTER_OF_NOISE = 1.5
_ERROR_IF_UNKNOWN = 0.04
_TINY = 1e-300


@dataclass(frozen=True)
class Candidate:
    """A peak or a plateau. Indices are those of the smoothed curve."""

    index: int
    frequency_hz: float
    amplitude: float
    fall_below: float
    fall_above: float
    """In ln amplitude, to the trough on that side within two octaves, where SESAME (2004) looks for it."""
    flanks: tuple[int, int]
    """Where it has fallen half way, in ln amplitude, to the higher trough."""
    tops: tuple[int, int]
    """The first and last of its tops that are about as high as it."""
    error: float
    """The standard error of ln amplitude."""

    @property
    def prominence(self) -> float:
        """Its amplitude over the higher of its two troughs."""
        return float(np.exp(min(self.fall_below, self.fall_above)))

    @property
    def width(self) -> float:
        """The ratio of the frequencies of the flanks."""
        return float(np.exp((self.flanks[1] - self.flanks[0]) * STEP))

    @property
    def is_plateau(self) -> bool:
        return bool((self.tops[1] - self.tops[0]) * STEP > np.log(SAME_PEAK))

    def is_overtone_of(self, lower: "Candidate") -> bool:
        return OVERTONE[0] <= self.frequency_hz / lower.frequency_hz <= OVERTONE[1]


def sigma_steps(rough: bool) -> float:
    return 4.5 if rough else 2.0


def noise_at_1_hz(curve: Curve) -> float | None:
    """The standard error of ln amplitude that steady noise leaves. It falls as the root of frequency."""
    count, window_s = curve.window_count, curve.window_s
    return _SCATTER_OF_NOISE / (count * window_s) ** 0.5 if count and window_s else None


@cache
def _gaussian_kernel(sigma_steps: float) -> Floats:
    half = round(3 * sigma_steps)
    kernel = np.exp(-0.5 * (np.arange(-half, half + 1) / sigma_steps) ** 2)
    return kernel / kernel.sum()


class SmoothedCurve:
    """A curve as the picker sees it. `rough` curves, with little or no smoothing of their own, get more."""

    def __init__(self, curve: Curve, rough: bool = False) -> None:
        self.curve = curve
        low_hz, high_hz = curve.frequency_hz[[0, -1]]
        self.frequency_hz = low_hz * np.exp(
            np.arange(max(round(np.log(high_hz / low_hz) / STEP), 2) + 1) * STEP
        )
        self._kernel = _gaussian_kernel(sigma_steps(rough))
        self.ln_amplitude = self._smoothed(np.log(curve.amplitude))
        # The standard error of ln amplitude: what steady noise would leave, and what the windows show.
        count = curve.window_count
        self.noise = np.full(len(self.frequency_hz), _ERROR_IF_UNKNOWN)
        if noise := noise_at_1_hz(curve):
            self.noise = noise / np.sqrt(self.frequency_hz)
        self.error = self.noise
        if count and curve.ln_std is not None:
            self.error = np.maximum(self.noise, self._smoothed(curve.ln_std) / curve.exponent / count**0.5)

    def _smoothed(self, values: Floats) -> Floats:
        half = len(self._kernel) // 2
        even = self._resampled(values).take(np.arange(-half, len(self.frequency_hz) + half), mode="clip")
        return np.convolve(even, self._kernel, "valid")

    def _resampled(self, values: Floats) -> Floats:
        if len(values) <= len(self.frequency_hz):
            return np.interp(self.frequency_hz, self.curve.frequency_hz, values)
        return cell_means(self.curve.frequency_hz, values, self.frequency_hz)

    def at(self, frequency_hz: float) -> float:
        return float(np.exp(np.interp(frequency_hz, self.frequency_hz, self.ln_amplitude)))

    def extent(self, index: int, ln_drop: float) -> tuple[int, int]:
        """The points on each side of one at which the curve has first fallen by so much, or ends."""
        low = np.flatnonzero(self.ln_amplitude < self.ln_amplitude[index] - ln_drop)
        ends, after = [0, *low.tolist(), len(self.frequency_hz) - 1], int(low.searchsorted(index))
        return ends[after], ends[after + 1]

    @cached_property
    def ln_spectra(self) -> tuple[Floats, Floats] | None:
        """The horizontal and vertical amplitudes as the sensor recorded them, if the curve has them."""
        curve = self.curve
        if curve.horizontal is None or curve.vertical is None:
            return None
        ln_gain = 0.0 if curve.sensor_gain is None else np.log(curve.sensor_gain + _TINY)
        horizontal, vertical = (
            self._smoothed(np.log(spectrum + _TINY) / curve.exponent + ln_gain)
            for spectrum in (curve.horizontal, curve.vertical)
        )
        return horizontal, vertical


def local_maxima(values: Floats) -> Integers:
    return 1 + np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]))


def find_candidates(smoothed: SmoothedCurve) -> list[Candidate]:
    """In ascending frequency. The most prominent top of a split peak or a plateau stands for all of it."""
    level = smoothed.ln_amplitude
    tops = local_maxima(level)
    tops = tops[level[tops] > np.log(_LEAST_AMPLITUDE)]
    # As (side, top, distance from the top).
    reach = np.arange(2 * OCTAVE + 1)
    drops = level[tops, None] - level.take([tops[:, None] - reach, tops[:, None] + reach], mode="clip")
    climbed = -np.minimum.accumulate(drops, axis=2)
    prominence = np.where(climbed > 0, 0, drops).max(axis=2).min(axis=0)
    falls = np.where(climbed > _RIPPLE, 0, drops).max(axis=2)
    half_widths = (drops >= falls.min(axis=0)[:, None] / 2).argmax(axis=2)
    found, free = [], set(tops.tolist())
    for rank in np.lexsort((-level[tops], -prominence)).tolist():
        if (top := int(tops[rank])) not in free:
            continue
        parts = [other for other in free if _is_part_of(level, other, top, prominence[rank])]
        free.difference_update(parts)
        alike = [other for other in parts if abs(level[other] - level[top]) < _RIPPLE]
        (fall_below, fall_above), (down, up) = falls[:, rank].tolist(), half_widths[:, rank].tolist()
        found.append(
            Candidate(
                top,
                float(smoothed.frequency_hz[top]),
                float(np.exp(level[top])),
                fall_below,
                fall_above,
                (top - down, top + up),
                (min(alike), max(alike)),
                float(smoothed.error[top]),
            )
        )
    return sorted(found, key=lambda one: one.index)


def _is_part_of(level: Floats, other: int, top: int, ln_prominence: float) -> bool:
    """As another ripple on the same plateau, or as the lesser half of a split peak."""
    distance = abs(other - top)
    if distance > 1.5 * OCTAVE:
        return False
    dip = min(level[other], level[top]) - level[min(other, top) : max(other, top) + 1].min()
    is_ripple = abs(level[other] - level[top]) < _RIPPLE and dip < _RIPPLE
    return bool(is_ripple or (ln_prominence > _RIPPLE and max(distance * STEP, dip) < np.log(SAME_PEAK)))
