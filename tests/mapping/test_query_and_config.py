import io
import json
import re
import shutil
import sys
import tomllib

import numpy as np
import pandas as pd
import pytest
from support import snapshot
from support.basins import Basin, read_layer, sample_layer, write_table

import hvmap
from hvmap.cli.main import main
from hvmap.errors import warn

MEMPHIS = ("--lon", -90.016, "--lat", 35.14)


def test_a_point_gets_its_cell_of_every_geotiff(hvmap_cli, embayment):
    values = json.loads(hvmap_cli("query", embayment, *MEMPHIS, "--json").out)
    for path in embayment.glob("*.tif"):
        assert np.float32(values[path.stem]) == sample_layer(embayment, path.stem, -90.016, 35.14)[0]
    assert values == hvmap.query(embayment, lon=-90.016, lat=35.14)
    assert re.search(
        r"Sediment thickness +9\d\d\.?\d? \+- [\d.]+ m", hvmap_cli("query", embayment, *MEMPHIS).out
    )


@pytest.mark.parametrize(
    ("lon", "lat", "said"),
    [(-92.5, 37, "outside"), (10, 50, "outside"), (35.14, -90.016, "swapped"), ("nan", 35, "outside")],
)
def test_a_point_off_the_map_gets_a_message_and_no_number(hvmap_cli, embayment, lon, lat, said):
    run = hvmap_cli("query", embayment, "--lon", lon, "--lat", lat, "--json")
    assert (run.status, run.out, said in run.err) == (1, "", True)


def test_a_file_of_points(hvmap_cli, embayment, tmp_path):
    (tmp_path / "p.csv").write_text("name,lon,lat\n007,-90.016,35.14\nChicago,-87.6,41.9\nlost,,\n")
    run = hvmap_cli("query", embayment, "--points", tmp_path / "p.csv")
    table = pd.read_csv(io.StringIO(run.out), dtype={"station": str})
    assert table["station"].tolist() == ["007", "Chicago", "lost"]
    assert table["f0"].notna().tolist() == [True, False, False]
    assert table["note"][1] == "outside the mapped area"
    assert (run.status, "Chicago" in run.err, "p.csv: position = '" in run.err) == (0, True, True)
    entries = json.loads(hvmap_cli("query", embayment, "--points", tmp_path / "p.csv", "--json").out)
    assert [entry["f0"] for entry in entries] == [table["f0"][0], None, None]


def test_a_profile_fills_the_mapped_thickness_and_spares_other_files(hvmap_cli, embayment, tmp_path):
    for _ in range(2):
        run = hvmap_cli("query", embayment, *MEMPHIS, "--json", "--profile", tmp_path / "p.csv")
    values, layers = json.loads(run.out), pd.read_csv(tmp_path / "p.csv")
    assert layers["thickness_m"].sum() == pytest.approx(values["thickness"], abs=0.1)
    assert values["thickness"] / (layers["thickness_m"] / layers["vs_m_s"]).sum() == pytest.approx(
        values["vs_traveltime"], rel=0.005
    )
    (tmp_path / "mine.csv").write_text("mine")
    assert hvmap_cli("query", embayment, *MEMPHIS, "--profile", tmp_path / "mine.csv").status == 1
    assert (tmp_path / "mine.csv").read_text() == "mine"


def test_query_reads_model_nc_where_there_are_no_geotiffs(tmp_path):
    stations = write_table(tmp_path / "s.csv", Basin().table(15))
    for output in ("geotiff", "netcdf"):
        settings = hvmap.BuildSettings(
            stations=stations, outputs=output, resolution=300, cross_validate=False
        )
        summary = hvmap.build(settings, out=tmp_path / output, jobs=1)
    assert summary["files"] == ["fitted_model.npz", "model.nc", "stations.csv"]
    assert summary == json.loads((tmp_path / "netcdf" / "summary.json").read_text())
    assert hvmap.query(tmp_path / "netcdf", lon=7.51, lat=47.51) == hvmap.query(
        tmp_path / "geotiff", lon=7.51, lat=47.51
    )


def test_a_folder_without_maps(hvmap_cli, tmp_path):
    run = hvmap_cli("query", tmp_path, *MEMPHIS)
    assert (run.status, "holds no result" in run.err) == (1, True)


