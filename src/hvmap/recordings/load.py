"""Reads a source: lays its segments on one time base, and turns the components to up, north and east."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from hvmap.errors import HvmapError
from hvmap.recordings.curves import curve_format, read_curve, with_log
from hvmap.recordings.files import File, blaming
from hvmap.recordings.orientation import orient
from hvmap.recordings.record import FinishedCurve, Recording, Samples, between
from hvmap.recordings.scan import format_named
from hvmap.recordings.source import Source
from hvmap.recordings.tracks import Decoded, Segment, Span, Stream, Track, merge_spans, same_rate
from hvmap.recordings.visits import BREAK_BETWEEN_FILES_S
from hvmap.runtime.limits import MAX_RECORD_SAMPLES

Range = tuple[int, int]
# Beyond this, 32-bit floats no longer hold every whole number.
EXACT_COUNTS = 2**24
# No ground motion is as large in any unit, and its square would overflow.
ABSURD_SAMPLE = 1e15


def load_curve(source: Source) -> FinishedCurve:
    if source.problem:
        raise HvmapError(source.problem)
    file, *logs = source.other_files
    with blaming(file):
        program = curve_format(file.head())
    with blaming(file, f"{program} curve"):
        curve = read_curve(file)
    for log in logs:
        with blaming(log):
            curve = with_log(curve, log)
    return curve


def load_recording(
    source: Source,
    start_s: float | None = None,
    end_s: float | None = None,
    decoded: Sequence[Segment] | None = None,
) -> Recording:
    """The time that all components share, or exactly the time asked for with what is missing as gaps.

    `decoded` stands for the content of the source's files, where that is in memory already.
    """
    if source.problem:
        raise HvmapError(source.problem)
    is_slice = start_s is not None or end_s is not None
    span = (source.start_s if start_s is None else start_s, source.end_s if end_s is None else end_s)
    _check_length(source, span)
    if is_slice:
        source = source.between(*span)
    segments, notes = _decode(source, span, decoded)
    first_s, count = _time_base(segments[0], span, source.rate_hz, is_slice)
    samples = np.empty((3, count), np.float32)
    samples[len(segments) :] = 0
    gaps = [_lay(row, parts, first_s, source.rate_hz) for row, parts in zip(samples, segments, strict=False)]
    merged = merge_spans([gap for component in gaps for gap in component])
    if not is_slice:
        samples, merged, first = _trim(source, samples, merged)
        first_s += first / source.rate_hz
        notes += _notes_on_breaks(merged, source.rate_hz)
    middle_s = first_s + samples.shape[1] / source.rate_hz / 2
    responses, oriented, remarks = orient(samples, source, middle_s, between(merged, samples.shape[1]))
    return Recording(
        source.name,
        samples,
        source.rate_hz,
        first_s,
        tuple(merged),
        source.position,
        responses,
        oriented,
        (*source.notes, *notes, *remarks),
    )


def _check_length(source: Source, span: Span) -> None:
    count = (span[1] - span[0]) * source.rate_hz
    if count > MAX_RECORD_SAMPLES:
        raise HvmapError(
            f"{source.name}: {count / source.rate_hz / 86400:,.1f} days at {source.rate_hz:g} Hz are over "
            f"the limit of {MAX_RECORD_SAMPLES:,} samples a component. `hvmap monitor` reads long records."
        )


def _notes_on_breaks(gaps: list[Range], rate_hz: float) -> list[str]:
    longest_s = max((stop - first for first, stop in gaps), default=0) / rate_hz
    if longest_s <= BREAK_BETWEEN_FILES_S:
        return []
    return [f"the record breaks off for {longest_s / 60:.0f} min, and is taken as one site throughout"]


def _decode(
    source: Source, span: Span, given: Sequence[Segment] | None
) -> tuple[list[list[Segment]], list[str]]:
    """Each component's segments in order of time, and what the readers remarked."""
    rows: dict[tuple[File, str], dict[Stream, int]] = defaultdict(dict)
    for row, tracks in enumerate(source.components):
        for track in tracks:
            rows[track.file, track.format][track.stream] = row
    segments: list[list[Segment]] = [[], [], []] if source.has_horizontals else [[]]
    notes, failures = [], []
    for (file, name), row_of in rows.items():
        try:
            with blaming(file, name):
                decoded = Decoded(list(given)) if given else format_named(name).read(file, row_of, span)
        except HvmapError as error:
            failures.append(error)
            continue
        notes += [f"{file.name}: {note}" for note in decoded.notes]
        for segment in decoded.segments:
            if segment.stream not in row_of:
                continue
            row = row_of[segment.stream]
            if not segment.rate_hz:
                segments[row].append(_at_given_rate(segment, source.components[row][0]))
            elif same_rate(segment.rate_hz, source.rate_hz):
                segments[row].append(segment)
    # Among consecutive files, one that cannot be read is only a gap.
    if failures and not all(segments):
        raise failures[0]
    notes += [f"left out {str(error).rstrip('.')}" for error in failures]
    return [sorted(parts, key=lambda segment: segment.start_s) for parts in segments], notes


