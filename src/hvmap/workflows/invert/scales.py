"""Which station each dispersion curve, borehole and velocity log belongs to."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyproj

from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.inversion.evidence import DepthEvidence, DispersionEvidence, LogEvidence
from hvmap.inversion.neighbours import UNKNOWN_DISTANCE_M, AverageVelocity
from hvmap.settings.invert import InvertSettings
from hvmap.survey.dispersion import DispersionTable, read_dispersion
from hvmap.survey.profiles import read_profile
from hvmap.type_aliases import Floats
from hvmap.workflows.invert.curves import CurveStation, Row

# How near a station must be to share an array's ground, or a borehole's depth.
_ARRAY_REACH_M, _BOREHOLE_REACH_M = 200.0, 50.0
# Further away, it is another basin.
_LENDER_REACH_M = 100_000.0
_EARTH = pyproj.Geod(ellps="WGS84")


class Lender(NamedTuple):
    """A place whose scale is measured."""

    lon: float
    lat: float
    velocity: AverageVelocity


def distances_m(lon: float, lat: float, others: Sequence[Sequence[Any]]) -> Floats:
    """To rows that begin with longitude and latitude; infinite where a position is unknown."""
    lons, lats = np.array([other[:2] for other in others], float).T
    distance_m = _EARTH.inv(np.full_like(lons, lon), np.full_like(lats, lat), lons, lats)[2]
    return np.nan_to_num(distance_m, nan=np.inf)


def borrow(stations: Sequence[CurveStation], lenders: Sequence[Lender]) -> None:
    """Give each station the scale of the lenders within reach."""
    unplaced = []
    for station in stations:
        distance_m = distances_m(station.row["lon"], station.row["lat"], lenders)
        if np.isinf(distance_m).all():
            unplaced.append(station.name)
        distance_m[np.isinf(distance_m)] = UNKNOWN_DISTANCE_M
        if len(near := np.flatnonzero(distance_m <= _LENDER_REACH_M)):
            known = [lenders[index].velocity for index in map(int, near)]
            _give(station, neighbours=AverageVelocity.borrowed(known, distance_m[near]))
    if unplaced:
        warn(
            f"{name_some(unplaced)}: the distance to an array or borehole is not known, so the scale is "
            f"borrowed as from {UNKNOWN_DISTANCE_M / 1000:g} km. Give the positions with --stations."
        )


def attach_scales(
    stations: Sequence[CurveStation], boreholes: pd.DataFrame | None, settings: InvertSettings
) -> list[Lender]:
    """Give each measurement to its station. Returns the boreholes that have an f0 but no curve."""
    for station in stations:
        if station.row["thickness_m"] > 0:
            _give(
                station, borehole=DepthEvidence.of(station.row["thickness_m"], station.row["thickness_std_m"])
            )
    _attach_dispersion(stations, settings.dispersion)
    for path in settings.vs_profile:
        table = read_profile(path)
        for station in _owners(stations, path, len(settings.vs_profile), "Name the file after its station"):
            _give(station, log=LogEvidence.of(table.thickness_m, table.vs_m_s))
    if boreholes is None or settings.boreholes is None:
        return []
    return _attach_boreholes(stations, boreholes, settings.boreholes)


def _give(station: CurveStation, **evidence: Any) -> None:
    assert station.site
    station.site = replace(station.site, **evidence)


def _positions(stations: Sequence[CurveStation]) -> list[tuple[float, float]]:
    return [(station.row["lon"], station.row["lat"]) for station in stations]


def _named(stations: Sequence[CurveStation], name: str) -> list[CurveStation]:
    return [station for station in stations if station.name.casefold() == name.casefold()]


def _nearest(stations: Sequence[CurveStation], lon: float, lat: float, reach_m: float) -> list[CurveStation]:
    distance_m = distances_m(lon, lat, _positions(stations))
    return [stations[int(distance_m.argmin())]] if distance_m.min() <= reach_m else []


def _owners(stations: Sequence[CurveStation], path: Path, files: int, remedy: str) -> Sequence[CurveStation]:
    """Of a file that does not say where it was measured: its namesake, or else all of a single site."""
    if named := _named(stations, path.stem) or _named(stations, path.absolute().parent.name):
        return named
    if len(stations) == 1:
        return stations
    placed = [position for position in _positions(stations) if np.isfinite(position[0])]
    if files > 1 or (placed and distances_m(*placed[0], placed).max() > 2 * _ARRAY_REACH_M):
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
    for station, curves in gathered.items():
        columns = np.hstack([(curve.frequency_hz, curve.velocity_m_s, curve.std_m_s) for curve in curves])
        _give(station, dispersion=DispersionEvidence.of(*columns))


def _dispersion_owners(
    stations: Sequence[CurveStation], curve: DispersionTable, path: Path, files: int
) -> Sequence[CurveStation]:
    if owners := _named(stations, curve.station):
        return owners
    is_placed = curve.position and np.isfinite(_positions(stations)).any()
    if curve.position and is_placed:
        owners = _nearest(stations, *curve.position, _ARRAY_REACH_M)
    elif not curve.station:
        return _owners(stations, path, files, "Give it a `station` column, or name it after its station")
    if not owners:
        place = f"within {_ARRAY_REACH_M:g} m of its position" if is_placed else f"named {curve.station!r}"
        warn(f"{path.name}: a dispersion curve is not used, for no station with an H/V curve is {place}.")
    return owners


def _attach_boreholes(stations: Sequence[CurveStation], table: pd.DataFrame, path: Path) -> list[Lender]:
    """Of several boreholes at one station, it takes its namesake, or else the nearest."""
    claims: dict[CurveStation, list[Row]] = {}
    rows = table.to_dict("records")
    for row in filter(_is_drilled, rows):
        lon, lat = row["lon"], row["lat"]
        owners = _named(stations, row["station"]) or _nearest(stations, lon, lat, _BOREHOLE_REACH_M)
        if len(rows) == len(stations) == 1 and np.isnan(lon + stations[0].row["lon"]):
            owners = list(stations)
        if owners:
            claims.setdefault(owners[0], []).append(row)
    for station, rivals in claims.items():
        rivals = [row for row in rivals if _named([station], row["station"])] or rivals
        places = [(row["lon"], row["lat"]) for row in rivals]
        row = rivals[distances_m(station.row["lon"], station.row["lat"], places).argmin()]
        _give(station, borehole=DepthEvidence.of(row["thickness_m"], row["thickness_std_m"]))
        rows = [other for other in rows if other is not row]
    lenders, unused = [], []
    for row in rows:
        if _is_drilled(row) and row["f0_hz"] > 0:
            velocity = AverageVelocity.of_borehole(row["thickness_m"], row["f0_hz"])
            lenders.append(Lender(row["lon"], row["lat"], velocity))
        else:
            unused.append(row["station"] or row["origin"])
    if unused:
        warn(
            f"{path.name}: {count_of(len(unused), 'borehole')} not used: {name_some(unused)}. Each needs a "
            f"depth, and a station's name, a station within {_BOREHOLE_REACH_M:g} m, or an f0 of its own. "
            "A station takes only one."
        )
    return lenders


def _is_drilled(row: Row) -> bool:
    return not row["problem"] and row["thickness_m"] > 0
