"""A data logger's table, whose header names three channels among other columns: a clock, counters, flags."""

import csv
import io
import re
from collections.abc import Collection
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hvmap.recordings.channels import component_of
from hvmap.recordings.files import HEAD_BYTES, File, UnreadableError
from hvmap.recordings.formats.columns import LEAST_ROWS, start_in, stated_rate
from hvmap.recordings.formats.instruments import position_in, time_in
from hvmap.recordings.text import fields_of, lines_of, narrow
from hvmap.recordings.tracks import Decoded, Format, Segment, Span, Stream, Track, checked_rate
from hvmap.runtime.limits import MAX_RECORDING_FILE_BYTES
from hvmap.type_aliases import Floats, Integers

if TYPE_CHECKING:
    import pandas as pd

NAME = "logger table"
_DAY_S = 86400
_TIME_OF_DAY = r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)"
_SECONDS = re.compile(
    r"t|s|secs?|seconds|time|timestamp|elapsed.*|(?P<ms>(.*\b|.*_)(ms|msec|millis.*)\b.?)", re.I
)


class _Layout(NamedTuple):
    header: list[str]
    """The lines before the first row."""
    separator: str
    channels: dict[str, int]
    clock: int | None
    """The column with the time of day."""
    counter: tuple[int, float] | None
    """A column of elapsed time, and its unit in seconds."""


def _layout(head: bytes) -> _Layout | None:
    lines = [] if b"\0" in narrow(head) else lines_of(head)[:-1]
    if len(head) < HEAD_BYTES and len(lines) < LEAST_ROWS:
        return None
    for number, line in enumerate(lines):
        separator = max(",;\t", key=line.count)
        if line.count(separator) < 3 or not re.search("[ZUVzuv]|CH", line):
            continue
        titles = _cells(line.lstrip("# "), separator)
        channels = _channels([re.sub(r"\(.*?\)|\[.*?\]", "", title).strip() for title in titles])
        # A row of units may follow the names.
        for first in range(number + 1, min(number + 3, len(lines))) if channels else ():
            row = _cells(lines[first], separator)
            if all(column < len(row) and re.match(r"[-+ .]*\d", row[column]) for column in channels.values()):
                clock = next((index for index, cell in enumerate(row) if re.search(_TIME_OF_DAY, cell)), None)
                named = (
                    (index, _SECONDS.fullmatch(re.sub(r" ?[(\[]s\w*.", "", one)))
                    for index, one in enumerate(titles)
                )
                counter = next(
                    ((i, 0.001 if fit["ms"] else 1.0) for i, fit in named if fit and i != clock), None
                )
                # Without any sign of time, x, y and z are places.
                is_timed = clock is not None or counter or stated_rate("", lines[:number])
                is_places = not is_timed and any(name.upper() == "X" for name in channels)
                return None if is_places else _Layout(lines[:first], separator, channels, clock, counter)
    return None


def _cells(line: str, separator: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line.replace("\r", "")], delimiter=separator), [])]


def _channels(names: list[str]) -> dict[str, int]:
    """The columns of the vertical, north and east, or else the numbered channels."""
    named = {name: index for index, name in enumerate(names) if component_of(name) in ("Z", "N", "E")}
    if sorted(map(component_of, named)) == ["E", "N", "Z"]:
        return named
    numbered = {name: index for index, name in enumerate(names) if re.fullmatch(r"(?i)ch(annel)? ?\d+", name)}
    return numbered if len(numbered) >= 3 else {}


