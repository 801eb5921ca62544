"""The fundamental Rayleigh curve in `rayleigh.csv`, any table, or the files of Geopsy and swprepost."""

import re
from collections import Counter
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.survey.dinver import read_target
from hvmap.survey.tables import Table, TableSource, read_table
from hvmap.survey.units import FREQUENCY, SLOWNESS, TIME, VELOCITY
from hvmap.type_aliases import Booleans, Floats

_ERRORS = ("std", "std dev", "stdev", "standard deviation", "sd", "sigma", "error", "err", "uncertainty")
_SPELLINGS = {
    "frequency": "frequency, freq, f",
    "period": "period, t",
    "velocity": "velocity, phase velocity, rayleigh velocity, rayleigh phase velocity, vel, vr, v, c, cr",
    "slowness": "slowness, phase slowness, p",
    "error": ", ".join(f"{of}{word}" for of in ("", "velocity ", "vel ", "slowness ") for word in _ERRORS),
    "mode": "mode, mode number, mode no, mode index, mode id, mode order, overtone, branch",
    "wave": "wave, wave type, type, polarization, polarisation",
    "station": "station, site, name",
    "lon": "lon, longitude",
    "lat": "lat, latitude",
}
_NAMES = {role: names.split(", ") for role, names in _SPELLINGS.items()}
_VELOCITY_M_S, _FREQUENCY_HZ = (30, 5000), (0.01, 1000)
# Points lie on two branches if they are this far apart in ln wavelength, and at least this share of them.
_BRANCH_LN_GAP, _BRANCH_SHARE = 0.18, 0.05

_FUNDAMENTAL = "Rayleigh mode 0"
# swprepost lists every mode that a curve may be, as '#rayleigh 0'.
_LISTED_MODE = re.compile(r"\W*(rayleigh|love) (\d+)\W*", re.IGNORECASE)
_MODE_IN_COMMENT = re.compile(r"\bmode\W{0,3}\d+|\bfundamental\b|\bhigher mode|\bovertone\b", re.IGNORECASE)
_GROUP_VELOCITY = re.compile(r"^group$|\bgroup[\W_](vel|slow|disp)", re.IGNORECASE)
_WAVES = {"Rayleigh": {"r", "rw", "ray", "vertical"}, "Love": {"l", "lw", "sh", "transverse"}}


@dataclass(frozen=True, eq=False)
class DispersionTable:
    """The fundamental mode's phase velocity at one place."""

    frequency_hz: Floats
    velocity_m_s: Floats
    std_m_s: Floats
    """NaN where the table gives none."""
    station: str
    position: tuple[float, float] | None
    """Longitude and latitude."""
    columns_read: str


def read_dispersion(source: TableSource, name: str = "dispersion") -> list[DispersionTable]:
    """One curve for each station or position that the table names; a single one if it names none."""
    modes: list[str] = []
    if isinstance(source, str | PathLike) and (path := Path(source)).suffix.lower() == ".target":
        (source, modes), name = read_target(path), path.name
    table = read_table(source, known=[name for names in _NAMES.values() for name in names], name=name)
    if not len(table):
        raise HvmapError(f"{table.name} has no rows. If `hvmap array` wrote it, its report says why.")
    headers = _headers(table)
    velocity_m_s, std_m_s = _velocity(table, headers)
    frequency_hz = _frequency(table, headers, np.isfinite(velocity_m_s))
    modes = modes or _modes_of(table, headers.get("wave"), headers.get("mode"))
    kept = _fundamental(table, modes, np.isfinite(frequency_hz + velocity_m_s))
    places, read = _places(table, headers), table.describe(headers).replace("(f0 is", "(frequency is")
    curves = []
    for place in dict.fromkeys(place for place, is_kept in zip(places, kept, strict=True) if is_kept):
        rows = kept & np.array([other == place for other in places])
        curves.append(DispersionTable(frequency_hz[rows], velocity_m_s[rows], std_m_s[rows], *place, read))
        _refuse_two_branches(curves[-1], table.name)
    return curves


def _fundamental(table: Table, modes: list[str], has_value: Booleans) -> Booleans:
    """Which rows to keep. The user is told of the others."""
    kinds = np.where(has_value, modes, "no value")
    others = Counter(kinds[kinds != _FUNDAMENTAL].tolist())
    listed = name_some(f"{kind} ({count_of(count, 'row')})" for kind, count in others.items())
    if _FUNDAMENTAL not in kinds:
        raise HvmapError(
            f"{table.name} holds no phase velocity of the Rayleigh wave's fundamental mode, only {listed}. "
            "Give that curve, labelled as mode 0 alone."
        )
    if others:
        warn(f"{table.name}: the fundamental Rayleigh curve is used. Left out: {listed}.")
    return kinds == _FUNDAMENTAL


