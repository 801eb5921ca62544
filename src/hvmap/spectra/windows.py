"""Step 1 of docs/picking.md: where the windows lie, and which are unfit: dead, clipped or disturbed."""

from enum import IntEnum

import numpy as np

from hvmap.recordings.record import Recording
from hvmap.spectra.recipe import Recipe
from hvmap.type_aliases import Booleans, Floats, Integers

USUAL_STA_LTA = (0.1, 4.0)
# An earthquake's coda is steady enough to pass the STA/LTA test, but far louder than the noise.
_LOUDEST_OVER_MEDIAN = 4.0
_LULL_BLOCKS = 5
_CACHED_SAMPLES = 30_000
_CLIPPED_SAMPLES = 5
_CLIP_TOLERANCE = 1e-4
# A digitiser without its sensor still flickers by a few counts, while the other components move far more.
_FLICKER_COUNTS = 16
_LIVE_OVER_FLICKER = 30
# Steady noise has about as much power on average as in its median second.
_MEAN_OVER_MEDIAN_POWER = 5.0


class Verdict(IntEnum):
    USED = 0
    TRANSIENT = 1
    CLIPPED = 2
    OUTLIER = 3
    DEAD = 4
    REVIEW = 5


def window_firsts(recording: Recording, length: int, overlap: float = 0.0) -> Integers:
    """The first sample of each window. Windows start afresh after every gap."""
    step = max(1, round(length * (1 - overlap)))
    runs = [np.arange(first, stop - length + 1, step) for first, stop in recording.stretches()]
    return np.concatenate([np.empty(0, int), *runs])


def cut(samples: Floats, firsts: Integers, length: int) -> Floats:
    """Windows as (component, window, time): a view, if they follow one another."""
    start, stop = firsts[0], firsts[0] + len(firsts) * length
    if (firsts[1:] - firsts[:-1] == length).all():
        return samples[:, start:stop].reshape(len(samples), -1, length)
    return np.stack([samples[:, first : first + length] for first in firsts], axis=1)


