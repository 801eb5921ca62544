"""Conventional frequency-wavenumber beams, stacked over a band at constant slowness."""

import numpy as np

from hvmap.array.science.coherence import SlownessEstimate
from hvmap.array.science.geometry import ArrayGeometry
from hvmap.spectra.fourier import Complexes
from hvmap.type_aliases import Floats

SLOWEST_M_S = 60.0
# Aliases can be as strong as the wave, so a peak beyond the limit must be clearly the stronger.
ALIAS_MARGIN = 1.05
MOST_STEPS = 100
NEWTON_STEPS = 6


class Beamformer:
    """Sums over pairs of elements. Leaving out each element's own power puts noise at 0."""

    def __init__(self, layout: ArrayGeometry, slices_hz: Floats, frequency_hz: float) -> None:
        self._layout, self._angular = layout, 2 * np.pi * frequency_hz
        # Phase per unit of slowness, by slice and pair.
        self._lever = (2 * np.pi * slices_hz[:, None, None] * layout.baselines_m).reshape(-1, 2)
        reach = min(1 / SLOWEST_M_S, layout.limits.first_alias / self._angular)
        steps = np.clip(np.ceil(2 * reach * self._angular / layout.limits.narrowest_lobe), 12, MOST_STEPS)
        self.axis = np.linspace(-reach, reach, 2 * int(steps) + 1)
        self._steering = self._steer(self.axis)

    def _steer(self, axis: Floats) -> tuple[Complexes, Complexes]:
        phase = self._lever.T.astype(np.float32)[..., None] * axis.astype(np.float32)
        turns = np.empty(phase.shape, np.complex64)
        np.cos(phase, out=turns.real)
        np.sin(phase, out=turns.imag)
        return turns[0], turns[1]

    def _by_pair(self, matrices: Complexes) -> Complexes:
        first, second = self._layout.pairs
        return matrices[..., first, second].reshape(len(matrices), -1) / len(first)

    def power(self, matrices: Complexes, axis: Floats | None = None) -> Floats:
        """Coherence on a square grid of slowness, by north and east."""
        east, north = self._steering if axis is None else self._steer(axis)
        return ((north.T * self._by_pair(matrices).sum(axis=0)) @ east).real

    def strongest(self, power: Floats) -> Floats:
        east, north = np.meshgrid(self.axis, self.axis)
        size = np.hypot(east, north)
        unaliased = np.where(size * self._angular <= self._layout.limits.first_alias / 2, power, -np.inf)
        anywhere = np.where(size <= self.axis[-1], power, -np.inf)
        best = (anywhere if anywhere.max() > ALIAS_MARGIN * unaliased.max() else unaliased).argmax()
        return np.array([east.flat[best], north.flat[best]])

    def refine(self, matrices: Complexes, slowness: Floats) -> SlownessEstimate:
        """Climb from a node of the grid to the peak, by Newton's method."""
        by_block, lever, cell = self._by_pair(matrices), self._lever, self.axis[1] - self.axis[0]
        total = by_block.sum(axis=0)
        for _ in range(NEWTON_STEPS):
            turn = np.exp(1j * (lever @ slowness))
            aligned = total * turn
            curvature = (lever.T * aligned.real) @ lever
            if np.linalg.eigvalsh(curvature)[0] <= 0:
                unknown = np.full((len(by_block), 2), np.nan)
                return SlownessEstimate(slowness, float(aligned.real.sum()), unknown)
            step = -np.linalg.solve(curvature, aligned.imag @ lever)
            slowness = slowness + np.clip(step, -cell, cell)
            if np.abs(step).max() < 1e-4 * cell:
                break
        shifts = -np.linalg.solve(curvature / len(by_block), ((by_block * turn).imag @ lever).T).T
        return SlownessEstimate(slowness, float(aligned.real.sum()), slowness + shifts)
