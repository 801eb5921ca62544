"""The position of each row of a table, in WGS 84."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from hvmap.errors import HvmapError, name_some, warn
from hvmap.messages import option
from hvmap.survey import orientation
from hvmap.survey.orientation import Bounds
from hvmap.survey.parsing.angles import parse_angle
from hvmap.survey.parsing.cells import MISSING_CODES, is_missing, simple_floats
from hvmap.survey.roles import POSITION_ROLES, Roles, check_named, read_roles
from hvmap.survey.tables import Table, TableSource
from hvmap.survey.units import LENGTH
from hvmap.type_aliases import Floats

_WKT_POINT = re.compile(r"(?:SRID=(\d+);)?\s*POINT\s*Z?M?\s*\(\s*(\S+)\s+([^\s)]+)[^()]*\)", re.IGNORECASE)
_ANGLE_PARTS = re.compile(
    r"(lat|lon|long|latitude|longitude)?(m|min|mins|minutes|s|sec|secs|seconds|hem|hemisphere|dir|ref|ns|ew|)"
)
_ENDS_IN_SOUTH_OR_WEST = re.compile(r"(?i)(^|[\s_(\[°])(s|w|ls|bb)[)\]]?$")


@dataclass
class Points:
    """A position, or the reason why there is none, for every row of a table."""

    table: Table
    names: list[str]
    lon: Floats
    lat: Floats
    problems: list[str]
    swapped: bool = False
    """Whether the two columns had to be exchanged."""
    used_up: list[str] = field(default_factory=list)
    """The columns that hold nothing but this longitude and latitude."""
    headers: list[str] = field(default_factory=list)
    """The columns that were read; none for a layer's geometry."""

    def describe(self) -> str:
        """Which columns gave the position."""
        read = " and ".join(repr(header) for header in self.headers) or "its geometry"
        return f"{self.table.name}: position = {read}"


@dataclass
class _Pair:
    """Two coordinates as the table has them."""

    x: Floats
    y: Floats
    headers: list[str] = field(default_factory=list)
    typed: list[list[str]] = field(default_factory=list)
    crs: str | None = None
    is_angles: bool = False
    is_certain: bool = False
    swapped: bool = False


def read_points(
    path: TableSource,
    crs: object = None,
    columns: Mapping[str, str] | None = None,
    near: Bounds | None = None,
) -> Points:
    """Read only the names and positions of a table."""
    roles = read_roles(path, columns or {}, ("position",), "points")
    check_named(columns or {}, roles.named, [f"{roles.table.name}: {roles.table.describe_columns()}"])
    points = locate(roles, crs, near)
    report_swapped([points])
    return points


def report_swapped(tables: list[Points]) -> None:
    """Warn once, naming all tables whose two coordinates were read the other way round."""
    if names := [points.table.name for points in tables if points.swapped]:
        warn(
            f"{name_some(names)}: the longitude and latitude (x and y) columns are swapped, and were read "
            "the other way round. If that is wrong, name them with "
            f"{option('columns', 'lon', 'HEADER', 'lat', 'HEADER')} (or x and y)."
        )


def locate(roles: Roles, crs: object, near: Bounds | None, check_strays: bool = False) -> Points:
    """Read the positions of a table's rows.

    `crs` is that of coordinates that do not state their own. `check_strays` expects one survey.
    """
    table = roles.table
    pair = _coordinates(roles)
    at_origin = (pair.x == 0) & (pair.y == 0)
    is_wgs84 = crs is None or (roles.is_own and pair.is_angles)
    lon, lat = _to_wgs84(pair, table, None if is_wgs84 else str(crs), near)
    reasons = np.where(orientation.is_valid(lon, lat), "", "the position is out of range").astype(object)
    if check_strays:
        for slip, rows in orientation.strays(lon, lat).items():
            reasons[rows] = slip
    if pair.crs is None or pair.is_angles:
        reasons[at_origin] = "the position is 0, 0"
    reasons[np.isnan(pair.x) | np.isnan(pair.y)] = "the position cannot be read"
    problems = reasons.tolist()
    for index in np.flatnonzero(reasons != "").tolist():
        typed = [column[index] for column in pair.typed] or [f"{one[index]:.10g}" for one in (pair.x, pair.y)]
        problems[index] = (
            "no position" if all(map(is_missing, typed)) else f"{problems[index]} ({', '.join(typed)[:200]})"
        )
    for index, reason in table.misshapen.items():
        problems[index] = f"the row has {reason}"
    good = np.array([not problem for problem in problems], dtype=bool)
    lon, lat = np.where(good, lon, np.nan), np.where(good, lat, np.nan)
    lon = np.where(lon > 180, np.round(lon - 360, 10), lon)
    if not pair.is_certain and (doubt := orientation.doubt(lon, lat, near)):
        warn(f"{table.name}: the positions {doubt}")
    used_up = _used_up(roles, pair, lon, lat)
    if roles.is_tidy and not used_up and roles.offers("lon") and roles.offers("lat") and not pair.headers:
        warn(f"{table.name}: lon and lat no longer agree with the geometry, which was used.")
    if roles.is_tidy or (roles.is_own and not good.any()):
        used_up = ["lon", "lat"]
    return Points(table, roles.names(), lon, lat, problems, pair.swapped, used_up, pair.headers)


