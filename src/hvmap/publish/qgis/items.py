"""The items of a print layout. Sizes are in millimetres, and fonts in points."""

from collections.abc import Iterable, Iterator, Sequence
from xml.etree.ElementTree import Element

from matplotlib.colors import to_rgb
from pyproj import CRS, Transformer

from hvmap.grids.geometry import Bounds
from hvmap.grids.projection import WGS84
from hvmap.publish.display import LAND_COLOUR
from hvmap.publish.markup import tag
from hvmap.publish.qgis.metadata import crs_element
from hvmap.publish.qgis.ramps import gradient
from hvmap.publish.qgis.symbols import (
    CLEAR,
    INK,
    PAPER,
    centre_mark,
    fill,
    gradient_fill,
    marker,
    options,
    stroke,
    symbol,
    text_style,
)
from hvmap.publish.qgis.tree import Entry
from hvmap.publish.styles import Style
from hvmap.rounding import round_size

Frame = tuple[float, float, float, float]
"""Left, top, width and height."""

MAP_ID, _LOCATOR_ID = (f"{{68766d61-7000-4000-8000-00000000000{number}}}" for number in (1, 2))
_PAGE_ITEM, _MAP_ITEM, _PICTURE_ITEM, _LABEL_ITEM, _LEGEND_ITEM, _SHAPE_ITEM = range(65638, 65644)
_SCALE_ITEM = 65646
LEFT, RIGHT, CENTRED = 1, 2, 4
_TOP, _MIDDLE = 32, 128
_MAP_OUTLINE = "#c1272d"


def page(frame: Frame) -> Element:
    paper = symbol("fill", fill(PAPER))
    return tag("PageCollection", paper, _item(_PAGE_ITEM, frame, paper, zValue=0))


def _item(kind: int, frame_mm: Frame, *children: Element, **attributes: object) -> Element:
    left, top, width, height = frame_mm
    place = {"position": f"{left},{top},mm", "size": f"{width},{height},mm", "referencePoint": 0}
    defaults = {"zValue": 2, "visibility": 1, "background": "false"}
    return tag("LayoutItem", tag("LayoutObject"), *children, type=kind, **place, **defaults | attributes)


def main_map(frame: Frame, crs: str, view: Bounds, layers: Sequence[Entry] | None) -> Element:
    """Without `layers`, it shows those that are ticked."""
    return _map(frame, view, layers, _graticule(crs, view), uuid=MAP_ID, id="Map")


def locator_map(frame: Frame, view: Bounds, layers: Sequence[Entry]) -> Element:
    """It outlines the main map, which a dot marks where that is too small to see."""
    look = symbol("fill", stroke(_MAP_OUTLINE, 0.35), centre_mark(marker("circle", 1.6, _MAP_OUTLINE, CLEAR)))
    outline = tag("ComposerMapOverview", look, name="Main map", uuid="outline", show=1, frameMap=MAP_ID)
    return _map(frame, view, layers, outline, uuid=_LOCATOR_ID, id="Locator")


def _map(frame: Frame, view: Bounds, layers: Sequence[Entry] | None, over: Element, **names: str) -> Element:
    return _item(
        _MAP_ITEM,
        frame,
        tag("Extent", **dict(zip(("xmin", "ymin", "xmax", "ymax"), view, strict=True))),
        tag("LayerSet", *(tag("Layer", entry.id, name=entry.title) for entry in layers or ())),
        over,
        _colour("BackgroundColor", LAND_COLOUR),
        background="true",
        zValue=1,
        frame="true",
        outlineWidthM="0.2,mm",
        keepLayerSet="false" if layers is None else "true",
        labelMargin="1,mm",
        **names,
    )


def _graticule(crs: str, view: Bounds) -> Element:
    west, south, east, north = Transformer.from_crs(crs, WGS84, always_xy=True).transform_bounds(*view)
    steps = [round_size(span / 4, (1, 2, 5, 10)) for span in ((east - west) % 360 or 360, north - south)]
    decimals = len(f"{min(steps):.8f}".rstrip("0").partition(".")[2])
    latitudes, longitudes, none, outside, upright, ticks, with_suffix = 1, 2, 3, 1, 1, 3, 3
    return tag(
        "ComposerMapGrid",
        *crs_element("crs", CRS(WGS84).to_wkt()),
        tag("lineStyle", symbol("line", stroke("#00000026", 0.1))),
        text_style(7.5),
        name="Graticule",
        uuid="graticule",
        show=True,
        intervalX=steps[0],
        intervalY=steps[1],
        gridFrameStyle=ticks,
        gridFrameWidth=1,
        gridFramePenThickness=0.2,
        showAnnotation=True,
        annotationFormat=with_suffix,
        annotationPrecision=decimals,
        frameAnnotationDistance=0.8,
        leftAnnotationDirection=upright,
        **{f"{side}AnnotationPosition": outside for side in ("left", "bottom")},
        **{
            f"{side}{part}": shown
            for side, shown in (("left", latitudes), ("bottom", longitudes), ("right", none), ("top", none))
            for part in ("AnnotationDisplay", "FrameDivisions")
        },
    )


def label(text: str, frame: Frame, size: float, bold: bool = False, align: int = LEFT) -> Element:
    parts = _font("LabelFont", size, bold), _colour("FontColor", INK)
    look = {"halign": align, "valign": _TOP, "marginX": 0, "marginY": 0}
    return _item(_LABEL_ITEM, frame, *parts, labelText=_literal(text), htmlState=0, **look)


