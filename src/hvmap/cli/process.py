"""hvmap process: recordings or finished curves in; curves, a station table and a review page out."""

import argparse
from pathlib import Path
from typing import Any, get_args

from hvmap.cli import flags
from hvmap.cli.console import print_stations, reused_clause, workers_with_progress
from hvmap.cli.flags import BAND, FILE
from hvmap.errors import count_of
from hvmap.spectra.recipe import Merge, Preset, Smoothing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    flags.add_paths(parser, "recordings, finished curves and responses")
    flags.add_out(parser)
    add("--stations", help="a table of names and coordinates", **FILE)
    flags.add_table_flags(parser)
    flags.add_recording_flags(parser)
    add("--preset", choices=get_args(Preset), help="the method (default: sesame)")
    add("--window", type=float, metavar="SECONDS", help="window length (default: chosen to suit the peak)")
    add("--band", help="where the peak is sought, in Hz", **BAND)
    add("--picks", help="apply picks.csv, saved from review.html", **FILE)
    add("--no-neighbours", dest="neighbours", action="store_false", help="judge each station by itself")
    add("--sheets", action="store_true", help="also write sheets.pdf, a page for each station")
    add("--azimuthal", action="store_true", help="also compute H/V in every direction")
    add(
        "--sensitivity",
        nargs="*",
        metavar="STATION",
        help="rerun these stations (default: all) over Goetz's settings, and write sensitivity.csv",
    )
    flags.add_worker_flags(parser)
    _add_overrides(parser.add_argument_group("changes to the preset (a config file has a few more)"))


def _add_overrides(group: argparse._ActionsContainer) -> None:
    _add_numbers(group, "--span", ("START", "END"), "use only this part, in seconds from each record's start")
    _add_numbers(group, "--high-pass", "HZ", "filter the record first")
    _add_numbers(group, "--low-pass", "HZ", "filter the record first")
    _add_numbers(group, "--taper", "FRACTION", "tapered part of a window, both ends together; 0 is a box")
    group.add_argument("--merge", choices=get_args(Merge), help="how the horizontals are combined")
    _add_numbers(group, "--azimuth", "DEGREES", "use only this direction, clockwise from north")
    group.add_argument("--smoothing", choices=get_args(Smoothing), help="of the spectra")
    _add_numbers(group, "--bandwidth", "VALUE", "Konno-Ohmachi's b; for linear, Hz; for running-mean, points")
    _add_numbers(group, "--sta-lta", ("MIN", "MAX"), "reject windows in which STA/LTA leaves these limits")
    _add_numbers(group, "--reject-outliers", "SIGMAS", "reject windows whose peak is this far from the rest")


def _add_numbers(
    group: argparse._ActionsContainer, flag: str, names: str | tuple[str, str], text: str
) -> None:
    group.add_argument(
        flag, type=float, nargs=None if isinstance(names, str) else 2, metavar=names, help=text
    )


def run(arguments: argparse.Namespace) -> None:
    if getattr(arguments, "sensitivity", None) == []:
        arguments.sensitivity = True

    from hvmap.settings.process import ProcessSettings
    from hvmap.workflows.process.run import run_process

    settings = flags.settings_from(arguments, ProcessSettings, "process")
    with workers_with_progress(arguments, "Stations") as workers:
        summary = run_process(settings, arguments.out, workers)
    _print_summary(summary, arguments.out)


def _print_summary(summary: dict[str, Any], out: Path) -> None:
    stations, counts = summary["stations"], summary["counts"]
    print_stations(summary, _describe)
    reused = reused_clause(counts["reused"])
    print(
        f"{count_of(len(stations), 'station')}: {counts['with_f0']:,} with an f0 "
        f"({counts['doubtful']:,} doubtful), {len(stations) - counts['with_f0']:,} without{reused}."
    )
    print(f"The table is {out / 'stations.csv'}. Check the picks in {out / 'review.html'}.")


def _describe(station: dict[str, Any]) -> str:
    if station["f0_hz"] is None:
        return {"unreadable": "not read", "rejected": "rejected"}.get(station["status"], "no clear peak")
    f1 = f", f1 {station['f1_hz']:.3g} Hz" if station["f1_hz"] else ""
    doubt = " (doubtful)" if station["status"] == "doubtful" else ""
    return f"f0 {station['f0_hz']:.3g} Hz, {station['ratio']} ratio {station['a0']:.1f}{doubt}{f1}"
