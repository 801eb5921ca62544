"""hvmap download"""

import argparse
from pathlib import Path

from hvmap.cli.console import workers_with_progress
from hvmap.cli.flags import add_out, settings_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", nargs="?", type=Path, default=None, metavar="CONFIG.toml")
    add_out(parser)
    parser.add_argument("--centre", metavar="NAME", help="a name that ObsPy knows, or an address; required")
    parser.add_argument(
        "--start", metavar="TIME", help="in UTC, such as 2024-03-01 or 2024-03-01T06:00; required"
    )
    parser.add_argument("--end", metavar="TIME", help="the first moment that is left out; required")
    which = parser.add_argument_group("which stations (codes may hold * and ?)")
    which.add_argument("--network", nargs="+", metavar="CODE")
    which.add_argument("--station", nargs="+", metavar="CODE")
    which.add_argument(
        "--area", nargs=4, type=float, metavar=("WEST", "SOUTH", "EAST", "NORTH"), help="in degrees"
    )
    which.add_argument("--location", nargs="+", metavar="CODE", help="default: all; '' is the empty code")
    which.add_argument(
        "--channel", nargs="+", metavar="CODE", help="default: the first of HH?, EH?, BH? and SH?"
    )
    when = parser.add_argument_group("which hours")
    when.add_argument("--hours", nargs="+", type=int, metavar="H", help="of each day, 0 to 23 (default: all)")
    when.add_argument("--timezone", metavar="ZONE", help="of --hours, such as America/Chicago (default: UTC)")


def run(arguments: argparse.Namespace) -> None:
    from hvmap.errors import HvmapError, count_of
    from hvmap.settings.download import DownloadSettings
    from hvmap.workflows.download import run_download

    if arguments.config is None:
        missing = [f"--{name}" for name in ("centre", "start", "end") if name not in arguments]
        if missing:
            arguments.parser.error(f"the following arguments are required: {', '.join(missing)}")
    settings = settings_from(arguments, DownloadSettings, "download")
    with workers_with_progress(arguments, "Requests") as workers:
        summary = run_download(settings, arguments.out, workers)
    outcomes = summary["requests"]
    print(
        f"Fetched {count_of(outcomes['fetched'], 'file')} ({summary['bytes_fetched'] / 1e6:,.1f} MB); "
        f"{arguments.out} now holds {count_of(summary['waveform_files'], 'waveform file')}."
    )
    if outcomes["failed"]:
        raise HvmapError(
            f"{count_of(outcomes['failed'], 'request')} failed. Run the same command again to resume."
        )
