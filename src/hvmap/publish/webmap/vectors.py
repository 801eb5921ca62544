"""Contours, outlines, districts and context layers, as short lists of whole numbers."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from hvmap.publish.areas import smooth_area
from hvmap.publish.product import Product
from hvmap.publish.webmap.frame import Frame

MOST_CONTOUR_VERTICES, MOST_CONTEXT_VERTICES, MOST_OUTLINE_VERTICES = 15_000, 120_000, 20_000
MOST_PLACES = 5_000
TOLERANCE_CELLS = 0.05

Paths = list[list[int]]
"""Each path is lat, lon, lat, lon... in the frame's last decimal, as steps from the vertex before."""


def describe_vectors(product: Product, frame: Frame) -> dict[str, Any]:
    context_vertices = MOST_CONTEXT_VERTICES // max(len(product.context), 1)
    water = shapely.union_all(product.water)
    far = smooth_area(product.far_from_data.to_numpy(), product.maps_grid)
    return {
        "contours": {
            name: _features(_on_land(lines, water), ["level"], frame, MOST_CONTOUR_VERTICES)
            for name, lines in product.contours.items()
        },
        "boundary": _features(product.boundary, ["name"], frame, MOST_OUTLINE_VERTICES),
        "edge": _features(product.edge, ["name"], frame, MOST_OUTLINE_VERTICES),
        "far": _packed_paths(np.array([far], object), frame, MOST_OUTLINE_VERTICES)[0],
        "context": [
            {"title": title, "kind": layer["kind"].iloc[0], **_context(layer, frame, context_vertices)}
            for title, layer in product.context.items()
        ],
        "districts": _districts(product.districts, frame) if len(product.districts) else [],
    }


def _on_land(lines: gpd.GeoDataFrame, water: shapely.Geometry) -> gpd.GeoDataFrame:
    """The water covers the lines, but would not cover their labels."""
    return lines if water.is_empty else lines.set_geometry(lines.difference(water))


def _context(layer: gpd.GeoDataFrame, frame: Frame, most_vertices: int) -> dict[str, Any]:
    if not layer.geom_type.str.endswith("Point").all():
        return {"lines": _features(layer, ["name", "rank"], frame, most_vertices)}
    places = layer.iloc[:MOST_PLACES]
    xy, rows = shapely.get_coordinates(places.geometry.to_numpy(), return_index=True)
    lon, lat = frame.lonlat(xy).round(frame.decimals).T.tolist()
    return {"places": places[["name", "rank"]].iloc[rows].to_dict("list") | {"lon": lon, "lat": lat}}


def _districts(districts: gpd.GeoDataFrame, frame: Frame) -> list[dict[str, Any]]:
    districts = districts[districts["mapped_percent"] > 0]
    shapes = districts.geometry.to_numpy()
    middles = frame.lonlat(shapely.get_coordinates(shapely.point_on_surface(shapes)))[:, ::-1].round(6)
    rings = _packed_paths(shapes, frame, 2 * MOST_OUTLINE_VERTICES)
    return [
        {"name": name, "middle": middle, "paths": paths}
        for name, middle, paths in zip(districts["district"], middles.tolist(), rings, strict=True)
    ]


def _features(
    layer: gpd.GeoDataFrame, columns: list[str], frame: Frame, most_vertices: int
) -> list[dict[str, Any]]:
    """The `paths` and columns of each row that has something to draw."""
    rows = layer[columns].to_dict("records")
    shapes = _packed_paths(layer.geometry.to_numpy(), frame, most_vertices)
    return [row | {"paths": paths} for row, paths in zip(rows, shapes, strict=True) if paths]


def _packed_paths(shapes: np.ndarray, frame: Frame, most_vertices: int) -> list[Paths]:
    """The lines or rings of each shape."""
    is_area = shapely.get_dimensions(shapes) == 2
    lines, owners = shapely.get_parts(np.where(is_area, shapely.boundary(shapes), shapes), return_index=True)
    lines, owners = _simplified(lines, owners, frame.grid.cell_m, most_vertices)
    # A small ring can shrink to a point.
    lines, owners = lines[kept := shapely.length(lines) > 0], owners[kept]
    # A long straight line of the map's CRS is a curve on the page.
    lines = shapely.segmentize(lines, max(frame.grid.width, frame.grid.height) * frame.grid.cell_m / 30)
    xy = shapely.get_coordinates(lines)
    latlon = np.split(frame.lonlat(xy)[:, ::-1], np.cumsum(shapely.get_num_coordinates(lines)))[:-1]
    paths: list[Paths] = [[] for _ in shapes]
    for owner, vertices in zip(owners, latlon, strict=True):
        whole = np.rint(vertices[np.isfinite(vertices[:, 0])] * 10**frame.decimals).astype(int)
        if len(whole) > 1:
            paths[owner].append(np.diff(whole, axis=0, prepend=0).ravel().tolist())
    return paths


def _simplified(
    lines: np.ndarray, owners: np.ndarray, cell_m: float, most_vertices: int
) -> tuple[np.ndarray, np.ndarray]:
    """Generalises as on a map of smaller scale: bends go first, then the shortest lines."""
    tolerance_m = TOLERANCE_CELLS * cell_m
    while shapely.get_num_coordinates(lines).sum() > most_vertices:
        kept = shapely.length(lines) > 2 * tolerance_m
        lines, owners = shapely.simplify(lines[kept], tolerance_m, preserve_topology=False), owners[kept]
        tolerance_m *= 1.5
    return lines, owners
