"""The spectra of an array's elements over the same windows, and their correction for response and hum."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hvmap.recordings.record import Recording
from hvmap.spectra.fourier import Complexes, detrended
from hvmap.spectra.hum import FIRST_RESOLVED_BIN, find_lines, find_slow_lines
from hvmap.spectra.windows import cut
from hvmap.type_aliases import Booleans, Floats

PERIODS_PER_WINDOW = 30
LEAST_PERIODS = 10
LEAST_WINDOWS = 4
BANDS_PER_DECADE = 10


@dataclass(frozen=True)
class WindowPlan:
    """Half-overlapping Hann windows, and the frequencies that are kept."""

    window_s: float
    low_hz: float
    high_hz: float

    @cached_property
    def bins(self) -> slice:
        return slice(int(np.ceil(self.low_hz * self.window_s)), int(self.high_hz * self.window_s) + 1)

    @cached_property
    def frequency_hz(self) -> Floats:
        return np.arange(self.bins.start, self.bins.stop) / self.window_s

    @cached_property
    def band_edges_hz(self) -> Floats:
        """Bands of about a third of an octave."""
        count = max(round(BANDS_PER_DECADE * np.log10(self.high_hz / self.low_hz)), 1)
        return np.geomspace(self.low_hz, self.high_hz, count + 1)

    @property
    def band_centres_hz(self) -> Floats:
        return np.sqrt(self.band_edges_hz[1:] * self.band_edges_hz[:-1])

    def band(self, number: int) -> slice:
        """A band's part of `frequency_hz`."""
        return slice(*np.searchsorted(self.frequency_hz, self.band_edges_hz[number : number + 2]))

    def window_starts_s(self, duration_s: float) -> Floats:
        return np.arange(max(int(2 * duration_s / self.window_s + 1e-6) - 1, 0)) * self.window_s / 2


class ElementSpectra(NamedTuple):
    spectra: Complexes
    """By component, window and frequency; zero in windows that touch a gap."""
    whole: Booleans
    true_hz: Floats
    """For each component and bin, the mean frequency of the energy in it."""
    oriented: bool


def element_spectra(recording: Recording, plan: WindowPlan, start_s: float, end_s: float) -> ElementSpectra:
    """Amplitude densities, with phases that count from the windows' common start times."""
    rate_hz, length = recording.rate_hz, round(plan.window_s * recording.rate_hz)
    wanted_s = plan.window_starts_s(end_s - start_s) + (start_s - recording.start_s)
    firsts = np.clip(np.round(wanted_s * rate_hz).astype(int), 0, recording.samples.shape[1] - length)
    windows = detrended(cut(recording.samples, firsts, length))
    whole = recording.whole(firsts, length)
    windows[:, ~whole] = 0
    plain = np.fft.rfft(windows, norm="ortho")[..., plan.bins.start - 1 : plan.bins.stop + 1]
    # Neighbouring bins give the spectrum under a Hann taper, and under its derivative.
    spectra = plain[..., 1:-1] / 2 - (plain[..., :-2] + plain[..., 2:]) / 4
    moment = np.einsum("cwf,cwf->cf", plain[..., :-2] - plain[..., 2:], spectra.conj(), dtype=complex).real
    power = np.einsum("cwf,cwf->cf", spectra, spectra.conj(), dtype=complex).real
    offset_hz = np.divide(moment, 4 * plan.window_s * power, out=np.zeros_like(moment), where=power > 0)
    true_hz = np.clip(plan.frequency_hz + offset_hz, plan.frequency_hz / 4, plan.frequency_hz * 4)
    late_s = firsts / rate_hz - wanted_s
    if np.abs(late_s).max() > 1e-6:
        spectra *= np.exp(-2j * np.pi * late_s[:, None] * plan.frequency_hz).astype(np.complex64)
    spectra /= np.float32(np.sqrt(rate_hz))
    return ElementSpectra(spectra, whole, true_hz, recording.oriented)


def in_ground_velocity(element: ElementSpectra, recording: Recording, plan: WindowPlan) -> ElementSpectra:
    """With the instrument's response divided out. It is smooth, so a few values of it are enough."""
    sampled_hz = np.geomspace(plan.frequency_hz[0], plan.frequency_hz[-1], 100)
    for spectra, response in zip(element.spectra, recording.responses or (), strict=True):
        values = response(sampled_hz)
        size, phase = np.log(np.maximum(np.abs(values), 1e-30)), np.unwrap(np.angle(values))
        logarithm = np.interp(np.log(plan.frequency_hz), np.log(sampled_hz), size + 1j * phase)
        spectra *= np.exp(-logarithm).astype(np.complex64)
    return element


def verticals_without_hum(
    elements: Sequence[ElementSpectra], plan: WindowPlan
) -> tuple[list[ElementSpectra], Floats]:
    """The verticals alone, zero in every bin where any of them has a line; and the lines' frequencies.

    A machine's tone outweighs the noise around it, and its one source may be too near for plane waves.
    """
    # The searches for lines count bins from 0 Hz, so the spectra are padded down to it.
    below = plan.bins.start
    verticals = np.pad([element.spectra[0] for element in elements], ((0, 0), (0, 0), (below, 0)), "edge")
    windows = np.arange(verticals.shape[1])
    lines = find_lines(np.abs(verticals), windows >= 0)
    # In units of half a window, the windows start 1 apart and are 2 long.
    lines += find_slow_lines(verticals[..., : FIRST_RESOLVED_BIN + 3], windows, 2)
    for line in lines:
        verticals[..., line.first : line.stop] = 0
    quiet = [one._replace(spectra=own[None, :, below:]) for one, own in zip(elements, verticals, strict=True)]
    return quiet, np.sort([line.top / plan.window_s for line in lines])
