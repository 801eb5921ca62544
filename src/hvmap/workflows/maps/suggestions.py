"""Where new stations would cut the error of the map most."""

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr

from hvmap.basin.mapper import Mapper
from hvmap.grids.projection import WGS84, project
from hvmap.layers import Quality
from hvmap.type_aliases import Booleans, Floats

MOST_CANDIDATES = 900


def suggest_stations(mapper: Mapper, maps: xr.Dataset, count: int, wet: Booleans) -> gpd.GeoDataFrame:
    """`error_cut_percent` is the fall in the mean variance of ln f0 with this station and those before it."""
    # Outside the law's range the relative errors are largest, but a new station would cut little of them.
    usable = np.isin(maps["quality"].to_numpy(), [Quality.WITHIN_RANGE, Quality.FAR_FROM_DATA])
    usable &= np.isfinite(maps["f0"].to_numpy()) & ~wet
    step = max(int(np.ceil(np.sqrt(usable.sum() / MOST_CANDIDATES))), 1)
    rows, columns = (
        index * step + step // 2 for index in np.nonzero(usable[step // 2 :: step, step // 2 :: step])
    )
    xy = np.column_stack([maps["x"].to_numpy()[columns], maps["y"].to_numpy()[rows]])
    joint = mapper.model.joint
    chosen, cuts = (
        best_new_sites(*joint.error_covariance(xy), count) if joint and count and len(xy) else ([], [])
    )
    lon, lat = project(xy[chosen], mapper.crs, WGS84).round(6).T
    table = {
        "rank": np.arange(1, len(chosen) + 1),
        "lon": lon,
        "lat": lat,
        "error_cut_percent": np.round(100 * np.array(cuts), 1),
    }
    return gpd.GeoDataFrame(table, geometry=shapely.points(xy[chosen]), crs=mapper.crs)


def best_new_sites(covariance: Floats, noise_variance: Floats, count: int) -> tuple[list[int], list[float]]:
    """Pick candidates one at a time, each cutting the summed variance most, given those before it.

    Returns their indices, and the share of the error variance that is gone after each.
    """
    covariance, total = covariance.copy(), float(np.trace(covariance) + noise_variance.sum())
    chosen: list[int] = []
    gains: list[float] = []
    for _ in range(min(count, len(covariance))):
        variance = np.maximum(covariance.diagonal() + noise_variance, 1e-300)
        gain = np.vecdot(covariance, covariance) / variance
        gain[chosen] = -1
        best = int(np.argmax(gain))
        chosen.append(best)
        gains.append(float(gain[best]))
        covariance -= np.outer(covariance[best], covariance[best] / variance[best])
    return chosen, (np.cumsum(gains) / total).tolist()
