"""Which column of a table plays which role."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

import numpy as np

from hvmap.errors import HvmapError, name_some, warn
from hvmap.messages import column, option
from hvmap.schema import COLUMNS, CONTRACT
from hvmap.survey.parsing.cells import looks_numeric, plain_text
from hvmap.survey.parsing.headers import Header, parse_header
from hvmap.survey.spellings import (
    ALL_ROLES,
    HOLE_ROLES,
    KEYS,
    ROLES,
    UNITS,
    WEAK_NAMES,
    Reading,
    read_header,
    read_hole_header,
)
from hvmap.survey.tables import Table, TableSource, read_table
from hvmap.survey.units import LENGTH, TIME
from hvmap.type_aliases import Floats

POSITION_ROLES = (("lon", "lat"), ("x", "y"), ("geometry",))
"""The ways in which columns give a position, the preferred one first."""
_SHEET = "sheet"
_LONGEST_S = 12
_OR_PERIOD = f", or a period in seconds with {column('period')}"


Reader = Callable[[Header], Reading | None]


@dataclass
class Roles:
    """Which column of a table holds which quantity (its role), and how each was decided."""

    table: Table
    headers: dict[str, str] = field(default_factory=dict)
    """The header of each role that has one."""
    named: set[str] = field(default_factory=set)
    """The roles that the user settled."""
    rivals: dict[str, list[str]] = field(default_factory=dict)
    """The roles that several columns could play."""
    guessed: set[str] = field(default_factory=set)
    """The roles taken from a header that only hints at them."""
    worded: set[str] = field(default_factory=set)
    """The roles taken from the meaning of a header's words. Their columns also stay the user's."""
    read: dict[str, str] = field(default_factory=dict)
    """The header of each role that has been read."""

    @property
    def is_own(self) -> bool:
        """Did hvmap write this table?"""
        return self.is_tidy or set(CONTRACT) <= set(self.table.headers)

    @property
    def is_tidy(self) -> bool:
        """Did the library's `read_stations` make it?"""
        return {"f0_hz", "no_peak", "problem"} <= set(self.table.headers)

    def offers(self, role: str) -> bool:
        if role == "position":
            return bool(self.table.geometry) or any(all(map(self.offers, way)) for way in POSITION_ROLES)
        stand_in = {"f0": "period", "thickness": "bedrock_elevation"}.get(role)
        return role in self.headers or role in self.rivals or bool(stand_in and self.offers(stand_in))

    def assign(self, wanted: Iterable[str], columns: Mapping[str, str], read: Reader) -> None:
        """Give these roles their columns: as the user names them, else by whole names, else by words."""
        _take_named(self, wanted, columns)
        for role in wanted:
            if role not in self.named:
                self.settle(role, _exact(self, role))
        for role in wanted:
            taken = self.headers.get(role, "") if role == "station" else ""
            is_weak = bool(taken) and self.table.parsed(taken).key in WEAK_NAMES
            is_open = role not in self.rivals and role not in self.headers
            if (is_open or is_weak) and role not in self.named and not self.is_own:
                _settle_by_words(self, role, read)

    def settle(self, role: str, plain: list[str], hinted: Iterable[str] = ()) -> None:
        """Take the one plain header; only where there is none, the one that hints at the role."""
        table, found = self.table, plain or list(hinted)
        if len(found) > 1:
            found = [header for header in found if not table.is_empty(header)] or found[:1]
        if len(found) > 1 and not _agree(table, role, found):
            self.rivals[role] = found
        elif found:
            self.headers[role] = found[0]
        if found and not plain:
            self.guessed.add(role)

    def release(self, role: str) -> list[str]:
        """Leave a role empty, and return the headers that it had."""
        self.guessed.discard(role)
        self.worded.discard(role)
        return [self.headers.pop(role)] if role in self.headers else self.rivals.pop(role, [])

    def free(self) -> list[str]:
        """The headers that have no role."""
        taken = {*self.headers.values(), *(self.table.without_role if self.is_tidy else ())}
        return [header for header in self.table.headers if header not in taken]

    def take(self, role: str) -> str | None:
        """The header of a role that is about to be read. Rivals are an error, and a guess is said."""
        if role in self.rivals:
            raise HvmapError(self.ambiguity(role))
        header = self.headers.get(role)
        if header and role in self.guessed:
            warn(
                f"{self.table.name}: column {header!r} was taken for {role}. Confirm that with "
                f"{column(role, header)}, or refuse it with {column(role, 'none')}."
            )
        if header:
            self.read[role] = header
        return header

    def numbers(self, role: str, default_unit: str | None = None) -> Floats:
        """A role's column in hvmap's unit; NaN where it has none, or a cell holds no number."""
        header = self.take(role)
        if header is None:
            return np.full(len(self.table), np.nan)
        return self.table.lenient_numbers(header, UNITS.get(role), default_unit)[0]

    def names(self) -> list[str]:
        """Of the stations; empty where the table has none."""
        return self.table.text(self.headers.get("station"))

    def ambiguity(self, role: str) -> str:
        rivals = self.rivals[role]
        return (
            f"{self.table.name} has several columns that could be {role}: "
            f"{name_some(map(repr, rivals), 8)}. Choose one with "
            f"{column(role)}{_OR_PERIOD if role == 'f0' else ''}."
        )

    def absence(self, role: str) -> HvmapError:
        what, flags = f"column for {role}", column(role)
        if role == "position":
            what = "columns for the position"
            flags = f"{option('columns', 'lon', 'HEADER', 'lat', 'HEADER')} (or x and y)"
        advice = f"Name it with {flags}{_OR_PERIOD if role == 'f0' else ''}."
        if role == "f0" and (periods := _bare_periods(self)):
            header = periods[0]
            advice = f"If {header!r} is the period in seconds, use {column('period', header)}. {advice}"
        return HvmapError(f"{self.table.name} has no {what}. {self.table.describe_columns()} {advice}")


