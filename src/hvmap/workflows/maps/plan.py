"""Places the inputs on the map, and gathers the observations for the chosen route."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hvmap.basin.beyond_raster import ExtendedRaster
from hvmap.basin.observations import BasinRecipe, Covariate, Observations, in_fixed_order, positions
from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.geostatistics import priors
from hvmap.geostatistics.measurements import AT_LEAST, AT_MOST, EXACT
from hvmap.geostatistics.sites import count_places
from hvmap.grids.footprint import default_block_m, footprint, points_along, sample_contours
from hvmap.grids.geometry import Grid
from hvmap.grids.projection import WGS84, project
from hvmap.messages import option
from hvmap.settings.build import BuildSettings
from hvmap.survey.stations import remark_on_far_rows
from hvmap.survey.thickness import RasterThickness
from hvmap.type_aliases import Booleans, Floats
from hvmap.uncertainty import Surface
from hvmap.workflows.maps.drill_logs import interpolated_f0
from hvmap.workflows.maps.inputs import Inputs
from hvmap.workflows.maps.placement import Placement, boundary_on_map, map_crs, place
from hvmap.workflows.maps.route import Route, choose_route, is_joint, make_recipe, table_names
from hvmap.workflows.maps.selection import FEWEST_POSITIONS, joined_to, remote_boreholes, without_outsiders

# Stations whose thickness is typically this close to the raster's were read off it, and tell nothing new.
COPIED_SHARE = 0.02
MOST_CONTOUR_POINTS, MOST_EDGE_POINTS = 6000, 400
PEAK_COLUMNS = ["x", "y", "f0_hz", "f0_std_hz", "doubtful", "weight", "region", "thickness_m", "precision"]
PEAK_FLAGS = ["calibrates", "is_on_map", "is_remote"]
DEPTH_COLUMNS = ["x", "y", "thickness_m", "thickness_std_m", "side", "row", "drilled"]
F0_BOUNDS, THICKNESS_BOUNDS = ["f0_min_hz", "f0_max_hz"], ["thickness_min_m", "thickness_max_m"]


@dataclass(frozen=True)
class Plan:
    route: Route
    rows: gpd.GeoDataFrame
    """Stations, then boreholes, with `x`, `y` and `borehole`. The peaks keep this index."""
    observed: Observations
    recipe: BasinRecipe
    placement: Placement
    assumptions: list[str]
    remote: pd.Index
    """Boreholes far from the survey: they calibrate the law, but do not stretch the map."""
    raster: RasterThickness | None
    ground: Covariate | None


def make_plan(settings: BuildSettings, inputs: Inputs) -> Plan:
    rows = pd.concat(
        [inputs.stations.assign(borehole=False), inputs.boreholes.assign(borehole=True)], ignore_index=True
    )
    _check_rows(settings, rows)
    crs = map_crs(settings, inputs)
    boundary = boundary_on_map(settings, inputs, crs)
    rows = without_outsiders(settings, _located(rows, crs), boundary)
    sound = rows[rows["problem"] == ""]
    route = choose_route(settings, sound)
    remote = remote_boreholes(sound, boundary) if route is Route.BOREHOLES else sound.index[:0]
    sound = _with_roles(settings, route, sound, remote)
    local = sound[~sound["is_remote"]]
    notes = remark_on_far_rows(local.dropna(subset="f0_hz"))
    rows.loc[notes.index, "note"] = notes
    raster, assumptions = _raster_surface(settings, inputs, crs)
    depths, interval_m = _depths(settings, inputs, local, raster, crs)
    if route is Route.BOREHOLES and len(kriged := interpolated_f0(sound)):
        # An interpolated f0 is no measurement, and so must not be mapped.
        sound.update(kriged.assign(is_remote=True))
        notes = rows["note"].mask(
            rows.index.isin(kriged.index), rows["note"] + "; f0 kriged from the stations"
        )
        rows = rows.assign(f0_hz=rows["f0_hz"].fillna(kriged["f0_hz"]), note=notes)
    # A peak measured on drilled rock is not the sediment's, and must not be spread over its neighbours.
    peaks = sound[sound["f0_hz"].notna() & ~(sound["drilled"] & (sound["thickness_m"] == 0))]
    exact = depths[depths["side"] == EXACT]
    if raster is None:
        _check_spread(settings, route, exact if route is Route.THICKNESS else peaks[~peaks["is_remote"]])
    if route is Route.THICKNESS:
        peaks = _beside_thickness_map(settings, peaks, raster, exact)
    peak_xy = positions(peaks[~peaks["is_remote"]])
    surface = _extended(raster, peak_xy, peaks["is_on_map"][~peaks["is_remote"]].to_numpy())
    f0_bounds = in_fixed_order(_bounds(local[local["f0_hz"].isna()], "f0_hz", F0_BOUNDS))
    if surface:
        depths, f0_bounds = (_on_raster(settings, rows, points, surface) for points in (depths, f0_bounds))
    data_xy = np.vstack([positions(depths), peak_xy, positions(f0_bounds)])
    beyond_raster = surface.area if isinstance(surface, ExtendedRaster) else None
    placement = place(settings, inputs, crs, data_xy, beyond_raster)
    is_kriged = route is Route.THICKNESS or (route is Route.BOREHOLES and is_joint(settings))
    edge_xy = _edge_points(None if raster else placement.edge, placement.grid, data_xy, dense=not is_kriged)
    ground = inputs.ground and inputs.ground.on(crs)
    covariates = (*filter(None, [ground]), *(covariate.on(crs) for covariate in inputs.covariates))
    observed = Observations(
        peaks=pd.DataFrame(in_fixed_order(peaks)[[*PEAK_COLUMNS, *PEAK_FLAGS]]),
        f0_bounds=f0_bounds,
        depths=depths[DEPTH_COLUMNS],
        reach_m=_reach_m(data_xy, placement.grid),
        edge_xy=edge_xy,
        raster=surface,
        raster_error_is_assumed=bool(assumptions),
        contour_interval_m=interval_m,
        has_thickness_map=route is Route.THICKNESS,
        covariates=() if settings.krige_residual is False else covariates,
    )
    if observed.map_error_is_assumed and is_joint(settings):
        assumptions.append(
            f"The given thicknesses miss the real bedrock by {priors.MAP_SHARE:.0%}, as if read off a map; "
            f"{option('thickness_std')} sets their error, and {option('boreholes')} takes drilled ones."
        )
    is_spread = count_places(peak_xy) > 1
    block_m = settings.block_size or (default_block_m(peak_xy) if is_spread else placement.grid.cell_m)
    recipe = make_recipe(settings, route, peaks, block_m)
    return Plan(route, rows, observed, recipe, placement, assumptions, remote, raster, ground)


def taken_as_rock(rows: pd.DataFrame, no_peak_is_rock: bool) -> pd.Series:
    return rows["no_peak"] & (rows["problem"] == "") & rows["thickness_m"].isna() & no_peak_is_rock


def _with_roles(settings: BuildSettings, route: Route, sound: pd.DataFrame, remote: pd.Index) -> pd.DataFrame:
    """With the flags that say how the model uses each row."""
    is_rock = taken_as_rock(sound, settings.no_peak_is_rock)
    is_drilled = sound["borehole"] | (route is Route.BOREHOLES and not sound["borehole"].any())
    if route in (Route.STATIONS_ALONE, Route.PUBLISHED_LAW):
        sound = sound.assign(f0_min_hz=sound["f0_min_hz"].mask(is_rock, priors.ROCK_HZ))
    else:
        sound = sound.assign(thickness_m=sound["thickness_m"].mask(is_rock, 0.0))
    return sound.assign(
        drilled=is_drilled | is_rock | sound["thickness_min_m"].notna(),
        calibrates=is_drilled & (sound["thickness_m"] > 0),
        is_on_map=False,
        is_remote=sound.index.isin(remote),
        precision=1.0,
    )


def _check_rows(settings: BuildSettings, rows: pd.DataFrame) -> None:
    if len(rows) and not ((rows["problem"] == "") & rows["f0_hz"].notna()).any():
        first = rows.iloc[0]
        raise HvmapError(
            f"{table_names(settings)}: no row has both a position and an f0 ({first['origin']}: "
            f"{first['problem'] or first['note'] or 'no f0'}). Check the columns, or name them with "
            f"{option('columns')}."
        )


def _located(rows: gpd.GeoDataFrame, crs: str) -> gpd.GeoDataFrame:
    x, y = project(rows[["lon", "lat"]].to_numpy(float), WGS84, crs).T
    lost = np.isnan(x) & (rows["problem"] == "")
    rows = rows.assign(x=x, y=y, problem=rows["problem"].mask(lost, "too far from the map to be projected"))
    return gpd.GeoDataFrame(
        rows.drop(columns="geometry"), geometry=np.where(np.isnan(x), None, shapely.points(x, y)), crs=crs
    )


def _depths(
    settings: BuildSettings, inputs: Inputs, sound: pd.DataFrame, raster: RasterThickness | None, crs: str
) -> tuple[pd.DataFrame, float]:
    """Every thickness that the model is given, and the contour interval if some lie along contours."""
    own = _with_depth_bounds(sound.assign(row=sound.index))
    adds_map_read = is_joint(settings) or not settings.thickness_file
    if raster and len(read := own[~own["drilled"] & (own["thickness_m"] > 0)]):
        shares = np.abs(raster.predict(positions(read)).mean / read["thickness_m"] - 1)
        adds_map_read &= not shares.median() < COPIED_SHARE
    parts, interval_m = [own[own["drilled"] | adds_map_read]], 0.0
    if len(inputs.points):
        points = _located(inputs.points, crs)
        parts.append(_with_depth_bounds(points[points["problem"] == ""]))
    if inputs.contours is not None:
        lines, levels_m = inputs.contours.geometry.to_crs(crs), inputs.contours["thickness_m"]
        xy, thickness_m, interval_m = sample_contours(
            lines.to_numpy(), levels_m.to_numpy(), MOST_CONTOUR_POINTS
        )
        parts.append(pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "thickness_m": thickness_m}))
    depths = pd.concat([part.reindex(columns=DEPTH_COLUMNS) for part in parts], ignore_index=True)
    if isinstance(settings.thickness_std, float) and not raster:
        depths["thickness_std_m"] = depths["thickness_std_m"].fillna(settings.thickness_std)
    depths = depths.assign(drilled=depths["drilled"].eq(True))[depths["thickness_m"].notna()]
    return depths.fillna({"side": EXACT}), interval_m


def _with_depth_bounds(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each thickness and each bound of one."""
    is_known = rows["thickness_m"].notna()
    bounds = _bounds(rows[~is_known], "thickness_m", THICKNESS_BOUNDS)
    return in_fixed_order(pd.concat([rows[is_known].assign(side=EXACT), bounds]))


