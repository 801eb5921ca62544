"""Estimates covariances by restricted maximum likelihood (REML).

With K the covariance of the readings z, X the columns of the unknown means, and
P = K^-1 - K^-1 X (X' K^-1 X)^-1 X' K^-1:

    cost                = (ln |K| + ln |X' K^-1 X| + z' P z) / 2
    d cost / d t_i      = (trace(P K_i) - z' P K_i P z) / 2,     K_i = d K / d t_i
    average information = z' P K_i P K_j P z / 2

The last stands in for the Hessian, so that a few damped Newton steps reach the minimum.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from hvmap.geostatistics.covariance import JITTER, Covariance, anisotropy_matrix
from hvmap.geostatistics.readings import Drift, Readings
from hvmap.geostatistics.sites import neighbour_distances_m
from hvmap.geostatistics.triangular import inverse_of_lower
from hvmap.type_aliases import Floats, Integers

# Up to this many sites enter the likelihood together; more are sampled in groups.
MOST_SITES_TOGETHER = 320
GROUP_SITES, LOCAL_GROUPS = 160, 5
FEWEST_SITES_FOR_ANISOTROPY = 40
MOST_STEPS, LONGEST_STEP = 60, 2.5
# Each field has five parameters: ln sill, ln range, ln nugget, and the two numbers of its anisotropy.
SILL, RANGE, NUGGET, ANISOTROPY, PER_FIELD = 0, 1, 2, 3, 5
# Logarithms of a share of variance that is nothing, and of a sill that underflows to exactly zero.
NOTHING, NO_SILL = -14.0, -1000.0


@dataclass(frozen=True)
class Prior:
    """What is known of a field before its data are seen."""

    smoothness: Sequence[float] = (0.5, 1.5)
    # The longest range, in widths of the survey. A long one lets a trend run on past the data.
    longest_range: float = 5.0
    has_nugget: bool = True
    may_be_anisotropic: bool = True
    has_sill: bool = True
    std: float = 1.0
    """The field's rough size."""
    sill_std_ln: float = math.inf
    """The standard deviation of ln(sill / std^2)."""
    is_least: bool = False
    """Whether the field cannot be smaller than `std`."""


class Fit(NamedTuple):
    cost: float
    covariances: tuple[Covariance, ...]
    drifts: tuple[Drift, ...]


