"""Step 1 of the model: one scale of depth for a thickness h and for a peak f0.

    v = asinh(h / 2c)    for a thickness
    v = ln(a / c)        for a peak, where a is the depth that the link gives for its f0

The cover c stands for the weathered rock that resonates even where h is 0. Where h >> c, both are ln(h / c).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from hvmap.basin.observations import BasinRecipe
from hvmap.basin.regional import RegionalLaw
from hvmap.geostatistics import priors
from hvmap.geostatistics.measurements import Measurements
from hvmap.geostatistics.outliers import outlier_probability
from hvmap.laws.law import THICKEST_M, THICKNESS_POWER, THINNEST_M, Law
from hvmap.type_aliases import Floats
from hvmap.uncertainty import Estimate, robust_std

# With no thickness at all, only the shape of the link matters.
NOMINAL_LAW = Law("power", THICKNESS_POWER, (100.0, priors.TYPICAL_EXPONENT), (THINNEST_M, THICKEST_M))
# d ln f0 / d ln a is never flatter, so that the link has an inverse.
FLATTEST_SLOPE = -0.2
_LN_DEPTHS = np.linspace(np.log(1e-4), np.log(1e7), 2500)


@dataclass(frozen=True)
class Link:
    law: RegionalLaw
    typical_m: float
    cover_share: float = priors.COVER_SHARE

    @classmethod
    def of(cls, laws: RegionalLaw | None, peaks: pd.DataFrame, recipe: BasinRecipe) -> Self:
        """The law if the user chose it, or else a power law through the peaks that have a thickness."""
        if laws is None:
            return cls(RegionalLaw(NOMINAL_LAW), float(NOMINAL_LAW.thickness_m(peaks["f0_hz"].median())))
        pairs = peaks[peaks["calibrates"] & (peaks["thickness_m"] > 0)]
        typical_m = float(
            pairs["thickness_m"].median() if len(pairs) else laws.common.thickness_m(peaks["f0_hz"].median())
        )
        if pairs.empty or recipe.is_forced or laws.common.thin_rule or laws.regions:
            return cls(laws, typical_m, priors.COVER_SHARE_UNDER_LAW)
        cover_m = priors.COVER_SHARE * typical_m
        ln_depth = np.arcsinh(pairs["thickness_m"].to_numpy() / (2 * cover_m)) + np.log(cover_m)
        fitted, _ = reduced_major_axis(np.log(pairs["f0_hz"].to_numpy()), ln_depth, recipe.law_weights(pairs))
        return cls(RegionalLaw(fitted), typical_m)

    @property
    def cover_m(self) -> float:
        return self.cover_share * self.typical_m

    def of_thickness(self, thickness_m: Estimate) -> Estimate:
        mean_m, std_m = thickness_m
        return Estimate(np.arcsinh(mean_m / (2 * self.cover_m)), std_m / np.hypot(mean_m, 2 * self.cover_m))

    def to_thickness(self, depth: Estimate) -> Estimate:
        """Below v = 0 the bedrock is bare."""
        mean = np.minimum(depth.mean, np.log(THICKEST_M / self.cover_m))
        in_metres = 2 * self.cover_m * np.array([np.sinh(np.maximum(mean, 0)), np.cosh(np.maximum(mean, 0))])
        return Estimate(in_metres[0], in_metres[1] * depth.std)

    def of_peak(self, ln_f0: Floats, xy: Floats) -> Floats:
        ln_depths = [np.interp(-ln_f0, -curve, _LN_DEPTHS) for curve in self._curves]
        return (self.law.weights(xy) * ln_depths).sum(axis=0) - np.log(self.cover_m)

    def to_ln_f0(self, depth: Estimate, xy: Floats) -> Estimate:
        ln_depths = np.log(self.cover_m) + depth.mean + np.multiply.outer([-1, 0, 1], depth.std)
        ln_f0 = np.array([np.interp(ln_depths, _LN_DEPTHS, curve) for curve in self._curves])
        high, middle, low = np.einsum("l...n,ln->...n", ln_f0, self.law.weights(xy))
        return Estimate(middle, (high - low) / 2)

    def slope(self, depth: Floats, xy: Floats) -> Floats:
        """|d ln f0 / dv|"""
        return self.to_ln_f0(Estimate(depth, np.full(len(xy), 0.01)), xy).std / 0.01

    @cached_property
    def _curves(self) -> list[Floats]:
        """For each law, ln f0 at `_LN_DEPTHS`. It is the law's own at the median depth."""
        anchor, curves = np.searchsorted(_LN_DEPTHS, np.log(self.typical_m)), []
        for law in self.law.laws:
            exact = np.log(law.f0_hz(np.exp(_LN_DEPTHS)))
            steps = np.minimum(np.diff(exact), FLATTEST_SLOPE * np.diff(_LN_DEPTHS))
            falling = np.append(0, np.cumsum(steps))
            curves.append(falling + exact[anchor] - falling[anchor])
        return curves


def reduced_major_axis(ln_f0: Floats, ln_depth: Floats, weights: Floats) -> tuple[Law, Floats]:
    """The power law that gives both the same spread, and the weights that are left after its outliers.

    Unlike a regression, it is not flattened by errors in either.
    """
    pairs = Measurements.of(np.empty((len(ln_f0), 2)), ln_depth, outlier_prior=priors.OUTLIER_PRIOR)
    counts, prior = weights, priors.EXPONENT_PRIOR_SQUARES
    for _ in range(priors.ROUNDS + 1):
        x, y = (np.average(values, weights=counts) for values in (ln_f0, ln_depth))
        ratio = (counts @ (ln_depth - y) ** 2 + prior * priors.TYPICAL_EXPONENT**2) / (
            counts @ (ln_f0 - x) ** 2 + prior
        )
        exponent = float(np.clip(-np.sqrt(ratio), *priors.EXPONENTS))
        fitted = y + exponent * (ln_f0 - x)
        std = np.hypot(robust_std(ln_depth - fitted), priors.VS_VARIATION)
        counts = weights * (1 - outlier_probability(pairs, Estimate(fitted, np.full(len(fitted), std))))
    return replace(NOMINAL_LAW, coefficients=(float(np.exp(y - exponent * x)), exponent)), counts
