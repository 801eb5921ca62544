"""How time and memory grow with stations and with cells, on a synthetic basin with a DEM and site classes."""

import json
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from measure import Cost, report, run_hvmap
from rasterio.transform import from_origin

CRS, WEST, NORTH, WIDTH_M = "EPSG:32616", 250_000, 4_200_000, 500_000


def ground_m(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return 100 + 30 * np.sin(40 * (x - WEST) / WIDTH_M) * np.sin(33 * (NORTH - y) / WIDTH_M)


def thickness_m(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    u, v = (x - WEST) / WIDTH_M, (NORTH - y) / WIDTH_M
    return ground_m(x, y) - 40 + 700 * np.sin(np.pi * u) * np.sin(np.pi * v)


def write_stations(path: Path, count: int) -> Path:
    random = np.random.default_rng(0)
    x, y = WEST + random.uniform(0, WIDTH_M, count), NORTH - random.uniform(0, WIDTH_M, count)
    h = thickness_m(x, y)
    f0_hz = (
        25
        * h**-0.69
        * np.exp(0.08 * np.sin(x / 9000) * np.sin(y / 11_000) + 0.05 * random.standard_normal(count))
    )
    pd.DataFrame({"station": np.arange(count), "x": x, "y": y, "f0_hz": f0_hz, "thickness_m": h}).to_csv(
        path, index=False
    )
    return path


def write_raster(path: Path, values_at, cells: int = 2000) -> Path:
    cell_m = WIDTH_M / cells
    offsets_m = (np.arange(cells) + 0.5) * cell_m
    transform = from_origin(WEST, NORTH, cell_m, cell_m)
    with rasterio.open(path, "w", "GTiff", cells, cells, 1, CRS, transform, "float32", tiled=True) as raster:
        raster.write(values_at(*np.meshgrid(WEST + offsets_m, NORTH - offsets_m)).astype("float32"), 1)
    return path


def build(name: str, folder: Path, count: int, *flags: object) -> Cost:
    stations, out = write_stations(folder / "synthetic.csv", count), folder / "maps"
    flags += ("--dem", write_raster(folder / "ground.tif", ground_m), "--site-class", "zhao2006")
    cost = run_hvmap("build", "--stations", stations, "--stations-crs", CRS, "--out", out, *flags)
    grid = json.loads((out / "summary.json").read_text())["grid"]
    report(f"{name}: {count:,} stations, {grid['width'] * grid['height']:,} cells", cost.seconds, "s")
    report("  memory", cost.peak_mb, "MB", at_most=4000)
    report("  index.html", (out / "index.html").stat().st_size / 1e6, "MB")
    return cost


def main(folder: Path) -> None:
    costs = [build("kriged thickness", folder, count) for count in (20, 200, 2000, 20_000)]
    for few, many in pairwise(costs):
        report("time for ten times the stations", many.seconds / few.seconds, "x", at_most=12)
    raster = ("--thickness", write_raster(folder / "synthetic.tif", thickness_m))
    few, many = (build("raster", folder, 300, *raster, "--resolution", cell_m) for cell_m in (158.1, 50))
    report("time for ten times the cells", many.seconds / few.seconds, "x", at_most=12)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
