"""A value with its error, and anything that gives one at any point."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from hvmap.type_aliases import Floats

Z_95 = 1.959964
# A normal distribution's standard deviation over its median absolute deviation.
MAD_TO_STD = 1.4826
GOLDEN_RATIO = (1 + 5**0.5) / 2


class Estimate(NamedTuple):
    mean: Floats
    std: Floats


class Surface(Protocol):
    def predict(self, xy: Floats) -> Estimate: ...


def robust_std(values: Floats) -> float:
    """From the median absolute deviation, which a few wild values do not move."""
    return float(MAD_TO_STD * np.median(np.abs(values - np.median(values))))


def small_sample_factor(degrees_of_freedom: float) -> float:
    """Widens a std estimated from few data, so that 1.96 of it still holds 95 %."""
    from scipy.special import stdtrit

    return float(stdtrit(max(degrees_of_freedom, 1), 0.975)) / Z_95


def as_factor(std_ln: float) -> str:
    """An error of a logarithm, worded to follow "within" or "by": "21 %", or "a factor of 2.2"."""
    factor = math.exp(std_ln)
    if round(factor, 2) < 1.5:
        return f"{100 * (factor - 1):.{0 if factor >= 1.02 else 1}f} %"
    return f"a factor of {factor:.{1 if factor < 9.95 else 0}f}"


def holds_too_few(coverage: float, count: int) -> bool:
    """Whether 95 % intervals held under 90 % of so many values, and fewer than chance explains."""
    from scipy.special import bdtr

    return coverage < 0.9 and bool(bdtr(round(coverage * count), count, 0.95) < 0.01)


def draws(mapped: Estimate, lognormal: bool, at_least: int = 2000) -> Floats:
    """A sample of the ground under some cells: each cell's predictive distribution, equally often.

    It is stratified and has no randomness, so few draws suffice and a rerun gives the same.
    """
    from scipy.special import ndtri

    is_known = np.isfinite(mapped.mean)
    value, std = mapped.mean[is_known].astype(float), np.nan_to_num(mapped.std[is_known])
    count = -(-at_least // max(len(value), 1))
    phase = (0.5 + GOLDEN_RATIO * np.arange(len(value))) % 1
    z = ndtri((np.arange(count)[:, None] + phase) / count)
    return (value * np.exp(z * std / value) if lognormal else value + z * std).ravel()
