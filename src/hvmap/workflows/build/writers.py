"""Calls the writer of each chosen output."""

import importlib
import importlib.util
from pathlib import Path

from hvmap.publish.product import Product
from hvmap.publish.tables import write_csv
from hvmap.runtime.workers import Workers

# Each is `function(product, folder)`, imported only when its output is chosen.
WRITERS = {
    "gpkg": ("hvmap.publish.geopackage", "write_geopackage"),
    "qgis": ("hvmap.publish.qgis.project", "write_project"),
    "geojson": ("hvmap.publish.exports", "write_geojson"),
    "shapefile": ("hvmap.publish.exports", "write_shapefiles"),
    "kmz": ("hvmap.publish.kmz", "write_kmz"),
    "velocity3d": ("hvmap.workflows.build.velocity", "write_velocity"),
    "web": ("hvmap.publish.webmap.page", "write_web_map"),
    "report": ("hvmap.publish.report.page", "write_report"),
}


def publish(product: Product, folder: Path, workers: Workers) -> None:
    write_csv(product.table(product.stations), folder / "stations.csv")
    if len(product.boreholes):
        write_csv(product.table(product.boreholes), folder / "boreholes.csv")
    for output, (module, function) in WRITERS.items():
        source = Path(__file__).parents[3] / (module.replace(".", "/") + ".py")
        if output in product.settings.outputs and source.exists():
            write = getattr(importlib.import_module(module), function)
            write(*(product, folder, workers)[: write.__code__.co_argcount])
