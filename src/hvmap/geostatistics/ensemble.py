"""A stack of Gaussian processes, robust to outliers and with local errors: steps 2 to 5 of docs/method.md."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from hvmap.geostatistics import priors
from hvmap.geostatistics.candidate import Candidate
from hvmap.geostatistics.local_variance import LocalVariance
from hvmap.geostatistics.measurements import EXACT, PRIMARY, SECONDARY, Auxiliary, Measurements
from hvmap.geostatistics.outliers import as_gaussian, outlier_probability
from hvmap.geostatistics.sites import count_sites, site_radius_m
from hvmap.geostatistics.stacking import best_weights, pool
from hvmap.type_aliases import Floats, Integers
from hvmap.uncertainty import Estimate


class Frame(NamedTuple):
    """Axes that the data set, so that the origin and the north of a CRS change nothing."""

    origin: Floats
    rotation: Floats

    @classmethod
    def of(cls, xy: Floats) -> Self:
        farthest = xy[np.argmax(np.hypot(*(xy - xy[0]).T))] - xy[0]
        cosine, sine = farthest / np.hypot(*farthest)
        return cls(xy[0], np.array([[cosine, -sine], [sine, cosine]]))

    def __call__(self, xy: Floats) -> Floats:
        return (xy - self.origin) @ self.rotation


class Stack(NamedTuple):
    """How the candidates are combined for one variable."""

    weights: Floats
    local: LocalVariance


@dataclass(frozen=True)
class Ensemble:
    frame: Frame
    data: Measurements
    """In the frame."""
    candidates: tuple[Candidate, ...]
    outlier: Floats
    """Each measurement's probability of being one."""
    expected: Estimate
    """Each measurement as the other sites predict it, with the candidates' own error."""
    stacks: tuple[Stack, ...] = ()

    @classmethod
    def fit(
        cls,
        data: Measurements,
        at: Auxiliary,
        covariates: Sequence[slice] = (),
        powers: Sequence[float] = priors.POWERS,
    ) -> Self:
        """`at` is what is known at the measurements, and `covariates` are the columns of each one there."""
        frame = Frame.of(data.xy)
        data = replace(data, xy=frame(data.xy))
        candidates = tuple(
            Candidate.before_fitting(power, smoothness, data, at, covariates)
            for power, smoothness in product(powers, priors.SMOOTHNESS)
        )
        unknown = Estimate(data.values, np.zeros(len(data)))
        ensemble = cls(frame, data, candidates[:1], data.outlier_prior, unknown)
        # Gross outliers are found before any fit, which would bend the covariances to suit them.
        ensemble = replace(ensemble._cross_validated(), candidates=candidates)
        for number in range(priors.ROUNDS if (data.side == EXACT).all() else priors.ROUNDS_WITH_BOUNDS):
            ensemble = ensemble._refitted()
            if not number:
                candidates = tuple(
                    one for both in ensemble.candidates for one in both.with_and_without(covariates)
                )
                ensemble = replace(ensemble, candidates=candidates)
            ensemble = ensemble._cross_validated()
        return ensemble

    def predict(self, xy: Floats, at: Auxiliary, variables: int = 1) -> tuple[list[Estimate], Floats]:
        """So many of the variables, and the correlation of the errors of the two."""
        xy, stacks = self.frame(xy), self.stacks[:variables]
        weights = np.array([stack.weights for stack in stacks])
        counts = weights.sum(axis=0) > 0
        *estimates, correlations = zip(
            *(one.predict(xy, at) for one, counted in zip(self.candidates, counts, strict=True) if counted),
            strict=True,
        )
        pooled = [
            stack.local.scale(pool(stack.weights[counts], np.array(of_variable)), xy)
            for stack, of_variable in zip(stacks, estimates, strict=False)
        ]
        # Akaike's final prediction error, to first order.
        inflation = np.sqrt(1 + 2 * priors.FITTED_PARAMETERS / self.site_count)
        correlation = weights.mean(axis=0)[counts] @ np.array(correlations)
        return [Estimate(mean, inflation * std) for mean, std in pooled], correlation

    def left_out(self, variable: int, rows: Integers, radii_m: Floats) -> Estimate:
        """Some measurements of one variable, each without its sites within a radius. By radius and row."""
        (weights, local), removable = self.stacks[variable], self._at_sites_of(variable)
        estimates = np.array(
            [
                candidate.left_out(rows, radii_m, removable)
                for candidate, weight in zip(self.candidates, weights, strict=True)
                if weight
            ]
        )
        scaled = (
            local.scale(pool(weights[weights > 0], estimates[:, :, number]), self.data.xy[rows], radius_m)
            for number, radius_m in enumerate(radii_m)
        )
        return Estimate(*np.stack(list(scaled), axis=1))

    def error_covariance(self, xy: Floats, at: Auxiliary) -> tuple[Floats, Floats]:
        """As `Candidate.error_covariance`, by the best candidate and with the local variance."""
        xy = self.frame(xy)
        covariance, noise = self.best.error_covariance(xy, at)
        factor = self.stacks[PRIMARY].local.scale(Estimate(*np.ones((2, len(xy)))), xy).std
        return covariance * np.outer(factor, factor), noise * factor**2

    def uses(self, columns: slice) -> bool:
        """Whether a candidate that has any weight follows this covariate."""
        weights = np.sum([stack.weights for stack in self.stacks], axis=0)
        counted = (one for one, weight in zip(self.candidates, weights, strict=True) if weight)
        return any(drift.columns == columns for one in counted for drift in one.fields.drifts)

    @property
    def best(self) -> Candidate:
        return self.candidates[np.argmax(self.stacks[PRIMARY].weights)]

    @cached_property
    def site_count(self) -> int:
        return count_sites(self.data.xy)

    def _at_sites_of(self, variable: int) -> np.ndarray:
        """Which measurements were made where this variable was."""
        sites = KDTree(self.data.xy[self.data.scored_rows(variable)])
        return sites.query(self.data.xy)[0] <= site_radius_m(self.data.xy)

    def _refitted(self) -> Self:
        values, variance = as_gaussian(self.data, self.expected, self.outlier)
        expected = values + self.outlier * (self.expected.mean - values)
        return replace(
            self, candidates=tuple(one.refitted(values, variance, expected) for one in self.candidates)
        )

    def _cross_validated(self) -> Self:
        """Leaves out each site, and from that finds the weights, the local variance and the outliers."""
        data, radius_m = self.data, site_radius_m(self.data.xy)
        everything = np.arange(len(data)), np.full((1, len(data)), radius_m), np.ones(len(data), bool)
        left_out = np.array([candidate.left_out(*everything)[:, 0] for candidate in self.candidates])
        weights = np.full(len(self.candidates), 1 / len(self.candidates))
        outlier, expected, stacks = self.outlier.copy(), np.array(pool(weights, left_out)), []
        has_chance = np.zeros(len(weights), bool)
        for variable in (PRIMARY, SECONDARY):
            rows = data.scored_rows(variable)
            own, estimates = data.take(rows), left_out[:, :, rows]
            # The secondary variable's few values start from the weights of the primary one.
            weights = best_weights(partial(pool, estimates=estimates), own, 1 - outlier[rows], weights)
            has_chance |= weights > priors.HOPELESS_WEIGHT
            kept = np.maximum(weights - priors.NEGLIGIBLE_WEIGHT, 0)
            pooled = pool(kept, estimates)
            # Outliers are judged with every residual in, or a rough district would be voted out one by one.
            local = LocalVariance.fit(own, pooled, np.ones(len(own)), radius_m)
            scaled = local.scale(pooled, own.xy, radius_m)
            outlier[rows] = outlier_probability(own, scaled)
            # Before the first fit, only the residuals know how large the errors are.
            expected[:, rows] = pooled if self.stacks else scaled
            local = LocalVariance.fit(own, pooled, 1 - outlier[rows], radius_m)
            stacks.append(Stack(kept / kept.sum(), local))
        return replace(
            self,
            candidates=tuple(one for one, stays in zip(self.candidates, has_chance, strict=True) if stays),
            outlier=outlier,
            expected=Estimate(*expected),
            stacks=tuple(Stack(weights[has_chance], local) for weights, local in stacks),
        )
