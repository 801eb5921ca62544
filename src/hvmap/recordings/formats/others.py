"""SEG-2, GCF and the other formats that are left to ObsPy."""

import contextlib
import io
import re
import struct
import tempfile
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cache, lru_cache
from importlib.metadata import distribution
from pathlib import Path
from typing import IO, Any

import numpy as np

from hvmap.recordings.files import File, UnreadableError
from hvmap.recordings.record import Position
from hvmap.recordings.tracks import Decoded, Format, Segment, Span, Stream, Track, checked_rate, position_of
from hvmap.runtime.limits import MAX_RECORDING_FILE_BYTES

# Left out: PICKLE, which runs code, and the Apollo and CyberShake formats, which hold no ambient noise.
_FORMATS = (
    *("SEG2", "GCF", "GSE2", "SEISAN", "SACXY", "GSE1", "Q", "SH_ASC", "SLIST", "TSPAIR", "Y", "SEGY", "SU"),
    *("WAV", "WIN", "AH", "PDAS", "KINEMETRICS_EVT", "DMX", "REFTEK130", "RG16", "KNET"),
    *("CSS", "NNSA_KB_CORE"),
)
_SEG2_MAGIC = (b"\x55\x3a", b"\x3a\x55")


@cache
def _plugin(name: str, function: str) -> Callable[..., Any]:
    return _entry_points().select(group=f"obspy.plugin.waveform.{name}")[function].load()


@cache
def _entry_points() -> Any:
    return distribution("obspy").entry_points


@contextlib.contextmanager
def _on_disk(file: File) -> Iterator[str]:
    """Several of ObsPy's readers take only a path."""
    if not file.packed:
        yield str(file.path)
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "unpacked")
        path.write_bytes(file.read(MAX_RECORDING_FILE_BYTES))
        yield str(path)


def obspy_format(file: File, head: bytes) -> str | None:
    if head.startswith(_SEG2_MAGIC) and head[2:4] in (b"\1\0", b"\0\1"):
        return "SEG2"
    if file.size > MAX_RECORDING_FILE_BYTES:
        return None
    with _on_disk(file) as path, warnings.catch_warnings(action="ignore"):
        for name in _FORMATS[1:]:
            # A test that fails on a stranger's bytes has said no.
            with contextlib.suppress(Exception):
                if _plugin(name, "isFormat")(path):
                    return name
    return None


