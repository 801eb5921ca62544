"""The direction of ground motion, and the mean vibration vector (Guo 2015, 1.2.6, 2.2.4 and 3.2.3).

`power` holds Z, N, E and `cross` holds Z N*, Z E*, N E*, each on its first axis. A narrow band's variances
and covariances are these spectra, so rotating them equals rotating the filtered traces.
"""

from typing import NamedTuple

import numpy as np

from hvmap.spectra.fourier import Complexes, detrended, transform
from hvmap.type_aliases import Floats

THICKNESS_STEP_M = 100
_LEAST_COHERENCE = 0.05
# Guo's band for particle motion is 0.002 Hz wide at the microseisms.
_PATH_HALF_BAND = 0.005


class Polarization(NamedTuple):
    azimuth_deg: Floats
    """Of the largest radial/transverse ratio, from 0 to 180."""
    radial_transverse: Floats
    flattening: Floats
    back_azimuth_deg: Floats
    """Whence the waves come if they are retrograde Rayleigh waves; NaN if the motion is not elliptical."""


class MeanVector(NamedTuple):
    azimuth_deg: Floats
    plunge_deg: Floats
    amplitude: Floats
    spread: Floats


def vibration_angle_deg(power: Floats) -> Floats:
    """atan(NS / EW) of amplitudes: 0 is east-west motion, and 90 north-south."""
    return np.degrees(np.arctan(np.sqrt(power[1] / power[2])))


def radial_transverse_ratio(power: Floats, cross: Complexes, azimuth_deg: Floats) -> Floats:
    radial, transverse = (_power_along(power, cross, azimuth_deg + turn) for turn in (0, 90))
    return np.sqrt(radial / np.maximum(transverse, 1e-12 * radial))


def _power_along(power: Floats, cross: Complexes, azimuth_deg: Floats) -> Floats:
    north, east = np.cos(np.radians(azimuth_deg)), np.sin(np.radians(azimuth_deg))
    return np.maximum(power[1] * north**2 + power[2] * east**2 + 2 * cross[2].real * north * east, 0)


def polarization(power: Floats, cross: Complexes, bins: float) -> Polarization:
    """`bins` counts the Fourier coefficients behind the spectra, which sets what chance can do."""
    azimuth_deg = np.degrees(np.arctan2(2 * cross[2].real, power[1] - power[2])) / 2 % 180
    radial = _power_along(power, cross, azimuth_deg)
    azimuth = np.radians(azimuth_deg)
    covariance = cross[0].real * np.cos(azimuth) + cross[1].real * np.sin(azimuth)
    middle, half_gap = (power[0] + radial) / 2, np.hypot((power[0] - radial) / 2, covariance)
    flattening = 1 - np.sqrt(np.maximum(middle - half_gap, 0) / (middle + half_gap))
    # At the top of a retrograde ellipse the ground moves towards the source, which is where this points.
    north, east = cross[0].imag, cross[1].imag
    coherence = np.hypot(north, east) / np.sqrt(power[0]) / np.sqrt(power[1] + power[2])
    elliptical = coherence >= max(2.2 / bins**0.5, _LEAST_COHERENCE)
    back_azimuth_deg = np.where(elliptical, np.degrees(np.arctan2(east, north)) % 360, np.nan)
    ratio = radial_transverse_ratio(power, cross, azimuth_deg)
    return Polarization(azimuth_deg, ratio, flattening, back_azimuth_deg)


def particle_path(samples: Floats, rate_hz: float, centre_hz: float, azimuth_deg: float) -> Floats:
    """The radial and vertical motion in a narrow band, at 24 points a cycle, for up to 160 cycles."""
    coefficients = transform(detrended(samples), 0.1)
    duration_s = samples.shape[1] / rate_hz
    frequency_hz = np.arange(coefficients.shape[1]) / duration_s
    band = np.abs(frequency_hz - centre_hz) <= max(_PATH_HALF_BAND * centre_hz, 2 / duration_s)
    up, north, east = coefficients[:, band]
    radial = -north * np.cos(np.radians(azimuth_deg)) - east * np.sin(np.radians(azimuth_deg))
    reach_s = min(0.4 * duration_s, 80 / centre_hz)
    time_s = duration_s / 2 + np.arange(-reach_s, reach_s, 1 / (24 * centre_hz))
    path = (np.array([radial, up]) @ np.exp(2j * np.pi * np.outer(frequency_hz[band], time_s))).real
    return path / np.abs(path).max()


def unit_vectors(angle_deg: Floats, amplitude: Floats) -> Floats:
    """East, north and down, on a new first axis, from vibration angles and H/V amplitudes (equation 16)."""
    plunge, angle = np.arctan(1 / amplitude), np.radians(angle_deg)
    return np.array([np.cos(plunge) * np.cos(angle), np.cos(plunge) * np.sin(angle), np.sin(plunge)])


def mean_vector(total: Floats, count: int) -> MeanVector:
    """From the sum of `count` unit vectors (equations 17 to 23)."""
    east, north, down = total
    level = np.hypot(east, north)
    spread = np.sqrt(np.maximum(1 - np.hypot(level, down) / count, 0))
    azimuth, plunge = np.arctan2(east, north), np.arctan2(down, level)
    return MeanVector(np.degrees(azimuth), np.degrees(plunge), level / down, spread)
