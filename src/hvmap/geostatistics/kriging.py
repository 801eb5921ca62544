"""Ordinary kriging of one field, with its variance."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from hvmap.geostatistics.cokriging import Cokriging
from hvmap.geostatistics.covariance import Covariance
from hvmap.geostatistics.likelihood import Likelihood, Prior
from hvmap.geostatistics.readings import Readings
from hvmap.geostatistics.sites import Sites, merge_repeats
from hvmap.type_aliases import Floats, Integers
from hvmap.uncertainty import Estimate, small_sample_factor


@dataclass(frozen=True)
class Kriging:
    """A field known at sites. Its std is that of a new measurement, so it includes the nugget."""

    sites: Sites
    covariance: Covariance

    @classmethod
    def fit(
        cls, xy: Floats, values: Floats, std: Floats | None = None, prior: Prior | Covariance | None = None
    ) -> Self:
        """Merge repeats into sites and, unless it is given, estimate the covariance.

        `std` is each value's stated error, NaN where unknown.
        """
        if isinstance(prior, Covariance):
            return cls(merge_repeats(xy, values, std), prior)
        return cls.candidates(xy, values, std, prior or Prior())[0]

    @classmethod
    def candidates(cls, xy: Floats, values: Floats, std: Floats | None, prior: Prior) -> list[Self]:
        """One for each covariance that is fitted, the likeliest first. Few sites inflate the variances."""
        sites = merge_repeats(xy, values, std)
        factor = small_sample_factor(len(sites.values) - 1) ** 2
        inflated = sites._replace(variance=factor * sites.variance)
        return [
            cls(inflated, replace(one, sill=factor * one.sill, nugget=factor * one.nugget))
            for one in _fitted_covariances(sites, prior)
        ]

    @cached_property
    def solver(self) -> Cokriging:
        return Cokriging(Readings.of_one_field(*self.sites[:3]), (self.covariance,))

    def predict(self, xy: Floats) -> Estimate:
        mean, variance = self.solver.predict(xy, np.ones((len(xy), 1)))
        return Estimate(mean[0], np.sqrt(np.maximum(variance[0, 0], 0) + self.covariance.nugget))

    def left_out(self, points: Integers, radii_m: Floats) -> Estimate:
        """At some points that were fitted, without the sites within a radius. By radius and point."""
        site = self.sites.of_point[points]
        mean, variance = self.solver.left_out(site, radii_m, np.ones(len(self.sites.xy), bool))
        return Estimate(mean, np.sqrt(np.maximum(variance - self.sites.variance[site], 0)))


def _fitted_covariances(sites: Sites, prior: Prior) -> list[Covariance]:
    std = max(float(np.std(sites.values)), math.sqrt(float(np.mean(sites.variance))))
    if len(sites.values) < 3 or std < 1e-9:
        width_m = max(float(np.hypot(*np.ptp(sites.xy, axis=0))), 1.0)
        return [Covariance(prior.smoothness[0], max(std**2, 1e-18), width_m / 3, 0.0)]
    readings = Readings.of_one_field(sites.xy, sites.values - sites.values.mean(), sites.variance)
    fits = Likelihood(readings).candidates(replace(prior, std=std))
    return [fit.covariances[0] for fit in sorted(fits, key=lambda fit: fit.cost)]
