"""Carries a thickness raster on to the stations outside it, as a rough guess for their f0 to correct."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from scipy.spatial import KDTree

from hvmap.type_aliases import Floats
from hvmap.uncertainty import Estimate, Surface

SAMPLES_ACROSS, NEIGHBOURS = 80, 24


@dataclass(frozen=True)
class ExtendedRaster:
    """In `area`, an empty cell takes the value of those around; its error grows to the value itself."""

    raster: Surface
    area: shapely.Geometry
    reach_m: float
    samples: KDTree
    sampled: Estimate

    @classmethod
    def of(cls, raster: Surface, area: shapely.Geometry, reach_m: float, inside_xy: Floats) -> Self:
        """`inside_xy` are points on the raster."""
        west, south, east, north = shapely.union(area, shapely.multipoints(inside_xy)).bounds
        x, y = np.meshgrid(*np.linspace((west, south), (east, north), SAMPLES_ACROSS).T)
        xy = np.vstack([np.column_stack([x.ravel(), y.ravel()]), inside_xy])
        mean, std = raster.predict(xy)
        known = np.isfinite(mean)
        return cls(raster, area, reach_m, KDTree(xy[known]), Estimate(mean[known], std[known]))

    def predict(self, xy: Floats) -> Estimate:
        mean, std = self.raster.predict(xy)
        gaps = np.flatnonzero(np.isnan(mean))
        gaps = gaps[shapely.contains_xy(shapely.from_wkb(self.area.wkb), *xy[gaps].T)]
        distance_m, nearest = self.samples.query(xy[gaps], k=range(1, min(NEIGHBOURS, self.samples.n) + 1))
        # Weights that vanish at the last neighbour, so that nothing jumps when it changes.
        weights = (1 / (distance_m + 1e-6) - 0.999 / (distance_m[:, -1:] + 1e-6)) ** 2
        mean[gaps], near_std = (
            (weights * part[nearest]).sum(axis=1) / weights.sum(axis=1) for part in self.sampled
        )
        added_m = np.maximum(mean[gaps], np.median(self.sampled.mean)) * np.tanh(
            distance_m[:, 0] / self.reach_m
        )
        std[gaps] = np.hypot(near_std, added_m)
        return Estimate(mean, std)
