"""Keeps each station's finished result, so that a run that is stopped or repeated does only what is left."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from hvmap.runtime.output import write_whole

Task = TypeVar("Task")
Result = dict[str, Any]


class ResumeCache:
    """A folder of JSON results, each named by a key that changes with anything that it depends on."""

    def __init__(self, folder: Path) -> None:
        self.reused = 0
        self._folder = folder
        self._wanted: set[Path] = set()

    def results(
        self,
        tasks: Sequence[Task],
        key_of: Callable[[Task], str],
        compute: Callable[[list[Task]], Iterable[bytes]],
    ) -> Iterator[tuple[int, Result]]:
        """Each task's index and result: first those that were kept, then the rest as `compute` gives them."""
        entries = [self._folder / f"{key_of(task)}.json" for task in tasks]
        self._wanted.update(entries)
        waiting = []
        for index, entry in enumerate(entries):
            if result := _kept_result(entry):
                self.reused += 1
                yield index, result
            else:
                waiting.append(index)
        if not waiting:
            return
        for index, content in zip(waiting, compute([tasks[index] for index in waiting]), strict=True):
            result = json.loads(content)
            # A failure is tried again, for its cause may lie outside the input.
            if _is_finished(result):
                write_whole(entries[index], content)
            yield index, result

    def drop_unwanted(self) -> None:
        """Delete what this run did not ask for."""
        for stale in set(self._folder.glob("*")) - self._wanted:
            stale.unlink()


def _is_finished(result: object) -> bool:
    """A finished result holds the `texts` of its station's files."""
    return isinstance(result, dict) and "texts" in result


def _kept_result(entry: Path) -> Result | None:
    try:
        result = json.loads(entry.read_bytes())
    except (OSError, ValueError):
        return None
    return result if _is_finished(result) else None
