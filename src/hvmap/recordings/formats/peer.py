"""PEER's strong-motion files (.AT2, .VT2, .DT2): four lines of header, then one component."""

import re
from collections.abc import Collection

import numpy as np

from hvmap.recordings.channels import component_of
from hvmap.recordings.files import File, UnreadableError
from hvmap.recordings.text import lines_of, narrow, numbers_in
from hvmap.recordings.tracks import Decoded, Format, Segment, Span, Stream, Track, checked_rate
from hvmap.runtime.limits import MAX_RECORDING_FILE_BYTES

NAME = "PEER"
_SIGNATURE = re.compile(rb"[^\n]*(PEER|PACIFIC ENG)([^\n]*\n){3}[^\n]*NPTS", re.IGNORECASE)
# As SEED's instrument codes, so that of a record's three kinds of file the velocity is used.
_SENSORS = {"V": "HH", "A": "HN", "D": "HX"}


def _direction(name: str) -> tuple[str, float | None]:
    """The nearest component, and the azimuth if the name gives it: 230, or a bearing such as N76W."""
    if bearing := re.fullmatch(r"([NS])(\d+)([EW])", name):
        turn_deg = float(bearing[2]) * (1 if bearing[1] + bearing[3] in ("NE", "SW") else -1)
        azimuth_deg = (turn_deg + 180 * (bearing[1] == "S")) % 360
    elif name.isdigit():
        azimuth_deg = float(name) % 360
    else:
        return "Z" if name in ("DWN", "DOWN", "DN") else component_of(name), None
    return "E" if 45 <= azimuth_deg % 180 < 135 else "N", azimuth_deg


def _scan(file: File) -> list[Track]:
    _, title, quantity, sizes = lines_of(file.head(), 4)
    *event, station, name = ["", *(part.strip() for part in title.split(","))]
    if len(numbers := numbers_in(sizes.replace(",", " "))) < 2 or numbers[1] <= 0:
        raise UnreadableError("its fourth line does not give NPTS and DT. Mend it")
    component, azimuth_deg = _direction(name.upper().partition(" ")[0])
    # A station has a record of each earthquake, and no file gives a time.
    stream = Stream("".join(event[:2]), station, "", _SENSORS.get(quantity[:1].upper(), "HN") + component)
    return [
        Track(
            file, NAME, stream, checked_rate(1 / numbers[1]), 0.0, numbers[0] * numbers[1], None, azimuth_deg
        )
    ]


def _read(file: File, _streams: Collection[Stream], _span: Span) -> Decoded:
    (track,) = _scan(file)
    body = narrow(file.read(MAX_RECORDING_FILE_BYTES)).split(b"\n", 4)[-1]
    # A minus sign may follow the number before it without a space.
    cells = re.sub(rb"(?<=\d)-", b" -", body).split()
    count = round(track.end_s * track.rate_hz)
    if len(cells) < count:
        raise UnreadableError(f"it is cut short: it holds {len(cells):,} of {count:,} samples. Copy it again")
    return Decoded([Segment(track.stream, track.rate_hz, 0.0, np.array(cells[:count], float))])


PEER = Format(NAME, lambda head: bool(_SIGNATURE.match(narrow(head))), _scan, _read)
