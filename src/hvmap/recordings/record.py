"""What the readers hand on: a three-component record, or a finished H/V curve."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvmap.type_aliases import Booleans, Floats, Integers

Samples = NDArray[np.float32]
Response = Callable[[Floats], NDArray[np.complex128]]
"""Counts per m/s of ground velocity, at frequencies in Hz."""

COMPONENTS = "ZNE"
"""The order of a record's rows."""


def between(gaps: Iterable[tuple[int, int]], count: int) -> list[tuple[int, int]]:
    edges = [0, *(edge for gap in gaps for edge in gap), count]
    return [(first, stop) for first, stop in zip(edges[::2], edges[1::2], strict=True) if stop > first]


class Position(NamedTuple):
    """WGS 84 degrees, and where they were found: 'table', 'metadata' or 'header'."""

    lon: float
    lat: float
    origin: str = "header"


@dataclass(frozen=True, eq=False)
class Recording:
    """Ground motion on one time base. `samples` has the rows up, north and east."""

    station: str
    samples: Samples
    rate_hz: float
    start_s: float = 0.0
    """Of the first sample, in seconds since 1970 UTC."""
    gaps: tuple[tuple[int, int], ...] = ()
    """Sorted, disjoint `first, stop` ranges of samples that some component lacks. They are finite."""
    position: Position | None = None
    responses: tuple[Response, Response, Response] | None = None
    oriented: bool = True
    """False if the horizontals are at right angles, but their azimuth is unknown."""
    notes: tuple[str, ...] = ()

    @property
    def duration_s(self) -> float:
        return self.samples.shape[1] / self.rate_hz

    def stretches(self) -> list[tuple[int, int]]:
        """The `first, stop` ranges of samples between the gaps."""
        return between(self.gaps, self.samples.shape[1])

    def whole(self, firsts: Integers, length: int) -> Booleans:
        """Which of the windows that begin at the samples `firsts` touch no gap."""
        gaps = np.array(self.gaps, dtype=np.int64).reshape(-1, 2)
        begun = np.searchsorted(gaps[:, 0], firsts + length, side="left")
        return begun == np.searchsorted(gaps[:, 1], firsts, side="right")


@dataclass(frozen=True, eq=False)
class FinishedCurve:
    """An H/V curve made by another program. What its file does not say is None."""

    program: str
    frequency_hz: Floats
    """Positive and ascending, but not always evenly spaced in logarithm."""
    mean: Floats
    ln_std: Floats | None = None
    windows: Floats | None = None
    """The accepted windows' own curves, one a row."""
    window_count: int | None = None
    window_s: float | None = None
    stated_f0_hz: float | None = None
    """The centre of the windows' peaks, to which `stated_f0_std_hz` belongs."""
    stated_f0_std_hz: float | None = None
    horizontal: Floats | None = None
    vertical: Floats | None = None
    position: Position | None = None
    ratio: Literal["amplitude", "power"] = "amplitude"
    notes: tuple[str, ...] = ()
    header_f0_hz: float | None = None
    """The peak of the mean curve that the file names, which a person may have chosen."""
