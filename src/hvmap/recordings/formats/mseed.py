"""miniSEED 2, and the data records of full SEED. Only the records of the time asked for are decoded."""

import io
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
from hvmap.recordings.formats.mseed_index import BLOCK_BYTES, Bytes, Records, index_records, join, pick
from hvmap.recordings.formats.others import read_with_obspy
from hvmap.recordings.formats.steim import FRAME_BYTES, decode_steim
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
# A header up to its year, then blockette 1000 in the first or second place.
_FIRST_RECORD = re.compile(rb"[0-9 \0]{6}[DRQM][ \0].{12}(\x07.|.\x07).{26}(.{8})?(\x03\xe8|\xe8\x03)", re.S)
_PLAIN_ENCODINGS = {1: "i2", 3: "i4", 4: "f4", 5: "f8"}
_STEIM_VERSIONS = {10: 1, 11: 2}
_LAYOUT = ("length", "data_offset", "encoding", "big_endian")


class Index(NamedTuple):
    streams: dict[Stream, Records]
    """Each in order of time."""
    stray_bytes: int


# The hours of a day file are read one by one, for each channel of a whole array.
RECENT_FILES = 64
_recent: dict[File, Index] = {}
_recent_lock = threading.Lock()


def recognises(head: bytes) -> bool:
    if _FIRST_RECORD.match(head):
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
        sample = np.concatenate([_read_bytes(opened, place, PROBE_BYTES) for place in places])
    records = _with_samples(index_records(sample))
    starts, rates = records["start_s"], records["rate_hz"]
    alike = len(starts) >= PROBES and (records["stream"] == records["stream"][0]).all()
    if not alike or _rate_changes(rates).any() or (np.diff(starts) <= 0).any():
        return scan(file)
    end_s = float(starts[-1] + records["count"][-1] / rates[-1])
    stream = _stream(records["stream"][0])
    return [Track(file, NAME, stream, checked_rate(float(rates[0])), float(starts[0]), end_s)]


def read(file: File, streams: Collection[Stream], span: Span) -> Decoded:
    index = _remember(file, _recent.get(file) or _index(file))
    segments, damaged, total = [], 0, 0
    with file.open() as opened:
        for stream in index.streams.keys() & streams:
            records = _during(index.streams[stream], span)
            total += len(records["count"])
            for run in _unbroken_runs(records):
                samples, bad = _decode(_gather(opened, run), run)
                segments += _segments(stream, run, samples, bad)
                damaged += len(bad)
    if damaged > total / 2:
        raise UnreadableError(f"{damaged:,} of its {total:,} records are damaged. Copy it again")
    notes = [f"{count_of(damaged, 'damaged record')} left out"] if damaged else []
    if index.stray_bytes:
        notes.append(f"cut short or damaged: {count_of(index.stray_bytes, 'byte')} left out")
    return Decoded(segments, tuple(notes))


def _index(file: File) -> Index:
    parts = []
    with file.open() as opened:
        size = opened.seek(0, os.SEEK_END)
        is_volume = _read_bytes(opened, 6, 1).tobytes() == b"V"
        for place in range(0, max(size, 1), CHUNK_BYTES):
            part = index_records(_read_bytes(opened, place, min(CHUNK_BYTES, size - place)))
            parts.append({**part, "offset": part["offset"] + place})
    records = join(parts)
    if not (inside := records["offset"] + records["length"] <= size).all():
        records = pick(records, inside)
    stray_bytes = 0 if is_volume else max(size - int(records["length"].sum()), 0)
    if not len(records["offset"]):
        raise UnreadableError("it is cut short or damaged: not one record is whole. Copy it again")
    return Index(dict(_by_stream(_with_samples(records))), stray_bytes)


