"""An A4 print layout. Its map and legend follow whichever layers are switched on."""

from xml.etree.ElementTree import Element

from pyproj import CRS, Transformer

from hvmap.grids.geometry import Bounds
from hvmap.grids.projection import WGS84
from hvmap.publish.markup import tag
from hvmap.publish.product import Product
from hvmap.publish.qgis.metadata import crs_element
from hvmap.publish.qgis.symbols import PAPER, fill, options, stroke, symbol, text_style
from hvmap.publish.qgis.tree import Entry, Group
from hvmap.rounding import round_size

Frame = tuple[float, float, float, float]
"""Left, top, width and height in millimetres."""

PAGE: Frame = (0, 0, 297, 210)
TITLE: Frame = (16, 6, 204, 11)
MAP: Frame = (16, 18, 204, 166)
LEGEND: Frame = (224, 17, 68, 188)
SCALE: Frame = (224, 7, 68, 9)
CREDITS: Frame = (16, 191, 204, 18)
_PAGE_ITEM, _MAP_ITEM, _LABEL_ITEM, _LEGEND_ITEM, _SCALE_ITEM = 65638, 65639, 65641, 65642, 65646
_MAP_ID = "{68766d61-7000-4000-8000-000000000001}"
_LEFT, _TOP = 1, 32


def print_layout(product: Product, tree: Group, view: Bounds) -> Element:
    view = _filling(view, MAP)
    context = dict.fromkeys(name for part in product.context.values() for name in _credits(part.attrs))
    credits = [
        product.summary["method"],
        *product.summary["sources"],
        *([f"Orientation: {', '.join(context)}."] if context else []),
        f"{_crs_name(CRS(product.grid.crs))}. Made with hvmap {product.summary['hvmap_version']}.",
    ]
    paper = symbol("fill", fill(PAPER))
    return tag(
        "Layout",
        tag("PageCollection", paper, _item(_PAGE_ITEM, PAGE, paper, zValue=0)),
        _map(product.grid.crs, view),
        _label(product.title, TITLE, _title_size(product.title)),
        _legend(tree),
        _scale_bar(view[2] - view[0]),
        _label(" ".join(credits), CREDITS, 6.5),
        name="A4 map",
        units="mm",
        printResolution=300,
        worldFileMap=_MAP_ID,
    )


def _title_size(title: str) -> float:
    """A long title shrinks, and in the end takes two lines."""
    return min(max(900 // max(len(title), 1), 10), 17)


def _crs_name(crs: CRS) -> str:
    return (
        crs.coordinate_operation.method_name
        if crs.name == "unknown" and crs.coordinate_operation
        else crs.name
    )


def _credits(attrs: dict[str, str]) -> list[str]:
    return attrs["credit"].split(", ") if attrs.get("credit") else []


def _filling(view: Bounds, frame: Frame) -> Bounds:
    west, south, east, north = view
    metres_per_mm = max((east - west) / frame[2], (north - south) / frame[3])
    x, y, half_width, half_height = (
        (west + east) / 2,
        (south + north) / 2,
        *(side * metres_per_mm / 2 for side in frame[2:]),
    )
    return x - half_width, y - half_height, x + half_width, y + half_height


def _item(kind: int, frame_mm: Frame, *children: Element, **attributes: object) -> Element:
    left, top, width, height = frame_mm
    place = {"position": f"{left},{top},mm", "size": f"{width},{height},mm", "referencePoint": 0}
    defaults = {"zValue": 2, "visibility": 1, "background": "false"}
    return tag("LayoutItem", tag("LayoutObject"), *children, type=kind, **place, **defaults | attributes)


def _map(crs: str, view: Bounds) -> Element:
    extent = tag("Extent", **dict(zip(("xmin", "ymin", "xmax", "ymax"), view, strict=True)))
    return _item(
        _MAP_ITEM,
        MAP,
        extent,
        _graticule(crs, view),
        uuid=_MAP_ID,
        id="Map",
        zValue=1,
        frame="true",
        outlineWidthM="0.2,mm",
        keepLayerSet="false",
        labelMargin="1,mm",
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


def _label(text: str, frame: Frame, size: float) -> Element:
    font = (_font("LabelFont", size), tag("FontColor", red=26, green=26, blue=26, alpha=255))
    return _item(_LABEL_ITEM, frame, *font, labelText=_literal(text), htmlState=0, halign=_LEFT, valign=_TOP)


def _literal(text: str) -> str:
    """QGIS would run what stands between [% and %], and fill in $CURRENT_DATE."""
    return text.replace("[%", "[% '[' || '%' %]").replace("$CURRENT", "[% '$' %]CURRENT")


def _font(name: str, size: float, bold: bool = False) -> Element:
    return tag(name, description=f"Sans Serif,{size},-1,5,{75 if bold else 50},0,0,0,0,0", style="")


def _legend(tree: Group) -> Element:
    styles = (
        tag("style", _font("styleFont", size, bold), name=name, marginTop=above, marginLeft=left)
        for name, size, bold, above, left in (
            ("subgroup", 8, True, 3, 0),
            ("symbol", 7, False, 0.5, 0),
            ("symbolLabel", 7, False, 0.4, 2),
        )
    )
    entries = sorted(
        (entry for entry in tree.entries() if entry.has_symbol),
        key=lambda entry: (entry.geometry_type is not None, entry.look[0].find("ranges") is None),
    )
    return _item(
        _LEGEND_ITEM,
        LEGEND,
        tag("styles", *styles),
        tag("layer-tree-group", *map(_legend_entry, entries)),
        id="Legend",
        map_uuid=_MAP_ID,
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
    if _literal(entry.title) != entry.title:
        changes["legend/title-label"] = _literal(entry.title)
    properties = tag("customproperties", options(**changes))
    return tag("layer-tree-layer", properties, id=entry.id, name=entry.title, checked="Qt::Checked")


def _scale_bar(width_m: float) -> Element:
    segment_m = round_size(width_m / 13, (1, 2, 5, 10))
    unit, unit_m = ("km", 1000) if segment_m >= 1000 else ("m", 1)
    return _item(
        _SCALE_ITEM,
        SCALE,
        text_style(7.5),
        id="Scale",
        mapUuid=_MAP_ID,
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
