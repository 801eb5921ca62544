"""Opens a build in headless QGIS, which has a Python of its own."""

import json
import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

from support import need

QGIS_PYTHON = os.environ.get("HVMAP_QGIS_PYTHON", "python-qgis" if os.name == "nt" else "/usr/bin/python3")


@cache
def _has_qgis():
    look = "import importlib.util, sys; sys.exit(not importlib.util.find_spec('qgis'))"
    return bool(shutil.which(QGIS_PYTHON)) and not subprocess.run([QGIS_PYTHON, "-I", "-c", look]).returncode


def qgis_environment(scratch):
    """For a QGIS without a screen, which keeps its settings in `scratch`."""
    need(_has_qgis(), f"{QGIS_PYTHON} has no QGIS; HVMAP_QGIS_PYTHON can name a Python that has")
    private = dict.fromkeys(("QGIS_CUSTOM_CONFIG_PATH", "XDG_RUNTIME_DIR"), str(scratch))
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    # qgis_process takes the first Python on the PATH for its own.
    path = os.pathsep.join([str(Path(shutil.which(QGIS_PYTHON)).parent), os.defpath])
    return inherited | private | {"QT_QPA_PLATFORM": "offscreen", "LC_ALL": "C.UTF-8", "PATH": path}


def qgis_process():
    """Debian's script of this name passes a flag that the program refuses, so its program comes first."""
    folder = Path(shutil.which(QGIS_PYTHON) or "").parent
    program = shutil.which("qgis_process.bin", path=folder) or shutil.which("qgis_process", path=folder)
    need(program, f"there is no qgis_process beside {QGIS_PYTHON}")
    return program


def open_in_qgis(folder, scratch, keep=False):
    """Move the folder (or copy it, to `keep` it), and give what qgis_probe.py reports of it there."""
    moved, pictures = scratch / "déplacé & renamed" / "my maps", scratch / "pictures"
    environment = qgis_environment(pictures)
    (shutil.copytree if keep else shutil.move)(folder, moved)
    pictures.mkdir(mode=0o700)
    run = subprocess.run(
        [QGIS_PYTHON, "-I", Path(__file__).with_name("qgis_probe.py"), moved, pictures],
        env=environment,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout) | {"folder": moved, "pictures": pictures, "stderr": run.stderr}