def _remember(file: File, index: Index) -> Index:
    with _recent_lock:
        _recent.pop(file, None)
        _recent[file] = index
        if len(_recent) > RECENT_FILES:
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
    words = codes.view(np.uint32).reshape(-1, 3).T
    firsts = np.flatnonzero(_changes(words[0]) | _changes(words[1]) | _changes(words[2])) + 1
    distinct, numbers = np.unique(codes[[0, *firsts]], return_inverse=True)
    numbers = np.repeat(numbers, np.diff([0, *firsts, len(codes)]))
    if len(firsts) >= len(distinct) or (~_changes(numbers) & (np.diff(records["start_s"]) < 0)).any():
        order = np.lexsort((records["start_s"], numbers))
        records, numbers = pick(records, order), numbers[order]
    for first, stop in _runs(_changes(numbers)):
        yield _stream(distinct[numbers[first]]), pick(records, slice(first, stop))


def _stream(stored: bytes) -> Stream:
    text = re.sub(r"[^ -~]", " ", stored.decode("latin-1")).ljust(12)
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


def _read_bytes(opened: IO[bytes], place: int, count: int) -> Bytes:
    opened.seek(place)
    return np.frombuffer(opened.read(count), np.uint8)


def _gather(opened: IO[bytes], run: Records) -> Bytes:
    """The run's records, one a row."""
    offsets, length = run["offset"], int(run["length"][0])
    parts = []
    for first, stop in _runs(_changes(offsets // CHUNK_BYTES)):
        places = offsets[first:stop]
        low, size = int(places.min()), int(np.ptp(places)) + length
        content = _read_bytes(opened, low, size)
        if len(content) < size:
            raise UnreadableError("it shrank while it was being read. Run again")
        if (np.diff(places) != length).any():
            content = np.lib.stride_tricks.sliding_window_view(content, length)[places - low]
        parts.append(content.reshape(-1, length))
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _decode(rows: Bytes, run: Records) -> tuple[NDArray[Any], list[int]]:
    """The samples of a run, and which of its records are damaged."""
    encoding, big_endian, counts = int(run["encoding"][0]), bool(run["big_endian"][0]), run["count"]
    payload = rows[:, run["data_offset"][0] :]
    if encoding in _STEIM_VERSIONS and payload.shape[1] >= FRAME_BYTES:
        frames = np.ascontiguousarray(payload[:, : payload.shape[1] // FRAME_BYTES * FRAME_BYTES])
        return decode_steim(frames, counts, _STEIM_VERSIONS[encoding], big_endian)
    if encoding in _PLAIN_ENCODINGS:
        kind = np.dtype(_PLAIN_ENCODINGS[encoding]).newbyteorder(">" if big_endian else "<")
        room = payload.shape[1] // kind.itemsize
        values = payload[:, : room * kind.itemsize].view(kind)
        if (counts[:-1] == room).all() and counts[-1] <= room:
            return values.astype(kind.newbyteorder("=")).ravel()[: counts.sum()], []
        if (counts <= room).all():
            return values[np.arange(room) < counts[:, None]], []
    elif _fits_rare_encoding(encoding, counts, payload.shape[1]):
        traces = read_with_obspy(io.BytesIO(rows.tobytes()), "MSEED")
        if sum(map(len, traces)) == counts.sum():
            return np.concatenate([trace.data for trace in traces]), []
    return np.empty(0), list(range(len(counts)))


def _fits_rare_encoding(encoding: int, counts: NDArray[Any], payload_bytes: int) -> bool:
    """The gain-ranged encodings of old networks. libmseed trusts their counts, so they are checked here."""
    sample_bytes = {12: 3, 13: 2, 14: 2, 16: 2, 30: 2, 32: 2}.get(encoding)
    return sample_bytes is not None and counts.max() * sample_bytes <= payload_bytes


def _segments(stream: Stream, run: Records, samples: NDArray[Any], damaged: list[int]) -> list[Segment]:
    edges = np.concatenate([[0], np.cumsum(run["count"])])
    rate_hz = checked_rate(float(run["rate_hz"][0]))
    return [
        Segment(stream, rate_hz, float(run["start_s"][bad + 1]), samples[edges[bad + 1] : edges[stop]])
        for bad, stop in pairwise([-1, *damaged, len(run["count"])])
        if stop > bad + 1
    ]


MSEED = Format(NAME, recognises, scan, read)
