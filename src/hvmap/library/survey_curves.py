"""`open_curves`: the H/V curves of a whole survey, on one axis of frequency."""

from os import PathLike

import numpy as np
import xarray as xr

from hvmap.errors import HvmapError, blaming_undecoded_names
from hvmap.library.terms import folder_path
from hvmap.runtime.summary import find_summary
from hvmap.schema import CURVE
from hvmap.survey.stations import read_stations
from hvmap.type_aliases import Floats
from hvmap.workflows.maps.curves import read_hv_file

_COLUMNS = ("lon", "lat", "f0_hz", "f0_std_hz", "a0", "f1_hz", "doubtful", "no_peak")


def open_curves(folder: str | PathLike[str]) -> xr.Dataset:
    """Open the H/V curves of a folder that `hvmap process` wrote, or a build made from one.

    Parameters
    ----------
    folder : path

    Returns
    -------
    xarray.Dataset
        ``hv`` and ``hv_ln_std``, as from `hv_curve`, by ``station`` and ``frequency`` (Hz). A curve on other
        frequencies than the rest is interpolated, and NaN beyond its ends. Along ``station`` lie also
        ``lon``, ``lat``, ``f0_hz``, ``f0_std_hz``, ``a0``, ``f1_hz``, ``doubtful``, ``no_peak`` and
        ``ratio``, as in stations.csv. Stations without a curve are left out.

    Raises
    ------
    HvmapError
        If the folder holds no such result, or a curve is missing or damaged.

    Examples
    --------
    >>> import hvmap
    >>> hvmap.open_curves("peaks")["hv"].sel(station="V18").plot(xscale="log")  # doctest: +SKIP
    """
    path = folder_path(folder)
    with blaming_undecoded_names():
        files = (find_summary(path) or {}).get("files", [])
        if "stations.csv" not in files or not any(name.endswith(".hv") for name in files):
            raise HvmapError(f"{folder} holds no H/V curves. Name the folder that `hvmap process` wrote.")
        rows = read_stations(path / "stations.csv", require=())
        rows = rows[rows[CURVE].str.endswith(".hv")]
        try:
            curves = [read_hv_file(path / name) for name in rows[CURVE]]
        except OSError as error:
            raise HvmapError(f"{error.filename}: {error.strerror}. Run `hvmap process` again.") from None
    frequency_hz = _common([curve.frequency_hz for curve in curves])
    hv, ln_std = np.full((2, len(curves), len(frequency_hz)), np.nan)
    for row, curve in enumerate(curves):
        inside = (frequency_hz >= curve.frequency_hz[0]) & (frequency_hz <= curve.frequency_hz[-1])
        axes = np.log(frequency_hz[inside]), np.log(curve.frequency_hz)
        hv[row, inside] = np.exp(np.interp(*axes, np.log(curve.mean)))
        if curve.ln_std is not None and curve.ln_std.any():
            ln_std[row, inside] = np.interp(*axes, curve.ln_std)
    by = ("station", "frequency")
    return xr.Dataset(
        {
            "hv": (by, hv, {"long_name": "H/V ratio", "units": "1"}),
            "hv_ln_std": (
                by,
                ln_std,
                {"long_name": "standard deviation of ln H/V between windows", "units": "1"},
            ),
        },
        {
            "station": rows["station"].to_numpy(str),
            "frequency": ("frequency", frequency_hz, {"long_name": "frequency", "units": "Hz"}),
            **{name: ("station", rows[name].to_numpy()) for name in _COLUMNS},
            "ratio": ("station", [curve.ratio for curve in curves]),
        },
    )


def _common(grids_hz: list[Floats]) -> Floats:
    """The curves' own frequencies if they mostly share them, or else as many as the finest curve has."""
    union_hz, most = np.unique(np.concatenate(grids_hz)), max(map(len, grids_hz))
    return union_hz if len(union_hz) <= 2 * most else np.geomspace(union_hz[0], union_hz[-1], most)
