"""Cells such as '>30' are bounds, and survive a round trip through stations.csv."""

import numpy as np
import pandas as pd
import pytest

import hvmap
from hvmap.publish.csv_files import station_table
from hvmap.survey.stations import read_stations

BOUNDS = ["thickness_min_m", "thickness_max_m", "f0_min_hz", "f0_max_hz"]


def table(**columns):
    return pd.DataFrame({"lon": [8.35, 8.36], "lat": [46.97, 46.98], **columns})


@pytest.mark.parametrize(
    ("header", "typed", "column", "value"),
    [
        ("f0", ">20", "f0_min_hz", 20),
        ("f0", "≤ 0,2", "f0_max_hz", 0.2),
        ("period", "<0.1", "f0_min_hz", 10),
        ("period", ">=5", "f0_max_hz", 0.2),
        ("thickness", "30+", "thickness_min_m", 30),
        ("thickness", "<5", "thickness_max_m", 5),
        ("thickness_ft", "> 100", "thickness_min_m", 30.48),
        ("thickness", ">100 ft", "thickness_min_m", 30.48),
    ],
)
def test_a_bound_stands_in_place_of_the_value(header, typed, column, value):
    rows = read_stations(table(**{header: [typed, "2"]}), require=["position"])
    assert rows.loc[0, BOUNDS].dropna().to_dict() == {column: pytest.approx(value)}
    assert rows.loc[0, ["f0_hz", "thickness_m"]].isna().all()
    assert rows.loc[1, BOUNDS].isna().all()
    assert not rows["problem"].any()
    assert not rows["no_peak"].any()


def test_bounds_are_read_back(tmp_path):
    given = table(f0=[">20", "<0.2"], thickness=["<5", ">300"])
    station_table(rows := read_stations(given)).to_csv(tmp_path / "stations.csv", index=False)
    for again in (tmp_path / "stations.csv", hvmap.read_stations(given)):
        np.testing.assert_array_equal(read_stations(again)[BOUNDS], rows[BOUNDS])


def test_a_users_range_is_no_bound(tmp_path):
    rows = read_stations(table(f0=["2", ""], f0_min_hz=[0.5, 0.5]))
    station_table(rows).to_csv(tmp_path / "stations.csv", index=False)
    for read in (rows, read_stations(tmp_path / "stations.csv")):
        assert read["f0_min_hz"].isna().all()
