"""Users' lines and polygons: boundaries, the edge of the sediments, contour lines."""

import warnings
from collections.abc import Hashable, Iterable
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from hvmap.errors import HvmapError, name_some
from hvmap.grids.projection import WGS84
from hvmap.messages import option
from hvmap.survey.parsing.archives import gis_path, zipped_paths
from hvmap.survey.parsing.encodings import as_utf8
from hvmap.survey.stations import read_stations
from hvmap.survey.tables import Table, read_table

TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".ags"}
_ZIPPED_SUFFIXES = {".shp", ".gpkg", ".geojson", ".kml", ".tab"}
POINTS, LINES, POLYGONS = 0, 1, 2

ShapeSource: TypeAlias = str | PathLike[str] | pd.DataFrame | gpd.GeoSeries | shapely.Geometry


def label_of(source: object, name: str) -> str:
    """What messages call an input: its path, or else the argument that it was given as."""
    return str(source) if isinstance(source, str | PathLike) else name


def is_table(source: object) -> bool:
    """Whether it holds its positions in columns."""
    if isinstance(source, str | PathLike):
        return Path(source).suffix.lower() in TABLE_SUFFIXES
    return isinstance(source, pd.DataFrame) and getattr(source, "active_geometry_name", None) is None


def read_features(
    source: ShapeSource,
    *,
    layer: str | None = None,
    crs: CRS | None = None,
    setting: str | None = None,
    prefer: str = "",
    name: str = "the shapes",
) -> gpd.GeoDataFrame:
    """Shapes in memory, or one layer of a file. Among several: `layer`, or the one with `prefer` geometry."""
    path, is_file = label_of(source, name), isinstance(source, str | PathLike)
    features = (
        _read_file(Path(source), layer, setting, prefer) if is_file else _as_features(source, crs, name)
    )
    if isinstance(features, gpd.GeoDataFrame):
        features = features[~(features.geometry.isna() | features.geometry.is_empty)]
    if not isinstance(features, gpd.GeoDataFrame) or features.empty:
        raise HvmapError(f"{path} holds no geometry. Check that it is the right layer or selection.")
    features = features.set_crs(crs, allow_override=True) if crs else features
    remedy = f"Name it with {option(setting + '_crs')}" if setting else "Assign one in a GIS"
    if not is_file:
        remedy = "Give a GeoSeries or GeoDataFrame, and name its CRS with .set_crs(..., allow_override=True)"
    if features.crs is None or not (features.crs.is_projected or features.crs.is_geographic):
        raise HvmapError(
            f"{path} has no CRS (coordinate reference system), so it cannot be placed. {remedy}."
        )
    if features.crs.is_geographic and (np.abs(features.total_bounds) > (360, 90, 360, 90)).any():
        raise HvmapError(
            f"{path} claims longitude and latitude, but its numbers are not: its CRS is wrong. {remedy}."
        )
    return features


def _read_file(path: Path, layer: str | None, setting: str | None, prefer: str) -> pd.DataFrame:
    if not path.exists():
        raise HvmapError(f"{path} does not exist. Check the path.")
    try:
        with warnings.catch_warnings(action="ignore"):
            chosen = _choose_layers(path, layer, setting, prefer)
            parts = [gpd.read_file(source, layer=name, on_invalid="fix") for source, name in chosen]
    except (DataSourceError, DataLayerError, UnicodeDecodeError) as error:
        raise HvmapError(
            f"{path} cannot be read as a GIS file ({str(error).split(';')[0].rstrip('.')}). "
            "Export it again as a GeoPackage, Shapefile, GeoJSON or GeoTIFF."
        ) from None
    features = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
    if chosen[0][0].lower().endswith(".shp"):
        features.columns = as_utf8(list(features.columns))
        for name in features.select_dtypes("str"):
            features.loc[features[name].notna(), name] = as_utf8(features[name].dropna().tolist())
    return features


def _as_features(source: object, crs: CRS | None, name: str) -> gpd.GeoDataFrame:
    """A bare geometry is in longitude and latitude."""
    if isinstance(source, shapely.Geometry):
        source = gpd.GeoSeries([source], crs=crs or WGS84)
    if isinstance(source, gpd.GeoSeries):
        source = gpd.GeoDataFrame(geometry=source.rename("geometry"))
    if not isinstance(source, gpd.GeoDataFrame) or source.active_geometry_name is None:
        raise HvmapError(
            f"{name} must be a path, a GeoDataFrame, a GeoSeries or a shapely geometry, "
            f"not {type(source).__name__}."
        )
    return source.reset_index(drop=True)


