"""Finds the table in a sheet: below titles and comments, with its units, above totals and footnotes."""

import re
from collections import Counter
from dataclasses import dataclass

from hvmap.errors import HvmapError, count_of
from hvmap.survey.parsing.cells import is_missing, looks_numeric, plain_text
from hvmap.survey.parsing.headers import parse_header
from hvmap.survey.parsing.sheet import Sheet, check_size
from hvmap.survey.units import unit_named

HEADER_ROWS = 200
"""The header is sought in this many rows."""
COMMENT = re.compile(r"\s*(?:#+(?!N/A|[A-Z/0]+[!?])|//|%+|```\w*)")
_RULE = re.compile(r"[\s:|+]*[-=_]{3}[-=_\s:|+]*")
_SUMMARY = re.compile(
    r"\s*(?![A-Z]{3}\s*$)"  # MAX or SUM is more likely a station's code.
    r"(?i:(grand |sub)?(totals?|sum|mean|average|median|min(imum)?|max(imum)?|count|std\.?( ?dev)?)):?\s*"
)
_FOOTNOTE = re.compile(r"[*†]|(notes?|sources?)\b.*:", re.IGNORECASE)


@dataclass
class Layout:
    names: list[str] | None
    """None where the numbers start without a header."""
    units: list[str]
    rows: list[list[str]]
    numbers: list[int]
    misshapen: dict[int, str]
    """Rows whose cells cannot be matched to the columns, by index, with the reason."""
    skipped: list[int]
    """The numbers of rows that look like data and are not."""
    preamble: str = ""
    """The titles and comments above the header."""


def is_blank(row: list[str]) -> bool:
    """Empty, or a line ruled with dashes."""
    if row and row[0][:1].isalnum():
        return False
    text = "".join(row)
    return not text.strip() or bool(len(text) < 5000 and _RULE.fullmatch(text))


def count_known(row: list[str], known: frozenset[str]) -> int:
    return len({header.key for header in map(parse_header, row) if header.is_known(known)})


def find_header(sheet: Sheet, known: frozenset[str]) -> int | None:
    """The row with the most known names; failing that, the fullest row of words above the numbers."""
    if sheet.is_layer:
        return 0
    best, best_merit, rows_of_numbers = None, (0, False, 0), 0
    for index, row in enumerate(sheet.rows[:HEADER_ROWS]):
        cells = [cell for cell in row[:500] if cell.strip()]
        numeric = sum(map(looks_numeric, cells))
        words = count_known(cells, known) if numeric < len(cells) else 0
        is_comment = sheet.numbers[index] in sheet.comments
        if words > max(numeric, 1) or (words > 2 and 2 * numeric < len(cells)):
            merit = (words, not is_comment and _is_as_wide_as_next(sheet, index), 0)
        elif cells and not numeric and not rows_of_numbers and not is_comment and not is_blank(row):
            merit = (0, len(cells) > 1 and bool(words), len(cells))
        else:
            rows_of_numbers += numeric > 1 and not is_comment
            continue
        # Below the first numbers, a better header belongs to another table.
        if rows_of_numbers > 2 and best_merit[0]:
            break
        if is_comment and not _is_as_wide_as_next(sheet, index, slack=sheet.separator == " "):
            merit = (0, False, 0)
        if merit > best_merit:
            best, best_merit = index, merit
    return best


def _is_as_wide_as_next(sheet: Sheet, index: int, slack: bool = False) -> bool:
    """Could this row head the next one that is no comment?"""
    for below in range(index + 1, min(len(sheet.rows), 2 * HEADER_ROWS)):
        row = sheet.rows[below]
        if sheet.numbers[below] not in sheet.comments and not is_blank(row):
            names = [cell for cell in sheet.rows[index] if not (slack and cell[:1] in "([")]
            return len(row) == len(names) and any(map(looks_numeric, row))
    return False


def lay_out(sheet: Sheet, known: frozenset[str]) -> Layout:
    if sheet.is_layer:
        return Layout(sheet.rows[0], [], sheet.rows[1:], sheet.numbers[1:], {}, [])
    header = find_header(sheet, known)
    names = None if header is None else _names(sheet, header)
    preamble = " ".join(cell for row in sheet.rows[: header or 0] for cell in row)
    layout = Layout(names, [], [], [], {}, [], preamble)
    _take_rows(layout, sheet, header)
    _take_subheaders(layout, sheet)
    _refuse_second_table(layout, sheet.name, known)
    _drop_totals_and_footnotes(layout)
    if sheet.separator:
        _match_widths(layout, sheet)
    check_size(sheet.name, len(layout.rows), max(map(len, layout.rows), default=0))
    return layout


