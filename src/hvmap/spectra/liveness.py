"""Whether a sensor is recording the ground, or its digitiser only its own noise.

Electronic noise is steady, alike on the three channels, and level or falling as 1 / f at most. The ground's
is none of these: the microseism and traffic raise bulges in its spectrum.
"""

from dataclasses import replace

import numpy as np

from hvmap.recordings.record import Recording, between
from hvmap.spectra import fourier
from hvmap.spectra.windows import cut, window_firsts
from hvmap.type_aliases import Booleans, Floats, Integers

_SEGMENT_S = 20
_FEWEST_SEGMENTS = 3
_MOST_SPECTRA = 12
_LEVEL_SAMPLES = 64
# The mean of so many Fourier amplitudes is good to a tenth.
_FEWEST_VALUES = 100
# Levels within the first factor are the same. A live sensor is louder than a dead one by the second.
_SAME_LEVEL, _LIVE_OVER_DEAD = 2.0, 5.0
# A digitiser's own noise is seldom more than so many counts.
_NOISE_COUNTS = 50


def live_segments(frequency_hz: Floats, amplitudes: Floats) -> Booleans:
    """Which segments of one station hold ground motion, by their (segment, channel, frequency) spectra.

    The quietest are dead if others are far louder on every channel, and their own spectrum is featureless.
    """
    quiet = _far_quieter(np.median(amplitudes, axis=2))
    is_dead = quiet.any() and _is_featureless(frequency_hz, amplitudes[quiet])
    return ~(quiet & is_dead)


def live_part(recording: Recording) -> Recording:
    """The record with gaps where its sensor was unplugged or switched off."""
    firsts, length = _segments(recording)
    quiet = _far_quieter(_levels(recording, firsts, length))
    if not (quiet.any() and _is_featureless(*_spectra(recording, firsts[quiet], length))):
        return recording
    is_lost = np.ones(recording.samples.shape[1] + 2, bool)
    for first, stop in recording.stretches():
        is_lost[1 + first : 1 + stop] = False
    # The change itself lies in the segment beside the dead ones.
    for first in firsts[quiet].tolist():
        is_lost[1 + max(first - length, 0) : 1 + first + 2 * length] = True
    live = [(first, stop) for first, stop in np.flatnonzero(np.diff(is_lost)).reshape(-1, 2).tolist()]
    return replace(recording, gaps=tuple(between(live, recording.samples.shape[1])))


def is_dead_throughout(recording: Recording) -> bool:
    """Whether the whole record is a featureless flicker of some counts, in whatever unit it is stored."""
    firsts, length = _segments(recording)
    if len(firsts) < _FEWEST_SEGMENTS:
        return False
    middle = firsts[len(firsts) // 2]
    steps = np.diff(np.unique(recording.samples[0, middle : middle + length]))
    is_faint = len(steps) and np.median(_levels(recording, firsts, length)) < _NOISE_COUNTS * steps.min()
    return bool(is_faint) and _is_featureless(*_spectra(recording, firsts, length))


def _far_quieter(levels: Floats) -> Booleans:
    """Of (segment, channel) levels, those on the record's floor, if several segments lie far above it."""
    loudest = levels.max(axis=1)
    moving = np.sort(loudest[loudest > 0])
    if len(moving) < 2 * _FEWEST_SEGMENTS:
        return np.zeros(len(levels), bool)
    floor = moving[_FEWEST_SEGMENTS - 1]
    is_split = np.count_nonzero(levels.min(axis=1) > _LIVE_OVER_DEAD * floor) >= _FEWEST_SEGMENTS
    return (loudest < _SAME_LEVEL * floor) & is_split


def _is_featureless(frequency_hz: Floats, amplitudes: Floats) -> bool:
    """Of (segment, channel, frequency) spectra, in thirds of an octave below the anti-alias filter."""
    edges = frequency_hz.searchsorted(frequency_hz[-1] / 2 * 2 ** np.arange(-8, 0.1, 1 / 3))
    edges = edges[np.append(np.diff(edges) * len(amplitudes) >= _FEWEST_VALUES, True)]
    if len(edges) < 4:
        return False
    # Means of logarithms hardly feel the lines that an open input picks up.
    rows = np.vstack([np.log(amplitudes + 1e-30).mean(axis=0), np.log(frequency_hz + 1e-30)])
    means = (np.add.reduceat(rows, edges, axis=1)[:, :-1] / np.diff(edges)).T
    level, times_f = means[:, :3], means[:, :3] + means[:, 3:]
    rise = (level - np.minimum.accumulate(level)).max()
    steep_fall = (np.maximum.accumulate(times_f) - times_f).max()
    unlike = np.ptp(level[:, 1:] - level[:, :1], axis=0).max()
    return bool(max(rise, steep_fall, unlike) < np.log(_SAME_LEVEL))


def _segments(recording: Recording) -> tuple[Integers, int]:
    length = max(round(_SEGMENT_S * recording.rate_hz), 4 * _LEVEL_SAMPLES)
    return window_firsts(recording, length), length


def _levels(recording: Recording, firsts: Integers, length: int) -> Floats:
    """The mean step between a few samples spread over each segment, which no drift changes."""
    spread = firsts[:, None] + np.arange(_LEVEL_SAMPLES) * (length // _LEVEL_SAMPLES)
    return np.abs(np.diff(recording.samples.take(spread, axis=1))).mean(axis=2).T


def _spectra(recording: Recording, firsts: Integers, length: int) -> tuple[Floats, Floats]:
    windows = cut(recording.samples, firsts[:: -(-len(firsts) // _MOST_SPECTRA)], length)
    amplitudes = np.abs(fourier.transform(fourier.detrended(windows), taper=1.0)).swapaxes(0, 1)
    return np.fft.rfftfreq(length, 1 / recording.rate_hz), amplitudes
