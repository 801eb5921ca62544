"""An installed copy, far from the checkout, carries its own data and templates."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest
from support import ROOT


def run(*words, cwd):
    done = subprocess.run([str(word) for word in words], cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_builds_the_embayment(tmp_path, source):
    if source == "git" and not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    if source == "git" and not shutil.which("git"):
        pytest.skip("git is not on the PATH")
    venv.create(tmp_path / "env", symlinks=sys.platform != "win32")
    python = tmp_path / "env" / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    # The dependencies are borrowed, so that nothing is downloaded; the checkout's own hvmap is not.
    packages = run(
        python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))", cwd=tmp_path
    ).strip()
    Path(packages, "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    target = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
        (target,) = tmp_path.glob("*.whl")
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed")
    run(python, "-m", "pip", "install", *offline, target, cwd=tmp_path)
    outputs = ("default",) if source == "wheel" else ("geotiff",)
    quick = ("--resolution", 8000, "--no-cross-validation", "--outputs", *outputs)
    run(python.with_name("hvmap"), "build", "--out", "x", *quick, cwd=tmp_path)
    run(python.with_name("hvmap"), "init", cwd=tmp_path)
    run(python.with_name("hvmap"), "qgis-plugin", "--out", "hvmap.zip", cwd=tmp_path)
    assert zipfile.Path(tmp_path / "hvmap.zip", "hvmap_qgis/icon.svg").exists()
    licence = zipfile.Path(tmp_path / "hvmap.zip", "hvmap_qgis/LICENSE")
    assert licence.read_text() == (ROOT / "LICENSE").read_text()
    summary = json.loads((tmp_path / "x" / "summary.json").read_text())
    assert summary["law"]["n"] > 200
    assert all(item["file"].startswith(packages) for item in summary["inputs"])
