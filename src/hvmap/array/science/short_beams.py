"""Beams of short windows, for noise that comes from many sides.

Over an hour no one wave stands out of such noise, but for a few tens of periods one often does. The
directions of those waves differ; their speeds agree.
"""

import numpy as np

from hvmap.array.science.beams import MOST_STEPS, SLOWEST_M_S
from hvmap.array.science.dispersion import LARGEST_RELATIVE_ERROR, LEAST_COHERENCE, Status, Wave
from hvmap.array.science.geometry import ArrayGeometry
from hvmap.array.science.short_windows import ShortWindows
from hvmap.spectra.fourier import Complexes
from hvmap.type_aliases import Floats

MOST_WINDOWS = 200
LEAST_WINDOWS = 16
# Peaks agree if their ln wavenumber lies this close to the commonest.
AGREEMENT = 0.15
# Peaks strewn at random put at most 15 % into such a ring, among the wavelengths that are resolved.
LEAST_AGREEING = 0.4
# The standard deviation of directions that are spread evenly.
EVEN_SPREAD_DEG = 360 / np.sqrt(12)


def passing_wave(layout: ArrayGeometry, windows: ShortWindows) -> Wave | None:
    """The windows' strongest waves as one, if enough of them share a wavelength that the array resolves."""
    live = np.flatnonzero(windows.motion.any(axis=2).mean(axis=0) > 0.75)
    if len(live) < LEAST_WINDOWS:
        return None
    chosen = live[np.unique(np.linspace(0, len(live) - 1, MOST_WINDOWS).astype(int))]
    reach = min(layout.limits.first_alias, 2 * np.pi * windows.frequency_hz / SLOWEST_M_S)
    east, north, coherence = np.transpose(_peaks(layout, windows.motion[:, chosen], reach))
    ln_k = np.log(np.maximum(np.hypot(east, north), 1e-9))
    close = np.abs(ln_k[:, None] - ln_k) <= AGREEMENT
    agreeing = np.abs(ln_k - np.median(ln_k[close[close.sum(axis=1).argmax()]])) <= AGREEMENT
    wavelength_m = 2 * np.pi / np.exp(np.median(ln_k[agreeing]))
    # Several waves that share the beam's central peak merge into one that is too fast.
    within_limits = layout.limits.shortest_m <= wavelength_m <= layout.limits.longest_m / 2
    if agreeing.mean() < LEAST_AGREEING or not within_limits:
        return None
    # Use the quartiles of all peaks: the agreeing ones alone would understate the scatter.
    scatter = np.ptp(np.percentile(ln_k, [25, 75])) / 1.349
    relative_error = np.sqrt(np.pi / 2) * scatter / np.sqrt(agreeing.sum())
    median_coherence = float(np.median(coherence[agreeing]))
    if median_coherence < LEAST_COHERENCE or relative_error > LARGEST_RELATIVE_ERROR:
        return None
    towards_source = np.exp(1j * np.arctan2(-east, -north)[agreeing]).mean()
    spread_deg = np.degrees(np.sqrt(-2 * np.log(np.clip(abs(towards_source), 1e-9, 1))))
    direction = np.degrees(np.angle(towards_source)) % 360, min(spread_deg, EVEN_SPREAD_DEG)
    velocity_m_s = windows.frequency_hz * wavelength_m
    speed = velocity_m_s, velocity_m_s * relative_error
    return Wave(windows.frequency_hz, *direction, *speed, median_coherence, agreeing.sum(), Status.RESOLVED)


def _peaks(layout: ArrayGeometry, motion: Complexes, reach: float) -> list[tuple[float, float, float]]:
    """Each window's strongest wavenumber within `reach`, east and north in rad/m, and its coherence."""
    steps = int(np.clip(np.ceil(2 * reach / layout.limits.narrowest_lobe), 12, MOST_STEPS))
    axis = np.arange(-steps - 1, steps + 2) * reach / steps
    grid = np.array(np.meshgrid(axis, axis))
    outside = np.hypot(*grid) > reach * (1 + 1e-9)
    steering = np.exp(1j * layout.offsets_m @ grid.reshape(2, -1)).astype(np.complex64)
    peaks = []
    for window in motion.transpose(1, 2, 0):
        sizes = np.linalg.norm(window, axis=0)
        count = np.count_nonzero(sizes)
        beams = (window / np.where(sizes > 0, sizes, 1)) @ steering
        power = np.square(np.abs(beams)).sum(axis=0).reshape(outside.shape)
        row, column = np.unravel_index(np.where(outside, 0, power).argmax(), power.shape)
        east = axis[column] + _vertex(power[row, column - 1 : column + 2]) * reach / steps
        north = axis[row] + _vertex(power[row - 1 : row + 2, column]) * reach / steps
        peaks.append((east, north, (power[row, column] - count) / (count * (count - 1))))
    return peaks


def _vertex(three: Floats) -> float:
    """Where the parabola through three values peaks, in steps from the middle one."""
    curvature = 2 * three[1] - three[0] - three[2]
    return float(np.clip((three[2] - three[0]) / (2 * curvature), -1, 1)) if curvature > 0 else 0.0
