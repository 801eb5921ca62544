"""From a site's table of segments to its days, its intervals and its tests."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hvmap.monitor.science import stability
from hvmap.monitor.science.history import SUFFIXES
from hvmap.monitor.science.schedule import DAY_S, is_daytime
from hvmap.monitor.science.segment import AVERAGES
from hvmap.monitor.science.stability import Contrast, Interval
from hvmap.monitor.science.tracking import PEAKS

CONFIDENCES = (0.95, 0.99)
# A peak whose days scatter more than this, or that many days lack, is not called stable.
_MOST_SCATTER = 0.05
_LEAST_SEEN = 0.75


@dataclass(frozen=True)
class SiteVerdict:
    days: pd.DataFrame
    """By day number, the first day to the last. A day's value is the median of its segments'."""
    intervals: pd.DataFrame
    stability: str
    drift: dict[str, Contrast]
    day_night: dict[str, dict[str, float]]
    overtone: dict[str, Any] | None

    @property
    def ordinary(self) -> pd.DataFrame:
        return self.days[self.days.flag == ""]

    @property
    def odd_dates(self) -> list[str]:
        return dates_of(self.days.index[self.days.flag == "odd"])


def dates_of(day_numbers: pd.Index) -> list[str]:
    return np.datetime_as_string(day_numbers.to_numpy().astype("datetime64[D]")).tolist()


def judge(segments: pd.DataFrame, thickness_m: float | None, vs_m_s: float | None) -> SiteVerdict:
    """`segments` has `clock_s` and at least one f0. Odd days are flagged, and left out of all else."""
    peaks = [peak for peak in PEAKS if f"{peak}_hz" in segments and segments[f"{peak}_hz"].notna().any()]
    daytime = is_daytime(segments.clock_s)
    days, night, day = (_daily(part, peaks) for part in (segments, segments[~daytime], segments[daytime]))
    days = days.reindex(range(days.index[0], days.index[-1] + 1))
    days["segments"] = days.segments.fillna(0).astype(int)
    odd = stability.odd_days(days.f0_hz, days.segments)
    days["flag"] = np.select([days.segments == 0, days.f0_hz.isna(), odd], ["no data", "no peak", "odd"], "")
    for peak in peaks:
        days[f"{peak}_night_hz"], days[f"{peak}_day_hz"] = night[f"{peak}_hz"], day[f"{peak}_hz"]
    ordinary = days[days.flag == ""]
    parts = {"all": ordinary, "night": night.reindex(ordinary.index), "day": day.reindex(ordinary.index)}
    intervals = pd.DataFrame(
        [
            {"peak": peak, "average": average, "hours": hours, **row}
            for peak in peaks
            for average, suffix in zip(AVERAGES, SUFFIXES, strict=True)
            for hours, part in parts.items()
            for row in _intervals(part[f"{peak}{suffix}_hz"], part[f"{peak}{suffix}_width_hz"])
        ]
    )
    drift = {peak: stability.drift(ordinary[f"{peak}_hz"], CONFIDENCES[0]) for peak in peaks}
    day_night = {peak: _day_night(ordinary[f"{peak}_day_hz"], ordinary[f"{peak}_night_hz"]) for peak in peaks}
    both = "f1" in peaks and ordinary.f1_hz.notna().any()
    overtone = _overtone(ordinary, thickness_m, vs_m_s) if both else None
    return SiteVerdict(days, intervals, _stability(days, drift["f0"]), drift, day_night, overtone)


def _daily(segments: pd.DataFrame, peaks: list[str]) -> pd.DataFrame:
    names = [f"{peak}{suffix}{kind}_hz" for peak in peaks for suffix in SUFFIXES for kind in ("", "_width")]
    day_number = segments.clock_s // DAY_S
    days = segments[[*names, "f0_power_ratio"]].groupby(day_number).median().astype(float)
    days.insert(0, "segments", (segments.stations > 0).groupby(day_number).sum())
    return days


def _thesis(daily: pd.Series, widths: pd.Series, confidence: float) -> Interval:
    return stability.thesis_interval(daily.mean(), widths.max(), daily.count(), confidence)


def _intervals(daily: pd.Series, widths: pd.Series) -> list[dict[str, float]]:
    return [
        {
            "days": daily.count(),
            "mean_hz": daily.mean(),
            "daily_std_hz": daily.std(),
            "largest_width_hz": widths.max(),
            "confidence": confidence,
            "thesis_half_width_hz": _thesis(daily, widths, confidence).half_width,
            "correlated_half_width_hz": _about_mean(daily, confidence).half_width,
        }
        for confidence in CONFIDENCES
        if daily.count()
    ]


def _about_mean(daily: pd.Series, confidence: float) -> Contrast:
    """The plain mean, with an interval wide enough to hold that of the mean of correlated days."""
    best = stability.correlated_mean(daily, confidence)
    return best._replace(value=daily.mean(), half_width=best.half_width + abs(best.value - daily.mean()))


def _day_night(day: pd.Series, night: pd.Series) -> dict[str, float]:
    difference = _about_mean(day - night, CONFIDENCES[0])
    both = (day - night).notna()
    enough = difference.days >= stability.LEAST_DAYS_FOR_INTERVAL
    varied = enough and min(day[both].std(), night[both].std()) > 0
    return {
        "days": difference.days,
        "r": day.corr(night) if varied else math.nan,
        "difference_hz": difference.value,
        "half_width_hz": difference.half_width,
        "p_value": difference.p_value,
    }


def _overtone(days: pd.DataFrame, thickness_m: float | None, vs_m_s: float | None) -> dict[str, Any]:
    confidence = CONFIDENCES[1]
    f0, f1 = (_thesis(days[f"{peak}_hz"], days[f"{peak}_width_hz"], confidence) for peak in PEAKS)
    difference = _about_mean(days.f1_hz - 3 * days.f0_hz, confidence)
    # Without both a thickness and a velocity, f0 is taken for the resonance of vertical waves.
    vertical_f0_hz = vs_m_s / (4 * thickness_m) if vs_m_s and thickness_m else f0.centre
    vs_m_s = vs_m_s or (4 * thickness_m * f0.centre if thickness_m else None)
    ratio = stability.phase_velocity_ratio(f1.centre, vertical_f0_hz)
    if ratio is None:
        velocity = (
            f"no real root: f1 is below 3 Vs / 4h = {3 * vertical_f0_hz:.4g} Hz, the least that SH waves "
            "in a uniform layer can give"
        )
    else:
        velocity = f"{ratio * vs_m_s:,.0f} m/s" if vs_m_s else f"{ratio:.3g} times the sediment's Vs"
    return {
        "f1_over_f0": f1.centre / f0.centre,
        "confidence": confidence,
        "rejected_by_thesis_test": stability.overtone_is_rejected(f0, f1),
        "rejected_with_correlation": (
            None if math.isnan(difference.half_width) else abs(difference.value) > difference.half_width
        ),
        "difference_hz": difference.value,
        "half_width_hz": difference.half_width,
        "phase_velocity": velocity,
        "phase_velocity_m_s": ratio * vs_m_s if ratio and vs_m_s else None,
    }


def _stability(days: pd.DataFrame, drift: Contrast) -> str:
    if math.isnan(drift.value):
        return "too short"
    if stability.is_drifting(drift):
        return "drifting"
    ordinary = days.f0_hz[days.flag == ""]
    steady = ordinary.std() <= _MOST_SCATTER * ordinary.mean()
    return "stable" if steady and len(ordinary) >= _LEAST_SEEN * (days.segments > 0).sum() else "unsteady"
