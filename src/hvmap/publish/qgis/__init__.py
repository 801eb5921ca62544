"""QGIS projects and styles, written as XML without QGIS."""
