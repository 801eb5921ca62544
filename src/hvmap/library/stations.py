"""The station table as users of the library see it."""

import json
import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from hvmap import schema
from hvmap.errors import HvmapError
from hvmap.library.terms import in_pythons_terms
from hvmap.survey import stations as reader
from hvmap.survey.parsing.cells import stored_texts
from hvmap.survey.parsing.frames import AS_TYPED
from hvmap.survey.selection import as_numbers

TableLike: TypeAlias = str | PathLike[str] | pd.DataFrame
_REMEMBERED = ("columns_read", "headers", "decimal_mark")


def read_stations(
    stations: TableLike | Sequence[TableLike],
    *,
    crs: str | int | CRS | None = None,
    columns: Mapping[str, str] | None = None,
) -> gpd.GeoDataFrame:
    """Read tables of H/V peaks, as they were saved, into one tidy table.

    Parameters
    ----------
    stations : path, DataFrame, GeoDataFrame, or a list of them
        CSV or other text, a workbook, or a GIS layer of points. Columns are recognised by the words and
        units in their headers, and a period stands for f0. Several tables are concatenated; one without
        positions is joined to the others by the station's name.
    crs : str, int or pyproj.CRS, optional
        The coordinate system of x and y, where the table does not state it.
    columns : dict, optional
        The header for each role that is not recognised or is ambiguous, such as ``{"f0": "pick"}`` or
        ``{"period": "T"}``. The header ``"none"`` leaves a role empty.

    Returns
    -------
    geopandas.GeoDataFrame
        One row for each of the table's, in WGS 84. The columns are ``station``, ``lon``, ``lat``,
        ``f0_hz``, ``f0_std_hz``, ``a0``, ``f1_hz``, ``thickness_m``, ``thickness_std_m``, the bounds
        ``thickness_min_m``, ``thickness_max_m``, ``f0_min_hz`` and ``f0_max_hz``, ``vs30_m_s``,
        ``vs30_std_m_s``, ``weight``, ``region``, ``file``, ``doubtful``, ``no_peak``, ``problem`` (why the
        row cannot be used, or empty), ``note``, ``origin`` (its file and row) and ``geometry``. Your other
        columns follow under their own headers, with `` (user)`` added to one that is also ours.
        ``attrs["columns_read"]`` says which column became what.

    Raises
    ------
    HvmapError
        If the table is empty or unreadable, or it is not clear which columns hold the position or f0.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame(
    ...     {"Site": ["A", "B"], "Long": [8.35, 8.36], "Lat": [46.97, 46.98], "T0 (s)": [0.5, "flat"]}
    ... )
    >>> read_stations(table)[["station", "f0_hz", "no_peak"]]
      station  f0_hz  no_peak
    0       A    2.0    False
    1       B    NaN     True
    """
    if columns is not None and not (
        isinstance(columns, Mapping)
        and all(isinstance(text, str) for pair in columns.items() for text in pair)
    ):
        raise HvmapError(f"columns must map roles to headers, as in {{'f0': 'pick'}}; it is {columns!r}.")
    with in_pythons_terms(stations_crs="crs"):
        frame = reader.read_stations(stations, crs=crs, columns=columns)
    frame["note"] = reader.remark_on_far_rows(frame)
    if schema.CURVE in frame:
        _anchor_curves(frame)
    return tidy(frame)


def tidy(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The user's columns under their own headers, as numbers where they are numbers."""
    theirs = schema.user_columns(frame)
    ours = frame.drop(columns=list(theirs.values()))
    columns: dict[str, object] = {}
    as_typed: dict[str, dict[str, tuple[str, str]]] = {}
    for header, name in theirs.items():
        is_taken = re.sub(f"({re.escape(schema.THEIRS)})+$", "", header) in ours
        shown, typed = header + schema.THEIRS * is_taken, frame[name].tolist()
        columns[shown], as_typed[shown] = frame[name], {}
        values, unread = as_numbers(typed, mark=frame.attrs.get("decimal_mark", ""))
        # 007 is a name, 12 ft would lose its unit, and a float has only 15 digits.
        is_text = any(re.search(r"^0\d|\d\s*[^\d\s]+$|^\d{16}", cell) for cell in set(typed))
        if not unread and not is_text and np.isfinite(values).any():
            is_whole = all(cell.lstrip("-").isdigit() for cell in typed) and np.isfinite(values).all()
            columns[shown] = values.astype(int) if is_whole else values
            cells = zip(frame["origin"], stored_texts(values), typed, strict=True)
            as_typed[shown] = {origin: (printed, cell) for origin, printed, cell in cells if printed != cell}
    table = pd.concat([ours, pd.DataFrame(columns, index=frame.index)], axis=1)
    table.attrs = {key: frame.attrs[key] for key in _REMEMBERED if key in frame.attrs}
    table.attrs[AS_TYPED] = json.dumps(as_typed)
    return table


def _anchor_curves(frame: gpd.GeoDataFrame) -> None:
    """A frame lies in no folder, so its paths to curves must be whole."""
    folders = np.repeat(frame.attrs["folders"], frame.attrs["rows_per_file"])
    frame[schema.CURVE] = [
        str(Path(folder, name).absolute()) if name.lower().endswith(".hv") else name
        for folder, name in zip(folders, frame[schema.CURVE], strict=True)
    ]
