"""A wave as measured in one band and interval, and the dispersion that all intervals give together."""

import warnings
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import xarray as xr

from hvmap.uncertainty import MAD_TO_STD

METHODS = ("beam", "gradiometry")
COMPONENTS = ("vertical", "radial", "transverse")
LEAST_COHERENCE = 0.3
LARGEST_RELATIVE_ERROR = 0.1


class Labelled(IntEnum):
    """Codes that tables and reports show in words."""

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


class Status(Labelled):
    RESOLVED = 0
    INCOHERENT = 1
    TOO_SHORT = 2
    TOO_LONG = 3
    UNSTEADY = 4
    MIXED = 5


class Wave(NamedTuple):
    frequency_hz: float
    back_azimuth_deg: float
    back_azimuth_std_deg: float
    velocity_m_s: float
    velocity_std_m_s: float
    coherence: float
    short_windows: float
    """How many short windows' beams agree on it; 0 for a wave that lasts the whole interval."""
    status: float


def summarise(waves: xr.Dataset) -> xr.Dataset:
    """Medians and scatter over the intervals in which a wave is resolved."""
    resolved = waves.status == Status.RESOLVED
    kept, count = waves.where(resolved), resolved.sum("time")
    # Bands without any resolved wave are expected, and stay NaN.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        resultant = np.exp(1j * np.radians(kept.back_azimuth_deg)).sum("time")
        mean_deg = np.degrees(xr.apply_ufunc(np.angle, resultant))
        turn_deg = (kept.back_azimuth_deg - mean_deg + 180) % 360 - 180
        medians, middle_deg = kept.median("time"), turn_deg.median("time")
        scatter = {
            "back_azimuth_std_deg": MAD_TO_STD * abs(turn_deg - middle_deg).median("time"),
            "velocity_std_m_s": MAD_TO_STD * abs(kept.velocity_m_s - medians.velocity_m_s).median("time"),
        }
    return medians.drop_vars("status").assign(
        back_azimuth_deg=(mean_deg + middle_deg) % 360,
        intervals=count,
        **{name: np.fmax(values, medians[name]) for name, values in scatter.items()},
    )


def clearest_band(summary: xr.Dataset) -> int | None:
    """The band in which vertical waves are resolved most often and best, by both methods if possible."""
    vertical = summary.sel(component="vertical")
    merit = (vertical.coherence * vertical.intervals).sum("technique")
    return int(np.argmax(merit.values)) if merit.max() > 0 else None
