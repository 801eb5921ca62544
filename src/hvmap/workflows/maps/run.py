"""A build is read, fit, save. The library's `fit` and `save` are these same steps."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import rasterio.features
import shapely
import xarray as xr

from hvmap import schema
from hvmap.basin.mapper import FAR
from hvmap.errors import collect_warnings
from hvmap.grids.contours import contour_lines
from hvmap.grids.geometry import Grid
from hvmap.publish.product import Product
from hvmap.publish.provenance import provenance
from hvmap.publish.styles import styles_for
from hvmap.runtime.memory import keep_freed_memory
from hvmap.runtime.output import Output, output_folder
from hvmap.runtime.workers import Workers, one_blas_thread
from hvmap.settings.build import BuildSettings
from hvmap.settings.objects import given
from hvmap.survey.context import cells_under, read_context, water_of
from hvmap.workflows.maps.checks import Validation, review_law, review_maps, review_validation, validate
from hvmap.workflows.maps.columns import mapped_columns
from hvmap.workflows.maps.curves import adopt_curves
from hvmap.workflows.maps.defaults import with_defaults
from hvmap.workflows.maps.fitted import Fitted, write_model
from hvmap.workflows.maps.fitting import fit_model, fit_rivals, make_mapper
from hvmap.workflows.maps.inputs import input_files, read_inputs
from hvmap.workflows.maps.microzonation import (
    read_zonation_inputs,
    zone_mapper,
    zone_product,
    zone_stations,
)
from hvmap.workflows.maps.plan import Plan, make_plan
from hvmap.workflows.maps.rasters import TileMaker, write_rasters
from hvmap.workflows.maps.route import few_points_as_boreholes, without_law_if_undrilled
from hvmap.workflows.maps.station_record import annotate
from hvmap.workflows.maps.suggestions import suggest_stations
from hvmap.workflows.maps.summary import describe, regional_laws
from hvmap.workflows.maps.writers import publish


def run_build(settings: BuildSettings, out: Path, workers: Workers) -> dict[str, Any]:
    # The folder is claimed first, so that a wrong --out costs no time.
    with output_folder(out, "build", settings, input_files(settings)) as output:
        save(fit(settings), output, workers)
    return output.summary


def fit(settings: BuildSettings) -> Fitted:
    keep_freed_memory()
    with collect_warnings() as warnings, one_blas_thread():
        settings = with_defaults(settings)
        inputs = read_inputs(settings)
        taken, inputs = without_law_if_undrilled(*few_points_as_boreholes(settings, inputs))
        plan = make_plan(taken, inputs)
        table = inputs.stations if settings.stations else inputs.boreholes
        columns = mapped_columns(settings, plan.rows, table, has_law=plan.recipe.law is not None)
        zonation_inputs = read_zonation_inputs(settings, plan.placement.grid.crs)
        model = fit_model(taken, plan)
        rivals = fit_rivals(plan, model)
        mapper = make_mapper(settings, plan, model, rivals, columns)
        mapper = zone_mapper(mapper, settings, zonation_inputs.scheme, plan.rows)
        rows = annotate(plan, model, settings.no_peak_is_rock)
        rows.attrs["decimal_mark"] = table.attrs.get("decimal_mark", "")
        rows = zone_stations(rows, mapper)
    stations, boreholes = _split(rows, settings, inputs.stations, inputs.boreholes)
    folders = np.repeat(table.attrs.get("folders", []), table.attrs.get("rows_per_file", 0))
    return Fitted(
        settings=settings,
        plan=plan,
        mapper=mapper,
        rival_laws=rivals,
        columns=columns,
        stations=stations,
        boreholes=boreholes,
        warnings=warnings,
        zonation_inputs=zonation_inputs,
        columns_read=inputs.columns_read,
        folders=list(map(Path, folders)),
        reach=_reach(settings, plan),
    )


def _reach(settings: BuildSettings, plan: Plan) -> shapely.Geometry:
    """The area that was asked for, or else as far around the map as that is wide."""
    area, rim = plan.placement.area, shapely.box(*plan.placement.grid.bounds)
    return area if area is not None and (settings.boundary or settings.edge) else rim.buffer(rim.length / 4)


def save(fitted: Fitted, output: Output, workers: Workers) -> None:
    with one_blas_thread():
        publish(make_product(fitted, output, workers), output.staging, workers)


def make_product(fitted: Fitted, output: Output, workers: Workers) -> Product:
    """Writes the rasters and the model; all other files are written from the product."""
    settings, plan, mapper, model = fitted.settings, fitted.plan, fitted.mapper, fitted.mapper.model
    stations = fitted.stations.copy()
    curves = adopt_curves(stations, fitted.folders, fitted.recipes, output.staging)
    summary = output.summary
    summary |= describe(fitted, stations)

    grid, area = plan.placement.grid, plan.placement.area
    maker = TileMaker(mapper, grid, area)
    maps, maps_grid = write_rasters(maker, output.staging, settings.outputs, provenance(summary), workers)
    review_maps(settings, maps, model)
    far_from_data, maps = maps[FAR] == 1, maps.drop_vars(FAR)
    styles = styles_for(maps, far_from_data, mapper.catalogue, stations)
    summary["layers"] = {name: style.describe() for name, style in styles.items()}

    used_xy = stations.loc[stations["used"], ["x", "y"]].to_numpy(float)
    if (context := fitted.context) is None:
        context = read_context([given(path) for path in settings.context], grid, used_xy)
    wet = cells_under(water_of(context), maps_grid)
    product = Product(
        settings=settings,
        summary=summary,
        grid=grid,
        maps=maps,
        maps_grid=maps_grid,
        far_from_data=far_from_data,
        styles=styles,
        stations=stations,
        boreholes=fitted.boreholes if settings.stations else stations,
        suggested_stations=suggest_stations(mapper, maps, settings.suggest, wet),
        boundary=_named_shape("Mapped area", _mapped_area(maps, maps_grid, area), grid.crs),
        edge=_named_shape(settings.edge_label, plan.placement.edge, grid.crs),
        contours={
            name: contour_lines(maps[name], style.levels, grid.crs, maps_grid.cell_m)
            for name, style in styles.items()
            if style.layer.contoured
        },
        context=context,
        curves=curves,
        law=model.law,
        regional_laws=regional_laws(model),
        rival_laws=fitted.rival_laws,
        ground=_ground(plan, maps_grid),
    )

    validation = _tested(fitted)
    summary["cross_validation"] = validation and validation.summary
    summary["skill"] = validation and validation.skill
    summary["thickness_skill"] = validation and validation.thickness_skill
    summary["warnings"] = output.warnings
    write_model(replace(fitted, validation=validation), product, output.staging)
    return zone_product(product, fitted.zonation_inputs, maker, validation.left_out if validation else None)


def _tested(fitted: Fitted) -> Validation | None:
    """The cross-validation, if it was asked for. A law as it stands is always compared with kriging."""
    model, is_wanted = fitted.mapper.model, fitted.settings.cross_validate
    is_bare_law = model.is_law_alone and model.thickness_map is not None
    if not (is_wanted or is_bare_law):
        return None
    validation = fitted.validation or validate(fitted.plan, fitted.mapper, fitted.columns)
    if validation and is_wanted:
        review_validation(validation)
    if validation and is_bare_law:
        review_law(validation)
    return validation if is_wanted else None


def _mapped_area(maps: xr.Dataset, grid: Grid, area: shapely.Geometry | None) -> shapely.Geometry:
    """The area that was asked for if the maps fill it, or else the outline of their cells."""
    mapped = np.isfinite(maps["quality"].to_numpy())
    if area is not None and mapped.sum() * grid.cell_m**2 > 0.97 * area.area:
        return area
    pieces = rasterio.features.shapes(mapped.astype(np.uint8), mask=mapped, transform=grid.transform)
    return shapely.union_all([shapely.geometry.shape(piece) for piece, _ in pieces])


def _named_shape(name: str, shape: shapely.Geometry | None, crs: str) -> gpd.GeoDataFrame:
    shapes = [] if shape is None else [shape]
    return gpd.GeoDataFrame({"name": [name] * len(shapes)}, geometry=shapes, crs=crs)


def _ground(plan: Plan, grid: Grid) -> xr.DataArray | None:
    if plan.ground is None:
        return None
    elevation_m = plan.ground.sample(grid.centres()).reshape(grid.height, grid.width)
    return xr.DataArray(elevation_m, {"y": grid.y, "x": grid.x})


def _split(
    rows: gpd.GeoDataFrame, settings: BuildSettings, *tables: gpd.GeoDataFrame
) -> list[gpd.GeoDataFrame]:
    """Stations and boreholes, each with its own table's columns. Boreholes alone are the stations too."""
    parts = []
    for is_borehole, table in zip((False, True), tables, strict=True):
        foreign = [name for name in schema.user_columns(rows).values() if name not in table]
        parts.append(
            rows[rows["borehole"] == is_borehole].drop(columns=[*foreign, "borehole"]).reset_index(drop=True)
        )
    return parts if settings.stations else [parts[1], parts[1]]
