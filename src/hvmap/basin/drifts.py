"""Terrain and geology as columns of features that the fields may follow."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from hvmap.basin.observations import Covariate
from hvmap.type_aliases import Floats

# A slope seen in the valley says little about the mountains: values are held this far past those at the data.
OVERHANG = 0.15
LEAST_SHARE_COVERED = 0.5
NEIGHBOURS = 8


@dataclass(frozen=True)
class Features:
    """A number becomes one standardized column, and geology one column of 0 and 1 for each unit."""

    covariate: Covariate
    known: KDTree
    values: Floats
    """At the data that the covariate covers."""

    @classmethod
    def of(cls, covariate: Covariate, xy: Floats) -> Self | None:
        """None if it covers too few of the data, or is the same at all of them."""
        values = covariate.sample(xy)
        covered = np.isfinite(values)
        if covered.mean() < LEAST_SHARE_COVERED or not np.ptp(values[covered]):
            return None
        return cls(covariate, KDTree(xy[covered]), values[covered])

    @property
    def count(self) -> int:
        return len(np.unique(self.values)) if self.covariate.is_categorical else 1

    def at(self, xy: Floats) -> tuple[Floats, Floats]:
        """The columns, and the variance that they leave open: 1 in a gap, or on a unit without data."""
        values = self.covariate.sample(xy)
        if self.covariate.is_categorical:
            columns = values[:, None] == np.unique(self.values)
            return columns.astype(float), ~columns.any(axis=1) * 1.0
        gaps = np.isnan(values)
        if gaps.any():
            distance_m, nearest = self.known.query(xy[gaps], k=range(1, min(NEIGHBOURS, self.known.n) + 1))
            values[gaps] = np.average(self.values[nearest], axis=1, weights=1 / (distance_m + 1e-6) ** 2)
        margin = OVERHANG * np.ptp(self.values)
        held = np.clip(values, self.values.min() - margin, self.values.max() + margin)
        beyond = np.minimum(np.abs(values - held) / self.values.std(), 2)
        return ((held - self.values.mean()) / self.values.std())[:, None], gaps + beyond**2


def columns_of(covariates: tuple[Features, ...]) -> list[slice]:
    """Where `features_at` puts each covariate."""
    ends = np.cumsum([1, *(covariate.count for covariate in covariates)]).tolist()
    return [slice(start, end) for start, end in pairwise(ends)]


def features_at(covariates: tuple[Features, ...], xy: Floats) -> tuple[Floats, Floats]:
    """A constant, then each covariate's columns; and for each column the variance that it leaves open."""
    parts = [(np.ones((len(xy), 1)), np.zeros(len(xy))), *(covariate.at(xy) for covariate in covariates)]
    unknown = [np.repeat(variance[:, None], columns.shape[1], axis=1) for columns, variance in parts]
    return np.hstack([columns for columns, _ in parts]), np.hstack(unknown)
