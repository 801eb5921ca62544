"""Rayleigh phase velocity by spatial autocorrelation (SPAC) of the vertical motion.

Waves of wavenumber k whose power by direction n is p(n) give two elements a baseline r apart the coherency

    ρ(r) = ∫ p(n) exp(-i k n·r) dn.

For noise from all sides this is A J0(k |r|), A being the share of the power that is in the waves. Real
noise is uneven and few arrays cover all azimuths, so p is taken as A plus a random unevenness, each of whose
angular harmonics has the size τ: 0 for even noise, A for a single wave. With an independent misfit σ at each
pair, ρ is then Gaussian. Its likelihood, summed over τ and σ, gives k and its error.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from hvmap.array.science.beams import SLOWEST_M_S
from hvmap.array.science.coherence import BLOCKS
from hvmap.array.science.dispersion import Labelled
from hvmap.array.science.geometry import ArrayGeometry
from hvmap.array.science.short_windows import RELATIVE_BANDWIDTH, short_windows
from hvmap.array.science.windows import ElementSpectra, WindowPlan
from hvmap.spectra.fourier import Complexes
from hvmap.type_aliases import Booleans, Floats, Integers

STEPS_PER_DECADE = 24
# Beyond the first minimum of J0, at kr = 3.83, even the closest pair's coherency has several solutions.
SHORTEST_WAVELENGTH_SPACINGS = 2 * np.pi / 3.83
# For longer waves J0 is flat across the array, and slight losses of coherence lower the velocity.
LONGEST_WAVELENGTH_APERTURES = 3.0
LEAST_SHARE = 0.2
LARGEST_RELATIVE_ERROR = 0.1
MOST_PAIRS = 200
_LN_STEP = 0.01
# In ln k. Further off, a block would have found another branch of J0.
_BLOCK_REACH = 0.25
_DIRECTIONS = np.linspace(0, np.pi, 48, endpoint=False)
_MISFIT, _UNEVENNESS = np.reshape(
    np.meshgrid(np.geomspace(0.004, 0.5, 15), np.geomspace(0.02, 1, 7)), (2, -1)
)


class Trust(Labelled):
    TRUSTED = 0
    INCOHERENT = 1
    TOO_SHORT = 2
    TOO_LONG = 3
    AMBIGUOUS = 4
    OFF_THE_CURVE = 5


def spac_frequencies(plan: WindowPlan) -> Floats:
    """Fixed steps, so that a point of the curve does not move with the band that was asked for."""
    low, high = STEPS_PER_DECADE * np.log10([plan.low_hz, plan.high_hz])
    return 10 ** (np.arange(np.ceil(low), high) / STEPS_PER_DECADE)


def coherencies(elements: Sequence[ElementSpectra], plan: WindowPlan) -> tuple[Floats, Complexes]:
    """The true frequencies, and the coherency by block of time, frequency and two elements; NaN if none."""
    frequency_hz = spac_frequencies(plan)
    matrices = np.full((BLOCKS, len(frequency_hz), len(elements), len(elements)), np.nan, np.complex64)
    for step, centre_hz in enumerate(frequency_hz):
        if windows := short_windows(elements, plan, centre_hz):
            frequency_hz[step] = windows.frequency_hz
            for block, motion in enumerate(np.array_split(windows.motion, BLOCKS, axis=1)):
                matrices[block, step] = _coherency(motion.reshape(len(elements), -1))
    return frequency_hz, matrices


def _coherency(motion: Complexes) -> Complexes:
    """Sij / sqrt(Sii Sjj), each pair over the time that both of its elements have."""
    power = np.square(np.abs(motion))
    shared = power @ (power > 0).T
    scale = np.sqrt(shared * shared.T)
    return motion @ motion.conj().T * np.divide(1, scale, out=np.full_like(scale, np.nan), where=scale > 0)


def mean_of_blocks(values: Complexes) -> Complexes:
    """Over the first axis, without its NaNs; 0 where there is nothing else."""
    return np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)


def trusted_wavelengths_m(layout: ArrayGeometry) -> tuple[float, float]:
    closest_m = float(layout.distances_m[layout.distances_m > 0].min())
    return SHORTEST_WAVELENGTH_SPACINGS * closest_m, LONGEST_WAVELENGTH_APERTURES * layout.aperture_m


def rayleigh_curve(layout: ArrayGeometry, frequency_hz: Floats, matrices: Complexes) -> xr.Dataset:
    """Velocity, its error and its `trust` at every frequency, with the coherencies that were fitted."""
    shortest_m, longest_m = trusted_wavelengths_m(layout)
    baselines_m, by_block = _pairs_to_fit(layout, matrices)
    coherency = mean_of_blocks(by_block)
    # The search goes well beyond what is trusted, so that a wave outside is not forced inside.
    ln_k = np.arange(np.log(2 * np.pi / longest_m / 4), np.log(2 * np.pi / shortest_m * 3), _LN_STEP)
    rows = np.vstack([coherency, *np.where(np.isfinite(by_block), by_block, coherency)])
    fits = np.stack([_likelihood(k * baselines_m, rows) for k in np.exp(ln_k)], axis=-1)
    ln_likelihood, shares = fits.reshape(2, -1, len(frequency_hz), len(ln_k))
    too_slow = ln_k > np.maximum(np.log(2 * np.pi * frequency_hz / SLOWEST_M_S), ln_k[0])[:, None]
    best, error = _peak_and_error(np.where(too_slow, -np.inf, ln_likelihood[0]), ln_likelihood[1:])
    wavelength_m, share = 2 * np.pi / np.exp(ln_k[best]), shares[0, np.arange(len(best)), best]
    clear = (share >= LEAST_SHARE) & (error <= LARGEST_RELATIVE_ERROR)
    failures = {
        Trust.INCOHERENT: share < LEAST_SHARE,
        Trust.TOO_LONG: wavelength_m > longest_m,
        Trust.TOO_SHORT: wavelength_m < shortest_m,
        Trust.AMBIGUOUS: ~clear,
        Trust.OFF_THE_CURVE: ~on_one_curve(wavelength_m, clear),
    }
    return xr.Dataset(
        {
            "velocity_m_s": ("frequency_hz", frequency_hz * wavelength_m),
            "velocity_std_m_s": ("frequency_hz", frequency_hz * wavelength_m * error),
            "wavelength_m": ("frequency_hz", wavelength_m),
            "coherent_share": ("frequency_hz", share),
            "trust": ("frequency_hz", np.select(list(failures.values()), list(failures), Trust.TRUSTED)),
            "coherency": (("frequency_hz", "distance_m"), coherency.real),
        },
        {"frequency_hz": frequency_hz, "distance_m": np.hypot(*baselines_m.T)},
        {"shortest_wavelength_m": shortest_m, "longest_wavelength_m": longest_m},
    )


def _peak_and_error(ln_likelihood: Floats, of_blocks: Floats) -> tuple[Integers, Floats]:
    """The likeliest step of ln k at each frequency, and its standard error.

    That joins the width of the likelihood, rival peaks included, with the scatter of the blocks of time
    solved alone: real sources change, which the likelihood of their mean does not know.
    """
    best = ln_likelihood.argmax(axis=1)
    away = (np.arange(ln_likelihood.shape[1]) - best[:, None]) * _LN_STEP
    weights = np.exp(ln_likelihood - ln_likelihood.max(axis=1, keepdims=True))
    in_fit = np.average(away**2, axis=1, weights=weights) + _LN_STEP**2 / 12
    peaks = np.where(np.abs(away) <= _BLOCK_REACH, of_blocks, -np.inf).argmax(axis=2) * _LN_STEP
    return best, np.sqrt(in_fit + peaks.var(axis=0, ddof=1) / len(peaks))


def _pairs_to_fit(layout: ArrayGeometry, matrices: Complexes) -> tuple[Floats, Complexes]:
    """Pairs that have recorded together; of a large array, a sample that is even in distance's rank."""
    coherency = matrices[:, :, *layout.pairs]
    order = np.argsort(layout.distances_m[layout.pairs], kind="stable")
    order = order[np.isfinite(coherency[..., order]).any(axis=(0, 1))]
    chosen = order[np.unique(np.linspace(0, len(order) - 1, MOST_PAIRS).round().astype(int))]
    return layout.baselines_m[chosen], coherency[..., chosen].astype(complex)


