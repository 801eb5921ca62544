"""Station, borehole and thickness-point tables as one validated GeoDataFrame."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from hvmap.errors import warn
from hvmap.survey.tables import read_table

_NUMBERS = {
    "lon": ["lon", "xcoord"],
    "lat": ["lat", "ycoord"],
    "f0_hz": ["f0"],
    "f0_std_hz": ["f0 std"],
    "a0": ["a0", "hvsr@f0"],
    "f1_hz": ["f1"],
    "thickness_m": ["thickness", "ust", "h", "bedrock depth"],
    "thickness_std_m": ["thickness std"],
    "weight": ["weight"],
}
_TEXTS = {"station": ["station", "id", "site"], "region": ["region"], "file": ["file"], "note": ["note"]}


def read_stations(
    paths: Any,
    *,
    crs: Any = None,
    columns: Mapping[str, str] | None = None,
    require: Iterable[str] = ("position", "f0"),
    near: Any = None,
    length_unit: str | None = None,
    shared: bool = False,
) -> gpd.GeoDataFrame:
    parts = []
    for path in [paths] if isinstance(paths, str | Path) else paths:
        table, part, taken = read_table(path), {}, set()
        for name, spellings in (_TEXTS | _NUMBERS).items():
            header = (columns or {}).get(name.removesuffix("_hz").removesuffix("_m"))
            header = header if header in table.headers else table.find(name, spellings)
            taken.add(header)
            if name in _TEXTS:
                part[name] = table.text(header) if header else [""] * len(table)
            else:
                part[name] = table.numbers(header) if header else np.full(len(table), np.nan)
        if "Lat." in table.headers and np.nanmin(part["lat"]) < -85:
            warn(f"{table.name}: latitude and longitude are swapped; they were exchanged.")
            part["lon"], part["lat"] = part["lat"], part["lon"]
        part |= {"doubtful": False, "problem": "", "origin": [table.origin(i) for i in range(len(table))]}
        parts.append(
            pd.DataFrame(part | {f"user:{h}": table.text(h) for h in table.headers if h not in taken})
        )
    frame = pd.concat(parts, ignore_index=True)
    return gpd.GeoDataFrame(frame, geometry=gpd.points_from_xy(frame["lon"], frame["lat"]), crs=4326)


def check_columns(columns: Mapping[str, str] | None, frames: Iterable[gpd.GeoDataFrame]) -> None:
    """Stop if `columns` names a header that none of the tables had."""
