"""Sets of cells as polygons with smooth edges, in which the middle of every cell keeps its side."""

from collections.abc import Iterator

import contourpy
import numpy as np
import shapely
from scipy import ndimage

from hvmap.grids.geometry import Grid
from hvmap.type_aliases import Booleans, Floats

SMOOTHING_CELLS, TOLERANCE_CELLS = 1.5, 0.03
# After smoothing, cells stay this far above 0.5 inside the area and below it outside, so none changes side.
LEAST_MARGIN = 0.04


def smooth_area(cells: Booleans, grid: Grid) -> shapely.MultiPolygon:
    share = ndimage.gaussian_filter(cells.astype(np.float32), SMOOTHING_CELLS, mode="nearest")
    share = np.where(cells, np.maximum(share, 0.5 + LEAST_MARGIN), np.minimum(share, 0.5 - LEAST_MARGIN))
    # A rim of repeated cells carries an area out to the edge of the grid.
    x = np.r_[grid.bounds[0], grid.x, grid.bounds[2]]
    y = np.r_[grid.bounds[3], grid.y, grid.bounds[1]]
    tracer = contourpy.contour_generator(x, y, np.pad(share, 1, "edge"), fill_type="OuterOffset")
    pieces = [np.split(points, offsets[1:-1]) for points, offsets in zip(*tracer.filled(0.5, 2), strict=True)]
    area = shapely.MultiPolygon([(rings[0], rings[1:]) for rings in pieces])
    return _polygons(shapely.simplify(area, TOLERANCE_CELLS * grid.cell_m))


def class_areas(index: Floats, grid: Grid) -> dict[int, shapely.MultiPolygon]:
    """By the index of each class that occurs; NaN is off the map. The areas fit each other exactly."""
    known = np.isfinite(index)
    if not known.any():
        return {}
    filled, present = _nearest_filled(index), np.unique(index[known]).astype(int).tolist()
    rest, areas = smooth_area(known, grid), {}
    for lower in present[:-1]:
        higher = smooth_area(filled > lower, grid)
        areas[lower], rest = _polygons(rest.difference(higher)), _polygons(rest.intersection(higher))
    return areas | {present[-1]: rest}


def class_edges(index: Floats, grid: Grid) -> Iterator[tuple[int, shapely.LineString]]:
    """The lines between classes, each with the index of the class on its higher side."""
    known = np.isfinite(index)
    filled, inland = _nearest_filled(index), smooth_area(known, grid).buffer(-TOLERANCE_CELLS * grid.cell_m)
    for higher in np.unique(index[known]).astype(int).tolist()[1:]:
        lines = shapely.line_merge(smooth_area(filled >= higher, grid).boundary.intersection(inland))
        yield from ((higher, line) for line in shapely.get_parts(lines))


def _nearest_filled(index: Floats) -> Floats:
    """Cells off the map take the nearest class, so that the edges of classes meet the rim squarely."""
    nearest = ndimage.distance_transform_edt(np.isnan(index), return_distances=False, return_indices=True)
    return index[tuple(nearest)]


def _polygons(shape: shapely.Geometry) -> shapely.MultiPolygon:
    parts = shapely.get_parts(shape)
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))
