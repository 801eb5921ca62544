"""Synthetic sites of another family than the inversion's seven layers, and noisy measurements of them.

Two to four geological units, each with a gradient of its own and thin random beds, lie on a rock that is
weathered at its top. Density follows depth, and Vp jumps at a sharp water table.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hvmap.physics.diffuse_field import diffuse_field_hv
from hvmap.physics.phase_velocity import rayleigh_velocity
from hvmap.physics.profile import Profile

BEDS = 24


class SyntheticSite(NamedTuple):
    profile: Profile
    thickness_m: float
    vs30_m_s: float


def random_site(random):
    thickness_m = np.exp(random.uniform(np.log(12), np.log(300)))
    edges_m = thickness_m * np.linspace(0, 1, BEDS + 1) ** 1.8
    middle_m = (edges_m[1:] + edges_m[:-1]) / 2
    units = random.integers(2, 5)
    unit = np.searchsorted(np.sort(random.uniform(0.05, 0.8, units - 1)) * thickness_m, middle_m)
    # One boundary in four has the softer unit below.
    jumps = random.uniform(0.1, 0.45, units) * np.where(random.random(units) < 0.25, -1, 1)
    level_m_s = random.uniform(90, 240) * np.exp(np.cumsum(jumps) - jumps[0])
    exponent = random.uniform(0.08, 0.25) + random.uniform(-0.03, 0.03, units)
    vs_m_s = level_m_s[unit] * (1 + middle_m) ** exponent[unit] * random.lognormal(0, 0.06, BEDS)
    rock_m_s = min(vs_m_s[-4:].mean() * random.uniform(2, 4.5), 3200)
    vs_m_s = np.append(vs_m_s, [0.8 * rock_m_s, rock_m_s])
    layers_m = np.append(np.diff(edges_m), 0.2 * thickness_m)
    top_m = np.append(0, layers_m.cumsum())
    dry_m_s = random.uniform(1.7, 2.2) * vs_m_s
    vp_m_s = np.where(top_m >= random.uniform(0, 15), np.maximum(dry_m_s, 1400 + 1.1 * vs_m_s), dry_m_s)
    density = np.append(random.uniform(1650, 1900) + 70 * np.log1p(middle_m / 5), [2350, 2500])
    return site_of(Profile(layers_m, vs_m_s, vp_m_s, density, 0 * vs_m_s), thickness_m)


def site_of(profile, thickness_m):
    edges_m = [0, *profile.thickness_m.cumsum(), 1e4]
    time_s = np.interp(30, edges_m, np.cumsum([0, *(np.diff(edges_m) / profile.vs_m_s)]))
    return SyntheticSite(profile, thickness_m, 30 / time_s)


def site_with_soft_layer(random):
    """Four uniform units on rock: soil, a stiff crust, a soft layer under it, and stiff sediment."""
    layers_m = random.uniform([1, 4, 4, 10], [4, 14, 16, 70])
    crust_m_s = random.uniform(280, 520)
    vs_m_s = crust_m_s * random.uniform([0.5, 1, 0.4, 1], [1, 1, 0.7, 1.5])
    vs_m_s = np.append(vs_m_s, vs_m_s[-1] * random.uniform(2.2, 4))
    is_wet = np.append(0, layers_m.cumsum()) > random.uniform(0, 10)
    vp_m_s = np.maximum(1.9 * vs_m_s, 1550 * is_wet)
    density = np.array([1800.0, 1950, 1700, 2000, 2400])
    return site_of(Profile(layers_m, vs_m_s, vp_m_s, density, 0 * vs_m_s), layers_m.sum())


def _wavy_noise(random, frequency_hz, ln_std):
    """A few slow waves along ln frequency."""
    waves = np.sin(np.outer(np.log(frequency_hz), random.uniform(1, 9, 6)) + random.uniform(0, 7, 6))
    return ln_std * waves.sum(axis=1) / np.sqrt(3)


def smoothed_hv(fine_hz, summed_hv, frequency_hz):
    """With the mean of the horizontals, and Konno-Ohmachi smoothing of the ratio."""
    window = np.sinc(40 * np.log10(fine_hz / frequency_hz[:, None]) / np.pi) ** 4
    return np.exp(window @ np.log(summed_hv / np.sqrt(2)) / window.sum(axis=1))


def measured_hv(profile, random):
    """With about 12 % of error."""
    fine_hz, frequency_hz = np.geomspace(0.08, 36, 384), np.geomspace(0.1, 30, 200)
    hv = smoothed_hv(fine_hz, diffuse_field_hv(profile, fine_hz, 0.015), frequency_hz)
    noise = _wavy_noise(random, frequency_hz, 0.08) + random.normal(0, 0.03, 200) + random.normal(0, 0.08)
    return frequency_hz, hv * np.exp(noise)


def exact_dispersion(profile):
    """The fundamental mode by disba, at the wavelengths of a small array, 8 to 150 m."""
    from disba import PhaseDispersion

    layers = (np.append(profile.thickness_m, 1), profile.vp_m_s, profile.vs_m_s, profile.density_kg_m3)
    found = PhaseDispersion(*(values / 1000 for values in layers), dc=0.0001)(np.geomspace(1 / 40, 1, 40))
    frequency_hz, velocity_m_s = 1 / found.period[::-1], 1000 * found.velocity[::-1]
    seen = (velocity_m_s > 8 * frequency_hz) & (velocity_m_s < 150 * frequency_hz)
    return frequency_hz[seen], velocity_m_s[seen], np.full(seen.sum(), np.nan)


def measured_dispersion(profile, random):
    """With about 4 % of error, stated as 5 %."""
    frequency_hz, velocity_m_s, _ = exact_dispersion(profile)
    noise = _wavy_noise(random, frequency_hz, 0.03) + random.normal(0, 0.025, len(frequency_hz))
    velocity_m_s *= np.exp(noise)
    return frequency_hz, velocity_m_s, 0.05 * velocity_m_s


def one_layer(thickness_m, vs_m_s=200.0):
    """Wet soil on rock that is five times as fast."""
    columns = ([vs_m_s, 5 * vs_m_s], [1500, 10 * vs_m_s], [1800, 2250], [0, 0])
    return Profile(np.array([thickness_m], float), *np.array(columns, float))


def hv_table(profile):
    """Three octaves around the resonance, with the mean of the horizontals."""
    frequency_hz = np.geomspace(0.4, 3, 64) / (4 * profile.traveltime_s)
    return pd.DataFrame(
        {"frequency_hz": frequency_hz, "hv": diffuse_field_hv(profile, frequency_hz, 0.05) / 2**0.5}
    )


def dispersion_table(profile):
    frequency_hz = np.geomspace(1.5, 10, 8) / (4 * profile.traveltime_s)
    return pd.DataFrame(
        {"frequency_hz": frequency_hz, "velocity_m_s": rayleigh_velocity(profile, frequency_hz)}
    )
