"""Excel workbooks."""

import datetime
import re
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import openpyxl

from hvmap.errors import warn
from hvmap.survey.parsing.archives import reading
from hvmap.survey.parsing.cells import Stored
from hvmap.survey.parsing.sheet import Sheet, check_size
from hvmap.survey.units import unit_named

_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):\1(\d+)"')
_FORMULA_WITHOUT_VALUE = re.compile(rb"</f>\s*(?:<v\s*/>|<v></v>)?\s*</c>")


def read_workbook(path: Path) -> list[Sheet]:
    """The visible sheets, with the values that formulas had when the workbook was saved."""
    with reading(path.name, "an xlsx workbook"), ExitStack() as stack:

        def load(data_only: bool) -> Any:
            # From a stream, because openpyxl judges a path by its extension.
            stream = stack.enter_context(path.open("rb"))
            book = openpyxl.load_workbook(stream, read_only=True, data_only=data_only, keep_links=False)
            return stack.enter_context(closing(book))

        sheets = []
        for page in load(data_only=True).worksheets:
            if page.sheet_state == "visible":
                merges, lacks_values = _scan(page)
                sheet = _read_sheet(
                    path.name, page, load(data_only=False)[page.title] if lacks_values else None
                )
                _fill_merged(sheet, merges)
                sheets.append(sheet)
        return sheets


def _scan(page: Any) -> tuple[set[tuple[bytes, ...]], bool]:
    """What openpyxl's streaming mode does not tell: cells merged downwards, and formulas never calculated."""
    merges, lacks_values, tail = set(), False, b""
    with page._get_source() as source:
        while block := source.read(1 << 22):
            merges.update(_MERGED_DOWN.findall(tail + block))
            lacks_values = lacks_values or bool(_FORMULA_WITHOUT_VALUE.search(tail + block))
            tail = block[-100:]
    return merges, lacks_values


def _rows(page: Any) -> Iterator[Any]:
    page.reset_dimensions()  # Many writers state a wrong size.
    return page.iter_rows()


def _read_sheet(name: str, page: Any, formulas: Any) -> Sheet:
    sheet, width, uncalculated = Sheet(name, [], [], title=page.title), 0, []
    formula_rows = _rows(formulas) if formulas else None
    for number, cells in enumerate(_rows(page), 1):
        row = [_text(cell) for cell in cells]
        for column, cell in enumerate(next(formula_rows) if formula_rows else ()):
            if cell.data_type == "f" and not row[column] and cells[column].data_type != "str":
                row[column] = str(getattr(cell.value, "text", cell.value))
                uncalculated.append(cell.coordinate)
        while row and not row[-1]:
            row.pop()
        width = max(width, len(row))
        check_size(name, number - 1, 0)
        if row:
            check_size(name, len(sheet.rows), width)
            sheet.rows.append(row)
            sheet.numbers.append(number)
            if len(row) == 1 and row[0].startswith("#"):
                sheet.comments.add(number)
    if uncalculated:
        warn(
            f"{name}, sheet {page.title}: formulas such as that in {uncalculated[0]} were never calculated. "
            "Open the workbook in a spreadsheet program and save it."
        )
    return sheet


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return Stored(_number_text(value, cell.number_format or ""))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return str(value)


def _number_text(value: float, number_format: str) -> str:
    """All the digits, with what the cell's format adds to their meaning: leading zeros, a prefix, a unit."""
    text = repr(value).removesuffix(".0")
    if number_format == "General":
        return text
    if code := re.fullmatch(r'(?:"([^"]*)")?(0{2,20})', number_format):
        return (code[1] or "") + text.zfill(len(code[2])) if text.isdigit() else text
    if number_format.endswith("%"):
        return f"{value * 100:.12g}%"
    label = re.search(r'"([^"]*)"$', number_format)
    return f"{text} {label[1].strip()}" if label and unit_named(label[1]) else text


def _fill_merged(sheet: Sheet, merges: set[tuple[bytes, ...]]) -> None:
    """A cell merged over several rows, such as a region's name, belongs to each of them."""
    if not merges:
        return
    rows = dict(zip(sheet.numbers, sheet.rows, strict=True))
    for letters, top, bottom in merges:
        column = openpyxl.utils.column_index_from_string(letters.decode()) - 1
        for value in rows.get(int(top), [])[column : column + 1]:
            for number in range(int(top) + 1, min(int(bottom), sheet.numbers[-1]) + 1):
                if row := rows.get(number):
                    row += [""] * (column + 1 - len(row))
                    row[column] = value
