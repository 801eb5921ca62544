"""Layers as xarray Datasets that carry their CRS and units."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from rasterio.errors import RasterioError
from rioxarray.exceptions import RioXarrayError  # Importing rioxarray gives arrays their `rio`.
from xarray.backends import BackendArray
from xarray.core import indexing

from hvmap.errors import HvmapError, blaming_undecoded_names
from hvmap.grids.geometry import Grid
from hvmap.library.terms import folder_path, in_pythons_terms
from hvmap.survey.results import Maps


def open_maps(folder: str | PathLike[str]) -> xr.Dataset:
    """Open the layers of a folder that `hvmap build` or `Model.save` wrote.

    Parameters
    ----------
    folder : path
        It must hold the GeoTIFFs or model.nc.

    Returns
    -------
    xarray.Dataset
        As from `Model.grid`. Cells are read when they are first used; ``.load()`` reads them all. No file
        stays open, so the Dataset need not be closed.

    Raises
    ------
    HvmapError
        If the folder holds no such result.

    Examples
    --------
    >>> import hvmap, tempfile
    >>> model = hvmap.fit(example_stations)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = model.save(folder, outputs=["geotiff"], jobs=1)
    ...     with hvmap.open_maps(folder) as maps:
    ...         print(maps["f0"].attrs["units"], maps.rio.crs)
    Hz EPSG:32632
    """
    with in_pythons_terms(out="its output"), blaming_undecoded_names():
        maps = Maps.open(folder_path(folder).absolute())
        for name in maps.layers:
            # A missing file is reported now, and not at some later use.
            maps.read(name, (0, 1), (0, 1))
    layers = {name: xr.Variable(("y", "x"), _StoredCells(maps, name).lazily()) for name in maps.layers}
    return on_frame(layers, frame_of_grid(maps.grid), maps.summary["layers"], maps.summary["title"])


class _StoredCells(BackendArray):
    """Opens its file for each read. A file left open would be closed too late when Python exits."""

    def __init__(self, maps: Maps, name: str) -> None:
        self.maps, self.name = maps, name
        self.shape, self.dtype = (maps.grid.height, maps.grid.width), np.dtype(np.float32)

    def lazily(self) -> Any:
        cells: Any = indexing.LazilyIndexedArray(self)
        return indexing.MemoryCachedArray(indexing.CopyOnWriteArray(cells))

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[int | slice, ...]) -> np.ndarray:
        rows, columns = (np.arange(size)[part] for size, part in zip(self.shape, key, strict=True))
        if not (rows.size and columns.size):
            return np.empty(rows.shape + columns.shape, self.dtype)
        block = self.maps.read(self.name, (rows.min(), rows.max() + 1), (columns.min(), columns.max() + 1))
        return np.asarray(block[rows - rows.min()][..., columns - columns.min()])


def frame_of(raster: object) -> xr.Dataset:
    """The coordinates, CRS and transform of a raster or its file, without its cells."""
    if isinstance(raster, str | PathLike):
        try:
            with xr.open_dataset(raster, engine="rasterio") as opened:
                return frame_of(opened)
        except (OSError, RasterioError):
            raise HvmapError(f"like: {raster} cannot be read as a raster.") from None
    if not isinstance(raster, xr.DataArray | xr.Dataset):
        raise HvmapError(
            f"like must be a DataArray, a Dataset or a raster's path, not {type(raster).__name__}."
        )
    try:
        y, x, crs = raster.rio.y_dim, raster.rio.x_dim, raster.rio.crs
    except RioXarrayError:
        raise HvmapError("like has no x and y. Name them with .rio.set_spatial_dims(...).") from None
    if crs is None:
        raise HvmapError("like has no CRS, so it cannot be placed. Name it with .rio.write_crs(...).")
    if not {x, y} <= set(raster.coords):
        raise HvmapError(f"like has no coordinates along {x} and {y}, so it cannot be placed.")
    frame = xr.Dataset(coords={name: raster[name].variable for name in (y, x)})
    return frame.rio.set_spatial_dims(x, y).rio.write_crs(crs).rio.write_transform(raster.rio.transform())


def frame_of_grid(grid: Grid) -> xr.Dataset:
    """The same, of a map's grid."""
    frame = xr.Dataset(coords={"y": grid.y, "x": grid.x}).rio.write_crs(grid.crs)
    return frame.rio.write_transform(grid.transform).rio.write_coordinate_system()


def on_frame(
    layers: Mapping[str, Any], frame: xr.Dataset, described: Mapping[str, Mapping[str, Any]], title: str
) -> xr.Dataset:
    """`layers` are arrays by the frame's y and x, and `described` gives the title and unit of each."""
    dataset = frame.assign_attrs(title=title)
    for name, values in layers.items():
        dataset[name] = values if isinstance(values, xr.Variable) else (tuple(frame.dims), values)
        dataset[name].attrs = {"long_name": described[name]["title"], "units": described[name]["unit"]}
        dataset[name].encoding = {"grid_mapping": frame.rio.grid_mapping}
        dataset[name].rio.write_nodata(float("nan"), inplace=True)
    return dataset
