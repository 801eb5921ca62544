"""An output folder that is replaced as a whole or not at all, and never loses other people's files."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from hvmap._version import __version__
from hvmap.errors import HvmapError, blaming_undecoded_names, collect_warnings, name_some
from hvmap.messages import option
from hvmap.runtime import swap
from hvmap.runtime.lock import locked
from hvmap.runtime.summary import FORMAT_VERSION, find_summary, plain

CACHE = ".hvmap-cache"
MOST_PROBE_MB = 1024


@dataclass
class Output:
    """A result in the making. Write files into `staging`, and add what describes them to `summary`."""

    folder: Path
    summary: dict[str, Any]
    warnings: list[str] = field(default_factory=list)

    @property
    def staging(self) -> Path:
        return self.folder / swap.STAGING

    @property
    def cache(self) -> Path:
        """A folder for finished pieces of work, which outlives failed runs. It may not exist yet."""
        return self.folder / CACHE


@contextlib.contextmanager
def output_folder(folder: Path, command: str, settings: Any, inputs: Iterable[Path] = ()) -> Iterator[Output]:
    """Stage a result; if the block ends well, it replaces the earlier one. `inputs` are never replaced."""
    if folder.exists() and not folder.is_dir():
        raise HvmapError(f"{folder} is a file. {option('out')} names a folder.")
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    head = {"format_version": FORMAT_VERSION, "hvmap_version": __version__, "command": command}
    try:
        with locked(folder), collect_warnings() as warnings, blaming_undecoded_names():
            swap.settle(folder)
            earlier = _earlier_files(folder, command, inputs)
            _check_none_is_open(folder, earlier)
            output = Output(folder, {**head, "settings": plain(settings)}, warnings)
            shutil.rmtree(output.staging, ignore_errors=True)
            try:
                output.staging.mkdir()
                yield output
                _commit(output, earlier)
            except Exception as error:
                _raise_if_disk_is_full(output, error)
                raise
            finally:
                if not (folder / swap.PLAN).exists():
                    shutil.rmtree(output.staging, ignore_errors=True)
    finally:
        for path in created:
            with contextlib.suppress(OSError):
                path.rmdir()


def write_whole(path: Path, content: bytes) -> None:
    """Write a single file so that it is never seen half written."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _raise_if_disk_is_full(output: Output, error: Exception) -> None:
    """GDAL, SQLite and HDF5 hide the cause of a failed write, so write a file of our own and see."""
    if isinstance(error, HvmapError) or not output.staging.is_dir():
        return
    largest = max((path.stat().st_size for path in output.staging.rglob("*")), default=0)
    megabyte = os.urandom(1 << 20)
    try:
        with (output.staging / "probe").open("wb") as probe:
            probe.writelines(megabyte for _ in range(min(2 * largest // len(megabyte) + 16, MOST_PROBE_MB)))
    except OSError as cause:
        raise HvmapError(
            f"cannot write to {output.folder}: {cause.strerror}. Earlier output is unchanged. Free some "
            f"space, or choose another {option('out')}."
        ) from error


def _earlier_files(folder: Path, command: str, inputs: Iterable[Path]) -> set[str]:
    summary = find_summary(folder)
    if summary is None:
        _refuse_strangers(folder, [swap.SUMMARY])
        return set()
    if summary["command"] != command:
        raise HvmapError(
            f"{folder} holds the result of `hvmap {summary['command']}`, which `hvmap {command}` would "
            f"replace. Choose another {option('out')}."
        )
    # An edited summary must not be able to point a deletion outside the folder.
    names = {name for name in summary["files"] if _stays_inside(name)}
    replaced = {(folder / name).resolve() for name in names}
    for path in inputs:
        if path.resolve() in replaced:
            raise HvmapError(
                f"{path} is an input, and this run would replace it. Choose another {option('out')}."
            )
    return {*names, swap.SUMMARY}


def _check_none_is_open(folder: Path, names: set[str]) -> None:
    """Before the work, not after it. Windows refuses to rename an open file, even to its own name."""
    for name in sorted(names) if sys.platform == "win32" else ():
        try:
            (folder / name).replace(folder / name)
        except PermissionError:
            raise _held_open(folder / name) from None
        except FileNotFoundError:
            continue


def _held_open(path: object) -> HvmapError:
    return HvmapError(
        f"{path} cannot be replaced: it is open in another program, or protected. The earlier result is "
        f"unchanged. Close it (in QGIS, close the project) and run again, or choose another {option('out')}."
    )


def _same_files(folder: Path, names: Iterable[str], earlier: set[str]) -> set[str]:
    """The names that lead to an earlier file. On Windows and macOS, Mill.hv leads to MILL.hv."""

    def folded(name: str) -> str:
        return unicodedata.normalize("NFC", name).casefold()

    spelled, same = {folded(name): name for name in earlier}, set(earlier)
    for name in set(names) - earlier:
        with contextlib.suppress(KeyError, OSError):
            if (folder / name).samefile(folder / spelled[folded(name)]):
                same.add(name)
    return same


def _stays_inside(name: str) -> bool:
    return not Path(name).anchor and ".." not in Path(name).parts


def _refuse_strangers(folder: Path, names: Iterable[str]) -> None:
    in_the_way = set()
    for name in names:
        if os.path.lexists(folder / name):
            in_the_way.add(name)
        in_the_way |= {str(parent) for parent in PurePosixPath(name).parents if (folder / parent).is_file()}
    if in_the_way:
        raise HvmapError(
            f"{folder} holds {name_some(sorted(in_the_way))}, which hvmap did not write and will not "
            f"replace. Move that away, or choose another {option('out')}."
        )


def _commit(output: Output, earlier: set[str]) -> None:
    folder, staging = output.folder, output.staging
    names = sorted(path.relative_to(staging).as_posix() for path in staging.rglob("*") if path.is_file())
    own = _same_files(folder, names, earlier)
    _refuse_strangers(folder, [name for name in names if name not in own or (folder / name).is_dir()])
    output.summary = plain({**output.summary, "warnings": output.warnings, "files": names})
    (staging / swap.SUMMARY).write_text(json.dumps(output.summary, indent=2) + "\n", encoding="utf-8")
    stale = [name for name in sorted(earlier - {*names, swap.SUMMARY}) if not (folder / name).is_dir()]
    (staging / swap.PLAN).write_text(json.dumps({"place": names, "remove": stale}), encoding="utf-8")
    for name in (*names, swap.SUMMARY, swap.PLAN):
        with (staging / name).open("rb+") as file:
            os.fsync(file.fileno())
    (staging / swap.PLAN).replace(folder / swap.PLAN)
    # In a session of its own, the swap finishes even if this command and its process group are killed.
    command = [sys.executable, "-I", "-S", swap.__file__, str(folder.resolve())]
    with contextlib.suppress(OSError):
        subprocess.Popen(command, start_new_session=True, stderr=subprocess.DEVNULL).wait()
    try:
        swap.finish_swap(folder)
    except swap.HeldOpenError as error:
        (folder / swap.PLAN).unlink()
        raise _held_open(error.filename) from None
