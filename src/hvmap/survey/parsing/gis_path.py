"""Paths that GDAL reads as they are."""

import zipfile
from collections.abc import Collection
from pathlib import Path


def gis_path(path: Path) -> str:
    """pyogrio takes a ! for the start of a path inside an archive, but leaves GDAL's virtual paths alone."""
    whole = str(path.resolve())
    return f"/vsisubfile/0,{whole}" if "!" in whole else whole


def zipped_paths(path: Path, suffixes: Collection[str]) -> dict[str, str]:
    """GDAL's path for each file of these kinds in a zip archive, in any folder, by its name there."""
    if path.suffix.lower() != ".zip" or not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as archive:
        names = sorted(name for name in archive.namelist() if "__MACOSX" not in name)
    return {
        name: f"/vsizip/{path.resolve()}/{name}" for name in names if Path(name).suffix.lower() in suffixes
    }
