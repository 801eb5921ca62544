"""Users' rasters, NetCDF grids and DataArrays of lengths, sampled bilinearly at any points."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import rasterio
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from hvmap.errors import HvmapError, name_some, warn
from hvmap.grids.geometry import Bounds
from hvmap.grids.projection import WGS84, is_geographic, project
from hvmap.messages import option
from hvmap.survey.grid_axes import Axis, Lattice, array_axes, lattice_of, netcdf_axes
from hvmap.survey.parsing.cells import is_missing
from hvmap.survey.parsing.gis_path import zipped_paths
from hvmap.survey.parsing.headers import parse_header
from hvmap.survey.units import LENGTH
from hvmap.type_aliases import Booleans, Floats

if TYPE_CHECKING:
    import geopandas as gpd
    import xarray as xr

RasterSource: TypeAlias = "str | PathLike[str] | xr.DataArray"

RASTER_SUFFIXES = {".tif", ".tiff", ".nc", ".nc4", ".grd", ".asc", ".img", ".vrt", ".bil", ".flt"}
TILE_SUFFIXES = RASTER_SUFFIXES | {".hgt", ".dem", ".dt1", ".dt2", ".jp2", ".xyz"}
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
        block = self._read_m(
            dataset, window=Window.from_slices(*zip(start.tolist(), stop.tolist(), strict=True))
        )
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
        with rasterio.Env(**options), _opened(self.source, self.path) as dataset:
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
        return (
            _unpacked(values, dataset.scales[self.band - 1], dataset.offsets[self.band - 1])
            * self.metres_per_unit
        )


def lonlat_of(source: "Raster | gpd.GeoSeries | gpd.GeoDataFrame") -> Floats:
    """The vertices of shapes, or of a raster's outline."""
    if isinstance(source, Raster):
        lonlat = project(shapely.get_coordinates(source.outline()), source.crs, WGS84)
    else:
        lonlat = project(shapely.get_coordinates(source.geometry), source.crs.to_wkt(), WGS84)
    return lonlat[np.isfinite(lonlat).all(axis=1)]


def _unpacked(stored: Floats, scale: float, offset: float) -> Floats:
    """A void keeps a code, by which it is known after the others have been scaled."""
    if (scale, offset) == (1, 0):
        return stored
    return np.where(np.isin(stored, STORED_CODES), NO_DATA_CODES[0], stored * scale + offset)


@contextmanager
def _opened(source: str, path: Path) -> Iterator[Any]:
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


def is_raster(path: Path) -> bool:
    if zipped_paths(path, TILE_SUFFIXES):
        return True
    try:
        with _opened(str(path.resolve()), path) as dataset:
            return bool(dataset.count or dataset.subdatasets)
    except HvmapError:
        return False


def is_picture(path: Path, member: str | None) -> bool:
    """Has it colours, or only 256 levels, like a mask or a hillshade?"""
    with _opened(
        zipped_paths(path, TILE_SUFFIXES)[member] if member else str(path.resolve()), path
    ) as dataset:
        return dataset.count > 2 or (dataset.dtypes[:1] in (("uint8",), ("int8",)) and dataset.scales[0] == 1)


