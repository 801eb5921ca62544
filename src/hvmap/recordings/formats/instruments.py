"""The text formats of field instruments: SAF, CityShark, MiniShark and Tromino."""

import re
from collections.abc import Callable, Collection
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hvmap.recordings.files import File, UnreadableError
from hvmap.recordings.record import Position
from hvmap.recordings.text import (
    fields_of,
    first_row,
    lines_of,
    narrow,
    notes_on_header,
    number_in,
    numbers_in,
    read_rows,
)
from hvmap.recordings.tracks import Decoded, Format, Segment, Span, Stream, Track, checked_rate, position_of
from hvmap.runtime.limits import MAX_RECORDING_FILE_BYTES


class TextHeader(NamedTuple):
    """What a header says about the rows below it."""

    header_lines: int
    channels: tuple[str, ...]
    rate_hz: float
    rows: int | None
    station: str = ""
    start_s: float = 0.0
    position: Position | None = None
    north_deg: float = 0.0
    """The azimuth of the component called north."""
    missing_rows_allowed: int = 0


def _required(fields: dict[str, str], *labels: str) -> float:
    value = next((number for label in labels if (number := number_in(fields.get(label))) is not None), None)
    if value is None:
        raise UnreadableError(f"its header has no number for '{labels[0]}', so it is cut short or damaged")
    return value


def _count(value: float | None) -> int | None:
    return int(value) if value and 0 < value < 1e12 else None


def time_in(text: str) -> float:
    """A date, year first or last, and a time of day. Without one that makes sense: 0."""
    parts = re.match(
        r"\D*(\d+)\D+(\d+)\D+(\d+)\D+(\d+)\D+(\d+)(?:\D+(\d+(?:[.,]\d+)?))?", text[:80], re.ASCII
    )
    if not parts:
        return 0.0
    year, month, day = map(int, parts.groups()[:3] if len(parts[1]) == 4 else parts.groups()[2::-1])
    try:
        minute = datetime(year + 2000 if year < 100 else year, month, day, int(parts[4]), int(parts[5]))
        return (minute.replace(tzinfo=UTC) + timedelta(seconds=number_in(parts[6]) or 0)).timestamp()
    except (ValueError, OverflowError):
        return 0.0


def _degrees(text: str | None) -> float | None:
    """Decimal degrees, or degrees and minutes, with a sign or a hemisphere."""
    parts = numbers_in(text)[:3]
    if not text or not parts:
        return None
    size = sum(abs(part) / 60**place for place, part in enumerate(parts))
    return -size if "-" in text or re.search(r"(?<![A-Z])[SWO](?![A-Z])", text.upper()) else size


def position_in(fields: dict[str, str]) -> Position | None:
    lon, lat = (fields.get(long, fields.get(long[:3])) for long in ("longitude", "latitude"))
    return position_of(_degrees(lon), _degrees(lat))


def _saf(lines: list[str]) -> TextHeader:
    header_lines = first_row(lines, 3)
    fields = fields_of((line for line in lines[:header_lines] if not line.startswith("#")), "=")
    # Type 1 is latitude and longitude; type 0 is a local grid, which places nothing on a map.
    geographic = number_in(fields.get("sta_coord_type")) == 1
    return TextHeader(
        header_lines,
        tuple(fields.get(f"ch{number}_id") or usual for number, usual in enumerate("VNE")),
        _required(fields, "samp_freq"),
        _count(number_in(fields.get("ndat"))),
        fields.get("sta_code", ""),
        time_in(fields.get("start_time", "")),
        position_of(_degrees(fields.get("sta_x")), _degrees(fields.get("sta_y"))) if geographic else None,
        number_in(fields.get("north_rot")) or 0.0,
    )


def _shark(lines: list[str]) -> TextHeader:
    header_lines = first_row(lines, 3)
    fields = fields_of(lines[:header_lines], ":")
    when = [value for label, value in fields.items() if re.match(r"start\w* (date|time)", label)]
    return TextHeader(
        header_lines,
        ("Z", "N", "E"),
        _required(fields, "sample rate", "sample rate (sps)"),
        _count(number_in(fields.get("sample number"))),
        start_s=time_in(" ".join(when)),
        position=position_in(fields),
    )


