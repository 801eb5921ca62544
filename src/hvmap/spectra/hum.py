"""Step 2 of docs/picking.md: machine hum, whose lines are far narrower than any resonance of the ground."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hvmap.spectra.curve import within
from hvmap.spectra.fourier import Complexes
from hvmap.type_aliases import Booleans, Floats, Integers

# A line stands out of the median of the bins within this part of its frequency.
_SURROUNDINGS = 0.14
_PROBES = 21
# Below this bin a line is as wide as a sharp resonance, and is told by its steadiness.
FIRST_RESOLVED_BIN = 40
_FIRST_SLOW_BIN = 5
_SLOW_LINE_OVER_NEIGHBOURS = 1.5
_STEADY_PHASE = 0.75
# n R² in Rayleigh's test: n random phases pass it about once in a thousand times.
_RAYLEIGH_LIMIT = 7.0
# The main lobe of a Hann taper reaches so many bins to each side.
_HANN_BINS = 2
_LINE_OVER_BACKGROUND = 2.5
_SKIRT_OVER_BACKGROUND = 1.25
_MOST_LINES = 40
# A line this strong leaks through a short taper into so many bins on each side.
_LEAKING_LINE = 5.0
_LEAK_BINS = 40
# Hum that changes the amplitude ratio by less than this factor is left in.
_NOTABLE = 1.2


class Hum(NamedTuple):
    """A line that changes the curve notably, and the points of the curve that it changes."""

    frequency_hz: float
    points: slice
    may_be_ground: bool


class Line(NamedTuple):
    """Bins: a line with its skirts runs from `first` to before `stop`."""

    first: int
    top: int
    stop: int
    excess: float
    may_be_ground: bool = False
    """The vertical does not share it, and it is wider than a pure tone."""

    @property
    def leaks(self) -> bool:
        """Whether its leakage reaches further than the median can see past."""
        return self.excess > _LEAKING_LINE * max(1, self.top / 80)


@lru_cache(maxsize=8)
def _probes(count: int) -> tuple[Floats, Integers]:
    centres = np.geomspace(
        FIRST_RESOLVED_BIN, count - 1, max(2, round(np.log(count / FIRST_RESOLVED_BIN) / 0.03))
    )
    around = np.outer(centres, 1 + np.linspace(-_SURROUNDINGS, _SURROUNDINGS, _PROBES))
    return centres, np.minimum(around.round().astype(int), count - 1)


def find_lines(amplitudes: Floats, used: Booleans) -> list[Line]:
    """The lines in the used windows' mean, in any row of (row, window, bin) amplitudes."""
    count, window_count = amplitudes.shape[-1], np.count_nonzero(used)
    if count < 2 * FIRST_RESOLVED_BIN:
        return []
    mean_spectra = (used / window_count).astype(np.float32) @ amplitudes
    centres, probes = _probes(count)
    medians = np.sort(mean_spectra[:, probes], axis=-1)[..., _PROBES // 2]
    # The amplitudes of few windows scatter so much that they need a higher threshold.
    threshold = max(_LINE_OVER_BACKGROUND, 1 + 4.5 / window_count**0.5)
    # Most records have no line, which the greatest value between each two centres shows at once.
    greatest = np.maximum.reduceat(mean_spectra, centres.astype(int), axis=-1)[:, :-1]
    if (greatest <= threshold * np.minimum(medians[:, :-1], medians[:, 1:])).all():
        return []
    bins = np.arange(count)
    background = np.array([np.interp(bins, centres, row) for row in medians])
    excesses = mean_spectra / np.maximum(background, 1e-30)
    excess = excesses.max(axis=0)
    excess[:FIRST_RESOLVED_BIN] = 0
    cores = np.flatnonzero(excess > threshold)
    if not len(cores):
        return []
    quiet = np.flatnonzero(excess < _SKIRT_OVER_BACKGROUND)
    lines = []
    for after in np.unique(quiet.searchsorted(cores)).tolist():
        first, stop = int(quiet[after - 1]), int(quiet[after]) + 1 if after < len(quiet) else count
        if stop - first <= 2 * _SURROUNDINGS * first:
            top = first + int(excess[first:stop].argmax())
            half_power_bins = np.count_nonzero(excess[first:stop] > excess[top] / 2**0.5)
            # Damping of 0.5 % already makes a resonance 1 % wide.
            may_be_ground = half_power_bins > max(2, 0.01 * top) and excesses[-1, top] < excess[top] / 2
            lines.append(Line(first, top, stop, float(excess[top]), bool(may_be_ground)))
    return sorted(sorted(lines, key=lambda line: -line.excess)[:_MOST_LINES])


def find_slow_lines(spectra: Complexes, firsts: Integers, length: int) -> list[Line]:
    """The lines below `FIRST_RESOLVED_BIN`, in the (component, window, bin) spectra of the used windows.

    Ground noise is random from one window to the next, even at a resonance. A line is steady.
    """
    if len(firsts) <= _RAYLEIGH_LIMIT:
        return []
    amplitude = np.abs(spectra).mean(axis=1)
    bins = np.arange(_FIRST_SLOW_BIN, amplitude.shape[1] - _HANN_BINS - 1)
    beside = amplitude[:, bins[:, None] + np.array([-3, -2, -1, 1, 2, 3])]
    stands_out = amplitude[:, bins] > np.maximum(
        beside.max(axis=-1), _SLOW_LINE_OVER_NEIGHBOURS * beside[..., [0, 1, 4, 5]].mean(axis=-1)
    )
    lines: list[Line] = []
    for row, column in np.argwhere(stands_out).tolist():
        top = _FIRST_SLOW_BIN + column
        is_steady = _keeps_phase(spectra[row, :, top], firsts, length) or _keeps_amplitude(
            spectra[row, :, top]
        )
        if is_steady and all(abs(top - other.top) > 1 for other in lines):
            # A strong line shows in the first side lobe too.
            is_strong = amplitude[row, top] > _LEAKING_LINE * np.median(amplitude[row, top:][:_PROBES])
            reach = _HANN_BINS + int(is_strong)
            lines.append(Line(top - reach, top, top + reach + 1, np.inf))
    return lines


def _keeps_phase(series: Complexes, firsts: Integers, length: int) -> bool:
    """A line's phase takes the same step from each window to the next; the steps' mean length R is near 1."""
    following = np.minimum(firsts.searchsorted(firsts + length), len(firsts) - 1)
    lags, phase = firsts[following] - firsts, np.angle(series)
    steps = (phase[following] - phase)[lags == lags[lags >= length].min(initial=2 * length)]
    r = abs(np.exp(1j * steps).sum()) / max(len(steps), 1)
    return bool(r > _STEADY_PHASE and len(steps) * r**2 > _RAYLEIGH_LIMIT)


def _keeps_amplitude(series: Complexes) -> bool:
    """The amplitude of noise varies by 52 % of its mean (Rayleigh's distribution), give or take 38 / √n."""
    amplitude = np.abs(series).astype(float)
    return bool(amplitude.std() < min(0.3, 0.52 - 3 * 0.38 / len(series) ** 0.5) * amplitude.mean())


def replace_skirts(amplitudes: Floats, hann: Floats, lines: list[Line]) -> None:
    """Around leaking lines, put in the amplitudes taken with a Hann taper, which hardly leaks."""
    for line in lines:
        if line.leaks:
            around = slice(max(line.first - _LEAK_BINS, 0), line.stop + _LEAK_BINS)
            amplitudes[..., around] = hann[..., around]


def bridge_lines(amplitudes: Floats, lines: list[Line]) -> None:
    """Replace the lines, in place, by a slope between the levels on their two sides."""
    for first, _, stop, *_ in lines:
        side = max(min(3, 1 + first // 15), first // 100)
        below = amplitudes[..., first - side : first].mean(axis=-1, keepdims=True)
        above = amplitudes[..., stop - 1 : stop + side].mean(axis=-1, keepdims=True)
        share = np.arange(stop - first, dtype=np.float32) / (stop - first - 1)
        amplitudes[..., first:stop] = below + (above - below) * share


def notable(frequency_hz: Floats, ln_change: Floats, lines: list[Line], bins_hz: Floats) -> list[Hum]:
    """The lines whose removal changes the ratio notably."""
    found, size = [], np.abs(ln_change)
    unchanged = np.r_[-1, np.flatnonzero(size < 0.02), len(size)]
    for line in lines:
        line_hz = float(bins_hz[line.top])
        near = within(frequency_hz, line_hz / 1.05, line_hz * 1.05)
        if near.stop > near.start and size[near].mean() > np.log(_NOTABLE):
            if line.leaks:
                reach = np.clip([line.first - _LEAK_BINS, line.stop + _LEAK_BINS], 0, len(bins_hz) - 1)
                near = within(frequency_hz, *bins_hz[reach])
            first, last = unchanged.searchsorted([near.start, near.stop])
            found.append(Hum(line_hz, slice(unchanged[first - 1] + 1, unchanged[last]), line.may_be_ground))
    return found
