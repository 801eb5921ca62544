"""Any column of a station table, by the user's header or ours: as numbers, or as a condition on rows."""

import operator
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from hvmap import schema
from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.messages import option
from hvmap.survey.parsing import cells
from hvmap.survey.parsing.headers import parse_header
from hvmap.survey.parsing.layout import Layout
from hvmap.survey.parsing.sheet import Sheet
from hvmap.survey.tables import Table
from hvmap.type_aliases import Booleans, Floats

_OPERATOR = re.compile(r"!=|<>|<=|>=|==|[=<>]")
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class NumericColumn(NamedTuple):
    header: str
    """As the table spells it; ours if the numbers were converted from its unit."""
    column: str
    """The frame's name for it."""
    values: Floats
    """NaN where a cell holds no number."""


class _Found(NamedTuple):
    header: str
    column: str
    factor: float = 1.0
    """From the unit under that header to the frame's."""


def read_column(frame: pd.DataFrame, header: str) -> NumericColumn:
    """A column as numbers, with a warning about the cells that are neither numbers nor missing."""
    found = _find(frame, header)
    if found is None:
        raise _no_column(frame, option("map", header))
    values, unread = _numbers(frame, found)
    listed = [f"{frame['origin'].iloc[row]}: {typed[:40]!r}" for row, typed in unread.items()]
    if not np.isfinite(values).any():
        example = f" ({listed[0]})" if listed else ""
        raise HvmapError(
            f"{option('map', header)}: the column holds no numbers{example}. Choose a numeric column."
        )
    if listed:
        warn(
            f"{count_of(len(listed), 'cell')} under {found.header!r} left out, not being numbers: "
            f"{name_some(listed, 3)}."
        )
    return NumericColumn(found.header if found.factor == 1 else found.column, found.column, values)


def numbers_of(frame: pd.DataFrame, column: str) -> Floats:
    """What `read_column` has read from a column, without its checks."""
    return _numbers(frame, _Found(column.removeprefix(schema.USER), column))[0]


def keep_where(frame: pd.DataFrame, conditions: Sequence[str]) -> pd.DataFrame:
    """Give a `problem` to each row that fails one of the conditions, such as 'quality=Q1,Q2' or 'f0<10'."""
    problems = frame["problem"]
    for condition in conditions:
        found, sign, wanted = _parse(frame, condition)
        is_met = _compare(frame, found, sign, wanted, option("where", condition))
        problems = problems.where(is_met | (problems != ""), f"left out by the condition {condition.strip()}")
        if (problems != "").all():
            raise HvmapError(f"{option('where', condition)} leaves no station. {_holdings(frame, found)}")
    return frame.assign(problem=problems)


def without_repeats(frame: pd.DataFrame) -> pd.DataFrame:
    """Give a `problem` to each row that repeats an earlier one.

    A running number tells rows apart, unless most of them are otherwise listed twice.
    """
    rows = frame[frame["problem"] == ""]
    texts = ["station", *schema.user_columns(frame).values()]
    counters = [name for name in texts if rows[name].is_unique and rows[name].str.isdigit().all()]
    compared = rows.columns.drop(["geometry", "origin", *counters]).tolist()
    if 0 < (is_alike := rows.duplicated(compared, keep=False)).sum() <= len(rows) / 2:
        compared += counters
        if counters:
            warn(
                f"rows that differ only in their number all count: {name_some(rows['origin'][is_alike], 4)}."
            )
    if not (is_repeat := rows.duplicated(compared)).any():
        return frame
    first = rows.groupby(compared, dropna=False)["origin"].transform("first")[is_repeat]
    repeats = "repeats " + first + ", which counts once"
    return frame.assign(problem=repeats.reindex(frame.index).fillna(frame["problem"]))


def as_numbers(texts: Sequence[str], header: str = "", mark: str = "") -> tuple[Floats, dict[int, str]]:
    """The cells' numbers, and what the cells hold that are neither numbers nor missing.

    `mark` is the decimal mark of their table. It settles 1,234 where the other cells do not.
    """
    rows = [[text, f"0{mark}5" if mark else ""] for text in texts]
    layout = Layout(["cells", "mark"], [parse_header(header).unit], rows, list(range(len(rows))), {}, [])
    table = Table(Sheet(header, [], [], separator=";"), layout, header)
    try:
        values, unread = table.lenient_numbers("cells")
    except HvmapError:
        return np.full(len(rows), np.nan), {row: text for row, text in enumerate(texts) if text}
    unread |= {row: texts[row] for row in np.flatnonzero(np.isinf(values)).tolist()}
    return np.where(np.isinf(values), np.nan, values), unread


