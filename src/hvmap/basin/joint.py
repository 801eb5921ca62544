"""The model of thickness and f0 together: puts the observations to an `Ensemble`, and reads its answers.

The apparent depth of each peak is the primary variable, and the thickness the secondary one.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from hvmap.basin.corrections import Correction
from hvmap.basin.drifts import Features, columns_of, features_at
from hvmap.basin.link import Link
from hvmap.basin.observations import Observations, Prediction, positions
from hvmap.geostatistics import priors
from hvmap.geostatistics.ensemble import Ensemble
from hvmap.geostatistics.measurements import (
    AT_LEAST,
    AT_MOST,
    EXACT,
    PRIMARY,
    SECONDARY,
    Auxiliary,
    Measurements,
)
from hvmap.laws.law import UNKNOWN_LN
from hvmap.type_aliases import Floats, Integers
from hvmap.uncertainty import Estimate, robust_std


@dataclass(frozen=True)
class JointModel:
    """With no depths and no raster in `observed`, it is a model of f0 alone."""

    observed: Observations
    link: Link
    covariates: tuple[Features, ...]
    ensemble: Ensemble
    corrections: tuple[Correction, ...] = ()
    """For each variable."""

    @classmethod
    def fit(cls, observed: Observations, link: Link, weighted: bool) -> Self:
        """If `weighted`, the stated errors of f0 count."""
        peaks, bounds = _peaks(observed.local_peaks, link, weighted), _f0_bounds(observed.f0_bounds, link)
        depths = _depths(observed, link)
        data = peaks + bounds + _with_map_errors(depths, observed) + _edge(observed.edge_xy, link)
        covariates = tuple(found for one in observed.covariates if (found := Features.of(one, data.xy)))
        at = _auxiliary(observed, link, covariates, data.xy)
        model = cls(observed, link, covariates, Ensemble.fit(data, at, columns_of(covariates)))

        # On an outcrop, nothing thicker than the cover resonates.
        certain = bounds + depths.take(depths.values == 0), depths.take(observed.is_certain)
        corrections = (
            Correction.of(points, model._depths_at(points.xy)[0][variable], observed.reach_m, peaks.xy)
            for variable, points in enumerate(certain[: 1 + model.knows_thickness])
        )
        return replace(model, corrections=tuple(corrections))

    @property
    def knows_thickness(self) -> bool:
        return self.observed.raster is not None or len(self.observed.depths) > 0

    @property
    def used_covariates(self) -> list[Features]:
        pairs = zip(self.covariates, columns_of(self.covariates), strict=True)
        return [features for features, columns in pairs if self.ensemble.uses(columns)]

    @property
    def depth_rows(self) -> Integers:
        """Where the ensemble has the observed depths."""
        return self.ensemble.data.scored_rows(SECONDARY)

    def predict(self, xy: Floats) -> Prediction:
        depths, correlation = self._depths_at(xy)
        depths = [
            correction.apply(depth, xy) for correction, depth in zip(self.corrections, depths, strict=True)
        ]
        ln_f0 = self._ln_f0(depths[PRIMARY], xy)
        if not self.knows_thickness:
            return Prediction(ln_f0)
        return Prediction(ln_f0, self.link.to_thickness(depths[SECONDARY]), -correlation)

    def f0_left_out(self, peaks: Integers, radii_m: Floats) -> Estimate:
        """ln f0 at some of the local peaks and then bounds, without the sites within each radius."""
        xy = np.vstack([positions(self.observed.local_peaks), positions(self.observed.f0_bounds)])[peaks]
        return self._ln_f0(self.ensemble.left_out(PRIMARY, peaks, radii_m), xy)

    def thickness_left_out(self, depths: Integers, radii_m: Floats) -> Estimate:
        """The same for the depths, with the error that each one has itself."""
        rows = self.depth_rows[depths]
        mean, std = self.ensemble.left_out(SECONDARY, rows, radii_m)
        variance = std**2 + self.ensemble.data.variance[rows]
        variance += 0 if self.observed.has_thickness_map else self._exponent_error(mean) ** 2
        return self.link.to_thickness(Estimate(mean, np.sqrt(variance)))

    def error_covariance(self, xy: Floats) -> tuple[Floats, Floats]:
        """Of ln f0 at a few points: the part that new stations can remove, and the variance left."""
        at = _auxiliary(self.observed, self.link, self.covariates, xy)
        covariance, noise = self.ensemble.error_covariance(xy, at)
        slope = self.link.slope(self.ensemble.predict(xy, at)[0][PRIMARY].mean, xy)
        return covariance * np.outer(slope, slope), noise * slope**2

    def _depths_at(self, xy: Floats) -> tuple[list[Estimate], Floats]:
        """Both variables before their corrections, and the correlation of their errors."""
        at = _auxiliary(self.observed, self.link, self.covariates, xy)
        depths, correlation = self.ensemble.predict(xy, at, variables=1 + self.knows_thickness)
        if self.knows_thickness:
            mean, std = depth = depths[SECONDARY]
            # No field holds these errors.
            added = (
                self._map_error(depth, xy) if self.observed.has_thickness_map else self._exponent_error(mean)
            )
            depths[SECONDARY] = Estimate(mean, np.hypot(std, added))
            correlation = correlation * std / depths[SECONDARY].std
        return depths, correlation

    def _map_error(self, depth: Estimate, xy: Floats) -> Floats:
        thickness_m = self.link.to_thickness(depth).mean
        missed = self.link.of_thickness(Estimate(thickness_m, self.observed.map_error_m(xy, thickness_m)))
        return np.hypot(missed.std, self._shown_raster_error)

    def _exponent_error(self, depth: Floats) -> Floats:
        """What the link's exponent adds, as the slope of a regression through the drilled depths would."""
        depths = self.ensemble.data.take(self.depth_rows)
        drilled = depths.values[depths.side == EXACT] if (depths.side == EXACT).any() else depths.values
        precision = priors.EXPONENT_SHARE**-2 + len(drilled) * drilled.var() / priors.VS_VARIATION**2
        return np.abs(np.maximum(depth, 0) - drilled.mean()) / np.sqrt(precision)

    @cached_property
    def _shown_raster_error(self) -> float:
        """Scatter of the peaks about a raster that neither Vs nor its assumed error explains."""
        if not (self.observed.raster and self.observed.raster_error_is_assumed):
            return 0.0
        peaks = self.observed.local_peaks
        mapped = self.link.of_thickness(self.observed.raster.predict(positions(peaks))).mean
        scatter = robust_std(self.ensemble.data.values[: len(peaks)] - mapped)
        return max(scatter**2 - priors.VS_VARIATION**2 - priors.RASTER_SHARE**2, 0) ** 0.5

    def _ln_f0(self, depth: Estimate, xy: Floats) -> Estimate:
        mean, std = self.link.to_ln_f0(depth, xy)
        # An error as large as the spread of the whole survey already says that f0 is unknown.
        unknown_ln = max(float(np.log(self.observed.peaks["f0_hz"]).std()), UNKNOWN_LN)
        return Estimate(mean, np.minimum(std, unknown_ln))


