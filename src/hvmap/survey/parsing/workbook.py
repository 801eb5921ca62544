"""Workbooks: xlsx, and through calamine xls, xlsb and ods.

The XML of xlsx is read directly. Calamine does not show number formats, which may hold a per cent sign, a
unit or a name's zeros, nor formulas that were never calculated; openpyxl's streaming mode is several times
slower. So xlrd adds the formats of xls, and the XML of ods its per-cent cells.
"""

import datetime
import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from itertools import product
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring, iterparse

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from hvmap.errors import HvmapError, warn
from hvmap.survey.parsing.archives import reading
from hvmap.survey.parsing.cells import Stored
from hvmap.survey.parsing.sheet import Sheet, check_size
from hvmap.survey.units import unit_named

_Address = tuple[str, int, int]
"""A sheet's title, a row from 1 and a column from 0."""
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def read_workbook(path: Path) -> list[Sheet]:
    """The visible sheets, with the values that formulas had when the workbook was saved."""
    with reading(path.name, "an xlsx workbook"), zipfile.ZipFile(path) as archive:
        book = _Workbook(archive)
        return [book.read_sheet(path.name, title, part) for title, part in book.visible_sheets]


def read_with_calamine(path: Path) -> list[Sheet]:
    """The visible sheets of any workbook, whatever its extension."""
    sheets = []
    with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
        formats = _number_formats(path)
        for about in book.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
                stored, sheet = book.get_sheet_by_name(about.name), Sheet(path.name, [], [], title=about.name)
                check_size(path.name, stored.total_height, stored.total_width)
                for number, values in enumerate(stored.to_python(skip_empty_area=False), 1):
                    codes = (formats.get((about.name, number, column), "") for column in range(len(values)))
                    _add_row(sheet, list(map(_shown, values, codes)), number)
                merges = stored.merged_cell_ranges or ()
                _fill_merged(
                    sheet, [(left + 1, top + 1, right + 1, low + 1) for (top, left), (low, right) in merges]
                )
                sheets.append(sheet)
    return sheets


def _number_formats(path: Path) -> dict[_Address, str]:
    try:
        with reading(path.name, "a workbook"):
            return dict(_ods_percentages(path) if zipfile.is_zipfile(path) else _xls_formats(path))
    except HvmapError:
        warn(f"{path.name}: its number formats cannot be read, so 5 % counts as 0.05. Save it as xlsx.")
        return {}


def _xls_formats(path: Path) -> Iterator[tuple[_Address, str]]:
    import xlrd

    book = xlrd.open_workbook(
        path, formatting_info=True, ragged_rows=True, logfile=io.StringIO(), ignore_workbook_corruption=True
    )
    codes = {key: one.format_str or "" for key, one in book.format_map.items()}
    for sheet in book.sheets():
        for number, row in enumerate(sheet.get_rows(), 1):
            for column, cell in enumerate(row):
                if cell.ctype == xlrd.XL_CELL_NUMBER:
                    yield (sheet.name, number, column), codes.get(book.xf_list[cell.xf_index].format_key, "")


def _ods_percentages(path: Path) -> Iterator[tuple[_Address, str]]:
    with zipfile.ZipFile(path) as archive:
        content = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    for table in fromstring(content).iter(f"{_ODS_TABLE}table") if b'percentage"' in content else ():
        title, number = table.get(f"{_ODS_TABLE}name", ""), 1
        for row in table.iter(f"{_ODS_TABLE}table-row"):
            height, column = int(row.get(f"{_ODS_TABLE}number-rows-repeated", 1)), 0
            for cell in row:
                width = int(cell.get(f"{_ODS_TABLE}number-columns-repeated", 1))
                if "percentage" in cell.attrib.values():
                    check_size(path.name, height, width)
                    block = product([title], range(number, number + height), range(column, column + width))
                    yield from ((address, "0%") for address in block)
                column += width
            number += height


def _shown(value: object, code: str) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return _presenter(code, WINDOWS_EPOCH)(value)
    return str(value).removesuffix(" 00:00:00")


def _add_row(sheet: Sheet, row: list[str], number: int) -> None:
    while row and not row[-1]:
        row.pop()
    if row:
        sheet.rows.append(row)
        sheet.numbers.append(number)
        if len(row) == 1 and row[0].startswith("#"):
            sheet.comments.add(number)


