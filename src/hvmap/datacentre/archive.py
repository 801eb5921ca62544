"""The folder that downloads go to. It only grows, and the names of its files say what it holds."""

import hashlib
import io
import math
import time
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from obspy import read_inventory

from hvmap.datacentre.catalogue import Channel
from hvmap.datacentre.client import BadReplyError
from hvmap.datacentre.requests import Request, time_held
from hvmap.recordings.formats.mseed_index import find_records, is_padding, outside
from hvmap.recordings.tracks import Span
from hvmap.runtime.output import write_whole

# Telemetry can be late, so data that were missing from the last week are requested again.
SETTLED_AFTER_S = 7 * 86400


class Waveforms(NamedTuple):
    content: bytes
    end_s: float
    """When the first of its channels ends."""


def parse_waveforms(content: bytes) -> Waveforms:
    """A data centre's reply, checked to be whole miniSEED; else `BadReplyError`."""
    records = find_records(content)
    if not len(records["offset"]):
        raise BadReplyError("the reply is not miniSEED")
    if not all(is_padding(content[first:stop]) for first, stop in outside(records, len(content))):
        raise BadReplyError("the reply broke off")
    rate_hz = np.where(records["rate_hz"] > 0, records["rate_hz"], np.inf)
    ends_s = records["start_s"] + records["count"] / rate_hz
    channel_ends_s = [ends_s[records["stream"] == code].max() for code in set(records["stream"])]
    return Waveforms(content, float(min(channel_ends_s)))


def parse_station_xml(content: bytes) -> bytes:
    """A data centre's reply, unchanged if it is whole StationXML; else `BadReplyError`."""
    _epochs_in(content)
    return content


def _epochs_in(content: bytes) -> set[tuple[str, int]]:
    """Each channel's code, with the second in which an epoch of it begins."""
    try:
        with warnings.catch_warnings(action="ignore"):
            inventory = read_inventory(io.BytesIO(content), format="STATIONXML")
    except Exception:
        raise BadReplyError("the reply is not whole StationXML") from None
    channels = (channel for network in inventory for station in network for channel in station)
    return {
        (channel.code, int(channel.start_date.timestamp) if channel.start_date else 0) for channel in channels
    }


class Archive:
    """The folder of downloaded files, and a record of the times for which the centre had no data."""

    def __init__(self, folder: Path, cache: Path, centre_url: str) -> None:
        self._folder = folder
        self._empty = cache / f"empty-{hashlib.sha256(centre_url.encode()).hexdigest()[:16]}"

    def files(self) -> list[Path]:
        return [path for path in (self._folder / "waveforms").glob("*/*.mseed") if path.stat().st_size]

    def settled_time(self) -> dict[str, list[Span]]:
        """What is held, and what this centre has said that it lacks."""
        empty = [path.name for path in self._empty.glob("*")]
        return time_held([path.stem for path in self.files()] + empty)

    def store(self, request: Request, waveforms: Waveforms) -> None:
        if not _is_settled(request):
            reached_s = min(max(math.floor(waveforms.end_s), request.start_s), request.end_s)
            request = request._replace(end_s=reached_s)
        path = self._folder / "waveforms" / request.code.rstrip(".") / f"{request.stem}.mseed"
        write_whole(path, waveforms.content)

    def note_empty(self, request: Request) -> None:
        if _is_settled(request):
            write_whole(self._empty / request.stem, b"")

    def response_path(self, code: str, sensor: str) -> Path:
        return self._folder / "responses" / f"{code}.{sensor}.xml"

    def has_responses(self, path: Path, channels: Iterable[Channel]) -> bool:
        try:
            held = _epochs_in(path.read_bytes())
        except (FileNotFoundError, BadReplyError):
            return False
        return held >= {
            (c.stream.channel, int(c.start_s) if math.isfinite(c.start_s) else 0) for c in channels
        }


def _is_settled(request: Request) -> bool:
    return request.end_s < time.time() - SETTLED_AFTER_S
