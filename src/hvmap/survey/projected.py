"""Positions in a coordinate system other than WGS 84."""

from functools import lru_cache

import numpy as np
import pyproj

from hvmap.errors import HvmapError, warn
from hvmap.messages import option
from hvmap.survey.orientation import Bounds, is_valid, within
from hvmap.survey.units import LENGTH
from hvmap.type_aliases import Floats


@lru_cache(maxsize=16)
def parse_crs(text: str, name: str) -> pyproj.CRS:
    try:
        crs = pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic):
        raise HvmapError(
            f"{name}: {text[:80]!r} is not a coordinate system that places points on the Earth. Give one "
            f"such as EPSG:32616 with {option('stations_crs')}."
        )
    return crs


def to_degrees(x: Floats, y: Floats, crs: pyproj.CRS) -> tuple[Floats, Floats]:
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x.tolist(), y.tolist())
    return np.array(lon), np.array(lat)


def in_crs_unit(values: Floats, unit: str, crs: pyproj.CRS) -> Floats:
    factor = LENGTH.get(unit, 0) / crs.axis_info[0].unit_conversion_factor
    # "ft" beside a system in US survey feet means those feet.
    return values if not factor or abs(factor - 1) < 1e-5 else values * factor


def unproject(
    x: Floats, y: Floats, crs: pyproj.CRS, near: Bounds | None, name: str, may_swap: bool
) -> tuple[Floats, Floats, bool]:
    """Longitudes and latitudes, and whether x and y had to be exchanged, as where X is the northing."""
    lon, lat = to_degrees(x, y, crs)
    area = crs.area_of_use.bounds if crs.area_of_use else None
    half = (np.isfinite(x) & np.isfinite(y)).sum() / 2
    for bounds in filter(None, (near, area)):
        if within(lon, lat, bounds, 3).sum() >= half:
            return lon, lat, False
        exchanged = to_degrees(y, x, crs)
        if may_swap and within(*exchanged, bounds, 3).sum() > half:
            return *exchanged, True
    if area and (valid := is_valid(lon, lat)).any():
        warn(
            f"{name}: the positions fall near longitude {np.median(lon[valid]):.1f}, latitude "
            f"{np.median(lat[valid]):.1f}, outside the area that {crs.name} is meant for. Check the "
            "coordinate system."
        )
    return lon, lat, False
