"""Cloud-optimized GeoTIFFs, written tile by tile."""

import errno
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.windows import Window

from hvmap.grids.geometry import TILE_CELLS, Grid, Tile
from hvmap.layers import Layer
from hvmap.type_aliases import Floats

GDAL_CACHE_BYTES = 128 << 20


class GeoTiffWriter:
    """Writes a cloud-optimized GeoTIFF tile by tile.

    GDAL makes a cloud-optimized file only by copying a finished one, so tiles go to a draft first.
    """

    def __init__(self, path: Path, grid: Grid, layer: Layer, tags: Mapping[str, str]) -> None:
        self._path, self._draft_path, self._layer = path, path.with_suffix(".draft"), layer
        self._checksums: list[tuple[Window, int]] = []
        self._draft = rasterio.open(
            self._draft_path,
            "w",
            "GTiff",
            grid.width,
            grid.height,
            count=1,
            crs=grid.crs,
            transform=grid.transform,
            dtype="float32",
            nodata=np.nan,
            tiled=True,
            blockxsize=TILE_CELLS,
            blockysize=TILE_CELLS,
            compress="zstd",
            zstd_level=1,
            bigtiff="if_safer",
        )
        self._draft.set_band_description(1, layer.with_unit())
        self._draft.set_band_unit(1, layer.unit)
        self._draft.update_tags(**tags, **layer.metadata)

    def write(self, tile: Tile, values: Floats) -> None:
        window = Window.from_slices(*tile)
        self._draft.write(values, 1, window=window)
        self._checksums.append((window, _checksum(values)))

    def finish(self) -> None:
        self.close()
        rasterio.shutil.copy(
            self._draft_path,
            self._path,
            driver="COG",
            compress="deflate",
            level=4,
            predictor="yes",
            blocksize=TILE_CELLS,
            overview_resampling="nearest" if self._layer.classes else "average",
            bigtiff="if_safer",
        )
        self._draft_path.unlink()
        # GDAL does not report a write that fails while a file is being closed.
        with rasterio.open(self._path) as written:
            if any(
                _checksum(written.read(1, window=window)) != checksum for window, checksum in self._checksums
            ):
                raise OSError(errno.ENOSPC, "the file could not be written whole", self._path.name)

    def close(self) -> None:
        self._draft.close()


def _checksum(values: Floats) -> int:
    return zlib.crc32(np.nan_to_num(values, nan=-1).tobytes())


@contextmanager
def bounded_gdal_cache() -> Iterator[None]:
    """Limit GDAL's block cache.

    GDAL would otherwise keep finished tiles in up to 5 % of the machine's memory.
    """
    with rasterio.Env(GDAL_CACHEMAX=GDAL_CACHE_BYTES, GDAL_PAM_ENABLED=False):
        yield
