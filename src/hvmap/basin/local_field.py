"""Maps of what only some stations have: the second peak, the amplitude, Vs30, or any column of the user's."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from hvmap.geostatistics.kriging import Kriging
from hvmap.grids.footprint import footprint
from hvmap.grids.hedged import HedgedKriging
from hvmap.grids.trials import KRIGING_PARAMETERS, Trial, Widening
from hvmap.type_aliases import Booleans, Floats
from hvmap.uncertainty import Estimate

FEWEST_PLACES = 4


def is_near(points: KDTree, xy: Floats, reach_m: float) -> Booleans:
    return np.isfinite(points.query(xy, distance_upper_bound=reach_m)[0])


@dataclass(frozen=True)
class LocalField:
    """Mapped only within `reach_m` of its sites. If `is_logarithm`, its values are the logarithms."""

    field: HedgedKriging
    reach_m: float
    is_logarithm: bool = True
    widening: Widening = Widening()  # noqa: RUF009  (frozen)

    @classmethod
    def fit(cls, xy: Floats, values: Floats, far_m: float) -> Self | None:
        """Plain kriging of the logarithm; None if the places are too few."""
        if len(np.unique(xy, axis=0)) < FEWEST_PLACES:
            return None
        return cls(HedgedKriging(Kriging.fit(xy, np.log(values))), max(far_m, footprint(xy).far_m))

    @classmethod
    def fit_with_trial(
        cls, xy: Floats, values: Floats, reach_m: float, block_m: float, is_logarithm: bool
    ) -> Self:
        """As f0 is kriged: hedged, and with errors that hold on left-out blocks."""
        trial = Trial.of(xy, values, block_m)
        field = HedgedKriging.fit(xy, values, trial=trial)
        widening = trial.widening(field.left_out(trial), KRIGING_PARAMETERS) if trial else Widening()
        return cls(field, reach_m, is_logarithm, widening)

    def predict(self, xy: Floats) -> Estimate:
        near = is_near(self._sites, xy, self.reach_m)
        mean, std = np.full((2, len(xy)), np.nan)
        mean[near], std[near] = self.widening.apply(self.field.predict(xy[near]), xy[near])
        return Estimate(mean, std)

    @cached_property
    def _sites(self) -> KDTree:
        return KDTree(self.field.likeliest.sites.xy)
