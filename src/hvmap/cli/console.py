"""What commands show while they work, and what those that go station by station print at the end."""

import argparse
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hvmap.runtime.workers import Workers

MOST_STATIONS_PRINTED = 25


@contextmanager
def workers_with_progress(arguments: argparse.Namespace, label: str) -> Iterator["Workers"]:
    """Their progress is a bar, shown only in a terminal; or lines, for a program that draws its own."""
    from hvmap.runtime.workers import Workers

    workers = partial(Workers, getattr(arguments, "jobs", None), getattr(arguments, "scheduler", None))
    if os.environ.get("HVMAP_PROGRESS") == "lines":
        yield workers(lambda done, total: print(f"progress: {done}/{total}", file=sys.stderr, flush=True))
        return
    if not sys.stderr.isatty():
        yield workers()
        return
    from rich import progress
    from rich.console import Console

    columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
    # No refresh thread: worker processes are forked while the bar is up.
    with progress.Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False) as bar:
        task = bar.add_task(label, total=None)
        yield workers(lambda done, total: bar.update(task, completed=done, total=total, refresh=True))


def print_stations(summary: dict[str, Any], describe: Callable[[dict[str, Any]], str]) -> None:
    """The columns that were read, and a line for each station unless they are too many to read."""
    for line in summary["columns_read"]:
        print(line)
    if len(stations := summary["stations"]) <= MOST_STATIONS_PRINTED:
        width = max(len(station["station"]) for station in stations)
        for station in stations:
            print(f"{station['station']:<{width}}  {describe(station)}")


def reused_clause(count: int) -> str:
    return f"; {count:,} reused from an earlier run" if count else ""
