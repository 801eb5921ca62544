"""layers.gpkg: every vector layer, with its metadata and the style that QGIS gives it on loading."""

from pathlib import Path

import pandas as pd
import pyogrio

from hvmap.publish.markup import writable
from hvmap.publish.product import Product
from hvmap.publish.provenance import provenance
from hvmap.publish.qgis.looks import look_of, qml
from hvmap.publish.vectors import (
    GEOPACKAGE,
    VectorLayer,
    drafts_for,
    first_columns,
    vector_layers,
    write_layer,
    write_table,
)

# SQLite allows 2,000 columns, including the key and the geometry.
MOST_COLUMNS = 1990
# QGIS 3.22 warns of version 1.4, and nothing here needs it.
_DATASET_OPTIONS = {"VERSION": "1.2"}
_SYNCHRONOUS = "OGR_SQLITE_SYNCHRONOUS"


def write_geopackage(product: Product, folder: Path) -> None:
    # Otherwise SQLite waits for the disk after each layer, which takes half of the time.
    before = pyogrio.get_gdal_config_option(_SYNCHRONOUS)
    pyogrio.set_gdal_config_options({_SYNCHRONOUS: "OFF"})
    try:
        with drafts_for(folder) as drafts:
            _write(product, drafts / GEOPACKAGE)
    finally:
        pyogrio.set_gdal_config_options({_SYNCHRONOUS: before})


def _write(product: Product, path: Path) -> None:
    layers = vector_layers(product)
    made = {key: writable(text) for key, text in provenance(product.summary).items()}
    for layer in layers:
        write_layer(
            first_columns(layer, MOST_COLUMNS, "GeoPackage"),
            path,
            dataset_options=_DATASET_OPTIONS,
            dataset_metadata=made,
            layer_options={"GEOMETRY_NAME": "geom"},
            # The one spelling under which GDAL stores the description where other programs look for it.
            layer_metadata={
                key.upper() if key == "description" else key: text
                for key, text in layer.metadata(product).items()
            },
        )
    write_table(pd.DataFrame(map(_style_row, layers)), path, layer="layer_styles")


def _style_row(layer: VectorLayer) -> dict[str, object]:
    return {
        "f_table_catalog": "",
        # QGIS finds no style if this is NULL.
        "f_table_schema": "",
        "f_table_name": layer.name,
        "f_geometry_column": "geom",
        "styleName": layer.name,
        "styleQML": qml(look_of(layer)),
        "styleSLD": "",
        "useAsDefault": True,
        "description": writable(layer.title),
        "owner": "",
        "ui": "",
        "update_time": "",
    }
