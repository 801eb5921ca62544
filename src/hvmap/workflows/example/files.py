"""Writes the survey of the invented valley, as a field crew would hand it in."""

import shutil
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import obspy
import pandas as pd
import rasterio
import shapely
from numpy.random import Generator

from hvmap.errors import HvmapError
from hvmap.grids.projection import WGS84, project
from hvmap.type_aliases import Floats
from hvmap.workflows.example import valley

CRS = "EPSG:32632"
# Far from any real town, whose name the maps would show.
MIDDLE_M = np.array([417_000, 6_674_000])
# The stations with planted faults, for the user to find on the review page.
ON_ROCK, WITH_A_FALSE_PEAK, WITH_A_WEAK_VERTICAL = "V01", "V23", "V27"
AT_THE_ARRAY = "V18"
BESIDE_BOREHOLES = ("V03", "V10", "V11", "V14", "V18", "V24", "V30", "V33")
DISTRICTS = {"West End": (-1300, -100), "Old Town": (-100, -350), "Hill": (100, 650), "East End": (1200, 0)}
_TEXTS = Path(__file__).with_name("texts")


def write_example(folder: Path) -> None:
    """Write the synthetic example survey.

    The folder appears whole or not at all, and must be new or empty.
    """
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise HvmapError(f"{folder} exists and is left as it is. Name a new folder for the example.")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".hvmap-", dir=folder) as scratch:
        staging, random = Path(scratch), np.random.default_rng(1)
        stations = _stations(random)
        _write_table(staging / "stations.csv", stations, {"station": stations.index})
        _write_recordings(staging / "recordings", stations, random)
        _write_array(staging, stations.loc[AT_THE_ARRAY], random)
        _write_boreholes(staging / "boreholes.csv", stations.loc[list(BESIDE_BOREHOLES)], random)
        _write_dem(staging / "dem.tif")
        _write_town(staging, random)
        shutil.copytree(_TEXTS, staging, dirs_exist_ok=True)
        for path in list(staging.iterdir()):
            path.rename(folder / path.name)


def _stations(random: Generator) -> pd.DataFrame:
    """Seven lines across the valley, with five stations on each."""
    east, north = np.meshgrid(np.linspace(-1700, 1700, 7), np.linspace(-860, 860, 5), indexing="ij")
    east, north = (values.ravel() + random.uniform(-130, 130, east.size) for values in (east, north))
    north += 0.5 * valley.axis_north_m(east)
    columns = {"east_m": east, "north_m": north, "thickness_m": valley.thickness_m(east, north)}
    columns["speed"] = random.lognormal(0, 0.03, east.size)
    return pd.DataFrame(columns, [f"V{number + 1:02}" for number in range(east.size)])


def _write_table(path: Path, places: pd.DataFrame, columns: dict[str, object]) -> None:
    lon, lat = project(places[["east_m", "north_m"]].to_numpy() + MIDDLE_M, CRS, WGS84).round(6).T
    table = pd.DataFrame(columns).assign(lon=lon, lat=lat)
    path.write_text("# Synthetic data\n" + table.to_csv(index=False, lineterminator="\n"), encoding="utf-8")


def _write_miniseed(folder: Path, station: str, rows: Floats, start: obspy.UTCDateTime) -> None:
    folder.mkdir(exist_ok=True)
    # XX is the network code for data that belong to no network.
    header = {"network": "XX", "station": station, "sampling_rate": valley.RATE_HZ, "starttime": start}
    traces = [
        obspy.Trace(row.round().astype(np.int32), {**header, "channel": f"SH{axis}"})
        for row, axis in zip(rows, "ZNE", strict=False)
    ]
    with (folder / f"{station}.mseed").open("wb") as file:
        obspy.Stream(traces).write(file, "MSEED")


