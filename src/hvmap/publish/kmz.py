"""maps.kmz, for Google Earth: one map at a time with its legend and contours, and the stations."""

import html
import io
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
import shapely
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from PIL import Image
from pyproj import Transformer

from hvmap.grids.geometry import Bounds, Grid
from hvmap.grids.projection import WGS84, project
from hvmap.publish.figures import figure_bytes, literal
from hvmap.publish.markup import document, tag, tags
from hvmap.publish.product import Product
from hvmap.publish.provenance import provenance
from hvmap.publish.styles import Style
from hvmap.publish.vectors import VectorKind, VectorLayer, vector_layers
from hvmap.type_aliases import Integers

# Google Earth shrinks a picture that is larger than 2,048 pixels.
LEAST_PIXELS, MOST_PIXELS = 500, 2000
DOT_PIXELS = 32
MOST_BUILDINGS = 5000


def write_kmz(product: Product, folder: Path) -> None:
    """The maps, their legends and the vector layers, as one file for Google Earth."""
    box, rows, columns = _overlay_cells(product.maps_grid)
    layers = {layer.name: layer for layer in vector_layers(product)}
    pictures, maps = {"dot.png": _dot()}, []
    for number, (name, style) in enumerate(product.styles.items()):
        values = np.where(rows >= 0, product.maps[name].to_numpy()[rows, columns], np.nan)
        pictures[f"{name}.png"] = _png(style.colormap(style.shares(values), bytes=True))
        pictures[f"{name}_legend.png"] = _legend(style)
        maps.append(_map(style, box, layers.get(f"contours_{name}"), shown=number == 0))
    facts = provenance(product.summary)
    if product.maps_grid.cell_m > product.grid.cell_m:
        facts["cells"] = f"{product.maps_grid.cell_m:g} m, coarser than those of the GeoTIFFs"
    measured = (VectorKind.STATIONS, VectorKind.BOREHOLES)
    outlined = (VectorKind.BOUNDARY, VectorKind.EDGE, VectorKind.DISTRICTS)
    points = [layer for layer in layers.values() if layer.role in measured and len(layer.located)]
    content = (
        *tags(name=product.title, open=1),
        tag("Snippet", maxLines=0),
        tag("description", _table(facts)),
        tag("Style", tag("LineStyle", *tags(color="ccffffff", width=1.2)), id="contour"),
        tag("Style", tag("LineStyle", *tags(color="ff4d4d4d", width=2)), id="outline"),
        tag("Style", tag("ListStyle", tag("listItemType", "radioFolder")), id="one"),
        *(_measurements(layer, product) for layer in points),
        *(_outline(layer) for layer in layers.values() if layer.role in outlined),
        _buildings(layers["buildings"]) if "buildings" in layers else None,
        tag("Folder", *tags(name="Maps", open=1, styleUrl="#one"), *maps),
    )
    kml = tag("kml", tag("Document", *content), xmlns="http://www.opengis.net/kml/2.2")
    with zipfile.ZipFile(folder / "maps.kmz", "w") as archive:
        for name, member in {"doc.kml": document(kml).encode(), **pictures}.items():
            archive.writestr(zipfile.ZipInfo(name), member, zipfile.ZIP_DEFLATED)


def _overlay_cells(grid: Grid) -> tuple[Bounds, Integers, Integers]:
    """A box in degrees, and the cell under each of its pixels. Across 180 degrees its east exceeds 180."""
    to_wgs84 = Transformer.from_crs(grid.crs, WGS84, always_xy=True)
    west, south, east, north = to_wgs84.transform_bounds(*grid.bounds)
    east += 360 * (east < west)
    width, height = np.clip([2 * grid.width, 2 * grid.height], LEAST_PIXELS, MOST_PIXELS)
    lon, lat = np.meshgrid(
        west + (np.arange(width) + 0.5) * (east - west) / width,
        north - (np.arange(height) + 0.5) * (north - south) / height,
    )
    rows, columns = grid.cell_of(project(np.column_stack([lon.ravel(), lat.ravel()]), WGS84, grid.crs))
    return (west, south, east, north), rows.reshape(lon.shape), columns.reshape(lon.shape)


def _dot() -> bytes:
    """White, for Google Earth to tint, in a dark rim."""
    radius = np.hypot(*np.meshgrid(*[np.linspace(-1, 1, DOT_PIXELS)] * 2))
    grey, alpha = (255 * np.clip((edge - radius) * DOT_PIXELS / 2, 0, 1) for edge in (0.75, 1))
    return _png(np.dstack([grey, grey, grey, alpha]).astype(np.uint8))


def _png(rgba: np.ndarray) -> bytes:
    buffer = io.BytesIO()
    Image.fromarray(rgba).save(buffer, "png", compress_level=3)
    return buffer.getvalue()


def _legend(style: Style) -> bytes:
    is_classed = bool(style.layer.classes)
    figure = Figure((3.2 if is_classed else 1.15, 3.2))
    axes = figure.add_axes((0.13 if is_classed else 0.36, 0.04, 0.06 if is_classed else 0.16, 0.92))
    colours = ScalarMappable(style.norm, style.colormap)
    bar = figure.colorbar(colours, cax=axes, extend="neither" if is_classed else "both")
    bar.set_ticks(style.ticks, labels=[literal(label) for label in style.tick_labels], fontsize=9)
    bar.minorticks_off()
    bar.set_label(literal(style.layer.with_unit()), fontsize=9)
    axes.yaxis.set_label_position("left")
    return figure_bytes(figure, dpi=100)


