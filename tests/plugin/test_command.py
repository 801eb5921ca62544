"""How the plugin is packed, and how it finds, starts and stops hvmap. None of this needs QGIS."""

import configparser
import json
import os
import runpy
import sys
import sysconfig
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from support import ROOT, snapshot
from support.basins import Basin, write_table

import hvmap

SCRIPTS = Path(sysconfig.get_path("scripts"))


@pytest.fixture
def command(plugins):
    return SimpleNamespace(**runpy.run_path(str(plugins / "hvmap_qgis" / "command.py")))


@pytest.fixture
def moved_away(plugins):
    path = plugins / "hvmap_qgis" / "hvmap.json"
    before = path.read_text()
    path.write_text(json.dumps(json.loads(before) | {"python": str(plugins / "gone")}))
    yield
    path.write_text(before)


def test_the_plugin_has_hvmaps_version(plugins):
    metadata = configparser.ConfigParser()
    metadata.read(plugins / "hvmap_qgis" / "metadata.txt")
    assert metadata["general"]["version"] == hvmap.__version__


def test_the_plugin_carries_hvmaps_licence(plugins):
    assert (plugins / "hvmap_qgis" / "LICENSE").read_bytes() == (ROOT / "LICENSE").read_bytes()


def test_only_an_earlier_plugin_is_replaced(hvmap_cli, tmp_path):
    assert [hvmap_cli("qgis-plugin", "--out", tmp_path / "a.zip").status for _ in range(2)] == [0, 0]
    (tmp_path / "mine.zip").write_text("mine")
    assert "left as it is" in hvmap_cli("qgis-plugin", "--out", tmp_path / "mine.zip").err
    assert (tmp_path / "mine.zip").read_text() == "mine"
    assert "such as hvmap.zip" in hvmap_cli("qgis-plugin", "--out", tmp_path).err


def test_hvmap_runs_without_qgiss_python_and_libraries(command, monkeypatch, tmp_path):
    qgis = tmp_path / "OSGeo4W"
    for name in ("OSGEO4W_ROOT", "PYTHONHOME", "PYTHONPATH", "GDAL_DRIVER_PATH", "PROJ_LIB", "PROJ_DATA"):
        monkeypatch.setenv(name, str(qgis))
    monkeypatch.setenv("PATH", str(qgis / "bin"), prepend=os.pathsep)
    (tmp_path / "hvmap").mkdir()
    (tmp_path / "hvmap" / "__init__.py").touch()
    monkeypatch.chdir(tmp_path)
    words, environment = command.find_hvmap("", str(qgis / "apps" / "qgis"))
    assert [name for name, value in environment.items() if str(qgis) in value] == ["OSGEO4W_ROOT"]
    assert command.run([*words, "--version"], environment, print, bool) == f"hvmap {hvmap.__version__}"


def test_the_setting_wins_and_a_wrong_one_is_named(command, tmp_path):
    assert command.find_hvmap(sys.executable, "/usr")[0] == [sys.executable]
    with pytest.raises(command.CommandError, match=r"nothing is not a program.*Settings > Options"):
        command.find_hvmap(str(tmp_path / "nothing"), "/usr")


@pytest.mark.usefixtures("moved_away")
def test_an_hvmap_that_has_gone_is_sought_on_the_path(command, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(SCRIPTS))
    assert Path(*command.find_hvmap("", "/usr")[0]).with_suffix("") == SCRIPTS / "hvmap"
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(command.CommandError, match=r"not on the PATH.*hvmap qgis-plugin"):
        command.find_hvmap("", "/usr")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["query", "厚さ", "--lon=1", "--lat=1"], "^厚さ holds no result"),
        (["query", "x", "--jsn"], "^unrecognized"),
    ],
)
def test_an_error_is_hvmaps_own_message(command, words, message):
    start, environment = command.find_hvmap("", "/usr")
    with pytest.raises(command.CommandError, match=message):
        command.run([*start, *words], environment, print, bool)


def test_cancel_ends_the_workers_and_keeps_the_earlier_result(command, hvmap_cli, tmp_path):
    stations, out = write_table(tmp_path / "s.csv", Basin().table(20)), tmp_path / "maps"
    words = ["build", f"--stations={stations}", f"--out={out}", "--no-cross-validation", "--outputs=geotiff"]
    assert hvmap_cli(*words, "--resolution=500").status == 0
    before, others, family = snapshot(out), psutil.Process().children(recursive=True), set()

    def note_the_family(line):
        if line.startswith("progress: "):
            family.update(set(psutil.Process().children(recursive=True)) - set(others))

    start, environment = command.find_hvmap("", "/usr")
    with pytest.raises(command.CommandError, match="Cancelled"):
        command.run(
            [*start, *words, "--resolution=2", "--jobs=2"], environment, note_the_family, lambda: family
        )
    assert len(family) >= 3
    assert not psutil.wait_procs(family, timeout=30)[1]
    assert {name: sum_ for name, sum_ in snapshot(out).items() if name[0] != "."} == before
