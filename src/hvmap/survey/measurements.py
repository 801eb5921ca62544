"""The numbers of a station table, in hvmap's units, with a remark on every cell that cannot be used."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from hvmap.errors import HvmapError, count_of, warn
from hvmap.messages import column
from hvmap.schema import COLUMNS, RATIO, USER
from hvmap.survey.holes import doubt_metres
from hvmap.survey.parsing.cells import listed_numbers, says_no_peak
from hvmap.survey.plausibility import GUESSED_VS_M_S, impossible_vs
from hvmap.survey.roles import Roles
from hvmap.survey.spellings import UNITS, read_header
from hvmap.survey.units import TIME
from hvmap.type_aliases import Floats

_COLUMN_OF = {
    column.role: name
    for name, column in COLUMNS.items()
    if column.role and column.kind is float and name not in ("lon", "lat")
}
"""The frame's column for each role that is a measurement."""
_MOST = {"f0": 500.0, "f1": 500.0, "period": 500.0, "thickness": 20_000.0, "vs30": 6000.0}
"""In Hz, s, m and m/s. A quantity's limit also holds for its error and its bounds."""
# A 95 % interval spans this many standard deviations.
_INTERVAL_STDS = 2 * 1.96
# H/V peaks are rarely above 20. A table of power ratios has their squares.
_HIGHEST_A0, _LOWEST_A0 = 50.0, 0.1
_OF_A_PEAK = ("f0", "period", "f0_std", "period_std", "a0", "f1")
_NINES = 9999.0  # A code for "unknown", not a measurement.


