"""Tables of stations, boreholes or thickness points as one validated GeoDataFrame."""

from collections.abc import Collection, Iterable, Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hvmap.errors import HvmapError, warn
from hvmap.survey import orientation
from hvmap.survey.measurements import Measurements
from hvmap.survey.orientation import Bounds
from hvmap.survey.positions import Points, locate, report_swapped
from hvmap.survey.roles import USER, Roles, check_named, read_roles
from hvmap.survey.units import LENGTH, unit_named


def read_stations(
    paths: Iterable[Path | str] | Path | str,
    *,
    crs: object = None,
    columns: Mapping[str, str] | None = None,
    require: Collection[str] = ("position", "f0"),
    near: Bounds | None = None,
    length_unit: str | None = None,
    shared: bool = False,
) -> gpd.GeoDataFrame:
    """Read and concatenate tables: one row for each of theirs, in WGS 84, metres and hertz.

    `crs` is that of x and y, `columns` maps roles to headers, and the roles in `require` must have a column.
    `near` is where the points are expected; `length_unit` is that of a thickness whose header names none.
    With `shared`, `columns` also serves other tables: call `check_columns` when all are read.

    The columns are station, lon, lat, f0_hz, f0_std_hz, a0, f1_hz, thickness_m, thickness_std_m, weight,
    region, file, doubtful, problem (why the row cannot be used), note, origin, geometry, and then
    "user:<header>" for the others.
    """
    if length_unit and unit_named(length_unit) not in LENGTH:
        raise HvmapError(f"{length_unit!r} is not a unit of length. Use m, ft or km.")
    files = [paths] if isinstance(paths, str | Path) else list(paths)
    if not files:
        raise HvmapError("No table was given.")
    tables = [read_roles(path, columns or {}, require) for path in files]
    found = sorted({role for roles in tables for role in roles.named})
    descriptions = [f"{roles.table.name}: {roles.table.describe_columns()}" for roles in tables]
    if not shared:
        check_named(columns or {}, found, descriptions)
    for roles in tables:
        _check_required(roles, require, columns or {})
    located = [_locate(roles, crs, near, "position" in require) for roles in tables]
    report_swapped(located)
    _report_crossed(located)
    unit = unit_named(length_unit or "")
    parts = [_frame(roles, points, require, unit) for roles, points in zip(tables, located, strict=True)]
    frame = _concatenate(parts)
    frame.attrs = {"columns_found": found, "descriptions": descriptions}
    frame.attrs["rows_per_file"] = [len(part) for part in parts]
    return frame


def check_columns(columns: Mapping[str, str] | None, frames: Iterable[pd.DataFrame]) -> None:
    """Stop if `columns` names a header that none of the tables behind these frames had."""
    found, descriptions = [], []
    for frame in frames:
        found += frame.attrs.get("columns_found", [])
        descriptions += frame.attrs.get("descriptions", [])
    check_named(columns or {}, found, descriptions)


def _check_required(roles: Roles, require: Collection[str], columns: Mapping[str, str]) -> None:
    for role in require:
        if not roles.offers(role):
            sought = f" (--column {role}={columns[role]} matches none.)" if role in columns else ""
            raise HvmapError(f"{roles.absence(role)}{sought}")


def _locate(roles: Roles, crs: object, near: Bounds | None, is_required: bool) -> Points:
    table = roles.table
    try:
        if is_required or roles.offers("position"):
            return locate(roles, crs, near, check_strays=True)
    except HvmapError as error:
        if is_required:
            raise
        warn(f"{error} Meanwhile the positions are left empty.")
    names = table.text(roles.headers["station"]) if "station" in roles.headers else [""] * len(table)
    return Points(
        table, names, np.full(len(table), np.nan), np.full(len(table), np.nan), ["no position"] * len(table)
    )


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


def _frame(roles: Roles, points: Points, require: Collection[str], length_unit: str) -> pd.DataFrame:
    table = roles.table
    measured = Measurements(roles, require, length_unit)
    used_up = {*points.used_up, *measured.used_up, roles.headers.get("station")}

    def text(role: str) -> list[str]:
        used_up.add(roles.headers.get(role))
        return table.text(roles.headers[role]) if role in roles.headers else [""] * len(table)

    def flags(role: str) -> list[bool | None]:
        if role not in roles.headers:
            return [None] * len(table)
        header = roles.headers[role]
        values = table.flags(header)
        # A column with other words than yes and no also stays as the user's.
        if all(value is not None or not cell for value, cell in zip(values, table.text(header), strict=True)):
            used_up.add(header)
        return values

    notes, problems = text("note"), _problems(roles, points, "position" in require, measured.remarks)
    for index, is_used in enumerate(flags("used")):
        if is_used is False:
            problems[index] = (
                (roles.is_own and notes[index]) or problems[index] or "marked as not used in the table"
            )
    for index, remarks in measured.remarks.items():
        notes[index] = "; ".join(filter(None, (notes[index], *remarks)))
    data: dict[str, Any] = {"station": points.names, "lon": points.lon, "lat": points.lat, **measured.values}
    data |= {
        "region": text("region"),
        "file": text("file"),
        "doubtful": [bool(one) for one in flags("doubtful")],
    }
    data |= {"problem": problems, "note": notes, "origin": list(map(table.origin, range(len(table))))}
    if roles.is_own:
        used_up.discard("used")  # It marks the rows whose other columns hvmap may write afresh.
    return pd.DataFrame(
        data | {USER + header: table.text(header) for header in table.headers if header not in used_up}
    )


def _problems(roles: Roles, points: Points, needs_position: bool, remarks: dict[int, list[str]]) -> list[str]:
    """Why rows cannot be used. Where no position is needed, a bad one is only remarked on."""
    table, problems = roles.table, list(points.problems)
    bad = [index for index, problem in enumerate(problems) if problem]
    if needs_position and len(bad) == len(table):
        raise HvmapError(f"{table.name} has no row with a usable position. {table.origin(0)}: {problems[0]}.")
    if not needs_position:
        bad = [index for index in bad if problems[index] != "no position" or index in table.misshapen]
        problems = [""] * len(table)
        for index in bad:
            if index in table.misshapen:
                problems[index] = f"the row has {table.misshapen[index]}"
            else:
                remarks[index].append(points.problems[index])
    if bad:
        warn(f"{table.list_rows({index: problems[index] or points.problems[index] for index in bad})}.")
    return problems


def _concatenate(parts: list[pd.DataFrame]) -> gpd.GeoDataFrame:
    frame = pd.concat(parts, ignore_index=True)
    if len(parts) > 1:
        frame = frame.fillna({name: "" for name in frame if name.startswith(USER)})
    points = np.where(frame["lon"].notna(), shapely.points(frame[["lon", "lat"]].to_numpy()), None)
    frame.insert(frame.columns.get_loc("origin") + 1, "geometry", gpd.array.from_shapely(points))
    return gpd.GeoDataFrame(frame, geometry="geometry", crs=4326)