class Likelihood:
    """Of one set of readings, under any priors and drifts."""

    def __init__(self, readings: Readings, tolerance: float = 1e-4) -> None:
        """The search stops when a step would gain less than `tolerance` in log likelihood."""
        sites, site = np.unique(readings.xy, axis=0, return_inverse=True)
        self.site_count, self.tolerance = len(sites), tolerance
        self.width_m = max(float(np.hypot(*np.ptp(sites, axis=0))), 1.0)
        # A range below the spacing of the sites could not be told from a nugget.
        self.spacing_m = float(np.median(neighbour_distances_m(sites)))
        spread = np.linalg.svd(sites - sites.mean(axis=0), compute_uv=False)
        self.is_areal = len(sites) >= FEWEST_SITES_FOR_ANISOTROPY and spread[1] > 0.1 * spread[0]
        self.samples = [readings.take(rows) for rows in _sample_groups(readings, sites, site.ravel())]

    @cached_property
    def groups(self) -> list["_Group"]:
        return [_Group(sample) for sample in self.samples]

    def candidates(self, prior: Prior) -> list[Fit]:
        """Fits of a single field: one for each smoothness, and an anisotropic one if the BIC favours it."""
        fits = [
            self.refine([prior], Fit(0, (self.first_guess(prior, smoothness),), (Drift(),)))
            for smoothness in prior.smoothness
        ]
        if prior.may_be_anisotropic and self.is_areal:
            best = min(fits, key=lambda fit: fit.cost)
            start = replace(best.covariances[0], anisotropy=(0.01, 0.01))
            anisotropic = self.refine([prior], best._replace(covariances=(start,)))
            if anisotropic.cost < best.cost - math.log(self.site_count):
                fits.append(anisotropic)
        return fits

    def first_guess(self, prior: Prior, smoothness: float) -> Covariance:
        """Where the search starts."""
        sill = 0.74 * prior.std**2 * prior.has_sill
        nugget = prior.std**2 * (0.08 if prior.has_nugget else math.exp(NOTHING))
        return Covariance(smoothness, sill, self.width_m / 4, nugget)

    def refine(self, priors: Sequence[Prior], start: Fit) -> Fit:
        """The nearest maximum. Smoothness and isotropy stay; the finite variances of drifts move."""
        low, high, centre, precision = self._limits(priors, start)

        def evaluate(parameters: Floats) -> tuple[float, Floats, Floats]:
            trial = _unpack(parameters, start)
            costs, gradients, informations = zip(
                *(group.evaluate(trial, low < high) for group in self.groups), strict=True
            )
            offset = parameters - centre
            cost = sum(costs) + precision @ offset**2 / 2
            return cost, sum(gradients) + precision * offset, sum(informations) + np.diag(precision)

        parameters, damping = np.clip(_pack(start), low, high), 0.01
        cost, gradient, information = evaluate(parameters)
        for _ in range(MOST_STEPS):
            free = ~((parameters <= low) & (gradient >= 0) | (parameters >= high) & (gradient <= 0))
            # Damping by the gradient itself shortens only the steps that would be too long.
            ridge = np.abs(gradient[free]) / LONGEST_STEP + damping
            step = np.zeros(len(parameters))
            step[free] = -np.linalg.solve(information[np.ix_(free, free)] + np.diag(ridge), gradient[free])
            if -gradient @ step < self.tolerance:
                break
            moved = np.clip(parameters + step, low, high)
            if (found := evaluate(moved))[0] < cost:
                parameters, (cost, gradient, information), damping = moved, found, damping / 4
            else:
                damping = max(6 * damping, 0.3)
        return _unpack(parameters, start)._replace(cost=cost)

    def _limits(self, priors: Sequence[Prior], start: Fit) -> Floats:
        """For each parameter: its bounds, and the centre and precision of its prior."""
        rows = []
        for prior, covariance in zip(priors, start.covariances, strict=True):
            size, width_m = 2 * math.log(prior.std), self.width_m
            shortest = math.log(max(self.spacing_m, 1e-6 * width_m))
            longest = max(math.log(prior.longest_range * width_m), shortest + 0.01)
            # A weak prior on a range of a quarter of the survey steadies the fit to a handful of sites.
            usual, anisotropy = math.log(width_m / 4), 0.7 if any(covariance.anisotropy) else 0.0
            if prior.has_sill:
                rows += [
                    (size - 12 * (not prior.is_least), size + 8, size, prior.sill_std_ln**-2),
                    (shortest, longest, usual, 0.25),
                ]
            else:
                rows += [(NO_SILL, NO_SILL, 0, 0), (usual, usual, 0, 0)]
            rows.append((size + NOTHING, size + (1 if prior.has_nugget else NOTHING), 0, 0))
            rows += [(-anisotropy, anisotropy, 0, 0)] * 2
        rows += [(NOTHING, 5, 0, 0) for drift in start.drifts if drift.variance < math.inf]
        return np.array(rows, float).T


def _pack(fit: Fit) -> Floats:
    fields = [
        (*np.log([one.sill or 1e-300, one.range_m, one.nugget]), *one.anisotropy) for one in fit.covariances
    ]
    return np.append(fields, np.log([drift.variance for drift in fit.drifts if drift.variance < math.inf]))


def _unpack(parameters: Floats, like: Fit) -> Fit:
    fields, rest = np.split(parameters, [PER_FIELD * len(like.covariances)])
    covariances = tuple(
        Covariance(old.smoothness, math.exp(sill), math.exp(reach), math.exp(nugget), (a, b))
        for old, (sill, reach, nugget, a, b) in zip(
            like.covariances, fields.reshape(-1, PER_FIELD).tolist(), strict=True
        )
    )
    variances = iter(np.exp(rest).tolist())
    drifts = tuple(
        drift._replace(variance=next(variances)) if drift.variance < math.inf else drift
        for drift in like.drifts
    )
    return Fit(like.cost, covariances, drifts)


def _sample_groups(readings: Readings, sites: Floats, site: Integers) -> Iterator[Integers]:
    """One group spread over the survey shows the long range; compact groups show the short."""
    if len(sites) <= MOST_SITES_TOGETHER:
        yield np.arange(len(readings))
        return
    free = np.random.default_rng(0).permutation(len(sites))
    # A handful of boreholes among thousands of stations must not be missed.
    is_rare = np.count_nonzero(readings.loadings, axis=0) < GROUP_SITES
    yield np.flatnonzero(np.isin(site, free[:GROUP_SITES]) | readings.loadings[:, is_rare].any(axis=1))
    for _ in range(LOCAL_GROUPS):
        if len(free) >= GROUP_SITES // 4:
            nearest = np.argsort(np.hypot(*(sites[free] - sites[free[0]]).T), kind="stable")[:GROUP_SITES]
            yield np.flatnonzero(np.isin(site, free[nearest]))
            free = np.delete(free, nearest)


