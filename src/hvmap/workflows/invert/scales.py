"""Which station each dispersion curve, borehole and velocity log belongs to."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
from numpy.typing import ArrayLike

from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.inversion.data_terms import DepthTerm, DispersionTerm, LogTerm
from hvmap.settings.invert import InvertSettings
from hvmap.survey.dispersion import DispersionTable, read_dispersion
from hvmap.survey.profiles import read_profile
from hvmap.type_aliases import Floats
from hvmap.workflows.invert.curves import CurveStation

# How near a station must be to share an array's ground, or a borehole's depth. A shared name allows for
# a position that is less exact.
_ARRAY_REACH_M, _BOREHOLE_REACH_M, _NAMESAKE_REACH_M = 200.0, 50.0, 200.0
# An array's point holds the frequencies this far to each side, in ln f.
_HUM_LN_REACH = 0.06
_EARTH = pyproj.Geod(ellps="WGS84")
_BOREHOLE_COLUMNS = ["station", "lon", "lat", "thickness_m", "thickness_std_m", "thickness_min_m", "f0_hz"]


def distances_m(place: ArrayLike, lonlat: ArrayLike) -> Floats:
    """From one longitude and latitude to rows of them. Infinite where a position is unknown."""
    lon, lat = np.array(place, float)
    lons, lats = np.array(lonlat, float).reshape(-1, 2).T
    distance_m = _EARTH.inv(np.full_like(lons, lon), np.full_like(lats, lat), lons, lats)[2]
    return np.nan_to_num(distance_m, nan=np.inf)


def attach_scales(
    stations: Sequence[CurveStation], boreholes: pd.DataFrame | None, settings: InvertSettings
) -> pd.DataFrame:
    """Give each measurement to its station. Returns the boreholes that belong to none."""
    _attach_dispersion(stations, settings.dispersion)
    for path in settings.vs_profile:
        table = read_profile(path)
        for station in _owners(stations, path, len(settings.vs_profile), "Name the file after its station"):
            give(station, log=LogTerm.of(table.thickness_m, table.vs_m_s))
            station.columns_read.append(table.columns_read)
    others = pd.DataFrame(columns=_BOREHOLE_COLUMNS, dtype=float)
    if boreholes is not None and settings.boreholes:
        others = pd.DataFrame(_attach_boreholes(stations, boreholes, settings.boreholes)[_BOREHOLE_COLUMNS])
    for station in stations:
        if station.row["thickness_m"] > 0:
            give(station, borehole=DepthTerm.of(station.row["thickness_m"], station.row["thickness_std_m"]))
    return others


def all_boreholes(stations: Sequence[CurveStation], others: pd.DataFrame) -> pd.DataFrame:
    """Those of the stations, each with its station's f0, and then the others."""
    own = [{**one.row, "f0_hz": one.f0_hz} for one in stations if one.row["thickness_m"] > 0]
    return pd.DataFrame([*own, *others.to_dict("records")], columns=_BOREHOLE_COLUMNS)


def give(station: CurveStation, **terms: Any) -> None:
    """Add data terms to a station's site."""
    assert station.site
    station.site = replace(station.site, **terms)


def positions(stations: Sequence[CurveStation]) -> Floats:
    """Rows of longitude and latitude."""
    return np.array([(station.row["lon"], station.row["lat"]) for station in stations], float).reshape(-1, 2)


def _named(stations: Sequence[CurveStation], name: str) -> list[CurveStation]:
    return [station for station in stations if station.name.casefold() == name.casefold()]


def _owner_at(
    stations: Sequence[CurveStation], name: str, lon: float, lat: float, reach_m: float
) -> CurveStation | None:
    """Its namesake, unless that is known to stand elsewhere; or else the nearest station within reach."""
    namesakes = _named(stations, name)
    for station, distance_m in zip(namesakes, distances_m((lon, lat), positions(namesakes)), strict=True):
        if distance_m <= _NAMESAKE_REACH_M or np.isinf(distance_m):
            return station
    distances = distances_m((lon, lat), positions(stations))
    return stations[int(distances.argmin())] if distances.min() <= reach_m else None


