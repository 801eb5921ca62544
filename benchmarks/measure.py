"""Timing, memory and reporting for the benchmarks."""

import contextlib
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import psutil

HVMAP = Path(sys.executable).with_name("hvmap")
ROOT, RELEASE = Path(__file__).parents[1], "fe3e36c"


class Cost(NamedTuple):
    seconds: float
    peak_mb: float


def best_seconds(function: Callable[[], object], repeats: int = 5) -> float:
    """The quickest of several calls: the one least disturbed by the rest of the machine."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


@contextlib.contextmanager
def released() -> Iterator[dict[str, str]]:
    """An environment in which Python imports the last release. It needs the git history."""
    archive = subprocess.run(
        ["git", "-C", ROOT, "archive", RELEASE, "src", "data"], capture_output=True, check=True
    )
    with tempfile.TemporaryDirectory() as old, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(old, filter="data")
        yield {**os.environ, "PYTHONPATH": str(Path(old, "src"))}


def run_hvmap(*words: object) -> Cost:
    """Wall time of a command, and the peak memory of it and its workers together."""
    with tempfile.TemporaryFile() as log:
        start, peak_bytes = time.perf_counter(), 0
        process = psutil.Popen([HVMAP, *map(str, words)], stdout=log, stderr=subprocess.STDOUT)
        while True:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak_bytes = max(peak_bytes, sum(_memory_bytes(member) for member in family))
            with contextlib.suppress(psutil.TimeoutExpired):
                status = process.wait(timeout=0.25)
                break
        seconds = time.perf_counter() - start
        if status:
            log.seek(0)
            raise SystemExit(f"hvmap {words[0]} failed:\n{log.read().decode()}")
    return Cost(seconds, peak_bytes / 1e6)


def _memory_bytes(process: psutil.Process) -> int:
    # The proportional set size counts once the pages that forked workers share.
    memory = process.memory_full_info()
    return getattr(memory, "pss", memory.rss)


def report(
    name: str, value: float, unit: str, at_most: float | None = None, at_least: float | None = None
) -> None:
    limits = [
        f"{word} {limit:g}"
        for word, limit in (("at least", at_least), ("at most", at_most))
        if limit is not None
    ]
    is_met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    verdict = f"({', '.join(limits)}: {'met' if is_met else 'MISSED'})" if limits else ""
    print(f"{name:<62} {value:>9.4g} {unit:<4} {verdict}", flush=True)
