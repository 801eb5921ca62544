"""picks.csv: the bounds of peaks and the rejected stations, as review.html saves them."""

import math
from pathlib import Path
from typing import NamedTuple

from hvmap.errors import HvmapError
from hvmap.survey.tables import read_table
from hvmap.survey.units import FREQUENCY


class Pick(NamedTuple):
    bounds_hz: tuple[float, float] | None = None
    rejected: bool = False


def read_picks(path: Path) -> dict[str, Pick]:
    """By station. A row without bounds leaves the automatic pick as it is."""
    table = read_table(path, known=("station", "low", "high", "rejected"))
    station = table.find("the station", ["station"], required=True)
    rejected = table.find("the rejection", ["rejected", "reject"], required=False)
    low = table.find("the lower bound", ["low", "fmin"], required=rejected is None)
    high = table.find("the upper bound", ["high", "fmax"], required=low is not None)
    lows, highs = (
        table.numbers(one, FREQUENCY).tolist() if one else [math.nan] * len(table) for one in (low, high)
    )
    words = table.text(rejected) if rejected else [""] * len(table)
    flags = table.flags(rejected) if rejected else [None] * len(table)
    picks: dict[str, Pick] = {}
    for index, name in enumerate(table.text(station or "")):
        bounds_hz = lows[index], highs[index]
        is_blank = all(map(math.isnan, bounds_hz))
        if not (is_blank or 0 < bounds_hz[0] < bounds_hz[1] < math.inf):
            problem = "the bounds must be two positive frequencies, the lower one first, or both empty"
        elif flags[index] is None and words[index]:
            problem = f"'rejected' must be true or false, not {words[index]!r}"
        elif name in picks or not name:
            problem = f"{name} has an earlier row; keep one of them" if name else "the station has no name"
        else:
            picks[name] = Pick(None if is_blank else bounds_hz, bool(flags[index]))
            continue
        raise HvmapError(f"{table.origin(index)}: {problem}.")
    return picks