def _owners(stations: Sequence[CurveStation], path: Path, files: int, remedy: str) -> Sequence[CurveStation]:
    """Of a file that does not say where it was measured: its namesake, or else all of a single site."""
    if named := _named(stations, path.stem) or _named(stations, path.absolute().parent.name):
        return named
    if len(stations) == 1:
        return stations
    placed = positions([station for station in stations if np.isfinite(station.row["lon"])])
    if files > 1 or (len(placed) and distances_m(placed[0], placed).max() > 2 * _ARRAY_REACH_M):
        names = name_some(station.name for station in stations)
        raise HvmapError(f"{path} does not say at which station it was measured. {remedy}: {names}.")
    warn(f"{path.name} names no station, so it is used for all {len(stations):,}. {remedy} to change that.")
    return stations


def _attach_dispersion(stations: Sequence[CurveStation], paths: Sequence[Path]) -> None:
    """Several curves at one station, as from a small array and a large one, are joined."""
    gathered: dict[CurveStation, list[DispersionTable]] = {}
    for path in paths:
        for curve in read_dispersion(path):
            for station in _dispersion_owners(stations, curve, path, len(paths)):
                gathered.setdefault(station, []).append(curve)
                station.columns_read.append(curve.columns_read)
    for station, curves in gathered.items():
        columns = np.hstack([(curve.frequency_hz, curve.velocity_m_s, curve.std_m_s) for curve in curves])
        hum_hz = station.site.hum_hz if station.site else ()
        is_clear = (np.abs(np.log(columns[0][:, None] / hum_hz)) > _HUM_LN_REACH).all(axis=1)
        if not is_clear.all():
            lost = count_of((~is_clear).sum(), "point")
            warn(f"{station.name}: {lost} of the dispersion curve left out, for lying on machine hum.")
        if is_clear.any():
            give(station, dispersion=DispersionTerm.of(*columns[:, is_clear]))


def _dispersion_owners(
    stations: Sequence[CurveStation], curve: DispersionTable, path: Path, files: int
) -> Sequence[CurveStation]:
    if owner := _owner_at(stations, curve.station, *(curve.position or (np.nan, np.nan)), _ARRAY_REACH_M):
        return [owner]
    is_placed = curve.position and np.isfinite(positions(stations)).any()
    if not (is_placed or curve.station):
        return _owners(stations, path, files, "Give it a `station` column, or name it after its station")
    place = f"within {_ARRAY_REACH_M:g} m of its position" if is_placed else f"named {curve.station!r}"
    warn(f"{path.name}: a dispersion curve is not used, for no station with an H/V curve is {place}.")
    return []


def _attach_boreholes(stations: Sequence[CurveStation], table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Put drilled depths in the stations' rows. A station takes its namesake, or else the nearest."""
    table = table.reset_index(drop=True)
    is_sound, is_drilled = table["problem"] == "", table["thickness_m"] > 0
    claims: dict[CurveStation, list[Any]] = {}
    for row in table[is_sound & is_drilled].itertuples():
        owner = _owner_at(stations, row.station, row.lon, row.lat, _BOREHOLE_REACH_M)
        if len(table) == len(stations) == 1 and np.isnan(row.lon + stations[0].row["lon"]):
            owner = stations[0]
        if owner:
            claims.setdefault(owner, []).append(row)
    for station, rivals in claims.items():
        rivals = [row for row in rivals if _named([station], row.station)] or rivals
        row = rivals[distances_m(positions([station])[0], [(row.lon, row.lat) for row in rivals]).argmin()]
        station.row |= {"thickness_m": row.thickness_m, "thickness_std_m": row.thickness_std_m}
        table = table.drop(row.Index)
    is_placed = table["lon"].notna() & (is_drilled | (table["thickness_min_m"] > 0))
    is_useful = (is_sound & (is_placed | (is_drilled & (table["f0_hz"] > 0))))[table.index]
    if len(unused := table[~is_useful]):
        names = name_some(row.station or row.origin for row in unused.itertuples())
        warn(
            f"{path.name}: {count_of(len(unused), 'borehole')} not used: {names}. Each needs a depth, and a "
            "position, a station's name or an f0 of its own."
        )
    return table[is_useful]
