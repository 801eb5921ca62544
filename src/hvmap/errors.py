"""The one exception that users see, and the channel for warnings."""

import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from hvmap.messages import Message, Wording, as_flag

_logger = logging.getLogger("hvmap")
_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("hvmap_warning_collectors", default=())
_wording: ContextVar[Wording] = ContextVar("hvmap_wording", default=as_flag)


class HvmapError(Exception):
    """Bad input, or nothing usable. The message names the file or station, the cause and the remedy."""

    def __init__(self, message: object = "") -> None:
        super().__init__(Message.of(message))
        self.marked: str = self.args[0].marked
        """The message with the marks of its settings, to put into another one."""


def warn(text: str) -> None:
    """Tell the user something they should know, through the `hvmap` logger."""
    message = Message.of(text)
    for collected in _collectors.get():
        collected.append(message)
    _logger.warning("%s", message.worded(_wording.get()))


@contextmanager
def worded(wording: Wording) -> Iterator[None]:
    """The settings in this block's errors and logged warnings are written so, and not as flags."""
    token = _wording.set(wording)
    try:
        yield
    except HvmapError as error:
        error.args = (Message.of(error.marked).worded(wording),)
        raise
    finally:
        _wording.reset(token)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Also gather the warnings of this block, so that they can be saved with its result."""
    collected: list[str] = []
    token = _collectors.set((*_collectors.get(), collected))
    try:
        yield collected
    finally:
        _collectors.reset(token)


@contextmanager
def blaming_undecoded_names() -> Iterator[None]:
    """Python keeps the stray bytes of a file name or flag as surrogates, which GDAL and UTF-8 refuse."""
    try:
        yield
    except UnicodeEncodeError as error:
        found = re.search(r"[\w./-]{0,40}[\udc80-\udcff][\w./\udc80-\udcff-]{0,40}", error.object)
        if not found:
            raise
        shown = re.sub(r"[\udc80-\udcff]", "?", found[0])
        raise HvmapError(
            f"'{shown}' holds letters that are not in this system's encoding. Rename the file or "
            "retype the text, or set PYTHONUTF8=1 if it is UTF-8."
        ) from None


def name_some(names: Iterable[object], most: int = 5) -> str:
    """List a few items for a message: 'A, B, C and 12 more'."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def count_of(count: int, noun: str) -> str:
    """'1 station', '2,000 stations'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
