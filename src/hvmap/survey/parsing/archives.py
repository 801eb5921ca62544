"""Zip archives (xlsx, KMZ, zipped Shapefiles), and the errors of libraries that read damaged files."""

import warnings
import zipfile
from collections.abc import Iterator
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
