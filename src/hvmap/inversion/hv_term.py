"""The data term of an H/V curve, with what real curves hold beside the response of the layers.

    ln measured = ln diffuse-field H/V + ln level + ln sqrt(1 + N² / H²) + error

The level is a free factor: damping, the mix of waves and the averaging of windows all move it. N / H is the
noise on the horizontals over their signal, which wind and tilt cause below f0. Neither is sampled: the level
is a term of the covariance, and the noise is summed over a grid of shapes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from scipy.special import logsumexp

from hvmap.inversion.data_terms import Series, correlation
from hvmap.physics.diffuse_field import AS_MEASURED, diffuse_field_hv
from hvmap.physics.profile import Profile
from hvmap.type_aliases import Floats

# Multiples of 8 fill the processor's vectors. The step, in ln f, is about the width of the smoothing.
_COUNTS, _LN_STEP = (16, 24, 32), 0.11
# Beyond this distance from f0, in ln f, the steps grow.
_DENSE_LN_REACH = 1.5
# The main lobe of Konno-Ohmachi smoothing with b = 40 spreads a line this far in ln f.
_HUM_LN_REACH = 0.18

# Standard deviations in ln H/V of what flat elastic layers in a diffuse field leave unexplained: point by
# point; correlated over a length in ln f; and a random walk away from f0, after a unit of ln f.
_WHITE_STD, _CORRELATED_STD, _CORRELATION_LENGTH, _DRIFT_STD = 0.04, 0.08, 0.2, 0.15
_LEVEL_STD = 0.25

# N² / H² = 1 / ((f / corner) ** slope + 1 / most²). The corners are given over f0.
_NOISE_CORNERS, _NOISE_SLOPES, _NOISE_MOST = np.geomspace(0.25, 1.4, 10), (2, 4, 8), (1, 2, 4, 16)
_CHANCE_OF_NOISE = 0.5
# A peak's centre is the mean of ln f within this reach of f0, weighted by this power of the curve.
_PEAK_LN_REACH, _PEAK_POWER = 0.7, 8


def fitted_frequencies(band_hz: Floats, centre_hz: float, hum_hz: Sequence[float]) -> Floats:
    """Closest together around the centre, and clear of machine hum."""
    count = next((n for n in _COUNTS if n * _LN_STEP >= np.ptp(np.log(band_hz))), _COUNTS[-1])
    first, last = np.arcsinh(np.log(band_hz / centre_hz) / _DENSE_LN_REACH)
    frequency_hz = centre_hz * np.exp(_DENSE_LN_REACH * np.sinh(np.linspace(first, last, count)))
    return frequency_hz[(np.abs(np.log(frequency_hz[:, None] / hum_hz)) > _HUM_LN_REACH).all(axis=1)]


class HvFit(NamedTuple):
    """A row for each profile. The factors and the shift are the means over the shapes of noise."""

    ln_likelihood: Floats
    layers: Floats
    """The H/V of the layers alone."""
    level: Floats
    noise: Floats
    """The factor by which the noise raises each frequency."""
    ln_shift: Floats
    """How far the peak would move up in ln f without the noise."""

    @property
    def curve(self) -> Floats:
        return self.layers * self.level[:, None] * self.noise


@dataclass(frozen=True, eq=False)
class HvTerm(Series):
    """Amplitude H/V by frequency, with the mean of the two horizontals: 1 / root 2 of the theory's."""

    centre_hz: float
    """f0; without one, the low end of the band."""

    @classmethod
    def at(
        cls, fitted_hz: Floats, centre_hz: float, frequency_hz: Floats, hv: Floats, ln_error: Floats
    ) -> Self:
        """`ln_error` is the standard error of the mean curve's logarithm."""
        # Five points around each frequency smooth a noisy curve, and hardly lower a peak.
        around, known = np.log(fitted_hz)[:, None] + np.linspace(-0.02, 0.02, 5), np.log(frequency_hz)
        ln_hv, ln_error = (np.interp(around, known, values).mean(axis=1) for values in (np.log(hv), ln_error))
        x = np.log(fitted_hz / centre_hz)
        walk = (np.abs(x[:, None]) + np.abs(x) - np.abs(x[:, None] - x)) / 2
        covariance = (
            np.diag(_WHITE_STD**2 + ln_error**2)
            + _CORRELATED_STD**2 * correlation(fitted_hz, _CORRELATION_LENGTH)
            + _DRIFT_STD**2 * walk
            + _LEVEL_STD**2
        )
        return cls(fitted_hz, np.exp(ln_hv), covariance, centre_hz)

    @property
    def ln_std(self) -> Floats:
        """Without the level's, which the fitted curve takes up."""
        return np.sqrt(np.diag(self.covariance) - _LEVEL_STD**2)

    def predict(self, profiles: Profile) -> Floats:
        return diffuse_field_hv(profiles, self.position, AS_MEASURED) / np.sqrt(2)

    def fit(self, profiles: Profile) -> HvFit:
        """Of a stack of profiles."""
        hv = self.predict(profiles)
        ln_residual = np.log(self.value / hv)
        misfit, noise = self.whitened(ln_residual), self.whitened(self._ln_noise)
        chi_squared = (misfit**2).sum(axis=1, keepdims=True) - 2 * misfit @ noise.T + (noise**2).sum(axis=1)
        shapes = len(noise) - 1
        prior = np.r_[1 - _CHANCE_OF_NOISE, np.full(shapes, _CHANCE_OF_NOISE / shapes)]
        by_shape = self.ln_likelihood_of(chi_squared) + np.log(prior)
        total = logsumexp(by_shape, axis=1)
        chances = np.exp(by_shape - total[:, None])
        # The level's conditional mean is its variance times 1ᵀ C⁻¹ residual.
        ln_level = _LEVEL_STD**2 * (misfit - chances @ noise) @ self.whitened(np.ones(len(self.value)))
        return HvFit(total, hv, np.exp(ln_level), np.exp(chances @ self._ln_noise), chances @ self._ln_shifts)

    @cached_property
    def _ln_noise(self) -> Floats:
        """What each shape of noise adds to ln H/V, one a row. The first is none."""
        noise_over_signal = [
            1 / ((self.position / (corner * self.centre_hz)) ** slope + most**-2.0)
            for corner, slope, most in product(_NOISE_CORNERS, _NOISE_SLOPES, _NOISE_MOST)
        ]
        return np.log1p([0 * self.position, *noise_over_signal]) / 2

    @cached_property
    def _ln_shifts(self) -> Floats:
        x = np.log(self.position / self.centre_hz)
        weights = (self.value / np.exp(self._ln_noise)) ** _PEAK_POWER * (np.abs(x) < _PEAK_LN_REACH)
        centres = weights @ x / np.maximum(weights.sum(axis=1), 1e-300)
        return centres - centres[0]