def _tromino(lines: list[str]) -> TextHeader:
    header_lines = first_row(lines, 3)
    header = lines[:header_lines]
    fields = fields_of(header, ":")
    rate_hz = _required(fields, "sampling rate")
    names = next((line.split() for line in header if {"NS", "EW"} <= set(line.split())), ["NS", "EW", "Z"])
    length = re.match(r"(\d{1,4})h(\d\d?)'(\d\d?)", fields.get("trace length", ""))
    return TextHeader(
        header_lines,
        tuple(names[:3]),
        rate_hz,
        _count((int(length[1]) * 3600 + int(length[2]) * 60 + int(length[3])) * rate_hz) if length else None,
        " ".join(dict.fromkeys(part.strip() for part in fields.get("site id", "").split(","))).strip(),
        _tromino_start(time_in(fields.get("start recording", "")), header),
        position_in(fields),
        # The length is stated only to the second.
        missing_rows_allowed=int(2 * checked_rate(rate_hz)),
    )


def _tromino_start(clock_s: float, header: list[str]) -> float:
    """The instrument's clock gives the date; a GPS fix adds the time of day in UTC."""
    fix = re.search(r"UTC.*?(\d\d):(\d\d):(\d\d(?:\.\d+)?)", "\n".join(header))
    if not (fix and clock_s):
        return clock_s
    of_day_s = int(fix[1]) * 3600 + int(fix[2]) * 60 + float(fix[3])
    return clock_s + (of_day_s - clock_s + 43200) % 86400 - 43200


def _text_format(name: str, signature: bytes, parse: Callable[[list[str]], TextHeader]) -> Format:
    def layout_of(file: File) -> TextHeader:
        layout = parse(lines_of(file.head()))
        if len(set(layout.channels)) < 3:
            raise UnreadableError(f"its header names the channels {', '.join(layout.channels)}. Mend it")
        return layout._replace(rate_hz=checked_rate(layout.rate_hz))

    @lru_cache(maxsize=1)
    def segments_of(file: File) -> list[Segment]:
        layout = layout_of(file)
        rows = read_rows(file.read(MAX_RECORDING_FILE_BYTES), layout.header_lines, np.float32)
        if rows.shape[1] < 3 or len(rows) + layout.missing_rows_allowed < (layout.rows or 0):
            stated = f" of {layout.rows:,}" if layout.rows else ""
            raise UnreadableError(f"it is cut short: it holds {len(rows):,}{stated} samples. Copy it again")
        if (rows[1:, 0] > rows[:-1, 0]).all():
            raise UnreadableError("its first column only rises, so it holds no samples. Export it again")
        return [
            Segment(Stream("", layout.station, "", channel), layout.rate_hz, layout.start_s, samples)
            for channel, samples in zip(layout.channels, rows.T, strict=False)
        ]

    def scan(file: File) -> list[Track]:
        layout = layout_of(file)
        end_s = layout.start_s + (layout.rows or len(segments_of(file)[0].samples)) / layout.rate_hz
        tracks = []
        for channel in layout.channels:
            stream = Stream("", layout.station, "", channel)
            turn_deg = {"N": 0, "E": 90}.get(channel[0].upper())
            azimuth_deg = None if turn_deg is None else layout.north_deg + turn_deg
            times = (layout.rate_hz, layout.start_s, end_s)
            tracks.append(Track(file, name, stream, *times, layout.position, azimuth_deg))
        return tracks

    def read(file: File, _streams: Collection[Stream], _span: Span) -> Decoded:
        header = lines_of(file.head(), layout_of(file).header_lines)
        return Decoded(segments_of(file), notes_on_header(header))

    pattern = re.compile(signature, re.IGNORECASE | re.DOTALL)
    return Format(name, lambda head: bool(pattern.match(narrow(head))), scan, read)


INSTRUMENT_FORMATS = (
    _text_format("SAF", rb"[\s#]*SESAME ASCII data format", _saf),
    _text_format("MiniShark", rb"(?=\s*#).{0,2000}(#\s*Sample rate \(sps\)|MiniShark)", _shark),
    _text_format("CityShark", rb"\s*Original file name", _shark),
    _text_format("Tromino", rb"\s*Site ID:|.{0,200}Instrument:.{0,1000}Trace length:", _tromino),
)
