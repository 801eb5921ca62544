"""Tells what each file is from its content, and reads its headers."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from hvmap.errors import HvmapError
from hvmap.recordings.channels import label_in_name
from hvmap.recordings.curves import curve_format
from hvmap.recordings.files import File, UnreadableError, blaming, contents
from hvmap.recordings.formats import mseed
from hvmap.recordings.formats.columns import COLUMNS, COMPONENT, component_in
from hvmap.recordings.formats.instruments import INSTRUMENT_FORMATS
from hvmap.recordings.formats.logger import LOGGER
from hvmap.recordings.formats.others import obspy_format, through_obspy
from hvmap.recordings.formats.peer import PEER
from hvmap.recordings.formats.sac import SAC
from hvmap.recordings.metadata import Epoch, metadata_format, read_metadata
from hvmap.recordings.tracks import Format, Track

Mapper = Callable[[Any, Any], Iterable[Any]]
"""Like `map`, but perhaps in other processes."""

FILES_PER_TASK = 24
_BINARY_FORMATS = (mseed.MSEED, SAC)
_TEXT_FORMATS = (*INSTRUMENT_FORMATS, PEER, COLUMNS, LOGGER)
_OWN_FORMATS = {known.name: known for known in (*_BINARY_FORMATS, *_TEXT_FORMATS)}
STRANGER = "not a recording, a curve or a response"
# A name decides only whether an unknown file is a failed station or a stray.
_PROMISING_NAME = re.compile(r"\.(m(ini)?seed|msd|ms|seed|sac|saf|gcf|se?g2|hv)$", re.IGNORECASE)
_DOCUMENT = re.compile(
    rb"%PDF|%!PS|\xff\xd8\xff[\xdb\xe0-\xef]|\x89PNG|GIF8|BM.{4}\0{4}|II\*\0|MM\0\*|SQLite|\x89HDF|\xd0\xcf\x11\xe0",
    re.DOTALL,
)
# Geopsy saves a spectrum in the very layout of a curve, so only the name tells them apart.
_BESIDE_CURVES = re.compile(r"\.(spec|grid)(\.(txt|csv|dat))?$", re.IGNORECASE)
_GEOPSY_LOG_OR_GRID = re.compile(rb"### (Parameters|Time Windows) ###|^\s*x\s+y\s+val\s")
_ROWS_OF_NUMBERS = re.compile(rb"(\n[-+\d][-+.,;\deE \t\r]{2,200}){8}")
# The text formats among ObsPy's. Asking it about other text would only cost time.
_OBSPY_TEXT = re.compile(rb"TIMESERIES|WID[12]|XW01|DELTA:|^43981|DATASET|Origin Time|-12345|^.{283,288}\n")


class _StrayError(HvmapError):
    """Why a file that looks useful is passed over."""


@dataclass
class Scan:
    tracks: list[Track] = field(default_factory=list)
    curves: list[File] = field(default_factory=list)
    epochs: list[Epoch] = field(default_factory=list)
    broken: list[tuple[File, str]] = field(default_factory=list)
    """Recordings and curves that cannot be read, each with its whole message."""
    passed_over: list[tuple[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def format_named(name: str) -> Format:
    return _OWN_FORMATS.get(name) or through_obspy(name)


def scan_files(paths: Sequence[Path], sample_long_files: bool = False, mapper: Mapper = map) -> Scan:
    batches = [paths[first : first + FILES_PER_TASK] for first in range(0, len(paths), FILES_PER_TASK)]
    whole, task = Scan(), partial(_scan_batch, sample_long_files=sample_long_files)
    for scan in (mapper if len(batches) > 2 else map)(task, batches):
        for name, found in vars(scan).items():
            getattr(whole, name).extend(found)
    return whole


def _scan_batch(paths: Sequence[Path], sample_long_files: bool) -> Scan:
    scan = Scan()
    for path in paths:
        if not path.is_file():
            scan.passed_over.append((str(path), "a broken link, a closed folder or a device"))
            continue
        try:
            with blaming(path):
                members = contents(path)
        except HvmapError as error:
            scan.broken.append((File(path, 0, 0), str(error)))
            continue
        strays = [stray for file in members if (stray := _scan_file(scan, file, sample_long_files))]
        # A workbook or a zipped shapefile is one stray, not many.
        whole = len(strays) == len(members) != 1
        scan.passed_over += [(str(path), STRANGER)] if whole else strays
    return scan


def _scan_file(scan: Scan, file: File, sample_long_files: bool) -> tuple[str, str] | None:
    """Add a file to the scan. A stray one is returned, with the reason."""
    try:
        with blaming(file):
            head = file.head()
            found = _identify(file, head)
        if isinstance(found, Format):
            with blaming(file, found.name):
                tracks = (mseed.probe if sample_long_files and found is mseed.MSEED else found.scan)(file)
            scan.tracks += [_labelled(track) for track in tracks if track.end_s > track.start_s]
            return None if any(t.end_s > t.start_s for t in tracks) else (str(file), "it holds no samples")
    except _StrayError as why:
        return str(file), str(why)
    except HvmapError as error:
        scan.broken.append((file, str(error)))
        return None
    if found == "curve":
        scan.curves.append(file)
    elif found is None:
        return str(file), STRANGER if head else "empty"
    else:
        try:
            with blaming(file, found):
                scan.epochs += read_metadata(file, found)
        except HvmapError as error:
            scan.notes.append(f"{error} It is not used.")
    return None


def _identify(file: File, head: bytes) -> Format | str | None:
    """A waveform format, 'curve', the name of a metadata format, or None."""
    if file.name.startswith(".") or _DOCUMENT.match(head):
        return None
    if found := next((known for known in _BINARY_FORMATS if known.recognises(head)), None):
        return found
    if _BESIDE_CURVES.search(file.name) or _GEOPSY_LOG_OR_GRID.search(head):
        raise _StrayError("a spectrum, a grid or a log, not an H/V curve")
    if kind := metadata_format(head):
        return mseed.MSEED if kind == "SEED" and mseed.holds_records(file) else kind
    if curve_format(head):
        return "curve"
    if found := next((known for known in _TEXT_FORMATS if known.recognises(head)), None):
        return found
    is_samples = COMPONENT.recognises(head)
    if is_samples and not _OBSPY_TEXT.search(head) and component_in(file):
        return COMPONENT
    worth_asking = b"\0" in head or _OBSPY_TEXT.search(head)
    if worth_asking and (name := obspy_format(file, head)):
        return through_obspy(name)
    _explain_stranger(file, head, is_samples)
    return None


def _explain_stranger(file: File, head: bytes, is_samples: bool) -> None:
    """Raise what can be said of a file in no known format."""
    if _PROMISING_NAME.search(file.name):
        cause = "its content is no known format: it is damaged or misnamed" if head else "it is empty"
        raise UnreadableError(f"{cause}. Copy it again")
    if file.name.lower().endswith(".trc"):
        raise UnreadableError("Tromino's binary format is not read. Export the trace as text from Grilla")
    if is_samples:
        raise _StrayError("if it holds samples, its name must say of which component, as in site_Z.txt")
    if _ROWS_OF_NUMBERS.search(head):
        raise _StrayError("unknown numbers; if they are wanted, head them 'time Z N E' or 'frequency H/V'")


def _labelled(track: Track) -> Track:
    return track._replace(label=track.stream.channel or label_in_name(track.file.name))
