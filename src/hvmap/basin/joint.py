"""One Gaussian model of thickness and resonance, in which every measurement informs both.

The `Link` turns each f0 into an apparent depth, and the `DepthScale` turns depths of every kind into u.
Four independent fields then explain them:

    apparent depth    u = s + r       s is the depth that f0 and thickness share
    true depth        u = s + d       r and d are what moves only one of them: mostly, Vs that varies
    read off a map    u = s + d + e   e is the error of that map

With a thickness raster, s stands for that raster plus its error times a field. Terrain and geology are drifts
of s and of r. Each peak also has noise in ln f0, which may grow as the sediment thins.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hvmap.basin.depth_scale import DepthScale
from hvmap.basin.drifts import Features, features_at
from hvmap.basin.link import NOMINAL_LAW, Link
from hvmap.basin.observations import Prediction
from hvmap.geostatistics.cokriging import Cokriging, Posterior
from hvmap.type_aliases import Floats, Integers
from hvmap.uncertainty import Estimate, Surface

SHARED, RESIDUAL, DEPARTURE, MAP_ERROR, PEAK_NOISE = range(5)
# An error is carried through a function by its slope between these many standard deviations down and up.
CHORD_STDS = 1.5


@dataclass(frozen=True)
class JointFrame:
    """Everything that turns the fields into metres and hertz."""

    link: Link
    scale: DepthScale
    raster: Surface | None = None

    def offset_and_loading(self, xy: Floats) -> tuple[Floats, Floats]:
        """The shared depth is u = offset + loading s."""
        if self.raster is None:
            return np.zeros(len(xy)), np.ones(len(xy))
        thickness_m, std_m = self.raster.predict(xy)
        offset = self.scale.to_u(np.maximum(thickness_m + self.link.cover_m, 0.01))
        return offset, self.scale.to_u(np.maximum(thickness_m + std_m + self.link.cover_m, 0.01)) - offset

    def ln_f0(self, u: Floats, xy: Floats) -> Floats:
        return self.link.ln_f0(self.scale.to_metres(u), xy)


class _Sum(NamedTuple):
    """A sum of the fields at some points."""

    mean: Floats
    loadings: Floats
    """By field and point."""


@dataclass(frozen=True)
class JointModel:
    frame: JointFrame
    fields: Cokriging
    covariates: tuple[Features, ...]
    trusted_share: float
    """Of e, the share that counts as real thickness."""
    least_std_m: float
    unresolved_share: float
    """In units of a raster's error variance, that of detail too fine for the stations to correct."""

    @property
    def knows_thickness(self) -> bool:
        """If not, its depths are nominal, and only its f0 is of use."""
        return self.frame.link.law.common.name != NOMINAL_LAW.name

    def predict(self, xy: Floats, left_out_m: float | None = None) -> Prediction:
        """With a and b the loadings of the apparent and the true u, and C the fields' error covariance:

            var(ln f0)     = p^2 a' C a + noise^2         p = d ln f0 / du
            var(h)         = q^2 (b' C b + nugget of e)   q = dh / du
            cov(ln f0, h)  = p q a' C b

        Beyond the depths where the link was measured, its own error is added, mostly to whichever of the two
        is less well known. With `left_out_m`, each point is predicted without its fold of such blocks.
        """
        link, scale, covariances = self.frame.link, self.frame.scale, self.fields.covariances
        posterior = self._posterior(xy, left_out_m)
        apparent, true = self._sums(xy, posterior)

        def between(one: _Sum, other: _Sum) -> Floats:
            return np.einsum("jn,jkn,kn->n", one.loadings, posterior.covariance, other.loadings)

        apparent_variance = np.maximum(between(apparent, apparent), 1e-12)
        true_variance = np.maximum(between(true, true), 1e-12) + covariances[MAP_ERROR].nugget
        true_variance += self.trusted_share * (1 - self.trusted_share) * covariances[MAP_ERROR].sill
        true_variance += self.unresolved_share * true.loadings[0] ** 2
        apparent = apparent._replace(mean=scale.given_sediment(apparent.mean, np.sqrt(apparent_variance)))
        true = true._replace(mean=scale.given_sediment(true.mean, np.sqrt(true_variance)))
        p = _chord(lambda u: self.frame.ln_f0(u, xy), apparent.mean, apparent_variance)
        q = _chord(scale.to_metres, true.mean, true_variance)

        depth_m = scale.to_metres(true.mean)
        noise = covariances[PEAK_NOISE].nugget * link.scatter.std_ln(depth_m) ** 2
        untested, to_f0 = (
            link.untested_ln(depth_m) ** 2,
            apparent_variance / (apparent_variance + true_variance),
        )
        std_ln_f0 = np.sqrt(p**2 * apparent_variance + noise + to_f0 * untested)
        std_m = np.sqrt(q**2 * true_variance + (1 - to_f0) * untested * depth_m**2 + self.least_std_m**2)
        return Prediction(
            Estimate(self.frame.ln_f0(apparent.mean, xy), std_ln_f0),
            Estimate(np.maximum(depth_m - link.cover_m, 0), std_m),
            np.clip(p * q * between(apparent, true) / (std_ln_f0 * std_m), -1, 1),
        )

    def as_read(self, thickness_m: Estimate) -> Estimate:
        """With the error that a value read off the thickness map would add."""
        depth_m = np.maximum(thickness_m.mean + self.frame.link.cover_m, 0.01)
        error = np.sqrt(self.fields.covariances[MAP_ERROR].sill) * (1 - self.trusted_share)
        return Estimate(
            thickness_m.mean, np.hypot(thickness_m.std, error * depth_m / self.frame.scale.per_ln(depth_m))
        )

    def error_covariance(self, xy: Floats) -> tuple[Floats, Floats]:
        """Of ln f0 at a few points: the part that new stations can remove, and the variance left."""
        apparent, true = self._sums(xy, self._posterior(xy))
        p = _chord(lambda u: self.frame.ln_f0(u, xy), apparent.mean, np.full(len(xy), 1e-4))
        scatter = self.frame.link.scatter.std_ln(self.frame.scale.to_metres(true.mean))
        covariance = self.fields.error_covariance(
            xy, features_at(self.covariates, xy)[0], p * apparent.loadings
        )
        return covariance, self.fields.covariances[PEAK_NOISE].nugget * scatter**2

    def surprise(self, ignored: Integers | None = None) -> Floats:
        """By how many standard deviations each site's f0 lies above what the rest predicts."""
        expected, readings = self.fields.leave_one_out(ignored), self.fields.readings
        return ((expected.mean - readings.values) / expected.std)[readings.span(PEAK_NOISE)]

    def _posterior(self, xy: Floats, left_out_m: float | None = None) -> Posterior:
        features, unknown = features_at(self.covariates, xy)
        posterior = self.fields.predict(xy, features, left_out_m)
        for drift in self.fields.drifts:
            if (open_variance := unknown[:, drift.columns.start]).any():
                posterior.covariance[drift.field, drift.field] += drift.variance * open_variance
        return posterior

    def _sums(self, xy: Floats, posterior: Posterior) -> tuple[_Sum, _Sum]:
        """The apparent and the true u."""
        offset, loading = self.frame.offset_and_loading(xy)
        one, zero = np.ones(len(xy)), np.zeros(len(xy))
        apparent, true = np.array(
            [[loading, one, zero, zero], [loading, zero, one, self.trusted_share * one]]
        )[:, list(self.fields.wanted)]
        return (
            _Sum(offset + (apparent * posterior.mean).sum(axis=0), apparent),
            _Sum(offset + (true * posterior.mean).sum(axis=0), true),
        )


def _chord(function: Callable[[Floats], Floats], mean: Floats, variance: Floats) -> Floats:
    step = CHORD_STDS * np.sqrt(variance)
    return (function(mean + step) - function(mean - step)) / (2 * step)
