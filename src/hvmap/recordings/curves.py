"""Finished H/V curves from Geopsy, hvsrpy 1 and 2 and Grilla, and plain tables of them."""

import json
import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from hvmap.recordings.files import File, UnreadableError
from hvmap.recordings.formats.instruments import position_in
from hvmap.recordings.plain_curves import (
    PLAIN,
    is_plain_curve,
    lognormal_spread,
    plain_curve,
    with_nan_for_empty,
)
from hvmap.recordings.record import FinishedCurve
from hvmap.recordings.text import (
    fields_of,
    first_row,
    lines_of,
    narrow,
    notes_on_header,
    number_in,
    numbers_in,
    read_rows,
)
from hvmap.runtime.limits import MAX_CURVE_OR_RESPONSE_BYTES
from hvmap.type_aliases import Floats

LEAST_FREQUENCIES = 8
_SIGNATURES = {
    "Geopsy": rb"\s*#\s*GEOPSY output|(#[^\n]*\n)*#[^\n]*Frequency\s+Average\s+Min\s+Max",
    "hvsrpy 1": rb"\s*#\s*hvsrpy output",
    "hvsrpy 2": rb"\s*# \{\s*\n#\s+\"",
    "Grilla": rb"(?s:.{0,4000}\n)?[ \t#]*freq\.\s+H/V\s+Std",
}


def curve_format(head: bytes) -> str | None:
    text = narrow(head)
    signed = (name for name, pattern in _SIGNATURES.items() if re.match(pattern, text, re.I))
    return next(signed, None) or (PLAIN if is_plain_curve(head) else None)


def read_curve(file: File) -> FinishedCurve:
    program = curve_format(file.head())
    if program is None:
        raise UnreadableError("it changed while it was being read. Run again")
    content = file.read(MAX_CURVE_OR_RESPONSE_BYTES)
    content = with_nan_for_empty(content) if program == PLAIN else content
    lines = lines_of(content)
    header = lines[: first_row(lines, 2)]
    rows = read_rows(content, len(header))
    if len(rows) < LEAST_FREQUENCIES:
        raise UnreadableError(f"it is cut short: it holds only {len(rows)} frequencies. Copy it again")
    with np.errstate(all="ignore"):
        return _usable(
            replace(_READERS[program](header, rows), program=program, notes=notes_on_header(header))
        )


def log_beside(curve: File) -> tuple[File, ...]:
    """The log that Geopsy saves beside a .hv file, if it is there."""
    path = curve.path.with_suffix(".log")
    if curve.path.suffix.lower() != ".hv" or not path.is_file():
        return ()
    status = path.stat()
    return (File(path, status.st_size, status.st_mtime_ns),)


def with_log(curve: FinishedCurve, log: File) -> FinishedCurve:
    """With the mean length of the windows that the log lists, which SESAME's first two criteria need."""
    listed = log.read(MAX_CURVE_OR_RESPONSE_BYTES).partition(b"### Time Windows ###")[2]
    rows = [numbers_in(line) for line in lines_of(listed.partition(b"###")[0]) if not line.startswith("#")]
    lengths_s = [row[2] for row in rows if len(row) > 2]
    if not lengths_s:
        return curve
    window_s = _positive(float(np.mean(lengths_s)))
    return replace(curve, window_s=window_s, window_count=curve.window_count or len(lengths_s))


def _bounded(rows: Floats) -> FinishedCurve:
    """Frequency, geometric mean, and the mean divided and multiplied by the spread."""
    if rows.shape[1] != 4:
        raise UnreadableError(f"its rows hold {rows.shape[1]} numbers, not frequency, mean and two bounds")
    return FinishedCurve("", rows[:, 0], rows[:, 1], np.log(rows[:, 3] / rows[:, 2]) / 2)


def _after(header: list[str], label: str) -> list[float]:
    """The numbers on the header line that begins with a label."""
    found = (re.match(rf"#\s*(?:{label})(.*)", line, re.IGNORECASE) for line in header)
    return next((numbers_in(match[1].replace(",", " ")) for match in found if match), [])


def _whole(numbers: list[float]) -> int | None:
    return int(numbers[0]) if numbers and 1 <= numbers[0] < 1e9 else None


def _stated_peak(curve: FinishedCurve, centre: list[float], bounds: list[float]) -> FinishedCurve:
    if not centre or len(bounds) != 2 or not 0 < bounds[0] <= centre[0] <= bounds[1]:
        return curve
    return replace(curve, stated_f0_hz=centre[0], stated_f0_std_hz=(bounds[1] - bounds[0]) / 2)


def _check_reach(rows: Floats, peak_hz: list[float]) -> None:
    if peak_hz and peak_hz[0] > 1.001 * rows[:, 0].max():
        raise UnreadableError(
            f"it is cut short: its header puts the peak at {peak_hz[0]:g} Hz, "
            f"but its rows end at {rows[-1, 0]:g} Hz. Copy it again"
        )


def _geopsy(header: list[str], rows: Floats) -> FinishedCurve:
    _check_reach(rows, named := _after(header, "f0 from average"))
    curve = replace(_bounded(rows), window_count=_whole(_after(header, r"Number of windows\s*=")))
    curve = replace(curve, header_f0_hz=_positive(next(iter(named), None)))
    if any(re.match(r"#\s*Category\s+power ratio", line) for line in header):
        curve = replace(curve, ratio="power")
    peak = _after(header, "f0 from windows")
    return _stated_peak(curve, peak[:1], peak[1:3])


