"""The steps of a `process` run, in order."""

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.messages import option
from hvmap.publish.csv_files import write_csv
from hvmap.publish.review import write_review_page
from hvmap.recordings.discover import Found, find_sources
from hvmap.runtime.lock import LOCK
from hvmap.runtime.output import Output, output_folder
from hvmap.runtime.resume import ResumeCache
from hvmap.runtime.summary import checksum, find_summary
from hvmap.runtime.swap import SUMMARY
from hvmap.runtime.workers import Workers
from hvmap.settings.process import ProcessSettings
from hvmap.spectra.sensitivity import SensitivityRow
from hvmap.survey.picks import Pick, read_picks
from hvmap.workflows.process.station import Result, Task, process_station
from hvmap.workflows.process.station_rows import (
    AZIMUTH_COLUMNS,
    EXTRA_COLUMNS,
    Station,
    consult_neighbours,
    file_stems,
    stations_csv,
)

if TYPE_CHECKING:
    import pandas as pd

_FILES = {"curve": "curves/{}.hv", "azimuths": "azimuths/{}.txt"}
_SUMMARY_COLUMNS = ("f0_hz", "f0_std_hz", "a0", "ratio", "f1_hz", "a1")
_MOST_WARNINGS_OF_A_KIND = 20


def run_process(settings: ProcessSettings, out: Path, workers: Workers) -> dict[str, Any]:
    if not settings.paths:
        raise HvmapError(
            "no recordings were named. Give files or folders, or `paths` in the [process] section."
        )
    if workers.scheduler:
        # The cluster's workers have working folders of their own.
        settings = settings.model_copy(update={"paths": tuple(path.absolute() for path in settings.paths)})
    tables = [path for path in (settings.stations, settings.picks) if path]
    with output_folder(out, "process", settings, [*tables, *settings.paths]) as output:
        table = _read_table(settings)
        found = _find(settings, table, [*tables, *_earlier_output(output)], Workers(workers.jobs))
        stations = _stations(found, read_picks(settings.picks) if settings.picks else {}, settings)
        reused = _pick_survey(stations, settings, output, workers)
        _warn_of_stations(stations, table, found)
        extra = EXTRA_COLUMNS + (AZIMUTH_COLUMNS if settings.azimuthal else ())
        write_csv(stations_csv(stations, table, found.unmatched_rows, extra), output.staging / "stations.csv")
        _write_review(stations, settings, output.staging)
        if settings.sheets:
            _write_sheets(stations, settings, output.staging, workers)
        if settings.sensitivity:
            _write_sensitivity(stations, output.staging)
        output.summary |= _summary(stations, settings, found, tables, reused)
        output.summary["columns_read"] = [] if table is None else table.attrs["columns_read"]
    return output.summary


def _read_table(settings: ProcessSettings) -> "pd.DataFrame | None":
    if settings.stations is None:
        return None
    from hvmap.survey.stations import read_stations  # GeoPandas takes half a second to import.

    # Peaks that the table already holds are the user's, and stay as their columns.
    columns = settings.columns | dict.fromkeys(("f0", "period", "f0_std", "a0", "f1"), "none")
    return read_stations(settings.stations, crs=settings.stations_crs, columns=columns, require=())


def _earlier_output(output: Output) -> list[Path]:
    """Only hvmap's own files are skipped, as --out may be the folder of the recordings."""
    names = [*(find_summary(output.folder) or {}).get("files", []), SUMMARY, LOCK]
    return [output.staging, output.cache, *(output.folder / name for name in names)]


