"""Filters in the time domain: decimation, and Butterworth high and low passes."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hvmap.arrays import Floats

# With this Kaiser window the pass band is flat to 0.8 of the new Nyquist frequency, and aliases into
# it are 80 dB down.
_TAPS_PER_PHASE = 27
_KAISER_BETA = 8.0
_BUTTERWORTH_ORDER = 4


@lru_cache(maxsize=8)
def _polyphase_taps(factor: int) -> Floats:
    half = _TAPS_PER_PHASE // 2 * factor
    taps = np.sinc(np.arange(-half, half + 1) / factor) * np.kaiser(2 * half + 1, _KAISER_BETA)
    return np.pad(taps / taps.sum(), (0, factor - 1)).reshape(-1, factor).astype(np.float32)


def decimated(samples: NDArray[Any], factor: int) -> Floats:
    """Every `factor`th sample (last axis) after an anti-alias filter without delay, less the mean."""
    count = samples.shape[-1] // factor
    taps = _polyphase_taps(factor)
    result = np.zeros((*samples.shape[:-1], count), np.float32)
    for index in np.ndindex(samples.shape[:-1]):
        trace = samples[index][: count * factor].astype(np.float32)
        trace -= trace.mean()
        margin = _TAPS_PER_PHASE // 2 * factor
        blocks = np.pad(trace, margin, mode="reflect", reflect_type="odd").reshape(-1, factor)
        for shift, partial in enumerate(taps @ blocks.T):
            result[index] += partial[shift : shift + count]
    return result


def filtered(
    samples: NDArray[Any], rate_hz: float, high_pass_hz: float | None, low_pass_hz: float | None
) -> Floats:
    """Butterworth filters run forwards and backwards along the last axis."""
    from scipy import signal  # Takes most of a second, and few runs filter.

    result = samples - samples.mean(axis=-1, keepdims=True, dtype=float)
    for corner_hz, kind in ((high_pass_hz, "highpass"), (low_pass_hz, "lowpass")):
        if corner_hz is not None:
            sections = signal.butter(_BUTTERWORTH_ORDER, corner_hz, kind, fs=rate_hz, output="sos")
            padding = min(result.shape[-1] - 1, round(3 * rate_hz / corner_hz))
            result = signal.sosfiltfilt(sections, result, padlen=padding)
    return result.astype(np.float32)
