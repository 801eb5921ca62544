"""The strongest wave in each band, by both methods, and whether the array resolves it."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from hvmap.array.science import gradiometry
from hvmap.array.science.beams import Beamformer
from hvmap.array.science.coherence import SlownessEstimate, along, cross_spectra, levelled, slice_frequencies
from hvmap.array.science.dispersion import (
    COMPONENTS,
    LARGEST_RELATIVE_ERROR,
    LEAST_COHERENCE,
    METHODS,
    Status,
    Wave,
)
from hvmap.array.science.geometry import LEAST_BREADTH, ArrayGeometry, breadth
from hvmap.array.science.short_beams import passing_wave
from hvmap.array.science.short_windows import short_windows
from hvmap.array.science.windows import ElementSpectra, WindowPlan
from hvmap.type_aliases import Floats


def find_waves(layout: ArrayGeometry, elements: Sequence[ElementSpectra], plan: WindowPlan) -> Floats:
    """The fields of Wave by band, method and component; NaN where nothing could be solved."""
    shape = (len(plan.band_centres_hz), len(METHODS), len(COMPONENTS), len(Wave._fields))
    waves = np.full(shape, np.nan, np.float32)
    oriented = [element for element in elements if element.oriented]
    oriented_layout = ArrayGeometry(layout.offsets_m[[element.oriented for element in elements]])
    for number, found in enumerate(waves):
        if plan.band(number).stop == plan.band(number).start:
            continue
        found[:, 0] = _vertical_waves(_Band(layout, elements, plan.band(number), slice(0, 1)))
        if found[0, 0, -1] in (Status.INCOHERENT, Status.UNSTEADY):
            windows = short_windows(elements, plan, plan.band_centres_hz[number])
            if windows and (wave := passing_wave(layout, windows)):
                found[0, 0] = wave
        # Love and Rayleigh waves share the horizontals, and gradiometry cannot part two waves.
        if breadth(oriented_layout.offsets_m) >= LEAST_BREADTH:
            found[0, 1:] = _horizontal_beams(_Band(oriented_layout, oriented, plan.band(number), slice(1, 3)))
        # Energy whose true frequency lies in another band has only leaked into this one.
        low_hz, high_hz = plan.band_edges_hz[number : number + 2] + np.array([-0.5, 0.5]) / plan.window_s
        leaked = (found[..., 0] < low_hz) | (found[..., 0] > high_hz)
        found[leaked, -1] = Status.INCOHERENT
    return waves


def vertical_beam(
    layout: ArrayGeometry, elements: Sequence[ElementSpectra], plan: WindowPlan, number: int, reach_s_m: float
) -> xr.DataArray:
    """A band's beam by slowness in s/m, on a grid fine enough to draw."""
    band = _Band(layout, elements, plan.band(number), slice(0, 1))
    axis = np.linspace(-reach_s_m, reach_s_m, 161)
    power = band.beamformer.power(cross_spectra(band.spectra[:, 0], band.spectra[:, 0]), axis)
    return xr.DataArray(power, {"north": axis, "east": axis})


