"""Fits the joint model. Every choice in it is made by likelihood, from the data that it is given."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from hvmap.basin.depth_scale import POWERS, DepthScale
from hvmap.basin.drifts import Features
from hvmap.basin.equations import Measured
from hvmap.basin.joint import DEPARTURE, MAP_ERROR, RESIDUAL, SHARED, JointFrame, JointModel
from hvmap.basin.law_alone import CONTOUR_PRIOR, CONTOUR_STD_INTERVALS
from hvmap.basin.link import Link
from hvmap.basin.observations import ASSUMED_RASTER_SHARE, Observations
from hvmap.geostatistics.cokriging import Cokriging
from hvmap.geostatistics.likelihood import Fit, Likelihood, Prior
from hvmap.geostatistics.readings import Drift

# The gain in log likelihood that a covariate, or a field of map errors, must bring. By chance, 1 in 100 does.
EVIDENCE = 3.0
TOLERANCE = 0.05
# An error in ln f0 is about this many times as large in ln h.
DEPTH_PER_F0 = 1.4
# Thickness that f0 does not follow is either real, with Vs making up for it, or an error of the map. No data
# can tell these apart; up to this share of the typical thickness it is taken as real.
PLAUSIBLE_DEPARTURE = 0.2
# Nothing is mapped thinner than this share of the least depth in the data.
FLOOR = 0.6

ABSENT = Prior(has_sill=False, has_nugget=False, std=0.01)
NOISE = Prior(has_sill=False)
# In units of the scatter about the link, which the noise may exceed where no thickness has tested it.
PEAK_NOISE_PRIOR = replace(NOISE, std=3.0)
# What the link leaves over is local; a long range would let it replace the link far from the stations.
RESIDUAL_PRIOR = Prior((0.5,), longest_range=0.5, has_nugget=False, sill_std_ln=3.0)
# Without a nugget the map passes through the boreholes; the exponential does so without overshoot.
DEPARTURE_PRIOR = Prior((0.5,), longest_range=1.0, has_nugget=False, sill_std_ln=1.0)
MAP_ERROR_PRIOR = Prior((1.5,), longest_range=0.5)
# A raster's error is local. If it is stated it is not taken to be less; if assumed, the data may revise it.
_RASTER_PRIOR = Prior((1.5,), longest_range=0.25, has_nugget=False, may_be_anisotropic=False)
STATED_RASTER_PRIOR = replace(_RASTER_PRIOR, sill_std_ln=0.7, sill_shares=(1.0, 9.0))
ASSUMED_RASTER_PRIOR = replace(_RASTER_PRIOR, std=0.5, sill_std_ln=2.0)


def fit_joint(observed: Observations, measured: Measured, links: list[Link]) -> JointModel:
    covariates = tuple(found for one in observed.covariates if (found := Features.of(one, measured.xy)))
    start = _Draft.beside_raster if observed.raster else _Draft.from_points
    drafts = []
    for link in links:
        frames = (
            JointFrame(link, scale, observed.raster) for scale in _depth_scales(observed, measured, link)
        )
        first = _likeliest(start(observed, measured, frame, covariates) for frame in frames)
        drafts.append(first.with_all_fields().with_map_errors())
    draft = _likeliest(drafts).without_idle_covariates()

    readings, (_, covariances, drifts) = measured.readings(draft.frame, draft.covariates)[0], draft.fit
    wanted = tuple(field for field, covariance in enumerate(covariances) if covariance.sill)
    # Only a link that doubts the thickness is fit to overrule it.
    doubted = covariances[MAP_ERROR].sill * draft.frame.link.doubts_thickness
    is_untested = observed.raster_error_is_assumed and not len(measured.thickness_m)
    return JointModel(
        draft.frame,
        Cokriging(readings, covariances, drifts, wanted),
        draft.covariates,
        trusted_share=PLAUSIBLE_DEPARTURE**2 / max(doubted, PLAUSIBLE_DEPARTURE**2),
        least_std_m=CONTOUR_STD_INTERVALS * observed.contour_interval_m,
        unresolved_share=_unresolved_share(draft.frame) if is_untested else 0.0,
    )


def _likeliest(drafts: Iterable["_Draft"]) -> "_Draft":
    return min(drafts, key=lambda draft: draft.fit.cost)


def _scatter_in_u(frame: JointFrame) -> float:
    """Of the stations about the link, at the typical depth."""
    return DEPTH_PER_F0 * frame.link.scatter.typical_ln


def _unresolved_share(frame: JointFrame) -> float:
    """Scatter that Vs cannot plausibly explain shows a raster to be worse than was assumed."""
    shown = (_scatter_in_u(frame) ** 2 - PLAUSIBLE_DEPARTURE**2) / ASSUMED_RASTER_SHARE**2
    return max(shown, 1) * (1 - ASSUMED_RASTER_PRIOR.std**2)


def _depth_scales(observed: Observations, measured: Measured, link: Link) -> list[DepthScale]:
    apparent_m = link.depth_m(measured.peaks.values, measured.peaks.xy)
    typical_m = float(
        np.median(np.where(measured.mapped_m > 0, measured.mapped_m + link.cover_m, apparent_m))
    )
    knee = float(np.append(apparent_m, measured.thickness_m + link.cover_m).min()) / typical_m
    if observed.raster:
        # A raster says for itself how thin the sediment gets. An error that is a share of its values is the
        # same everywhere only in logarithms; on another scale the fit could use it to shrink the whole
        # raster.
        powers = POWERS if link.cover_m and not observed.raster_error_is_assumed else (0.0,)
        return [DepthScale(power, typical_m, knee, floor=0.0, runs_out=True) for power in powers]
    runs_out = bool((measured.thickness_m <= 0.1 * link.cover_m).any())
    # Towards an edge, sediment runs out about linearly.
    powers = (1.0,) if len(measured.edge_xy) else POWERS
    return [DepthScale(power, typical_m, knee, FLOOR, runs_out) for power in powers]


@dataclass(frozen=True)
class _Draft:
    measured: Measured
    frame: JointFrame
    covariates: tuple[Features, ...]
    priors: tuple[Prior, ...]
    fit: Fit

    @classmethod
    def beside_raster(
        cls, observed: Observations, measured: Measured, frame: JointFrame, covariates: tuple[Features, ...]
    ) -> Self:
        """s is the raster's error, and covariates act on f0 alone."""
        (readings, per_u), size = measured.readings(frame, covariates), _scatter_in_u(frame)
        shared = ASSUMED_RASTER_PRIOR if observed.raster_error_is_assumed else STATED_RASTER_PRIOR
        noise = replace(NOISE, std=size)
        priors = (shared, replace(RESIDUAL_PRIOR, std=size / 2), noise, noise, NOISE)
        drifts = [Drift(RESIDUAL, variance=size**2 / 10), *_drifts_of(covariates, RESIDUAL, size)]
        fit = Likelihood(readings.times(per_u), TOLERANCE).likeliest(priors, drifts)
        return cls(measured, frame, covariates, priors, fit)

    @classmethod
    def from_points(
        cls, observed: Observations, measured: Measured, frame: JointFrame, covariates: tuple[Features, ...]
    ) -> Self:
        """Finds the smoothness and anisotropy of s, while the other fields are mere noise."""
        readings, per_u = measured.readings(frame, covariates)
        spread = max(float(np.std(readings.values)), 0.01)
        shared = replace(
            CONTOUR_PRIOR if observed.contour_interval_m else Prior(), has_nugget=False, std=spread
        )
        # An edge runs all round; the strike of the surveyed flank would make s too stiff to rise elsewhere.
        shared = replace(shared, may_be_anisotropic=False) if len(measured.edge_xy) else shared
        drilled = replace(NOISE, std=_scatter_in_u(frame)) if len(measured.drilled.values) else ABSENT
        priors = (shared, ABSENT, drilled, replace(NOISE, std=spread), PEAK_NOISE_PRIOR)
        drifts = [Drift(SHARED), *_drifts_of(covariates, SHARED, spread)]
        # Where both are known, only the kind that the link trusts is needed yet, which is quicker.
        is_peak, is_read = (readings.loadings[:, field] != 0 for field in (RESIDUAL, MAP_ERROR))
        needed = ~is_read if frame.link.doubts_thickness else ~is_peak
        needed[is_peak] |= np.isnan(measured.mapped_m)
        fit = Likelihood(readings.times(per_u).take(needed), TOLERANCE).likeliest(priors, drifts)
        return cls(measured, frame, covariates, priors, fit)

    def with_all_fields(self) -> Self:
        """Gives r and d their spatial parts, and takes in every reading."""
        size, likelihood = _scatter_in_u(self.frame), self._likelihood()
        departure = replace(DEPARTURE_PRIOR, std=size, shortest_range_m=0.05 * likelihood.width_m)
        priors = (
            self.priors[SHARED],
            replace(RESIDUAL_PRIOR, std=size / 2),
            departure if len(self.measured.drilled.values) else ABSENT,
            self.priors[MAP_ERROR] if len(self.measured.map_read.values) else ABSENT,
            PEAK_NOISE_PRIOR,
        )
        guess, (shared, *_, error, noise) = likelihood.first_guess(priors), self.fit.covariances
        covariances = (shared, guess[RESIDUAL], guess[DEPARTURE], error, replace(noise, nugget=0.4))
        drifts = self.fit.drifts
        if not self.frame.raster:
            bias = [Drift(RESIDUAL, variance=size**2 / 10)] * bool(len(self.measured.thickness_m))
            drifts = (*drifts, *bias, *_drifts_of(self.covariates, RESIDUAL, size))
        return replace(self, priors=priors, fit=likelihood.refine(priors, Fit(0, covariances, drifts)))

    def with_map_errors(self) -> Self:
        """If the thickness values vary in ways that f0 does not follow, e takes that from s."""
        if not len(self.measured.map_read.values):
            return self
        size, likelihood = _scatter_in_u(self.frame), self._likelihood()
        priors = _with(
            self.priors, MAP_ERROR, replace(MAP_ERROR_PRIOR, std=max(size, self.priors[MAP_ERROR].std / 3))
        )
        error = replace(
            self.fit.covariances[MAP_ERROR], smoothness=1.5, sill=size**2 / 4, range_m=likelihood.width_m / 10
        )
        fit = likelihood.refine(
            priors, self.fit._replace(covariances=_with(self.fit.covariances, MAP_ERROR, error))
        )
        return replace(self, priors=priors, fit=fit) if fit.cost < self.fit.cost - EVIDENCE else self

    def without_idle_covariates(self) -> Self:
        """Drops, one at a time, those that the data do not need."""
        best = self
        for number in reversed(range(len(self.covariates))):
            simpler = best._without(number)
            if simpler.fit.cost < best.fit.cost + EVIDENCE:
                best = simpler
        return best

    def _without(self, number: int) -> Self:
        covariates = (*self.covariates[:number], *self.covariates[number + 1 :])
        old = _columns_of(self.covariates)
        gone = old.pop(number)
        moved = {before.start: after for before, after in zip(old, _columns_of(covariates), strict=True)}
        drifts = tuple(
            drift._replace(columns=moved.get(drift.columns.start, drift.columns))
            for drift in self.fit.drifts
            if drift.columns != gone
        )
        simpler = replace(self, covariates=covariates)
        return replace(
            simpler, fit=simpler._likelihood().refine(self.priors, self.fit._replace(drifts=drifts))
        )

    def _likelihood(self) -> Likelihood:
        readings, per_u = self.measured.readings(self.frame, self.covariates)
        return Likelihood(readings.times(per_u), TOLERANCE)


def _columns_of(covariates: tuple[Features, ...]) -> list[slice]:
    ends = np.cumsum([1, *(covariate.count for covariate in covariates)]).tolist()
    return [slice(start, end) for start, end in pairwise(ends)]


def _drifts_of(covariates: tuple[Features, ...], field: int, size: float) -> list[Drift]:
    return [Drift(field, columns, size**2 / 10) for columns in _columns_of(covariates)]


def _with(items: tuple, place: int, item: object) -> tuple:
    return (*items[:place], item, *items[place + 1 :])
