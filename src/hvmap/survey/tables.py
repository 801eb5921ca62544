"""The one reader of users' tables. It needs no pandas, and loads a format's library only for that format."""

import copy
import math
import re
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import zip_longest
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.survey.parsing import cells
from hvmap.survey.parsing.files import read_sheets
from hvmap.survey.parsing.headers import Header, keys_of, parse_header
from hvmap.survey.parsing.layout import Layout, lay_out
from hvmap.survey.parsing.sheet import Sheet
from hvmap.survey.parsing.vocabulary import UNKNOWN, terms_of
from hvmap.survey.spellings import KEYS, KNOWN
from hvmap.survey.units import FREQUENCY, TIME, Units
from hvmap.type_aliases import Booleans, Floats

if TYPE_CHECKING:
    import pandas as pd

TableSource: TypeAlias = "str | PathLike[str] | pd.DataFrame"

_SAMPLE_ROWS = 500
_BELOW_A_THOUSAND = KEYS["f0"] | KEYS["f1"] | KEYS["lon"] | KEYS["lat"]
_SMALL_TERMS = {"f0", "frequency", "period", "lon", "lat"}
UNIT_HEADER = re.compile(r"(units?|(height|depth)uni|uom|unidad(es?)?|unita|unite|einheit|satuan|birim)$")
_DEPTHS = {"depth", "thickness", "bedrock"}
# GIS programs write the largest 32-bit float for "no data".
_NO_DATA_ABOVE = 1e30


