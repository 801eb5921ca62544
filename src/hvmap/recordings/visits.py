"""Groups tracks into visits: one instrument at one site, for one stretch of time."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import pairwise

from hvmap.recordings.channels import label_in_name
from hvmap.recordings.files import File
from hvmap.recordings.record import Position
from hvmap.recordings.text import common_start
from hvmap.recordings.tracks import ALL_TIME, BREAK_IN_FILE_S, Span, Track

# Nobody packs up, walks on and levels a sensor in less time.
BREAK_BETWEEN_FILES_S = 120.0
# Files without a station code belong together only if one takes up where the other ends.
SEAM_S = 2.0
GPS_SCATTER_M = 50.0
# Only so many visits back are searched, which keeps thousands of look-alike files from taking hours.
OPEN_VISITS = 64


@dataclass(eq=False)
class Visit:
    tracks: list[Track]
    rows: tuple[int, ...] = ()
    """The rows of the station table that may describe it."""
    limits: Span = ALL_TIME
    start_s: float = field(init=False)
    end_s: float = field(init=False)

    def __post_init__(self) -> None:
        self.start_s = min(track.start_s for track in self.tracks)
        self.end_s = max(track.end_s for track in self.tracks)

    @property
    def code(self) -> str:
        return self.tracks[0].stream.code

    @property
    def files(self) -> list[File]:
        return sorted({track.file for track in self.tracks})

    @property
    def position(self) -> Position | None:
        return next((track.position for track in self.tracks if track.position), None)

    def absorb(self, other: "Visit") -> None:
        self.tracks += other.tracks
        self.rows = self.rows or other.rows
        self.start_s, self.end_s = min(self.start_s, other.start_s), max(self.end_s, other.end_s)

    def repeats(self, other: "Visit") -> bool:
        """Whether both hold the same channel for much of the same time, as no one instrument can."""
        for mine in (track for track in self.tracks if track.end_s > other.start_s):
            for theirs in other.tracks:
                shared_s = min(mine.end_s, theirs.end_s) - max(mine.start_s, theirs.start_s)
                shorter_s = min(mine.end_s - mine.start_s, theirs.end_s - theirs.start_s)
                allowed_s = shorter_s / 2 if self.code else min(SEAM_S, shorter_s / 2)
                if mine.label == theirs.label and shared_s > allowed_s:
                    return True
        return False


def group_by_code(tracks: Iterable[Track]) -> list[Visit]:
    """One visit for each instrument, however long its breaks. Files without a code go by their name."""
    groups: dict[object, list[Track]] = defaultdict(list)
    for track in tracks:
        groups[track.stream.code or name_without_component(track.file)].append(track)
    return [Visit(sorted(group, key=lambda track: track.start_s)) for group in groups.values()]


def group_visits(tracks: Iterable[Track], rows_of: Callable[[File], tuple[int, ...]]) -> list[Visit]:
    """Files that are named alike are joined first, so that two sites cannot trade components."""
    in_file: dict[tuple[File, str], list[Track]] = defaultdict(list)
    for track in tracks:
        in_file[track.file, track.stream.code].append(track)
    named_alike: dict[tuple[str, str], list[Visit]] = defaultdict(list)
    for (file, code), held in in_file.items():
        named_alike[code, name_without_component(file)] += _sessions(held, rows_of(file))
    by_code: dict[str, list[Visit]] = defaultdict(list)
    for (code, _), pieces in named_alike.items():
        by_code[code] += _chain(pieces)
    return [visit for pieces in by_code.values() for visit in _chain(pieces)]


def name_without_component(file: File) -> str:
    """The path that a station's three files have in common."""
    label = label_in_name(file.name)
    name = (
        re.sub(rf"(?i)(.*)(?<![a-z]){re.escape(label)}(?![a-z0-9])", r"\1", file.name) if label else file.name
    )
    return str(file.folder / name)


def _sessions(tracks: list[Track], rows: tuple[int, ...]) -> list[Visit]:
    """One file's tracks, split where all channels are silent for long."""
    sessions: list[Visit] = []
    for track in sorted(tracks, key=lambda track: track.start_s):
        if sessions and track.start_s - sessions[-1].end_s <= BREAK_IN_FILE_S:
            sessions[-1].absorb(Visit([track]))
        else:
            sessions.append(Visit([track], rows))
    return sessions


def _chain(pieces: list[Visit]) -> list[Visit]:
    pieces = sorted(pieces, key=lambda piece: (piece.start_s, str(piece.tracks[0].file)))
    file_length_s = _regular_length_s(pieces)
    visits: list[Visit] = []
    for piece in pieces:
        fitting = [visit for visit in visits[-OPEN_VISITS:] if _continues(visit, piece, file_length_s)]
        if fitting:
            max(fitting, key=lambda visit: _likeness(visit, piece)).absorb(piece)
        else:
            visits.append(piece)
    return visits


def _regular_length_s(pieces: list[Visit]) -> float | None:
    """The length of the files, if the logger cuts an unbroken record into equal ones."""
    for first, second in pairwise(pieces):
        length_s = second.start_s - first.start_s
        if abs(second.start_s - first.end_s) <= SEAM_S < length_s:
            return length_s
    return None


def _continues(visit: Visit, piece: Visit, file_length_s: float | None) -> bool:
    break_s = piece.start_s - visit.end_s
    one_file_lost = file_length_s is not None and abs(break_s - file_length_s) <= SEAM_S
    if break_s > (BREAK_BETWEEN_FILES_S if visit.code else SEAM_S) and not one_file_lost:
        return False
    if visit.rows and piece.rows and visit.rows != piece.rows:
        return False
    if visit.tracks[0].format != piece.tracks[0].format and break_s < -SEAM_S and len(visit.tracks) >= 3:
        return False
    return not visit.repeats(piece) and _distance_m(visit.position, piece.position) <= GPS_SCATTER_M


def _distance_m(first: Position | None, second: Position | None) -> float:
    if first is None or second is None:
        return 0.0
    east_deg = (first.lon - second.lon + 180) % 360 - 180
    return 111_200 * math.hypot(east_deg * math.cos(math.radians(first.lat)), first.lat - second.lat)


def _likeness(visit: Visit, piece: Visit) -> int:
    names = [str(visit.tracks[-1].file), str(piece.tracks[0].file)]
    return len(common_start(names)) + len(common_start([name[::-1] for name in names]))
