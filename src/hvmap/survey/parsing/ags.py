"""AGS4, the exchange format of ground investigation: its holes (group LOCA) and their layers (GEOL)."""

import csv
import io
import re
from collections import defaultdict
from dataclasses import dataclass, field

from hvmap.errors import HvmapError, name_some, warn
from hvmap.survey.parsing.archives import reading
from hvmap.survey.parsing.encodings import decode
from hvmap.survey.parsing.sheet import Sheet, check_size

_OF_A_HOLE = ("LOCA_ID", "LOCA_TYPE", "LOCA_GL", "LOCA_FDEP")
_OF_A_LAYER = ("GEOL_TOP", "GEOL_BASE", "GEOL_DESC", "GEOL_FORM", "GEOL_GEOL", "GEOL_GEO2", "GEOL_BGS")
_GRID, _DEGREES = ("LOCA_NATE", "LOCA_NATN"), ("LOCA_LON", "LOCA_LAT")
# The standard's abbreviations under LOCA_GREF.
_GRIDS = {"OSGB": "EPSG:27700", "OSGB36": "EPSG:27700", "OSI": "EPSG:29903", "ITM": "EPSG:2157"}

_Row = dict[str, str]


@dataclass
class _Group:
    headings: list[str] = field(default_factory=list)
    units: _Row = field(default_factory=dict)
    rows: dict[int, _Row] = field(default_factory=dict)
    """By their line in the file."""


def read_ags(data: bytes, name: str) -> Sheet:
    """A log: a row for each layer, with its hole's name and position."""
    groups = _read_groups(decode(data, name), name)
    for needed, what in (("LOCA", "holes"), ("GEOL", "layers")):
        if not groups[needed].rows:
            raise HvmapError(
                f"{name} has no rows in the group {needed}, which holds the {what}. Export it as AGS4 with "
                "the groups LOCA and GEOL; AGS3 is not read."
            )
    holes = {row.get("LOCA_ID", ""): row for row in groups["LOCA"].rows.values()}
    layers = groups["GEOL"].rows
    logged = {row.get("LOCA_ID", "") for row in layers.values()}
    for lacking, what in ((holes.keys() - logged, "layers in GEOL"), (logged - holes.keys(), "row in LOCA")):
        if lacking:
            warn(f"{name}: left out for having no {what}: {name_some(sorted(lacking))}.")
    rows = {
        line: holes[key] | row for line, row in layers.items() if (key := row.get("LOCA_ID", "")) in holes
    }
    crs, position = _position(list(holes.values()))
    wanted = (*_OF_A_HOLE, *position, *_OF_A_LAYER)
    headings = [one for one in wanted if any(row.get(one) for row in rows.values())]
    units = groups["LOCA"].units | groups["GEOL"].units
    check_size(name, len(rows), len(headings))
    header = [f"{one} ({units[one]})" if units.get(one) and one not in _DEGREES else one for one in headings]
    cells = [[row.get(one, "") for one in headings] for row in rows.values()]
    return Sheet(name, [header, *cells], [0, *rows], is_layer=True, crs=crs, row_word="line")


def _read_groups(text: str, name: str) -> dict[str, _Group]:
    groups: dict[str, _Group] = defaultdict(_Group)
    title, lines = "", csv.reader(io.StringIO(text, newline=""), skipinitialspace=True)
    with reading(name, "AGS4"):
        for kind, *cells in filter(None, lines):
            title = cells[0].strip() if kind == "GROUP" else title
            if title not in ("LOCA", "GEOL") or kind not in ("HEADING", "UNIT", "DATA"):
                continue
            group, cells = groups[title], [cell.strip() for cell in cells]
            if kind == "HEADING":
                group.headings = cells
            elif len(cells) < len(group.headings) or any(cells[len(group.headings) :]):
                raise HvmapError(
                    f"{name}, line {lines.line_num} has {len(cells)} fields under the {len(group.headings)} "
                    f"headings of {title}. Correct the line."
                )
            elif kind == "UNIT":
                group.units = dict(zip(group.headings, cells, strict=False))
            else:
                group.rows[lines.line_num] = dict(zip(group.headings, cells, strict=False))
    return groups


def _position(holes: list[_Row]) -> tuple[str | None, tuple[str, str]]:
    """The grid's CRS if the file names one, and the pair of headings that places more holes."""
    named = {hole.get("LOCA_GREF", "").upper() for hole in holes} - {""}
    grid = named.pop() if len(named) == 1 else ""
    crs = _GRIDS.get(grid) or (grid if re.fullmatch(r"EPSG:\d+", grid) else None)
    on_grid, in_degrees = (sum(all(map(hole.get, pair)) for hole in holes) for pair in (_GRID, _DEGREES))
    return (crs, _GRID) if on_grid > in_degrees else (None, _DEGREES)
