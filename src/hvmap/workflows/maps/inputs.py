"""Reads every input of a build, before anything is computed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import geopandas as gpd
import numpy as np

from hvmap import schema
from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.grids.geometry import Bounds
from hvmap.grids.projection import WGS84, parse_crs
from hvmap.messages import option
from hvmap.settings.build import BuildSettings
from hvmap.settings.objects import Input, given
from hvmap.survey.covariates import Mosaic, Polygons, read_covariate, split_field
from hvmap.survey.outlines import read_boundary, read_edge
from hvmap.survey.raster_sources import open_raster
from hvmap.survey.rasters import Raster, lonlat_of
from hvmap.survey.roles import read_roles, standard_roles
from hvmap.survey.selection import keep_where, without_repeats
from hvmap.survey.spellings import ZONATION_ROLES
from hvmap.survey.stations import check_columns, no_stations, read_stations, stack
from hvmap.survey.terrain import read_dem, tile_paths
from hvmap.survey.thickness import VALID_M, read_thickness
from hvmap.workflows.maps.bedrock import read_bedrock, thickness_below
from hvmap.workflows.maps.physics_checks import check_physics

SAME_PLACE_DEGREES = 0.002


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
        *(path for path, _ in _covariates(settings)),
        settings.vs_profile,
        settings.site_class,
        settings.buildings,
        settings.districts,
    )
    tables = (*settings.stations, *settings.add_stations)
    return [path for path in (*tables, *single, *settings.context) if isinstance(path, Path)]


def read_inputs(settings: BuildSettings) -> Inputs:
    surface = open_thickness(settings)
    boundary = read_boundary(given(settings.boundary)) if settings.boundary else None
    tiles = [given(path) for path in _dem_tiles(settings)]
    ground = read_dem(tiles, settings.dem_unit) if tiles else None
    tables = _Tables(settings, lonlat_bounds(boundary if boundary is not None else surface), ground)
    stations, boreholes = _stations_and_boreholes(settings, tables)
    points = tables.read("thickness", [settings.thickness if surface is None else None], ("thickness",))
    frames = [*tables.frames, *([surface] if isinstance(surface, gpd.GeoDataFrame) else [])]
    columns = standard_roles(settings.columns)
    check_columns({role: header for role, header in columns.items() if role not in ZONATION_ROLES}, frames)
    if settings.thickness and surface is None:
        points = _checked_points(without_repeats(points), settings.thickness)
    rasters = [one for one in (surface, *(ground.tiles if ground else ())) if isinstance(one, Raster)]
    converted = [f"{one.path}: converted from {one.unit}" for one in rasters if one.unit != "m"]
    errors = None
    if settings.bedrock_elevation and ground and surface is not None:
        surface, errors = thickness_below(ground, surface, boundary, settings.bedrock_elevation)
    raster = surface if isinstance(surface, Raster) else None
    check_physics(settings, stations, boreholes, points, surface)
    return Inputs(
        stations,
        boreholes,
        points,
        None if raster else surface,
        raster,
        _open_errors(settings, raster) or errors,
        boundary,
        read_edge(given(settings.edge)) if settings.edge else None,
        ground,
        [read_covariate(given(path), field, str(path)) for path, field in _covariates(settings)],
        [line for frame in frames for line in frame.attrs["columns_read"]] + converted,
    )


def _stations_and_boreholes(settings: BuildSettings, tables: "_Tables") -> list[gpd.GeoDataFrame]:
    """An added table of depths fills in the stations that it names. If it names none, it is of boreholes."""
    wells = [path for path in settings.add_stations if has_only_depths(path, settings)]
    paths = [*settings.stations, *settings.add_stations]
    stations = tables.read("stations", [path for path in paths if path not in wells], ("f0",))
    boreholes = tables.read("boreholes", wells, ("thickness",))
    if len(boreholes) and _are_stations(boreholes, stations):
        tables.frames.clear()
        stations, boreholes = tables.read("stations", paths, ("f0",)), no_stations()
    if settings.boreholes:
        boreholes = stack([tables.read("boreholes", [settings.boreholes], ("thickness",)), boreholes])
    if settings.bedrock_is and not any(frame.attrs["has_logs"] for frame in tables.frames):
        warn(f"{option('bedrock_is')} has no effect, as no table is a log with a row for each layer.")
    if settings.where and settings.stations:
        stations = keep_where(stations, settings.where)
    elif settings.where:
        boreholes = keep_where(boreholes, settings.where)
    return [without_repeats(stations), without_repeats(boreholes)]


def has_only_depths(path: Input, settings: BuildSettings) -> bool:
    roles = read_roles(given(path), settings.columns, ("position", "thickness"))
    return roles.offers("position") and roles.offers("thickness") and not roles.offers("f0")


def _are_stations(wells: gpd.GeoDataFrame, stations: gpd.GeoDataFrame) -> bool:
    """By their names and places: both may well be numbered from 1."""
    pairs = wells[["station", "lon", "lat"]].merge(stations[["station", "lon", "lat"]], on="station")
    gaps = np.hypot(pairs["lon_x"] - pairs["lon_y"], pairs["lat_x"] - pairs["lat_y"])
    return bool(2 * (gaps < SAME_PLACE_DEGREES).sum() > len(wells))


def open_thickness(settings: BuildSettings) -> Raster | gpd.GeoDataFrame | None:
    """The map of thickness or of the bedrock's elevation. None also for a table of thickness points."""
    crs = parse_crs(settings.thickness_crs, "thickness_crs") if settings.thickness_crs else None
    if settings.bedrock_elevation:
        return read_bedrock(settings, settings.bedrock_elevation, crs)
    if settings.thickness is None:
        return None
    return read_thickness(
        given(settings.thickness),
        layer=settings.thickness_layer,
        crs=crs,
        unit=settings.thickness_unit,
        columns=settings.columns,
    )


