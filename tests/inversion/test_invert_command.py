"""`hvmap invert` on a synthetic survey: 200 m/s of soil, whose thickness varies."""

import json

import numpy as np
import pandas as pd
import pytest
from support.sites import dispersion_table, hv_table, one_layer
from support.surveys import write_station

from hvmap.errors import collect_warnings
from hvmap.settings.invert import InvertSettings
from hvmap.survey.profiles import read_profile
from hvmap.workflows.invert.curves import find_stations, read_tables
from hvmap.workflows.invert.neighbours import predict_depths
from hvmap.workflows.invert.scales import all_boreholes, attach_scales

pytestmark = pytest.mark.usefixtures("hasty")
THICKNESS_M = {"A": 40, "B": 60, "C&D": 32, "E": 50, "F": 45}


@pytest.fixture
def survey(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "curves").mkdir()
    for name, thickness_m in THICKNESS_M.items():
        hv_table(one_layer(thickness_m)).to_csv(f"curves/{name}.csv", index=False)
    (tmp_path / "sites.csv").write_text(
        "station,lon,lat,owner\nA,7,47,a\nB,7.01,47,b\nC&D,7,47.01,c\nE,7.01,47.01,e\nF,7.005,47.005,f\n"
    )
    dispersion_table(one_layer(40)).to_csv("rayleigh.csv", index=False)
    dispersion_table(one_layer(40)).assign(station="A").to_csv("arrays.csv", index=False)
    return tmp_path


def table_of(folder):
    return pd.read_csv(folder / "stations.csv", index_col="station")


def test_one_config_file_goes_from_curves_to_a_map_and_resumes(survey, hvmap_cli):
    (survey / "a.toml").write_text(
        '[process]\npaths = "curves"\nstations = "sites.csv"\n[invert]\ndispersion = "arrays.csv"\n'
        '[build]\nlaw = "power"\nsite_class = "nehrp"\n'
        'outputs = "geotiff"\ncross_validate = false\nresolution = 100\n'
    )
    assert hvmap_cli("build", "a.toml", "--out", "maps", "--jobs", 1).status == 0
    inverted = survey / "maps" / "inverted"
    rows = table_of(inverted)
    assert rows["scale"].tolist() == ["dispersion", *["neighbours"] * 4]
    assert rows["vs30_m_s"].tolist() == pytest.approx([200] * 5, rel=0.25)
    assert (np.abs(rows["thickness_m"] - pd.Series(THICKNESS_M)) < 3 * rows["thickness_std_m"]).all()
    assert rows["owner"].tolist() == list("abcef")
    doubt = rows["vs30_high_m_s"] / rows["vs30_low_m_s"]
    assert doubt["B"] > 1.3 * doubt["A"]
    mapped = table_of(survey / "maps")
    assert mapped["used"].all() and (survey / "maps" / "site_class.tif").exists()
    assert mapped["vs30_m_s"].tolist() == pytest.approx(rows["vs30_m_s"].tolist())
    assert mapped["inverted_thickness_m"].tolist() == pytest.approx(rows["thickness_m"].tolist())
    assert json.loads((survey / "maps/summary.json").read_text())["law"] is None
    assert (survey / "maps" / "thickness.tif").exists()
    page = (inverted / "report.html").read_text()
    assert page.count("<img") == 5 and "C&amp;D" in page and "C&D" not in page
    assert read_profile(inverted / rows["profile"]["A"]).vs_m_s[60] == pytest.approx(200, rel=0.25)

    run = hvmap_cli("invert", "maps/processed", "--dispersion", "arrays.csv", "--out", inverted, "--jobs", 1)
    assert "5 reused" in run.out and table_of(inverted).equals(rows)


def test_a_build_fits_its_law_to_the_boreholes_and_not_to_inverted_depths(survey, hvmap_cli):
    """The well at A is in its row of stations.csv, and all six are passed on."""
    (survey / "wells.csv").write_text(
        "name,lon,lat,thickness,f0\nW,7,47,40,\nW1,7.002,47.003,20,2.55\nW2,7.004,47.008,25,1.96\n"
        "W3,7.008,47.002,80,0.63\nW4,7.007,47.007,50,0.98\nW5,7.003,47.006,10,5\n"
    )
    (survey / "a.toml").write_text(
        '[invert]\npaths = ["curves/A.csv", "curves/B.csv", "curves/E.csv"]\nstations = "sites.csv"\n'
        'boreholes = "wells.csv"\n[build]\noutputs = "geotiff"\ncross_validate = false\nresolution = 100\n'
    )
    assert hvmap_cli("build", "a.toml", "--out", "maps", "--jobs", 1).status == 0
    rows = table_of(survey / "maps" / "inverted")
    assert rows["thickness_source"].tolist() == ["own", "inverted", "inverted"]
    assert (
        rows["thickness_m"].tolist() == pytest.approx([40, 60, 50], rel=0.2)
        and rows["thickness_m"]["A"] == 40
    )
    assert json.loads((survey / "maps" / "summary.json").read_text())["law"]["n"] == 6


