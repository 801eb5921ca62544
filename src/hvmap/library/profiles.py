"""`invert_curve`: the velocity profiles under one site, in memory."""

from dataclasses import replace
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from hvmap.errors import HvmapError
from hvmap.inversion.data_terms import DepthTerm, DispersionTerm, LogTerm
from hvmap.inversion.estimates import estimates
from hvmap.inversion.site import SiteData, invert
from hvmap.library.terms import from_arguments, in_pythons_terms, unprinted
from hvmap.recordings.curves import LEAST_FREQUENCIES
from hvmap.recordings.record import FinishedCurve
from hvmap.runtime.workers import one_blas_thread, usable_cores
from hvmap.settings.invert import Horizontals, InvertSettings
from hvmap.spectra.analysis import analyse_curve
from hvmap.spectra.recipe import Recipe
from hvmap.survey.dispersion import read_dispersion
from hvmap.survey.profiles import read_profile
from hvmap.workflows.model.measured import read_measured_curve

if TYPE_CHECKING:
    import pandas as pd


@unprinted()
@in_pythons_terms()
def invert_curve(
    curve: "xr.Dataset | pd.DataFrame | str | PathLike[str]",
    *,
    dispersion: "pd.DataFrame | str | PathLike[str] | None" = None,
    thickness: float | None = None,
    thickness_std: float | None = None,
    vs_profile: "pd.DataFrame | str | PathLike[str] | None" = None,
    band: tuple[float, float] | None = None,
    horizontals: Horizontals | None = None,
    seed: int = 0,
) -> xr.Dataset:
    """Find the velocity profiles that explain one site's H/V curve, as ``hvmap invert`` does.

    H/V alone cannot tell depth from velocity. One of `dispersion`, `thickness` and `vs_profile` must set the
    scale, or the result holds only travel times and ratios of velocities. A call takes up to a minute.

    Parameters
    ----------
    curve : xarray.Dataset, DataFrame or path
        What `hv_curve` returns, a table of ``frequency`` (Hz) and ``hv``, or another program's curve.
    dispersion : DataFrame or path, optional
        The fundamental Rayleigh mode: ``frequency_hz``, ``velocity_m_s`` and, if known, ``velocity_std_m_s``.
    thickness : float, optional
        The drilled depth to the bedrock, in m.
    thickness_std : float, optional
        Its standard deviation in m; by default 5 % of it.
    vs_profile : DataFrame or path, optional
        A velocity log, or layers with ``thickness`` (m) and ``vs`` (m/s). It need not reach the bedrock.
    band : (float, float), optional
        The part of the curve to fit, in Hz; by default from f0 / 3 to 20 Hz, or to 4 f0 if that is higher.
    horizontals : {"mean", "sum"}, optional
        How the curve combines north and east; the sum is root 2 times the mean. By default it is what
        `hv_curve` recorded, or else the mean.
    seed : int
        Of the random search. The same seed gives the same result.

    Returns
    -------
    xarray.Dataset
        ``vs``, ``vs_low`` and ``vs_high`` (m/s; the median and 95 % interval) along ``depth`` (m), and the
        equally likely profiles along ``member`` and ``layer``: ``layer_thickness`` (m, 0 for the last),
        ``layer_vs``, ``layer_vp`` (m/s) and ``layer_density`` (kg/m3). Without a scale there are instead
        ``vs_ratio``, which is Vs over the sediment's average, along ``traveltime`` (s), with
        ``layer_vs_ratio`` and ``layer_traveltime``.

        ``hv`` is the fitted part of the curve, as an amplitude ratio with the mean of the horizontals, and
        ``hv_fit`` the ensemble's; likewise ``dispersion`` and ``dispersion_fit`` (m/s). ``hv_layers`` is the
        fit without its free level and without noise.

        ``attrs`` holds the columns of stations.csv, such as ``vs30_m_s``, ``vs30_low_m_s``, ``vs30_high_m_s``
        and ``thickness_m``, which are NaN without a scale, ``poor_fit`` (1 or 0), ``r_hat`` and ``note``.

    Raises
    ------
    HvmapError
        If an argument is wrong, or the curve has no peak and nothing sets the scale.

    Examples
    --------
    A synthetic peak at 2 Hz, where the bedrock was drilled at 30 m:

    >>> import numpy as np, pandas as pd, hvmap
    >>> f = np.geomspace(1, 4, 50)
    >>> curve = pd.DataFrame({"frequency": f, "hv": 1 + 4 * np.exp(-(np.log(f / 2) / 0.25) ** 2)})
    >>> site = hvmap.invert_curve(curve, thickness=30)
    >>> site.attrs["scale"], site.attrs["vs30_low_m_s"] < 4 * 30 * 2 / 1.1 < site.attrs["vs30_high_m_s"]
    ('borehole', True)
    """
    attrs = curve.attrs if isinstance(curve, xr.Dataset) else {}
    settings = from_arguments(
        InvertSettings, band=band, horizontals=horizontals or attrs.get("horizontals", "mean"), seed=seed
    )
    finished = _finished(curve)
    found = analyse_curve(finished, Recipe()).findings
    f0_hz = attrs.get("f0_hz", found.f0.frequency_hz if found.f0 else np.nan)
    hum_hz = np.ravel(attrs.get("lines_hz", found.lines_hz)).tolist()
    site = replace(
        SiteData.of(finished, settings.horizontals == "sum", f0_hz, settings.band, hum_hz),
        dispersion=None if dispersion is None else _dispersion(dispersion),
        borehole=_borehole(thickness, thickness_std),
        log=None if vs_profile is None else _log(vs_profile),
    )
    if not (site.peak_hz or site.scales):
        raise HvmapError(
            "`curve` has no peak, so alone it says nothing of the ground. Give `dispersion`, `thickness` or "
            "`vs_profile`."
        )
    with one_blas_thread():
        return estimates(site, invert(site, settings.seed, usable_cores()))


