"""Every `sh` and `python` block, and the notebook, run in the folder that the tutorial leaves.

The tutorial runs exactly as it is printed. To save time, the other pages' builds skip cross-validation and
write only GeoTIFFs unless they say otherwise, all runs use one core, and inversions search briefly.
An `output` block holds lines that its page's commands, or the tutorial's, must print.
"""

import contextlib
import glob
import io
import json
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import geopandas as gpd
import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from support import not_on_windows, snapshot
from support.fdsn_server import data_centre
from support.layered_noise import layer_noise
from support.manual import DOCS, PAGES, blocks_of, commands_of, name_of

import hvmap
from hvmap.cli.main import main
from hvmap.inversion import sampler
from hvmap.workflows.example import files, valley

pytestmark = not_on_windows("has no bash for the manual's commands")
TUTORIAL = DOCS / "tutorial.md"
# A page that uses another's results runs after it, in the same folder.
SEQUELS = {DOCS / "download.md": DOCS / "monitoring.md", DOCS / "array.md": DOCS / "invert.md"}
WITH_EXAMPLES = [
    page for page in PAGES if page not in (TUTORIAL, *SEQUELS.values()) and blocks_of(page, "sh", "python")
]
# tests/datacentre/test_recipe.py runs the block that holds this.
RUN_ELSEWHERE = "--add-stations peaks/stations.csv --out embayment"


def run_hvmap(words):
    """In this process, which saves each command the seconds of its imports."""
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        status = main(words)
    assert status == 0, f"hvmap {shlex.join(words)}\n{printed.getvalue()}"
    return printed.getvalue()


def run_quickly(words):
    if words[0] == "build":
        words += ["--no-cross-validation"] + ([] if "--outputs" in words else ["--outputs", "geotiff"])
    if words[0] in ("build", "process", "monitor", "array", "invert"):
        words += ["--jobs", "1"]
    return run_hvmap(words)


def run_script(script, run=run_hvmap):
    printed = ""
    for command in commands_of(script):
        if not command.startswith(("hvmap ", "cd ")):
            assert command.startswith(("cat > ", "printf ")), f"put this in a text block: {command}"
            subprocess.run(["bash", "-ec", command], check=True)
            continue
        program, *words = shlex.split(os.path.expandvars(command), comments=True)
        words = [found for word in words for found in sorted(glob.glob(word)) or [word]]  # noqa: PTH207
        if program == "cd":
            os.chdir(*words)
        elif ">" in words:
            Path(words[-1]).write_text(run(words[:-2]), encoding="utf-8")
        else:
            printed += run(words)
    return printed


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    """The folder in which it ends, and all that it printed."""
    with contextlib.chdir(tmp_path_factory.mktemp("tutorial")):
        printed = "".join(run_script(script) for _, script in blocks_of(TUTORIAL, "sh"))
        return Path.cwd(), printed


@pytest.fixture
def valley_folder(tutorial, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(tutorial[0], tmp_path / "valley"))
    return Path.cwd()


def test_the_tutorial_prints_what_it_shows(tutorial):
    shown = [line for _, text in blocks_of(TUTORIAL, "text") for line in text.splitlines()]
    assert shown
    assert [line for line in shown if line not in tutorial[1]] == []


def test_the_tutorial_ends_with_a_true_map(tutorial):
    study = tutorial[0] / "study"
    stations = pd.read_csv(study / "stations.csv", index_col="station")
    assert list(stations.index[~stations["used"]]) == ["V01", "V27"]
    assert stations.loc["V23", "f0_hz"] == pytest.approx(1.05, rel=0.05)
    assert json.loads((study / "summary.json").read_text())["skill"]["verdict"] == "good"
    town = gpd.read_file(tutorial[0] / "buildings.gpkg").centroid
    with hvmap.open_maps(study) as maps:
        cells = maps.sel(x=town.x.to_xarray(), y=town.y.to_xarray(), method="nearest")
        mapped_m, std_m = cells["thickness"].to_numpy(), cells["thickness_std"].to_numpy()
    true_m = valley.thickness_m(*(town.get_coordinates().to_numpy() - files.MIDDLE_M).T)
    assert np.median(np.abs(mapped_m / true_m - 1)) < 0.07
    assert np.mean(np.abs(mapped_m - true_m) < 2 * std_m) > 0.85


def test_the_steps_that_the_example_prints_are_the_tutorials_and_heed_the_review(tutorial, valley_folder):
    steps = re.findall(r"^\d\. .*", tutorial[1], re.MULTILINE)
    process, review, build = steps
    assert "\n".join(steps) in Path("README.txt").read_text()
    assert process.partition(": ")[2] in TUTORIAL.read_text(encoding="utf-8")
    assert "peaks/review.html" in review
    config = Path("study.toml")
    config.write_text(config.read_text().replace("# picks", "picks"))
    run_script(build.partition(": ")[2].replace("--out study", "--out again"), run_quickly)
    stations = pd.read_csv("again/stations.csv", index_col="station")
    assert list(stations.index[~stations["used"]]) == ["V01", "V27"]


def test_the_example_never_replaces_a_folder(tutorial, hvmap_cli):
    before = snapshot(tutorial[0] / "recordings")
    run = hvmap_cli("init", "--example", tutorial[0] / "recordings")
    assert (run.status, snapshot(tutorial[0] / "recordings")) == (1, before)
    assert "Name a new folder" in run.err


@pytest.fixture
def centre(monkeypatch):
    def motion(_station, start_s, end_s):
        return start_s, layer_noise(0.3, seconds=end_s - start_s, rate_hz=5, seed=int(start_s))

    with data_centre("NM", {"PENM": (-89.6, 36.4)}, 5, motion) as server:
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setenv("CENTRE", server.url)
        yield


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name_of)
def test_the_examples_of_a_page_run(page, tutorial, valley_folder, centre, monkeypatch):
    monkeypatch.setattr(sampler, "MEMBERS", 60)
    monkeypatch.setattr(sampler, "STEPS", 3)
    pyplot.switch_backend("agg")
    sequel = blocks_of(SEQUELS[page], "sh", "python") if page in SEQUELS else []
    names, printed = {}, tutorial[1]
    for language, code in blocks_of(page, "sh", "python") + sequel:
        if language == "python":
            exec(code, names)
        elif RUN_ELSEWHERE not in code:
            printed += run_script(code, run_quickly)
    pyplot.close("all")
    shown = [line for _, text in blocks_of(page, "output") for line in text.splitlines()]
    assert [line for line in shown if line not in printed] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_example_hides_in_a_block_that_is_not_run(page):
    unrun = [code for _, code in blocks_of(page, "text", "", "bash", "console", "shell", "output")]
    commands = [line for code in unrun for line in re.findall(r"^hvmap .*", code, re.MULTILINE)]
    assert [line for line in commands if "--scheduler" not in line] == []


def test_the_notebook_runs_and_is_stored_without_outputs(valley_folder):
    notebook = nbformat.read(DOCS / "notebook.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    nbclient.NotebookClient(notebook, timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 3
    assert set(gpd.read_file("thickness_contours.gpkg")["level"]) == {20, 40, 60, 80}
