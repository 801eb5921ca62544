"""miniSEED 2 and 3, and the data of full SEED. Only the records of the time asked for are decoded."""

import os
import re
import threading
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvmap.errors import count_of
from hvmap.recordings.files import File, UnreadableError
from hvmap.recordings.formats.mseed_index import (
    BLOCK_BYTES,
    NOISE_START,
    RECORD_START,
    Records,
    find_records,
    index_records,
    is_padding,
    join,
    outside,
    pick,
)
from hvmap.recordings.formats.mseed_samples import decode
from hvmap.recordings.tracks import (
    BREAK_IN_FILE_S,
    Decoded,
    Format,
    Segment,
    Span,
    Stream,
    Track,
    checked_rate,
)

NAME = "miniSEED"
CHUNK_BYTES = 16 << 20
PROBES, PROBE_BYTES = 8, 16_384
_VERSION_3 = re.compile(rb"MS\x03.{37}FDSN:", re.DOTALL)
_LAYOUT = ("data_offset", "encoding", "big_endian")


class Index(NamedTuple):
    streams: dict[Stream, Records]
    """Each in order of time."""
    stray_bytes: int


# The hours of a day file are read one by one, for each channel of a whole array. A survey's indexes are
# remembered from its scan: that of an hour's record takes 20 to 200 kB.
RECENT_FILES, RECENT_INDEX_BYTES = 64, 40_000_000
_recent: dict[File, Index] = {}
_recent_lock = threading.Lock()


def recognises(head: bytes) -> bool:
    if RECORD_START.match(head) or NOISE_START.match(head) or _VERSION_3.search(head):
        return True
    # The first record may be damaged, or a header of some other kind.
    return b"\0" in head and len(index_records(np.frombuffer(head, np.uint8))["offset"]) > 0


def holds_records(file: File) -> bool:
    """Tells full SEED from dataless SEED."""
    try:
        return bool(_index(file).streams)
    except UnreadableError:
        return False


def scan(file: File) -> list[Track]:
    tracks, index = [], _remember(file, _index(file))
    for stream, records in index.streams.items():
        starts, rates = records["start_s"], records["rate_hz"]
        ends = np.maximum.accumulate(starts + records["count"] / rates)
        breaks = (starts[1:] - ends[:-1] > BREAK_IN_FILE_S) | _rate_changes(rates)
        for first, stop in _runs(breaks):
            rate_hz = checked_rate(float(rates[first]))
            span = float(starts[first]), float(ends[stop - 1])
            tracks.append(Track(file, NAME, stream, rate_hz, *span, damaged=index.stray_bytes > 0))
    return tracks


