"""The one reader of users' tables."""

import csv
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from hvmap.errors import HvmapError
from hvmap.survey.units import Units


def _split(header: str) -> tuple[str, str]:
    match = re.fullmatch(r"(.+?)[ _(]+(m|km|ft|hz|s|m[/_]s)\)?", header.lower())
    name, unit = match.groups() if match else (header.lower(), "")
    return re.sub(r"[\W_]", "", name), unit.replace("_", "/")


class Table:
    def __init__(self, name: str, rows: list[list[str]]) -> None:
        self.name, self.headers, self._rows = name, rows[0], rows[1:]

    def __len__(self) -> int:
        return len(self._rows)

    def origin(self, index: int) -> str:
        return f"{self.name}, row {index + 2}"

    def find(self, what: str, spellings: Iterable[str], required: bool = False) -> str | None:
        for spelling in spellings:
            for header in self.headers:
                if _split(header)[0] == _split(spelling)[0]:
                    return header
        if required:
            raise HvmapError(f"{self.name} has no column for {what}.")
        return None

    def text(self, header: str) -> list[str]:
        return [row[self.headers.index(header)].strip() for row in self._rows]

    def unit(self, header: str) -> str:
        return _split(header)[1]

    def numbers(
        self, header: str, units: Units | None = None, words: Mapping[str, float] | None = None
    ) -> np.ndarray:
        values = np.array([float((words or {}).get(cell, cell or math.nan)) for cell in self.text(header)])
        return values * (units or {}).get(self.unit(header), 1.0)

    def lenient_numbers(self, header: str, units: Units | None = None) -> tuple[np.ndarray, dict[int, str]]:
        return self.numbers(header, units), {}

    def flags(self, header: str) -> list[bool | None]:
        return [cell.lower() in ("true", "yes", "1", "x") if cell else None for cell in self.text(header)]


def read_table(path: Path | str, known: Iterable[str] = ()) -> Table:
    with Path(path).open(encoding="utf-8-sig", newline="") as stream:
        return Table(Path(path).name, [row for row in csv.reader(stream) if row])
