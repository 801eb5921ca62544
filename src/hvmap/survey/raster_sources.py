"""Opens a raster file, a NetCDF grid or a DataArray: finds its band, its CRS, its cells and its unit."""

import re
import zipfile
from contextlib import suppress
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from hvmap.errors import HvmapError, name_some, warn
from hvmap.grids.projection import WGS84
from hvmap.messages import option
from hvmap.survey.grid_axes import Axis, array_axes, lattice_of, netcdf_axes
from hvmap.survey.parsing.archives import zipped_paths
from hvmap.survey.parsing.cells import is_missing
from hvmap.survey.parsing.headers import parse_header
from hvmap.survey.rasters import NO_DATA_CODES, STORED_CODES, Raster, opened, unpacked
from hvmap.survey.units import LENGTH

if TYPE_CHECKING:
    import xarray as xr

RasterSource: TypeAlias = "str | PathLike[str] | xr.DataArray"

RASTER_SUFFIXES = {".tif", ".tiff", ".nc", ".nc4", ".grd", ".asc", ".img", ".vrt", ".bil", ".flt"}
TILE_SUFFIXES = RASTER_SUFFIXES | {".hgt", ".dem", ".dt1", ".dt2", ".jp2", ".xyz"}


def is_raster(path: Path) -> bool:
    if zipped_paths(path, TILE_SUFFIXES):
        return True
    try:
        with opened(str(path.resolve()), path) as dataset:
            return bool(dataset.count or dataset.subdatasets)
    except HvmapError:
        return False


def is_picture(path: Path, member: str | None) -> bool:
    """Has it colours, or only 256 levels, like a mask or a hillshade?"""
    file = zipped_paths(path, TILE_SUFFIXES)[member] if member else str(path.resolve())
    with opened(file, path) as dataset:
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
        return _from_array(source, valid_m, layer, crs, unit, unit_setting, Path(name))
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
    with opened(variable, path) as dataset:
        band = _choose_band(dataset, path, layer if variable == file else None, setting)
        tags = dataset.tags() | dataset.tags(band)
        has_axes = dataset.driver == "netCDF" and not member
        axes = netcdf_axes(path, tags.get("NETCDF_VARNAME", "")) if has_axes else None
        own = CRS.from_wkt(dataset.crs.to_wkt()) if dataset.crs else prj
        remedy = "Assign one in a GIS"
        if setting:
            crs_setting = f"{setting}_crs"
            remedy = f"Name it with {option(crs_setting)}, for example {option(crs_setting, 'EPSG:32616')}"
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
    unit_setting: str,
    name: Path,
) -> Raster:
    import rioxarray  # noqa: F401  It gives arrays their `rio`.
    import xarray as xr

    if isinstance(array, xr.Dataset):
        grids = [str(key) for key, variable in array.items() if variable.ndim > 1]
        if layer not in grids and len(grids) != 1:
            raise HvmapError(f"{name} holds the grids {name_some(grids, 12) or 'none'}. Give one of them.")
        scalars = [key for key in array if not array[key].ndim]  # One of them may hold the CRS.
        array = array.set_coords(scalars)[layer if layer in grids else grids[0]]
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
    values = unpacked(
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
        name = PurePosixPath(member or path.name).with_suffix(suffix)
        file = zipfile.Path(path, str(name)) if member else path.parent / name
        with suppress(OSError, CRSError):
            return CRS(file.read_text("utf-8-sig", "replace").strip())
    return None


def _choose_variable(file: str, path: Path, layer: str | None, setting: str | None) -> str:
    with opened(file, path) as dataset:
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
        remedy = "Export the right one as a GeoTIFF"
        if setting:
            remedy = f"Choose one with {option(setting + '_layer')}"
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
