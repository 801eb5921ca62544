"""Inputs that are a file, or else a table, grid or shape in memory."""

from collections.abc import Iterator, Set, ValuesView
from dataclasses import dataclass, field
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import GetPydanticSchema, PlainSerializer, ValidatorFunctionWrapHandler, WrapValidator


@dataclass(frozen=True, eq=False)
class InMemory:
    """An object, with the name that messages give it."""

    name: str
    value: Any = field(default=None, repr=False)

    def __str__(self) -> str:
        return self.name


def _object_or_path(value: Any, as_path: ValidatorFunctionWrapHandler) -> Any:
    return value if isinstance(value, InMemory) else as_path(value)


def _as_saved(value: Any) -> Any:
    """In a union, it is handed the values of the other types too."""
    if isinstance(value, tuple):
        return tuple(map(_as_saved, value))
    return f"<{value}>" if isinstance(value, InMemory) else value


Input = Annotated[
    Path | InMemory,
    GetPydanticSchema(lambda _, schema_of: schema_of(Path)),
    WrapValidator(_object_or_path),
    PlainSerializer(_as_saved),
]


def takes_objects(annotation: Any) -> bool:
    """Whether a setting's type is `Input`, or has it among its parts."""
    return annotation is InMemory or any(map(takes_objects, get_args(annotation)))


def named_objects(name: str, value: Any) -> Any:
    """Puts an `InMemory` in place of each object. Paths, numbers and None stay for the setting to judge."""
    if isinstance(value, list | tuple | Set | Iterator | ValuesView):
        return [
            named_objects(f"{name} {number}" if number > 1 else name, item)
            for number, item in enumerate(value, 1)
        ]
    is_object = not (value is None or isinstance(value, str | PathLike | Real | InMemory))
    return InMemory(name, value) if is_object else value


def given(source: Input) -> Any:
    """The object, or else the path."""
    return source.value if isinstance(source, InMemory) else source
