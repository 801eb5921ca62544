"""Statistics of the maps within each district."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
import shapely

from hvmap.grids.geometry import Grid
from hvmap.layers import Layer
from hvmap.type_aliases import Booleans, Floats, Integers

PERCENTILES = {"p05": 5, "median": 50, "p95": 95}
Cells = tuple[Integers, Integers]
"""Rows and columns."""


def cells_within(shape: shapely.Geometry, grid: Grid) -> Cells:
    """The rows and columns of the cells centred in a shape. One that holds no centre takes its own cell."""
    west, south, east, north = shape.bounds
    rows = np.flatnonzero((grid.y >= south) & (grid.y <= north))
    columns = np.flatnonzero((grid.x >= west) & (grid.x <= east))
    down, across = np.nonzero(shapely.contains_xy(shape, grid.x[columns][None, :], grid.y[rows][:, None]))
    if len(down):
        return rows[down], columns[across]
    row, column = grid.cell_of(shapely.get_coordinates(shape.representative_point()))
    return row[row >= 0], column[row >= 0]


def district_statistics(
    shapes: np.ndarray,
    grid: Grid,
    maps: Mapping[Layer, Callable[[Cells], Floats]],
    mapped: Booleans,
    near: Booleans,
) -> pd.DataFrame:
    """A row for each shape. Percentiles and class shares are of what `maps` give for its cells."""
    table = []
    for shape in shapes:
        cells = cells_within(shape, grid)
        # A shape that leaves the grid has more area than cells.
        on_grid = shape.intersection(shapely.box(*grid.bounds)).area / shape.area
        row = {
            "area_km2": shape.area / 1e6,
            "mapped_percent": 100 * on_grid * np.nan_to_num(_mean(mapped[cells])),
            "near_data_percent": 100 * on_grid * np.nan_to_num(_mean(mapped[cells] & near[cells])),
        }
        for layer, sample in maps.items():
            row |= _layer_statistics(layer, sample(cells))
        table.append(row)
    return pd.DataFrame(table)


def _layer_statistics(layer: Layer, values: Floats) -> dict[str, float]:
    values = values[np.isfinite(values)].astype(float)
    if layer.classes and not layer.banded:
        return {f"{layer.name}_{code}_percent": 100 * _mean(values == code) for code, _, _ in layer.classes}
    found = np.percentile(values if len(values) else [np.nan], list(PERCENTILES.values()), method="nearest")
    return {f"{layer.name}_{name}": value for name, value in zip(PERCENTILES, found, strict=True)}


def _mean(flags: Booleans) -> float:
    return float(flags.mean()) if len(flags) else np.nan
