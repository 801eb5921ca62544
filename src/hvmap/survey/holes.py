"""The columns that change what a borehole's depth means: elevations, and whether the rock was reached."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import islice

import numpy as np

from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.messages import column, option
from hvmap.survey.parsing.cells import flag, is_missing
from hvmap.survey.parsing.headers import folded
from hvmap.survey.plausibility import typical
from hvmap.survey.positions import Points
from hvmap.survey.roles import Roles
from hvmap.survey.spellings import read_hole_header
from hvmap.survey.tables import Table
from hvmap.survey.units import LENGTH
from hvmap.type_aliases import Booleans, Floats

Terrain = Callable[[Floats], Floats]
"""The ground's elevation in metres, at rows of longitude and latitude."""

# Levels are rounded, so rock at the surface may seem to lie this far above it.
_LEVELS_AGREE_M = 1.0

# Words in the languages of the headers, in lower case and without accents.
_NOT = r"(\b(not|no|non|never|without|failed|nicht|kein\w*|nao|sin|sem|senza|sans|pas|tidak|belum)\b|n't\b)"
_ROCK = r"\b((bed)?rock(head)?|basement|sub?stra\w+|roca|rocha|roccia|rocher?|socle|fels\w*|batuan)\b"
_REACH = (
    r"\b(reach|encounter|prove[dn]|intersect|hit\b|struck|found|met\b|alcanz|alcanc|lleg|ating|raggiun"
    r"|atteint|rencontr|encontr|erreicht|angetroffen|erbohrt|tercapai|mencapai)\w*"
)
_ENDED = r"\b(terminat|stop|end|finish|abandon|abort|bottom)\w*"
SOIL = r"\b(clay|silt|sand|gravel|cobble|boulder|peat|till|fill|soil|drift|alluvium|sediment|overburden)s?\b"
_SHORT = re.compile(
    rf"^\W*({_ROCK} )?(was |did |is )?{_NOT} ?{_REACH}\W*$"  # Not reached.
    rf"|^(?=.*{_ROCK}).*({_NOT} ?((\w{{1,4}}|{_ROCK}) )*{_REACH}|{_REACH} {_NOT})"  # Did not reach the rock.
    rf"|{_NOT} {_ROCK}\W*($|\b(at|to|by|down|until|within)\b)"  # No bedrock to 30 m.
    rf"|{_ENDED}.*( short\b| (in|within) .*{SOIL}| (above|before) .*{_ROCK})"  # Ended in stiff clay.
    rf"|\b(unreached|censored|lower bound|minimum (depth|thickness)|ulasilamadi)\b|^>=?$|{_ROCK} (is )?deeper"
)
_PERHAPS_SHORT = re.compile(rf"{_NOT}.*{_ROCK}|{_ROCK}.*{_NOT}|\b(refus|abandon|abort|obstruct|incomplete)")
_WATER = re.compile(r"water|wasser|\b(agua|acqua|eau|nappe|falda)\b")
_WORDS = re.compile(r"[^\W\d]{2}|>")
_DIGITS = re.compile(r"\d+")
_UNKNOWN = re.compile(r"\?|unk|missing|no ?data|not (recorded|known|logged)")


def _matches(pattern: re.Pattern[str], text: str) -> bool:
    """In a clause that is not about groundwater."""
    clauses = re.split(
        r"[;,]|\.(?!\d)|\b(?:but|and)\b", " ".join(folded(text[:500]).replace("_", " ").split())
    )
    return any(pattern.search(clause.strip()) and not _WATER.search(clause) for clause in clauses)


def _rows_that_match(pattern: re.Pattern[str], cells: list[str]) -> Booleans:
    # Masking the digits leaves few different texts to match in a column of dates or file names.
    wordings = [_DIGITS.sub("0", cell) for cell in cells]
    found = {wording for wording in set(wordings) if _matches(pattern, wording)}
    return np.array([wording in found for wording in wordings])


def doubt_metres(table: Table, header: str) -> None:
    """Warn where something speaks of feet, though no column does."""
    # A Shapefile cuts thickness_ft, like thickness_m, to ten letters.
    is_doubtful = header.endswith("_") or re.search(r"(?i)\b(feet|ft)\b", table.preamble)
    if is_doubtful and not table.units_beside(header, LENGTH):
        warn(f"{table.name}: {header!r} names no unit and was read as metres. If it is in feet, add (ft).")


