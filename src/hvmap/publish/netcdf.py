"""NetCDF files on the map's grid, by the CF conventions."""

import re
import unicodedata
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from pyproj import CRS

from hvmap._version import __version__
from hvmap.grids.geometry import TILE_CELLS, Grid, Tile
from hvmap.layers import QUALITY, Layer, Quality
from hvmap.runtime.netcdf_paths import netcdf_path
from hvmap.type_aliases import Floats

GRID_MAPPING = "crs"
_UDUNITS = {"": "1", "m/s": "m s-1"}


def create_grid_file(path: Path, grid: Grid, attributes: Mapping[str, str]) -> netCDF4.Dataset:
    """An open file with `x`, `y` and a grid mapping."""
    dataset = netCDF4.Dataset(netcdf_path(path), "w")
    # The history has no date, so that the same inputs give the same file.
    made_by = f"hvmap {__version__}"
    dataset.setncatts(
        {"Conventions": "CF-1.8", "source": made_by, "history": f"Written by {made_by}", **attributes}
    )
    for name, values in (("y", grid.y), ("x", grid.x)):
        dataset.createDimension(name, len(values))
        axis = dataset.createVariable(name, "f8", (name,))
        axis.setncatts({"standard_name": f"projection_{name}_coordinate", "units": "m", "axis": name.upper()})
        axis[:] = values
    transform = " ".join(map(repr, grid.transform.to_gdal()))
    dataset.createVariable(GRID_MAPPING, "i4").setncatts(
        {**_grid_mapping(CRS(grid.crs)), "GeoTransform": transform}
    )
    return dataset


def describe(variable: netCDF4.Variable, title: str, units: str, **notes: str) -> None:
    """Give a variable on the grid its title and units, and name its grid mapping."""
    variable.setncatts({"long_name": title, "units": units, **notes, "grid_mapping": GRID_MAPPING})


def _grid_mapping(crs: CRS) -> dict[str, Any]:
    """What CF's own attributes cannot say of a projection is in `crs_wkt`."""
    with warnings.catch_warnings(action="ignore"):
        mapping = crs.to_cf()
    # CF requires an origin that pyproj leaves implied.
    if mapping.get("grid_mapping_name") == "polar_stereographic" and "standard_parallel" in mapping:
        mapping.setdefault("latitude_of_projection_origin", np.copysign(90.0, mapping["standard_parallel"]))
    if mapping.get("grid_mapping_name") == "lambert_conformal_conic":
        mapping.setdefault("latitude_of_projection_origin", mapping["standard_parallel"])
    return mapping


def _flag_meanings(layer: Layer) -> list[str]:
    """CF allows one word for each class, of ASCII letters, digits and a few signs."""
    if layer == QUALITY:
        return [code.name.lower() for code in Quality]
    plain = (
        unicodedata.normalize("NFKD", one.label).encode("ascii", "ignore").decode() for one in layer.classes
    )
    words = [re.sub(r"[^\w.+@-]+", "_", label).strip("_") or "class" for label in plain]
    return [
        word if words.count(word) == 1 else f"{word}_{one.code}"
        for word, one in zip(words, layer.classes, strict=True)
    ]


class NetCdfWriter:
    """All layers in one file, written tile by tile."""

    def __init__(
        self, path: Path, grid: Grid, layers: Iterable[Layer], attributes: Mapping[str, str]
    ) -> None:
        self._dataset = create_grid_file(path, grid, attributes)
        by_name = {layer.name: layer for layer in layers}
        chunks = (min(TILE_CELLS, grid.height), min(TILE_CELLS, grid.width))
        for layer in by_name.values():
            variable = self._dataset.createVariable(
                layer.name, "f4", ("y", "x"), "zlib", complevel=1, chunksizes=chunks, fill_value=np.nan
            )
            variable.set_var_chunk_cache(size=4 * TILE_CELLS**2)
            describe(variable, layer.title, _UDUNITS.get(layer.unit, layer.unit), comment=layer.description)
            if f"{layer.name}_std" in by_name:
                variable.ancillary_variables = f"{layer.name}_std"
            if layer.classes and not layer.banded:
                variable.flag_values = np.array([one.code for one in layer.classes], "f4")
                variable.flag_meanings = " ".join(_flag_meanings(layer))

    def write(self, tile: Tile, layers: Mapping[str, Floats]) -> None:
        for name, values in layers.items():
            self._dataset[name][tile.rows, tile.columns] = values

    def close(self) -> None:
        self._dataset.close()
