"""The default model beside plain kriging, on random synthetic basins and at points not surveyed."""

import logging
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import rioxarray  # noqa: F401  It gives arrays their `rio`.
import xarray as xr
from measure import report

import hvmap
from hvmap.geostatistics.kriging import Kriging

CRS, ORIGIN, WIDTH_M, BASINS = 32632, np.array([400_000.0, 5_200_000.0]), 10_000.0, 4
logging.getLogger("hvmap").addHandler(logging.NullHandler())


def waves(random, wavelength_m):
    k, phase = random.normal(0, 2 * np.pi / wavelength_m, (60, 2)), random.uniform(0, 2 * np.pi, 60)
    return lambda xy: np.cos(xy @ k.T + phase).sum(axis=1) / np.sqrt(30)


class Basin:
    """A bowl with rough bedrock and hills, perhaps faulted. Vs grows with depth and varies across it."""

    def __init__(self, random, faulted):
        self.random, self.throw = random, 0.7 * faulted
        self.bedrock, self.hills, self.slowness, self.flaws = (
            waves(random, m) for m in (9000, 5000, 12_000, 4000)
        )

    def ground_m(self, xy):
        return 300 + 5 * self.hills(xy)

    def thickness_m(self, xy):
        bowl = 20 + 250 * np.exp(-(((xy - WIDTH_M / 2) / (4500, 3000)) ** 2).sum(axis=1))
        fault = self.throw * (xy @ (1, 0.4) > 0.75 * WIDTH_M)
        return np.maximum(bowl * np.exp(0.2 * self.bedrock(xy) - fault) + 5 * self.hills(xy), 4)

    def table(self, count, error=0.0):
        xy = self.random.uniform(0, WIDTH_M, (count, 2))
        h = self.thickness_m(xy)
        ln_vs = (
            np.log(170 * (1 + h) ** 0.22)
            + 0.04 * self.slowness(xy)
            + 0.04 * self.random.standard_normal(count)
        )
        columns = {"f0_hz": np.exp(ln_vs) / (4 * h), "thickness_m": h * np.exp(error * self.flaws(xy))}
        return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(*(xy + ORIGIN).T), crs=CRS)

    def grid(self, values_at):
        axis = np.arange(-500, WIDTH_M + 500, 60.0)
        values = values_at(np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)).reshape(len(axis), -1)
        return xr.DataArray(values, {"y": axis + ORIGIN[1], "x": axis + ORIGIN[0]}).rio.write_crs(CRS)

    def inputs(self, kind, count):
        stations = self.table(count, error=0.4 * ("poor" in kind))
        peaks, given = stations.drop(columns="thickness_m"), {}
        if "raster" in kind:
            given["thickness"] = self.grid(
                lambda xy: self.thickness_m(xy) * np.exp((0.4 if "poor" in kind else 0.05) * self.flaws(xy))
            )
        if "boreholes" in kind:
            given["boreholes"] = self.table(10)
        if "DEM" in kind:
            given["dem"] = self.grid(self.ground_m)
        return stations if "own" in kind else peaks, given


KINDS = (
    "f0 alone",
    "f0, DEM",
    "own thickness",
    "own poor thickness",
    "boreholes",
    "boreholes, DEM",
    "raster",
    "poor raster",
)
for kind in KINDS:
    ratios, f0_held, thickness = [], [], []
    for seed in range(2 * BASINS):
        basin = Basin(
            np.random.default_rng([int(sys.argv[1]) if len(sys.argv) > 1 else 0, seed]), faulted=seed % 2
        )
        stations, given = basin.inputs(kind, count=(30, 60, 100, 160)[seed // 2])
        truth = basin.table(400)
        truth = truth[truth.within(stations.union_all().convex_hull)]
        mapped, measured = hvmap.fit(stations, **given).predict(truth.geometry), np.log(truth["f0_hz"])
        peaks = pd.concat([stations, given.get("boreholes")])
        plain = Kriging.fit(peaks.get_coordinates().to_numpy(), np.log(peaks["f0_hz"].to_numpy()))
        error = np.log(mapped["f0"]) - measured
        ratios.append(
            np.sqrt(
                np.mean(error**2)
                / np.mean((plain.predict(truth.get_coordinates().to_numpy()).mean - measured) ** 2)
            )
        )
        f0_held.append(np.mean(error.abs() < 1.96 * mapped["f0_std"] / mapped["f0"]))
        if "thickness" in mapped:
            miss = np.log(mapped["thickness"] / truth["thickness_m"])
            thickness.append(
                (
                    np.sqrt(np.mean(miss**2)),
                    np.mean(miss.abs() < 1.96 * mapped["thickness_std"] / mapped["thickness"]),
                )
            )
    report(f"{kind}: rms in ln f0 over plain kriging's (worst {max(ratios):.2f})", np.mean(ratios), "")
    report(f"  95 % intervals hold (least {min(f0_held):.0%})", 100 * np.mean(f0_held), "%")
    if thickness:
        report(
            f"  rms in ln thickness ({np.mean(thickness, axis=0)[1]:.0%} held; worst "
            f"{max(thickness)[0]:.2f})",
            np.mean(thickness, axis=0)[0],
            "",
        )