class _Group:
    """Readings that enter the likelihood together."""

    def __init__(self, readings: Readings) -> None:
        self.readings = readings
        east, north = (np.subtract.outer(axis, axis) for axis in readings.xy.T)
        self.products = (east**2, 2 * east * north, north**2)
        self.distance_m = np.sqrt(self.products[0] + self.products[2])

    def evaluate(self, fit: Fit, is_free: Sequence[bool] | Floats) -> tuple[float, Floats, Floats]:
        """The cost, its gradient and the average information, by the parameters that are free."""
        readings, count = self.readings, len(is_free)
        matrix, terms = np.zeros_like(self.distance_m), []
        for field, covariance in enumerate(fit.covariances):
            first, rows = PER_FIELD * field, readings.span(field)
            if is_free[first + SILL] and rows.stop:
                changes = self._field_matrices(covariance, field, rows)
                matrix[rows, rows] += changes[SILL]
                terms += [(first + place, rows, change) for place, change in changes.items()]
        proper = [drift for drift in fit.drifts if drift.variance < math.inf]
        for place, drift in enumerate(proper, start=PER_FIELD * len(fit.covariances)):
            design = readings.design([drift])
            terms.append((place, slice(None), drift.variance * design @ design.T))
            matrix += terms[-1][2]
        matrix.flat[:: len(matrix) + 1] += readings.noise(fit.covariances) + JITTER * matrix.diagonal()

        factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if failed:
            return 1e12, np.zeros(count), np.eye(count)
        cost = np.log(factor.diagonal()).sum()
        lower = lapack.dlauum(inverse_of_lower(factor), lower=True, overwrite_c=True)[0]
        projector = np.add(lower, lower.T, order="C")
        projector.flat[:: len(matrix) + 1] /= 2
        for mean in (readings.design([drift])[:, 0] for drift in fit.drifts if drift.variance == math.inf):
            weights = projector @ mean
            if (precision := mean @ weights) > 0:
                projector = blas.dger(-1 / precision, weights, weights, a=projector.T, overwrite_a=True).T
                cost += math.log(precision) / 2
        weights = projector @ readings.values

        # For each parameter: trace(P K_i), and the vector K_i P z.
        traces, vectors = np.zeros(count), np.zeros((count, len(readings)))
        for place, rows, change in terms:
            traces[place] = np.einsum("ij,ij", projector[rows, rows], change)
            vectors[place, rows] = change @ weights[rows]
        for field, covariance in enumerate(fit.covariances):
            noise = covariance.nugget * readings.loadings[:, field] ** 2
            traces[PER_FIELD * field + NUGGET] = projector.diagonal() @ noise
            vectors[PER_FIELD * field + NUGGET] = noise * weights
        cost += weights @ readings.values / 2
        return float(cost), (traces - vectors @ weights) / 2, vectors @ projector @ vectors.T / 2

    def _field_matrices(self, covariance: Covariance, field: int, rows: slice) -> dict[int, Floats]:
        """The derivatives of a field's covariance matrix by its parameters. That by ln sill is the matrix."""
        scale = math.sqrt(2 * covariance.smoothness) / covariance.range_m

        def squared_distance(metric: Floats) -> Floats:
            xx, xy, yy = scale**2 * metric.flat[[0, 1, 3]]
            east, both, north = (product[rows, rows] for product in self.products)
            return xx * east + xy * both + yy * north

        anisotropy = np.array(covariance.anisotropy)
        metric = anisotropy_matrix(*(2 * anisotropy))
        distance = (
            np.sqrt(squared_distance(metric)) if anisotropy.any() else scale * self.distance_m[rows, rows]
        )
        loading = self.readings.loadings[rows, field]
        decay = np.exp(-distance)
        decay *= covariance.sill * loading
        decay *= loading[:, None]
        tail = distance * decay
        is_rough = covariance.smoothness == 0.5
        changes = {SILL: decay, RANGE: tail} if is_rough else {SILL: decay + tail, RANGE: distance * tail}
        if anisotropy.any():
            by_squared = -0.5 * (decay / np.maximum(distance, 1e-12) if is_rough else decay)
            for axis, step in enumerate(1e-6 * np.eye(2)):
                change = (anisotropy_matrix(*(2 * (anisotropy + step))) - metric) / 1e-6
                changes[ANISOTROPY + axis] = by_squared * squared_distance(change)
        return changes
