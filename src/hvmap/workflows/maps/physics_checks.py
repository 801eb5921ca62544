"""Stops a build whose thickness and f0 fit no ground, unless the user has vouched for the input."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from hvmap.errors import HvmapError
from hvmap.grids.projection import WGS84
from hvmap.messages import column, option
from hvmap.settings.build import BuildSettings
from hvmap.survey.plausibility import GUESSED_VS_M_S, VS_M_S, impossible_vs, typical
from hvmap.survey.rasters import Raster
from hvmap.type_aliases import Floats

DEEPEST_TYPICAL_M = 10_000.0
# A station speaks for the ground up to this many of the survey's usual gaps away.
REACH_GAPS = 3.0


def check_physics(
    settings: BuildSettings,
    stations: gpd.GeoDataFrame,
    boreholes: gpd.GeoDataFrame,
    points: gpd.GeoDataFrame,
    surface: Raster | gpd.GeoDataFrame | None,
) -> None:
    """`points` and `surface`, a raster or contours, are those of the thickness map."""
    rows = [one.loc[one["problem"] == "", ["lon", "lat", "f0_hz"]].dropna() for one in (stations, boreholes)]
    peaks = pd.concat(rows).to_numpy(float)
    for table in (stations, boreholes, points):
        _check_table(table, peaks)
    if surface is None or settings.thickness_unit:
        return
    if isinstance(surface, Raster):
        f0_hz = peaks[:, 2]
        thickness_m = (
            surface.sample_m(peaks[:, :2], WGS84) if len(peaks) else surface.check_values("thickness")
        )
    else:
        lonlat, line = shapely.get_coordinates(surface.to_crs(WGS84).geometry, return_index=True)
        thickness_m, f0_hz = surface["thickness_m"].to_numpy()[line], _f0_near(lonlat, peaks)
    if finding := _finding(thickness_m, f0_hz if len(peaks) else thickness_m * np.nan, VS_M_S):
        raise HvmapError(
            f"{settings.thickness_file}: {finding}. Name its unit with {option('thickness_unit')}, which "
            "also tells that the file is the right one."
        )


def _check_table(table: gpd.GeoDataFrame, peaks: Floats) -> None:
    """Each file by itself. A depth without an f0 is judged by the nearest station's."""
    depths, stops = table.attrs.get("unconfirmed_depths", []), np.cumsum(table.attrs.get("rows_per_file", []))
    for depth, start, stop in zip(depths, [0, *stops], stops, strict=False):
        rows = table[start:stop].query("problem == '' and thickness_m > 0")
        # A file without depths may have been joined to one that has them.
        if not (depth := depth or next(filter(None, depths), None)) or rows.empty:
            continue
        role, header, is_guess = depth
        f0_hz = np.where(
            rows["f0_hz"].isna(), _f0_near(rows[["lon", "lat"]].to_numpy(), peaks), rows["f0_hz"]
        )
        if finding := _finding(rows["thickness_m"].to_numpy(), f0_hz, GUESSED_VS_M_S if is_guess else VS_M_S):
            raise HvmapError(
                f"{rows['origin'].iloc[0].rpartition(', ')[0]}, column {header!r}: {finding}. Put the unit "
                "in the header, or name another column. If it is right, confirm it with "
                f"{column(role, header)}."
            )


def _finding(thickness_m: Floats, f0_hz: Floats, limits_m_s: tuple[float, float]) -> str:
    """What is wrong, and its likely cause; or ''."""
    too_deep = "The numbers may be elevations, depths of something else, or in feet or centimetres"
    if finding := impossible_vs(thickness_m, f0_hz, limits_m_s):
        too_thin = "The numbers may be those of one layer or in kilometres, or f0 may be a period"
        return f"{finding}. {too_deep if typical(4 * thickness_m * f0_hz) > limits_m_s[1] else too_thin}"
    if (usual_m := typical(thickness_m)) > DEEPEST_TYPICAL_M:
        return f"no basin has {usual_m:,.0f} m of sediment throughout. {too_deep}"
    return ""


def _f0_near(lonlat: Floats, peaks: Floats) -> Floats:
    if len(places := np.unique(peaks[:, :2], axis=0)) < 2:
        return np.full(len(lonlat), np.nan)
    scale = (np.cos(np.radians(np.median(places[:, 1]))), 1)
    usual_gap = np.median(KDTree(places * scale).query(places * scale, 2)[0][:, 1])
    gaps, nearest = KDTree(peaks[:, :2] * scale).query(lonlat * scale)
    return np.where(gaps <= REACH_GAPS * usual_gap, peaks[nearest, 2], np.nan)
