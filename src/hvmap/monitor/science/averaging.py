"""Averages the stations of one segment, after quality control (Shahjouei 2015, 2.2.2 and 2.2.3)."""

from collections.abc import Sequence

import numpy as np

from hvmap.monitor.science.quality import State, channel_states, correlate_with_rest
from hvmap.monitor.science.segment import Records, SegmentPlan
from hvmap.monitor.science.station_spectra import StationSpectra
from hvmap.type_aliases import Floats


def combine(stations: Sequence[StationSpectra | State], layout: SegmentPlan) -> Records:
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
    if len(stations) == 1:
        record["recorded"] = whole[0].recorded
    record["cross"] = np.mean([station.cross for station in pool], axis=0)
    record["psd_db"] = np.mean([station.psd_db for station in pool], axis=0)
    record["used"], record["calibrated"] = True, calibrated
    record["oriented"] = all(station.oriented for station in pool)
    return record


def power_ratio(power: Floats) -> Floats:
    """H/V in power, with components on the axis before the last."""
    return (power[..., 1, :] + power[..., 2, :]) / 2 / power[..., 0, :]


def _check_correlation(record: Records, present: dict[int, StationSpectra], layout: SegmentPlan) -> None:
    frequency_hz = layout.correlation_bins / layout.segment_s
    for component in range(3):
        live = np.flatnonzero(record["state"][:, component] == State.KEPT)
        waves = np.array([present[index].wave[component] for index in live.tolist()])
        correlation, kept = correlate_with_rest(waves, frequency_hz, layout.least_correlation)
        record["correlation"][live, component] = correlation
        record["state"][live[~kept], component] = State.UNCORRELATED