def _bounds(rows: pd.DataFrame, name: str, columns: list[str]) -> pd.DataFrame:
    """A row for each lower and each upper bound, with its value under `name`."""
    return pd.concat(
        rows.assign(side=side, **{name: rows[column]})[rows[column] > 0]
        for column, side in zip(columns, (AT_LEAST, AT_MOST), strict=True)
    )


def _on_raster(
    settings: BuildSettings, rows: pd.DataFrame, points: pd.DataFrame, raster: Surface
) -> pd.DataFrame:
    """The depths or bounds that lie on the raster. Boreholes that do not are named."""
    is_on = np.isfinite(raster.predict(positions(points)).mean)
    off = rows[rows.index.isin(points.get("row", points.index)[~is_on]) & rows["borehole"]]
    if len(off) and len(off) == rows["borehole"].sum() and settings.bundled_tables:
        raise HvmapError(
            f"{settings.boreholes or name_some(settings.add_stations)} has depths but no f0, and they lie "
            f"outside the bundled Mississippi embayment. Add {option('stations')}, or check their positions."
        )
    if len(off):
        warn(
            f"{count_of(len(off), 'borehole')} outside {settings.thickness_file} cannot correct it: "
            f"{name_some(off['station'])}."
        )
    return points[is_on]


def _reach_m(data_xy: Floats, grid: Grid) -> float:
    """The distance at which a cell is far from data, but no more than a tenth of the map."""
    most_m = grid.cell_m * max(grid.width, grid.height) / 10
    return min(footprint(data_xy).far_m, most_m) if count_places(data_xy) >= FEWEST_POSITIONS else most_m


