"""The vector layers as a GeoPackage, as GeoJSON and as Shapefiles, each with its style for QGIS."""

import json
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyogrio

from hvmap.errors import name_some, warn
from hvmap.grids.projection import WGS84
from hvmap.publish.csv_files import write_csv
from hvmap.publish.markup import document, tag, writable
from hvmap.publish.product import Product
from hvmap.publish.provenance import provenance
from hvmap.publish.qgis.looks import look_of, qml
from hvmap.publish.qgis.metadata import metadata_elements
from hvmap.publish.qgis.symbols import VERSION
from hvmap.publish.vectors import GEOPACKAGE, VectorLayer, drafts_for, vector_layers, write_layer, write_table

# SQLite allows 2,000 columns, including the key and the geometry.
GEOPACKAGE_COLUMNS = 1990
_SYNCHRONOUS = "OGR_SQLITE_SYNCHRONOUS"
# What the dBASE table of a Shapefile can hold.
NAME_LENGTH, TEXT_BYTES, SHAPEFILE_COLUMNS = 10, 254, 255
# Cutting these would lose the unit, or make them alike.
_SHORT_NAMES = {
    "thickness_m": "thick_m",
    "thickness_std_m": "thick_sd_m",
    "thickness_source": "thick_src",
    "thickness_raster_m": "thick_ra_m",
    "wrong_peak_probability": "wrong_prob",
    "residual_ln": "resid_ln",
    "error_cut_percent": "cut_pct",
}


def write_geopackage(product: Product, folder: Path) -> None:
    """layers.gpkg: every vector layer, with its metadata and the style that QGIS gives it on loading."""
    # Otherwise SQLite waits for the disk after each layer, which takes half of the time.
    before = pyogrio.get_gdal_config_option(_SYNCHRONOUS)
    pyogrio.set_gdal_config_options({_SYNCHRONOUS: "OFF"})
    try:
        with drafts_for(folder) as drafts:
            _write_tables(product, drafts / GEOPACKAGE)
    finally:
        pyogrio.set_gdal_config_options({_SYNCHRONOUS: before})


def _write_tables(product: Product, path: Path) -> None:
    layers = vector_layers(product)
    made = {key: writable(text) for key, text in provenance(product.summary).items()}
    for layer in layers:
        write_layer(
            _first_columns(layer, GEOPACKAGE_COLUMNS, "GeoPackage"),
            path,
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


def write_geojson(product: Product, folder: Path) -> None:
    """The vector layers as GeoJSON (RFC 7946): in WGS 84, and cut at 180 degrees."""
    with drafts_for(folder / "geojson") as drafts:
        for layer in vector_layers(product):
            members = json.dumps({"metadata": layer.metadata(product)})
            write_layer(
                replace(layer, features=layer.features.to_crs(WGS84)),
                drafts / f"{layer.name}.geojson",
                layer_options={"RFC7946": "YES", "FOREIGN_MEMBERS_COLLECTION": members},
            )
            _write_style(layer, drafts)


def write_shapefiles(product: Product, folder: Path) -> None:
    """Each vector layer as a Shapefile, and fields.csv, which gives the full names of the fields."""
    fields = []
    with drafts_for(folder / "shapefile") as drafts:
        for layer in vector_layers(product):
            names = _write_shapefile(_first_columns(layer, SHAPEFILE_COLUMNS, "Shapefile"), drafts)
            fields += [(layer.name, short, column) for column, short in names.items()]
            facts = tag("qgis", *metadata_elements(layer.title, layer.metadata(product)), version=VERSION)
            (drafts / f"{layer.name}.qmd").write_text(document(facts), encoding="utf-8")
        write_csv(pd.DataFrame(fields, columns=["layer", "field", "column"]), drafts / "fields.csv")


def _write_shapefile(layer: VectorLayer, folder: Path) -> dict[str, str]:
    """Returns the field that each column became."""
    names = short_names(layer.features.columns.drop("geometry"))
    features = _with_short_texts(layer).rename(columns=names)
    layer = replace(layer, features=features, field=names.get(layer.field, ""))
    write_layer(layer, folder / f"{layer.name}.shp", encoding="UTF-8")
    _write_style(layer, folder)
    return names


def short_names(columns: Iterable[str]) -> dict[str, str]:
    """For each column a name that a Shapefile can hold, and that differs from the others in any case."""
    names, taken = {}, {"fid", "geometry"}
    for column in columns:
        stem = _SHORT_NAMES.get(column) or "_".join(re.findall("[A-Za-z0-9]+", column))
        stem = stem if stem[:1].isalpha() else f"field{stem}"
        name, copy = stem[:NAME_LENGTH], 1
        while name.lower() in taken:
            copy += 1
            name = f"{stem[: NAME_LENGTH - len(str(copy)) - 1]}_{copy}"
        taken.add(name.lower())
        names[column] = name
    return names


def _with_short_texts(layer: VectorLayer) -> pd.DataFrame:
    features, cut = layer.features.copy(), []
    for name, column in layer.features.select_dtypes(["str", "object"]).items():
        encoded = [text.encode() for text in column]
        if max(map(len, encoded), default=0) > TEXT_BYTES:
            features[name] = [text[:TEXT_BYTES].decode(errors="ignore") for text in encoded]
            cut.append(name)
    if cut:
        warn(
            f"A Shapefile holds {TEXT_BYTES} bytes of a text, so {name_some(cut)} is cut short in "
            f"{layer.name}.shp. The GeoPackage and GeoJSON outputs keep it whole."
        )
    return features


def _first_columns(layer: VectorLayer, most: int, file_format: str) -> VectorLayer:
    columns = layer.features.columns.drop("geometry")
    if len(columns) <= most:
        return layer
    warn(
        f"A {file_format} has room for {most:,} columns, so the last {len(columns) - most:,} of "
        f"{layer.name}.csv are not in it."
    )
    return replace(layer, features=layer.features.drop(columns=columns[most:]))


def _write_style(layer: VectorLayer, folder: Path) -> None:
    (folder / f"{layer.name}.qml").write_text(qml(look_of(layer)), encoding="utf-8")
