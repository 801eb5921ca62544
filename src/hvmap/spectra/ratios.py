"""The H/V ratio of every window of a record, for one window length."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hvmap.errors import HvmapError, count_of
from hvmap.messages import option
from hvmap.recordings.record import Recording
from hvmap.spectra import fourier, hum
from hvmap.spectra.curve import Curve
from hvmap.spectra.hum import Hum
from hvmap.spectra.recipe import NO_OVERRIDE, Override, Recipe
from hvmap.spectra.smoothing import smoother_for
from hvmap.spectra.windows import Verdict, covered, cut, judge, window_firsts
from hvmap.type_aliases import Booleans, Floats, Integers

AZIMUTHS_DEG = tuple(range(0, 180, 10))
# Windows are transformed in batches of about this many samples a component, which stay in the cache.
_BATCH_SAMPLES = 50_000


@dataclass(frozen=True, eq=False)
class WindowRatios:
    """All windows, used or not, one a row."""

    frequency_hz: Floats
    firsts: Integers
    length: int
    rate_hz: float
    verdicts: Integers
    restored: Booleans
    """The windows that the user has put back."""
    ln_spectra: Floats
    """Smoothed spectral densities: the horizontal, then the vertical."""
    ln_spectra_bridged: Floats
    """The same with every line bridged."""
    hum: list[Hum]
    components: Floats
    sensor_gain: Floats | None
    recipe: Recipe
    notes: list[str]

    @property
    def hum_hz(self) -> list[float]:
        return [line.frequency_hz for line in self.hum]

    @property
    def ln_ratios(self) -> Floats:
        return self.ln_spectra[0] - self.ln_spectra[1]

    def curve(self, without_hum: bool = False) -> Curve:
        ln_spectra = self.ln_spectra
        if without_hum and self.hum:
            ln_spectra = ln_spectra.copy()
            for line in self.hum:
                ln_spectra[..., line.points] = self.ln_spectra_bridged[..., line.points]
        used = ln_spectra[:, self.verdicts == Verdict.USED]
        horizontal, vertical = np.exp(used.mean(axis=1), dtype=float)
        recipe = self.recipe
        return Curve(
            self.frequency_hz,
            horizontal / vertical,
            window_s=self.length / self.rate_hz,
            horizontal=horizontal,
            vertical=vertical,
            ratio=recipe.ratio,
            rock_level=2**0.5 if recipe.merge == "total" and recipe.azimuth_deg is None else 1.0,
            components=self.components,
            sensor_gain=self.sensor_gain,
        ).of_windows(used[0] - used[1])

    def without(self, outliers: Integers) -> "WindowRatios":
        """Reject some of the used windows, counted among those."""
        verdicts = self.verdicts.copy()
        found = np.flatnonzero(verdicts == Verdict.USED)[outliers]
        verdicts[found[~self.restored[found]]] = Verdict.OUTLIER
        return replace(self, verdicts=verdicts)


class _Transformed(NamedTuple):
    amplitudes: Floats
    """Amplitude spectral densities as (horizontal or vertical, window, bin)."""
    components: Floats
    """The used windows' mean of the vertical, north and east, as (component, bin)."""
    slow: fourier.Complexes
    """The lowest bins with their phase, as (component, window, bin)."""


def window_ratios(
    recording: Recording, recipe: Recipe, length: int, override: Override = NO_OVERRIDE
) -> WindowRatios:
    firsts = window_firsts(recording, length, recipe.overlap)
    verdicts, notes = judge(recording, firsts, length, recipe)
    restored, rejected = (
        covered(firsts, length, (np.reshape(spans_s, (-1, 2)) - recipe.start_s) * recording.rate_hz)
        for spans_s in (override.restored_s, override.rejected_s)
    )
    verdicts[restored & (verdicts != Verdict.DEAD)] = Verdict.USED
    verdicts[rejected] = Verdict.REVIEW
    used = verdicts == Verdict.USED
    if not used.any():
        raise HvmapError(_why_none_is_left(verdicts))
    smoother = smoother_for(recipe, length, recording.rate_hz)
    frequency_hz, bins_hz = smoother.frequency_hz, smoother.bins_hz
    amplitudes, components, slow = _transformed(recording, firsts, used, length, recipe, bins_hz)
    ln_spectra = bridged = smoother.ln_smoothed(amplitudes)
    notable: list[Hum] = []
    slow_lines = hum.find_slow_lines(slow[:, used], firsts[used], length)
    if lines := slow_lines + hum.find_lines(amplitudes, used):
        if any(line.leaks for line in lines):
            hann = _transformed(recording, firsts, used, length, replace(recipe, taper=1.0), bins_hz)
            hum.replace_skirts(amplitudes, hann.amplitudes, lines)
            lines = slow_lines + hum.find_lines(amplitudes, used)
        hum.bridge_lines(amplitudes, lines)
        bridged = smoother.ln_smoothed(amplitudes)
        change = (bridged - ln_spectra)[:, used].mean(axis=1) / recipe.exponent
        notable = hum.notable(frequency_hz, change[0] - change[1], lines, bins_hz)
    return WindowRatios(
        frequency_hz,
        firsts,
        length,
        recording.rate_hz,
        verdicts,
        restored,
        ln_spectra,
        bridged,
        notable,
        np.exp(smoother.ln_smoothed(components[::-1, None])[::-1, 0] / recipe.exponent, dtype=float),
        np.abs(recording.responses[0](frequency_hz)) if recording.responses else None,
        recipe,
        notes,
    )