def test_init_shows_every_setting_with_a_valid_value_and_overwrites_nothing(hvmap_cli, tmp_path):
    path = tmp_path / "hvmap.toml"
    assert hvmap_cli("init", path).status == 0
    assert hvmap.BuildSettings._load("build", path, {}) == hvmap.BuildSettings()
    filled = tomllib.loads(re.sub(r"^# (\w+ = )", r"\1", path.read_text(), flags=re.MULTILINE))
    assert set(filled["build"]) == set(hvmap.BuildSettings.model_fields)
    for rivals in (("law", "thickness"), ("law_coefficients", "bedrock_elevation")):
        hvmap.BuildSettings(**{**filled["build"], **dict.fromkeys(rivals)})
    assert hvmap.ProcessSettings(**filled["process"]).window == 60
    path.write_text("mine")
    assert (hvmap_cli("init", path).status, path.read_text()) == (1, "mine")


def test_paths_start_at_the_config_and_flags_win(build, tmp_path):
    write_table(tmp_path / "s.csv", Basin().table(15, thickness=True))
    (tmp_path / "c.toml").write_text(
        '\ufeff[build]\nstations = "s.csv"\nlaw = "power"\nresolution = 200\n', encoding="utf-8"
    )
    summary = build(tmp_path / "c.toml", "--resolution", 400).summary
    assert (summary["law"]["form"], summary["grid"]["cell_m"]) == ("power", 400)
    assert summary["inputs"][0]["sha256"] == snapshot(tmp_path)["s.csv"]


def test_saved_settings_and_stations_give_the_same_maps_again(build, tmp_path):
    first = build(
        "--stations", write_table(tmp_path / "s.csv", Basin().table(25, thickness=True)), "--resolution", 300
    )
    hvmap.build(hvmap.BuildSettings(**first.summary["settings"]), out=tmp_path / "again", jobs=1)
    assert snapshot(tmp_path / "again") == snapshot(first.folder)
    second = build("--stations", first.folder / "stations.csv", "--resolution", 300, out="second")
    np.testing.assert_allclose(read_layer(second.folder, "f0"), read_layer(first.folder, "f0"), rtol=1e-5)
    assert list(second.stations) == list(first.stations)


def test_a_thickness_from_an_earlier_map_does_not_pass_for_the_stations_own(build, tmp_path):
    basin = Basin()
    stations = write_table(tmp_path / "s.csv", basin.table(15))
    first = build("--stations", stations, "--thickness", basin.write_raster(tmp_path / "h.tif"))
    deeper = basin.write_raster(tmp_path / "deeper.tif", scale=2)
    second = build("--stations", first.folder / "stations.csv", "--thickness", deeper, out="second")
    assert second.stations["thickness_m"].to_numpy() == pytest.approx(
        2 * first.stations["thickness_m"], abs=0.01
    )


def test_the_public_api():
    released = {"BuildSettings", "HvmapError", "ProcessSettings", "__version__", "build", "process", "query"}
    assert set(hvmap.__all__) - released == {
        "Model",
        "fit",
        "hv_curve",
        "invert_curve",
        "open_curves",
        "open_maps",
        "open_model",
        "read_stations",
    }
    assert all(hasattr(hvmap, name) for name in (*released, *hvmap.__all__))
    with pytest.raises(hvmap.HvmapError, match="resolution"):
        hvmap.BuildSettings(resolution=-1)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_folder_with_stray_bytes_in_its_name_is_a_plain_error(embayment, tmp_path):
    folder = shutil.copytree(embayment, tmp_path / "for\udceat")
    with pytest.raises(hvmap.HvmapError, match=r"for\?t.* not in this system's encoding"):
        hvmap.query(folder, lon=-90.016, lat=35.14)


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [
        ("cp437", r"\u0130: 1.9 (240-265)"),
        ("cp1252", r"\u0130: 1.9 (240–265)"),
        ("utf-8", "İ: 1.9 (240–265)"),
    ],
)
def test_signs_that_a_terminal_lacks_are_spelled_out(monkeypatch, encoding, shown):
    text = "İ: 1.9 (240–265)"
    monkeypatch.setattr("hvmap.cli.init.run", lambda _: print(text) or warn(text))
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), encoding, write_through=True))
    assert main(["init"]) == 0
    for stream in (sys.stdout, sys.stderr):
        assert shown in stream.buffer.getvalue().decode(encoding)
