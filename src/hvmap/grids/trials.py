"""What predicting left-out blocks says about two rival estimates, and about an estimate's error bars."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from hvmap.geostatistics.sites import label_blocks, merge_repeats
from hvmap.grids.validation import fold_of
from hvmap.type_aliases import Floats
from hvmap.uncertainty import Z_95, Estimate

FEWEST_SITES, FEWEST_BLOCKS, MOST_SITES = 12, 5, 600
MOST_WIDENING, HIGHEST_QUANTILE = 4.0, 0.98
# About how many numbers and choices an estimate takes from the data.
KRIGING_PARAMETERS, JOINT_PARAMETERS = 4, 12


class Share(NamedTuple):
    best: float
    std: float


@dataclass(frozen=True)
class Widening:
    """A factor on an error, reached at `reach_m` from the sites; at a site the error stays as it is."""

    factor: float = 1.0
    sites: KDTree | None = None
    reach_m: float = 1.0

    def apply(self, estimate: Estimate, xy: Floats) -> Estimate:
        if self.sites is None or self.factor == 1:
            return estimate
        ramp = np.minimum(self.sites.query(xy, distance_upper_bound=self.reach_m)[0] / self.reach_m, 1)
        return Estimate(estimate.mean, estimate.std * (1 + (self.factor - 1) * np.sqrt(ramp)))


@dataclass(frozen=True)
class Trial:
    """Measured values that are to be predicted without their blocks."""

    xy: Floats
    values: Floats
    block_m: float
    sites: KDTree

    @classmethod
    def of(cls, xy: Floats, values: Floats, block_m: float) -> Self | None:
        """None if they are too few, or too close together, to tell anything."""
        xy, values, *_ = merge_repeats(xy, values)
        if len(xy) < FEWEST_SITES or label_blocks(xy, block_m).max() + 1 < FEWEST_BLOCKS:
            return None
        if np.bincount(fold_of(xy, block_m)).max() > len(xy) - FEWEST_BLOCKS:
            return None
        chosen = np.random.default_rng(0).permutation(len(xy))[:MOST_SITES]
        return cls(xy[chosen], values[chosen], block_m, KDTree(xy))

    def share_of(self, rival: Floats, incumbent: Floats) -> Share:
        """The w for which incumbent + w (rival - incumbent) errs least, with a jackknife error by blocks."""
        block, difference = label_blocks(self.xy, self.block_m), rival - incumbent
        products = np.bincount(block, difference * (self.values - incumbent))
        squares = np.bincount(block, difference**2) + 1e-30
        without_each = (products.sum() - products) / np.maximum(squares.sum() - squares, 1e-30)
        return Share(products.sum() / squares.sum(), np.sqrt(len(squares) - 1) * without_each.std())

    def log_loss(self, predicted: Estimate) -> float:
        """Lower where errors are the size of the misses. By Laplace's density, so no wild value rules."""
        scale = np.maximum(predicted.std, 1e-12) / np.sqrt(2)
        return float(np.nanmean(np.log(scale) + np.abs(self.values - predicted.mean) / scale))

    def widening(self, predicted: Estimate, parameters: int) -> Widening:
        """What makes the 95 % intervals hold. Few blocks make a poor sample, and ask for a higher quantile.

        The estimate's k `parameters` were fitted with the blocks in, which flatters it by Akaike's factor of
        final prediction error, (n + k) / (n - k) in variance.
        """
        counts, fold = np.bincount(label_blocks(self.xy, self.block_m)), fold_of(self.xy, self.block_m)
        # Kish's effective number: a few crowded blocks count for less than as many even ones.
        blocks = counts.sum() ** 2 / (counts**2).sum()
        surprise = np.abs(self.values - predicted.mean) / np.maximum(predicted.std, 1e-12)
        factor = np.nanquantile(surprise, min(0.95 + 0.5 / blocks, HIGHEST_QUANTILE)) / Z_95
        factor *= np.sqrt((self.sites.n + parameters) / max(self.sites.n - parameters, parameters))
        gaps_m = [KDTree(self.xy[fold != one]).query(self.xy[fold == one])[0] for one in np.unique(fold)]
        # The factor was found as if every value got all of it, so nearly every one must.
        reach_m = float(np.quantile(np.concatenate(gaps_m), 0.05))
        return Widening(float(np.clip(factor, 1, MOST_WIDENING)), self.sites, reach_m)
