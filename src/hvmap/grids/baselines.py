"""Plain interpolators for cross-validation to compare kriging with."""

import numpy as np
from scipy.spatial import KDTree

from hvmap.geostatistics.sites import Sites
from hvmap.type_aliases import Floats
from hvmap.uncertainty import Estimate

NEIGHBOURS = 12
MOST_SITES_IN_ONE_SPLINE, SPLINE_NEIGHBOURS = 1000, 50


def inverse_distance(sites: Sites, xy: Floats) -> Estimate:
    """Its std is its leave-one-out rms, the same everywhere."""
    tree, count = KDTree(sites.xy), min(NEIGHBOURS, len(sites.values) - 1)

    def estimate(points: Floats, skip: int) -> Floats:
        distance, index = tree.query(points, k=range(1 + skip, 1 + skip + count))
        return np.average(sites.values[index], axis=1, weights=1 / np.maximum(distance, 1e-6) ** 2)

    rms = np.sqrt(np.mean((estimate(sites.xy, skip=1) - sites.values) ** 2))
    return Estimate(estimate(xy, skip=0), np.full(len(xy), rms))


def thin_plate_spline(sites: Sites, xy: Floats) -> Estimate:
    """It states no error."""
    # Slow to import, and a map with a raster has no use for it.
    from scipy.interpolate import RBFInterpolator

    unknown = np.full(len(xy), np.nan)
    neighbours = None if len(sites.values) <= MOST_SITES_IN_ONE_SPLINE else SPLINE_NEIGHBOURS
    try:
        return Estimate(RBFInterpolator(sites.xy, sites.values, neighbors=neighbours)(xy), unknown)
    except (np.linalg.LinAlgError, ValueError):  # Too few sites, or all on one line.
        return Estimate(unknown, unknown)
