"""A law between resonance frequency and sediment thickness, with its range and its errors."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from hvmap.laws.scatter import Scatter, measure_scatter
from hvmap.type_aliases import Booleans, Floats

# Thinner sediment is evaluated as this thin, where f0 is still finite.
THINNEST_M, THICKEST_M = 0.01, 30_000.0
# Rasters hold 32-bit numbers, so a cell at the limit of a range may miss it by this share.
RANGE_TOLERANCE = 1e-6
# A standard deviation in ln units that stands for "unknown". It caps the error of extrapolation.
UNKNOWN_LN = 1.0


@dataclass(frozen=True)
class Form:
    """A shape that a law between frequency f0 (Hz) and thickness h (m) can take."""

    name: str
    equation: str
    symbols: str
    frequency_hz: Callable[[Floats, Floats], Floats]
    """Of the coefficients, in the order of `symbols`, and of thickness."""


QUADRATIC, POWER, LINEAR_PERIOD, LINEAR_VS = "quadratic", "power", "linear-period", "linear-vs"
THICKNESS_POWER = "thickness-power"

FORMS = {
    QUADRATIC: Form(QUADRATIC, "ln f0 = {a} h^2 + {b} h + {c}", "abc", lambda c, h: np.exp(np.polyval(c, h))),
    POWER: Form(POWER, "f0 = {a} h^{b}", "ab", lambda c, h: c[0] * h ** c[1]),
    THICKNESS_POWER: Form(POWER, "h = {a} f0^{b}", "ab", lambda c, h: (h / c[0]) ** (1 / c[1])),
    LINEAR_PERIOD: Form(LINEAR_PERIOD, "1 / f0 = {a} h + {b}", "ab", lambda c, h: 1 / np.polyval(c, h)),
    LINEAR_VS: Form(LINEAR_VS, "4 h f0 = {a} h + {b}", "ab", lambda c, h: np.polyval(c, h) / (4 * h)),
    "power-offset": Form("power-offset", "f0 = {a} h^{b} + {c}", "abc", lambda c, h: c[0] * h ** c[1] + c[2]),
    "quadratic-period": Form(
        "quadratic-period", "1 / f0 = {a} h^2 + {b} h + {c}", "abc", lambda c, h: 1 / np.polyval(c, h)
    ),
}


class ThinRule(NamedTuple):
    """Vs is `vs_m_s` up to `thickness_m`, then runs straight to the law's value at the foot of its range."""

    thickness_m: float
    vs_m_s: float


