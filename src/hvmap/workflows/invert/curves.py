"""The stations of an inversion: each one's curve, its peak, and its row of the table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hvmap import schema
from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.inversion.site import SiteData
from hvmap.recordings.discover import Found, find_sources
from hvmap.recordings.load import load_curve
from hvmap.recordings.record import FinishedCurve
from hvmap.recordings.source import Source
from hvmap.rounding import significant
from hvmap.runtime.summary import find_summary, read_summary
from hvmap.settings.invert import InvertSettings
from hvmap.spectra.analysis import analyse_curve
from hvmap.spectra.findings import Findings
from hvmap.spectra.recipe import Recipe
from hvmap.survey.stations import check_columns, read_stations
from hvmap.workflows.model.measured import read_measured_curve

Row = dict[str, Any]
_BLANK: Row = {name: {float: np.nan, str: "", bool: False}[one.kind] for name, one in schema.COLUMNS.items()}
_INVERTED = schema.user_column("hv_misfit")


@dataclass(eq=False)
class CurveStation:
    row: Row
    """By the schema. Its `problem` says why there is no `site`."""
    path: Path | None = None
    site: SiteData | None = None
    result: dict[str, Any] = field(default_factory=dict)
    columns_read: list[str] = field(default_factory=list)
    """Which column became what, in its dispersion curves and logs."""

    @property
    def name(self) -> str:
        return str(self.row["station"])

    @property
    def f0_hz(self) -> float:
        """The bedrock's resonance; NaN if it has none."""
        return (self.site and self.site.f0_hz) or np.nan


def find_stations(
    settings: InvertSettings, table: pd.DataFrame | None, skip: Sequence[Path]
) -> list[CurveStation]:
    folders = [path for path in settings.paths if (find_summary(path) or {}).get("command") == "process"]
    stations = [one for folder in folders for one in _processed(folder, table, settings)]
    if others := [path for path in settings.paths if path not in folders]:
        stations += _loose(others, table, settings, skip)
    if not stations:
        raise HvmapError(
            f"{name_some(settings.paths)}: no H/V curves were found. Give Geopsy, hvsrpy or Grilla curves, "
            "tables of `frequency` and `hv`, or a folder that `hvmap process` wrote."
        )
    return stations


def read_tables(settings: InvertSettings) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """Those of the stations and of the boreholes, which share one --column mapping."""
    read = partial(read_stations, crs=settings.stations_crs, columns=settings.columns, shared=True)
    stations = _as_measured(read(settings.stations, require=())) if settings.stations else None
    read = partial(read, require=("thickness",), bedrock_is=settings.bedrock_is)
    boreholes = read(settings.boreholes) if settings.boreholes else None
    if given := [table for table in (stations, boreholes) if table is not None]:
        check_columns(settings.columns, given)
    return stations, boreholes


def _as_measured(table: pd.DataFrame) -> pd.DataFrame:
    """Without the values that an earlier inversion or a map gave it, which are no measurements."""
    if _INVERTED in table:
        table = table.assign(vs30_m_s=np.nan, note="", doubtful=False)
    # An inversion of version 0.2 did not say where its thickness came from.
    source = table.get(schema.THICKNESS_SOURCE, "inverted" if _INVERTED in table else "own")
    is_inferred = np.isin(source, schema.INFERRED) & np.ones(len(table), bool)
    table.loc[is_inferred, ["thickness_m", "thickness_std_m"]] = np.nan
    return table


def _processed(folder: Path, table: pd.DataFrame | None, settings: InvertSettings) -> Iterator[CurveStation]:
    """The peaks are those of its table, so the review's picks and rejections hold."""
    summary = read_summary(folder, "process")
    method, hum_hz = summary["method"], {one["station"]: one.get("lines_hz") for one in summary["stations"]}
    is_sum = method["merge"] == "total" and method["azimuth_deg"] is None
    listed = {} if table is None else {row["station"]: row for row in table.to_dict("records")}
    for row in read_stations(folder / "stations.csv", require=()).to_dict("records"):
        theirs = listed.get(row["station"], {})
        for group in (("lon", "lat"), ("thickness_m", "thickness_std_m")):
            if np.isfinite(theirs.get(group[0], np.nan)):
                row |= {name: theirs[name] for name in group}
        station = CurveStation(row, folder / row[schema.CURVE] if row.get(schema.CURVE) else None)
        _load(station, None, is_sum, settings, hum_hz.get(row["station"]) or ())
        yield station