def _map(style: Style, box: Bounds, contours: VectorLayer | None, shown: bool) -> Element:
    name, (west, south, east, north) = style.layer.name, box
    corner = {"x": 0, "y": 1, "xunits": "fraction", "yunits": "fraction"}
    return tag(
        "Folder",
        *tags(name=style.layer.with_unit(), visibility=shown),
        tag("Snippet", maxLines=0),
        tag("description", _escaped(style.layer.description)),
        tag(
            "GroundOverlay",
            *tags(name="Map", visibility=shown, color="ccffffff"),
            _icon(f"{name}.png"),
            tag("LatLonBox", *tags(north=north, south=south, east=east, west=west)),
        ),
        tag(
            "ScreenOverlay",
            *tags(name="Legend", visibility=shown),
            _icon(f"{name}_legend.png"),
            tag("overlayXY", **corner),
            tag("screenXY", **corner),
        ),
        *(_contours(contours, style, shown) if contours else ()),
    )


def _contours(layer: VectorLayer, style: Style, shown: bool) -> Iterator[Element]:
    for level, lines in layer.features.to_crs(WGS84).groupby("level").geometry:
        name = f"{level:g} {style.layer.unit}".strip()
        yield tag(
            "Placemark", *tags(name=name, visibility=shown, styleUrl="#contour"), _lines(lines.to_numpy())
        )


def _outline(layer: VectorLayer) -> Element:
    parts = shapely.get_parts(layer.features.geometry.to_crs(WGS84).to_numpy())
    lines = shapely.get_rings(parts) if "Polygon" in layer.geometry_type else parts
    return tag("Placemark", *tags(name=layer.title, styleUrl="#outline"), _lines(lines))


def _lines(lines: np.ndarray) -> Element:
    parts = (tag("LineString", *tags(tessellate=1, coordinates=_coordinates(line))) for line in lines)
    return tag("MultiGeometry", *parts)


def _coordinates(shape: shapely.Geometry) -> str:
    return " ".join(f"{lon:.7f},{lat:.7f}" for lon, lat in shapely.get_coordinates(shape).tolist())


def _measurements(layer: VectorLayer, product: Product) -> Element:
    assert layer.style
    title = layer.style.layer.with_unit(f"{layer.title}: {layer.style.layer.name}")
    shown = layer.role is VectorKind.STATIONS or bool(product.settings.stations)
    return _points(replace(layer, title=title), "station", shown)


def _buildings(layer: VectorLayer) -> Element:
    rows = layer.features.nlargest(MOST_BUILDINGS, layer.field).dropna(subset=layer.field)
    centres = rows.set_geometry(shapely.points(rows[["lon", "lat"]].to_numpy()), crs=WGS84)
    title = f"Buildings: the {len(rows):,} likeliest to resonate"
    return _points(replace(layer, title=title, features=centres), "building", shown=False)


def _points(layer: VectorLayer, name_column: str, shown: bool) -> Element:
    """In the colours of the layer's style, or grey where they have no value."""
    assert layer.style
    rows = layer.located.to_crs(WGS84)
    colours = layer.style.colormap(layer.style.shares(rows[layer.field]))
    folder = tag("Folder", *tags(name=layer.title, visibility=shown))
    for record, rgba in zip(rows.to_dict("records"), colours, strict=True):
        point = record.pop("geometry")
        colour = to_hex(rgba) if rgba[3] else "#b0b0b0"
        folder.append(_placemark(str(record[name_column]), record, point, colour, shown))
    return folder


def _placemark(
    name: str, record: dict[str, object], point: shapely.Point, colour: str, shown: bool
) -> Element:
    facts = {key: str(value) for key, value in record.items() if not pd.isna(value) and value != ""}
    blue_green_red = colour[5:7] + colour[3:5] + colour[1:3]
    icon = tag(
        "IconStyle",
        *tags(color=f"ff{blue_green_red}", scale=0.6 if record.get("used") else 0.35),
        _icon("dot.png"),
    )
    # The usual balloon would read the station's name as HTML.
    balloon = tag("BalloonStyle", tag("text", "$[description]"))
    return tag(
        "Placemark",
        *tags(name=name, visibility=shown),
        tag("Snippet", maxLines=0),
        tag("description", _table(facts)),
        tag("Style", icon, tag("LabelStyle", tag("scale", 0.6)), balloon),
        tag("Point", tag("coordinates", _coordinates(point))),
    )


def _icon(picture: str) -> Element:
    return tag("Icon", tag("href", picture))


def _table(facts: dict[str, str]) -> str:
    rows = (
        f"<tr><th align='left'>{_escaped(name)}</th><td>{_escaped(text)}</td></tr>"
        for name, text in facts.items()
    )
    return f"<table>{''.join(rows)}</table>"


def _escaped(text: str) -> str:
    # Google Earth fills in $[name] and the like.
    return html.escape(text).replace("$", "&#36;")
