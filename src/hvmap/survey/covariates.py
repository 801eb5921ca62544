"""The --covariate files: rasters in any number of tiles, and polygons of geology."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hvmap.errors import HvmapError, name_some
from hvmap.grids.projection import is_geographic, project
from hvmap.survey.outlines import POLYGONS, read_features
from hvmap.survey.raster_sources import TILE_SUFFIXES, is_raster, open_raster
from hvmap.survey.rasters import Raster
from hvmap.type_aliases import Floats

# Larger rasters are read only where the map needs them, and not searched for undeclared voids.
MOST_CELLS_TO_CHECK = 25_000_000
# A raster of whole numbers with no more different values than this holds the codes of units.
MOST_CODES = 30
_GEOLOGY_FIELDS = r"geol|litho|unit|formation|class"


@dataclass(frozen=True)
class Mosaic:
    """Several raster tiles, sampled as one. Where tiles overlap, the first that has a value gives it."""

    name: str
    tiles: tuple[Raster, ...]
    is_categorical: bool = False
    crs: str = ""
    """Of the map."""

    def on(self, crs: str) -> Self:
        tiles = (self.tiles[0].loaded_if_small(),) if len(self.tiles) == 1 else self.tiles
        return replace(self, tiles=tiles, crs=crs)

    def sample(self, xy: Floats) -> Floats:
        values, projected = np.full(len(xy), np.nan), {}
        for tile in self.tiles:
            if tile.crs not in projected:
                projected[tile.crs] = project(xy, self.crs, tile.crs)
            points, (west, south, east, north) = projected[tile.crs], tile.outline().bounds
            x, y = points.T
            x = (x - west) % 360 + west if is_geographic(tile.crs) else x
            rows = np.isnan(values) & (x >= west) & (x <= east) & (y >= south) & (y <= north)
            if rows.any():
                values[rows] = tile.sample_m(points[rows], tile.crs, nearest=self.is_categorical)
        return values


@dataclass(frozen=True)
class Polygons:
    """Polygons with a value each, sampled at points.

    Where polygons overlap, the last one counts, as it would be drawn on top.
    """

    name: str
    shapes: gpd.GeoSeries
    values: Floats
    is_categorical: bool

    def on(self, crs: str) -> Self:
        return replace(self, shapes=self.shapes.to_crs(crs).make_valid())

    def sample(self, xy: Floats) -> Floats:
        values = np.full(len(xy), np.nan)
        if len(xy):
            near = np.sort(self.shapes.sindex.query(shapely.box(*xy.min(axis=0), *xy.max(axis=0))))
            # Copies, because the query prepares them, and a prepared shape must not be shared between
            # threads.
            shapes = shapely.from_wkb(shapely.to_wkb(self.shapes.to_numpy()[near]))
            shape, point = shapely.STRtree(shapely.points(xy)).query(shapes, predicate="intersects")
            values[point] = self.values[near][shape]
        return values


def split_field(text: Path) -> tuple[Path, str | None]:
    """FILE:FIELD. A Windows drive letter is no field, and nor is the end of an existing file's name."""
    file, colon, field = text.name.rpartition(":")
    return (text.with_name(file), field) if file and colon and not text.exists() else (text, None)


def read_covariate(source: Any, field: str | None, label: str) -> Mosaic | Polygons:
    """A path, a DataArray or a GeoDataFrame. `field` names the polygons' field, or a raster's band."""
    is_file = isinstance(source, Path)
    if is_file and not source.exists():
        raise HvmapError(f"{source} does not exist. Check the path; a field follows it as FILE:FIELD.")
    is_vector_file = is_file and source.suffix.lower() not in TILE_SUFFIXES and not is_raster(source)
    if is_vector_file or isinstance(source, pd.DataFrame):
        return _read_polygons(source, field, label)
    raster = open_raster(source, (-np.inf, np.inf), layer=field, unit="m", name=label)
    is_small = raster.shape[0] * raster.shape[1] <= 40 * MOST_CELLS_TO_CHECK
    seen = np.unique(raster.check_values("covariate")) if is_small else np.array([0.5])
    name = field or (source.stem if is_file else str(getattr(source, "name", None) or label))
    return Mosaic(name, (raster,), len(seen) <= MOST_CODES and bool((seen == seen.round()).all()))


def _read_polygons(source: Any, field: str | None, label: str) -> Polygons:
    features = read_features(source, prefer="Polygon", name=label)
    features = features[shapely.get_dimensions(features.geometry) == POLYGONS]
    if features.empty:
        raise HvmapError(f"{label} holds no polygons. A covariate is a raster, or polygons with a field.")
    fields = [str(name) for name in features.columns if name != features.geometry.name]
    likely = [name for name in fields if re.search(_GEOLOGY_FIELDS, name, re.IGNORECASE)] or fields
    if field is None and len(likely) == 1:
        field = likely[0]
    if field not in fields:
        problem = f"has no field '{field}'" if field else "does not say which field to use"
        remedy = "by selecting it: frame[['FIELD', 'geometry']]"
        if isinstance(source, Path):
            remedy = f"as {source.name}:FIELD"
        raise HvmapError(f"{label} {problem}. Name one of {name_some(fields, 12) or 'its fields'} {remedy}.")
    column = features[field]
    if pd.api.types.is_float_dtype(column) and (column.dropna() % 1 != 0).any():
        return Polygons(field, features.geometry, column.to_numpy(float), is_categorical=False)
    codes = pd.factorize(column.replace("", None), sort=True)[0]
    return Polygons(field, features.geometry, np.where(codes < 0, np.nan, codes), is_categorical=True)
