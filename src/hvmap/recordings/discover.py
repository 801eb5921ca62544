"""From paths to stations, reading headers only."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from hvmap.errors import count_of, name_some
from hvmap.messages import Message, option
from hvmap.recordings.channels import as_north_and_east, choose_components, component_of
from hvmap.recordings.curves import log_beside
from hvmap.recordings.files import UnreadableError, walk
from hvmap.recordings.formats.columns import UNKNOWN_RATE, UNNAMED
from hvmap.recordings.matching import Claim, codes_of, match_rows, rows_by_file
from hvmap.recordings.metadata import Epoch
from hvmap.recordings.naming import common_stem, stamp, unique_names
from hvmap.recordings.orientation import epoch_for, with_angles
from hvmap.recordings.scan import Mapper, Scan, scan_files
from hvmap.recordings.source import Source
from hvmap.recordings.station_index import StationIndex
from hvmap.recordings.tracks import Track
from hvmap.recordings.visits import Visit, group_by_code, group_visits, name_without_component

if TYPE_CHECKING:
    from pandas import DataFrame

# Recordings at one row of the table are one station, unless they are this far apart.
REVISIT_S = 6 * 3600.0
# A stretch shorter than this, in a file that also holds a station, is a false start or a damaged header.
SCRAP_S = 60.0


@dataclass(frozen=True)
class Found:
    sources: list[Source]
    passed_over: list[tuple[str, str]]
    """Files that are no part of any station, each with the reason."""
    notes: list[str]
    unmatched_rows: list[int]


def find_sources(
    paths: Iterable[Path],
    stations: "DataFrame | None" = None,
    continuous: bool = False,
    skip: Iterable[Path] = (),
    rate_hz: float | None = None,
    channels: Sequence[str] | None = None,
    mapper: Mapper = map,
    vertical_alone: bool = False,
) -> Found:
    """The stations among files, folders and globs.

    With `continuous`, each instrument is one station however long its breaks, and curves are passed over.
    `rate_hz` serves text that states none. `channels` names the vertical, north and east channels where
    their own names do not tell; the columns of plain text are called 1, 2 and 3.
    With `vertical_alone`, a station needs no horizontals.
    """
    scan = scan_files(walk(paths, skip), continuous, mapper)
    tracks, table = [_with_rate(track, rate_hz) for track in scan.tracks], StationIndex(stations)
    rows_of = rows_by_file(table, tracks)
    if continuous:
        _pass_over_all_but_recordings(scan)
        visits = group_by_code(tracks)
        for visit in visits:
            visit.rows = table.named(*codes_of(visit.tracks[0])) or rows_of(visit.tracks[0].file)
    else:
        visits = _without_scraps(group_visits(tracks, rows_of), scan)
    claims = [Claim(v.files, codes_of(v.tracks[0]), (v.start_s, v.end_s), v.rows) for v in visits]
    lone = [Source("", other_files=(file, *log_beside(file)), is_curve=True) for file in scan.curves]
    lone += [Source("", other_files=(file,), problem=problem) for file, problem in scan.broken]
    lone_claims = [
        Claim(source.other_files[:1], candidates=rows_of(source.other_files[0])) for source in lone
    ]
    scan.notes += match_rows(table, claims + lone_claims)
    visits = _at_rows(visits, claims, table, join=not continuous)
    epochs = _epochs_by_station(scan.epochs)
    sources = [
        source_of(visit, epochs.get(visit.tracks[0].stream.station.upper(), []), channels, vertical_alone)
        for visit in visits
    ]
    sources += [replace(source, row=claim.row) for source, claim in zip(lone, lone_claims, strict=True)]
    sources = sorted(
        _named(_with_true_causes(sources), table),
        key=lambda source: (source.row is None, source.row, source.name),
    )
    _account_for_unused(scan, sources)
    matched = {table.rows[source.row].site for source in sources if source.row is not None}
    unmatched = [number for number, row in enumerate(table.rows) if row.site not in matched]
    return Found(sources, sorted(scan.passed_over), scan.notes + _notes_on_moves(sources), unmatched)


def _with_rate(track: Track, rate_hz: float | None) -> Track:
    if track.rate_hz != UNKNOWN_RATE or not rate_hz:
        return track
    return track._replace(rate_hz=rate_hz, end_s=track.start_s + (track.end_s - track.start_s) / rate_hz)


def _pass_over_all_but_recordings(scan: Scan) -> None:
    scan.passed_over += [(str(file), "a finished curve, not a recording") for file in scan.curves]
    scan.passed_over += [(str(file), why.removeprefix(str(file)).strip(": .")) for file, why in scan.broken]
    scan.curves, scan.broken = [], []


def _without_scraps(visits: list[Visit], scan: Scan) -> list[Visit]:
    longest: dict[object, float] = defaultdict(float)
    for visit in visits:
        for track in visit.tracks:
            longest[track.file] = max(longest[track.file], visit.end_s - visit.start_s)
    kept, scraps = [], Counter[object]()
    for visit in visits:
        file, length_s = visit.tracks[0].file, visit.end_s - visit.start_s
        if length_s < min(SCRAP_S, longest[file] / 2):
            scraps[file] += 1
        else:
            kept.append(visit)
    for name, count in scraps.items():
        scan.notes.append(f"{name}: left out {count_of(count, 'scrap')} of another time or station code.")
    return kept


def _at_rows(visits: list[Visit], claims: list[Claim], table: StationIndex, join: bool) -> list[Visit]:
    """The visits with one row or none each: cut where they span several, joined where they share one."""
    placed = []
    for visit, claim in zip(visits, claims, strict=True):
        visit.rows = () if claim.row is None else (claim.row,)
        placed += [Visit(list(visit.tracks), (row,), span) for row, span in claim.cuts.items()] or [visit]
    kept: list[Visit] = []
    latest: dict[object, Visit] = {}
    for visit in sorted(placed, key=lambda visit: visit.start_s):
        site = table.rows[visit.rows[0]].site if visit.rows and join else visit
        earlier = latest.get(site)
        near = earlier and visit.start_s - earlier.end_s <= REVISIT_S and earlier.limits == visit.limits
        if earlier and near and not earlier.repeats(visit):
            earlier.absorb(visit)
        else:
            kept.append(visit)
            latest[site] = visit
    return kept


def _epochs_by_station(epochs: list[Epoch]) -> dict[str, list[Epoch]]:
    by_station = defaultdict(list)
    for epoch in epochs:
        by_station[epoch.stream.station].append(epoch)
    return by_station


def source_of(
    visit: Visit, known: list[Epoch], channels: Sequence[str] | None, vertical_alone: bool = False
) -> Source:
    named = [component_of(name) for name in channels or ()]
    first, middle_s = visit.tracks[0], (visit.start_s + visit.end_s) / 2
    streams = {track.stream._replace(channel=track.label) for track in visit.tracks}
    epochs = tuple(epoch for epoch in known if any(map(epoch.describes, streams)))
    placing = epoch_for(first, epochs, middle_s, "position") or epoch_for(
        first, epochs, first.start_s, "position"
    )
    source = Source(
        first.stream.station,
        visit.code,
        position=placing.position if placing else visit.position,
        row=visit.rows[0] if visit.rows else None,
        epochs=epochs,
        limits=visit.limits,
    )
    tracks = [with_angles(track, epochs, middle_s) for track in visit.tracks] if epochs else visit.tracks
    if first.label in UNNAMED:
        tracks = [track._replace(label=track.label[-1]) for track in tracks]
        notes = (
            ()
            if _column_order(channels) is channels
            else ("the columns have no names, and are taken as vertical, north, east",)
        )
        source, channels = replace(source, notes=notes), _column_order(channels)
    try:
        if first.rate_hz == UNKNOWN_RATE:
            raise UnreadableError(
                "it states no sampling rate. Add a first line such as '# sampling rate: 100 Hz', or give "
                f"{option('sampling_rate')}"
            )
        components = choose_components(tracks, channels, vertical_alone)
    except UnreadableError as error:
        cut = "cut short or damaged, and " if any(track.damaged for track in tracks) else ""
        return replace(
            source,
            other_files=tuple(visit.files),
            problem=Message.of(f"{name_some(visit.files, 3)}: {cut}{error}."),
        )
    if [component_of(tracks[0].label) for tracks in components if tracks] == named:
        components = as_north_and_east(components)
    rate_hz = components[0][0].rate_hz
    return replace(source, components=components, rate_hz=rate_hz, has_horizontals=bool(components[1]))


def _with_true_causes(sources: list[Source]) -> list[Source]:
    """A station that lacks a component, and the damaged file of that component, are one failure."""
    failed: dict[str, Source] = {}
    for source in filter(lambda source: source.problem, sources):
        key = name_without_component(source.other_files[0])
        if (station := failed.get(key)) is None:
            failed[key] = source
        elif not source.code and source.other_files[0] not in station.other_files:
            failed[key] = replace(
                station, other_files=station.other_files + source.other_files, problem=source.problem
            )
        else:
            failed[f"{key} {len(failed)}"] = source
    return [*(source for source in sources if not source.problem), *failed.values()]


def _column_order(channels: Sequence[str] | None) -> Sequence[str]:
    return channels if channels and sorted(channels) == ["1", "2", "3"] else ("1", "2", "3")


def _named(sources: list[Source], table: StationIndex) -> list[Source]:
    """The sources with unique names, and with the table's positions."""
    listed = [None if source.row is None else table.rows[source.row] for source in sources]
    choices = [
        _names_for(source, row.name if row else "") for source, row in zip(sources, listed, strict=True)
    ]
    return [
        replace(source, name=name, position=(row and row.position) or source.position)
        for source, row, name in zip(sources, listed, unique_names(choices), strict=True)
    ]