def _finished(curve: Any) -> FinishedCurve:
    if not isinstance(curve, xr.Dataset):
        return read_measured_curve(Path(curve) if isinstance(curve, str | PathLike) else curve, "`curve`")
    if "hv" not in curve or curve["hv"].dims != ("frequency",):
        raise HvmapError("`curve` needs the variable 'hv' along 'frequency', as hv_curve returns it.")
    curve = curve.sortby("frequency")
    curve = curve.isel(
        frequency=((curve["hv"] > 0) & np.isfinite(curve["hv"]) & (curve["frequency"] > 0)).values
    )
    if curve.sizes["frequency"] < LEAST_FREQUENCIES:
        raise HvmapError(f"`curve` needs a positive 'hv' at {LEAST_FREQUENCIES} frequencies or more.")
    return FinishedCurve(
        "hvmap",
        curve["frequency"].values,
        curve["hv"].values,
        curve["hv_ln_std"].fillna(0).values if "hv_ln_std" in curve else None,
        window_count=curve.attrs.get("windows"),
        ratio=curve.attrs.get("ratio", "amplitude"),
    )


def _dispersion(source: Any) -> DispersionTerm:
    curve, *others = read_dispersion(source, "`dispersion`")
    if others:
        raise HvmapError(f"`dispersion` holds the curves of {len(others) + 1} places. Give the rows of one.")
    return DispersionTerm.of(curve.frequency_hz, curve.velocity_m_s, curve.std_m_s)


def _log(source: Any) -> LogTerm:
    table = read_profile(source, "`vs_profile`")
    return LogTerm.of(table.thickness_m, table.vs_m_s)


def _borehole(thickness: Any, std: Any) -> DepthTerm | None:
    for name, value in (("thickness", thickness), ("thickness_std", std)):
        if value is not None and not (isinstance(value, Real) and 0 < float(value) < 20_000):
            raise HvmapError(f"`{name}` must be a positive number of metres, not {value!r}.")
    if thickness is None and std is not None:
        raise HvmapError("`thickness_std` is the error of `thickness`. Give that too.")
    return None if thickness is None else DepthTerm.of(float(thickness), float(std or np.nan))