def _find(settings: ProcessSettings, table: "pd.DataFrame | None", skip: list[Path], local: Workers) -> Found:
    found = find_sources(
        settings.paths,
        table,
        skip=skip,
        rate_hz=settings.sampling_rate,
        channels=settings.channels,
        mapper=local.map,
    )
    strays = "; ".join(
        f"{name_some((name for name, its in found.passed_over if its == reason), 10)} ({reason})"
        for reason in list(dict.fromkeys(reason for _, reason in found.passed_over))[:10]
    )
    if not found.sources:
        passed = f" Passed over: {strays}." if strays else ""
        raise HvmapError(f"{name_some(settings.paths)}: no recordings or H/V curves were found.{passed}")
    if strays:
        warn(f"passed over {count_of(len(found.passed_over), 'file')}: {strays}.")
    _warn_of_each(found.notes)
    return found


def _stations(found: Found, picks: dict[str, Pick], settings: ProcessSettings) -> list[Station]:
    names = [source.name for source in found.sources]
    if strangers := sorted(picks.keys() - set(names)):
        warn(f"{settings.picks} names stations that this run does not have: {name_some(strangers)}.")
    return [
        Station(source, stem, picks.get(source.name, Pick()))
        for source, stem in zip(found.sources, file_stems(names), strict=True)
    ]


def _tasks(stations: Sequence[Station], settings: ProcessSettings) -> list[Task]:
    recorded = [station.source.name for station in stations if not station.source.is_curve]
    varied = set(recorded if settings.sensitivity is True else settings.sensitivity or ())
    if settings.sensitivity and not (varied and varied <= set(recorded)):
        unknown = name_some(sorted(varied - set(recorded))) or "any station"
        choices = (
            f"Choose among {name_some(recorded, 10)}." if recorded else "Finished curves cannot be rerun."
        )
        raise HvmapError(f"{option('sensitivity')}: there is no recording of {unknown}. {choices}")
    # A sheet shows H/V against azimuth.
    recipe = replace(settings.recipe(), azimuthal=settings.azimuthal or settings.sheets)
    return [Task(one.source, recipe, one.override, one.source.name in varied) for one in stations]


def _pick_survey(
    stations: Sequence[Station], settings: ProcessSettings, output: Output, workers: Workers
) -> int:
    """Each station alone, then again those that the neighbours change. Returns how many were reused."""
    tasks = _tasks(stations, settings)
    cache = ResumeCache(output.cache)
    _process_all(stations, tasks, cache, output.staging, workers)
    reused = cache.reused
    if all(station.finding == "unreadable" for station in stations):
        causes = "".join(f"\n  {_cause(station)}" for station in stations[:_MOST_WARNINGS_OF_A_KIND])
        raise HvmapError(
            _cause(stations[0]) if len(stations) == 1 else f"no station could be processed.{causes}"
        )
    if settings.neighbours and settings.recipe().peak == "fundamental":
        consult_neighbours(stations)
    changed = [
        (one, task) for one, task in zip(stations, tasks, strict=True) if one.override != task.override
    ]
    again = [replace(task, override=one.override) for one, task in changed]
    _process_all([one for one, _ in changed], again, cache, output.staging, workers)
    cache.drop_unwanted()
    return reused


def _process_all(
    stations: Sequence[Station], tasks: Sequence[Task], cache: ResumeCache, folder: Path, workers: Workers
) -> None:
    """Give each station its result, and write its curves."""
    for index, result in cache.results(tasks, Task.key, partial(workers.map, process_station)):
        _accept(stations[index], result, folder)


def _accept(station: Station, result: Result, folder: Path) -> None:
    for kind, text in result.pop("texts", {}).items():
        path = folder / _FILES[kind].format(station.stem)
        path.parent.mkdir(exist_ok=True)
        with path.open("wb") as file:
            file.write(text.encode())
            file.flush()
            # Where the system can, the disk starts to write it now, which shortens the wait at the end.
            if hasattr(os, "posix_fadvise"):
                with suppress(OSError):
                    os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    station.result = result


def _cause(station: Station) -> str:
    name = station.source.name
    return f"{name}: {station.result['error'].removeprefix(f'{name}: ')}"


