"""How each vector layer is drawn and labelled."""

import math
from xml.etree.ElementTree import Element

import numpy as np

from hvmap.publish.display import (
    EDGE_COLOUR,
    NO_PEAK_COLOUR,
    SHORE_COLOUR,
    SUGGESTED_COLOUR,
    SUSPECT_COLOUR,
    WATER_COLOUR,
)
from hvmap.publish.markup import document, tag
from hvmap.publish.qgis.ramps import classes
from hvmap.publish.qgis.symbols import (
    CLEAR,
    INK,
    PAPER,
    VERSION,
    LabelPlacement,
    fill,
    graduated,
    hatching,
    keeping_labels_off,
    labels,
    labels_when_near,
    locked,
    marker,
    single,
    stipple,
    stroke,
    text_style,
)
from hvmap.publish.styles import Style
from hvmap.publish.vectors import VectorKind, VectorLayer
from hvmap.survey.context import BORDER, MINOR_RANK, OTHER, REGION_LABEL, RIVER, TOWN, WATER
from hvmap.type_aliases import Floats

GREY, BLUE = "#4d4d4d", "#3b8bc4"
# More names than this in view would bury the map, so they wait until the user zooms in.
MOST_NAMES, SCREEN_M = 60, 0.2

Look = list[Element]


def qml(look: Look) -> str:
    """A style file."""
    return document(tag("qgis", *look, version=VERSION, labelsEnabled=has_labels(look)))


def has_labels(look: Look) -> bool:
    return any(element.tag == "labeling" for element in look)


def look_of(layer: VectorLayer) -> Look:
    match layer.role:
        case VectorKind.STATIONS | VectorKind.BOREHOLES:
            return measurement_look(layer)
        case VectorKind.SUGGESTED:
            ranks = labels(
                text_style(9, halo=0.8, fieldName="rank"), LabelPlacement.BESIDE_POINT, 9, distance=2
            )
            return [single("marker", marker("star", 4.5, SUGGESTED_COLOUR, PAPER, 0.3)), ranks]
        case VectorKind.BOUNDARY:
            return [single("fill", stroke(GREY, 0.2))]
        case VectorKind.EDGE:
            return [single("line", stroke(EDGE_COLOUR, 0.6, "3;1.2"))]
        case VectorKind.FAR:
            return [single("fill", stipple(marker("circle", 0.5, "#1a1a1aaa", "#ffffff88", 0.12)))]
        case VectorKind.OUTSIDE_RANGE:
            return [single("fill", hatching(stroke("#00000030", 0.4), stroke("#ffffff70", 0.18)))]
        case VectorKind.CONTOURS:
            levels = labels(text_style(7.5, halo=0.6, fieldName="level"), LabelPlacement.ALONG_LINE, 7)
            # A pale line in a dark casing shows on both ends of a ramp, and on no map at all.
            return [single("line", stroke("#00000066", 0.45), stroke("#ffffffcc", 0.18)), levels]
        case VectorKind.CONTEXT:
            return _context(layer)
        case VectorKind.CLASSES:
            assert layer.style
            categories = classes(layer.style, layer.features[layer.field].to_numpy(float))
            areas = [(low, high, text, [fill(colour)]) for low, high, text, colour in categories]
            return [graduated(layer.field, areas, "fill")]
        case VectorKind.BUILDINGS:
            return _buildings(layer)
        case VectorKind.DISTRICTS:
            names = labels(text_style(8, GREY, 0.7, fieldName="district"), LabelPlacement.AROUND_POINT, 8)
            return [single("fill", stroke("#ffffff99", 0.7), stroke(INK, 0.3)), names]


def no_peak_look() -> Look:
    triangle = marker("equilateral_triangle", 2.8, NO_PEAK_COLOUR, INK, 0.2, degrees=180)
    return [single("marker", triangle)]


def _buildings(layer: VectorLayer) -> Look:
    assert layer.style
    is_area = "Polygon" in layer.geometry_type
    ranges = []
    for low, high, text, colour in classes(layer.style, np.array([0.0, 1.0])):
        # A footprint is too small to see on the whole map, so its outline takes its colour.
        parts = [fill(colour), stroke(colour, 0.5)] if is_area else [marker("square", 1.2, colour, CLEAR)]
        ranges.append((low, high, text, parts))
    return [graduated(layer.field, ranges, "fill" if is_area else "marker")]


def left_out_look() -> Look:
    return [
        single("marker", marker("cross2", 1.5, CLEAR, PAPER, 0.55), marker("cross2", 1.5, CLEAR, INK, 0.25))
    ]


def _symbol_size(layer: VectorLayer) -> float:
    """A borehole is large enough to show around a station on the same spot."""
    size = np.interp(math.log10(len(layer.located) + 1), [1.5, 2.5, 4], [2.6, 1.6, 0.9])
    return round(float(size) * (1.4 if layer.role is VectorKind.BOREHOLES else 1), 1)


