"""Goetz's (2009) experiments on a profile: when is the H/V peak a fair f0, and what makes the second peak?"""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from hvmap.physics import materials
from hvmap.physics.peaks import sh_peaks
from hvmap.physics.profile import Profile
from hvmap.physics.rayleigh import ellipticity_peak

Sweep = Literal["contrast", "poisson"]

# The ranges of Goetz (2009), Tables 4.2 and 4.3.
SWEPT_VALUES: dict[Sweep, tuple[float, ...]] = {
    "contrast": (1.6, 1.8, 2, 2.25, 2.5, 2.75, 3, 3.25, 3.5, 3.75, 4, 4.5, 5, 6),
    "poisson": (0.2, 0.25, 0.3, 0.33, 0.35, 0.4, 0.4375, 0.45, 0.49),
}
# A modelled peak matches a measured one within _MATCH. Of two, one is preferred if it is nearer by _MARGIN.
_MATCH, _MARGIN = 0.2, 0.05


def varied(profile: Profile, sweep: Sweep, value: float) -> Profile:
    """With this ratio of the bedrock's Vs to the sediment's average, or this Poisson's ratio throughout."""
    vs_m_s, vp_m_s = profile.vs_m_s.copy(), profile.vp_m_s.copy()
    if sweep == "poisson":
        vp_m_s[:-1] = materials.vp_from_poisson(vs_m_s[:-1], value)
    else:
        vs_m_s[-1] = value * profile.vs_traveltime_m_s
        in_proportion = vp_m_s[-1] * vs_m_s[-1] / profile.vs_m_s[-1]
        vp_m_s[-1] = max(in_proportion, min(vp_m_s[-1], materials.WATER_VP_M_S))
    return replace(profile, vs_m_s=vs_m_s, vp_m_s=vp_m_s)


def fundamental_peaks(profile: Profile) -> dict[str, float | None]:
    """The SH resonance, and the peak of the ellipticity near it. None where the profile has no such peak."""
    f0_hz, amplification = next(iter(sh_peaks(profile, most=1)), (None, None))
    rayleigh = ellipticity_peak(profile, f0_hz) if f0_hz else None
    rayleigh_hz = rayleigh.frequency_hz if rayleigh else None
    return {"sh_f0_hz": f0_hz, "sh_amplification": amplification, "ellipticity_peak_hz": rayleigh_hz}


def run_sweep(profile: Profile, sweep: Sweep) -> dict[str, list[float]]:
    """Both peaks at each value, and each one's 4 h f0 over the travel-time average (normalized velocity)."""
    rows = [fundamental_peaks(varied(profile, sweep, value)) for value in SWEPT_VALUES[sweep]]
    columns: dict[str, np.ndarray] = {sweep: np.array(SWEPT_VALUES[sweep])}
    columns |= {name: np.array([row[name] for row in rows], float) for name in rows[0]}
    columns["sh_velocity_ratio"] = 4 * profile.traveltime_s * columns["sh_f0_hz"]
    columns["ellipticity_velocity_ratio"] = 4 * profile.traveltime_s * columns["ellipticity_peak_hz"]
    return {name: values.tolist() for name, values in columns.items()}


class Origin(NamedTuple):
    """What explains a measured f1. The errors are fractions of it."""

    verdict: Literal["higher mode", "shallow layer", "either", "neither"]
    higher_mode_error: float | None
    shallow_layer_error: float | None


def origin_of_f1(f1_hz: float, overtone_hz: float | None, shallow_hz: float | None) -> Origin:
    """Tell whether a measured f1 is an overtone or the resonance of a shallow layer.

    Compare with the whole profile's second peak, and with the first peak of the profile cut short.
    """
    errors = [peak_hz / f1_hz - 1 if peak_hz else None for peak_hz in (overtone_hz, shallow_hz)]
    mode, layer = (np.inf if error is None else abs(error) for error in errors)
    if min(mode, layer) > _MATCH:
        return Origin("neither", *errors)
    if abs(mode - layer) < _MARGIN:
        return Origin("either", *errors)
    return Origin("higher mode" if mode < layer else "shallow layer", *errors)
