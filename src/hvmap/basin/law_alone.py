"""A law applied as it stands: to a thickness map, or to a map of f0."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from hvmap.basin.observations import Observations, Prediction, positions
from hvmap.basin.regional import RegionalLaw
from hvmap.geostatistics import priors
from hvmap.geostatistics.kriging import Kriging
from hvmap.geostatistics.likelihood import Prior
from hvmap.laws.law import THINNEST_M, Law
from hvmap.type_aliases import Floats
from hvmap.uncertainty import Estimate

# Points along a contour agree perfectly, which would pass for a smoothness that the basin lacks.
CONTOUR_PRIOR = Prior(smoothness=(1.5,), may_be_anisotropic=False)
# Where a quadratic flattens, f0 no longer tells thickness; this caps the error that follows.
FLATTEST_EXPONENT = -0.1


@dataclass(frozen=True)
class KrigedThickness:
    """From the thickness values alone."""

    field: Kriging
    least_std_m: float = 0.0

    @classmethod
    def fit(cls, observed: Observations) -> Self:
        depths, zeros = observed.exact_depths, np.zeros(len(observed.edge_xy))
        field = Kriging.fit(
            np.vstack([positions(depths), observed.edge_xy]),
            np.append(depths["thickness_m"], zeros),
            np.append(depths["thickness_std_m"], zeros),
            CONTOUR_PRIOR if observed.contour_interval_m else Prior(),
        )
        return cls(field, priors.CONTOUR_INTERVALS * observed.contour_interval_m)

    def predict(self, xy: Floats) -> Estimate:
        mean, std = self.field.predict(xy)
        return Estimate(np.maximum(mean, 0), np.hypot(std, self.least_std_m))


def f0_from_thickness(
    law: Law, thickness: Estimate, scatter_holds_thickness_error: bool = False
) -> Prediction:
    """ln f0 = g(ln h) + r. With b = g' and t the error of ln h:

    var(ln f0) = b^2 t^2 + var(r),   cov(ln f0, ln h) = b t^2

    Scatter that was measured against a raster already holds that raster's errors; then b t is left out.
    """
    thickness_m = np.maximum(thickness.mean, THINNEST_M)
    slope = 0.0 if scatter_holds_thickness_error else law.exponent(thickness_m)
    by_thickness = slope * thickness.std / thickness_m
    std = np.hypot(by_thickness, law.std_ln(thickness_m))
    return Prediction(Estimate(np.log(law.f0_hz(thickness_m)), std), thickness, by_thickness / std)


def ln_thickness_by_law(law: RegionalLaw, f0_hz: Floats, xy: Floats) -> tuple[Estimate, Floats]:
    """ln h with the law's own error, and d ln h / d ln f0."""
    parts = []
    for one in law.laws:
        thickness_m = one.thickness_m(f0_hz)
        slope = 1 / np.minimum(one.exponent(thickness_m), FLATTEST_EXPONENT)
        parts.append((np.log(thickness_m), -slope * one.std_ln(thickness_m), slope))
    (means, stds, slopes), weights = np.stack(parts, axis=1), law.weights(xy)
    mean = (weights * means).sum(axis=0)
    std = np.sqrt((weights * (stds**2 + (means - mean) ** 2)).sum(axis=0))
    return Estimate(mean, std), (weights * slopes).sum(axis=0)


def thickness_from_f0(law: RegionalLaw, ln_f0: Estimate, xy: Floats) -> Prediction:
    """ln h = g^-1(ln f0) + d. With k = 1 / g' and s the error of ln f0:

    var(ln h) = k^2 s^2 + var(d),   cov(ln f0, ln h) = k s^2
    """
    (ln_h, law_std), slope = ln_thickness_by_law(law, np.exp(ln_f0.mean), xy)
    thickness_m, std_ln_h = np.exp(ln_h), np.hypot(slope * ln_f0.std, law_std)
    return Prediction(ln_f0, Estimate(thickness_m, thickness_m * std_ln_h), slope * ln_f0.std / std_ln_h)


def thinning_towards(bare: KDTree, stations: KDTree, xy: Floats) -> Floats:
    """0 at stations; thickness times its exponential falls about linearly to zero on bare rock."""
    to_bare_m, to_station_m = bare.query(xy)[0] + 1e-3, stations.query(xy)[0]
    return np.log1p(-((to_station_m / (to_station_m + to_bare_m)) ** 3))
