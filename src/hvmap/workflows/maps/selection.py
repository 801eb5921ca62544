"""Which rows belong to the map: those inside the boundary, and not astray."""

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from hvmap.basin.observations import positions
from hvmap.errors import count_of, name_some, warn
from hvmap.geostatistics.sites import count_places
from hvmap.grids.clusters import STRAY, label_clusters, label_linked
from hvmap.grids.footprint import footprint
from hvmap.messages import option
from hvmap.settings.build import BuildSettings
from hvmap.type_aliases import Booleans, Floats

OUTSIDE = "outside the boundary"
FEWEST_POSITIONS, FEWEST_INSIDE = 3, 8
# An isolated place lies outside the survey by so many of its wider gaps, and by this share of its width.
ISOLATED_GAPS, ISOLATED_WIDTHS, MOST_ISOLATED_SHARE = 3.0, 0.25, 0.05


def without_outsiders(
    settings: BuildSettings, rows: pd.DataFrame, boundary: shapely.Geometry | None
) -> pd.DataFrame:
    """Gives a `problem` to the stations outside the boundary or, without one, to the strays."""
    is_station = (rows["problem"] == "") & (~rows["borehole"] | (not settings.stations))
    stations = rows[is_station & rows[["f0_hz", "thickness_m"]].notna().any(axis=1)]
    problems = pd.Series(dtype=str)
    # The bundled stations all belong to one basin, whatever part of it is asked for.
    if boundary is not None and not settings.bundled_tables:
        inside = stations.intersects(boundary)
        if (count := int((inside & stations["f0_hz"].notna()).sum())) >= FEWEST_INSIDE or inside.all():
            problems = pd.Series(OUTSIDE, stations.index[~inside])
        else:
            warn(
                f"{settings.boundary} holds only {count_of(count, 'station')}, so those outside it are used "
                "too."
            )
    elif boundary is None and not settings.thickness_file:
        problems = _strays(stations)
    return rows.assign(problem=problems.reindex(rows.index).fillna(rows["problem"]))


def _strays(stations: pd.DataFrame) -> pd.Series:
    xy = positions(stations)
    is_stray = (label_clusters(xy) == STRAY) | _is_isolated(xy)
    if not is_stray.any():
        return pd.Series(dtype=str)
    gaps_km = KDTree(xy[~is_stray]).query(xy[is_stray])[0] / 1000
    named = (f"{row.station} ({row.origin})" for row in stations[is_stray].itertuples())
    warn(
        f"{count_of(len(gaps_km), 'station')} left out for lying {gaps_km.min():,.1f} km or more from all "
        f"others: {name_some(named)}. Check the positions; if they are right, a {option('boundary')} takes "
        "them in."
    )
    return pd.Series(
        [f"stray: {gap_km:,.1f} km from the survey" for gap_km in gaps_km], stations.index[is_stray]
    )


def _is_isolated(xy: Floats) -> Booleans:
    """The few places, alone or in pairs, that would stretch the map, as a slip in one digit does."""
    sites, site = np.unique(xy, axis=0, return_inverse=True)
    is_isolated = np.zeros(len(sites), bool)
    if len(sites) * MOST_ISOLATED_SHARE >= 1:
        gaps_m = KDTree(sites).query(sites, 3)[0][:, 2]
        reach_m = ISOLATED_GAPS * np.quantile(gaps_m, 1 - 2 * MOST_ISOLATED_SHARE)
        survey = shapely.multipoints(sites[gaps_m <= reach_m]).convex_hull
        outside_m = shapely.distance(survey, shapely.points(sites))
        is_isolated = (gaps_m > reach_m) & (outside_m > max(reach_m, ISOLATED_WIDTHS * survey.length / np.pi))
    return is_isolated[site.ravel()] & (is_isolated.mean() <= MOST_ISOLATED_SHARE)


def remote_boreholes(sound: pd.DataFrame, boundary: shapely.Geometry | None) -> pd.Index:
    xy, holes = positions(sound[~sound["borehole"] & sound["f0_hz"].notna()]), sound[sound["borehole"]]
    if count_places(xy) < FEWEST_POSITIONS:
        return holes.index[:0]
    survey = footprint(xy).area
    reach_m = shapely.length(shapely.get_parts(survey)).max() / 4
    remote = holes[~holes.dwithin(survey if boundary is None else shapely.union(survey, boundary), reach_m)]
    if len(remote):
        warn(
            f"{count_of(len(remote), 'borehole')} far from the stations will calibrate the law, but lie off "
            f"the map: {name_some(remote['station'])}. A {option('boundary')} can take them in."
        )
    return remote.index


def joined_to(xy: Floats, is_on_map: Booleans) -> Booleans:
    """Which stations belong to the same survey as those on the thickness map."""
    if is_on_map.all() or count_places(xy[is_on_map]) < FEWEST_POSITIONS:
        return is_on_map
    group = label_linked(xy, 2 * footprint(xy[is_on_map]).far_m)
    return np.isin(group, group[is_on_map])
