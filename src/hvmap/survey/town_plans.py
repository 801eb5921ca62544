"""The buildings and districts of a town."""

import re
import unicodedata
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.schema import user_columns
from hvmap.survey.outlines import POLYGONS, ShapeSource, is_table, label_of, read_features
from hvmap.survey.stations import read_stations
from hvmap.survey.units import LENGTH

_NAMES = ("name", "label", "nom", "nombre", "nome", "nama", "district", "ward", "suburb")
_IDS = ("id", "osm_id", "building_id", "objectid", "ref", "code")
# Such a word makes a field about a part of the building, or about the ground.
_OTHER_THINGS = r"\b(min|roof|under\w*|below|basement|ground|site|soil|area|source)\b"
_AMOUNT = r"^\s*(\d+(?:[.,]\d*)?|[.,]\d+)\s*(m|ft|feet|'|s)?\s*$"


class BuildingField(NamedTuple):
    column: str
    words: str
    """A pattern that its header holds."""
    most: float
    """A greater value is a code for "unknown", or a mistake."""


_FIELDS = (
    BuildingField("period_s", r"\bperiod[eo]?\b|^t1?( s)?$", 20),
    BuildingField(
        "storeys",
        r"store?ys?\b|stories\b|floors\b|levels\b|^floor$|^building l$"
        r"|\b(pisos|niveles|plantas|piani|etages|niveaux|andares|pavimentos|lantai|kat|geschosse|etagen)\b",
        200,
    ),
    BuildingField("height_m", r"height|\b(altura|altezza|hauteur|hohe|tinggi|yukseklik)\b", 900),
)


def read_buildings(source: ShapeSource, crs: str, table_crs: str | None = None) -> gpd.GeoDataFrame:
    """`building`, `period_s`, `storeys` and `height_m`, NaN where unknown; all footprints, or all points."""
    path = label_of(source, "buildings")
    features = _table_of_points(source, table_crs) if is_table(source) else _features(source, path)
    buildings = gpd.GeoDataFrame(
        {"building": _labels(features, (*_IDS, *_NAMES))}, geometry=_projected(features, crs), crs=crs
    )
    headers = {field: _header(features, field, path) for field in _FIELDS}
    if not any(headers.values()):
        raise HvmapError(
            f"{path} has no field of storeys, height or period, only "
            f"{name_some(_fields(features), 12) or 'shapes'}. Name one storeys or height_m, or give "
            "--buildings no file, to map the storeys most at risk."
        )
    for field, header in headers.items():
        buildings[field.column] = (
            _amounts(features[header], field, buildings["building"], path) if header else np.nan
        )
    if (shapely.get_dimensions(buildings.geometry) == POLYGONS).all():
        return buildings
    return buildings.set_geometry(buildings.representative_point())


def read_districts(source: ShapeSource, crs: str) -> gpd.GeoDataFrame:
    """`district`, and a polygon for each."""
    path = label_of(source, "districts")
    features = _features(source, path)
    shapes = _projected(features, crs)
    is_area = shapely.area(shapes) > 0
    if not is_area.any():
        raise HvmapError(f"{path} holds no polygons. --districts takes one polygon for each district.")
    names = _labels(features, _NAMES, any_text=True)
    if not is_area.all():
        warn(f"{path}: left out for being no polygon: {name_some(names[~is_area])}.")
    areas = [
        shapely.union_all(parts[shapely.area(parts) > 0]) for parts in map(shapely.get_parts, shapes[is_area])
    ]
    return gpd.GeoDataFrame({"district": names[is_area]}, geometry=areas, crs=crs)


def _features(source: ShapeSource, name: str) -> gpd.GeoDataFrame:
    features = read_features(source, prefer="Polygon", name=name).rename(columns=str)
    return (
        features if features.index.dtype.kind == "i" and features.index.is_unique else features.reset_index()
    )


