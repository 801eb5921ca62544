"""Files that hold the user's layers as they are in the project, with their edits, filters and CRS."""

from __future__ import annotations

import re
from pathlib import Path

from qgis import core

from .command import CommandError


def file_of(layer: core.QgsMapLayer) -> Path | None:
    path = core.QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return Path(path).absolute() if path else None


def features_of(source: core.QgsProcessingFeatureSource) -> list[core.QgsFeature]:
    """hvmap mends or reports bad geometries itself, and must see every row."""
    if source.wkbType() != core.QgsWkbTypes.Type.NoGeometry:
        _require_crs(source.sourceName(), source.sourceCrs())
    every = core.QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    # A selection comes in no fixed order.
    return sorted(source.getFeatures(core.QgsFeatureRequest(), every), key=core.QgsFeature.id)


def vector_file(
    source: core.QgsProcessingFeatureSource,
    layer: core.QgsVectorLayer,
    is_whole: bool,
    folder: Path,
    context: core.QgsProcessingContext,
) -> Path:
    fields, origin = source.fields(), file_of(layer)
    is_unchanged = is_whole and not layer.isModified() and fields == layer.dataProvider().fields()
    if is_unchanged and not layer.isSpatial() and origin and Path(layer.source()).absolute() == origin:
        # hvmap reads titles, encodings and decimal commas in a plain table better than QGIS does.
        return origin
    options = core.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "GPKG" if layer.isSpatial() else "CSV", "UTF-8"
    # The user's fields may be called fid and geom.
    options.layerOptions = ["FID=hvmap_fid", "GEOMETRY_NAME=hvmap_geom"] if layer.isSpatial() else []
    path = _named_for(layer, folder, options.driverName.lower())
    writer = core.QgsVectorFileWriter.create(
        str(path), fields, source.wkbType(), source.sourceCrs(), context.transformContext(), options
    )
    for feature in features_of(source):
        # Curves are named from the folder of their table, which the copy has left.
        if origin and "curve" in fields.names() and str(feature["curve"]).endswith(".hv"):
            feature["curve"] = str(origin.parent / feature["curve"])
        if writer.hasError() != writer.WriterError.NoError or not writer.addFeature(feature):
            raise CommandError(f"{layer.name()} cannot be copied for hvmap: {writer.errorMessage()}")
    return path


def raster_file(layer: core.QgsRasterLayer, folder: Path, context: core.QgsProcessingContext) -> Path:
    provider = layer.dataProvider()
    if not provider.xSize():
        raise CommandError(
            f"{layer.name()} is a picture from a server, with no values. Choose a raster file."
        )
    _require_crs(layer.name(), layer.crs())
    if Path(layer.source()).is_file() and layer.crs() == provider.crs() and not provider.userNoDataValues(1):
        return Path(layer.source()).absolute()
    path, pipe = _named_for(layer, folder, "tif"), core.QgsRasterPipe()
    pipe.set(provider.clone())
    writer = core.QgsRasterFileWriter(str(path))
    if writer.WriterError.NoError != writer.writeRaster(
        pipe, provider.xSize(), provider.ySize(), provider.extent(), layer.crs(), context.transformContext()
    ):
        raise CommandError(
            f"{layer.name()} cannot be copied for hvmap. Export it as a GeoTIFF, and use that."
        )
    return path


def _require_crs(name: str, crs: core.QgsCoordinateReferenceSystem) -> None:
    if not crs.isValid():
        raise CommandError(f"{name} has no CRS. Set it under Layer Properties > Source.")


def _named_for(layer: core.QgsMapLayer, folder: Path, suffix: str) -> Path:
    """hvmap's messages name the file, so it takes the layer's name as far as a file can."""
    folder.mkdir()
    name = re.sub(r"[^\w (),-]", "_", layer.name())[:60]
    return folder / f"layer {name}.{suffix}"
