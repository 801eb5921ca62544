"""A config and an output folder as format 1 wrote them. Never regenerate them: users hold such files."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support.basins import sample_layer

import hvmap


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "stored")


def test_the_maps_can_be_queried_and_cut(hvmap_cli, stored, tmp_path):
    values = hvmap.query(stored / "maps", lon=7.5, lat=47.5)
    for path in (stored / "maps").glob("*.tif"):
        assert values[path.stem] == pytest.approx(sample_layer(stored / "maps", path.stem, 7.5, 47.5)[0])
    assert (
        hvmap_cli(
            "query", stored / "maps", "--lon", 7.5, "--lat", 47.5, "--profile", tmp_path / "p.csv"
        ).status
        == 0
    )
    assert pd.read_csv(tmp_path / "p.csv")["thickness_m"].sum() == pytest.approx(values["thickness"], abs=0.1)
    assert hvmap_cli("section", stored / "maps", "--out", tmp_path / "section").status == 0


def test_the_config_builds_over_its_old_output_and_no_name_is_lost(hvmap_cli, stored):
    def contents():
        summary = json.loads((stored / "maps" / "summary.json").read_text())
        columns = pd.read_csv(stored / "maps" / "stations.csv").columns
        return summary, {*summary, *summary["law"], *summary["files"], *summary["settings"], *columns}

    old, old_names = contents()
    assert hvmap_cli("build", stored / "hvmap.toml", "--out", stored / "maps").status == 0
    new, new_names = contents()
    assert old_names <= new_names
    assert new["law"]["coefficients"] == pytest.approx(old["law"]["coefficients"])
    assert hvmap.BuildSettings(**old["settings"]).law == "power"


def test_the_written_station_table_is_still_an_input(hvmap_cli, stored, tmp_path):
    table = stored / "maps" / "stations.csv"
    assert (
        hvmap_cli("build", stored / "hvmap.toml", "--stations", table, "--out", tmp_path / "again").status
        == 0
    )
    columns = ["station", "f0_hz", "thickness_m", "used", "crew"]
    again, before = (
        pd.read_csv(path, dtype=str)[columns] for path in (tmp_path / "again" / "stations.csv", table)
    )
    pd.testing.assert_frame_equal(again, before)
