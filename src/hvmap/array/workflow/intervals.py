"""Cuts the recordings into intervals, and solves one of them."""

import hashlib
import io
import zipfile
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hvmap._version import __version__
from hvmap.array.science import ratios, spac
from hvmap.array.science.geometry import LEAST_BREADTH, LEAST_ELEMENTS, ArrayGeometry, breadth
from hvmap.array.science.waves import find_waves
from hvmap.array.science.windows import (
    LEAST_PERIODS,
    LEAST_WINDOWS,
    PERIODS_PER_WINDOW,
    ElementSpectra,
    WindowPlan,
    element_spectra,
    in_ground_velocity,
    verticals_without_hum,
)
from hvmap.array.workflow.elements import Deployment
from hvmap.errors import HvmapError
from hvmap.recordings.load import load_recording
from hvmap.recordings.source import Source
from hvmap.recordings.tracks import Span, merge_spans
from hvmap.runtime.limits import MAX_ARRAY_SPECTRA_BYTES
from hvmap.runtime.output import write_whole
from hvmap.settings.array import ArraySettings
from hvmap.spectra.fourier import Complexes
from hvmap.type_aliases import Booleans, Floats

# The highest usable frequency over the sampling rate. Above it the anti-alias filter cuts the signal.
USABLE_PART_OF_RATE = 0.4
EMPTY = np.empty(0, np.float32)


class Solved(NamedTuple):
    """What one interval gives. An array is empty where it gives none."""

    waves: Floats
    spac_hz: Floats
    coherency: Complexes
    """By block of time, frequency, and pair of the live elements that have a position."""
    hum_hz: Floats
    """The lines that are left out of the coherency."""
    ratio_sums: Floats
    """By station, and then as `ratios.ratio_sums`."""
    live: Booleans
    remarks: np.ndarray
    """Pairs of a station's name and what is to be said of it."""


