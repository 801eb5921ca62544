"""A site's NetCDF file: spectra by time as they are made, and then what describes the whole record."""

from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from hvmap._version import __version__
from hvmap.monitor.science.noise import PSD_COMPONENTS, psd_unit
from hvmap.monitor.science.quality import State
from hvmap.monitor.science.segment import AVERAGES, COARSE
from hvmap.monitor.science.study import Study
from hvmap.recordings.record import COMPONENTS
from hvmap.runtime.netcdf_paths import netcdf_path
from hvmap.type_aliases import Floats, Integers

_BY_TIME = {
    "hv_power_ratio": ("average", "frequency"),
    "psd": ("component", "coarse_frequency"),
    "vibration_angle": ("coarse_frequency",),
    "correlation": ("element", "channel"),
    "state": ("element", "channel"),
}
_SERIES = ("f0_hz", "f0_width_hz", "f1_hz", "f1_width_hz", "df1_hz", "df1_psd_db", "df2_hz", "df2_psd_db")
_PSD = "psd unit"
_DESCRIPTIONS = {
    "frequency": ("frequency", "Hz"),
    "coarse_frequency": ("frequency of the smoothed quantities", "Hz"),
    "level": ("power spectral density", _PSD),
    "azimuth": ("azimuth of the radial direction", "degree"),
    "hv_power_ratio": ("H/V of power spectra: the square of the amplitude ratio", "1"),
    "psd": ("power spectral density", _PSD),
    "vibration_angle": ("atan(NS/EW) of amplitudes: 0 is east-west motion", "degree"),
    "correlation": ("correlation of a channel with the rest of the array", "1"),
    "mean_hv_power_ratio": ("geometric mean of the segments' H/V power ratios", "1"),
    "hv_ln_std": ("standard deviation between segments of ln H/V power ratio", "1"),
    "mean_psd": ("mean of the segments' power spectral densities, in decibels", _PSD),
    "psd_probability": ("share of segments in each 1 dB bin", "1"),
    "nlnm": ("new low noise model (Peterson 1993)", _PSD),
    "nhnm": ("new high noise model (Peterson 1993)", _PSD),
    "peak_frequency": ("frequency at which the motion is studied", "Hz"),
    "radial_transverse_by_azimuth": ("ratio of radial to transverse rms motion", "1"),
    "motion_azimuth_deg": ("azimuth of the largest radial/transverse ratio", "degree"),
    "motion_radial_transverse": ("largest radial/transverse ratio", "1"),
    "motion_flattening": ("(a - b) / a of the vertical-radial motion", "1"),
    "motion_back_azimuth_deg": ("back azimuth, if the waves are retrograde Rayleigh waves", "degree"),
    "vector_azimuth_deg": ("azimuth of the mean vibration vector, folded into 0-90", "degree"),
    "vector_plunge_deg": ("plunge of the mean vibration vector", "degree"),
    "vector_amplitude": ("vector-mean H/V amplitude; not earthquake amplification", "1"),
    "vector_spread": ("spread of the vibration vectors", "1"),
    **{f"{peak}_hz": (f"mean of the Gaussian fitted to {peak}", "Hz") for peak in ("f0", "f1")},
    **{f"{peak}_width_hz": (f"sigma of the Gaussian fitted to {peak}", "Hz") for peak in ("f0", "f1")},
    **{f"{peak}_hz": ("frequency of a vertical double-frequency peak", "Hz") for peak in ("df1", "df2")},
    **{f"{peak}_psd_db": ("level of a vertical double-frequency peak", _PSD) for peak in ("df1", "df2")},
}
_CHUNK_SEGMENTS = 32


def create_spectra_file(
    path: Path, name: str, elements: list[str], start_s: Integers, frequency_hz: Floats
) -> netCDF4.Dataset:
    """An open file whose variables by time are still empty."""
    path.parent.mkdir(exist_ok=True)
    axes = {
        "time": ("time", start_s.astype("datetime64[s]"), {"long_name": "start of the segment, UTC"}),
        "frequency": frequency_hz,
        "coarse_frequency": frequency_hz[COARSE],
        "average": list(AVERAGES),
        "component": list(PSD_COMPONENTS),
        "element": elements,
        "channel": list(COMPONENTS),
    }
    about = {"Conventions": "CF-1.10", "title": f"Ambient noise at {name}", "source": f"hvmap {__version__}"}
    encoding: dict[Any, Any] = {"time": {"units": "seconds since 1970-01-01"}}
    encoding |= {axis: {"_FillValue": None} for axis in ("frequency", "coarse_frequency")}
    xr.Dataset(coords=axes, attrs=about).to_netcdf(netcdf_path(path), engine="netcdf4", encoding=encoding)
    file = netCDF4.Dataset(netcdf_path(path), "a")
    for variable, others in _BY_TIME.items():
        chunks = [min(len(start_s), _CHUNK_SEGMENTS), *(len(file.dimensions[axis]) for axis in others)]
        kind, fill = ("u1", None) if variable == "state" else ("f4", np.nan)
        created = file.createVariable(
            variable, kind, ("time", *others), "zlib", complevel=1, chunksizes=chunks, fill_value=fill
        )
        # Whole chunks are written once; the library would hold on to many megabytes of them.
        created.set_var_chunk_cache(1 << 20)
    file["state"].flag_values = np.array(list(State), "u1")
    file["state"].flag_meanings = " ".join(state.name.lower() for state in State)
    return file


def complete_spectra_file(path: Path, study: Study, psd_octaves: float) -> None:
    """Add the peaks by time, the means of the whole record, and every variable's name and unit."""
    series = {name: ("time", study.segments[name].to_numpy()) for name in _SERIES if name in study.segments}
    rest = study.means.assign(series).drop_vars(["frequency", "coarse_frequency", "average", "component"])
    rest = rest if rest.sizes["peak"] else rest.drop_dims("peak")
    rest.attrs = {"segment_s": study.segment_s, "psd_smoothing_octaves": psd_octaves}
    rest.attrs |= dict(zip(("lon", "lat"), study.position or (), strict=False))
    encoding = {axis: {"_FillValue": None} for axis in ("level", "azimuth")}
    rest.to_netcdf(netcdf_path(path), "a", engine="netcdf4", encoding=encoding)
    unit = psd_unit(study.reference.calibrated).replace("²", "^2")
    with netCDF4.Dataset(netcdf_path(path), "a") as file:
        for name, (long_name, units) in _DESCRIPTIONS.items():
            if name in file.variables:
                file[name].setncatts({"long_name": long_name, "units": unit if units == _PSD else units})
