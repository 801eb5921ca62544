"""hvmap array"""

import argparse

from hvmap.cli import flags
from hvmap.cli.console import workers_with_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_paths(parser, "recordings and responses")
    flags.add_out(parser)
    parser.add_argument("--stations", help="the elements' positions", **flags.FILE)
    flags.add_table_flags(parser)
    flags.add_recording_flags(parser)
    parser.add_argument("--reference", metavar="STATION", help="a station on rock, for H and V ratios")
    parser.add_argument("--band", help="in Hz (default: 0.1 20)", **flags.BAND)
    parser.add_argument("--interval", type=float, metavar="SECONDS", help="of each solution (default: 3600)")
    parser.add_argument("--start", metavar="TIME", help="in UTC, such as 2024-03-01 or 2024-03-01T06:00")
    parser.add_argument("--end", metavar="TIME", help="the first moment that is left out")
    flags.add_worker_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    from hvmap.array.workflow.run import run_array
    from hvmap.errors import count_of
    from hvmap.settings.array import ArraySettings

    settings = flags.settings_from(arguments, ArraySettings, "array")
    with workers_with_progress(arguments, "Intervals") as workers:
        summary = run_array(settings, arguments.out, workers)
    for line in summary["columns_read"]:
        print(line)
    print(f"{count_of(len(summary['elements']), 'element')}, {count_of(summary['intervals'], 'interval')}.")
    for method, wave in summary["clearest_wave"].items():
        print(
            f"{method}: from {wave['back_azimuth_deg']:.0f} degrees at {wave['velocity_m_s']:.0f} m/s, "
            f"at {wave['frequency_hz']:.3g} Hz"
        )
    if (curve := summary["rayleigh"]) and curve["points"]:
        print(
            "Rayleigh curve: {:.3g} to {:.3g} Hz, {:.0f} to {:.0f} m/s, in {}".format(
                *curve["frequency_hz"], *curve["velocity_m_s"], arguments.out / "rayleigh.csv"
            )
        )
    print(f"Report: {arguments.out / 'report.html'}")