def _names(sheet: Sheet, header: int) -> list[str]:
    names = [" ".join(plain_text(cell).split()) for cell in sheet.rows[header]]
    if sheet.numbers[header] in sheet.comments:
        names[0] = names[0].lstrip("#%/ ") or names[0]
    above = sheet.rows[header - 1] if header and sheet.numbers[header - 1] not in sheet.comments else []
    if sheet.separator != " " and sum(bool(cell.strip()) for cell in above) > 1:
        # In a header of two rows, a name that spans both stands in the upper one.
        names += [""] * (len(above) - len(names)) * (not sheet.separator)
        for column, cell in enumerate(above[: len(names)]):
            upper = " ".join(plain_text(cell).split())
            if not names[column]:
                names[column] = upper
            elif (unit := parse_header(upper).unit) and not parse_header(names[column]).unit:
                names[column] += f" ({unit})"
    return names


def _take_rows(layout: Layout, sheet: Sheet, header: int | None) -> None:
    start = 0 if header is None else header + 1
    typed_header = None if header is None else sheet.rows[header]
    commented = []
    for row, number in zip(sheet.rows[start:], sheet.numbers[start:], strict=True):
        if is_blank(row) or row == typed_header:
            continue
        if number in sheet.comments:
            if sum(map(looks_numeric, row)) < 2:
                # A commented line of units is still the units.
                if not layout.rows and len(row) == len(typed_header or ()) and _is_units(row):
                    layout.units = [unit_named(cell) for cell in row]
                continue
            commented.append(len(layout.rows))
        layout.rows.append(row)
        layout.numbers.append(number)
    if 0 < len(commented) < len(layout.rows):
        # "#7" is a station's name if the other rows start with names; otherwise it is a comment.
        first = next(i for i, number in enumerate(layout.numbers) if number not in sheet.comments)
        has_names = not looks_numeric(layout.rows[first][0])
        _skip(layout, {i for i in commented if not (has_names and re.fullmatch(r"#\d+", layout.rows[i][0]))})


def _skip(layout: Layout, indices: set[int]) -> None:
    layout.skipped += [layout.numbers[index] for index in indices]
    layout.rows = [row for index, row in enumerate(layout.rows) if index not in indices]
    layout.numbers = [number for index, number in enumerate(layout.numbers) if index not in indices]


def _drop_totals_and_footnotes(layout: Layout) -> None:
    labels = (row[0] or next(filter(None, row)) for row in layout.rows)
    totals = {index for index, label in enumerate(labels) if index and _SUMMARY.fullmatch(label)}
    if totals:
        _skip(layout, totals)
    while len(layout.rows) > 1 and len(layout.names or ()) > 1:
        first, *others = [cell.strip() for cell in layout.rows[-1] if cell.strip()]
        stands_apart = layout.numbers[-1] > layout.numbers[-2] + 1 and " " in first
        if others or not (stands_apart or _FOOTNOTE.match(first)):
            return
        layout.rows.pop()
        layout.skipped.append(layout.numbers.pop())


def _is_units(row: list[str]) -> bool:
    cells = [cell for cell in row if not is_missing(cell)]
    if not cells:
        return all(len(cell) < 2 for cell in row)
    units = sum(
        bool(unit_named(cell) or re.fullmatch(r"\s*[(\[].*[)\]]\s*|\s*°\s*[NSEW]", cell)) for cell in cells
    )
    return units > 0 and 2 * units >= len(cells) and not any(map(looks_numeric, cells))


def _unit_in(cell: str) -> str:
    """A unit that is not known stays as typed, so that it is refused rather than ignored."""
    return (
        unit_named(cell)
        or parse_header(f"in {cell}").unit
        or ("" if is_missing(cell.strip("()[]")) else cell)
    )


def _refuse_second_table(layout: Layout, name: str, known: frozenset[str]) -> None:
    """Its rows would be read under the first table's headers."""
    for index in range(1, len(layout.rows)):
        if layout.numbers[index] <= layout.numbers[index - 1] + 1:
            continue
        # After a gap, the header may stand below a title.
        for place, row in enumerate(layout.rows[index : index + 2], index):
            if not any(map(looks_numeric, row)) and count_known(row, known) > 2:
                raise HvmapError(
                    f"{name}, row {layout.numbers[place]} starts a second table. Give each table a file or "
                    "sheet of its own."
                )


