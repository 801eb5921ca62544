"""The law of a basin: one, or one for each region, and how the default is chosen."""

import contextlib
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from hvmap.basin.observations import BasinRecipe, positions
from hvmap.laws import names
from hvmap.laws.fit import FitError, as_thickness_law
from hvmap.laws.law import Law
from hvmap.type_aliases import Floats

FEWEST_BOREHOLES_IN_REGION = 4


@dataclass(frozen=True)
class Region:
    name: str
    law: Law
    members: KDTree


@dataclass(frozen=True)
class RegionalLaw:
    common: Law
    regions: tuple[Region, ...] = ()

    @classmethod
    def fit(cls, peaks: pd.DataFrame, recipe: BasinRecipe, by_boreholes: bool) -> Self:
        """`peaks` have a `thickness_m` wherever they calibrate."""

        def calibrate(rows: pd.DataFrame) -> Law:
            law = _falling_law(rows[rows["calibrates"]], recipe)
            return as_thickness_law(law) if by_boreholes else law

        common, regions = calibrate(peaks), []
        for name, members in peaks[peaks["region"] != ""].groupby("region") if recipe.per_region else ():
            law = common
            if members["calibrates"].sum() >= FEWEST_BOREHOLES_IN_REGION:
                with contextlib.suppress(FitError):
                    law = calibrate(members)
            regions.append(Region(str(name), law, KDTree(positions(members))))
        return cls(common, tuple(regions))

    @property
    def laws(self) -> list[Law]:
        return [region.law for region in self.regions] or [self.common]

    def weights(self, xy: Floats) -> Floats:
        """By law and point. The region of the nearest labelled point rules, fading into the next halfway."""
        if not self.regions:
            return np.ones((1, len(xy)))
        distances_m = np.array([region.members.query(xy)[0] for region in self.regions]) + 1e-3
        weights = (distances_m.min(axis=0) / distances_m) ** 6
        return weights / weights.sum(axis=0)


def _falling_law(peaks: pd.DataFrame, recipe: BasinRecipe) -> Law:
    """The recipe's law. If the user did not name it and it turns upward, the first form that does not."""
    assert recipe.law is not None
    law = recipe.fit_law(peaks, recipe.law)
    for name in () if recipe.is_forced or law.turning_point_m() is None else names.FITTED:
        with contextlib.suppress(FitError):
            other = recipe.fit_law(peaks, replace(recipe.law, name=name))
            if other.turning_point_m() is None:
                return other
    return law
