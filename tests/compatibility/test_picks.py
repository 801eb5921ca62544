"""Every release reads the picks that an earlier review.html saved. Add files here; never change them.

picks-0.1.csv was saved from the page of a synthetic survey whose stations all resonate at 1 Hz.
"""

from pathlib import Path

import pytest
from support.surveys import stations_of, write_station

from hvmap.publish.csv_files import write_csv

NAMES = ["A1", "007", "=Mill", 'Église, "north"', "Untouched"]


def test_picks_saved_by_version_0_1_are_applied(hvmap_cli, tmp_path):
    for number in range(len(NAMES)):
        write_station(tmp_path / "survey", f"S{number}", 1.0)
    files = [f"S{number}.mseed" for number in range(len(NAMES))]
    write_csv({"station": NAMES, "file": files}, tmp_path / "sites.csv")
    picks = Path(__file__).with_name("picks-0.1.csv")
    flags = ["--stations", tmp_path / "sites.csv", "--picks", picks, "--out", tmp_path / "out", "--jobs", 1]
    run = hvmap_cli("process", tmp_path / "survey", *flags)
    assert run.status == 0 and picks.name not in run.err
    picked, both, rejected, quoted, untouched = stations_of(tmp_path / "out").values()
    for row in (picked, quoted):
        assert (row["gaussian_low_hz"], row["gaussian_high_hz"]) == ("0.6152", "1.401")
        assert float(row["gaussian_mean_hz"]) == pytest.approx(0.9972, rel=0.005)  # What the page showed.
        assert float(row["f0_hz"]) == pytest.approx(1, rel=0.02)
    for row in (both, rejected):
        assert (row["used"], row["f0_hz"]) == ("false", "")
    assert untouched["used"] == "true" and "picked" not in untouched["note"]


def test_picks_in_the_layout_of_version_0_3_are_applied(hvmap_cli, tmp_path):
    for name in ("A1", "B2"):
        write_station(tmp_path / "survey", name, 1.0)
    picks = Path(__file__).with_name("picks-0.3.csv")
    run = hvmap_cli("process", tmp_path / "survey", "--picks", picks, "--out", tmp_path / "out", "--jobs", 1)
    chosen, rejected = stations_of(tmp_path / "out").values()
    assert (run.status, float(chosen["f0_hz"]), rejected["used"]) == (0, 1.45, "false")
