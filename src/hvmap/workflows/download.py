"""Runs `hvmap download`."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from hvmap.datacentre.archive import Archive, parse_station_xml, parse_waveforms
from hvmap.datacentre.catalogue import SEISMOMETERS, Channel, parse_channels
from hvmap.datacentre.client import (
    ATTEMPTS,
    DataCentre,
    RequestFailedError,
    RestrictedError,
    TooLargeError,
    UnavailableError,
)
from hvmap.datacentre.requests import Request, chosen_time, plan_requests, still_wanted
from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.publish.csv_files import write_csv
from hvmap.runtime.limits import MAX_DOWNLOAD_REQUESTS
from hvmap.runtime.output import output_folder, write_whole
from hvmap.runtime.workers import Workers
from hvmap.settings.download import DownloadSettings

RESULTS = ("fetched", "no data", "restricted", "failed")
SHORTEST_REQUEST_S = 60
FAILURES_IN_A_ROW = 3


class Outcome(NamedTuple):
    request: Request
    result: str
    bytes: int = 0
    note: str = ""

    @property
    def kind(self) -> str:
        """A request for responses has no times."""
        return "waveform" if self.request.end_s else "response"


class _Failures:
    """Counts failures in a row. One station's never stop the others; a centre that is down stops the run."""

    def __init__(self) -> None:
        self._of_station = Counter[str]()
        self._of_centre = 0

    def attempts(self, request: Request) -> int:
        """A station that keeps failing is not waited for."""
        return 1 if self._of_station[request.code] >= FAILURES_IN_A_ROW else ATTEMPTS

    def answered(self, request: Request, content: bytes | None) -> Outcome:
        self._of_station[request.code] = self._of_centre = 0
        return Outcome(request, "fetched", len(content)) if content else Outcome(request, "no data")

    def refused(self, request: Request, error: HvmapError) -> Outcome:
        self._of_station[request.code] += 1
        self._of_centre = self._of_centre + 1 if isinstance(error, UnavailableError) else 0
        if self._of_centre >= FAILURES_IN_A_ROW:
            raise HvmapError(f"{error} What was fetched is kept: run the same command again later to resume.")
        return Outcome(
            request, "restricted" if isinstance(error, RestrictedError) else "failed", note=str(error)
        )


def run_download(settings: DownloadSettings, out: Path, workers: Workers) -> dict[str, Any]:
    """Download the recordings that `out` still lacks, and return the summary.

    Only `workers.progress` is used: a data centre is asked one request at a time.
    """
    centre = DataCentre(settings.centre)
    with output_folder(out, "download", settings) as output:
        channels = _list_channels(centre, settings)
        planned = _plan(channels, settings)
        archive = Archive(out, output.cache, centre.url)
        held = archive.settled_time()
        wanted = [part for request in planned for part in still_wanted(request, held)]
        outcomes = list(_fetch_responses(centre, archive, channels, planned))
        outcomes += _fetch_all(centre, archive, wanted, workers)
        _warn_of(outcomes)
        files = archive.files()
        if not files:
            causes = name_some(dict.fromkeys(outcome.note for outcome in outcomes if outcome.note), 2)
            raise HvmapError(f"{centre.url} gave no waveforms for these stations and times. {causes}".strip())
        _write_log(outcomes, output.staging / "requests.csv")
        counts = Counter(outcome.result for outcome in outcomes)
        output.summary |= {
            "centre_url": centre.url,
            "instruments": sorted({request.code for request in planned}),
            "requests": {result: counts[result] for result in RESULTS},
            "bytes_fetched": sum(outcome.bytes for outcome in outcomes),
            "waveform_files": len(files),
        }
    return output.summary


def _list_channels(centre: DataCentre, settings: DownloadSettings) -> list[Channel]:
    if settings.start.timestamp() >= time.time():
        raise HvmapError(f"--start {settings.start:%Y-%m-%d %H:%M} UTC lies in the future.")
    query: dict[str, Any] = {"channel": ",".join(f"{sensor}?" for sensor in SEISMOMETERS)}
    codes = {name: getattr(settings, name) for name in ("network", "station", "location", "channel")}
    query |= {name: ",".join(listed) for name, listed in codes.items() if listed}
    if settings.area:
        query |= zip(
            ("minlongitude", "minlatitude", "maxlongitude", "maxlatitude"), settings.area, strict=True
        )
    times: dict[str, Any] = {"starttime": settings.start.timestamp(), "endtime": settings.end.timestamp()}
    try:
        channels = centre.ask("station", parse_channels, level="channel", format="text", **query, **times)
    except RequestFailedError as error:
        raise HvmapError(
            f"{error} Check --centre, the codes and the connection, or run again later."
        ) from None
    if not channels:
        asked = ", ".join(f"{name} {value}" for name, value in query.items())
        doubt = "" if centre.said_no_content else ", and that --centre is the address of an FDSN service"
        raise HvmapError(f"{centre.url} lists no channel with {asked} at that time. Check them{doubt}.")
    return channels


