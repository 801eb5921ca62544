"""The spectra of one segment: of each station, then averaged over the array (Shahjouei 2015, 2.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvmap.arrays import Floats, Integers
from hvmap.monitoring.quality import State, channel_states, correlate_with_rest
from hvmap.monitoring.schedule import HOUR_S, LEAST_COVERAGE
from hvmap.recordings.record import Recording
from hvmap.spectra.fourier import Complexes, cosine_taper, detrended, transform
from hvmap.spectra.recipe import PRESETS
from hvmap.spectra.smoothing import cell_means, running_mean

STEPS_PER_OCTAVE = 64
AVERAGES = ("ratio_of_means", "mean_of_ratios")
_RANGE_HZ = (0.02, 50.0)
# Of the sampling rate; above it, the digitiser's filter takes hold.
_USABLE_SHARE = 0.4
# Of a segment; shorter stretches between gaps would leak power across the spectrum.
_SHORTEST_STRETCH = 1 / 12
_RECIPE = PRESETS["shahjouei"]
# The cross-spectra, in order: Z N*, Z E*, N E*.
_FIRST, _SECOND = [0, 0, 1], [1, 2, 2]

Records = NDArray[np.void]
"""Segments, with the fields of `Layout.dtype`."""


@dataclass(frozen=True)
class Layout:
    """What all segments of one station or array share."""

    station_count: int
    rate_hz: float
    segment_s: int
    least_correlation: float
    correlation_band_hz: tuple[float, float]

    @property
    def points(self) -> int:
        """Of the running mean: 31 for an hour. Fewer for less, or it would flatten a low peak."""
        return round(_RECIPE.bandwidth * (self.segment_s / HOUR_S) ** 0.5) // 2 * 2 + 1

    @cached_property
    def frequency_hz(self) -> Floats:
        low_hz = max(_RANGE_HZ[0], 1.5 * self.points / self.segment_s)
        high_hz = min(_RANGE_HZ[1], _USABLE_SHARE * self.rate_hz)
        # From a quarter octave, so that every site's coarser axes share their frequencies too.
        first = np.ceil(4 * np.log2(low_hz)) * STEPS_PER_OCTAVE / 4
        return 2 ** (np.arange(first, STEPS_PER_OCTAVE * np.log2(high_hz)) / STEPS_PER_OCTAVE)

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
                ("cross", "<c8", (3, count)),
                ("correlation", "<f4", channels),
                ("state", "u1", channels),
                ("uncorrected", "?", (self.station_count,)),
                ("used", "?"),
                ("calibrated", "?"),
                ("oriented", "?"),
            ]
        )


class StationSpectra(NamedTuple):
    """Densities per Hz, of velocity if `calibrated` and else of counts."""

    power: Floats
    cross: Complexes
    wave: Complexes
    """The Fourier coefficients of the correlation band."""
    calibrated: bool
    oriented: bool


def station_spectra(recording: Recording, layout: Layout) -> StationSpectra | None:
    """None if gaps leave too little of the segment."""
    coefficients = _density_coefficients(recording)
    if coefficients is None:
        return None
    bin_hz = 1 / recording.duration_s
    coefficients = coefficients[:, : int(layout.frequency_hz[-1] / bin_hz) + 2]
    power = _smoothed(np.square(coefficients.real) + np.square(coefficients.imag), bin_hz, layout)
    pairs = zip(_FIRST, _SECOND, strict=True)
    cross = np.array([_smoothed(coefficients[i] * coefficients[j].conj(), bin_hz, layout) for i, j in pairs])
    wave = coefficients[:, layout.correlation_bins].astype(complex)
    if recording.responses is not None:
        gain = np.array([response(layout.frequency_hz) for response in recording.responses])
        power /= np.square(np.abs(gain))
        cross /= gain[_FIRST] * gain[_SECOND].conj()
        wave /= [np.interp(layout.correlation_bins * bin_hz, layout.frequency_hz, row) for row in gain]
    return StationSpectra(power, cross, wave, recording.responses is not None, recording.oriented)


def _density_coefficients(recording: Recording) -> Complexes | None:
    """Scaled so that their squares are a one-sided density. Each stretch between gaps has its own taper."""
    length = recording.samples.shape[1]
    parts = [
        slice(*ends) for ends in recording.stretches() if ends[1] - ends[0] >= _SHORTEST_STRETCH * length
    ]
    if sum(part.stop - part.start for part in parts) < LEAST_COVERAGE * length:
        return None
    samples, weight = np.zeros_like(recording.samples), 0.0
    for part in parts:
        taper = cosine_taper(part.stop - part.start, _RECIPE.taper)
        np.multiply(detrended(recording.samples[:, part], _RECIPE.detrend), taper, out=samples[:, part])
        weight += float(taper @ taper) / length
    coefficients = transform(samples, 0)
    coefficients *= (2 / (recording.rate_hz * weight)) ** 0.5
    return coefficients


def _smoothed(values: NDArray[Any], bin_hz: float, layout: Layout) -> NDArray[Any]:
    """On the layout's frequencies. The running mean is needed only where it is wider than their steps."""
    narrow = round(layout.points * STEPS_PER_OCTAVE / np.log(2))
    values[..., :narrow] = running_mean(values[..., : narrow + layout.points], layout.points)[..., :narrow]
    return cell_means(np.arange(values.shape[-1]) * bin_hz, values, layout.frequency_hz)


def combine(stations: Sequence[StationSpectra | State], layout: Layout) -> Records:
    """One record: the channels' quality, both averages of H/V, and the mean spectra of whole stations."""
    record = np.zeros((), layout.dtype)
    record["correlation"] = np.nan
    present = {}
    for index, station in enumerate(stations):
        if isinstance(station, State):
            record["state"][index] = station
        else:
            present[index] = station
            record["state"][index] = channel_states(station.power)
            record["uncorrected"][index] = not station.calibrated
    _check_correlation(record, present, layout)
    kept = record["state"] == State.KEPT
    whole = [station for index, station in present.items() if kept[index].all()]
    if not whole:
        return record
    # Counts cannot be averaged with ground motion; each station's own ratio can.
    calibrated = any(station.calibrated for station in whole)
    alike = [index for index, station in present.items() if station.calibrated == calibrated]
    power = np.array([present[index].power for index in alike])
    pool = [present[index] for index in alike if kept[index].all()]
    record["hv"] = (
        power_ratio(power.mean(axis=0, where=kept[alike][:, :, None])),
        np.mean([power_ratio(station.power) for station in whole], axis=0),
    )
    record["power"] = np.mean([station.power for station in pool], axis=0)
    record["cross"] = np.mean([station.cross for station in pool], axis=0)
    record["used"], record["calibrated"] = True, calibrated
    record["oriented"] = all(station.oriented for station in pool)
    return record


def power_ratio(power: Floats) -> Floats:
    """H/V in power, with components on the axis before the last."""
    return (power[..., 1, :] + power[..., 2, :]) / 2 / power[..., 0, :]


def _check_correlation(record: Records, present: dict[int, StationSpectra], layout: Layout) -> None:
    frequency_hz = layout.correlation_bins / layout.segment_s
    for component in range(3):
        live = np.flatnonzero(record["state"][:, component] == State.KEPT)
        waves = np.array([present[index].wave[component] for index in live])
        correlation, kept = correlate_with_rest(waves, frequency_hz, layout.least_correlation)
        record["correlation"][live, component] = correlation
        record["state"][live[~kept], component] = State.UNCORRELATED