def _dot(layer: VectorLayer, colour: str) -> list[Element]:
    shape, size = "square" if layer.role is VectorKind.BOREHOLES else "circle", _symbol_size(layer)
    return [locked(marker(shape, size * 1.3, INK, CLEAR)), marker(shape, size, colour, PAPER, size / 10)]


def coloured_dots(layer: VectorLayer, style: Style, field: str, values: Floats) -> Element:
    """Points in the colours of a map. `field` may be an expression, and `values` are what it gives."""
    ranges = [(low, high, text, _dot(layer, colour)) for low, high, text, colour in classes(style, values)]
    return graduated(field, ranges)


def suspect_look(layer: VectorLayer) -> Look:
    rims = (("#ffffffaa", 0.7), (SUSPECT_COLOUR, 0.35))
    return [single("marker", *(marker("circle", _symbol_size(layer) + 2.2, CLEAR, *rim) for rim in rims))]


def short_borehole_look(layer: VectorLayer) -> Look:
    """A square that points down: the rock lies deeper."""
    size = _symbol_size(layer)
    arrow = marker("equilateral_triangle", 0.75 * size, PAPER, INK, 0.3, degrees=180)
    text = """"station" || ' > ' || "thickness_min_m" || ' m'"""
    names = text_style(7.5, halo=0.6, fieldName=text, isExpression=True)
    return [
        single("marker", *_dot(layer, PAPER), arrow),
        labels(names, LabelPlacement.BESIDE_POINT, 4, size * 0.7),
    ]


def measurement_look(layer: VectorLayer, coloured: bool = True) -> Look:
    """Named stations or boreholes: in the colours of the layer's own quantity, or else white."""
    values, size = layer.located[layer.field].to_numpy(float), _symbol_size(layer)
    if coloured and layer.style and np.isfinite(values).any():
        renderer = coloured_dots(layer, layer.style, layer.field, values)
    else:
        renderer = single("marker", *_dot(layer, PAPER))
    # A map tip is HTML.
    name = """replace("station", array('&', '<'), array('&amp;', '&lt;'))"""
    unit = layer.style.layer.unit if layer.style else ""
    value = f"""coalesce(round("{layer.field}", 3) || ' {unit}', '')"""
    return [
        renderer,
        _names(layer, size * 0.7),
        tag("previewExpression", '"station"'),
        tag("mapTip", f"[% {name} %]<br>[% {value} %]"),
    ]


def _names(layer: VectorLayer, distance: float) -> Element:
    style = text_style(7.5, halo=0.6, fieldName="station")
    points = layer.located.get_coordinates().to_numpy()
    if len(points) <= MOST_NAMES:
        return labels(style, LabelPlacement.BESIDE_POINT, 4, distance)
    side_m = np.ptp(np.percentile(points, [2, 98], axis=0), axis=0).max()
    scale = round(side_m / SCREEN_M * math.sqrt(MOST_NAMES / len(points)) / 2)
    return labels_when_near(style, 4, distance, max(scale, 500))


def _context(layer: VectorLayer) -> Look:
    kind = layer.features["kind"].iloc[0]
    if kind == REGION_LABEL:
        spaced = text_style(9, GREY, 0.7, fieldName="name", capitalization=1, fontLetterSpacing=2)
        return [
            single("marker", marker("circle", 0.3, GREY, CLEAR)),
            labels(spaced, LabelPlacement.AROUND_POINT, 8),
        ]
    if kind == WATER:
        return [single("fill", fill(WATER_COLOUR), stroke(SHORE_COLOUR, 0.15)), keeping_labels_off(8)]
    if kind == TOWN:
        names = labels(text_style(8, halo=0.7, fieldName="name"), LabelPlacement.BESIDE_POINT, 9, distance=1)
        dot = marker("diamond", 1.9, INK, PAPER, 0.25)
        if not layer.features.attrs.get("credit"):
            return [single("marker", dot), names]
        return [graduated("rank", [(0, MINOR_RANK - 1, layer.title, [dot])]), names]
    line = {
        BORDER: [stroke("#ffffff99", 0.6), stroke(INK, 0.25, "2.5;0.8;0.6;0.8")],
        RIVER: [stroke(BLUE, 0.35)],
        OTHER: [stroke("#ffffff66", 0.5), stroke(GREY, 0.2)],
    }[kind]
    is_area = "Polygon" in layer.geometry_type
    look = [single("fill" if is_area else "line", *line)]
    if (layer.features["name"] != "").any():
        colour = "#1c5f8f" if kind == RIVER else GREY
        names = text_style(7.5, colour, 0.6, fieldName="name", fontItalic=kind == RIVER)
        placement = LabelPlacement.AROUND_POINT if is_area else LabelPlacement.ALONG_LINE
        look.append(labels(names, placement, 3, distance=0.5))
    return look
