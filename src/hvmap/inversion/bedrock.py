"""Which boundary of a profile is the bedrock: the one that makes the H/V peak.

A profile may need a further, deeper boundary to explain long waves. That one is not the sediment's base.
"""

import numpy as np

from hvmap.physics.profile import Profile
from hvmap.type_aliases import Floats

_MOST_OF_THE_PEAK = 2 / 3


def bedrock_depth_m(profiles: Profile, f0_hz: float | None) -> Floats:
    """The depth of the first boundary that gives most of the whole profile's amplification at f0.

    Under a unit surface motion of vertical SH waves, let u be the displacement at a boundary, and s the shear
    stress over ω. If the ground below it, of impedance Z, went on for ever, the amplification would be
    1 / sqrt(u² + (s / Z)²). Without an f0, the bedrock is the half-space.
    """
    if not f0_hz:
        return profiles.depth_m
    impedance = profiles.density_kg_m3 * profiles.vs_m_s
    phase = 2 * np.pi * f0_hz * profiles.thickness_m / profiles.vs_m_s[..., :-1]
    u, s, by_boundary = np.ones(phase.shape[:-1]), np.zeros(phase.shape[:-1]), []
    for layer in range(phase.shape[-1]):
        above, below = impedance[..., layer], impedance[..., layer + 1]
        cos, sin = np.cos(phase[..., layer]), np.sin(phase[..., layer])
        u, s = u * cos + s / above * sin, s * cos - u * above * sin
        by_boundary.append(1 / np.hypot(u, s / below))
    first = np.argmax(by_boundary >= _MOST_OF_THE_PEAK * by_boundary[-1], axis=0)[..., None]
    return np.take_along_axis(profiles.thickness_m.cumsum(axis=-1), first, axis=-1)[..., 0]
