"""One Gaussian process of the ensemble: a linear model of coregionalisation on one scale.

Values v are warped to u = sinh(power v) / power, which at power 0 is v. Three independent Matérn fields give

    primary      u = s + r + noise
    secondary    u = s + d

so s is what the two variables share, and r and d are what each has alone. With the primary variable only,
there is just s. With a background map, s is that map plus its error times a field, and there is no d.
Covariates are external drifts of s and r, with coefficients from a normal prior whose variance is fitted.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hvmap.geostatistics import priors
from hvmap.geostatistics.cokriging import Cokriging
from hvmap.geostatistics.covariance import Covariance
from hvmap.geostatistics.likelihood import Fit, Likelihood, Prior
from hvmap.geostatistics.measurements import PRIMARY, Auxiliary, Measurements
from hvmap.geostatistics.readings import Drift, Readings
from hvmap.type_aliases import Booleans, Floats, Integers
from hvmap.uncertainty import Estimate

SHARED, PRIMARY_ONLY, SECONDARY_ONLY, NOISE = range(4)
# The search stops when a step would gain less than this in log likelihood.
TOLERANCE = 0.02
# Values that are all alike still need a scale.
LEAST_SPREAD = 1e-3


def warp(values: Floats, power: float) -> Floats:
    return np.sinh(power * values) / power if power else values


def unwarp(u: Floats, variance: Floats, power: float) -> Estimate:
    """The median, and half the distance between the values one standard deviation down and up."""
    std = np.sqrt(np.maximum(variance, 1e-18))
    if not power:
        return Estimate(u, std)
    low, middle, high = np.arcsinh(power * np.array([u - std, u, u + std])) / power
    return Estimate(middle, (high - low) / 2)


@dataclass(frozen=True)
class Candidate:
    power: float
    priors: tuple[Prior, ...]
    fields: Cokriging
    offset: Floats
    """The background at each reading, in u."""

    @classmethod
    def before_fitting(
        cls, power: float, smoothness: float, data: Measurements, at: Auxiliary, covariates: Sequence[slice]
    ) -> Self:
        """With the covariances that the priors suggest. `covariates` are the columns of each one's drift."""
        is_primary, has_map = data.variable == PRIMARY, at.background is not None
        offset, shared_loading = _background(at, power)
        u, slope = warp(data.values, power), np.cosh(power * data.values)
        spread = max(float(np.std(u[is_primary])), LEAST_SPREAD)
        size = priors.VS_VARIATION * float(np.median(slope[is_primary]))
        has_depths = not is_primary.all()

        ground = Prior((smoothness,), priors.LONGEST_RANGE, has_nugget=False, sill_std_ln=priors.SILL_STD_LN)
        known = replace(ground, sill_std_ln=priors.KNOWN_SILL_STD_LN)
        local = replace(known, std=size, longest_range=priors.LONGEST_LOCAL_RANGE)
        absent = Prior(has_sill=False, has_nugget=False, std=LEAST_SPREAD)
        noise = Prior(has_sill=False, std=max(float(np.std(data.values[is_primary])), LEAST_SPREAD))
        # The priors are those of s, r, d and the noise.
        if has_map:
            map_error = replace(known, is_least=at.error_is_stated, longest_range=priors.LONGEST_ERROR_RANGE)
            misfit = replace(ground, std=max(size, float(np.std(u - offset))))
            field_priors = (map_error, misfit, absent, noise)
            # The last feature lets the primary variable follow less of the map's detail than the link says.
            drifts = [Drift(PRIMARY_ONLY, variance=size**2), Drift(PRIMARY_ONLY, slice(-1, None), 0.25)]
        else:
            own = (local, replace(local, has_nugget=True)) if has_depths else (absent, absent)
            field_priors = (replace(ground, std=spread), *own, noise)
            drifts = [Drift(SHARED), *[Drift(SECONDARY_ONLY, variance=size**2)] * has_depths]
            drifts += [Drift(SHARED, columns, spread**2 / 10) for columns in covariates]
        if has_map or has_depths:
            drifts += [Drift(PRIMARY_ONLY, columns, size**2 / 10) for columns in covariates]

        loadings = np.column_stack([shared_loading, is_primary, ~is_primary, is_primary * slope])
        features = np.column_stack([at.features, offset])
        readings = Readings(data.xy, u - offset, data.variance * slope**2, loadings, features)
        likelihood = Likelihood(readings)
        covariances = tuple(likelihood.first_guess(prior, prior.smoothness[0]) for prior in field_priors)
        wanted = tuple(number for number, prior in enumerate(field_priors) if prior.has_sill)
        return cls(power, field_priors, Cokriging(readings, covariances, tuple(drifts), wanted), offset)

    @property
    def covariance(self) -> Covariance:
        """Of s."""
        return self.fields.covariances[SHARED]

    def refitted(self, values: Floats, variance: Floats, expected: Floats) -> Self:
        """By REML, to these values. Their errors are warped by the steepest slope up to `expected`."""
        slope = np.cosh(self.power * np.maximum(np.abs(values), np.abs(expected)))
        u = warp(values, self.power) - self.offset
        readings = replace(self.fields.readings, values=u, variance=variance * slope**2)
        _, covariances, drifts = Likelihood(readings, TOLERANCE).refine(self.priors, self._fit)
        return replace(self, fields=Cokriging(readings, covariances, drifts, self.fields.wanted))

    def with_and_without(self, covariates: Sequence[slice]) -> list[Self]:
        """With the covariates that gain enough likelihood, if any do; and with none."""
        if not covariates:
            return [self]
        likelihood = Likelihood(self.fields.readings, TOLERANCE)

        def without(fit: Fit, *dropped: slice) -> Fit:
            drifts = tuple(drift for drift in fit.drifts if drift.columns not in dropped)
            return likelihood.refine(self.priors, fit._replace(drifts=drifts))

        best = without(self._fit)
        for columns in reversed(covariates):
            simpler = without(best, columns)
            best = simpler if simpler.cost < best.cost + priors.COVARIATE_GAIN else best
        is_plain = not any(drift.columns in covariates for drift in best.drifts)
        return [
            replace(self, fields=replace(self.fields, covariances=fit.covariances, drifts=fit.drifts))
            for fit in ([best] if is_plain else [best, without(best, *covariates)])
        ]

    def predict(self, xy: Floats, at: Auxiliary) -> tuple[Estimate, Estimate, Floats]:
        """Both variables, as a new measurement would find them, and the correlation of their errors."""
        offset, loading = _background(at, self.power)
        mean, covariance = self.fields.predict(xy, np.column_stack([at.features, offset]))
        for drift in self.fields.drifts:
            if drift.columns.start > 0:
                covariance[drift.field, drift.field] += drift.variance * at.unknown[:, drift.columns.start]
        sums = [self._loadings(loading, own) for own in (PRIMARY_ONLY, SECONDARY_ONLY)]
        u = [offset + (loadings * mean).sum(axis=0) for loadings in sums]
        first, both, second = (
            np.einsum("jn,jkn,kn->n", sums[j], covariance, sums[k]) for j, k in ((0, 0), (0, 1), (1, 1))
        )
        second = np.maximum(second, 0) + self.fields.covariances[SECONDARY_ONLY].nugget
        median, std = unwarp(u[0], first, self.power)
        noisy = np.sqrt(std**2 + self.fields.covariances[NOISE].nugget)
        correlation = both / np.sqrt(np.maximum(first, 1e-18) * second) * std / noisy
        return Estimate(median, noisy), unwarp(u[1], second, self.power), np.clip(correlation, -1, 1)

    def left_out(self, rows: Integers, radii_m: Floats, removable: Booleans) -> Floats:
        """As `Cokriging.left_out`, but unwarped, and with the errors that `predict` would give."""
        readings, covariances = self.fields.readings.take(rows), self.fields.covariances
        mean, variance = self.fields.left_out(rows, radii_m, removable)
        is_primary = readings.loadings[:, PRIMARY_ONLY] != 0
        variance += covariances[SECONDARY_ONLY].nugget * ~is_primary - readings.noise(covariances)
        median, std = unwarp(self.offset[rows] + mean, variance, self.power)
        return np.array([median, np.sqrt(std**2 + covariances[NOISE].nugget * is_primary)])

    def error_covariance(self, xy: Floats, at: Auxiliary) -> tuple[Floats, float]:
        """Of the primary variable at a few points: what new measurements can remove, and their noise."""
        offset, loading = _background(at, self.power)
        slope = np.cosh(self.power * self.predict(xy, at)[0].mean)
        covariance = self.fields.error_covariance(
            xy, np.column_stack([at.features, offset]), self._loadings(loading, PRIMARY_ONLY) / slope
        )
        return covariance, self.fields.covariances[NOISE].nugget

    @property
    def _fit(self) -> Fit:
        return Fit(0, self.fields.covariances, self.fields.drifts)

    def _loadings(self, shared: Floats, own: int) -> Floats:
        """By field and point, of s plus a variable's own field."""
        return np.array([shared, *(np.full(len(shared), field == own) for field in self.fields.wanted[1:])])


def _background(at: Auxiliary, power: float) -> tuple[Floats, Floats]:
    """What the variables share is u = offset + loading s."""
    if at.background is None:
        return np.zeros(len(at.features)), np.ones(len(at.features))
    mean, std = at.background
    return warp(mean, power), std * np.cosh(power * mean)
