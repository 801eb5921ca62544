"""Where the map lies: its projection, its area and its grid, from the settings or else from the data."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS

from hvmap.errors import HvmapError, count_of, warn
from hvmap.grids.footprint import footprint, inside_edge
from hvmap.grids.geometry import Bounds, Grid
from hvmap.grids.projection import choose_crs, is_metric, parse_crs, project, scale_error, unwrap
from hvmap.messages import option
from hvmap.rounding import round_size
from hvmap.runtime.limits import MAX_CELLS
from hvmap.settings.build import BuildSettings
from hvmap.survey.outlines import to_map
from hvmap.survey.rasters import Raster, lonlat_of
from hvmap.type_aliases import Floats
from hvmap.workflows.maps.inputs import Inputs

USUAL_CELLS_ACROSS = 400
MOST_CELLS_FOR_PATCHES = 1_000_000
WIDEST_MAP_KM = 6000
TOLERATED_SCALE_ERROR = 0.02


@dataclass(frozen=True)
class Placement:
    grid: Grid
    area: shapely.Geometry | None
    """None where the raster's own cells are the area."""
    edge: shapely.Geometry | None


def map_crs(settings: BuildSettings, inputs: Inputs) -> str:
    lonlat = _lonlat_to_map(settings, inputs)
    lon = unwrap(lonlat[:, 0])
    middle = ((lon.min() + lon.max()) / 2, float(np.median(lonlat[:, 1])))
    if 111 * max(np.ptp(lon) * math.cos(math.radians(middle[1])), np.ptp(lonlat[:, 1])) > WIDEST_MAP_KM:
        raise HvmapError(
            f"the inputs reach from {lon.min():.1f} to {lon.max():.1f} in longitude and "
            f"{lonlat[:, 1].min():.1f} to {lonlat[:, 1].max():.1f} in latitude, over {WIDEST_MAP_KM:,} km: "
            f"too far for one map. Look for a mistyped position, or give a {option('boundary')}."
        )
    if settings.crs is None:
        own = CRS(inputs.raster.crs) if inputs.raster else None
        fits = own is not None and is_metric(own) and scale_error(own, *middle) < TOLERATED_SCALE_ERROR
        return (own if own and fits else choose_crs(lonlat)).to_wkt()
    crs = parse_crs(settings.crs, "crs")
    if not is_metric(crs):
        usual = choose_crs(lonlat).to_epsg()
        raise HvmapError(
            f"{option('crs', settings.crs)} ({crs.name}) is not a projection in metres, which the map's "
            f"grid needs. Leave it out{f', or use EPSG:{usual}' if usual else ''}."
        )
    error = scale_error(crs, *middle)
    if not error < 10:
        raise HvmapError(
            f"{option('crs', settings.crs)} ({crs.name}) does not cover this part of the world. Leave it out."
        )
    if error > TOLERATED_SCALE_ERROR:
        warn(
            f"{option('crs', settings.crs)} ({crs.name}) distorts distances here by {error:.0%}; leave it "
            "out for one that fits."
        )
    return crs.to_wkt()


def _lonlat_to_map(settings: BuildSettings, inputs: Inputs) -> Floats:
    points = inputs.points[inputs.points["problem"] == ""]
    for source in (inputs.boundary, inputs.raster, inputs.contours, points):
        if source is not None and len(lonlat := lonlat_of(source)):
            return lonlat
    if inputs.raster:
        raise HvmapError(
            f"{settings.thickness_file} lies nowhere on Earth in its CRS. Name the right one with "
            f"{option('thickness_crs')}."
        )
    tables = (inputs.stations, inputs.boreholes)
    usable = [
        table[(table["problem"] == "") & table[["f0_hz", "thickness_m"]].notna().any(axis=1)]
        for table in tables
    ]
    return np.vstack([table[["lon", "lat"]].to_numpy() for table in usable])


def place(
    settings: BuildSettings, inputs: Inputs, crs: str, data_xy: Floats, beyond_raster: shapely.Geometry | None
) -> Placement:
    """`data_xy` are the points that the map covers, unless it is that of a raster and what lies beyond it."""
    edge = None if inputs.edge is None else to_map(inputs.edge, crs)
    area = boundary_on_map(settings, inputs, crs)
    if inputs.raster is None:
        area = _area_of_points(settings, data_xy, area, edge)
    bounds = area.bounds if area is not None else None
    if inputs.raster:
        bounds = _within_raster(settings, inputs.raster, crs, bounds)
    assert bounds is not None
    if beyond_raster is not None:
        more = beyond_raster if area is None else beyond_raster.intersection(area)
        bounds = shapely.union(shapely.box(*bounds), more).bounds
    # Separate patches keep the detail that each would have alone, as far as the gaps between them allow.
    patches = shapely.get_parts(shapely.box(*bounds) if area is None or inputs.raster else area)
    detail_m = np.ptp(shapely.bounds(patches).reshape(-1, 2, 2), axis=1).max()
    return Placement(_grid(settings, inputs.raster, crs, bounds, detail_m), area, edge)


