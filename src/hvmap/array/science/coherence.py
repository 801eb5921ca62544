"""Cross-spectra between elements within one band."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvmap.spectra.fourier import Complexes
from hvmap.type_aliases import Floats

# Bins are summed in slices narrow enough for one phase to serve each.
SLICES = 8
# The time is split into so many blocks, each also solved alone to give the standard error.
BLOCKS = 4


class SlownessEstimate(NamedTuple):
    slowness: Floats
    """East and north, in s/m, along the direction of travel."""
    coherence: float
    """The mean correlation of the elements once they are aligned: 1 for a plane wave, 0 for noise."""
    by_block: Floats
    """The slowness from each block of time."""


def relative_power(power: Floats) -> Floats:
    """Power by element and window, over each element's median outside its gaps."""
    return power / np.array([[np.median(row[row > 0]) if row.any() else 1.0] for row in power])


def levelled(spectra: Complexes) -> Complexes:
    """Spectra (element, component, window, bin) scaled so that every window and every element counts alike.

    A passing lorry or a wrong gain then carries no extra weight.
    """
    spectra = spectra / max(float(np.abs(spectra).max()), 1e-30)
    power = np.square(np.abs(spectra)).sum(axis=(1, 3), dtype=np.float64)
    loudness = relative_power(power).sum(axis=0) / np.maximum((power > 0).sum(axis=0), 1)
    by_window = np.divide(1, loudness, out=np.zeros_like(loudness), where=loudness > 0)
    totals = power @ by_window
    by_element = np.divide(1, totals, out=np.zeros_like(totals), where=totals > 0)
    return spectra * np.sqrt(by_element[:, None] * by_window)[:, None, :, None].astype(np.float32)


def _parts(count: int, most: int) -> list[slice]:
    edges = np.linspace(0, count, min(most, count) + 1).round().astype(int)
    return [slice(first, stop) for first, stop in pairwise(edges)]


def cross_spectra(first: Complexes, second: Complexes) -> Complexes:
    """From two sets of (element, window, bin): sums by block, slice, element and element."""
    count, windows, bins = first.shape
    return np.array(
        [
            [
                first[:, block, part].reshape(count, -1) @ second[:, block, part].reshape(count, -1).conj().T
                for part in _parts(bins, SLICES)
            ]
            for block in _parts(windows, BLOCKS)
        ]
    )


def slice_frequencies(spectra: Complexes, true_hz: Floats) -> tuple[Floats, float]:
    """The mean frequency of the energy in each slice, and in the whole band."""
    power = np.square(np.abs(spectra)).sum(axis=2, dtype=np.float64) + 1e-30
    parts = _parts(spectra.shape[-1], SLICES)
    by_slice = [np.average(true_hz[..., part], weights=power[..., part]) for part in parts]
    return np.array(by_slice), float(np.average(true_hz, weights=power))


def along(matrices: NDArray[Any], east: Floats | float, north: Floats | float) -> NDArray[Any]:
    """From the cross-spectra or beams of NN, EE and NE + EN, those of the motion along a unit vector."""
    return north**2 * matrices[0] + east**2 * matrices[1] + north * east * matrices[2]
