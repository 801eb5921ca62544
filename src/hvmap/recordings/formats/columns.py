"""Plain text: three columns of samples or one, perhaps after a column of times."""

import math
import re
from collections.abc import Collection
from functools import lru_cache

import numpy as np

from hvmap.recordings.channels import component_of, label_in_name
from hvmap.recordings.files import HEAD_BYTES, File, UnreadableError
from hvmap.recordings.formats.instruments import position_in, time_in
from hvmap.recordings.text import (
    NUMBER,
    cells_of,
    fields_of,
    lines_of,
    narrow,
    notes_on_header,
    number_in,
    read_rows,
)
from hvmap.recordings.tracks import Decoded, Format, Segment, Span, Stream, Track, checked_rate
from hvmap.runtime.limits import MAX_RECORDING_FILE_BYTES
from hvmap.type_aliases import Floats

NAME = "plain text"
UNKNOWN_RATE = 0.0
UNNAMED = ("column 1", "column 2", "column 3")
# Fewer rows are a table of something else.
LEAST_ROWS = 100
ROWS_THAT_SHOW_A_TABLE = 8
_VALUE = rf"\s*(?:[(\[]\w+[)\]])?[\s\"]*[:=,;]?[\s\"]*({NUMBER})"
_RATE = re.compile(rf"\b(?:samp[a-z]*[ _]?(?:rate|freq[a-z]*)|rate|fs|sps)(?:_hz)?{_VALUE}", re.IGNORECASE)
_STEP = re.compile(rf"\b(?:dt|delta|samp[a-z]*[ _](?:interval|period))(?:_s)?{_VALUE}\s*(ms)?", re.IGNORECASE)
_BARE_RATE = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?) ?(?:hz|sps)(?![a-z])", re.IGNORECASE)
_OTHER_TABLE = re.compile(
    r"\b(lon|lat|long|longitude|latitude|easting|northing|depth|f0\w*|frequency|freq|h/v|hvsr)\b",
    re.IGNORECASE,
)


def _leading_rows(head: bytes, widths: tuple[int, int]) -> Floats | None:
    """The first rows of a long table of either width that its header does not call something else."""
    if b"\0" in narrow(head):
        return None
    lines = [line for line in lines_of(head)[:-1] if line]
    start = _table_start(lines)
    if start is None or (len(head) < HEAD_BYTES and len(lines) < LEAST_ROWS):
        return None
    rows = [cells_of(line) for line in lines[start : start + 20]]
    # One faulty row does not make a stray of it: reading names that row.
    rows = [row for row in rows if len(row) == len(rows[0]) and math.isfinite(row[0])]
    if len(rows) < 18 or len(rows[0]) not in widths:
        return None
    if (
        start
        and not fields_of(names := lines[start - 1 : start])
        and _OTHER_TABLE.search(_RATE.sub("", names[0]))
    ):
        return None
    return np.array(rows)


def _table_start(lines: list[str]) -> int | None:
    """The first line that is as wide as several others. A header may hold a bare number too."""
    widths: list[int] = []
    for line in lines:
        widths.append(len(cells_of(line)))
        if widths[-1] and widths.count(widths[-1]) == ROWS_THAT_SHOW_A_TABLE:
            return widths.index(widths[-1])
    return None


def _holds_three(head: bytes) -> bool:
    if (rows := _leading_rows(head, (3, 4))) is None:
        return False
    rising = bool((rows[1:, 0] > rows[:-1, 0]).all())
    # Three columns of which the first only rises are a grid or a curve.
    return (
        rising
        if rows.shape[1] == 4
        else not (rising and (_is_even(rows[:, 0]) or ((rows >= 0).all() and rows[0, 0] < 10)))
    )


def _holds_one(head: bytes) -> bool:
    rows = _leading_rows(head, (1, 2))
    return rows is not None and (rows.shape[1] == 1 or _is_even(rows[:, 0], 0.6))


def _is_even(values: Floats, within: float = 0.01) -> bool:
    with np.errstate(all="ignore"):
        return bool(np.ptp(np.diff(values)) < within * np.diff(values).mean())


@lru_cache(maxsize=3)
def _header(file: File) -> list[str]:
    lines = lines_of(file.head())
    return lines[: _table_start(lines)]


@lru_cache(maxsize=3)
def _width(file: File) -> int:
    return len(cells_of(lines_of(file.head())[len(_header(file))]))


