"""The choice for a survey as a whole. Synthetic."""

import json

import numpy as np
import pytest
from pyproj import Geod
from support.layered_noise import bump
from support.surveys import stations_of

from hvmap.spectra.neighbours import nearest

HZ = np.geomspace(0.1, 40, 500)
BASIN, WEAK_PEAK = bump(HZ, 1, 3.2, 0.3), bump(HZ, 1, 2.4, 0.3)
TOPSOIL = bump(HZ, 9, 7, 0.2)


@pytest.fixture
def survey(hvmap_cli, tmp_path):
    """Processes curves that stand on a grid, three to a row. Returns the rows of stations.csv."""

    def run(curves, *flags):
        (tmp_path / "in").mkdir(exist_ok=True)
        for number, curve in enumerate(curves):
            path = tmp_path / "in" / f"S{number}.csv"
            if not path.exists():
                np.savetxt(path, np.c_[HZ, curve], "%.5g", ",", header="frequency,H/V", comments="")
        places = [f"S{i},{7 + i % 3 / 1000},{47 + i // 3 / 1000}" for i in range(len(curves))]
        (tmp_path / "sites.csv").write_text("\n".join(["station,lon,lat", *places]))
        words = ("--stations", tmp_path / "sites.csv", "--out", tmp_path / "out", "--jobs", 1, *flags)
        assert hvmap_cli("process", tmp_path / "in", *words).status == 0
        return list(stations_of(tmp_path / "out").values())

    return run


def pick_of(row):
    return tuple(round(float(row[name] or 0), 1) for name in ("f0_hz", "suggested_hz"))


def test_neighbours_are_the_nearest_on_the_ellipsoid():
    random = np.random.default_rng(0)
    lon_lat = np.c_[random.uniform(179.5, 180.5, 40), random.uniform(69.9, 70.2, 40)]
    lon_lat[:, 0] = (lon_lat[:, 0] + 180) % 360 - 180
    for (lon, lat), found in zip(lon_lat, nearest(lon_lat), strict=True):
        metres = Geod(ellps="WGS84").inv(np.full(40, lon), np.full(40, lat), *lon_lat.T)[2]
        assert len(found) == 6 and metres[found].max() < 1.002 * np.sort(metres)[6]


def test_a_station_far_from_the_rest_or_without_a_position_has_no_neighbours():
    lon_lat = np.array([*((7 + i / 1000, 47) for i in range(8)), (8, 47), (np.nan, np.nan)])
    assert [len(found) for found in nearest(lon_lat)] == [6] * 8 + [0, 0]


def test_like_curves_change_a_pick_unless_the_user_objects(survey, tmp_path):
    curves = [WEAK_PEAK * TOPSOIL, *[BASIN] * 8]
    changed, *rest = survey(curves)
    assert (pick_of(changed), changed["doubtful"]) == ((1, 9), "true")
    assert {(pick_of(row), row["doubtful"]) for row in rest} == {((1, 0), "false")}
    assert "f0 from average\t" + changed["f0_hz"] in (tmp_path / "out/curves/S0.hv").read_text()
    kept = {path: path.stat().st_mtime_ns for path in (tmp_path / "out/.hvmap-cache").iterdir()}
    assert survey(curves)[0] == changed
    assert len(kept) == 10 and all(path.stat().st_mtime_ns == time for path, time in kept.items())
    for columns in ("low_hz,high_hz\nS0,7,12", "f0_hz\nS0,9", "accepted_hz\nS0,9"):
        (tmp_path / "picks.csv").write_text(f"station,{columns}\n")
        assert pick_of(survey(curves, "--picks", tmp_path / "picks.csv")[0]) == (9, 0)
    for flags in (["--no-neighbours"], ["--preset", "geopsy"]):
        assert pick_of(survey(curves, *flags)[0]) == (9, 0)


def test_a_ripple_on_a_broad_peak_gives_way_to_the_top_of_the_curves_around_it(survey):
    broad = bump(HZ, 2, 4, 0.7)
    odd, *rest = survey([broad * bump(HZ, 2.9, 1.3, 0.1), *[broad] * 8])
    assert (pick_of(odd), odd["doubtful"]) == (pytest.approx((2, 2.9), abs=0.11), "true")
    assert float(odd["f0_std_hz"]) > 0.3 and {pick_of(row) for row in rest} == {(2, 0)}


def test_curves_that_differ_only_in_gain_are_alike(survey):
    assert pick_of(survey([WEAK_PEAK * TOPSOIL, *[1.8 * BASIN] * 8])[0]) == (1, 9)


def test_unlike_curves_only_offer_their_peak(survey):
    odd = survey([WEAK_PEAK * TOPSOIL, *[bump(HZ, 1, 12, 0.2)] * 8])[0]
    assert (pick_of(odd), odd["doubtful"]) == ((9, 1), "true")


def test_an_edge_of_the_basin_survives(survey):
    rows = survey([BASIN, BASIN, bump(HZ, 1, 1.6, 0.3) * TOPSOIL] * 3)
    assert [(pick_of(row), row["doubtful"]) for row in rows] == [((hz, 0), "false") for hz in (1, 1, 9)] * 3


def test_a_line_that_is_plain_at_some_stations_is_no_peak_where_it_is_weak(survey, tmp_path):
    pedestal = bump(HZ, 0.7, 2.2, 0.5)
    curves = [pedestal * bump(HZ, 0.7, height, 0.05) * bump(HZ, 4, 3.5, 0.2) for height in (1.8, 6, 8)]
    assert pick_of(survey(curves, "--no-neighbours")[0]) == (0.7, 0)
    assert [pick_of(row) for row in survey(curves)] == [(4, 0.7), (4, 0), (4, 0)]
    stations = json.loads((tmp_path / "out/summary.json").read_text())["stations"]
    assert stations[2]["lines_hz"] == [pytest.approx(0.7, rel=0.01)]
