"""The XML of QGIS's symbols and labels. Sizes are in millimetres, and fonts in points."""

from enum import IntEnum
from xml.etree.ElementTree import Element

from matplotlib.colors import to_rgba

from hvmap.publish.markup import tag

# The oldest QGIS that the files are tested with. Newer ones read it; without it QGIS warns of an old file.
VERSION = "3.22.0"
INK, PAPER, CLEAR = "#1a1a1a", "#ffffff", "#00000000"
REPEAT_MM, SHORTEST_LABELLED_MM = 150, 18


class LabelPlacement(IntEnum):
    AROUND_POINT = 0
    ALONG_LINE = 2
    BESIDE_POINT = 6


def rgba(colour: str) -> str:
    return ",".join(str(round(255 * share)) for share in to_rgba(colour))


def options(**values: object) -> Element:
    items = (tag("Option", name=name, type="QString", value=value) for name, value in values.items())
    return tag("Option", *items, type="Map")


def _part(kind: str, *children: Element, **values: object) -> Element:
    return tag("layer", options(**values), *children, **{"class": kind})


def marker(
    shape: str, size: float, fill: str, rim: str, rim_width: float = 0.2, degrees: float = 0
) -> Element:
    return _part(
        "SimpleMarker",
        name=shape,
        size=size,
        angle=degrees,
        color=rgba(fill),
        outline_color=rgba(rim),
        outline_width=rim_width,
    )


def stroke(colour: str, width: float, dashes: str = "") -> Element:
    return _part(
        "SimpleLine",
        line_color=rgba(colour),
        line_width=width,
        joinstyle="round",
        capstyle="flat",
        use_custom_dash=bool(dashes),
        customdash=dashes,
    )


def fill(colour: str) -> Element:
    return _part("SimpleFill", color=rgba(colour), outline_style="no")


def hatching(*strokes: Element) -> Element:
    return _part("LinePatternFill", symbol("line", *strokes, name="@0@0"), angle=135, distance=1.6)


def stipple(dot: Element) -> Element:
    return _part("PointPatternFill", symbol("marker", dot, name="@0@0"), distance_x=1.8, distance_y=1.8)


def centre_mark(mark: Element) -> Element:
    return _part("CentroidFill", symbol("marker", mark, name="@0@1"))


def gradient_fill(ramp: dict[str, str]) -> Element:
    """From left to right."""
    ends = {"reference_point1": "0,0.5", "reference_point2": "1,0.5"}
    return _part("GradientFill", **ramp, **ends, color_type=1, rampType="gradient", type=0, coordinate_mode=0)


def locked(part: Element) -> Element:
    """It keeps its colour when the user recolours the symbol."""
    part.set("locked", "1")
    return part


def symbol(kind: str, *parts: Element, name: str = "0") -> Element:
    """`kind` is marker, line or fill. The first part is drawn first."""
    return tag("symbol", *parts, type=kind, name=name, alpha=1, clip_to_extent=True)


def single(kind: str, *parts: Element) -> Element:
    return tag("renderer-v2", tag("symbols", symbol(kind, *parts)), type="singleSymbol")


def graduated(
    field: str, classes: list[tuple[float, float, str, list[Element]]], kind: str = "marker"
) -> Element:
    """Each class is its lower and upper bound, its label and its symbol's parts."""
    ranges = (
        tag("range", lower=lower, upper=upper, label=label, symbol=number, render="true")
        for number, (lower, upper, label, _) in enumerate(classes)
    )
    symbols = (symbol(kind, *parts, name=str(number)) for number, (*_, parts) in enumerate(classes))
    return tag(
        "renderer-v2",
        tag("ranges", *ranges),
        tag("symbols", *symbols),
        type="graduatedSymbol",
        attr=field,
        graduatedMethod="GraduatedColor",
    )


def text_style(size: float, colour: str = INK, halo: float = 0, **attributes: object) -> Element:
    """No font is named, so QGIS takes the system's own and never misses one."""
    buffer = tag(
        "text-buffer", bufferDraw=halo > 0, bufferSize=halo, bufferColor=rgba(PAPER), bufferOpacity=0.9
    )
    return tag(
        "text-style",
        buffer,
        fontSize=size,
        fontWeight=50,
        textColor=rgba(colour),
        allowHtml=False,
        **attributes,
    )


def labels(style: Element, placement: LabelPlacement, priority: int, distance: float = 0) -> Element:
    """`style` names the field. Of two labels that collide, that with the higher `priority` (0-10) stays."""
    return tag("labeling", _label_settings(style, placement, priority, distance), type="simple")


def labels_when_near(style: Element, priority: int, distance: float, scale: float) -> Element:
    """Of points, shown only at 1:`scale` or nearer. At any scale, other labels keep off the points."""
    names = _label_settings(style, LabelPlacement.BESIDE_POINT, priority, distance)
    obstacles = tag("settings", style, tag("rendering", drawLabels=False, obstacle=True, obstacleFactor=0.6))
    rules = (
        tag("rule", names, key="names", description="Names", scalemaxdenom=scale),
        tag("rule", obstacles, key="clear", description="Keep other labels off", scalemindenom=scale),
    )
    return tag("labeling", tag("rules", *rules, key="root"), type="rule-based")


def keeping_labels_off(priority: int) -> Element:
    """For polygons: no label of a lower priority may lie on them."""
    interior = 0
    rendering = tag(
        "rendering", drawLabels=False, obstacle=True, obstacleType=interior, obstacleFactor=priority / 5
    )
    return tag("labeling", tag("settings", text_style(1), rendering), type="simple")


def _label_settings(style: Element, placement: LabelPlacement, priority: int, distance: float) -> Element:
    on_line, above_line = 1, 2
    where = tag(
        "placement",
        placement=placement.value,
        placementFlags=above_line if distance else on_line,
        priority=priority,
        dist=distance,
        distUnits="MM",
        repeatDistance=REPEAT_MM,
        repeatDistanceUnits="MM",
    )
    rendering = tag(
        "rendering",
        drawLabels=True,
        obstacle=placement is LabelPlacement.BESIDE_POINT,
        minFeatureSize=SHORTEST_LABELLED_MM,
    )
    return tag(
        "settings", style, where, rendering, _staggered() if placement is LabelPlacement.ALONG_LINE else None
    )


def _staggered() -> Element:
    """Labels at the middles of neighbouring contours would run together into one number."""
    anchor = options(active="true", type=3, expression="0.1 + 0.8 * (($id * 0.618) % 1)")
    anchor.set("name", "LineAnchorPercent")
    return tag(
        "dd_properties", tag("Option", tag("Option", anchor, type="Map", name="properties"), type="Map")
    )
