"""hvmap qgis-plugin"""

import argparse
import io
import json
import os
import sys
import zipfile
from pathlib import Path
from typing import Any, get_args

from hvmap._version import __version__
from hvmap.bundled import DATA
from hvmap.errors import HvmapError

PACKAGE = Path(__file__).absolute().parents[1]
# It lies beside the data, both in a wheel and in a checkout.
LICENCE = DATA.with_name("LICENSE")
# QGIS imports the plugin by its folder's name, which must not hide an hvmap in the same Python.
FOLDER = "hvmap_qgis"
METADATA = f"""\
[general]
name=hvmap
description=Maps of site resonance and sediment thickness from ambient-noise H/V measurements
about=Adds hvmap to the Processing toolbox. It runs the hvmap program, which is installed apart from QGIS.
version={__version__}
author=The hvmap developers
qgisMinimumVersion=3.22
qgisMaximumVersion=4.99
hasProcessingProvider=yes
category=Analysis
icon=icon.svg
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.zip", help="the file to write")


def run(arguments: argparse.Namespace) -> None:
    from hvmap.runtime.output import write_whole

    out = arguments.out
    if out.suffix.lower() != ".zip":
        raise HvmapError(f"{out}: QGIS installs plugins from ZIP files. Give a name such as hvmap.zip.")
    if out.exists() and not _is_plugin(out):
        raise HvmapError(
            f"{out} exists and is not hvmap's plugin, so it is left as it is. Name another file."
        )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{FOLDER}/metadata.txt", METADATA)
        archive.writestr(f"{FOLDER}/hvmap.json", json.dumps(_about_this_hvmap(), indent=2))
        for path in (LICENCE, *sorted((PACKAGE / "qgis_plugin").glob("*.*"))):
            archive.writestr(f"{FOLDER}/{path.name}", path.read_bytes())
    write_whole(out, content.getvalue())
    print(f"Wrote {out}. In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP.")


def _is_plugin(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return f"{FOLDER}/hvmap.json" in archive.namelist()


def _about_this_hvmap() -> dict[str, Any]:
    """How to start it, and the names that its dialogs offer."""
    from hvmap.laws import names
    from hvmap.spectra.recipe import Preset
    from hvmap.zonation.site_classes import SCHEMES

    # A checkout that is not installed is found only through PYTHONPATH.
    folders = [str(Path(one).absolute()) for one in os.environ.get("PYTHONPATH", "").split(os.pathsep) if one]
    return {
        "python": sys.executable,
        "package": str(PACKAGE),
        "environment": {"PYTHONPATH": os.pathsep.join(folders)} if folders else {},
        "choices": {
            "--preset": get_args(Preset),
            "--law": [*names.FITTED, *names.PUBLISHED],
            "--site-class": list(SCHEMES),
        },
    }
