"""Kriging that does not stake everything on one covariance."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from hvmap.geostatistics.kriging import Kriging
from hvmap.geostatistics.sites import merge_repeats
from hvmap.grids.trials import Trial
from hvmap.type_aliases import Booleans, Floats
from hvmap.uncertainty import Estimate

USUAL_SHARE = 0.5


@dataclass(frozen=True)
class HedgedKriging:
    """A mixture of kriging with the likeliest covariance and with a rough, isotropic one.

    Measured f0 jumps at terraces and faults, where a smooth or stretched covariance overshoots.
    """

    likeliest: Kriging
    cautious: Kriging | None = None
    cautious_share: float = 0.0
    tried: tuple[Trial, Estimate] | None = None
    """The trial that set the share, and the mixture's estimates in it."""

    @classmethod
    def fit(cls, xy: Floats, values: Floats, std: Floats | None = None, trial: Trial | None = None) -> Self:
        """Half of each; but less of the rough one, if the left-out blocks of a `trial` show that it harms."""
        cautious, likeliest = Kriging.plainest_and_likeliest(merge_repeats(xy, values, std))
        if likeliest.covariance == cautious.covariance:
            return cls(likeliest)
        if trial is None:
            return cls(likeliest, cautious, USUAL_SHARE)
        rough, likely = (member.predict(trial.xy, trial.block_m) for member in (cautious, likeliest))
        share = float(np.clip(trial.share_of(rough.mean, likely.mean).best, 0, USUAL_SHARE))
        return cls(likeliest, cautious if share else None, share, (trial, _mixed(likely, rough, share)))

    def left_out(self, trial: Trial) -> Estimate:
        """The trial's values, each predicted without its fold of blocks."""
        if self.tried and self.tried[0] is trial:
            return self.tried[1]
        return self.predict(trial.xy, trial.block_m)

    def predict(self, xy: Floats, left_out_m: float | None = None) -> Estimate:
        return self._mixture(lambda member: member.predict(xy, left_out_m))

    def leave_one_out(self, ignored: Booleans | None = None) -> Estimate:
        return self._mixture(lambda member: member.leave_one_out(ignored))

    def _mixture(self, estimate: Callable[[Kriging], Estimate]) -> Estimate:
        if self.cautious is None:
            return estimate(self.likeliest)
        return _mixed(estimate(self.likeliest), estimate(self.cautious), self.cautious_share)


def _mixed(likeliest: Estimate, cautious: Estimate, w: float) -> Estimate:
    """With w the cautious share: variance = (1 - w) s1^2 + w s2^2 + w (1 - w) (m1 - m2)^2."""
    (m1, s1), (m2, s2) = likeliest, cautious
    return Estimate(m1 + w * (m2 - m1), np.sqrt((1 - w) * s1**2 + w * s2**2 + w * (1 - w) * (m1 - m2) ** 2))
