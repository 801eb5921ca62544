"""From paths to sites: lone stations and arrays, each with the segments that it will be cut into."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.monitor.science.grouping import centre_of, find_arrays
from hvmap.monitor.science.schedule import DAY_S, HOUR_S, plan_segments
from hvmap.monitor.science.segment import USABLE_SHARE, SegmentPlan
from hvmap.recordings.discover import Found, find_sources
from hvmap.recordings.source import Source
from hvmap.recordings.tracks import Span, merge_spans
from hvmap.runtime.limits import MAX_SEGMENTS
from hvmap.runtime.workers import Workers
from hvmap.schema import user_columns
from hvmap.settings.monitor import MonitorSettings
from hvmap.type_aliases import Booleans

# A record of less than this is cut into shorter segments, so that it has several.
_SHORT_RECORD_S = 4 * HOUR_S
_SHORT_SEGMENT_S = 600
_LOWEST_RATE_HZ = 1.0
_LEAST_CORRELATION_BINS = 10


@dataclass(frozen=True, eq=False)
class Site:
    name: str
    sources: list[Source]
    position: tuple[float, float] | None
    thickness_m: float | None
    table_row: dict[str, object]
    """The user's own cells; for an array, those that its stations share."""
    layout: SegmentPlan
    plan: pd.DataFrame
    part: "Callable[[list[Source]], Site]"
    """Makes a site of some of its stations."""


def find_sites(
    settings: MonitorSettings, out: Path, jobs: int | None
) -> tuple[list[Site], dict[str, str], list[tuple[str, str]]]:
    """The sites, the reason for each station that is in none, and the files that were passed over."""
    if not settings.paths:
        raise HvmapError("there are no recordings. Name them, or set 'paths' under [monitor].")
    table = _read_table(settings)
    found = _find(settings, table, out, jobs)
    for note in found.notes:
        warn(note)
    if not found.sources:
        why = "".join(f" {name}: {reason.rstrip('.')}." for name, reason in found.passed_over[:3])
        raise HvmapError(f"{name_some(settings.paths)}: there are no waveforms here.{why}")
    if found.passed_over:
        names = name_some((Path(name).name for name, _ in found.passed_over), 3)
        warn(f"passed over {count_of(len(found.passed_over), 'file')} ({names}); summary.json says why.")
    if table is not None and found.unmatched_rows:
        warn(f"the table's {name_some(table.station.iloc[found.unmatched_rows])} matched no recording.")
    refused = {source.name: why for source in found.sources if (why := _objection(source, table, settings))}
    sources = [source for source in found.sources if source.name not in refused]
    sites = [_site(members, table, settings) for members in _arrays(sources, settings)]
    _check_clock(sites, settings)
    return with_segments(sites, refused), refused, found.passed_over


def with_segments(sites: list[Site], refused: dict[str, str]) -> list[Site]:
    """The sites that have a segment. The others are added to `refused`."""
    for site in sites:
        if site.plan.empty:
            refused[site.name] = (
                f"no segment of {site.layout.segment_s} s in the chosen hours is half filled with data. "
                "Try a shorter --segment, or other --hours."
            )
    return [site for site in sites if not site.plan.empty]


def regrouped(site: Site, disagrees: Booleans) -> list[Site]:
    """An array without the stations that mostly disagree with it, each of which is a site of its own.

    Among stations that are known to stand together, one that disagrees is faulty. So an array with
    positions is split only if all disagree.
    """
    names = [source.name for source in site.sources]
    if not disagrees.any() or (site.position and not disagrees.all()):
        if not site.position:
            warn(
                f"{name_some(names)} have no positions, and are taken as one array. Give --stations to place "
                "them, or --array-spacing 0 to keep them apart."
            )
        return [site]
    warn(
        f"{name_some(compress(names, disagrees))}: kept apart, for disagreeing with the other stations in "
        "most shared segments. If they are one array, lower --min-correlation or move --correlation-band; "
        "if not, --array-spacing 0 saves the test."
    )
    groups = [list(compress(site.sources, ~disagrees)), *([one] for one in compress(site.sources, disagrees))]
    return [site.part(group) for group in groups if group]


def _read_table(settings: MonitorSettings) -> pd.DataFrame | None:
    if not settings.stations:
        return None
    from hvmap.survey.stations import read_stations

    return read_stations(settings.stations, crs=settings.stations_crs, columns=settings.columns, require=())


def _find(settings: MonitorSettings, table: pd.DataFrame | None, out: Path, jobs: int | None) -> Found:
    """An instrument is one station, unless its short recordings are different rows of the table."""
    skip = [out, *settings.stations, *settings.waves, *(path for path, _, _ in settings.buoys)]
    find = partial(
        find_sources,
        settings.paths,
        table,
        skip=skip,
        rate_hz=settings.sampling_rate,
        channels=settings.channels,
        mapper=Workers(jobs).map,
    )
    found = find(continuous=True)
    roving = [source.name for source in found.sources if _may_have_moved(source)]
    if table is not None and found.unmatched_rows and (roving or (table.file != "").any()):
        visits = find()
        if len(visits.unmatched_rows) < len(found.unmatched_rows):
            return visits
    if roving:
        warn(
            f"the short, separate recordings of {name_some(roving)} are taken to be from one place. If the "
            "instrument was moved, give --stations with a row and a 'file' for each place."
        )
    return found


