"""The small map of the surroundings that says where a printed map lies."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from hvmap.grids.geometry import Bounds, Grid
from hvmap.publish.product import Product
from hvmap.publish.qgis.looks import GREY, Look, look_of
from hvmap.publish.qgis.pictures import FOLDER
from hvmap.publish.qgis.symbols import CLEAR, INK, LabelPlacement, labels, marker, single, stroke, text_style
from hvmap.publish.qgis.tree import Entry
from hvmap.publish.vectors import VectorKind, VectorLayer, drafts_for, write_layer
from hvmap.survey.context import BORDER, MARGIN, TOWN, WATER, read_context

# The locator's width over the map's, and its limits: wide enough for a known town, yet valid in the CRS.
WIDTH_RATIO, LEAST_WIDTH_M, MOST_WIDTH_M = 3, 600e3, 3000e3
ASPECT, MOST_TOWNS, DETAIL = 0.62, 5, 1 / 500


class Locator(NamedTuple):
    view: Bounds
    entries: list[Entry]
    """Topmost first. They belong to the project, but not to its Layers panel."""


def write_locator(product: Product, folder: Path) -> Locator:
    west, south, east, north = product.grid.bounds
    side_m = max(east - west, (north - south) / ASPECT)
    width_m = max(float(np.clip(WIDTH_RATIO * side_m, LEAST_WIDTH_M, MOST_WIDTH_M)), 1.1 * side_m)
    x, y, height_m = (west + east) / 2, (south + north) / 2, ASPECT * width_m
    view = (x - width_m / 2, y - height_m / 2, x + width_m / 2, y + height_m / 2)
    # Context is read with a margin around its grid, so a narrow strip is enough to fill the view.
    strip_m = width_m / (1 + 2 * MARGIN)
    strip = Grid(product.grid.crs, x - strip_m / 2, y + strip_m / 8, strip_m / 4, 4, 1)
    entries = []
    with drafts_for(folder / FOLDER) as drafts:
        for title, features in read_context([], strip).items():
            kind = features["kind"].iloc[0]
            shown = features.clip(view, keep_geom_type=True).sort_index()
            if kind not in (WATER, BORDER, TOWN) or shown.empty:
                continue
            shown = (
                shown[:MOST_TOWNS] if kind == TOWN else shown.set_geometry(shown.simplify(DETAIL * width_m))
            )
            name = f"locator_{title.lower().replace(' ', '_')}"
            geometry_type = {WATER: "MultiPolygon", BORDER: "MultiLineString", TOWN: "Point"}[kind]
            about = f"For the locator of the print layouts. Source: {features.attrs['credit']}."
            layer = VectorLayer(name, f"Locator: {title}", about, VectorKind.CONTEXT, shown, geometry_type)
            write_layer(layer, drafts / "locator.gpkg")
            source = f"./{FOLDER}/locator.gpkg|layername={name}"
            entries.append(
                Entry(name, layer.title, source, _look(layer), layer.metadata(product), geometry_type)
            )
    return Locator(view, entries[::-1])


def _look(layer: VectorLayer) -> Look:
    kind = layer.features["kind"].iloc[0]
    if kind == WATER:
        return look_of(layer)[:1]
    if kind == BORDER:
        return [single("line", stroke(GREY if "Borders" in layer.title else "#b5b5b5", 0.2))]
    names = labels(text_style(6, halo=0.5, fieldName="name"), LabelPlacement.BESIDE_POINT, 9, distance=0.6)
    return [single("marker", marker("diamond", 1.2, INK, CLEAR)), names]
