"""A model of the basin: from measurements, or from the folder that it was saved in."""

from collections.abc import Sequence
from os import PathLike
from typing import Any, TypeAlias

import geopandas as gpd
import pandas as pd
import shapely
import xarray as xr

from hvmap.errors import HvmapError
from hvmap.library.model import Model
from hvmap.library.stations import TableLike
from hvmap.library.terms import folder_path, in_pythons_terms, unprinted
from hvmap.runtime.workers import one_blas_thread
from hvmap.settings.build import BuildSettings
from hvmap.workflows.maps import run
from hvmap.workflows.maps.fitted import read_model

GridLike: TypeAlias = str | PathLike[str] | xr.DataArray
ShapeLike: TypeAlias = str | PathLike[str] | gpd.GeoDataFrame | gpd.GeoSeries | shapely.Geometry


def fit(
    stations: TableLike | Sequence[TableLike] | None = None,
    *,
    thickness: GridLike | pd.DataFrame | None = None,
    boreholes: TableLike | None = None,
    dem: GridLike | Sequence[GridLike] | None = None,
    covariate: GridLike | gpd.GeoDataFrame | Sequence[GridLike | gpd.GeoDataFrame] | None = None,
    boundary: ShapeLike | None = None,
    law: str | None = None,
    **settings: Any,
) -> Model:
    """Fit one model of thickness and resonance to every measurement. Nothing is written or printed.

    Each input is a path or the matching object, in any CRS.

    Parameters
    ----------
    stations : DataFrame, GeoDataFrame, path, or a list of them
        Positions and f0 in Hz, and perhaps thickness in m; see `read_stations`. It may be left out only
        beside `boreholes`, or beside `thickness` with a published `law`.
    thickness : DataArray, table of points, GeoDataFrame of contour lines, or path, optional
        Sediment thickness, in m unless it says otherwise.
    boreholes : DataFrame, GeoDataFrame or path, optional
        Positions, f0 in Hz and drilled thickness in m.
    dem : DataArray, path, or a list of tiles, optional
        Ground elevation in m. It shapes the maps if it helps.
    covariate : DataArray, GeoDataFrame of polygons with one field, ``"FILE:FIELD"``, or a list, optional
        Geology and the like. Each shapes the maps if it helps.
    boundary : shapely polygon in longitude and latitude, GeoDataFrame, GeoSeries or path, optional
        The area to map. It selects the stations.
    law : str, optional
        A form to fit, such as ``"power"``, or a published law, such as ``"langston2011"``.
    **settings
        Any other keyword of `BuildSettings`, such as ``resolution`` in m, ``fit_range`` or ``columns``.

    Returns
    -------
    Model
        Its ``warnings`` list what was left out or assumed.

    Raises
    ------
    HvmapError
        If an input is empty or wrong. The message names the argument.

    Examples
    --------
    ``example_stations`` is a synthetic table with the columns lon, lat, f0_hz and thickness_m.

    >>> import hvmap
    >>> model = hvmap.fit(example_stations, law="power")
    >>> [round(number, 1) for number in model.law["coefficients"]]
    [26.1, -0.7]
    """
    inputs = {"stations": stations, "thickness": thickness, "boreholes": boreholes, "dem": dem}
    inputs |= {"covariate": covariate, "boundary": boundary}
    for name, value in inputs.items():
        if isinstance(value, str | list | tuple | pd.DataFrame) and not len(value):
            raise HvmapError(f"{name} is empty. Check the selection that made it.")
    has_thickness = thickness is not None or "bedrock_elevation" in settings
    has_law = law or "law_coefficients" in settings
    if stations is None and boreholes is None and not (has_thickness and has_law):
        raise HvmapError("stations is missing. Give a table of positions and H/V peaks.")
    with in_pythons_terms(), unprinted():
        chosen = {name: value for name, value in inputs.items() if value is not None}
        return Model(run.fit(BuildSettings(**chosen, law=law, **settings)))


def open_model(folder: str | PathLike[str]) -> Model:
    """Get back the model of a folder that `hvmap build` or `Model.save` wrote. It needs none of its inputs.

    Parameters
    ----------
    folder : path
        Its fitted_model.npz holds numbers and text alone, so opening it runs no code.

    Returns
    -------
    Model
        It predicts what the original did. If a raster was too large to keep, its ``warnings`` say so.

    Raises
    ------
    HvmapError
        If the folder holds no model, or one that this release would not reproduce.

    Examples
    --------
    >>> import hvmap, tempfile
    >>> model = hvmap.fit(example_stations)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = model.save(folder, outputs=["netcdf"], jobs=1)
    ...     opened = hvmap.open_model(folder)
    >>> opened.predict(lon=7.5, lat=47.5).equals(model.predict(lon=7.5, lat=47.5))
    True
    """
    with in_pythons_terms(out="its output"), one_blas_thread():
        return Model(read_model(folder_path(folder)))
