"""The diffuse-field kernel against HV-DFA's stated times and plain NumPy, and one station from end to end."""

import csv
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import report, run_hvmap

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import REFERENCE
from support.diffuse import plain_hv, reference_curves

from hvmap.physics.diffuse_field import AS_MEASURED, SHARP, diffuse_field_hv


def cpu_seconds(function: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        function()
        times.append(time.process_time() - start)
    return min(times)


def kernel() -> None:
    with (REFERENCE / "diffuse_field" / "timing.csv").open() as file:
        stated_s = {
            row["model"]: float(row["cpu_s_per_100_freq_20_modes_2000_k"]) for row in csv.DictReader(file)
        }
    for name, (profile, reference_hz, expected) in reference_curves(REFERENCE).items():
        error = np.abs(diffuse_field_hv(profile, reference_hz) / expected - 1)
        report(f"{name}: median error", 100 * np.median(error), "%", at_most=0.1)
        report("  worst error", 100 * error.max(), "%")
        frequency_hz = np.geomspace(reference_hz[0], reference_hz[-1], 100)
        fitted_s, sharp_s = (
            cpu_seconds(partial(diffuse_field_hv, profile, frequency_hz, smoothing), 20)
            for smoothing in (AS_MEASURED, SHARP)
        )
        plain_s = cpu_seconds(partial(plain_hv, profile, frequency_hz, AS_MEASURED), 3)
        report("  the inversion's kernel, per frequency", 1e6 * fitted_s / 100, "µs")
        report("  against HV-DFA's quick setting", stated_s[name] / fitted_s, "x", at_least=50)
        report("  against plain NumPy", plain_s / fitted_s, "x")
        report("  unsmoothed, against HV-DFA's quick setting", stated_s[name] / sharp_s, "x")


def real_array() -> None:
    """From the recordings to Vs30, at the array's central station."""
    records = REFERENCE / "wghs_array" / "c50"
    with tempfile.TemporaryDirectory() as name:
        array, peaks, out = (Path(name, part) for part in ("array", "peaks", "out"))
        run_hvmap("array", records, "--stations", records / "positions.csv", "--out", array)
        run_hvmap("process", *records.glob("*STN19*"), "--out", peaks)
        cost = run_hvmap("invert", peaks, "--dispersion", array / "rayleigh.csv", "--out", out)
        row = pd.read_csv(out / "stations.csv").iloc[0]
    report("invert, one real station with dispersion: time", cost.seconds, "s", at_most=60)
    report("  memory", cost.peak_mb, "MB")
    for column in ("vs30_m_s", "vs30_low_m_s", "vs30_high_m_s"):
        report(f"  {column}", row[column], "m/s")


if __name__ == "__main__":
    if not REFERENCE.is_dir():
        sys.exit(f"the reference data are not in {REFERENCE}")
    kernel()
    real_array()
