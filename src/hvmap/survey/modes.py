"""Which wave and mode each row of a dispersion table holds, in words such as 'Love mode 1'."""

import re

from hvmap.errors import HvmapError, warn
from hvmap.survey.tables import Table

FUNDAMENTAL = "Rayleigh mode 0"

# swprepost lists every mode that a curve may be, as '#rayleigh 0'.
_LISTED_MODE = re.compile(r"\W*(rayleigh|love) (\d+)\W*", re.IGNORECASE)
_MODE_IN_COMMENT = re.compile(r"\bmode\W{0,3}\d+|\bfundamental\b|\bhigher mode|\bovertone\b", re.IGNORECASE)
_GROUP_VELOCITY = re.compile(r"^group$|\bgroup[\W_](vel|slow|disp)", re.IGNORECASE)
_WAVES = {"Rayleigh": {"r", "rw", "ray", "vertical"}, "Love": {"l", "lw", "sh", "transverse"}}


def modes_of(table: Table, wave_header: str | None, mode_header: str | None) -> list[str]:
    """By each row's own cells, or else by the comments above it. Without either it is FUNDAMENTAL."""
    commented = _commented_modes(table)
    waves, numbers = ([mode.rpartition(" mode ")[part] for mode in commented] for part in (0, 2))
    for header in filter(None, (mode_header, wave_header)):
        waves = [_wave_in(cell) or wave for cell, wave in zip(table.text(header), waves, strict=True)]
    if mode_header:
        numbers = list(map(str, _numbers(table, mode_header)))
    return [f"{wave} mode {number}" for wave, number in zip(waves, numbers, strict=True)]


def _numbers(table: Table, header: str) -> list[int]:
    cells, numbers = table.text(header), []
    for index, cell in enumerate(cells):
        if (number := _number_in(cell)) is None:
            raise HvmapError(f"{table.origin(index)}: {cell!r} is no mode. Give 0 for the fundamental.")
        numbers.append(number)
    if min(numbers) == 1 < max(numbers) and not re.search("[a-z]", "".join(cells), re.IGNORECASE):
        warn(f"{table.name} has no mode 0, so mode 1 is taken as the fundamental.")
        return [number - 1 for number in numbers]
    return numbers


def _commented_modes(table: Table) -> list[str]:
    """Geopsy writes '2 Love dispersion mode(s)', and then 'Mode 0' above the rows of that mode."""
    wave = _wave_in(table.preamble) or "Rayleigh"
    mode, modes, listed = f"{wave} mode 0", [], list[str]()
    for _, comment in sorted({**dict.fromkeys(table.row_numbers, ""), **table.comments}.items()):
        if not comment:
            modes.append(mode)
            listed = []
        elif found := _LISTED_MODE.fullmatch(comment):
            wave = found[1].title()
            listed.append(f"{wave} mode {found[2]}")
            mode = " or ".join(listed)
        elif found := _MODE_IN_COMMENT.search(comment):
            wave = _wave_in(comment) or wave
            mode = f"{wave} mode {_number_in(found[0])}"
        elif (named := _wave_in(comment)) not in ("", wave):
            wave, mode = named, f"{named} mode 0"
    return modes


def _wave_in(text: str) -> str:
    """'Rayleigh' or 'Love', and whether it is a group velocity; empty if the text names neither, or both."""
    words = re.findall("[a-z]+", text.lower())
    waves = [wave for wave, short in _WAVES.items() if wave.lower() in words or "".join(words) in short]
    if _GROUP_VELOCITY.search(text) and "phase" not in words:
        return f"{(waves or ['Rayleigh'])[0]} group velocity"
    return waves[0] if len(waves) == 1 else ""


def _number_in(text: str) -> int | None:
    if "fund" in text.lower():
        return 0
    if found := re.search(r"\d+", text):
        return int(found[0])
    return 1 if re.search("higher|overtone", text, re.IGNORECASE) else None