def test_without_a_scale_depth_stays_empty_and_bad_stations_stop_no_other(survey, hvmap_cli):
    (survey / "torn.csv").write_text("frequency,hv\n1,2\n2,3\n")
    pd.DataFrame({"f": np.geomspace(1, 20, 40), "ratio": 1.0}).to_csv("rock.csv", index=False)
    (survey / "own.csv").write_text("station,vs30\nA,180\nrock,\nlost,\n")
    run = hvmap_cli(
        "invert", "curves/A.csv", "torn.csv", "rock.csv", "--stations", "own.csv", "--out", "out", "--jobs", 1
    )
    assert "1 row of the table: lost." in run.err and "passed over" not in run.err
    assert run.status == 0 and "give --dispersion" in run.err and "torn is not inverted" in run.err
    rows = table_of(survey / "out")
    assert rows[["thickness_m", "vs30_m_s", "vs30_low_m_s", "vs30_high_m_s"]].isna().all(axis=None)
    assert rows["traveltime_s"]["A"] == pytest.approx(0.2, rel=0.15)
    assert rows["given_vs30_m_s"]["A"] == 180
    assert rows["used"].to_dict() == {"A": True, "torn": False, "rock": False}
    assert rows["note"]["rock"].startswith("no peak")
    assert (survey / "out/profiles/A.csv").read_text().startswith("traveltime_s,vs_ratio,")
    assert json.loads((survey / "out/summary.json").read_text())["counts"]["inverted"] == 1


def attached(paths="curves", **settings):
    settings = InvertSettings(paths=paths, **settings)
    table, boreholes = read_tables(settings)
    stations = find_stations(settings, table, [])
    with collect_warnings() as warnings:
        return stations, attach_scales(stations, boreholes, settings), warnings


def scales_of(**settings):
    stations, others, warnings = attached(**settings)
    return (
        {one.name: " ".join(one.site.scales) for one in stations if one.site.scales},
        others,
        " ".join(warnings),
    )


def test_measurements_find_their_stations_by_name_or_position(survey):
    dispersion_table(one_layer(60)).assign(lon=7.011, lat=47.0).to_csv("placed.csv", index=False)
    dispersion_table(one_layer(60)).assign(lon=7.1, lat=47.0).to_csv("far.csv", index=False)
    (survey / "a.txt").write_text("thickness,vs\n10,200\n")
    (survey / "wells.csv").write_text(
        "name,lon,lat,thickness,f0\nW1,7.0002,47.01,32,\nW2,8,47,50,1\nW3,,,50,\n"
    )
    scales, others, warned = scales_of(
        stations="sites.csv", dispersion=["placed.csv", "far.csv"], vs_profile="a.txt", boreholes="wells.csv"
    )
    assert scales == {"A": "log", "B": "dispersion", "C&D": "borehole"}
    assert others["lon"].tolist() == [8]
    assert "far.csv: a dispersion curve is not used" in warned and "1 borehole not used: W3" in warned


@pytest.mark.parametrize(
    ("lon", "lends", "warns"), [(7.5, True, False), (9, False, False), (np.nan, True, True)]
)
def test_a_scale_is_not_borrowed_from_another_basin_nor_silently_from_anywhere(survey, lon, lends, warns):
    station = attached(stations="sites.csv")[0][0]
    with collect_warnings() as warnings:
        hole = pd.DataFrame({"lon": [lon], "lat": 47, "thickness_m": 40, "f0_hz": 1.25})
        predict_depths([station], [station], hole)
    assert (bool(station.site.scales), bool(warnings)) == (lends, warns)


def test_several_boreholes_give_the_depth_by_their_own_law(survey):
    """Here h = 50 / f0, which is not the exponent that is assumed for a few boreholes."""
    f0_hz = np.geomspace(2, 12, 8)
    wells = {"lon": 7.1 + np.arange(8) / 30, "lat": 47 + np.arange(8) % 3 / 30, "f0": f0_hz}
    pd.DataFrame(wells | {"thickness": 50 / f0_hz * np.resize([1.02, 0.98], 8)}).to_csv(
        "wells.csv", index=False
    )
    stations, others, _ = attached(stations="sites.csv", boreholes="wells.csv")
    with collect_warnings() as warnings:
        predict_depths(stations, stations, all_boreholes(stations, others))
    found = {one.name: one.site.predicted_depth.depth_m for one in stations}
    assert found == pytest.approx(THICKNESS_M, rel=0.15) and not warnings


