"""Rasters that the project needs only for show: relative errors and shaded relief."""

from pathlib import Path

import numpy as np
import rasterio

from hvmap.layers import Layer
from hvmap.publish.display import hillshade, shown_error
from hvmap.publish.product import Product
from hvmap.publish.styles import Style, StyledCells

FOLDER = "display"
RELIEF = Layer("relief", "Relief", "", "The DEM, lit from the north-west.", "gray", contoured=False)


def write_pictures(product: Product, folder: Path) -> dict[str, Style]:
    """Write those that have something to show, and return their styles by name."""
    errors = filter(None, (shown_error(product, name) for name in product.styles))
    rasters = [error for error in errors if error.style.layer.name not in product.styles]
    if (light := hillshade(product)) is not None:
        rasters.append(StyledCells(Style(RELIEF, 0, 1, False, [], []), light))
    rasters = [raster for raster in rasters if np.isfinite(raster.values).any()]
    grid = product.maps_grid
    (folder / FOLDER).mkdir(exist_ok=True)
    for style, values in rasters:
        with rasterio.MemoryFile() as file:
            shape = {"width": grid.width, "height": grid.height, "count": 1, "dtype": "float32"}
            place = {"crs": grid.crs, "transform": grid.transform, "nodata": np.nan}
            with file.open("GTiff", **shape, **place, compress="deflate", zlevel=1, predictor=3) as raster:
                raster.write(values.astype(np.float32), 1)
            # GDAL would not report a write that fails as it closes a file.
            (folder / FOLDER / f"{style.layer.name}.tif").write_bytes(file.read())
    return {style.layer.name: style for style, _ in rasters}
