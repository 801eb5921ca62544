"""Cuts the wanted time into requests, and leaves out what is already held."""

import math
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import UTC, datetime
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from hvmap.datacentre.catalogue import Channel, choose_sensors
from hvmap.recordings.tracks import Span, merge_spans

DAY_S = 86400
# Every time zone's offset is a whole number of these.
QUARTER_HOUR_S = 900
MOST_SAMPLES_PER_REQUEST = 30_000_000
_STAMP = "%Y%m%dT%H%M%S"


class Request(NamedTuple):
    """One query for waveforms: some channels of one instrument, over one span of time."""

    network: str
    station: str
    location: str
    channels: tuple[str, ...]
    start_s: float
    end_s: float

    @property
    def code(self) -> str:
        return ".".join(self[:3])

    @property
    def series(self) -> str:
        """What the requests of one sensor share: NM.PENM.00.HHENZ."""
        return f"{self.code}.{self.channels[0][:2]}{''.join(channel[2:] for channel in self.channels)}"

    @property
    def stem(self) -> str:
        times = (f"{datetime.fromtimestamp(time_s, UTC):{_STAMP}}" for time_s in (self.start_s, self.end_s))
        return "_".join([self.series, *times])

    @property
    def query(self) -> dict[str, Any]:
        """Its codes, as the FDSN services take them."""
        return {
            "network": self.network,
            "station": self.station,
            "location": self.location or "--",
            "channel": ",".join(self.channels),
        }

    def halves(self) -> tuple["Request", "Request"]:
        middle_s = (self.start_s + self.end_s) // 2
        return self._replace(end_s=middle_s), self._replace(start_s=middle_s)


def chosen_time(start_s: float, end_s: float, hours: Collection[int], zone: str) -> list[Span]:
    """The time within the chosen hours of the local clock, or all of it; cut at midnight UTC."""
    local, spans = ZoneInfo(zone), []
    for day_s in range(math.floor(start_s / DAY_S) * DAY_S, math.ceil(end_s), DAY_S):
        chosen = [(day_s, day_s + DAY_S)]
        if hours:
            quarters = range(day_s, day_s + DAY_S, QUARTER_HOUR_S)
            wanted = (time_s for time_s in quarters if datetime.fromtimestamp(time_s, local).hour in hours)
            chosen = merge_spans([(time_s, time_s + QUARTER_HOUR_S) for time_s in wanted])
        spans += [(max(first, math.floor(start_s)), min(last, math.ceil(end_s))) for first, last in chosen]
    return [(float(first), float(last)) for first, last in spans if last > first]


def plan_requests(channels: Iterable[Channel], spans: list[Span], every_sensor: bool) -> Iterator[Request]:
    """The requests that cover `spans` for each instrument, split so that no reply is too large."""
    instruments = defaultdict(list)
    for channel in channels:
        instruments[channel.stream[:3]].append(channel)
    for (network, station, location), own in sorted(instruments.items()):
        for start_s, end_s in spans:
            running = [channel for channel in own if channel.start_s < end_s and channel.end_s > start_s]
            for sensor in choose_sensors(running, every_sensor):
                names = tuple(sorted({channel.stream.channel for channel in sensor}))
                samples = (end_s - start_s) * len(names) * max(channel.rate_hz for channel in sensor)
                step_s = math.ceil((end_s - start_s) / max(math.ceil(samples / MOST_SAMPLES_PER_REQUEST), 1))
                for first_s in range(int(start_s), int(end_s), step_s):
                    yield Request(network, station, location, names, first_s, min(first_s + step_s, end_s))


def time_held(stems: Iterable[str]) -> dict[str, list[Span]]:
    """By series, the time that files with these names cover."""
    held = defaultdict(list)
    for stem in stems:
        if found := re.fullmatch(r"(.+)_(\d{8}T\d{6})_(\d{8}T\d{6})", stem):
            try:
                start, end = (datetime.fromisoformat(f"{text}Z").timestamp() for text in found.groups()[1:])
            except ValueError:
                continue
            held[found[1]].append((start, end))
    return {series: merge_spans(spans) for series, spans in held.items()}


def still_wanted(request: Request, held: dict[str, list[Span]]) -> Iterator[Request]:
    """The parts of a request that lie outside the spans already `held`."""
    spans, start_s = held.get(request.series, []), request.start_s
    for index in range(bisect_right(spans, start_s, key=lambda span: span[1]), len(spans)):
        first_s, last_s = spans[index]
        if first_s >= request.end_s:
            break
        if first_s > start_s:
            yield request._replace(start_s=start_s, end_s=first_s)
        start_s = last_s
    if start_s < request.end_s:
        yield request._replace(start_s=start_s)
