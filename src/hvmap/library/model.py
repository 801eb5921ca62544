"""A fitted basin, as users of the library see it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import ArrayLike

from hvmap.basin.mapper import FAR
from hvmap.errors import HvmapError, count_of
from hvmap.grids.contours import contour_lines
from hvmap.grids.geometry import Grid, mesh_points, tiles_of
from hvmap.grids.projection import project
from hvmap.library.grids import frame_of, frame_of_grid, on_frame
from hvmap.library.points import as_points
from hvmap.library.stations import tidy
from hvmap.library.terms import folder_path, in_pythons_terms, unprinted
from hvmap.messages import Message, as_keyword
from hvmap.publish.areas import class_edges
from hvmap.publish.product import Product
from hvmap.publish.quick_look import explore_layer, plot_layer, restyled
from hvmap.publish.styles import Style, class_index, style_for
from hvmap.publish.verdicts import Stamp, stamp_for
from hvmap.runtime.output import output_folder
from hvmap.runtime.summary import plain
from hvmap.runtime.workers import Workers, one_blas_thread
from hvmap.settings.build import BuildSettings
from hvmap.workflows.maps import run
from hvmap.workflows.maps.checks import Validation, validate
from hvmap.workflows.maps.fitted import Fitted
from hvmap.workflows.maps.inputs import input_files
from hvmap.workflows.maps.rasters import OVERVIEW_CELLS

if TYPE_CHECKING:
    import folium
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

MOST_BYTES_IN_MEMORY = 4e9


class Model:
    """Thickness, resonance and velocity at any point of a basin, with their errors. `hvmap.fit` makes one.

    A layer is ``f0`` (Hz), ``period`` (s), ``thickness`` (m), ``vs_avg`` (m/s), or any other that
    `hvmap build` writes from the same inputs; ``<layer>_std`` is its standard deviation, in the same unit.
    """

    def __init__(self, fitted: Fitted) -> None:
        self._fitted, self._mapper, self._placement = fitted, fitted.mapper, fitted.plan.placement

    def __repr__(self) -> str:
        stations, law, grid = self._fitted.stations, self._mapper.model.law, self._placement.grid
        facts = [
            ("stations", f"{stations['used'].sum():,} of {len(stations):,} used"),
            ("law", law.equation if law else "none, as no thickness is known"),
            ("layers", ", ".join(name for name in self._mapper.mapped_layers() if not name.endswith("_std"))),
            ("grid", f"{grid.width:,} x {grid.height:,} cells of {grid.cell_m:g} m, {stations.crs.name}"),
            *(("warning", warning) for warning in self.warnings),
        ]
        return "\n".join(["<hvmap.Model>", *(f"  {label:<10}{text}" for label, text in facts)])

    @property
    def law(self) -> dict[str, Any] | None:
        """The law between f0 and thickness, as in summary.json: ``equation``, ``coefficients``, ...

        The coefficients are those of the equation, in its order: with boreholes that is h = a f0^b.
        """
        law = self._mapper.model.law
        return plain(law.describe()) if law else None

    @property
    def stations(self) -> gpd.GeoDataFrame:
        """Every input row with the columns of stations.csv, in the CRS of the grid."""
        rows = self._fitted.stations
        table, tidied = Product.table(rows), tidy(rows)
        # The user's columns are text in stations.csv; here those that hold numbers become numbers.
        for name in table.columns.intersection(tidied.columns):
            if table[name].dtype.kind not in "fb" and tidied[name].dtype.kind in "fi":
                table[name] = tidied[name]
        return gpd.GeoDataFrame(table, geometry=rows.geometry)

    @property
    def warnings(self) -> list[str]:
        """What was left out, assumed or found odd while fitting."""
        return [Message.of(warning).worded(as_keyword) for warning in self._fitted.warnings]

    def predict(
        self,
        points: "pd.DataFrame | gpd.GeoSeries | shapely.Geometry | str | PathLike[str] | None" = None,
        *,
        lon: ArrayLike | None = None,
        lat: ArrayLike | None = None,
    ) -> gpd.GeoDataFrame:
        """Evaluate every layer at points.

        Parameters
        ----------
        points : GeoDataFrame, GeoSeries, DataFrame, shapely point or path
            In any CRS. A table needs longitude and latitude, and a bare geometry is in those.
        lon, lat : float or sequence of float
            In place of `points`: degrees of WGS 84.

        Returns
        -------
        geopandas.GeoDataFrame
            The points, with their index and CRS, and a column for each layer. Outside a ``boundary``, and
            further from the map than it is wide, the layers are NaN. ``quality`` 3 means far from data.

        Examples
        --------
        >>> import hvmap
        >>> at = hvmap.fit(example_stations).predict(lon=7.5, lat=47.5)
        >>> print(f"{at['f0'][0]:.1f} Hz on {at['thickness'][0].round(-1):.0f} m")
        0.6 Hz on 200 m
        """
        with in_pythons_terms(), one_blas_thread():
            frame = as_points(points, lon, lat)
            xy = project(
                np.column_stack([frame.geometry.x, frame.geometry.y]), frame.crs.to_wkt(), self._mapper.crs
            )
            inside = shapely.intersects_xy(self._fitted.reach, *xy.T)
            values = self._mapper.layers(xy[inside])
        layers = pd.DataFrame(np.nan, frame.index, list(self._mapper.mapped_layers()))
        layers.iloc[inside] = np.column_stack([values[name] for name in layers])
        return frame.rename(columns={name: f"{name} (user)" for name in layers}).assign(
            **layers.to_dict("list")
        )

    def grid(
        self,
        *,
        resolution: float | None = None,
        like: xr.DataArray | xr.Dataset | str | PathLike[str] | None = None,
    ) -> xr.Dataset:
        """Evaluate every layer on a grid.

        Parameters
        ----------
        resolution : float, optional
            The cell size in metres. By default, that of `save`.
        like : DataArray, Dataset or path, optional
            In place of `resolution`: a raster in any CRS, whose cells and coordinates the result takes.

        Returns
        -------
        xarray.Dataset
            A variable for each layer, by ``y`` and ``x`` in metres, and NaN off the map. It carries its CRS,
            so ``.rio.crs`` and ``.rio.to_raster`` work.

        Examples
        --------
        >>> import hvmap
        >>> grid = hvmap.fit(example_stations).grid(resolution=200)
        >>> grid["f0"].rio.resolution(), grid["f0"].attrs["units"]
        ((200.0, -200.0), 'Hz')
        """
        if like is not None:
            if resolution is not None:
                raise HvmapError("give either resolution or like, which has a resolution of its own.")
            return self._grid_like(frame_of(like))
        grid, area = self._placement.grid, self._placement.area
        cell_m = BuildSettings(resolution=resolution).resolution or grid.cell_m
        if cell_m != grid.cell_m:
            rim = shapely.box(*grid.bounds)
            mapped = rim if area is None else area.envelope.intersection(rim)
            grid = Grid.covering(mapped.bounds, grid.crs, cell_m)
        remedy = (
            "Give a larger resolution, which is in metres; or give it to fit, and use save and open_maps."
        )
        self._check_room(grid.width * grid.height, f"cells of {grid.cell_m:g} m", remedy)
        return self._evaluate(frame_of_grid(grid), grid.crs, area).drop_vars(FAR)

    def contours(self, layer: str = "f0", *, levels: Sequence[float] | None = None) -> gpd.GeoDataFrame:
        """Trace the contour lines of a layer.

        Parameters
        ----------
        layer : str
        levels : sequence of float, optional
            In the layer's unit. By default, round values across its range. For a layer of classes, such as
            ``site_class``, the edges between them: level 1.5 parts class 1 from class 2.

        Returns
        -------
        geopandas.GeoDataFrame
            One row for each line, with its ``level``, in the CRS of the grid.

        Examples
        --------
        >>> import hvmap
        >>> sorted(set(hvmap.fit(example_stations).contours("thickness", levels=[50, 100])["level"]))
        [50.0, 100.0]
        """
        cells, style = self._styled(layer, contoured=True)
        if levels is None and style.layer.classes:
            edges = class_edges(class_index(style.layer, cells), self._overview_grid)
            rows = [(style.layer.classes[index].code - 0.5, line) for index, line in edges]
            return gpd.GeoDataFrame(rows, columns=["level", "geometry"], crs=self._mapper.crs)
        try:
            chosen = style.levels if levels is None else [float(level) for level in levels]
        except (TypeError, ValueError):
            raise HvmapError(f"levels must be a list of numbers; it is {levels!r}.") from None
        return contour_lines(cells, chosen, self._mapper.crs, abs(cells.rio.resolution()[0]))

    def cross_validate(self, *, jobs: int | None = 1) -> pd.DataFrame:
        """Predict each measurement from as far off as the map's cells lie from data, and score that.

        Parameters
        ----------
        jobs : int or None
            Has no effect, as nothing is refitted.

        Returns
        -------
        pandas.DataFrame
            For each ``quantity`` and ``method``: ``n``, ``rms``, ``bias``, and ``coverage_95``, the share
            within their 95 % intervals. ``chosen`` marks the model's own rows. ``attrs`` hold ``skill``,
            ``thickness_skill`` and ``block_m``, the width of the gaps, as summary.json has them.

        Examples
        --------
        >>> import hvmap
        >>> scores = hvmap.fit(example_stations.drop(columns="thickness_m")).cross_validate()
        >>> scores.attrs["skill"]["verdict"]
        'good'
        """
        if (validation := self._validation()) is None:
            used = count_of(self._fitted.stations["used"].sum(), "station")
            raise HvmapError(f"{used} cannot be cross-validated. Add stations.")
        table = pd.DataFrame(validation.summary["results"])
        table.attrs = {
            "skill": validation.skill,
            "thickness_skill": validation.thickness_skill,
            "block_m": validation.summary["block_m"],
        }
        return table

    def plot(
        self,
        layer: str = "f0",
        *,
        ax: "Axes | None" = None,
        cmap: "str | Colormap | None" = None,
        vmin: float | None = None,
        vmax: float | None = None,
    ) -> "Axes":
        """Draw a layer with its contours, its stations and a colour bar.

        A weak verdict of cross-validation is stamped on it, unless `fit` had ``cross_validate=False``.

        Parameters
        ----------
        layer : str
        ax : matplotlib.axes.Axes, optional
            By default, those of a new figure.
        cmap : str or matplotlib.colors.Colormap, optional
        vmin, vmax : float, optional
            The colours, and the values at their ends. By default, those of the saved maps. A scale that is
            logarithmic stays so, unless `vmin` is zero or less.

        Returns
        -------
        matplotlib.axes.Axes
            Their data are metres in the CRS of the grid, though the ticks are labelled in km.

        Examples
        --------
        >>> import hvmap
        >>> hvmap.fit(example_stations).plot("thickness").get_xlabel()
        'Easting, km'
        """
        cells, style = self._styled(layer)
        style = restyled(style, cmap, vmin, vmax)
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(layout="constrained")[1]
        elif not hasattr(ax, "imshow"):
            raise HvmapError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
        plot_layer(ax, cells, style, self._shown_stations(), self._stamp(layer))
        return ax

    def explore(self, layer: str = "f0", *, tiles: str | None = "OpenStreetMap") -> "folium.Map":
        """Put a layer and the stations on an interactive map.

        Parameters
        ----------
        layer : str
        tiles : str or None
            The base map, as `folium.Map` takes it. It needs a network; the layer and the stations do not.

        Returns
        -------
        folium.Map
            Add your own layers to it, and last a `folium.LayerControl` if you want one.

        Examples
        --------
        >>> import folium, hvmap
        >>> web_map = hvmap.fit(example_stations).explore("period")
        >>> _ = folium.Marker([47.5, 7.5], tooltip="School").add_to(web_map)
        """
        return explore_layer(*self._styled(layer), self._shown_stations(), tiles)

    def save(
        self,
        folder: str | PathLike[str],
        *,
        outputs: Sequence[str] | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> dict[str, Any]:
        """Write the folder that `hvmap build` writes. `hvmap.open_model` gets the model back from it.

        Parameters
        ----------
        folder : path
            An earlier result there is replaced as a whole; other files are left alone.
        outputs : sequence of str, optional
            Such as ``["geotiff", "web"]``. By default, those given to `fit`, or else the usual ones.
        jobs : int, optional
            The number of processes. By default, all cores.
        scheduler : str, optional
            The address of a Dask scheduler.

        Returns
        -------
        dict
            What summary.json holds.

        Examples
        --------
        >>> import hvmap, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     summary = hvmap.fit(example_stations, cross_validate=False).save(folder, outputs=["netcdf"])
        >>> sorted(summary["files"])
        ['fitted_model.npz', 'model.nc', 'stations.csv']
        """
        settings = self._fitted.settings
        if outputs is not None:
            settings = settings.model_copy(update={"outputs": BuildSettings(outputs=outputs).outputs})
        with in_pythons_terms(out="folder"), unprinted():
            with output_folder(folder_path(folder), "build", settings, input_files(settings)) as output:
                output.warnings += self._fitted.warnings
                run.save(replace(self._fitted, settings=settings), output, Workers(jobs, scheduler))
            return output.summary

    def _validation(self) -> Validation | None:
        if self._fitted.validation is None:
            with in_pythons_terms(), unprinted(), one_blas_thread():
                validation = validate(self._fitted.plan, self._mapper, self._fitted.columns)
            self._fitted = replace(self._fitted, validation=validation)
        return self._fitted.validation

    def _stamp(self, layer: str) -> Stamp | None:
        if not (self._fitted.settings.cross_validate and (validation := self._validation())):
            return None
        scheme = self._fitted.zonation_inputs.scheme
        summary = {
            "skill": validation.skill,
            "thickness_skill": validation.thickness_skill,
            "route": self._fitted.plan.route.value,
            "site_class": scheme and {"quantity": scheme.quantity},
        }
        return stamp_for(summary, layer)

    @property
    def _overview_grid(self) -> Grid:
        return self._placement.grid.thinned(self._placement.grid.stride_for(OVERVIEW_CELLS))

    @cached_property
    def _overview(self) -> xr.Dataset:
        return self._evaluate(frame_of_grid(self._overview_grid), self._mapper.crs, self._placement.area)

    def _check_room(self, cell_count: int, subject: str, remedy: str) -> None:
        if (size := 4 * cell_count * len(self._mapper.mapped_layers())) > MOST_BYTES_IN_MEMORY:
            raise HvmapError(f"{subject} would take {size / 1e9:.3g} GB. {remedy}")

    def _evaluate(self, frame: xr.Dataset, crs: str, area: shapely.Geometry | None) -> xr.Dataset:
        """Every layer on the cells of a frame in any CRS. `FAR` is NaN only outside the area."""
        y, x = (frame[name].to_numpy() for name in frame.dims)
        described = {name: vars(layer) for name, layer in self._mapper.mapped_layers().items()}
        described[FAR] = {"title": "", "unit": ""}
        layers = {name: np.full((y.size, x.size), np.nan, np.float32) for name in described}
        for tile in tiles_of(y.size, x.size):
            xy = project(mesh_points(x[tile.columns], y[tile.rows]), crs, self._mapper.crs)
            inside = np.full(len(xy), True) if area is None else shapely.intersects_xy(area, *xy.T)
            if inside.any():
                with one_blas_thread():
                    values = self._mapper.layers(xy[inside])
                for name, cells in layers.items():
                    cells[tile][inside.reshape(cells[tile].shape)] = values[name]
        return on_frame(layers, frame, described, self._fitted.settings.title or "Site resonance")

    def _grid_like(self, frame: xr.Dataset) -> xr.Dataset:
        self._check_room(math.prod(frame.sizes.values()), "the cells of like", "Clip or coarsen it.")
        area = self._placement.area or shapely.box(*self._placement.grid.bounds)
        maps = self._evaluate(frame, frame.rio.crs.to_wkt(), area)
        if maps[FAR].isnull().all():
            raise HvmapError("no cell of like has its middle on the map. Check its CRS and its cell size.")
        return maps.drop_vars(FAR)

    def _styled(self, layer: str, contoured: bool = False) -> tuple[xr.DataArray, Style]:
        layers = self._mapper.mapped_layers()
        if not isinstance(layer, str) or layer not in layers:
            raise HvmapError(f"layer must be one of {', '.join(layers)}; it is {layer!r}.")
        cells, kind = self._overview[layer], layers[layer]
        kind = replace(kind, contoured=True) if contoured else kind
        return cells, style_for(kind, cells.to_numpy(), self._overview[FAR].to_numpy() != 1)

    def _shown_stations(self) -> gpd.GeoDataFrame:
        rows = self._fitted.stations
        return rows[rows["used"] | (rows["no_peak"] & rows["x"].notna())]
