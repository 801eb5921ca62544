"""hvmap monitor"""

import argparse

from hvmap.cli import flags
from hvmap.cli.console import workers_with_progress
from hvmap.cli.flags import BAND, FILES
from hvmap.errors import count_of

_MOST_LINES = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    flags.add_paths(parser, "recordings and responses, or an SDS archive")
    flags.add_out(parser)
    add("--stations", help="table of positions, and perhaps thickness", **FILES)
    flags.add_table_flags(parser)
    flags.add_recording_flags(parser)
    flags.add_worker_flags(parser)

    add = parser.add_argument_group("time").add_argument
    add("--start", metavar="TIME", help="in UTC, such as 2024-03-01 or 2024-03-01T06:00")
    add("--end", metavar="TIME", help="the first moment that is left out")
    add("--timezone", metavar="NAME", help="of the local clock, such as America/Chicago (default: UTC)")
    add(
        "--hours", nargs="+", type=int, metavar="HOUR", help="local hours to use, such as 1 14 (default: all)"
    )
    add("--segment", type=int, metavar="SECONDS", help="for each spectrum (default: 3600; 600 if short)")

    add = parser.add_argument_group("peaks and noise").add_argument
    add("--band", help="search for f0 and f1 between these frequencies", **BAND)
    add("--max-frequency", type=float, metavar="HZ", help="of all spectra; 4 or less is faster (default: 50)")
    add("--thickness-m", type=float, metavar="METRES", help="of the sediment, where the table gives none")
    add(
        "--vs-m-s", type=float, metavar="VS", help="of the sediment, for the phase velocity (default: 4 h f0)"
    )
    add("--psd-smoothing", type=float, metavar="OCTAVES", help="default: 0.25")

    add = parser.add_argument_group("arrays").add_argument
    add("--array-spacing", type=float, metavar="METRES", help="closer stations are averaged (default: 500)")
    add("--min-correlation", type=float, metavar="R", help="of a channel with the rest (default: 0.75)")
    add("--correlation-band", help="in which channels are compared (default: 0.1 1)", **BAND)

    add = parser.add_argument_group("ocean and weather").add_argument
    add(
        "--buoy",
        dest="buoys",
        nargs=3,
        action="append",
        metavar=("FILE", "LON", "LAT"),
        help="an NDBC file and where it was measured; may be repeated",
    )
    add("--waves", help="WaveWatch III grids, in GRIB or NetCDF", **FILES)
    add("--back-azimuth", type=float, metavar="DEGREES", help="from `hvmap array`, to draw on the wave map")


def run(arguments: argparse.Namespace) -> None:
    from hvmap.settings.monitor import MonitorSettings

    settings = flags.settings_from(arguments, MonitorSettings, "monitor")
    from hvmap.monitor.workflow.run import run_monitor

    with workers_with_progress(arguments, "Spectra") as workers:
        summary = run_monitor(settings, arguments.out, workers)
    for site in summary["sites"][:_MOST_LINES]:
        print(f"{site['station']}: {site['finding']}")
    if len(summary["sites"]) > _MOST_LINES:
        print(f"... and {len(summary['sites']) - _MOST_LINES} more in stations.csv")
    counts = summary["segments"]
    print(
        f"{count_of(counts['computed'], 'segment')} computed, {counts['reused']:,} reused. "
        f"Open {arguments.out / 'report.html'}."
    )
