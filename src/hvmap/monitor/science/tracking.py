"""Finds f0 and f1 on a site's mean curve, then follows them from segment to segment."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from hvmap.spectra.candidates import Candidate, SmoothedCurve
from hvmap.spectra.choice import USUAL_BAND_HZ, Choice, choose
from hvmap.spectra.curve import PEAK_REACH, Curve, highest_tops, within
from hvmap.spectra.gaussian import F0_LEVEL, F1_LEVEL, Gaussian, level_bounds, moment_fit
from hvmap.type_aliases import Floats

PEAKS = ("f0", "f1")
_F1_REACH = 1.25
# A segment's top and bounds are read off a copy smoothed over this many steps of frequency.
_SIGMA_STEPS = 3
_ABOVE_TROUGH = 0.15


class TrackedPeak(NamedTuple):
    """A peak of the mean curve, and how to find it again in one segment."""

    top_hz: float
    reach: float
    level: float
    least_height: float

    def fit(self, frequency_hz: Floats, ratios: Floats) -> list[Gaussian | None]:
        """The Gaussian of each row of power ratios; None where the peak is not seen."""
        smoothed = np.exp(gaussian_filter1d(np.log(ratios), _SIGMA_STEPS, mode="nearest"))
        near = within(frequency_hz, self.top_hz / self.reach, self.top_hz * self.reach)
        tops, has_top = highest_tops(smoothed[:, near])
        return [
            moment_fit(frequency_hz, ratio, *level_bounds(frequency_hz, row, top, self.level))
            if seen and row[top] >= self.least_height
            else None
            for ratio, row, top, seen in zip(ratios, smoothed, near.start + tops, has_top, strict=True)
        ]


def find_peaks(curve: Curve, band_hz: tuple[float, float] | None) -> tuple[dict[str, TrackedPeak], Choice]:
    """Those of f0 and f1 that the mean power ratio has, and what the picker had to say."""
    choice = choose(SmoothedCurve(curve, rough=(curve.window_count or 1) < 10), band_hz or USUAL_BAND_HZ)
    found = zip(PEAKS, (choice.f0, choice.f1), (PEAK_REACH, _F1_REACH), (F0_LEVEL, F1_LEVEL), strict=True)
    return {name: _peak(peak, reach, level) for name, peak, reach, level in found if peak}, choice


def _peak(peak: Candidate, reach: float, level: float) -> TrackedPeak:
    # Keep the bounds above the trough: on the flat floor beside a low peak, noise would move them and f0.
    trough = peak.prominence**-2
    level = max(level, trough + _ABOVE_TROUGH * (1 - trough))
    return TrackedPeak(peak.frequency_hz, reach, level, least_height=peak.amplitude**2 / peak.prominence)
