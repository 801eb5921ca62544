"""project.qgz, and the style file beside each GeoTIFF."""

import zipfile
from pathlib import Path
from xml.etree.ElementTree import Element

from hvmap.grids.geometry import Bounds
from hvmap.publish.markup import document, tag, tags
from hvmap.publish.product import Product
from hvmap.publish.provenance import provenance
from hvmap.publish.qgis.layout import print_layouts
from hvmap.publish.qgis.locator import Locator, write_locator
from hvmap.publish.qgis.looks import has_labels, qml
from hvmap.publish.qgis.metadata import crs_element, metadata_elements
from hvmap.publish.qgis.pictures import write_pictures
from hvmap.publish.qgis.ramps import raster_pipe
from hvmap.publish.qgis.symbols import VERSION
from hvmap.publish.qgis.tree import Entry, Group, layer_tree

VIEW_MARGIN = 0.04


def write_project(product: Product, folder: Path) -> None:
    """project.qgz for QGIS, with the files that it shows and a .qml style for each map."""
    for name, style in product.styles.items():
        (folder / f"{name}.qml").write_text(qml([raster_pipe(style)]), encoding="utf-8")
    tree = layer_tree(product, write_pictures(product, folder))
    project = _project(product, tree, write_locator(product, folder))
    with zipfile.ZipFile(folder / "project.qgz", "w") as archive:
        # A member without a date makes the same project the same file.
        archive.writestr(zipfile.ZipInfo("project.qgs"), document(project), zipfile.ZIP_DEFLATED)


def _project(product: Product, tree: Group, locator: Locator) -> Element:
    crs = product.grid.crs
    view = dict(zip(("xmin", "ymin", "xmax", "ymax"), _around(product.grid.bounds), strict=True))
    facts = provenance(product.summary) | {"description": product.summary["method"]}
    canvas = (tag("units", "meters"), tag("extent", *tags(**view)), crs_element("destinationsrs", crs))
    views = (tag(name, *crs_element(name, crs), **view) for name in ("DefaultViewExtent", "PresetFullExtent"))
    return tag(
        "qgis",
        tag("title", product.title),
        crs_element("projectCrs", crs),
        _node(tree),
        tag("mapcanvas", *canvas, name="theMapCanvas"),
        tag("projectlayers", *(_map_layer(entry, crs) for entry in (*tree.entries(), *locator.entries))),
        _properties(),
        tag("projectMetadata", *metadata_elements(product.title, facts)),
        tag("Layouts", *print_layouts(product, tree, locator)),
        tag("ProjectViewSettings", *views),
        version=VERSION,
        projectname=product.title,
    )


def _around(bounds: Bounds) -> Bounds:
    west, south, east, north = bounds
    margin = VIEW_MARGIN * max(east - west, north - south)
    return west - margin, south - margin, east + margin, north + margin


def _node(node: Entry | Group) -> Element:
    state = {
        "name": node.title,
        "checked": "Qt::Checked" if node.checked else "Qt::Unchecked",
        "expanded": node.expanded,
    }
    if isinstance(node, Entry):
        return tag("layer-tree-layer", id=node.id, source=node.source, providerKey=node.provider, **state)
    exclusive = {"mutually-exclusive": 1, "mutually-exclusive-child": 0} if node.one_at_a_time else {}
    return tag("layer-tree-group", *map(_node, node.children), **state, **exclusive)


def _map_layer(entry: Entry, crs: str) -> Element:
    return tag(
        "maplayer",
        *tags(
            id=entry.id, datasource=entry.source, layername=entry.title, abstract=entry.facts["description"]
        ),
        crs_element("srs", crs),
        tag("resourceMetadata", *metadata_elements(entry.title, entry.facts)),
        tag("provider", entry.provider),
        *entry.look,
        type="vector" if entry.geometry_type else "raster",
        wkbType=entry.geometry_type,
        labelsEnabled=has_labels(entry.look),
    )


def _properties() -> Element:
    return tag(
        "properties",
        # Without this QGIS ignores the project's CRS.
        tag("SpatialRefSys", tag("ProjectionsEnabled", 1, type="int")),
        # The newer engine, in which water keeps the labels of contours off.
        tag("PAL", tag("PlacementEngineVersion", 1, type="int")),
        tag("Paths", tag("Absolute", "false", type="bool")),
        tag(
            "Measurement",
            tag("DistanceUnits", "meters", type="QString"),
            tag("AreaUnits", "m2", type="QString"),
        ),
    )