class Table:
    """Columns of text under unique headers, which can be asked for as text, numbers or flags.

    The header None stands for a column that the table lacks: it has no unit, and all its cells are empty.
    """

    def __init__(self, sheet: Sheet, layout: Layout, name: str) -> None:
        self.name = name
        self.file = sheet.name
        self.title = sheet.title
        self.geometry = sheet.geometry
        self.crs = sheet.crs
        self.has_header = layout.names is not None
        self.without_role = sheet.without_role
        self.preamble = layout.preamble
        self.misshapen = layout.misshapen
        """Why a row's cells cannot be matched to the columns, by index."""
        self.converted: dict[str, set[str]] = defaultdict(set)
        """The units that each column's numbers have been converted from."""
        self._heeded: set[str] = set()
        self.row_word = sheet.row_word or ("feature" if sheet.is_layer else "row")
        self._separator = sheet.separator
        self.row_numbers = layout.numbers
        self.skipped = layout.skipped
        self.comments = {
            number: sheet.separator.join(row)
            for row, number in zip(sheet.rows, sheet.numbers, strict=True)
            if number in sheet.comments
        }
        """The comment lines, by their row numbers."""
        self._cells: dict[str, Sequence[str]] = {}
        self._parsed: dict[str, Header] = {}
        columns = zip_longest(*layout.rows, fillvalue="")
        for place, (typed, column) in enumerate(zip_longest(layout.names or (), columns), 1):
            column = column or ("",) * len(self)
            if typed or any(cell.strip() for cell in column):
                header = unique_name(typed or f"column {place}", self._cells)
                parsed, unit_below = parse_header(typed or ""), "".join(layout.units[place - 1 : place])
                self._cells[header] = column
                self._parsed[header] = parsed._replace(unit=parsed.unit or unit_below)
                if parsed.is_known(KNOWN) and header not in self.without_role:
                    self._split_errors(header)
        self.headers = list(self._cells)

    def _split_errors(self, header: str) -> None:
        """Cells such as 1.2 ± 0.1 give a second column, of errors."""
        if parts := cells.split_errors(self._cells[header]):
            errors = unique_name(f"{header} std", self._cells)
            self._cells[header], self._cells[errors] = parts
            self._parsed[errors] = parse_header(errors)._replace(unit=self.unit(header))

    def __len__(self) -> int:
        return len(self.row_numbers)

    def origin(self, index: int) -> str:
        """Where a row is, for messages: 'peaks.csv, row 12'."""
        return f"{self.name}, {self.row_word} {self.row_numbers[index]}"

    def list_rows(self, remarks: Mapping[int, str], names: Sequence[str] = ()) -> str:
        """The first few of these remarks on rows, for a message."""
        first = sorted(remarks)[:3]
        called = {index: f" ({names[index][:40]})" for index in first if names and names[index]}
        listed = [f"{self.origin(index)}{called.get(index, '')}: {remarks[index]}" for index in first]
        if len(remarks) > 3:
            listed.append(f"and {count_of(len(remarks) - 3, 'more row')}")
        return "; ".join(listed)

    def refuse(self, wrong: Booleans, values: Floats, cause: str, spec: str = "g") -> None:
        """Stop at the first wrong row. Its value, formatted by `spec`, fills the {} of `cause`."""
        if wrong.any():
            row = int(wrong.argmax())
            value = "missing" if np.isnan(values[row]) else format(values[row], spec)
            raise HvmapError(f"{self.origin(row)}: {cause.format(value)}")

    def refuse_misshapen_rows(self) -> None:
        for row, reason in self.misshapen.items():
            raise HvmapError(f"{self.origin(row)} has {reason}. Correct the row.")

    def parsed(self, header: str) -> Header:
        return self._parsed[header]

    def unit(self, header: str | None) -> str:
        """The unit in the header or the row of units, by its standard name, or ''."""
        return self._parsed[header].unit if header else ""

    def is_empty(self, header: str) -> bool:
        return all(not cell or cells.is_missing(cell) for cell in self._cells[header])

    def describe_columns(self) -> str:
        """A sentence for messages."""
        if not self.has_header:
            return f"It has no header row; its columns are numbered 1 to {len(self.headers)}."
        return f"Its columns are {name_some((repr(header[:40]) for header in self.headers), 20) or 'none'}."

    def describe(self, read: Mapping[str, str], *first: str) -> str:
        """A line that tells which column became what, and which units were converted."""
        parts = list(first)
        for role, header in read.items():
            units = " and ".join(sorted(self.converted[header]))
            parts.append(
                f"{role} = {header!r}"
                + f" (converted from {units})" * bool(units)
                + " (f0 is its inverse)" * (role == "period")
            )
        return f"{self.name}: {', '.join(parts)}"

    def find(self, what: str, spellings: Iterable[str], required: bool = False) -> str | None:
        """The header that is one of `spellings`, apart from case, punctuation and unit."""
        spellings = list(spellings)
        keys = keys_of(spellings)
        found = [header for header in self.headers if self._parsed[header].is_one_of(keys)]
        if len(found) > 1:
            raise HvmapError(
                f"{self.name} has several columns for {what}: {name_some(map(repr, found))}. Rename all but "
                "one."
            )
        if required and not found:
            raise HvmapError(
                f"{self.name} has no column for {what}. {self.describe_columns()} Name one {spellings[0]!r}."
            )
        return found[0] if found else None

    def text(self, header: str | None) -> list[str]:
        """The cells as typed, without their padding."""
        return list(map(cells.plain_text, self._cells[header])) if header else [""] * len(self)

    def flags(self, header: str | None) -> list[bool | None]:
        """True for true, yes, 1 or x; False for false, no or 0; None for anything else."""
        return list(map(cells.flag, self._cells[header])) if header else [None] * len(self)

    def numbers(
        self, header: str | None, units: Units | None = None, words: Mapping[str, float] | None = None
    ) -> Floats:
        """The column in the base unit of `units`, NaN where missing. Anything else must be one of `words`."""
        if header is None:
            return np.full(len(self), np.nan)
        self.refuse_misshapen_rows()
        values, unread = self.lenient_numbers(header, units)
        meanings = {parse_header(word).whole or word: value for word, value in (words or {}).items()}
        for index, typed in unread.items():
            meaning = meanings.get(parse_header(typed).whole or typed)
            if meaning is None:
                raise HvmapError(
                    f"{self.origin(index)}: {typed!r} under {header!r} is not a number. Correct the cell."
                )
            values[index] = meaning
        return values

    def lenient_numbers(
        self, header: str, units: Units | None = None, default_unit: str | None = None, is_small: bool = False
    ) -> tuple[Floats, dict[int, str]]:
        """The column's numbers, and what was typed in the cells that are neither numbers nor missing.

        `is_small` tells that no value reaches a thousand, so that 1,234 is a fraction. No resonance does.
        """
        column, units = self._cells[header], units or {}
        usual = self.unit(header) or default_unit or ""
        if units and usual and usual not in units:
            raise HvmapError(
                f"{self.name}: column {header!r} is in {usual}, where {' or '.join(units)} is expected. "
                "Convert it, or use another column."
            )
        quick, others = cells.simple_floats(column)
        is_small = is_small or units is FREQUENCY or (units is TIME and usual != "ms")
        mark = None if is_small else self._decimal_mark(header, others)
        if mark == ",":
            others = [*others, *(index for index, cell in enumerate(column) if "." in cell)]
        values, unread = np.array(quick, dtype=float), {}
        row_units = [unit or usual for unit in self.units_beside(header, units) or [""] * len(column)]
        for index in others:
            value, unit = cells.quantity(column[index], mark) or (math.nan, None)
            if unit and unit in units:
                row_units[index] = unit
            elif unit not in ("", self.unit(header)):
                value = math.nan
                if not cells.is_missing(column[index]):
                    unread[index] = cells.plain_text(column[index])
            values[index] = value
        is_huge = np.isfinite(values) & (abs(values) > _NO_DATA_ABOVE)
        values[is_huge | np.isin(values, cells.MISSING_CODES)] = np.nan
        values[list(self.misshapen)] = np.nan
        for unit in set(row_units) - {""} if units else ():
            rows, factor = np.equal(row_units, unit) & ~np.isnan(values), units.get(unit, np.nan)
            values[rows] *= factor
            if math.isnan(factor):
                unread |= {row: f"{column[row]} {unit}" for row in np.flatnonzero(rows).tolist()}
            elif factor != 1 and rows.any():
                self.converted[header].add(unit)
        return values, {index: unread[index] for index in sorted(unread) if index not in self.misshapen}

    def units_beside(self, header: str, units: Units) -> list[str]:
        """For a header that names no unit, each row's from the column of `units` that is meant for it."""
        own, fitting = self.parsed(header).terms, []
        for other, named in {} if self.unit(header) else self._unit_columns.items():
            about = terms_of(self.parsed(other).words[:-1]) - {UNKNOWN, ""}
            is_shared = bool(about & own or (about & _DEPTHS and own & _DEPTHS))
            if (is_shared or not about) and not units.keys().isdisjoint(named):
                fitting.append((not is_shared, other))
        if not fitting:
            return []
        self._heeded.add(best := min(fitting)[1])
        return self._unit_columns[best]

    def report_unheeded_units(self) -> None:
        """Name each column of units that no number has followed, unless they are hvmap's own anyway."""
        for header, named in self._unit_columns.items():
            if header not in self._heeded and (others := set(named) - {"", "m", "hz", "m/s", "deg"}):
                warn(
                    f"{self.name}: column {header!r} says {name_some(sorted(others))}, and no column was "
                    "converted by it. If one should be, put the unit in that column's header."
                )

    @cached_property
    def _unit_columns(self) -> dict[str, list[str]]:
        """A bare 'unit' may be a geological one, so most of its cells must be units of measurement."""
        found = {}
        for header in self.headers:
            if UNIT_HEADER.search(self.parsed(header).key):
                typed = ["" if cells.is_missing(cell) else cell for cell in self.text(header)]
                named = [parse_header(f"in {cell}").unit for cell in typed]
                is_of_a_length = self.parsed(header).terms & {"depth", "thickness", "height"}
                if is_of_a_length or sum(map(bool, named)) > sum(map(bool, typed)) / 2:
                    found[header] = [unit or cell for unit, cell in zip(named, typed, strict=True)]
        return found

    def select(self, rows: Sequence[int], columns: Mapping[str, Sequence[str]]) -> "Table":
        """A table that has these columns, with a cell for each of these rows."""
        part = copy.copy(self)
        part.__dict__.pop("_unit_columns", None)
        part._cells, part.headers = dict(columns), list(columns)
        part._parsed = {header: parse_header(header) for header in columns} | self._parsed
        part.row_numbers, part.misshapen = [self.row_numbers[row] for row in rows], {}
        if where := self.geometry:
            part.geometry = replace(where, x=[where.x[row] for row in rows], y=[where.y[row] for row in rows])
        return part

    def typed(self, header: str) -> Sequence[str]:
        """The cells untouched."""
        return self._cells[header]

    def without_bounds(self, header: str) -> tuple["Table", Floats]:
        """The table with '>30' and '<5' in this column as plain numbers; and 1, -1 or else 0 for each row."""
        numbers, sides = zip(*map(cells.split_bound, self._cells[header]), strict=True)
        if not any(sides):
            return self, np.zeros(len(self))
        plain = copy.copy(self)
        plain._cells = self._cells | {header: numbers}
        return plain, np.array(sides, float)

    def _decimal_mark(self, header: str, unusual: list[int]) -> str | None:
        """How to read 1,234 and 1.234 in this column: as its other cells show, or else the other columns."""
        column = self._cells[header]
        commas = [index for index in unusual if "," in column[index]]
        if not commas and self._table_marks != {","}:
            return "."
        doubtful = next((index for index, cell in enumerate(column) if cells.reads_either_way(cell)), None)
        if doubtful is None:
            return None
        marks = cells.decimal_marks(column[:_SAMPLE_ROWS]) or cells.decimal_marks(column)
        if len(marks) == 1:
            return marks.pop()
        where, typed = self.origin(doubtful), column[doubtful].strip()
        if not marks and len(self._table_marks) == 1:
            (mark,) = self._table_marks
            if mark == "," and "." in typed:
                warn(
                    f"{where}: the table has decimal commas, so {typed} under {header!r} was read as "
                    "thousands."
                )
            return mark
        if not marks and not self._table_marks and self._separator == ";":
            return None
        raise HvmapError(
            f"{where}: {typed!r} under {header!r} may have a decimal mark or a thousands separator. "
            "Write the column with decimal points and no thousands separators."
        )

    @property
    def decimal_mark(self) -> str:
        """The mark that the table's numbers show as text, or '' if they leave it open."""
        if not self._separator:
            return "" if "," in self._table_marks else "."
        return next(iter(self._table_marks)) if len(self._table_marks) == 1 else ""

    @cached_property
    def _table_marks(self) -> set[str]:
        marks: set[str] = set()
        for header, column in self._cells.items():
            sample = {cell for cell in column[:_SAMPLE_ROWS] if not isinstance(cell, cells.Stored)}
            marks |= cells.decimal_marks(sample)
            parsed = self._parsed[header]
            has_small_term = parsed.is_known(KNOWN) and parsed.terms & _SMALL_TERMS
            if has_small_term or parsed.is_one_of(_BELOW_A_THOUSAND):
                marks |= {"," if "," in cell else "." for cell in sample if cells.reads_either_way(cell)}
        return marks