def _refuse_two_branches(curve: DispersionTable, name: str) -> None:
    """Along one mode the wavelength falls as the frequency rises, as the group velocity is positive."""
    order = np.lexsort((curve.velocity_m_s, curve.frequency_hz))
    ln_m = np.log(curve.velocity_m_s / curve.frequency_hz)[order]
    gap = max(_BRANCH_LN_GAP, 3 * float(np.median(np.nan_to_num(curve.std_m_s / curve.velocity_m_s))))
    upper = ln_m > np.minimum.accumulate(ln_m) + gap
    lower = ln_m < np.maximum.accumulate(ln_m[::-1])[::-1] - gap
    if min(upper.sum(), lower.sum()) >= max(2, _BRANCH_SHARE * len(order)):
        raise HvmapError(
            f"{name} holds two branches near {curve.frequency_hz[order][upper][0]:.3g} Hz, and does not say "
            "which is the fundamental Rayleigh mode. Add a column 'mode' with 0 for it, or delete the other."
        )


def _headers(table: Table) -> dict[str, str]:
    if table.has_header or len(table.headers) < 2:
        headers = {role: header for role, names in _NAMES.items() if (header := table.find(role, names))}
        for role, other in (("frequency", "period"), ("velocity", "slowness")):
            if other not in headers:
                table.find(role, _NAMES[role], required=True)
        return headers
    # Values below 1 / 30 are slownesses in s/m: as velocities they would be under 30 m/s, even in km/s.
    is_slowness = np.nanmax(table.numbers(table.headers[1]), initial=0) < 1 / _VELOCITY_M_S[0]
    roles = ("frequency", "slowness" if is_slowness else "velocity", "error")
    return dict(zip(roles, table.headers, strict=False))


def _outside(values: Floats, limits: tuple[float, float]) -> Booleans:
    return (values < limits[0]) | (values > limits[1])


@np.errstate(divide="ignore", invalid="ignore")
def _frequency(table: Table, headers: dict[str, str], has_value: Booleans) -> Floats:
    if "frequency" in headers:
        frequency_hz = table.numbers(headers["frequency"], FREQUENCY)
    else:
        frequency_hz = 1 / table.numbers(headers["period"], TIME)
    cause = "the frequency is {} Hz. Correct it, or delete the row."
    table.refuse(has_value & _outside(frequency_hz, _FREQUENCY_HZ), frequency_hz, cause)
    return frequency_hz


@np.errstate(divide="ignore", invalid="ignore")
def _velocity(table: Table, headers: dict[str, str]) -> tuple[Floats, Floats]:
    is_slowness = "velocity" not in headers
    header = headers["slowness" if is_slowness else "velocity"]
    units = SLOWNESS if is_slowness else VELOCITY
    given, factor = table.numbers(header, units), units.get(table.unit(header), 1)
    given[given == 0] = np.nan  # Programs pad a curve with 0 where they found nothing.
    if is_slowness and not table.unit(header) and not (given < 1 / _VELOCITY_M_S[0]).any():
        warn(f"{table.name}: {header!r} was read in s/km. To say so, head it 'slowness (s/km)'.")
        factor = SLOWNESS["s/km"]
        given *= factor
    velocity_m_s = 1 / given if is_slowness else given
    cause = (
        "the velocity is {} m/s, which no ground has. Correct it, or name the unit in a header, as in "
        "'velocity (km/s)' or 'slowness (s/km)'."
    )
    table.refuse(_outside(velocity_m_s, _VELOCITY_M_S), velocity_m_s, cause)
    share = np.full(len(table), np.nan)
    if error := headers.get("error"):
        unit, std = table.unit(error), table.numbers(error, {**units, "%": 0.01})
        std[std == 0] = np.nan
        share = std if unit == "%" else std * (1 if unit else factor) / given
        if is_slowness and factor == 1:
            share = np.where(std >= 1, np.log(std), share)  # Dinver gives a factor, such as 1.05.
        cause = "the error is {} of the value. Give one standard deviation, in the value's unit."
        table.refuse(_outside(share, (0, 1)), share, cause, ".0%")
    return velocity_m_s, share * velocity_m_s


def _places(table: Table, headers: dict[str, str]) -> list[tuple[str, tuple[float, float] | None]]:
    names = table.text(headers.get("station"))
    if not {"lon", "lat"} <= headers.keys():
        return [(name, None) for name in names]
    lon, lat = (table.numbers(headers[role]) for role in ("lon", "lat"))
    table.refuse(np.abs(lat) > 90, lat, "the latitude is {}. Give degrees of WGS 84.")
    return [
        (name, (x, y) if np.isfinite(x + y) else None) for name, x, y in zip(names, lon, lat, strict=True)
    ]


def _modes_of(table: Table, wave_header: str | None, mode_header: str | None) -> list[str]:
    """Such as 'Love mode 1': by each row's cells, or else the comments above it, or else the fundamental."""
    commented = _commented_modes(table)
    waves, numbers = ([mode.rpartition(" mode ")[part] for mode in commented] for part in (0, 2))
    for header in filter(None, (mode_header, wave_header)):
        waves = [_wave_in(cell) or wave for cell, wave in zip(table.text(header), waves, strict=True)]
    if mode_header:
        numbers = list(map(str, _mode_numbers(table, mode_header)))
    return [f"{wave} mode {number}" for wave, number in zip(waves, numbers, strict=True)]


def _mode_numbers(table: Table, header: str) -> list[int]:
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
    for _, comment in sorted({**table.comments, **dict.fromkeys(table.row_numbers)}.items()):
        if comment is None:  # A row of data.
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
