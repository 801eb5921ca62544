"""The buildings and districts of a town."""

import re
from collections.abc import Mapping, Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.messages import column, option
from hvmap.survey.outlines import POLYGONS, ShapeSource, attributes_of, is_table, label_of, read_features
from hvmap.survey.parsing.headers import parse_header
from hvmap.survey.plausibility import FEWEST_TO_JUDGE, typical
from hvmap.survey.positions import locate
from hvmap.survey.raster_sources import is_in_feet
from hvmap.survey.roles import Roles, check_named, read_roles, standard_roles
from hvmap.survey.spellings import BUILDING_ROLES, KEYS, UNITS, read_building_header
from hvmap.survey.tables import UNIT_HEADER, Table
from hvmap.survey.units import LENGTH
from hvmap.type_aliases import Floats
from hvmap.zonation.buildings import building_period

_NAMES = ("name", "label", "nom", "nombre", "nome", "nama", "district", "ward", "suburb")
_IDS = ("id", "osmid", "buildingid", "objectid", "ref", "code")
# NAME_2 in GADM, ADM3_EN in the United Nations' boundaries.
_NAME_AT_LEVEL = re.compile(r"(?:name|adm(?:in)?)(\d)(?:[a-z]{2}|name)?")
# A greater value is a code for "unknown", or a mistake.
_MOST = {"building_period": 20, "building_frequency": 100, "storeys": 200, "height": 900}
# The plausible range for a town's typical building.
_TYPICAL = {
    "building_period": (0.02, 10),
    "building_frequency": (0.1, 50),
    "storeys": (1, 70),
    "height": (2, 250),
}
_OF_THE_RULE = (0.2, 5)
"""Measured periods lie within these factors of 0.1 s for each storey."""
_HIGHEST_STOREY_M, _LOWEST_HOUSE_M = 7.0, 2.5


def read_buildings(
    source: ShapeSource, crs: str, table_crs: str | None = None, columns: Mapping[str, str] | None = None
) -> gpd.GeoDataFrame:
    """`building`, `period_s`, `storeys` and `height_m`, NaN where unknown; all footprints, or all points."""
    path, columns = label_of(source, "buildings"), standard_roles(columns or {})
    table, features, own_crs, first_id = _buildings_as_given(source, path, table_crs, columns)
    roles = Roles(table)
    roles.assign(BUILDING_ROLES, columns, read_building_header)
    _check_named(roles, {role: columns[role] for role in BUILDING_ROLES if role in columns})
    _set_hints_aside(roles)
    ids = [one for key in _IDS for one in table.headers if table.parsed(one).key == key]
    names, _ = _labels(table, [*filter(None, [first_id]), *ids, *_name_fields(table)], features.index)
    storeys = _amounts(roles, "storeys", names)
    height_m = _amounts(roles, "height", names, _unit_of_heights(roles, storeys, own_crs))
    period_s = _amounts(roles, "building_period", names)
    period_s = np.where(np.isnan(period_s), 1 / _amounts(roles, "building_frequency", names), period_s)
    if not roles.read:
        fields = [str(one) for one in (*features.columns, *table.headers) if one != features.geometry.name]
        raise HvmapError(
            f"{path} has no field of storeys, height or period, only "
            f"{name_some(dict.fromkeys(fields), 12) or 'shapes'}. Name one with "
            f"{column('storeys', 'FIELD')} (or height, or building_period), or give {option('buildings')} "
            "no file, to map the storeys most at risk."
        )
    _check_periods(roles, period_s, building_period(period_s * np.nan, storeys, height_m).mean)
    table.report_unheeded_units()
    data = {"building": names, "period_s": period_s.round(6), "storeys": storeys, "height_m": height_m}
    buildings = gpd.GeoDataFrame(data, geometry=_projected(features, crs), crs=crs)
    buildings = buildings[buildings.geometry.notna()].reset_index(drop=True)
    if not (shapely.get_dimensions(buildings.geometry) == POLYGONS).all():
        buildings = buildings.set_geometry(buildings.representative_point())
    buildings.attrs["columns_read"] = [table.describe(roles.read)]
    return buildings


