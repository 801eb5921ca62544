"""`hvmap query`: the maps' values at points."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.grids.geometry import Bounds, mesh_points
from hvmap.grids.projection import WGS84, project
from hvmap.layers import QUALITY_TEXT, Quality
from hvmap.survey.results import Maps
from hvmap.type_aliases import Floats

OFF_THE_MAP = "outside the mapped area"


def degrees_of(lon: Any, lat: Any) -> tuple[Floats, Floats]:
    """Numbers, or lists of one length, as two arrays."""
    try:
        east, north = np.broadcast_arrays(*(np.array(given, float, ndmin=1) for given in (lon, lat)))
    except (TypeError, ValueError):
        east = north = np.empty(0)
    if lon is None or lat is None or east.ndim > 1 or not len(east):
        raise HvmapError("lon and lat must both be numbers, or lists of numbers of one length.")
    return east, north


def query_point(maps: Maps, lon: Any, lat: Any) -> Any:
    """Every layer's value by its name, None where it has none. Lists of positions give a list of these."""
    entries = _values(maps, *degrees_of(lon, lat))
    if np.ndim(lon) or np.ndim(lat):
        names = [f"lon {entry['lon']}, lat {entry['lat']}" for entry in entries]
        return _reviewed(maps, entries, names, "lon and lat")
    (values,), lon, lat = entries, float(lon), float(lat)
    if values["quality"] is None:
        west, south, east, north = _lonlat_bounds(maps)
        swapped = _values(maps, [lat], [lon])[0]["quality"] is not None
        raise HvmapError(
            f"lon {lon:g}, lat {lat:g} is {OFF_THE_MAP} of {maps.folder}, which lies within lon "
            f"{west:.3f} to {east:.3f}, lat {south:.3f} to "
            f"{north:.3f}.{' Longitude and latitude seem to be swapped.' if swapped else ''}"
        )
    _warn_of_no_skill(maps)
    return values


def query_points(
    maps: Maps, path: Path, crs: str | None, columns: Mapping[str, str]
) -> tuple[list[dict[str, Any]], str]:
    """One entry for each row of a table, and which columns were read. A row off the map has only a `note`."""
    from hvmap.survey.positions import read_points

    points = read_points(path, crs, columns, near=_lonlat_bounds(maps))
    entries = [
        {"station": name, **values, "note": problem or values["note"]}
        for name, problem, values in zip(
            points.names, points.problems, _values(maps, points.lon, points.lat), strict=True
        )
    ]
    return _reviewed(maps, entries, points.names, str(path)), points.describe()


def _reviewed(
    maps: Maps, entries: list[dict[str, Any]], names: Sequence[str], source: str
) -> list[dict[str, Any]]:
    """Some points may lie off the map, but not all."""
    pairs = zip(names, entries, strict=True)
    missed = [f"{name} ({entry['note']})" for name, entry in pairs if entry["quality"] is None]
    if len(missed) == len(entries):
        raise HvmapError(
            f"{source}: no point is on the map: {name_some(missed, 3)}. Check the coordinates and their CRS."
        )
    if missed:
        warn(f"{source}: no values for {count_of(len(missed), 'point')}: {name_some(missed, 3)}.")
    _warn_of_no_skill(maps)
    return entries


def write_profile(maps: Maps, values: Mapping[str, Any], path: Path) -> None:
    """The layered profile under a queried point, as a table for site-response programs."""
    from hvmap.physics.velocity_model import VelocityModel
    from hvmap.publish.csv_files import csv_text
    from hvmap.runtime.output import write_whole

    if not maps.summary["velocity_model"]:
        raise HvmapError(
            f"{maps.folder} has no thickness, so no profile. Build it with a thickness or boreholes."
        )
    if values["f0"] is None:
        raise HvmapError(
            f"there is no profile under this point: it has only {values['thickness']:.1f} m of sediment."
        )
    model = VelocityModel.from_json(maps.summary["velocity_model"])
    table = csv_text(model.profile(values["thickness"], values["f0"]).table()).encode()
    header = table.splitlines()[0]
    if path.exists() and not path.read_bytes().startswith(header):
        raise HvmapError(
            f"{path} exists and is not a profile that hvmap wrote, so it is left as it is. Name another file."
        )
    write_whole(path, table)


def _values(
    maps: Maps, lon: Sequence[float] | np.ndarray, lat: Sequence[float] | np.ndarray
) -> list[dict[str, Any]]:
    lonlat = np.column_stack([lon, lat]).astype(float)
    xy = project(lonlat, WGS84, maps.grid.crs)
    layers = maps.sample(xy)
    # Through text, a 32-bit number keeps only the digits that it has.
    columns = [*lonlat.T.tolist(), *(values.astype(str).astype(float).tolist() for values in layers.values())]
    entries: list[dict[str, Any]] = []
    districts = maps.districts_at(xy)
    for row in zip(*columns, strict=True):
        entry: dict[str, Any] = {
            name: value if math.isfinite(value) else None
            for name, value in zip(("lon", "lat", *layers), row, strict=True)
        }
        entry |= _class_labels(maps, entry) | ({"district": districts[len(entries)]} if districts else {})
        if entry["quality"] is None:
            entries.append(entry | {"note": OFF_THE_MAP})
            continue
        quality = Quality(int(entry["quality"]))
        notes = [QUALITY_TEXT[quality]] if quality else []
        notes += ["too little sediment for an f0"] if entry["f0"] is None else []
        entries.append(entry | {"quality": quality.value, "note": "; ".join(notes)})
    return entries


def _class_labels(maps: Maps, entry: Mapping[str, Any]) -> dict[str, Any]:
    """Each class as a whole number, with its label beside it."""
    found: dict[str, Any] = {}
    for name, facts in maps.summary["layers"].items():
        if "classes" in facts and name != "quality":
            code = None if entry[name] is None else int(entry[name])
            found |= {name: code, f"{name}_label": facts["classes"].get(str(code))}
    return found


def _warn_of_no_skill(maps: Maps) -> None:
    for skill in map(maps.summary.get, ("skill", "thickness_skill")):
        if skill and skill["verdict"] == "none":
            warn(skill["text"])


def _lonlat_bounds(maps: Maps) -> Bounds:
    west, south, east, north = maps.grid.bounds
    xy = mesh_points(np.linspace(west, east, 3), np.linspace(south, north, 3))
    lon, lat = project(xy, maps.grid.crs, WGS84).T.reshape(2, 3, 3)
    return (lon[:, 0].min(), lat.min(), lon[:, -1].max(), lat.max())
