"""hvmap section"""

import argparse

from hvmap.cli.flags import FILE, METRES, add_out, add_subject, settings_with_subject
from hvmap.errors import count_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_subject(parser, "maps", "DIR", "the folder that `hvmap build` wrote")
    add_out(parser)
    either = parser.add_mutually_exclusive_group().add_argument
    either(
        "--line",
        nargs="+",
        type=float,
        metavar="LON LAT",
        help="two or more points (default: along the stations)",
    )
    either("--line-file", help="a GIS file that holds one line", **FILE)
    add("--width", help="show stations up to this far from the line (default: 1/40 of its length)", **METRES)


def run(arguments: argparse.Namespace) -> None:
    from hvmap.settings.section import SectionSettings

    settings = settings_with_subject(arguments, "maps", SectionSettings, "section")
    from hvmap.workflows.section.run import run_section

    summary = run_section(settings, arguments.out)
    (lon, lat), (last_lon, last_lat) = summary["line"][0], summary["line"][-1]
    print(f"{summary['length_m'] / 1000:.4g} km, from {lon:.4f}, {lat:.4f} to {last_lon:.4f}, {last_lat:.4f}")
    stations, curves = count_of(summary["stations"], "station"), count_of(summary["curves"], "H/V curve")
    print(f"{stations} within {summary['width_m']:,g} m; {curves} drawn")
    print(f"Wrote {', '.join(summary['files'])} and summary.json to {arguments.out}")