def _at_given_rate(segment: Segment, track: Track) -> Segment:
    """A file that states no rate was read as one sample a second."""
    return segment._replace(start_s=track.start_s + (segment.start_s - track.start_s) / track.rate_hz)


def _time_base(vertical: Sequence[Segment], span: Span, rate_hz: float, is_slice: bool) -> tuple[float, int]:
    """The time of the vertical's first sample in the span, and the number of samples."""
    within = (part for part in vertical if part.start_s + len(part.samples) / rate_hz > span[0])
    origin_s = next((part.start_s for part in within), span[0])
    # Times in 64-bit seconds are good to a microsecond, so a hundredth of a sample is rounding.
    skipped = (span[0] - origin_s) * rate_hz
    first_s = origin_s + (math.ceil(skipped - 0.01) if is_slice else round(skipped)) / rate_hz
    return first_s, max(round((span[1] - (span[0] if is_slice else first_s)) * rate_hz), 0)


def _lay(row: Samples, segments: Sequence[Segment], first_s: float, rate_hz: float) -> list[Range]:
    """Fill a component's row. Returns its gaps, which include overlaps whose samples disagree."""
    gaps: list[Range] = []
    filled, previous_end_s, previous_stop = 0, -math.inf, 0
    offset = _large_offset(segments)
    for segment in segments:
        follows = abs(segment.start_s - previous_end_s) * rate_hz < 0.5
        place = previous_stop if follows else round((segment.start_s - first_s) * rate_hz)
        previous_end_s = segment.start_s + len(segment.samples) / rate_hz
        previous_stop = place + len(segment.samples)
        first, stop = max(place, 0), min(previous_stop, len(row))
        if stop <= first:
            continue
        values = segment.samples[first - place : stop - place]
        shared = max(min(filled, stop) - first, 0)
        with np.errstate(all="ignore"):
            values = values - offset if offset else values
            if shared and (row[first : first + shared] != values[:shared].astype(np.float32)).any():
                gaps.append((first, first + shared))
            row[first + shared : stop] = values[shared:]
        if first > filled:
            row[filled:first] = row[first]
            gaps.append((filled, first))
        filled = max(filled, stop)
    if filled < len(row):
        row[filled:] = row[filled - 1] if filled else 0
        gaps.append((filled, len(row)))
    if any(segment.samples.dtype.kind == "f" for segment in segments):
        gaps += _clear_non_numbers(row)
    return gaps


def _large_offset(segments: Sequence[Segment]) -> float:
    """A constant that would cost the samples their last digits in 32 bits."""
    start = segments[0].samples[:64] if segments else np.zeros(1)
    with np.errstate(all="ignore"):
        steady = len(start) > 0 and EXACT_COUNTS < abs(float(start[0])) > 100 * np.ptp(start.astype(float))
    return float(start[0]) if steady and abs(float(start[0])) < ABSURD_SAMPLE else 0.0


def _clear_non_numbers(row: Samples) -> list[Range]:
    if not len(row) or (row.min() > -ABSURD_SAMPLE and row.max() < ABSURD_SAMPLE):
        return []
    bad = ~(np.abs(row) < ABSURD_SAMPLE)
    row[bad] = row[~bad][0] if not bad.all() else 0
    edges = np.flatnonzero(np.diff(bad, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _trim(source: Source, samples: Samples, gaps: list[Range]) -> tuple[Samples, list[Range], int]:
    """Without gaps at either end; also returns the number of samples dropped from the start."""
    count = samples.shape[1]
    first = gaps[0][1] if gaps and gaps[0][0] == 0 else 0
    stop = gaps[-1][0] if gaps and gaps[-1][1] == count else count
    if stop <= first:
        names = ", ".join(str(file) for file in source.members[:3])
        raise HvmapError(f"{names}: at no time do all three components hold numbers. Check their clocks.")
    inner = [(start - first, end - first) for start, end in gaps if first < start < stop]
    return np.ascontiguousarray(samples[:, first:stop]), inner, first