def open_raster(
    source: RasterSource,
    valid_m: tuple[float, float],
    *,
    layer: str | None = None,
    crs: CRS | None = None,
    unit: str | None = None,
    setting: str | None = None,
    unit_setting: str = "thickness_unit",
    name: str = "the raster",
    member: str | None = None,
) -> Raster:
    """A file, or a DataArray that messages call `name`.

    `layer`, `crs` and `unit` settle what it leaves open; the settings of the first two, if any, start with
    `setting`. `member` is the file within a zip archive, if that holds several.
    """
    if not isinstance(source, str | PathLike):
        return _from_array(source, valid_m, layer, crs, unit, setting, unit_setting, Path(name))
    path = Path(source)
    if not path.exists():
        raise HvmapError(f"{path} does not exist. Check the path.")
    zipped = zipped_paths(path, TILE_SUFFIXES)
    if len(zipped) > 1 and not member:
        raise HvmapError(f"{path} holds the rasters {name_some(zipped)}. Unpack it, and name the right one.")
    member = member or next(iter(zipped), None)
    file = zipped[member] if member else str(path.resolve())
    prj = _prj_beside(path, member)
    path = path / member if member else path
    variable = _choose_variable(file, path, layer, setting)
    with _opened(variable, path) as dataset:
        band = _choose_band(dataset, path, layer if variable == file else None, setting)
        tags = dataset.tags() | dataset.tags(band)
        axes = (
            netcdf_axes(path, tags.get("NETCDF_VARNAME", ""))
            if dataset.driver == "netCDF" and not member
            else None
        )
        own = CRS.from_wkt(dataset.crs.to_wkt()) if dataset.crs else prj
        remedy = (
            f"Name it with {option(setting + '_crs')}, for example {option(setting + '_crs', 'EPSG:32616')}"
            if setting
            else "Assign one in a GIS"
        )
        found = _horizontal_crs(crs or own, axes, path, remedy)
        lattice = axes and lattice_of(axes, found, str(path))
        if not lattice and (dataset.transform.is_identity or dataset.transform.is_degenerate):
            raise HvmapError(f"{path} does not say where its cells lie. Georeference it in a GIS.")
        stated = dataset.units[band - 1] or tags.get("units") or vertical_unit(crs) or vertical_unit(own)
        unit = unit or length_unit(stated, found, path, unit_setting)
        transform = lattice.transform if lattice else tuple(dataset.transform)[:6]
        return Raster(path, variable, band, found.to_wkt(), transform, dataset.shape, unit, valid_m, lattice)


def _from_array(
    array: Any,
    valid_m: tuple[float, float],
    layer: str | None,
    crs: CRS | None,
    unit: str | None,
    setting: str | None,
    unit_setting: str,
    name: Path,
) -> Raster:
    import rioxarray  # noqa: F401  It gives arrays their `rio`.
    import xarray as xr

    if isinstance(array, xr.Dataset):
        grids = [str(key) for key, variable in array.items() if variable.ndim > 1]
        if layer not in grids and len(grids) != 1:
            raise HvmapError(f"{name} holds the grids {name_some(grids, 12) or 'none'}. Give one of them.")
        array = array.set_coords([key for key in array if not array[key].ndim])[
            layer if layer in grids else grids[0]
        ]
    if not isinstance(array, xr.DataArray):
        raise HvmapError(f"{name} must be a path or an xarray.DataArray, not {type(array).__name__}.")
    array = array.squeeze()
    if array.ndim != 2 or not array.size or array.dtype.kind not in "fiu":
        raise HvmapError(
            f"{name} must be one grid of numbers, but is {array.dtype} by {dict(array.sizes)}. "
            "Select one with .sel() or .isel()."
        )
    own, axes = array.rio.crs and CRS.from_wkt(array.rio.crs.to_wkt()), array_axes(array)
    found = _horizontal_crs(crs or own, axes, name, "Name it with .rio.write_crs()")
    lattice = axes and lattice_of(axes, found, str(name))
    # A rotated grid has no axes, only a transform.
    if not lattice and array.rio.transform().is_identity:
        raise HvmapError(f"{name} does not say where its cells lie. Give it x and y coordinates.")
    transform = lattice.transform if lattice else tuple(array.rio.transform())[:6]
    values = array.to_numpy().astype(np.result_type(array.dtype, np.float32))
    values[values == array.rio.nodata] = np.nan
    values = _unpacked(
        values, float(array.attrs.get("scale_factor", 1)), float(array.attrs.get("add_offset", 0))
    )
    if (scale := float(array.encoding.get("scale_factor", 1))) != 1:
        # xarray has already applied the scale, also to the no-data codes. Undo it to find them.
        stored = np.round((values - float(array.encoding.get("add_offset", 0))) / scale)
        values[np.isin(stored, STORED_CODES)] = NO_DATA_CODES[0]
    stated = str(array.attrs.get("units", "")) or vertical_unit(crs) or vertical_unit(own)
    is_stated, unit = not unit, unit or length_unit(stated, found, name, unit_setting)
    if is_stated and unit != "m":
        # xarray keeps the attribute through arithmetic, so it may no longer be true.
        warn(
            f"{name} says that it is in {unit}, and was converted to metres. If you have already converted "
            f"it, give {option(unit_setting, 'm')}"
        )
    return Raster(name, "", 1, found.to_wkt(), transform, values.shape, unit, valid_m, lattice, values)


