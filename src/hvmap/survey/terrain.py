"""The --dem files: tiles of ground elevation, among whatever else came with them."""

import glob
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from hvmap.errors import HvmapError, name_some, warn
from hvmap.grids.projection import WGS84
from hvmap.messages import option
from hvmap.survey.covariates import MOST_CELLS_TO_CHECK, Mosaic
from hvmap.survey.parsing.archives import zipped_paths
from hvmap.survey.raster_sources import TILE_SUFFIXES, is_picture, open_raster
from hvmap.survey.rasters import Raster
from hvmap.type_aliases import Floats

GROUND_M = (-12_000.0, 9_000.0)
# Two models of the same ground typically differ by less: by trees, cell size or the year.
TILES_AGREE_M = 5.0
_PROBES_ACROSS = 12
# The companions of Copernicus, SRTM, ASTER and ALOS tiles, and what people derive from a DEM.
_NO_ELEVATION = re.compile(
    r"(?i)(?<![a-z])(edm|flm|hem|wbm|num|stk|msk|mask|ql|hs|err(or)?|std)(?![a-z])|shade|slope|aspect|rough"
)


def tile_paths(path: Path) -> list[Path]:
    """A file itself; or the rasters in a folder, uppermost first; or those that a pattern matches."""
    if path.is_dir() and not (path / "hdr.adf").exists():
        files = sorted(path.rglob("*"), key=lambda file: (len(file.parts), file))
        return [
            one for one in files if one.suffix.lower() in TILE_SUFFIXES or zipped_paths(one, TILE_SUFFIXES)
        ] or [path]
    return [path] if path.exists() else sorted(map(Path, glob.glob(str(path)))) or [path]  # noqa: PTH207


def read_dem(sources: Sequence[Any], unit: str | None = None) -> Mosaic:
    """Open the tiles of an elevation model. Each source is a path or a DataArray."""

    def opened(source: Any, member: str | None) -> Raster:
        return open_raster(source, GROUND_M, unit=unit, unit_setting="dem_unit", name="dem", member=member)

    files = [(source, member) for source in sources for member in _members(source)]
    doubted = [_is_doubted(*file) for file in files]
    sure = [opened(*file) for file, is_doubted in zip(files, doubted, strict=True) if not is_doubted]
    tiles, passed_over = list(sure), []
    for source, member in (file for file, is_doubted in zip(files, doubted, strict=True) if is_doubted):
        try:
            tile = opened(source, member)
        except HvmapError:
            if not sure:
                raise
            tile = None
        if tile is None or any(len(_shared_points(tile, other)) for other in sure):
            passed_over.append(Path(member or source).name)
        else:
            tiles.append(tile)
    if passed_over:
        warn(
            f"{option('dem')}: passed over as masks or pictures of the same ground: {name_some(passed_over)}."
        )
    if kept := [tile.path for tile in tiles[len(sure) :]]:
        warn(f"{name_some(kept)}: read as elevation, but by name or by type more like a mask or a hillshade.")
    if sum(tile.shape[0] * tile.shape[1] for tile in tiles) <= MOST_CELLS_TO_CHECK:
        for tile in tiles:
            tile.check_values("elevation")
    if disagreements := list(_disagreements(tiles)):
        warn(
            f"{option('dem')}: tiles overlap and disagree, and the first of each pair is used: "
            f"{name_some(disagreements, 3)}."
        )
    return Mosaic("ground elevation", tuple(tiles))


def _members(source: Any) -> list[str | None]:
    return [*zipped_paths(source, TILE_SUFFIXES)] or [None] if isinstance(source, Path) else [None]


def _is_doubted(source: Any, member: str | None) -> bool:
    if not (isinstance(source, Path) and source.exists()):
        return False
    return bool(_NO_ELEVATION.search(Path(member or source).stem)) or is_picture(source, member)


def _shared_points(one: Raster, other: Raster) -> Floats:
    """Longitudes and latitudes across the ground that both cover, unless that is only a seam."""
    outlines = one.hull(), other.hull()
    shared = shapely.intersection(*outlines)
    if shared.area <= 0.01 * shapely.area(outlines).min():
        return np.empty((0, 2))
    west, south, east, north = shared.bounds
    steps = (np.arange(_PROBES_ACROSS) + 0.5) / _PROBES_ACROSS
    lon, lat = np.meshgrid(west + steps * (east - west), south + steps * (north - south))
    return np.column_stack([lon.ravel(), lat.ravel()])


def _disagreements(tiles: list[Raster]) -> Iterator[str]:
    outlines = [tile.hull() for tile in tiles]
    for first, second in shapely.STRtree(outlines).query(outlines, "intersects").T:
        one, other = tiles[first], tiles[second]
        if first < second and len(points := _shared_points(one, other)):
            gaps_m = np.abs(one.sample_m(points, WGS84) - other.sample_m(points, WGS84))
            if np.isfinite(gaps_m).any() and (gap_m := np.nanmedian(gaps_m)) > TILES_AGREE_M:
                yield f"{one.path} and {other.path} (by about {gap_m:,.0f} m)"