def component_in(file: File) -> str:
    """Which component a file of one holds, by its header or else its name; or ''."""
    fields = fields_of(header := _header(file))
    stated = [fields.get(label, "") for label in ("channel", "component", "comp", "direction", "orientation")]
    # Over a column, V may be volts, and Y any second column.
    names = _words(header[-1]) if header else []
    column = [
        name
        for name in names[-1:]
        if len(names) <= 2 and name.upper() not in ("V", "X", "Y") and name.isalpha()
    ]
    known = (name for name in (*stated, *column, label_in_name(file.name)) if not name.isdigit())
    return next((name for name in known if component_of(name) in ("Z", "N", "E", "1", "2")), "")


def _words(line: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"\(.*?\)|\[.*?\]", " ", line))


def _channels(file: File, header: list[str]) -> tuple[str, ...]:
    if _width(file) < 3:
        return (component_in(file),)
    for line in reversed(header):
        names = [word for word in _words(line) if component_of(word) in ("Z", "N", "E")]
        if sorted(map(component_of, names)) == ["E", "N", "Z"]:
            return tuple(names)
    return UNNAMED


def stated_rate(file_name: str, header: list[str]) -> float:
    text = "\n".join(header)
    if found := _RATE.search(text):
        return checked_rate(number_in(found[1]) or 0)
    if (found := _STEP.search(text)) and (step := number_in(found[1])):
        return checked_rate((1000 if "ms" in found[0].lower() else 1) / step)
    found = _BARE_RATE.search(text) or _BARE_RATE.search(file_name)
    # A few hertz are more likely the sensor's own frequency.
    return checked_rate(float(found[1])) if found and float(found[1]) >= 20 else UNKNOWN_RATE


@lru_cache(maxsize=3)
def _segments(file: File) -> list[Segment]:
    header = _header(file)
    rows = read_rows(file.read(MAX_RECORDING_FILE_BYTES), len(header))
    channels = _channels(file, header)
    if rows.shape[1] - len(channels) not in (0, 1) or len(rows) < 2:
        raise UnreadableError("its rows do not hold one sample each, or three")
    rate_hz, start_s, firsts = stated_rate(file.name, header), start_in(header), np.array([0])
    starts_s = np.array([start_s])
    if rows.shape[1] > len(channels):
        rate_hz, firsts, times_s = _timing(rows[:, 0], rate_hz, header)
        starts_s = times_s + (start_s if times_s[0] < 1e8 else 0)
    return [
        Segment(Stream("", "", "", channel), rate_hz, float(start_s), part)
        for channel, samples in zip(channels, rows.T[-len(channels) :], strict=True)
        for start_s, part in zip(starts_s, np.split(samples, firsts[1:]), strict=True)
    ]


def _timing(times: Floats, stated_hz: float, header: list[str]) -> tuple[float, np.ndarray, Floats]:
    """The rate, and the first row and time of each stretch between gaps."""
    steps = np.diff(times) if (np.abs(times) < 1e14).all() else np.zeros(1)
    if (steps <= 0).any():
        raise UnreadableError("the times in its first column do not rise from row to row. Mend it")
    regular = steps < 1.6 * np.median(steps)
    step, firsts = steps[regular].mean(), np.concatenate([[0], np.flatnonzero(~regular) + 1])
    if header and re.search(r"(\b|_)ms\b", header[-1]):
        step, times = step / 1000, times / 1000
    if step >= 1:
        # The column counts samples, or is in some other unit than seconds.
        return stated_hz, firsts, (times[firsts] - times[0]) / step / (stated_hz or 1)
    return stated_hz or checked_rate(float(f"{1 / step:.6g}")), firsts, times[firsts]


def start_in(header: list[str]) -> float:
    return next((time_in(value) for label, value in fields_of(header).items() if "start" in label), 0.0)


def scan(file: File) -> list[Track]:
    """Without a rate in the file, `rate_hz` is UNKNOWN_RATE and `end_s` counts one second a sample."""
    header = _header(file)
    rate_hz, start_s = stated_rate(file.name, header), start_in(header)
    if _width(file) in (2, 4):
        first, last = _segments(file)[0], _segments(file)[-1]
        rate_hz, start_s = first.rate_hz, first.start_s
        end_s = last.start_s + len(last.samples) / (rate_hz or 1)
    else:
        count = narrow(file.read(MAX_RECORDING_FILE_BYTES)).rstrip().count(b"\n") + 1 - len(header)
        end_s = start_s + count / (rate_hz or 1)
    position = position_in(fields_of(header))
    streams = (Stream("", "", "", channel) for channel in _channels(file, header))
    return [Track(file, NAME, stream, rate_hz, start_s, end_s, position) for stream in streams]


def read(file: File, _streams: Collection[Stream], _span: Span) -> Decoded:
    return Decoded(_segments(file), notes_on_header(_header(file)))


COLUMNS = Format(NAME, _holds_three, scan, read)
COMPONENT = Format(NAME, _holds_one, scan, read)
