"""Borehole logs that have a row for each layer."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from statistics import mode

import numpy as np

from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.messages import option
from hvmap.survey.holes import SOIL
from hvmap.survey.parsing.cells import Stored, looks_numeric
from hvmap.survey.parsing.headers import Header, folded
from hvmap.survey.roles import Roles, assign_roles, standard_roles
from hvmap.survey.spellings import KEYS, LOG_ROLES, Reading
from hvmap.survey.tables import Table
from hvmap.type_aliases import Booleans, Floats

_ROCKHEAD = "top of the rock in the log (m)"
_IDENTIFY = ("station", "lon", "lat", "x", "y", "geometry")
_PRINCIPAL_SOIL = re.compile(SOIL.upper().replace(r"\B", r"\b") + "|MADE GROUND|TOPSOIL")


def one_row_per_hole(
    roles: Roles, columns: Mapping[str, str], require: Collection[str], bedrock_is: Sequence[str], unit: str
) -> Roles:
    """A log as a table of the depth at which each hole met the rock. Any other table is left as it is."""
    table, columns = roles.table, standard_roles(columns)
    has_depths = "thickness" in require or roles.offers("thickness")
    if roles.is_own or not has_depths or (len(set(roles.names())) == len(table) and not bedrock_is):
        return roles
    log = Roles(table, {role: roles.headers[role] for role in _IDENTIFY if role in roles.headers})
    if not (log.headers or table.geometry):
        return roles
    log.assign(LOG_ROLES, columns, _read_log_header)
    holes, identifying = _rows_of_holes(log), [log.headers.get(role) for role in _IDENTIFY]
    stacks = [rows for rows in holes if len(rows) > 1]
    varying = [one for one in table.headers if one not in identifying and _varies(table.typed(one), stacks)]
    may_be_log = "thickness" in require or any(map(log.offers, LOG_ROLES))
    if not (may_be_log and _is_log(roles, log, varying, len(holes), bool(bedrock_is))):
        return roles
    depth = roles.headers.get("thickness")
    table.refuse_misshapen_rows()
    kept = {
        header: [mode([cells[row] for row in rows if cells[row].strip()] or [""]) for rows in holes]
        for header in table.headers
        if header not in varying and (cells := table.typed(header))
    }
    if bedrock_is or depth not in kept or "thickness" in roles.guessed:
        kept[_ROCKHEAD] = _rockheads(log, holes, *_limits(log, holes, depth, unit), varying, bedrock_is)
        columns = columns | {"thickness": _ROCKHEAD, "hole_depth": "none", "bedrock_elevation": "none"}
    collapsed = assign_roles(table.select([rows[0] for rows in holes], kept), columns, require)
    collapsed.named |= roles.named | log.named
    collapsed.read |= log.read
    return collapsed


def _read_log_header(header: Header) -> Reading | None:
    """A role's name among other words: 'Lithological description', 'interval from (m)'."""
    words = set(header.words)
    for role, names in (("top", {"from", "top"}), ("base", {"to", "base", "bottom"})):
        if words & names and not header.terms & {"bedrock", "other"} and "to" not in header.words[1:-1]:
            return Reading(role, False)
    return Reading("description", True) if words & KEYS["description"] else None


def _rows_of_holes(log: Roles) -> list[list[int]]:
    """Name and position may stand on a hole's first row only. Two holes may share a name, but no depth."""
    table, names = log.table, log.names()
    columns = [table.text(log.headers[role]) for role in _IDENTIFY[1:] if role in log.headers]
    if where := table.geometry:
        columns = [["" if np.isnan(one) else str(one) for one in axis] for axis in (where.x, where.y)]
    places = ["".join(cells) for cells in zip(*columns, strict=True)] or [""] * len(table)
    for row in range(1, len(table)):
        if not names[row] and places[row] in ("", places[row - 1]):
            names[row] = names[row - 1]
        if not places[row] and names[row] == names[row - 1]:
            places[row] = places[row - 1]
    depths = table.text(log.headers.get("top") or log.headers.get("base"))
    shared = {name for (name, _), count in Counter(zip(names, depths, strict=True)).items() if count > 1}
    holes: dict[tuple[str, str], list[int]] = defaultdict(list)
    for row, (name, place) in enumerate(zip(names, places, strict=True)):
        holes[name, place if name in shared or not name else ""].append(row)
    return list(holes.values())


def _varies(cells: Sequence[str], holes: list[list[int]]) -> bool:
    return any(len({cells[row].strip() for row in rows} - {""}) > 1 for rows in holes)


def _is_log(roles: Roles, log: Roles, varying: list[str], holes: int, has_rock_words: bool) -> bool:
    """`varying` are the columns that change within a hole."""
    table, depth = roles.table, roles.headers.get("thickness", "")
    if roles.headers.get("f0") in varying:
        return False
    limits_vary = log.headers.get("top") in varying or log.headers.get("base") in varying
    if log.offers("top") and log.offers("base") and not log.guessed & {"top", "base"}:
        return limits_vary or has_rock_words
    # Otherwise most holes must have several rows, in which a length changes along with a text.
    may_be_of_layers = depth in varying and "bedrock" not in table.parsed(depth).terms
    may_be_of_layers &= has_rock_words or "thickness" not in roles.named
    return 3 * holes <= 2 * len(table) and (limits_vary or may_be_of_layers) and bool(_texts(table, varying))