def _transformed(
    recording: Recording, firsts: Integers, used: Booleans, length: int, recipe: Recipe, bins_hz: Floats
) -> _Transformed:
    amplitudes = np.empty((2, len(firsts), len(bins_hz)), np.float32)
    components = np.zeros((3, len(bins_hz)), np.float32)
    slow = np.empty((3, len(firsts), min(len(bins_hz), hum.FIRST_RESOLVED_BIN + 3)), np.complex64)
    scale = fourier.density_factor(length, recording.rate_hz, recipe.taper) ** 0.5
    weights = (scale * used / used.sum()).astype(np.float32)
    for batch, spectra in _spectra(recording, firsts, length, recipe, bins_hz):
        moduli = np.abs(spectra)
        components += weights[batch] @ moduli
        slow[:, batch] = spectra[..., : slow.shape[-1]]
        if recipe.azimuth_deg is not None:
            horizontal = fourier.along(spectra[1], spectra[2], recipe.azimuth_deg)
        elif recipe.merge == "complex":
            horizontal = fourier.merged(spectra[1], spectra[2], recipe.merge)
        else:
            horizontal = fourier.merged_amplitudes(moduli[1], moduli[2], recipe.merge)
        np.multiply(horizontal, scale, out=amplitudes[0, batch])
        np.multiply(moduli[0], scale, out=amplitudes[1, batch])
    return _Transformed(amplitudes, components, slow)


def azimuthal_curves(recording: Recording, ratios: WindowRatios) -> Floats:
    """The mean curve of the used windows along each of `AZIMUTHS_DEG`, one a row."""
    used = ratios.verdicts == Verdict.USED
    smoother = smoother_for(ratios.recipe, ratios.length, ratios.rate_hz)
    sums = np.zeros((len(AZIMUTHS_DEG), len(ratios.frequency_hz)))
    batches = _spectra(recording, ratios.firsts[used], ratios.length, ratios.recipe, smoother.bins_hz)
    for _, (vertical, north, east) in batches:
        turned = [fourier.along(north, east, azimuth) for azimuth in AZIMUTHS_DEG]
        ln_spectra = smoother.ln_smoothed(np.array([*turned, np.abs(vertical)]))
        sums += (ln_spectra[:-1] - ln_spectra[-1]).sum(axis=1)
    return np.exp(sums / used.sum())


def _spectra(
    recording: Recording, firsts: Integers, length: int, recipe: Recipe, bins_hz: Floats
) -> Iterator[tuple[slice, fourier.Complexes]]:
    correction = _inverse_responses(recording, bins_hz)
    size = max(1, _BATCH_SAMPLES // length)
    for start in range(0, len(firsts), size):
        batch = slice(start, start + size)
        windows = fourier.detrended(cut(recording.samples, firsts[batch], length), recipe.detrend)
        spectra = fourier.transform(windows, recipe.taper)[..., : len(bins_hz)]
        if correction is not None:
            spectra *= correction[:, None]
        yield batch, spectra


def _inverse_responses(recording: Recording, bins_hz: Floats) -> fourier.Complexes | None:
    if recording.responses is None:
        return None
    responses = np.array([response(np.maximum(bins_hz, bins_hz[1])) for response in recording.responses])
    # A water level, for the zeros of an anti-alias filter.
    floor = 1e-6 * np.abs(responses).max(axis=1, keepdims=True)
    return (1 / np.where(np.abs(responses) > floor, responses, floor)).astype(np.complex64)


def _why_none_is_left(verdicts: Integers) -> str:
    causes = {
        Verdict.DEAD: "a component does not move in {}: check the sensor and its cable",
        Verdict.CLIPPED: "the signal is clipped in {}: record with less gain, or set reject_clipped = false",
        Verdict.TRANSIENT: "STA/LTA is outside its limits in {}: "
        + f"widen {option('sta_lta')}, or shorten {option('window')}",
        Verdict.REVIEW: "the picks file rejects {}: restore some there",
    }
    counts = {verdict: int((verdicts == verdict).sum()) for verdict in causes}
    found = [causes[verdict].format(count_of(count, "window")) for verdict, count in counts.items() if count]
    return f"no window is left, as {'; '.join(found)}."
