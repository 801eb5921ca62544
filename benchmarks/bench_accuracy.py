"""The accuracy figures of docs/accuracy.md, all on stations that were left out, with the default settings."""

import subprocess
import sys
import tempfile
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from hold_out import FOLDS, REAL, REFERENCE, held_out, surveys
from measure import RELEASE, released, report
from pykrige.ok import OrdinaryKriging
from scipy.stats import gmean, norm
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import hvmap
from hvmap.bundled import DATA
from hvmap.grids.projection import WGS84, choose_crs, project
from hvmap.workflows.maps.run import fit

GUO, GOETZ = DATA / "stations" / "guo2015_regional.csv", DATA / "stations" / "goetz2009.csv"


def by_pykrige(xy, values, targets):
    # It cannot take two values at one place.
    sites = pd.DataFrame(xy).assign(value=values).groupby([0, 1], as_index=False).mean()
    mean, variance = OrdinaryKriging(*sites.to_numpy().T, "exponential").execute("points", *targets.T)
    return mean, np.sqrt(np.maximum(variance, 1e-6))


def by_scikit_learn(xy, values, targets):
    kernel = kernels.ConstantKernel() * kernels.Matern(xy.std(axis=0).mean() / 2, (1e-3, 1e4), nu=1.5)
    process = GaussianProcessRegressor(kernel + kernels.WhiteKernel(0.1), normalize_y=True)
    with warnings.catch_warnings(action="ignore"):
        return process.fit(xy, values).predict(targets, return_std=True)


def peer_held_out(peer, table):
    lonlat, ln_f0 = table[["lon", "lat"]].to_numpy(), np.log(table["f0_hz"].to_numpy())
    km, found = project(lonlat, WGS84, choose_crs(lonlat).to_wkt()) / 1000, np.empty((2, len(table)))
    for fold in range(FOLDS):
        out = table.index % FOLDS == fold
        found[:, out] = peer(km[~out], ln_f0[~out], km[out])
    return found


def in_logarithms(layers):
    return np.array([np.log(layers["f0"]), layers["f0_std"] / layers["f0"]])


def scores(measured, mean, std):
    """CRPS is that of a normal distribution (Gneiting and Raftery 2007)."""
    z = (measured - mean) / std
    return {
        "rms": np.sqrt(np.mean((measured - mean) ** 2)),
        "CRPS": np.mean(std * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - 1 / np.sqrt(np.pi))),
        **{f"{share} %": 100 * np.mean(np.abs(z) < norm.ppf(0.5 + share / 200)) for share in (50, 95)},
    }


def all_surveys():
    """Scored at the stations where every method gives an f0."""
    with released() as environment, tempfile.TemporaryDirectory() as folder:
        script, saved = Path(__file__).with_name("hold_out.py"), Path(folder, "release.csv")
        subprocess.run([sys.executable, script, saved], env=environment, check=True)
        release = pd.read_csv(saved, index_col=[0, 1])
    rows = {}
    for name, keyword, table, settings in surveys():
        methods = {
            "hvmap": in_logarithms(held_out(keyword, table, settings)),
            RELEASE: in_logarithms(release.loc[name]),
            "PyKrige": peer_held_out(by_pykrige, table),
            "scikit-learn": peer_held_out(by_scikit_learn, table),
        }
        known = np.isfinite(list(methods.values())).all(axis=(0, 1))
        for method, found in methods.items():
            rows[name, method] = scores(np.log(table["f0_hz"][known]), *found[:, known])
    table = pd.DataFrame(rows).T
    print(table.round({"rms": 3, "CRPS": 3, "50 %": 0, "95 %": 0}).to_string())
    crps = table["CRPS"].unstack().reindex(REAL).dropna()
    for method in crps.columns.drop("hvmap"):
        ratio, most = gmean(crps["hvmap"] / crps[method]), 1.02 if method == RELEASE else 1
        report(f"CRPS over that of {method}, {len(crps)} real surveys", ratio, "x", at_most=most)


def reported_errors():
    """What a build says of f0 between the stations, beside a hold-out with 30 full refits."""
    for name, keyword, table, settings in surveys():
        if name in REAL:
            said = hvmap.fit(**{keyword: table}, **settings).cross_validate().attrs["skill"]
            # Rows at one position are one site, and are left out together.
            folds = table.groupby(["lon", "lat"], sort=False).ngroup() % 30
            errors = np.log(held_out(keyword, table, settings, folds)["f0"] / table["f0_hz"])
            ratio = said["between_stations_rms_ln"] / np.sqrt(np.nanmean(errors**2))
            report(f"{name}: reported error over that of refits", ratio, "x", at_least=0.9, at_most=1.1)


def guos_table():
    _, keyword, table, settings = next(surveys())
    mapped, is_deep = held_out(keyword, table, settings), table["thickness_m"] >= 200
    for name, chosen in (("200 m or more", is_deep), ("under 200 m", ~is_deep & mapped["f0"].notna())):
        found = scores(np.log(table["f0_hz"][chosen]), *in_logarithms(mapped[chosen]))
        report(f"Table B-1, {chosen.sum()} stations on {name} ({found['95 %']:.0f} % held)", found["rms"], "")
    report("  thickness", np.sqrt(np.mean((mapped["thickness"] - table["thickness_m"]) ** 2)), "m")


def goetz_sites():
    sites = pd.read_csv(GOETZ)
    peaks = [sites[["station", "lon", "lat", "f0_hz"]]]
    edge = DATA / "outlines" / "embayment_edge.csv"
    for (name, added), line in product((("giving only their f0", peaks), ("without them", [])), (None, edge)):
        settings = hvmap.BuildSettings(stations=(GUO, *added), edge=line, crs="EPSG:32616")
        name += ", with the edge" * bool(line)
        xy = hvmap.read_stations(sites).to_crs(32616).get_coordinates().to_numpy()
        mean, std = fit(settings).mapper.model.predict(xy).thickness_m
        error_m = mean - sites["thickness_m"].to_numpy()
        report(
            f"Thickness at Goetz's sites, {name}",
            np.sqrt(np.mean(error_m**2)),
            "m",
            at_most=100 if added else None,
        )
        report("  largest error, in its own standard deviations", np.abs(error_m / std).max(), "")


if not REFERENCE.is_dir():
    print(f"Only one real survey is scored, as {REFERENCE} is absent.")
for part in (all_surveys, reported_errors, guos_table, goetz_sites):
    if part.__name__ in sys.argv or len(sys.argv) == 1:
        part()
