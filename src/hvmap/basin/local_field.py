"""Maps of what only some stations have: the second peak, the amplitude, Vs30, or any column of the user's."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from hvmap.geostatistics.covariance import Covariance
from hvmap.geostatistics.ensemble import Ensemble
from hvmap.geostatistics.kriging import Kriging
from hvmap.geostatistics.measurements import Auxiliary, Measurements
from hvmap.geostatistics.sites import count_places
from hvmap.grids.footprint import footprint
from hvmap.type_aliases import Booleans, Floats
from hvmap.uncertainty import Estimate

FEWEST_PLACES = 4


def is_near(points: KDTree, xy: Floats, reach_m: float) -> Booleans:
    return np.isfinite(points.query(xy, distance_upper_bound=reach_m)[0])


@dataclass(frozen=True)
class LocalField:
    """Mapped only within `reach_m` of its sites. If `is_logarithm`, its values are the logarithms."""

    field: Kriging | Ensemble
    sites: KDTree
    reach_m: float
    is_logarithm: bool = True

    @classmethod
    def fit(cls, xy: Floats, values: Floats, far_m: float) -> Self | None:
        """Plain kriging of the logarithm; None if the places are too few."""
        if count_places(xy) < FEWEST_PLACES:
            return None
        return cls(Kriging.fit(xy, np.log(values)), KDTree(xy), max(far_m, footprint(xy).far_m))

    @classmethod
    def fit_stacked(
        cls, xy: Floats, values: Floats, reach_m: float, is_logarithm: bool = True, outlier_prior: float = 0.0
    ) -> Self:
        """As f0 is mapped by itself, but on the values' own scale."""
        data = Measurements.of(xy, values, outlier_prior=outlier_prior)
        ensemble = Ensemble.fit(data, Auxiliary.none(len(xy)), powers=(0,))
        return cls(ensemble, KDTree(xy), reach_m, is_logarithm)

    @property
    def covariance(self) -> Covariance:
        return self.field.covariance if isinstance(self.field, Kriging) else self.field.best.covariance

    def predict(self, xy: Floats) -> Estimate:
        near = is_near(self.sites, xy, self.reach_m)
        found = np.full((2, len(xy)), np.nan)
        if isinstance(self.field, Kriging):
            found[:, near] = self.field.predict(xy[near])
        else:
            found[:, near] = self.field.predict(xy[near], Auxiliary.none(near.sum()))[0][0]
        return Estimate(*found)
