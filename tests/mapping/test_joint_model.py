"""Thickness and f0 inform each other, and the result is never much worse than kriging f0."""

import numpy as np
import pandas as pd
import pytest
import rioxarray  # noqa: F401  It gives arrays their `rio`.
import xarray as xr
from support import ROOT
from support.basins import Basin, at, rms_ln, waves, write_table

import hvmap
from hvmap.basin.observations import Prediction
from hvmap.bundled import DATA
from hvmap.uncertainty import Estimate
from hvmap.workflows.maps.verdicts import verdict

CASES = ROOT / "tests" / "cases" / "maps"


def halves(basin, count):
    x, y = basin.points(count)
    return (x[x < 0], y[x < 0]), (x[x >= 0], y[x >= 0])


def as_grid(basin, values_at, west_m=-5500, east_m=5500):
    x, y = np.arange(west_m, east_m, 50.0), np.arange(5500, -5500, -50.0)
    values = values_at(*(axis.ravel() for axis in np.meshgrid(x, y))).reshape(len(y), len(x))
    return xr.DataArray(values, {"y": y, "x": x}).rio.write_crs(basin.crs)


@pytest.mark.parametrize("source", ["own", "points", "raster"])
def test_stations_with_only_f0_add_to_thickness_and_are_on_the_map(source):
    basin = Basin()
    west, east = halves(basin, 120)
    known, peaks = basin.table(xy=west, thickness=True), basin.table(xy=east, prefix="E")
    thickness = {
        "own": None,
        "points": known.drop(columns="f0_hz"),
        "raster": as_grid(basin, basin.thickness_m, east_m=0),
    }
    stations = [known if source == "own" else known.drop(columns="thickness_m"), peaks]
    model = hvmap.fit(stations, thickness=thickness[source], resolution=250)
    x, y = np.random.default_rng(1).uniform((1000, -3500), (4000, 3500), (80, 2)).T
    assert model.stations["used"].all()
    assert rms_ln(at(model, basin, x, y)["thickness"], basin.thickness_m(x, y)) < 0.12
    cells = model.grid()["thickness"]
    spots = model.stations.geometry
    assert np.isfinite(cells.sel(x=spots.x.to_xarray(), y=spots.y.to_xarray(), method="nearest")).all()


def test_boreholes_without_f0_add_to_f0():
    basin = Basin()
    west, east = halves(basin, 90)
    stations = basin.table(xy=west)
    paired = basin.table(xy=np.array(west)[:, :10] + 20, thickness=True, prefix="B")
    drilled = basin.table(xy=east, thickness=True, prefix="D").assign(f0_hz=np.nan)
    x, y = np.random.default_rng(1).uniform((1500, -3500), (3500, 3500), (60, 2)).T
    model = hvmap.fit(stations, boreholes=pd.concat([paired, drilled]))
    assert rms_ln(at(model, basin, x, y)["f0"], basin.f0_hz(x, y)) < 0.08
    assert rms_ln(at(hvmap.fit(stations), basin, x, y)["f0"], basin.f0_hz(x, y)) > 0.15


@pytest.mark.parametrize("given_as", ["boreholes", "thickness"])
def test_drill_logs_without_f0_calibrate_through_the_stations_around(given_as):
    basin = Basin()
    logs = basin.table(xy=basin.points(9, reach=0.4), thickness=True, prefix="B").drop(columns="f0_hz")
    model = hvmap.fit(basin.table(70), **{given_as: logs})
    x, y = basin.points(100, reach=0.4)
    assert model.law["coefficients"] == pytest.approx([96, -1.4], rel=0.1)
    assert rms_ln(at(model, basin, x, y)["thickness"], basin.thickness_m(x, y)) < 0.08
    assert "9 boreholes without an f0 calibrate" in " ".join(model.warnings)


@pytest.mark.parametrize("source", ["own", "raster"])
def test_poor_thickness_does_not_spoil_good_f0(source):
    basin = Basin(seed=3)
    error = waves(basin.random, 3000 if source == "own" else 1000)

    def poor_m(x, y):
        return basin.thickness_m(x, y) * np.exp(0.4 * error(x, y))

    xy = basin.points(110)
    peaks, (x, y) = basin.table(xy=xy, noise_ln=0.02), basin.points(200, reach=0.4)
    if source == "own":
        model = hvmap.fit(peaks.assign(thickness_m=poor_m(*xy)))
    else:
        model = hvmap.fit(peaks, thickness=as_grid(basin, poor_m))
    mapped, alone = at(model, basin, x, y), at(hvmap.fit(peaks), basin, x, y)
    assert rms_ln(mapped["f0"], basin.f0_hz(x, y)) < 1.15 * rms_ln(alone["f0"], basin.f0_hz(x, y))
    # f0 mends errors that its stations resolve, and must not add to those that they do not.
    gain = 0.7 if source == "own" else 1.05
    truth_m = basin.thickness_m(x, y)
    assert rms_ln(mapped["thickness"], truth_m) < gain * rms_ln(poor_m(x, y), truth_m)


def test_a_quadratic_that_turns_gives_way_unless_it_is_forced_and_then_the_cost_is_told(build):
    flags = ("--stations", CASES / "valley.csv", "--resolution", 500)
    default = build(*flags)
    assert default.summary["law"]["coefficients"] == pytest.approx([80, -0.85], rel=0.03)
    assert "so the power law is used" in default.err and "times as large" not in default.err
    forced = build(*flags, "--law", "quadratic", "--law-only", out="forced")
    assert forced.summary["law"]["form"] == "quadratic"
    assert "kriging f0 alone by" in forced.err and "times as large" in forced.err


