"""A fitted basin, and the file that keeps it in the folder of a build."""

import math
import sys
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from hvmap import schema
from hvmap._version import __version__
from hvmap.basin.mapper import Mapper
from hvmap.basin.observations import positions
from hvmap.errors import HvmapError, name_some, warn
from hvmap.grids.geometry import Grid
from hvmap.laws.law import Law
from hvmap.publish.product import Product
from hvmap.runtime.archive import ArchiveReader, ArchiveWriter, field_names
from hvmap.runtime.summary import read_summary
from hvmap.settings.build import BuildSettings
from hvmap.settings.objects import InMemory
from hvmap.survey.covariates import Mosaic, Polygons
from hvmap.survey.rasters import Raster
from hvmap.type_aliases import Floats
from hvmap.workflows.maps.checks import Validation
from hvmap.workflows.maps.columns import MappedColumn
from hvmap.workflows.maps.microzonation import ZonationInputs
from hvmap.workflows.maps.plan import Plan

FILE = "fitted_model.npz"
# Raise it when a stored field changes its meaning. A class or field that is gone is noticed without that.
MODEL_FORMAT = 1
# A file can name the dataclasses, NamedTuples and Enums of these, and nothing else.
_MODULES = (
    *("basin", "geostatistics", "grids", "laws", "layers", "physics", "uncertainty", "zonation"),
    *("settings.objects", "survey.covariates", "survey.grid_axes", "survey.rasters", "survey.thickness"),
    "workflows.maps",
)
# Kept of one raster: 16 MB before compression, and a few tenths of a second.
MOST_CELLS = 4_000_000
CHECKED_CELLS, CHECK_TOLERANCE = 20, 1e-3
_DAMAGE = (
    *(ValueError, TypeError, LookupError, AttributeError, RuntimeError, EOFError, HvmapError),
    *(zipfile.BadZipFile, zlib.error, shapely.errors.ShapelyError),
)


@dataclass(frozen=True)
class Fitted:
    """A basin that is ready to be evaluated anywhere, or saved."""

    settings: BuildSettings
    plan: Plan
    mapper: Mapper
    rival_laws: dict[str, Law]
    columns: list[MappedColumn]
    stations: gpd.GeoDataFrame
    boreholes: gpd.GeoDataFrame
    warnings: list[str]
    zonation_inputs: ZonationInputs
    columns_read: list[str]
    folders: list[Path]
    """Of each station's table: its path to a curve starts there."""
    reach: shapely.Geometry
    """Where it gives values at points."""
    validation: Validation | None = None
    """Where it has already been cross-validated."""
    checksums: list[dict[str, str]] | None = None
    context: dict[str, gpd.GeoDataFrame] | None = None
    recipes: dict[int, Any] = field(default_factory=dict)
    """Of the curves, by row. A stored model has these last three in place of the files."""