def test_a_borehole_belongs_to_a_station_by_position_and_not_by_a_name_far_away(survey):
    (survey / "wells.csv").write_text("name,lon,lat,thickness\nA,7.03,47,12\nB,7.0001,47,41\nE,,,50\n")
    stations, others, _ = attached(stations="sites.csv", boreholes="wells.csv")
    assert {one.name: one.site.borehole.depth_m for one in stations if one.site.borehole} == {
        "A": 41,
        "E": 50,
    }
    assert others["thickness_m"].tolist() == [12]


def test_hum_that_process_named_is_left_out_of_both_curves(survey, hvmap_cli):
    hvmap_cli("process", "curves/A.csv", "--out", "peaks", "--jobs", 1)
    summary = json.loads((survey / "peaks/summary.json").read_text())
    summary["stations"][0]["lines_hz"] = [2.4]
    (survey / "peaks/summary.json").write_text(json.dumps(summary))
    (station,), _, (warning,) = attached("peaks", dispersion="rayleigh.csv")
    assert np.abs(np.log(station.site.hv.position / 2.4)).min() > 0.15
    assert len(station.site.dispersion.position) == 7 and "1 point of the dispersion curve" in warning
    assert attached("curves/A.csv", hum=[2.4])[0][0].site.hum_hz == (2.4,)


def test_an_unplaced_curve_serves_all_stations_unless_they_lie_apart(survey, hvmap_cli):
    scales, _, warned = scales_of(dispersion="rayleigh.csv")
    assert scales == dict.fromkeys(THICKNESS_M, "dispersion") and "used for all 5" in warned
    run = hvmap_cli(
        "invert", "curves", "--stations", "sites.csv", "--dispersion", "rayleigh.csv", "--out", "out"
    )
    assert run.status == 1 and "rayleigh.csv does not say at which station" in run.err
    assert not (survey / "out").exists()


def test_a_table_s_thickness_counts_as_drilled_unless_an_inversion_wrote_it(survey):
    (survey / "drilled.csv").write_text("station,thickness_m\nA,40\nB,\n")
    (survey / "earlier.csv").write_text("station,thickness_m,hv_misfit\nA,40,0.1\n")
    assert scales_of(stations="drilled.csv")[0] == {"A": "borehole"}
    assert scales_of(stations="earlier.csv")[0] == {}


def test_a_thickness_that_was_added_to_a_build_s_table_counts_as_drilled(survey):
    (survey / "built.csv").write_text(
        "station,thickness_m,thickness_source\nA,40,\nB,60,law\nE,50,own\nF,45,inverted\n"
    )
    assert scales_of(stations="built.csv")[0] == {"A": "borehole", "E": "borehole"}


@pytest.mark.parametrize("step", [1, -1])
def test_a_station_takes_its_own_or_its_nearest_borehole_and_the_others_are_passed_on(survey, step):
    rows = ["W1,7.0001,47,41", "W2,7.0005,47,90", "B,7.0105,47,61", "W3,7.0101,47,20"][::step]
    (survey / "wells.csv").write_text("\n".join(["name,lon,lat,thickness", *rows]))
    stations, others, _ = attached(stations="sites.csv", boreholes="wells.csv")
    assert [station.site.borehole.depth_m for station in stations[:2]] == [41, 61]
    assert set(others["station"]) == {"W2", "W3"}


def test_a_mistyped_column_is_refused_with_two_tables_too(survey, hvmap_cli):
    (survey / "wells.csv").write_text("name,thickness,revised\nA,90,40\n")
    tables = ("--stations", "sites.csv", "--boreholes", "wells.csv")
    run = hvmap_cli(
        "invert", "curves/A.csv", *tables, "--column", "thickness=revisd", "--out", "out", "--jobs", 1
    )
    assert run.status == 1 and "thickness=revisd: there is no such column" in run.err


def test_a_processed_folder_says_how_its_horizontals_were_combined(survey, hvmap_cli):
    write_station(survey / "noise", "P1", 2.0, seed=0)
    for merge in ("quadratic", "total"):
        hvmap_cli("process", "noise", "--out", merge, "--merge", merge, "--jobs", 1)
    mean, summed = (one.site for one in attached(["quadratic", "total"])[0])
    assert summed.curve.mean == pytest.approx(2**0.5 * mean.curve.mean, rel=1e-4)
    assert summed.hv.value == pytest.approx(mean.hv.value, rel=1e-3)


def test_recordings_and_empty_folders_get_the_next_step(survey, hvmap_cli):
    write_station(survey / "noise", "P1", 2.0, seed=0)
    (survey / "empty").mkdir()
    assert "Run `hvmap process`" in hvmap_cli("invert", "noise", "--out", "out").err
    assert hvmap_cli("invert", "empty", "--out", "out").status == 1
