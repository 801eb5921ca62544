"""The model of a basin: the joint model, or a law applied as it stands."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from hvmap.basin.corrections import Correction
from hvmap.basin.joint import JointModel
from hvmap.basin.law_alone import KrigedThickness, f0_from_thickness, thickness_from_f0, thinning_towards
from hvmap.basin.link import Link
from hvmap.basin.observations import BasinRecipe, Observations, Prediction, positions
from hvmap.basin.regional import RegionalLaw
from hvmap.geostatistics.kriging import Kriging
from hvmap.geostatistics.likelihood import Prior
from hvmap.geostatistics.sites import count_sites, site_radius_m
from hvmap.laws.law import Law
from hvmap.type_aliases import Floats
from hvmap.uncertainty import Estimate, Surface

# Fewer sites than the second number cannot improve on a thickness map, or on plain kriging under a given law.
FEWEST_SITES_TO_KRIGE, FEWEST_SITES_TO_CORRECT = 3, 8


@dataclass(frozen=True)
class Basin:
    observed: Observations
    recipe: BasinRecipe
    peaks: pd.DataFrame
    """With `mapped_m` from the thickness map, which also fills `thickness_m` where a peak calibrates."""
    thickness_map: Surface | None
    """The raster, or the thickness values kriged by themselves."""
    laws: RegionalLaw | None
    joint: JointModel | None = None
    """Beside a law as it stands, it knows f0 alone."""

    @classmethod
    def fit(cls, observed: Observations, recipe: BasinRecipe) -> Self:
        thickness_map, peaks = None, observed.peaks.assign(mapped_m=np.nan)
        if observed.has_thickness_map:
            thickness_map = observed.raster or KrigedThickness.fit(observed)
            # A station's own thickness is already among the kriged values.
            sought = peaks["is_on_map"] & (peaks["thickness_m"].isna() | (observed.raster is not None))
            peaks["mapped_m"] = peaks["thickness_m"].where(peaks["is_on_map"])
            peaks.loc[sought, "mapped_m"] = thickness_map.predict(positions(peaks[sought])).mean
            peaks["thickness_m"] = peaks["thickness_m"].fillna(peaks["mapped_m"])
        laws = RegionalLaw.fit(peaks, recipe, by_boreholes=thickness_map is None) if recipe.law else None
        model = cls(observed, recipe, peaks, thickness_map, laws)
        if thickness_map and model._site_count < FEWEST_SITES_TO_KRIGE:
            return model
        has_thickness = laws and (observed.raster or len(observed.depths))
        is_too_few = thickness_map and model._site_count < FEWEST_SITES_TO_CORRECT
        if has_thickness and recipe.krige_residual and not is_too_few:
            joint = JointModel.fit(observed, Link.of(laws, peaks, recipe), recipe.weighted)
        else:
            joint = JointModel.fit(observed.f0_alone(), Link.of(None, peaks, recipe), recipe.weighted)
        return replace(model, joint=joint)

    @property
    def law(self) -> Law | None:
        return self.laws.common if self.laws else None

    @property
    def local_peaks(self) -> pd.DataFrame:
        """Those that are mapped."""
        return self.peaks[~self.peaks["is_remote"]]

    @property
    def law_peaks(self) -> pd.DataFrame:
        """Those that a law is fitted to, or measured against."""
        return self.peaks[self.peaks["calibrates"]]

    @property
    def is_law_alone(self) -> bool:
        """Whether the law is applied as it stands, to the thickness map or to the map of f0."""
        return self.laws is not None and not (self.joint and self.joint.knows_thickness)

    @property
    def mapping_model(self) -> JointModel | None:
        """The joint model, if f0 comes from it and not from a thickness map or from plain kriging."""
        is_few = not self.recipe.krige_residual and self._site_count < FEWEST_SITES_TO_CORRECT
        is_few = is_few and self.observed.f0_bounds.empty and not self.observed.covariates
        return None if self.is_law_alone and (self.thickness_map or is_few) else self.joint

    @property
    def thins_out(self) -> bool:
        """Whether the thickness may reach zero, where there is no f0."""
        return self.laws is not None and (self.thickness_map is not None or len(self._bare_xy) > 0)

    @cached_property
    def kriged(self) -> tuple[Kriging, Kriging]:
        """Ordinary kriging of ln f0: with the likeliest covariance, and with an isotropic exponential one.

        The second does not overshoot. There are enough peaks for both wherever there is a joint model.
        """
        peaks = self.local_peaks
        std_ln = (peaks["f0_std_hz"] / peaks["f0_hz"]).to_numpy() if self.recipe.weighted else None
        fits = Kriging.candidates(positions(peaks), np.log(peaks["f0_hz"].to_numpy()), std_ln, Prior())
        isotropic = {fit.covariance.smoothness: fit for fit in fits if not any(fit.covariance.anisotropy)}
        return fits[0], isotropic[0.5]

    def predict(self, xy: Floats) -> Prediction:
        if self.is_law_alone and self.thickness_map:
            assert self.law is not None
            mean_m, std_m = self._correction.apply(self.thickness_map.predict(xy), xy)
            return self.by_law(self.law, Estimate(np.maximum(mean_m, 0), std_m))
        if self.is_law_alone:
            predicted = self.by_law_alone(xy)
            if not len(self._bare_xy):
                return predicted
            stations = KDTree(positions(self.local_peaks))
            return predicted.thinned(thinning_towards(KDTree(self._bare_xy), stations, xy))
        assert self.joint is not None
        ln_f0, thickness_m, correlation = self.joint.predict(xy)
        if thickness_m and not self._runs_out:
            least_m = min(self.recipe.min_thickness_m, self.joint.link.cover_m)
            thickness_m = Estimate(np.maximum(thickness_m.mean, least_m), thickness_m.std)
        return Prediction(ln_f0, thickness_m, correlation)

    def by_law_alone(self, xy: Floats) -> Prediction:
        """The law applied to the thickness map or, without one, to the map of f0."""
        assert self.laws is not None
        if self.thickness_map:
            return self.by_law(self.laws.common, self.thickness_map.predict(xy))
        if joint := self.mapping_model:
            return thickness_from_f0(self.laws, joint.predict(xy).ln_f0, xy)
        # Too few sites to choose between the two covariances, so each gets half.
        means, stds = np.stack([field.predict(xy) for field in self.kriged], axis=1)
        ln_f0 = Estimate(means.mean(axis=0), np.sqrt((stds**2).mean(axis=0) + means.var(axis=0)))
        return thickness_from_f0(self.laws, ln_f0, xy)

    def by_law(self, law: Law, thickness: Estimate) -> Prediction:
        return f0_from_thickness(
            law, thickness, self.observed.raster_error_is_assumed and not law.scatter.is_assumed
        )

    @cached_property
    def _site_count(self) -> int:
        return count_sites(positions(self.local_peaks))

    @cached_property
    def _correction(self) -> Correction:
        """Makes the thickness map honour the drilled depths and the bounds."""
        assert self.thickness_map is not None
        certain = self.observed.depth_measurements().take(self.observed.is_certain)
        # Kriging has already taken in the exact depths and the outcrops.
        certain = certain if self.observed.raster else certain.take(certain.values * certain.side != 0)
        mapped_m, peak_xy = self.thickness_map.predict(certain.xy), positions(self.local_peaks)
        return Correction.of(certain, mapped_m, self.observed.reach_m, peak_xy)

    @cached_property
    def _runs_out(self) -> bool:
        """Whether anything shows ground without a peak. If not, every cell is thick enough to keep its f0."""
        depths, peak_xy = self.observed.depths, positions(self.local_peaks)
        thin_xy = positions(depths[depths["thickness_m"] <= self.recipe.min_thickness_m])
        has_no_peak = KDTree(peak_xy).query(thin_xy)[0] > site_radius_m(peak_xy)
        return bool(self.observed.raster or len(self.observed.edge_xy) or has_no_peak.any())

    @cached_property
    def _bare_xy(self) -> Floats:
        depths = self.observed.depths
        return np.vstack([self.observed.edge_xy, positions(depths[depths["thickness_m"] == 0])])
