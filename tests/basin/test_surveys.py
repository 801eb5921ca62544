"""What the model as a whole must do, through the library."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT
from support.basins import Basin, at, rms_ln, waves

import hvmap
from hvmap.grids.projection import WGS84, project
from hvmap.workflows.maps.run import fit

CASES = ROOT / "tests" / "cases" / "maps"


def relative_errors(mapped):
    return (mapped["f0_std"] / mapped["f0"]).to_numpy()


def faulted_survey(count):
    basin = Basin(seed=4)
    x, y = basin.points(count)
    table = basin.table(xy=(x, y), thickness=True, noise_ln=0.1)
    throw = np.where(x + 0.3 * y > 1500, 3.0, 1.0)
    return basin, table.assign(f0_hz=table["f0_hz"] * throw, thickness_m=table["thickness_m"] / throw**1.4)


@pytest.mark.parametrize("count", [60, 460], ids=["in one system", "in patches"])
def test_the_crs_the_order_of_rows_and_the_block_size_change_nothing(count):
    basin, table = faulted_survey(count)
    points, centre = basin.points(150, reach=0.45), "+lat_0=47.5 +datum=WGS84"
    first = at(hvmap.fit(table, crs=f"+proj=tmerc +lon_0=7.5 {centre}"), basin, *points)
    turned = f"+proj=omerc +lonc=7.5 +alpha=1 +gamma=40 +x_0=123456 {centre}"
    others = [{"crs": turned, "block_size": 700}, {"crs": "EPSG:32632"}][: 2 if count < 100 else 1]
    for settings in others:
        other = at(hvmap.fit(table.sample(frac=1, random_state=0), **settings), basin, *points)
        for name in ("f0", "thickness", "f0_std", "thickness_std"):
            assert other[name].to_numpy() == pytest.approx(first[name], rel=0.05 if "std" in name else 0.02)


def test_wrong_peaks_are_named_and_harm_neither_the_map_nor_its_errors():
    clean, wrong = (hvmap.fit(CASES / f"{name}.csv", resolution=300) for name in ("clean", "wrong_peaks"))
    assert wrong.stations["suspect"].tolist() == [True] * 10 + [False] * 190
    assert wrong.stations["wrong_peak_probability"][:10].min() > 0.9
    assert not clean.stations["suspect"].any()
    before, after = clean.grid(), wrong.grid()
    assert np.sqrt((np.log(after["f0"] / before["f0"]) ** 2).mean()) < 0.01
    assert np.nanmax(relative_errors(after) / relative_errors(before)) < 2
    skill = wrong.cross_validate().attrs["skill"]
    assert skill["verdict"] == "good" and "Counting 10 suspect peaks" in skill["text"]
    assert skill["rms_ln"] == pytest.approx(np.log(3) * 0.05**0.5, rel=0.1)


def test_a_doubtful_pick_is_sooner_taken_for_wrong():
    table = Basin().table(60, noise_ln=0.05)
    table.loc[7, "f0_hz"] *= 1.35
    plain, doubted = (
        hvmap.fit(table.assign(doubtful=(table.index == 7) & marked)).stations["wrong_peak_probability"][7]
        for marked in (False, True)
    )
    assert doubted / (1 - doubted) > 5 * plain / (1 - plain)


def test_a_real_step_survives():
    basin, table = faulted_survey(150)
    model, y = hvmap.fit(table.drop(columns="thickness_m")), np.linspace(-3000, 3000, 12)
    for offset_m, throw in ((-900, 1), (900, 3)):
        x = 1500 - 0.3 * y + offset_m
        assert rms_ln(at(model, basin, x, y)["f0"], throw * basin.f0_hz(x, y)) < 0.15
    assert model.stations["suspect"].sum() <= 1


def test_errors_follow_calm_and_rough_ground():
    model = hvmap.fit(CASES / "calm_and_rough.csv")
    calm, rough = (
        np.median(relative_errors(model.predict(lon=np.linspace(*span, 30), lat=np.full(30, 45.03))))
        for span in ((12.02, 12.13), (12.19, 12.24))
    )
    assert calm < 0.12 and 0.45 < rough < 0.75


def test_a_hill_whose_periods_are_only_bounded_is_mapped_as_rock():
    table = pd.read_csv(CASES / "period_bounds.csv")
    model, on_hill = hvmap.fit(table), table["Tsite"].str.startswith("<")
    period_s = model.predict(table[["lon", "lat"]])["period"]
    assert period_s[on_hill].max() < 0.105 and model.stations["used"].all()
    assert np.median(np.abs(period_s[~on_hill] / table["Tsite"][~on_hill].astype(float) - 1)) < 0.05


def test_holes_that_stopped_short_deepen_the_map_only_where_it_breaks_their_bound():
    basin = Basin()
    stations, holes = basin.table(50), basin.table(10, thickness=True, prefix="B")
    short = basin.table(xy=([500.0, -2500], [0.0, 2500]), prefix="N").drop(columns="f0_hz")
    without, told = (
        at(hvmap.fit(stations, boreholes=rows), basin, [500, -2500], [0, 2500])["thickness"]
        for rows in (holes, pd.concat([holes, short.assign(thickness_m=[">260", ">10"])]))
    )
    assert without[0] < 220 and told[0] > 250
    assert told[1] == pytest.approx(without[1], rel=0.05)


def test_a_borehole_with_an_f0_of_its_own_never_takes_others_out_of_the_law():
    basin = Basin()
    stations, holes = basin.table(80), basin.table(xy=basin.points(25, reach=0.4), thickness=True, prefix="B")
    for measured in (2, 3, 20):
        law = hvmap.fit(stations, boreholes=holes.assign(f0_hz=holes["f0_hz"][:measured])).law
        assert law["n"] == 25 and law["coefficients"] == pytest.approx([96, -1.4], rel=0.03)


@pytest.mark.parametrize(
    "given",
    [
        {"boreholes": CASES / "arkansas_wells.csv"},
        {"add_stations": CASES / "arkansas_wells.csv", "law": "langston2011"},
    ],
)
def test_wells_correct_the_embayment_near_them_and_not_far_away(given):
    lonlat = np.array([(-91.5, 34.3), (-91.3, 34.5), (-90.016, 35.14), (-90.8, 35.8), (-89.5, 36.3)])
    mappers = (fit(hvmap.BuildSettings(**one)).mapper for one in ({"law": given.get("law")}, given))
    before, after = (mapper.layers(project(lonlat, WGS84, mapper.crs)) for mapper in mappers)
    assert after["thickness"][:2] == pytest.approx([1300, 1200], rel=0.01)
    assert (after["thickness_std"][:2] < 0.4 * before["thickness_std"][:2]).all()
    for name in ("thickness", "f0"):
        assert after[name][2:] == pytest.approx(before[name][2:], rel=0.01)


def test_wells_elsewhere_are_not_taken_for_the_embayments():
    with pytest.raises(hvmap.HvmapError, match="outside the bundled Mississippi embayment"):
        hvmap.fit(boreholes=Basin().table(5, thickness=True).drop(columns="f0_hz"))


@pytest.mark.parametrize(("stated_m", "share"), [(None, 0.05), (2.0, 0.01)])
def test_thickness_read_off_a_map_keeps_an_error(stated_m, share):
    basin = Basin()
    mapped = at(hvmap.fit(basin.table(150, thickness=True), thickness_std=stated_m), basin, 500, 0)
    assert share < mapped["thickness_std"][0] / mapped["thickness"][0] < share + 0.015


def test_the_reported_error_is_that_of_a_hold_out_with_full_refits():
    basin = Basin(seed=1)
    rough = waves(basin.random, 2500)
    x, y = basin.points(30)
    table = basin.table(xy=(x, y)).assign(f0_hz=lambda rows: rows["f0_hz"] * np.exp(0.2 * rough(x, y)))
    refitted = [
        hvmap.fit(table.drop(row)).predict(table.loc[[row], ["lon", "lat"]])["f0"] for row in table.index
    ]
    skill = hvmap.fit(table).cross_validate().attrs["skill"]
    assert skill["between_stations_rms_ln"] == pytest.approx(
        rms_ln(pd.concat(refitted), table["f0_hz"]), rel=0.1
    )


def test_the_verdict_is_by_the_cells_distances_and_thickness_has_its_own():
    basin = Basin()
    rough, (x, y) = waves(basin.random, 900), np.repeat(basin.points(16), 5, axis=1)
    x, y = x + basin.random.normal(0, 40, 80), y + basin.random.normal(0, 40, 80)
    clustered = basin.table(xy=(x, y)).assign(f0_hz=np.exp(0.5 * rough(x, y)))
    skill = hvmap.fit(clustered).cross_validate().attrs["skill"]
    assert skill["between_stations_rms_ln"] < 0.4 * skill["baseline_rms_ln"] and skill["verdict"] != "good"

    table = basin.table(60).assign(thickness_m=basin.random.uniform(40, 160, 60))
    verdicts = hvmap.fit(table, law="power").cross_validate().attrs
    assert (verdicts["skill"]["verdict"], verdicts["thickness_skill"]["verdict"]) == ("good", "none")


def test_findings_describe_the_ground_and_not_its_smoothed_map(tmp_path):
    model = hvmap.fit(CASES / "white_noise.csv", site_class="zhao2006", resolution=4000)
    summary = model.save(tmp_path / "maps", outputs=["report"], jobs=1)
    measured = model.stations["site_class_code"].value_counts(normalize=True).sort_index()
    assert [one["share"] for one in summary["site_class"]["classes"]] == pytest.approx(measured, abs=0.08)
    report = (tmp_path / "maps" / "report.html").read_text("utf-8")
    low_hz, high_hz = map(float, report.split("The ground resonates at ")[1].split("\xa0")[0].split(" to "))
    assert model.stations["f0_hz"].between(low_hz, high_hz).mean() == pytest.approx(0.9, abs=0.07)


def test_deeper_than_mapped_means_lower_than_mapped_so_vs_is_surer_than_either():
    basin = Basin()
    model = hvmap.fit(
        basin.table(14, noise_ln=0.01), boreholes=basin.table(10, noise_ln=0.01, thickness=True)
    )
    mapped = at(model, basin, *basin.points(40, reach=0.4))
    of_vs, of_thickness = (mapped[f"{name}_std"] / mapped[name] for name in ("vs_avg", "thickness"))
    assert np.median(of_vs / of_thickness) < 0.7


def test_the_intervals_of_small_surveys_allow_for_what_was_fitted():
    held = []
    for seed in range(12):
        basin = Basin(seed=seed)
        rough, (x, y) = waves(basin.random, 5000), basin.points(112)
        table = basin.table(xy=(x, y)).assign(f0_hz=np.exp(0.3 * rough(x, y)))
        mapped = at(hvmap.fit(table[:12]), basin, x[12:], y[12:])
        held += list(
            np.abs(np.log(mapped["f0"] / table["f0_hz"][12:].to_numpy())) < 1.96 * relative_errors(mapped)
        )
    assert np.mean(held) > 0.9


def test_a_raster_that_the_peaks_contradict_gets_the_error_that_they_show(tmp_path):
    basin, flaws = Basin(), waves(np.random.default_rng(0), 2500)
    stations, true_m = basin.table(80), basin.thickness_m
    basin.thickness_m = lambda x, y: true_m(x, y) * np.exp(0.4 * flaws(x.ravel(), y.ravel()).reshape(x.shape))
    mapped = at(
        hvmap.fit(stations, thickness=basin.write_raster(tmp_path / "h.tif")), basin, *basin.points(50)
    )
    assert np.median(mapped["thickness_std"] / mapped["thickness"]) == pytest.approx(0.4, abs=0.12)


def test_stations_that_agree_with_a_raster_do_not_shrink_its_stated_error_far_from_them(tmp_path):
    basin = Basin()
    stations = basin.table(xy=basin.points(60, reach=0.15), noise_ln=0.01)
    model = hvmap.fit(stations, thickness=basin.write_raster(tmp_path / "h.tif"), thickness_std=20.0)
    assert at(model, basin, 4000, -1000)["thickness_std"][0] > 19