def _used_up(roles: Roles, pair: _Pair, lon: Floats, lat: Floats) -> list[str]:
    headers = [roles.headers[role] for role in ("lon", "lat") if role in roles.headers]
    if pair.headers or len(headers) < 2:
        return [header for header in headers if header in pair.headers and pair.is_angles]
    # A layer's attributes often repeat its geometry.
    copy = _angle_pair(roles)
    return headers if np.allclose([copy.x, copy.y], [lon, lat], rtol=0, atol=1e-6, equal_nan=True) else []


def _coordinates(roles: Roles) -> _Pair:
    """What the user named; else the geometry, longitude and latitude, x and y, or WKT."""
    table = roles.table
    named = [way for way in POSITION_ROLES if roles.named.intersection(way, roles.headers)]
    if table.geometry and not named and np.isfinite(table.geometry.x).any():
        x, y = np.array(table.geometry.x), np.array(table.geometry.y)
        return _Pair(x, y, crs=table.geometry.crs, is_certain=table.geometry.crs is not None)
    offered = [way for way in named or POSITION_ROLES if all(map(roles.offers, way))]
    filled = [one for one in offered if one[0] in roles.rivals or not table.is_empty(roles.headers[one[0]])]
    if not offered and table.geometry:
        raise HvmapError(f"{table.name} holds no points. Export the stations as a layer of points.")
    if not offered:
        raise roles.absence("position")
    source = (filled or offered)[0]
    for role in filter(roles.rivals.__contains__, source):
        raise HvmapError(roles.ambiguity(role))
    if source == ("geometry",):
        return _wkt_pair(table, roles.headers["geometry"])
    pair = _angle_pair(roles) if source == ("lon", "lat") else _plane_pair(roles)
    pair.is_certain |= bool(named)
    return pair


def _wkt_pair(table: Table, header: str) -> _Pair:
    typed = table.text(header)
    matches = [_WKT_POINT.fullmatch(cell) for cell in typed]
    x, y = (
        np.array(simple_floats([match[group] if match else "" for match in matches])[0]) for group in (2, 3)
    )
    crs = next((f"EPSG:{match[1]}" for match in matches if match and match[1]), None)
    return _Pair(x, y, [header], [typed], crs)


def _plane_pair(roles: Roles) -> _Pair:
    table, headers = roles.table, [roles.headers["x"], roles.headers["y"]]
    angles = _angle_pair(roles, ("x", "y"))
    if not any(table.unit(header) in LENGTH for header in headers) and _are_degrees(angles.x, angles.y):
        angles.is_angles = angles.is_certain
        return angles
    x, y = (table.lenient_numbers(header)[0] for header in headers)
    return _Pair(x, y, headers, angles.typed, table.crs)


def _angle_pair(roles: Roles, source: tuple[str, str] = ("lon", "lat")) -> _Pair:
    headers = [roles.headers[role] for role in source]
    (x, x_letters, x_typed), (y, y_letters, y_typed) = (_angles(roles, header) for header in headers)
    # A hemisphere's letter says which coordinate a cell is, whatever its column.
    crossed = np.isin(x_letters, ("N", "S")) | np.isin(y_letters, ("E", "W"))
    straight = np.isin(x_letters, ("E", "W")) | np.isin(y_letters, ("N", "S"))
    x, y = np.where(crossed, y, x), np.where(crossed, x, y)
    x[crossed & straight] = np.nan
    is_certain = bool((crossed | straight).mean() > 0.5)
    return _Pair(x, y, headers, [x_typed, y_typed], None, True, is_certain, bool(crossed.mean() > 0.5))


def _angles(roles: Roles, header: str) -> tuple[Floats, list[str], list[str]]:
    """A column's degrees, hemisphere letters and text, joined with any minutes or letters beside it."""
    table = roles.table
    typed = table.text(header)
    for beside in table.headers[table.headers.index(header) + 1 :][:3]:
        if beside in roles.headers.values() or not _ANGLE_PARTS.fullmatch(table.parsed(beside).whole):
            break
        parts = table.text(beside)
        is_letters = {part.upper() for part in parts} <= {"N", "S", "E", "W", ""}
        is_whole = all(cell.rpartition(" ")[2].lstrip("-").isdigit() for cell in typed if cell)
        if not is_letters and not (is_whole and table.parsed(beside).whole):
            break
        typed = [f"{cell} {part}".strip() for cell, part in zip(typed, parts, strict=True)]
    quick, others = simple_floats(typed)
    letters = [""] * len(typed)
    for index in others:
        quick[index], letters[index] = parse_angle(typed[index]) or (np.nan, "")
    degrees = np.array(quick)
    degrees[np.isin(degrees, MISSING_CODES)] = np.nan
    if table.unit(header) == "rad":
        degrees = np.degrees(degrees)
    directions = table.parsed(header).terms & {"south", "west", "north", "east"}
    is_south_or_west = directions in ({"south"}, {"west"}) or _ENDS_IN_SOUTH_OR_WEST.search(header)
    if is_south_or_west and not (degrees < 0).any() and not any(letters):
        degrees = -degrees
    return degrees, letters, typed


