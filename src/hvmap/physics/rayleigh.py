"""The ellipticity of the fundamental Rayleigh mode, by disba. The layers are taken as undamped."""

import numpy as np

from hvmap.physics.peaks import ModelPeak, peaks_of
from hvmap.physics.profile import Profile
from hvmap.type_aliases import Floats

# A larger ellipticity marks the singular frequency, where the vertical motion vanishes.
_SINGULAR = 200


def ellipticity(profile: Profile, frequency_hz: Floats) -> Floats:
    """H over V: positive where the motion is retrograde, and NaN where the layers trap no such wave."""
    # Loading numba takes a second.
    from disba import DispersionError, Ellipticity

    # disba is made for the crust, in km and km/s, and its search has fixed steps and tolerances. Units in
    # which the slowest layer has a velocity of 1 suit those, and leave the ratio as it is.
    speed, length = profile.vs_m_s.min(), float(profile.depth_m)
    layers = Ellipticity(
        np.append(profile.thickness_m / length, 1.0),
        profile.vp_m_s / speed,
        profile.vs_m_s / speed,
        profile.density_kg_m3 / 1000,
        dc=0.01,
    )
    values = np.full(len(frequency_hz), np.nan)
    for index, period in enumerate(speed / (length * frequency_hz)):
        try:
            found = layers(np.array([period])).ellipticity
        except (DispersionError, ZeroDivisionError):
            continue
        if len(found):
            values[index] = found[0]
    return values


def ellipticity_peak(profile: Profile, f0_hz: float) -> ModelPeak | None:
    """The peak that H/V would take for an SH resonance: the highest near it. It may be infinite."""
    frequency_hz = f0_hz * np.geomspace(0.5, 2.2, 75)
    peaks = peaks_of(lambda hz: np.abs(ellipticity(profile, hz)), frequency_hz, most=4)
    peaks = [peak._replace(amplitude=np.inf) if peak.amplitude > _SINGULAR else peak for peak in peaks]
    return max((peak for peak in peaks if peak.amplitude > 1), key=lambda peak: peak.amplitude, default=None)