def _loose(
    paths: list[Path], table: pd.DataFrame | None, settings: InvertSettings, skip: Sequence[Path]
) -> list[CurveStation]:
    found, is_sum = find_sources(paths, table, skip=skip), settings.horizontals == "sum"
    curves = [source for source in found.sources if source.is_curve]
    recordings = [source for source in found.sources if any(source.components)]
    if recordings:
        names = name_some(source.name for source in recordings)
        remedy = f"{names}: these are recordings. Run `hvmap process`, and invert its folder."
        if not curves:
            raise HvmapError(remedy)
        warn(remedy)
    rows, stations = [] if table is None else table.to_dict("records"), []
    for source in curves:
        row = {**_BLANK, **({} if source.row is None else rows[source.row]), "station": source.name}
        stations.append(CurveStation(row, source.files[0]))
        _load(stations[-1], source, is_sum, settings)
    # A file that is named, and is no other program's curve, may be a plain table.
    taken = {path.resolve() for source in (*curves, *recordings) for path in source.files}
    for path in paths:
        if path.is_file() and path.resolve() not in taken:
            row = next((row for row in rows if row["station"] == path.stem), {})
            stations.append(CurveStation({**_BLANK, **row, "station": path.stem}, path))
            _load(stations[-1], None, is_sum, settings)
    _warn_of_the_rest(found, rows, stations)
    return stations


def _warn_of_the_rest(found: Found, rows: Sequence[Row], stations: Sequence[CurveStation]) -> None:
    for note in found.notes:
        warn(note)
    names = {name for one in stations if one.path for name in (one.name, one.path.name)}
    strays = [Path(name).name for name, _ in found.passed_over]
    strays += [one.name for one in found.sources if not one.is_curve and not any(one.components)]
    if strays := [name for name in strays if name not in names]:
        warn(f"passed over {count_of(len(strays), 'file')} without an H/V curve: {name_some(strays)}.")
    unmatched = [rows[number]["station"] or rows[number]["origin"] for number in found.unmatched_rows]
    if unmatched := [name for name in unmatched if name not in names]:
        warn(
            f"no curve was found for {count_of(len(unmatched), 'row')} of the table: {name_some(unmatched)}."
        )


def _load(
    station: CurveStation,
    source: Source | None,
    is_sum: bool,
    settings: InvertSettings,
    processed_hum_hz: Sequence[float] | None = None,
) -> None:
    """Give the station its site, or else a problem. A processed station keeps its pick and its hum."""
    row = station.row
    if row["problem"] or station.path is None:
        row["problem"] = row["problem"] or "it has no curve"
        return
    try:
        finished = load_curve(source) if source else read_measured_curve(station.path)
        if finished.position and np.isnan(row["lon"]):
            row["lon"], row["lat"] = finished.position[:2]
        hum_hz = processed_hum_hz
        if hum_hz is None:
            found = analyse_curve(finished, Recipe()).findings
            hum_hz = found.lines_hz
            row |= _peak(found, finished, row["note"]) if np.isnan(row["f0_hz"]) else {}
        station.site = SiteData.of(finished, is_sum, row["f0_hz"], settings.band, [*hum_hz, *settings.hum])
    except HvmapError as error:
        row["problem"] = str(error).rstrip(".")


def _peak(found: Findings, curve: FinishedCurve, note: str) -> Row:
    if found.f0 is None:
        return {"no_peak": True, "note": "; ".join(filter(None, (schema.NO_PEAK, note)))}
    doubts = f"doubtful: {', and '.join(found.doubts)}" if found.doubts else ""
    return {
        "f0_hz": significant(found.f0.frequency_hz, 6),
        "a0": significant(found.f0.amplitude, 6),
        "f1_hz": significant(found.f1.frequency_hz, 6) if found.f1 else np.nan,
        "doubtful": bool(doubts),
        "note": "; ".join(filter(None, (note, doubts))),
        schema.RATIO: curve.ratio,
    }