def probe(file: File) -> list[Track]:
    """As `scan`, but a long file that seems to hold one stream in order of time is only sampled."""
    if file.packed or file.size < 4 * PROBES * PROBE_BYTES:
        return scan(file)
    last_block = (file.size - PROBE_BYTES) // BLOCK_BYTES
    places = [last_block * step // (PROBES - 1) * BLOCK_BYTES for step in range(PROBES)]
    file.prefetch(places, PROBE_BYTES)
    with file.open() as opened:
        sample = b"".join(_read_bytes(opened, place, PROBE_BYTES + BLOCK_BYTES) for place in places)
    records = index_records(np.frombuffer(sample, np.uint8))
    records = _with_samples(records if len(records["offset"]) else find_records(sample))
    starts, rates = records["start_s"], records["rate_hz"]
    alike = len(starts) >= PROBES and (records["stream"] == records["stream"][0]).all()
    if not alike or _rate_changes(rates).any() or (np.diff(starts) <= 0).any():
        return scan(file)
    end_s = float(starts[-1] + records["count"][-1] / rates[-1])
    stream = _stream(records["stream"][0])
    return [Track(file, NAME, stream, checked_rate(float(rates[0])), float(starts[0]), end_s)]


def read(file: File, streams: Collection[Stream], span: Span) -> Decoded:
    index = _remember(file, _recent.get(file) or _index(file))
    segments: list[Segment] = []
    damaged = total = 0
    with file.open() as opened:
        for stream in index.streams.keys() & streams:
            records = _during(index.streams[stream], span)
            total += len(records["count"])
            for run in _unbroken_runs(records):
                pieces = decode(_gather(opened, run), run)
                segments += _segments(stream, run, pieces)
                damaged += sum(piece is None for piece in pieces)
    if damaged > total / 2:
        raise UnreadableError(f"{damaged:,} of its {total:,} records are damaged. Copy it again")
    notes = [f"{count_of(damaged, 'damaged record')} left out"] if damaged else []
    if index.stray_bytes:
        notes.append(f"cut short or damaged: {count_of(index.stray_bytes, 'byte')} left out")
    return Decoded(segments, tuple(notes))


def _index(file: File) -> Index:
    parts: list[Records] = []
    with file.open() as opened:
        place, size = 0, opened.seek(0, os.SEEK_END)
        while place < size or not parts:
            part = find_records(_read_bytes(opened, place, min(CHUNK_BYTES, size - place)))
            parts.append({**part, "offset": part["offset"] + place})
            # A record that the chunk's end cuts is found in the next.
            reach = int((part["offset"] + part["length"]).max(initial=0))
            place += reach if reach and place + CHUNK_BYTES < size else CHUNK_BYTES
        records = join(parts)
        is_volume = _read_bytes(opened, 6, 1) == b"V"
        stray_bytes = sum(
            stop - first
            for first, stop in ([] if is_volume else outside(records, size))
            if not is_padding(_read_bytes(opened, first, min(stop - first, CHUNK_BYTES)))
        )
    if not len(records["offset"]):
        raise UnreadableError("it is cut short or damaged: not one record is whole. Copy it again")
    return Index(dict(_by_stream(_with_samples(records))), stray_bytes)


def _remember(file: File, index: Index) -> Index:
    size = sum(column.nbytes for records in index.streams.values() for column in records.values())
    with _recent_lock:
        _recent.pop(file, None)
        _recent[file] = index
        while len(_recent) > max(RECENT_FILES, RECENT_INDEX_BYTES / max(size, 10_000)):
            del _recent[next(iter(_recent))]
    return index


def _with_samples(records: Records) -> Records:
    """Without log messages and the like."""
    rates = records["rate_hz"]
    sampled = (records["count"] > 0) & (records["encoding"] > 0) & (rates >= 1e-6) & (rates <= 1e7)
    return records if sampled.all() else pick(records, sampled)


def _by_stream(records: Records) -> Iterator[tuple[Stream, Records]]:
    codes = records["stream"]
    if not len(codes):
        return
    words = np.ascontiguousarray(codes).view(np.uint32).reshape(len(codes), -1).T
    firsts = np.flatnonzero(np.logical_or.reduce([_changes(word) for word in words])) + 1
    stored = codes[np.append(0, firsts)].tolist()
    named = {code: _stream(code) for code in set(stored)}
    streams = sorted(set(named.values()))
    number_of = {code: streams.index(stream) for code, stream in named.items()}
    numbers = np.repeat([number_of[code] for code in stored], np.diff(firsts, prepend=0, append=len(codes)))
    if len(firsts) >= len(streams) or (~_changes(numbers) & (np.diff(records["start_s"]) < 0)).any():
        order = np.lexsort((records["start_s"], numbers))
        records, numbers = pick(records, order), numbers[order]
    for first, stop in _runs(_changes(numbers)):
        yield streams[numbers[first]], pick(records, slice(first, stop))


def _stream(stored: bytes) -> Stream:
    """From version 2's twelve letters, or from an identifier such as FDSN:NM_PENM_00_H_H_Z."""
    text = re.sub(r"[^ -~]", " ", stored.decode("latin-1")).ljust(12)
    if identifier := re.fullmatch(r"X?FDSN:([^_]*)_([^_]*)_([^_]*)_(.*)", text):
        return Stream(*(code.replace("_", "").strip() for code in identifier.groups()))
    return Stream(text[10:12].strip(), text[:5].strip(), text[5:7].strip(), text[7:10].strip())


def _changes(column: NDArray[Any]) -> NDArray[np.bool_]:
    return column[1:] != column[:-1]


def _rate_changes(rates: NDArray[Any]) -> NDArray[np.bool_]:
    return np.abs(rates[1:] - rates[:-1]) > 1e-4 * rates[1:]


def _runs(breaks: NDArray[np.bool_]) -> Iterator[tuple[int, int]]:
    return pairwise([0, *(np.flatnonzero(breaks) + 1).tolist(), len(breaks) + 1])


def _during(records: Records, span: Span) -> Records:
    starts = records["start_s"]
    wanted = (starts < span[1] + 1) & (starts + records["count"] / records["rate_hz"] > span[0] - 1)
    return records if wanted.all() else pick(records, wanted)


def _unbroken_runs(records: Records) -> Iterator[Records]:
    """Records that are laid out alike and follow each other to within half a sample."""
    starts, rates = records["start_s"], records["rate_hz"]
    if not len(starts):
        return
    late_samples = (starts[1:] - starts[:-1]) * rates[:-1] - records["count"][:-1]
    # Times are stored to 0.1 ms, which is more than half a sample above 5 kHz.
    breaks = (np.abs(late_samples) > np.maximum(0.5, 1e-4 * rates[1:])) | _rate_changes(rates)
    for name in _LAYOUT:
        breaks |= _changes(records[name])
    for first, stop in _runs(breaks):
        yield pick(records, slice(first, stop))


def _read_bytes(opened: IO[bytes], place: int, count: int) -> bytes:
    opened.seek(place)
    return opened.read(count)


def _gather(opened: IO[bytes], run: Records) -> bytes:
    """The run's records, one after the other."""
    parts = []
    for first, stop in _runs(_changes(run["offset"] // CHUNK_BYTES)):
        places, lengths = run["offset"][first:stop], run["length"][first:stop]
        low, places = int(places.min()), places - places.min()
        chunk = _read_bytes(opened, low, int((places + lengths).max()))
        cuts = np.flatnonzero(places[1:] != (places + lengths)[:-1])
        starts, ends = places[np.append(0, cuts + 1)], (places + lengths)[np.append(cuts, -1)]
        parts += [chunk[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]
    content = b"".join(parts)
    if len(content) < run["length"].sum():
        raise UnreadableError("it shrank while it was being read. Run again")
    return content


def _segments(stream: Stream, run: Records, pieces: list[NDArray[Any] | None]) -> Iterator[Segment]:
    rate_hz = checked_rate(float(run["rate_hz"][0]))
    damaged = [number for number, piece in enumerate(pieces) if piece is None]
    for bad, stop in pairwise([-1, *damaged, len(pieces)]):
        if whole := [piece for piece in pieces[bad + 1 : stop] if piece is not None]:
            samples = whole[0] if len(whole) == 1 else np.concatenate(whole)
            yield Segment(stream, rate_hz, float(run["start_s"][bad + 1]), samples)


MSEED = Format(NAME, recognises, scan, read)
