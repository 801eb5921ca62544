"""Which channels a data centre has, from the text form of its station service."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import NamedTuple

from hvmap.datacentre.client import BadReplyError
from hvmap.recordings.tracks import Stream

SEISMOMETERS = ("HH", "EH", "BH", "SH")
"""Band and instrument codes, in order of preference."""
# Codes become file names.
_CODE = re.compile(r"[A-Za-z0-9_-]{0,8}")
_COLUMNS = 17


class Channel(NamedTuple):
    """One epoch of a channel, as an FDSN station service lists it."""

    stream: Stream
    rate_hz: float
    start_s: float
    end_s: float


def parse_channels(content: bytes) -> list[Channel]:
    """The channels in an FDSN station service's text reply."""
    channels = []
    for line in content.decode("utf-8-sig", "replace").split("\n"):
        cells = [cell.strip() for cell in line.split("|")]
        if not line.strip() or line.startswith("#"):
            continue
        if len(cells) < _COLUMNS or not all(map(_CODE.fullmatch, cells[:4])) or not (cells[1] and cells[3]):
            raise BadReplyError(f"its list of channels has the line {line[:60]!r}")
        try:
            rate_hz = float(cells[-3] or 0)
            times = _time_s(cells[-2], -math.inf), _time_s(cells[-1], math.inf)
        except (ValueError, OverflowError):
            raise BadReplyError(
                f"its list of channels has a faulty rate or time for {'.'.join(cells[:4])}"
            ) from None
        stream = Stream(cells[0], cells[1], cells[2].strip("-"), cells[3])
        channels.append(Channel(stream, rate_hz if 0 < rate_hz < 1e6 else 0.0, *times))
    return channels


def _time_s(text: str, unset: float) -> float:
    if not text:
        return unset
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def choose_sensors(channels: Iterable[Channel], every: bool) -> list[list[Channel]]:
    """The channels of every sensor, or only of the most preferred one that has three components."""
    sensors: dict[str, list[Channel]] = {}
    for channel in channels:
        sensors.setdefault(channel.stream.channel[:2], []).append(channel)
    if every:
        return list(sensors.values())
    whole = [code for code in SEISMOMETERS if len({c.stream.channel for c in sensors.get(code, ())}) >= 3]
    return [sensors[code] for code in whole[:1]]
