"""Calls the writer of each chosen output."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from hvmap.publish.csv_files import write_csv
from hvmap.publish.exports import write_geojson, write_geopackage, write_shapefiles
from hvmap.publish.openquake import write_site_model
from hvmap.publish.product import Product
from hvmap.publish.qgis.project import write_project
from hvmap.runtime.workers import Workers
from hvmap.workflows.maps.velocity import write_velocity


def publish(product: Product, folder: Path, workers: Workers) -> None:
    if "report" in product.settings.outputs:
        from hvmap.publish.report.page import write_report

        write_report(product, folder, workers, meanwhile=partial(_write_all_but_report, product, folder))
    else:
        _write_all_but_report(product, folder)


def _write_all_but_report(product: Product, folder: Path) -> None:
    write_csv(product.table(product.stations), folder / "stations.csv")
    if len(product.boreholes):
        write_csv(product.table(product.boreholes), folder / "boreholes.csv")
    for name, table in (("buildings", product.buildings), ("districts", product.districts)):
        if len(table):
            write_csv(table.drop(columns="geometry"), folder / f"{name}.csv")
    writers: dict[str, Callable[[Product, Path], None]] = {
        "gpkg": write_geopackage,
        "qgis": write_project,
        "geojson": write_geojson,
        "shapefile": write_shapefiles,
        "kmz": _write_kmz,
        "openquake": write_site_model,
        "velocity3d": write_velocity,
        "web": _write_web_map,
    }
    for output, write in writers.items():
        if output in product.settings.outputs:
            write(product, folder)


# folium and matplotlib's figures are slow to import, so they wait until they are wanted.
def _write_web_map(product: Product, folder: Path) -> None:
    from hvmap.publish.webmap.page import write_web_map

    write_web_map(product, folder)


def _write_kmz(product: Product, folder: Path) -> None:
    from hvmap.publish.kmz import write_kmz

    write_kmz(product, folder)
