"""Real records, against Geopsy's own files and independently computed peaks."""

import numpy as np
import pytest
from support.surveys import read_rows, stations_of

SINGLE = "--span 0 60 --window 60"
GEOPSY_CASES = {
    "c050": "--window 60",
    "c50_single_a": SINGLE,
    "c50_single_b": "--span 0 120 --window 120",
    "c50_single_c": f"{SINGLE} --bandwidth 10",
    "c50_single_d": f"{SINGLE} --bandwidth 80",
    "c50_single_e": f"{SINGLE} --taper 0.2",
    "c50_single_f": f"{SINGLE} --taper 0.0002",
    "c50_single_g": SINGLE,
    "c50_single_h": SINGLE,
    "c50_single_i": "--span 0 30 --window 30",
    "c50_single_m": f"{SINGLE} --azimuth 0",
    "c50_single_n": f"{SINGLE} --azimuth 30",
    "c50_single_o": f"{SINGLE} --azimuth 90",
    "c50_single_p": f"{SINGLE} --azimuth 150",
}


@pytest.fixture
def process(hvmap_cli, reference, tmp_path):
    def run(pattern, *flags):
        result = hvmap_cli("process", *reference.glob(pattern), "--out", tmp_path, "--jobs", 1, *flags)
        assert result.status == 0, result.err
        return read_rows(tmp_path / "stations.csv")

    return run


@pytest.mark.parametrize("case", GEOPSY_CASES)
def test_geopsy_is_reproduced(process, reference, tmp_path, case):
    (row,) = process("geopsy/*.miniseed", "--preset", "geopsy", *GEOPSY_CASES[case].split())
    path = reference / "geopsy" / f"UT_STN11_{case}.hv"
    theirs, ours = np.loadtxt(path), np.loadtxt(tmp_path / row["curve"])
    assert float(row["f0_hz"]) == pytest.approx(
        float(path.read_text().splitlines()[2].split()[-1]), rel=0.005
    )
    assert float(row["a0"]) == pytest.approx(theirs[:, 1].max(), rel=0.005)
    for column in (1, 2, 3):
        difference = np.interp(theirs[:, 0], ours[:, 0], ours[:, column]) / theirs[:, column] - 1
        assert np.median(np.abs(difference)) < 0.002


@pytest.mark.parametrize(
    ("pattern", "f0_hz"),
    [
        ("new_madrid/*PENM*", 0.295),
        ("new_madrid/*CGM3*", 6),
        ("gaps/*Site6*", 2.35),
        ("hard_picks/*", 2.93),
        ("formats/cityshark/*.202", 0.843),
        ("formats/cityshark/*.hv", 0.843),
        *(
            (f"chicago_survey/*Site{site:02}*", f0_hz)
            for site, f0_hz in {
                3: 2.61,
                5: 2.94,
                6: 3.4,
                7: 2.94,
                8: 3.12,
                9: 3.06,
                11: 4.23,
                14: 3.52,
            }.items()
        ),
    ],
)
def test_default_picks(process, pattern, f0_hz):
    (row,) = process(pattern)
    assert (float(row["f0_hz"]), row["doubtful"]) == (pytest.approx(f0_hz, rel=0.05), "false")


def test_a_line_in_a_finished_curve_is_no_peak(process):
    """Both horizontals rise ninefold within 15 % of 0.412 Hz, and the vertical shows nothing."""
    (row,) = process("curves/sito_06.asc")
    assert "0.41" in row["note"] and "steady line" in row["note"]
    assert row["f0_hz"] == "" or (row["doubtful"] == "true" and float(row["f0_hz"]) > 0.5)


def test_a_broad_peak_under_tilt_is_picked_as_doubtful_at_every_station(process, reference, tmp_path):
    """Nine stations within 50 m. One has a taller peak at 27 Hz."""
    places = read_rows(reference / "wghs_array/c50/positions.csv")
    lines = [f"{one['station']},{float(one['x']) / 1e5},{float(one['y']) / 1e5}" for one in places]
    (table := tmp_path / "sites.csv").write_text("\n".join(["station,lon,lat", *lines]))
    rows = process("wghs_array/c50/*.miniseed", "--stations", table)
    assert [row["doubtful"] for row in rows] == ["true"] * 9
    assert [float(row["f0_hz"]) for row in rows] == pytest.approx([0.95] * 9, rel=0.12)


def test_both_peaks_of_a_gapped_site(process):
    (row,) = process("gaps/*Site3*")
    assert (float(row["f0_hz"]), float(row["f1_hz"])) == pytest.approx((2.1, 6.79), rel=0.06)


def test_a_weak_peak_is_doubtful_and_a_flat_curve_has_none(process):
    (weak,) = process("formats/unequal_starts/*")
    assert (float(weak["f0_hz"]), weak["doubtful"]) == (pytest.approx(0.7, rel=0.05), "true")
    (flat,) = process("curves/3636_new.hv")
    assert (flat["f0_hz"], flat["used"]) == ("", "false")
    assert "stays below 2" in flat["note"]


def test_the_edge_of_the_band_is_no_peak(process):
    (row,) = process("gaps/*Site9*", "--band", 1, 10)
    assert row["f0_hz"] == "" or (row["doubtful"] == "true" and 2 < float(row["f0_hz"]) < 9.5)


def test_geopsys_log_gives_the_first_two_criteria(process):
    (row,) = process("geopsy/*c050.hv")
    assert (row["window_s"], row["sesame_reliable_1"], row["sesame_reliable_2"]) == ("59.99", "true", "true")


def test_every_format_gives_a_curve(process, tmp_path):
    process("[fc][ou]r*")
    rows = stations_of(tmp_path).values()
    assert len(rows) >= 14
    assert all((tmp_path / row["curve"]).is_file() for row in rows)
