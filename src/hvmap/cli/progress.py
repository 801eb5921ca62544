"""A progress bar on standard error, shown only in a terminal; or lines, for a program that draws its own."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from hvmap.runtime.workers import Progress


@contextmanager
def progress_bar(label: str) -> Iterator[Progress | None]:
    if os.environ.get("HVMAP_PROGRESS") == "lines":
        yield lambda done, total: print(f"progress: {done}/{total}", file=sys.stderr, flush=True)
        return
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
    # No refresh thread: worker processes are forked while the bar is up.
    with progress.Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total, refresh=True)
