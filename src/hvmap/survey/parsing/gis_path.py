"""Paths that pyogrio reads as they are."""

from pathlib import Path


def gis_path(path: Path) -> str:
    """pyogrio takes a ! for the start of a path inside an archive, but leaves GDAL's virtual paths alone."""
    whole = str(path.resolve())
    return f"/vsisubfile/0,{whole}" if "!" in whole else whole
