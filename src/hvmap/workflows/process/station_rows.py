"""The stations of a `process` run: each one's status, row and file name, and stations.csv."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from hvmap import schema
from hvmap.messages import Message
from hvmap.publish.csv_files import own_station_table, station_table
from hvmap.recordings.source import Source
from hvmap.spectra.neighbours import Advice, Opinion, advise
from hvmap.spectra.recipe import Override
from hvmap.spectra.sesame import CRITERIA
from hvmap.survey.picks import Pick
from hvmap.workflows.process.station import Result

if TYPE_CHECKING:
    import pandas as pd

# What a rejected station keeps: these describe its curve, not its peak.
CURVE_COLUMNS = ("ratio", "window_s", "windows", "windows_rejected")
EXTRA_COLUMNS = (
    "doubtful",
    "curve",
    "ratio",
    "a1",
    "gaussian_mean_hz",
    "gaussian_sigma_hz",
    "gaussian_low_hz",
    "gaussian_high_hz",
    "gaussian_sigma_1_hz",
    "windows_median_hz",
    "windows_ln_std",
    "window_s",
    "windows",
    "windows_rejected",
    *(f"sesame_{name}" for name in CRITERIA),
    "suggested_hz",
)
AZIMUTH_COLUMNS = ("strongest_azimuth_deg", "azimuth_contrast")
_PEAK_COLUMNS = ("f0_hz", "f0_std_hz", "a0", "f1_hz")
# An accepted f0 stays accepted while a later run moves it by less than this part.
_SAME_PICK = 0.05
_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


@dataclass
class Station:
    source: Source
    stem: str
    """Of its files' names."""
    pick: Pick
    result: Result = field(default_factory=dict)
    advice: Advice | None = None

    @property
    def override(self) -> Override:
        pick, advice = self.pick, self.advice
        f0_hz = advice.peak_hz if advice and advice.is_taken else pick.f0_hz
        return Override(pick.bounds_hz, f0_hz, pick.windows_s, pick.restored_s)

    @property
    def suggested_hz(self) -> float | None:
        """Its own first choice if the neighbours or a header overruled that, or else their offer."""
        if self.advice and not self.advice.is_taken:
            return self.advice.peak_hz
        is_overruled = self.result.get("opinion", {}).get("is_settled")
        is_users = self.pick.bounds_hz or self.pick.f0_hz
        return self.result["plots"]["automatic_hz"] if is_overruled and not is_users else None

    @property
    def f0_hz(self) -> float | None:
        return self.result.get("values", {}).get("f0_hz")

    @property
    def is_accepted(self) -> bool:
        accepted_hz = self.pick.accepted_hz
        return bool(self.f0_hz and accepted_hz and abs(self.f0_hz / accepted_hz - 1) < _SAME_PICK)

    @property
    def offer(self) -> list[str]:
        return [self.advice.reason] if self.advice else []

    @property
    def doubts(self) -> list[str]:
        return [*self.offer, *self.result["doubts"]] if self.f0_hz else []

    @property
    def finding(self) -> str:
        """What the processing says, whatever the user does."""
        if "error" in self.result:
            return "unreadable"
        if self.f0_hz is None:
            return "no peak"
        return "doubtful" if self.doubts else "clear"

    @property
    def status(self) -> str:
        return "rejected" if self.pick.rejected else "clear" if self.is_accepted else self.finding

    @property
    def notes(self) -> list[str]:
        """Without an f0, the first is the reason."""
        result = self.result
        if "error" in result:
            return [Message.of(result["error"])]
        picked = ["f0 is set by the picks file"] if self.pick.f0_hz and not self.pick.bounds_hz else []
        return [*picked, *result["notes"], *result.get("warnings", []), *([] if self.f0_hz else self.offer)]

    @property
    def remarks(self) -> list[str]:
        """The doubts and what the review made of them, then the notes."""
        notes = self.notes
        if self.f0_hz is None:
            return notes
        doubts = ", and ".join(self.doubts)
        if self.is_accepted:
            return [f"accepted in the review{doubts and f', although {doubts}'}", *notes]
        if self.pick.accepted_hz:
            notes.insert(0, f"the review accepted another f0, {self.pick.accepted_hz:.3g} Hz")
        return [f"doubtful: {doubts}", *notes] if doubts else notes

    @property
    def position(self) -> Sequence[Any] | None:
        return self.source.position or self.result.get("position")

    def row(self) -> dict[str, Any]:
        values, remarks = dict(self.result.get("values", {})), self.remarks
        if self.pick.rejected:
            values, remarks = {name: values.get(name) for name in CURVE_COLUMNS}, ["rejected in the review"]
        elif self.suggested_hz and not self.is_accepted:
            values["suggested_hz"] = float(f"{self.suggested_hz:.4g}")
        move_hz = abs(values.get("suggested_hz", math.inf) - (self.f0_hz or 0))
        if self.advice and self.advice.is_taken and move_hz < (self.f0_hz or 0) / 2:
            # Moved within one broad peak, f0 is at least as uncertain as the move was long.
            values["f0_std_hz"] = max(values.get("f0_std_hz", 0), round(move_hz, 4))
        if self.position:
            values["lon"], values["lat"] = self.position[:2]
        if self.finding != "unreadable":
            values["curve"] = f"curves/{self.stem}.hv"
        problem = "" if "f0_hz" in values else remarks.pop(0)
        doubtful = self.status == "doubtful"
        return values | {
            "station": self.source.name,
            "doubtful": doubtful,
            "no_peak": self.status == "no peak",
            "problem": problem,
            "note": "; ".join(remarks),
        }


