"""Which segments of a record to use: chosen hours on the local clock, where there are data."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from hvmap.recordings.tracks import Span, merge_spans
from hvmap.type_aliases import Floats

HOUR_S = 3600
DAY_S = 86400
DAYTIME_HOURS = (7, 19)
LEAST_COVERAGE = 0.5


def plan_segments(
    spans: Sequence[Span], zone: ZoneInfo, hours: Sequence[int], segment_s: int
) -> pd.DataFrame:
    """The segments that the spans at least half fill: `start_s` in UTC, and `clock_s` on the local clock.

    With no `hours`, all are taken. A chosen hour is missing on the day that the clock skips it, and is
    taken once on the day that the clock repeats it.
    """
    spans = merge_spans(spans)
    dates = sorted({day for span in spans for day in _local_dates(span, zone)})
    starts = [start for day in dates for start in _hour_starts(day, zone, hours)]
    hourly = np.array(sorted(starts), np.int64).reshape(-1, 1, 2)
    start_s, clock_s = (hourly + np.arange(0, HOUR_S, segment_s)[:, None]).reshape(-1, 2).T
    covered = _seconds_before(spans, start_s + segment_s) - _seconds_before(spans, start_s)
    wanted = covered >= LEAST_COVERAGE * segment_s
    return pd.DataFrame({"start_s": start_s[wanted], "clock_s": clock_s[wanted]})


def is_daytime(clock_s: pd.Series) -> pd.Series:
    return (clock_s % DAY_S // HOUR_S).between(*DAYTIME_HOURS, inclusive="left")


def _local_dates(span: Span, zone: ZoneInfo) -> list[date]:
    first, last = (datetime.fromtimestamp(moment, zone).date() for moment in span)
    return [first + timedelta(days) for days in range((last - first).days + 1)]


def _hour_starts(day: date, zone: ZoneInfo, hours: Sequence[int]) -> set[tuple[int, int]]:
    starts = set()
    for hour in hours or range(24):
        for fold in (0,) if hours else (0, 1):
            local = datetime.combine(day, time(hour, fold=fold), zone)
            start_s, offset = round(local.timestamp()), local.utcoffset() or timedelta()
            if datetime.fromtimestamp(start_s, zone).utcoffset() == offset:
                starts.add((start_s, start_s + round(offset.total_seconds())))
    return starts


def _seconds_before(spans: list[Span], moments_s: Floats) -> Floats:
    edges_s = np.array(spans, float)
    ends = np.cumsum(edges_s[:, 1] - edges_s[:, 0])
    return np.interp(moments_s, edges_s.ravel(), np.column_stack([np.r_[0, ends[:-1]], ends]).ravel())
