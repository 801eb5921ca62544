"""Kriging of several fields at once from readings of their sums, for a handful of sites or many thousands.

With K = L L' the covariance of the readings z, X their drift columns and V the drifts' prior variances:

    A = (X' K^-1 X + V^-1)^-1,   coefficients c = A X' K^-1 z

and for field k at a point, with features f_k and with w_k = L^-1 (its covariances with the readings):

    mean_k       = f_k c + w_k' L^-1 (z - X c)
    covariance_jk = sill_k [j = k] - w_j' w_k + (f_j - w_j' L^-1 X) A (f_k - w_k' L^-1 X)'
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, cholesky, lapack
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from hvmap.geostatistics.covariance import JITTER, Covariance
from hvmap.geostatistics.far_field import TO_COEFFICIENTS, Box, boxes
from hvmap.geostatistics.patches import Patch, make_patches
from hvmap.geostatistics.readings import Drift, Readings
from hvmap.geostatistics.triangular import inverse_of_lower
from hvmap.type_aliases import Booleans, Floats, Integers

# Pairs of point and site in one block: few enough to stay in the processor's cache.
BLOCK_PAIRS = 60_000
# LAPACK's recursive QR, in blocks of this many columns, is the quickest for such tall matrices.
QR_BLOCK = 16


class Posterior(NamedTuple):
    """Of the fields with their drifts, but without their nuggets."""

    mean: Floats
    """By field and point."""
    covariance: Floats
    """By field, field and point."""


@dataclass(frozen=True)
class Cokriging:
    readings: Readings
    covariances: tuple[Covariance, ...]
    drifts: tuple[Drift, ...] = (Drift(),)
    wanted: tuple[int, ...] = (0,)
    """The fields to predict, in the order that a `Posterior` has them."""

    @cached_property
    def patches(self) -> list[Patch]:
        return make_patches(self.readings.xy)

    def predict(self, xy: Floats, features: Floats) -> Posterior:
        if len(self.patches) == 1 and len(xy):
            return self.system(self.patches[0]).predict(xy, features)
        total, mean = np.zeros(len(xy)), np.zeros((len(self.wanted), len(xy)))
        covariance = np.zeros((len(self.wanted), len(self.wanted), len(xy)))
        for patch, rows, weight in self._shares(xy):
            local = self.system(patch).predict(xy[rows], features[rows])
            total[rows] += weight
            mean[:, rows] += weight * local.mean
            covariance[:, :, rows] += weight * local.covariance
        return Posterior(mean / total, covariance / total)

    def left_out(self, rows: Integers, radii_m: Floats, removable: Booleans) -> Floats:
        """The mean and variance of some readings, each without the `removable` ones within a radius of it.

        `radii_m`, and so both results, have a column for each of `rows` and any number of rows.
        """
        found, xy = np.empty((2, *radii_m.shape)), self.readings.xy[rows]
        waiting = np.ones(len(rows), bool)
        for patch in self.patches:
            if (own := waiting & patch.holds(xy)).any():
                system = self.system(patch)
                averages = np.ones(len(system.readings) - len(patch.sites), bool)
                found[:, :, own] = system.left_out(
                    np.searchsorted(patch.sites, rows[own]),
                    radii_m[:, own],
                    np.append(removable[patch.sites], averages),
                )
                waiting &= ~own
        return found

    def error_covariance(self, xy: Floats, features: Floats, loadings: Floats) -> Floats:
        """Between the errors of a weighted sum of the fields at up to a thousand points, without nuggets."""
        rows = self.patches[0].sites
        if len(self.patches) > 1:
            rows = np.unique(KDTree(self.readings.xy).query(xy, k=2)[1])
        return System(self, self.readings.take(rows)).error_covariance(xy, features, loadings)

    def system(self, patch: Patch) -> "System":
        """Of the patch's own readings, followed by averages of all the others."""
        if len(patch.sites) == len(self.readings):
            return self._whole_system
        near = self.readings.take(patch.sites)
        distant = self.readings.take(patch.others(self.readings.xy))
        far = self._averaged(distant, patch.averaging_cells(distant.xy))
        return System(
            self, Readings(*map(np.concatenate, zip(vars(near).values(), vars(far).values(), strict=True)))
        )

    @cached_property
    def _whole_system(self) -> "System":
        return System(self, self.readings)

    def _averaged(self, readings: Readings, cell: Integers) -> Readings:
        """One reading for each cell and kind: the mean of their equations, put at their centre."""
        kind = (readings.loadings != 0) @ 2 ** np.arange(len(self.covariances))
        label = np.unique(kind * (cell.max() + 1) + cell, return_inverse=True)[1]
        count = np.bincount(label)

        def mean(columns: Floats) -> Floats:
            return np.column_stack([np.bincount(label, column) / count for column in columns.T])

        xy, loadings = mean(readings.xy), mean(readings.loadings)
        values, noise = mean(np.column_stack([readings.values, readings.noise(self.covariances)])).T
        variance, offsets_m = noise / count, readings.xy - xy[label]
        for loading, covariance in zip(loadings.T, self.covariances, strict=True):
            # The mean over a cell differs from the value at its centre by about the field's variogram there.
            distance = np.hypot(*covariance.scaled(offsets_m).T) if covariance.sill else np.zeros(len(label))
            unresolved = covariance.sill * (1 - mean(covariance.correlate(distance)[:, None])[:, 0])
            variance += loading**2 * (unresolved - covariance.nugget)  # `System` adds the nugget again.
        return Readings(xy, values, variance, loadings, mean(readings.features))

    def _shares(self, xy: Floats) -> Iterator[tuple[Patch, Integers, Floats]]:
        """Each patch, with the points that it reaches and its weights there."""
        corners = np.array([corner for patch in self.patches for corner in (patch.low, patch.high)])
        # Beyond the square around the sites, the outermost patches carry on.
        held = np.clip(xy, corners.min(axis=0), corners.max(axis=0))
        order = np.argsort(held[:, 0], kind="stable")
        eastings, northings = held[order].T.copy()
        for patch in self.patches:
            low, high = patch.reach()
            strip = slice(*np.searchsorted(eastings, [low[0], high[0]]))
            rows = order[strip][(northings[strip] > low[1]) & (northings[strip] < high[1])]
            if len(rows):
                yield patch, rows, patch.weight(held[rows])


