"""Which boundary of a profile is the bedrock: the one that makes the H/V peak.

A profile may need a further, deeper boundary to explain long waves. That one is not the sediment's base.
"""

import numpy as np

from hvmap.physics.profile import Profile
from hvmap.type_aliases import Floats

_MOST_OF_THE_PEAK = 2 / 3
# Resonances to try, as multiples of f0. Noise on the horizontals can shift a pick below the true one.
_RESONANCES = np.geomspace(1, 1.7, 4)


def bedrock_depth_m(profiles: Profile, f0_hz: float | None) -> Floats:
    """For a stack of profiles, the depth of the first boundary that gives most of the resonance at f0.

    Most is two thirds of the logarithm of the whole profile's amplification. Without an f0, the bedrock is
    the half-space.
    """
    if not f0_hz:
        return profiles.depth_m
    amplification, rows = _amplification(profiles, f0_hz * _RESONANCES), np.arange(len(profiles.vs_m_s))
    by_boundary = amplification[:, amplification[-1].argmax(axis=0), rows]
    whole = by_boundary[-1]
    first = np.argmax(by_boundary >= np.minimum(whole**_MOST_OF_THE_PEAK, whole), axis=0)
    return profiles.thickness_m.cumsum(axis=1)[rows, first]


def _amplification(profiles: Profile, frequency_hz: Floats) -> Floats:
    """Of vertical SH waves, if the ground below a boundary went on for ever; by boundary, frequency, profile.

    Under a unit surface motion, let u be the displacement at the boundary, s the shear stress over ω, and Z
    the impedance below. The amplification is 1 / sqrt(u² + (s / Z)²).
    """
    impedance = (profiles.density_kg_m3 * profiles.vs_m_s).T
    delay_s = (profiles.thickness_m / profiles.vs_m_s[:, :-1]).T
    u, s, by_boundary = np.ones(1), np.zeros(1), []
    for above, below, time_s in zip(impedance, impedance[1:], delay_s, strict=False):
        phase = 2 * np.pi * frequency_hz[:, None] * time_s
        u, s = u * np.cos(phase) + s / above * np.sin(phase), s * np.cos(phase) - u * above * np.sin(phase)
        by_boundary.append(1 / np.hypot(u, s / below))
    return np.array(by_boundary)
