"""The --thickness or --bedrock-elevation file: a raster, contour lines or points."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from hvmap.errors import HvmapError, warn
from hvmap.messages import column, option
from hvmap.survey.holes import stopped_short
from hvmap.survey.outlines import LINES, POINTS, ShapeSource, attributes_of, is_table, label_of, read_features
from hvmap.survey.raster_sources import (
    RASTER_SUFFIXES,
    RasterSource,
    is_raster,
    length_unit,
    open_raster,
    vertical_unit,
)
from hvmap.survey.rasters import Raster
from hvmap.survey.roles import Roles, standard_roles
from hvmap.survey.spellings import read_header, read_hole_header
from hvmap.survey.tables import Table
from hvmap.survey.units import LENGTH
from hvmap.type_aliases import Floats
from hvmap.uncertainty import Estimate

NAME = "thickness"
# No sediment is thicker.
VALID_M = (0.0, 20_000.0)
# The fields that plainly hold a contour's level, and those that may.
_LEVEL_FIELDS = {
    NAME: (r"^(isopachs?|depth|h|level|contours?)$", r"isopach|level|contour|^elev|^z$|^value"),
    "bedrock_elevation": (
        r"^(elev(ation)?|altitude|cota|quota|z|level|contours?)$",
        r"elev|^alt|level|contour|^value",
    ),
}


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
    columns: Mapping[str, str] | None = None,
) -> Raster | gpd.GeoDataFrame | None:
    """A raster, or contour lines with `thickness_m`; None for points, which are read as a table."""
    found = open_surface(source, NAME, VALID_M, layer, crs, unit)
    if isinstance(found, Raster):
        if not (found.check_values("thickness") > 0).any():
            raise HvmapError(
                f"{found.path} has no cell with a positive thickness. {option(NAME)} takes no depths written "
                f"as negative numbers; for the elevation of the bedrock, use {option('bedrock_elevation')}."
            )
        return found
    if found is None or (shapely.get_dimensions(found.geometry) == POINTS).all():
        return None
    path = label_of(source, NAME)
    levels = read_levels(found, attributes_of(found, path, found.columns), NAME, columns or {}, unit)
    lines = levels.rename(columns={"level_m": "thickness_m"})
    if (lowest_m := lines["thickness_m"].min()) < 0:
        raise HvmapError(
            f"{path}: the level {lowest_m:g} m is not a thickness. Correct or delete that line; for "
            f"elevations, use {option('bedrock_elevation')}."
        )
    return lines


def open_surface(
    source: "RasterSource | ShapeSource",
    name: str,
    valid_m: tuple[float, float],
    layer: str | None,
    crs: CRS | None,
    unit: str | None,
) -> Raster | gpd.GeoDataFrame | None:
    """A raster, or else features that are all lines or all points; None for a table."""
    if is_table(source):
        return None
    if _is_grid(source):
        return open_raster(source, valid_m, layer=layer, crs=crs, unit=unit, setting=NAME, name=name)
    path = label_of(source, name)
    features = read_features(source, layer=layer, crs=crs, setting=NAME, name=name)
    dimensions = shapely.get_dimensions(features.geometry)
    if (dimensions == POINTS).all():
        return features
    if not (dimensions == LINES).any():
        raise HvmapError(f"{path} holds polygons. Give a raster, points or contour lines.")
    if (dimensions != LINES).any():
        warn(f"{path}: only its lines are used; {(dimensions != LINES).sum()} other features are left out.")
    return features[dimensions == LINES]


def _is_grid(source: object) -> bool:
    if isinstance(source, str | PathLike):
        return Path(source).suffix.lower() in RASTER_SUFFIXES or is_raster(Path(source))
    return not isinstance(source, pd.DataFrame | gpd.GeoSeries | shapely.Geometry)


def read_levels(
    features: gpd.GeoDataFrame, table: Table, role: str, columns: Mapping[str, str], unit: str | None
) -> gpd.GeoDataFrame:
    """Contours or points with `level_m`, from the field that has the role or else from their own z.

    `table` has their fields. The attrs are those of a table of stations.
    """
    roles, path = Roles(table), table.name
    is_lines = (shapely.get_dimensions(features.geometry) == LINES).any()
    _assign_level(roles, role, standard_roles(columns), bool(features.has_z.all()))
    header = roles.take(role)
    if not (header and (table.unit(header) or table.units_beside(header, LENGTH))):
        unit = unit or length_unit(vertical_unit(features.crs), features.crs, path, "thickness_unit")
    if header:
        levels_m = table.lenient_numbers(header, LENGTH, unit)[0]
    else:
        heights = [shapely.get_coordinates(one, include_z=True)[0, 2] for one in features.geometry]
        levels_m = np.array(heights) * LENGTH[unit or "m"]
    is_short, _ = stopped_short(roles, is_of_holes=False)
    is_kept = np.isfinite(levels_m) & features.geometry.notna().to_numpy() & ~is_short
    if not is_kept.all():
        rows = np.flatnonzero(~is_kept).tolist()
        listed = table.list_rows(dict.fromkeys(rows, "no position, or no level of the rock"))
        if is_lines or not is_kept.any():
            raise HvmapError(f"{listed}. Correct or delete it.")
        warn(f"{listed}. Such points are left out.")
    if is_lines and np.ptp(levels_m) == 0:
        raise HvmapError(
            f"{path}: all contours have the level {levels_m[0]:g}. Name the right field with "
            f"{column(role, 'FIELD')}."
        )
    shapes = (
        features.geometry.force_2d().rename("geometry").set_crs(features.crs.to_2d(), allow_override=True)
    )
    frame = gpd.GeoDataFrame({"level_m": levels_m}, geometry=shapes, index=shapes.index)[is_kept]
    frame = frame.explode(ignore_index=True)
    from_z = [] if header else [f"{role} = its z" + f" (converted from {unit})" * (unit != "m")]
    frame.attrs = {
        "columns_found": sorted(roles.named),
        "descriptions": [f"{path} was read. {table.describe_columns()}"],
        "columns_read": [table.describe(roles.read, *from_z)],
    }
    return frame


def _assign_level(roles: Roles, role: str, columns: Mapping[str, str], has_z: bool) -> None:
    """The quantity's own name wins over the words that any contours have, and those over z."""
    table = roles.table
    roles.assign([role], columns, read_header if role == NAME else read_hole_header)
    if role in roles.named or (roles.offers(role) and role not in roles.guessed):
        return
    hinted = roles.release(role)
    numeric = [one for one in table.headers if np.isfinite(table.lenient_numbers(one)[0]).mean() > 0.5]
    plain, vague = (
        [one for one in numeric if re.search(pattern, table.parsed(one).key)]
        for pattern in _LEVEL_FIELDS[role]
    )
    if role != NAME:
        # If another column names the rock or a depth, a plain "elevation" is that of the ground.
        terms = {one: table.parsed(one).terms for one in numeric}
        hinted = hinted or [one for one in numeric if terms[one] - {"top", ""} == {"bedrock"}]
        if hinted or any(found & {"depth", "thickness"} for found in terms.values()):
            plain, vague, has_z = [], [], False
    roles.settle(role, [one for one in plain if one in hinted] or plain, hinted or vague)
    if not (roles.offers(role) or has_z):
        raise roles.absence(role)
