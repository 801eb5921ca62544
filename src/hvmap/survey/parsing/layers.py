"""GeoPackages and Shapefiles, through GDAL."""

import tempfile
import zipfile
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pyogrio
import shapely

from hvmap.errors import HvmapError
from hvmap.survey.parsing.archives import gis_path, reading
from hvmap.survey.parsing.cells import stored_texts
from hvmap.survey.parsing.encodings import as_utf8
from hvmap.survey.parsing.sheet import Geometry, Sheet, check_size

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def read_layers(path: Path, name: str) -> list[Sheet]:
    """The layers of points, and those without geometry."""
    if path.suffix.lower() == ".shp":
        for part in (".shx", ".dbf"):
            if not (path.with_suffix(part).exists() or path.with_suffix(part.upper()).exists()):
                raise HvmapError(f"{name} lacks its {part} file. Keep all the files of a Shapefile together.")
    with reading(name, "a GeoPackage or Shapefile"):
        layers = [
            layer
            for layer, kind in pyogrio.list_layers(gis_path(path))
            if layer != "layer_styles" and (kind is None or "Point" in kind or kind == "Unknown")
        ]
        return [_read_layer(gis_path(path), name, layer) for layer in layers]


def read_zipped_shapefiles(path: Path, members: list[str]) -> list[Sheet]:
    sheets = []
    with reading(path.name, "a zipped Shapefile"), zipfile.ZipFile(path) as archive:
        for shapes in (PurePosixPath(member) for member in members if member.lower().endswith(".shp")):
            with tempfile.TemporaryDirectory() as folder:
                for member in members:
                    part = PurePosixPath(member)
                    suffix = part.suffix.lower()
                    if part.with_suffix("") == shapes.with_suffix("") and suffix in _SHAPEFILE_PARTS:
                        Path(folder, f"layer{suffix}").write_bytes(archive.read(member))
                for sheet in read_layers(Path(folder, "layer.shp"), path.name):
                    sheet.title = shapes.stem
                    sheets.append(sheet)
    return sheets


def _read_layer(path: str, name: str, layer: str) -> Sheet:
    info = pyogrio.read_info(path, layer=layer, force_feature_count=True)
    check_size(name, info["features"], len(info["fields"]))
    meta, _, shapes, fields = pyogrio.raw.read(path, layer=layer, force_2d=True, datetime_as_string=True)
    count = len(shapes) if shapes is not None else len(fields[0]) if len(fields) else 0
    if count != info["features"]:
        raise HvmapError(
            f"{name} is damaged: only {count:,} of its {info['features']:,} features can be read. Export it "
            "again."
        )
    mend = as_utf8 if info["driver"] == "ESRI Shapefile" else list
    columns = [mend(stored_texts(field)) for field in fields]
    rows = [mend(list(meta["fields"])), *([column[index] for column in columns] for index in range(count))]
    geometry = (
        None if shapes is None else points_of(shapely.from_wkb(shapes, on_invalid="ignore"), meta["crs"])
    )
    return Sheet(name, rows, list(range(count + 1)), title=layer, is_layer=True, geometry=geometry)


def points_of(points: Any, crs: str | None) -> Geometry:
    single = (shapely.get_num_coordinates(points) == 1) & (shapely.get_dimensions(points) == 0)
    xy = np.full((len(points), 2), np.nan)
    xy[single] = shapely.get_coordinates(points[single])
    is_named = crs and "undefined" not in crs[:60].lower()
    return Geometry(xy[:, 0].tolist(), xy[:, 1].tolist(), crs if is_named else None)