def _check_spread(settings: BuildSettings, route: Route, points: pd.DataFrame) -> None:
    distinct = count_places(positions(points).round(2))
    if distinct < FEWEST_POSITIONS:
        quantity = "a thickness" if route is Route.THICKNESS else "an f0"
        raise HvmapError(
            f"{settings.thickness_file or table_names(settings)}: too few stations for a map: {quantity} is "
            f"known at {count_of(distinct, 'place')}, and at least {FEWEST_POSITIONS} are needed. Add "
            "stations."
        )


def _raster_surface(
    settings: BuildSettings, inputs: Inputs, crs: str
) -> tuple[RasterThickness | None, list[str]]:
    if inputs.raster is None:
        return None, []
    raster = inputs.raster.loaded_if_small()
    if isinstance(settings.thickness_std, float):
        return RasterThickness(raster, crs, std_m=settings.thickness_std), []
    errors = inputs.raster_errors and inputs.raster_errors.loaded_if_small()
    surface = RasterThickness(raster, crs, errors, std_share=priors.RASTER_SHARE)
    assumption = (
        f"The thickness raster is good to {priors.RASTER_SHARE:.0%}, unless the peaks show otherwise; "
        f"{option('thickness_std')} sets its error."
    )
    return surface, [] if errors else [assumption]