def cut_intervals(deployment: Deployment, settings: ArraySettings) -> list[Span]:
    """Whole intervals by the clock, or all the time that there is if that is short."""
    first_s, last_s = settings.limits_s
    spans = [(max(start, first_s), min(end, last_s)) for start, end in _shared_time(deployment)]
    spans = [(start, end) for start, end in spans if end > start]
    if not spans:
        within = " between --start and --end" if settings.start or settings.end else ""
        raise HvmapError(f"too few of the stations record at the same time{within}. Check their clocks.")
    if spans[-1][1] - spans[0][0] < 1.5 * settings.interval:
        return [(spans[0][0], spans[-1][1])]
    intervals: list[Span] = []
    for start, end in merge_spans(spans, tolerance=settings.interval / 2):
        steps = np.arange(start // settings.interval, np.ceil(end / settings.interval) + 1)
        intervals += pairwise(np.clip(steps * settings.interval, start, end).tolist())
    longest_s = max(end - start for start, end in intervals)
    return [(start, end) for start, end in intervals if end - start >= longest_s / 3]


def _shared_time(deployment: Deployment) -> list[Span]:
    """When enough stations record for beams, or two for a ratio."""
    needed = 2 if deployment.reference else LEAST_ELEMENTS
    changes: Counter[float] = Counter()
    for source in deployment.sources:
        for start, end in source.spans():
            changes[start] += 1
            changes[end] -= 1
    times = sorted(changes)
    running = np.cumsum([changes[time] for time in times])
    return merge_spans([(times[index], times[index + 1]) for index in np.flatnonzero(running >= needed)])


def make_plan(deployment: Deployment, settings: ArraySettings, intervals: list[Span]) -> WindowPlan:
    longest_s = max(end - start for start, end in intervals)
    slowest = min(deployment.sources, key=lambda source: source.rate_hz)
    high_hz = min(settings.band[1], USABLE_PART_OF_RATE * slowest.rate_hz)
    # A third of the longest interval must still hold enough windows.
    window_s = min(PERIODS_PER_WINDOW / max(settings.band[0], 1e-6), 2 * longest_s / 3 / (LEAST_WINDOWS + 1))
    window_s = float(int(window_s)) if window_s >= 1 else window_s
    low_hz = max(settings.band[0], LEAST_PERIODS / window_s)
    if (high_hz - low_hz) * window_s < 2:
        if high_hz < settings.band[1]:
            cause = f"{slowest.name}, at {slowest.rate_hz:g} samples a second, reaches only {high_hz:g} Hz"
        elif low_hz > settings.band[0]:
            cause = f"{longest_s:.0f} s at a time reach down to only {low_hz:.2g} Hz"
        else:
            cause = f"it is narrower than {2 / window_s:.2g} Hz"
        raise HvmapError(
            f"nothing can be solved from {settings.band[0]:g} to {settings.band[1]:g} Hz: "
            f"{cause}. Change --band."
        )
    size = len(deployment.stations) * 3 * 2 * longest_s * (high_hz - low_hz) * np.dtype(np.complex64).itemsize
    if size > MAX_ARRAY_SPECTRA_BYTES:
        raise HvmapError(
            f"the spectra of one interval would take {size / 1e6:,.0f} MB, and the limit is "
            f"{MAX_ARRAY_SPECTRA_BYTES / 1e6:,.0f} MB. Shorten --interval, or lower the top of --band."
        )
    return WindowPlan(window_s, low_hz, high_hz)


@dataclass(frozen=True)
class Solver:
    """Called with an interval, in a worker."""

    deployment: Deployment
    plan: WindowPlan
    use_responses: bool

    def __call__(self, interval: Span) -> Solved:
        elements, remarks = self.spectra(interval)
        layout, members = self.layout(elements)
        waves, spac_hz, coherency, hum_hz = EMPTY, EMPTY, EMPTY.astype(np.complex64), EMPTY
        if layout:
            waves = find_waves(layout, members, self.plan)
            verticals, hum_hz = verticals_without_hum(members, self.plan)
            spac_hz, matrices = spac.coherencies(verticals, self.plan)
            coherency = matrices[:, :, *layout.pairs]
        live = np.array([element is not None for element in elements])
        sums = self._ratio_sums(elements)
        return Solved(waves, spac_hz, coherency, hum_hz, sums, live, np.array(remarks, str))

    def key(self, interval: Span) -> str:
        files = [(source.name, source.between(*interval).fingerprint()) for source in self.deployment.sources]
        how = (__version__, self.plan, self.use_responses, bool(self.deployment.reference))
        inputs = (how, interval, files, self.deployment.offsets_m.tolist())
        return hashlib.sha256(repr(inputs).encode()).hexdigest()

    def spectra(self, interval: Span) -> tuple[list[ElementSpectra | None], list[tuple[str, str]]]:
        """Those of every source, or None where it has too little to offer; and why."""
        elements, remarks = [], []
        for source in self.deployment.sources:
            try:
                element, said = self._element(source, interval)
            except HvmapError as error:
                element, said = None, [str(error).rstrip(".")]
            elements.append(element)
            remarks += [(source.name, remark) for remark in said]
        return elements, remarks

    def _element(self, source: Source, interval: Span) -> tuple[ElementSpectra | None, list[str]]:
        recording = load_recording(source, *interval)
        element = element_spectra(recording, self.plan, *interval)
        if element.whole.sum() < max(LEAST_WINDOWS, len(element.whole) / 2):
            return None, ["left out, because over half of the interval is missing"]
        if not element.spectra[0].any():
            return None, ["left out, because a channel is dead"]
        if self.use_responses and recording.responses is None:
            return None, ["left out, because its response is not known for that time"]
        said = list(recording.notes)
        if not element.spectra.any(axis=(1, 2)).all():
            element.spectra[1:] = 0
            element = element._replace(oriented=False)
            said += ["a horizontal is dead, so only the vertical is used"] if source.has_horizontals else []
        elif not recording.oriented:
            said.append("the azimuth of the horizontals is unknown, so they are left out of the beams")
        return (in_ground_velocity(element, recording, self.plan) if self.use_responses else element), said

    def layout(
        self, elements: list[ElementSpectra | None]
    ) -> tuple[ArrayGeometry | None, list[ElementSpectra]]:
        """The array that the live elements form, if they form one."""
        members = {index: e for index in np.flatnonzero(self.deployment.placed) if (e := elements[index])}
        offsets_m = self.deployment.offsets_m[list(members)]
        layout = ArrayGeometry(offsets_m) if breadth(offsets_m) >= LEAST_BREADTH else None
        return layout, list(members.values())

    def _ratio_sums(self, elements: list[ElementSpectra | None]) -> Floats:
        if not self.deployment.reference or elements[-1] is None:
            return EMPTY
        reference = ratios.log_amplitudes(elements[-1], self.plan)
        spectra = (ratios.log_amplitudes(e, self.plan) if e else reference * np.nan for e in elements)
        return np.array([ratios.ratio_sums(station, reference) for station in spectra], np.float32)


def save_solved(path: Path, solved: Solved) -> None:
    buffer = io.BytesIO()
    np.savez(buffer, **solved._asdict())
    write_whole(path, buffer.getvalue())


def load_solved(path: Path) -> Solved | None:
    try:
        with np.load(path) as stored:
            return Solved(**stored)
    except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile):
        return None