def _are_degrees(x: Floats, y: Floats) -> bool:
    present = np.isfinite(x) & np.isfinite(y)
    return bool(((abs(x) <= 360) & (abs(y) <= 360))[present].sum() > present.sum() / 2)


def _to_wgs84(pair: _Pair, table: Table, given_crs: str | None, near: Bounds | None) -> tuple[Floats, Floats]:
    x, y = pair.x, pair.y
    if not (np.isfinite(x) & np.isfinite(y)).any():
        return x, y
    crs_text = pair.crs or given_crs
    if crs_text is None:
        _require_degrees(pair, table, near)
        return _oriented(pair, near)
    from hvmap.survey import projected

    crs = projected.parse_crs(crs_text, table.name)
    if crs.is_geographic:
        _require_degrees(pair, table, near, is_stated=True)
        pair.is_angles = True
        return projected.to_degrees(*_oriented(pair, near), crs)
    # The CRS option may be meant for another table, so values that look like degrees are read as degrees,
    # unless they may be a local grid's.
    may_be_degrees = not pair.crs and _are_degrees(x, y)
    if may_be_degrees and (pair.is_angles or (crs.area_of_use and not _is_local_grid(pair, table))):
        if not pair.is_angles:
            warn(f"{table.name}: x and y look like degrees, and were read as such, not as {crs.name}.")
        return _oriented(pair, near)
    if len(pair.headers) == 2:
        x = projected.in_crs_unit(x, table.unit(pair.headers[0]), crs)
        y = projected.in_crs_unit(y, table.unit(pair.headers[1]), crs)
    lon, lat, pair.swapped = projected.unproject(x, y, crs, near, table.name, not pair.is_certain)
    pair.is_certain, pair.is_angles = True, False
    if crs.area_of_use is None:
        pair.crs = crs_text  # The origin of a local system is a place like any other.
    return lon, lat


def _oriented(pair: _Pair, near: Bounds | None) -> tuple[Floats, Floats]:
    if not pair.is_certain and orientation.are_swapped(pair.x, pair.y, near):
        pair.swapped = True
        return pair.y, pair.x
    return pair.x, pair.y


def _require_degrees(pair: _Pair, table: Table, near: Bounds | None, is_stated: bool = False) -> None:
    what = " and ".join(map(repr, pair.headers)) or "the points"
    if not _are_degrees(pair.x, pair.y):
        first = np.flatnonzero(np.isfinite(pair.x) & np.isfinite(pair.y))[0]
        raise HvmapError(
            f"{table.name}: {what} hold values such as {pair.x[first]:.10g}, {pair.y[first]:.10g}, which "
            f"are not degrees. Give their projected coordinate system (CRS) with {option('stations_crs')}, "
            f"such as {option('stations_crs', 'EPSG:32616')}."
        )
    is_expected = near is not None and orientation.within(pair.x, pair.y, near).mean() > 0.5
    if not (pair.is_angles or is_stated or is_expected) and _is_local_grid(pair, table):
        raise HvmapError(
            f"{table.name}: {what} could be degrees or a local grid. Give their coordinate system (CRS) "
            f"with {option('stations_crs')}; for degrees that is {option('stations_crs', 'EPSG:4326')}."
        )


def _is_local_grid(pair: _Pair, table: Table) -> bool:
    """Small x and y that are more likely metres on a site than degrees."""
    headers = [table.parsed(header) for header in pair.headers]
    if any(header.unit in LENGTH or {"easting", "utm"} & set(header.words) for header in headers):
        return True
    xy = np.array([pair.x, pair.y])
    xy = xy[:, (abs(xy) <= 360).all(axis=0) & xy.any(axis=0)]
    if not pair.headers or not xy.size:
        return False
    low, high = np.percentile(xy, [10, 90], axis=1)
    span = max(high[1] - low[1], min(high[0] - low[0], np.ptp(np.percentile(xy[0] % 360, [10, 90]))))
    is_coarse = np.allclose(xy, xy.round(1), rtol=0, atol=1e-9)
    return bool(span > 30 or (span > 5 and (is_coarse or (abs(low) < span).all())))