def _hvsrpy_1(header: list[str], rows: Floats) -> FinishedCurve:
    if any("f0 from average" in line for line in header):
        return _geopsy(header, rows)
    _check_reach(rows, _after(header, "Median Curve Peak Frequency[^,]*"))
    count = _whole(
        _after(header, "Number of Accepted Windows") or _after(header, r"Total Number of Windows \(")
    )
    # Every window is counted once for each azimuth.
    azimuths = _whole(_after(header, "Total Number of Azimuths")) or 1
    curve = replace(
        _bounded(rows),
        window_count=count and max(round(count / azimuths), 1),
        window_s=_positive(next(iter(_after(header, "Window Length")), None)),
    )
    bounds = _after(header, "68 % Confidence Interval f0[^,]*")
    return _stated_peak(curve, _after(header, "(?:Median|Mean) f0[^,]*"), bounds)


def _positive(value: Any) -> float | None:
    return float(value) if isinstance(value, int | float) and 0 < value < 1e9 else None


def _hvsrpy_2(header: list[str], rows: Floats) -> FinishedCurve:
    try:
        *described, names = (line.removeprefix("#") for line in header if line)
        stated = json.loads("\n".join(described))
        frequencies = len(stated.get("smoothing", {}).get("center_frequencies_in_hz", ()))
        masks = stated.get("valid_window_boolean_masks") or [stated.get("valid_window_boolean_mask", [])]
        accepted = np.concatenate([np.array(mask, bool) for mask in masks])
    except (ValueError, TypeError, AttributeError, RecursionError):
        raise UnreadableError("the settings in its header are damaged. Copy it again") from None
    if len(rows) < frequencies:
        raise UnreadableError(f"it is cut short: it holds {len(rows)} of {frequencies} rows. Copy it again")
    curve = FinishedCurve("", rows[:, 0], rows[:, 1], window_s=_positive(stated.get("split")))
    if rows.shape[1] == 2:
        return curve
    if rows.shape[1] < 4 or accepted.shape not in ((0,), (rows.shape[1] - 3,)):
        raise UnreadableError("its columns do not match the windows in its header. Copy it again")
    windows = rows[:, 1:-2].T[accepted if accepted.size else slice(None)]
    spread = rows[:, -1] if "lognormal" in names else lognormal_spread(rows[:, -2], rows[:, -1])
    count = round(len(windows) / len(masks)) or None
    return replace(
        curve, mean=rows[:, -2], ln_std=spread, windows=windows if count else None, window_count=count
    )


def _grilla(header: list[str], rows: Floats) -> FinishedCurve:
    fields = fields_of(header, ":")
    rate_hz = number_in(fields.get("sampling rate"))
    curve = FinishedCurve("", rows[:, 0], rows[:, 1], position=position_in(fields))
    if rows.shape[1] > 2:
        curve = replace(curve, ln_std=lognormal_spread(rows[:, 1], rows[:, 2]))
    if rows.shape[1] >= 7:
        if rate_hz and rows[-1, 0] < 0.9 * min(rate_hz / 2, 20):
            raise UnreadableError(
                f"it is cut short: its rows end at {rows[-1, 0]:g} Hz of {rate_hz / 2:g}. Copy it again"
            )
        curve = replace(
            curve, horizontal=np.hypot(rows[:, 4], rows[:, 5]) / math.sqrt(2), vertical=rows[:, 6]
        )
    return curve


def _usable(curve: FinishedCurve) -> FinishedCurve:
    """Without the rows of zeros or NaN that programs write where they have no value."""
    steps = np.diff(curve.frequency_hz)
    if not np.isfinite(steps).all() or not ((steps >= 0).all() or (steps <= 0).all()):
        raise UnreadableError("its frequencies are not in order, so it is damaged. Copy it again")
    if (curve.mean < 0).any():
        raise UnreadableError("it holds negative ratios, so it is damaged. Copy it again")
    _, rows = np.unique(curve.frequency_hz, return_index=True)
    rows = rows[(curve.frequency_hz[rows] > 0) & (curve.mean[rows] > 0) & np.isfinite(curve.mean[rows])]
    if len(rows) < LEAST_FREQUENCIES:
        raise UnreadableError(f"only {len(rows)} of its rows hold a ratio. Export it again")
    kept: dict[str, Any] = {
        name: values[..., rows] for name, values in vars(curve).items() if isinstance(values, np.ndarray)
    }
    spread = kept.get("ln_std")
    # One window has no spread, which programs write as zeros or NaN.
    if spread is not None and not (np.isfinite(spread).all() and (spread >= 0).all() and spread.any()):
        kept["ln_std"] = None
    return replace(curve, **kept)


_READERS: dict[str, Callable[[list[str], Floats], FinishedCurve]] = {
    "Geopsy": _geopsy,
    "hvsrpy 1": _hvsrpy_1,
    "hvsrpy 2": _hvsrpy_2,
    "Grilla": _grilla,
    PLAIN: plain_curve,
}
