"""What happens to a record before its spectra are taken: trimming, filtering, the length of its windows."""

from dataclasses import replace

import numpy as np

from hvmap.errors import HvmapError
from hvmap.messages import option
from hvmap.recordings.record import Recording
from hvmap.spectra.filters import filtered
from hvmap.spectra.recipe import Recipe
from hvmap.spectra.windows import window_firsts

_USUAL_WINDOWS_S = (60, 30, 20, 10, 5)
_LONG_WINDOW_S = 120
_LONGEST_SINGLE_WINDOW_S = 3600
_FEWEST_SAMPLES = 16


def prefiltered(recording: Recording, recipe: Recipe) -> Recording:
    """The record through the recipe's filters. The caller's samples are left as they are."""
    nyquist_hz = recording.rate_hz / 2
    low_pass_hz = recipe.low_pass_hz if recipe.low_pass_hz and recipe.low_pass_hz < nyquist_hz else None
    if recipe.high_pass_hz is None and low_pass_hz is None:
        return recording
    if recipe.high_pass_hz and recipe.high_pass_hz >= nyquist_hz:
        raise HvmapError(
            f"it holds nothing above {nyquist_hz:g} Hz, so {option('high_pass')} leaves nothing."
        )
    samples = np.zeros_like(recording.samples)
    for first, stop in recording.stretches():
        if stop - first >= _FEWEST_SAMPLES:
            stretch = recording.samples[:, first:stop]
            samples[:, first:stop] = filtered(stretch, recording.rate_hz, recipe.high_pass_hz, low_pass_hz)
    return replace(recording, samples=samples)


def trimmed(recording: Recording, recipe: Recipe) -> Recording:
    """The record within the recipe's span."""
    if not recipe.span_s:
        return recording
    start_s, end_s = recipe.span_s
    if start_s >= recording.duration_s:
        raise HvmapError(
            f"it lasts {recording.duration_s:.0f} s, and {option('span')} begins at {start_s:g} s."
        )
    start = round(start_s * recording.rate_hz)
    end = round(min(end_s, recording.duration_s) * recording.rate_hz)
    gaps = [(max(first, start) - start, min(stop, end) - start) for first, stop in recording.gaps]
    return replace(
        recording,
        samples=recording.samples[:, start:end],
        start_s=recording.start_s + start / recording.rate_hz,
        gaps=tuple((first, stop) for first, stop in gaps if stop > first),
    )


def first_length(recording: Recording, recipe: Recipe) -> int:
    """Samples in a window, before anything is known of the peak."""
    rate_hz = recording.rate_hz
    longest = max((stop - first for first, stop in recording.stretches()), default=0)
    if recipe.window_s:
        length = round(min(recipe.window_s, 2 * recording.duration_s + 1) * rate_hz)
    elif recipe.peak == "gaussian":
        length = _quick_length(min(longest, round(_LONGEST_SINGLE_WINDOW_S * rate_hz)))
    else:
        lengths = [round(seconds * rate_hz) for seconds in _USUAL_WINDOWS_S]
        length = next((length for length in lengths if _count(recording, length) >= 4), lengths[-1])
    if length > longest or longest < _FEWEST_SAMPLES:
        remedy = (
            f"Use a shorter {option('window')}" if recipe.window_s else "Record for some minutes at least"
        )
        raise HvmapError(
            f"its longest unbroken stretch, {longest / rate_hz:.1f} s, holds no window. {remedy}."
        )
    if length < _FEWEST_SAMPLES:
        raise HvmapError(
            f"at {rate_hz:g} Hz a window holds only {length} samples. Use a longer {option('window')}."
        )
    return length


def suited_length(recording: Recording, recipe: Recipe, length: int, f0_hz: float | None) -> int:
    """Longer windows for a low peak, or for none; shorter ones, and so more, for a high peak."""
    if recipe.peak == "gaussian":
        return length
    rate_hz = recording.rate_hz
    if f0_hz is None or f0_hz * length / rate_hz < 20:
        longer = min(2 * length, round(_LONG_WINDOW_S * rate_hz))
        # SESAME's ten cycles a window come before its ten windows.
        fewest = 3 if f0_hz and f0_hz * length / rate_hz < 11 else 10
        return longer if _count(recording, longer) >= fewest else length
    for seconds in _USUAL_WINDOWS_S[1:3]:
        if _count(recording, length) < 30 and f0_hz * seconds >= 60:
            length = min(length, round(seconds * rate_hz))
    return length


def _count(recording: Recording, length: int) -> int:
    return len(window_firsts(recording, max(length, 1)))


def _quick_length(limit: int) -> int:
    """The largest length up to `limit` with no prime factor above 5, which transforms quickly."""
    odd = [3**threes * 5**fives for threes in range(9) for fives in range(7)]
    return max((part << (limit // part).bit_length() - 1 for part in odd if part <= limit), default=0)