def unique_name(name: str, taken: Container[str]) -> str:
    """The name itself if it is free, or else 'name (2)', 'name (3)' and so on."""
    unique, count = name, 1
    while unique in taken:
        count += 1
        unique = f"{name} ({count})"
    return unique


def read_table(
    source: TableSource,
    known: Iterable[str] = (),
    choose: Callable[[list[Table]], Table] | None = None,
    name: str = "the table",
) -> Table:
    """Read a table of any supported format, or a frame, which messages call `name`.

    `known` are headers to expect; they help to find the header row. Of several sheets or layers, `choose`
    picks one; by default it is the first with the most of those headers.
    """
    if not isinstance(source, str | PathLike):
        from hvmap.survey.parsing.frames import read_frame

        sheet = read_frame(source, name)
        return Table(sheet, lay_out(sheet, KNOWN), name)
    path, own = Path(source), keys_of(known)
    keys = own | KNOWN
    sheets = read_sheets(path, keys)
    tables = []
    for sheet in sheets:
        kind = "layer" if sheet.is_layer else "sheet"
        name = f"{sheet.name}, {kind} {sheet.title}" if len(sheets) > 1 else sheet.name
        table = Table(sheet, lay_out(sheet, keys), name)
        if table.headers or table.geometry:
            tables.append(table)
    if not tables:
        raise HvmapError(
            f"{path.name} holds no table and no layer of points. Check that it is the right file."
        )

    def merit(table: Table) -> int:
        return sum(
            table.parsed(header).is_one_of(own) if own else table.parsed(header).is_known(KNOWN)
            for header in table.headers
        )

    tables.sort(key=merit, reverse=True)
    table = choose(tables) if choose and len(tables) > 1 else tables[0]
    if not choose and len(tables) > 1 and merit(tables[1]) == merit(table):
        warn(f"{path.name} holds several tables; {table.title!r} was read.")
    if table.skipped:
        warn(
            f"{table.name}: skipped {count_of(len(table.skipped), 'row')} of totals, footnotes or "
            f"commented-out data (row {name_some(sorted(table.skipped))})."
        )
    return table
