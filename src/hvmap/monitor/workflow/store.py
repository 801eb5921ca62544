"""Computes each segment once, and keeps it on disk: for the later passes, and for the next run.

A segment's file is a checksum, the bytes of its record, and its remarks as JSON. The checksum covers the
stations' files too, so a segment is computed again if its input has changed or its file is damaged.
"""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hvmap._version import __version__
from hvmap.errors import HvmapError
from hvmap.monitor.science.averaging import combine
from hvmap.monitor.science.quality import State, mark_dead
from hvmap.monitor.science.schedule import DAY_S
from hvmap.monitor.science.segment import Records, SegmentPlan
from hvmap.monitor.science.station_spectra import StationSpectra, station_spectra
from hvmap.monitor.workflow.sites import Site
from hvmap.recordings.channels import Components
from hvmap.recordings.load import load_recording
from hvmap.recordings.source import Source
from hvmap.runtime.memory import keep_freed_memory
from hvmap.runtime.output import write_whole
from hvmap.runtime.workers import Workers
from hvmap.spectra.liveness import is_dead_throughout

_CHECKSUM_BYTES = 32
# A batch is part of one day, so that a day's file is indexed once, and takes about a second.
_STATION_SEGMENTS_PER_TASK = 120
_SEGMENTS_PER_BLOCK = 128
_MOST_REMARKS = 100


class _Batch(NamedTuple):
    starts_s: list[int]
    sources: list[Source]
    """With the files of those segments alone."""


class _Task(NamedTuple):
    site: int
    starts_s: list[int]
    tracks: list[Components]


class Store:
    """The segments of one site."""

    def __init__(self, site: Site, cache: Path) -> None:
        self.site = site
        recipe = repr((__version__, site.layout, site.layout.dtype, [source.name for source in site.sources]))
        self._folder = cache / "segments" / hashlib.sha256(recipe.encode()).hexdigest()[:16]
        self.remarks: dict[str, None] = {}
        """What the readers said, once each, after a pass through `blocks`."""

    def unfinished(self) -> Iterator[_Batch]:
        site = self.site
        size = max(_STATION_SEGMENTS_PER_TASK // len(site.sources), 1)
        for starts_s, sources in self._days():
            wanted = [start_s for start_s in starts_s if not self._is_finished(sources, start_s)]
            for first in range(0, len(wanted), size):
                some = wanted[first : first + size]
                yield _Batch(some, self._during(sources, some[0], some[-1]))

    def save(self, batch: _Batch, contents: list[bytes]) -> None:
        for start_s, content in zip(batch.starts_s, contents, strict=True):
            write_whole(self._path(start_s), self._checksum(batch.sources, start_s, content) + content)

    def blocks(self) -> Iterator[Records]:
        """In order of time. Whether a segment is dead depends on the others, so it is found here."""
        starts_s = self.site.plan.start_s.tolist()
        step = -(-len(starts_s) // _SEGMENTS_PER_BLOCK)
        sample = self._records(starts_s[::step] if step > 1 else [])
        for first in range(0, len(starts_s), _SEGMENTS_PER_BLOCK):
            block = self._records(starts_s[first : first + _SEGMENTS_PER_BLOCK])
            mark_dead(block, sample, self.site.layout.frequency_hz)
            yield block

    def _records(self, starts_s: list[int]) -> Records:
        dtype, records = self.site.layout.dtype, bytearray()
        for start_s in starts_s:
            content = self._path(start_s).read_bytes()[_CHECKSUM_BYTES:]
            records += content[: dtype.itemsize]
            if len(self.remarks) < _MOST_REMARKS:
                self.remarks |= dict.fromkeys(json.loads(content[dtype.itemsize :]))
        return np.frombuffer(records, dtype)

    def _days(self) -> Iterator[tuple[list[int], list[Source]]]:
        """Each day's segments, and the sources with that day's files alone."""
        site, starts_s = self.site, self.site.plan.start_s
        # Narrowed to a month first, so that the work does not grow with the square of the archive's length.
        for _, month in starts_s.groupby(starts_s // (32 * DAY_S)):
            monthly = self._during(site.sources, month.iloc[0], month.iloc[-1])
            for _, day in month.groupby(month // DAY_S):
                yield day.tolist(), self._during(monthly, day.iloc[0], day.iloc[-1])

    def _during(self, sources: list[Source], first_s: int, last_s: int) -> list[Source]:
        return [source.between(first_s, last_s + self.site.layout.segment_s) for source in sources]

    def _path(self, start_s: int) -> Path:
        return self._folder / str(start_s // (32 * DAY_S)) / str(start_s)

    def _checksum(self, sources: list[Source], start_s: int, content: bytes) -> bytes:
        inputs = "".join(source.fingerprint() for source in self._during(sources, start_s, start_s))
        return hashlib.sha256(inputs.encode() + content).digest()

    def _is_finished(self, sources: list[Source], start_s: int) -> bool:
        try:
            stored = self._path(start_s).read_bytes()
        except FileNotFoundError:
            return False
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum != self._checksum(sources, start_s, content):
            return False
        # A file that could not be read may be readable now.
        return not (np.frombuffer(content, self.site.layout.dtype, 1)["state"] == State.UNREADABLE).any()


def fill(stores: list[Store], workers: Workers) -> int:
    """Compute the segments that are not finished, and return their number."""
    work = [(index, batch) for index, store in enumerate(stores) for batch in store.unfinished()]
    if work:
        # Responses are slow to send and to evaluate, so each worker gets them once. Files go with each task.
        sites = [
            (store.site.layout, [replace(source, components=((), (), ())) for source in store.site.sources])
            for store in stores
        ]
        tasks = [
            _Task(index, batch.starts_s, [source.components for source in batch.sources])
            for index, batch in work
        ]
        results = workers.map(partial(_compute, sites), tasks)
        for (index, batch), contents in zip(work, results, strict=True):
            stores[index].save(batch, contents)
    return sum(len(batch.starts_s) for _, batch in work)


def _compute(sites: list[tuple[SegmentPlan, list[Source]]], task: _Task) -> list[bytes]:
    (layout, sources), starts_s = sites[task.site], task.starts_s
    sources = [replace(source, components=own) for source, own in zip(sources, task.tracks, strict=True)]
    keep_freed_memory()
    by_station = [[_read(source, start_s, layout) for start_s in starts_s] for source in _prefetched(sources)]
    return [
        combine([spectra for spectra, _ in stations], layout).tobytes()
        + json.dumps([remark for _, remarks in stations for remark in remarks]).encode()
        for stations in zip(*by_station, strict=True)
    ]


def _prefetched(sources: list[Source]) -> Iterator[Source]:
    """Each source, once the system has been asked for its files and for those of the next."""
    for index, source in enumerate(sources):
        for file in source.members:
            file.prefetch()
        if index:
            yield sources[index - 1]
    yield sources[-1]


def _read(source: Source, start_s: int, layout: SegmentPlan) -> tuple[StationSpectra | State, list[str]]:
    source = source.between(start_s, start_s + layout.segment_s)
    if not all(source.components):
        return State.MISSING, []
    try:
        recording = load_recording(source, start_s, start_s + layout.segment_s)
        spectra = State.DEAD if is_dead_throughout(recording) else station_spectra(recording, layout)
    except HvmapError as error:
        return State.UNREADABLE, [f"{source.name}: {error}"]
    return spectra or State.MISSING, [f"{source.name}: {note}" for note in recording.notes]
