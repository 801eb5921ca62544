"""Puts messages that were written for the command line into Python's terms."""

import logging
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager

from hvmap.errors import HvmapError
from hvmap.laws import names

_KEYWORDS = {
    "--law-only": "krige_residual=False",
    "--krige-residual": "krige_residual=True",
    "--no-cross-validation": "cross_validate=False",
    "--column": "columns=",
    "--source": "sources=",
    "--out": "folder",
}
_SHELL_WORD = r"""(?:"[^"]*"|'[^']*')+|\S+?(?=[.,:;)]?(?:\s|$))"""


def in_keywords(message: str, **renamed: str) -> str:
    """`renamed` gives the arguments whose names are not those of their settings."""

    def column(match: re.Match[str]) -> str:
        header = shlex.split(match[2])[0] if match[2][0] in "\"'" else match[2]
        return f"columns={{{match[1]!r}: {header!r}}}"

    message = re.sub(rf"--column (\w+)=({_SHELL_WORD})", column, message)
    message = re.sub(rf"--law ({'|'.join((*names.FITTED, *names.PUBLISHED))})\b", r"law='\1'", message)
    message = message.replace("--bedrock-is WORD", "bedrock_is=['WORD']")
    message = re.sub(r"<([a-z_]+(?: \d+)?)>", r"\1", message.replace("'} columns={'", "', '"))

    def keyword(match: re.Match[str]) -> str:
        flag, value = match[1], match[2]
        if flag in _KEYWORDS:
            return _KEYWORDS[flag] + (f" {value}" if value else "")
        name = flag[2:].replace("-", "_")
        return f"{renamed.get(name, name)}={(value if value[0].isdigit() else repr(value)) if value else ''}"

    return re.sub(
        r"(?<![\w-])(--[a-z][a-z0-9-]*[a-z])(?: (EPSG:\d+|(?:m|ft|km)\b|\d+(?:\.\d+)?(?!,? ?\d)))?",
        keyword,
        message,
    )


@contextmanager
def in_pythons_terms(**renamed: str) -> Iterator[None]:
    """Of the errors, and of the warnings that are logged."""

    def reword(record: logging.LogRecord) -> bool:
        record.msg, record.args = in_keywords(record.getMessage(), **renamed), ()
        return True

    logger = logging.getLogger("hvmap")
    logger.addFilter(reword)
    try:
        yield
    except HvmapError as error:
        raise HvmapError(in_keywords(str(error), **renamed)) from None
    finally:
        logger.removeFilter(reword)


@contextmanager
def unprinted() -> Iterator[None]:
    """Warnings reach the handlers that the user has set up, but Python no longer prints them by default."""
    logger, handler = logging.getLogger("hvmap"), logging.NullHandler()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