class System:
    """The kriging equations of one set of readings."""

    def __init__(self, model: Cokriging, readings: Readings) -> None:
        self.readings, self.drifts = readings, model.drifts
        self.wanted, self.covariances = model.wanted, [model.covariances[number] for number in model.wanted]
        matrix = np.zeros((len(readings), len(readings)))
        for number, covariance in enumerate(model.covariances):
            rows = readings.span(number) if covariance.sill else slice(0, 0)
            loading = readings.loadings[rows, [number]]
            matrix[rows, rows] += (
                _between(covariance, readings.xy[rows], readings.xy[rows]) * loading * loading.T
            )
        matrix.flat[:: len(matrix) + 1] += readings.noise(model.covariances) + JITTER * matrix.diagonal()
        self.whiten = inverse_of_lower(cholesky(matrix, lower=True, check_finite=False))
        columns = range(readings.features.shape[1])
        precisions = [1 / drift.variance for drift in self.drifts for _ in columns[drift.columns]]
        self.design, white = self.whiten @ readings.design(self.drifts), self.whiten @ readings.values
        self.drift_covariance = np.linalg.inv(self.design.T @ self.design + np.diag(precisions))
        self.coefficients = self.drift_covariance @ (self.design.T @ white)
        self.anomalies = white - self.design @ self.coefficients

    def predict(self, xy: Floats, features: Floats) -> Posterior:
        count = len(self.covariances)
        mean, covariance = np.empty((count, len(xy))), np.empty((count, count, len(xy)))
        # Boxes are square where the first field is isotropic.
        frame = self.covariances[0].scaling()
        unframe = np.linalg.inv(frame)
        scalings = [unframe @ one.scaling() for one in self.covariances]
        for rows, box in boxes(xy @ frame, self.readings.xy @ frame, scalings):
            whitened, columns = self._directly() if box is None else self._within(box, frame)
            step = max(BLOCK_PAIRS // len(columns), 64)
            for block in (rows[start : start + step] for start in range(0, len(rows), step)):
                whites = whitened(xy.take(block, axis=0))
                slacks = []
                for k, white in enumerate(whites):
                    sums, own = columns[: len(white)].T @ white, self._own_features(k, features[block])
                    mean[k, block] = sums[0] + self.coefficients @ own
                    slacks.append(own - sums[1:])
                    weighted = self.drift_covariance @ slacks[k]
                    for j in range(k + 1):
                        explained = np.einsum("ij,ij->j", whites[j], white[: len(whites[j])])
                        drift = np.einsum("ij,ij->j", slacks[j], weighted)
                        prior = self.covariances[k].sill * (j == k)
                        covariance[j, k, block] = covariance[k, j, block] = prior - explained + drift
        return Posterior(mean, covariance)

    def _own_features(self, number: int, features: Floats) -> Floats:
        """f_k: one row for each coefficient, zero where it belongs to another field."""
        return np.vstack(
            [features[:, drift.columns].T * (drift.field == self.wanted[number]) for drift in self.drifts]
        )

    def _with_readings(self, number: int, xy: Floats) -> Floats:
        """The covariances of a field at these points (columns) with the readings (rows)."""
        loading = self.readings.loadings[:, self.wanted[number]]
        rows = self.readings.span(self.wanted[number])
        between = np.zeros((len(xy), len(loading)))
        np.multiply(
            _between(self.covariances[number], xy, self.readings.xy[rows]), loading[rows], between[:, rows]
        )
        return between.T

    def _directly(self) -> tuple[Callable[[Floats], list[Floats]], Floats]:
        """What gives each w_k, a column for each point; and the anomalies and drifts in the same basis."""

        def whitened(xy: Floats) -> list[Floats]:
            return [
                blas.dtrmm(1.0, self.whiten, self._with_readings(number, xy), lower=True, overwrite_b=True)
                for number in range(len(self.covariances))
            ]

        return whitened, np.column_stack([self.anomalies, self.design])

    def _within(self, box: Box, frame: Floats) -> tuple[Callable[[Floats], list[Floats]], Floats]:
        """The same, in a basis no larger than the box's terms and near readings."""
        nodes, bases, nears = box.nodes() @ np.linalg.inv(frame), [], []
        for number, covariance in enumerate(self.covariances):
            far = (self._with_readings(number, nodes) @ TO_COEFFICIENTS.T) * ~box.near[:, None]
            loading = covariance.sill * self.readings.loadings[:, self.wanted[number]]
            near = box.near & (loading != 0)
            nears.append(covariance.scaled(self.readings.xy[near]))
            bases.append(
                np.hstack(
                    [blas.dtrmm(1.0, self.whiten, far, lower=True), self.whiten[:, near] * loading[near]]
                )
            )
        ends = np.cumsum([basis.shape[1] for basis in bases])
        # The basis's own products would square its condition number; its triangular factor does not.
        columns = np.vstack([*(basis.T for basis in bases), self.anomalies, self.design.T]).T
        blocked = lapack.dgeqrt(min(QR_BLOCK, *columns.shape), columns, overwrite_a=True)[0]
        triangle = np.triu(blocked[: ends[-1]])
        factors = [part[:end].copy() for part, end in zip(np.hsplit(triangle, ends), ends, strict=False)]

        def whitened(xy: Floats) -> list[Floats]:
            shared, whites = box.terms(xy @ frame), []
            for factor, near, covariance in zip(factors, nears, self.covariances, strict=True):
                terms = np.vstack([shared, covariance.correlate(cdist(near, covariance.scaled(xy)))])
                if factor.shape[0] == factor.shape[1]:
                    whites.append(blas.dtrmm(1.0, factor.T, terms.T, side=1, lower=True, overwrite_b=True).T)
                else:
                    whites.append(factor @ terms)
            return whites

        return whitened, triangle[:, ends[-1] :]

    def left_out(self, rows: Integers, radii_m: Floats, removable: Booleans) -> Floats:
        """As `Cokriging.left_out`, in closed form (Dubrule 1983). With P = K^-1 - K^-1 X A X' K^-1,

        a left-out set S has the residuals (P_SS)^-1 (P z)_S, whose covariance is (P_SS)^-1.
        """
        by_drift = self.design.T @ self.whiten
        lower = lapack.dlauum(self.whiten, lower=True)[0]
        projector = lower + np.tril(lower, -1).T - by_drift.T @ self.drift_covariance @ by_drift
        weighted, xy = self.anomalies @ self.whiten, self.readings.xy
        found, distance_m = np.empty((2, *radii_m.shape)), np.where(removable, cdist(xy[rows], xy), np.inf)
        for number, radius_m in enumerate(radii_m):
            is_out = distance_m <= radius_m[:, None]
            sizes = is_out.sum(axis=1)
            # Sets of one size are solved together.
            for size in np.unique(sizes):
                alike = np.flatnonzero(sizes == size)
                for batch in np.array_split(alike, min(len(alike), 1 + len(alike) * size**2 // 10**6)):
                    sets = np.nonzero(is_out[batch])[1].reshape(len(batch), size)
                    own = (sets == rows[batch, None]).astype(float)
                    blocks = projector[sets[:, :, None], sets[:, None, :]]
                    inverse_rows = np.linalg.solve(blocks, own[:, :, None])[:, :, 0]
                    residual = np.vecdot(inverse_rows, weighted[sets])
                    found[0, number, batch] = self.readings.values[rows[batch]] - residual
                    found[1, number, batch] = np.vecdot(inverse_rows, own)
        return found

    def error_covariance(self, xy: Floats, features: Floats, loadings: Floats) -> Floats:
        """`loadings` are by field and point."""
        white = np.einsum("kn,krn->rn", loadings, self._directly()[0](xy))
        own = sum(loading * self._own_features(k, features) for k, loading in enumerate(loadings))
        prior = sum(
            np.outer(loading, loading) * _between(covariance, xy, xy)
            for loading, covariance in zip(loadings, self.covariances, strict=True)
        )
        slack = own - self.design.T @ white
        return prior - white.T @ white + slack.T @ self.drift_covariance @ slack


def _between(covariance: Covariance, one_xy: Floats, other_xy: Floats) -> Floats:
    matrix = covariance.correlate(cdist(covariance.scaled(one_xy), covariance.scaled(other_xy)))
    matrix *= covariance.sill
    return matrix
