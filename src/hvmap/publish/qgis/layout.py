"""The A4 print layouts: a finished one for each main map, and one that follows the ticked layers."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from hvmap.grids.geometry import Bounds
from hvmap.publish.display import context_credit
from hvmap.publish.markup import tag
from hvmap.publish.patches import patch_bounds
from hvmap.publish.product import Product
from hvmap.publish.provenance import issue_date
from hvmap.publish.qgis import items
from hvmap.publish.qgis.items import Frame
from hvmap.publish.qgis.locator import ASPECT, Locator
from hvmap.publish.qgis.tree import Entry, Group
from hvmap.publish.report.calibration import rests_on_law
from hvmap.publish.report.wording import label
from hvmap.publish.verdicts import stamp_for, verdicts
from hvmap.rounding import round_ends
from hvmap.survey.context import GEONAMES, NATURAL_EARTH

MAIN_MAPS = ("f0", "period", "thickness", "vs_avg", "vs_traveltime", "vs30", "site_class")
OWN_COLOURS = "A coloured point shows its own measurement, which the map weighs against its neighbours."
VIEW_MARGIN = 0.02
# The column beside the map.
SIDE, SIDE_WIDTH = 226, 62
PAGE: Frame = (0, 0, 297, 210)
TITLE: Frame = (16, 6, 262, 9)
SUBTITLE: Frame = (16, 14.5, 262, 6)
NORTH: Frame = (SIDE + SIDE_WIDTH - 7, 8, 7, 10)
MAP: Frame = (16, 26, 204, 156)
STAMP: Frame = (16, 20.5, 204, 5.5)
LOCATOR: Frame = (SIDE, 182 - SIDE_WIDTH * ASPECT, SIDE_WIDTH, SIDE_WIDTH * ASPECT)
SCALE_BAR: Frame = (15, 186.5, 56, 8)
NUMERIC_SCALE: Frame = (88, 190, 22, 4)
DATE: Frame = (120, 190, 100, 4)
CREDITS: Frame = (16, 196, 272, 12)


def print_layouts(product: Product, tree: Group, locator: Locator) -> Iterator[Element]:
    """Of the whole map, and of each patch of it."""
    views = {"": product.grid.bounds}
    views |= {f", patch {number}": box for number, box in enumerate(patch_bounds(product), 1)}
    drawn = {entry.name for entry in tree.entries()}
    for part, bounds in views.items():
        yield _layout(product, f"A4 map{part}", bounds, locator, None, _follower(product, tree))
        for name in filter(drawn.__contains__, MAIN_MAPS):
            layers = _layers_of(product, tree, name)
            title = product.styles[name].layer.title + part
            yield _layout(product, title, bounds, locator, layers, _finished(product, name, layers, part))


def _layout(
    product: Product,
    name: str,
    bounds: Bounds,
    locator: Locator,
    layers: list[Entry] | None,
    own: Iterator[Element],
) -> Element:
    view, metres_per_mm = _at_round_scale(bounds)
    return tag(
        "Layout",
        items.page(PAGE),
        items.main_map(MAP, product.grid.crs, view, layers),
        *own,
        items.scale_bar(SCALE_BAR, metres_per_mm),
        items.numeric_scale(NUMERIC_SCALE),
        items.label(f"The scale holds on A4. Made on {issue_date()}.", DATE, 8, align=items.RIGHT),
        items.north_arrow(NORTH),
        items.label(credits := _credits(product), CREDITS, 6 if len(credits) < 800 else 5),
        # A legend of all ticked layers needs the whole column.
        items.locator_map(LOCATOR, locator.view, locator.entries) if layers and locator.entries else None,
        name=name,
        units="mm",
        printResolution=300,
        worldFileMap=items.MAP_ID,
    )


def _follower(product: Product, tree: Group) -> Iterator[Element]:
    """Its legend and its map follow the ticked layers."""
    size = min(max(1100 // max(len(product.title), 1), 9), 17)
    yield items.label(product.title, (*TITLE[:3], 15), size, bold=True)
    yield items.legend((SIDE - 1, MAP[1] - 2, SIDE_WIDTH, 110), tree.entries())
    if stamp := stamp_for(product.summary, "f0"):
        yield items.band(stamp.text, STAMP, 9, stamp.colour)


def _finished(product: Product, name: str, layers: list[Entry], part: str) -> Iterator[Element]:
    style, top = product.styles[name], MAP[1]
    layer = style.layer
    # Name the scheme, because the same class letter means different ground in another.
    scheme = f": {product.summary['site_class']['title']}" if layer.classes else ""
    yield items.label(re.sub(r"\bVs\b", "shear-wave velocity", layer.title) + scheme, TITLE, 17, bold=True)
    yield items.label(label(product.title, 120) + part, SUBTITLE, 11)
    if stamp := stamp_for(product.summary, name):
        yield items.band(stamp.text, STAMP, 9, stamp.colour)
    if not layer.classes:
        values = product.maps[name].to_numpy()
        passed = bool(np.nanmin(values) < style.low), bool(np.nanmax(values) > style.high)
        yield items.label(layer.with_unit(), (SIDE, top, SIDE_WIDTH, 5), 8.5, bold=True)
        yield from items.colour_bar(style, (SIDE + 3, top + 6, SIDE_WIDTH - 6, 4.5), passed)
        top += 19
    coloured = [entry for entry in layers if entry.name.endswith(f"_by_{name}")]
    note = " ".join(filter(None, (layer.description, layer.advice, OWN_COLOURS * bool(coloured))))
    # In lines of about 44 letters.
    height = 3.1 * (len(note) // 44 + 1)
    yield items.label(note, (SIDE, top, SIDE_WIDTH, height + 3), 7)
    keyed = [entry for entry in layers if entry.geometry_type and entry not in coloured]
    keyed = [entry for entry in keyed if not entry.name.startswith("contours_")]
    yield items.legend((SIDE - 1, top + height + 1, SIDE_WIDTH, 60), keyed)


def _layers_of(product: Product, tree: Group, name: str) -> list[Entry]:
    """What the finished layout of a map shows, topmost first. Relief would shift its colours."""
    own = {f"stations_by_{name}", f"boreholes_by_{name}", f"contours_{name}"}
    own.add("site_classes_smooth" if name == "site_class" else name)
    own |= {"outside_range"} if rests_on_law(product, name) else set()
    shared = {
        entry.name
        for group in tree.children
        if isinstance(group, Group)
        and group.title in ("Measurements", "Microzonation", "Orientation", "Limits")
        for entry in group.entries()
        if entry.checked
    }
    return [entry for entry in tree.entries() if entry.name in own | shared]


def _at_round_scale(bounds: Bounds) -> tuple[Bounds, float]:
    """The view that fills the map's frame and holds the bounds, and its metres to a millimetre."""
    west, south, east, north = bounds
    least = (1 + 2 * VIEW_MARGIN) * max((east - west) / MAP[2], (north - south) / MAP[3])
    metres_per_mm = round_ends(least, least, logarithmic=True)[1]
    x, y = (west + east) / 2, (south + north) / 2
    half_width, half_height = (side * metres_per_mm / 2 for side in MAP[2:])
    return (x - half_width, y - half_height, x + half_width, y + half_height), metres_per_mm


def _credits(product: Product) -> str:
    summary, context = product.summary, context_credit(product, NATURAL_EARTH, GEONAMES)
    return " ".join(
        [
            summary["method"],
            *(judged["text"] for judged in verdicts(product.summary).values()),
            *summary["sources"],
            f"Orientation: {context}.",
            f"{summary['grid']['crs_name']}. Made with hvmap {summary['hvmap_version']}.",
        ]
    )
