"""Borders, rivers, towns and roads, which are drawn only so that a reader can tell where a map lies."""

import contextlib
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS, Transformer

from hvmap.bundled import DATA
from hvmap.errors import HvmapError, warn
from hvmap.grids.geometry import Bounds, Grid
from hvmap.grids.projection import WGS84
from hvmap.runtime.limits import MAX_CONTEXT_FEATURES
from hvmap.survey.outlines import POINTS, POLYGONS, TABLE_SUFFIXES, read_features
from hvmap.survey.parsing.gis_path import gis_path
from hvmap.survey.stations import read_stations

BORDER, RIVER, REGION_LABEL, TOWN, OTHER = "border", "river", "region label", "town", "other"

BUNDLED_CONTEXT = DATA / "context" / "central_us.geojson"
BUNDLED_COVER = (-97.0, 30.5, -83.0, 41.5)
# The bundled lines are good to a kilometre or two, which would mislead on a smaller map.
REGIONAL_M = 60_000
_BUNDLED_LAYERS = {
    "State lines": (BORDER, "Natural Earth"),
    "Rivers": (RIVER, "Natural Earth"),
    "State names": (REGION_LABEL, "Natural Earth"),
    "Towns": (TOWN, "Natural Earth, US Census Bureau"),
}
# As shares of the map's longer side, and of its area.
MARGIN, TOLERANCE, LEAST_NAMED_REGION = 0.5, 1 / 5000, 0.015

_NAME_FIELDS = ("name", "label", "title", "name_en", "fullname", "full_name", "gnis_name", "nom", "nombre")
_LINE_KINDS = {RIVER: r"river|stream|creek|waterway", BORDER: r"border|\b(count(y|ies)|states?|provinces?)\b"}

Named = Iterator[tuple[str, gpd.GeoDataFrame]]


def read_context(paths: Sequence[Path], grid: Grid) -> dict[str, gpd.GeoDataFrame]:
    """Layers by the name to show, bottom first, in the map's CRS and cut to its surroundings.

    Each has `name`, `rank` (1 is the greatest), one `kind`, and a `credit` among its attrs.
    """
    layers: dict[str, gpd.GeoDataFrame] = {}
    for title, features in [*_bundled(grid), *(layer for path in paths for layer in _from_user(path, grid))]:
        unique, copy = title, 1
        while unique in layers:
            copy += 1
            unique = f"{title} ({copy})"
        layers[unique] = features
    return dict(sorted(layers.items(), key=lambda item: item[1]["kind"].iloc[0] in (REGION_LABEL, TOWN)))


def _bundled(grid: Grid) -> Named:
    if _side_m(grid) < REGIONAL_M:
        return
    if not _footprint(grid.bounds, grid, CRS(WGS84)).intersects(shapely.box(*BUNDLED_COVER)):
        return
    features = _near_map(gpd.read_file(BUNDLED_CONTEXT), grid)
    for title, (kind, credit) in _BUNDLED_LAYERS.items():
        part = features[features["kind"] == kind]
        part = _label_points(part, grid) if kind == REGION_LABEL else part
        if len(part):
            yield title, _layer(part, kind, credit)


def _label_points(regions: gpd.GeoDataFrame, grid: Grid) -> gpd.GeoDataFrame:
    """In the middle of as much of each region as the map shows."""
    sheet = shapely.box(*grid.bounds)
    shown = regions.set_geometry(regions.intersection(sheet))
    shown = shown[shown.area > LEAST_NAMED_REGION * sheet.area]
    radii = shapely.maximum_inscribed_circle(shown.geometry.to_numpy())
    return shown.set_geometry(shapely.get_point(radii, 0), crs=grid.crs)


def _from_user(path: Path, grid: Grid) -> Named:
    shown = False
    for title, features in _read_layers(path):
        features = _near_map(features, grid).explode().explode(ignore_index=True)
        features = features[["geometry"]].assign(name=_names(features), rank=1)
        dimensions = shapely.get_dimensions(features.geometry)
        shapes, points = features[dimensions != POINTS], features[dimensions == POINTS]
        shown |= len(features) > 0
        if len(shapes):
            yield title, _layer(shapes, _kind_of(title, POLYGONS in dimensions), "")
        if len(points):
            points = points.assign(rank=np.arange(1, len(points) + 1))
            yield f"{title} (points)" if len(shapes) else title, _layer(points, TOWN, "")
    if not shown:
        warn(f"{path.name} lies wholly off the map, so it is not drawn. Check its CRS.")


