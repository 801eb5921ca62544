"""Sets a site's noise beside the buoys and the wave model."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hvmap.errors import warn
from hvmap.monitor.ocean.ndbc import read_buoy
from hvmap.monitor.ocean.wavewatch import WaveField, find_wave_fields
from hvmap.monitor.science import weather
from hvmap.monitor.science.schedule import HOUR_S
from hvmap.monitor.science.study import BuoyStudy, Study, WaveView
from hvmap.monitor.science.weather import Buoy
from hvmap.settings.monitor import MonitorSettings

# A grid of wave heights is compared with the segments within this time of it.
_SAME_TIME_S = 3 * HOUR_S


@dataclass(frozen=True)
class Ocean:
    buoys: list[Buoy]
    fields: list[WaveField]


def read_ocean(settings: MonitorSettings) -> Ocean:
    """Files at one position are one buoy's."""
    by_position = defaultdict(list)
    for path, lon, lat in settings.buoys:
        by_position[lon - 360 * (lon > 180), lat].append(path)
    names = [_buoy_name(paths[0]) for paths in by_position.values()]
    buoys = [
        Buoy(name if names.count(name) == 1 else f"{name} ({lon:g}, {lat:g})", lon, lat, read_buoy(paths))
        for name, ((lon, lat), paths) in zip(names, by_position.items(), strict=True)
    ]
    return Ocean(buoys, [field for path in settings.waves for field in find_wave_fields(path)])


def _buoy_name(path: Path) -> str:
    """NDBC names a year's file 46097h2019.txt.gz."""
    stem = path.name.split(".")[0]
    return match[1] if (match := re.match(r"(\w{5})h\d{4}", stem)) else stem


def add_ocean(study: Study, ocean: Ocean) -> None:
    if not (ocean.buoys or ocean.fields):
        return
    if study.position is None:
        warn(f"{study.name} has no position, so it is not compared with the ocean. Give --stations.")
        return
    compared = (_compare(study, buoy, study.position) for buoy in ocean.buoys)
    study.buoys = [each for each in compared if each]
    study.waves = _view(study, ocean.fields) if ocean.fields else None


def _middles_s(study: Study) -> pd.Series:
    return study.segments.start_s + study.segment_s / 2


def _compare(study: Study, buoy: Buoy, position: tuple[float, float]) -> BuoyStudy | None:
    ocean, time_s = weather.projected(buoy, *position), _middles_s(study).to_numpy()
    responses = study.segments[[name for name in weather.RESPONSES if name in study.segments]]
    sampled = pd.DataFrame({name: weather.Sampler(ocean[name])(time_s) for name in ocean})
    if sampled.isna().all(axis=None):
        first, last = buoy.series.index[[0, -1]].strftime("%Y-%m-%d")
        warn(f"buoy {buoy.name} ({first} to {last}) has no values during the record of {study.name}.")
        return None
    series = pd.concat([sampled, weather.transfer_ratios(sampled, responses)], axis=1)
    return BuoyStudy(buoy, series.astype("float32"), weather.lagged_correlations(ocean, time_s, responses))


def _view(study: Study, fields: list[WaveField]) -> WaveView:
    """The grid of the time when the microseism was strongest; failing that, the nearest to the record."""
    peak = next(iter(study.reference.targets_hz), "") if study.oriented else ""
    used = study.segments.assign(time_s=_middles_s(study))[study.segments.stations > 0]
    times_s = used.time_s.to_numpy()
    level = used.get(f"{peak}_psd_db", pd.Series(0.0, used.index)).fillna(-math.inf).to_numpy()

    def merit(field: WaveField) -> tuple[bool, float]:
        apart_s = np.abs(times_s - field.time_s)
        return (True, level[apart_s.argmin()]) if apart_s.min() <= _SAME_TIME_S else (False, -apart_s.min())

    field = max(fields, key=merit)
    simultaneous, axis_deg, back_azimuth_deg = merit(field)[0], math.nan, math.nan
    if not simultaneous:
        warn(f"no wave grid falls within the record of {study.name}; the map shows the nearest in time.")
    if peak and simultaneous:
        near = used[np.abs(times_s - field.time_s) <= _SAME_TIME_S]
        axis_deg = _mean_direction(2 * near[f"{peak}_azimuth_deg"]) / 2
        back_azimuth_deg = _mean_direction(near[f"{peak}_back_azimuth_deg"])
    elif peak:
        means = study.at(peak)
        axis_deg, back_azimuth_deg = means.motion_azimuth_deg.item(), means.motion_back_azimuth_deg.item()
    return WaveView(field.read(), field.time_s, simultaneous, peak, axis_deg, back_azimuth_deg)


def _mean_direction(degrees: pd.Series) -> float:
    """NaN unless at least half of them are known."""
    known = np.radians(degrees.dropna().to_numpy(float))
    if 2 * len(known) < len(degrees):
        return math.nan
    return float(np.angle(np.exp(1j * known).sum(), deg=True) % 360)
