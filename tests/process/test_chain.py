"""From recordings to a map and a section, in two commands and through one config file."""

import json

import pytest
from support.surveys import stations_of, write_station

F0_HZ = {"P1": 1.0, "P2": 1.3, "P3": 1.8, "P4": 2.3, "P5": 3.0, "ROCK": None}
QUICK = ("--outputs", "geotiff", "--no-cross-validation", "--resolution", 100, "--jobs", 1)


@pytest.fixture
def project(tmp_path):
    rows = ["station,lon,lat"]
    for number, (name, f0_hz) in enumerate(F0_HZ.items()):
        write_station(tmp_path / "project" / "survey", name, f0_hz, seed=number)
        rows.append(f"{name},{7.5 + number / 100},{47.5 + number % 2 / 2000}")
    (tmp_path / "project" / "sites.csv").write_text("\n".join(rows))
    (tmp_path / "project" / "basin.toml").write_text(
        '[process]\npaths = ["survey"]\nstations = "sites.csv"\n\n[build]\ntitle = "Synthetic valley"\n'
    )
    return tmp_path / "project"


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def test_one_config_file_does_what_the_two_commands_do(hvmap_cli, project, tmp_path):
    peaks, apart, chained = (tmp_path / name for name in ("peaks", "apart", "chained"))
    assert hvmap_cli("process", project / "basin.toml", "--out", peaks, "--jobs", 1).status == 0
    assert hvmap_cli("build", "--stations", peaks / "stations.csv", "--out", apart, *QUICK).status == 0
    run = hvmap_cli("build", project / "basin.toml", "--out", chained, *QUICK)
    assert run.status == 0 and "with no peak, drawn but not used: ROCK" in run.err
    assert summary_of(chained)["title"] == "Synthetic valley"
    rows = stations_of(chained)
    assert rows == stations_of(apart)
    assert rows.pop("ROCK")["used"] == "false"
    for name, row in rows.items():
        assert float(row["f0_hz"]) == pytest.approx(F0_HZ[name], rel=0.03)
        assert (chained / row["curve"]).read_bytes() == (peaks / "curves" / f"{name}.hv").read_bytes()
    assert "5 H/V curves drawn" in hvmap_cli("section", chained, "--out", tmp_path / "section").out


def test_a_second_build_reuses_the_stations_and_applies_picks(hvmap_cli, project, tmp_path):
    config, out = project / "basin.toml", tmp_path / "out"
    hvmap_cli("build", config, "--out", out, *QUICK)
    (project / "picks.csv").write_text("station,low_hz,high_hz,rejected\nP3,,,true\n")
    config.write_text(config.read_text().replace("[process]", '[process]\npicks = "picks.csv"'))
    assert hvmap_cli("build", config, "--out", out, *QUICK).status == 0
    assert summary_of(out / "processed")["counts"]["reused"] == len(F0_HZ)
    assert (out / "processed" / "review.html").exists()
    assert [name for name, row in stations_of(out).items() if row["used"] == "false"] == ["P3", "ROCK"]