def _plan(channels: list[Channel], settings: DownloadSettings) -> list[Request]:
    start_s = max(settings.start.timestamp(), min(channel.start_s for channel in channels))
    end_s = min(settings.end.timestamp(), time.time())
    spans = chosen_time(start_s, end_s, settings.hours, settings.timezone)
    if not spans:
        raise HvmapError("none of the chosen hours lies between --start and --end while a channel runs.")
    planned = list(islice(plan_requests(channels, spans, bool(settings.channel)), MAX_DOWNLOAD_REQUESTS + 1))
    if len(planned) > MAX_DOWNLOAD_REQUESTS:
        raise HvmapError(
            f"that is over {MAX_DOWNLOAD_REQUESTS:,} requests, the limit. Ask for fewer stations or days."
        )
    left_out = sorted({".".join(channel.stream[:3]) for channel in channels} - {r.code for r in planned})
    lack = f"no three-component sensor runs in the chosen time at {name_some(left_out)}"
    if not planned:
        raise HvmapError(f"{lack}. --channel names other channels.")
    if left_out:
        warn(f"{lack}, which are left out. --channel names other channels.")
    return planned


def _fetch_responses(
    centre: DataCentre, archive: Archive, channels: list[Channel], planned: list[Request]
) -> Iterator[Outcome]:
    """Every epoch of each sensor, so that a later run for other dates never loses those of this one."""
    listed = defaultdict(list)
    for channel in channels:
        listed[".".join(channel.stream[:3]), channel.stream.channel[:2]].append(channel)
    failures = _Failures()
    for (code, sensor), request in {(r.code, r.channels[0][:2]): r for r in planned}.items():
        path = archive.response_path(code, sensor)
        if archive.has_responses(path, listed[code, sensor]):
            continue
        whole = request._replace(channels=(f"{sensor}?",), start_s=0, end_s=0)
        try:
            content = centre.ask("station", parse_station_xml, level="response", **whole.query)
        except (RestrictedError, TooLargeError, RequestFailedError) as error:
            yield failures.refused(whole, error)
        else:
            if content:
                write_whole(path, content)
            yield failures.answered(whole, content)


def _fetch_all(
    centre: DataCentre, archive: Archive, wanted: list[Request], workers: Workers
) -> Iterator[Outcome]:
    failures, too_long_s = _Failures(), float("inf")
    for done, whole in enumerate(wanted, start=1):
        waiting = [whole]
        while waiting:
            request = waiting.pop()
            length_s = request.end_s - request.start_s
            if length_s >= too_long_s:
                waiting += reversed(request.halves())
                continue
            try:
                yield failures.answered(request, _fetch(centre, archive, request, failures.attempts(request)))
            except (RestrictedError, TooLargeError, RequestFailedError) as error:
                if isinstance(error, TooLargeError) and length_s > SHORTEST_REQUEST_S:
                    too_long_s = length_s
                    waiting.append(request)
                else:
                    yield failures.refused(request, error)
        if workers.progress:
            workers.progress(done, len(wanted))


def _fetch(centre: DataCentre, archive: Archive, request: Request, attempts: int) -> bytes | None:
    times = {"starttime": request.start_s, "endtime": request.end_s}
    waveforms = centre.ask("dataselect", parse_waveforms, attempts, **request.query, **times)
    if waveforms:
        archive.store(request, waveforms)
        return waveforms.content
    if centre.said_no_content:
        archive.note_empty(request)
    return None


def _warn_of(outcomes: list[Outcome]) -> None:
    for result in RESULTS[1:]:
        for kind in ("waveform", "response"):
            codes = [one.request.code for one in outcomes if (one.result, one.kind) == (result, kind)]
            if codes:
                counted = count_of(len(codes), f"{kind} request")
                warn(f"{result}: {counted}, for {name_some(dict.fromkeys(codes))}.")


def _write_log(outcomes: list[Outcome], path: Path) -> None:
    def utc(time_s: float) -> str:
        return f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%dT%H:%M:%S}" if time_s else ""

    columns = {
        "instrument": [outcome.request.code for outcome in outcomes],
        "channels": [" ".join(outcome.request.channels) for outcome in outcomes],
        "kind": [outcome.kind for outcome in outcomes],
        "start_utc": [utc(outcome.request.start_s) for outcome in outcomes],
        "end_utc": [utc(outcome.request.end_s) for outcome in outcomes],
    }
    write_csv(columns | {name: [getattr(o, name) for o in outcomes] for name in Outcome._fields[1:]}, path)
