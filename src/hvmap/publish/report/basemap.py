"""What all the maps of a report share, worked out once. Shapes are in the map's CRS, cut to the view."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import contourpy
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.path import Path

from hvmap.grids.geometry import Bounds, Grid
from hvmap.publish.display import hillshade, stopped_short
from hvmap.publish.product import Product
from hvmap.publish.report.graticule import GridLine, graticule, ground_per_map_metre, north_degrees
from hvmap.publish.report.legend import CONTEXT_PENS, EDGE, SHORE
from hvmap.publish.report.sheet import Pen, can_letter
from hvmap.publish.report.wording import label
from hvmap.survey.context import BORDER, MINOR_RANK, REGION_LABEL, REGIONAL_M, RIVER, TOWN, WATER
from hvmap.type_aliases import Booleans, Floats

MARGIN, NEARBY = 0.03, 0.2
# Height over width. A strip gets room beside it, so that its frame can hold labels and a scale.
FLATTEST, TALLEST = 0.55, 1.25
# Finer detail than this share of the view is lost in print.
DETAIL = 1 / 2500
# Lesser rivers would be taken for contours.
LEAST_RIVER_RANK = 1


class Place(NamedTuple):
    name: str
    xy: Floats


class Lines(NamedTuple):
    name: str
    pen: Pen
    path: Path


@dataclass(frozen=True)
class Basemap:
    view: Bounds
    ground_per_map_metre: float
    graticule: list[GridLine]
    area: Path
    edge: Lines
    context: list[Lines]
    towns: list[Place]
    """The largest first."""
    regions: list[Place]
    points: dict[str, gpd.GeoDataFrame]
    """The `used`, `unused`, `no peak`, `borehole`, `short borehole` and `suspect` rows."""
    water: list[Lines]
    """Each path is an area."""
    wet: shapely.Geometry
    """All the water."""
    districts: Path
    district_names: list[Place]
    relief: Floats | None
    north_degrees: float
    """Clockwise from the top of the sheet."""

    @cached_property
    def symbols(self) -> dict[str, Floats]:
        return {kind: coordinates(rows) for kind, rows in self.points.items()}

    @property
    def aspect(self) -> float:
        west, south, east, north = self.view
        return (north - south) / (east - west)

    @classmethod
    def of(cls, product: Product, patch: Bounds | None = None) -> Self:
        """Of the whole map, or of one patch of it."""
        grid, mapped = product.maps_grid, np.isfinite(product.maps["quality"].to_numpy())
        if patch:
            mapped &= shapely.contains_xy(shapely.box(*patch), grid.x[None, :], grid.y[:, None])
        stations = product.stations
        view = _view(grid, mapped, coordinates(stations[stations["used"] | stations.get("no_peak", False)]))
        # The built-in lines were chosen for the whole map, and are too rough for a small patch of it.
        rough = (BORDER, RIVER) if patch and view[2] - view[0] < REGIONAL_M else ()
        lines, water, towns, regions = [], [], [], []
        for name, frame in product.context.items():
            kind = frame["kind"].iloc[0]
            if kind in rough and frame.attrs.get("credit"):
                continue
            if kind in CONTEXT_PENS:
                lines.append(Lines(label(name), CONTEXT_PENS[kind], _lines(_major(frame), view)))
            elif kind == WATER:
                water.append(Lines(label(name), SHORE, area_path(frame.geometry.to_numpy(), view)))
            elif kind == TOWN:
                towns += _places(frame if patch else _major(frame), view)
            elif kind == REGION_LABEL:
                regions += _places(frame, view)
        wet = shapely.union_all([shapely.Polygon(), *_clipped(product.water, view)])
        shapely.prepare(wet)
        return cls(
            view=view,
            area=_cells(mapped, grid),
            graticule=graticule(view, grid.crs),
            edge=Lines(label(product.settings.edge_label, 80), EDGE, _lines(product.edge, view)),
            context=lines,
            towns=towns,
            regions=regions,
            points=_points(product, view),
            water=water,
            wet=wet,
            districts=_lines(product.districts, view) if len(product.districts) else line_path([]),
            district_names=_district_names(product.districts, view) if len(product.districts) else [],
            relief=hillshade(product),
            ground_per_map_metre=ground_per_map_metre(view, grid.crs),
            north_degrees=north_degrees(view, grid.crs),
        )


def in_view(frame: gpd.GeoDataFrame, view: Bounds) -> gpd.GeoDataFrame:
    return frame[shapely.intersects(shapely.box(*view), frame.geometry.to_numpy())]


def coordinates(frame: gpd.GeoDataFrame) -> Floats:
    return shapely.get_coordinates(frame.geometry.to_numpy())


def line_path(shapes: np.ndarray | list[shapely.Geometry]) -> Path:
    """Lines, as one path."""
    xy, line = shapely.get_coordinates(shapely.get_parts(shapes), return_index=True)
    return Path(xy, np.where(np.diff(line, prepend=-1) != 0, Path.MOVETO, Path.LINETO))


def area_path(polygons: np.ndarray, view: Bounds) -> Path:
    """Polygons as one path, whose holes run against their rims so that they stay empty."""
    parts = shapely.get_parts(_clipped(polygons, view))
    return line_path(shapely.get_rings(shapely.orient_polygons(parts)))


def _clipped(shapes: np.ndarray, view: Bounds) -> np.ndarray:
    """Cut to the view, and without the detail that print would lose."""
    return shapely.simplify(shapely.intersection(shapes, shapely.box(*view)), DETAIL * (view[2] - view[0]))


def _view(grid: Grid, mapped: Booleans, stations_xy: Floats) -> Bounds:
    """Around the mapped cells, and the stations just beyond them, such as those on the rock of a rim."""
    x, y = grid.x[mapped.any(axis=0)], grid.y[mapped.any(axis=1)]
    corners, reach_m = np.array([[x.min(), y.min()], [x.max(), y.max()]]), NEARBY * max(np.ptp(x), np.ptp(y))
    nearby = (np.abs(stations_xy - np.clip(stations_xy, *corners)) < reach_m).all(axis=1)
    x, y = np.vstack([corners, stations_xy[nearby]]).T
    size = np.array([np.ptp(x), np.ptp(y)]) + grid.cell_m
    width, height = size + 2 * MARGIN * size.max()
    half = np.array([max(width, height / TALLEST), max(height, width * FLATTEST)]) / 2
    middle = np.array([x.min() + x.max(), y.min() + y.max()]) / 2
    west, south, east, north = np.append(middle - half, middle + half).tolist()
    return west, south, east, north


def _cells(chosen: Booleans, grid: Grid) -> Path:
    """The outline of some cells, with its holes."""
    x = grid.west + (np.arange(grid.width + 2) - 0.5) * grid.cell_m
    y = grid.north - (np.arange(grid.height + 2) - 0.5) * grid.cell_m
    tracer = contourpy.contour_generator(x, y, np.pad(chosen, 1), fill_type="ChunkCombinedCode")
    (xy,), (codes,) = tracer.filled(0.5, 2)  # type: ignore[misc]
    if xy is None or codes is None:
        return Path(np.empty((0, 2)))
    # Only the corners matter: a long straight run of cells needs two points.
    steps = np.diff(xy, axis=0)
    turns = np.pad(np.abs(np.diff(steps, axis=0)).sum(axis=1) > 1e-6 * grid.cell_m, 1, constant_values=True)
    kept = turns | (codes != Path.LINETO)
    return Path(xy[kept], codes[kept])


def _lines(frame: gpd.GeoDataFrame, view: Bounds) -> Path:
    """Lines, and the rims of polygons."""
    shapes = shapely.get_parts(frame.geometry.to_numpy())
    dimensions = shapely.get_dimensions(shapes)
    lines = np.append(shapes[dimensions == 1], shapely.boundary(shapes[dimensions == 2]))
    return line_path(shapely.simplify(shapely.clip_by_rect(lines, *view), DETAIL * (view[2] - view[0])))


def _major(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Without the lesser of the built-in rivers and towns."""
    last = {RIVER: LEAST_RIVER_RANK, TOWN: MINOR_RANK - 1}.get(frame["kind"].iloc[0], np.inf)
    return frame[frame["rank"] <= last] if frame.attrs.get("credit") else frame


