"""Boundaries, separate towns, strays, conditions, and further columns."""

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT
from support.basins import Basin, read_layer, sample_layer, write_table

import hvmap
from hvmap.grids.clusters import STRAY, label_clusters
from hvmap.grids.footprint import default_block_m

CASES = ROOT / "tests" / "cases" / "maps"


def test_a_boundary_selects_its_town(build):
    built = build(
        "--stations", CASES / "two_towns.csv", "--boundary", CASES / "first_town.geojson", "--resolution", 200
    )
    assert built.stations["used"].tolist() == (built.stations["lon"] < 9).tolist()
    assert built.stations["used"].sum() == 40
    assert set(built.stations.query("not used")["note"]) == {"outside the boundary"}
    assert "one line" not in built.err


def test_a_boundary_around_a_few_stations_only_cuts_the_map():
    model = hvmap.fit(Basin().table(40), boundary=shapely.box(7.49, 47.49, 7.51, 47.51))
    assert model.stations["used"].all()
    assert "so those outside it are used too" in " ".join(model.warnings)


def test_towns_far_apart_are_patches_of_their_own(build):
    built = build("--stations", CASES / "two_towns.csv")
    assert "2 groups far apart" in built.err and "one line" not in built.err
    assert np.isfinite(sample_layer(built.folder, "f0", built.stations["lon"], built.stations["lat"])).all()
    assert np.isnan(sample_layer(built.folder, "f0", 9.3, 46.965))
    assert built.summary["grid"]["cell_m"] <= 50


def test_two_strays_are_named_and_set_nothing():
    table = Basin().table(40)
    strays = table[:2].assign(station=["far 1", "far 2"], lat=table["lat"][:2] + 1)
    plain, model = hvmap.fit(table), hvmap.fit(pd.concat([table, strays]))
    assert model.grid(resolution=500).equals(plain.grid(resolution=500))
    assert ["far 2" in warning for warning in model.warnings if "far 1" in warning] == [True]
    assert model.stations["note"][40].startswith("stray: 1")


def test_far_stations_that_are_mapped_are_pointed_out():
    table = Basin().table(30)
    table.loc[:2, "lat"] += 2
    model = hvmap.fit(table)
    assert sum("3 stations far from all the others: S1" in warning for warning in model.warnings) == 1
    assert model.stations["used"].all() and "lies far" in model.stations["note"][0]


@given(st.integers(0, 1000), st.integers(1, 4), st.integers(0, 2))
def test_clusters_and_strays_are_found_and_do_not_set_the_blocks(seed, towns, strays):
    random = np.random.default_rng(seed)
    parts = [random.uniform(0, 3000, (25, 2)) + np.array([40e3 * town, 0]) for town in range(towns)]
    far = np.array([(0, 100e3), (50e3, -70e3)])[:strays]
    labels = label_clusters(np.vstack([*parts, far]))
    assert (labels == STRAY).sum() == strays
    assert [len(set(part)) for part in labels[: 25 * towns].reshape(towns, 25)] == [1] * towns
    assert len(set(labels) - {STRAY}) == towns
    assert default_block_m(np.vstack([*parts, far])) <= 1000


def test_small_arrays_on_a_grid_are_one_survey():
    centres = 2000 * np.stack(np.meshgrid(range(4), range(4)), axis=-1).reshape(-1, 1, 2)
    assert set(
        label_clusters((centres + np.random.default_rng(0).uniform(0, 50, (16, 9, 2))).reshape(-1, 2))
    ) == {0}


def test_where_filters_rows_and_map_maps_columns(build, tmp_path):
    basin = Basin()
    x, y = basin.points(70)
    table = basin.table(xy=(x, y)).assign(quality=np.where(np.arange(70) < 10, "C", "A"), vs30=200 + x / 50)
    table["Water table (m)"], table["../period"] = 3 + y / 1000, np.exp(x / 2000)
    table.loc[:9, "Water table (m)"] = 99
    flags = (
        "--where",
        "quality=A,B",
        "--map",
        "Water table (m)",
        "../period",
        "--column",
        "period=none",
        "--resolution",
        100,
    )
    built = build("--stations", write_table(tmp_path / "s.csv", table), *flags, validate=True)
    assert built.stations["used"].tolist() == [False] * 10 + [True] * 60
    spot = basin.to_lonlat(1000, -3500)
    for name, truth in {"Water_table_m": -0.5, "period_column": np.exp(0.5), "vs30": 220}.items():
        assert sample_layer(built.folder, name, *spot) == pytest.approx(truth, rel=0.03, abs=0.1)
        assert np.nanmin(read_layer(built.folder, f"{name}_std")) >= 0
    scored = {row["quantity"] for row in built.summary["cross_validation"]["results"] if row["chosen"]}
    assert scored == {"ln_f0", "Water_table_m", "ln_period_column", "ln_vs30"}
    assert "columns" in built.out and "f0_hz" in built.out
