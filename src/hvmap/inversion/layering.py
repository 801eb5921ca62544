"""What is assumed of the ground before any measurement: the prior, as a map from standard normal numbers.

H/V sees travel times and ratios of velocities, but not their scale. So those are the parameters, and the
scale is one more, which a measurement of another kind can set without disturbing the fit.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from hvmap.physics.profile import Profile
from hvmap.type_aliases import Floats

LAYERS = 7

# Each pair is a median and the standard deviation of the logarithm.
_TIME_OVER_QUARTER_PERIOD = (1.15, 0.25)
_AVERAGE_VS_M_S = (300.0, 0.6)
_ROCK_EXCESS = (1.2, 0.8)
_DRY_VP_EXCESS = (0.4, 0.7)
_WATER_TABLE_M = (5.0, 1.5)

# A thin, fast layer on the bedrock hardly shows in the data. Without one, the depth would seem too certain.
_BASE_SHARE, _SHARE_LN_STD = 0.1, 0.7
# From layer to layer, ln Vs follows Vs ~ time ** 0.2 with steps of either sign: a soft layer may be buried.
_GRADIENT, _STEP = 0.2, 0.25
_LEAST_ROCK_CONTRAST, _LEAST_VP_OVER_VS, _ROCK_VP_OVER_VS = 1.1, 1.55, 1.8
_SEDIMENT_VS_M_S, _FASTEST_ROCK_M_S = (40.0, 2500.0), 3800.0
_PORE_WATER_M_S = 1450.0


def _lognormal(prior: tuple[float, float], normal: Floats) -> Floats:
    return prior[0] * np.exp(prior[1] * normal)


def _normal(prior: tuple[float, float], value: Floats) -> Floats:
    return np.log(value / prior[0]) / prior[1]


def _parts(physical: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    bottom_s, vs_m_s, rock_m_s = np.hsplit(np.exp(physical[:, :-3]), [LAYERS, 2 * LAYERS])
    return bottom_s, vs_m_s, rock_m_s, physical.T[-3:, :, None]


@dataclass(frozen=True)
class Layering:
    """Layers of sediment, thinner towards the surface, on a bedrock that is faster than any of them."""

    parameters: ClassVar[int] = 5 + LAYERS + (LAYERS - 1)

    time_s: tuple[float, float]
    """The S wave's travel time down to the bedrock: its median, and the deviation of its logarithm."""
    top_share: float
    """The first layer's usual part of that time."""
    average_vs_m_s: tuple[float, float] = _AVERAGE_VS_M_S

    @classmethod
    def for_site(
        cls, f0_hz: float | None, low_hz: float, high_hz: float, depth_m: float | None = None
    ) -> Self:
        """The bedrock makes the resonance, t = 1 / (4 f0). The top layer is as thin as the data can see.

        Where the depth is known, the velocity is centred on it, so that the prior does not pull against it.
        """
        median, ln_std = _TIME_OVER_QUARTER_PERIOD
        time_s = median / (4 * (f0_hz or np.sqrt(low_hz * high_hz)))
        average_m_s = depth_m / time_s if depth_m and f0_hz else _AVERAGE_VS_M_S[0]
        top_share = min(1 / 12, 0.35 / (high_hz * time_s))
        return cls((time_s, ln_std if f0_hz else 1.0), top_share, (average_m_s, _AVERAGE_VS_M_S[1]))

    def ln_prior_gain(self, normal: Floats, ln_shift: Floats) -> Floats:
        """What the prior gains if the resonance lies above f0 by `ln_shift`, and so the time is less."""
        time = normal[:, 0]
        return (time**2 - (time + ln_shift / self.time_s[1]) ** 2) / 2

    @property
    def _ln_usual_shares(self) -> Floats:
        return np.log(np.append(np.diff(np.geomspace(self.top_share, 1, LAYERS - 1), prepend=0), _BASE_SHARE))

    def to_physical(self, normal: Floats) -> tuple[Floats, Floats]:
        """Coordinates in which one boundary or one velocity can move alone, and ln of the Jacobian.

        They are ln of the time to each layer's bottom, ln Vs of each layer and of the rock, and three more.
        """
        time, average, rock, dry, water = normal.T[:5, :, None]
        uneven, steps = normal[:, 5 : 5 + LAYERS], normal[:, 5 + LAYERS :]
        shares = np.exp(self._ln_usual_shares + _SHARE_LN_STD * uneven)
        shares /= shares.sum(axis=1, keepdims=True)
        bottom = shares.cumsum(axis=1)
        # sinh gives the steps heavy tails: most boundaries are mild, and a few are sharp.
        ln_steps = np.hstack([0 * time, _STEP * np.sinh(steps)]).cumsum(axis=1)
        shape = (bottom - shares / 2) ** _GRADIENT * np.exp(ln_steps)
        vs_m_s = (
            _lognormal(self.average_vs_m_s, average) * shape / (shape * shares).sum(axis=1, keepdims=True)
        )
        excess = _lognormal(_ROCK_EXCESS, rock)
        rock_m_s = (_LEAST_ROCK_CONTRAST + excess) * vs_m_s.max(axis=1, keepdims=True)
        logarithms = np.log(np.hstack([bottom * _lognormal(self.time_s, time), vs_m_s, rock_m_s]))
        derivatives = np.hstack([shares / bottom, np.cosh(steps), excess / (_LEAST_ROCK_CONTRAST + excess)])
        physical = np.hstack([logarithms, dry, water, uneven.mean(axis=1, keepdims=True)])
        return physical, np.log(derivatives).sum(axis=1)

    @np.errstate(all="ignore")
    def from_physical(self, physical: Floats) -> Floats:
        """The inverse; NaN where boundaries have crossed or the rock is too slow."""
        bottom_s, vs_m_s, rock_m_s, (dry, water, level) = _parts(physical)
        shares = np.diff(bottom_s, prepend=0) / bottom_s[:, -1:]
        uneven = (np.log(shares) - self._ln_usual_shares) / _SHARE_LN_STD
        ln_steps = np.diff(np.log(vs_m_s) - _GRADIENT * np.log(shares.cumsum(axis=1) - shares / 2))
        columns = [
            _normal(self.time_s, bottom_s[:, -1:]),
            _normal(self.average_vs_m_s, (vs_m_s * shares).sum(axis=1, keepdims=True)),
            _normal(_ROCK_EXCESS, rock_m_s / vs_m_s.max(axis=1, keepdims=True) - _LEAST_ROCK_CONTRAST),
            dry,
            water,
            uneven - uneven.mean(axis=1, keepdims=True) + level,
            np.arcsinh(ln_steps / _STEP),
        ]
        return np.hstack(columns)

    def profiles(self, normal: Floats) -> Profile:
        """One profile for each row of standard normal numbers."""
        bottom_s, vs_m_s, rock_m_s, (dry, water, _) = _parts(self.to_physical(normal)[0])
        vs_m_s = np.clip(vs_m_s, *_SEDIMENT_VS_M_S)
        rock_m_s = np.clip(rock_m_s, _LEAST_ROCK_CONTRAST * _SEDIMENT_VS_M_S[0], _FASTEST_ROCK_M_S)
        thickness_m = vs_m_s * np.diff(bottom_s, prepend=0)
        dry_vp_m_s = (_LEAST_VP_OVER_VS + _lognormal(_DRY_VP_EXCESS, dry)) * vs_m_s
        bottom_m = thickness_m.cumsum(axis=1)
        middle_m = np.hstack([bottom_m - thickness_m / 2, bottom_m[:, -1:]])
        vp_m_s = _wetted(
            np.hstack([dry_vp_m_s, _ROCK_VP_OVER_VS * rock_m_s]), middle_m / _lognormal(_WATER_TABLE_M, water)
        )
        vs_m_s = np.hstack([vs_m_s, rock_m_s])
        return Profile(thickness_m, vs_m_s, vp_m_s, _density_kg_m3(vs_m_s), np.zeros_like(vs_m_s))


def _wetted(dry_vp_m_s: Floats, depth_over_water_table: Floats) -> Floats:
    """Pore water adds its stiffness to the skeleton's. A layer across the water table is partly wet."""
    wet = 1 / (1 + depth_over_water_table**-3)
    return 1 / (wet / np.hypot(dry_vp_m_s, _PORE_WATER_M_S) + (1 - wet) / dry_vp_m_s)


def _density_kg_m3(vs_m_s: Floats) -> Floats:
    """From 1750 in soft soil to 2600 in hard rock."""
    return 1750 * (vs_m_s / 150) ** 0.13
