"""The data terms that set the scale: how likely each measurement is under a profile.

All misfits are in logarithms. Errors are correlated between nearby frequencies or depths, so sampling a curve
more finely does not make it count for more.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from hvmap.physics.phase_velocity import rayleigh_velocity
from hvmap.physics.profile import Profile
from hvmap.type_aliases import Floats

_MOST_VELOCITIES = 16
# So many bisections find a phase velocity to 0.3 %, a tenth of the model's error.
_BISECTIONS = 9
# A multiple of the measured velocity that lies well beyond its error.
_TOO_FAST = 1.25
# The default relative error, and a model error that is added for higher modes and uneven ground.
_USUAL_VELOCITY_ERROR, _VELOCITY_MODEL_ERROR = 0.05, 0.03
_USUAL_DEPTH_ERROR, _LEAST_DEPTH_ERROR = 0.05, 0.02
_LOG_ERROR, _LOG_DEPTHS = 0.05, 8
# Half of the variance of a velocity is shared over this distance in ln frequency or ln depth.
_VELOCITY_CORRELATION_LENGTH = 0.5


def correlation(positions: Floats, length: float) -> Floats:
    """Exponential, in the logarithm of frequency or depth."""
    return np.exp(-np.abs(np.log(positions[:, None] / positions)) / length)


def _velocity_covariance(positions: Floats, ln_std: Floats) -> Floats:
    shared = correlation(positions, _VELOCITY_CORRELATION_LENGTH)
    return np.outer(ln_std, ln_std) * (np.eye(len(positions)) + shared) / 2


@dataclass(frozen=True, eq=False)
class Series:
    """Positive values along frequency or depth."""

    position: Floats
    value: Floats
    covariance: Floats
    """Of their logarithms."""

    def predict(self, profiles: Profile) -> Floats:
        raise NotImplementedError

    @property
    def ln_std(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @cached_property
    def _whitener(self) -> Floats:
        return np.linalg.inv(np.linalg.cholesky(self.covariance)).T

    def whitened(self, ln_residual: Floats) -> Floats:
        """Independent and of unit variance, so that their squares add up to χ²."""
        return ln_residual @ self._whitener

    def chi_squared(self, predicted: Floats) -> Floats:
        return (self.whitened(np.log(self.value / predicted)) ** 2).sum(axis=-1)

    def ln_likelihood(self, profiles: Profile) -> Floats:
        return self.ln_likelihood_of(self.chi_squared(self.predict(profiles)))

    def ln_likelihood_of(self, chi_squared: Floats) -> Floats:
        """-χ² / 2. Beyond χ² = n, the errors are taken to be as much larger as the misfit shows.

        That gives -n (1 + ln(χ² / n)) / 2, so data that no profile fits widen the intervals.
        """
        count, chi_squared = len(self.value), np.nan_to_num(chi_squared, nan=1e9)
        return -(np.minimum(chi_squared, count) + count * np.log(np.maximum(chi_squared / count, 1))) / 2


class DispersionTerm(Series):
    """The fundamental Rayleigh mode's phase velocity in m/s, by frequency."""

    @classmethod
    def of(cls, frequency_hz: Floats, velocity_m_s: Floats, std_m_s: Floats) -> Self:
        """A long curve is thinned to the medians of equal bins of ln frequency. An unknown error is NaN."""
        ln_std = np.hypot(
            np.nan_to_num(std_m_s / velocity_m_s, nan=_USUAL_VELOCITY_ERROR), _VELOCITY_MODEL_ERROR
        )
        points = np.column_stack([frequency_hz, velocity_m_s, ln_std])[frequency_hz.argsort(kind="stable")]
        edges_hz = np.geomspace(points[0, 0], points[-1, 0], _MOST_VELOCITIES + 1)[1:-1]
        bins = [part for part in np.split(points, points[:, 0].searchsorted(edges_hz)) if len(part)]
        # Of an odd number of points, the medians lie on the curve, even where it bends sharply.
        hz, m_s, ln_std = np.array(
            [np.median(part[: len(part) - 1 + len(part) % 2], axis=0) for part in bins]
        ).T
        return cls(hz, m_s, _velocity_covariance(hz, ln_std))

    def predict(self, profiles: Profile) -> Floats:
        """Of a stack of profiles. A curve may be the slowest mode, or the slowest that reaches the surface.

        The two differ over a buried soft layer. Programs give the first and arrays see the second, so the
        closer is taken. For the second, layers over a wavelength down are made too fast to trap it.
        """
        slowest = rayleigh_velocity(profiles, self.position, _BISECTIONS)
        is_deep = profiles.top_m[:, None] > (self.value / self.position)[:, None]
        factor = np.where(is_deep, _TOO_FAST * self.value[:, None] / profiles.vs_m_s[:, None], 1).clip(min=1)
        at_surface = slowest.copy()
        for step in range(len(self.position)):
            if (is_raised := factor[:, step].max(axis=1) > 1).any():
                some, by = profiles.take(is_raised), factor[is_raised, step]
                some = replace(some, vs_m_s=by * some.vs_m_s, vp_m_s=by * some.vp_m_s)
                velocity_m_s = rayleigh_velocity(some, self.position[[step]], _BISECTIONS)
                at_surface[is_raised, step] = velocity_m_s[:, 0]
        is_closer = self.chi_squared(slowest) < self.chi_squared(at_surface)
        return np.where(is_closer[:, None], slowest, at_surface)


class LogTerm(Series):
    """A velocity log, as the travel-time average of Vs in m/s down to each of several depths."""

    @classmethod
    def of(cls, thickness_m: Floats, vs_m_s: Floats) -> Self:
        """An endless last layer is left out, as nothing says how far it holds; alone, it holds for 30 m."""
        if np.isinf(thickness_m[-1]):
            thickness_m = thickness_m[:-1] if len(thickness_m) > 1 else np.array([30.0])
            vs_m_s = vs_m_s[: len(thickness_m)]
        bottom_m, time_s = np.cumsum([0, *thickness_m]), np.cumsum([0, *(thickness_m / vs_m_s)])
        top_m = min(max(thickness_m[0], bottom_m[-1] / 16, 2.0), bottom_m[-1])
        depth_m = np.unique(np.geomspace(top_m, bottom_m[-1], _LOG_DEPTHS).round(3))
        covariance = _velocity_covariance(depth_m, np.full(len(depth_m), _LOG_ERROR))
        return cls(depth_m, depth_m / np.interp(depth_m, bottom_m, time_s), covariance)

    def predict(self, profiles: Profile) -> Floats:
        return np.stack([depth_m / profiles.time_to_s(depth_m) for depth_m in self.position], axis=-1)


@dataclass(frozen=True)
class DepthTerm:
    """The drilled depth to the bedrock."""

    depth_m: float
    ln_std: float

    @classmethod
    def of(cls, depth_m: float, std_m: float = np.nan) -> Self:
        return cls(depth_m, max(std_m / depth_m, _LEAST_DEPTH_ERROR) if std_m >= 0 else _USUAL_DEPTH_ERROR)

    def ln_likelihood(self, bedrock_m: Floats) -> Floats:
        return -((np.log(bedrock_m / self.depth_m) / self.ln_std) ** 2) / 2