def _buildings_as_given(
    source: ShapeSource, path: str, table_crs: str | None, columns: Mapping[str, str]
) -> tuple[Table, gpd.GeoDataFrame, CRS | None, str | None]:
    """Their fields, their shapes, the CRS in which these were given, and a table's column of names."""
    if not is_table(source):
        features = _features(source, path)
        # A city's layer may have a hundred fields, for a million buildings.
        likely = [one for one in features.columns if one in columns.values() or _may_matter(one)]
        return attributes_of(features, path, likely), features, features.crs, None
    of_position = {role: columns[role] for role in ("lon", "lat", "x", "y") if role in columns}
    roles = read_roles(source, of_position, ("position",), path)
    points = locate(roles, table_crs, None, check_strays=True)
    if problems := {row: problem for row, problem in enumerate(points.problems) if problem}:
        warn(f"{roles.table.list_rows(problems)}.")
    shapes = np.where(np.isnan(points.lon), None, shapely.points(points.lon, points.lat))
    own_crs = CRS(table_crs) if table_crs and roles.headers.get("x") in points.headers else None
    return roles.table, gpd.GeoDataFrame(geometry=shapes, crs=4326), own_crs, roles.headers.get("station")


def _may_matter(field: str) -> bool:
    header = parse_header(field)
    is_listed = header.key in _IDS or any(header.key in KEYS[role] for role in BUILDING_ROLES)
    is_name = not set(header.words).isdisjoint(_NAMES)
    return bool(is_listed or is_name or UNIT_HEADER.search(header.key) or read_building_header(header))


def _check_named(roles: Roles, columns: Mapping[str, str]) -> None:
    check_named(columns, roles.named, [f"{roles.table.name} was read. {roles.table.describe_columns()}"])


def _set_hints_aside(roles: Roles) -> None:
    """A period wins over storeys, and those over a height: but never a hint over a plain header."""
    order = list(BUILDING_ROLES)
    for place, role in enumerate(order):
        plain = [one for one in order[place + 1 :] if roles.offers(one) and one not in roles.guessed]
        if role in roles.guessed and plain:
            header = roles.release(role)[0]
            warn(
                f"{roles.table.name}: {header!r} was not used, as the {plain[0]} is plainer. If it is the "
                f"buildings' own {role.removeprefix('building_')}, use {column(role, header)}."
            )


def _unit_of_heights(roles: Roles, storeys: Floats, crs: CRS | None) -> str | None:
    """Where none is named: as the storeys show, or else that of the CRS."""
    table, header = roles.table, roles.headers.get("height")
    if not header or table.unit(header) or table.units_beside(header, LENGTH):
        return None
    bare = table.lenient_numbers(header, is_small=True)[0]
    if np.isfinite(per_storey := typical(bare / storeys)):
        sign = f"a storey is about {per_storey:.0f} high" * (per_storey > _HIGHEST_STOREY_M)
    else:
        is_likely = crs and is_in_feet(crs) and not typical(bare) * LENGTH["ft"] < _LOWEST_HOUSE_M
        sign = "its x and y are" * bool(is_likely)
    if sign:
        warn(f"{table.name}: {header!r} was read as feet, as {sign}. If it is in metres, call it height_m.")
    return "ft" if sign else None


def _amounts(roles: Roles, role: str, names: list[str], unit: str | None = None) -> Floats:
    """Zero means unknown."""
    table, header = roles.table, roles.take(role)
    if header is None:
        return np.full(len(table), np.nan)
    values, unread = table.lenient_numbers(header, UNITS.get(role), unit, is_small=True)
    low, high = _TYPICAL[role]
    if (usual := typical(values)) < low or usual > high:
        _refuse(roles, role, f"is typically {usual:.4g}, where {low:g} to {high:g} is expected")
    unusable = sorted({*unread, *np.flatnonzero((values < 0) | (values > _MOST[role])).tolist()})
    if unusable:
        typed = table.text(header)
        warn(
            f"{table.name}: {header} is not a number from 0 to {_MOST[role]:g} at "
            f"{count_of(len(unusable), 'building')}, and is ignored there: "
            f"{name_some((f'{names[row]} ({typed[row]})' for row in unusable), 3)}."
        )
    return np.where((values > 0) & (values <= _MOST[role]), values, np.nan)


