"""The layers of the QGIS project, grouped and in the order of its Layers panel: topmost first."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from hvmap.layers import Layer
from hvmap.publish.display import stopped_short
from hvmap.publish.markup import tag
from hvmap.publish.product import Product
from hvmap.publish.provenance import provenance
from hvmap.publish.qgis.looks import (
    Look,
    coloured_dots,
    left_out_look,
    look_of,
    measurement_look,
    no_peak_look,
    short_borehole_look,
    suspect_look,
)
from hvmap.publish.qgis.pictures import FOLDER, RELIEF
from hvmap.publish.qgis.ramps import raster_pipe
from hvmap.publish.styles import Style
from hvmap.publish.vectors import GEOPACKAGE, VectorKind, VectorLayer, vector_layers
from hvmap.survey.context import REGION_LABEL

COLOURED = "In the colours of a map"
_USED, _OWN = '"used" = 1', "\"thickness_source\" = 'own'"
_SHORT = f'"thickness_min_m" IS NOT NULL AND NOT coalesce({_OWN}, 0)'
# For each map, two QGIS expressions: a point's measured value, and the filter for points that have one.
MEASURED = {
    "f0": ('"f0_hz"', _USED),
    "period": ('1 / "f0_hz"', _USED),
    "thickness": ('"thickness_m"', _OWN),
    "vs_avg": ('"vs_m_s"', _OWN),
    "vs30": ('"vs30_m_s"', _USED),
    "site_class": ('"site_class_code"', _USED),
}


@dataclass(frozen=True)
class Entry:
    name: str
    title: str
    source: str
    look: Look
    facts: Mapping[str, str]
    geometry_type: str | None = None
    """None for a raster."""
    checked: bool = True
    expanded: bool = False
    has_symbol: bool = True
    """False for mere names, which need no place in a printed legend."""

    @property
    def id(self) -> str:
        # QGIS loses a layer whose id has fewer than 11 characters.
        return f"{self.name}_hvmap_layer"

    @property
    def provider(self) -> str:
        return "ogr" if self.geometry_type else "gdal"


@dataclass(frozen=True)
class Group:
    title: str
    children: "list[Entry | Group]"
    checked: bool = True
    expanded: bool = True
    one_at_a_time: bool = False

    def entries(self) -> Iterator[Entry]:
        for child in self.children:
            yield from child.entries() if isinstance(child, Group) else [child]


def layer_tree(product: Product, pictures: Mapping[str, Style]) -> Group:
    """Layers with nothing to draw are left out. `pictures` are the styles of the rasters for display."""
    vectors = [layer for layer in vector_layers(product) if len(layer.located)]

    def entries(*roles: VectorKind, checked: bool = True) -> list[Entry]:
        chosen = [layer for role in roles for layer in vectors[::-1] if layer.role is role]
        return [replace(_vector(product, layer), checked=checked) for layer in chosen]

    # Boreholes that were the only input are the stations too.
    kinds = [VectorKind.STATIONS] * bool(product.settings.stations) + [VectorKind.BOREHOLES]
    points = [layer for kind in kinds for layer in vectors if layer.role is kind]
    coloured = [entry for layer in points for entry in _coloured_points(product, layer)]
    measurements: list[Entry | Group] = [
        *entries(VectorKind.SUGGESTED, checked=False),
        *([Group(COLOURED, [*coloured], expanded=False)] if coloured else []),
        *(entry for layer in points for entry in _plain_points(product, layer)),
    ]
    maps = list(_maps(product, entries(VectorKind.CONTOURS, VectorKind.CLASSES), pictures))
    limits = entries(VectorKind.EDGE, VectorKind.BOUNDARY, VectorKind.FAR)
    groups = [
        Group("Measurements", measurements),
        Group(
            "Microzonation", [*entries(VectorKind.BUILDINGS, checked=False), *entries(VectorKind.DISTRICTS)]
        ),
        Group("Orientation", [*entries(VectorKind.CONTEXT)], expanded=False),
        Group("Limits", [*limits, *entries(VectorKind.OUTSIDE_RANGE, checked=False)]),
        Group("Checks on the maps", [group for layer, group in maps if layer.diagnostic], expanded=False),
        Group("Terrain", [_relief(product, pictures[RELIEF.name])] if RELIEF.name in pictures else []),
        Group("Maps", [group for layer, group in maps if not layer.diagnostic], one_at_a_time=True),
    ]
    return Group("", [group for group in groups if group.children])


def _plain_points(product: Product, layer: VectorLayer) -> Iterator[Entry]:
    """One entry for each symbol. They are white, because they lie on whichever map is ticked."""
    entry, rows = _vector(product, layer), layer.located

    def part(name: str, title: str, condition: str, look: Look) -> Entry:
        source = entry.source + f"|subset={condition}" * bool(condition)
        return replace(entry, name=name, title=title, source=source, look=look)

    if rows["suspect"].any():
        yield part(f"suspect_{layer.name}", f"Suspect {layer.name}", '"suspect" = 1', suspect_look(layer))
    if layer.role is VectorKind.BOREHOLES:
        short = stopped_short(rows) if "thickness_min_m" in rows else np.False_
        if short.any():
            yield part("short_boreholes", "Boreholes, rock not reached", _SHORT, short_borehole_look(layer))
        ordinary, condition = ~short, f"NOT ({_SHORT})" * bool(short.any())
    else:
        flat = rows.get("no_peak", np.False_)
        has_peak = ' AND "no_peak" = 0' * bool(flat.any())
        if flat.any():
            yield part("no_peak", "Stations with no peak", '"no_peak" = 1', no_peak_look())
        if not (rows["used"] | flat).all():
            yield part("left_out", "Stations left out", f'"used" = 0{has_peak}', left_out_look())
        ordinary, condition = rows["used"] & ~flat, f'"used" = 1{has_peak}'
    if ordinary.any():
        yield part(f"plain_{layer.name}", layer.title, condition, measurement_look(layer, coloured=False))


def _coloured_points(product: Product, layer: VectorLayer) -> Iterator[Entry]:
    """The whole table as the GeoPackage styles it, and for each main map the points that measured it."""
    assert layer.style
    entry, rows = _vector(product, layer), layer.located
    title = layer.style.layer.with_unit(f"All {layer.name}: {layer.style.layer.name}")
    yield replace(entry, title=title, checked=False)
    for name, (field, condition) in MEASURED.items():
        if name not in product.styles or (column := field.split('"')[1]) not in rows:
            continue
        style, own = product.styles[name], rows["thickness_source"] == "own"
        values = rows.loc[own if condition == _OWN else rows["used"], column].to_numpy(float)
        if np.isfinite(values).any():
            yield replace(
                entry,
                name=f"{layer.name}_by_{name}",
                title=style.layer.with_unit(f"{layer.title}: {style.layer.title}"),
                source=f"{entry.source}|subset={condition}",
                look=[coloured_dots(layer, style, field, 1 / values if name == "period" else values)],
                checked=False,
            )


def _maps(
    product: Product, traced: list[Entry], pictures: Mapping[str, Style]
) -> Iterator[tuple[Layer, Group]]:
    """A group for each quantity: its contours or classes, its errors (switched off), and its map."""
    lines = {entry.name: entry for entry in traced}
    drawn = [name for name in product.styles if np.isfinite(product.maps[name].to_numpy()).any()]
    errors = [*pictures.values(), *(product.styles[name] for name in drawn)]
    layers = [product.styles[name].layer for name in drawn if product.styles[name].layer.error_of is None]
    for layer in layers:
        # The raster would show its steps around the smooth polygons.
        areas = lines.get("site_classes_smooth") if layer.name == "site_class" else None
        children = [
            areas or lines.get(f"contours_{layer.name}"),
            areas and replace(lines["site_classes"], checked=False),
            *(
                replace(_raster(product, style), checked=False, expanded=False)
                for style in errors
                if style.layer.error_of == layer.name
            ),
            replace(_raster(product, product.styles[layer.name]), checked=not areas),
        ]
        title, first = f"{layer.title}. {layer.advice}" if layer.advice else layer.title, layer is layers[0]
        yield layer, Group(title, list(filter(None, children)), first, first)


def _vector(product: Product, layer: VectorLayer) -> Entry:
    source = f"./{GEOPACKAGE}|layername={layer.name}"
    only_names = layer.role is VectorKind.CONTEXT and layer.features["kind"].iloc[0] == REGION_LABEL
    return Entry(
        layer.name,
        layer.title,
        source,
        look_of(layer),
        layer.metadata(product),
        layer.geometry_type,
        has_symbol=not only_names,
    )


def _relief(product: Product, style: Style) -> Entry:
    entry, multiply = _raster(product, style), 6
    # It darkens the map's colours, so it is off until the user asks for it.
    look = [*entry.look, tag("blendMode", multiply)]
    return replace(entry, look=look, checked=False, expanded=False, has_symbol=False)


def _raster(product: Product, style: Style) -> Entry:
    name = style.layer.name
    folder = "." if name in product.styles else f"./{FOLDER}"
    title, facts = style.layer.with_unit(), provenance(product.summary) | style.layer.metadata
    return Entry(name, title, f"{folder}/{name}.tif", [raster_pipe(style)], facts, expanded=True)
