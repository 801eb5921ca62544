"""Wave gradiometry: slowness from the spatial gradient of the wave at one element.

For a wave u = G(x) f(t - s.x), the gradient is A u - s du/dt (Langston and Liang, 2008). In the frequency
domain s is the part of the gradient that is in quadrature with u. The gradient is a least-squares
difference between an element and its neighbours. Shifting them by the slowness found so far and solving
again removes the error of the differences.
"""

from typing import NamedTuple

import numpy as np

from hvmap.array.science.coherence import SlownessEstimate
from hvmap.array.science.geometry import ArrayGeometry, breadth
from hvmap.spectra.fourier import Complexes
from hvmap.type_aliases import Booleans, Floats, Integers

NEIGHBOURS = 4
CELL_BREADTH = 0.3
ITERATIONS = 30
# A neighbour half a wavelength away could be ahead or behind.
SHORTEST_WAVELENGTH_RADII = 2.0
# Wavenumbers spread by this part of their mean make the speed 5 % too high.
LARGEST_SPREAD = 0.32


class Cell(NamedTuple):
    """An element, and how far its neighbours reach before they surround it in two dimensions."""

    centre: int
    radius_m: float


def tightest_cell(layout: ArrayGeometry, usable: Booleans) -> Cell | None:
    members = np.flatnonzero(usable)
    wanted = min(CELL_BREADTH, 0.9 * breadth(layout.offsets_m[members]))
    best = None
    for centre in members if wanted > 0 else ():
        nearest = members[np.argsort(layout.distances_m[centre, members], kind="stable")]
        for count in range(min(NEIGHBOURS + 1, len(members)), len(members) + 1):
            radius_m = float(layout.distances_m[centre, nearest[count - 1]])
            if best and radius_m >= best.radius_m:
                break
            if breadth(layout.offsets_m[nearest[:count]]) >= wanted:
                best = Cell(int(centre), radius_m)
                break
    return best


def aligned_coherence(
    layout: ArrayGeometry, matrices: Complexes, slices_hz: Floats, slowness: Floats
) -> Complexes:
    """Between every two elements, once a wave's delays are taken out."""
    turn = np.exp(2j * np.pi * slices_hz[:, None] * (layout.offsets_m @ slowness))
    return np.einsum("sij,si,sj->ij", matrices.sum(axis=0), turn, turn.conj())


def agreeing(layout: ArrayGeometry, aligned: Complexes) -> Booleans:
    """The elements that resemble one of their neighbours about as well as the others do.

    One that records only its own noise, or is wired the wrong way round, would spoil a difference.
    """
    neighbours = np.argsort(layout.distances_m + np.diag([np.inf] * len(layout)), axis=1, kind="stable")
    likeness = np.take_along_axis(aligned.real, neighbours[:, : min(3, len(layout) - 1)], axis=1).max(axis=1)
    return likeness >= 0.3 * np.median(likeness)


def solve(
    layout: ArrayGeometry, matrices: Complexes, slices_hz: Floats, cell: Cell, usable: Booleans
) -> SlownessEstimate:
    """Start from the nearest neighbours, then take in those within half a wavelength."""
    distances_m = np.where(usable, layout.distances_m[cell.centre], np.inf)
    distances_m[cell.centre] = np.inf
    radius_m = cell.radius_m
    slowness: Floats = np.zeros(2)
    while True:
        others = np.flatnonzero(distances_m <= radius_m)
        estimate = _reduce(layout, matrices, slices_hz, cell, others, slowness)
        slowness = estimate.slowness
        half_wavelength_m = 0.5 / max(float(np.hypot(*slowness) * slices_hz.mean()), 1e-12)
        if radius_m >= min(0.9 * half_wavelength_m, layout.aperture_m):
            return estimate
        radius_m = min(2 * radius_m, half_wavelength_m)


def _reduce(
    layout: ArrayGeometry,
    matrices: Complexes,
    slices_hz: Floats,
    cell: Cell,
    others: Integers,
    slowness: Floats,
) -> SlownessEstimate:
    offsets_m = layout.offsets_m[others] - layout.offsets_m[cell.centre]
    # The intercept keeps the centre's own timing error out of the gradient.
    design = np.column_stack([np.vstack([offsets_m, [0, 0]]), np.ones(len(others) + 1)])
    differencing = np.linalg.pinv(design)[:2, :-1]
    angular = 2 * np.pi * slices_hz[:, None]
    with_centre = matrices[:, :, others, cell.centre]
    velocity_power = max(float((angular**2 * np.abs(with_centre.sum(axis=0))).sum()) / len(others), 1e-30)
    for _ in range(ITERATIONS):
        aligned = with_centre * np.exp(1j * angular * (offsets_m @ slowness))
        shifts = -(angular * aligned.imag).sum(axis=1) @ differencing.T / velocity_power
        slowness = slowness + shifts.sum(axis=0)
        if np.abs(shifts.sum(axis=0)).max() <= 1e-4 * np.abs(slowness).max():
            break
    coherence = float(aligned.real.sum()) / len(others)
    return SlownessEstimate(slowness, coherence, slowness + len(shifts) * shifts)


def is_mixed(
    layout: ArrayGeometry,
    matrices: Complexes,
    slices_hz: Floats,
    estimate: SlownessEstimate,
    usable: Booleans,
) -> bool:
    """Whether waves from several directions share the band, so that the gradient gives only their mean.

    One wave is as coherent far as near. Wavenumbers with a variance v make ln(coherence) fall by v d²/4
    over a distance d. Each element's own noise lowers all of its pairs alike, and is fitted too.
    """
    wavenumber = 2 * np.pi * float(slices_hz.mean() * np.hypot(*estimate.slowness))
    first, second = layout.pairs
    distances_m = layout.distances_m[first, second]
    near = usable[first] & usable[second] & (wavenumber * distances_m <= 2 * np.pi)
    coherence = np.abs(aligned_coherence(layout, matrices, slices_hz, estimate.slowness)[first, second])[near]
    own_noise = np.eye(len(layout))[first[near]] + np.eye(len(layout))[second[near]]
    design = np.column_stack([-((wavenumber * distances_m[near]) ** 2) / 4, own_noise])
    freedom = len(design) - np.linalg.matrix_rank(design) if len(design) else 0
    if freedom < 2:
        return False
    inverse, observed = np.linalg.pinv(design), np.log(np.maximum(coherence, 1e-3))
    solution = inverse @ observed
    error = np.linalg.norm(observed - design @ solution) / np.sqrt(freedom) * np.linalg.norm(inverse[0])
    return bool(solution[0] > max(LARGEST_SPREAD**2, 3 * error))
