"""Whatever users give as points, as a GeoDataFrame."""

from os import PathLike

import geopandas as gpd
import pandas as pd
import shapely

from hvmap.errors import HvmapError
from hvmap.grids.projection import WGS84
from hvmap.survey.positions import read_points
from hvmap.workflows.query import degrees_of


def as_points(points: object, lon: object = None, lat: object = None) -> gpd.GeoDataFrame:
    if (points is None) == (lon is None and lat is None):
        raise HvmapError("give either points, or lon and lat.")
    if points is None:
        east, north = degrees_of(lon, lat)
        index = lon.index if isinstance(lon, pd.Series) and len(lon) == len(east) else None
        return gpd.GeoDataFrame(
            {"lon": east, "lat": north}, index, geometry=gpd.points_from_xy(east, north), crs=WGS84
        )
    if isinstance(points, shapely.Geometry):
        points = gpd.GeoSeries(shapely.get_parts(points), crs=WGS84)
    elif isinstance(points, list | tuple) and all(isinstance(point, shapely.Geometry) for point in points):
        points = gpd.GeoSeries(points, crs=WGS84)
    if isinstance(points, gpd.GeoSeries):
        points = gpd.GeoDataFrame(geometry=points.rename("geometry"))
    if not isinstance(points, pd.DataFrame | str | PathLike):
        raise HvmapError(
            "points must be a GeoDataFrame, a GeoSeries, a table with longitude and latitude, a shapely "
            f"point or a path, not {type(points).__name__}."
        )
    if isinstance(points, pd.DataFrame) and not len(points):
        raise HvmapError("points is empty. Give at least one point.")
    if not isinstance(points, gpd.GeoDataFrame) or points.active_geometry_name is None:
        read = read_points(points)
        table = points if isinstance(points, pd.DataFrame) else pd.DataFrame({"station": read.names})
        return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(read.lon, read.lat), crs=WGS84)
    if points.crs is None:
        raise HvmapError("points has no CRS, so it cannot be placed. Name it with .set_crs(...).")
    if len(others := set(points.geom_type.dropna()) - {"Point"}):
        raise HvmapError(
            f"points holds a {min(others)}. Give points, for example its .representative_point()."
        )
    return points
