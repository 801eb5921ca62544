"""The scale that a station takes from elsewhere: a depth from boreholes, a velocity from arrays and logs.

Sediment at the same depth is taken to be about as fast as theirs, and less surely so with distance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from hvmap.physics.profile import Profile
from hvmap.type_aliases import Floats

_DEPTHS_M = np.geomspace(1, 3000, 36)
# Where nothing was measured, the average Vs grows as the fourth root of depth, give or take 0.1 in the power.
_EXPONENT, _EXPONENT_STD = 0.25, 0.1
# Then h grows as this power of 1 / f0.
_DEPTH_EXPONENT = 1 / (1 - _EXPONENT)
_DEPTH_EXPONENT_STD = _EXPONENT_STD * _DEPTH_EXPONENT**2
# The scatter of ln h about a basin's law: 0.16 among the Brussels boreholes of Van Noten et al. (2022).
_LAW_LN_STD = 0.16
# The standard deviation that distance adds to ln Vs: 0.10 next door, 0.19 at 1 km, 0.30 at 10 km.
_NEAR_LN_STD, _LN_STD_GROWTH, _NEAR_M = 0.10, 0.05, 200.0
UNKNOWN_DISTANCE_M = 10_000.0
# The depths at which a station is compared, as shares of its own thickness.
_COMPARED = np.array([1, 1 / 3, 1 / 9])


def _pooled(ln_values: Floats, ln_std: Floats, distance_m: Floats) -> tuple[Floats, Floats]:
    """The rows' mean, weighted by 1 / (distance² variance), and their own error plus their disagreement.

    That does not shrink with their number: they say what is usual around the station, not what is under it.
    """
    variance = ln_std**2 + (_NEAR_LN_STD + _LN_STD_GROWTH * np.log1p(distance_m / _NEAR_M)) ** 2
    weights = 1 / ((distance_m + _NEAR_M) ** 2 * variance)
    mean = np.average(ln_values, axis=0, weights=weights)
    return mean, np.sqrt(np.average(variance + (ln_values - mean) ** 2, axis=0, weights=weights))


@dataclass(frozen=True)
class PredictedDepth:
    """The depth to the bedrock that boreholes elsewhere predict for a station's f0."""

    depth_m: float
    ln_std: float

    @classmethod
    def of_few(cls, f0_hz: float, their_f0_hz: Floats, their_depth_m: Floats, distance_m: Floats) -> Self:
        """From too few boreholes to fit a law: a power law of the usual exponent runs through each."""
        ln_ratio = np.log(their_f0_hz / f0_hz)
        ln_std = np.hypot(_LAW_LN_STD, _DEPTH_EXPONENT_STD * ln_ratio)
        mean, std = _pooled(np.log(their_depth_m) + _DEPTH_EXPONENT * ln_ratio, ln_std, distance_m)
        return cls(float(np.exp(mean)), float(std))

    def ln_likelihood(self, bedrock_m: Floats, ln_shift: Floats) -> Floats:
        """Noise that has moved the pick down by `ln_shift` makes the prediction too deep."""
        ln_depth = np.log(self.depth_m) - _DEPTH_EXPONENT * ln_shift
        return -(((np.log(bedrock_m) - ln_depth) / self.ln_std) ** 2) / 2


@dataclass(frozen=True, eq=False)
class AverageVelocity:
    """ln of the sediment's travel-time average Vs in m/s, down to each of _DEPTHS_M, and its error."""

    ln_m_s: Floats
    ln_std: Floats

    @classmethod
    def of_ensemble(cls, profiles: Profile, bedrock_m: Floats) -> Self:
        depth_m = np.minimum(_DEPTHS_M[:, None], bedrock_m)
        beyond = np.log(_DEPTHS_M[:, None] / depth_m)
        ln_m_s = np.log(depth_m / profiles.time_to_s(depth_m)) + _EXPONENT * beyond
        return cls(ln_m_s.mean(axis=1), np.hypot(ln_m_s.std(axis=1), _EXPONENT_STD * beyond.mean(axis=1)))

    @classmethod
    def borrowed(cls, known: Sequence[Self], distance_m: Floats) -> Self:
        ln_m_s, ln_std = np.array([(one.ln_m_s, one.ln_std) for one in known]).swapaxes(0, 1)
        return cls(*_pooled(ln_m_s, ln_std, distance_m[:, None]))

    def ln_likelihood(self, profiles: Profile, bedrock_m: Floats) -> Floats:
        """The depths share one error, so together they count as one measurement."""
        depth_m = _COMPARED[:, None] * bedrock_m
        mean, std = (np.interp(np.log(depth_m), np.log(_DEPTHS_M), row) for row in (self.ln_m_s, self.ln_std))
        return -(((np.log(depth_m / profiles.time_to_s(depth_m)) - mean) / std) ** 2).mean(axis=0) / 2