def write_model(fitted: Fitted, product: Product, folder: Path) -> None:
    stations = fitted.stations
    if schema.CURVE in stations:
        stations = stations.assign(**{schema.CURVE: product.stations[schema.CURVE]})
    kept = replace(
        fitted,
        stations=stations,
        folders=[],
        recipes={row: curve.attrs["recipe"] for row, curve in product.curves.items()},
        checksums=product.summary["inputs"],
        context=product.context if fitted.settings.context else None,
    )
    parts = dict(vars(kept))
    parts["settings"] = {name: value for name, value in fitted.settings if value is not None}
    cropper = _InputCropper(fitted)
    with zipfile.ZipFile(folder / FILE, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
        writer = ArchiveWriter(file, cropper)
        head = {"format_version": MODEL_FORMAT, "hvmap_version": __version__, "model": writer.add(parts)}
        head |= {"is_map_only": cropper.is_map_only, "resampled": cropper.resampled}
        writer.finish(head | {"check": writer.add(_some_cells(product))})


def read_model(folder: Path) -> Fitted:
    """The model predicts what it did when it was saved, or says where it does not, or is refused."""
    summary, path = read_summary(folder, "build"), folder / FILE
    if not path.is_file():
        cause = (
            f"has lost its {FILE}"
            if FILE in summary["files"]
            else f"was built by hvmap {summary['hvmap_version']}, before models were stored"
        )
        raise HvmapError(f"{folder} {cause}. Build it again; meanwhile open_maps reads its maps.")
    version, remedy = summary["hvmap_version"], "Upgrade hvmap"
    try:
        with zipfile.ZipFile(path) as file:
            reader = ArchiveReader(file, _classes())
            if reader.head["format_version"] <= MODEL_FORMAT:
                return _restored(reader, folder)
    except _DAMAGE as error:
        if version == __version__:
            raise HvmapError(f"{path} is damaged. Build it again; open_maps reads its maps.") from error
        remedy = "Install that version"
    raise HvmapError(
        f"{path} holds a model of hvmap {version}, which hvmap {__version__} cannot use. {remedy}, or build "
        "it again; open_maps reads its maps."
    )


def _restored(reader: ArchiveReader, folder: Path) -> Fitted:
    head = reader.head
    if head["format_version"] != MODEL_FORMAT:
        raise ValueError("its fields had other meanings")
    parts, check = reader.read([head["model"], head["check"]])
    parts["settings"] = BuildSettings(**parts["settings"])
    parts["folders"] = [folder.absolute()] * len(parts["stations"])
    fitted = Fitted(**parts)
    if any(isinstance(record, Raster) and record.array is None for record in reader.records):
        raise ValueError("it names a raster, and does not hold it")
    if not head["resampled"]:
        _check(fitted.mapper, *check)
    if not head["is_map_only"]:
        return fitted
    warning = "a raster was too large to store around the map, so the opened model ends at the map's edge."
    if head["resampled"]:
        warning = (
            f"{name_some(head['resampled'])} had too many cells to store, and was resampled to the map's "
            "grid. Between the middles of its cells, the opened model differs from the original, and it ends "
            "at the map's edge."
        )
    warn(warning)
    reach = fitted.reach.intersection(shapely.box(*fitted.plan.placement.grid.bounds))
    return replace(fitted, reach=reach, warnings=[*fitted.warnings, warning])


def _classes() -> list[type]:
    """Of modules that are already imported: a file cannot have one imported."""
    starts = tuple(f"hvmap.{name}." for name in _MODULES)
    modules = [module for name, module in sorted(sys.modules.items()) if f"{name}.".startswith(starts)]
    return [
        kind
        for module in modules
        for kind in vars(module).values()
        if isinstance(kind, type) and kind.__module__ == module.__name__ and field_names(kind)
    ]


class _InputCropper:
    """Gives what is stored of an input: the part that the model can be asked about.

    A raster keeps its own cells throughout the model's reach, or else on the map alone, or else is resampled.
    """

    def __init__(self, fitted: Fitted) -> None:
        self.grid, observed = fitted.plan.placement.grid, fitted.plan.observed
        data = shapely.multipoints(np.vstack([positions(observed.local_peaks), positions(observed.depths)]))
        self.on_map = tuple(shapely.total_bounds([shapely.box(*self.grid.bounds), data]).tolist())
        self.reach = tuple(shapely.total_bounds([shapely.box(*self.on_map), fitted.reach]))
        self.is_map_only = False
        self.resampled: list[str] = []

    def __call__(self, value: Any) -> Any:
        if isinstance(value, InMemory):
            return InMemory(value.name)
        if isinstance(value, Polygons):
            near = np.sort(value.shapes.sindex.query(shapely.box(*self.reach)))
            return replace(value, shapes=value.shapes.iloc[near], values=value.values[near])
        if isinstance(value, Mosaic):
            return replace(value, tiles=self._kept(value.tiles, value.sample))
        if isinstance(value, Raster):
            return self._kept((value,), lambda xy: value.sample_m(xy, self.grid.crs))[0]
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


def _some_cells(product: Product) -> tuple[Any, dict[str, Any]]:
    """Their middles, and the values there of the layers that have errors."""
    maps = product.maps
    rows, columns = np.nonzero(np.isfinite(maps["f0"].to_numpy()))
    chosen = np.linspace(0, len(rows) - 1, CHECKED_CELLS).astype(int)
    rows, columns = rows[chosen], columns[chosen]
    names = [name for layer in ("f0", "thickness") if layer in maps for name in (layer, f"{layer}_std")]
    xy = np.column_stack([product.maps_grid.x[columns], product.maps_grid.y[rows]])
    return xy, {name: maps[name].to_numpy()[rows, columns] for name in names}


def _check(mapper: Mapper, xy: Any, saved: dict[str, Any]) -> None:
    """A later release may compute otherwise from the same numbers."""
    found = mapper.layers(xy)
    if not all(np.allclose(found[name], saved[name], CHECK_TOLERANCE, equal_nan=True) for name in saved):
        raise ValueError("it no longer gives the saved maps")