def test_canterbury_has_an_f0_everywhere_with_an_error_that_means_something(reference):
    table = reference / "tables" / "canterbury_sites.csv"
    model = hvmap.fit(table, columns={"thickness": "Z1.0_median"}, resolution=1000)
    maps = model.grid()
    assert maps["thickness"].min() == 2
    np.testing.assert_array_equal(np.isfinite(maps["f0"]), np.isfinite(maps["thickness"]))
    assert (maps["f0_std"] / maps["f0"]).max() < 1.001 * np.log(model.stations["f0_hz"]).std()


def test_pure_noise_has_no_skill(build):
    built = build("--stations", CASES / "no_pattern.csv", "--resolution", 500, validate=True)
    skill = built.summary["skill"]
    assert skill["verdict"] == "none"
    assert skill["baseline_rms_ln"] == pytest.approx(np.log(built.stations["f0_hz"]).std(), rel=0.05)
    assert "no better" in " ".join(built.out.split()) and "no better" in built.err


@pytest.mark.parametrize(
    ("rms", "baseline", "expected"),
    [
        (0.29, 0.5, "good"),
        (0.31, 0.5, "weak"),
        (0.44, 0.5, "weak"),
        (0.46, 0.5, "none"),
        (0.4, 2, "good"),
        (0.42, 2, "weak"),
    ],
)
def test_the_verdicts(rms, baseline, expected):
    assert verdict(rms, baseline, rms) == expected


def test_stations_without_a_peak_are_rock_only_where_the_user_says_so():
    basin = Basin()
    x, y = basin.points(70)
    outcrop = np.array([[-2000.0, -2100, -1900], [500, 650, 680]])
    clear = np.hypot(x + 2000, y - 600) > 700
    flat = basin.table(xy=outcrop, prefix="R").assign(f0_hz="flat")
    for thickness, layer, changed in (
        (True, "thickness", lambda m: m < 20),
        (False, "f0", lambda hz: hz > 8),
    ):
        table = basin.table(xy=(x[clear], y[clear]), thickness=thickness)
        plain, without, told = (
            at(hvmap.fit(rows, no_peak_is_rock=is_rock), basin, -2000, 600)[layer][0]
            for rows, is_rock in (([table, flat], False), (table, False), ([table, flat], True))
        )
        assert plain == pytest.approx(without) and not changed(plain) and changed(told)


@pytest.mark.parametrize("told", ["flat", "own zero"])
@pytest.mark.parametrize("source", ["boreholes", "raster"])
def test_one_outcrop_is_honoured_and_spoils_nothing_elsewhere(source, told):
    basin = Basin()
    table, rock = basin.table(70), basin.table(xy=([-3000.0], [2500.0]), prefix="R").assign(f0_hz="flat")
    given = {
        "boreholes": {"boreholes": basin.table(8, thickness=True, prefix="B")},
        "raster": {"thickness": as_grid(basin, basin.thickness_m)},
    }[source]
    rock = rock if told == "flat" else rock.assign(thickness_m=0.0)
    model = hvmap.fit([table, rock], no_peak_is_rock=told == "flat", **given)
    assert at(model, basin, -3000, 2500)["thickness"][0] < 2
    x, y = basin.points(300, reach=0.4)
    x, y = x[x > 0], y[x > 0]
    mapped = at(model, basin, x, y)
    assert rms_ln(mapped["thickness"], basin.thickness_m(x, y)) < 0.12
    assert np.median(mapped["thickness_std"] / mapped["thickness"]) < 0.3


def test_thinning_keeps_vs_and_its_error():
    before = Prediction(
        Estimate(np.zeros(1), np.full(1, 0.1)), Estimate(np.full(1, 50), np.full(1, 10)), -0.6
    )
    after = before.thinned(np.log([0.5]))

    def ln_vs(predicted):
        (ln_f0, f0_error), (h, h_std), correlation = predicted
        h_error = h_std / h
        return np.log(4 * h) + ln_f0, f0_error**2 + h_error**2 + 2 * correlation * f0_error * h_error

    assert after.thickness_m.mean == pytest.approx(25)
    assert after.ln_f0.std == pytest.approx(np.hypot(0.1, np.log(2) / 2))
    np.testing.assert_allclose(ln_vs(after), ln_vs(before))


@pytest.mark.parametrize("edge", [None, DATA / "outlines" / "embayment_edge.csv"], ids=["open", "edge"])
def test_goetzs_thickness_follows_from_his_peaks_alone(edge):
    sites = pd.read_csv(DATA / "stations" / "goetz2009.csv")
    tables = [DATA / "stations" / "guo2015_regional.csv", sites[["station", "lon", "lat", "f0_hz"]]]
    mapped = hvmap.fit(tables, edge=edge).predict(sites[["lon", "lat"]])
    error_m = mapped["thickness"] - sites["thickness_m"]
    assert np.sqrt(np.mean(error_m**2)) < 100
    assert 0.3 < np.median(error_m.abs() / mapped["thickness_std"]) < 2


def test_the_users_own_law_with_and_without_thickness(build, tmp_path):
    basin = Basin()
    stations = write_table(tmp_path / "s.csv", basin.table(30))
    for inputs in (("--stations", stations), ("--thickness", basin.write_raster(tmp_path / "h.tif"))):
        built = build(*inputs, "--law-coefficients", 120, -1.5, "--resolution", 400)
        maps = hvmap.open_maps(built.folder).load()
        np.testing.assert_allclose(maps["thickness"], 120 * maps["f0"] ** -1.5, rtol=1e-3)
        assert built.summary["law"]["coefficients"] == [120, -1.5]
