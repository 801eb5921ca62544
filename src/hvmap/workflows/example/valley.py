"""An invented valley, and the noise in it. Places are metres east and north of its middle."""

import numpy as np
from numpy.random import Generator
from scipy.special import j0

from hvmap.physics.diffuse_field import AS_MEASURED, diffuse_field_hv
from hvmap.physics.phase_velocity import rayleigh_velocity
from hvmap.physics.profile import Profile
from hvmap.physics.sh import Complexes
from hvmap.type_aliases import Floats

RATE_HZ = 50
_SAMPLES = 15 * 60 * RATE_HZ
_HZ = np.fft.rfftfreq(_SAMPLES, 1 / RATE_HZ)
_MODELLED_HZ = np.geomspace(0.2, RATE_HZ / 2, 160)


def axis_north_m(east_m: Floats) -> Floats:
    return 260 * np.sin(east_m / 900)


def _across(east_m: Floats, north_m: Floats) -> Floats:
    """0 on the valley's axis, and 1 at the foot of its slopes."""
    return (north_m - axis_north_m(east_m)) / (860 + 0.08 * east_m)


def thickness_m(east_m: Floats, north_m: Floats) -> Floats:
    along = 1 + 0.25 * np.sin(east_m / 1100) + 0.1 * np.cos(east_m / 380)
    return 3 + 72 * along * np.exp(-1.6 * _across(east_m, north_m) ** 2)


def elevation_m(east_m: Floats, north_m: Floats) -> Floats:
    slopes = np.logaddexp(0, 4 * (np.abs(_across(east_m, north_m)) - 0.8)) / 4
    spurs = 1 + 0.2 * np.sin(east_m / 170 + north_m / 300) + 0.15 * np.sin(east_m / 410)
    return 310 - 0.004 * east_m + 110 * slopes * spurs


def ground(depth_m: float, speed: float = 1.0) -> Profile:
    """Sediment with Vs = 140 (1 + z)^¼ m/s, times `speed`, on rock."""
    tops_m = depth_m * np.array([0, 0.08, 0.22, 0.42, 0.68, 1])
    vs = np.append(140 * speed * (1 + (tops_m[:-1] + tops_m[1:]) / 2) ** 0.25, 1500)
    density = np.append(np.full(5, 1850.0), 2400)
    return Profile(np.diff(tops_m), vs, np.minimum(3 * vs, 2900), density, np.zeros(6))


def hv_of(profile: Profile) -> Floats:
    """With the mean of the horizontals, at each frequency of a record."""
    summed = diffuse_field_hv(profile, _MODELLED_HZ, AS_MEASURED)
    return np.interp(_HZ, _MODELLED_HZ, summed) / np.sqrt(2)


def peak_gain(centre_hz: float, height: float) -> Floats:
    """A gain of `height` around one frequency, and 1 far from it."""
    return 1 + (height - 1) * np.exp(-0.5 * (np.log(np.maximum(_HZ, 1e-3) / centre_hz) / 0.16) ** 2)


def _noise_spectra(random: Generator, count: int) -> Complexes:
    return np.fft.rfft(random.normal(0, 300, (count, _SAMPLES))) / np.hypot(1, _HZ / 6)


def station_noise(random: Generator, hv: Floats | float, lorries: int) -> Floats:
    """Rows of vertical, north and east, in counts. Each lorry is a burst of some seconds."""
    spectra = _noise_spectra(random, 3)
    spectra[0] /= hv ** (1 / 3)
    spectra[1:] *= hv ** (2 / 3)
    seconds = np.arange(_SAMPLES) / RATE_HZ
    passing_s = random.uniform(0, seconds[-1], (lorries, 1))
    return np.fft.irfft(spectra) * (1 + 9 * np.exp(-(((seconds - passing_s) / 1.5) ** 2)).sum(axis=0))


def array_noise(random: Generator, profile: Profile, places_m: Floats) -> Floats:
    """The vertical at each place, of Rayleigh waves from all sides: their coherency is J0(k r)."""
    velocity_m_s = np.interp(_HZ, _MODELLED_HZ, rayleigh_velocity(profile, _MODELLED_HZ))
    distance_m = np.linalg.norm(places_m[:, None] - places_m, axis=-1)
    coherency = j0((2 * np.pi * _HZ / velocity_m_s)[:, None, None] * distance_m)
    mixing = np.linalg.cholesky(coherency + 0.03 * np.eye(len(places_m)))
    return np.fft.irfft(np.einsum("fij,jf->if", mixing, _noise_spectra(random, len(places_m))))
