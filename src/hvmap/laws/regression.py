"""Least squares, least absolute residuals and bisquare regression, with the errors of the coefficients."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from hvmap.type_aliases import Floats
from hvmap.uncertainty import MAD_TO_STD

Method = Literal["least-squares", "least-absolute", "bisquare"]
Model = Callable[[Floats], tuple[Floats, Floats]]
"""From coefficients to the predicted values and their Jacobian."""

BISQUARE_WIDTH = 4.685
# Variance of each estimator over that of least squares, for normal errors.
INEFFICIENCY = {"least-squares": 1.0, "least-absolute": np.pi / 2, "bisquare": 1 / 0.95}


def regress(
    model: Model, observed: Floats, weights: Floats, start: Floats, method: Method
) -> tuple[Floats, Floats]:
    """The coefficients and their covariance, by reweighted Gauss-Newton steps."""
    root = np.sqrt(weights / weights.mean())
    coefficients = _iterate(model, observed, root, start, np.ones_like)
    if method != "least-squares":
        residual = root * (observed - model(coefficients)[0])
        least = 1e-7 * float(np.abs(residual).mean()) + 1e-150
        coefficients = _iterate(
            model, observed, root, coefficients, lambda r: root / np.maximum(abs(r), least)
        )
    if method == "bisquare":
        # Bisquare can settle on outliers, so it starts from the least-absolute fit and keeps that scale.
        width = BISQUARE_WIDTH * _robust_std(root * (observed - model(coefficients)[0]), len(start)) + least
        coefficients = _iterate(
            model, observed, root, coefficients, lambda r: np.maximum(1 - (r / width) ** 2, 0) ** 2
        )
    predicted, jacobian = model(coefficients)
    residual, count = root * (observed - predicted), len(observed)
    if method == "least-squares":
        variance = residual @ residual / (count - len(start))
    else:
        variance = _robust_std(residual, len(start)) ** 2
    scale = np.linalg.norm(jacobian, axis=0)
    inverse = np.linalg.pinv(root[:, None] * jacobian / scale) / scale[:, None]
    return coefficients, INEFFICIENCY[method] * variance * inverse @ inverse.T


def _robust_std(residual: Floats, fitted: int) -> float:
    # A least-absolute fit passes through as many points as it has coefficients.
    return MAD_TO_STD * float(np.median(np.sort(np.abs(residual))[fitted:]))


def _iterate(
    model: Model, observed: Floats, root: Floats, coefficients: Floats, reweight: Callable[[Floats], Floats]
) -> Floats:
    for _ in range(1000):
        predicted, jacobian = model(coefficients)
        residual = observed - predicted
        row = root * np.sqrt(reweight(root * residual))
        scale = np.linalg.norm(jacobian, axis=0)
        step = np.linalg.lstsq(row[:, None] * jacobian / scale, row * residual)[0] / scale
        for _ in range(30):
            with np.errstate(over="ignore", invalid="ignore"):
                if np.linalg.norm(row * (observed - model(coefficients + step)[0])) <= np.linalg.norm(
                    row * residual
                ):
                    break
            step = step / 2
        coefficients = coefficients + step
        if np.linalg.norm(jacobian @ step) <= 1e-9 * np.linalg.norm(predicted):
            break
    return coefficients