def _auxiliary(observed: Observations, link: Link, covariates: tuple[Features, ...], xy: Floats) -> Auxiliary:
    background = None
    if observed.raster:
        mean_m, std_m = observed.raster.predict(xy)
        removable_m = np.sqrt(np.maximum(std_m**2 - (priors.MAP_SHARE * mean_m) ** 2, 0))
        background = link.of_thickness(Estimate(mean_m, removable_m))
    return Auxiliary(*features_at(covariates, xy), background, not observed.raster_error_is_assumed)


def _peaks(peaks: pd.DataFrame, link: Link, weighted: bool) -> Measurements:
    xy = positions(peaks)
    depth = link.of_peak(np.log(peaks["f0_hz"].to_numpy()), xy)
    std_ln = np.nan_to_num((peaks["f0_std_hz"] / peaks["f0_hz"]).to_numpy()) * weighted
    prior = np.where(peaks["doubtful"], priors.DOUBTFUL_PRIOR, priors.OUTLIER_PRIOR)
    return Measurements.of(xy, depth, (std_ln / link.slope(depth, xy)) ** 2, outlier_prior=prior)


def _f0_bounds(bounds: pd.DataFrame, link: Link) -> Measurements:
    xy = positions(bounds)
    depth = link.of_peak(np.log(bounds["f0_hz"].to_numpy(float)), xy)
    side = np.where(bounds["side"] == AT_LEAST, AT_MOST, AT_LEAST)
    return Measurements.of(xy, depth, priors.DRILLED_SHARE**2, side=side, outlier_prior=priors.OUTLIER_PRIOR)


def _depths(observed: Observations, link: Link) -> Measurements:
    in_metres = observed.depth_measurements()
    depth, std = link.of_thickness(Estimate(in_metres.values, np.sqrt(in_metres.variance)))
    return replace(in_metres, values=depth, variance=std**2)


def _with_map_errors(depths: Measurements, observed: Observations) -> Measurements:
    """A depth from any other source than the thickness map differs from it by what that map misses."""
    is_other = observed.depths["drilled"].to_numpy() | (observed.raster is not None)
    missed = is_other * observed.has_thickness_map * priors.MAP_SHARE**2
    return replace(depths, variance=depths.variance + missed)


def _edge(xy: Floats, link: Link) -> Measurements:
    # At zero thickness, dv = dh / 2c.
    variance = (priors.EDGE_SHARE / (2 * link.cover_share)) ** 2
    return Measurements.of(xy, np.zeros(len(xy)), variance, SECONDARY, is_scored=False)
