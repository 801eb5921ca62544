"""Opens a build in headless QGIS, which has a Python of its own."""

import json
import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

from support import need

QGIS_PYTHON = os.environ.get("HVMAP_QGIS_PYTHON", "/usr/bin/python3")


@cache
def _has_qgis():
    look = "import importlib.util, sys; sys.exit(not importlib.util.find_spec('qgis'))"
    return bool(shutil.which(QGIS_PYTHON)) and not subprocess.run([QGIS_PYTHON, "-I", "-c", look]).returncode


def open_in_qgis(folder, scratch, keep=False):
    """Move the folder (or copy it, to `keep` it), and give what qgis_probe.py reports of it there."""
    need(_has_qgis(), f"{QGIS_PYTHON} has no QGIS; HVMAP_QGIS_PYTHON can name a Python that has")
    moved, pictures = scratch / "déplacé & renamed" / "my maps", scratch / "pictures"
    (shutil.copytree if keep else shutil.move)(folder, moved)
    pictures.mkdir(mode=0o700)
    private = dict.fromkeys(("QGIS_CUSTOM_CONFIG_PATH", "XDG_RUNTIME_DIR"), str(pictures))
    run = subprocess.run(
        [QGIS_PYTHON, "-I", Path(__file__).with_name("qgis_probe.py"), moved, pictures],
        env=os.environ | private | {"QT_QPA_PLATFORM": "offscreen", "LC_ALL": "C.UTF-8"},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout) | {"folder": moved, "pictures": pictures, "stderr": run.stderr}
