"""A station's two CSV files: the band of its profiles, and their layers."""

import numpy as np
import xarray as xr

from hvmap.publish.csv_files import csv_text
from hvmap.rounding import significant

_UNIT_ENDINGS = {"m": "_m", "m/s": "_m_s", "kg/m3": "_kg_m3", "s": "_s", "1": ""}


def _columns(found: xr.Dataset, names: list[str]) -> dict[str, list[float]]:
    return {
        name.removeprefix("layer_") + _UNIT_ENDINGS[found[name].units]: [
            significant(value, 4) for value in found[name].values.ravel()
        ]
        for name in names
    }


def band_text(found: xr.Dataset) -> str:
    """CSV text of the profiles' Vs and its interval, by depth or, without a scale, by travel time."""
    level, name = ("depth", "vs") if "vs" in found else ("traveltime", "vs_ratio")
    return csv_text(_columns(found, [level, name, f"{name}_low", f"{name}_high"]))


def ensemble_text(found: xr.Dataset) -> str:
    """CSV text with a row for each layer of each sampled profile."""
    members = np.repeat(np.arange(found.sizes["member"]) + 1, found.sizes["layer"])
    layers = [str(name) for name in found if str(name).startswith("layer_")]
    return csv_text({"member": members, **_columns(found, layers)})
