"""What libraries need to read a file: its members if it is a zip archive, GDAL's path, and plain errors."""

import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from hvmap.errors import HvmapError
from hvmap.runtime.limits import MAX_TABLE_ARCHIVE_BYTES


@contextmanager
def reading(name: str, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one message, and keep its warnings quiet."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (HvmapError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise HvmapError(
            f"{name} is damaged, or is not {kind} ({cause}). Save or export it again."
        ) from error


def members(path: Path) -> list[str]:
    """The files in an archive, unless they are too large to unpack."""
    with reading(path.name, "a whole zip archive or workbook"), zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
    size = sum(entry.file_size for entry in entries)
    if size > MAX_TABLE_ARCHIVE_BYTES:
        raise HvmapError(
            f"{path.name} unpacks to {size / 1e6:,.0f} MB; the limit is "
            f"{MAX_TABLE_ARCHIVE_BYTES / 1e6:,.0f} MB. Save the table alone, as CSV."
        )
    return [entry.filename for entry in entries if not entry.is_dir() and "__MACOSX" not in entry.filename]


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