def consult_neighbours(stations: Sequence[Station]) -> None:
    """Give advice to the stations that the survey disagrees with."""
    heard = [one for one in stations if "opinion" in one.result and not one.pick.rejected]
    opinions = [Opinion(**one.result["opinion"]) for one in heard]
    opinions = [
        its._replace(is_settled=True) if one.is_accepted else its
        for one, its in zip(heard, opinions, strict=True)
    ]
    lon_lat = np.array([one.position[:2] if one.position else (np.nan, np.nan) for one in heard], float)
    for index, advice in advise(opinions, lon_lat.reshape(-1, 2)).items():
        heard[index].advice = advice


def file_stems(names: Iterable[str]) -> list[str]:
    """Station names made fit for any file system, and unique there."""
    stems: dict[str, str] = {}
    for name in names:
        safe = re.sub(r"[^\w.+\- ]", "_", unicodedata.normalize("NFC", name))
        safe = safe.encode()[:150].decode(errors="ignore").strip(". ") or "station"
        stem = safe = f"_{safe}" if _RESERVED_ON_WINDOWS.match(safe) else safe
        number = 1
        while _folded(stem) in stems:
            number += 1
            stem = f"{safe}_{number}"
        stems[_folded(stem)] = stem
    return list(stems.values())


def _folded(stem: str) -> str:
    """The same for all names that Windows or macOS would take for one file."""
    return unicodedata.normalize("NFD", stem.upper().casefold())


def _users_rows(table: "pd.DataFrame") -> list[dict[str, Any]]:
    """The table without what this run measures."""
    earlier_f0 = schema.user_column("f0_hz")
    kept = table.drop(columns=["geometry", "doubtful", "f0_min_hz", "f0_max_hz", *_PEAK_COLUMNS])
    if all(name in table for name in (schema.CURVE, schema.RATIO, earlier_f0)):
        # The stations.csv of an earlier run, whose notes and reasons are out of date.
        kept = kept.assign(note="", problem=kept["problem"].where(table[earlier_f0] != "", ""))
    return kept.to_dict("records")


def stations_csv(
    stations: Sequence[Station], table: "pd.DataFrame | None", unmatched: Sequence[int], extra: Sequence[str]
) -> "pd.DataFrame | dict[str, list[Any]]":
    """The columns of stations.csv. Only a user's table needs pandas, which is slow to import."""
    if table is None:
        return own_station_table([station.row() for station in stations], extra)
    return station_table(_joined(stations, table, unmatched), extra)


def _joined(stations: Sequence[Station], table: "pd.DataFrame", unmatched: Sequence[int]) -> "pd.DataFrame":
    """A row for each station, with the user's columns, and for each of their rows without a recording."""
    import pandas as pd

    measured = [*_PEAK_COLUMNS, *EXTRA_COLUMNS, *AZIMUTH_COLUMNS]
    listed = _users_rows(table)
    rows = [
        (number, {**listed[number], "doubtful": False, "problem": "no recording found"})
        for number in unmatched
    ]
    for station in stations:
        number, row = station.source.row, station.row()
        if number is not None:
            theirs = listed[number]
            notes = "; ".join(filter(None, (row["note"], theirs["note"])))
            row = {**theirs, **row, "problem": row["problem"] or theirs["problem"], "note": notes}
        rows.append((len(listed) if number is None else number, row))
    ordered = [row for _, row in sorted(rows, key=lambda pair: pair[0])]
    names = dict.fromkeys([*measured, *(name for row in ordered for name in row)])
    # As objects, counts and flags keep their type beside an empty cell.
    kinds = {name: object if name in EXTRA_COLUMNS + AZIMUTH_COLUMNS else None for name in names}
    return pd.DataFrame(
        {name: pd.Series([row.get(name) for row in ordered], dtype=kinds[name]) for name in names}
    )
