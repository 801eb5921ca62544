"""Shahjouei's (2015) tests of a peak's stability, and flags for drift and for odd days.

A daily series is a pandas Series of frequencies, indexed by day number, with NaN for no value.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from hvmap.monitor.science.serial import serial_change, serial_mean
from hvmap.type_aliases import Floats

LEAST_DAYS_FOR_INTERVAL = 3
LEAST_DAYS_FOR_FLAGS = 7
# A change is flagged if it is significant at this level over the whole record, and large enough to matter.
DRIFT_RISK = 0.05
ODD_RISK = 0.01
LEAST_DRIFT = 0.015
LEAST_ODD = 0.02
_NEIGHBOURS = 5


class Interval(NamedTuple):
    centre: float
    half_width: float


class Contrast(NamedTuple):
    """A difference, its interval with days correlated, and the p-value of its being zero."""

    value: float = math.nan
    half_width: float = math.nan
    p_value: float = math.nan
    days: int = 0


def thesis_interval(mean_hz: float, sigma_hz: float, days: int, confidence: float) -> Interval:
    """Equation 4-7, in which sigma is the largest width of a day's peak and days are independent."""
    return Interval(mean_hz, float(ndtri(0.5 + confidence / 2)) * sigma_hz / math.sqrt(days))


def overtone_is_rejected(f0: Interval, f1: Interval) -> bool:
    """The thesis's test of f1 = 3 f0 (equations 4-8 to 4-10)."""
    return abs(f1.centre - 3 * f0.centre) > f1.half_width + 3 * f0.half_width


def phase_velocity_ratio(f1_hz: float, vertical_f0_hz: float) -> float | None:
    """Phase velocity over Vs, from equation 4-1 with n = 3; None if it has no real root.

    `vertical_f0_hz` is Vs / 4h. Oblique waves can only raise f1 above three times that.
    """
    squared = 1 - (3 * vertical_f0_hz / f1_hz) ** 2
    return squared**-0.5 if squared > 0 else None


def correlated_mean(daily: pd.Series, confidence: float) -> Contrast:
    """The mean of a daily series, with an interval from its own scatter and its memory."""
    day, values = _known(daily)
    if len(day) < LEAST_DAYS_FOR_INTERVAL:
        return Contrast(float(values.mean()) if len(day) else math.nan, days=len(day))
    estimate = serial_mean(day, values)
    return Contrast(estimate.value, estimate.half_width(confidence), estimate.p_value(), len(day))


def drift(daily: pd.Series, confidence: float) -> Contrast:
    """The change of ln frequency from the first day to the last: 0.03 is 3 %."""
    day, values = _known(daily)
    if len(day) < LEAST_DAYS_FOR_FLAGS:
        return Contrast(days=len(day))
    estimate = serial_change(day, np.log(values))
    return Contrast(estimate.value, estimate.half_width(confidence), estimate.p_value(), len(day))


def is_drifting(change: Contrast) -> bool:
    return change.p_value < DRIFT_RISK and abs(change.value) >= LEAST_DRIFT


def odd_days(daily: pd.Series, segments: pd.Series) -> pd.Series:
    """Which days stand apart from their neighbours. `segments` counts the values behind each day's."""
    odd = pd.Series(False, daily.index)
    known = daily.dropna()
    if len(known) < LEAST_DAYS_FOR_FLAGS:
        return odd
    day, values = _known(known)
    departure = _departures(day, np.log(values))
    # A day with few segments scatters more, so its limit is wider.
    counts = segments[known.index].to_numpy(float)
    scaled = np.abs(departure) * np.sqrt(np.minimum(counts / np.median(counts), 1))
    sigma = np.median(scaled) / ndtri(0.75)
    # The median absolute deviation has an efficiency of 37 %, which sets the degrees of freedom.
    limit = -stdtrit(0.37 * len(day), ODD_RISK / 2 / len(day)) * sigma
    odd[known.index] = (scaled > limit) & (np.abs(departure) >= LEAST_ODD)
    return odd


def _departures(day: Floats, values: Floats) -> Floats:
    """Each value less the median of its nearest neighbours, once a robust line is taken off."""
    half = len(day) // 2
    slope = np.median((values[half:] - values[:-half]) / (day[half:] - day[:-half]))
    level = values - slope * day
    width = min(2 * _NEIGHBOURS + 1, len(day))
    firsts = np.clip(np.arange(len(day)) - _NEIGHBOURS, 0, len(day) - width)
    near = firsts[:, None] + np.arange(width)
    others = near[near != np.arange(len(day))[:, None]].reshape(len(day), -1)
    return level - np.median(level[others], axis=1)


def _known(daily: pd.Series) -> tuple[Floats, Floats]:
    known = daily.dropna()
    return known.index.to_numpy(float), known.to_numpy(float)
