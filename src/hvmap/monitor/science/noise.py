"""Noise levels: power spectral density, Peterson's models, double-frequency peaks (Guo 2015, 2.2)."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hvmap.spectra.curve import highest_tops, within
from hvmap.spectra.fourier import density_factor, detrended, transform
from hvmap.type_aliases import Floats, Integers

PSD_COMPONENTS = ("vertical", "north", "east", "horizontal")
LEVELS_DB = np.arange(-300.5, 300)
"""The centres of the bins of the probability density. They hold ground motion and counts alike."""
DOUBLE_FREQUENCY_HZ = (0.085, 0.5)
_LEAST_PROMINENCE_DB = 1.0
_WELCH_TAPER = 0.2


class Density(NamedTuple):
    frequency_hz: Floats
    power: Floats
    """Per Hz; the rows are Z, N and E."""


class Microseism(NamedTuple):
    """A double-frequency peak, and the part of the frequency axis in which it is followed."""

    frequency_hz: float
    level_db: float
    band: slice


def psd_unit(calibrated: bool) -> str:
    return "dB re 1 (m/s²)²/Hz" if calibrated else "dB re 1 count²/Hz"


def welch_density(samples: Floats, rate_hz: float, stretches: list[tuple[int, int]], length: int) -> Density:
    """McNamara and Buland's (2004) estimate: windows that overlap by 75 %, detrended and tapered by 20 %."""
    windows = [
        sliding_window_view(samples[:, first:stop], length, axis=1)[:, :: length // 4]
        for first, stop in stretches
        if stop - first >= length
    ]
    total = np.zeros((len(samples), length // 2 + 1))
    for part in windows:
        coefficients = transform(detrended(part), _WELCH_TAPER)
        total += (np.square(coefficients.real) + np.square(coefficients.imag)).sum(axis=1)
    total *= density_factor(length, rate_hz, _WELCH_TAPER) / sum(part.shape[1] for part in windows)
    return Density(np.fft.rfftfreq(length, 1 / rate_hz)[1:-1], total[:, 1:-1])


def welch_length(stretches: list[tuple[int, int]]) -> int:
    """As in ObsPy's PPSD, the largest power of two within a quarter of the (longest unbroken) data."""
    return 2 ** int(np.log2(max(stop - first for first, stop in stretches) / 4))


def psd_db(density: Density, centres_hz: Floats, octaves: float) -> Floats:
    """PSD_COMPONENTS, in decibels averaged over so many octaves about each centre, as in ObsPy's PPSD."""
    frequency_hz, power = density
    level_db = 10 * np.log10(np.maximum(np.vstack([power, power[1:].mean(axis=0)]), np.finfo(float).tiny))
    first = frequency_hz.searchsorted(centres_hz * 2 ** (-octaves / 2))
    stop = frequency_hz.searchsorted(centres_hz * 2 ** (octaves / 2), "right")
    # Weighted by the bins' widths, which need not be even.
    widths_hz = np.gradient(frequency_hz)
    sums = np.pad(np.vstack([level_db * widths_hz, widths_hz]), ((0, 0), (1, 0))).cumsum(axis=1)
    bands = sums[:, stop] - sums[:, first]
    between = np.array([np.interp(centres_hz, frequency_hz, row) for row in level_db])
    return np.divide(bands[:-1], bands[-1], out=between, where=stop > first)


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
    tops = sorted(sorted(tops, key=prominence_db.__getitem__)[-2:])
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
    tops, seen = highest_tops(part)
    below, top, above = (part[np.arange(len(part)), tops + shift] for shift in (-1, 0, 1))
    # The vertex of the parabola through three points.
    steps = (above - below) / 2 / np.where(seen, 2 * top - below - above, np.nan)
    tops_hz = frequency_hz[peak.band][tops] * (frequency_hz[1] / frequency_hz[0]) ** steps
    return tops_hz, np.where(seen, top, np.nan)
