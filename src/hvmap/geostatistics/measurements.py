"""What an ensemble is fitted to: values of a primary variable, and perhaps of a secondary one."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from hvmap.type_aliases import Booleans, Floats, Integers
from hvmap.uncertainty import Estimate

PRIMARY, SECONDARY = 0, 1
AT_MOST, EXACT, AT_LEAST = -1, 0, 1


@dataclass(frozen=True)
class Measurements:
    """Those of the primary variable come first."""

    xy: Floats
    values: Floats
    variance: Floats
    """Of each value's stated error."""
    variable: Integers
    side: Integers
    """`EXACT`, or for a censored reading, `AT_MOST` or `AT_LEAST` its value."""
    outlier_prior: Floats
    is_scored: Booleans
    """False for a point that only shapes the map, and says nothing of its errors."""

    @classmethod
    def of(
        cls,
        xy: Floats,
        values: Floats,
        variance: Floats | float = 0.0,
        variable: int = PRIMARY,
        side: Integers | int = EXACT,
        outlier_prior: Floats | float = 0.0,
        is_scored: bool = True,
    ) -> Self:
        """Single numbers hold for every value."""
        columns = (variance, variable, side, outlier_prior, is_scored)
        return cls(xy, values, *(np.broadcast_to(column, len(xy)) for column in columns))

    def __len__(self) -> int:
        return len(self.values)

    def __add__(self, other: Self) -> Self:
        return type(self)(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def take(self, rows: Integers | Booleans) -> Self:
        return replace(self, **{name: array[rows] for name, array in vars(self).items()})

    def scored_rows(self, variable: int) -> Integers:
        return np.flatnonzero((self.variable == variable) & self.is_scored)


class Auxiliary(NamedTuple):
    """What is known at some points without measuring there."""

    features: Floats
    """The columns of the external drifts, after a column of ones."""
    unknown: Floats
    """For each column, the variance that it leaves open, as in a gap of a covariate."""
    background: Estimate | None = None
    """An earlier map of the secondary variable, which the measurements correct."""
    error_is_stated: bool = False
    """Of the background. If so, the measurements may show that it is larger, but not that it is less."""

    @classmethod
    def none(cls, count: int) -> Self:
        return cls(np.ones((count, 1)), np.zeros((count, 1)))
