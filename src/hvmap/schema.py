"""The columns of the station table, as its readers give it to the model and the writers."""

from collections.abc import Iterable
from typing import NamedTuple


class Column(NamedTuple):
    kind: type
    """float (NaN where unknown), str (empty) or bool (False)."""
    role: str | None
    """What `--column ROLE=HEADER` calls it; None if the reader alone fills it."""
    meaning: str


COLUMNS = {
    "station": Column(str, "station", "the name, as typed"),
    "lon": Column(float, "lon", "longitude in WGS 84, from -180 to 180"),
    "lat": Column(float, "lat", "latitude in WGS 84"),
    "f0_hz": Column(float, "f0", "resonance frequency"),
    "f0_std_hz": Column(float, "f0_std", "its standard deviation"),
    "a0": Column(float, "a0", "H/V amplitude at f0"),
    "f1_hz": Column(float, "f1", "frequency of the second peak"),
    "thickness_m": Column(float, "thickness", "sediment thickness"),
    "thickness_std_m": Column(float, "thickness_std", "its standard deviation"),
    "thickness_min_m": Column(float, "thickness_min", "a bound in place of a thickness: '>30'"),
    "thickness_max_m": Column(float, "thickness_max", "likewise: '<5'"),
    "f0_min_hz": Column(float, "f0_min", "a bound in place of an f0: '>20', or a period of '<0.05'"),
    "f0_max_hz": Column(float, "f0_max", "likewise: '<0.2'"),
    "vs30_m_s": Column(float, "vs30", "travel-time average of Vs in the top 30 m"),
    "vs30_std_m_s": Column(float, "vs30_std", "its standard deviation"),
    "weight": Column(float, "weight", "weight in the fit of the law"),
    "region": Column(str, "region", "a group of stations with a law of its own"),
    "file": Column(str, "file", "the station's recordings"),
    "doubtful": Column(bool, "doubtful", "the peak may be no resonance"),
    "no_peak": Column(bool, "no_peak", "the site was measured and its curve has no peak, so f0_hz is NaN"),
    "problem": Column(str, None, "why the row cannot be used; empty if it can"),
    "note": Column(str, "note", "the user's remarks, then hvmap's"),
    "origin": Column(str, None, "where the row came from, for messages: 'peaks.csv, row 12'"),
}
"""Always present, in this order. Then come `geometry` and, as text, the user's own columns."""

CONTRACT = (
    "station",
    "lon",
    "lat",
    "f0_hz",
    "f0_std_hz",
    "a0",
    "f1_hz",
    "thickness_m",
    "vs_m_s",
    "used",
    "note",
)
"""The first columns of stations.csv."""
WHERE_FILLED = tuple(name for name, column in COLUMNS.items() if column.role and name not in CONTRACT)
"""In stations.csv only if some row has a value."""
NO_PEAK = "no peak"
"""Starts the note of a row whose curve has no peak."""

USER = "user:"
"""Keeps the user's headers apart from ours, whatever they are."""
THEIRS = " (user)"
"""Does the same in the tables that users see, where a header of theirs is also one of ours."""


def user_column(header: str) -> str:
    """The table's name for the user's column with this header."""
    return USER + header


def user_columns(names: Iterable[str]) -> dict[str, str]:
    """The user's headers among a table's columns, each with the table's name for it."""
    return {name.removeprefix(USER): name for name in names if name.startswith(USER)}


# One command writes these and another looks for them. They travel as the user's, and so may be absent.
CURVE = user_column("curve")
"""The file of the station's H/V curve, from the table's folder."""
RATIO = user_column("ratio")
"""'amplitude' or 'power': what a0 is a ratio of."""
THICKNESS_SOURCE = user_column("thickness_source")
"""'own' for a measured thickness, or else one of INFERRED."""
INFERRED = ("map", "law", "inverted")
"""A build's map or law, or `hvmap invert`, gave the row its thickness. No command takes it as measured."""
INVERTED_THICKNESS = user_column("inverted_thickness_m")
"""Where a build keeps the depths of an inversion, apart from the measured ones."""
