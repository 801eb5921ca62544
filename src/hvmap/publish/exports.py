"""The vector layers as GeoJSON and as Shapefiles, a file for each, with QGIS's style beside it."""

import json
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from hvmap.errors import name_some, warn
from hvmap.grids.projection import WGS84
from hvmap.publish.csv_files import write_csv
from hvmap.publish.markup import document, tag
from hvmap.publish.product import Product
from hvmap.publish.qgis.looks import look_of, qml
from hvmap.publish.qgis.metadata import metadata_elements
from hvmap.publish.qgis.symbols import VERSION
from hvmap.publish.vectors import VectorLayer, drafts_for, first_columns, vector_layers, write_layer

# What the dBASE table of a Shapefile can hold.
NAME_LENGTH, TEXT_BYTES, MOST_COLUMNS = 10, 254, 255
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
            names = _write_shapefile(first_columns(layer, MOST_COLUMNS, "Shapefile"), drafts)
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


def _write_style(layer: VectorLayer, folder: Path) -> None:
    (folder / f"{layer.name}.qml").write_text(qml(look_of(layer)), encoding="utf-8")
