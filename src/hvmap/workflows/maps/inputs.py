"""Reads every input of a build, before anything is computed."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from hvmap import schema
from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.grids.geometry import Bounds
from hvmap.grids.projection import WGS84, parse_crs, project
from hvmap.settings.build import BuildSettings
from hvmap.settings.objects import given
from hvmap.survey.covariates import Mosaic, Polygons, read_covariate, read_dem, split_field, tile_paths
from hvmap.survey.outlines import read_boundary, read_edge
from hvmap.survey.rasters import METRES_PER_UNIT, Raster, open_raster
from hvmap.survey.roles import MissingRoleError
from hvmap.survey.selection import keep_where
from hvmap.survey.stations import check_columns, no_stations, read_stations
from hvmap.survey.thickness import VALID_M, read_thickness


@dataclass(frozen=True)
class Inputs:
    """Tables that were not given are empty."""

    stations: gpd.GeoDataFrame
    boreholes: gpd.GeoDataFrame
    points: gpd.GeoDataFrame
    """Of thickness."""
    contours: gpd.GeoDataFrame | None
    raster: Raster | None
    raster_errors: Raster | None
    boundary: gpd.GeoSeries | None
    edge: gpd.GeoSeries | None
    ground: Mosaic | None
    covariates: list[Mosaic | Polygons]
    columns_read: list[str]
    """For each file, which column became what, and the units that were converted."""


def input_files(settings: BuildSettings) -> list[Path]:
    single = (
        settings.boreholes,
        settings.thickness_file,
        settings.thickness_std,
        settings.edge,
        settings.boundary,
        *_dem_tiles(settings),
        *(split_field(text)[0] for text in settings.covariate),
        settings.vs_profile,
        settings.site_class,
        settings.buildings,
        settings.districts,
    )
    tables = (*settings.stations, *settings.add_stations)
    return [path for path in (*tables, *single, *settings.context) if isinstance(path, Path)]


def read_inputs(settings: BuildSettings) -> Inputs:
    thickness = open_thickness(settings)
    raster = thickness if isinstance(thickness, Raster) else None
    contours = None if isinstance(thickness, Raster) else thickness
    boundary = read_boundary(given(settings.boundary)) if settings.boundary else None
    tables = _Tables(settings, lonlat_bounds(boundary if boundary is not None else thickness))
    unit, crs = None if settings.thickness else settings.thickness_unit, settings.stations_crs
    stations = tables.read("stations", [*settings.stations, *settings.add_stations], ("f0",), crs, unit)
    try:
        boreholes = tables.read("boreholes", [settings.boreholes], ("f0", "thickness"), crs, unit)
    except MissingRoleError as error:
        if error.role != "f0":
            raise
        # Drill logs have no f0; the stations around them will lend theirs.
        boreholes = tables.read("boreholes", [settings.boreholes], ("thickness",), crs, unit)
    if settings.where and settings.stations:
        stations = keep_where(stations, settings.where)
    elif settings.where:
        boreholes = keep_where(boreholes, settings.where)
    points_path = settings.thickness if thickness is None else None
    points = tables.read(
        "thickness", [points_path], ("thickness",), settings.thickness_crs or crs, settings.thickness_unit
    )
    field = None if contours is None else contours.attrs["field"]
    check_columns(
        {role: header for role, header in settings.columns.items() if header != field}, tables.frames
    )
    if points_path:
        _check_points(points, points_path)
    return Inputs(
        stations,
        boreholes,
        points,
        contours,
        raster,
        _open_errors(settings, raster),
        boundary,
        read_edge(given(settings.edge)) if settings.edge else None,
        read_dem([given(path) for path in _dem_tiles(settings)]) if settings.dem else None,
        [
            read_covariate(given(path), field, str(path))
            for path, field in map(split_field, settings.covariate)
        ],
        [line for frame in tables.frames for line in frame.attrs["columns_read"]],
    )


def open_thickness(settings: BuildSettings) -> Raster | gpd.GeoDataFrame | None:
    if settings.thickness is None:
        return None
    return read_thickness(
        given(settings.thickness),
        layer=settings.thickness_layer,
        crs=parse_crs(settings.thickness_crs, "--thickness-crs") if settings.thickness_crs else None,
        unit=settings.thickness_unit,
        field=settings.columns.get("thickness"),
    )


def _dem_tiles(settings: BuildSettings) -> list[Path]:
    given = (settings.dem,) if isinstance(settings.dem, Path) else settings.dem or ()
    return [tile for path in given for tile in tile_paths(path)]


def lonlat_of(source: Raster | gpd.GeoSeries | gpd.GeoDataFrame) -> np.ndarray:
    """The vertices of shapes, or of a raster's outline."""
    if isinstance(source, Raster):
        lonlat = project(shapely.get_coordinates(source.outline()), source.crs, WGS84)
    else:
        lonlat = project(shapely.get_coordinates(source.geometry), source.crs.to_wkt(), WGS84)
    return lonlat[np.isfinite(lonlat).all(axis=1)]


def lonlat_bounds(source: Raster | gpd.GeoSeries | gpd.GeoDataFrame | None) -> Bounds | None:
    lonlat = np.empty((0, 2)) if source is None else lonlat_of(source)
    return (*lonlat.min(axis=0), *lonlat.max(axis=0)) if len(lonlat) else None


class _Tables:
    """The tables of one run share one --column mapping."""

    def __init__(self, settings: BuildSettings, near: Bounds | None) -> None:
        self.columns, self.near = settings.columns, near
        self.frames: list[gpd.GeoDataFrame] = []

    def read(
        self, name: str, paths: Sequence[Path | None], roles: Sequence[str], crs: str | None, unit: str | None
    ) -> gpd.GeoDataFrame:
        files = [given(path) for path in paths if path]
        if not files:
            return no_stations()
        frame = read_stations(
            files,
            crs=crs,
            columns=self.columns,
            require=("position", *roles),
            near=self.near,
            length_unit=unit,
            shared=True,
            name=name,
        )
        if schema.THICKNESS_SOURCE in frame:
            inferred = frame[schema.THICKNESS_SOURCE].isin(schema.INFERRED)
            frame.loc[inferred, ["thickness_m", "thickness_std_m"]] = np.nan
        self.frames.append(frame)
        if self.near is None and frame["lon"].notna().any():
            self.near = tuple(frame.total_bounds)
        return frame


def _check_points(points: gpd.GeoDataFrame, path: Path) -> None:
    unusable = points[(points["problem"] != "") | points["thickness_m"].isna()]
    if len(unusable) == len(points):
        raise HvmapError(f"{path}: no row has both a position and a thickness. Check its columns.")
    if len(unusable):
        reasons = (f"{row.origin} ({row.problem or 'no thickness'})" for row in unusable.itertuples())
        warn(f"{count_of(len(unusable), 'thickness point')} left out: {name_some(reasons, 3)}.")


def _open_errors(settings: BuildSettings, raster: Raster | None) -> Raster | None:
    if not isinstance(settings.thickness_std, Path):
        return None
    if raster is None:
        raise HvmapError(
            f"{settings.thickness_std}: an error raster belongs to a --thickness raster. "
            "For points, give one number or a thickness_std column."
        )
    crs = parse_crs(settings.thickness_crs, "--thickness-crs") if settings.thickness_crs else None
    unit = next(unit for unit, metres in METRES_PER_UNIT.items() if metres == raster.metres_per_unit)
    return open_raster(
        given(settings.thickness_std),
        VALID_M,
        crs=crs,
        unit=unit,
        name="thickness_std",
    )
