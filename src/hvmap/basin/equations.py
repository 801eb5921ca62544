"""The measurements as linear equations in the fields of the joint model.

No field's loading may depend on the value that is measured: the likelihood would use that field to explain
the values by themselves.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from hvmap.basin.drifts import Features, features_at
from hvmap.basin.joint import DEPARTURE, MAP_ERROR, PEAK_NOISE, RESIDUAL, SHARED, JointFrame
from hvmap.basin.observations import Observations, positions
from hvmap.geostatistics.readings import Readings
from hvmap.geostatistics.sites import Sites, merge_repeats
from hvmap.type_aliases import Floats

# Where none is stated, the error of a drilled thickness.
DRILLED_STD_SHARE = 0.01
# A line drawn along the edge of the sediments is good to this share of their typical thickness.
EDGE_STD_SHARE = 0.02
NEIGHBOURS = 4


@dataclass(frozen=True)
class Measured:
    """With repeats merged. Readings come in this order: peaks, map-read, drilled, edge."""

    peaks: Sites
    """ln f0."""
    mapped_m: Floats
    """The thickness map's value at each site of a peak; NaN where there is none."""
    map_read: Sites
    drilled: Sites
    edge_xy: Floats

    @classmethod
    def of(cls, observed: Observations, peaks: pd.DataFrame, std_ln: Floats | None) -> Self:
        sites = merge_repeats(positions(peaks), np.log(peaks["f0_hz"].to_numpy()), std_ln)
        mapped_m = peaks["mapped_m"].groupby(sites.of_point).mean().to_numpy()
        map_read, drilled = (observed.depths[observed.depths["drilled"] == kind] for kind in (False, True))
        drilled = drilled.fillna({"thickness_std_m": DRILLED_STD_SHARE * drilled["thickness_m"]})
        map_read, drilled = (
            merge_repeats(positions(rows), rows["thickness_m"].to_numpy(), rows["thickness_std_m"].to_numpy())
            for rows in (map_read, drilled)
        )
        return cls(sites, mapped_m, map_read, drilled, observed.edge_xy)

    @property
    def xy(self) -> Floats:
        return np.vstack([self.peaks.xy, self.map_read.xy, self.drilled.xy, self.edge_xy])

    @property
    def thickness_m(self) -> Floats:
        return np.concatenate([self.map_read.values, self.drilled.values, np.zeros(len(self.edge_xy))])

    @cached_property
    def _ln_f0_around(self) -> Floats:
        xy, ln_f0, *_ = self.peaks
        return ln_f0[KDTree(xy).query(xy, k=range(2, 2 + min(NEIGHBOURS, len(xy) - 1)))[1]].mean(axis=1)

    def readings(self, frame: JointFrame, covariates: tuple[Features, ...]) -> tuple[Readings, Floats]:
        """In u; and d(what was measured) / du, by which likelihoods on two scales can be compared."""
        parts = self._of_peaks(frame), self._of_thicknesses(frame)
        u, variance, loadings, per_u = map(np.concatenate, zip(*parts, strict=True))
        offset, loadings[:, SHARED] = frame.offset_and_loading(self.xy)
        return Readings(self.xy, u - offset, variance, loadings, features_at(covariates, self.xy)[0]), per_u

    def _of_peaks(self, frame: JointFrame) -> tuple[Floats, ...]:
        link, scale, (xy, ln_f0, variance, _) = frame.link, frame.scale, self.peaks

        def ln_f0_per_u(depth_m: Floats) -> Floats:
            return -link.slope(depth_m, xy) / scale.per_ln(depth_m)

        apparent_m = link.depth_m(ln_f0, xy)
        # The noise is sized at the depth that the other data suggest here.
        around_m = link.depth_m(self._ln_f0_around, xy)
        expected_m = np.where(self.mapped_m + link.cover_m > 0, self.mapped_m + link.cover_m, around_m)
        loadings = np.zeros((len(xy), 5))
        loadings[:, RESIDUAL], loadings[:, PEAK_NOISE] = (
            1,
            link.scatter.std_ln(expected_m) / ln_f0_per_u(expected_m),
        )
        return (
            scale.to_u(apparent_m),
            variance / ln_f0_per_u(apparent_m) ** 2,
            loadings,
            ln_f0_per_u(apparent_m),
        )

    def _of_thicknesses(self, frame: JointFrame) -> tuple[Floats, ...]:
        depth_m = self.thickness_m + frame.link.cover_m
        metres_per_u = depth_m / frame.scale.per_ln(depth_m)
        loadings = np.zeros((len(depth_m), 5))
        loadings[:, DEPARTURE], loadings[: len(self.map_read.values), MAP_ERROR] = 1, 1
        edge_variance = np.full(len(self.edge_xy), (EDGE_STD_SHARE * frame.scale.typical_m) ** 2)
        variance = np.concatenate([self.map_read.variance, self.drilled.variance, edge_variance])
        return frame.scale.to_u(depth_m), variance / metres_per_u**2, loadings, metres_per_u
