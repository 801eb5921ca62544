"""A measured H/V curve: another program's file, or a plain table."""

from pathlib import Path

import numpy as np

from hvmap.errors import HvmapError
from hvmap.recordings.curves import LEAST_FREQUENCIES, curve_format, read_curve
from hvmap.recordings.files import blaming, contents
from hvmap.recordings.record import FinishedCurve
from hvmap.survey.tables import TableSource, read_table
from hvmap.survey.units import FREQUENCY

_FREQUENCY = ("frequency", "freq", "f")
_RATIO = ("hv", "h/v", "hvsr", "hv ratio", "average", "mean", "ratio", "amplitude")


def read_measured_curve(source: TableSource, name: str = "the curve") -> FinishedCurve:
    """An H/V curve from a file in a known curve format, or from a table of frequency and ratio."""
    if isinstance(source, Path):
        with blaming(source):
            files = contents(source)
            if len(files) == 1 and curve_format(files[0].head()):
                return read_curve(files[0])
    table = read_table(source, known=(*_FREQUENCY, *_RATIO), name=name)
    headers = table.headers[:2]
    if table.has_header or len(headers) < 2:
        headers = [
            str(table.find(what, spellings, required=True))
            for what, spellings in (("frequency", _FREQUENCY), ("H/V", _RATIO))
        ]
    frequency_hz, ratio = table.numbers(headers[0], FREQUENCY), table.numbers(headers[1])
    usable = (frequency_hz > 0) & (ratio > 0) & np.isfinite(frequency_hz + ratio)
    frequency_hz, first = np.unique(frequency_hz[usable], return_index=True)
    if len(first) < LEAST_FREQUENCIES:
        raise HvmapError(
            f"{table.name} has {len(first)} rows with a positive frequency and H/V, and a curve needs "
            f"{LEAST_FREQUENCIES}. Check that it is the right file."
        )
    return FinishedCurve("table", frequency_hz, ratio[usable][first])