def _may_have_moved(source: Source) -> bool:
    lengths_s = [end_s - start_s for start_s, end_s in source.spans()]
    return len(lengths_s) > 1 and float(np.median(lengths_s)) < 0.9 * HOUR_S


def _objection(source: Source, table: pd.DataFrame | None, settings: MonitorSettings) -> str:
    if source.problem:
        return source.problem
    if source.is_curve:
        return "it is a finished curve, not a recording."
    if source.rate_hz < _LOWEST_RATE_HZ:
        return f"it is sampled at {source.rate_hz:g} Hz, and at least {_LOWEST_RATE_HZ:g} Hz is needed."
    if not _spans([source], settings):
        first, last = np.array([source.start_s, source.end_s]).astype("datetime64[s]")
        return f"it runs from {first} to {last} UTC, and has no data between --start and --end."
    return "" if table is None or source.row is None else table.problem.iloc[source.row]


def _arrays(sources: list[Source], settings: MonitorSettings) -> list[list[Source]]:
    if not sources:
        return []
    positions = [source.position[:2] if source.position else (np.nan, np.nan) for source in sources]
    lon, lat = np.array(positions).T
    start_s, end_s = np.array([(source.start_s, source.end_s) for source in sources]).T
    groups = find_arrays(lon, lat, start_s, end_s, settings.array_spacing)
    return [[sources[index] for index in group] for group in groups]


def _site(sources: list[Source], table: pd.DataFrame | None, settings: MonitorSettings) -> Site:
    name = sources[0].name if len(sources) == 1 else f"{sources[0].name}-{sources[-1].name}"
    spans = _spans(sources, settings)
    layout = _layout(name, sources, spans, settings)
    plan = plan_segments(spans, settings.zone, settings.hours, layout.segment_s)
    first_s, last_s = settings.limits_s
    positions = [source.position[:2] for source in sources if source.position]
    thickness_m, cells = math.nan, {}
    if table is not None and (rows := [source.row for source in sources if source.row is not None]):
        own = table.iloc[rows]
        thickness_m = own.thickness_m.mean()
        shared = [key for key in user_columns(own.columns).values() if own[key].nunique() == 1]
        cells = {key: own[key].iloc[0] for key in shared}
    return Site(
        name,
        sources,
        centre_of(*np.array(positions).T) if positions else None,
        settings.thickness_m if math.isnan(thickness_m) else float(thickness_m),
        cells,
        layout,
        plan[(plan.start_s >= first_s) & (plan.start_s + layout.segment_s <= last_s)].reset_index(drop=True),
        partial(_site, table=table, settings=settings),
    )


def _spans(sources: list[Source], settings: MonitorSettings) -> list[Span]:
    spans = [span for source in sources for span in _within(source.spans(), *source.limits)]
    return _within(merge_spans(spans), *settings.limits_s)


def _within(spans: list[Span], first_s: float, last_s: float) -> list[Span]:
    return [
        (max(start, first_s), min(end, last_s)) for start, end in spans if start < last_s and end > first_s
    ]


def _layout(name: str, sources: list[Source], spans: list[Span], settings: MonitorSettings) -> SegmentPlan:
    recorded_s = sum(end_s - start_s for start_s, end_s in spans)
    longest_s = max(end_s - start_s for start_s, end_s in spans)
    # An archive of separate whole hours still gets one-hour segments.
    short = recorded_s < _SHORT_RECORD_S or longest_s < 0.9 * HOUR_S
    segment_s = settings.segment or (_SHORT_SEGMENT_S if short else HOUR_S)
    if recorded_s / segment_s * len(settings.hours or range(24)) / 24 > MAX_SEGMENTS:
        raise HvmapError(
            f"{name}: {recorded_s / DAY_S:,.0f} days make more than the limit of {MAX_SEGMENTS:,} segments "
            f"of {segment_s} s. Use a longer --segment or fewer --hours, or check the dates in the files."
        )
    high_hz = min(settings.max_frequency, *(USABLE_SHARE * source.rate_hz for source in sources))
    layout = SegmentPlan(
        len(sources),
        high_hz,
        segment_s,
        settings.min_correlation,
        settings.correlation_band,
        settings.psd_smoothing,
    )
    if len(sources) > 1 and len(layout.correlation_bins) < _LEAST_CORRELATION_BINS:
        raise HvmapError(
            f"{name}: --correlation-band is too narrow, or above the {layout.frequency_hz[-1]:.3g} Hz that "
            "these records reach. Widen or lower it."
        )
    return layout


def _check_clock(sites: list[Site], settings: MonitorSettings) -> None:
    """Warn of a missing time zone, unless the record is short or from near Greenwich."""
    for site in sites:
        near_greenwich = site.position and abs(site.position[0]) < 30
        matters = settings.hours or len(site.plan) * site.layout.segment_s >= DAY_S
        if settings.timezone is None and matters and not near_greenwich:
            warn("hours, days and nights are those of UTC. Give --timezone for the local clock.")
            return
