"""One table, its columns assigned and its rows placed, as a frame of the schema."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from hvmap import schema
from hvmap.errors import HvmapError, warn
from hvmap.survey.holes import Holes, Terrain
from hvmap.survey.measurements import Measurements
from hvmap.survey.positions import Points
from hvmap.survey.roles import Roles
from hvmap.survey.spellings import ALL_ROLES, ROLES, UNITS
from hvmap.type_aliases import Booleans

_NO_F0 = (schema.NO_PEAK, "no clear peak", "no f0")


def frame_of(
    roles: Roles, points: Points, require: Collection[str], length_unit: str, terrain: Terrain | None
) -> pd.DataFrame:
    """Its attrs hold `columns_read`, `unconfirmed_depth` and `headers`, as `read_stations` describes them."""
    table = roles.table
    measured = Measurements(roles, require, length_unit)
    if not roles.is_own:
        holes = Holes(roles, measured.values, length_unit, "thickness" in require)
        holes.take_elevations(points, terrain)
        holes.bound_those_stopped_short()
        table.report_unheeded_units()
    used_up = {*points.used_up, *measured.used_up, roles.headers.get("station")}

    def text(role: str) -> list[str]:
        if role not in roles.worded:
            used_up.add(roles.headers.get(role))
        return table.text(roles.headers.get(role))

    def flags(role: str) -> list[bool | None]:
        header = roles.headers.get(role)
        values = table.flags(header)
        # A column with other words than yes and no also stays as the user's.
        if all(value is not None or not cell for value, cell in zip(values, table.text(header), strict=True)):
            used_up.add(header)
        return values

    notes, problems = text("note"), _problems(roles, points, "position" in require, measured.remarks)
    _heed_marks(roles, flags("used"), measured.no_peak, notes, problems)
    for index, remarks in measured.remarks.items():
        new = (remark for remark in remarks if remark not in notes[index])
        notes[index] = "; ".join(filter(None, (notes[index], *new)))
    if not any(flags("no_peak")) and not roles.is_own:
        used_up.discard(roles.headers.get("no_peak"))
    data: dict[str, Any] = {
        "station": points.names,
        "lon": points.lon,
        "lat": points.lat,
        **measured.values,
        "region": text("region"),
        "file": text("file"),
        "doubtful": [bool(one) for one in flags("doubtful")],
        "no_peak": measured.no_peak,
        "problem": problems,
        "note": notes,
        "origin": list(map(table.origin, range(len(table)))),
    }
    if roles.is_tidy:
        for name in {"problem", "origin"}.intersection(table.headers):
            data[name] = [kept or new for kept, new in zip(table.text(name), data[name], strict=True)]
        used_up |= {"problem", "origin", "geometry"}
    elif roles.is_own:
        used_up.discard("used")  # It marks the rows whose other columns hvmap may write afresh.
    theirs = {
        schema.user_column(_own_header(header) if roles.is_tidy else header): table.text(header)
        for header in table.headers
        if header not in used_up
    }
    frame = pd.DataFrame({name: data[name] for name in schema.COLUMNS} | theirs)
    read = _columns_read(roles, points)
    position = ["position = its geometry"] if table.geometry and not points.headers else []
    is_plain = roles.is_own and not roles.named
    frame.attrs["columns_read"] = (
        table.describe({}, "hvmap's own columns") if is_plain else table.describe(read, *position)
    )
    depth = next((role for role in ("base", "top", "thickness", "bedrock_elevation") if role in read), "")
    is_unconfirmed = depth and depth not in roles.named
    frame.attrs["unconfirmed_depth"] = (
        (depth, read[depth], depth in roles.guessed) if is_unconfirmed else None
    )
    frame.attrs["headers"] = {
        read[column.role]: (name, _factor(roles, column.role, length_unit))
        for name, column in schema.COLUMNS.items()
        if column.role in read
    }
    return frame


def _columns_read(roles: Roles, points: Points) -> dict[str, str]:
    """The header that each role was in fact read from."""
    place = [role for role, header in roles.headers.items() if header in points.headers]
    headers = [roles.headers[role] for role in place]
    read = dict(zip(place, headers[::-1] if points.swapped else headers, strict=True)) | roles.read
    texts = [role for role in ROLES if ROLES[role].is_text and role in roles.headers and role != "geometry"]
    read |= {role: roles.headers[role] for role in texts}
    return {role: read[role] for role in ALL_ROLES if role in read}


def _factor(roles: Roles, role: str, length_unit: str) -> float:
    unit = roles.table.unit(roles.headers[role]) or (length_unit if role.startswith("thickness") else "")
    return UNITS.get(role, {}).get(unit, 1.0)


def _heed_marks(
    roles: Roles, used: list[bool | None], no_peak: Booleans, notes: list[str], problems: list[str]
) -> None:
    """Give a problem to the rows marked as not used, and a note to those without a peak."""
    for index, is_used in enumerate(used):
        # A row that hvmap itself marked as unused, only because it has no peak, is not faulty.
        is_only_flat = roles.is_own and no_peak[index] and notes[index].startswith(_NO_F0)
        if is_used is False and not is_only_flat:
            reason = notes[index] if roles.is_own and not roles.is_tidy else ""
            problems[index] = reason or problems[index] or "marked as not used in the table"
        if no_peak[index] and schema.NO_PEAK not in notes[index]:
            notes[index] = "; ".join(filter(None, (schema.NO_PEAK, notes[index])))


def _own_header(shown: str) -> str:
    """Undo the mark that kept a header of the user's apart from ours in a tidy table."""
    is_marked = shown.replace(schema.THEIRS, "") in (*schema.COLUMNS, "geometry")
    return shown.removesuffix(schema.THEIRS) if is_marked else shown


def _problems(roles: Roles, points: Points, needs_position: bool, remarks: dict[int, list[str]]) -> list[str]:
    """Why rows cannot be used. Where no position is needed, a bad one is only remarked on."""
    table, problems = roles.table, list(points.problems)
    bad = [index for index, problem in enumerate(problems) if problem]
    if needs_position and len(bad) == len(table):
        raise HvmapError(f"{table.name} has no row with a usable position. {table.origin(0)}: {problems[0]}.")
    if not needs_position:
        bad = [index for index in bad if problems[index] != "no position" or index in table.misshapen]
        problems = [""] * len(table)
        for index in bad:
            if index in table.misshapen:
                problems[index] = f"the row has {table.misshapen[index]}"
            else:
                remarks[index].append(points.problems[index])
    if bad and not roles.is_tidy:
        warn(f"{table.list_rows({index: problems[index] or points.problems[index] for index in bad})}.")
    return problems