def stopped_short(roles: Roles, is_of_holes: bool) -> tuple[Booleans, Booleans]:
    """The rows that say, in any column, that the rock was not reached; and those that say that it was."""
    table, names = roles.table, roles.names()
    is_short, is_reached = np.zeros((2, len(table)), bool)
    if "reached" in roles.named and "reached" not in roles.headers:
        return is_short, is_reached
    ticked = [] if "reached" in roles.named else _settle_reached(roles, is_of_holes)
    if header := roles.take("reached"):
        is_denial = _matches(_SHORT, " ".join(table.parsed(header).words))
        flags = np.array(table.flags(header))
        is_short, is_reached = flags == is_denial, flags == (not is_denial)
    unclear: dict[int, str] = {}
    remarked = [roles.headers[role] for role in ("note", "reached", "thickness") if role in roles.headers]
    for other in dict.fromkeys([*remarked, *roles.free()]):
        if other != header and not _WORDS.search("\n".join(table.typed(other))):
            continue
        cells = table.text(other)
        if (says := _rows_that_match(_SHORT, cells) & ~is_reached).any():
            roles.read.setdefault("reached", other)
            is_short |= says
        doubts = _rows_that_match(_PERHAPS_SHORT, cells) if is_of_holes else np.zeros(len(cells), bool)
        if other == roles.headers.get("note") and is_of_holes:
            doubts |= np.not_equal(cells, "") & ~_rows_that_match(re.compile(_ROCK), cells)
        if other == header and not is_denial:
            doubts = ~_rows_that_match(re.compile(_REACH), cells)
        unclear |= {row: f"{other} is {cells[row][:60]!r}" for row in np.flatnonzero(doubts).tolist()}
    if unclear := {row: text for row, text in unclear.items() if not (is_short[row] or is_reached[row])}:
        warn(
            f"{table.list_rows(unclear, names)}. Such holes count as having reached the rock. For one that "
            "did not, write its depth as a bound, such as >30."
        )
    if ticked and "reached" not in roles.read:
        warn(
            f"{table.name}: the yes and no under {name_some(map(repr, ticked))} were not heeded. If they "
            f"tell which holes reached the rock, use {column('reached', ticked[0])}."
        )
    return is_short, is_reached


def _settle_reached(roles: Roles, is_of_holes: bool) -> list[str]:
    """Look among the columns of yes and no; return those of a borehole table."""
    table, plain = roles.table, []
    hinted: list[str] = []
    ticked: list[str] = []
    for header in roles.free():
        cells, parsed = set(table.typed(header)), table.parsed(header)
        flags, words = [flag(cell) for cell in islice(filter(str.strip, cells), 20)], " ".join(parsed.words)
        if flags and 2 * flags.count(None) <= len(flags) and not _WATER.search(words):
            if re.search(_REACH, words) or _matches(_SHORT, words):
                plain.append(header)
            elif is_of_holes and None not in flags and len(cells) > 1:
                (hinted if "bedrock" in parsed.terms else ticked).append(header)
    of_rock = [header for header in plain if "bedrock" in table.parsed(header).terms]
    roles.settle("reached", of_rock or plain, hinted)
    return ticked


