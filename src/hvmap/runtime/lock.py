"""Keeps two runs out of one folder. The system drops the lock when its holder dies."""

import contextlib
import errno
import os
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from hvmap.errors import HvmapError
from hvmap.messages import option

LOCK = ".hvmap-lock"

# A POSIX lock belongs to the whole process, so it does not keep out that process's other threads.
_held: set[Path] = set()
_held_guard = threading.Lock()


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    path = folder.resolve() / LOCK
    with _held_guard:
        descriptor = None if path in _held else _acquire(path)
        if descriptor is None:
            raise HvmapError(
                f"another hvmap run is writing to {folder}. Wait for it, or choose another {option('out')}."
            )
        _held.add(path)
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            path.unlink()
        os.close(descriptor)
        _held.discard(path)


def _acquire(path: Path) -> int | None:
    if sys.platform == "win32":
        try:
            return os.open(path, os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
        except FileExistsError:
            return None
    import fcntl

    while True:
        descriptor = os.open(path, os.O_CREAT | os.O_RDWR, 0o666)
        try:
            # Unlike flock, lockf works over NFS and is not inherited by forked workers.
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            os.close(descriptor)
            if error.errno in (errno.EACCES, errno.EAGAIN):
                return None
            raise
        # The last holder may have removed the file between our opening and locking it.
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        os.close(descriptor)
