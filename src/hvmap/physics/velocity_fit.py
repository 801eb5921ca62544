"""The gradient Vs = v0 (1 + z) ** x that the stations' resonances call for.

x minimises a sum of three squared errors, each over its variance: the trend of v0 with thickness, the ratio
f1 / f0, and what is usual in sediments. The last takes over where the stations are few or equally deep.
v0, in m/s, is then the stations' weighted geometric mean; z is in metres.
"""

from typing import NamedTuple

import numpy as np

from hvmap.errors import HvmapError, count_of, warn
from hvmap.messages import option
from hvmap.physics.resonance import MIN_CONTRAST, AssumedGround, resonances
from hvmap.physics.shape import Shape
from hvmap.physics.velocity_model import VelocityModel
from hvmap.type_aliases import Floats
from hvmap.uncertainty import MAD_TO_STD

_COMPUTED = np.linspace(0, 0.6, 7)
_EXPONENTS = np.linspace(0, 0.6, 601)
_MOST_ROUNDS = 30
# In normally consolidated soil, Vs grows as the fourth root of the load (Goetz 2009, section 4.2.2).
_USUAL_EXPONENT, _USUAL_EXPONENT_STD = 0.25, 0.12
_USUAL_MISFIT = ((_EXPONENTS - _USUAL_EXPONENT) / _USUAL_EXPONENT_STD) ** 2
# The prior scatter in ln f0, and its weight as a number of stations.
_USUAL_SCATTER, _USUAL_SCATTER_STATIONS = 0.15, 3
# A second peak outside these multiples of f0 is no first overtone, but a shallow layer or a stray.
_OVERTONE = (1.7, 4.0)
# H/V's second peak is not quite the SH overtone, and no number of stations averages that away: in the
# embayment, Guo (2015) finds f1 / f0 = 2.9 and Shahjouei (2015) 2.57.
_OVERTONE_LN_STD = 0.1
# A site's own layering departs from the basin's shape, and its H/V peak from its SH resonance (by 3.6 % in
# Goetz 2009, section 5.2.1).
_LOCAL_LN_STD = float(np.hypot(0.05, 0.036))


class _ByExponent(NamedTuple):
    """Logarithms, shaped (computed exponents, stations)."""

    scale: Floats
    """v0 = 4 h f0 / (excess x the unscaled shape's travel-time average)."""
    excess: Floats
    f1_over_f0: Floats


def fit_velocity_model(
    thickness_m: Floats,
    f0_hz: Floats,
    f1_hz: Floats | None = None,
    weights: Floats | None = None,
    *,
    ground: AssumedGround | None = None,
    measured: Shape | None = None,
) -> VelocityModel:
    """Fit the shape. Stations without a positive thickness, f0 and weight take no part."""
    ground = ground or AssumedGround()
    f1_hz = np.full(len(f0_hz), np.nan) if f1_hz is None else f1_hz
    columns = np.array(
        [thickness_m, f0_hz, np.ones(len(f0_hz)) if weights is None else weights, f1_hz], float
    )
    thickness_m, f0_hz, weights, f1_hz = columns[:, ((columns[:3] > 0) & (columns[:3] < np.inf)).all(axis=0)]
    if not len(f0_hz):
        raise HvmapError("no station has both a thickness and an f0, so no velocity profile can be fitted.")
    computed = _compute_by_exponent(thickness_m, 4 * thickness_m * f0_hz, ground, measured)
    overtone = (f1_hz > _OVERTONE[0] * f0_hz) & (f1_hz < _OVERTONE[1] * f0_hz)
    ln_ratio = np.log(f1_hz[overtone] / f0_hz[overtone])
    misfit = _USUAL_MISFIT + _overtone_misfit(ln_ratio - computed.f1_over_f0[:, overtone], weights[overtone])
    exponent, exponent_std, robust = _best_exponent(misfit, np.log(thickness_m), computed.scale, weights)
    ln_scale = _at(exponent, computed.scale)
    scale = float(np.exp(np.average(ln_scale, weights=robust)))
    # d ln(excess) / dx carries the error of x into the travel-time average.
    sensitivity = _at(exponent, np.gradient(np.average(computed.excess, axis=1, weights=weights), _COMPUTED))
    model = VelocityModel(
        Shape.gradient(exponent, measured).scaled(1.0 if measured else scale),
        ground,
        v0_m_s=None if measured else round(scale, 2),
        exponent=exponent,
        exponent_std=round(float(exponent_std), 3),
        measured_to_m=measured.top_m[-1] if measured else None,
        shape_ln_std=round(float(np.hypot(_LOCAL_LN_STD, sensitivity * exponent_std)), 4),
        n=len(f0_hz),
        n_strays=int((robust == 0).sum()),
        rms_ln=round(float(np.sqrt(np.cov(ln_scale, aweights=weights * (robust > 0), bias=True))), 4),
        n_f1=len(ln_ratio),
        f1_over_f0_observed=_typical(ln_ratio, weights[overtone]) if len(ln_ratio) else None,
        f1_over_f0_modelled=_typical(_at(exponent, computed.f1_over_f0), weights),
    )
    _warn_of_doubts(model, thickness_m, np.exp(ln_scale) / (1.0 if measured else scale), scale)
    return model


