"""Where the cells lie of a grid that lists its coordinates, as NetCDF files and DataArrays do."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyproj import CRS

from hvmap.errors import HvmapError
from hvmap.runtime.netcdf_paths import netcdf_path
from hvmap.survey.units import unit_named
from hvmap.type_aliases import Floats

_EASTWARD = re.compile(r"(?i)x|lon|long|longitude|east|easting|projection_x.*|degrees?_?e(ast)?")
_NORTHWARD = re.compile(r"(?i)y|lat|latitude|north|northing|projection_y.*|degrees?_?n(orth)?")
_DEGREES = re.compile(r"(?i)lon|lat|longitude|latitude|degrees?_?(e|n|east|north)")
# An axis is evenly spaced if it departs from that by less than this share of a cell.
_EVEN_WITHIN = 0.01


class Axis(NamedTuple):
    centres: Floats
    name: str
    attributes: Mapping[str, Any]

    def is_called(self, pattern: re.Pattern[str]) -> bool:
        labels = [str(self.attributes.get(key, "")) for key in ("axis", "standard_name", "units")]
        return any(map(pattern.fullmatch, (self.name, *labels)))

    @property
    def is_degrees(self) -> bool:
        return self.is_called(_DEGREES) and bool(np.abs(self.centres).max() <= 360)


class Lattice(NamedTuple):
    transform: tuple[float, ...]
    """Of an even grid with the same outline."""
    centres: tuple[Floats | None, Floats | None]
    """Where on that grid the rows and the columns truly lie, in cells; None for an even axis."""

    def true_cells(self, even_cells: Floats) -> Floats:
        """Fractional rows and columns of the grid itself, from those of the even one."""
        cells = even_cells.copy()
        for along, centres in zip(cells.T, self.centres, strict=True):
            if centres is not None:
                size = len(centres)
                along[:] = np.interp(
                    along, [0, *centres, size], [0, *(np.arange(size) + 0.5), size], left=-1, right=size
                )
        return cells


def netcdf_axes(path: Path, variable: str) -> tuple[Axis, Axis] | None:
    """The axes of a variable's rows and columns, if the file has them."""
    import netCDF4

    with netCDF4.Dataset(netcdf_path(path)) as file:
        names = file[variable].dimensions[-2:] if variable in file.variables else ()
        found = [file[name] for name in names if name in file.variables and file[name].ndim == 1]
        axes = [
            Axis(np.ma.filled(one[:].astype(float), np.nan), one.name, vars(one))
            for one in found
            if one.size > 1 and np.dtype(one.dtype).kind in "fiu"
        ]
    return (axes[0], axes[1]) if len(axes) == 2 else None


def array_axes(array: Any) -> tuple[Axis, Axis] | None:
    """The same of a DataArray of two dimensions."""
    axes = [
        Axis(one.to_numpy().astype(float), str(one.name), one.attrs)
        for one in (array[name] for name in array.dims if name in array.coords)
        if one.dtype.kind in "fiu"
    ]
    return (axes[0], axes[1]) if len(axes) == 2 else None


def lattice_of(axes: tuple[Axis, Axis], crs: CRS, name: str) -> Lattice:
    """`axes` are those of the rows and of the columns. Either may run east, either way, in any steps."""
    (row_start, row_step, rows), (column_start, column_step, columns) = (
        _spacing(axis, crs, name) for axis in axes
    )
    across, down = (column_step, 0.0, column_start), (0.0, row_step, row_start)
    rows_run_east = axes[0].is_called(_EASTWARD) or axes[1].is_called(_NORTHWARD)
    return Lattice((*down, *across) if rows_run_east else (*across, *down), (rows, columns))


def _spacing(axis: Axis, crs: CRS, name: str) -> tuple[float, float, Floats | None]:
    """The outer edge of the first cell and the mean step, in the CRS's unit; and any uneven centres."""
    centres = axis.centres
    if crs.is_geographic:
        centres = np.unwrap(centres, period=360)
    elif unit_named(str(axis.attributes.get("units", ""))) == "km":
        centres = centres * 1000 / crs.axis_info[0].unit_conversion_factor
    steps = np.diff(centres)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise HvmapError(f"{name}: its axis {axis.name!r} is not in order, or has gaps. Sort the grid by it.")
    step = float(steps.mean())
    if np.abs(centres - np.linspace(centres[0], centres[-1], len(centres))).max() < _EVEN_WITHIN * abs(step):
        return float(centres[0] - step / 2), step, None
    start, stop = float(centres[0] - steps[0] / 2), float(centres[-1] + steps[-1] / 2)
    step = (stop - start) / len(centres)
    return start, step, (centres - start) / step
