"""`--bedrock-elevation`: the thickness is the DEM less the bedrock's surface.

Points and contours are interpolated as elevations, and not as thicknesses, so that every hill and terrace
of the DEM adds to the sediment below it.
"""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from hvmap.errors import HvmapError
from hvmap.geostatistics.kriging import Kriging
from hvmap.geostatistics.priors import CONTOUR_INTERVALS
from hvmap.geostatistics.sites import count_places
from hvmap.grids.footprint import footprint, sample_contours
from hvmap.grids.geometry import Grid
from hvmap.grids.projection import WGS84, choose_crs, is_metric, project
from hvmap.messages import option
from hvmap.rounding import round_size
from hvmap.settings.build import BuildSettings
from hvmap.settings.objects import Input, given
from hvmap.survey.covariates import Mosaic
from hvmap.survey.outlines import LINES, attributes_of, label_of
from hvmap.survey.plausibility import FEWEST_TO_JUDGE
from hvmap.survey.positions import locate, report_swapped
from hvmap.survey.rasters import Raster, lonlat_of
from hvmap.survey.roles import read_roles
from hvmap.survey.terrain import GROUND_M
from hvmap.survey.thickness import VALID_M, open_surface, read_levels
from hvmap.type_aliases import Floats
from hvmap.uncertainty import Estimate

NAME = "bedrock_elevation"
VALID_ELEVATION_M = (-VALID_M[1], GROUND_M[1])
CELLS_ACROSS, MOST_CELLS_ACROSS, KRIGED_CELLS_ACROSS = 400, 1400, 150
MOST_CONTOUR_POINTS = 2000
# Where rock is at the surface, two maps of it disagree by no more than this over most of their area.
SURFACES_AGREE_M = 10.0


def read_bedrock(settings: BuildSettings, path: Input, crs: CRS | None) -> Raster | gpd.GeoDataFrame:
    """A raster, or points or contour lines with `level_m`."""
    source, unit = given(path), settings.thickness_unit
    found = open_surface(source, NAME, VALID_ELEVATION_M, settings.thickness_layer, crs, unit)
    if isinstance(found, Raster):
        found.check_values("bedrock elevation")
        return found
    if found is not None:
        table = attributes_of(found, label_of(source, NAME), found.columns)
        return read_levels(found, table, NAME, settings.columns, unit)
    roles = read_roles(source, settings.columns, ("position", NAME), NAME)
    points = locate(roles, settings.thickness_crs or settings.stations_crs, None, check_strays=True)
    report_swapped([points])
    shapes = np.where(np.isnan(points.lon), None, shapely.points(points.lon, points.lat))
    levels = read_levels(
        gpd.GeoDataFrame(geometry=shapes, crs=WGS84), roles.table, NAME, settings.columns, unit
    )
    levels.attrs["columns_found"] += roles.named
    return levels


def thickness_below(
    ground: Mosaic, bedrock: Raster | gpd.GeoDataFrame, boundary: gpd.GeoSeries | None, path: Input
) -> tuple[Raster, Raster | None]:
    """The thickness where both surfaces are known, and its error if the bedrock's had to be interpolated."""
    area = shapely.union_all([tile.hull() for tile in ground.tiles])
    if boundary is not None:
        area = area.intersection(shapely.multipoints(lonlat_of(boundary)).envelope)
    shared = area.intersection(shapely.multipoints(lonlat_of(bedrock)).convex_hull)
    if not shared.area:
        raise HvmapError(
            f"{path} covers no area of the DEM{' within the boundary' * (boundary is not None)}. Check their "
            "CRS."
        )
    crs = choose_crs(shapely.get_coordinates(shared)).to_wkt()
    if isinstance(bedrock, Raster):
        crs = bedrock.crs if is_metric(CRS(bedrock.crs)) else crs
        known = _on_map(shared, crs)
        middle = shapely.get_coordinates(known.centroid)
        cell_m = min(one.cell_m(crs, middle) for one in (bedrock, ground.tiles[0]))
        grid = _grid(known, crs, MOST_CELLS_ACROSS, cell_m)
        rock_m, errors = bedrock.sample_m(grid.centres(), crs), None
    else:
        grid, (rock_m, std_m) = _kriged(bedrock.to_crs(crs), _on_map(area, crs), path)
        errors = _raster(path, grid, std_m)
    thickness_m = ground.on(crs).sample(grid.centres()) - rock_m
    if np.isnan(thickness_m).all():
        raise HvmapError(f"{path} has no value where the DEM has one. Check their extents and their CRS.")
    if (usual_m := np.nanmedian(thickness_m)) < -SURFACES_AGREE_M:
        raise HvmapError(
            f"{path} puts the bedrock about {-usual_m:,.0f} m above the ground. Check that it and the DEM "
            "have not changed places, and have the same datum. For feet, give "
            f"{option('thickness_unit', 'ft')}"
        )
    return _raster(path, grid, np.maximum(thickness_m, 0)), errors


def _kriged(levels: gpd.GeoDataFrame, terrain: shapely.Geometry, path: Input) -> tuple[Grid, Estimate]:
    """The bedrock's elevation, only within the footprint of its data."""
    xy, levels_m, std_m = shapely.get_coordinates(levels.geometry), levels["level_m"].to_numpy(), 0.0
    if (shapely.get_dimensions(levels.geometry) == LINES).all():
        xy, levels_m, interval_m = sample_contours(levels.geometry.to_numpy(), levels_m, MOST_CONTOUR_POINTS)
        std_m = CONTOUR_INTERVALS * interval_m
    if count_places(xy) < FEWEST_TO_JUDGE:
        raise HvmapError(
            f"{path} has fewer than {FEWEST_TO_JUDGE} points, too few for a surface. Give them as "
            f"{option('boreholes')}."
        )
    crs, known = levels.crs.to_wkt(), footprint(xy).area.intersection(terrain)
    if not known.area:
        raise HvmapError(f"{path} does not overlap the DEM. Check their extents and their CRS.")
    grid = _grid(known, crs, CELLS_ACROSS)
    # The surface is smooth, so a coarse grid of it can be refined. Its margin spares the outermost cells.
    coarse = _grid(known.buffer(6 * grid.cell_m), crs, KRIGED_CELLS_ACROSS)
    centres, estimate = grid.centres(), Kriging.fit(xy, levels_m).predict(coarse.centres())
    mean_m, kriging_std_m = (
        _raster(path, coarse, one, (-np.inf, np.inf)).sample_m(centres, crs) for one in estimate
    )
    mean_m[~shapely.contains_xy(known, *centres.T)] = np.nan
    return grid, Estimate(mean_m, np.hypot(kriging_std_m, std_m))


def _on_map(lonlat: shapely.Geometry, crs: str) -> shapely.Geometry:
    return shapely.transform(lonlat.segmentize(0.05), lambda points: project(points, WGS84, crs))


def _grid(area: shapely.Geometry, crs: str, cells_across: int, finest_m: float = 0.0) -> Grid:
    width_m = np.ptp(np.reshape(area.bounds, (2, 2)), axis=0).max()
    return Grid.covering(area.bounds, crs, max(round(finest_m, 2), round_size(width_m / cells_across)))


def _raster(path: Input, grid: Grid, values_m: Floats, valid_m: tuple[float, float] = VALID_M) -> Raster:
    shape = (grid.height, grid.width)
    return Raster(
        Path(str(path)),
        "",
        1,
        grid.crs,
        tuple(grid.transform)[:6],
        shape,
        "m",
        valid_m,
        array=values_m.reshape(shape),
    )
