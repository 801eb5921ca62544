"""hvmap model"""

import argparse
from collections.abc import Iterator
from typing import Any

from hvmap.cli.flags import BAND, FILE, METRES, SEVERAL, add_out, add_subject, settings_with_subject

_VERDICTS = {
    "higher mode": "a higher mode of the whole profile explains it better",
    "shallow layer": "the layers above the cut explain it better",
    "either": "a higher mode and the layers above the cut explain it about equally well",
    "neither": "neither a higher mode nor the layers above the cut explain it",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_subject(parser, "profile", "PROFILE", "a table of layers or a velocity log")
    add_out(parser)
    add("--curve", help="a measured H/V curve to compare with", **FILE)
    add("--band", help="of the curves, in Hz (default: around f0)", **BAND)

    add = parser.add_argument_group("where the table is silent").add_argument
    add("--bedrock-density", type=float, metavar="KG/M3", help="default: 2500")
    add("--sediment-density", type=float, metavar="KG/M3", help="at the surface (default: 1850)")
    add("--damping", type=float, metavar="FRACTION", help="default: 0.02")
    add("--water-table", help="below it, Vp is 1500 m/s or more (default: 0)", **METRES)

    add = parser.add_argument_group("experiments").add_argument
    add("--bedrock-vs", type=float, metavar="M/S", help="put this half-space under the layers")
    add("--poisson", type=float, metavar="RATIO", help="give all sediment this Poisson's ratio")
    add(
        "--sweep",
        choices=("contrast", "poisson"),
        help="follow the peaks as the bedrock's velocity, or Poisson's ratio, varies",
        **SEVERAL,
    )
    add("--cut", help="test whether the layers above this depth make f1", **METRES)
    add("--f1", type=float, metavar="HZ", help="the measured f1 for that test (default: that of --curve)")
    add("--continuation", type=float, metavar="M/S", help="continue a Rayleigh wave of this speed upward")
    add(
        "--base-ellipticity",
        type=float,
        metavar="H/V",
        help="of that wave; prograde is negative (default: 0.68)",
    )
    add("--imaginary-slowness", type=float, metavar="FRACTION", help="of that wave's slowness (default: 0)")


def run(arguments: argparse.Namespace) -> None:
    from hvmap.settings.model import ModelSettings

    settings = settings_with_subject(arguments, "profile", ModelSettings, "model")
    from rich.console import Console

    from hvmap.workflows.model.run import run_model

    with Console(stderr=True).status("Computing. The first run also compiles code, for up to a minute."):
        summary = run_model(settings, arguments.out)
    for label, text in _findings(summary):
        print(f"{label:<24}{text}")
    print(f"Wrote {', '.join(summary['files'])} and summary.json to {arguments.out}")


def _hz(frequency_hz: float | None) -> str:
    return f"{frequency_hz:.4g} Hz" if frequency_hz else "none"


def _findings(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "Sediment", f"{summary['thickness_m']:g} m, on bedrock {summary['contrast']:.2f} times as fast"
    for mode, peak in enumerate(summary["sh_peaks"]):
        yield f"SH peak f{mode}", f"{_hz(peak['frequency_hz'])}, amplification {peak['amplitude']:.2f}"
    yield "Ellipticity peak", _hz(summary["ellipticity_peak_hz"])
    yield "Travel-time average Vs", f"{summary['vs_traveltime_m_s']:.1f} m/s"
    if summary["vs_avg_m_s"]:
        excess = summary["vs_avg_m_s"] / summary["vs_traveltime_m_s"] - 1
        yield "4 h f0", f"{summary['vs_avg_m_s']:.1f} m/s ({excess:+.1%})"
    if measured := summary["measured"]:
        yield "Measured", f"f0 {_hz(measured['f0_hz'])}, f1 {_hz(measured['f1_hz'])}"
    if wave := summary["continuation"]:
        yield "Continued wave", f"H/V peaks at {_hz(wave['hv_peak_hz'])}, H at {_hz(wave['h_peak_hz'])}"
    if cut := summary["cut"]:
        height = f" (amplification {cut['sh_amplification']:.2f})" if cut["sh_f0_hz"] else ""
        peaks = f"SH peak {_hz(cut['sh_f0_hz'])}{height}, ellipticity peak {_hz(cut['ellipticity_peak_hz'])}"
        yield f"Cut at {cut['depth_m']:g} m", peaks
        if cut["verdict"]:
            yield f"f1 of {_hz(cut['measured_f1_hz'])}", _VERDICTS[cut["verdict"]]
    for assumption in summary["assumptions"]:
        yield "Assumed", assumption