def _dem_tiles(settings: BuildSettings) -> list[Input]:
    dems = settings.dem if isinstance(settings.dem, tuple) else filter(None, [settings.dem])
    return [tile for dem in dems for tile in (tile_paths(dem) if isinstance(dem, Path) else [dem])]


def _covariates(settings: BuildSettings) -> list[tuple[Input, str | None]]:
    """Each with the field that follows its file's name."""
    return [split_field(one) if isinstance(one, Path) else (one, None) for one in settings.covariate]


def lonlat_bounds(source: Raster | gpd.GeoSeries | gpd.GeoDataFrame | None) -> Bounds | None:
    lonlat = np.empty((0, 2)) if source is None else lonlat_of(source)
    return (*lonlat.min(axis=0), *lonlat.max(axis=0)) if len(lonlat) else None


class _Tables:
    """The tables of one run share one --column mapping."""

    def __init__(self, settings: BuildSettings, near: Bounds | None, ground: Mosaic | None) -> None:
        self.settings, self.near = settings, near
        self.terrain = replace(ground, crs=WGS84).sample if ground else None
        self.frames: list[gpd.GeoDataFrame] = []

    def read(self, name: str, paths: Sequence[Input | None], roles: Sequence[str]) -> gpd.GeoDataFrame:
        settings, is_map = self.settings, name == "thickness"
        files = [given(path) for path in paths if path]
        if not files:
            return no_stations()
        frame = read_stations(
            files,
            crs=(is_map and settings.thickness_crs) or settings.stations_crs,
            columns=settings.columns,
            require=("position", *roles),
            expect=("f0",) * (name == "boreholes"),
            near=self.near,
            length_unit=settings.thickness_unit if is_map or not settings.thickness_file else None,
            bedrock_is=settings.bedrock_is,
            terrain=self.terrain,
            shared=True,
            name=name,
        )
        if schema.THICKNESS_SOURCE in frame:
            if (is_inverted := frame[schema.THICKNESS_SOURCE] == "inverted").any():
                frame[schema.INVERTED_THICKNESS] = frame["thickness_m"].astype(str).where(is_inverted, "")
            inferred = frame[schema.THICKNESS_SOURCE].isin(schema.INFERRED)
            frame.loc[inferred, ["thickness_m", "thickness_std_m"]] = np.nan
        self.frames.append(frame)
        if self.near is None and frame["lon"].notna().any():
            self.near = tuple(frame.total_bounds)
        return frame


def _checked_points(points: gpd.GeoDataFrame, path: Input) -> gpd.GeoDataFrame:
    is_empty = points[["thickness_m", "thickness_min_m", "thickness_max_m"]].isna().all(axis=1)
    unusable = points[(points["problem"] != "") | is_empty]
    if len(unusable) == len(points):
        raise HvmapError(f"{path}: no row has both a position and a thickness. Check its columns.")
    if len(unusable):
        reasons = (f"{row.origin} ({row.problem or 'no thickness'})" for row in unusable.itertuples())
        warn(f"{count_of(len(unusable), 'thickness point')} left out: {name_some(reasons, 3)}.")
    return points


def _open_errors(settings: BuildSettings, raster: Raster | None) -> Raster | None:
    if settings.thickness_std is None or isinstance(settings.thickness_std, float):
        return None
    if raster is None:
        raise HvmapError(
            f"{settings.thickness_std}: an error raster belongs to a {option('thickness')} raster. For "
            "points, give one number or a thickness_std column."
        )
    crs = parse_crs(settings.thickness_crs, "thickness_crs") if settings.thickness_crs else None
    return open_raster(
        given(settings.thickness_std),
        VALID_M,
        crs=crs,
        unit=settings.thickness_unit or raster.unit,
        name="thickness_std",
    )
