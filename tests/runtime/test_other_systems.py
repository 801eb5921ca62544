"""What Windows and macOS do differently, simulated. test_windows.py tries it for real."""

import errno
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import netCDF4
import pytest
from support import not_on_windows, snapshot

from hvmap.errors import HvmapError
from hvmap.runtime import netcdf_paths, output, workers
from hvmap.runtime.netcdf_paths import netcdf_path
from hvmap.runtime.summary import read_summary

pytestmark = not_on_windows("needs no simulation")
WINDOWS = SimpleNamespace(platform="win32", executable="no-such-python", modules=sys.modules)
OLD, NEW = ["a.tif", "b.tif", "gone/c.tif"], ["a.tif", "b.tif", "d.tif"]


def write(folder, names, text, meanwhile=lambda: None):
    with output.output_folder(folder, "build", {}) as made:
        for name in names:
            (made.staging / name).parent.mkdir(exist_ok=True)
            (made.staging / name).write_text(text)
        meanwhile()


@pytest.fixture
def held(monkeypatch):
    """The files in this set cannot be moved, replaced or deleted, as when QGIS has them open on Windows."""
    paths = set()

    def refusing(action):
        def guarded(*given, **options):
            if paths & set(given):
                raise PermissionError(errno.EACCES, "The file is being used by another process")
            return action(*given, **options)

        return guarded

    monkeypatch.setattr(Path, "replace", refusing(Path.replace))
    monkeypatch.setattr(Path, "unlink", refusing(Path.unlink))
    monkeypatch.setattr(output, "sys", WINDOWS)
    return paths


@pytest.mark.parametrize("name", [*OLD, "summary.json"])
def test_a_file_opened_during_the_run_leaves_the_earlier_result_whole(tmp_path, held, name):
    write(tmp_path, OLD, "old")
    before = snapshot(tmp_path)
    with pytest.raises(HvmapError, match=f"{name} cannot be replaced: it is open"):
        write(tmp_path, NEW, "new", lambda: held.add(tmp_path / name))
    assert snapshot(tmp_path) == before
    held.clear()
    write(tmp_path, NEW, "new")
    assert read_summary(tmp_path, "build")["files"] == NEW
    assert sorted(path.name for path in tmp_path.iterdir()) == [*NEW, "summary.json"]


def test_a_file_that_is_open_already_stops_the_run_before_its_work(tmp_path, held):
    write(tmp_path, OLD, "old")
    held.add(tmp_path / "b.tif")
    with pytest.raises(HvmapError, match=r"b\.tif cannot be replaced"):
        write(tmp_path, NEW, "new", lambda: pytest.fail("the work began"))


def test_a_name_that_changed_only_in_case_is_no_stranger(tmp_path):
    write(tmp_path, ["mill.hv"], "old")
    (tmp_path / "Mill.hv").write_text("mine")
    with pytest.raises(HvmapError, match="did not write"):
        write(tmp_path, ["Mill.hv"], "new")
    # Where case is ignored, both names lead to one file.
    (tmp_path / "Mill.hv").unlink()
    (tmp_path / "Mill.hv").hardlink_to(tmp_path / "mill.hv")
    write(tmp_path, ["Mill.hv"], "new")
    assert [(path.name, path.read_text()) for path in tmp_path.glob("*.hv")] == [("Mill.hv", "new")]


def test_a_pool_on_windows_has_61_workers_at_most(monkeypatch):
    sizes = []

    def pool(jobs, *_):
        sizes.append(jobs)
        return ThreadPoolExecutor(1)

    monkeypatch.setattr(workers, "sys", WINDOWS)
    monkeypatch.setattr(workers, "ProcessPoolExecutor", pool)
    monkeypatch.setattr(workers, "_pool_function", abs, raising=False)
    assert list(workers.Workers(128).map(abs, range(100))) == list(range(100))
    assert sizes == [61]


@pytest.fixture
def junctions(monkeypatch, tmp_path):
    """Windows, with the user's name in the temporary folder's path, on a drive without short names."""
    winapi = SimpleNamespace(CreateJunction=lambda target, link: Path(link).symlink_to(target))
    for name in ("Jürgen", "ProgramData"):
        (tmp_path / name).mkdir()
    monkeypatch.setattr(netcdf_paths, "sys", WINDOWS)
    monkeypatch.setattr(netcdf_paths, "_short", Path)
    monkeypatch.setitem(sys.modules, "_winapi", winapi)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "Jürgen"))
    monkeypatch.setenv("PROGRAMDATA", str(tmp_path / "ProgramData"))
    return winapi


@pytest.mark.usefixtures("junctions")
def test_netcdf_is_given_only_ascii_paths(tmp_path):
    path = tmp_path / "Jürgen" / "model.nc"
    with netCDF4.Dataset(written := netcdf_path(path), "w") as file:
        file.title = "basin"
    with netCDF4.Dataset(read := netcdf_path(path.rename(path.with_name("厚さ.nc")))) as file:
        assert file.title == "basin"
    assert f"{written}{read}".isascii()


def test_a_drive_without_junctions_gets_a_message(tmp_path, junctions):
    def refuse(*_):
        raise OSError(errno.EINVAL, "Incorrect function")

    junctions.CreateJunction = refuse
    with pytest.raises(HvmapError, match=r"Jürgen.*without accents"):
        netcdf_path(tmp_path / "Jürgen" / "model.nc")