def _take_subheaders(layout: Layout, sheet: Sheet) -> None:
    """Rows between the header and the data: units, or second names such as 'mean' and 'std' under 'f0'."""
    names = layout.names
    while names and layout.rows and layout.numbers[0] < HEADER_ROWS + 3:
        row = [
            "" if cell.strip() in names[i : i + 1] else cell.strip() for i, cell in enumerate(layout.rows[0])
        ]
        if _is_units(row):
            if sheet.separator == " " and len(row) != len(names):
                raise HvmapError(
                    f"{sheet.name}, row {layout.numbers[0]}: the units cannot be matched to the columns. "
                    "Give every column a unit or a dash, or put the units in the header."
                )
            layout.units = list(map(_unit_in, row))
            for column, cell in enumerate(row[: len(names)]):
                if hemisphere := re.search(r"(?:°|deg\w*)[ _]?([SW])\b", cell):
                    names[column] += f" {hemisphere[1]}"
        elif _is_second_names(row, layout):
            names += [""] * (len(row) - len(names))
            group = ""
            for column, cell in enumerate(row):
                group = names[column] or group
                names[column] = f"{group} {cell}".strip() if cell else names[column]
        else:
            return
        del layout.rows[0], layout.numbers[0]


def _is_second_names(row: list[str], layout: Layout) -> bool:
    filled = [column for column, cell in enumerate(row) if cell]
    numeric = _numeric_columns(layout.rows[1:HEADER_ROWS])
    return (
        len(filled) > 1
        and not row[0]
        and not any(looks_numeric(row[column]) or is_missing(row[column]) for column in filled)
        and len(numeric.intersection(filled)) > 1
    )


def _numeric_columns(rows: list[list[str]]) -> set[int]:
    votes: Counter[int] = Counter()
    for row in rows:
        for column, cell in enumerate(row):
            votes[column] += 1 if looks_numeric(cell) else 0 if is_missing(cell) else -1
    return {column for column, vote in votes.items() if vote > 0}


def _match_widths(layout: Layout, sheet: Sheet) -> None:
    """A separator too many or too few shifts the cells after it: such a row must not be read as it falls."""
    widths = Counter(map(len, layout.rows))
    if not widths:
        return
    usual = widths.most_common(1)[0][0]
    # R numbers its rows in a column that has no header.
    is_numbered = len(layout.rows) > 1 and all(row[0] == str(n) for n, row in enumerate(layout.rows, 1))
    if layout.names and set(widths) == {len(layout.names) + 1} and is_numbered and sheet.separator != ",":
        layout.names.insert(0, "")
    width = len(layout.names or ()) or usual
    if set(widths) == {width}:
        return
    numeric = _numeric_columns(
        [row for row in layout.rows[: 5 * HEADER_ROWS] if len(row) == width][:HEADER_ROWS]
    )
    for index, row in enumerate(layout.rows):
        if len(row) == width:
            continue
        is_cut = sheet.ends_abruptly and index == len(layout.rows) - 1 and len(row) < min(width, usual)
        if is_cut or not _mend(row, width, numeric, sheet.separator):
            typed = sheet.separator.join(row)
            layout.misshapen[index] = f"{count_of(len(row), 'cell')} under {width} headers: {typed[:300]!r}"
            del row[width:]
    if len(layout.misshapen) > len(layout.rows) / 2:
        index, reason = next(iter(layout.misshapen.items()))
        raise HvmapError(
            f"{sheet.name}, row {layout.numbers[index]} has {reason}, and most rows are like it. Give every "
            "column a header, and put quotes around cells that hold the separator (a decimal comma needs "
            "semicolons or tabs)."
        )


def _mend(row: list[str], width: int, numeric: set[int], separator: str) -> bool:
    """Accept a row that only lacks its last cells, or whose last text runs on."""
    if any(not (looks_numeric(row[i]) or is_missing(row[i])) for i in numeric if i < len(row)):
        return False
    if len(row) < width:
        return separator != " " or max(numeric, default=width) < len(row)
    last, overflow = row[width - 1], [cell for cell in row[width:] if cell.strip()]
    if width - 1 in numeric or (looks_numeric(last) and not numeric):
        return not any(map(looks_numeric, overflow))
    if looks_numeric(last) or (not last.strip() and any(map(looks_numeric, overflow))):
        return False
    row[width - 1 :] = [(", " if separator == "," else separator).join([last, *overflow])]
    return True
