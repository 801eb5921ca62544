"""The mean and the trend of a daily series whose days resemble their neighbours.

The series is a line plus white noise plus a first-order autoregression. A month cannot fix the
correlation well, so the estimate is averaged over all correlations, each weighted by its restricted
likelihood; the result is a mixture of Student distributions. Missing days need no filling.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtr

from hvmap.type_aliases import Floats

# The grids of the correlation between successive days, and of the share of the variance that has it.
_CORRELATIONS = np.array([0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 0.995])
_SHARES = np.array([0.0, 0.25, 0.5, 0.75, 0.9, 1.0])


@dataclass(frozen=True)
class StudentMixture:
    """A quantity known as a mixture of Student distributions."""

    centres: Floats
    scales: Floats
    weights: Floats
    freedom: int

    @property
    def value(self) -> float:
        return float(self.weights @ self.centres)

    def _below(self, value: float) -> float:
        return float(self.weights @ stdtr(self.freedom, (value - self.centres) / self.scales))

    def p_value(self) -> float:
        """Two-sided, of the hypothesis that the quantity is zero."""
        below = self._below(0.0)
        return max(2 * min(below, 1 - below), 0.0)

    def half_width(self, confidence: float) -> float:
        """Of the interval about `value` that holds the quantity with this probability."""
        centre, reach = self.value, np.ptp(self.centres) + self.scales.max() * 10 / (1 - confidence)
        return brentq(
            lambda half: self._below(centre + half) - self._below(centre - half) - confidence, 0, reach
        )


def serial_mean(day: Floats, values: Floats) -> StudentMixture:
    """The mean of three or more values on ascending days."""
    return _last_coefficient(day, values, np.ones((len(day), 1)))


def serial_change(day: Floats, values: Floats) -> StudentMixture:
    """The change along a straight line from the first day to the last, of four or more values."""
    ramp = (day - day.mean()) / np.ptp(day)
    return _last_coefficient(day, values, np.column_stack([np.ones(len(day)), ramp]))


def _last_coefficient(day: Floats, values: Floats, design: Floats) -> StudentMixture:
    correlation, share = (grid.ravel() for grid in np.meshgrid(_CORRELATIONS, _SHARES))
    offset = values.mean()
    products, ln_determinant = _whitened(day, np.column_stack([design, values - offset]), correlation, share)
    inverse = np.linalg.inv(products[:, :-1, :-1])
    coefficients = np.einsum("kij,kj->ki", inverse, products[:, :-1, -1])
    squares = products[:, -1, -1] - np.einsum("ki,ki->k", coefficients, products[:, :-1, -1])
    squares = np.maximum(squares, 1e-18)
    freedom = len(day) - design.shape[1]
    ln_weights = 0.5 * (np.linalg.slogdet(inverse)[1] - ln_determinant - freedom * np.log(squares))
    # A uniform prior on the correlation: each grid point is weighted by its spacing.
    weights = np.exp(ln_weights - ln_weights.max()) * np.tile(np.gradient(_CORRELATIONS), len(_SHARES))
    centres = coefficients[:, -1] + (offset if design.shape[1] == 1 else 0)
    scales = np.sqrt(inverse[:, -1, -1] * squares / freedom)
    return StudentMixture(centres, scales, weights / weights.sum(), freedom)


def _whitened(day: Floats, columns: Floats, correlation: Floats, share: Floats) -> tuple[Floats, Floats]:
    """For each model, `columns.T @ inverse(covariance) @ columns` and ln det, by a Kalman filter."""
    width = columns.shape[1]
    state, variance = np.zeros((len(share), width)), share
    products, ln_determinant = np.zeros((len(share), width, width)), np.zeros(len(share))
    for step, row in zip(np.diff(day, prepend=-np.inf), columns, strict=True):
        memory = correlation**step
        state *= memory[:, None]
        variance = memory**2 * variance + (1 - memory**2) * share
        innovation, total = row - state, variance + 1 - share
        products += innovation[:, :, None] * innovation[:, None, :] / total[:, None, None]
        ln_determinant += np.log(total)
        state += (variance / total)[:, None] * innovation
        variance = variance * (1 - share) / total
    return products, ln_determinant
