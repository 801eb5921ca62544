"""Finds an array's elements, where they stand, and the reference station."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import Geod

from hvmap.array.science.geometry import LEAST_BREADTH, LEAST_ELEMENTS, breadth
from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.recordings.discover import find_sources
from hvmap.recordings.source import Source
from hvmap.runtime.limits import MAX_ARRAY_ELEMENTS
from hvmap.runtime.workers import Workers
from hvmap.settings.array import ArraySettings
from hvmap.survey.roles import Roles, read_roles
from hvmap.survey.stations import read_stations
from hvmap.survey.units import LENGTH
from hvmap.type_aliases import Floats

# Degrees with four decimals place an element only to within about 6 m.
COARSE_DECIMALS = 4
COARSE_ERROR_M = 15.0


@dataclass(frozen=True)
class Deployment:
    stations: list[Source]
    """All but the reference."""
    offsets_m: Floats
    """East and north for each station; NaN for one that takes no part in beams and gradients."""
    reference: Source | None
    passed_over: list[tuple[str, str]]
    columns_read: list[str]

    @property
    def sources(self) -> list[Source]:
        return [*self.stations, *([self.reference] if self.reference else [])]

    @property
    def placed(self) -> np.ndarray:
        return np.isfinite(self.offsets_m[:, 0] + self.offsets_m[:, 1])


def find_deployment(settings: ArraySettings, out: Path, workers: Workers) -> Deployment:
    table, local_m = _read_positions(settings)
    skip = [out, *([settings.stations] if settings.stations else [])]
    found = find_sources(
        settings.paths,
        table,
        continuous=True,
        skip=skip,
        rate_hz=settings.sampling_rate,
        channels=settings.channels,
        vertical_alone=True,
        mapper=workers.map,
    )
    for note in found.notes:
        warn(note)
    for source in found.sources:
        if source.problem:
            warn(f"{source.name} is left out. {source.problem}")
    if found.passed_over:
        listed = name_some((f"{Path(name).name} ({why})" for name, why in found.passed_over), 3)
        warn(f"passed over {count_of(len(found.passed_over), 'file')}: {listed}.")
    sources = [source for source in found.sources if not source.problem]
    reference = _reference(sources, settings.reference)
    stations = [source for source in sources if source is not reference]
    if not stations:
        besides = " besides the reference" if reference else ""
        raise HvmapError(f"{name_some(settings.paths)}: no recording{besides} was found.")
    if len(stations) > MAX_ARRAY_ELEMENTS:
        raise HvmapError(
            f"{len(stations)} elements are more than the limit of {MAX_ARRAY_ELEMENTS}. Choose fewer."
        )
    offsets_m = _checked(stations, _offsets(stations, local_m), has_reference=reference is not None)
    columns_read = [] if table is None else table.attrs["columns_read"]
    return Deployment(stations, offsets_m, reference, found.passed_over, columns_read)


def _read_positions(settings: ArraySettings) -> tuple[pd.DataFrame | None, Floats | None]:
    """The station table, and its eastings and northings if they are those of a local grid."""
    if settings.stations is None:
        return None, None
    roles = read_roles(settings.stations, settings.columns, require=())
    columns = settings.columns or _unnamed_columns(roles, bool(settings.stations_crs))
    if columns != settings.columns:
        roles = read_roles(settings.stations, columns, require=())
    local_m = None if settings.stations_crs else _local_metres(roles)
    if local_m is None or roles.offers("lon") or roles.table.geometry:
        frame = read_stations(settings.stations, crs=settings.stations_crs, columns=columns, require=())
        return frame, local_m
    texts = {
        role: roles.table.text(roles.headers[role]) for role in ("station", "file") if role in roles.headers
    }
    unknown = {"station": "", "file": "", "lon": np.nan, "lat": np.nan}
    local = pd.DataFrame(unknown | texts, index=range(len(local_m)))
    local.attrs["columns_read"] = [roles.table.describe(roles.headers)]
    return local, local_m


def _unnamed_columns(roles: Roles, has_crs: bool) -> dict[str, str]:
    """A table without a header is read as name, east and north; a height may follow."""
    table = roles.table
    if table.has_header or len(table.headers) not in (3, 4):
        return {}
    named = dict(zip(("station", "x", "y"), table.headers, strict=False))
    if not has_crs and np.ptp([table.numbers(named["x"]), table.numbers(named["y"])], axis=1).max() < 1:
        raise HvmapError(
            f"{table.name} has no header row, and its positions look like degrees, whose order it does not "
            "tell. Add a first line such as 'station lon lat'."
        )
    warn(f"the columns of {table.name} have no names, and are taken as station, east and north.")
    return named


def _local_metres(roles: Roles) -> Floats | None:
    spellings = {"x": ["easting", "east", "x"], "y": ["northing", "north", "y"]}
    headers = [roles.headers.get(role) or roles.table.find(role, words) for role, words in spellings.items()]
    if not (headers[0] and headers[1]):
        return None
    local_m = np.column_stack([roles.table.numbers(header, LENGTH) for header in headers if header])
    # No array is under a metre across: such numbers are degrees.
    return local_m if (np.fmax.reduce(local_m) - np.fmin.reduce(local_m)).max() >= 1 else None


def _reference(sources: list[Source], name: str | None) -> Source | None:
    if name is None:
        return None
    for source in sources:
        if name.casefold() == source.name.casefold() or (
            "." in name and f"{source.code}.".startswith(f"{name.upper()}.")
        ):
            return source
    known = name_some((source.name for source in sources), 25) or "none"
    raise HvmapError(f"--reference {name}: no recording has that name. The stations are: {known}.")


def _offsets(stations: list[Source], local_m: Floats | None) -> Floats:
    positions = [station.position[:2] if station.position else (np.nan, np.nan) for station in stations]
    degrees = np.array(positions)
    geographic_m = _from_degrees(degrees)
    if local_m is None:
        return geographic_m
    listed_m = np.array([(np.nan, np.nan) if s.row is None else local_m[s.row] for s in stations])
    in_table = any(station.position and station.position.origin == "table" for station in stations)
    if not np.isfinite(listed_m).any():
        return geographic_m
    if in_table:
        # A projected grid's north is not true north, so fine degrees are better than eastings.
        coarse = np.allclose(degrees, degrees.round(COARSE_DECIMALS), rtol=0, atol=1e-8, equal_nan=True)
        differences = (listed_m - geographic_m)[np.isfinite(listed_m - geographic_m).all(axis=1)]
        if not (coarse and len(differences) and np.ptp(differences, axis=0).max() <= 2 * COARSE_ERROR_M):
            return geographic_m
    return listed_m - np.nanmean(listed_m, axis=0)


def _from_degrees(degrees: Floats) -> Floats:
    known = degrees[np.isfinite(degrees).all(axis=1)]
    if not len(known):
        return degrees
    lon, lat = np.broadcast_to(known[0], degrees.shape).T
    azimuth_deg, _, distance_m = Geod(ellps="WGS84").inv(lon, lat, *degrees.T)
    offsets_m = distance_m * np.array([np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg))])
    return offsets_m.T - np.nanmean(offsets_m, axis=1)


def _checked(stations: list[Source], offsets_m: Floats, has_reference: bool) -> Floats:
    """The offsets if they make an array. With a reference, a failing array still leaves the ratios."""
    placed = np.isfinite(offsets_m[:, 0] + offsets_m[:, 1])
    unplaced = name_some(station.name for station, known in zip(stations, placed, strict=True) if not known)
    remedy = "Give positions with --stations, or put StationXML among the recordings."
    if placed.sum() < LEAST_ELEMENTS:
        fault = f"an array needs {LEAST_ELEMENTS} stations with positions, and there are {placed.sum()}."
        fault += f" {unplaced} lack one. {remedy}" if unplaced else ""
    elif breadth(offsets_m[placed]) < LEAST_BREADTH:
        fault = "the stations stand on one line or one spot, which tells no direction. Check their positions."
    else:
        if unplaced:
            warn(f"no position is known for {unplaced}, left out of the array. {remedy}")
        return offsets_m
    if not has_reference:
        raise HvmapError(fault)
    warn(f"only the ratios are computed: {fault}")
    return np.full_like(offsets_m, np.nan)