class _Band:
    def __init__(
        self, layout: ArrayGeometry, elements: Sequence[ElementSpectra], bins: slice, rows: slice
    ) -> None:
        self.layout = layout
        self.spectra = levelled(np.array([element.spectra[rows, :, bins] for element in elements]))
        true_hz = np.array([element.true_hz[rows, bins] for element in elements])
        self.slices_hz, self.frequency_hz = slice_frequencies(self.spectra, true_hz)
        self.beamformer = Beamformer(layout, self.slices_hz, self.frequency_hz)

    def beam(self, estimate: SlownessEstimate, least_coherence: float = LEAST_COHERENCE) -> Wave:
        limits = self.layout.limits
        return self.wave(estimate, least_coherence, limits.shortest_m, limits.longest_m)

    def wave(
        self, estimate: SlownessEstimate, least_coherence: float, shortest_m: float, longest_m: float
    ) -> Wave:
        east, north = estimate.slowness
        size = max(float(np.hypot(east, north)), 1e-9)
        turned = estimate.by_block @ np.array([[east, north], [north, -east]]) / size**2
        speed_error, turn_error = turned.std(axis=0, ddof=1) / np.sqrt(len(turned))
        wavelength_m = 1 / (size * self.frequency_hz)
        failures = {
            Status.INCOHERENT: estimate.coherence < least_coherence,
            Status.TOO_SHORT: wavelength_m < shortest_m,
            Status.TOO_LONG: wavelength_m > longest_m,
            Status.UNSTEADY: not np.hypot(speed_error, turn_error) <= LARGEST_RELATIVE_ERROR,
        }
        status = next((status for status, failed in failures.items() if failed), Status.RESOLVED)
        direction = (np.degrees(np.arctan2(-east, -north)) % 360, np.degrees(turn_error))
        speed = 1 / size, speed_error / size
        return Wave(self.frequency_hz, *direction, *speed, estimate.coherence, 0, status)


def _vertical_waves(band: _Band) -> list[Wave]:
    layout, matrices = band.layout, cross_spectra(band.spectra[:, 0], band.spectra[:, 0])
    peak = band.beamformer.refine(matrices, band.beamformer.strongest(band.beamformer.power(matrices)))
    beam = band.beam(peak)
    aligned = gradiometry.aligned_coherence(layout, matrices, band.slices_hz, peak.slowness)
    usable = gradiometry.agreeing(layout, aligned)
    cell = gradiometry.tightest_cell(layout, usable)
    if cell is None:
        return [beam, Wave(*[np.nan] * len(Wave._fields))]
    estimate = gradiometry.solve(layout, matrices, band.slices_hz, cell, usable)
    shortest_m = gradiometry.SHORTEST_WAVELENGTH_RADII * cell.radius_m
    wave = band.wave(estimate, LEAST_COHERENCE, shortest_m, np.inf)
    # Gradiometry on a few neighbours cannot detect aliasing or chance coherence, so the beam decides.
    if beam.status in (Status.INCOHERENT, Status.TOO_SHORT):
        wave = wave._replace(status=beam.status)
    elif beam.velocity_m_s / band.frequency_hz < shortest_m:
        wave = wave._replace(status=Status.TOO_SHORT)
    elif wave.status == Status.RESOLVED:
        apart = np.hypot(*(estimate.slowness - peak.slowness)) * beam.velocity_m_s
        contradicted = beam.status == Status.RESOLVED and apart > LARGEST_RELATIVE_ERROR
        if contradicted or gradiometry.is_mixed(layout, matrices, band.slices_hz, estimate, usable):
            wave = wave._replace(status=Status.MIXED)
    return [beam, wave]


def _horizontal_beams(band: _Band) -> list[Wave]:
    """Motion along the direction of travel, as in Rayleigh waves, and across it, as in Love waves."""
    north, east = band.spectra[:, 0], band.spectra[:, 1]
    mixed = cross_spectra(north, east)
    matrices = np.array([cross_spectra(north, north), cross_spectra(east, east), mixed + mixed.conj().mT])
    powers = np.array([band.beamformer.power(matrix) for matrix in matrices])
    heading = np.arctan2(*np.meshgrid(band.beamformer.axis, band.beamformer.axis))
    maps = [along(powers, np.sin(heading + turn), np.cos(heading + turn)) for turn in (0, np.pi / 2)]
    # Each kind of wave leaks into the other's beam, at up to half its own power.
    least_coherence = max(LEAST_COHERENCE, 0.5 * max(float(power.max()) for power in maps))
    waves = []
    for power, turn in zip(maps, (0, np.pi / 2), strict=True):
        peak = band.beamformer.strongest(power)
        angle = np.arctan2(*peak) + turn
        estimate = band.beamformer.refine(along(matrices, np.sin(angle), np.cos(angle)), peak)
        waves.append(band.beam(estimate, least_coherence))
    return waves
