"""What every file format is read into: numbered rows of text, header and all."""

from dataclasses import dataclass, field

from hvmap.errors import HvmapError
from hvmap.runtime.limits import MAX_TABLE_CELLS, MAX_TABLE_COLUMNS, MAX_TABLE_ROWS


@dataclass(frozen=True)
class Geometry:
    """The points of a GIS layer, one a row, NaN where a feature is no point."""

    x: list[float]
    y: list[float]
    crs: str | None


@dataclass
class Sheet:
    name: str
    """The file's name, for messages."""
    rows: list[list[str]]
    numbers: list[int]
    """Each row's number, as its owner's program shows it."""
    title: str = ""
    """Of the sheet or layer."""
    separator: str = ""
    """Empty unless it is a text file; a space stands for any run of white space."""
    comments: set[int] = field(default_factory=set)
    """The numbers of the rows that start with a comment mark."""
    ends_abruptly: bool = False
    is_layer: bool = False
    """Then the first row is the header, and the others are features."""
    geometry: Geometry | None = None
    crs: str | None = None
    """That of its columns of x and y, where the file states it."""
    row_word: str = ""
    """What messages call a row, if not what its format suggests."""
    without_role: frozenset[str] = frozenset()
    """Headers that an earlier reading left to the user."""


def check_size(name: str, rows: int, columns: int) -> None:
    for count, most, noun in (
        (rows, MAX_TABLE_ROWS, "rows"),
        (columns, MAX_TABLE_COLUMNS, "columns"),
        (rows * columns, MAX_TABLE_CELLS, "cells"),
    ):
        if count > most:
            raise HvmapError(
                f"{name} has more than {most:,} {noun}, the limit for a table. "
                "Check that it is the right file, and keep only the rows and columns that you need."
            )
