"""Errors that follow the ground: a factor on the variance, from the residuals nearby."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from hvmap.geostatistics import priors
from hvmap.geostatistics.measurements import Measurements
from hvmap.geostatistics.outliers import squared_residuals
from hvmap.geostatistics.stacking import best_weights
from hvmap.type_aliases import Floats, Integers
from hvmap.uncertainty import Estimate

BLOCK_POINTS = 2000
# Of the survey's variance. It only keeps the logarithm finite where neighbours agree exactly.
LEAST_SHARE = 1e-4
# The weights and the factors depend on each other, and are found by turns.
TURNS, EM_STEPS = 2, 6


@dataclass(frozen=True)
class LocalVariance:
    """The variance of Student's t, fitted by EM to the standardised left-out residuals z around each point:

        q_j       = (nu + 1) z_j^2 / (nu - 2 + z_j^2 / f_j)
        ln factor = (n ln(mean of q, weighted by K) + ln g) / (n + 1),    n = sum of K_j

    Here f_j is the factor at value j from the other sites, and g the survey's mean of q. K is Epanechnikov's
    kernel, as wide as the distance to the k-th neighbour, but no more than twice that from value j to its
    own. So far from the data the factor is g. Several k, and g itself, are stacked in logarithms.
    """

    sites: KDTree
    squares: Floats
    counts: Floats
    neighbourhoods: tuple[int, ...]
    widest_m: Floats
    """By neighbourhood and value."""
    survey: float
    weights: Floats
    """Of the whole survey, then of each neighbourhood."""

    @classmethod
    def fit(cls, data: Measurements, left_out: Estimate, counts: Floats, site_radius_m: float) -> Self:
        """Each residual counts as `counts` says."""
        squares, informative = squared_residuals(data, left_out)
        sites, counted, nu = KDTree(data.xy), counts * informative, priors.DEGREES_OF_FREEDOM
        sizes = tuple(size for size in priors.NEIGHBOURHOODS if 2 * size < len(data))
        widest_m = 2 * sites.query(data.xy, k=[size + 1 for size in sizes])[0].T if sizes else np.empty(0)
        even = np.full(len(sizes) + 1, 1 / (len(sizes) + 1))
        local = cls(sites, squares, counted, sizes, widest_m, 1.0, even)
        kernels = local._kernels(data.xy, np.full(len(data), site_radius_m))
        ln_factors: Floats = np.zeros((len(even), len(data)))

        def scaled(weights: Floats) -> Estimate:
            return Estimate(left_out.mean, left_out.std * np.exp(weights @ ln_factors / 2))

        for _ in range(TURNS):
            for _ in range(EM_STEPS):
                bounded = (nu + 1) * squares / (nu - 2 + squares / np.exp(local.weights @ ln_factors))
                prior_values = priors.SURVEY_PRIOR_VALUES
                survey = float(counted @ bounded + prior_values) / float(counted.sum() + prior_values)
                local = replace(local, squares=bounded, survey=survey)
                ln_factors = local._ln_factors(kernels, len(data))
            local = replace(local, weights=best_weights(scaled, data, counts, even))
        return local

    def scale(self, estimate: Estimate, xy: Floats, without_m: Floats | float = -1.0) -> Estimate:
        """The estimate with its local error. Residuals within `without_m` of a point are not used for it."""
        ln_factor, without_m = np.empty(len(xy)), np.broadcast_to(without_m, len(xy))
        for start in range(0, len(xy), BLOCK_POINTS):
            block = slice(start, start + BLOCK_POINTS)
            kernels = self._kernels(xy[block], without_m[block])
            ln_factor[block] = self.weights @ self._ln_factors(kernels, len(xy[block]))
        return Estimate(estimate.mean, estimate.std * np.exp(ln_factor / 2))

    def _kernels(self, xy: Floats, without_m: Floats) -> list[tuple[Integers, Floats]]:
        """For each neighbourhood, each point's neighbours and their weights."""
        if not self.neighbourhoods:
            return []
        distance_m, nearest = self.sites.query(xy, k=self.neighbourhoods[-1] + 2)
        if (is_out := distance_m <= without_m[:, None]).any():
            order = np.argsort(is_out, axis=1, kind="stable")
            distance_m = np.take_along_axis(np.where(is_out, np.inf, distance_m), order, axis=1)
            nearest = np.take_along_axis(nearest, order, axis=1)
        kernels = []
        for size, widest_m in zip(self.neighbourhoods, self.widest_m, strict=True):
            near = nearest[:, :size]
            width_m = np.minimum(distance_m[:, [size]], widest_m[near]) + 1e-6
            kernels.append(
                (near, np.maximum(1 - (distance_m[:, :size] / width_m) ** 2, 0) * self.counts[near])
            )
        return kernels

    def _ln_factors(self, kernels: list[tuple[Integers, Floats]], count: int) -> Floats:
        ln_factors = np.full((len(self.weights), count), np.log(self.survey))
        for ln_factor, (near, kernel) in zip(ln_factors[1:], kernels, strict=True):
            n = kernel.sum(axis=1) + 1e-12
            share = np.vecdot(kernel, self.squares[near]) / n / self.survey
            ln_factor += np.log(share + LEAST_SHARE) * n / (n + priors.LOCAL_PRIOR_VALUES)
        return ln_factors