def _best_exponent(
    misfit: Floats, ln_thickness: Floats, ln_scale: Floats, weights: Floats
) -> tuple[float, float, Floats]:
    """x at the least chi squared, its deviation under exp(-chi squared / 2), and each station's weight."""
    exponent = _USUAL_EXPONENT
    # Iterate, because the scatter and the exponent depend on each other.
    for _ in range(_MOST_ROUNDS):
        robust, scatter = _bisquare_weights(_at(exponent, ln_scale), weights)
        chi_squared = misfit + _trend_misfit(ln_thickness, ln_scale, robust, scatter)
        previous, exponent = exponent, round(float(_EXPONENTS[chi_squared.argmin()]), 3)
        if exponent == previous:
            break
    likelihood = np.exp((chi_squared.min() - chi_squared) / 2)
    return exponent, np.sqrt(np.average((_EXPONENTS - exponent) ** 2, weights=likelihood)), robust


def _compute_by_exponent(
    thickness_m: Floats, vs_avg_m_s: Floats, ground: AssumedGround, measured: Shape | None
) -> _ByExponent:
    ln_thickness = np.log(thickness_m)
    nodes = np.unique(np.quantile(ln_thickness, [0, 0.02, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1]))
    # The contrast with the bedrock matters little, so stations of like thickness share one.
    nearest = np.abs(ln_thickness[:, None] - nodes).argmin(axis=1)
    nodes = nodes[np.unique(nearest)]
    typical_m_s = np.array([[np.median(vs_avg_m_s[nearest == node])] for node in np.unique(nearest)])
    rows = []
    for exponent in _COMPUTED:
        shape = Shape.gradient(exponent, measured)
        found = resonances(shape, ground, np.exp(nodes), typical_m_s)
        excess, ratio = (
            np.interp(ln_thickness, nodes, np.log(v[:, 0])) for v in (found.excess, found.f1_over_f0)
        )
        rows.append((np.log(vs_avg_m_s / shape.average_m_s(thickness_m)) - excess, excess, ratio))
    return _ByExponent(*np.swapaxes(rows, 0, 1))


def _at(exponent: float | Floats, computed: Floats) -> Floats:
    """Values between the computed exponents, which run along the first axis."""
    terms = 5
    smoother = np.linalg.pinv(np.vander(_COMPUTED, terms))
    return (np.asarray(exponent)[..., None] ** np.arange(terms)[::-1]) @ smoother @ computed


def _median(values: Floats, weights: Floats) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def _typical(logarithms: Floats, weights: Floats) -> float:
    return round(float(np.exp(_median(logarithms, weights))), 3)


def _effective_count(weights: Floats) -> float:
    """Kish's effective sample size: n = (sum w)^2 / sum w^2."""
    return float(weights.sum() ** 2 / (weights**2).sum())


def _bisquare_weights(ln_scale: Floats, weights: Floats) -> tuple[Floats, float]:
    """Bisquare weights, w (1 - (r / 4.685 s)^2)^2, and the scatter s from the median of the residuals r."""
    distance = np.abs(ln_scale - _median(ln_scale, weights))
    seen = MAD_TO_STD * _median(distance, weights)
    shares = [max(_effective_count(weights) - 2, 0), _USUAL_SCATTER_STATIONS]
    scatter = float(np.sqrt(np.average([seen**2, _USUAL_SCATTER**2], weights=shares)))
    return weights * np.maximum(1 - (distance / (4.685 * scatter)) ** 2, 0) ** 2, scatter


def _trend_misfit(ln_thickness: Floats, ln_scale: Floats, weights: Floats, scatter: float) -> Floats:
    """b^2 / (s^2 / n + s^2 / 4), where b is the rise of ln v0 per deviation of ln h, and should be 0."""
    centred = ln_thickness - np.average(ln_thickness, weights=weights)
    spread = np.sqrt(np.average(centred**2, weights=weights))
    if spread < 1e-6:
        return np.zeros_like(_EXPONENTS)
    trend = np.average(ln_scale * centred / spread, axis=1, weights=weights)
    # The sediments may also differ from the thin side of the basin to the thick, by as much as they scatter.
    return _at(_EXPONENTS, trend) ** 2 / (scatter**2 * (1 / _effective_count(weights) + 1 / 4))


def _overtone_misfit(ln_error: Floats, weights: Floats) -> Floats:
    """The median of ln(f1 / f0), measured less modelled, squared and over its variance."""
    if not len(weights):
        return np.zeros_like(_EXPONENTS)
    typical = np.array([_median(errors, weights) for errors in ln_error])
    variance = _OVERTONE_LN_STD**2 + _USUAL_SCATTER**2 / _effective_count(weights)
    return _at(_EXPONENTS, typical) ** 2 / variance


def _warn_of_doubts(model: VelocityModel, thickness_m: Floats, scales: Floats, common_scale: float) -> None:
    rock_m_s = model.ground.bedrock_vs_m_s
    raised = int((model.bedrock_m_s(thickness_m, scales) > rock_m_s).sum())
    if raised > 0.05 * model.n:
        warn(
            f"at {count_of(raised, 'station')} of {model.n:,}, the sediment is too fast to resonate on "
            f"bedrock of {rock_m_s:g} m/s. In such places the bedrock is taken as {MIN_CONTRAST:g} times as "
            f"fast as the sediment. Raise {option('bedrock_vs')}, or check the thickness."
        )
    if model.v0_m_s is None and abs(np.log(common_scale)) > np.log(1.5):
        warn(
            f"the stations' f0 call for velocities {common_scale:.2g} times those of the measured profile, "
            "so only its shape is kept. Check its units, and that it comes from this basin."
        )