def read_roles(
    source: TableSource, columns: Mapping[str, str], require: Collection[str], name: str = "stations"
) -> Roles:
    """Read a table, from the sheet or layer that has the required roles, and assign its columns."""
    columns = standard_roles(columns)
    table = read_table(source, columns.values(), partial(_choose_sheet, columns, require), name)
    if not len(table):
        raise HvmapError(f"{table.name} has no rows of data. Check that it is the right file.")
    roles = assign_roles(table, columns, require)
    if columns.get(_SHEET, "\n").casefold() == table.title.casefold():
        roles.named.add(_SHEET)
    return roles


def standard_roles(columns: Mapping[str, str]) -> dict[str, str]:
    """The user's mapping, with `f0_hz` or `Longitude` for a role read as `f0` and `lon`."""
    aliases = {role.replace("_", ""): role for role in (*ALL_ROLES, _SHEET)}
    aliases |= {"layer": _SHEET, "longitude": "lon", "latitude": "lat", "easting": "x", "northing": "y"}
    for role in columns:
        if parse_header(role).key not in aliases:
            raise HvmapError(
                f"{column(role, '...')}: there is no such role. "
                f"The roles are {', '.join(ALL_ROLES)} and {_SHEET}."
            )
    return {aliases[parse_header(role).key]: header for role, header in columns.items()}


def check_named(columns: Mapping[str, str], found: Collection[str], descriptions: list[str]) -> None:
    """Stop if the user named a header that none of the tables has."""
    for role, header in standard_roles(columns).items():
        if role not in found:
            what = "sheet or layer" if role == _SHEET else "column"
            raise HvmapError(
                f"{column(role, header)}: there is no such {what}. {' '.join(descriptions)}".strip()
            )


def _choose_sheet(columns: Mapping[str, str], require: Collection[str], tables: list[Table]) -> Table:
    def fit(table: Table) -> tuple[bool, int, bool]:
        roles = assign_roles(table, columns, require)
        offered = sum(map(roles.offers, require or ("position", "station")))
        return bool(len(table)), offered, table.title.casefold() == columns.get(_SHEET, "stations").casefold()

    fits = [fit(table) for table in tables]
    best = [table for table, one in zip(tables, fits, strict=True) if one == max(fits)]
    if len(best) > 1 and max(fits)[1] >= min(len(require), 2):
        raise HvmapError(
            f"{best[0].file} holds several tables that could be meant: "
            f"{name_some((repr(one.title) for one in best), 10)}. Choose one with {column('sheet', 'NAME')}."
        )
    return best[0]


