"""Tables of stations, boreholes or thickness points as one validated GeoDataFrame."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import combinations
from os import PathLike
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hvmap import schema
from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.messages import column
from hvmap.survey import orientation
from hvmap.survey.holes import Terrain
from hvmap.survey.joining import join
from hvmap.survey.logs import one_row_per_hole
from hvmap.survey.orientation import Bounds
from hvmap.survey.positions import Points, locate, report_swapped
from hvmap.survey.roles import Roles, check_named, read_roles
from hvmap.survey.station_frame import frame_of
from hvmap.survey.tables import TableSource
from hvmap.survey.units import LENGTH, unit_named

_FAR = "lies far from the other stations"


def read_stations(
    paths: "Iterable[TableSource] | TableSource",
    *,
    crs: object = None,
    columns: Mapping[str, str] | None = None,
    require: Collection[str] = ("position", "f0"),
    expect: Collection[str] = (),
    near: Bounds | None = None,
    length_unit: str | None = None,
    bedrock_is: Sequence[str] = (),
    terrain: Terrain | None = None,
    shared: bool = False,
    name: str = "stations",
) -> gpd.GeoDataFrame:
    """Read and concatenate tables: one row for each of theirs, in WGS 84, metres and hertz.

    `crs` is that of x and y, `columns` maps roles to headers, and the roles in `require` must have a column.
    Those in `expect` may be missing, but are read as strictly if they are not.
    `near` is where the points are expected; `length_unit` is that of a thickness whose header names none.
    `bedrock_is` names the rock in logs; `terrain` gives the ground level where a table has only the rock's.
    With `shared`, `columns` also serves other tables: call `check_columns` when all are read.

    A table is a path or a (Geo)DataFrame, which messages call `name`. One that lacks a required role is
    joined to the others by the station's name. The columns are those of `schema`. In the frame's attrs,

    - `columns_read` says which column became what, in a line for each table;
    - `headers` gives our column for a header of the user's, and the factor from their unit to ours;
    - `unconfirmed_depths` has for each table the role and header that gave its thickness, and whether that
      was a guess; or None if it has none, or the user named it;
    - `has_logs` tells whether any table had a row for each layer;
    - `rows_per_file` and `folders` tell where each run of rows came from.
    """
    if length_unit and unit_named(length_unit) not in LENGTH:
        raise HvmapError(f"{length_unit!r} is not a unit of length. Use m, ft or km.")
    is_several = isinstance(paths, Iterable) and not isinstance(
        paths, str | Mapping | pd.DataFrame | pd.Series
    )
    sources: list[Any] = list(paths) if is_several else [paths]  # type: ignore[arg-type]
    if not sources:
        raise HvmapError(f"{name} is empty: no table was given.")
    unit, columns = unit_named(length_unit or ""), columns or {}
    tables = [
        read_roles(source, columns, (*require, *expect), f"{name}[{place}]" if len(sources) > 1 else name)
        for place, source in enumerate(sources)
    ]
    tables = [one_row_per_hole(roles, columns, require, bedrock_is, unit) for roles in tables]
    found = sorted({role for roles in tables for role in roles.named})
    descriptions = [f"{roles.table.name} was read. {roles.table.describe_columns()}" for roles in tables]
    if not shared:
        check_named(columns, found, descriptions)
    needs = _share_out(tables, require, columns)
    located = [
        _locate(roles, crs, near, "position" in need) for roles, need in zip(tables, needs, strict=True)
    ]
    report_swapped(located)
    _report_crossed(located)
    parts = [
        frame_of(roles, points, (*need, *expect), unit, terrain)
        for roles, points, need in zip(tables, located, needs, strict=True)
    ]
    attrs = {"columns_found": found, "descriptions": descriptions} | _notes_on(sources, tables, parts)
    if any(len(need) < len(require) for need in needs):
        leads = [_leading_role(require) in need for need in needs]
        parts = join(parts, tables, leads, "position" in require)
    frame = _concatenate(parts)
    frame.attrs = attrs | {"rows_per_file": [len(part) for part in parts]}
    return frame


def _notes_on(sources: list[Any], tables: list[Roles], parts: list[pd.DataFrame]) -> dict[str, Any]:
    """What the frame must remember of its tables. A tidy one remembers the file that it was read from."""
    earlier = [
        getattr(one, "attrs", {}) if roles.is_tidy else {} for one, roles in zip(sources, tables, strict=True)
    ]
    marks = {
        kept.get("decimal_mark", roles.table.decimal_mark)
        for kept, roles in zip(earlier, tables, strict=True)
    }
    return {
        "columns_read": [part.attrs["columns_read"] for part in parts],
        "has_logs": any("description" in roles.read for roles in tables),
        "unconfirmed_depths": [part.attrs["unconfirmed_depth"] for part in parts],
        "headers": {
            header: ours
            for attrs in (*earlier, *(part.attrs for part in parts))
            for header, ours in attrs.get("headers", {}).items()
        },
        "decimal_mark": marks.pop() if len(marks) == 1 else "",
        "folders": [str(Path(one).parent) if isinstance(one, str | PathLike) else "." for one in sources],
    }


def no_stations() -> gpd.GeoDataFrame:
    """A table of the schema without rows."""
    columns: dict[str, Any] = {name: np.empty(0, column.kind) for name, column in schema.COLUMNS.items()}
    return gpd.GeoDataFrame(columns, geometry=[], crs=4326)


def stack(frames: Sequence[gpd.GeoDataFrame]) -> gpd.GeoDataFrame:
    """What `read_stations` gave for several runs of tables, as if it had read them together."""
    frames = [frame for frame in frames if len(frame)]
    stacked = pd.concat(frames, ignore_index=True)
    stacked = stacked.fillna(dict.fromkeys(schema.user_columns(stacked).values(), ""))
    stacked.attrs = {
        key: [one for frame in frames for one in frame.attrs[key]] if isinstance(first, list) else first
        for key, first in frames[0].attrs.items()
    }
    return stacked


def check_columns(columns: Mapping[str, str] | None, frames: Iterable[pd.DataFrame]) -> None:
    """Stop if `columns` names a header that none of the tables behind these frames had."""
    found, descriptions = [], []
    for frame in frames:
        found += frame.attrs.get("columns_found", [])
        descriptions += frame.attrs.get("descriptions", [])
    check_named(columns or {}, found, descriptions)


def remark_on_far_rows(frame: pd.DataFrame) -> pd.Series:
    """Warn of the rows that lie far from the rest of their table, and return every row's note.

    They are kept: a reference station on distant rock looks just like a slip in a coordinate.
    """
    notes = frame["note"].copy()
    for table, rows in frame.groupby(frame["origin"].str.replace(r", \w+ -?\d+$", "", regex=True)):
        rows = rows.assign(km=orientation.far_off_km(rows["lon"].to_numpy(), rows["lat"].to_numpy()))
        if len(far := rows[rows["km"] > 0]):
            notes[far.index] = [
                note if _FAR in note else "; ".join(filter(None, (note, _FAR))) for note in far["note"]
            ]
            listed = (f"{row.station or row.origin} ({row.km:,.0f} km)" for row in far.itertuples())
            warn(
                f"{table}: {count_of(len(far), 'station')} far from all the others: "
                f"{name_some(listed)}. Check the coordinates for a slip."
            )
    return notes


def _leading_role(require: Collection[str]) -> str:
    """The tables that have this role give the rows; the others only add to them."""
    return next((role for role in require if role != "position"), "position")


def _share_out(tables: list[Roles], require: Collection[str], columns: Mapping[str, str]) -> list[list[str]]:
    """The required roles that each table has. It may lack one only if it can be joined to a table with it."""
    needs = [list(filter(roles.offers, require)) for roles in tables]
    leading = _leading_role(require)
    added = {role for need in needs if leading not in need for role in need}
    for roles, need in zip(tables, needs, strict=True):
        for role in (role for role in require if role not in need):
            is_elsewhere = role in added if leading in need else any(leading in one for one in needs)
            if is_elsewhere and "station" in roles.headers:
                continue
            sought = f" ({column(role, columns[role])} matches none.)" if role in columns else ""
            unjoined = f" To be joined to another table, it needs {column('station')}." * is_elsewhere
            raise HvmapError(f"{roles.absence(role).marked}{sought}{unjoined}")
    return needs


def _locate(roles: Roles, crs: object, near: Bounds | None, is_required: bool) -> Points:
    table = roles.table
    try:
        if is_required or roles.offers("position"):
            return locate(roles, crs, near, check_strays=True)
    except HvmapError as error:
        if is_required:
            raise
        warn(f"{error.marked} Meanwhile the positions are left empty.")
    lon, lat = np.full((2, len(table)), np.nan)
    return Points(table, roles.names(), lon, lat, ["no position"] * len(table))


def _report_crossed(located: list[Points]) -> None:
    """Two tables, each valid, of which one must have its columns the wrong way round."""
    cores = [(points, orientation.core_bounds(points.lon, points.lat)) for points in located[:50]]
    for (one, core), (other, _) in combinations(sorted(cores, key=lambda pair: pair[1] is None), 2):
        if (
            core
            and not orientation.within(other.lon, other.lat, core).any()
            and orientation.within(other.lat, other.lon, core).any()
        ):
            warn(
                f"{one.table.name} and {other.table.name} lie far apart, and would lie together if "
                "longitude and latitude were swapped in one of them. Check their headers."
            )
            return


def _concatenate(parts: list[pd.DataFrame]) -> gpd.GeoDataFrame:
    frame = pd.concat(parts, ignore_index=True)
    if len(parts) > 1:
        frame = frame.fillna(dict.fromkeys(schema.user_columns(frame).values(), ""))
    points = np.where(frame["lon"].notna(), shapely.points(frame[["lon", "lat"]].to_numpy()), None)
    frame.insert(frame.columns.get_loc("origin") + 1, "geometry", gpd.array.from_shapely(points))
    return gpd.GeoDataFrame(frame, geometry="geometry", crs=4326)