def _names_for(source: Source, listed: str) -> list[str]:
    """Names in order of preference. Blanks let the table's names go first."""
    files = source.other_files[:1] if source.is_curve else source.members
    stem, when = common_stem(files), f"_{stamp(source.start_s)}" if source.start_s else ""
    if listed:
        # A damaged file or an old curve must not take the name from the recording.
        return ["" if source.other_files else listed, listed, f"{listed}{when}", f"{listed}_{stem}"]
    folder = files[0].folder.absolute().name
    short = source.name or stem or folder
    whole = files[0].name if len(files) == 1 else ""
    return ["", "", short, source.code, stem, whole, folder, f"{folder}_{short}", short + when]


def _account_for_unused(scan: Scan, sources: list[Source]) -> None:
    used = {file for source in sources for file in source.members}
    names = set(map(str, used))
    scan.passed_over = [stray for stray in scan.passed_over if stray[0] not in names]
    for file in {track.file for track in scan.tracks} - used:
        scan.passed_over.append((str(file), "other channels of its station are used"))
    applied = {epoch.file for source in sources for epoch in source.epochs}
    for file in {epoch.file for epoch in scan.epochs} - applied:
        scan.passed_over.append((str(file), "it describes none of the recorded channels"))


def _notes_on_moves(sources: list[Source]) -> list[str]:
    by_code = defaultdict(list)
    for source in sources:
        if (
            source.code
            and source.row is None
            and not (source.position and source.position.origin == "header")
        ):
            by_code[source.code].append(source.name)
    return [
        f"{code} has {len(names)} separate recordings, which are taken as different sites: "
        f"{name_some(names)}. A station table with a 'file' column places them, or joins them."
        for code, names in by_code.items()
        if len(names) > 1
    ]
