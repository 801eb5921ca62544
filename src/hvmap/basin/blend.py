"""The safety net: the joint estimate of f0 is mixed with kriging f0 alone, as left-out blocks advise."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from hvmap.basin.joint import DEPARTURE, RESIDUAL, JointModel
from hvmap.geostatistics.sites import neighbour_distances_m
from hvmap.grids.hedged import HedgedKriging
from hvmap.grids.trials import Trial
from hvmap.type_aliases import Floats
from hvmap.uncertainty import Estimate

# Over this range of scatter about the link, thickness ceases to be a better guide to f0 than f0 itself.
CLOSE_TO_LOOSE_LN = (0.15, 0.3)
# The standard errors by which the joint estimate's weight exceeds the trial's best, for those two links.
BENEFIT_OF_DOUBT = (0.5, -1.0)
# A point lies among the stations if this many are about as near as they are to each other, or within a block.
NEIGHBOURS = 8


@dataclass(frozen=True)
class Blend:
    kriged_share: float = 0.0
    mixes_errors: bool = False
    """Whether the errors are mixed too, or stay those of the joint model."""
    stations: KDTree | None = None
    """If given, kriging's share fades with the distance from them, on the scale of `reach_m`."""
    reach_m: float = np.inf

    @classmethod
    def by_trial(
        cls, trial: Trial, joint: JointModel, kriged: HedgedKriging, news: float
    ) -> tuple[Self, Estimate]:
        """The blend, and its estimates of the trial's values.

        `news` is the share of what the joint model knows, beside f0, that comes from places without a peak.
        A loose link with no news cannot beat kriging but by chance, and gets no weight.
        """
        pair = joint.predict(trial.xy, trial.block_m).ln_f0, kriged.left_out(trial)
        shares = [trial.share_of(pair[0].mean, pair[1].mean)]
        if joint.frame.raster:
            # A raster's false detail hides among the errors across a block, and shows between neighbours.
            close = replace(trial, block_m=float(np.median(neighbour_distances_m(trial.sites.data))))
            means = (
                joint.predict(close.xy, close.block_m).ln_f0.mean,
                kriged.predict(close.xy, close.block_m).mean,
            )
            shares.append(close.share_of(*means))
        scatter_ln = np.nan_to_num(joint.frame.link.scatter.rms_ln)
        closeness, benefit = (
            np.interp(scatter_ln, CLOSE_TO_LOOSE_LN, ends) for ends in ((1, 0), BENEFIT_OF_DOUBT)
        )
        earned = min(share.best + benefit * share.std for share in shares)
        # A few boreholes among many stations add little to f0, however closely they follow the link.
        peaks, depths = (
            np.count_nonzero(joint.fields.readings.loadings[:, k]) for k in (RESIDUAL, DEPARTURE)
        )
        kriged_share = 1 - float(np.clip(earned, 0, max(news, closeness * min(depths / peaks, 1))))
        blends = (cls(kriged_share, mixes_errors) for mixes_errors in (False, True))
        blend = min(blends, key=lambda one: trial.log_loss(one.apply(*pair)))
        usual_m = float(np.median(trial.sites.query(trial.xy, k=NEIGHBOURS + 1)[0][:, 1:].mean(axis=1)))
        faded = replace(blend, stations=trial.sites, reach_m=max(1.5 * usual_m, trial.block_m))
        return blend if kriged_share == 1 and not news else faded, blend.apply(*pair)

    def apply(self, joint: Estimate, kriged: Estimate, xy: Floats | None = None) -> Estimate:
        """With w the share of kriging, the mean moves by m = w (kriged - joint). The variance is either

        s_joint^2 + m^2                     as the joint model sees that move, or
        (1 - w) s_joint^2 + w s_kriged^2    as for two estimates that make much the same errors.
        """
        share = self.kriged_share if xy is None else self._share_at(xy)
        move = share * (kriged.mean - joint.mean)
        added = share * (kriged.std**2 - joint.std**2) if self.mixes_errors else move**2
        return Estimate(joint.mean + move, np.sqrt(joint.std**2 + added))

    def _share_at(self, xy: Floats) -> Floats | float:
        """Far from stations only thickness and terrain are of use: the odds on kriging fall as 1 / d^6."""
        if self.stations is None:
            return self.kriged_share
        odds = self.kriged_share / max(1 - self.kriged_share, 1e-3)
        odds = odds / (1 + (self.stations.query(xy, k=NEIGHBOURS)[0].mean(axis=1) / self.reach_m) ** 6)
        return odds / (1 + odds)
