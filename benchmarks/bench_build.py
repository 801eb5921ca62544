"""The bundled build beside that of the last release, and how quickly the light commands answer."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from bench_scale import CRS, write_stations
from measure import HVMAP, RELEASE, best_seconds, released, report, run_hvmap


def answer_seconds(*words: str) -> float:
    return best_seconds(lambda: subprocess.run([HVMAP, *words], capture_output=True, check=True))


def beside_the_release(name: str, pairs: int, most: float, *flags: object) -> None:
    """The two take turns. A machine's speed drifts, so each pair gives a ratio."""
    with released() as old, tempfile.TemporaryDirectory() as out:

        def seconds(environment: dict[str, str] | None) -> float:
            command = [sys.executable, "-m", "hvmap", "build", "--out", Path(out, "maps"), *flags]
            return best_seconds(
                lambda: subprocess.run(command, check=True, env=environment, capture_output=True), 1
            )

        theirs, ours = np.array([(seconds(old), seconds(None)) for _ in range(pairs)]).T
    ratios = ours / theirs
    report(f"{name} over {RELEASE}, median of {pairs} pairs", np.median(ratios), "x", at_most=most)
    report(f"  the best run; the pairs give {ratios.min():.2f} to {ratios.max():.2f}", ours.min(), "s")


with tempfile.TemporaryDirectory() as folder:
    beside_the_release("bundled build", 7, 0.7)
    survey = write_stations(Path(folder, "synthetic.csv"), 1400)
    beside_the_release("1,400 stations", 3, 0.5, "--stations", survey, "--stations-crs", CRS)
with tempfile.TemporaryDirectory() as folder:
    core = ("--outputs", "geotiff", "gpkg", "netcdf", "web")
    for name, flags, most_s in (
        ("grids, GeoPackage and web map", core, 15),
        ("every default output", (), 30),
    ):
        cost = min(run_hvmap("build", "--out", folder, *flags) for _ in range(3))
        report(f"bundled build, {name}", cost.seconds, "s", at_most=most_s)
        report("  memory", cost.peak_mb, "MB", at_most=1000)
    report("hvmap --help", answer_seconds("--help"), "s", at_most=0.3)
    report("hvmap build --help", answer_seconds("build", "--help"), "s", at_most=0.3)
    report(
        "hvmap query", answer_seconds("query", folder, "--lon", "-90.016", "--lat", "35.14"), "s", at_most=1
    )