def _places(frame: gpd.GeoDataFrame, view: Bounds) -> list[Place]:
    """A name that the font cannot draw is left off."""
    points = in_view(frame.explode(), view)
    names = [name if can_letter(name) else "" for name in map(label, points["name"])]
    return list(map(Place, names, coordinates(points)))


def _district_names(districts: gpd.GeoDataFrame, view: Bounds) -> list[Place]:
    """The largest first."""
    shown = districts.intersection(shapely.box(*view))
    names = gpd.GeoDataFrame({"name": districts["district"]}, geometry=shown.representative_point())
    return [place for place in _places(names.iloc[np.argsort(-shown.area)], view) if place.name]


def _points(product: Product, view: Bounds) -> dict[str, gpd.GeoDataFrame]:
    stations, boreholes = in_view(product.stations, view), in_view(product.boreholes, view)
    if not product.settings.stations:
        stations = stations.iloc[:0]
    flat = stations.get("no_peak", pd.Series(False, stations.index))
    return {
        "unused": stations[~stations["used"] & ~flat],
        "no peak": stations[flat],
        "used": stations[stations["used"] & ~flat],
        "borehole": boreholes[~stopped_short(boreholes)],
        "short borehole": boreholes[stopped_short(boreholes)],
        "suspect": pd.concat([rows.loc[rows["suspect"], ["geometry"]] for rows in (stations, boreholes)]),
    }
