"""hvmap invert: H/V curves in; velocity profiles, a station table and a report out."""

import argparse
from typing import Any

from hvmap.cli import flags
from hvmap.cli.console import print_stations, reused_clause, workers_with_progress
from hvmap.cli.flags import BAND, FILE, FILES
from hvmap.errors import count_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    flags.add_paths(parser, "H/V curves, or folders that `hvmap process` wrote")
    flags.add_out(parser)
    add("--stations", help="a table of names and coordinates", **FILE)
    flags.add_table_flags(parser)
    add("--band", help="to fit, in Hz (default: f0 / 3 to 20)", **BAND)
    add("--hum", type=float, nargs="+", metavar="HZ", help="machines' tones to leave out of every curve")
    add(
        "--horizontals",
        choices=("mean", "sum"),
        help="how another program's curves combine north and east (default: mean)",
    )
    add("--seed", type=int, metavar="N", help="of the random search (default: 0)")
    flags.add_worker_flags(parser)

    add = parser.add_argument_group("what sets the scale; without it there is no depth or Vs30").add_argument
    add("--dispersion", help="Rayleigh phase velocities, such as the rayleigh.csv of `hvmap array`", **FILES)
    add("--boreholes", help="a table of drilled depths to the bedrock", **FILE)
    add("--bedrock-is", **flags.BEDROCK_IS)
    add("--vs-profile", help="velocity logs, each named after its station", **FILES)


def run(arguments: argparse.Namespace) -> None:
    from hvmap.settings.invert import InvertSettings

    settings = flags.settings_from(arguments, InvertSettings, "invert")
    from hvmap.workflows.chain import before_invert
    from hvmap.workflows.invert.run import run_invert

    with workers_with_progress(arguments, "Stations") as workers:
        if not settings.paths:
            settings = before_invert(getattr(arguments, "config", None), settings, arguments.out, workers)
        summary = run_invert(settings, arguments.out, workers)
    stations, counts = summary["stations"], summary["counts"]
    print_stations(summary, _describe)
    reused = reused_clause(counts["reused"])
    print(
        f"{count_of(len(stations), 'station')}: {counts['inverted']:,} inverted ({counts['poor_fit']:,} "
        f"with a poor fit), {counts['with_vs30']:,} with a Vs30{reused}. Intervals are 95 %."
    )
    print(
        f"The table is {arguments.out / 'stations.csv'}. Check the fits in {arguments.out / 'report.html'}."
    )


def _describe(station: dict[str, Any]) -> str:
    from hvmap.publish.inversion import fit_flags, headline

    if station["hv_misfit"] is None:
        return f"not inverted: {station['note']}"
    return headline(station) + (f" ({words})" if (words := fit_flags(station)) else "")
