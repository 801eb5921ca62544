"""Prints one of a project's layouts. It runs in QGIS's own Python, called by pictures.py.

Usage: qgis_picture.py PROJECT LAYOUT PICTURE
"""

import sys

from qgis import core


def print_layout(path: str, name: str, picture: str) -> None:
    project = core.QgsProject.instance()
    if not project.read(path):
        sys.exit(project.error())
    layout = project.layoutManager().layoutByName(name)
    core.QgsLayoutExporter(layout).renderPageToImage(0, dpi=110).save(picture)
    project.clear()


if __name__ == "__main__":
    application = core.QgsApplication([], False)
    application.initQgis()
    print_layout(*sys.argv[1:])
    application.exitQgis()
