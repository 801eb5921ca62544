"""The --thickness file: a raster, contour lines or points."""

import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from hvmap.errors import HvmapError, name_some, warn
from hvmap.survey.outlines import LINES, POINTS, ShapeSource, is_table, label_of, read_features
from hvmap.survey.parsing.headers import parse_header
from hvmap.survey.rasters import METRES_PER_UNIT, Raster, RasterSource, is_raster, open_raster, vertical_unit
from hvmap.type_aliases import Floats
from hvmap.uncertainty import Estimate

NAME, FLAG = "thickness", "--thickness"
# No sediment is thicker.
VALID_M = (0.0, 20_000.0)
RASTER_SUFFIXES = {".tif", ".tiff", ".nc", ".nc4", ".grd", ".asc", ".img", ".vrt", ".bil", ".flt"}
_LEVEL_FIELDS = ("thick|isopach|^ust|^h($|_)", "depth", "level|contour", "^elev|^z($|_)|^value")


@dataclass(frozen=True)
class RasterThickness:
    """A raster as a surface in the map's CRS. Its error is another raster, or metres plus a share."""

    raster: Raster
    crs: str
    errors: Raster | None = None
    std_m: float = 0.0
    std_share: float = 0.0

    def predict(self, xy: Floats) -> Estimate:
        thickness_m = self.raster.sample_m(xy, self.crs)
        std_m = self.errors.sample_m(xy, self.crs) if self.errors else np.full(len(xy), np.nan)
        return Estimate(
            thickness_m, np.where(np.isnan(std_m), self.std_m + self.std_share * thickness_m, std_m)
        )


def read_thickness(
    source: "RasterSource | ShapeSource",
    *,
    layer: str | None = None,
    crs: CRS | None = None,
    unit: str | None = None,
    field: str | None = None,
) -> Raster | gpd.GeoDataFrame | None:
    """A raster, or contour lines with `thickness_m`; None for points, which are read as a table."""
    if is_table(source):
        return None
    if _is_grid(source):
        raster = open_raster(source, VALID_M, layer=layer, crs=crs, unit=unit, flag=FLAG, name=NAME)
        _check_values(raster)
        return raster
    path, features = label_of(source, NAME), read_features(source, layer=layer, crs=crs, flag=FLAG, name=NAME)
    dimensions = shapely.get_dimensions(features.geometry)
    if (dimensions == POINTS).all():
        return None
    if not (dimensions == LINES).any():
        raise HvmapError(f"{path} holds polygons. {FLAG} takes a raster, points or contour lines.")
    if (dimensions != LINES).any():
        warn(f"{path}: only its lines are used; {(dimensions != LINES).sum()} other features are left out.")
    return _contours(features[dimensions == LINES], path, field, unit)


def _is_grid(source: object) -> bool:
    if isinstance(source, str | PathLike):
        return Path(source).suffix.lower() in RASTER_SUFFIXES or is_raster(Path(source))
    return not isinstance(source, pd.DataFrame | gpd.GeoSeries | shapely.Geometry)


def _check_values(raster: Raster) -> None:
    if not (raster.check_values("thickness") > 0).any():
        raise HvmapError(
            f"{raster.path} has no cell with a positive thickness. {FLAG} takes thickness, not the elevation "
            "of the bedrock or depths written as negative numbers."
        )


def _contours(lines: gpd.GeoDataFrame, path: str, field: str | None, unit: str | None) -> gpd.GeoDataFrame:
    field = _level_field(lines, path, field)
    if field is None:
        levels = pd.Series(
            [shapely.get_coordinates(line, include_z=True)[0, 2] for line in lines.geometry], lines.index
        )
    else:
        levels = pd.to_numeric(lines[field], errors="coerce")
    for feature in levels.index[~(levels >= 0)]:
        value = levels[feature] if field is None else lines[field][feature]
        raise HvmapError(
            f"{path}, feature {feature + 1}: its level '{value}' is not a thickness. Correct or delete it."
        )
    if levels.nunique() < 2:
        raise HvmapError(
            f"{path}: all contours have the level {levels.iloc[0]:g}. Name the right field with --column "
            "thickness=FIELD."
        )
    named = parse_header(field or "").unit
    unit = unit or (named if named in METRES_PER_UNIT else vertical_unit(lines.crs)) or "m"
    frame = gpd.GeoDataFrame(
        {"thickness_m": levels * METRES_PER_UNIT[unit]}, geometry=lines.geometry.force_2d().rename("geometry")
    ).set_crs(lines.crs.to_2d(), allow_override=True)
    frame = frame.explode(ignore_index=True)
    frame.attrs["field"] = field
    return frame


def _level_field(lines: gpd.GeoDataFrame, path: str, named: str | None) -> str | None:
    """None stands for the lines' own z."""
    fields = [name for name in lines.columns if isinstance(name, str) and name != lines.geometry.name]
    if named in fields:
        return named
    numeric = [name for name in fields if pd.to_numeric(lines[name], errors="coerce").notna().mean() > 0.5]
    for pattern in _LEVEL_FIELDS:
        if likely := [name for name in numeric if re.search(pattern, name, re.IGNORECASE)]:
            break
    if len(likely) == 1:
        return likely[0]
    if not likely and lines.has_z.all():
        return None
    raise HvmapError(
        f"{path}: it is not clear which field holds the contours' thickness "
        f"({name_some(likely or fields, 12) or 'it has none'}). Name it with --column thickness=FIELD."
    )
