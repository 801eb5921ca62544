"""Choosing a map projection, and moving points into and out of it."""

from functools import lru_cache

import numpy as np
from pyproj import CRS, Proj, Transformer
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import LambertAzimuthalEqualAreaConversion
from pyproj.exceptions import CRSError

from hvmap.errors import HvmapError
from hvmap.messages import option
from hvmap.type_aliases import Floats

WGS84 = "EPSG:4326"
# Up to this far from a zone's meridian, UTM distorts distances by less than 0.3 %.
UTM_REACH_KM = 500


def parse_crs(text: str, setting: str) -> CRS:
    try:
        return CRS.from_user_input(text)
    except CRSError:
        raise HvmapError(
            f"{option(setting)} {text!r} is not a known CRS. Give a code such as EPSG:32616."
        ) from None


def is_metric(crs: CRS) -> bool:
    return crs.is_projected and all(axis.unit_conversion_factor == 1 for axis in crs.axis_info[:2])


@lru_cache(maxsize=16)
def is_geographic(crs: str) -> bool:
    return CRS(crs).is_geographic


def scale_error(crs: CRS, lon: float, lat: float) -> float:
    """By what share distances in this CRS are wrong at a place."""
    factors = Proj(crs).get_factors(lon, lat)
    return max(abs(factors.meridional_scale - 1), abs(factors.parallel_scale - 1))


@lru_cache(maxsize=16)
def _transformer(source: str, target: str) -> Transformer | None:
    return None if CRS(source).equals(target) else Transformer.from_crs(source, target, always_xy=True)


def project(xy: Floats, source: str, target: str) -> Floats:
    """Points as rows of (x, y) or (lon, lat). NaN where the target has no place for them."""
    transformer = _transformer(source, target)
    if transformer is None:
        return xy
    moved = np.column_stack(transformer.transform(*xy.T))
    return np.where(np.isfinite(moved), moved, np.nan)


def unwrap(lon: Floats) -> Floats:
    """Longitudes without a jump at 180 degrees among them."""
    middle = np.degrees(np.angle(np.exp(1j * np.radians(lon)).sum()))
    return (lon - middle + 180) % 360 - 180 + middle


def choose_crs(lonlat: Floats) -> CRS:
    """The UTM zone of the middle of the points or, if they spread too far, a projection centred on them."""
    lon, lat = unwrap(lonlat[:, 0]), lonlat[:, 1]
    middle_lon, middle_lat = (lon.min() + lon.max()) / 2, (lat.min() + lat.max()) / 2
    zone = int((middle_lon + 180) // 6)
    reach_km = np.abs(lon - (zone * 6 - 177)) * 111.3 * np.cos(np.radians(lat))
    if reach_km.max() <= UTM_REACH_KM and np.abs(lat).max() <= 80:
        return CRS.from_epsg((32601 if middle_lat >= 0 else 32701) + zone % 60)
    centre = (round(float(middle_lat), 1), round(float(middle_lon + 180) % 360 - 180, 1))
    name = "WGS 84 / Lambert azimuthal equal area at {:g}, {:g}".format(*centre)
    return ProjectedCRS(LambertAzimuthalEqualAreaConversion(*centre), name=name, geodetic_crs=CRS(WGS84))
