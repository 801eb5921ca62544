"""The QGIS plugin, which `hvmap qgis-plugin` packs.

It runs in QGIS's own Python, which may be as old as 3.8. It starts hvmap as a command, and never imports it.
"""


def classFactory(iface: object) -> object:
    from .provider import Plugin

    return Plugin()
