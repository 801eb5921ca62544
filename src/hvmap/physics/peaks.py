"""The peaks of a computed curve, located more finely than it is sampled."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hvmap.physics.profile import Profile
from hvmap.physics.sh import transfer_function
from hvmap.type_aliases import Floats

_ZOOMS, _ZOOM_POINTS = 4, 9


class ModelPeak(NamedTuple):
    frequency_hz: float
    amplitude: float


def peaks_of(curve: Callable[[Floats], Floats], frequency_hz: Floats, most: int) -> list[ModelPeak]:
    """The lowest few local maxima."""
    values = curve(frequency_hz)
    # Rounding ripples on a flat curve are no peaks.
    tops = (values[1:-1] >= values[:-2]) & (values[1:-1] > values[2:]) & (values[1:-1] > 1.0001 * values[0])
    peaks = []
    for index in np.flatnonzero(tops)[:most]:
        low_hz, high_hz = frequency_hz[index], frequency_hz[index + 2]
        for _ in range(_ZOOMS):
            near_hz = np.geomspace(low_hz, high_hz, _ZOOM_POINTS)
            near = np.nan_to_num(curve(near_hz))
            top = int(near[1:-1].argmax()) + 1
            low_hz, high_hz = near_hz[top - 1], near_hz[top + 1]
        peaks.append(ModelPeak(float(near_hz[top]), float(near[top])))
    return peaks


def quarter_wave_hz(profile: Profile) -> float:
    """The quarter-wavelength estimate of f0: 1 / (4 t), for the vertical S travel time t."""
    return float(1 / (4 * profile.traveltime_s))


def sh_peaks(profile: Profile, most: int = 3) -> list[ModelPeak]:
    """The fundamental and its overtones."""
    frequency_hz = quarter_wave_hz(profile) * np.geomspace(0.05, 30, 800)
    return peaks_of(lambda hz: np.abs(transfer_function(profile, hz)), frequency_hz, most)
