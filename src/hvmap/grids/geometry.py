"""The projected, north-up grid of square cells that all layers share."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from hvmap.type_aliases import Floats, Integers

Bounds = tuple[float, float, float, float]
"""West, south, east, north."""

TILE_CELLS = 256


def mesh_points(x: Floats, y: Floats) -> Floats:
    """Every pair of an x and a y, row by row."""
    return np.column_stack([axis.ravel() for axis in np.meshgrid(x, y)])


class Tile(NamedTuple):
    rows: slice
    columns: slice


def tiles_of(height: int, width: int) -> list[Tile]:
    """Squares that cover so many rows and columns."""
    return [
        Tile(slice(row, min(row + TILE_CELLS, height)), slice(column, min(column + TILE_CELLS, width)))
        for row in range(0, height, TILE_CELLS)
        for column in range(0, width, TILE_CELLS)
    ]


@dataclass(frozen=True)
class Grid:
    crs: str
    """As WKT; its unit is the metre."""
    west: float
    north: float
    cell_m: float
    width: int
    height: int

    @classmethod
    def covering(cls, bounds: Bounds, crs: str, cell_m: float, origin: tuple[float, float] = (0, 0)) -> Self:
        """The least grid over the bounds whose cell edges lie whole cells from the origin."""
        west, south, east, north = ((np.array(bounds) - np.tile(origin, 2)) / cell_m).round(6).tolist()
        left, top = math.floor(west), math.ceil(north)
        width, height = max(math.ceil(east) - left, 1), max(top - math.floor(south), 1)
        return cls(crs, origin[0] + left * cell_m, origin[1] + top * cell_m, cell_m, width, height)

    @property
    def bounds(self) -> Bounds:
        return (
            self.west,
            self.north - self.height * self.cell_m,
            self.west + self.width * self.cell_m,
            self.north,
        )

    @property
    def transform(self) -> Any:
        from rasterio.transform import Affine

        return Affine(self.cell_m, 0, self.west, 0, -self.cell_m, self.north)

    @property
    def x(self) -> Floats:
        return self.west + (np.arange(self.width) + 0.5) * self.cell_m

    @property
    def y(self) -> Floats:
        return self.north - (np.arange(self.height) + 0.5) * self.cell_m

    def centres(self) -> Floats:
        """Of all cells, row by row."""
        return mesh_points(self.x, self.y)

    def tiles(self) -> list[Tile]:
        return tiles_of(self.height, self.width)

    def cell_of(self, xy: Floats) -> tuple[Integers, Integers]:
        """The row and column that hold each point; both -1 off the grid."""
        row, column = (
            np.floor((self.north - xy[:, 1]) / self.cell_m),
            np.floor((xy[:, 0] - self.west) / self.cell_m),
        )
        inside = (row >= 0) & (row < self.height) & (column >= 0) & (column < self.width)
        return np.where(inside, row, -1).astype(int), np.where(inside, column, -1).astype(int)

    def stride_for(self, most_cells_across: int) -> int:
        """Leaves no more cells than a square that many across; a strip may be four times as long.

        It is odd, so that each cell of the thinned grid has a cell of this one at its centre.
        """
        across = max(math.sqrt(self.width * self.height), max(self.width, self.height) / 4)
        return math.ceil(across / most_cells_across) | 1

    def thinned(self, stride: int) -> "Grid":
        width, height = math.ceil(self.width / stride), math.ceil(self.height / stride)
        return Grid(self.crs, self.west, self.north, self.cell_m * stride, width, height)
