"""The H/V curves that station tables point to in a `curve` column, as `hvmap process` writes them."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.recordings.record import FinishedCurve
from hvmap.runtime.summary import find_summary
from hvmap.schema import CURVE, user_column

FOLDER = "curves"
# Enough for a small plot, and few enough to hold a national survey's curves in memory.
MOST_FREQUENCIES = 160


def adopt_curves(
    stations: pd.DataFrame, folders: list[Path], stored: dict[int, Any], staging: Path
) -> dict[int, xr.Dataset]:
    """Copy each row's curve into the output, point its row there, and return the curves by row.

    `folders` holds, for each row, the folder of its table, where relative paths start. `stored` holds
    the recipes that an opened model kept, by row.
    """
    if CURVE not in stations:
        return {}
    curves, unread, taken = {}, [], set()
    recipes = {folder: _recipe(folder) for folder in set(folders)}
    # `process` counts rejected windows only where it made the curve itself.
    is_recorded = [
        bool(count) for count in stations.get(user_column("windows_rejected"), [""] * len(stations))
    ]
    for row, name in enumerate(stations[CURVE]):
        if not name.lower().endswith(".hv"):
            continue
        path = folders[row] / name
        recipe = recipes[folders[row]] if is_recorded[row] else None
        try:
            curves[row] = _thinned(read_hv_file(path), stored.get(row, recipe))
        except (HvmapError, OSError):
            unread.append(path)
            continue
        copy = path.name if path.name.lower() not in taken else f"{path.stem}_row{row + 1}.hv"
        taken.add(copy.lower())
        (staging / FOLDER).mkdir(exist_ok=True)
        shutil.copyfile(path, staging / FOLDER / copy)
        stations.loc[row, CURVE] = f"{FOLDER}/{copy}"
    if unread:
        warn(
            f"{count_of(len(unread), 'curve')} could not be read and will not be shown: "
            f"{name_some(unread, 3)}."
        )
    return curves


def _recipe(folder: Path) -> dict[str, Any] | None:
    """How `hvmap process` made the curves, if it wrote the folder."""
    summary = find_summary(folder) or {}
    return summary["method"] if summary.get("command") == "process" else None


def read_hv_file(path: Path) -> FinishedCurve:
    from hvmap.recordings.curves import read_curve
    from hvmap.recordings.files import File, blaming

    status = path.stat()
    with blaming(path):
        return read_curve(File(path, status.st_size, status.st_mtime_ns))


def _thinned(curve: FinishedCurve, recipe: dict[str, Any] | None) -> xr.Dataset:
    frequency_hz = curve.frequency_hz
    if len(frequency_hz) > MOST_FREQUENCIES:
        frequency_hz = np.geomspace(frequency_hz[0], frequency_hz[-1], MOST_FREQUENCIES)
    ln_std = np.zeros(len(curve.mean)) if curve.ln_std is None else curve.ln_std
    variables = {
        name: ("frequency", np.interp(frequency_hz, curve.frequency_hz, values))
        for name, values in (("hv", curve.mean), ("ln_std", ln_std))
    }
    return xr.Dataset(variables, {"frequency": frequency_hz}, {"ratio": curve.ratio, "recipe": recipe})
