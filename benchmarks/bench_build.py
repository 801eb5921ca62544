"""The bundled build, and how quickly the light commands answer."""

import subprocess
import tempfile

from measure import HVMAP, best_seconds, report, run_hvmap


def answer_seconds(*words: str) -> float:
    return best_seconds(lambda: subprocess.run([HVMAP, *words], capture_output=True, check=True))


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
