"""A user's grid of lengths, in a file or in memory, sampled bilinearly at any points."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import rasterio
import shapely
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from hvmap.errors import HvmapError, warn
from hvmap.grids.geometry import Bounds
from hvmap.grids.projection import WGS84, is_geographic, project
from hvmap.survey.grid_axes import Lattice
from hvmap.survey.units import LENGTH
from hvmap.type_aliases import Booleans, Floats

if TYPE_CHECKING:
    import geopandas as gpd

# Points are read in squares of this many cells, so that memory does not depend on the raster's size.
READ_CELLS = 1024
PREVIEW_CELLS = 600
_PROBES_ACROSS = 100
MOST_CELLS_IN_MEMORY = 2_000_000
# Often written into voids without being declared.
NO_DATA_CODES = (-32768, -32767, -9999, -999, 9999, 32767)
# The no-data codes to look for in the stored integers of a raster that has a scale factor.
STORED_CODES = (-32768, -32767, -9999, 32767, 65535)


@dataclass(frozen=True)
class Raster:
    """One band of the user's grid, in a file or in memory, to be sampled at points."""

    path: Path
    """For messages: the file, or the name of the argument that held the array."""
    source: str
    """What GDAL opens: the path, or one variable of the file. Empty for an array."""
    band: int
    crs: str
    transform: tuple[float, ...]
    shape: tuple[int, int]
    unit: str
    """Of its values."""
    valid_m: tuple[float, float]
    """Values outside this range count as no data."""
    lattice: Lattice | None = field(default=None, compare=False)
    """Where a grid's own axes, and not GDAL, place the cells."""
    array: Floats | None = field(default=None, compare=False, repr=False)
    corner: tuple[int, int] | None = None
    """The first row and column of `array`, if that is an excerpt."""

    @property
    def metres_per_unit(self) -> float:
        return LENGTH[self.unit]

    def cell_m(self, crs: str, at_xy: Floats) -> float:
        """The size of its cells at a point of another CRS."""
        a, b, _, d, e, _ = self.transform
        middle = project(at_xy.reshape(1, 2), crs, self.crs)
        corner, *sides = project(middle + np.array([(0, 0), (a, d), (b, e)]), self.crs, crs)
        return float(np.sqrt(abs(np.linalg.det(np.array(sides) - corner))))

    def hull(self) -> shapely.Geometry:
        """Of its outline, in longitude and latitude."""
        return shapely.multipoints(lonlat_of(self)).convex_hull

    def outline(self) -> shapely.Polygon:
        """In its own CRS, with enough vertices to be reprojected."""
        a, b, c, d, e, f = self.transform
        box = shapely.box(0, 0, self.shape[1], self.shape[0]).segmentize(max(self.shape) / 50)
        return shapely.transform(box, lambda cells: cells @ np.array([[a, d], [b, e]]) + (c, f))

    def loaded_if_small(self) -> "Raster":
        """One that is sampled hundreds of times is better read once."""
        if self.array is not None or self.shape[0] * self.shape[1] > MOST_CELLS_IN_MEMORY:
            return self
        with self._open() as dataset:
            return replace(self, array=self._read_m(dataset) / self.metres_per_unit)

    def window_over(self, bounds: Bounds, crs: str) -> Window:
        """The cells that any point within bounds of another CRS is sampled from."""
        x, y = np.meshgrid(*np.linspace(bounds[:2], bounds[2:], _PROBES_ACROSS).T)
        with np.errstate(invalid="ignore"):
            cells = self._cells(np.column_stack([x.ravel(), y.ravel()]), crs)
        if not len(cells := cells[np.isfinite(cells).all(axis=1)]):
            return Window(0, 0, 0, 0)
        if is_geographic(self.crs) and self.transform[0] > 0:
            # Points just west of the raster were wrapped by 360 degrees: move them back.
            around = 360 / self.transform[0]
            cells[cells[:, 1] > (self.shape[1] + around) / 2, 1] -= around
        margin = 2 + 2 * np.ptp(cells, axis=0) / _PROBES_ACROSS
        ends = np.clip([cells.min(axis=0) - margin, cells.max(axis=0) + margin + 1], 0, self.shape)
        return Window.from_slices(*ends.astype(int).T.tolist())

    def excerpt(self, window: Window) -> "Raster":
        """Needs no file, and gives the same values within the window."""
        values: Floats = np.empty((0, 0))
        if window.width and window.height:
            with self._open() as dataset:
                values = replace(self, unit="m")._read_m(dataset, window)
        single = values.astype(np.float32)
        array = single if np.array_equal(single, values, equal_nan=True) else values
        return replace(self, source="", array=array, corner=(int(window.row_off), int(window.col_off)))

    def check_values(self, quantity: str) -> Floats:
        """Warn of impossible values in an even sample of the cells, and return the others."""
        shape = tuple(min(size, PREVIEW_CELLS) for size in self.shape)
        with self._open() as dataset:
            values = self._read_m(dataset, out_shape=shape)
        values = values[np.isfinite(values)]
        wrong = self._impossible(values)
        if wrong.any():
            warn(
                f"{self.path}: {wrong.mean():.1%} of the cells hold values that no {quantity} can have, "
                f"such as {values[wrong][0] / self.metres_per_unit:g}; they count as no data."
            )
        return values[~wrong]

    def _impossible(self, values_m: Floats) -> Booleans:
        is_code = np.isin(np.round(values_m / self.metres_per_unit, 6), NO_DATA_CODES)
        return is_code | (values_m < self.valid_m[0]) | (values_m > self.valid_m[1])

    def sample_m(self, xy: Floats, crs: str, nearest: bool = False) -> Floats:
        """NaN where the cell under a point has no data; next to such cells the others share their weight."""
        cells = np.floor(self._cells(xy, crs)) + 0.5 if nearest else self._cells(xy, crs)
        values, shape = np.full(len(xy), np.nan), self.shape
        if self.corner and self.array is not None:
            cells, shape = cells - self.corner, self.array.shape
        inside = np.flatnonzero(((cells >= 0) & (cells < shape)).all(axis=1))
        square = (cells[inside] // READ_CELLS).astype(int) @ (self.shape[1], 1)
        with self._open() as dataset:
            for rows in (inside[square == number] for number in np.unique(square)):
                values[rows] = self._bilinear(dataset, cells[rows], shape)
        return values

    def _cells(self, xy: Floats, crs: str) -> Floats:
        """Fractional row and column."""
        a, b, c, d, e, f = self.transform
        x, y = project(xy, crs, self.crs).T
        if is_geographic(self.crs):
            west = self.outline().bounds[0]
            x = (x - west) % 360 + west
        cells = np.column_stack([x - c, y - f]) @ np.linalg.inv([[b, e], [a, d]])
        if self.lattice:
            cells = self.lattice.true_cells(cells)
        # Rounding lets a point at a cell's centre return exactly that cell.
        return cells.round(7)

    def _bilinear(self, dataset: Any, cells: Floats, shape: tuple[int, ...]) -> Floats:
        first = np.floor(cells - 0.5).astype(int)
        start, stop = np.maximum(first.min(axis=0), 0), np.minimum(first.max(axis=0) + 2, shape)
        window = Window.from_slices(*zip(start.tolist(), stop.tolist(), strict=True))
        block = self._read_m(dataset, window)
        block[self._impossible(block)] = np.nan
        total, weights = np.zeros((2, len(cells)))
        for corner in ((0, 0), (0, 1), (1, 0), (1, 1)):
            value = block[*(np.clip(first + corner, start, stop - 1) - start).T]
            weight = (1 - np.abs(cells - 0.5 - first - corner)).prod(axis=1) * np.isfinite(value)
            total += weight * np.nan_to_num(value)
            weights += weight
        own = block[*(cells.astype(int) - start).T]
        return np.divide(total, weights, out=np.full(len(cells), np.nan), where=np.isfinite(own))

    @contextmanager
    def _open(self) -> Iterator[Any]:
        if self.array is not None:
            yield None
            return
        # Left alone, GDAL turns some NetCDF grids upside down, and their rows no longer match their axis.
        options = {"GDAL_NETCDF_BOTTOMUP": "NO"} if self.lattice else {}
        with rasterio.Env(**options), opened(self.source, self.path) as dataset:
            yield dataset

    def _read_m(
        self, dataset: Any, window: Window | None = None, out_shape: tuple[int, ...] | None = None
    ) -> Floats:
        if self.array is not None:
            steps = np.floor_divide(self.shape, out_shape or self.shape)
            part = window.toslices() if window else np.s_[:: steps[0], :: steps[1]]
            return self.array[part].astype(float) * self.metres_per_unit
        values = dataset.read(self.band, masked=True, window=window, out_shape=out_shape)
        values = values.astype(float).filled(np.nan)
        scale, offset = dataset.scales[self.band - 1], dataset.offsets[self.band - 1]
        return unpacked(values, scale, offset) * self.metres_per_unit


def lonlat_of(source: "Raster | gpd.GeoSeries | gpd.GeoDataFrame") -> Floats:
    """The vertices of shapes, or of a raster's outline."""
    if isinstance(source, Raster):
        lonlat = project(shapely.get_coordinates(source.outline()), source.crs, WGS84)
    else:
        lonlat = project(shapely.get_coordinates(source.geometry), source.crs.to_wkt(), WGS84)
    return lonlat[np.isfinite(lonlat).all(axis=1)]


def unpacked(stored: Floats, scale: float, offset: float) -> Floats:
    """A void keeps a code, by which it is known after the others have been scaled."""
    if (scale, offset) == (1, 0):
        return stored
    return np.where(np.isin(stored, STORED_CODES), NO_DATA_CODES[0], stored * scale + offset)


@contextmanager
def opened(source: str, path: Path) -> Iterator[Any]:
    """GDAL's dataset of `source`. Its errors become one message about `path`."""
    try:
        with (
            warnings.catch_warnings(category=NotGeoreferencedWarning, action="ignore"),
            rasterio.open(source) as dataset,
        ):
            yield dataset
    except RasterioError as error:
        cause = str(error.__cause__ or error).rstrip(".")
        raise HvmapError(
            f"{path} cannot be read as a raster: {cause}. Export it again as a GeoTIFF."
        ) from None
