"""The CSV tables of `hvmap monitor`, which grow site by site."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hvmap.monitor.science.grouping import ThicknessGroup
from hvmap.monitor.science.history import MICROSEISMS, SUFFIXES
from hvmap.monitor.science.motion import THICKNESS_STEP_M, MeanVector, Polarization
from hvmap.monitor.science.noise import PSD_COMPONENTS, psd_unit
from hvmap.monitor.science.schedule import is_daytime
from hvmap.monitor.science.segment import COARSE
from hvmap.monitor.science.study import Study
from hvmap.monitor.science.tracking import PEAKS
from hvmap.monitor.science.verdict import dates_of
from hvmap.monitor.science.weather import DRIVERS, RESPONSES, TRANSFER_DRIVERS, transfer_name
from hvmap.publish.csv_files import write_csv
from hvmap.rounding import significant

DIGITS = 6
_ROWS_AT_ONCE = 2000
_TIMES = ["time_utc", "local_time"]
_FITS = [f"{peak}{suffix}{kind}_hz" for peak in PEAKS for suffix in SUFFIXES for kind in ("", "_width")]
_MOTION = ["angle_deg", *Polarization._fields]
# A site that lacks a peak leaves its columns empty, so that the headers never change.
_HEADERS = {
    "segments": [
        *_TIMES,
        "daytime",
        "stations",
        *_FITS,
        *(f"{peak}_{kind}" for peak in PEAKS for kind in ("power_ratio", "amplitude")),
        *(f"{peak}_{kind}" for peak in MICROSEISMS for kind in ("hz", "psd_db")),
        *(f"{peak}_{kind}" for peak in (*MICROSEISMS, *PEAKS) for kind in _MOTION),
    ],
    "days": [
        "date",
        "segments",
        "flag",
        *_FITS,
        "f0_power_ratio",
        *(f"{peak}_{part}_hz" for peak in PEAKS for part in ("night", "day")),
    ],
    "ocean": [
        *_TIMES,
        *DRIVERS,
        "double_wave_hz",
        *(transfer_name(response, driver) for response in RESPONSES for driver in TRANSFER_DRIVERS),
    ],
}


def append_site(folder: Path, study: Study) -> None:
    segments, verdict = study.segments, study.verdict

    def append(name: str, frame: pd.DataFrame, **constants: str) -> None:
        _append(folder, name, frame, {"station": study.name, **constants})

    append("segments", segments.assign(daytime=is_daytime(segments.clock_s)))
    append("channels", study.channels)
    append("spectra", _spectra(study))
    if study.reference.targets_hz:
        append("motion", motion_table(study))
    if verdict:
        append("days", verdict.days.assign(date=dates_of(verdict.days.index)))
        append("intervals", verdict.intervals)
    for each in study.buoys:
        append("ocean", each.series.join(segments[["start_s", "clock_s"]]), buoy=each.buoy.name)
        append("correlations", each.correlations, buoy=each.buoy.name)


def append_groups(folder: Path, groups: list[ThicknessGroup]) -> None:
    for group in groups:
        rows = [_vector_rows(group.by_frequency, group.frequency_hz, group.sites)[COARSE]]
        if group.at_f0:
            rows.insert(0, _vector_rows(group.at_f0, [math.nan], group.members_at_f0.shape[1]))
        span = {"thickness_from_m": group.from_m, "thickness_to_m": group.from_m + THICKNESS_STEP_M}
        _append(folder, "thickness_groups", pd.concat(rows), span)


def _vector_rows(vector: MeanVector, frequency_hz: Any, count: int) -> pd.DataFrame:
    values = {f"vector_{name}": value for name, value in vector._asdict().items()}
    return pd.DataFrame(
        {"at_f0": np.isnan(frequency_hz), "frequency_hz": frequency_hz, "sites": count, **values}
    )


def motion_table(study: Study) -> pd.DataFrame:
    """The whole record's polarization and mean vector at each peak."""
    rows = []
    for peak in study.reference.targets_hz:
        means = study.at(peak)
        row = {"peak": peak, "frequency_hz": means.peak_frequency.item()}
        row["angle_deg"] = study.segments[f"{peak}_angle_deg"].mean()
        row |= {name: means[f"motion_{name}"].item() for name in Polarization._fields}
        rows.append(row | {f"vector_{name}": means[f"vector_{name}"].item() for name in MeanVector._fields})
    return pd.DataFrame(rows)


def _spectra(study: Study) -> pd.DataFrame:
    means = study.means.isel(frequency=COARSE)
    columns = {"frequency_hz": means.frequency}
    for suffix, ratio in zip(SUFFIXES, means.mean_hv_power_ratio, strict=True):
        columns[f"hv{suffix}_power_ratio"] = ratio
    columns |= {f"vector_{name}": means[f"vector_{name}"] for name in MeanVector._fields}
    columns |= {f"psd_{name}_db": means.mean_psd.sel(component=name) for name in PSD_COMPONENTS}
    table = pd.DataFrame({name: values.values for name, values in columns.items()})
    return table.assign(psd_unit=psd_unit(study.reference.calibrated))


def _append(folder: Path, name: str, frame: pd.DataFrame, constants: dict[str, Any]) -> None:
    path = folder / f"{name}.csv"
    for first in range(0, len(frame), _ROWS_AT_ONCE):
        rows = _with_times(frame.iloc[first : first + _ROWS_AT_ONCE])
        rows = rows.reindex(columns=_HEADERS.get(name, rows.columns))
        columns = {header: [value] * len(rows) for header, value in constants.items()}
        write_csv(columns | {header: _rounded(rows[header]) for header in rows}, path, append=True)


def _with_times(rows: pd.DataFrame) -> pd.DataFrame:
    if "start_s" not in rows:
        return rows
    utc, local = (rows[name].to_numpy().astype("datetime64[s]") for name in ("start_s", "clock_s"))
    return rows.assign(
        time_utc=np.datetime_as_string(utc, timezone="UTC"), local_time=np.datetime_as_string(local)
    )


def _rounded(column: pd.Series) -> list[Any]:
    values = column.tolist()
    return [significant(value, DIGITS) for value in values] if column.dtype.kind == "f" else values
