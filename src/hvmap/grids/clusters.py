"""Surveys that fall apart: separate towns, and stray points."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import Delaunay

from hvmap.type_aliases import Floats, Integers

STRAY = -1
# Clusters lie at least this many times the width of the widest apart.
GAP_WIDTHS = 2.0
# Most sites must lie in clusters this large, and those must be few: small arrays on a grid are one survey.
LARGE_SITES, MOST_LARGE, LEAST_SHARE_IN_LARGE = 8, 8, 2 / 3
FEWEST_SITES, MOST_CUTS = 3, 30


def label_clusters(xy: Floats) -> Integers:
    """A cluster number for each point, or STRAY for one that lies alone or in a pair far from all others."""
    sites, site = np.unique(xy, axis=0, return_inverse=True)
    labels = np.zeros(len(sites), int)
    if len(sites) < 2 * FEWEST_SITES:
        return labels[site.ravel()]
    tree = _shortest_tree(sites)
    longest_m = np.sort(tree.data)[::-1]
    is_gap = longest_m > GAP_WIDTHS * np.append(longest_m[1:], 0)
    for gap_m in longest_m[:MOST_CUTS][is_gap[:MOST_CUTS]]:
        parts = _linked(tree, gap_m)
        counts = np.bincount(parts)
        large = counts[counts >= min(LARGE_SITES, len(sites) // 2 + 1)]
        widest_m = max(np.hypot(*np.ptp(sites[parts == part], axis=0)) for part in range(len(counts)))
        is_most = len(large) <= MOST_LARGE and large.sum() >= LEAST_SHARE_IN_LARGE * len(sites)
        if is_most and gap_m > GAP_WIDTHS * widest_m:
            labels = np.where(counts[parts] >= FEWEST_SITES, parts, STRAY)
    return labels[site.ravel()]


def clusters_of(xy: Floats) -> list[Floats]:
    """The points of each cluster, without the strays."""
    labels = label_clusters(xy)
    return [xy[labels == label] for label in np.unique(labels[labels != STRAY])]


def label_linked(xy: Floats, gap_m: float) -> Integers:
    """The same number for points that a chain of steps shorter than `gap_m` joins."""
    sites, site = np.unique(xy, axis=0, return_inverse=True)
    return _linked(_shortest_tree(sites), gap_m)[site.ravel()]


def _shortest_tree(sites: Floats) -> coo_array:
    """The minimum spanning tree, whose edges are all sides of Delaunay triangles."""
    ends = np.column_stack(np.triu_indices(min(len(sites), 4), 1))
    if len(sites) > 4:
        triangles = Delaunay(sites - sites.mean(axis=0), qhull_options="QJ").simplices
        ends = np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    lengths_m = np.hypot(*(sites[ends[:, 0]] - sites[ends[:, 1]]).T) + 1e-6
    return minimum_spanning_tree(coo_array((lengths_m, tuple(ends.T)), (len(sites),) * 2)).tocoo()


def _linked(tree: coo_array, gap_m: float) -> Integers:
    kept = tree.data < gap_m
    return connected_components(
        coo_array((tree.data[kept], (tree.row[kept], tree.col[kept])), tree.shape), False
    )[1]
