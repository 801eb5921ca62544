"""The surveys of the accuracy benchmark, and their five-fold hold-out through the public library.

Run as a script, it saves the predictions of the hvmap on the path. That is how a release is measured.
"""

import logging
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import rioxarray  # noqa: F401  It gives arrays their `rio`.
import xarray as xr
from scipy.spatial import KDTree

import hvmap

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from support import REFERENCE  # noqa: E402

CASES = ROOT / "tests" / "cases" / "maps"
REAL = ("Guo's Table B-1", "Canterbury", "Brussels", "California", "Medan")
FOLDS = 5
logging.getLogger("hvmap").addHandler(logging.NullHandler())


def _read(path: Path, **columns: str) -> pd.DataFrame:
    table = hvmap.read_stations(path, columns=columns)
    table = pd.DataFrame(table[["lon", "lat", "f0_hz", "thickness_m"]]).dropna(subset=["lon", "f0_hz"])
    return table.dropna(axis=1, how="all").reset_index(drop=True)


def _nearest_elevation(path: Path) -> xr.DataArray:
    """No DEM comes with the Brussels table, so each cell takes the elevation of the nearest borehole."""
    holes = pd.read_csv(path)
    xy = holes[["lon", "lat"]].to_numpy()
    x, y = (np.arange(axis.min() - 0.01, axis.max() + 0.01, 0.0002) for axis in xy.T)
    nearest = KDTree(xy).query(np.stack(np.meshgrid(x, y), axis=-1))[1]
    return xr.DataArray(holes["Z (DEM)"].to_numpy()[nearest], {"y": y, "x": x}).rio.write_crs(4326)


def surveys() -> Iterator[tuple[str, str, pd.DataFrame, dict]]:
    """The name, the keyword of `fit` that takes the table, the table, and further keywords."""
    yield REAL[0], "stations", _read(ROOT / "data" / "stations" / "guo2015_regional.csv"), {}
    if REFERENCE.is_dir():
        tables, holes = REFERENCE / "tables", REFERENCE / "brussels" / "boreholes.csv"
        yield REAL[1], "stations", _read(tables / "canterbury_sites.csv", thickness="Z1.0_median"), {}
        yield REAL[2], "boreholes", _read(holes, f0="f0_ip"), {}
        yield REAL[3], "stations", _read(tables / "california_hvsr.xlsx"), {}
        yield REAL[4], "stations", _read(tables / "medan.csv"), {}
        ground = {"dem": _nearest_elevation(holes)}
        yield "Brussels with elevation", "boreholes", _read(holes, f0="f0_ip"), ground
    for name in ("valley", "poor_thickness", "wrong_peaks", "calm_and_rough", "hills"):
        yield f"{name}.csv", "stations", _read(CASES / f"{name}.csv"), {}
    yield "hills.csv with its DEM", "stations", _read(CASES / "hills.csv"), {"dem": CASES / "hills_dem.tif"}


def held_out(
    keyword: str, table: pd.DataFrame, settings: dict, folds: pd.Series | None = None
) -> pd.DataFrame:
    """The layers at each row, from a full refit without its fold: by default, the row number modulo 5."""
    parts, folds = [], table.index % FOLDS if folds is None else folds
    for fold in np.unique(folds):
        out = folds == fold
        model = hvmap.fit(**{keyword: table[~out]}, **settings)
        parts.append(pd.DataFrame(model.predict(table.loc[out, ["lon", "lat"]]).drop(columns="geometry")))
    return pd.concat(parts).sort_index()


if __name__ == "__main__":
    pd.concat({name: held_out(*survey) for name, *survey in surveys()}).to_csv(sys.argv[1])