def _warn_of_each(messages: Sequence[str]) -> None:
    for message in messages[:_MOST_WARNINGS_OF_A_KIND]:
        warn(message)
    if len(messages) > _MOST_WARNINGS_OF_A_KIND:
        warn(f"and {len(messages) - _MOST_WARNINGS_OF_A_KIND:,} more of the kind.")


def _warn_of_stations(stations: Sequence[Station], table: "pd.DataFrame | None", found: Found) -> None:
    _warn_of_each([_cause(one) for one in stations if one.finding == "unreadable"])
    _warn_of_each(
        [f"{one.source.name}: {note}" for one in stations for note in one.result.get("warnings", [])]
    )
    _warn_of_each([f"{one.source.name}: {one.remarks[0]}." for one in stations if one.status == "no peak"])
    if table is not None and found.unmatched_rows:
        rows = table.iloc[found.unmatched_rows]
        names = [name or origin for name, origin in zip(rows["station"], rows["origin"], strict=True)]
        warn(f"no recording was found for {count_of(len(names), 'row')} of the table: {name_some(names)}.")
    if unplaced := [one.source.name for one in stations if one.finding != "unreadable" and not one.position]:
        remedy = (
            f"Give a table with {option('stations')}"
            if table is None
            else "Check the table's names, or add a 'file' column"
        )
        warn(
            f"no coordinates for {name_some(unplaced)}, which `hvmap build` needs. Their picks are not "
            f"checked against their neighbours'. {remedy}."
        )


def _write_review(stations: Sequence[Station], settings: ProcessSettings, folder: Path) -> None:
    entries = [
        {
            "name": station.source.name,
            "finding": station.finding,
            "doubts": station.doubts,
            "notes": station.notes,
            "position": station.position and station.position[:2],
            "suggested_hz": station.suggested_hz,
            "pick": station.pick._asdict(),
            **{part: station.result.get(part) for part in ("values", "plots", "sensitivity")},
        }
        for station in stations
    ]
    write_review_page(folder / "review.html", entries, settings.preset)


def _write_sheets(
    stations: Sequence[Station], settings: ProcessSettings, folder: Path, workers: Workers
) -> None:
    from hvmap.publish.station_sheets import StationSheet, write_sheets  # matplotlib is slow to import.

    method = vars(settings.recipe())
    sheets = [
        StationSheet(
            one.source, one.status, one.remarks, one.position, one.row(), one.result.get("plots"), method
        )
        for one in stations
    ]
    write_sheets(sheets, folder / "sheets.pdf", workers)


def _write_sensitivity(stations: Sequence[Station], folder: Path) -> None:
    rows = [
        {"station": one.source.name, **row} for one in stations for row in one.result.get("sensitivity", [])
    ]
    write_csv(
        {name: [row[name] for row in rows] for name in ("station", *SensitivityRow._fields)},
        folder / "sensitivity.csv",
    )


def _summary(
    stations: Sequence[Station], settings: ProcessSettings, found: Found, tables: list[Path], reused: int
) -> dict[str, Any]:
    inputs = [*map(checksum, tables), *(entry for one in stations for entry in one.result.get("inputs", []))]
    statuses = Counter(station.status for station in stations)
    rows = [(station, station.row()) for station in stations]
    return {
        "method": vars(settings.recipe()),
        "inputs": list({entry["file"]: entry for entry in inputs}.values()),
        "passed_over": [{"file": name, "reason": reason} for name, reason in found.passed_over],
        "counts": {
            "with_f0": statuses["clear"] + statuses["doubtful"],
            **{
                status.replace(" ", "_"): statuses[status]
                for status in ("doubtful", "no peak", "rejected", "unreadable")
            },
            "reused": reused,
        },
        "stations": [
            {
                "station": row["station"],
                "status": station.status,
                **{name: row.get(name) for name in _SUMMARY_COLUMNS},
                "lines_hz": [
                    float(f"{hz:.4g}") for hz in station.result.get("opinion", {}).get("lines_hz", ())
                ],
                "files": station.source.files,
            }
            for station, row in rows
        ],
    }
