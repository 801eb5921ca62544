"""Tells when longitudes and latitudes have changed places, or lost their signs."""

import numpy as np

from hvmap.messages import option
from hvmap.type_aliases import Booleans, Floats

Bounds = tuple[float, float, float, float]
"""West, south, east and north in WGS 84; west may exceed east across 180 degrees."""

# Latitudes beyond these are more likely to be longitudes in the wrong column.
_POLAR_LATITUDE, _AT_THE_POLE = 84.0, 89.0
_SLIVER = 15
"""A survey that is this many times as long as it is wide."""
_FAR_DEGREES = 10.0
_FAR_RADII = 15
_FAR_KM = 5.0
_KM_PER_DEGREE = 111.2


def is_valid(lon: Floats, lat: Floats) -> Booleans:
    return (abs(lat) <= 90) & (lon >= -180) & (lon <= 360)


def within(lon: Floats, lat: Floats, bounds: Bounds, margin: float = 2.0) -> Booleans:
    west, south, east, north = bounds
    width = east - west if east >= west else east - west + 360
    with np.errstate(invalid="ignore"):
        along = (lon - west + margin) % 360 <= width + 2 * margin
    return is_valid(lon, lat) & along & (lat >= south - margin) & (lat <= north + margin)


def are_swapped(lon: Floats, lat: Floats, near: Bounds | None) -> bool:
    """Does the table as a whole make sense only with its two columns exchanged?"""
    present = np.isfinite(lon) & np.isfinite(lat) & ((lon != 0) | (lat != 0))
    lon, lat = lon[present], lat[present]
    if not len(lon):
        return False
    if near is not None:
        as_given, exchanged = within(lon, lat, near).sum(), within(lat, lon, near).sum()
        if as_given or exchanged:
            return bool(exchanged > 2 * as_given and exchanged >= len(lon) / 4)
    is_impossible = abs(lat) > 90
    if is_valid(lat, lon).all() and is_impossible.sum() >= max(2, len(lat) / 5):
        return True
    is_polar = (abs(lat) > _POLAR_LATITUDE).mean() > 0.5
    return bool(
        is_valid(lat, lon).mean() > 0.5
        and (is_impossible.mean() > 0.5 or (is_polar and _is_sliver(lon, lat)))
    )


def _is_sliver(lon: Floats, lat: Floats) -> bool:
    """Near a pole a degree of longitude is short, so there a survey that is swapped shrinks to a line."""
    east, north = np.subtract(*np.percentile([lon, lat], [90, 10], axis=1))
    if not (east or north):
        return bool(abs(np.median(lat)) > _AT_THE_POLE)
    as_given = east * np.cos(np.radians(np.median(lat)))
    exchanged = north * np.cos(np.radians(np.median(lon)))
    return bool(as_given * _SLIVER < north and exchanged / _SLIVER < east < exchanged * _SLIVER**0.5)


def doubt(lon: Floats, lat: Floats, near: Bounds | None) -> str:
    """What to say of positions that are valid, but lie where they probably should not."""
    valid = is_valid(lon, lat)
    lon, lat = lon[valid], lat[valid]
    if not len(lon) or (near is not None and within(lon, lat, near).any()):
        return ""
    if near is not None and within(-lon, lat, near).any():
        return "miss the area, and would lie in it if their longitudes had the other sign. West is negative."
    if near is not None and within(lon, -lat, near).any():
        return "miss the area, and would lie in it if their latitudes had the other sign. South is negative."
    if (np.median(lat) < -65 or np.median(lat) > 72) and is_valid(lat, lon).all():
        return (
            "lie in the polar regions. If longitude and latitude have changed places, name them with "
            f"{option('columns', 'lon', 'HEADER', 'lat', 'HEADER')}."
        )
    return ""


def core_bounds(lon: Floats, lat: Floats) -> Bounds | None:
    """Where most of the points lie, if there are enough to tell and they lie together."""
    valid = is_valid(lon, lat)
    if valid.sum() < 4:
        return None
    west, east = np.percentile(lon[valid], [25, 75], method="nearest")
    south, north = np.percentile(lat[valid], [25, 75], method="nearest")
    reach = max(east - west, north - south)
    return (west - reach, south - reach, east + reach, north + reach) if reach < _FAR_DEGREES else None


def far_off_km(lon: Floats, lat: Floats) -> Floats:
    """For a few rows that lie far outside an otherwise compact survey, how far from its middle; else 0."""
    valid = is_valid(lon, lat)
    if valid.sum() < 8:
        return np.zeros(len(lon))
    east = (lon - lon[valid][0] + 180) % 360 - 180
    east, north = east - np.median(east[valid]), lat - np.median(lat[valid])
    km = _KM_PER_DEGREE * np.hypot(east * np.cos(np.radians(np.median(lat[valid]))), north)
    is_far = km > max(_FAR_RADII * np.percentile(km[valid], 75), _FAR_KM)
    return np.where(is_far & (is_far.sum() <= valid.sum() / 8), km, 0.0)


def strays(lon: Floats, lat: Floats) -> dict[str, Booleans]:
    """Rows far from all others that would lie among them but for one slip, by that slip."""
    core = core_bounds(lon, lat)
    if core is None:
        return {}
    far = ~within(lon, lat, core, _FAR_DEGREES)
    return {
        "longitude and latitude seem swapped": far & within(lat, lon, core),
        "the longitude seems to have the wrong sign": far & within(-lon, lat, core),
        "the latitude seems to have the wrong sign": far & within(lon, -lat, core),
    }