def judge(recording: Recording, firsts: Integers, length: int, recipe: Recipe) -> tuple[Integers, list[str]]:
    """Each window's verdict by the tests in the time domain, and remarks for the user."""
    verdicts = np.full(len(firsts), Verdict.USED, np.int8)
    lows, highs = (_per_window(how, recording.samples, firsts, length) for how in (np.minimum, np.maximum))
    if recipe.reject_clipped:
        verdicts[_clipped(recording.samples, firsts, length, lows, highs)] = Verdict.CLIPPED
    verdicts[_dead(lows, highs)] = Verdict.DEAD
    fit = np.flatnonzero(verdicts == Verdict.USED)
    if not (recipe.reject_transients and len(fit)):
        return verdicts, []
    excess = _disturbance(recording, firsts[fit], length, recipe)
    allowed = 1.0
    if recipe.sta_lta is None:
        needed = max(len(fit) // 2, min(10, len(fit) * 3 // 4), 1)
        allowed = max(allowed, float(np.partition(excess, needed - 1)[needed - 1]))
    verdicts[fit[excess > allowed]] = Verdict.TRANSIENT
    widened = f"STA/LTA limits widened {allowed:.1f} times to keep enough windows"
    return verdicts, [widened] if allowed >= 1.05 else []


def covered(firsts: Integers, length: int, spans: Floats) -> Booleans:
    """The windows that share at least half their length, or half the span's, with a span of samples.

    Of windows that overlap each other, a span that is exactly one of them takes only that one.
    """
    found = np.zeros(len(firsts), bool)
    for first, stop in spans:
        shared = np.minimum(firsts + length, stop) - np.maximum(firsts, first)
        is_same = shared > 0.98 * max(length, stop - first)
        found |= is_same if is_same.any() else shared >= min(length, stop - first) / 2
    return found


def overwhelmed_at_s(recording: Recording, firsts: Integers, length: int) -> float | None:
    """The time of the loudest second, if transients hold most of the power in most of these windows."""
    block = min(max(2, round(recording.rate_hz)), length)
    times_s = []
    for first in firsts.tolist():
        power = _short_term_averages(recording.samples[:, first : first + length], block, 25) ** 2
        if (power.mean(axis=1) > _MEAN_OVER_MEDIAN_POWER * np.median(power, axis=1)).any():
            times_s.append((first + block * int(power.sum(axis=0).argmax())) / recording.rate_hz)
    return times_s[0] if 2 * len(times_s) >= len(firsts) else None


def _per_window(how: np.ufunc, values: Floats, firsts: Integers, length: int) -> Floats:
    edges = np.column_stack([firsts, firsts + length]).ravel()
    # reduceat takes no index past the end, but runs to the end from its last one.
    ends_at_end = edges[-1] >= values.shape[1]
    edges = np.minimum(edges, values.shape[1] - 1)
    return how.reduceat(values, edges[:-1] if ends_at_end else edges, axis=1)[:, ::2]


def _dead(lows: Floats, highs: Floats) -> Booleans:
    ranges = highs - lows
    in_counts = (lows % 1 == 0) & (highs % 1 == 0)
    flickers = in_counts & (ranges <= _FLICKER_COUNTS) & (_LIVE_OVER_FLICKER * ranges < ranges.max(axis=0))
    return ((ranges == 0) | flickers).any(axis=0)


def _clipped(samples: Floats, firsts: Integers, length: int, lows: Floats, highs: Floats) -> Booleans:
    """Windows in which a component stays at, or keeps coming back to, its extreme of the whole record."""
    clipped = np.zeros(len(firsts), bool)
    for trace, low, high in zip(samples, lows, highs, strict=True):
        floor, ceiling = low.min(), high.max()
        margin = _CLIP_TOLERANCE * (ceiling - floor)
        for index in np.flatnonzero((low <= floor + margin) | (high >= ceiling - margin)):
            window = trace[firsts[index] : firsts[index] + length]
            at_limit = (window <= floor + margin) | (window >= ceiling - margin)
            if np.count_nonzero(at_limit) >= _CLIPPED_SAMPLES:
                clipped[index] = True
    return clipped


def _disturbance(recording: Recording, firsts: Integers, length: int, recipe: Recipe) -> Floats:
    """By what factor each window's worst component oversteps the limits; 1 or less if it does not."""
    low, high = recipe.sta_lta or USUAL_STA_LTA
    block = min(max(2, round(recipe.sta_s * recording.rate_hz)), length)
    span = max(1, round(recipe.lta_s * recording.rate_hz / block))
    excess, levels = np.empty(len(firsts)), np.empty((3, len(firsts)))
    for first, stop in recording.stretches():
        inside = (firsts >= first) & (firsts < stop)
        if not inside.any():
            continue
        short = _short_term_averages(recording.samples[:, first:stop], block, span)
        ratio = np.maximum(short / np.maximum(_running(short, span, lag=span - 1), 1e-300), 1e-12)
        blocks, count = (firsts[inside] - first) // block, length // block
        # A strong microseism passes through zero for a second at a time, which is no fault.
        lull = ratio if recipe.sta_lta else _running(ratio, _LULL_BLOCKS, lag=_LULL_BLOCKS // 2) + 1e-12
        excess[inside] = _per_window(np.maximum, np.maximum(ratio / high, low / lull), blocks, count).max(0)
        levels[:, inside] = _per_window(np.add, short, blocks, count)
    if recipe.sta_lta is not None:
        return excess
    usual = np.maximum(np.sort(levels, axis=1)[:, len(firsts) // 2, None], 1e-300)
    return np.maximum(excess, (levels / usual).max(axis=0) / _LOUDEST_OVER_MEDIAN)


def _short_term_averages(samples: Floats, block: int, span: int) -> Floats:
    """The mean absolute motion in each block, about the mean of the `span` blocks around it."""
    count = samples.shape[1] // block
    share = np.full(block, 1 / block, np.float32)
    blocks = samples[:, : count * block].reshape(len(samples), count, block)
    offsets = _running((blocks @ share).astype(float), span, lag=span // 2).astype(np.float32)
    averages, step = np.empty(offsets.shape), max(1, _CACHED_SAMPLES // block)
    for part in (slice(first, first + step) for first in range(0, count, step)):
        # NumPy repeats a number faster than it broadcasts one over so short a block.
        motion = offsets[:, part, None].repeat(block, axis=2)
        motion -= blocks[:, part]
        averages[:, part] = np.abs(motion, out=motion) @ share
    return averages


def _running(values: Floats, span: int, lag: int) -> Floats:
    """The mean of `span` values from `lag` before each; at the ends, the nearest full one."""
    count = values.shape[-1]
    span = min(span, count)
    sums = np.zeros((*values.shape[:-1], count + 1))
    np.cumsum(values, axis=-1, out=sums[..., 1:])
    means = (sums[..., span:] - sums[..., :-span]) / span
    return means.take(np.arange(-lag, count - lag), axis=-1, mode="clip")
