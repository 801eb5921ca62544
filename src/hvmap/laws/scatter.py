"""How far stations lie from a law, and how that changes with thickness."""

import math
from dataclasses import dataclass

import numpy as np

from hvmap.type_aliases import Floats
from hvmap.uncertainty import small_sample_factor

ASSUMED_STD_LN = 0.2
# Vs grows about as h^0.3 in compacting sediment, so a constant Vs errs by this much per unit of ln h.
LEAST_GROWTH_OUTSIDE = 0.3
FEWEST_STATIONS, FEWEST_OUTSIDE, FEWEST_FOR_TREND = 3, 5, 30
# The likelihood-ratio test for a trend in the scatter: chi-squared with one degree of freedom, at 1 %.
TREND_CHI_SQUARED = 6.63


@dataclass(frozen=True)
class Scatter:
    """The std of ln f0 about a law is `typical_ln` (h / `typical_m`)^-`trend`, for h in `span_m`."""

    typical_ln: float = ASSUMED_STD_LN
    typical_m: float = 1.0
    trend: float = 0.0
    span_m: tuple[float, float] = (1.0, 1.0)
    growth_outside: float = LEAST_GROWTH_OUTSIDE
    count: int = 0
    rms_ln: float = math.nan
    bias_ln: float = math.nan
    """The mean of ln(law / measured)."""

    @property
    def is_assumed(self) -> bool:
        return self.count < FEWEST_STATIONS

    def std_ln(self, thickness_m: Floats) -> Floats:
        return self.typical_ln * (np.clip(thickness_m, *self.span_m) / self.typical_m) ** -self.trend


def measure_scatter(
    thickness_m: Floats, residual_ln: Floats, weights: Floats, outside_ln: Floats, fitted: int
) -> Scatter:
    """`outside_ln` is each station's distance from the law's range in ln h; `fitted` counts coefficients."""
    inside = outside_ln == 0
    count, residual, weight = int(inside.sum()), residual_ln[inside], weights[inside]
    if count == 0:
        return Scatter()
    rms_ln, bias_ln = math.sqrt(np.mean(residual**2)), -float(np.mean(residual))
    if count < FEWEST_STATIONS:
        return Scatter(max(ASSUMED_STD_LN, rms_ln), count=count, rms_ln=rms_ln, bias_ln=bias_ln)
    ln_thickness = np.log(thickness_m[inside])
    centre = float(np.average(ln_thickness, weights=weight))
    trend, variance = _likeliest_trend(ln_thickness - centre, residual, weight)
    freedom = max(count - fitted, 1)
    typical_ln = max(math.sqrt(variance * count / freedom) * small_sample_factor(freedom), 1e-9)
    growth = LEAST_GROWTH_OUTSIDE
    if (~inside).sum() >= FEWEST_OUTSIDE:
        growth = _likeliest_growth(outside_ln[~inside], residual_ln[~inside], typical_ln)
    span_m = (float(thickness_m[inside].min()), float(thickness_m[inside].max()))
    return Scatter(typical_ln, math.exp(centre), trend, span_m, growth, count, rms_ln, bias_ln)


def _likeliest_trend(offset_ln: Floats, residual: Floats, weight: Floats) -> tuple[float, float]:
    """Thin sediment often scatters more: a few metres of error in its thickness are a large share."""
    trends = np.linspace(0, 1, 21)
    variances = np.average((residual * np.exp(np.outer(trends, offset_ln))) ** 2, axis=1, weights=weight)
    best, effective_count = int(np.argmin(variances)), weight.sum() ** 2 / (weight**2).sum()
    if effective_count < FEWEST_FOR_TREND or variances[0] <= variances[best] * math.exp(
        TREND_CHI_SQUARED / effective_count
    ):
        best = 0
    return float(trends[best]), float(variances[best])


def _likeliest_growth(outside_ln: Floats, residual: Floats, typical_ln: float) -> float:
    growths = np.linspace(LEAST_GROWTH_OUTSIDE, 1.5, 25)
    variances = typical_ln**2 + np.outer(growths, outside_ln) ** 2
    return float(growths[np.argmin((np.log(variances) + residual**2 / variances).sum(axis=1))])
