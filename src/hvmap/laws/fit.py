"""Fits a law to stations or boreholes."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from hvmap.errors import HvmapError, count_of
from hvmap.laws.law import FORMS, LINEAR_PERIOD, POWER, QUADRATIC, THICKEST_M, THICKNESS_POWER, Law, ThinRule
from hvmap.laws.names import OWN
from hvmap.laws.published import PUBLISHED
from hvmap.laws.regression import Method, Model, regress
from hvmap.messages import option
from hvmap.type_aliases import Floats

# A polynomial extrapolates badly, so its range may exceed the data by only this share of their span.
OVERHANG = 0.1


class FitError(HvmapError):
    """These data cannot give this law."""


@dataclass(frozen=True)
class LawRecipe:
    """The user's choice of a law between f0 and thickness, and of how to fit it."""

    name: str = QUADRATIC
    method: Method = "least-squares"
    range_m: tuple[float, float] | None = None
    thin_rule: ThinRule | None = None
    thickness_on_f0: bool = False
    misfit: Literal["log", "linear"] = "log"
    coefficients: tuple[float, float] | None = None
    """Of the user's own h = A f0^B."""


def fit_law(
    recipe: LawRecipe,
    thickness_m: Floats,
    f0_hz: Floats,
    weights: Floats | None = None,
    f0_std_hz: Floats | None = None,
) -> Law:
    """The named law, fitted unless it is a published one, with the scatter that these data show."""
    if recipe.name in PUBLISHED:
        return PUBLISHED[recipe.name].measured_against(thickness_m, f0_hz, weights)
    if recipe.name == OWN and recipe.coefficients:
        law = Law(OWN, THICKNESS_POWER, recipe.coefficients, (0, THICKEST_M), source="the user")
        return law.measured_against(thickness_m, f0_hz, weights)
    form = THICKNESS_POWER if recipe.name == POWER and recipe.thickness_on_f0 else recipe.name
    low_m, high_m = recipe.range_m or (0.0, np.inf)
    inside = (thickness_m > 0) & (thickness_m >= low_m) & (thickness_m <= high_m)
    h, f = thickness_m[inside], f0_hz[inside]
    _check_enough(recipe, h, f if form == THICKNESS_POWER else h, len(FORMS[form].symbols))
    weight = np.ones(len(h)) if weights is None else weights[inside]
    std_ln = None if f0_std_hz is None else f0_std_hz[inside] / f
    fit = _fit_power if recipe.name == POWER else _fit_polynomial
    coefficients, covariance = fit(form, recipe, h, f, weight, std_ln)
    law = Law(
        recipe.name,
        form,
        tuple(coefficients.tolist()),
        _valid_range_m(recipe, h),
        recipe.thin_rule,
        covariance=covariance,
    )
    _check_usable(law)
    return law.measured_against(thickness_m, f0_hz, weights)


def _check_enough(recipe: LawRecipe, thickness_m: Floats, predictor: Floats, coefficients: int) -> None:
    within = f" within {option('fit_range', *map(float, recipe.range_m))}" if recipe.range_m else ""
    remedy = f"Add data{', widen the range' if within else ''} or name a published law with {option('law')}."
    if len(thickness_m) <= coefficients:
        raise FitError(
            f"too few stations for the fit: the {recipe.name} law needs at least {coefficients + 1} with "
            f"both f0 and a thickness{within}, and has {len(thickness_m)}. {remedy}"
        )
    distinct = len(np.unique(np.round(np.log(predictor), 4)))
    if distinct < coefficients:
        quantity = "thickness" if predictor is thickness_m else "f0"
        raise FitError(
            f"the {recipe.name} law needs at least {coefficients} different values of {quantity}, and the "
            f"{count_of(len(thickness_m), 'station')}{within} have {distinct}. {remedy}"
        )


def _check_usable(law: Law) -> None:
    with np.errstate(all="ignore"):
        f0_hz = law.f0_hz(np.linspace(*law.range_m, 200))
    if not (np.isfinite(f0_hz) & (f0_hz > 0)).all():
        raise FitError(
            f"the fitted law {law.equation} gives no positive f0 in part of "
            f"{law.range_m[0]:g}-{law.range_m[1]:g} m. Narrow {option('fit_range')}, or choose another "
            f"{option('law')}."
        )


def _valid_range_m(recipe: LawRecipe, thickness_m: Floats) -> tuple[float, float]:
    least_m, most_m = float(thickness_m.min()), float(thickness_m.max())
    if recipe.range_m is None:
        return least_m, most_m
    low_m, high_m = recipe.range_m
    slack_m = np.inf if recipe.name == POWER else OVERHANG * (most_m - least_m)
    return (
        low_m if least_m - low_m <= slack_m else least_m,
        high_m if high_m - most_m <= slack_m else most_m,
    )


def _linear(design: Floats) -> Model:
    return lambda coefficients: (design @ coefficients, design)


def _fit_polynomial(
    form: str, recipe: LawRecipe, h: Floats, f: Floats, weights: Floats, std_ln: Floats | None
) -> tuple[Floats, Floats]:
    observed = np.log(f) if form == QUADRATIC else 1 / f if form == LINEAR_PERIOD else 4 * h * f
    if std_ln is not None:
        weights = weights / (std_ln if form == QUADRATIC else std_ln * observed) ** 2
    design = np.vander(h, len(FORMS[form].symbols))
    return regress(_linear(design), observed, weights, np.zeros(design.shape[1]), recipe.method)


def _fit_power(
    form: str, recipe: LawRecipe, h: Floats, f: Floats, weights: Floats, std_ln: Floats | None
) -> tuple[Floats, Floats]:
    predictor, observed = (f, h) if form == THICKNESS_POWER else (h, f)
    design = np.column_stack([np.ones(len(h)), np.log(predictor)])
    weights = weights if std_ln is None else weights / std_ln**2
    logs, covariance = regress(_linear(design), np.log(observed), weights, np.zeros(2), recipe.method)
    if recipe.misfit == "linear":

        def model(logs: Floats) -> tuple[Floats, Floats]:
            predicted = np.exp(design @ logs)
            return predicted, predicted[:, None] * design

        weights = weights if std_ln is None else weights / observed**2
        logs, covariance = regress(model, observed, weights, logs, recipe.method)
    # The derivatives of (a, b) by (ln a, b) carry the covariance over to a.
    derivatives = np.array([np.exp(logs[0]), 1.0])
    return np.array([derivatives[0], logs[1]]), covariance * np.outer(derivatives, derivatives)


def as_thickness_law(law: Law) -> Law:
    """f0 = a h^b written as h = a f0^b, as borehole calibrations are quoted. Others are unchanged."""
    if law.form != POWER or law.covariance is None:
        return law
    a, b = law.coefficients
    factor = a ** (-1 / b)
    jacobian = np.array([[-factor / (a * b), factor * np.log(a) / b**2], [0, -1 / b**2]])
    covariance = jacobian @ law.covariance @ jacobian.T
    return replace(law, form=THICKNESS_POWER, coefficients=(factor, 1 / b), covariance=covariance)
