"""`build` and `process` take the path of a config file."""

import pytest
from support.basins import Basin, write_table

import hvmap


def test_build_reads_a_config_and_finds_its_files(tmp_path):
    write_table(tmp_path / "s.csv", Basin().table(12))
    config = tmp_path / "study.toml"
    config.write_text('[build]\nstations = "s.csv"\nresolution = 500\noutputs = ["netcdf"]\n')
    summary = hvmap.build(str(config), out=tmp_path / "out", jobs=1)
    assert (summary["grid"]["cell_m"], summary["stations"]["rows"]) == (500, 12)


def test_a_config_runs_from_curves_to_maps(tmp_path):
    frequencies = [0.2 * 1.05**step for step in range(100)]
    table = Basin().table(8).assign(station=list("ABCDEFGH"))
    (tmp_path / "curves").mkdir()
    for row in table.itertuples():
        lines = (f"{f},{1 + 4 / (1 + 30 * (f / row.f0_hz - 1) ** 2)}\n" for f in frequencies)
        (tmp_path / "curves" / f"{row.station}.csv").write_text("frequency,hv\n" + "".join(lines))
    write_table(tmp_path / "places.csv", table[["station", "lon", "lat"]])
    config = tmp_path / "study.toml"
    config.write_text(
        '[process]\npaths = "curves"\nstations = "places.csv"\n'
        '[build]\nresolution = 500\noutputs = "netcdf"\n'
    )
    assert "stations.csv" in hvmap.process(config, out=tmp_path / "peaks", jobs=1)["files"]
    assert hvmap.build(config, out=tmp_path / "maps", jobs=1)["stations"]["used"] == 8


@pytest.mark.parametrize("run", [hvmap.build, hvmap.process])
def test_what_is_no_config_is_refused(run, tmp_path):
    with pytest.raises(hvmap.HvmapError, match=r"study\.toml: No such file"):
        run(tmp_path / "study.toml", out=tmp_path / "out")
    with pytest.raises(hvmap.HvmapError, match="path of a config file, not dict"):
        run({"stations": "s.csv"}, out=tmp_path / "out")