def assign_roles(table: Table, columns: Mapping[str, str], require: Collection[str]) -> Roles:
    """The column roles of a table of stations, boreholes or points."""
    roles = Roles(table)
    _take_named(roles, ROLES | HOLE_ROLES, columns)
    if not roles.is_own:
        # These come first, so that a hole's total depth is not taken for the depth to bedrock.
        roles.assign(HOLE_ROLES, {}, read_hole_header)
        # In a table of stations, "length" may be the recording's and "Td" a period, not a hole's depth.
        if "hole_depth" not in roles.named:
            found = [one for one in roles.release("hole_depth") if table.unit(one) in ("", *LENGTH)]
            depths = [one for one in found if "depth" in table.parsed(one).terms]
            roles.settle("hole_depth", found if "thickness" in require else depths)
    roles.assign(ROLES, {}, read_header)
    _choose_depth(roles, require)
    if "f0" in require and not roles.offers("f0") and "period" not in roles.named:
        # "T" may be a temperature or a time. Without an f0 column, "Ts" or "mean T" is taken as the period.
        likely = [one for one in _bare_periods(roles) if table.parsed(one).terms & {"mean", "ts"}]
        roles.settle("period", [], likely)
    _take_neighbours(roles)
    if roles.is_own:
        _take_bounds(roles)
    return roles


def _take_named(roles: Roles, wanted: Iterable[str], columns: Mapping[str, str]) -> None:
    for role in (role for role in wanted if role in columns):
        if header := _named_header(roles.table, columns[role]):
            roles.headers[role] = header
        if header or parse_header(columns[role]).whole == "none":
            roles.named.add(role)


def _choose_depth(roles: Roles, require: Collection[str]) -> None:
    """The rock's depth wins over its elevation, and that over a depth that may be the hole's."""
    is_needed = "thickness" in require
    if "bedrock_elevation" not in roles.named and not (is_needed or "bedrock_elevation" in require):
        roles.release("bedrock_elevation")
    if "thickness" in roles.guessed and roles.offers("bedrock_elevation"):
        roles.release("thickness")
    if not roles.offers("thickness") and not roles.named & {"thickness", "hole_depth"}:
        roles.settle("thickness", [], roles.release("hole_depth"))
        if not roles.offers("thickness") and is_needed and not roles.offers("f0"):
            bare = [one for one in roles.table.headers if roles.table.parsed(one).key in ("z", "value")]
            roles.settle("thickness", [], bare[:1])
        roles.worded |= {"thickness"}.intersection(roles.headers)
    elif is_needed and not roles.offers("hole_depth") and "hole_depth" not in roles.named:
        bare = [one for one in roles.free() if roles.table.parsed(one).key == "depth"]
        roles.settle("hole_depth", [], bare)


def _take_bounds(roles: Roles) -> None:
    """Only from hvmap's own tables, and only in place of a value: a user's f0_min is the end of a range."""
    table = roles.table
    for header, known in COLUMNS.items():
        quantity, _, end = (role := known.role or "").rpartition("_")
        if end in ("min", "max") and header in roles.free() and role not in roles.named:
            is_given = np.not_equal(table.text(roles.headers.get(quantity)), "")
            if f"{quantity}_source" in table.headers:
                is_given &= np.equal(table.text(f"{quantity}_source"), "own")
            if not np.not_equal(table.text(header), "")[is_given].any():
                roles.headers[role] = header


def _named_header(table: Table, wanted: str) -> str | None:
    key = parse_header(wanted).whole
    for matches in (
        [header for header in table.headers if header in (wanted.strip(), f"column {wanted}")],
        [header for header in table.headers if key and key == table.parsed(header).whole],
        [header for header in table.headers if key and key == table.parsed(header).key],
    ):
        if len(matches) == 1:
            return matches[0]
    return None


def _exact(roles: Roles, role: str) -> list[str]:
    table = roles.table
    found = [header for header in roles.free() if table.parsed(header).is_one_of(KEYS[role])]
    if role in ("lon", "lat"):
        found = [header for header in found if "sec" not in table.parsed(header).whole]
    if roles.is_own and (own := [header for header in found if header in COLUMNS or header in CONTRACT]):
        added = [header for header in found if header not in own and not table.is_empty(header)]
        return added if added and table.is_empty(own[0]) and not ALL_ROLES[role].is_text else own
    if ALL_ROLES[role].is_text:
        order = [parse_header(name).whole for name in ALL_ROLES[role].names.split()]
        ranks = {
            header: order.index(key) if (key := table.parsed(header).key) in order else len(order)
            for header in found
        }
        return sorted(found, key=lambda header: (table.is_empty(header), ranks[header]))[:1]
    # One-letter names count only where no fuller one is present: N is also a count.
    return [header for header in found if len(table.parsed(header).key) > 1] or found