def boundary_on_map(settings: BuildSettings, inputs: Inputs, crs: str) -> shapely.Geometry | None:
    area = None if inputs.boundary is None else to_map(inputs.boundary, crs)
    if area is not None and area.is_empty:
        raise HvmapError(f"{settings.boundary} encloses no area. Check that it holds the right polygon.")
    return area


def _area_of_points(
    settings: BuildSettings, xy: Floats, boundary: shapely.Geometry | None, edge: shapely.Geometry | None
) -> shapely.Geometry:
    covered = footprint(xy)
    if covered.is_strip:
        warn(
            "the stations lie on one line, so only a narrow strip along it is mapped: nothing is known "
            "across it. `hvmap section` draws the profile."
        )
    if boundary is not None and not boundary.intersects(covered.area):
        raise HvmapError(
            f"{settings.boundary} does not touch the data. Check its CRS, and the stations' coordinates."
        )
    if covered.is_strip:
        return covered.area if boundary is None else boundary.intersection(covered.area)
    if boundary is not None:
        return boundary
    if edge is not None and not edge.dwithin(covered.area, covered.area.length):
        raise HvmapError(
            f"{settings.edge} lies nowhere near the data. Check its CRS, and the stations' coordinates."
        )
    if edge is None:
        if (count := len(shapely.get_parts(covered.area))) > 1:
            warn(
                f"the stations form {count} groups far apart, each mapped as a patch. {option('boundary')} "
                "picks one out."
            )
        return covered.area
    area = inside_edge(covered.area, edge, xy)
    if beyond := int((~shapely.dwithin(area, shapely.points(xy), area.length * 1e-4)).sum()):
        warn(
            f"{settings.edge}: the map stops at this edge, and leaves {count_of(beyond, 'data point')} "
            "beyond it."
        )
    return area


def _within_raster(settings: BuildSettings, raster: Raster, crs: str, bounds: Bounds | None) -> Bounds:
    outline = project(shapely.get_coordinates(raster.outline()), raster.crs, crs)
    if bounds is None:
        return (*np.nanmin(outline, axis=0), *np.nanmax(outline, axis=0))
    # The outline of a raster of a whole continent means little in a local projection.
    if not np.isfinite(outline).all() or np.ptp(outline, axis=0).max() > 1000 * WIDEST_MAP_KM:
        return bounds
    shared = shapely.box(*bounds).intersection(shapely.multipoints(outline).envelope)
    if not shared.area:
        raise HvmapError(
            f"{settings.boundary} does not overlap {settings.thickness_file}. Check the CRS of both."
        )
    return shared.bounds


def _grid(settings: BuildSettings, raster: Raster | None, crs: str, bounds: Bounds, detail_m: float) -> Grid:
    shorter_m, longer_m = sorted((bounds[2] - bounds[0], bounds[3] - bounds[1]))
    finest_m = math.sqrt(shorter_m * longer_m / MOST_CELLS_FOR_PATCHES)
    cell_m = settings.resolution or round_size(max(detail_m / USUAL_CELLS_ACROSS, finest_m))
    origin = (0.0, 0.0)
    if raster:
        a, b, c, d, e, f = raster.transform
        aligned = CRS(crs).equals(raster.crs) and b == d == 0 and math.isclose(abs(a), abs(e), rel_tol=1e-9)
        if aligned and math.isclose(settings.resolution or abs(a), abs(a)):
            cell_m, origin = abs(a), (c, f)
        elif settings.resolution is None:
            middle = np.reshape(bounds, (2, 2)).mean(axis=0)
            cell_m = round_size(min(raster.cell_m(crs, middle), longer_m / 50))
    cells = ((bounds[2] - bounds[0]) / cell_m + 1) * ((bounds[3] - bounds[1]) / cell_m + 1)
    if cells > MAX_CELLS:
        in_degrees = (
            f" If {cell_m:g} was meant in degrees, that is about {round_size(cell_m * 111e3):g} m."
            if cell_m < 1
            else ""
        )
        raise HvmapError(
            f"cells of {cell_m:g} m would make a grid of {cells:.2g} cells; the limit is {MAX_CELLS:,}. "
            f"{option('resolution')} is in metres, not degrees.{in_degrees} Try "
            f"{option('resolution', float(round_size(longer_m / USUAL_CELLS_ACROSS)))}, or a smaller "
            f"{option('boundary')}."
        )
    if settings.resolution and cell_m > longer_m / 2:
        raise HvmapError(
            f"{option('resolution', float(cell_m))} m is too coarse for an area {longer_m:,.0f} m across. "
            f"Try {option('resolution', float(round_size(longer_m / USUAL_CELLS_ACROSS)))}."
        )
    return Grid.covering(bounds, crs, cell_m, origin)
