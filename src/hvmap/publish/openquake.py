"""site_model.csv: the maps as the sites of the OpenQuake hazard engine."""

from pathlib import Path

import numpy as np
import pandas as pd

from hvmap.errors import count_of, warn
from hvmap.grids.projection import WGS84, project
from hvmap.publish.csv_files import write_csv
from hvmap.publish.display import mapped_land
from hvmap.publish.product import Product

# By layer: the engine's column, and the factor to its unit. z_sed is in km.
COLUMNS = {"f0": ("f0", 1), "thickness": ("z_sed", 1e-3), "vs30": ("vs30", 1)}
# The engine rounds positions to these, and refuses two sites that are then the same.
DECIMALS = 5


def write_site_model(product: Product, folder: Path) -> None:
    """A site for each cell on land. The engine takes no empty value, so a cell that lacks one is left out."""
    land, grid = mapped_land(product), product.maps_grid
    rows, columns = np.nonzero(land)
    lon, lat = project(np.column_stack([grid.x[columns], grid.y[rows]]), grid.crs, WGS84).round(DECIMALS).T
    sites = pd.DataFrame({"lon": lon, "lat": lat})
    for layer, (column, factor) in COLUMNS.items():
        if layer in product.maps and np.isfinite(values := product.maps[layer].to_numpy()[land]).any():
            sites[column] = np.char.mod("%.4g", factor * values).astype(float)
    if lacking := [str(name) for name in sites if sites[name].isna().any()]:
        warn(
            f"site_model.csv leaves out {count_of(int(sites.isna().any(axis=1).sum()), 'cell')} of "
            f"{len(sites):,}, which have no {' or no '.join(lacking)}: OpenQuake takes no empty value."
        )
    sites = sites.dropna().drop_duplicates(["lon", "lat"])
    # A mapped Vs30 is inferred, even beside a station that measured one.
    write_csv(sites.assign(vs30measured=0) if "vs30" in sites else sites, folder / "site_model.csv")