def _beside_thickness_map(
    settings: BuildSettings, peaks: pd.DataFrame, raster: RasterThickness | None, depths: pd.DataFrame
) -> pd.DataFrame:
    """Kriging gives a number anywhere, but the law may borrow it only among the thickness values."""
    xy, has_own = positions(peaks), peaks["thickness_m"].notna().to_numpy()
    if raster:
        on_map = np.isfinite(raster.predict(xy).mean)
    else:
        on_map = shapely.contains_xy(footprint(positions(depths)).area, *xy.T)
    if len(peaks) and not on_map.any():
        first = peaks.iloc[0]
        raise HvmapError(
            f"{table_names(settings)}: all {count_of(len(peaks), 'station')} lie outside "
            f"{settings.thickness_file} or on cells with no data ({first['station']} is at lon "
            f"{first['lon']:g}, lat {first['lat']:g}). Check that longitude and latitude are not swapped, "
            f"their signs, and {option('stations_crs')}."
        )
    # In the joint model, the f0 of the survey's other stations adds to the thickness.
    is_mapped = on_map
    if is_joint(settings):
        is_mapped = joined_to(xy, on_map) if settings.thickness_file else np.ones_like(on_map)
    peaks = peaks.assign(calibrates=on_map | has_own, is_on_map=on_map, is_remote=~is_mapped)
    return peaks[is_mapped | has_own]


def _extended(raster: RasterThickness | None, peak_xy: Floats, is_on_map: Booleans) -> Surface | None:
    if raster is None or is_on_map.all():
        return raster
    survey = footprint(peak_xy)
    near = shapely.union_all(shapely.buffer(shapely.points(peak_xy[~is_on_map]), 1.5 * survey.far_m))
    stations = shapely.multipoints(peak_xy[~is_on_map]).buffer(survey.far_m / 10)
    return ExtendedRaster.of(
        raster, near.intersection(survey.area).union(stations), survey.far_m, peak_xy[is_on_map]
    )


def _edge_points(edge: shapely.Geometry | None, grid: Grid, data_xy: Floats, dense: bool) -> Floats:
    """About as far apart as the data if they are to be kriged; dense if they stand for the line itself."""
    if edge is None:
        return np.empty((0, 2))
    reach_m = footprint(data_xy).far_m
    near = shapely.line_merge(edge.intersection(shapely.box(*grid.bounds).buffer(reach_m)))
    if not near.length:
        return np.empty((0, 2))
    spacing_m = np.clip(reach_m / 2, near.length / MOST_EDGE_POINTS, near.length / 40)
    return points_along(shapely.get_parts(near), spacing_m / 30 if dense else spacing_m)[0]
