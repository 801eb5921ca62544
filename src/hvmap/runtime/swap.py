"""Moves a finished result from its staging folder into place.

The plan is on disk before the first move, and every step can be repeated, so whoever finds an
unfinished swap completes it. This file also runs as a script and imports only the standard library.
"""

import contextlib
import json
import sys
from pathlib import Path

STAGING = ".hvmap-staging"
PLAN = ".hvmap-swap.json"
SUMMARY = "summary.json"


def finish_swap(folder: Path) -> None:
    """Carry out the folder's plan, if it has one."""
    try:
        plan = json.loads((folder / PLAN).read_text(encoding="utf-8"))
    except FileNotFoundError:
        return
    staging = folder / STAGING
    if (staging / SUMMARY).exists():
        # The summary leaves first and arrives last, so that a mixture never passes for a result.
        (folder / SUMMARY).unlink(missing_ok=True)
        for name in plan["remove"]:
            (folder / name).unlink(missing_ok=True)
            for parent in Path(name).parents[:-1]:
                with contextlib.suppress(OSError):
                    (folder / parent).rmdir()
        for name in [*plan["place"], SUMMARY]:
            if (staging / name).exists():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (staging / name).replace(folder / name)
    (folder / PLAN).unlink(missing_ok=True)


if __name__ == "__main__":
    finish_swap(Path(sys.argv[1]))
