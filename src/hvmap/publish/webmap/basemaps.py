"""The online base maps that a reader can switch on. None is asked for anything until then."""

from dataclasses import dataclass

from hvmap.grids.geometry import Bounds
from hvmap.publish.webmap.frame import Frame


@dataclass(frozen=True)
class BaseMap:
    title: str
    url: str
    attribution: str
    """HTML."""
    deepest: int
    """The last zoom level that has tiles."""
    covers: Bounds = (-360, -90, 360, 90)


BASE_MAPS = (
    BaseMap(
        "OpenStreetMap",
        "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
        '&copy; <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors',
        19,
    ),
    BaseMap(
        "USGS Topo",
        "https://basemap.nationalmap.gov/arcgis/rest/services/USGSTopo/MapServer/tile/{z}/{y}/{x}",
        'Tiles courtesy of the <a href="https://usgs.gov/">U.S. Geological Survey</a>',
        16,
        covers=(-125, 24.5, -66.9, 49),
    ),
)


def base_maps_for(frame: Frame) -> list[BaseMap]:
    lon, lat = frame.middle
    return [
        base
        for base in BASE_MAPS
        if base.covers[0] <= lon <= base.covers[2] and base.covers[1] <= lat <= base.covers[3]
    ]
