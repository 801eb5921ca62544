"""Joins tables on the station's name, as when peaks and positions come in two files."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from hvmap import schema
from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.messages import column
from hvmap.survey.roles import Roles

_NUMBERS = [name for name, column in schema.COLUMNS.items() if column.kind is float]
_UNMATCHED, _UNCLEAR = -1, -2


def join(
    parts: list[pd.DataFrame], tables: list[Roles], leads: list[bool], needs_position: bool
) -> list[pd.DataFrame]:
    """Fill the leading tables' empty cells from the others, of which only rows without a partner remain."""
    parts = [part.copy() for part in parts]
    leaders = [place for place, is_leader in enumerate(leads) if is_leader]
    leader_names = name_some((tables[place].table.name for place in leaders), 3)
    lacks: dict[tuple[int, int], str] = {}
    for place in (place for place, is_leader in enumerate(leads) if not is_leader):
        other, name = parts[place], tables[place].table.name
        partners = {leader: _partners(parts[leader]["station"], other) for leader in leaders}
        found = np.concatenate(list(partners.values()))
        if (found == _UNMATCHED).all():
            raise _no_match(tables[leaders[0]], tables[place])
        for leader, rows in partners.items():
            _fill(parts[leader], other, rows, name)
            for row in np.flatnonzero(rows < 0).tolist():
                unclear = f"{name} has differing rows of this name"
                lacks[leader, row] = unclear if rows[row] == _UNCLEAR else f"{name} has no row of this name"
        names = {_key(one) for leader in leaders for one in parts[leader]["station"]} - {()}
        alone = other[[_key(one) not in names for one in other["station"]]]
        parts[place] = alone.assign(problem=f"{leader_names} has no row of this name")
        _report(alone, name, leader_names)
        for leader, rows in partners.items():
            if not tables[leader].offers("position") or tables[place].offers("thickness"):
                _report(parts[leader][rows == _UNMATCHED], tables[leader].table.name, name)
            if len(unclear := parts[leader]["station"][rows == _UNCLEAR]):
                warn(f"{name} has differing rows for {name_some(unclear.unique(), 10)}. Keep one of each.")
    for place in leaders if needs_position else ():
        part = parts[place]
        for row in np.flatnonzero(part["lon"].isna() & (part["problem"] == "")).tolist():
            part.loc[row, "problem"] = ": ".join(filter(None, ("no position", lacks.get((place, row)))))
    return parts


def _key(name: str) -> tuple[str, ...]:
    """P-01, p01 and P1 are one name; 1.1 and 11 are two."""
    return tuple(part.lstrip("0") for part in re.findall(r"\d+|[^\W\d_]+", name.casefold()))


def _partners(names: pd.Series, other: pd.DataFrame) -> np.ndarray:
    """For each name, its row of `other`: one spelled the same or, failing that, one spelled alike."""
    rows_of: dict[object, list[int]] = defaultdict(list)
    for row, name in enumerate(other["station"]):
        if _key(name):
            rows_of[name].append(row)
            rows_of[_key(name)].append(row)
    numbers = other[_NUMBERS].to_numpy()

    def partner(name: str) -> int:
        rows = rows_of.get(name) or rows_of.get(_key(name))
        if not rows:
            return _UNMATCHED
        agree = all(np.array_equal(numbers[rows[0]], numbers[row], equal_nan=True) for row in rows[1:])
        return rows[0] if agree else _UNCLEAR

    return np.array([partner(name) for name in names], int)


def _fill(leader: pd.DataFrame, other: pd.DataFrame, rows: np.ndarray, name: str) -> None:
    is_matched = rows >= 0
    theirs = other.iloc[np.maximum(rows, 0)].set_axis(leader.index)
    for key in theirs.columns.drop(["station", "origin"]):
        given = theirs[key]
        if given.dtype == bool:
            leader[key] |= given & is_matched
            continue
        blank = np.nan if key in _NUMBERS else ""
        given, own = given.where(is_matched, blank), leader.get(key, pd.Series(blank, leader.index))
        has_own, has_given = (one.notna() & (one != "") for one in (own, given))
        leader[key] = own.where(has_own, given)
        differs = has_own & has_given & (own != given)
        if key == "note":
            leader.loc[differs, key] += "; " + given[differs]
        elif differs.any() and key != "problem":
            header = f"{key.removeprefix(schema.USER)} ({name})"
            leader[schema.user_column(header)] = given.astype(str).where(has_given, "")
            warn(f"{name} has other values than the table it is joined to; they are kept as {header!r}.")


def _report(alone: pd.DataFrame, name: str, other_name: str) -> None:
    if len(alone):
        listed = name_some(alone["station"].where(alone["station"] != "", alone["origin"]), 10)
        warn(f"{name}: {count_of(len(alone), 'row')} without a partner in {other_name}: {listed}.")


def _no_match(leader: Roles, other: Roles) -> HvmapError:
    samples = [
        f"{roles.table.name} has {name_some(map(repr, roles.names()[:3]))}"
        if "station" in roles.headers
        else f"{roles.table.name} has none"
        for roles in (leader, other)
    ]
    lack = "" if other.offers("f0") else f"{other.absence('f0').marked} "
    return HvmapError(
        f"{lack}The tables cannot be joined, as they share no station's name: {'; '.join(samples)}. If the "
        f"names are in another column, give it with {column('station')}."
    )
