import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from support import not_on_windows, snapshot
from support.basins import Basin, write_table

from hvmap.errors import HvmapError
from hvmap.runtime import swap
from hvmap.runtime.output import output_folder
from hvmap.runtime.summary import read_summary

OLD, NEW = {"a.txt": "old", "gone.txt": "old", "sub/b.txt": "old"}, {"a.txt": "new", "other/c.txt": "new"}


def write(folder, files, command="build", inputs=()):
    with output_folder(folder, command, {}, inputs) as output:
        for name, text in files.items():
            (output.staging / name).parent.mkdir(exist_ok=True)
            (output.staging / name).write_text(text)


def visible(folder):
    return {
        name: (folder / name).read_text()
        for name in snapshot(folder)
        if not name.startswith((".", "summary"))
    }


def test_a_rerun_replaces_its_own_files_and_no_others(tmp_path):
    write(tmp_path, OLD)
    (tmp_path / "sub" / "mine.txt").write_text("mine")
    write(tmp_path, NEW)
    assert visible(tmp_path) == NEW | {"sub/mine.txt": "mine"}
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("name", ["a.txt", "summary.json", "other"])
def test_a_users_file_in_the_way_stops_the_run(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(HvmapError, match=f"{name}, which hvmap did not write"):
        write(tmp_path, NEW)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_inputs_and_other_commands_results_are_not_replaced(tmp_path):
    write(tmp_path, OLD)
    with pytest.raises(HvmapError, match="is an input"):
        write(tmp_path, NEW, inputs=[tmp_path / "a.txt"])
    with pytest.raises(HvmapError, match="holds the result of `hvmap build`"):
        write(tmp_path, NEW, command="process")
    assert visible(tmp_path) == OLD


def test_an_edited_summary_cannot_delete_outside_the_folder(tmp_path):
    write(tmp_path / "out", OLD)
    (tmp_path / "precious").write_text("mine")
    summary = read_summary(tmp_path / "out", "build") | {
        "files": [*OLD, "../precious", str(tmp_path / "precious")]
    }
    (tmp_path / "out" / "summary.json").write_text(json.dumps(summary))
    write(tmp_path / "out", NEW)
    assert (tmp_path / "precious").exists()


def test_a_failed_first_run_leaves_no_folder(tmp_path):
    with pytest.raises(HvmapError), output_folder(tmp_path / "a" / "b", "build", {}):
        raise HvmapError("bad input")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("moves", range(8))
def test_a_swap_cut_short_by_a_power_failure_never_passes_for_a_result(tmp_path, monkeypatch, moves):
    write(tmp_path, OLD)
    replace, done = Path.replace, []

    def failing(source, target):
        if len(done) == moves and source != target:
            raise SystemExit
        replace(source, target)
        # On Windows, each old file is first renamed to itself, to see whether it is open.
        done.extend([source] if source != target else [])

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(sys, "executable", "no-such-python")
        patch.setattr(Path, "replace", failing)
        write(tmp_path, NEW)
    assert visible(tmp_path) == OLD or not (tmp_path / swap.SUMMARY).exists()
    assert read_summary(tmp_path, "build")["files"] == sorted(NEW if moves else OLD)
    assert visible(tmp_path) == (NEW if moves else OLD)


@pytest.fixture
def command(hvmap_cli, tmp_path):
    """A build of several tiles, into a folder that already holds a small one."""
    stations = write_table(tmp_path / "s.csv", Basin().table(20, thickness=True))
    words = ["build", "--stations", stations, "--out", tmp_path / "maps", "--no-cross-validation"]
    words = [str(word) for word in (*words, "--outputs", "geotiff", "netcdf", "--resolution", 500)]
    assert hvmap_cli(*words).status == 0
    return words


@not_on_windows("passes flags as Unicode")
def test_a_flag_in_another_encoding_gets_a_message(hvmap_cli, command, tmp_path):
    before = snapshot(tmp_path / "maps")
    result = hvmap_cli(*command, "--title", os.fsdecode(b"Z\xfcrich"))
    assert (result.status, "'Z?rich' holds letters" in result.err) == (1, True)
    assert snapshot(tmp_path / "maps") == before


def start(words, **options):
    return subprocess.Popen(
        [sys.executable, "-m", "hvmap", *words],
        stderr=subprocess.PIPE,
        env=os.environ | {"HVMAP_PROGRESS": "lines"},
        text=True,
        start_new_session=True,
        **options,
    )


def wait_for_tiles(process):
    assert any(line.startswith("progress: ") for line in process.stderr)


@pytest.mark.parametrize("stop", ["kill"] if sys.platform == "win32" else ["kill", "terminate", "Ctrl-C"])
def test_a_second_run_is_refused_and_a_killed_run_loses_nothing(hvmap_cli, command, tmp_path, stop):
    before = snapshot(tmp_path / "maps")
    heed_ctrl_c = (lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) if stop == "Ctrl-C" else None
    process = start([*command, "--resolution", "3", "--jobs", "2"], preexec_fn=heed_ctrl_c)
    wait_for_tiles(process)
    second, workers = hvmap_cli(*command), psutil.Process(process.pid).children(recursive=True)
    if stop == "Ctrl-C":
        os.killpg(process.pid, signal.SIGINT)
    else:
        getattr(process, stop)()
    # The pipe closes only when the workers, which share it, have ended too.
    assert "Traceback" not in process.communicate(timeout=120)[1]
    assert len(workers) >= 2
    assert (second.status, "another hvmap run" in second.err) == (1, True)
    assert {name: sum_ for name, sum_ in snapshot(tmp_path / "maps").items() if name[0] != "."} == before
    assert hvmap_cli(*command).status == 0
    assert not list((tmp_path / "maps").glob(".*"))


@not_on_windows("has no limit on file size")
@pytest.mark.parametrize("most_bytes", [2_000, 150_000, 900_000])
def test_a_write_that_fails_leaves_earlier_output_whole(command, tmp_path, most_bytes):
    """A limit on file size fails writes as a full disk does, and needs no privileges."""
    import resource

    before = snapshot(tmp_path / "maps")
    process = start(
        [*command, "--resolution", "35"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes)),
    )
    err = process.communicate()[1]
    assert (process.returncode, "Traceback" in err) == (1, False), err
    assert "Free some space" in err.splitlines()[-1]
    assert snapshot(tmp_path / "maps") == before