def _prj_beside(path: Path, member: str | None) -> CRS | None:
    """GDAL passes over the .prj of Surfer and XYZ grids."""
    for suffix in (".prj", ".PRJ"):
        file = (
            zipfile.Path(path, str(PurePosixPath(member).with_suffix(suffix)))
            if member
            else path.with_suffix(suffix)
        )
        with suppress(OSError, CRSError):
            return CRS(file.read_text("utf-8-sig", "replace").strip())
    return None


def _choose_variable(file: str, path: Path, layer: str | None, setting: str | None) -> str:
    with _opened(file, path) as dataset:
        if dataset.count:
            return file
        sources = [value for key, value in dataset.tags(ns="SUBDATASETS").items() if key.endswith("_NAME")]
    variables = {source.rsplit(":", 1)[1].lstrip("/"): source for source in sources}
    likely = [
        name for name in variables if re.fullmatch(r"(sediment_?)?thickness(_m|_ft)?", name, re.IGNORECASE)
    ]
    if layer is None and setting and len(likely) == 1:
        return variables[likely[0]]
    if layer not in variables:
        remedy = (
            f"Choose one with {option(setting + '_layer')}"
            if setting
            else "Export the right one as a GeoTIFF"
        )
        raise HvmapError(f"{path} holds the grids {name_some(variables, 12)}. {remedy}.")
    return variables[layer]


def _choose_band(dataset: Any, path: Path, layer: str | None, setting: str | None) -> int:
    bands = [band for band, kind in enumerate(dataset.colorinterp, start=1) if kind.name != "alpha"]
    if len(bands) == 1:
        return bands[0]
    for band in bands:
        if layer is not None and layer in (str(band), dataset.descriptions[band - 1]):
            return band
    remedy = (
        f"Choose one by number with {option(setting + '_layer')}" if setting else "Export the right one alone"
    )
    raise HvmapError(f"{path} has {len(bands)} bands. {remedy}; a coloured picture of a map holds no values.")


def _horizontal_crs(crs: CRS | None, axes: tuple[Axis, Axis] | None, path: Path, remedy: str) -> CRS:
    if crs and (crs.is_projected or crs.is_geographic):
        return crs.to_2d()
    # By the CF conventions, a grid on longitude and latitude needs no grid mapping.
    if axes and all(axis.is_degrees for axis in axes):
        return CRS(WGS84)
    raise HvmapError(f"{path} has no CRS (coordinate reference system), so it cannot be placed. {remedy}.")


def vertical_unit(crs: CRS | None) -> str:
    """The unit of a CRS's heights or depths, or '' if it has none."""
    return _unit_of_axis(crs, 2) if crs else ""


def is_in_feet(crs: CRS) -> bool:
    """Are its x and y?"""
    return _unit_of_axis(crs, 0) == "ft"


def _unit_of_axis(crs: CRS, axis: int) -> str:
    factors = [one.unit_conversion_factor for one in crs.axis_info[axis : axis + 1]]
    return next((unit for unit in LENGTH for one in factors if np.isclose(one, LENGTH[unit], rtol=1e-4)), "")


def length_unit(stated: str, crs: CRS, path: Path | str, setting: str) -> str:
    """The unit in a text such as 'metres above sea level'. Where none is stated, the metre."""
    parsed = parse_header(f"in {stated}")
    # A digit makes it another unit, as in kg m-2.
    if parsed.unit in LENGTH and not any(len(word) == 1 and word.isdigit() for word in parsed.words):
        return parsed.unit
    if not (is_missing(stated) or (not parsed.unit and parsed.terms & {"elevation", "height"})):
        raise HvmapError(
            f"{path} says that its unit is {stated!r}, which is no length. "
            f"If it does hold a length, name the unit with {option(setting)}."
        )
    if is_in_feet(crs):
        warn(
            f"{path} has its x and y in feet, and does not say what its values are in. They were read as "
            f"metres, but are often feet in such a file. Settle it with {option(setting, 'ft')} or "
            f"{option(setting, 'm')}"
        )
    return "m"
