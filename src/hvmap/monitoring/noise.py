"""Noise levels: power spectral density, Peterson's models, double-frequency peaks (Guo 2015, 2.2)."""

from typing import NamedTuple

import numpy as np

from hvmap.arrays import Floats, Integers
from hvmap.monitoring.segment import STEPS_PER_OCTAVE
from hvmap.spectra.curve import within
from hvmap.spectra.smoothing import running_mean

PSD_COMPONENTS = ("vertical", "north", "east", "horizontal")
COARSE = slice(None, None, STEPS_PER_OCTAVE // 16)
"""Picks the frequencies, 1/16 octave apart, at which smoothed quantities are given."""
LEVELS_DB = np.arange(-300.5, 300)
"""The centres of the bins of the probability density. They hold ground motion and counts alike."""
DOUBLE_FREQUENCY_HZ = (0.085, 0.5)
_LEAST_PROMINENCE_DB = 1.0


class Microseism(NamedTuple):
    """A double-frequency peak, and the part of the frequency axis in which it is followed."""

    frequency_hz: float
    level_db: float
    band: slice


def psd_unit(calibrated: bool) -> str:
    return "dB re 1 (m/s²)²/Hz" if calibrated else "dB re 1 count²/Hz"


def psd_db(frequency_hz: Floats, power: Floats, calibrated: bool, octaves: float) -> Floats:
    """PSD_COMPONENTS at the COARSE frequencies; of acceleration, if `power` is of velocity.

    Decibels are averaged over so many octaves, as in ObsPy's PPSD.
    """
    horizontal = (power[..., 1:2, :] + power[..., 2:3, :]) / 2
    level_db = 10 * np.log10(np.concatenate([power, horizontal], axis=-2))
    if calibrated:
        level_db += 20 * np.log10(2 * np.pi * frequency_hz)
    return running_mean(level_db, round(octaves * STEPS_PER_OCTAVE) // 2 * 2 + 1)[..., COARSE]


def level_counts(level_db: Floats) -> Integers:
    """How many segments (first axis) fall in each bin of LEVELS_DB, which becomes the last axis."""
    bins = np.clip(np.rint(level_db - LEVELS_DB[0]), 0, len(LEVELS_DB) - 1).astype(int)
    cells = np.arange(np.prod(level_db.shape[1:])).reshape(level_db.shape[1:]) * len(LEVELS_DB)
    counts = np.bincount((bins + cells).ravel(), minlength=cells.size * len(LEVELS_DB))
    return counts.reshape(*cells.shape, -1)


def peterson_db(frequency_hz: Floats) -> tuple[Floats, Floats]:
    """The new low and high noise models of Peterson (1993), which end at 10 Hz."""
    from obspy.signal.spectral_estimation import get_nhnm, get_nlnm

    low, high = (
        np.interp(np.log(frequency_hz), -np.log(period_s), level_db, left=np.nan, right=np.nan)
        for period_s, level_db in (get_nlnm(), get_nhnm())
    )
    return low, high


def find_microseisms(frequency_hz: Floats, level_db: Floats) -> list[Microseism]:
    """The one or two most prominent peaks of a PSD in the double-frequency band, the lower first."""
    band = within(frequency_hz, *DOUBLE_FREQUENCY_HZ)
    inner = range(max(band.start, 1), min(band.stop, len(level_db) - 1))
    tops = [top for top in inner if level_db[top - 1] < level_db[top] >= level_db[top + 1]]
    prominence_db = {top: _prominence_db(level_db, top) for top in tops}
    tops = sorted(top for top in sorted(tops, key=prominence_db.__getitem__)[-2:])
    tops = [top for top in tops if prominence_db[top] >= _LEAST_PROMINENCE_DB]
    troughs = [tops[0] + int(level_db[tops[0] : tops[1]].argmin())] if len(tops) == 2 else []
    firsts, lasts = [inner.start - 1, *troughs], [*troughs, inner.stop]
    return [
        Microseism(float(frequency_hz[top]), float(level_db[top]), slice(first, last + 1))
        for top, first, last in zip(tops, firsts, lasts, strict=False)
    ]


def _prominence_db(level_db: Floats, top: int) -> float:
    sides = level_db[top::-1], level_db[top:]
    return float(level_db[top] - max(side[: (side > side[0]).argmax() or None].min() for side in sides))


def follow_microseism(frequency_hz: Floats, level_db: Floats, peak: Microseism) -> tuple[Floats, Floats]:
    """The frequency and level of the highest local maximum in each row's band; NaN where there is none."""
    part = level_db[:, peak.band]
    inner = part[:, 1:-1]
    heights = np.where((inner > part[:, :-2]) & (inner >= part[:, 2:]), inner, -np.inf)
    seen = np.isfinite(heights.max(axis=1))
    tops = heights.argmax(axis=1)
    below, top, above = (part[np.arange(len(part)), tops + shift] for shift in range(3))
    # The vertex of the parabola through three points.
    steps = (above - below) / 2 / np.where(seen, 2 * top - below - above, np.nan)
    tops_hz = frequency_hz[peak.band][1 + tops] * (frequency_hz[1] / frequency_hz[0]) ** steps
    return tops_hz, np.where(seen, top, np.nan)