def _table_of_points(source: ShapeSource, crs: str | None) -> gpd.GeoDataFrame:
    rows = read_stations([source], crs=crs, require=("position",), name="buildings")
    rows = rows[rows.geometry.notna()]
    own = {header: rows[name] for header, name in user_columns(rows).items()}
    # The reader of stations takes a period for the ground's, and turns it into a frequency.
    own |= {"period_s": (1 / rows["f0_hz"]).round(6)} if rows["f0_hz"].notna().any() else {}
    return gpd.GeoDataFrame(own | {"id": rows["station"]}, geometry=rows.geometry)


def _projected(features: gpd.GeoDataFrame, crs: str) -> np.ndarray:
    shapes = features.geometry.force_2d().to_crs(crs).to_numpy()
    # The far side of the globe has no place in the map's CRS.
    shapes[~np.isfinite(shapely.bounds(shapes)).all(axis=1)] = shapely.Point(1e9, 1e9)
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
    return shapes


def _fields(features: gpd.GeoDataFrame) -> list[str]:
    return [name for name in features if name != features.geometry.name and features[name].notna().any()]


def _words(header: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    plain = unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode().lower()
    return " ".join(re.findall("[a-z0-9]+", plain))


def _labels(features: gpd.GeoDataFrame, wanted: tuple[str, ...], any_text: bool = False) -> np.ndarray:
    """From the likeliest field; a feature without a name takes its number in the file."""
    fields = _fields(features)
    choices = [field for name in wanted for field in fields if _words(field) == _words(name)]
    choices += [field for field in fields if set(_words(field).split()) & set(_NAMES)]
    if any_text:
        choices += [field for field in fields if features[field].dtype == "str" and features[field].is_unique]
        choices += [field for field in fields if _words(field) in _IDS]
    names = features[choices[0]].convert_dtypes().astype("string").fillna("").str.strip() if choices else ""
    return np.where(names == "", (features.index + 1).astype(str), names).astype(object)


def _header(features: gpd.GeoDataFrame, field: BuildingField, path: str) -> str | None:
    found = [
        header
        for header in _fields(features)
        if re.search(field.words, words := _words(header).replace("above ground", ""))
        and not re.search(_OTHER_THINGS, words)
        and not (field.column == "height_m" and re.search(r"\b(store?y|floor)\b", words))
        and features[header].astype(str).str.match(_AMOUNT, case=False).any()
    ]
    if field.column in found:
        return field.column
    if len(found) > 1:
        raise HvmapError(
            f"{path}: each of {name_some(found)} could be the buildings' {field.column.partition('_')[0]}. "
            f"Name the right one {field.column}."
        )
    return next(iter(found), None)


def _amounts(column: pd.Series, field: BuildingField, names: pd.Series, path: str) -> np.ndarray:
    """Numbers, or text such as "12,5 m" and "40 ft". Zero means unknown."""
    texts = column.astype("str").fillna("").str.strip()
    number, unit = (part for _, part in texts.str.lower().str.extract(_AMOUNT).items())
    values = pd.to_numeric(number.str.replace(",", "."), errors="coerce").to_numpy(float)
    if field.column == "height_m":
        header_in_feet = bool(re.search(r"\b(ft|feet)\b", _words(str(column.name))))
        in_feet = unit.isin(["ft", "feet", "'"]) | (unit.isna() & header_in_feet)
        values = values * np.where(in_feet, LENGTH["ft"], 1)
    unusable = (texts != "").to_numpy() & ~(values <= field.most)
    if unusable.any():
        cells = (f"{name} ({text})" for name, text in zip(names[unusable], texts[unusable], strict=True))
        warn(
            f"{path}: {column.name} is not a number from 0 to {field.most:g} at "
            f"{count_of(unusable.sum(), 'building')}, and is ignored there: {name_some(cells, 3)}."
        )
    return np.where(unusable | (values == 0), np.nan, values)