def _check_periods(roles: Roles, period_s: Floats, by_rule_s: Floats) -> None:
    role = next((one for one in ("building_period", "building_frequency") if one in roles.read), None)
    if role is None:
        return
    is_given, ratio = np.isfinite(period_s), typical(period_s / by_rule_s)
    sizes = np.unique(by_rule_s[is_given & np.isfinite(by_rule_s)])
    if typical(period_s) > 1 and not (period_s[is_given] % 1).any():
        _refuse(roles, role, "holds only whole numbers, like codes for the buildings' age")
    if ratio < _OF_THE_RULE[0] or ratio > _OF_THE_RULE[1]:
        _refuse(roles, role, f"gives periods {ratio:.2g} times those that the buildings' size suggests")
    if len(sizes) >= FEWEST_TO_JUDGE and np.ptp(period_s[is_given]) == 0:
        _refuse(roles, role, "is the same for buildings of every size, like the ground's")


def _refuse(roles: Roles, role: str, finding: str) -> None:
    if role not in roles.named:
        header = roles.read[role]
        raise HvmapError(
            f"{roles.table.name}: {header!r} {finding}. If it holds something else, refuse it with "
            f"{column(role, 'none')}; if it is right, confirm it with {column(role, header)}."
        )


def read_districts(
    source: ShapeSource, crs: str, columns: Mapping[str, str] | None = None
) -> gpd.GeoDataFrame:
    """`district`, and a polygon for each."""
    path = label_of(source, "districts")
    features = _features(source, path)
    shapes = _projected(features, crs)
    is_area = shapely.area(shapes) > 0
    if not is_area.any():
        raise HvmapError(
            f"{path} holds no polygons. {option('districts')} takes one polygon for each district."
        )
    roles = Roles(table := attributes_of(features, path, features.columns))
    if named := {role: field for role, field in standard_roles(columns or {}).items() if role == "district"}:
        roles.assign(named, named, lambda header: None)
        _check_named(roles, named)
    texts = [one for one in table.headers if features[one].dtype == "str" and features[one].is_unique]
    ids = [one for one in table.headers if table.parsed(one).key in _IDS]
    fields = list(roles.headers.values()) if named else _name_fields(table, texts) + ids
    labels, field = _labels(table, fields, features.index)
    names = np.array(labels, object)
    if not is_area.all():
        warn(f"{path}: left out for being no polygon: {name_some(names[~is_area])}.")
    areas = [
        shapely.union_all(parts[shapely.area(parts) > 0]) for parts in map(shapely.get_parts, shapes[is_area])
    ]
    districts = gpd.GeoDataFrame({"district": names[is_area]}, geometry=areas, crs=crs)
    districts.attrs["columns_read"] = [
        table.describe({"district": field}) if field else table.describe({}, "district = its number")
    ]
    return districts


def _features(source: ShapeSource, name: str) -> gpd.GeoDataFrame:
    features = read_features(source, prefer="Polygon", name=name).rename(columns=str)
    is_numbered = features.index.dtype.kind == "i" and features.index.is_unique
    return features if is_numbered else features.reset_index()


def _projected(features: gpd.GeoDataFrame, crs: str) -> np.ndarray:
    shapes = features.geometry.force_2d().to_crs(crs).to_numpy()
    # The far side of the globe has no place in the map's CRS.
    is_lost = ~np.isfinite(shapely.bounds(shapes)).all(axis=1) & ~shapely.is_missing(shapes)
    shapes[is_lost] = shapely.Point(1e9, 1e9)
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
    return shapes


def _name_fields(table: Table, others: Sequence[str] = ()) -> list[str]:
    """The fields of names, the most specific first, and then `others`."""
    keys = {field: table.parsed(field).key for field in table.headers}
    levels = {field: found[1] for field, key in keys.items() if (found := _NAME_AT_LEVEL.fullmatch(key))}
    plain = [field for name in _NAMES for field, key in keys.items() if key == name]
    plain += sorted(levels, key=levels.__getitem__, reverse=True)
    worded = [field for field in keys if field not in plain and set(table.parsed(field).words) & set(_NAMES)]
    counts = {field: len(set(table.text(field)) - {""}) for field in (*plain, *worded, *others)}
    worded.sort(key=counts.__getitem__, reverse=True)
    # A name that many features share is that of a larger region.
    most = max((counts[field] for field in plain + worded), default=0)
    return sorted(plain + worded + list(others), key=lambda field: counts[field] <= max(most / 2, 1))


def _labels(table: Table, fields: list[str], index: pd.Index) -> tuple[list[str], str | None]:
    """From the first of the fields that is filled; a feature without a name takes its number in the file."""
    field = next((one for one in fields if not table.is_empty(one)), None)
    return [name or str(number) for name, number in zip(table.text(field), index + 1, strict=True)], field
