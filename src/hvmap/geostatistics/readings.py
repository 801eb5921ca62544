"""Measurements of a weighted sum of independent random fields: what kriging and cokriging are fitted to.

    value_i = sum over fields k of loading_ik (field_k(x_i) + drift_k(x_i) + nugget_ik) + error_i

Ordinary kriging is one field, with every loading 1 and a constant as its drift.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from hvmap.geostatistics.covariance import Covariance
from hvmap.type_aliases import Booleans, Floats, Integers


class Drift(NamedTuple):
    """Columns of features that add to one field, with coefficients drawn from N(0, variance)."""

    field: int = 0
    columns: slice = slice(0, 1)
    variance: float = math.inf
    """Infinite for an unknown mean."""


@dataclass(frozen=True)
class Readings:
    xy: Floats
    values: Floats
    variance: Floats
    """Of each reading's own error."""
    loadings: Floats
    """One column for each field."""
    features: Floats
    """The columns that drifts refer to."""

    @classmethod
    def of_one_field(cls, xy: Floats, values: Floats, variance: Floats) -> Self:
        ones = np.ones((len(xy), 1))
        return cls(xy, values, variance, ones, ones)

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Integers | Booleans) -> Self:
        return replace(self, **{name: array[rows] for name, array in vars(self).items()})

    def noise(self, covariances: Sequence[Covariance]) -> Floats:
        """The variance that each reading shares with no other."""
        return self.variance + self.loadings**2 @ [covariance.nugget for covariance in covariances]

    def design(self, drifts: Sequence[Drift]) -> Floats:
        """One column for each coefficient of the drifts."""
        return np.hstack(
            [self.loadings[:, [drift.field]] * self.features[:, drift.columns] for drift in drifts]
        )

    def span(self, field: int) -> slice:
        """The shortest run of rows that holds every reading of a field."""
        rows = np.flatnonzero(self.loadings[:, field])
        return slice(rows[0], rows[-1] + 1) if len(rows) else slice(0, 0)
