"""Messages that name settings, so that each front end can word them: as flags, as keywords, or in words."""

import json
import re
import shlex
from collections.abc import Callable
from typing import Any, NamedTuple, Self

# Unicode keeps these two code points for a program's own use, so no name or header holds them.
_START, _END = "\ufdd0", "\ufdd1"
_MARK = re.compile(f"{_START}(\\[[ -~]*\\]){_END}")


class Option(NamedTuple):
    """A setting by its name in Python, perhaps with a value. Those of `columns` are role, header, ..."""

    name: str
    values: list[Any]

    @property
    def pairs(self) -> list[tuple[str, str]]:
        return list(zip(self.values[::2], self.values[1::2], strict=True))


Wording = Callable[[Option], str]


def option(name: str, *values: object) -> str:
    """Names a setting within the text of an error or a warning, as in f"Try {option('law', 'power')}."."""
    return f"{_START}{json.dumps([name, *values], default=str)}{_END}"


def column(role: str, header: str = "HEADER") -> str:
    """Names the setting that gives a column its role."""
    return option("columns", role, header)


class Message(str):
    """Reads as the command prints it. To put it into another message, use `marked`."""

    marked: str

    @classmethod
    def of(cls, text: object) -> Self:
        """From text that may hold the marks of `option`."""
        marked = text.marked if isinstance(text, Message) else str(text)
        message = cls(_worded(marked, as_flag))
        message.marked = marked
        return message

    def worded(self, wording: Wording) -> str:
        return _worded(self.marked, wording)


def _worded(marked: str, wording: Wording) -> str:
    def word(mark: re.Match[str]) -> str:
        name, *values = json.loads(mark[1])
        return wording(Option(name, values))

    return _MARK.sub(word, marked)


def as_flag(named: Option) -> str:
    if named.name == "columns":
        return " ".join(f"--column {role}={_for_shell(header)}" for role, header in named.pairs) or "--column"
    values = (_number_or(str, value) for value in named.values if value is not True)
    return " ".join([f"--{named.name.replace('_', '-')}", *values])


def as_keyword(named: Option) -> str:
    if named.name == "columns" and named.values:
        return f"columns={dict(named.pairs)!r}"
    values = ", ".join(_number_or(repr, value) for value in named.values)
    return f"{named.name}=({values})" if len(named.values) > 1 else f"{named.name}={values}"


def _number_or(write: Callable[[object], str], value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else write(value)


def _for_shell(word: str) -> str:
    if re.fullmatch(r"[\w.@/+-]*\w|\.\.\.", word):
        return word
    # Double quotes serve on Windows too.
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'
