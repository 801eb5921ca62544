"""The fundamental Rayleigh curve in `rayleigh.csv`, any table, or the files of Geopsy and swprepost."""

from collections import Counter
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.survey.dinver import read_target
from hvmap.survey.modes import FUNDAMENTAL, modes_of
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
    modes = modes or modes_of(table, headers.get("wave"), headers.get("mode"))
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
    others = Counter(kinds[kinds != FUNDAMENTAL].tolist())
    listed = name_some(f"{kind} ({count_of(count, 'row')})" for kind, count in others.items())
    if FUNDAMENTAL not in kinds:
        raise HvmapError(
            f"{table.name} holds no phase velocity of the Rayleigh wave's fundamental mode, only {listed}. "
            "Give that curve, labelled as mode 0 alone."
        )
    if others:
        warn(f"{table.name}: the fundamental Rayleigh curve is used. Left out: {listed}.")
    return kinds == FUNDAMENTAL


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


def _refuse(table: Table, wrong: Booleans, values: Floats, cause: str) -> None:
    if wrong.any():
        raise HvmapError(f"{table.origin(int(wrong.argmax()))}: {cause.format(values[wrong][0])}")


def _outside(values: Floats, limits: tuple[float, float]) -> Booleans:
    return (values < limits[0]) | (values > limits[1])


@np.errstate(divide="ignore", invalid="ignore")
def _frequency(table: Table, headers: dict[str, str], has_value: Booleans) -> Floats:
    if "frequency" in headers:
        frequency_hz = table.numbers(headers["frequency"], FREQUENCY)
    else:
        frequency_hz = 1 / table.numbers(headers["period"], TIME)
    cause = "the frequency is {:g} Hz. Correct it, or delete the row."
    _refuse(table, has_value & _outside(frequency_hz, _FREQUENCY_HZ), frequency_hz, cause)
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
        "the velocity is {:g} m/s, which no ground has. Correct it, or name the unit in a header, as in "
        "'velocity (km/s)' or 'slowness (s/km)'."
    )
    _refuse(table, _outside(velocity_m_s, _VELOCITY_M_S), velocity_m_s, cause)
    share = np.full(len(table), np.nan)
    if error := headers.get("error"):
        unit, std = table.unit(error), table.numbers(error, {**units, "%": 0.01})
        std[std == 0] = np.nan
        share = std if unit == "%" else std * (1 if unit else factor) / given
        if is_slowness and factor == 1:
            share = np.where(std >= 1, np.log(std), share)  # Dinver gives a factor, such as 1.05.
        cause = "the error is {:.0%} of the value. Give one standard deviation, in the value's unit."
        _refuse(table, _outside(share, (0, 1)), share, cause)
    return velocity_m_s, share * velocity_m_s


def _places(table: Table, headers: dict[str, str]) -> list[tuple[str, tuple[float, float] | None]]:
    names = table.text(headers["station"]) if "station" in headers else [""] * len(table)
    if not {"lon", "lat"} <= headers.keys():
        return [(name, None) for name in names]
    lon, lat = (table.numbers(headers[role]) for role in ("lon", "lat"))
    _refuse(table, np.abs(lat) > 90, lat, "the latitude is {:g}. Give degrees of WGS 84.")
    return [
        (name, (x, y) if np.isfinite(x + y) else None) for name, x, y in zip(names, lon, lat, strict=True)
    ]