def _choose_layers(
    path: Path, layer: str | None, setting: str | None, prefer: str
) -> list[tuple[str, str | None]]:
    """The source and name of one layer, or of all the folders of a KML file."""
    sources = list(zipped_paths(path, _ZIPPED_SUFFIXES).values()) or [gis_path(path)]
    found = [(source, name, kind) for source in sources for name, kind in pyogrio.list_layers(source) if kind]
    layers = [name for _, name, _ in found]
    fitting = [one[:2] for one in found if (one[1] == layer if layer else prefer in one[2])]
    fitting = fitting or ([] if layer else [one[:2] for one in found] or [(sources[0], None)])
    are_kml_folders = all(source.lower().endswith((".kml", ".kmz")) for source, _ in fitting)
    if len(fitting) == 1 or (fitting and are_kml_folders):
        return fitting
    remedy = "Export the right one to a file of its own"
    if setting:
        remedy = f"Choose one with {option(setting + '_layer')}"
    raise HvmapError(f"{path} holds the layers {name_some(layers, 12)}. {remedy}.")


def attributes_of(features: gpd.GeoDataFrame, name: str, fields: Iterable[Hashable]) -> Table:
    """Some fields of a layer as a table, so that they find their roles and units as any columns do."""
    frame = pd.DataFrame(features[[one for one in fields if one != features.geometry.name]])
    table = read_table(frame.set_axis(features.index + 1), name=name)
    table.row_word = "feature"
    return table


def _read_shapes(source: ShapeSource, prefer: str, name: str) -> gpd.GeoSeries:
    """The features of a GIS file, or one line through the rows of a table of vertices."""
    if not is_table(source):
        return read_features(source, prefer=prefer, name=name).geometry.force_2d().explode().explode()
    vertices = read_stations(source, require=("position",), name=name)
    for row in vertices[vertices["problem"] != ""].itertuples():
        raise HvmapError(f"{row.origin}: {row.problem}. Every vertex of an outline needs a position.")
    if len(vertices) < 3:
        raise HvmapError(
            f"{label_of(source, name)} has {len(vertices)} vertices; an outline needs at least 3."
        )
    outline = shapely.Polygon if prefer == "Polygon" else shapely.LineString
    return gpd.GeoSeries([outline(vertices[["lon", "lat"]].to_numpy())], crs=WGS84)


def read_boundary(source: ShapeSource) -> gpd.GeoSeries:
    """The source's polygons or, if it has none, the areas that its lines enclose."""
    path, shapes = label_of(source, "boundary"), _read_shapes(source, "Polygon", "boundary")
    polygons = shapes[shapely.get_dimensions(shapes) == POLYGONS]
    if polygons.empty:
        polygons = shapes[shapely.get_dimensions(shapes) == LINES].polygonize()
    if polygons.empty:
        raise HvmapError(
            f"{path} holds no polygon or closed line, so it bounds nothing. An open line may be an "
            f"{option('edge')}."
        )
    return polygons


def read_edge(source: ShapeSource) -> gpd.GeoSeries:
    """Lines of zero thickness; a polygon stands for its rim."""
    path, shapes = label_of(source, "edge"), _read_shapes(source, "LineString", "edge")
    dimensions = shapely.get_dimensions(shapes)
    lines = shapes.where(dimensions == LINES, shapes.boundary)[dimensions != POINTS]
    if lines.empty:
        raise HvmapError(
            f"{path} holds only points. {option('edge')} takes lines, polygons or a table of vertices in "
            "order."
        )
    return lines


def to_map(shapes: gpd.GeoSeries, crs: str) -> shapely.Geometry:
    """All shapes as one geometry in the map's CRS."""
    # A straight side bends in another projection. A side that jumps 180 degrees must not be subdivided.
    west, south, east, north = shapes.total_bounds
    if not (shapes.crs.is_geographic and east - west > 180):
        shapes = shapes.segmentize(max(east - west, north - south) / 100)
    return shapes.to_crs(crs).make_valid(method="structure", keep_collapsed=False).union_all()