@dataclass(frozen=True)
class Law:
    """A relation between resonance frequency and sediment thickness, with its range and its errors."""

    name: str
    form: str
    coefficients: tuple[float, ...]
    range_m: tuple[float, float]
    thin_rule: ThinRule | None = None
    source: str = ""
    """The publication; empty for a law fitted here."""
    peak: str = "f0"
    covariance: Floats | None = None
    scatter: Scatter = Scatter()  # noqa: RUF009  (frozen)

    @property
    def equation(self) -> str:
        form = FORMS[self.form]
        values = {
            symbol: f"{value:.6g}" for symbol, value in zip(form.symbols, self.coefficients, strict=True)
        }
        return form.equation.format(**values).replace("+ -", "- ").replace("f0", self.peak)

    def below(self, thickness_m: Floats) -> Booleans:
        return thickness_m < self.range_m[0] * (1 - RANGE_TOLERANCE)

    def above(self, thickness_m: Floats) -> Booleans:
        return thickness_m > self.range_m[1] * (1 + RANGE_TOLERANCE)

    def covers(self, thickness_m: Floats) -> Booleans:
        return (thickness_m > 0) & ~self.below(thickness_m) & ~self.above(thickness_m)

    def held_m(self, thickness_m: Floats) -> Floats:
        """The nearest thickness at which the formula may be evaluated."""
        return np.clip(thickness_m, max(self.range_m[0], THINNEST_M), self.range_m[1])

    def law_share(self, thickness_m: Floats) -> Floats:
        """1 where the law rules, falling to 0 where the thin-sediment rule takes over."""
        if self.thin_rule is None or self.thin_rule.thickness_m >= self.range_m[0]:
            return np.ones_like(thickness_m)
        return np.interp(thickness_m, [self.thin_rule.thickness_m, self.range_m[0]], [0.0, 1.0])

    def vs_m_s(self, thickness_m: Floats) -> Floats:
        """4 h f0. Outside the range it is held at the end value, or follows the thin-sediment rule."""
        held_m = self.held_m(thickness_m)
        vs_m_s = 4 * held_m * FORMS[self.form].frequency_hz(np.array(self.coefficients), held_m)
        if self.thin_rule is None:
            return vs_m_s
        return self.thin_rule.vs_m_s + self.law_share(thickness_m) * (vs_m_s - self.thin_rule.vs_m_s)

    def f0_hz(self, thickness_m: Floats) -> Floats:
        return self.vs_m_s(thickness_m) / (4 * np.maximum(thickness_m, THINNEST_M))

    def exponent(self, thickness_m: Floats) -> Floats:
        """d ln f0 / d ln h, which carries an error in thickness into f0."""
        step = 1e-4
        return np.log(self.f0_hz(thickness_m * (1 + step)) / self.f0_hz(thickness_m * (1 - step))) / (
            2 * step
        )

    def thickness_m(self, f0_hz: Floats) -> Floats:
        """The inverse. Where a law turns, it gives the thinnest sediment that has this frequency."""
        knots_m = [*self.held_m(np.array(self.range_m)), *(self.thin_rule or ())[:1]]
        table_m = np.union1d(np.geomspace(THINNEST_M, THICKEST_M, 6000), knots_m)
        falling = np.minimum.accumulate(np.log(self.f0_hz(table_m)))
        return np.exp(np.interp(-np.log(f0_hz), -falling, np.log(table_m)))

    def turning_point_m(self) -> float | None:
        """Where, within its range, f0 first rises with thickness, which no real basin does."""
        table_m = self.held_m(np.linspace(*self.range_m, 500))
        rising = np.flatnonzero(np.diff(self.f0_hz(table_m)) > 0)
        return float(table_m[rising[0]]) if len(rising) else None

    def residual_ln(self, thickness_m: Floats, f0_hz: Floats) -> Floats:
        return np.log(f0_hz / self.f0_hz(thickness_m))

    def shape_variance_ln(self, thickness_m: Floats) -> Floats:
        """Of ln f0, from the errors of the coefficients and from holding Vs outside the range."""
        held_m = self.held_m(thickness_m)
        variance = (
            np.minimum(self.scatter.growth_outside * self._distance_outside(thickness_m), UNKNOWN_LN) ** 2
        )
        if self.covariance is None:
            return variance
        formula, centre = FORMS[self.form].frequency_hz, np.array(self.coefficients)
        variances, axes = np.linalg.eigh(self._correlation())
        steps = 1e-4 * self.standard_errors() * (axes * np.sqrt(np.maximum(variances, 0))).T
        frequency_hz = formula(centre, held_m)
        return variance + sum(
            (np.log(formula(centre + step, held_m) / frequency_hz) / 1e-4) ** 2 for step in steps
        )

    def std_ln(self, thickness_m: Floats) -> Floats:
        """Of ln f0 at a new station whose thickness is known."""
        return np.sqrt(self.scatter.std_ln(thickness_m) ** 2 + self.shape_variance_ln(thickness_m))

    def standard_errors(self) -> Floats:
        return (
            np.full(len(self.coefficients), np.nan)
            if self.covariance is None
            else self.covariance.diagonal() ** 0.5
        )

    def measured_against(self, thickness_m: Floats, f0_hz: Floats, weights: Floats | None = None) -> Self:
        """The same law with the scatter that these stations show, inside its range and outside."""
        known = thickness_m > 0
        weights = np.ones(len(f0_hz)) if weights is None else weights
        scatter = measure_scatter(
            thickness_m[known],
            self.residual_ln(thickness_m[known], f0_hz[known]),
            weights[known],
            np.where(self.covers(thickness_m), 0, self._distance_outside(thickness_m))[known],
            fitted=0 if self.source else len(self.coefficients),
        )
        return replace(self, scatter=scatter)

    def describe(self) -> dict[str, Any]:
        form, scatter = FORMS[self.form], self.scatter
        # The misfit is that of the quantity on the left of the equation.
        to_left_side = abs(self.coefficients[1]) if self.form == THICKNESS_POWER else 1.0
        return {
            "name": self.name,
            "form": form.name,
            "formula": form.equation.format(**{symbol: symbol for symbol in form.symbols}).replace(
                "f0", self.peak
            ),
            "equation": self.equation,
            "coefficients": self.coefficients,
            "standard_errors": None if self.covariance is None else self.standard_errors(),
            "range_m": self.range_m,
            "thin_rule": self.thin_rule and self.thin_rule._asdict(),
            "source": self.source or None,
            "n": scatter.count,
            "rms_ln": scatter.rms_ln * to_left_side,
            "rms_ln_f0": scatter.rms_ln,
            "bias_ln_f0": scatter.bias_ln,
        }

    def _distance_outside(self, thickness_m: Floats) -> Floats:
        return np.abs(np.log(np.maximum(thickness_m, THINNEST_M) / self.held_m(thickness_m)))

    def _correlation(self) -> Floats:
        errors = np.maximum(self.standard_errors(), np.finfo(float).tiny ** 0.5)
        return np.asarray(self.covariance) / np.outer(errors, errors)
