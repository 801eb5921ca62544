"""What a stored model keeps of the user's rasters and polygons: the part that it can be asked about."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely

from hvmap.grids.geometry import Bounds, Grid
from hvmap.survey.covariates import Mosaic, Polygons
from hvmap.survey.rasters import Raster
from hvmap.type_aliases import Floats

# Of one input: 16 MB before compression, and a few tenths of a second.
MOST_CELLS = 4_000_000


@dataclass
class Cutter:
    """Keeps an input's own cells throughout `reach`, or else on the map alone, or else resamples it."""

    grid: Grid
    on_map: Bounds
    """Of the grid and the data."""
    reach: Bounds
    is_map_only: bool = False
    resampled: list[str] = field(default_factory=list)

    def __call__(self, value: Any) -> Any:
        crs = self.grid.crs
        if isinstance(value, Polygons):
            near = np.sort(value.shapes.sindex.query(shapely.box(*self.reach)))
            return replace(value, shapes=value.shapes.iloc[near], values=value.values[near])
        if isinstance(value, Mosaic):
            return replace(value, tiles=self._kept(value.tiles, value.sample))
        if isinstance(value, Raster):
            return self._kept((value,), lambda xy: value.sample_m(xy, crs))[0]
        return value

    def _kept(self, tiles: tuple[Raster, ...], sample_m: Callable[[Floats], Floats]) -> tuple[Raster, ...]:
        if all(tile.corner for tile in tiles):
            return tiles
        for bounds in (self.reach, self.on_map):
            windows = [tile.window_over(bounds, self.grid.crs) for tile in tiles]
            if sum(window.width * window.height for window in windows) <= MOST_CELLS:
                return tuple(tile.excerpt(window) for tile, window in zip(tiles, windows, strict=True))
            self.is_map_only = True
        self.resampled.append(tiles[0].path.name)
        # At the middles of the map's own cells, so that those keep their values.
        grid = Grid.covering(self.on_map, self.grid.crs, self.grid.cell_m, (self.grid.west, self.grid.north))
        grid = grid.thinned(grid.stride_for(math.isqrt(MOST_CELLS)))
        values_m = sample_m(grid.centres())
        shape, transform = (grid.height, grid.width), tuple(grid.transform)[:6]
        placed = replace(tiles[0], crs=grid.crs, transform=transform, shape=shape, lattice=None, unit="m")
        return (replace(placed, source="", array=values_m.reshape(shape).astype(np.float32), corner=(0, 0)),)
