"""Overlapping neighbourhoods, for kriging thousands of sites without seams.

Each takes its own sites one by one and all the others as averages over cells that grow with distance.
Neighbours then agree on the mean and the trend, and smooth weights hide what difference is left.
"""

from dataclasses import dataclass

import numpy as np

from hvmap.type_aliases import Booleans, Floats, Integers

MOST_SITES_IN_ONE_PATCH = 900
MOST_SITES_NEAR_PATCH = 220
# In sides of the patch: how far its weight reaches, and how far it takes every site.
FADE, MARGIN = 0.2, 0.5
SECTORS = 12
# In sides of the patch from its centre, and in sites of the whole survey.
SAMPLED_BEYOND, DISTANT_SAMPLE = 2.0, 1500
# The outer radius of a ring of averaging cells, over its inner one.
RING_GROWTH = 1.6


@dataclass(frozen=True)
class Patch:
    low: Floats
    high: Floats
    sites: Integers

    def reach(self) -> tuple[Floats, Floats]:
        fade = FADE * (self.high - self.low)
        return self.low - fade, self.high + fade

    def holds(self, xy: Floats) -> Booleans:
        slack = 1e-9 * (self.high - self.low).max()
        return np.abs(xy - np.clip(xy, self.low, self.high)).max(axis=1) <= slack

    def weight(self, xy: Floats) -> Floats:
        low, high = self.reach()
        ramp = np.clip(np.minimum(xy - low, high - xy) / (2 * (self.low - low)), 0, 1)
        return (ramp**2 * (3 - 2 * ramp)).prod(axis=1)

    def others(self, xy: Floats) -> Integers:
        """The sites to average: all those around, but of the very distant ones only a sample."""
        centre, reach = (self.low + self.high) / 2, SAMPLED_BEYOND * (self.high - self.low).max()
        taken = (np.abs(xy[:, 0] - centre[0]) < reach) & (np.abs(xy[:, 1] - centre[1]) < reach)
        taken[:: max(len(xy) // DISTANT_SAMPLE, 1)] = True
        taken[self.sites] = False
        return np.flatnonzero(taken)

    def averaging_cells(self, xy: Floats) -> Integers:
        """For each distant site, the number of its cell in rings around the patch."""
        east, north = (xy - (self.low + self.high) / 2).T
        radius = np.hypot(east, north) / (self.high - self.low).min()
        ring = np.log(np.maximum(2 * radius, 1)) / np.log(RING_GROWTH)
        return ring.astype(int) * SECTORS + _sector(east, north)


def make_patches(xy: Floats) -> list[Patch]:
    """Halve a square around the sites until few enough lie in and around each piece."""
    centre, half = (xy.min(axis=0) + xy.max(axis=0)) / 2, float(np.ptp(xy, axis=0).max()) / 2 or 1.0
    everything = np.arange(len(xy))
    if len(xy) <= MOST_SITES_IN_ONE_PATCH:
        return [Patch(centre - half, centre + half, everything)]
    patches, waiting = [], [(centre - half, centre + half, everything)]
    while waiting:
        low, high, candidates = waiting.pop()
        margin = MARGIN * (high - low)
        near = candidates[((xy[candidates] >= low - margin) & (xy[candidates] <= high + margin)).all(axis=1)]
        # Readings at one place cannot be parted.
        if len(near) <= MOST_SITES_NEAR_PATCH or not np.ptp(xy[near], axis=0).any():
            patches.append(Patch(low, high, near))
            continue
        middle = np.where(np.arange(2) == np.argmax(high - low), (low + high) / 2, np.nan)
        waiting += [(low, np.fmin(high, middle), near), (np.fmax(low, middle), high, near)]
    return patches


def _sector(east: Floats, north: Floats) -> Integers:
    return (np.arctan2(north, east) / (2 * np.pi) % 1 * SECTORS).astype(int) % SECTORS