def _texts(table: Table, headers: list[str]) -> list[str]:
    return [one for one in headers if not all(map(looks_numeric, filter(None, table.text(one))))]


def _limits(log: Roles, holes: list[list[int]], depth: str | None, unit: str) -> tuple[Floats, Floats]:
    """The depths of each layer's top and base, from either or both of them, or from the layers' thickness."""
    table = log.table
    is_summed = False
    if depth and not (log.offers("top") or log.offers("base")):
        is_summed = "depth" not in table.parsed(depth).terms
        log.settle("top" if min(table.lenient_numbers(depth)[0]) == 0 and not is_summed else "base", [depth])
    unit = table.unit(log.headers.get("top")) or table.unit(log.headers.get("base")) or unit
    top_m, base_m = log.numbers("top", unit), log.numbers("base", unit)
    are_levels = (base_m < top_m).sum() > (base_m > top_m).sum()
    for rows in holes:
        if are_levels:
            ground_m = np.fmax.reduce(top_m[rows])
            top_m[rows], base_m[rows] = ground_m - top_m[rows], ground_m - base_m[rows]
        if is_summed:
            top_m[rows] = np.cumsum([0, *base_m[rows][:-1]])
            base_m[rows] += top_m[rows]
        rows.sort(key=lambda row: np.nan_to_num(np.fmin(top_m[row], base_m[row]), nan=np.inf))
        top_m[rows] = np.where(np.isnan(top_m[rows]), [0, *base_m[rows][:-1]], top_m[rows])
    return top_m, np.fmax(top_m, base_m)


def _descriptions(log: Roles, varying: list[str]) -> list[list[str]]:
    """Each row's texts, from all the columns that describe its layer."""
    table = log.table
    texts = _texts(table, log.free())
    if not log.offers("description"):
        log.settle("description", [], [one for one in texts if one in varying])
    if not (header := log.take("description")):
        raise log.absence("description")
    others = [
        one
        for one in texts
        if _read_log_header(table.parsed(one)) or table.parsed(one).key in KEYS["description"]
    ]
    columns = [header] if "description" in log.named else dict.fromkeys([header, *others])
    return [list(filter(None, cells)) for cells in zip(*map(table.text, columns), strict=True)]


def _is_rock(texts: list[str], words: re.Pattern[str]) -> bool:
    """By BS 5930 the main material is in capitals: 'CLAY with granite cobbles' is no granite."""
    for text in texts:
        telling = " ".join(re.findall(r"\b[A-Z]{2,}\b|[(\[].*?[)\]]", text))
        if words.search(folded(telling if _PRINCIPAL_SOIL.search(text) and not text.isupper() else text)):
            return True
    return False


def _rockheads(
    log: Roles,
    holes: list[list[int]],
    top_m: Floats,
    base_m: Floats,
    varying: list[str],
    bedrock_is: Sequence[str],
) -> list[str]:
    """As cells: the top of the first layer of rock, or else '>' and the end of the log."""
    table, layers = log.table, _descriptions(log, varying)
    phrases = [folded(part).split() for word in bedrock_is for part in word.split(",") if part.strip()]
    words = re.compile(
        "|".join(r"(?<!\w)" + r"\W+".join(map(re.escape, one)) + r"s?(?!\w)" for one in phrases)
    )
    is_rock: Booleans = np.array([bool(phrases) and _is_rock(texts, words) for texts in layers])
    if not is_rock.any():
        # The message lists each hole's deepest layer first, since that is most likely the rock.
        found = Counter(texts[0][:50] for rows in holes for row in rows[-1:] if (texts := layers[row]))
        names = dict.fromkeys([*dict(found.most_common()), *(texts[0][:50] for texts in layers if texts)])
        lack = (
            f"none of them is {name_some(map(repr, bedrock_is))}"
            if phrases
            else "no word for the rock was given"
        )
        raise HvmapError(
            f"{table.name} is a log with a row for each layer, and {lack}. The layers are "
            f"{name_some(map(repr, names), 20)}. Say which are the rock with {option('bedrock_is', 'WORD')}"
        )
    cells, lying_on_soil = [], {}
    for rows in holes:
        first = next((row for row in rows if is_rock[row]), None)
        if first is None:
            described = [base_m[row] for row in rows if layers[row] and base_m[row] > 0]
            cells.append(Stored(f">{max(described):.10g}") if described else "")
            continue
        cells.append("" if np.isnan(top_m[first]) else Stored(f"{top_m[first]:.10g}"))
        below = [row for row in rows[rows.index(first) :] if not is_rock[row] and layers[row]]
        if soil := [layers[row][0] for row in below if re.search(SOIL, folded(layers[row][0]))]:
            lying_on_soil[first] = f"it lies on {soil[0][:40]!r}"
    if lying_on_soil:
        warn(
            f"the first rock may be a boulder in {count_of(len(lying_on_soil), 'hole')}, but was taken for "
            f"the bedrock: {table.list_rows(lying_on_soil, log.names())}."
        )
    return cells
