"""Rebuilds the bundled thickness rasters and outline from the published points: `make data`."""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from hvmap._version import __version__
from hvmap.basin.law_alone import KrigedThickness
from hvmap.basin.observations import positions
from hvmap.bundled import EMBAYMENT_CONFIG
from hvmap.geostatistics.kriging import Kriging
from hvmap.geostatistics.likelihood import Prior
from hvmap.geostatistics.priors import MAP_SHARE
from hvmap.grids.footprint import points_along
from hvmap.grids.geometry import Grid
from hvmap.grids.projection import WGS84
from hvmap.layers import LAYERS
from hvmap.publish.geotiff import GeoTiffWriter, bounded_gdal_cache
from hvmap.settings.build import BuildSettings
from hvmap.survey.outlines import read_edge, to_map
from hvmap.survey.stations import read_stations

MAP_CRS = CRS.from_epsg(32616).to_wkt()
CELL_M = 1000
SOUTHERN_LIMIT_DEG = 34.0
EDGE_SPACING_M = 10_000
# The edge is drawn to about 4 km, and the sediments thicken inwards by 2-3 m per km there.
EDGE_STD_M = 10.0


def embayment_outline(edge: gpd.GeoSeries) -> gpd.GeoSeries:
    """The edge, closed along the southern limit of the map. The closing sides are no edge."""
    vertices = shapely.get_coordinates(edge)
    corners = [(vertices[-1, 0], SOUTHERN_LIMIT_DEG), (vertices[0, 0], SOUTHERN_LIMIT_DEG)]
    return gpd.GeoSeries([shapely.Polygon([*vertices, *corners])], crs=WGS84)


def thickness_points(settings: BuildSettings, area: shapely.Geometry) -> pd.DataFrame:
    stations = read_stations(settings.bundled_tables).to_crs(MAP_CRS)
    # Beyond the edge the thickness stays zero, a kink that would bend the surface inside.
    points = stations[stations["thickness_m"].notna() & stations.within(area)]
    return points.assign(x=points.geometry.x, y=points.geometry.y)


def fit_thickness(points: pd.DataFrame, edge: gpd.GeoSeries) -> KrigedThickness:
    edge_xy = points_along([to_map(edge, MAP_CRS)], EDGE_SPACING_M)[0]
    field = Kriging.fit(
        np.vstack([positions(points), edge_xy]),
        np.append(points["thickness_m"], np.zeros(len(edge_xy))),
        np.append(np.zeros(len(points)), np.full(len(edge_xy), EDGE_STD_M)),
        # Nearly all points lie on one flank, whose strike says nothing about the others.
        Prior(smoothness=(1.5,), may_be_anisotropic=False),
    )
    return KrigedThickness(field)


def rebuild(data: Path) -> None:
    settings = BuildSettings._load("build", EMBAYMENT_CONFIG, {})
    assert isinstance(settings.edge, Path)
    edge = read_edge(settings.edge)
    outline = embayment_outline(edge)
    area = to_map(outline, MAP_CRS)
    grid = Grid.covering(area.bounds, MAP_CRS, CELL_M)
    x, y = np.meshgrid(grid.x, grid.y)
    # Two cells beyond the outline, so that the raster still fills it when it is resampled.
    inside = shapely.contains_xy(area.buffer(2 * CELL_M), x, y)
    estimate = fit_thickness(thickness_points(settings, area), edge).predict(
        np.column_stack([x[inside], y[inside]])
    )
    estimate = estimate._replace(std=np.hypot(estimate.std, MAP_SHARE * estimate.mean))
    tags = {
        "software": f"hvmap {__version__}",
        "references": " ".join(settings.sources),
        "comment": " ".join(settings.caveats),
    }
    for folder in ("rasters", "outlines"):
        (data / folder).mkdir(parents=True, exist_ok=True)
    for name, values in zip(("thickness", "thickness_std"), estimate, strict=True):
        cells = np.full(x.shape, np.nan, np.float32)
        # Sixteenths of a metre compress well and are far finer than the error.
        cells[inside] = np.round(values * 16) / 16
        with bounded_gdal_cache():
            writer = GeoTiffWriter(data / "rasters" / f"embayment_{name}.tif", grid, LAYERS[name], tags)
            for tile in grid.tiles():
                writer.write(tile, cells[tile])
            writer.finish()
    note = "Mapped area: the approximate edge of the sediments, closed along 34 N, which is not an edge"
    text = gpd.GeoDataFrame({"name": [note]}, geometry=outline).to_json(drop_id=True)
    (data / "outlines" / "embayment.geojson").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    rebuild(Path(sys.argv[1]))
