"""The bundled build beside that of the last release, and how quickly the light commands answer."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
from measure import HVMAP, best_seconds, report, run_hvmap

ROOT, RELEASE = Path(__file__).parents[1], "54b268a"


def answer_seconds(*words: str) -> float:
    return best_seconds(lambda: subprocess.run([HVMAP, *words], capture_output=True, check=True))


def beside_the_release() -> None:
    """The two take turns. A machine's speed drifts, so each pair gives a ratio. It needs the git history."""
    archive = subprocess.run(
        ["git", "-C", ROOT, "archive", RELEASE, "src", "data"], capture_output=True, check=True
    )
    with tempfile.TemporaryDirectory() as old, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(old, filter="data")

        def seconds(root: Path) -> float:
            command = [sys.executable, "-m", "hvmap", "build", "--out", Path(old, "maps", root.name)]
            settings = {"env": {**os.environ, "PYTHONPATH": str(root / "src")}, "capture_output": True}
            return best_seconds(lambda: subprocess.run(command, check=True, **settings), repeats=1)

        theirs, ours = np.array([(seconds(Path(old)), seconds(ROOT)) for _ in range(11)]).T
    ratios = ours / theirs
    report(f"bundled build over that of {RELEASE}, median of 11 pairs", np.median(ratios), "x", at_most=1)
    report(f"  the lowest pair; the highest is {ratios.max():.2f}", ratios.min(), "x")
    report(f"  the best run, {ours.min():.1f} s, over its best", ours.min() / theirs.min(), "x")


beside_the_release()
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
