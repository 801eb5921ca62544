"""Computes and writes the layers tile by tile, so that memory does not grow with the grid."""

from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
import xarray as xr

from hvmap.basin.mapper import FAR, Layers, Mapper
from hvmap.grids.geometry import Grid, Tile
from hvmap.layers import Layer
from hvmap.publish.geotiff import GeoTiffWriter, bounded_gdal_cache
from hvmap.publish.netcdf import NetCdfWriter
from hvmap.runtime.workers import Workers

# Contours, pages and figures are drawn from no more cells than a square this many across.
OVERVIEW_CELLS = 1000


@dataclass(frozen=True)
class TileMaker:
    mapper: Mapper
    grid: Grid
    area: shapely.Geometry | None

    def __call__(self, tile: Tile) -> Layers:
        x, y = np.meshgrid(self.grid.x[tile.columns], self.grid.y[tile.rows])
        inside = np.ones(x.shape, bool)
        if self.area is not None:
            # A copy for this tile: a prepared geometry must not be shared between threads.
            margin = self.grid.cell_m
            near = self.area.intersection(
                shapely.box(x.min() - margin, y.min() - margin, x.max() + margin, y.max() + margin)
            )
            shapely.prepare(near)
            inside = shapely.intersects_xy(near, x, y)
        layers = {}
        for name, values in self.mapper.layers(np.column_stack([x[inside], y[inside]])).items():
            layers[name] = np.full(x.shape, np.nan, np.float32)
            layers[name][inside] = values
        return layers


class _Overview:
    """Keeps the cell at the centre of each square of `stride` cells."""

    def __init__(self, grid: Grid, layers: Mapping[str, Layer]) -> None:
        self.units = {name: layer.unit for name, layer in layers.items()}
        self.stride = grid.stride_for(OVERVIEW_CELLS)
        self.grid = grid.thinned(self.stride)
        self.layers = {
            name: np.full((self.grid.height, self.grid.width), np.nan, np.float32) for name in (*layers, FAR)
        }

    def add(self, tile: Tile, layers: Layers) -> None:
        firsts = [(self.stride // 2 - span.start) % self.stride for span in tile]
        row, column = ((span.start + first) // self.stride for span, first in zip(tile, firsts, strict=True))
        for name, values in layers.items():
            kept = values[firsts[0] :: self.stride, firsts[1] :: self.stride]
            self.layers[name][row : row + kept.shape[0], column : column + kept.shape[1]] = kept

    def dataset(self) -> xr.Dataset:
        variables = {
            name: (("y", "x"), values, {"units": self.units.get(name, "")})
            for name, values in self.layers.items()
        }
        return xr.Dataset(variables, {"y": self.grid.y, "x": self.grid.x}, {"crs": self.grid.crs})


def write_rasters(
    maker: TileMaker, folder: Path, outputs: tuple[str, ...], tags: Mapping[str, str], workers: Workers
) -> tuple[xr.Dataset, Grid]:
    """Writes model.nc and the GeoTIFFs, and gives an overview of all layers with its grid."""
    grid, names = maker.grid, maker.mapper.mapped_layers()
    overview, tiles = _Overview(grid, names), grid.tiles()
    with bounded_gdal_cache(), ExitStack() as files:
        geotiffs = {
            name: files.enter_context(closing(GeoTiffWriter(folder / f"{name}.tif", grid, names[name], tags)))
            for name in (names if "geotiff" in outputs else ())
        }
        netcdf = None
        if "netcdf" in outputs:
            netcdf = files.enter_context(
                closing(NetCdfWriter(folder / "model.nc", grid, names.values(), tags))
            )
        for layers, tile in zip(workers.map(maker, tiles), tiles, strict=True):
            overview.add(tile, layers)
            for name, geotiff in geotiffs.items():
                geotiff.write(tile, layers[name])
            if netcdf:
                netcdf.write(tile, {name: layers[name] for name in names})
    with bounded_gdal_cache():
        for geotiff in geotiffs.values():
            geotiff.finish()
    return overview.dataset(), overview.grid
