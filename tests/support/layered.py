"""Layered profiles, and an SH model that shares nothing with hvmap's."""

import numpy as np

from hvmap.physics.profile import Profile


def profile_of(layers, rock_m_s=2000.0, density=1800.0, rock_density=2700.0, damping=0.02):
    """Goetz's synthetic ground, from (thickness, Vs) pairs."""
    thickness_m, vs_m_s = np.array(layers, float).T
    count = len(thickness_m)
    return Profile(
        thickness_m,
        np.append(vs_m_s, rock_m_s),
        np.append(np.maximum(1500, 1.73 * vs_m_s), 1.73 * rock_m_s),
        np.append(np.full(count, density), rock_density),
        np.full(count + 1, damping),
    )


def amplification_of(thickness_m, vs_m_s, density, frequency_hz, damping=0.02):
    """By the reflection at each boundary, from the top down (Goetz 2009, equation 4.5)."""
    velocity = np.asarray(vs_m_s, float) * (1 + 1j * damping)
    impedance = np.asarray(density, float) * velocity
    up = down = np.ones(len(frequency_hz), complex)
    for layer, height_m in enumerate(thickness_m):
        ratio = impedance[layer] / impedance[layer + 1]
        turn = np.exp(2j * np.pi * frequency_hz * height_m / velocity[layer])
        up, down = (
            (up * (1 + ratio) * turn + down * (1 - ratio) / turn) / 2,
            (up * (1 - ratio) * turn + down * (1 + ratio) / turn) / 2,
        )
    return 1 / np.abs(up)


def first_peak(thickness_m, vs_m_s, density, near_hz, damping=0.02):
    """The frequency and height of the lowest maximum; `near_hz` only places the search."""
    frequency_hz = near_hz * np.geomspace(0.2, 2, 1500)
    values = amplification_of(thickness_m, vs_m_s, density, frequency_hz, damping)
    top = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]))[0] + 1
    return frequency_hz[top], values[top]


def peak_of(profile, near_hz):
    return first_peak(profile.thickness_m, profile.vs_m_s, profile.density_kg_m3, near_hz, profile.damping[0])


def power_law_excess(exponent):
    """4 h f0 over the travel-time average, and f1 / f0, for Vs ~ z ** exponent on a rigid base."""
    from scipy.optimize import brentq
    from scipy.special import jv

    order = (2 * exponent - 1) / (2 - 2 * exponent)
    first, second = (brentq(lambda x: jv(order, x), *span) for span in ((1, 3.5), (4, 6.5)))
    return 2 * first / np.pi, second / first
