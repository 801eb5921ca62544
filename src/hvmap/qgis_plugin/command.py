"""Finds hvmap and runs it, apart from QGIS's Python and libraries. This module needs no QGIS."""

from __future__ import annotations

import contextlib
import json
import os
import queue
import re
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

# QGIS sets these for its own Python, GDAL, PROJ and Qt, and hvmap brings other versions of them.
QGIS_VARIABLES = ("PYTHON", "__PYVENV", "GDAL_", "OGR_", "GEOTIFF_", "PROJ_", "QT_", "LD_LIBRARY", "DYLD_")
FAILURE = re.compile(r"(hvmap[\w -]*: )?error: |(?=Traceback)")
POLL_S = 0.1
# The time that a cancelled hvmap gets to clear away its unfinished output.
GRACE_S = 3
WHERE_TO_SET = "under Settings > Options > Processing > Providers > hvmap"


class CommandError(Exception):
    """A message for the user."""


def remembered() -> dict[str, Any]:
    """What the hvmap that wrote this plugin said of itself."""
    return json.loads(Path(__file__).with_name("hvmap.json").read_text(encoding="utf-8"))


def find_hvmap(setting: str, qgis_folder: str) -> tuple[list[str], dict[str, str]]:
    """The words that start hvmap, and the environment for it."""
    environment, writer = _clean_environment(qgis_folder), remembered()
    if setting:
        if not shutil.which(setting):
            raise CommandError(
                f"{setting} is not a program. Name hvmap, or clear the setting, {WHERE_TO_SET}."
            )
        return [setting], environment
    if Path(writer["python"]).exists() and Path(writer["package"]).exists():
        # -P keeps a folder named hvmap in the working folder from being taken for the package.
        return [writer["python"], "-P", "-m", "hvmap"], {**environment, **writer["environment"]}
    if program := shutil.which("hvmap", path=environment["PATH"]):
        return [program], environment
    raise CommandError(
        f"hvmap is no longer in {writer['package']}, and is not on the PATH. Install it again, run "
        f"`hvmap qgis-plugin --out hvmap.zip` and install that file. Or name the program {WHERE_TO_SET}."
    )


def _clean_environment(qgis_folder: str) -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if not name.startswith(QGIS_VARIABLES)}
    # OSGeo4W keeps its libraries above QGIS's own folder. /usr belongs to the whole system.
    own = Path(os.environ.get("OSGEO4W_ROOT", qgis_folder))
    folders = [
        folder
        for folder in os.get_exec_path()
        if own in (Path("/usr"), Path("/usr/local")) or own not in (Path(folder), *Path(folder).parents)
    ]
    return {**kept, "PATH": os.pathsep.join(folders), "PYTHONUTF8": "1", "HVMAP_PROGRESS": "lines"}


def run(
    words: Sequence[str],
    environment: dict[str, str],
    on_line: Callable[[str], None],
    is_cancelled: Callable[[], bool],
) -> str:
    """Run to the end, and return the standard output. `on_line` gets progress and warnings as they come."""
    try:
        child = subprocess.Popen(
            words,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise CommandError(
            f"{words[0]} cannot be started: {error.strerror}. Name hvmap {WHERE_TO_SET}."
        ) from None
    printed, said = _lines_of(child.stdout), _lines_of(child.stderr)
    failure: list[str] = []
    try:
        for line in _until_the_end(said, is_cancelled):
            if failure or FAILURE.match(line):
                failure.append(line)
            else:
                on_line(line)
    except BaseException:
        _stop(child)
        raise
    child.wait()
    if child.returncode:
        message = FAILURE.sub("", "\n".join(failure), count=1)
        raise CommandError(message or f"hvmap ended with status {child.returncode}; see the log above.")
    return "\n".join(iter(printed.get, None))


def _until_the_end(lines: queue.Queue[str | None], is_cancelled: Callable[[], bool]) -> Iterator[str]:
    while not is_cancelled():
        with contextlib.suppress(queue.Empty):
            if (line := lines.get(timeout=POLL_S)) is None:
                return
            yield line
    raise CommandError("Cancelled.")


def _lines_of(pipe: IO[str] | None) -> queue.Queue[str | None]:
    """The lines of a pipe as they come, and then None. A thread reads them, as Windows cannot poll a pipe."""
    lines: queue.Queue[str | None] = queue.Queue()

    def read() -> None:
        assert pipe is not None
        with pipe:
            for line in pipe:
                lines.put(line.rstrip("\n"))
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    return lines


def _stop(child: subprocess.Popen[str]) -> None:
    """End the child and its workers."""
    # On Windows this kills at once, and the workers notice that their parent has gone.
    child.terminate()
    with contextlib.suppress(subprocess.TimeoutExpired):
        child.wait(GRACE_S)
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)
    child.wait()