def _read_layers(path: Path) -> Named:
    if path.suffix.lower() in TABLE_SUFFIXES:
        rows = read_stations([path], require=("position",))
        yield (
            path.stem,
            rows.loc[rows.geometry.notna(), ["station", "geometry"]].rename(columns={"station": "name"}),
        )
        return
    names = _layer_names(path)
    for name in names:
        yield name if len(names) > 1 else path.stem, read_features(path, layer=name)
    if not names:
        yield path.stem, read_features(path)


def _layer_names(path: Path) -> list[str]:
    """Of the layers that hold features. None if the file is unreadable: `read_features` tells why."""
    counts = {}
    with contextlib.suppress(DataSourceError, DataLayerError), warnings.catch_warnings(action="ignore"):
        names = [name for name, kind in pyogrio.list_layers(gis_path(path)) if kind]
        counts = {name: pyogrio.read_info(gis_path(path), layer=name)["features"] for name in names}
    if sum(counts.values()) > MAX_CONTEXT_FEATURES:
        raise HvmapError(
            f"{path} holds {sum(counts.values()):,} features; --context takes {MAX_CONTEXT_FEATURES:,} "
            "from one file. Export the main ones near the map."
        )
    return [name for name, count in counts.items() if count]


def _names(features: gpd.GeoDataFrame) -> pd.Series | str:
    fields = {str(field).lower(): field for field in features}
    for field in (fields[name] for name in _NAME_FIELDS if name in fields):
        if features[field].notna().any():
            return features[field].astype("str").fillna("").str.strip()
    return ""


def _kind_of(title: str, has_polygons: bool) -> str:
    """Only the colour of the lines depends on it."""
    words = title.lower().replace("_", " ")
    kinds = [kind for kind, pattern in _LINE_KINDS.items() if re.search(pattern, words)]
    return kinds[0] if kinds and not has_polygons else OTHER


def _layer(features: gpd.GeoDataFrame, kind: str, credit: str) -> gpd.GeoDataFrame:
    layer = features.assign(kind=kind)[["name", "kind", "rank", "geometry"]]
    layer = layer.sort_values("rank", kind="stable", ignore_index=True)
    layer.attrs = {"credit": credit}
    return layer


def _near_map(features: gpd.GeoDataFrame, grid: Grid) -> gpd.GeoDataFrame:
    side_m = _side_m(grid)
    window = tuple(np.add(grid.bounds, np.array([-1, -1, 1, 1]) * MARGIN * side_m))
    # Cut before projecting: the far side of the globe has no place in the map's CRS.
    footprint = _footprint(window, grid, features.crs)
    features = features.iloc[np.sort(features.sindex.query(footprint))]
    shapes = features.geometry.force_2d().make_valid(method="structure").intersection(footprint)
    # A straight side bends in another projection.
    shapes = shapes.segmentize(footprint.area**0.5 / 100).to_crs(grid.crs)
    shapes = shapes.make_valid(method="structure").intersection(shapely.box(*window))
    features = features.set_geometry(shapes.simplify(TOLERANCE * side_m))
    return features[~features.is_empty]


def _footprint(bounds: Bounds, grid: Grid, crs: CRS) -> shapely.Geometry:
    """A part of the map in another CRS, whichever way that counts longitudes."""
    transformer = Transformer.from_crs(grid.crs, crs, always_xy=True)
    west, south, east, north = transformer.transform_bounds(*bounds, densify_pts=21)
    if not np.isfinite([west, south, east, north]).all():
        return shapely.box(0, 0, 1e-9, 1e-9)
    if not crs.is_geographic:
        return shapely.box(west, south, east, north)
    east += 360 * (east < west)
    return shapely.union_all([shapely.box(west + turn, south, east + turn, north) for turn in (-360, 0, 360)])


def _side_m(grid: Grid) -> float:
    return max(grid.width, grid.height) * grid.cell_m
