"""A layer's colour ramp in QGIS's terms: as a raster's colours, and as classes of points."""

import math
from itertools import pairwise
from xml.etree.ElementTree import Element

import numpy as np
from matplotlib.colors import to_hex
from numpy.typing import ArrayLike

from hvmap.layers import Layer
from hvmap.publish.markup import tag
from hvmap.publish.qgis.symbols import options, rgba
from hvmap.publish.styles import Style
from hvmap.rounding import round_levels
from hvmap.type_aliases import Floats

MOST_STOPS, MOST_CLASSES = 16, 9
# A round value this near an end of the ramp, as a share of it, would only repeat that end in the legend.
END_SHARE = 0.015


def raster_pipe(style: Style) -> Element:
    return tag("pipe", _classed(style.layer) if style.layer.classes else _pseudocolour(style))


def _colours(style: Style, shares: ArrayLike) -> list[str]:
    return [to_hex(colour) for colour in np.asarray(style.colormap(shares))]


def classes(style: Style, values: Floats) -> list[tuple[float, float, str, str]]:
    """Bounds, label and colour, in the map's colours. The outer classes reach to the last of the values."""
    if style.layer.classes:
        return [(float(code), float(code), label, colour) for code, label, colour in style.layer.classes]
    breaks = _round_values(style, MOST_CLASSES - 1) or [(style.low + style.high) / 2]
    names = [
        f"≤ {breaks[0]:g}",
        *(f"{lower:g} – {upper:g}" for lower, upper in pairwise(breaks)),
        f"> {breaks[-1]:g}",
    ]
    shares = np.array(style.norm([style.low, *breaks, style.high]))
    colours = _colours(style, (shares[1:] + shares[:-1]) / 2)
    bounds = [min(float(np.nanmin(values)), style.low), *breaks, max(float(np.nanmax(values)), style.high)]
    return [
        (lower, upper, _labelled(style, name), colour)
        for (lower, upper), name, colour in zip(pairwise(bounds), names, colours, strict=True)
    ]


def _round_values(style: Style, most: int) -> list[float]:
    values = round_levels(style.low, style.high, most, style.logarithmic)
    shares = np.asarray(style.norm(values) if values else [])
    return [value for value, share in zip(values, shares, strict=True) if END_SHARE < share < 1 - END_SHARE]


def _labelled(style: Style, text: str) -> str:
    return f"{text} {style.layer.unit}".strip()


def _pseudocolour(style: Style) -> Element:
    """QGIS's colour bar is linear and labels only its ends, so the legend lists round values instead."""
    between = _round_values(style, MOST_STOPS)
    stops = [
        (style.low, f"≤ {style.low:g}"),
        *((value, f"{value:g}") for value in between),
        (style.high, f"≥ {style.high:g}"),
    ]
    colours = _colours(style, style.norm([value for value, _ in stops]))
    items = (
        tag("item", value=value, color=colour, alpha=255, label=_labelled(style, text))
        for (value, text), colour in zip(stops, colours, strict=True)
    )
    shader = tag(
        "colorrampshader",
        # What QGIS draws from if the user classifies anew.
        tag("colorramp", options(**gradient(style)), type="gradient", name="[source]"),
        *items,
        tag("rampLegendSettings", useContinuousLegend=False, suffix=f" {style.layer.unit}".rstrip()),
        colorRampType="INTERPOLATED",
        classificationMode=1,
        clip=False,
        minimumValue=style.low,
        maximumValue=style.high,
    )
    return tag(
        "rasterrenderer",
        tag("minMaxOrigin", tag("limits", "None")),
        tag("rastershader", shader),
        type="singlebandpseudocolor",
        band=1,
        opacity=1,
        classificationMin=style.low,
        classificationMax=style.high,
    )


def gradient(style: Style) -> dict[str, str]:
    """The colour map, as the options of a QGIS colour ramp."""
    first, *middle, last = map(rgba, _colours(style, np.linspace(0, 1, MOST_STOPS + 1)))
    stops = ":".join(f"{number / (len(middle) + 1):g};{colour}" for number, colour in enumerate(middle, 1))
    return {"color1": first, "color2": last, "stops": stops}


def _classed(layer: Layer) -> Element:
    if not layer.banded:
        entries = (
            tag("paletteEntry", value=code, color=colour, alpha=255, label=label)
            for code, label, colour in layer.classes
        )
        return tag("rasterrenderer", tag("colorPalette", *entries), type="paletted", band=1, opacity=1)
    tops = [*(category.code - 0.5 for category in layer.classes[1:]), math.inf]
    items = (
        tag("item", value=top, color=colour, alpha=255, label=label)
        for top, (_, label, colour) in zip(tops, layer.classes, strict=True)
    )
    shader = tag("rastershader", tag("colorrampshader", *items, colorRampType="DISCRETE"))
    return tag("rasterrenderer", shader, type="singlebandpseudocolor", band=1, opacity=1)
