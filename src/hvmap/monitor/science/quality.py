"""Which channels of a segment are fit to use: alone, and by correlation across an array."""

from enum import IntEnum
from functools import lru_cache

import numpy as np

from hvmap.monitor.science.segment import Records
from hvmap.spectra.fourier import Complexes
from hvmap.spectra.liveness import live_segments
from hvmap.type_aliases import Booleans, Floats, Integers

# A power ratio between components (30 dB, over most of the spectrum) that means a fault, not a site effect.
_IMBALANCE = 1000
_LAGS_PER_PERIOD = 8


class State(IntEnum):
    MISSING = 0
    KEPT = 1
    DEAD = 2
    LOUD = 3
    UNCORRELATED = 4
    UNREADABLE = 5


def channel_states(power: Floats) -> Integers:
    """A station's three channels, judged by their spectra alone."""
    states = np.where((power > 0).all(axis=1), State.KEPT, State.DEAD)
    if (states == State.KEPT).all():
        level = np.median(power[:, ::8] / np.median(power[:, ::8], axis=0), axis=1)
        states[level < 1 / _IMBALANCE] = State.DEAD
        states[level > _IMBALANCE] = State.LOUD
    return states


def mark_dead(block: Records, sample: Records, frequency_hz: Floats) -> None:
    """Mark a lone station's segments that, beside a sample of its record, hold only electronic noise."""
    used = np.flatnonzero(block["used"])
    if block["recorded"].size and len(used):
        amplitudes = np.concatenate([block["recorded"][used], sample["recorded"][sample["used"]]])
        dead = used[~live_segments(frequency_hz, amplitudes)[: len(used)]]
        block["used"][dead], block["state"][dead] = False, State.DEAD


def agreement(block: Records) -> tuple[Integers, Integers]:
    """For each station of an array: in how many segments it was compared with others, and disagreed.

    It disagrees if most of its channels do, or if one does and that leaves no station whole.
    """
    uncorrelated = (block["state"] == State.UNCORRELATED).sum(axis=2)
    compared = np.isfinite(block["correlation"]).any(axis=2)
    return compared.sum(axis=0), (uncorrelated > block["used"][:, None]).sum(axis=0)


def correlate_with_rest(spectra: Complexes, frequency_hz: Floats, least: float) -> tuple[Floats, Booleans]:
    """Each channel's correlation with the stack of the others, and whether it is kept.

    A row is one station's Fourier coefficients. The correlation is the highest within a lag of one of the
    band's shortest periods. The worst channel is dropped until all reach `least`, so that bad ones do not
    drag down the good. Of two that disagree neither is kept; one alone has nothing to be compared with.
    """
    correlation, kept = np.full(len(spectra), np.nan), np.ones(len(spectra), bool)
    if len(spectra) < 2:
        return correlation, kept
    unit = (spectra / np.linalg.norm(spectra, axis=1, keepdims=True)).astype(np.complex64)
    shifts = _shifts(float(frequency_hz[0]), float(frequency_hz[-1]), len(frequency_hz))
    while kept.any():
        rest = unit[kept].sum(axis=0) - unit[kept]
        by_lag = ((unit[kept] * rest.conj()) @ shifts).real
        correlation[kept] = by_lag.max(axis=1) / np.maximum(np.linalg.norm(rest, axis=1), 1e-12)
        worst = np.flatnonzero(kept)[correlation[kept].argmin()]
        if least == 0 or correlation[worst] >= least:
            break
        kept[worst if kept.sum() > 2 else slice(None)] = False
    return correlation, kept


@lru_cache(maxsize=4)
def _shifts(low_hz: float, high_hz: float, count: int) -> Complexes:
    lags_s = np.linspace(-1, 1, 2 * _LAGS_PER_PERIOD + 1) / high_hz
    return np.exp(2j * np.pi * np.outer(np.linspace(low_hz, high_hz, count), lags_s)).astype(np.complex64)
