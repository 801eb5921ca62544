"""Finds files, and opens them whether they are plain, compressed or inside an archive."""

import bz2
import glob
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from hvmap.errors import HvmapError
from hvmap.runtime.limits import MAX_RECORDING_ARCHIVE_MEMBERS, MAX_UNPACKED_RECORDING_BYTES
from hvmap.runtime.summary import find_summary
from hvmap.runtime.swap import SUMMARY

HEAD_BYTES = 16_384
_CHUNK_BYTES = 32 << 20
_MOST_HELD_BYTES = 32 << 20
_held: ContextVar[dict[Path, bytes]] = ContextVar("held")
_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b\x08": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
# zipfile raises RuntimeError for a password, and ValueError for offsets that point nowhere.
_ARCHIVE_ERRORS = (
    *(EOFError, OSError, RuntimeError, ValueError, KeyError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError),
)
_SUFFIX = re.compile(r"\.([a-z][a-z0-9]{1,7}|[a-z]{2,})$", re.IGNORECASE)


class UnreadableError(Exception):
    """Why a file cannot be read. `blaming` adds its name."""


class File(NamedTuple):
    """A file on disk, or one member of an archive."""

    path: Path
    size: int
    modified_ns: int
    packed: bool = False
    member: str = ""

    def __str__(self) -> str:
        return f"{self.path}/{self.member}" if self.member else str(self.path)

    @property
    def name(self) -> str:
        name = PurePosixPath(self.member).name if self.member else self.path.name
        return re.sub(r"\.(gz|bz2|xz)$", "", name, flags=re.IGNORECASE)

    @property
    def stem(self) -> str:
        """The name without its extension. A number after the last dot is no extension."""
        return _SUFFIX.sub("", self.name)

    @property
    def folder(self) -> Path:
        return Path(str(self)).parent

    def open(self) -> IO[bytes]:
        content = _unpacked(self) if self.packed else _held.get({}).get(self.path)
        return self.path.open("rb") if content is None else io.BytesIO(content)

    def prefetch(self, places: Iterable[int] = (0,), count: int = _CHUNK_BYTES) -> None:
        """Have the system fetch `count` bytes from each place in the background, if it can."""
        if hasattr(os, "posix_fadvise") and not self.packed:
            with suppress(OSError), self.path.open("rb", buffering=0) as stream:
                for place in places:
                    os.posix_fadvise(stream.fileno(), place, count, os.POSIX_FADV_WILLNEED)

    def head(self) -> bytes:
        if self.member:
            with _archive_errors(), _open_member(self) as stream:
                return stream.read(HEAD_BYTES)
        with self.open() as stream:
            return stream.read(HEAD_BYTES)

    def read(self, most_bytes: int) -> bytes:
        with self.open() as stream:
            size = stream.seek(0, os.SEEK_END)
            if size > most_bytes:
                raise UnreadableError(
                    f"it holds {size / 1e6:,.0f} MB, and the limit is {most_bytes / 1e6:,.0f} MB. Split it"
                )
            stream.seek(0)
            return stream.read()


@contextmanager
def held_in_memory(files: Iterable[File]) -> Iterator[dict[Path, bytes]]:
    """Read small, plain files once for all who open them within the block. Gives their contents."""
    plain = [file for file in files if not file.packed]
    held = {}
    for file in plain if sum(file.size for file in plain) <= _MOST_HELD_BYTES else ():
        with suppress(OSError):  # The reader meets it again, and names the file.
            held[file.path] = file.path.read_bytes()
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


@contextmanager
def blaming(file: object, kind: str = "") -> Iterator[None]:
    """Turn a reader's complaint into a message that names the file."""
    try:
        yield
    except UnreadableError as error:
        raise HvmapError(f"{file}{f' ({kind})' if kind else ''}: {error}.") from None
    except OSError as error:
        raise HvmapError(f"{file}: {error.strerror or error}.") from None
    except (HvmapError, MemoryError):
        raise
    except Exception as error:  # One odd file must not end the work on the others.
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        raise HvmapError(
            f"{file}: it cannot be read ({cause}). Export it again, or in another format."
        ) from error


def walk(paths: Iterable[Path], skip: Iterable[Path] = ()) -> list[Path]:
    """The files that paths, folders and globs name, each once."""
    seen = {key for path in skip if (key := _identity(Path(path)))}
    found: list[Path] = []
    for given in map(Path, paths):
        matches = [given] if given.exists() else sorted(glob.glob(str(given), recursive=True))  # noqa: PTH207
        if not matches:
            raise HvmapError(f"{given}: there is no such file or folder. Check the path.")
        for match in matches:
            found.extend(_descend(Path(match), seen, named=True))
    return found