@lru_cache(maxsize=3)
def _decoded(file: File) -> list[tuple[Track, Segment]]:
    import pandas as pd

    layout = _layout(file.head())
    if layout is None:
        raise UnreadableError("it changed while it was being read. Run again")
    body = narrow(file.read(MAX_RECORDING_FILE_BYTES)).split(b"\n", len(layout.header))[-1].rstrip()
    table = pd.read_csv(
        io.BytesIO(body),
        sep=layout.separator,
        header=None,
        usecols=[*layout.channels.values(), *(layout.counter or ())[:1], *{layout.clock} - {None}],
        decimal="." if layout.separator == "," or b"," not in body[:1000] else ",",
        encoding="latin-1",
        low_memory=False,
    )
    rate_hz, start_s = stated_rate(file.name, layout.header), start_in(layout.header)
    firsts, offsets_s = np.array([0]), np.zeros(1)
    if (times_s := _times_s(table, layout)) is not None:
        rate_hz, firsts = _timing(times_s, rate_hz)
        offsets_s = times_s[firsts] - times_s[0]
        if layout.clock is not None:
            row = body[:1000].partition(b"\n")[0].decode("latin-1")
            date = re.search(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}", row)
            start_s = (time_in(f"{date[0]} 0:0") if date else start_s // _DAY_S * _DAY_S) + times_s[0]
    position, found = position_in(fields_of(layout.header)), []
    for name, column in layout.channels.items():
        stream, parts = Stream("", "", "", name), np.split(_numbers(table[column]), firsts[1:])
        end_s = start_s + offsets_s[-1] + len(parts[-1]) / (rate_hz or 1)
        track = Track(file, NAME, stream, rate_hz, start_s, end_s, position)
        found += [
            (track, Segment(stream, rate_hz, start_s + offset_s, part))
            for offset_s, part in zip(offsets_s, parts, strict=True)
        ]
    return found


def _numbers(cells: "pd.Series") -> Floats:
    """What is no number, as a logger's word for an overload, becomes a gap."""
    import pandas as pd

    if cells.dtype.kind not in "iuf":
        cells = pd.to_numeric(cells.str.replace(" ", "").str.replace(",", "."), errors="coerce")
    return cells.to_numpy(float)


def _times_s(table: "pd.DataFrame", layout: _Layout) -> Floats | None:
    counted_s = _numbers(table[layout.counter[0]]) * layout.counter[1] if layout.counter else None
    if layout.clock is None:
        # T may be a temperature, and a counter may start again every second.
        rises = counted_s is not None and (np.diff(counted_s) > 0).all()
        return counted_s if rises else None
    parts = table[layout.clock].str.extract(_TIME_OF_DAY)
    clock_s = np.array([3600, 60, 1]) @ np.array([_numbers(parts[place]) for place in range(3)])
    if counted_s is not None and counted_s.max() < 1 and not (clock_s % 1).any():
        clock_s += counted_s
    return clock_s + _DAY_S * np.cumsum(np.diff(clock_s, prepend=clock_s[0]) < -_DAY_S / 2)


def _timing(times_s: Floats, stated_hz: float) -> tuple[float, Integers]:
    """The rate, and the first row of each stretch between gaps. Several rows may share a tick."""
    steps = np.diff(times_s)
    if not (steps >= 0).all() or np.count_nonzero(steps) < 2:
        row = int(np.argmin(steps >= 0)) + 2
        raise UnreadableError(f"its times do not rise, as in row {row:,} of its samples. Mend it")
    ticks = np.flatnonzero(steps)
    # Rounding alone can double a step.
    is_gap = steps[ticks] > 2.5 * np.median(steps[ticks])
    rows, seconds = np.diff(ticks)[~is_gap[1:]].sum(), steps[ticks[1:]][~is_gap[1:]].sum()
    return stated_hz or checked_rate(float(f"{rows / seconds:.4g}")), np.append(0, ticks[is_gap] + 1)


def _scan(file: File) -> list[Track]:
    return list(dict.fromkeys(track for track, _ in _decoded(file)))


def _read(file: File, _streams: Collection[Stream], _span: Span) -> Decoded:
    return Decoded([segment for _, segment in _decoded(file)])


LOGGER = Format(NAME, lambda head: _layout(head) is not None, _scan, _read)
