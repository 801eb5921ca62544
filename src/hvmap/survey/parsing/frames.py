"""DataFrames and GeoDataFrames as sheets, so that they are read exactly as files are."""

import json

import numpy as np
import pandas as pd

from hvmap.errors import HvmapError
from hvmap.survey.parsing.cells import stored_texts
from hvmap.survey.parsing.sheet import Sheet, check_size

AS_TYPED = "hvmap_as_typed"
"""In a frame's attrs: the columns known to play no role, and how their numbers were spelled. It is JSON,
which pandas copies at no cost: {header: {origin: [the number as hvmap prints it, the cell as typed]}}."""


def read_frame(frame: object, name: str) -> Sheet:
    """Rows are numbered by the frame's index if that holds whole numbers, and else from 0."""
    if not isinstance(frame, pd.DataFrame):
        raise HvmapError(f"{name} must be a path, a DataFrame or a GeoDataFrame, not {type(frame).__name__}.")
    if not len(frame):
        raise HvmapError(f"{name} has no rows. Check the selection that made it.")
    check_size(name, *frame.shape)
    shapes = getattr(frame, "active_geometry_name", None)
    columns = [
        (_header(label), _texts(column))
        for label, column in (*_named_index(frame), *frame.items())
        if shapes is None or label != shapes
    ]
    as_typed = json.loads(frame.attrs.get(AS_TYPED, "{}"))
    origins = dict(columns).get("origin", [])
    for header, cells in columns:
        for row, origin in enumerate(origins if as_typed.get(header) else ()):
            printed, typed = as_typed[header].get(origin, (None, None))
            if cells[row] == printed:
                cells[row] = typed
    rows = [[cells[row] for _, cells in columns] for row in range(len(frame))]
    numbers = frame.index.tolist() if frame.index.dtype.kind in "iu" else range(len(frame))
    geometry = None
    if shapes is not None:
        from hvmap.survey.parsing.layers import points_of

        geometry = points_of(frame.geometry.to_numpy(), frame.crs and frame.crs.to_wkt())
    return Sheet(
        name,
        [[header for header, _ in columns], *rows],
        [0, *numbers],
        is_layer=True,
        geometry=geometry,
        row_word="row",
        without_role=frozenset(as_typed),
    )


def _named_index(frame: pd.DataFrame) -> list[tuple[object, pd.Index]]:
    """`set_index("station")` must not lose the names."""
    return [
        (label or "station", frame.index.get_level_values(level))
        for level, label in enumerate(frame.index.names)
        if (label or (frame.index.nlevels == 1 and frame.index.inferred_type == "string"))
        and (label or "station") not in frame
    ]


def _header(label: object) -> str:
    return " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label).strip()


def _texts(column: pd.Series | pd.Index) -> list[str]:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub":
        return stored_texts(column.to_numpy())
    return [
        "" if is_missing else value if isinstance(value, str) else _text(value)
        for value, is_missing in zip(column.tolist(), column.isna().tolist(), strict=True)
    ]


def _text(value: object) -> str:
    if isinstance(value, int | float | np.number | np.bool_):
        return stored_texts(np.array([value]))[0]
    return str(value).removesuffix(" 00:00:00")
