"""The area that a set of points can speak for."""

from dataclasses import dataclass

import numpy as np
import shapely

from hvmap.geostatistics.sites import lie_on_a_line, neighbour_distances_m
from hvmap.grids.clusters import clusters_of
from hvmap.rounding import round_size
from hvmap.type_aliases import Floats, Integers

USUAL_BLOCKS, POINTS_IN_BLOCK = 50, 5


@dataclass(frozen=True)
class Footprint:
    area: shapely.Geometry
    far_m: float
    """A cell further than this from every point is far from data."""
    is_strip: bool


def footprint(xy: Floats) -> Footprint:
    """A patch for each cluster of the points. Strays get none."""
    clusters = clusters_of(xy)
    parts = [_footprint_of_cluster(cluster) for cluster in clusters]
    far_m = float(np.average([part.far_m for part in parts], weights=[len(cluster) for cluster in clusters]))
    return Footprint(
        shapely.union_all([part.area for part in parts]), far_m, all(part.is_strip for part in parts)
    )


def default_block_m(xy: Floats) -> float:
    """A round width at which squares would cut the survey into about fifty, each with several points."""
    hulls = [shapely.multipoints(cluster).convex_hull for cluster in clusters_of(xy)]
    area, length_m = shapely.area(hulls).sum(), shapely.length(hulls).sum()
    count = min(USUAL_BLOCKS, len(xy) / POINTS_IN_BLOCK)
    return round_size(max(np.sqrt(area / count), length_m / USUAL_BLOCKS), (1, 2, 5, 10))


def _footprint_of_cluster(xy: Floats) -> Footprint:
    """The hull of two or more distinct points with a margin; for points on one line, a narrow strip."""
    hull, gaps_m = shapely.multipoints(xy).convex_hull, neighbour_distances_m(xy)
    length_m = hull.length / 2
    if lie_on_a_line(xy):
        step_m = min(length_m / len(gaps_m), length_m / 15)
        return Footprint(
            hull.buffer(step_m), max(step_m * 0.75, float(np.median(gaps_m)) * 0.6), is_strip=True
        )
    # The spacing that the points would have if spread evenly; clusters and repeats do not shrink it.
    even_m = float(np.sqrt(hull.area / len(gaps_m)))
    margin_m = float(np.clip(even_m, length_m / 40, length_m / 10))
    return Footprint(hull.buffer(margin_m), max(1.5 * even_m, 2 * float(np.median(gaps_m))), is_strip=False)


def points_along(lines: Floats | list[shapely.Geometry], spacing_m: float) -> tuple[Floats, Integers]:
    """Evenly spaced points on each line, and the number of the line that each lies on."""
    counts = np.maximum(
        np.round(shapely.length(lines) / spacing_m).astype(int), np.where(shapely.is_closed(lines), 4, 1)
    )
    line = np.repeat(np.arange(len(counts)), counts)
    share = (np.arange(len(line)) - (np.cumsum(counts) - counts)[line] + 0.5) / counts[line]
    points = shapely.line_interpolate_point(np.asarray(lines)[line], share, normalized=True)
    return shapely.get_coordinates(points), line


def sample_contours(lines: np.ndarray, levels: Floats, most_points: int) -> tuple[Floats, Floats, float]:
    """Points along contour lines, the level at each, and the contour interval."""
    length_m = shapely.length(lines).sum()
    # Half the mean gap between lines: closer points would only repeat their neighbours.
    spacing_m = max(shapely.union_all(lines).convex_hull.area / length_m / 2, length_m / most_points)
    xy, line = points_along(lines, spacing_m)
    return xy, levels[line], float(np.median(np.diff(np.unique(levels))))


def inside_edge(area: shapely.Geometry, edge: shapely.Geometry, xy: Floats) -> shapely.Geometry:
    """The area, grown out to the edge of the sediments and cut off there, on the side of the points."""
    hull, lines = shapely.union(area, edge).convex_hull, shapely.get_parts(shapely.line_merge(edge))
    # An open line divides the hull only if its ends reach the rim.
    ends = [end for line in lines for end in line.boundary.geoms]
    ties = [_overshoot(shapely.shortest_line(end, hull.exterior)) for end in ends]
    pieces = shapely.get_parts(shapely.polygonize([shapely.union_all([hull.exterior, *lines, *ties])]))
    counts = np.array([shapely.contains_xy(piece, *xy.T).sum() for piece in pieces])
    # A few stations on rock do not make the far side of the edge a basin, and only one side of a line is.
    rim = edge.buffer(hull.length * 1e-9)
    kept: list[shapely.Geometry] = []
    candidates = np.flatnonzero(counts >= 0.25 * counts.max())
    for index in sorted(candidates, key=lambda i: (not rim.contains(pieces[i].exterior), -counts[i])):
        if not any(pieces[index].intersection(other).length for other in kept):
            kept.append(pieces[index])
    return shapely.union_all(kept).intersection(hull)


def _overshoot(tie: shapely.LineString) -> shapely.LineString:
    start, end = np.array(tie.coords)
    return shapely.LineString([start, start + 1.001 * (end - start)])
