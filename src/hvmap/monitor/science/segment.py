"""What is kept of a segment of a long record, and at which frequencies."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hvmap.monitor.science.noise import PSD_COMPONENTS
from hvmap.monitor.science.schedule import HOUR_S
from hvmap.spectra.recipe import PRESETS
from hvmap.type_aliases import Floats, Integers

STEPS_PER_OCTAVE = 64
COARSE = slice(None, None, STEPS_PER_OCTAVE // 16)
"""Picks the frequencies, 1/16 octave apart, at which smoothed quantities are given."""
AVERAGES = ("ratio_of_means", "mean_of_ratios")
_LOWEST_HZ = 0.02
# The highest usable frequency over the sampling rate. Above it the anti-alias filter cuts the signal.
USABLE_SHARE = 0.4

Records = NDArray[np.void]
"""Segments, with the fields of `SegmentPlan.dtype`."""


@dataclass(frozen=True)
class SegmentPlan:
    """What all segments of one station or array share."""

    station_count: int
    high_hz: float
    segment_s: int
    least_correlation: float
    correlation_band_hz: tuple[float, float]
    psd_octaves: float

    @property
    def points(self) -> int:
        """Of the running mean: 31 for an hour. Fewer for less, or it would flatten a low peak."""
        return round(PRESETS["shahjouei"].bandwidth * (self.segment_s / HOUR_S) ** 0.5) // 2 * 2 + 1

    @cached_property
    def frequency_hz(self) -> Floats:
        low_hz = max(_LOWEST_HZ, 1.5 * self.points / self.segment_s)
        # Start on a whole quarter octave, so that the coarser axes of all sites share their frequencies too.
        first = np.ceil(4 * np.log2(low_hz)) * STEPS_PER_OCTAVE / 4
        return 2 ** (np.arange(first, STEPS_PER_OCTAVE * np.log2(self.high_hz)) / STEPS_PER_OCTAVE)

    @cached_property
    def correlation_bins(self) -> Integers:
        low_hz, high_hz = self.correlation_band_hz
        high_hz = min(high_hz, self.frequency_hz[-1])
        return np.arange(max(int(low_hz * self.segment_s), 1), int(high_hz * self.segment_s) + 1)

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        count, channels = len(self.frequency_hz), (self.station_count, 3)
        return np.dtype(
            [
                ("hv", "<f4", (len(AVERAGES), count)),
                ("power", "<f4", (3, count)),
                # A lone station's amplitudes with its response left in. In an array, correlation tests it.
                ("recorded", "<f4", (3, count if self.station_count == 1 else 0)),
                ("cross", "<c8", (3, count)),
                ("psd_db", "<f4", (len(PSD_COMPONENTS), len(self.frequency_hz[COARSE]))),
                ("correlation", "<f4", channels),
                ("state", "u1", channels),
                ("uncorrected", "?", (self.station_count,)),
                ("used", "?"),
                ("calibrated", "?"),
                ("oriented", "?"),
            ]
        )
