"""picks.csv: what the user decided about each station, as review.html saves it."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from hvmap.errors import HvmapError
from hvmap.survey.tables import read_table
from hvmap.survey.units import FREQUENCY

_WINDOWS = ("rejected", "restored")
_SPAN = re.compile(r"(\d+(?:\.\d+)?)\s*(?:-|to)\s*(\d+(?:\.\d+)?)")


class Pick(NamedTuple):
    """The user's decisions about one station on the review page: a row of picks.csv."""

    bounds_hz: tuple[float, float] | None = None
    rejected: bool = False
    accepted_hz: float | None = None
    """The f0 that the user looked at and found right."""
    windows_s: tuple[tuple[float, float], ...] = ()
    restored_s: tuple[tuple[float, float], ...] = ()
    """The rejected and the restored windows, each from and to a time after the record's start."""
    f0_hz: float | None = None


def read_picks(path: Path) -> dict[str, Pick]:
    """By station. A row without bounds or an f0 leaves the automatic pick as it is."""
    known = ("station", "low", "high", "rejected", "accepted", "rejected_windows", "restored_windows", "f0")
    table = read_table(path, known=known)
    station = table.find("the station", ["station"], required=True)
    rejected = table.find("the rejection", ["rejected", "reject"])
    accepted = table.find("the accepted f0", ["accepted_hz"])
    picked = table.find("the picked f0", ["f0"])
    windows = [table.find(f"the {how} windows", [f"{how}_windows"]) for how in _WINDOWS]
    has_decisions = any((rejected, accepted, picked, *windows))
    low = table.find("the lower bound", ["low", "fmin"], required=not has_decisions)
    high = table.find("the upper bound", ["high", "fmax"], required=low is not None)
    lows, highs, accepted_hz, picked_hz = (
        table.numbers(header, FREQUENCY).tolist() for header in (low, high, accepted, picked)
    )
    words, flags = table.text(rejected), table.flags(rejected)
    times = [table.text(header) for header in windows]
    picks: dict[str, Pick] = {}
    for index, name in enumerate(table.text(station)):
        bounds_hz, f0_hz = (lows[index], highs[index]), _positive(picked_hz[index])
        is_blank, spans = all(map(math.isnan, bounds_hz)), [_spans(column[index]) for column in times]
        is_within_bounds = f0_hz and (is_blank or lows[index] <= f0_hz <= highs[index])
        if not (is_blank or 0 < bounds_hz[0] < bounds_hz[1] < math.inf):
            problem = "the bounds must be two positive frequencies, the lower one first, or both empty"
        elif not (is_within_bounds or math.isnan(picked_hz[index])):
            problem = "f0_hz must be a positive frequency between the bounds, or empty"
        elif flags[index] is None and words[index]:
            problem = f"'rejected' must be true or false, not {words[index]!r}"
        elif None in spans:
            how, text = _WINDOWS[spans.index(None)], times[spans.index(None)][index]
            problem = f"the {how} windows must be seconds such as '60-120 300-360', not {text!r}"
        elif name in picks or not name:
            problem = f"{name} has an earlier row; keep one of them" if name else "the station has no name"
        else:
            bounds, accepted_f0_hz = None if is_blank else bounds_hz, _positive(accepted_hz[index])
            picks[name] = Pick(
                bounds, bool(flags[index]), accepted_f0_hz, spans[0] or (), spans[1] or (), f0_hz
            )
            continue
        raise HvmapError(f"{table.origin(index)}: {problem}.")
    return picks


def _positive(value: float) -> float | None:
    return value if 0 < value < math.inf else None


def _spans(text: str) -> tuple[tuple[float, float], ...] | None:
    spans = tuple((float(start), float(end)) for start, end in _SPAN.findall(text))
    is_sound = not _SPAN.sub("", text).strip(" ;") and all(start < end for start, end in spans)
    return spans if is_sound else None
