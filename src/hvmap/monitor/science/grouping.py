"""Which stations form an array, and which sites share a range of thickness."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from hvmap.monitor.science.motion import THICKNESS_STEP_M, MeanVector, mean_vector
from hvmap.type_aliases import Floats

_EARTH_RADIUS_M = 6_371_000


class SiteVectors(NamedTuple):
    """A site's mean vibration vector, of unit length: by frequency, and at its f0 if it has one."""

    thickness_m: float
    by_frequency: xr.DataArray
    at_f0: Floats | None


class ThicknessGroup(NamedTuple):
    from_m: int
    sites: int
    frequency_hz: Floats
    by_frequency: MeanVector
    members_at_f0: Floats
    """Unit vectors, one a column."""

    @property
    def at_f0(self) -> MeanVector | None:
        count = self.members_at_f0.shape[1]
        return mean_vector(self.members_at_f0.sum(axis=1), count) if count else None


def find_arrays(
    lon: Floats, lat: Floats, start_s: Floats, end_s: Floats, spacing_m: float
) -> list[list[int]]:
    """Chains of stations that stand within the spacing of each other, and record at the same time.

    Stations without a position are taken to stand together, apart from the others.
    """
    points_m = np.nan_to_num(_directions(lon, lat)) * _EARTH_RADIUS_M
    first, second = KDTree(points_m).query_pairs(spacing_m, output_type="ndarray").T
    linked = (start_s[first] < end_s[second]) & (start_s[second] < end_s[first]) & (spacing_m > 0)
    links = coo_array((np.ones(linked.sum()), (first[linked], second[linked])), (len(lon), len(lon)))
    count, labels = connected_components(links, directed=False)
    return [np.flatnonzero(labels == label).tolist() for label in range(count)]


def centre_of(lon: Floats, lat: Floats) -> tuple[float, float]:
    x, y, z = _directions(lon, lat).mean(axis=0)
    centre_lon, centre_lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).tolist()
    return round(centre_lon, 7), round(centre_lat, 7)


def _directions(lon: Floats, lat: Floats) -> Floats:
    east, north = np.radians(lon), np.radians(lat)
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def group_by_thickness(sites: Sequence[SiteVectors]) -> list[ThicknessGroup]:
    """Guo's groups, 100 m each, in which every site counts once; at the frequencies that they share."""
    groups = []
    steps = [int(site.thickness_m // THICKNESS_STEP_M) for site in sites]
    for step in sorted(set(steps)):
        members = [site for site, own in zip(sites, steps, strict=True) if own == step]
        shared = xr.align(*(site.by_frequency for site in members), join="inner")
        vector = mean_vector(np.sum([vectors.values for vectors in shared], axis=0), len(members))
        at_f0 = np.array([site.at_f0 for site in members if site.at_f0 is not None]).reshape(-1, 3).T
        groups.append(
            ThicknessGroup(step * THICKNESS_STEP_M, len(members), shared[0].frequency.values, vector, at_f0)
        )
    return groups