def _identity(path: Path) -> tuple[int, int] | str | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else str(path.resolve())


def _descend(path: Path, seen: set[Any], named: bool) -> Iterator[Path]:
    is_folder = path.is_dir()
    # Hard links and links to files may stand for different stations; only folders can make loops.
    key = _identity(path)
    place = key if is_folder else os.path.abspath(path)  # noqa: PTH100
    if place in seen or key in seen:
        return
    seen.add(place)
    if not is_folder:
        yield path
        return
    summary = _own_summary(path)
    if not named and (_is_hidden(path.name) or summary.get("command") == "process"):
        return
    logs = [SUMMARY, *summary["files"]] if summary.get("command") == "download" else []
    try:
        children = sorted(child for child in path.iterdir() if child.name not in logs)
    except OSError:
        yield path
        return
    for child in children:
        yield from _descend(child, seen, named=False)


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or name == "__MACOSX"


def _own_summary(folder: Path) -> dict[str, Any]:
    try:
        return find_summary(folder) or {}
    except (OSError, HvmapError):
        return {}


def contents(path: Path) -> list[File]:
    """The file itself, or what is packed in it."""
    status = path.stat()
    file = File(path, status.st_size, status.st_mtime_ns)
    head = file.head()
    if head.startswith(tuple(_DECOMPRESSORS)):
        file = file._replace(packed=True)
        head = file.head()
    if not (head.startswith(b"PK\x03\x04") or head[257:262] == b"ustar"):
        return [file]
    with _archive_errors():
        archive = _archive(file._replace(packed=False), os.getpid())
        if isinstance(archive, zipfile.ZipFile):
            names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
        else:
            names = [entry.name for entry in archive if entry.isfile()]
    if len(names) > MAX_RECORDING_ARCHIVE_MEMBERS:
        raise UnreadableError(f"it holds over {MAX_RECORDING_ARCHIVE_MEMBERS:,} files, the limit. Unpack it")
    shown = (name for name in sorted(set(names)) if not any(map(_is_hidden, PurePosixPath(name).parts)))
    return [file._replace(packed=True, member=name) for name in shown]


@contextmanager
def _archive_errors() -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, PermissionError):
        raise
    except _ARCHIVE_ERRORS as error:
        if "password" in str(error):
            raise UnreadableError("the archive needs a password. Unpack it first") from None
        raise UnreadableError(f"the archive is cut short or damaged ({error}). Copy it again") from None


@lru_cache(maxsize=1)
def _archive(file: File, _process: int) -> zipfile.ZipFile | tarfile.TarFile:
    """Kept open for its next member; forked workers must not share its file position."""
    compressed = file.head().startswith(tuple(_DECOMPRESSORS))
    whole = file._replace(packed=compressed)
    if whole.head().startswith(b"PK"):
        return zipfile.ZipFile(whole.open() if compressed else file.path)
    return tarfile.TarFile(fileobj=whole.open()) if compressed else tarfile.TarFile(file.path)


@contextmanager
def _open_member(file: File) -> Iterator[IO[bytes]]:
    archive = _archive(file._replace(packed=False, member=""), os.getpid())
    if isinstance(archive, zipfile.ZipFile):
        _check_unpacked_size(archive.getinfo(file.member).file_size)
        stream = archive.open(file.member)
    else:
        _check_unpacked_size(archive.getmember(file.member).size)
        stream = archive.extractfile(file.member) or io.BytesIO()
    with stream:
        yield _decompressing(stream)


def _decompressing(stream: IO[bytes]) -> IO[bytes]:
    head = stream.read(8)
    stream.seek(0)
    return next(
        (opener(stream) for magic, opener in _DECOMPRESSORS.items() if head.startswith(magic)), stream
    )


def _check_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_RECORDING_BYTES:
        limit_mb = MAX_UNPACKED_RECORDING_BYTES / 1e6
        raise UnreadableError(f"it unpacks to more than the limit of {limit_mb:,.0f} MB. Unpack it first")


@lru_cache(maxsize=3)
def _unpacked(file: File) -> bytes:
    with _archive_errors(), _open_member(file) if file.member else file.path.open("rb") as raw:
        stream = raw if file.member else _decompressing(raw)
        content = stream.read(_CHUNK_BYTES)
        size = len(content)
        # A stream does not state its size, so a long one is measured before it is kept.
        while chunk := stream.read(_CHUNK_BYTES):
            size += len(chunk)
            _check_unpacked_size(size)
        if size == len(content):
            return content
        stream.seek(0)
        return stream.read(size)
