"""CSV, TSV and columns parted by spaces."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from hvmap.errors import HvmapError
from hvmap.survey.parsing.cells import looks_numeric
from hvmap.survey.parsing.encodings import decode
from hvmap.survey.parsing.layout import COMMENT, HEADER_ROWS, count_known, find_header, is_blank
from hvmap.survey.parsing.sheet import Sheet, check_size
from hvmap.survey.units import unit_named

_SEPARATORS = ("\t", ";", ",", "|", " ")
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_HEADER_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+(?: ?[(\[][^)\]]{0,30}[)\]])?)')


def read_delimited(path: Path, known: frozenset[str]) -> Sheet:
    text = decode(path.read_bytes(), path.name)
    check_size(path.name, max(text.count("\n"), text.count("\r")) - 1, 1)
    if text.lstrip()[:15].lower().startswith(("<!doctype", "<html", "<?xml")):
        raise HvmapError(f"{path.name} is a web page or XML, not a table. Save the table as CSV or xlsx.")
    lines = io.StringIO(text, newline="").readlines()
    if max(map(len, lines), default=0) > csv.field_size_limit():
        raise HvmapError(
            f"{path.name} has a line of more than {csv.field_size_limit():,} characters, the limit for a "
            "table. Check that it is the right file."
        )
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])) and declared[1] in _SEPARATORS:
        lines[0], separator = "\n", declared[1]
    else:
        separator = max(_SEPARATORS, key=lambda one: _merit(lines[: 2 * HEADER_ROWS], one, known))
    if separator != " ":
        check_size(path.name, len(lines) - 1, text.count(separator) // max(len(lines), 1))
    sheet = _split(path.name, lines, separator, known)
    sheet.ends_abruptly = not text.endswith(("\n", "\r"))
    return sheet


def _merit(lines: list[str], separator: str, known: frozenset[str]) -> tuple[bool, bool, bool, int, float]:
    """How well a separator parts the first lines into a header and rows like it."""
    try:
        sheet = _split("", lines, separator, known, check_quotes=False)
    except HvmapError:
        return False, False, False, 0, 0.0
    header = find_header(sheet, known)
    pairs = list(zip(sheet.rows, sheet.numbers, strict=True))[0 if header is None else header + 1 :]
    widths = [len(row) for row, number in pairs if number not in sheet.comments and not is_blank(row)]
    names = [] if header is None else sheet.rows[header]
    width = len(names) or max(widths, key=widths.count, default=0)
    if width < 2 or sum(count > 1 for count in widths) < len(widths) / 2:
        return False, False, False, 0, float(separator == ",")
    alike = widths.count(width) / len(widths) if widths else 1.0
    words = count_known(names, known)
    if header is None and separator == "," and all(re.search(r"\d\s+-?\d+,", line) for line in lines[:3]):
        alike = 0  # Decimal commas between spaces.
    if header is None and separator == " " and alike == 1:
        alike = 2  # Even rows of numbers are likelier than one column of them.
    return words > 1 and alike >= 0.5, words > 1, separator != " " and alike > 0, words, alike


def _split(
    name: str, lines: list[str], separator: str, known: frozenset[str], check_quotes: bool = True
) -> Sheet:
    comments = {number for number, line in enumerate(lines, 1) if COMMENT.match(line)}
    sheet = Sheet(name, [], [], separator=separator, comments=comments)
    if separator == " ":
        _split_on_spaces(sheet, lines, known)
    else:
        _split_on_separator(sheet, lines, check_quotes)
    return sheet


def _split_on_separator(sheet: Sheet, lines: list[str], check_quotes: bool) -> None:
    done = 0

    def feed() -> Iterator[str]:
        for number, line in enumerate(lines, 1):
            # A lone quote in a comment must not swallow the rows below it.
            is_comment = number in sheet.comments and number == done + 1
            yield line.replace('"', "") if is_comment and _quote_error([line], sheet.separator) else line

    reader = csv.reader(feed() if sheet.comments else lines, delimiter=sheet.separator, skipinitialspace=True)
    try:
        for row in reader:
            if check_quotes and (reader.line_num > done + 1 or reader.line_num == len(lines)):
                _check_quotes(sheet, lines[done : reader.line_num], done + 1)
            sheet.rows.append(row)
            sheet.numbers.append(done + 1)
            done = reader.line_num
    except csv.Error:
        raise _open_quote(sheet, done + 1) from None


def _check_quotes(sheet: Sheet, lines: list[str], number: int) -> None:
    """A cell may hold line breaks, but not rows that a stray quote or a ditto mark has swallowed."""
    if number in sheet.comments:
        return
    error = _quote_error(lines, sheet.separator)
    if error and (len(lines) > 1 or "end of data" in error):
        raise _open_quote(sheet, number)
    first, *others = (line.split(sheet.separator) for line in lines)
    width = len(sheet.rows[-1]) if sheet.rows else len(first)
    if any(len(cells) == len(first) == width > 2 and sum(map(looks_numeric, cells)) > 1 for cells in others):
        raise _open_quote(sheet, number)


def _quote_error(lines: list[str], separator: str) -> str:
    try:
        list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error as error:
        return str(error)
    return ""


def _open_quote(sheet: Sheet, number: int) -> HvmapError:
    return HvmapError(
        f'{sheet.name}, row {number}: a quote (") opens a cell and does not close it, '
        "or the file is cut short. Remove the quote or close it."
    )


def _split_on_spaces(sheet: Sheet, lines: list[str], known: frozenset[str]) -> None:
    # A comment mark is no cell; spaces in its place keep the columns aligned.
    lines = [COMMENT.sub(lambda mark: " " * len(mark[0]), line.expandtabs()).rstrip() for line in lines]
    sheet.rows = [_words(_WORD, line) if '"' in line else line.split() for line in lines]
    sheet.numbers = list(range(1, len(lines) + 1))
    header = find_header(sheet, known)
    if header is None:
        return
    names = sheet.rows[header] = _header_words(lines[header])
    below = range(header + 1, len(lines))
    body = [i for i in below if i + 1 not in sheet.comments and not is_blank(sheet.rows[i])]
    ragged = [lines[i] for i in (header, *body)]
    has_phrases = "  " in ragged[0].strip() and any(re.search(r"[^\W\d] [^ ]", line) for line in ragged[1:])
    if not has_phrases and all(len(sheet.rows[i]) == len(names) for i in body):
        return
    # Names with spaces, or empty cells: only the alignment can tell which column a word is in.
    for rows in (_aligned(ragged), [re.split(r" {2,}", line.strip()) for line in ragged]):
        if rows and len(rows[0]) > 1 and sum(len(row) == len(rows[0]) for row in rows[1:]) >= len(body) / 2:
            for index, row in zip((header, *body), rows, strict=True):
                sheet.rows[index] = [cell.strip('"') for cell in row]
            return


def _words(pattern: re.Pattern[str], line: str) -> list[str]:
    return [quoted or bare for quoted, bare in pattern.findall(line)]


def _header_words(line: str) -> list[str]:
    names: list[str] = []
    for word in _words(_HEADER_WORD, line):
        if names and len(word) > 1 and unit_named(word):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def _aligned(lines: list[str]) -> list[list[str]] | None:
    """Cut at the gutters that run down all lines, where they part one header from the next."""
    width = max(map(len, lines))
    if width > 2000:
        return None
    ink = bytearray(b" " * width)
    for line in lines:
        for word in _WORD.finditer(line):
            ink[word.start() : word.end()] = b"x" * len(word[0])
    spans = [block.span() for block in re.finditer(rb"x+", ink)]
    starts = [
        start
        for start, end in spans[1:]
        if lines[0][start:end].strip()
        and (lines[0][start - 2 : start] == "  " or any(line[start:end].strip() for line in lines[1:]))
    ]
    rows = [[line[start:end].strip() for start, end in pairwise([0, *starts, width])] for line in lines]
    run_together = (
        len(words) > 1 and all(map(looks_numeric, words)) and "." in words[0]
        for row in rows
        for words in map(str.split, row)
    )
    return None if not starts or any(run_together) else rows
