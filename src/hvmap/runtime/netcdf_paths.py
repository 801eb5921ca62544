"""Paths that the NetCDF library can open. On Windows it garbles every letter outside ASCII."""

import atexit
import ctypes
import os
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path

from hvmap.errors import HvmapError

_LONGEST_PATH = 32_768


def netcdf_path(path: Path) -> Path:
    """An absolute path to the file, in ASCII where that is needed. Do not resolve it again.

    A file that is to be written needs an ASCII name; its folder may have any.
    """
    path = path.resolve()
    if sys.platform != "win32" or str(path).isascii():
        return path
    short = _short(path.parent) / path.name if path.name.isascii() else _short(path)
    if str(short).isascii():
        return short
    try:
        if path.name.isascii():
            return _alias(path.parent) / path.name
        return Path(shutil.copyfile(path, _ascii_folder() / "copy.nc"))
    except OSError as error:
        raise HvmapError(
            f"{path}: on Windows, NetCDF opens only paths in ASCII, and no other way to this one could be "
            f"made ({error.strerror or error}). Use a folder and a name without accents."
        ) from None


def _short(path: Path) -> Path:
    """The path in DOS's short names. A drive may have none, and then it comes back as it was."""
    name = ctypes.create_unicode_buffer(_LONGEST_PATH)
    found = ctypes.windll.kernel32.GetShortPathNameW(str(path), name, len(name))  # type: ignore[attr-defined, unused-ignore]
    return Path(name.value) if found else path


@cache
def _alias(folder: Path) -> Path:
    """A junction to the folder. Unlike a symbolic link, it needs no privilege."""
    import _winapi

    alias = _ascii_folder() / "alias"
    _winapi.CreateJunction(str(folder), str(alias))  # type: ignore[attr-defined, unused-ignore]
    return alias


def _ascii_folder() -> Path:
    """The usual temporary folder lies under the user's name, which may be the trouble."""
    usual = tempfile.gettempdir()
    folder = tempfile.mkdtemp(
        prefix="hvmap-", dir=usual if usual.isascii() else os.environ.get("PROGRAMDATA")
    )
    # rmtree removes a junction, and not what it leads to.
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
