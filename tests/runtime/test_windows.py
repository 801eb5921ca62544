"""What Windows does differently, tried for real. `make test-windows` runs this under Wine."""

import os
import subprocess
import sys

import pytest
import rasterio
from support import snapshot
from support.basins import Basin, write_table

import hvmap
from hvmap.runtime.output import output_folder

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows, or `make test-windows`")
QUICK = ("--resolution", "500", "--no-cross-validation", "--jobs", "1")


@pytest.fixture
def stations(tmp_path):
    return write_table(tmp_path / "Zürich 厚さ.csv", Basin().table(20, thickness=True, prefix="Łódź"))


def test_a_result_that_gdal_holds_open_is_named_and_left_whole(hvmap_cli, stations, tmp_path):
    words = ("build", "--stations", stations, "--out", tmp_path / "maps", *QUICK, "--outputs", "geotiff")
    assert hvmap_cli(*words).status == 0
    before = snapshot(tmp_path / "maps")
    with rasterio.open(tmp_path / "maps" / "period.tif"):
        result = hvmap_cli(*words, "--resolution", 400)
    assert (result.status, "period.tif cannot be replaced: it is open" in result.err) == (1, True)
    assert snapshot(tmp_path / "maps") == before
    assert hvmap_cli(*words, "--resolution", 400).status == 0


def test_a_name_that_changed_only_in_case_is_no_stranger(tmp_path):
    for name in ("mill.hv", "Mill.hv"):
        with output_folder(tmp_path, "process", {}) as output:
            (output.staging / name).write_text(name)
    assert [(path.name, path.read_text()) for path in tmp_path.glob("*.hv")] == [("Mill.hv", "Mill.hv")]


def test_every_output_is_written_and_read_under_a_path_with_accents(hvmap_cli, stations, tmp_path):
    out = tmp_path / "Jürgen 厚さ" / "cartes été"
    result = hvmap_cli("build", "--stations", stations, "--out", out, *QUICK, "--outputs", "all")
    assert result.status == 0, result.err
    assert "Łódź1" in (out / "stations.csv").read_text(encoding="utf-8")
    assert hvmap.open_maps(out)["f0"].notnull().any()
    assert hvmap_cli("query", out, "--lon", 7.5, "--lat", 47.5).status == 0


def test_output_piped_in_a_legacy_code_page_escapes_what_it_lacks(stations, tmp_path):
    words = ("build", "--stations", stations, "--out", tmp_path / "maps", *QUICK, "--outputs", "geotiff")
    done = subprocess.run(
        [sys.executable, "-m", "hvmap", *words, "--title", "Zürich 厚さ"],
        env=os.environ | {"PYTHONUTF8": "0"},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.decode("mbcs").startswith(("Zürich \\u539a\\u3055", "Zürich 厚さ"))
