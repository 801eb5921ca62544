"""CSV output: the one writer, and the layout of stations.csv."""

import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from hvmap.schema import CONTRACT, THEIRS, WHERE_FILLED, user_columns
from hvmap.survey.parsing.cells import guard_formula

if TYPE_CHECKING:
    import pandas as pd

# Quotes also keep a first cell from passing for a comment, and a semicolon from passing for the separator.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s*[#%/`]')
_BLOCK_ROWS = 50_000


def write_csv(frame: "pd.DataFrame | Mapping[str, Any]", path: Path, append: bool = False) -> None:
    """Write a frame, or a mapping of headers to columns, as UTF-8 in which no text is a formula."""
    with path.open("a" if append else "w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        _write(frame, file, with_header=not (append and file.tell()))


def csv_text(frame: "pd.DataFrame | Mapping[str, Any]") -> str:
    """What `write_csv` would write."""
    stream = io.StringIO(newline="")
    _write(frame, stream)
    return stream.getvalue()


def _write(frame: "pd.DataFrame | Mapping[str, Any]", stream: TextIO, with_header: bool = True) -> None:
    headers, columns = [], []
    for header, column in frame.items():
        headers.append(_cell(str(header)))
        if hasattr(column, "to_numpy"):
            # As objects, pandas's integers with gaps stay integers.
            column = column.to_numpy(dtype=None if isinstance(column.dtype, np.dtype) else object)
        columns.append(column)
    if with_header:
        stream.write(",".join(headers) + "\n")
    for start in range(0, max(map(len, columns), default=0), _BLOCK_ROWS):
        block = [_cells(column[start : start + _BLOCK_ROWS]) for column in columns]
        stream.writelines(",".join(row) + "\n" for row in zip(*block, strict=True))


def _cells(column: Any) -> list[str]:
    if isinstance(column, np.ndarray) and column.dtype == np.float64:
        return [repr(value) if value == value else "" for value in column.tolist()]
    if isinstance(column, np.ndarray) and column.dtype.kind == "M":
        column = column.astype("datetime64[us]").tolist()
    return list(map(_cell, column))


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        if isinstance(value, bool | np.bool_):
            return "true" if value else "false"
        value = value.isoformat() if hasattr(value, "isoformat") else str(value)
        if value in ("None", "nan", "NaT", "<NA>"):
            return ""
        if value == "-inf":
            return value
    if value.isalnum() or not value:
        return value
    text = guard_formula(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def station_table(frame: "pd.DataFrame", extra: Sequence[str] = ()) -> "pd.DataFrame":
    """Lay out stations.csv: the contract's columns, our `extra` ones, then the user's own.

    `used` is the frame's, or else whether the row has no `problem`; `note` joins its `problem` and `note`.
    """
    import pandas as pd

    blank = pd.Series("", index=frame.index, dtype=str)
    if "no_peak" in frame and "f0_hz" in frame:
        frame = frame.assign(no_peak=frame["no_peak"].eq(True) & frame["f0_hz"].isna())
    read = [name for name in WHERE_FILLED if name in frame and _holds_anything(frame[name])]
    ours = dict.fromkeys([*CONTRACT, *extra, *read])
    table = {name: frame[name] if name in frame else pd.Series(np.nan, index=frame.index) for name in ours}
    problems, notes = (frame.get(name, blank).fillna("") for name in ("problem", "note"))
    table["used"] = frame.get("used", problems == "")
    table["note"] = pd.Series(
        list(map(_join_notes, problems.tolist(), notes.tolist())), index=frame.index, dtype=str
    )
    theirs = {header: frame[name].fillna("") for header, name in user_columns(frame).items()}
    # Only the reader of a table that hvmap wrote hands back both of these columns as the user's.
    is_own = (
        theirs["used"].isin(("true", "false", "TRUE", "FALSE", "True", "False"))
        if {"used", "vs_m_s"} <= set(theirs)
        else blank != ""
    )
    for header, column in theirs.items():
        if header in ours:
            if header not in frame and header not in ("used", "note"):
                table[header] = pd.to_numeric(column.where(is_own), errors="coerce")
            column = column.mask(is_own, "")
            if not _holds_anything(column):
                continue
        table[_free_header(header, table, theirs)] = column
    return pd.DataFrame(table)


def own_station_table(rows: Sequence[Mapping[str, Any]], extra: Sequence[str]) -> dict[str, list[Any]]:
    """As `station_table`, for rows that hvmap made, which hold no column of the user's."""
    filled = [name for name in WHERE_FILLED if any(row.get(name) for row in rows)]
    return {name: [row.get(name) for row in rows] for name in (*CONTRACT, *extra, *filled)} | {
        "used": [not row.get("problem") for row in rows],
        "note": [_join_notes(row.get("problem") or "", row.get("note") or "") for row in rows],
    }


def _holds_anything(column: "pd.Series") -> bool:
    if column.dtype.kind == "f":
        return bool(column.notna().any())
    return bool(column.dropna().astype(bool).any())


def _join_notes(problem: str, note: str) -> str:
    if not problem and "; " not in note:
        return note
    return "; ".join(dict.fromkeys(filter(None, f"{problem}; {note}".split("; "))))


def _free_header(header: str, table: Mapping[str, Any], theirs: Mapping[str, Any]) -> str:
    """The user's header, marked as theirs if it is also one of ours."""
    name = header
    while name in table or (name != header and name in theirs):
        name += THEIRS
    return name