class _Workbook:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        root = fromstring(archive.read("xl/workbook.xml"))
        # The namespace differs between the transitional and the strict form of the standard.
        self._namespace = root.tag.removesuffix("workbook")
        links = {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join("/xl", link.attrib["Target"])).lstrip("/"),
            )
            for link in fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        }
        self.visible_sheets = []
        for sheet in root.iterfind("{*}sheets/{*}sheet"):
            kind, part = links[next(value for key, value in sheet.items() if key.endswith("}id"))]
            if kind == "worksheet" and sheet.get("state", "visible") == "visible":
                self.visible_sheets.append((sheet.attrib["name"], part))
        parts = {kind: part for kind, part in links.values() if part in archive.namelist()}
        strings = self._elements(parts["sharedStrings"], "si") if "sharedStrings" in parts else ()
        self._strings = [self._rich_text(string) for string in strings]
        is_1904 = any(one.get("date1904") in ("1", "true") for one in root.iterfind("{*}workbookPr"))
        codes = _format_codes(fromstring(archive.read(parts["styles"]))) if "styles" in parts else []
        epoch = MAC_EPOCH if is_1904 else WINDOWS_EPOCH
        self._shown = {str(style): _presenter(code, epoch) for style, code in enumerate(codes)}

    def _elements(self, part: str, *names: str) -> Iterator[Element]:
        tags = {self._namespace + name for name in names}
        with self._archive.open(part) as stream:
            for _, element in iterparse(stream):
                if element.tag in tags:
                    yield element
                    element.clear()

    def _rich_text(self, string: Element) -> str:
        """Without its phonetic hints, and with escapes such as _x000D_ undone."""
        runs = (run for run in string if run.tag[-3:] != "rPh")
        text = "".join(piece.text or "" for run in runs for piece in run.iter(self._namespace + "t"))
        return (
            re.sub(r"_x(00[0-9A-F]{2})_", lambda code: chr(int(code[1], 16)), text) if "_x" in text else text
        )

    def read_sheet(self, name: str, title: str, part: str) -> Sheet:
        sheet, number, width = Sheet(name, [], [], title=title), 0, 0
        merges: list[str] = []
        uncalculated: list[str] = []
        for element in self._elements(part, "row", "mergeCell"):
            if element.tag.endswith("mergeCell"):
                merges.append(element.attrib["ref"])
                continue
            number = int(element.get("r", number + 1))
            if row := self._row(element, uncalculated):
                width = max(width, len(row))
                check_size(name, len(sheet.rows), width)
                _add_row(sheet, row, number)
        _fill_merged(sheet, map(range_boundaries, merges))
        if uncalculated:
            warn(
                f"{name}, sheet {title}: formulas such as that in {uncalculated[0]} were never calculated. "
                "Open the workbook in a spreadsheet program and save it."
            )
        return sheet

    def _row(self, cells: Element, uncalculated: list[str]) -> list[str]:
        row: list[str] = []
        column, value_tag, formula_tag = 0, self._namespace + "v", self._namespace + "f"
        for cell in cells:
            address, kind, text = cell.get("r", ""), cell.get("t", "n"), cell.findtext(value_tag)
            column = column_index_from_string(address.rstrip("0123456789")) if address else column + 1
            if kind == "inlineStr":
                text = "".join(self._rich_text(string) for string in cell)
            elif not text:
                if kind != "str" and (formula := cell.findtext(formula_tag)) is not None:
                    text = f"={formula}"
                    uncalculated.append(address)
            elif kind == "n":
                text = self._shown.get(cell.get("s", "0"), _general)(float(text))
            elif kind == "s":
                text = self._strings[int(text)]
            elif kind == "b":
                text = "false" if text == "0" else "true"
            if text:
                row += [""] * (column - len(row))
                row[column - 1] = text
        return row


def _format_codes(styles: Element) -> list[str]:
    """The number format of each cell style."""
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = BUILTIN_FORMATS | {int(one.attrib["numFmtId"]): one.get("formatCode", "") for one in own}
    return [codes.get(int(style.get("numFmtId", 0)), "") for style in styles.iterfind("{*}cellXfs/{*}xf")]


def _general(value: float) -> str:
    # Spreadsheets work to 15 digits; what is stored beyond them is the noise of binary fractions.
    return Stored(f"{value:.15g}")


@lru_cache(maxsize=256)
def _presenter(code: str, epoch: datetime.datetime) -> Callable[[float], str]:
    """All of a number's digits, with what its format adds to their meaning: zeros, a prefix, a unit."""
    if padded := re.fullmatch(r'(?:"([^"]*)")?(0{2,20})', code):
        prefix, digits = padded[1] or "", len(padded[2])
        return lambda value: Stored(f"{prefix}{value:0{digits}.15g}")
    if code.partition(";")[0].removesuffix("_)").endswith("%"):
        return lambda value: Stored(f"{value * 100:.12g}%")
    if is_date_format(code):
        return partial(_date, epoch)
    if (label := re.search(r'"([^"]*)"$', code)) and unit_named(label[1]):
        unit = label[1].strip()
        return lambda value: Stored(f"{value:.15g} {unit}")
    return _general


def _date(epoch: datetime.datetime, days: float) -> str:
    try:
        return str(from_excel(days, epoch)).removesuffix(" 00:00:00")
    except (OverflowError, ValueError):
        return _general(days)


def _fill_merged(sheet: Sheet, merges: Iterable[tuple[int, int, int, int]]) -> None:
    """A cell merged over several rows, such as a region's name, belongs to each of them."""
    rows = dict(zip(sheet.numbers, sheet.rows, strict=True))
    for left, top, right, bottom in merges:
        if left == right and top in rows and len(rows[top]) >= left:
            for number in range(top + 1, min(bottom, sheet.numbers[-1]) + 1):
                if row := rows.get(number):
                    row += [""] * (left - len(row))
                    row[left - 1] = rows[top][left - 1]