def read_with_obspy(source: str | IO[bytes], name: str, **options: bool) -> list[Any]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return list(_plugin(name, "readFormat")(source, **options))
    except (FileNotFoundError, PermissionError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise UnreadableError(f"it is cut short or damaged ({cause}). Copy it again") from None


def _check_seg2(content: bytes) -> None:
    """ObsPy reads a file that is cut short as a shorter recording."""
    order = "<" if content.startswith(_SEG2_MAGIC[0]) else ">"
    try:
        (traces,) = struct.unpack_from(f"{order}H", content, 6)
        for place in struct.unpack_from(f"{order}{traces}I", content, 32):
            header_bytes, _, count, kind = struct.unpack_from(f"{order}HIIB", content, place + 2)
            if place + header_bytes + count * {1: 2, 3: 2.5, 5: 8}.get(kind, 4) > len(content):
                raise struct.error
    except struct.error:
        raise UnreadableError("it is cut short: its traces end past its last byte. Copy it again") from None


def _check_gse(content: bytes) -> None:
    """The C decoder overruns its buffer on a long line, and prints its complaints."""
    for block in re.split(rb"(?m)^(?=WID[12])", content)[1:]:
        samples = re.search(rb"(?ms)^DAT[12][^\n]*\n(.*?)^CHK[12]", block)
        is_packed = re.search(rb"CM6|CMP6", block[:200])
        if not samples or (is_packed and re.search(rb"[^\r\n]{82}", samples[1])):
            raise UnreadableError("a block of its samples is cut short or damaged. Copy it again")


@lru_cache(maxsize=3)
def _decoded(file: File, name: str) -> list[tuple[Track, Segment]]:
    if name in ("GSE1", "GSE2"):
        _check_gse(file.read(MAX_RECORDING_FILE_BYTES))
    if name == "SEG2":
        _check_seg2(content := file.read(MAX_RECORDING_FILE_BYTES))
        traces = read_with_obspy(io.BytesIO(content), name)
    else:
        with _on_disk(file) as path:
            traces = _gcf_blocks(path) if name == "GCF" else read_with_obspy(path, name)
    sound = [trace for trace in traces if not trace.stats.get("gcf", {}).get("stat")]
    is_damaged = len(sound) < len(traces)
    return [(track._replace(damaged=is_damaged), segment) for track, segment in tracks_of(sound, file, name)]


def _gcf_blocks(path: str) -> list[Any]:
    """If a block fails its check, the blocks come one by one, so that only that one is lost."""
    try:
        return read_with_obspy(path, "GCF")
    except UnreadableError:
        return read_with_obspy(path, "GCF", errorret=True, blockmerge=False)


def tracks_of(traces: Iterable[Any], file: File, name: str) -> list[tuple[Track, Segment]]:
    """ObsPy's traces, without log messages, and split where they are masked."""
    traces = [trace for trace in traces if trace.data.dtype.kind in "iuf"]
    streams = [_stream(trace.stats) for trace in traces]
    if len(traces) > 1 and not any(stream.channel for stream in streams):
        streams = [stream._replace(channel=str(number)) for number, stream in enumerate(streams, start=1)]
    return [
        _track_and_segment(part, stream, file, name)
        for trace, stream in zip(traces, streams, strict=True)
        for part in (trace.copy().split() if np.ma.isMaskedArray(trace.data) else [trace])
    ]


def _track_and_segment(trace: Any, stream: Stream, file: File, name: str) -> tuple[Track, Segment]:
    stats, samples = trace.stats, trace.data
    if len(samples) != stats.npts:
        raise UnreadableError(f"it is cut short: it holds {len(samples):,} of {stats.npts:,} samples")
    rate_hz, start_s = checked_rate(float(stats.sampling_rate)), stats.starttime.timestamp
    if abs(start_s) > 1e10:
        raise UnreadableError("the start time in its header is damaged")
    sac = {
        key: float(value)
        for key, value in stats.get("sac", {}).items()
        if key in ("cmpaz", "cmpinc", "scale")
    }
    if stats.calib not in (0, 1) and "sac" not in stats:
        # The factor can differ between components, and then it matters to H/V.
        with np.errstate(all="ignore"):
            samples = samples * np.float32(stats.calib)
    span = start_s, start_s + len(samples) / rate_hz
    angles = sac.get("cmpaz"), sac["cmpinc"] - 90 if "cmpinc" in sac else None
    track = Track(
        file,
        name,
        stream,
        rate_hz,
        *span,
        _position(stats),
        *angles,
        label=stream.channel,
        sac_scale=sac.get("scale") or 1.0,
    )
    return track, Segment(stream, rate_hz, start_s, samples)


def _stream(stats: Any) -> Stream:
    seg2 = stats.get("seg2", {})
    station = stats.station or seg2.get("STATION_NAME") or seg2.get("STATION_CODE") or ""
    if "gcf" in stats:
        # The id ends in the component and the tap. ObsPy takes its first four letters, however short it is.
        station = stats.gcf.stream_id[:-2] or stats.gcf.system_id
    channel = stats.channel or seg2.get("REGISTRATION_DIRECTION") or seg2.get("COMPONENT") or ""
    return Stream(*(str(code).strip() for code in (stats.network, station, stats.location, channel)))


def _position(stats: Any) -> Position | None:
    for header in (stats.get("sac", {}), stats.get("knet", {})):
        if "stla" in header and "stlo" in header:
            return position_of(float(header["stlo"]), float(header["stla"]))
    fix = re.fullmatch(r"(-?\d+\.\d+)\s+(-?\d+\.\d+)", str(stats.get("seg2", {}).get("GPS_POSITION")).strip())
    return position_of(float(fix[2]), float(fix[1])) if fix else None


def through_obspy(name: str) -> Format:
    def scan(file: File) -> list[Track]:
        return [track for track, _ in _decoded(file, name)]

    def read(file: File, _streams: Collection[Stream], _span: Span) -> Decoded:
        found = _decoded(file, name)
        notes = ("its damaged blocks are left out",) if any(track.damaged for track, _ in found) else ()
        return Decoded([segment for _, segment in found], notes)

    return Format(name, lambda _head: False, scan, read)