def _columns(frame: pd.DataFrame) -> list[_Found]:
    """Every name that a column goes by, the user's first."""
    return [
        *(_Found(header, name) for header, name in schema.user_columns(frame).items()),
        *(_Found(header, *ours) for header, ours in frame.attrs.get("headers", {}).items()),
        *(_Found(name, name) for name in schema.COLUMNS),
        *(_Found(column.role, name) for name, column in schema.COLUMNS.items() if column.role),
    ]


def _find(frame: pd.DataFrame, header: str) -> _Found | None:
    """As typed; or else apart from case and punctuation; or else also without its unit."""
    columns, header = _columns(frame), header.strip().strip("'\"")
    key = parse_header(header).whole
    for matches in (
        [one for one in columns if one.header == header][:1],
        [one for one in columns if key and parse_header(one.header).whole == key][:1],
        [one for one in columns if key and parse_header(one.header).key == key],
    ):
        if len({one.column for one in matches}) == 1:
            return matches[0]
    return None


def _no_column(frame: pd.DataFrame, asked: str) -> HvmapError:
    theirs = dict.fromkeys([*frame.attrs.get("headers", {}), *schema.user_columns(frame)])
    return HvmapError(f"{asked}: there is no such column. The table has {name_some(map(repr, theirs), 30)}.")


def _numbers(frame: pd.DataFrame, found: _Found) -> tuple[Floats, dict[int, str]]:
    column = frame[found.column]
    if column.dtype.kind in "fiub":
        return column.to_numpy(float), {}
    return as_numbers(column.tolist(), found.header, frame.attrs.get("decimal_mark", ""))


def _texts(frame: pd.DataFrame, found: _Found) -> list[str]:
    column = frame[found.column]
    if column.dtype.kind == "f":
        return ["" if np.isnan(value) else f"{value / found.factor:.10g}" for value in column]
    return cells.stored_texts(column.to_numpy())


def _parse(frame: pd.DataFrame, condition: str) -> tuple[_Found, str, str]:
    signs = list(_OPERATOR.finditer(condition))
    if not signs:
        raise HvmapError(
            f"{option('where', condition)}: a condition is a column, one of = != < <= > >=, and a value. In "
            "a shell, put quotes around it: --where 'f0<10'."
        )
    # A header may hold such a sign itself.
    for sign in signs:
        if found := _find(frame, condition[: sign.start()]):
            return found, sign[0], condition[sign.end() :].strip()
    raise _no_column(frame, option("where", condition))


def _compare(frame: pd.DataFrame, found: _Found, sign: str, wanted: str, asked: str) -> Booleans:
    values = _numbers(frame, found)[0]
    if found.factor != 1:
        values = (values / found.factor).round(9)
    if sign in _ORDERS:
        limit = cells.quantity(wanted, None)
        if limit is None or limit[1] not in ("", parse_header(found.header).unit):
            raise HvmapError(f"{asked}: {sign} needs a number in the column's unit, and {wanted!r} is none.")
        return _ORDERS[sign](values, limit[0])
    texts = np.array([text.casefold() for text in _texts(frame, found)], object)
    is_equal = np.zeros(len(frame), bool)
    for one in [wanted] if wanted.casefold() in texts else wanted.split(","):
        one = one.strip().strip("'\"")
        matches = texts == one.casefold()
        if frame[found.column].dtype == bool:
            matches = values == cells.flag(one)
        elif found.column != "station" and (number := cells.quantity(one, None)):
            matches |= values == number[0]
        if not matches.any():
            warn(f"{asked}: no row has {one!r}. {_holdings(frame, found)}")
        is_equal |= matches
    return ~is_equal if sign in ("!=", "<>") else is_equal


def _holdings(frame: pd.DataFrame, found: _Found) -> str:
    counts = pd.Series(_texts(frame, found)).value_counts()
    return f"{found.header!r} holds {name_some((repr(str(text)[:40]) for text in counts.index), 10)}."
