"""An H/V curve with what it was made from, and its lognormal statistics."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hvmap.recordings.record import FinishedCurve
from hvmap.spectra.recipe import Ratio
from hvmap.type_aliases import Booleans, Floats, Integers


@dataclass(frozen=True, eq=False)
class Curve:
    """The geometric mean over windows. What is not known, as for many a finished curve, is None."""

    frequency_hz: Floats
    mean: Floats
    ln_std: Floats | None = None
    ln_windows: Floats | None = None
    """ln H/V of the windows in the mean, one a row."""
    window_count: int | None = None
    window_s: float | None = None
    horizontal: Floats | None = None
    vertical: Floats | None = None
    ratio: Ratio = "amplitude"
    rock_level: float = 1.0
    """The amplitude ratio when all three components are equal: root 2 if the horizontals are summed."""
    components: Floats | None = None
    """The mean amplitude spectra of the vertical, north and east, one a row."""
    sensor_gain: Floats | None = None
    """The amplitude of the vertical's response, if that has been removed from the spectra."""

    @classmethod
    def from_finished(cls, finished: FinishedCurve) -> Self:
        return cls(
            finished.frequency_hz,
            finished.mean,
            finished.ln_std if finished.ln_std is not None and finished.ln_std.any() else None,
            None if finished.windows is None else np.log(finished.windows),
            finished.window_count,
            finished.window_s,
            finished.horizontal,
            finished.vertical,
            finished.ratio,
        )

    @property
    def exponent(self) -> int:
        return 2 if self.ratio == "power" else 1

    @property
    def is_finished(self) -> bool:
        """Whether another program made it, so that only the curve can be judged."""
        return self.horizontal is None or self.ln_windows is None

    @property
    def amplitude(self) -> Floats:
        """The curve on the scale that thresholds are stated for: an amplitude ratio, 1 on rock."""
        return self.mean ** (1 / self.exponent) / self.rock_level

    def at(self, frequency_hz: float) -> float:
        return float(np.interp(frequency_hz, self.frequency_hz, self.mean))

    def of_windows(self, ln_windows: Floats) -> Self:
        """The same curve with other windows in its mean."""
        count = len(ln_windows)
        return replace(
            self,
            mean=np.exp(ln_windows.mean(axis=0), dtype=float),
            ln_std=ln_windows.std(axis=0, ddof=1).astype(float) if count > 1 else None,
            ln_windows=ln_windows,
            window_count=count,
        )


# A window's own peak is sought within this factor of the mean curve's, as in Geopsy.
PEAK_REACH = 1.5


def within(frequency_hz: Floats, low_hz: float, high_hz: float) -> slice:
    return slice(int(frequency_hz.searchsorted(low_hz)), int(frequency_hz.searchsorted(high_hz, "right")))


def peaks_near(frequency_hz: Floats, curves: Floats, f0_hz: float) -> Floats:
    """The frequency of each row's highest local maximum near f0; NaN if it has none there."""
    near = within(frequency_hz, f0_hz / PEAK_REACH, f0_hz * PEAK_REACH)
    part = curves[:, near]
    if part.shape[1] < 3:
        return np.full(len(curves), np.nan)
    highest, has_top = highest_tops(part)
    return np.where(has_top, frequency_hz[near][highest], np.nan)


def highest_tops(curves: Floats) -> tuple[Integers, Booleans]:
    """The index of each row's highest local maximum, and whether the row has one."""
    inner = curves[:, 1:-1]
    tops = (inner > curves[:, :-2]) & (inner >= curves[:, 2:])
    return 1 + np.where(tops, inner, -np.inf).argmax(axis=1), np.asarray(tops.any(axis=1))


def consistent(peaks_hz: Floats, deviations: float) -> Booleans:
    """Frequency-domain window rejection, after Cox, Cheng, Vantassel and Manuel (2020).

    Windows whose peak lies further than so many lognormal standard deviations from the centre are dropped,
    again and again until the deviation changes by less than 0.01. So are windows without a peak.
    """
    ln_peaks = np.log(peaks_hz)
    keep = np.isfinite(ln_peaks)
    if keep.sum() < 3:
        return np.ones(len(peaks_hz), bool)
    previous = np.inf
    while previous - (spread := ln_peaks[keep].std(ddof=1)) >= 0.01:
        closer = keep & (np.abs(ln_peaks - ln_peaks[keep].mean()) <= deviations * spread + 1e-9)
        if closer.sum() < 3:
            break
        keep, previous = closer, spread
    return keep
