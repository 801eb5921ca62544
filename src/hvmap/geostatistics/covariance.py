"""Matérn covariances."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hvmap.type_aliases import Floats

# Keeps the matrix of a very smooth field invertible; as a share of its diagonal.
JITTER = 1e-10


@dataclass(frozen=True)
class Covariance:
    """sill * Matérn(distance / range) of order 1/2 or 3/2, plus a nugget at distance zero."""

    smoothness: float
    sill: float
    range_m: float
    nugget: float
    # The logarithm of the anisotropy, as a symmetric matrix [[a, b], [b, -a]]: zero is isotropic.
    anisotropy: tuple[float, float] = (0.0, 0.0)

    def scaled(self, xy: Floats) -> Floats:
        """Coordinates in which the field is isotropic and the correlation takes plain distances."""
        return xy @ self.scaling()

    def scaling(self) -> Floats:
        return anisotropy_matrix(*self.anisotropy) * math.sqrt(2 * self.smoothness) / self.range_m

    def correlate(self, distance: Floats) -> Floats:
        """Correlation at scaled distances. Overwrites them: this is the hot loop of every map."""
        if self.smoothness == 0.5:
            return np.exp(np.negative(distance, out=distance), out=distance)
        polynomial = distance + 1
        polynomial *= np.exp(np.negative(distance, out=distance), out=distance)
        return polynomial

    def describe(self) -> dict[str, Any]:
        a, b = self.anisotropy
        return {
            "model": f"Matern {2 * self.smoothness:.0f}/2",
            "std": math.sqrt(self.sill),
            "range_m": self.range_m,
            "nugget_std": math.sqrt(self.nugget),
            "anisotropy_ratio": math.exp(2 * math.hypot(a, b)),
            "long_axis_azimuth_deg": -math.degrees(math.atan2(b, a)) / 2 % 180 if a or b else None,
        }


def anisotropy_matrix(a: float, b: float) -> Floats:
    """The exponential of [[a, b], [b, -a]]."""
    size = math.hypot(a, b)
    return math.cosh(size) * np.eye(2) + (math.sinh(size) / size if size else 1.0) * np.array(
        [[a, b], [b, -a]]
    )
