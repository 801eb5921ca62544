"""Pools the intervals' coherencies, and fits the Rayleigh curve to them."""

import numpy as np
import xarray as xr

from hvmap.array.science import spac
from hvmap.array.science.coherence import BLOCKS
from hvmap.array.science.geometry import LEAST_BREADTH, ArrayGeometry, breadth
from hvmap.array.science.gradiometry import agreeing
from hvmap.array.workflow.elements import Deployment
from hvmap.errors import name_some, warn
from hvmap.spectra.fourier import Complexes
from hvmap.type_aliases import Booleans, Floats


class PooledCoherency:
    """Means over a few blocks of the whole time, each pair's over what both of its elements recorded."""

    def __init__(self, deployment: Deployment, steps: int, intervals: int) -> None:
        self._deployment, self._intervals = deployment, intervals
        shape = (BLOCKS, steps, len(deployment.stations), len(deployment.stations))
        self._sums, self._counts = np.zeros(shape, np.complex64), np.zeros(shape, np.float32)
        self._frequency_sums_hz, self._added = np.zeros(steps), 0

    def add(self, interval: int, live: Booleans, frequency_hz: Floats, by_block: Complexes) -> None:
        members = np.flatnonzero(self._deployment.placed & live[: len(self._deployment.stations)])
        first, second = members[np.array(np.triu_indices(len(members), 1))]
        for number, by_pair in enumerate(by_block, interval * BLOCKS):
            self._sums[number // self._intervals][:, first, second] += np.nan_to_num(by_pair)
            self._counts[number // self._intervals][:, first, second] += np.isfinite(by_pair)
        self._frequency_sums_hz += frequency_hz
        self._added += 1

    def rayleigh_curve(self) -> xr.Dataset | None:
        counts = self._counts + self._counts.mT
        steps, members = (np.flatnonzero(counts.any(axis=axes)) for axes in ((0, 2, 3), (0, 1, 2)))
        if not len(steps):
            return None
        steps = steps[np.argsort(self._frequency_sums_hz[steps])]
        means = (self._sums + self._sums.conj().mT) / np.maximum(counts, 1)
        means[counts == 0] = np.nan
        members = self._without_faulty(members, spac.mean_of_blocks(means)[np.ix_(steps, members, members)])
        return spac.rayleigh_curve(
            ArrayGeometry(self._deployment.offsets_m[members]),
            self._frequency_sums_hz[steps] / self._added,
            means[:, *np.ix_(steps, members, members)],
        )

    def _without_faulty(self, members: np.ndarray, matrices: Complexes) -> np.ndarray:
        """Drop the elements that differ from their neighbours even at the most coherent frequency."""
        likeness = np.median(matrices.real, axis=(1, 2))
        offsets_m = self._deployment.offsets_m[members]
        sound = agreeing(ArrayGeometry(offsets_m), matrices[likeness.argmax()])
        if likeness.max() < 0.5 or sound.all() or breadth(offsets_m[sound]) < LEAST_BREADTH:
            return members
        names = name_some(self._deployment.stations[index].name for index in members[~sound])
        warn(
            f"{names}: left out of the Rayleigh curve, because even long waves are unlike the neighbours'. "
            "Check the polarity, the clock and the position."
        )
        return members[sound]
