"""Step 6 of the model: a map passes through what is certain, by a correction that fades nearby."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from hvmap.geostatistics.measurements import EXACT, Measurements
from hvmap.type_aliases import Floats
from hvmap.uncertainty import Estimate

NEIGHBOURS = 8
# In reaches. A bound stops at the nearest peak, but is at least this wide, so that it shows in the cells.
LEAST_REACH = 0.25


@dataclass(frozen=True)
class Correction:
    """Shepard's interpolation of the residuals e_j, with the map itself as one more point of weight 1.

        weight_j = 1 / ((d_j / (reach_j - d_j))^2 + stated variance_j / the map's variance at j)

    within the reach. At a point this is Bayes' rule, and at the reach it changes nothing.
    """

    points: KDTree
    residuals: Floats
    stated_variance: Floats
    map_variance: Floats
    reach_m: Floats

    @classmethod
    def of(cls, certain: Measurements, mapped: Estimate, reach_m: float, peak_xy: Floats) -> Self:
        """`mapped` is the map at the measurements. A bound counts only where that breaks it."""
        residuals = certain.values - mapped.mean
        is_due = np.isfinite(residuals) & ((certain.side == EXACT) | (certain.side * residuals > 0))
        due = certain.take(is_due)
        to_peak_m = np.clip(KDTree(peak_xy).query(due.xy)[0], LEAST_REACH * reach_m, reach_m)
        reaches_m = np.where(due.side == EXACT, reach_m, to_peak_m)
        return cls(
            KDTree(due.xy), residuals[is_due], due.variance, mapped.std[is_due] ** 2 + 1e-18, reaches_m
        )

    def apply(self, estimate: Estimate, xy: Floats) -> Estimate:
        if not self.points.n:
            return estimate
        distance_m, nearest = self.points.query(
            xy, k=range(1, NEIGHBOURS + 1), distance_upper_bound=self.reach_m.max()
        )
        nearest = np.minimum(nearest, self.points.n - 1)
        with np.errstate(divide="ignore"):
            remoteness = (distance_m / np.maximum(self.reach_m[nearest] - distance_m, 0)) ** 2
        weights = 1 / (remoteness + (self.stated_variance / self.map_variance)[nearest] + 1e-4)
        shares = weights / (1 + weights.sum(axis=1, keepdims=True))
        shift = np.vecdot(shares, self.residuals[nearest])
        # A point removes only the error that the map has there. Between, the shift itself is uncertain.
        explained = shares * (self.map_variance + self.stated_variance)[nearest]
        removed = np.vecdot(shares, np.minimum(explained, estimate.std[:, None] ** 2))
        scatter = np.vecdot(shares, self.residuals[nearest] ** 2) - shift**2
        return Estimate(estimate.mean + shift, np.sqrt(estimate.std**2 - removed + scatter))