def _agree(table: Table, role: str, headers: list[str]) -> bool:
    """The same values twice, perhaps in two units, are no ambiguity."""
    units = set(map(table.unit, headers))
    if len(units) == 1:
        return all(table.text(header) == table.text(headers[0]) for header in headers)
    if len(units) < len(headers) or not units.issubset(UNITS.get(role, ())):
        return False
    first, *others = (table.lenient_numbers(header, UNITS[role])[0] for header in headers)
    rounding = 0.5 if role == "thickness" else 0.0
    return all(np.allclose(first, other, rtol=0.01, atol=rounding, equal_nan=True) for other in others)


def _settle_by_words(roles: Roles, role: str, read: Reader) -> None:
    table = roles.table
    plain: list[str] = []
    hinted: list[str] = []
    for header in roles.free():
        reading = read(table.parsed(header))
        if reading and reading.role == role and _could_hold(table, header, role, reading.is_plain):
            (plain if reading.is_plain else hinted).append(header)
    if ALL_ROLES[role].is_text:
        # Of several names, the one that tells most rows apart.
        plain = sorted(plain, key=lambda header: -len(set(table.text(header))))[:1]
    # For f0, a header with further words may be the better column, so the user is asked to choose.
    roles.settle(role, plain + hinted if role == "f0" and plain else plain, hinted)
    if roles.headers.get(role) in hinted:
        roles.guessed.add(role)
    if roles.headers.get(role) in plain + hinted and role not in ("station", "f0"):
        roles.worded.add(role)


def _could_hold(table: Table, header: str, role: str, is_plain: bool) -> bool:
    unit = table.unit(header)
    if ALL_ROLES[role].is_text:
        return not table.is_empty(header)
    if is_plain and role in ("lon", "lat", "f0"):
        return True  # What is wrong with such a column is worth an error.
    is_in_unit = not unit or role not in UNITS or unit in UNITS[role] or (is_plain and role != "period")
    cells = islice(filter(str.strip, table.typed(header)), 1000)
    return is_in_unit and any(looks_numeric(plain_text(cell).partition("/")[0]) for cell in cells)


def _bare_periods(roles: Roles) -> list[str]:
    """The columns called T, perhaps among other words, that hold what could be a site's period."""
    table = roles.table
    found = [one for one in roles.free() if table.parsed(one).terms - {"mean", "", "?"} in ({"t"}, {"ts"})]
    medians = {
        one: np.nanmedian([*table.lenient_numbers(one, TIME)[0], 1])
        for one in found
        if table.unit(one) in ("", "s") and _could_hold(table, one, "period", False)
    }
    return [one for one, median in medians.items() if 0 < median < _LONGEST_S]


def _take_neighbours(roles: Roles) -> None:
    """Roles that only their place beside another column, or the lack of anything else, tells."""
    table, headers = roles.table, roles.headers

    def take(role: str, candidates: list[str], keys: Collection[str]) -> bool:
        found = [
            header for header in candidates if header in roles.free() and table.parsed(header).key in keys
        ]
        if not found or roles.offers(role) or role in roles.named:
            return False
        headers[role] = found[0]
        return True

    for role, other in (("lon", "lat"), ("lat", "lon")):
        # If the user names the column "Lon" as the latitude, then "Lat" holds the longitude.
        if other in headers and table.parsed(headers[other]).key in KEYS[role]:
            take(role, table.headers, KEYS[other])
    errors = [table.parsed(one).key for one in table.headers if table.parsed(one).terms - {""} == {"std"}]
    for role in ("f0", "period", "thickness"):
        if role in headers:
            after = table.headers.index(headers[role]) + 1
            is_alone = role == "thickness" and not roles.offers("f0")
            take(f"{role}_std", table.headers[after : None if is_alone else after + 1], errors)
    for peak in filter(None, map(headers.get, ("f0", "period"))):
        after = table.headers.index(peak) + 1
        beside = [one for one in table.headers[after : after + 2] if _could_hold(table, one, "a0", False)]
        if not roles.is_own and take("a0", [one for one in beside if not table.unit(one)], ("a",)):
            roles.worded.add("a0")
    for first in set(table.headers[:1]).intersection(roles.free()):
        names = table.text(first)
        is_rival = any(first in rivals for rivals in roles.rivals.values())
        if not is_rival and len(set(names)) == len(names) and not all(map(looks_numeric, names)):
            take("station", [first], [table.parsed(first).key])