def _likelihood(phases: Floats, coherency: Complexes) -> Floats:
    """For one wavenumber, given as k r by pair: the ln likelihood and the share A of each row."""
    along = phases @ [np.sin(_DIRECTIONS), np.cos(_DIRECTIONS)]
    # The band has a width, which blurs the phase of distant pairs.
    waves = np.exp(1j * along - (RELATIVE_BANDWIDTH * along) ** 2 / 2)
    even = waves.real.mean(axis=1)  # J0(k r), blurred.
    # Opposite directions add in the real part and subtract in the imaginary, so the two are independent.
    real_axes, real_sizes = _principal_axes(waves.real - even[:, None])
    imaginary_axes, imaginary_sizes = _principal_axes(waves.imag)
    data = np.hstack([coherency.real @ real_axes, coherency.imag @ imaginary_axes])
    model = np.append(even @ real_axes, np.zeros(len(imaginary_sizes)))
    # Along each principal axis, uneven sources add this multiple of σ² to the variance, and so explain
    # this part of the misfit there.
    added = np.outer(np.append(real_sizes, imaginary_sizes), _UNEVENNESS / _MISFIT) ** 2
    explained = added / (1 + added)
    data_data = np.square(np.abs(coherency)).sum(axis=1)[:, None] - data**2 @ explained
    data_model = (coherency.real @ even)[:, None] - (data * model) @ explained
    model_model = even @ even - model**2 @ explained
    # No harmonic of a positive p exceeds its mean.
    share = np.clip(data_model / model_model, _UNEVENNESS, 1)
    misfit = (data_data - 2 * share * data_model + share**2 * model_model) / _MISFIT**2
    ln_likelihood = -(misfit + np.log1p(added).sum(axis=0) + 2 * len(phases) * np.log(_MISFIT**2)) / 2
    top = ln_likelihood.max(axis=1)
    weights = np.exp(np.maximum(ln_likelihood - top[:, None], -50))
    return np.array([top + np.log(weights.sum(axis=1)), np.average(share, axis=1, weights=weights)])


def _principal_axes(by_direction: Floats) -> tuple[Floats, Floats]:
    axes, sizes, _ = np.linalg.svd(by_direction / np.sqrt(len(_DIRECTIONS)), full_matrices=False)
    return axes, sizes


def on_one_curve(wavelength_m: Floats, clear: Booleans) -> Booleans:
    """The most points whose wavelength falls as the frequency rises, less those that stand alone.

    Along one mode it must fall, as the group velocity is positive. Aliases and jumps of mode break that.
    """
    chains: list[list[int]] = [[]]
    for step in np.flatnonzero(clear).tolist():
        fitting = (chain for chain in chains if not chain or wavelength_m[chain[-1]] > wavelength_m[step])
        chains.append([*max(fitting, key=len), step])
    kept = np.isin(np.arange(len(clear)), max(chains, key=len))
    return kept & (np.convolve(kept, [1, 1, 0, 1, 1])[2:-2] > 0)
