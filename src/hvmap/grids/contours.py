"""Contour lines of a grid."""

from collections.abc import Sequence

import contourpy
import geopandas as gpd
import numpy as np
import shapely
import xarray as xr


def contour_lines(layer: xr.DataArray, levels: Sequence[float], crs: str, cell_m: float) -> gpd.GeoDataFrame:
    """One row for each line, with its `level`. Specks smaller than a cell are left out."""
    rows = []
    if min(layer.shape) > 1:
        tracer = contourpy.contour_generator(layer.x, layer.y, np.ma.masked_invalid(layer.values))
        rows = [(level, shapely.LineString(line)) for level in levels for line in tracer.lines(level)]
    level = np.array([level for level, _ in rows], dtype=float)
    lines = np.array([line for _, line in rows], dtype=object)
    kept = shapely.length(lines) >= 2 * cell_m
    lines = shapely.simplify(lines[kept], cell_m / 20)
    return gpd.GeoDataFrame({"level": level[kept]}, geometry=lines, crs=crs)
