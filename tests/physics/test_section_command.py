import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod
from support.basins import Basin, sample_layer, write_table

from hvmap.cli.main import main

QUICK = ["--outputs", "geotiff", "--no-cross-validation", "--jobs", "1", "--resolution", "100"]
BASIN = Basin()


def build(folder, table, *flags):
    stations = write_table(folder / "peaks.csv", table)
    assert main(["build", "--stations", str(stations), "--out", str(folder / "maps"), *QUICK, *flags]) == 0
    return folder / "maps"


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.fixture(scope="module")
def traverse(tmp_path_factory):
    """Sixteen synthetic stations on a bending line, each with a curve."""
    folder, x = tmp_path_factory.mktemp("traverse"), np.linspace(-4500, 4500, 16)
    table = BASIN.table(xy=(x, 600 * np.sin(x / 2500)), thickness=True)
    table["curve"] = table["station"] + ".hv"
    frequency_hz = np.geomspace(0.2, 20, 60)
    for name, f0_hz in zip(table["curve"], table["f0_hz"], strict=True):
        ratio = 1 + 5 * np.exp(-((np.log(frequency_hz / f0_hz) / 0.2) ** 2))
        rows = np.c_[frequency_hz, ratio, ratio / 1.2, ratio * 1.2]
        np.savetxt(folder / name, rows, header="GEOPSY output version 1.1")
    table.loc[0, "station"] = "$a_{$ 東京"
    return build(folder, table, "--dem", str(BASIN.write_raster(folder / "dem.tif", scale=0.2)))


def test_a_section_across_the_embayment_holds_the_maps_values(embayment, tmp_path, hvmap_cli):
    run = hvmap_cli("section", embayment, "--line", -91, 35.4, -89.85, 35.14, -88.4, 34.8, "--out", tmp_path)
    assert (run.status, run.err) == (0, "")
    section = pd.read_csv(tmp_path / "section.csv")
    length_m = Geod(ellps="WGS84").line_length([-91, -89.85, -88.4], [35.4, 35.14, 34.8])
    assert section["distance_m"].iloc[-1] == pytest.approx(length_m, rel=0.002)
    for name in ("thickness", "vs_traveltime"):
        expected = sample_layer(embayment, name, section["lon"], section["lat"])
        # Rounded positions may cross the edge of a cell.
        assert np.isclose(section[name], expected).mean() > 0.99
    stations = pd.read_csv(tmp_path / "section_stations.csv").set_index("station")
    assert stations.loc["SHELBY FARMS", "offset_m"] < 500
    assert stations["offset_m"].max() <= summary_of(tmp_path)["width_m"]


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
def test_the_default_line_follows_a_traverse_and_shows_its_curves(traverse, tmp_path, hvmap_cli):
    run = hvmap_cli("section", traverse, "--out", tmp_path)
    assert run.err == "warning: 16 stations have a curve; 14 are drawn. A shorter line shows the others.\n"
    assert (summary_of(tmp_path)["stations"], summary_of(tmp_path)["curves"]) == (16, 14)
    assert pd.read_csv(tmp_path / "section.csv")["thickness"].notna().all()
    assert pd.read_csv(tmp_path / "section_stations.csv")["station"][0] == "$a_{$ 東京"


def test_maps_of_f0_alone_and_a_line_in_another_crs(tmp_path, hvmap_cli):
    maps = build(tmp_path, BASIN.table(20))
    line = gpd.GeoSeries([shapely.LineString([(0, -2000), (0, 9000)])], crs=BASIN.crs).to_crs(3857)
    line.to_file(tmp_path / "line.gpkg")
    run = hvmap_cli("section", maps, "--line-file", tmp_path / "line.gpkg", "--out", tmp_path / "out")
    assert run.status == 0
    assert "outside the mapped area" in run.err
    assert summary_of(tmp_path / "out")["length_m"] == pytest.approx(11_000, rel=0.002)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--line", 47.5, 7.45, 47.5, 7.55], "longitude before latitude"),
        (["--line", 7.5, 47.5, 7.6], "two or more points"),
        (["--line", 7.5, 47.5, 7.5, 47.5], "no length"),
        (["--line", 380000, 5260000, 390000, 5260000], "in degrees"),
        (["--line-file", "nowhere.gpkg"], "nowhere.gpkg does not exist"),
    ],
)
def test_a_wrong_line_is_refused(traverse, tmp_path, hvmap_cli, flags, message):
    run = hvmap_cli("section", traverse, *flags, "--out", tmp_path / "out")
    assert run.status == 1
    assert message in run.err
    assert not (tmp_path / "out").exists()


def test_the_maps_own_folder_is_not_replaced(traverse, hvmap_cli):
    assert "Choose another --out" in hvmap_cli("section", traverse, "--out", traverse).err