class Measurements:
    """`values` by the frame's column names, and `remarks` by row."""

    def __init__(self, roles: Roles, require: Collection[str], length_unit: str | None) -> None:
        self._roles, self._table = roles, roles.table
        self.values: dict[str, Floats] = {}
        self.remarks: dict[int, list[str]] = defaultdict(list)
        self.read = roles.read
        self.no_peak = np.zeros(len(self._table), bool)
        self._peaks: dict[int, list[float]] = {}
        """The frequencies of the rows that list several."""
        self._sides: dict[str, Floats] = {
            role: np.zeros(len(self._table)) for role in ("f0", "period", "thickness")
        }
        """1 where the truth lies above the number in the cell, -1 where below."""
        for role in self._sides.keys() & roles.headers.keys():
            self._table, self._sides[role] = self._table.without_bounds(roles.headers[role])
        thickness_unit = self._table.unit(roles.headers.get("thickness")) or length_unit
        for role, name in _COLUMN_OF.items():
            unit = thickness_unit if role.startswith("thickness") else None
            if role == "f0" and self._prefers_period():
                self.values[name] = 1 / self._read("period", is_required="f0" in require)
                self._sides["f0"] = -self._sides["period"]
            else:
                self.values[name] = self._read(role, unit, is_required=role in require)
        self._fill_from_period()
        self._set_bounds_apart()
        if "thickness" in roles.guessed and "thickness" not in require:
            self._test_guessed_thickness()
        self._fill_from_period_error()
        self._fill_from_interval()
        self._settle_no_peak()
        self._drop_absurd_amplitudes()
        if self.remarks:
            remarks = {index: ", ".join(texts) for index, texts in self.remarks.items()}
            warn(f"{self._table.list_rows(remarks, roles.names())}. Such cells count as empty.")
        self._take_second_peaks()

    @property
    def used_up(self) -> list[str]:
        """The columns that `values` stand for. A period, a Vs30 and the like also stay the user's."""
        return [
            header
            for role, header in self.read.items()
            if header in COLUMNS
            or (role in _COLUMN_OF and not role.startswith("vs30") and role not in self._roles.worded)
        ]

    def _prefers_period(self) -> bool:
        roles = self._roles
        if not roles.offers("period") or ("f0" in roles.named and "f0" in roles.headers):
            return False
        if "period" in roles.named or not ("f0" in roles.headers or "f0" in roles.rivals):
            return True
        is_empty = "f0" in roles.headers and self._table.is_empty(roles.headers["f0"])
        is_weak = is_empty or "f0" in roles.guessed
        return is_weak and "period" in roles.headers and "period" not in roles.guessed

    def _fill_from_period(self) -> None:
        """Some rows of a table may give a frequency, and others a period."""
        roles, f0_hz = self._roles, self.values["f0_hz"]
        has_both = "period" in roles.headers and "f0" in self.read
        may_mix = not (roles.is_own or "f0" in roles.named or "period" in roles.guessed)
        if has_both and may_mix and np.isnan(f0_hz).any():
            self.values["f0_hz"] = np.where(np.isnan(f0_hz), 1 / self._read("period"), f0_hz)
            self._sides["f0"] = np.where(np.isnan(f0_hz), -self._sides["period"], self._sides["f0"])

    def _set_bounds_apart(self) -> None:
        for role in ("f0", "thickness"):
            column, sides = _COLUMN_OF[role], self._sides[role]
            for side, end in ((1, "min"), (-1, "max")):
                bound = _COLUMN_OF[f"{role}_{end}"]
                self.values[bound] = np.where(sides == side, self.values[column], self.values[bound])
            self.values[column] = np.where(sides == 0, self.values[column], np.nan)

    def _test_guessed_thickness(self) -> None:
        """A depth may be anything's, such as an earthquake's."""
        if finding := impossible_vs(self.values["thickness_m"], self.values["f0_hz"], GUESSED_VS_M_S):
            header = self.read.pop("thickness")
            warn(
                f"{self._table.name}: {header!r} is left out after all: {finding}. "
                f"If it is the sediment's thickness, use {column('thickness', header)}."
            )
            for name in self.values:
                if name.startswith("thickness"):
                    self.values[name][:] = np.nan

    def _fill_from_period_error(self) -> None:
        """To first order, a frequency has the same relative error as its period."""
        if "period" in self.read and "f0_std" not in self.read:
            period_std_s = self._read("period_std", self._table.unit(self.read["period"]))
            self.values["f0_std_hz"] = period_std_s * self.values["f0_hz"] ** 2

    def _fill_from_interval(self) -> None:
        """The error of Vs30 from the ends of its 95 % interval, taken to be lognormal."""
        low, high = self._read("vs30_low"), self._read("vs30_high")
        std = self.values["vs30_m_s"] * np.abs(np.log(high / low)) / _INTERVAL_STDS
        given = self.values["vs30_std_m_s"]
        self.values["vs30_std_m_s"] = np.where(np.isnan(given), std, given)

    def _settle_no_peak(self) -> None:
        """A row without an f0 may also say so in a column of flags, or in its note."""
        headers, table = self._roles.headers, self._table
        if "no_peak" in headers:
            self.no_peak |= np.array(table.flags(headers["no_peak"]), bool)
        elif "note" in headers:
            self.no_peak |= list(map(says_no_peak, table.text(headers["note"])))
        self.no_peak &= np.isnan(self.values["f0_hz"]) & self._roles.offers("f0")

    def _drop_absurd_amplitudes(self) -> None:
        a0, table, ratio = self.values["a0"], self._table, RATIO.removeprefix(USER)
        if not np.isfinite(a0).any():
            return
        is_power = np.equal(table.text(ratio), "power") if ratio in table.headers else np.zeros(len(a0), bool)
        amplitude = np.where(is_power, np.sqrt(a0), a0)
        usual = float(np.nanmedian(amplitude))
        if usual > _HIGHEST_A0:
            warn(
                f"{table.name}: {self.read['a0']!r} is usually about {usual:.0f}, too high for H/V. If it "
                f"holds something else, refuse it with {column('a0', 'none')}."
            )
        is_absurd = (amplitude > max(_HIGHEST_A0, 5 * usual)) | (amplitude < min(_LOWEST_A0, usual / 5))
        for index in np.flatnonzero(is_absurd).tolist():
            self.remarks[index].append(f"a0 {a0[index]:g} is no plausible H/V amplitude")
        self.values["a0"] = np.where(is_absurd, np.nan, a0)

    def _take_second_peaks(self) -> None:
        if not self._peaks:
            return
        role = "f0" if "f0" in self.read else "period"
        f1_hz, typed, first = self.values["f1_hz"], self._table.text(self.read[role]), min(self._peaks)
        for index, peaks_hz in self._peaks.items():
            f1_hz[index] = sorted(peaks_hz)[1] if np.isnan(f1_hz[index]) else f1_hz[index]
            self.remarks[index].append(f"several peaks: {role} {typed[index].replace('; ', ';')}")
        warn(
            f"{self._table.name}: several peaks in one cell, such as {typed[first]!r}, in "
            f"{count_of(len(self._peaks), 'row')}. The lowest frequency was taken for f0 and the next for f1."
        )

    def _pick_from_lists(self, role: str, header: str, values: Floats, unread: dict[int, str]) -> None:
        """Of '0.9/3.7' take the lowest frequency, and of '2.5/2.1' beside it that peak's amplitude."""
        factor = UNITS.get(role, {}).get(self._table.unit(header), 1.0)
        for index, typed in list(unread.items()):
            numbers = [number * factor for number in listed_numbers(typed)]
            if role in ("f0", "period") and numbers and all(1 / 500 <= one <= 500 for one in numbers):
                self._peaks[index] = numbers if role == "f0" else [1 / number for number in numbers]
            if numbers and role != "f1" and len(numbers) == len(self._peaks.get(index, ())):
                values[index] = numbers[np.argmin(self._peaks[index])]
                del unread[index]

    def _read(self, role: str, default_unit: str | None = None, is_required: bool = False) -> Floats:
        roles, table = self._roles, self._table
        nothing = np.full(len(table), np.nan)
        try:
            if not (header := roles.take(role)):
                return nothing
            values, unread = self._numbers(role, header, default_unit)
        except HvmapError as error:
            if is_required or role in roles.named:
                raise
            warn(f"{error.marked} Meanwhile {role} is left empty.")
            self.read.pop(role, None)
            return nothing
        reading = read_header(table.parsed(header))
        if role == "f0" and reading and reading.role == "period":
            as_period = column("period", header)
            warn(f"{table.name}: {header!r} was read as hertz. For a period, use {as_period}.")
        quantity = role.partition("_")[0]
        if quantity in ("thickness", "weight") or role.endswith("_std"):
            too_small, if_too_small = values < 0, "is negative"
        else:
            too_small, if_too_small = values < 1e-9, "is not positive"
        too_large = (values > _MOST.get(quantity, np.inf)) | np.isinf(values) | (values == _NINES)
        reasons = dict.fromkeys(unread, "is not a number")
        reasons |= dict.fromkeys(np.flatnonzero(too_large).tolist(), "is too large")
        reasons |= dict.fromkeys(np.flatnonzero(too_small).tolist(), if_too_small)
        typed = table.text(header) if reasons or role in ("f0", "period") else []
        if role in ("f0", "period"):
            self.no_peak |= values == 0
            self.no_peak[[one for one in np.flatnonzero(np.isnan(values)) if says_no_peak(typed[one])]] = True
        if role in _OF_A_PEAK:
            reasons = {
                one: why for one, why in reasons.items() if abs(values[one]) > 0 or not self.no_peak[one]
            }
        for index, reason in reasons.items():
            self.remarks[index].append(f"{role} {typed[index][:200]!r} {reason}")
        return np.where(too_small | too_large, np.nan, values)

    def _numbers(self, role: str, header: str, default_unit: str | None) -> tuple[Floats, dict[int, str]]:
        table = self._table
        if role.endswith("_std"):
            quantity = role.removesuffix("_std")
            measured = 1 / self.values["f0_hz"] if quantity == "period" else self.values[_COLUMN_OF[quantity]]
            if table.unit(header) == "%" or self._is_typed_in_percent(header):
                shares, unread = table.lenient_numbers(header, {"%": 0.01}, "%")
                return shares * measured, unread
            if "ln" in table.parsed(header).terms:
                shares, unread = table.lenient_numbers(header)
                return shares * measured, unread
        if role == "f0" and table.unit(header) in TIME:
            raise HvmapError(
                f"{table.name}: column {header!r} is in {table.unit(header)}, so it is no frequency. "
                f"If it is the period, use {column('period', header)}."
            )
        values, unread = table.lenient_numbers(header, UNITS.get(role), default_unit)
        if role in _OF_A_PEAK:
            self._pick_from_lists(role, header, values, unread)
        words = {index: typed for index, typed in unread.items() if not says_no_peak(typed)}
        if np.isnan(values).all() and len(words) > len(table) / 2:
            index, typed = next(iter(words.items()))
            raise HvmapError(
                f"{table.origin(index)}: {typed[:80]!r} is not a number, nor is anything else under "
                f"{header!r}. Correct the column, or name another with {column(role)}."
            )
        if role == "thickness" and not self._roles.is_own and (values < 0).any() and not (values > 0).any():
            raise HvmapError(
                f"{table.name}: column {header!r} has only negative values, like an elevation. "
                "Give thickness as a positive depth below the ground."
            )
        if role == "thickness" and not (table.unit(header) or default_unit):
            doubt_metres(table, header)
        return values, unread

    def _is_typed_in_percent(self, header: str) -> bool:
        filled = [cell for cell in self._table.text(header) if cell]
        return sum(cell.endswith("%") for cell in filled) == len(filled) > 0
