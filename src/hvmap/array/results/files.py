"""The tables and the NetCDF file of `hvmap array`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hvmap._version import __version__
from hvmap.array.science.dispersion import Status
from hvmap.array.science.geometry import ArrayGeometry
from hvmap.array.science.spac import Trust
from hvmap.publish.csv_files import write_csv
from hvmap.runtime.netcdf_paths import netcdf_path

INTERVALS_PER_BLOCK = 200
RAYLEIGH_COLUMNS = ["frequency_hz", "velocity_m_s", "velocity_std_m_s", "wavelength_m"]
_DESCRIPTIONS = {
    "band_hz": ("centre of the band", "Hz"),
    "frequency_hz": ("mean frequency of the energy in the band", "Hz"),
    "back_azimuth_deg": ("direction the wave comes from, clockwise from north", "degree"),
    "back_azimuth_std_deg": ("uncertainty of the back azimuth", "degree"),
    "velocity_m_s": ("horizontal phase velocity", "m s-1"),
    "velocity_std_m_s": ("uncertainty of the phase velocity", "m s-1"),
    "coherence": ("mean correlation of the aligned elements", "1"),
    "short_windows": ("number of short windows whose beams agree; 0 for a lasting wave", "1"),
    "lon": ("longitude", "degrees_east"),
    "lat": ("latitude", "degrees_north"),
    "east_m": ("distance east of the array's centre", "m"),
    "north_m": ("distance north of the array's centre", "m"),
    "frequency": ("frequency of the spectral ratios", "Hz"),
    "h_ratio": ("horizontal amplitude over that of the reference", "1"),
    "v_ratio": ("vertical amplitude over that of the reference", "1"),
    "hv": ("horizontal over vertical amplitude", "1"),
    "k_east": ("eastward wavenumber", "rad m-1"),
    "k_north": ("northward wavenumber", "rad m-1"),
    "array_response": ("beam power for a wave of zero wavenumber", "1"),
}


@dataclass(frozen=True)
class ArrayResult:
    elements: xr.Dataset
    layout: ArrayGeometry | None
    waves: xr.Dataset | None
    dispersion: xr.Dataset | None
    rayleigh: xr.Dataset | None
    clearest_band: int | None
    beam: xr.Dataset | None
    """One interval's vertical waves in the clearest band, and the `power` of its beam."""
    ratios: xr.Dataset | None
    intervals: list[tuple[float, float]]


def array_response(layout: ArrayGeometry) -> xr.DataArray:
    axis = np.linspace(-1.15, 1.15, 301) * layout.limits.first_alias
    power = layout.response(*np.meshgrid(axis, axis)).astype(np.float32)
    return xr.DataArray(power, {"k_north": axis, "k_east": axis}, name="array_response")


def trusted_points(rayleigh: xr.Dataset | None) -> pd.DataFrame:
    if rayleigh is None:
        return pd.DataFrame(columns=RAYLEIGH_COLUMNS)
    points = _tidy(rayleigh.drop_dims("distance_m"), ["frequency_hz"])
    return points.loc[points.trust == Trust.TRUSTED, RAYLEIGH_COLUMNS]


def write_array_files(result: ArrayResult, folder: Path) -> None:
    elements = result.elements.to_dataframe().reset_index()
    write_csv(elements.round({"east_m": 2, "north_m": 2}), folder / "elements.csv")
    parts: list[xr.Dataset] = [result.elements]
    if result.waves and result.dispersion and result.layout:
        _write_waves(result.waves, folder / "waves.csv")
        resolved = _tidy(result.dispersion, ["technique", "component", "band_hz"]).query("intervals > 0")
        resolved["short_windows"] = resolved.pop("short_windows").round().astype(int)
        write_csv(resolved, folder / "dispersion.csv")
        write_csv(trusted_points(result.rayleigh).assign(**_centre(result.elements)), folder / "rayleigh.csv")
        parts += [result.waves, array_response(result.layout).to_dataset()]
    if result.ratios:
        table = _tidy(result.ratios, ["station", "frequency"]).rename(columns={"frequency": "frequency_hz"})
        write_csv(table.query("windows > 0"), folder / "ratios.csv")
        parts.append(result.ratios)
    _write_netcdf(parts, folder / "array.nc")


def _centre(elements: xr.Dataset) -> dict[str, float]:
    """The array's lon and lat, if they are known: they tell the inversion whose curve it is."""
    placed = elements.dropna("station", subset=["east_m", "lon", "lat"])
    if not placed.sizes["station"]:
        return {}
    lon = np.angle(np.exp(1j * np.radians(placed.lon.values)).mean(), deg=True)
    return {"lon": round(float(lon), 6), "lat": round(float(placed.lat.mean()), 6)}


def _tidy(dataset: xr.Dataset, order: list[str]) -> pd.DataFrame:
    frame = dataset.to_dataframe(order).reset_index()
    for name in frame.select_dtypes("floating"):
        frame[name] = np.char.mod("%.5g", frame[name].to_numpy()).astype(float)
    return frame


def _write_waves(waves: xr.Dataset, path: Path) -> None:
    """In blocks, because a year of intervals is over a million rows."""
    for first in range(0, waves.sizes["time"], INTERVALS_PER_BLOCK):
        block = waves.isel(time=slice(first, first + INTERVALS_PER_BLOCK))
        frame = _tidy(block, ["time", "band_hz", "technique", "component"]).dropna(subset="status")
        frame["status"] = frame["status"].map({status.value: status.label for status in Status})
        frame["short_windows"] = frame.pop("short_windows").astype(int)
        frame.insert(1, "end_utc", frame.pop("end_time"))
        write_csv(frame.rename(columns={"time": "start_utc"}), path, append=True)


def _write_netcdf(parts: list[xr.Dataset], path: Path) -> None:
    dataset = xr.merge(parts, join="exact", compat="equals", combine_attrs="no_conflicts")
    dataset.attrs |= {"Conventions": "CF-1.10", "title": "Array analysis", "source": f"hvmap {__version__}"}
    for name, (long_name, units) in _DESCRIPTIONS.items():
        if name in dataset.variables:
            dataset[name].attrs = {"long_name": long_name, "units": units}
    encoding: dict[Any, dict] = {name: {"zlib": True} for name in dataset if dataset[name].ndim > 1}
    encoding |= {name: {"_FillValue": None} for name in dataset.coords if dataset[name].dtype.kind == "f"}
    if "status" in dataset:
        meanings = " ".join(status.name.lower() for status in Status)
        dataset["status"].attrs = {"flag_values": np.array(list(Status), np.int8), "flag_meanings": meanings}
        encoding["status"] |= {"dtype": "int8", "_FillValue": -1}
    dataset.to_netcdf(netcdf_path(path), engine="netcdf4", encoding=encoding)
