"""How the library's errors and warnings reach a Python program."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TypeVar

from hvmap.errors import HvmapError, worded
from hvmap.messages import Option, as_keyword
from hvmap.settings.base import Settings

S = TypeVar("S", bound=Settings)


@contextmanager
def in_pythons_terms(**renamed: str) -> Iterator[None]:
    """Settings are named as keywords. `renamed` gives what this function has in place of a setting."""

    def wording(named: Option) -> str:
        if named.name in renamed and not named.values:
            return renamed[named.name]
        return as_keyword(named._replace(name=renamed.get(named.name, named.name)))

    with worded(wording):
        yield


def from_arguments(kind: type[S], **arguments: object) -> S:
    """The settings, for a function whose caller knows them as its arguments."""
    try:
        return kind(**arguments)
    except HvmapError as error:
        cause = error.marked.removeprefix("the setting ")
        raise HvmapError(cause if cause == error.marked else f"the argument {cause}") from None


def folder_path(folder: object) -> Path:
    """The argument `folder`, checked."""
    if not isinstance(folder, str | PathLike):
        raise HvmapError(f"folder must be a path, not {type(folder).__name__}.")
    return Path(folder)


@contextmanager
def unprinted() -> Iterator[None]:
    """Warnings reach the handlers that the user has set up, but Python no longer prints them by default."""
    logger, handler = logging.getLogger("hvmap"), logging.NullHandler()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
