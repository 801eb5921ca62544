"""How points lie: their spacing, their clusters, and which of them are one site."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from hvmap.type_aliases import Floats, Integers

# Points closer than this share of the usual spacing are repeats of one site.
SAME_SITE_SPACINGS = 0.1
LINE_ASPECT = 0.04


def count_places(xy: Floats) -> int:
    """The number of distinct positions, however close."""
    return len(np.unique(xy, axis=0))


def neighbour_distances_m(xy: Floats) -> Floats:
    """From each distinct position to the next; empty if there is only one."""
    distinct = np.unique(xy, axis=0)
    return KDTree(distinct).query(distinct, k=2)[0][:, 1] if len(distinct) > 1 else np.empty(0)


def site_radius_m(xy: Floats) -> float:
    """Points closer than this are one site."""
    distances_m = neighbour_distances_m(xy)
    return SAME_SITE_SPACINGS * float(np.median(distances_m)) if len(distances_m) else 0.0


def label_sites(xy: Floats) -> Integers:
    """A site number for each point, in the order of the rows. Nearly coincident points share one."""
    radius_m, tree, leader = site_radius_m(xy), KDTree(xy), np.arange(len(xy))
    free = tree.query_ball_point(xy, radius_m, return_length=True) > 1
    for point in np.flatnonzero(free):
        if free[point]:
            near = np.array(tree.query_ball_point(xy[point], radius_m))
            leader[near[free[near]]] = point
            free[near] = False
    return np.unique(leader, return_inverse=True)[1]


def count_sites(xy: Floats) -> int:
    return int(label_sites(xy).max()) + 1 if len(xy) else 0


class Sites(NamedTuple):
    xy: Floats
    values: Floats
    variance: Floats
    """What the stated errors, or the disagreement of repeats, add to each value."""
    of_point: Integers


def merge_repeats(xy: Floats, values: Floats, std: Floats | None = None) -> Sites:
    """The weighted mean at each site. `std` is each value's stated error, NaN where unknown."""
    site = label_sites(xy)
    stated = np.zeros(len(values)) if std is None else np.nan_to_num(std) ** 2
    # Among repeats, a value without a stated error counts like one with the usual error.
    weight = 1 / np.where(stated > 0, stated, np.median(stated[stated > 0]) if stated.any() else 1.0)

    def site_mean(quantity: Floats) -> Floats:
        return np.bincount(site, weight * quantity) / np.bincount(site, weight)

    means, count = site_mean(values), np.bincount(site)
    disagreement = site_mean((values - means[site]) ** 2) / np.maximum(count - 1, 1)
    variance = np.maximum(site_mean(stated) / count, disagreement)
    return Sites(np.column_stack([site_mean(axis) for axis in xy.T]), means, variance, site)


def label_blocks(xy: Floats, block_m: float) -> Integers:
    """The number of the square that holds each point. Squares start at the origin of the CRS."""
    column, row = np.floor(xy / block_m).T
    return np.unique(column + 1j * row, return_inverse=True)[1]


def decluster_weights(xy: Floats, cell_m: float) -> Floats:
    """Weights that give each occupied cell one vote, averaged over 16 placings of the cells."""
    shifts_m = cell_m * np.array([(i, j) for i in range(4) for j in range(4)]) / 4
    labels = (label_blocks(xy + shift_m, cell_m) for shift_m in shifts_m)
    return np.mean([1 / np.bincount(label)[label] for label in labels], axis=0)


def lie_on_a_line(xy: Floats) -> bool:
    spread = np.linalg.svd(xy - xy.mean(axis=0), compute_uv=False)
    return len(spread) < 2 or bool(spread[1] <= LINE_ASPECT * spread[0])
