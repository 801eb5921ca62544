"""Everything that the writers of a build are given."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from hvmap.grids.geometry import Grid
from hvmap.laws.law import Law
from hvmap.publish.csv_files import station_table
from hvmap.publish.styles import Style
from hvmap.settings.build import BuildSettings
from hvmap.survey.context import cells_under, water_of
from hvmap.type_aliases import Booleans, Floats, Integers
from hvmap.uncertainty import Estimate, draws

EXTRA_COLUMNS = (
    "vs_std_m_s",
    "thickness_source",
    "thickness_raster_m",
    "residual_ln",
    "suspect",
    "doubtful",
    "wrong_peak_probability",
)
OPTIONAL_COLUMNS = ("site_class", "site_class_code", "kg")


@dataclass(frozen=True)
class Product:
    """Everything of a build that the writers need.

    All geometry is in the map's CRS. Frames that do not apply are empty.
    """

    settings: BuildSettings
    summary: dict[str, Any]
    """What summary.json will hold, but for `files`."""
    grid: Grid
    """Of the GeoTIFFs."""
    maps: xr.Dataset
    """Every layer by `y` and `x`, on `maps_grid`."""
    maps_grid: Grid
    """`grid` itself or, if that is large, every so many of its cells."""
    far_from_data: xr.DataArray
    """True also where the quality layer shows a range flag instead."""
    styles: dict[str, Style]
    """One for each layer in `maps`, in the order to show them."""
    stations: gpd.GeoDataFrame
    """Every input row, with the columns of stations.csv; the user's own are named `user:<header>`."""
    boreholes: gpd.GeoDataFrame
    suggested_stations: gpd.GeoDataFrame
    boundary: gpd.GeoDataFrame
    edge: gpd.GeoDataFrame
    contours: dict[str, gpd.GeoDataFrame]
    context: dict[str, gpd.GeoDataFrame]
    """For orientation, by the name to show."""
    curves: dict[int, xr.Dataset]
    """`hv` and `ln_std` by `frequency`, with attrs `ratio` and `recipe`, by row of `stations`."""
    law: Law | None
    regional_laws: dict[str, Law]
    rival_laws: dict[str, Law]
    """Every fitted form and published law, measured against the same stations."""
    ground: xr.DataArray | None = None
    """The DEM's elevation in metres, on `maps_grid`."""
    buildings: gpd.GeoDataFrame = field(default_factory=gpd.GeoDataFrame)
    districts: gpd.GeoDataFrame = field(default_factory=gpd.GeoDataFrame)

    @property
    def title(self) -> str:
        return self.summary["title"]

    @property
    def water(self) -> np.ndarray:
        """The polygons of sea and lakes that are drawn over the maps."""
        return water_of(self.context)

    @cached_property
    def under_water(self) -> Booleans:
        return cells_under(self.water, self.maps_grid)

    def ground_sample(self, name: str, cells: tuple[Integers, Integers]) -> Floats:
        """Values of a layer as the ground under these cells would show them: the map's, with its errors."""
        values = self.maps[name].to_numpy()[cells]
        std = self.maps[f"{name}_std"].to_numpy()[cells] if f"{name}_std" in self.maps else 0 * values
        sample = draws(Estimate(values, std), self.styles[name].layer.lognormal)
        return np.maximum(sample, 0) if not (values < 0).any() else sample

    @staticmethod
    def table(rows: pd.DataFrame) -> pd.DataFrame:
        """Stations or boreholes, laid out as in stations.csv."""
        return station_table(rows, [*EXTRA_COLUMNS, *(name for name in OPTIONAL_COLUMNS if name in rows)])
