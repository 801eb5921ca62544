"""One station's smoothed power and cross-spectra in one segment."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.fft import next_fast_len

from hvmap.errors import HvmapError
from hvmap.monitor.science.noise import Density, psd_db, welch_density, welch_length
from hvmap.monitor.science.schedule import LEAST_COVERAGE
from hvmap.monitor.science.segment import COARSE, STEPS_PER_OCTAVE, USABLE_SHARE, SegmentPlan
from hvmap.recordings.record import Recording, Response
from hvmap.spectra.filters import decimated
from hvmap.spectra.fourier import Complexes, cosine_taper, density_factor, detrended, transform
from hvmap.spectra.recipe import PRESETS
from hvmap.spectra.smoothing import cell_means, running_mean
from hvmap.type_aliases import Floats

_RECIPE = PRESETS["shahjouei"]
# As a share of a segment. Shorter stretches between gaps would leak power across the spectrum.
_SHORTEST_STRETCH = 1 / 12
# The products kept, in order: Z Z*, N N*, E E*, Z N*, Z E*, N E*.
_FIRST, _SECOND = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]
# A long transform outgrows the processor's cache. The thesis's decimation to 10 Hz serves up to the
# split; above it, short windows resolve more than is kept. Together they take half the time.
_DECIMATED_HZ, _SPLIT_HZ, _WINDOW_S = 10, 3.2, 100
_LEAST_FACTOR, _LEAST_WINDOWS = 4, 12
_WINDOWS_IN_CACHE = 12
_RESPONSE_KNOTS, _LOWEST_KNOT_HZ = 150, 0.002

_Products = NDArray[Any]
"""Complex, and smoothed by functions that are written for real spectra."""


class StationSpectra(NamedTuple):
    """Densities per Hz, of velocity if `calibrated` and else of counts."""

    power: Floats
    recorded: Floats
    """The amplitudes in counts."""
    cross: Complexes
    psd_db: Floats
    """Of acceleration if `calibrated`."""
    wave: Complexes
    """The Fourier coefficients of the correlation band."""
    calibrated: bool
    oriented: bool


def station_spectra(recording: Recording, layout: SegmentPlan) -> StationSpectra | None:
    """None if gaps leave too little of the segment."""
    length, frequency_hz = recording.samples.shape[1], layout.frequency_hz
    stretches = [ends for ends in recording.stretches() if ends[1] - ends[0] >= _SHORTEST_STRETCH * length]
    if sum(stop - first for first, stop in stretches) < LEAST_COVERAGE * length:
        return None
    if _can_split(recording, layout):
        products, wave, density = _in_two_bands(recording, layout)
    else:
        samples, rate_hz = recording.samples, recording.rate_hz
        factor = int(USABLE_SHARE * rate_hz / layout.high_hz)
        if factor >= _LEAST_FACTOR and not recording.gaps:
            samples, rate_hz = decimated(samples, factor), rate_hz / factor
            stretches = [(0, samples.shape[1])]
        products, wave = _long_spectra(samples, rate_hz, stretches, frequency_hz, layout)
        density = welch_density(samples, rate_hz, stretches, welch_length(stretches))
    usable = density.frequency_hz <= frequency_hz[-1]
    density = Density(density.frequency_hz[usable], density.power[:, usable])
    recorded = np.sqrt(np.abs(products[:3]))
    if recording.responses is not None:
        gain_at = partial(_gains, recording.responses, frequency_hz[-1])
        gain = gain_at(frequency_hz)
        products /= gain[_FIRST] * gain[_SECOND].conj()
        wave /= [np.interp(layout.correlation_bins / layout.segment_s, frequency_hz, row) for row in gain]
        to_acceleration = 2 * np.pi * density.frequency_hz / gain_at(density.frequency_hz, phase=False)
        density = Density(density.frequency_hz, density.power * to_acceleration**2)
    level_db = psd_db(density, frequency_hz[COARSE], layout.psd_octaves)
    calibrated = recording.responses is not None
    power, cross = products[:3].real, products[3:]
    return StationSpectra(power, recorded, cross, level_db, wave, calibrated, recording.oriented)


def _can_split(recording: Recording, layout: SegmentPlan) -> bool:
    return (
        recording.rate_hz >= _LEAST_FACTOR * _DECIMATED_HZ
        and layout.segment_s >= _LEAST_WINDOWS * _WINDOW_S
        and not recording.gaps
        and layout.correlation_band_hz[1] < _SPLIT_HZ
        and layout.high_hz > USABLE_SHARE * _DECIMATED_HZ
    )


def _in_two_bands(recording: Recording, layout: SegmentPlan) -> tuple[Complexes, Complexes, Density]:
    split = int(layout.frequency_hz.searchsorted(_SPLIT_HZ))
    factor = int(recording.rate_hz // _DECIMATED_HZ)
    slow, rate_hz = decimated(recording.samples, factor), recording.rate_hz / factor
    whole, count = [(0, slow.shape[1])], recording.samples.shape[1]
    lower, wave = _long_spectra(slow, rate_hz, whole, layout.frequency_hz[:split], layout)
    low = welch_density(slow, rate_hz, whole, next_fast_len(welch_length([(0, count)]) // factor, True))
    high_hz, upper = _windowed_products(recording.samples, recording.rate_hz, layout.frequency_hz[-1])
    products: _Products = np.hstack([lower, cell_means(high_hz, upper, layout.frequency_hz[split:])])
    below = low.frequency_hz < high_hz[0]
    density = Density(
        np.r_[low.frequency_hz[below], high_hz], np.hstack([low.power[:, below], upper[:3].real])
    )
    return products, wave, density


def _long_spectra(
    samples: Floats,
    rate_hz: float,
    stretches: list[tuple[int, int]],
    frequency_hz: Floats,
    layout: SegmentPlan,
) -> tuple[Complexes, Complexes]:
    """From one transform of the whole segment: the smoothed products, and the correlation band."""
    coefficients, bin_hz = _density_coefficients(samples, rate_hz, stretches), rate_hz / samples.shape[1]
    products = _smoothed_products(coefficients, bin_hz, frequency_hz, layout.points)
    return products, coefficients[:, layout.correlation_bins].astype(complex)


def _density_coefficients(samples: Floats, rate_hz: float, stretches: list[tuple[int, int]]) -> Complexes:
    """Scaled so that their squares are a one-sided density. Each stretch has its own trend and taper."""
    tapered, weight = np.zeros_like(samples), 0.0
    for first, stop in stretches:
        taper = cosine_taper(stop - first, _RECIPE.taper)
        np.multiply(detrended(samples[:, first:stop], _RECIPE.detrend), taper, out=tapered[:, first:stop])
        weight += float(taper @ taper) / samples.shape[1]
    return transform(tapered, 0) * (2 / (rate_hz * weight)) ** 0.5


def _smoothed_products(
    coefficients: Complexes, bin_hz: float, frequency_hz: Floats, points: int
) -> _Products:
    coefficients = coefficients[:, : int(frequency_hz[-1] / bin_hz) + points]
    products: _Products = coefficients[_FIRST] * coefficients[_SECOND].conj()
    # The running mean is needed only where it is wider than the steps of frequency.
    narrow = round(points * STEPS_PER_OCTAVE / np.log(2))
    products[:, :narrow] = running_mean(products[:, : narrow + points], points)[:, :narrow]
    return cell_means(np.arange(products.shape[1]) * bin_hz, products, frequency_hz)


def _windowed_products(samples: Floats, rate_hz: float, high_hz: float) -> tuple[Floats, _Products]:
    length = round(_WINDOW_S * rate_hz)
    windows = samples[:, : samples.shape[1] // length * length].reshape(3, -1, length)
    bins = np.arange(int(_SPLIT_HZ * length / rate_hz), int(high_hz * length / rate_hz) + 2)
    sums = np.zeros((len(_FIRST), len(bins)), np.complex64)
    for first in range(0, windows.shape[1], _WINDOWS_IN_CACHE):
        few = windows[:, first : first + _WINDOWS_IN_CACHE]
        coefficients = transform(few - few[..., :1], _RECIPE.taper)[..., bins[0] : bins[-1] + 1]
        conjugates = coefficients.conj()
        for total, i, j in zip(sums, _FIRST, _SECOND, strict=True):
            total += (coefficients[i] * conjugates[j]).sum(axis=0)
    return bins * rate_hz / length, sums * (density_factor(length, rate_hz, _RECIPE.taper) / windows.shape[1])


def _gains(
    responses: Sequence[Response], high_hz: float, frequency_hz: Floats, phase: bool = True
) -> Complexes:
    """Interpolated: a response with digital filters is slow to evaluate."""
    known = [_ln_gain(response, high_hz) for response in responses]
    ln_hz = np.log(frequency_hz)
    return np.exp(
        [np.interp(ln_hz, ln_knots, values if phase else values.real) for ln_knots, values in known]
    )


@lru_cache(maxsize=1024)
def _ln_gain(response: Response, high_hz: float) -> tuple[Floats, Complexes]:
    knots_hz = np.geomspace(_LOWEST_KNOT_HZ, high_hz, _RESPONSE_KNOTS)
    gain = response(knots_hz)
    if not (np.isfinite(gain) & (gain != 0)).all():
        raise HvmapError("its response is zero or undefined at some frequencies. Mend it, or leave it out.")
    return np.log(knots_hz), np.log(np.abs(gain)) + 1j * np.unwrap(np.angle(gain))
