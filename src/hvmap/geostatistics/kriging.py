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
from hvmap.type_aliases import Booleans, Floats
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
        return cls.plainest_and_likeliest(merge_repeats(xy, values, std), prior)[1]

    @classmethod
    def plainest_and_likeliest(cls, sites: Sites, prior: Prior | None = None) -> tuple[Self, Self]:
        """The plainest is isotropic, with the prior's first smoothness."""
        factor = small_sample_factor(len(sites.values) - 1) ** 2
        plainest, likeliest = _estimate_covariances(sites, prior or Prior())
        return cls(sites, plainest)._widened(factor), cls(sites, likeliest)._widened(factor)

    @cached_property
    def solver(self) -> Cokriging:
        return Cokriging(Readings.of_one_field(*self.sites[:3]), (self.covariance,))

    def _widened(self, factor: float) -> Self:
        covariance = replace(
            self.covariance, sill=factor * self.covariance.sill, nugget=factor * self.covariance.nugget
        )
        return type(self)(self.sites._replace(variance=factor * self.sites.variance), covariance)

    def predict(self, xy: Floats, left_out_m: float | None = None) -> Estimate:
        mean, variance = self.solver.predict(xy, np.ones((len(xy), 1)), left_out_m)
        return Estimate(mean[0], np.sqrt(np.maximum(variance[0, 0], 0) + self.covariance.nugget))

    def leave_one_out(self, ignored: Booleans | None = None) -> Estimate:
        """For each point that was fitted, the estimate from the other sites that are not `ignored`."""
        site = self.sites.of_point
        mean, std = self.solver.leave_one_out(None if ignored is None else site[ignored])
        return Estimate(mean[site], std[site])

    def error_covariance(self, xy: Floats) -> Floats:
        """Between the errors at up to a thousand points, without the nugget."""
        ones = np.ones((len(xy), 1))
        return self.solver.error_covariance(xy, ones, ones.T)


def _estimate_covariances(sites: Sites, prior: Prior) -> tuple[Covariance, Covariance]:
    std = max(float(np.std(sites.values)), math.sqrt(float(np.mean(sites.variance))))
    if len(sites.values) < 3 or std < 1e-9:
        width_m = max(float(np.hypot(*np.ptp(sites.xy, axis=0))), prior.shortest_range_m, 1.0)
        assumed = Covariance(prior.smoothness[0], max(std**2, 1e-18), width_m / 3, 0.0)
        return assumed, assumed
    readings = Readings.of_one_field(sites.xy, sites.values - sites.values.mean(), sites.variance)
    fits = Likelihood(readings).candidates([replace(prior, std=std)])
    return fits[0].covariances[0], min(fits, key=lambda fit: fit.cost).covariances[0]
