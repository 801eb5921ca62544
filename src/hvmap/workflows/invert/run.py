"""The steps of `hvmap invert`, in order."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hvmap import schema
from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.inversion.estimates import COLUMNS, LARGEST_R_HAT, NO_SCALE
from hvmap.inversion.site import SiteData, compile_kernels
from hvmap.messages import option
from hvmap.publish.csv_files import station_table, write_csv
from hvmap.publish.inversion import write_inversion_report
from hvmap.rounding import significant
from hvmap.runtime.lock import LOCK
from hvmap.runtime.output import Output, output_folder
from hvmap.runtime.resume import ResumeCache
from hvmap.runtime.summary import checksum, plain
from hvmap.runtime.swap import SUMMARY
from hvmap.runtime.workers import Workers, usable_cores
from hvmap.settings.invert import InvertSettings
from hvmap.workflows.invert.curves import CurveStation, Row, find_stations, read_tables
from hvmap.workflows.invert.neighbours import borrow_velocities, predict_depths
from hvmap.workflows.invert.scales import all_boreholes, attach_scales
from hvmap.workflows.invert.station import invert_station, result_key
from hvmap.workflows.process.station_rows import file_stems

BOREHOLES = "boreholes.csv"
"""All drilled depths, for `hvmap build`, if some of them are in no row of stations.csv."""
_FOLDERS, _FILES = ("profiles", "ensembles"), ("stations.csv", BOREHOLES, "report.html", SUMMARY, LOCK)
_NOTHING_TO_FIT = "not inverted: a curve without a peak needs a dispersion curve, borehole or log of its own"
_MOST_CAUSES = 20


def run_invert(settings: InvertSettings, out: Path, workers: Workers) -> dict[str, Any]:
    if not settings.paths:
        raise HvmapError("no curves were named. Give files or folders, or `paths` in the [invert] section.")
    tables = [path for path in (settings.stations, settings.boreholes) if path]
    tables += [*settings.dispersion, *settings.vs_profile]
    with output_folder(out, "invert", settings, [*tables, *settings.paths]) as output:
        own = [output.staging, output.cache, *(out / name for name in (*_FOLDERS, *_FILES))]
        table, boreholes = read_tables(settings)
        stations = find_stations(settings, table, [*tables, *own])
        others = attach_scales(_usable(stations), boreholes, settings)
        drilled = all_boreholes(stations, others)
        reused = _invert_all(stations, drilled, settings.seed, ResumeCache(output.cache), workers)
        stems = file_stems(station.name for station in stations)
        rows = [_write_station(one, stem, output) for one, stem in zip(stations, stems, strict=True)]
        _warn_of(rows)
        given = ("given_thickness_m", "given_vs30_m_s", "thickness_source")
        frame = station_table(pd.DataFrame(rows), (*COLUMNS, *given, "curve", "profile"))
        write_csv(frame, output.staging / "stations.csv")
        if others["lon"].notna().any():
            write_csv(drilled.dropna(subset="lon").dropna(axis=1, how="all"), output.staging / BOREHOLES)
        listed = plain(frame[["station", "f0_hz", *COLUMNS, "profile", "note"]].to_dict("records"))
        curves = [station.path for station in stations if station.site and station.path]
        read = [line for one in (table, boreholes) if one is not None for line in one.attrs["columns_read"]]
        output.summary |= {
            "inputs": [checksum(path) for path in (*tables, *curves)],
            "columns_read": list(
                dict.fromkeys(read + [line for one in stations for line in one.columns_read])
            ),
            "counts": {
                "inverted": frame["hv_misfit"].count(),
                "with_vs30": frame["vs30_low_m_s"].count(),
                "poor_fit": frame["poor_fit"].eq(True).sum(),
                "not_converged": (frame["r_hat"] > LARGEST_R_HAT).sum(),
                "reused": reused,
            },
            "stations": listed,
        }
        figures = [station.result.get("figure") for station in stations]
        write_inversion_report(output.staging / "report.html", listed, figures, output.warnings)
    return output.summary


def _usable(stations: Sequence[CurveStation]) -> list[CurveStation]:
    """Those whose curve was read and covers the band."""
    for station in stations:
        try:
            _ = station.site and station.site.hv
        except HvmapError as error:
            station.site, station.row["problem"] = None, str(error).rstrip(".")
    if not any(station.site for station in stations):
        causes = [f"{one.name}: {one.row['problem']}." for one in stations[:_MOST_CAUSES]]
        raise HvmapError("\n  ".join(["no station can be inverted.", *causes]))
    return [station for station in stations if station.site]


def _invert_all(
    stations: list[CurveStation], boreholes: pd.DataFrame, seed: int, cache: ResumeCache, workers: Workers
) -> int:
    """First the stations with their own scale, then those that borrow one. Returns the number reused."""
    stations = _usable(stations)  # A dispersion curve may have moved the band.
    measured = [one for one in stations if one.site and one.site.scales]
    others = [one for one in stations if one.site and one.site.f0_hz and not one.site.scales]
    if not (measured or others):
        raise HvmapError(
            f"{name_some(one.name for one in stations)}: no curve has a peak, so H/V alone says nothing of "
            f"the ground. Add {option('dispersion')}, {option('boreholes')} or {option('vs_profile')}, or "
            f"give the f0 in {option('stations')}."
        )
    total = len(measured) + len(others)
    _invert_each(measured, seed, cache, _counting(workers, 0, total))
    lenders = [one for one in measured if one.site and (one.site.dispersion or one.site.log)]
    if others:
        predict_depths(others, stations, boreholes)
        borrow_velocities(others, [one for one in lenders if not one.result["values"]["poor_fit"]] or lenders)
    _invert_each(others, seed, cache, _counting(workers, len(measured), total))
    cache.drop_unwanted()
    return cache.reused


def _counting(workers: Workers, before: int, total: int) -> Workers:
    """With one bar for both rounds."""
    progress = workers.progress
    return replace(workers, progress=progress and (lambda done, _: progress(before + done, total)))


def _invert_each(stations: Sequence[CurveStation], seed: int, cache: ResumeCache, workers: Workers) -> None:
    """Give each station its result."""

    def compute(waiting: list[SiteData]) -> Iterator[bytes]:
        compile_kernels()
        # Cores that no station takes run its chains side by side.
        threads = 1 if workers.scheduler else max((workers.jobs or usable_cores()) // len(waiting), 1)
        return workers.map(partial(invert_station, seed=seed, threads=threads), waiting)

    sites = [station.site for station in stations if station.site]
    assert len(sites) == len(stations)
    for index, result in cache.results(sites, partial(result_key, seed=seed), compute):
        stations[index].result = result


def _write_station(station: CurveStation, stem: str, output: Output) -> Row:
    """Write its profiles, and return its row."""
    row, values = station.row, station.result.get("values")
    row = {**dict.fromkeys(COLUMNS), **row, "profile": "", "curve": _link(station.path, output.folder)}
    row.pop(schema.THICKNESS_SOURCE, None)
    drilled = {}
    if row["thickness_m"] > 0:
        drilled = {name: row[name] for name in ("thickness_m", "thickness_std_m")}
        drilled |= {"given_thickness_m": row["thickness_m"], "thickness_source": "own"}
    if values is None:
        note = "; ".join(filter(None, (row["note"], _NOTHING_TO_FIT if station.site else "")))
        return row | drilled | {"note": note, "used": not row["problem"] and row["f0_hz"] > 0}
    if values["f0_hz"] != significant(row["f0_hz"], 6):
        row |= dict.fromkeys(("f0_std_hz", "a0", "f1_hz"))  # They belong to the peak that was set aside.
    for folder in _FOLDERS:
        (output.staging / folder).mkdir(exist_ok=True)
        (output.staging / folder / f"{stem}.csv").write_bytes(station.result["texts"][folder].encode())
    source = "inverted" if values["thickness_m"] else ""
    row |= {"given_vs30_m_s": row["vs30_m_s"], **values, "thickness_source": source, **drilled}
    return row | {
        "vs_m_s": significant(4 * (row["thickness_m"] or np.nan) * (row["f0_hz"] or np.nan), 4),
        "poor_fit": bool(row["poor_fit"]),
        "doubtful": bool(row["doubtful"] or row["poor_fit"]),
        "profile": f"profiles/{stem}.csv",
        "note": "; ".join(filter(None, (station.row["note"], values["note"]))),
        "used": True,
    }


def _link(path: Path | None, folder: Path) -> str:
    if path is None:
        return ""
    path, folder = path.resolve(), folder.resolve()
    return Path(os.path.relpath(path, folder) if path.anchor == folder.anchor else path).as_posix()


def _warn_of(rows: Sequence[Row]) -> None:
    for row in [row for row in rows if row["problem"]][:_MOST_CAUSES]:
        warn(f"{row['station']} is not inverted: {row['problem']}.")
    if poor := [row["station"] for row in rows if row["poor_fit"]]:
        warn(f"the fit is poor at {count_of(len(poor), 'station')}: {name_some(poor)}. The notes say why.")
    if unsure := [row["station"] for row in rows if (row["r_hat"] or 0) > LARGEST_R_HAT]:
        warn(
            f"the chains disagree at {count_of(len(unsure), 'station')}: {name_some(unsure)}. Several "
            "profiles fit there, so rely on the intervals and not on the medians."
        )
    if any(row["scale"] == "" for row in rows):
        warn(f"{NO_SCALE}: give {option('dispersion')}, {option('boreholes')} or {option('vs_profile')}.")