def _write_recordings(folder: Path, stations: pd.DataFrame, random: Generator) -> None:
    for number, (name, site) in enumerate(stations.iterrows()):
        hv = valley.hv_of(valley.ground(site["thickness_m"], site["speed"]))
        if name == WITH_A_FALSE_PEAK:
            hv = hv**0.3 * valley.peak_gain(9, 6)
        rows = valley.station_noise(random, 1.0 if name == ON_ROCK else hv, lorries=number % 4)
        rows[0] /= 8 if name == WITH_A_WEAK_VERTICAL else 1
        day, visit = divmod(number, 12)
        _write_miniseed(folder, str(name), rows, obspy.UTCDateTime(2025, 5, 12 + day, 7) + 2400 * visit)


def _write_array(folder: Path, site: pd.Series, random: Generator) -> None:
    """Vertical sensors: one in the middle, and three on each of three rings."""
    radius_m = np.append(0, np.repeat([7, 22, 60], 3))
    turn = 2 * np.pi * np.arange(10) / 3 + radius_m / 15
    offsets_m = radius_m[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])
    names = [f"A{number}" for number in range(10)]
    rows = valley.array_noise(random, valley.ground(site["thickness_m"], site["speed"]), offsets_m)
    for name, row in zip(names, rows, strict=True):
        _write_miniseed(folder / "array", name, row[None], obspy.UTCDateTime(2025, 5, 15, 9))
    places = pd.DataFrame(offsets_m, columns=["east_m", "north_m"]) + site[["east_m", "north_m"]]
    _write_table(folder / "array.csv", places, {"station": names})


def _write_boreholes(path: Path, beside: pd.DataFrame, random: Generator) -> None:
    depth_m = (beside["thickness_m"].to_numpy() * random.lognormal(0, 0.03, len(beside))).round(1)
    places = beside[["east_m", "north_m"]] + random.uniform(-8, 8, (len(beside), 2))
    names = [f"B{number + 1}" for number in range(len(beside))]
    _write_table(path, places, {"borehole": names, "depth to bedrock (m)": depth_m})


def _write_dem(path: Path) -> None:
    half_east, half_north, cell_m = 2500, 1800, 20
    east = np.arange(-half_east, half_east, cell_m) + cell_m / 2
    north = np.arange(half_north, -half_north, -cell_m) - cell_m / 2
    cells = valley.elevation_m(*np.meshgrid(east, north)).astype(np.float32)
    corner = MIDDLE_M + np.array([-half_east, half_north])
    shape = {"height": len(north), "width": len(east), "count": 1, "dtype": "float32"}
    transform = rasterio.transform.from_origin(*corner, cell_m, cell_m)
    with rasterio.open(path, "w", "GTiff", crs=CRS, transform=transform, compress="deflate", **shape) as dem:
        dem.write(cells, 1)
        dem.update_tags(TIFFTAG_IMAGEDESCRIPTION="Synthetic ground elevation, in metres")


def _write_town(folder: Path, random: Generator) -> None:
    east_m = np.linspace(-1000, 1000, 9)
    axis = shapely.linestrings(MIDDLE_M + np.column_stack([east_m, 0.7 * valley.axis_north_m(east_m)]))
    town = axis.buffer(880, quad_segs=3)
    centres = shapely.multipoints(MIDDLE_M + list(DISTRICTS.values()))
    cells = shapely.voronoi_polygons(centres, extend_to=town, ordered=True).geoms
    _write_polygons(folder / "districts.gpkg", shapely.intersection(cells, town), name=list(DISTRICTS))

    plots = np.unique(np.round(random.normal(0, [800, 420], (420, 2)) / 60), axis=0) * 60 + MIDDLE_M
    plots = plots[shapely.contains_xy(town, *plots.T)]
    half_m = random.uniform(8, 18, plots.shape)
    footprints = shapely.box(*(plots - half_m).T, *(plots + half_m).T)
    storeys = np.ceil(random.lognormal(1.1, 0.6, len(plots))).astype(int)
    _write_polygons(folder / "buildings.gpkg", footprints, storeys=storeys)


def _write_polygons(path: Path, polygons: object, **fields: object) -> None:
    gpd.GeoDataFrame({**fields, "source": "synthetic"}, geometry=polygons, crs=CRS).to_file(path)
