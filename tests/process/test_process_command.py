"""`hvmap process` as a user runs it, on a synthetic survey."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
from support import snapshot
from support.layered_noise import layer_noise
from support.surveys import F0_HZ, read_rows, stations_of, write_station, write_survey

from hvmap.survey.stations import read_stations
from hvmap.workflows.process import run as workflow
from hvmap.workflows.process.station_rows import file_stems

TABLE = """station,lon,lat,thickness_m,crew
A1,-90,35,120,Mon
B2,-90.1,35.1,,Tue
ROCK,-90.2,35.2,0,
LOST,-90,36,,
"""


@pytest.fixture
def survey(tmp_path):
    return write_survey(tmp_path / "survey")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def process(hvmap_cli, survey, out):
    return lambda *flags: hvmap_cli("process", survey, "--out", out, "--jobs", 1, *flags)


def reused(out):
    return json.loads((out / "summary.json").read_text())["counts"]["reused"]


def test_a_survey_becomes_a_table_that_build_reads(process, survey, out):
    (survey / "sites.csv").write_text(TABLE)
    (survey / "notes.txt").write_text("windy\n")
    run = process("--stations", survey / "sites.csv")
    assert run.status == 0
    assert "notes.txt" in run.err and "sites.csv" not in run.err and "LOST" in run.err
    rows = stations_of(out)
    assert [(name, row["used"], row["crew"]) for name, row in rows.items()] == [
        ("A1", "true", "Mon"),
        ("B2", "true", "Tue"),
        ("ROCK", "false", ""),
        ("LOST", "false", ""),
    ]
    assert "no clear peak" in rows["ROCK"]["note"] and "no recording" in rows["LOST"]["note"]
    criteria = [value for name, value in rows["B2"].items() if name.startswith("sesame_")]
    assert len(criteria) == 9 and criteria[:6] == ["true"] * 6
    assert (rows["A1"]["ratio"], rows["A1"]["curve"], rows["A1"]["windows"]) == (
        "amplitude",
        "curves/A1.hv",
        "20",
    )
    frame = read_stations(out / "stations.csv")
    assert frame["f0_hz"][:2].tolist() == pytest.approx(list(F0_HZ.values()), rel=0.04)
    assert frame["f0_std_hz"][0] == float(rows["A1"]["f0_std_hz"]) != float(rows["A1"]["gaussian_sigma_hz"])
    assert (frame["thickness_m"][0], frame["lon"][1]) == (120, -90.1)
    assert (frame["problem"] != "").tolist() == [False, False, False, True]
    assert frame["no_peak"].tolist() == [False, False, True, False]


@pytest.mark.parametrize(("preset", "ratio"), [("sesame", "amplitude"), ("langston", "power")])
def test_written_curves_are_read_again(process, hvmap_cli, out, tmp_path, preset, ratio):
    process("--preset", preset)
    assert hvmap_cli("process", out / "curves", "--out", tmp_path / "again").status == 0
    first, second = stations_of(out), stations_of(tmp_path / "again")
    assert (second["B2"]["ratio"], second["ROCK"]["f0_hz"]) == (ratio, "")
    assert float(second["B2"]["f0_hz"]) == pytest.approx(float(first["B2"]["f0_hz"]), rel=0.03)


def test_a_row_that_names_its_file_takes_no_other_by_its_code(process, survey, out):
    (survey / "sites.csv").write_text("station,lon,lat,file\nB2,-90,35,A1.mseed\n")
    process("--stations", survey / "sites.csv")
    (placed,) = (row for row in stations_of(out).values() if row["lon"])
    assert float(placed["f0_hz"]) == pytest.approx(F0_HZ["A1"], rel=0.03)


def test_one_unreadable_station_does_not_stop_the_others(process, survey, out):
    broken = write_station(survey, "CUT", 2)
    broken.write_bytes(broken.read_bytes()[:300])
    run = process()
    assert run.status == 0 and "CUT.mseed" in run.err
    assert "cut short" in stations_of(out)["CUT"]["note"]
    assert stations_of(out)["B2"]["used"] == "true"


def test_a_tables_own_peaks_are_kept_and_an_earlier_runs_are_replaced(process, out, tmp_path):
    table = tmp_path / "sites.csv"
    table.write_text("station,lon,lat,f0\nA1,-90,35,0.9\nB2,-90.1,35.1,\n")
    process("--stations", table, "--band", 2, 4)
    assert [row["f0"] for row in stations_of(out).values()] == ["0.9", "", ""]
    process("--stations", table, "--band", 11, 12)
    table.write_bytes((out / "stations.csv").read_bytes())
    headers = list(stations_of(out)["A1"])
    process("--stations", table)
    row = stations_of(out)["B2"]
    assert (list(row), row["used"], row["lon"]) == (headers, "true", "-90.1")
    assert "no clear peak" not in row["note"]


def test_a_cluster_gives_the_local_result(process, hvmap_cli, out, tmp_path, monkeypatch):
    from distributed import LocalCluster

    process()
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        monkeypatch.chdir(tmp_path)
        assert (
            hvmap_cli("process", "survey", "--out", "far", "--scheduler", cluster.scheduler_address).status
            == 0
        )
    for name in ("stations.csv", "curves/A1.hv", "review.html"):
        assert (tmp_path / "far" / name).read_bytes() == (out / name).read_bytes()


def test_jobs_do_not_change_a_byte(process, hvmap_cli, survey, out, tmp_path):
    process()
    hvmap_cli("process", survey, "--out", tmp_path / "two", "--jobs", 2)
    assert snapshot(tmp_path / "two") == snapshot(out)


def test_only_what_changed_is_processed_again(process, survey, out):
    process()
    table = (out / "stations.csv").read_bytes()
    process()
    assert (reused(out), (out / "stations.csv").read_bytes()) == (3, table)
    write_station(survey, "A1", 2.0, seed=1)
    process()
    assert (reused(out), float(stations_of(out)["A1"]["f0_hz"])) == (2, pytest.approx(2, rel=0.04))
    next((out / ".hvmap-cache").iterdir()).write_text('{"values":')
    process()
    assert reused(out) == 2
    process("--window", 40)
    assert (reused(out), len(list((out / ".hvmap-cache").iterdir()))) == (0, 3)


@pytest.mark.parametrize("content", [b'{"texts": {"cur', b"[]"])
def test_a_damaged_result_in_the_cache_is_computed_again(process, out, content):
    process()
    table = (out / "stations.csv").read_bytes()
    min((out / ".hvmap-cache").iterdir()).write_bytes(content)
    assert (process().status, reused(out), (out / "stations.csv").read_bytes()) == (0, 2, table)


@pytest.mark.parametrize("largest_held_bytes", [0, 1 << 25])
def test_the_summary_has_each_files_checksum(process, survey, out, monkeypatch, largest_held_bytes):
    monkeypatch.setattr("hvmap.recordings.files._MOST_HELD_BYTES", largest_held_bytes)
    process()
    inputs = json.loads((out / "summary.json").read_text())["inputs"]
    assert {Path(one["file"]): one["sha256"] for one in inputs} == {
        path: hashlib.sha256(path.read_bytes()).hexdigest() for path in survey.iterdir()
    }


def test_a_table_of_names_alone_changes_nothing_in_stations_csv(process, survey, out, tmp_path):
    (survey / "CUT.mseed").write_bytes(b"cut short")
    process()
    without_table = (out / "stations.csv").read_text()
    assert {row["used"] for row in stations_of(out).values()} == {"true", "false"}
    (tmp_path / "names.csv").write_text("station\n" + "".join(f"{name}\n" for name in stations_of(out)))
    process("--stations", tmp_path / "names.csv")
    assert (out / "stations.csv").read_text() == without_table


def test_finished_stations_outlive_an_interruption(process, out, monkeypatch):
    real = workflow.process_station

    def interrupted_at_the_last(task):
        if task.source.name == "ROCK":
            raise KeyboardInterrupt
        return real(task)

    with monkeypatch.context() as patch:
        patch.setattr(workflow, "process_station", interrupted_at_the_last)
        assert process().status == 130
    assert not (out / "stations.csv").exists()
    assert (process().status, reused(out)) == (0, 2)


def test_output_among_the_recordings_is_not_taken_for_input(hvmap_cli, survey):
    for _ in range(2):
        run = hvmap_cli("process", survey, "--out", survey, "--jobs", 1)
        assert list(stations_of(survey)) == ["A1", "B2", "ROCK"]
        assert "passed over" not in run.err


def test_picks_move_a_peak_and_reject_a_station(process, out, tmp_path):
    picks = tmp_path / "picks.csv"
    picks.write_text("station,low_hz,high_hz,rejected\nA1,2.5,3.5,false\nB2,,,true\nZZ,1,2,\n")
    assert "does not have: ZZ" in process("--picks", picks).err
    rows = stations_of(out)
    curve = np.loadtxt(out / "curves" / "A1.hv")
    even_hz = np.linspace(2.5, 3.5, 2001)
    centroid_hz = np.average(even_hz, weights=np.interp(even_hz, curve[:, 0], curve[:, 1]))
    assert float(rows["A1"]["gaussian_mean_hz"]) == pytest.approx(centroid_hz, rel=1e-3)
    assert float(rows["A1"]["f0_hz"]) == pytest.approx(3, rel=0.02)
    assert (rows["B2"]["f0_hz"], rows["B2"]["used"], rows["B2"]["note"]) == (
        "",
        "false",
        "rejected in the review",
    )


@pytest.mark.parametrize("preset", ["sesame", "geopsy", "langston", "shahjouei"])
def test_lopsided_bounds_give_the_peak_except_where_the_method_is_the_gaussian(
    process, out, tmp_path, preset
):
    (tmp_path / "picks.csv").write_text("station,low_hz,high_hz\nA1,0.85,1.9\n")
    process("--picks", tmp_path / "picks.csv", "--preset", preset)
    row = stations_of(out)["A1"]
    assert float(row["gaussian_mean_hz"]) > 1.1
    expected_hz = 1 if preset in ("sesame", "geopsy") else float(row["gaussian_mean_hz"])
    assert float(row["f0_hz"]) == pytest.approx(expected_hz, rel=0.025)


@pytest.mark.parametrize(
    ("flags", "windows"), [([], "17"), (["--window", 30], "34"), (["--span", 120, 720], "16")]
)
def test_rejected_windows_are_times_and_hold_for_other_settings(process, out, tmp_path, flags, windows):
    (tmp_path / "picks.csv").write_text("station,rejected_windows_s\nA1,60-120 300-420\n")
    process(
        "--picks",
        tmp_path / "picks.csv",
        "--preset",
        "geopsy",
        *flags,
        *["--window", 30] * ("--span" in flags),
    )
    assert stations_of(out)["A1"]["windows"] == windows


def test_neighbours_point_to_a_stations_other_peak_until_the_user_decides(process, survey, out, tmp_path):
    for name in ("C3", "D4"):
        write_station(survey, name, 3.0, seed=1)
    (survey / "sites.csv").write_text("station,lon,lat\nA1,7,47\nB2,7.01,47\nC3,7,47.01\nD4,7.01,47.01\n")
    picks = tmp_path / "picks.csv"

    def row_with(accepted_hz):
        picks.write_text(f"station,accepted_hz\nA1,{accepted_hz}\n")
        process("--stations", survey / "sites.csv", "--picks", picks)
        return stations_of(out)["A1"]

    row = row_with("")
    assert [float(row["f0_hz"]), float(row["suggested_hz"])] == pytest.approx([1, 3], rel=0.04)
    assert row["doubtful"] == "true" and "stations around it" in row["note"]
    assert stations_of(out)["B2"]["doubtful"] == "false"
    assert [row_with(hz)["doubtful"] for hz in (1.0, 1.5)] == ["false", "true"]


def test_a_picked_f0_is_reported_as_it_is_and_must_lie_between_its_bounds(process, out, tmp_path):
    (tmp_path / "picks.csv").write_text("station,f0_hz\nA1,2.9\nROCK,5\n")
    process("--picks", tmp_path / "picks.csv")
    assert [stations_of(out)[name]["f0_hz"] for name in ("A1", "ROCK")] == ["2.9", "5.0"]
    (tmp_path / "picks.csv").write_text("station,low_hz,high_hz,f0_hz\nA1,1,2,2.9\n")
    assert "row 2: f0_hz must be" in process("--picks", tmp_path / "picks.csv").err


def test_whatever_a_reader_raises_costs_only_its_file(process, survey, out, monkeypatch):
    (survey / "odd.txt").write_text("1 2 3\n" * 200)
    monkeypatch.setattr("hvmap.recordings.formats.columns._header", lambda file: [][0])
    run = process()
    assert run.status == 0 and "odd.txt: it cannot be read (IndexError" in run.err
    assert stations_of(out)["B2"]["used"] == "true"


def test_channels_whose_names_do_not_tell_are_named_by_a_flag(hvmap_cli, out, tmp_path):
    np.savetxt(tmp_path / "site.txt", layer_noise(2, seconds=300, rate_hz=25)[[1, 2, 0]].T, "%d")
    hvmap_cli("process", tmp_path / "site.txt", "--out", out, "--sampling-rate", 25, "--channels", 3, 1, 2)
    assert float(stations_of(out)["site"]["f0_hz"]) == pytest.approx(2, rel=0.05)


def test_a_pick_off_the_curve_is_reported(process, tmp_path):
    (tmp_path / "picks.csv").write_text("station,low_hz,high_hz\nA1,60,70\n")
    run = process("--picks", tmp_path / "picks.csv")
    assert "A1: its pick lies outside its curve" in run.err


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A1,2,1,", "lower one first"),
        ("A1,1,,", "both empty"),
        ("A1,,,maybe", "'maybe'"),
        ("A1,1,2,\nA1,1,3,", "earlier"),
    ],
)
def test_bad_picks_name_their_row(process, tmp_path, rows, message):
    (tmp_path / "picks.csv").write_text(f"station,low_hz,high_hz,rejected\nB2,2,4,false\n{rows}\n")
    run = process("--picks", tmp_path / "picks.csv")
    assert run.status == 1 and message in run.err and "picks.csv, row " in run.err


def test_rejected_windows_that_are_no_times_name_their_row(process, tmp_path):
    (tmp_path / "picks.csv").write_text("station,rejected_windows_s\nA1,3 4\n")
    assert "row 2: the rejected windows must be" in process("--picks", tmp_path / "picks.csv").err


def test_sensitivity_covers_goetzs_table(process, out):
    process("--sensitivity", "A1")
    rows = read_rows(out / "sensitivity.csv")
    assert len(rows) == 34 and {row["station"] for row in rows} == {"A1"}
    assert float(rows[0]["f0_hz"]) == pytest.approx(float(stations_of(out)["A1"]["f0_hz"]), rel=1e-3)
    by_case = {(row["setting"], row["value"]): row for row in rows}
    assert by_case["window", "200"]["windows"] == "6"
    assert "no window is left" in by_case["sta_lta_max", "1.25"]["note"]
    mild = [row for row in rows if row["setting"] in ("window", "merge", "smoothing", "bandwidth", "taper")]
    assert 0 < max(abs(float(row["f0_change_percent"])) for row in mild) < 5
    assert all(float(row["f1_hz"]) == pytest.approx(3, rel=0.05) for row in mild)


def test_a_config_file_with_flags_over_it(hvmap_cli, survey, out, tmp_path):
    config = tmp_path / "survey.toml"
    config.write_text('[process]\npaths = "survey"\nwindow = 40\noverlap = 0.5\nazimuthal = true\n')
    assert hvmap_cli("process", config, "--out", out, "--window", 100, "--jobs", 1).status == 0
    assert stations_of(out)["A1"]["windows"] == "23"
    grid = np.loadtxt(out / "azimuths" / "A1.txt", skiprows=1)
    assert np.unique(grid[:, 1]).tolist() == list(range(0, 181, 10))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--band", 10, 1], "first number must be below"),
        (["--window", 0], "'window' cannot be 0"),
        (["--window", 5000], "no station could be processed"),
        (["--sta-lta", 2, 3], "each side of 1"),
        (["--high-pass", 5, "--low-pass", 1], "nothing passes"),
        (["--sensitivity", "ZZ"], "no recording of ZZ"),
    ],
)
def test_bad_settings_get_one_message_and_leave_nothing(process, out, flags, message):
    run = process(*flags)
    assert (run.status, out.exists()) == (1, False)
    assert message in run.err


def test_file_names_are_safe_and_distinct():
    names = ["../a", "a/b", "A:B", "con", "", "Köln 1", "x" * 300]
    assert file_stems(names) == ["_a", "a_b", "A_B_2", "_con", "station", "Köln 1", "x" * 150]
    assert file_stems(["Köln", "KO\u0308LN", "ı", "I"]) == ["Köln", "KÖLN_2", "ı", "I_2"]