def band(text: str, frame: Frame, size: float, colour: str) -> Element:
    """White words on a colour."""
    parts = (
        _font("LabelFont", size, bold=True),
        _colour("FontColor", PAPER),
        _colour("BackgroundColor", colour),
    )
    look = {"halign": CENTRED, "valign": _MIDDLE, "background": "true"}
    return _item(_LABEL_ITEM, frame, *parts, labelText=_literal(text), htmlState=0, **look)


def colour_bar(style: Style, frame: Frame, passed: tuple[bool, bool]) -> Iterator[Element]:
    """Drawn, for QGIS's own is linear and labels only its ends. `passed` are the ends that cells pass."""
    left, top, width, height = frame
    colours = symbol("fill", gradient_fill(gradient(style)), stroke(INK, 0.15))
    yield _item(_SHAPE_ITEM, frame, colours, id="Colour bar", shapeType=1)
    texts = [f"{tick:g}".replace("-", "−") for tick in style.bar_ticks]
    texts[0], texts[-1] = "≤" * passed[0] + texts[0], "≥" * passed[1] + texts[-1]
    for text, x in zip(texts, left + width * style.shares(style.bar_ticks), strict=True):
        yield _item(_SHAPE_ITEM, (x - 0.08, top + height, 0.16, 1), symbol("fill", fill(INK)), shapeType=1)
        yield label(text, (x - 8, top + height + 1.2, 16, 4), 7, align=CENTRED)


def _colour(name: str, colour: str) -> Element:
    red, green, blue = (round(255 * share) for share in to_rgb(colour))
    return tag(name, red=red, green=green, blue=blue, alpha=255)


def north_arrow(frame: Frame) -> Element:
    """QGIS's own, turned to true north."""
    arrow, true_north, svg = ":/images/north_arrows/layout_default_north_arrow.svg", 1, 0
    return _item(_PICTURE_ITEM, frame, id="North", file=arrow, mode=svg, mapUuid=MAP_ID, northMode=true_north)


def _literal(text: str) -> str:
    """QGIS would run what stands between [% and %], and fill in $CURRENT_DATE."""
    return text.replace("[%", "[% '[' || '%' %]").replace("$CURRENT", "[% '$' %]CURRENT")


def _font(name: str, size: float, bold: bool = False) -> Element:
    return tag(name, description=f"Sans Serif,{size},-1,5,{75 if bold else 50},0,0,0,0,0", style="")


def legend(frame: Frame, layers: Iterable[Entry]) -> Element:
    """Of those layers that draw something on the main map."""
    styles = (
        tag("style", _font("styleFont", size, bold), name=name, marginTop=above, marginLeft=left)
        for name, size, bold, above, left in (
            ("subgroup", 8, True, 3, 0),
            ("symbol", 7, False, 0.5, 0),
            ("symbolLabel", 7, False, 0.4, 2),
        )
    )
    entries = sorted(
        (entry for entry in layers if entry.has_symbol),
        key=lambda entry: (entry.geometry_type is not None, len(entry.look[0].findall(".//range")) < 2),
    )
    return _item(
        _LEGEND_ITEM,
        frame,
        tag("styles", *styles),
        tag("layer-tree-group", *map(_legend_entry, entries)),
        id="Legend",
        map_uuid=MAP_ID,
        legendFilterByMap=True,
        resizeToContents=True,
        symbolWidth=6,
        symbolHeight=3,
        rasterBorder=False,
        boxSpace=1,
    )


def _legend_entry(entry: Entry) -> Element:
    # A raster's legend begins with a line about its band, which is of no use in print.
    colours = entry.look[0].findall(".//item") + entry.look[0].findall(".//paletteEntry")
    changes = {"legend/node-order": ",".join(str(n + 1) for n in range(len(colours)))} if colours else {}
    if len(entry.look[0].findall(".//range")) == 1:
        # The layer's only class has the layer's name, so a title would repeat it.
        changes["legend/title-style"] = "hidden"
    if _literal(entry.title) != entry.title:
        changes["legend/title-label"] = _literal(entry.title)
    properties = tag("customproperties", options(**changes))
    return tag("layer-tree-layer", properties, id=entry.id, name=entry.title, checked="Qt::Checked")


def numeric_scale(frame: Frame) -> Element:
    whole = tag("numericFormat", options(decimals=0, show_thousand_separator="true"), id="basic")
    look = {"style": "Numeric", "boxContentSpace": 0}
    return _item(_SCALE_ITEM, frame, text_style(8), whole, id="Numeric scale", mapUuid=MAP_ID, **look)


def scale_bar(frame: Frame, metres_per_mm: float) -> Element:
    segment_m = round_size(metres_per_mm * frame[2] / 3, (1, 2, 5, 10))
    unit, unit_m = ("km", 1000) if segment_m >= 1000 else ("m", 1)
    return _item(
        _SCALE_ITEM,
        frame,
        text_style(7.5),
        id="Scale",
        mapUuid=MAP_ID,
        style="Single Box",
        unitType="meters",
        unitLabel=unit,
        numMapUnitsPerScaleBarUnit=unit_m,
        numUnitsPerSegment=segment_m,
        numSegments=2,
        numSegmentsLeft=0,
        height=1.5,
        labelBarSpace=1,
        outlineWidth=0.2,
    )