class Holes:
    """Amends `values`, the columns of a station table that hold the thickness and its bounds."""

    def __init__(self, roles: Roles, values: dict[str, Floats], length_unit: str, is_of_holes: bool) -> None:
        self._roles, self._table, self._is_of_holes = roles, roles.table, is_of_holes
        self._depth_m, self._least_m, self._most_m = (
            values[f"thickness{end}_m"] for end in ("", "_min", "_max")
        )
        self._unit = self._table.unit(roles.read.get("thickness")) or length_unit
        """Of the columns that name none."""

    def take_elevations(self, points: Points, terrain: Terrain | None) -> None:
        """Where no depth is given, it is the ground's level less the rock's."""
        roles, is_open = self._roles, np.isnan(self._depth_m) & np.isnan(self._least_m)
        if not (roles.offers("bedrock_elevation") and is_open.any()):
            return
        has_ground = roles.offers("ground_level") or terrain
        if "thickness" in roles.read and not has_ground:
            return
        header = roles.take("bedrock_elevation") or ""
        if not has_ground:
            raise HvmapError(
                f"{self._table.name} has the bedrock's elevation, {header!r}, but not the ground's. Name "
                f"that with {column('ground_level')}, or give {option('dem')}."
            )
        table, side = self._table.without_bounds(header)
        ground_unit = table.unit(roles.headers.get("ground_level"))
        rock_m = table.lenient_numbers(header, LENGTH, ground_unit or self._unit)[0]
        ground_m = roles.numbers("ground_level", table.unit(header) or self._unit)
        if terrain and (sought := np.isnan(ground_m) & np.isfinite(points.lon)).any():
            ground_m[sought] = terrain(np.column_stack([points.lon, points.lat])[sought])
        depth_m = np.where(is_open, ground_m - rock_m, np.nan).round(6)
        self._refuse_rock_in_the_air(depth_m, header)
        for values_m, where in ((self._depth_m, 0), (self._least_m, -1), (self._most_m, 1)):
            rows = (side == where) & (depth_m >= -_LEVELS_AGREE_M)
            values_m[rows] = np.maximum(depth_m[rows], 0)

    def _refuse_rock_in_the_air(self, depth_m: Floats, header: str) -> None:
        above = {
            row: f"{header!r} is {-depth_m[row]:,.0f} m above the ground"
            for row in np.flatnonzero(depth_m < -_LEVELS_AGREE_M).tolist()
        }
        listed = self._table.list_rows(above, self._roles.names())
        if 2 * len(above) > np.isfinite(depth_m).sum():
            raise HvmapError(f"{listed}. Check that both levels have the same unit and datum.")
        if above:
            warn(f"{listed}. Such rows have no thickness.")

    def bound_those_stopped_short(self) -> None:
        """The depth of a hole that did not reach the rock is only the least that the thickness can be."""
        roles, table = self._roles, self._table
        header = roles.read.get("thickness") or roles.read.get("bedrock_elevation")
        if header is None:
            return
        is_short, is_reached = stopped_short(roles, self._is_of_holes)
        is_open = np.isnan(self._depth_m) & np.isnan(self._least_m) & np.isnan(self._most_m)
        is_open &= ~_rows_that_match(_UNKNOWN, table.text(header))
        hole_m = self._hole_depths(header, bool((is_open | is_short).any()))
        # An empty rockhead beside a total depth is how databases record such a hole.
        is_blank = is_open & np.array(list(map(is_missing, table.text(header))))
        is_short = is_short | (is_blank & ~is_reached & (hole_m > 0))
        self._most_m[is_open & is_reached] = hole_m[is_open & is_reached]
        self._least_m[is_short] = np.fmax(np.fmax(self._depth_m, self._least_m), hole_m)[is_short]
        self._depth_m[is_short] = np.nan
        if rows := np.flatnonzero(self._least_m > 0).tolist():
            names = roles.names()
            warn(
                f"{table.name}: {count_of(len(rows), 'hole')} stopped short of the rock, so the depth is "
                f"only a lower bound: {name_some(names[row] or table.origin(row) for row in rows)}."
            )
        elif "thickness" in roles.guessed and not is_reached.any() and read_hole_header(table.parsed(header)):
            warn(
                f"{table.name}: {header!r} seems to be the length of the holes. That is the thickness only "
                "if each of them ended where it met the rock."
            )
        if self._is_of_holes:
            self._doubt_a_common_depth(self._depth_m[~is_reached & (self._depth_m > 0)])

    def _doubt_a_common_depth(self, depths_m: Floats) -> None:
        """Rock lies at any depth, but holes are ordered to a round one."""
        (depth_m, count), (_, next_count) = [*Counter(depths_m.tolist()).most_common(2), (0, 0), (0, 0)][:2]
        is_round = any(round(depth_m / step_m, 2).is_integer() for step_m in (0.5, LENGTH["ft"]))
        if is_round and next_count and count > max(3 * next_count, len(depths_m) / 5):
            warn(
                f"{self._table.name}: {count} holes have the same depth, {depth_m:g} m. If they stopped "
                f"there without reaching the rock, write >{depth_m:g} m."
            )

    def _hole_depths(self, header: str, is_needed: bool) -> Floats:
        roles, table = self._roles, self._table
        is_sure = "hole_depth" in roles.headers and "hole_depth" not in roles.guessed
        if "hole_depth" in roles.rivals or not (is_sure or is_needed):
            return np.full(len(table), np.nan)
        hole_m = roles.numbers("hole_depth", self._unit)
        is_recognised = "thickness" in roles.read and "thickness" not in roles.named
        if is_sure and is_recognised and typical(self._depth_m / hole_m) > 1.1:
            raise HvmapError(
                f"{table.name}: {header!r} is mostly greater than {roles.read['hole_depth']!r}, so the rock "
                f"would lie below the holes. If it is an elevation, use "
                f"{column('bedrock_elevation', header)}; if it is right, "
                f"{column('thickness', header)}."
            )
        return np.where(hole_m > 0, hole_m, np.nan)
