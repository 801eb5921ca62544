"""The dispersion curves in a `.target` file of Geopsy's Dinver: a gzipped tar archive of one XML document."""

import tarfile
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

from hvmap.errors import HvmapError
from hvmap.runtime.limits import MAX_CURVE_OR_RESPONSE_BYTES
from hvmap.survey.parsing.archives import reading


def read_target(path: Path) -> tuple[pd.DataFrame, list[str]]:
    """The valid points of the curves that are enabled, and the mode of each in words."""
    root, rows, modes = _contents(path), [], []
    # Version 3 renamed the target, its points and the polarization.
    for curve in root.iterfind(".//*[@type='dispersion']/ModalCurve"):
        mode = " or ".join(map(_mode, curve.iterfind("Mode")))
        for point in (*curve.iterfind("RealStatisticalPoint"), *curve.iterfind("StatPoint")):
            if "false" not in (curve.findtext("enabled"), point.findtext("valid")):
                rows.append([point.findtext(name) for name in ("x", "mean", "stddev")])
                modes.append(mode)
    if not rows:
        raise HvmapError(f"{path.name} holds no dispersion curve. Save the target again from Dinver.")
    return pd.DataFrame(rows, columns=["frequency", "slowness", "std"]), modes


def _mode(mode: ElementTree.Element) -> str:
    wave = mode.findtext("polarization") or mode.findtext("polarisation") or "Rayleigh"
    group = " group velocity" * (mode.findtext("slowness") == "Group")
    return f"{wave.replace('Vertical', 'Rayleigh')}{group} mode {mode.findtext('index', '0')}"


def _contents(path: Path) -> ElementTree.Element:
    if not path.is_file():
        raise HvmapError(f"{path}: there is no such file. Check the path.")
    with reading(path.name, "a target of Dinver"), tarfile.open(path) as archive:
        file = archive.extractfile("contents.xml")
        return ElementTree.fromstring(file.read(MAX_CURVE_OR_RESPONSE_BYTES) if file else b"")
