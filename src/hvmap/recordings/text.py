"""What the text formats share: decoding, header fields and rows of numbers."""

import codecs
import io
import math
import os
import re
import warnings
from collections.abc import Iterable

import numpy as np

from hvmap.recordings.files import UnreadableError
from hvmap.type_aliases import Floats

NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_CELL = re.compile(r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|nan|inf)", re.IGNORECASE | re.ASCII)
# Digits, but no comment sign, word, date or time of day.
_DAMAGED_ROW = re.compile(r"(?![#%]|.*([^\W\d_]{2}|\d[-/:]\d+[-/:]\d))(?=.*\d).*")
_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_SEPARATORS = bytes.maketrans(b',;"', b"   ")
_DECIMAL_COMMA = bytes.maketrans(b',;"', b".  ")


def narrow(content: bytes) -> bytes:
    """The text without a byte-order mark, in an encoding of which ASCII is part, with lines ended by LF."""
    if content.startswith(_WIDE_MARKS):
        content = content.decode("utf-16", "ignore").encode()
    content = content.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
    return content if b"\n" in content else content.replace(b"\r", b"\n")


def lines_of(content: bytes, most: int | None = None) -> list[str]:
    """Stripped lines. Each is UTF-8 if it can be, else Latin-1."""
    return [_decode(line).strip() for line in narrow(content).split(b"\n")[:most]]


def _decode(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("latin-1")


def fields_of(lines: Iterable[str], separators: str = ":=") -> dict[str, str]:
    """`Label: value` lines by their label in lower case. The first of a label counts."""
    fields: dict[str, str] = {}
    for line in lines:
        label, *value = re.split(f"[{separators}]", line.lstrip("#* \t"), maxsplit=1)
        if value:
            fields.setdefault(" ".join(label.lower().split()), value[0].strip())
    return fields


def common_start(texts: Iterable[str]) -> str:
    return os.path.commonprefix(list(texts))  # noqa: RUF071  (letter by letter is meant)


def numbers_in(text: str | None) -> list[float]:
    values = (float(found.replace(",", ".")) for found in re.findall(NUMBER, text or "", re.ASCII))
    return [value for value in values if math.isfinite(value)]


def number_in(text: str | None) -> float | None:
    return next(iter(numbers_in(text)), None)


def _translation(row: bytes) -> bytes:
    """Commas are decimal where something else separates the cells."""
    cells = re.split(rb"\s*;\s*|\s+", row.strip())
    decimal = len(cells) > 1 and all(re.fullmatch(rb"[^,.]+(,[^,.]+)?|", cell) for cell in cells)
    return _DECIMAL_COMMA if decimal else _SEPARATORS


def cells_of(line: str) -> list[float]:
    """The numbers of a line that holds nothing else; otherwise none."""
    row = line.encode()
    cells = row.translate(_translation(row)).decode().split()
    return [float(cell) for cell in cells] if all(map(_CELL.fullmatch, cells)) else []


def first_row(lines: list[str], least_cells: int) -> int:
    """The number of lines before the rows of numbers."""
    for number, line in enumerate(lines):
        if len(cells_of(line)) >= least_cells:
            return number
    raise UnreadableError("no rows of numbers follow its header, so it is cut short or damaged")


def notes_on_header(header: list[str]) -> tuple[str, ...]:
    """A damaged first row cannot be told from a header for sure. One that has no word in it is named."""
    number = max((number for number, line in enumerate(header, start=1) if line), default=0)
    line = header[number - 1] if number else ""
    if not _DAMAGED_ROW.fullmatch(line) or len(cells_of(line)) == 1:
        return ()
    return (f"line {number}, {line[:40]!r}, is taken for a header; if it is a row of numbers, mend it",)


def read_rows(content: bytes, header_lines: int, kind: type = np.float64) -> Floats:
    """The table of numbers that follows the header."""
    body = narrow(content).split(b"\n", header_lines)[-1]
    if b"," in body or b";" in body:
        body = body.translate(_translation(body[:100_000].lstrip().partition(b"\n")[0]))
    try:
        with warnings.catch_warnings(action="ignore"):
            return np.loadtxt(io.BytesIO(body), kind, ndmin=2, encoding="latin-1")
    except ValueError:
        raise UnreadableError(_first_fault(body, header_lines)) from None


def _first_fault(body: bytes, header_lines: int) -> str:
    width, lines = 0, io.BytesIO(body)
    for number, line in enumerate(lines, start=header_lines + 1):
        cells = line.partition(b"#")[0].decode("latin-1").split()
        width = width or len(cells)
        if cells and (len(cells) != width or not all(map(_CELL.fullmatch, cells))):
            if not lines.read(100).strip():
                return f"it is cut short in line {number:,}. Copy it again"
            return f"line {number:,} is not a row of {width} numbers: {' '.join(cells)[:40]!r}. Mend it"
    return "its rows of numbers are damaged. Copy it again"
