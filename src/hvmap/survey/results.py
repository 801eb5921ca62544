"""Reads the layers of a finished build at any points."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import rasterio
from rasterio.errors import RasterioError

from hvmap.errors import HvmapError
from hvmap.grids.geometry import TILE_CELLS, Grid
from hvmap.messages import option
from hvmap.runtime.summary import read_summary
from hvmap.type_aliases import Floats, Integers


@dataclass(frozen=True)
class Maps:
    """The grids in an output folder of `hvmap build`, opened for reading."""

    folder: Path
    summary: dict[str, Any]
    grid: Grid

    @classmethod
    def open(cls, folder: Path) -> Self:
        summary = read_summary(folder, "build")
        if not {"f0.tif", "model.nc"} & set(summary["files"]):
            raise HvmapError(
                f"{folder} holds no grids. Build it again with geotiff or netcdf among the "
                f"{option('outputs')}."
            )
        grid = Grid(*(summary["grid"][key] for key in ("crs", "west", "north", "cell_m", "width", "height")))
        return cls(folder, summary, grid)

    @property
    def layers(self) -> list[str]:
        return list(self.summary["layers"])

    def sample(self, xy: Floats, layers: Iterable[str] | None = None) -> dict[str, Floats]:
        """The value of the cell that holds each point of the map's CRS; NaN off the map."""
        rows, columns = self.grid.cell_of(xy)
        tile = np.where(rows < 0, -1, rows // TILE_CELLS * self.grid.width + columns // TILE_CELLS)
        groups = [np.flatnonzero(tile == number) for number in np.unique(tile[tile >= 0])]
        return {name: self._sample(name, rows, columns, groups) for name in layers or self.layers}

    def districts_at(self, xy: Floats) -> list[str]:
        """The names of the districts that hold each point; an empty list if the build kept no districts."""
        if not self.summary.get("districts") or "layers.gpkg" not in self.summary["files"]:
            return []
        import shapely

        from hvmap.survey.outlines import read_features

        districts = read_features(self.folder / "layers.gpkg", layer="districts")
        names: list[list[str]] = [[] for _ in xy]
        for point, district in districts.sindex.query(shapely.points(xy), "intersects", sort=True).T:
            names[point].append(districts["district"].iloc[district])
        return ["; ".join(found) for found in names]

    def read(self, name: str, rows: tuple[int, int], columns: tuple[int, int]) -> Floats:
        """The cells of a layer, each way from the first index up to the second. No file stays open."""
        with self._opened(name) as dataset:
            return dataset.read(1, window=(rows, columns))

    def _sample(self, name: str, rows: Integers, columns: Integers, groups: Sequence[Integers]) -> Floats:
        values = np.full(len(rows), np.nan, np.float32)
        with self._opened(name) as dataset:
            for group in groups:
                row, column = rows[group], columns[group]
                block = dataset.read(1, window=((row.min(), row.max() + 1), (column.min(), column.max() + 1)))
                values[group] = block[row - row.min(), column - column.min()]
        return values

    @contextmanager
    def _opened(self, name: str) -> Iterator[rasterio.DatasetReader]:
        is_geotiff = f"{name}.tif" in self.summary["files"]
        path = self.folder.resolve() / (f"{name}.tif" if is_geotiff else "model.nc")
        try:
            with rasterio.open(path if is_geotiff else f'NETCDF:"{path}":{name}') as dataset:
                yield dataset
        except RasterioError:
            raise HvmapError(
                f"{self.folder / path.name} is missing or damaged. Run `hvmap build` again."
            ) from None
