"""The model of a basin: the joint estimate, held to what kriging f0 alone achieves, with tested errors."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from hvmap.basin.blend import Blend
from hvmap.basin.equations import Measured
from hvmap.basin.joint import JointModel
from hvmap.basin.joint_fit import fit_joint
from hvmap.basin.law_alone import KrigedThickness, f0_from_thickness, thickness_from_f0, thinning_towards
from hvmap.basin.link import NOMINAL_LAW, Link
from hvmap.basin.observations import BasinRecipe, Observations, Prediction, positions
from hvmap.basin.regional import RegionalLaw
from hvmap.geostatistics.sites import SAME_SITE_SPACINGS, count_sites, neighbour_distances_m
from hvmap.grids.hedged import HedgedKriging
from hvmap.grids.trials import JOINT_PARAMETERS, KRIGING_PARAMETERS, Trial, Widening
from hvmap.laws.law import UNKNOWN_LN, Law
from hvmap.type_aliases import Floats
from hvmap.uncertainty import Estimate, Surface

FEWEST_SITES_TO_KRIGE, FEWEST_SITES_BESIDE_MAP = 3, 8


@dataclass(frozen=True)
class Basin:
    observed: Observations
    recipe: BasinRecipe
    peaks: pd.DataFrame
    """With `mapped_m` from the thickness map, which also fills `thickness_m` where a peak calibrates."""
    thickness_map: Surface | None
    """The raster, or the thickness values kriged by themselves."""
    laws: RegionalLaw | None
    kriged: HedgedKriging | None
    """ln f0 by itself."""
    joint: JointModel | None = None
    blend: Blend = Blend()  # noqa: RUF009  (frozen)
    f0_widening: Widening = Widening()  # noqa: RUF009  (frozen)
    thickness_widening: Widening = Widening()  # noqa: RUF009  (frozen)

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
        local = peaks[~peaks["is_remote"]]
        xy, ln_f0 = positions(local), np.log(local["f0_hz"].to_numpy())
        sites = count_sites(xy)
        if thickness_map and sites < FEWEST_SITES_TO_KRIGE:
            return cls(observed, recipe, peaks, thickness_map, laws, None)
        std_ln = (local["f0_std_hz"] / local["f0_hz"]).to_numpy() if recipe.weighted else None
        trial, is_pure = Trial.of(xy, ln_f0, recipe.block_m), laws is not None and not recipe.krige_residual
        kriged = HedgedKriging.fit(xy, ln_f0, std_ln, None if is_pure else trial)
        model = cls(observed, recipe, peaks, thickness_map, laws, kriged)
        if thickness_map and (is_pure or sites < FEWEST_SITES_BESIDE_MAP):
            return model
        model = replace(model, joint=model._fit_joint(std_ln))
        return model._tested(trial) if trial and (model.joint or not is_pure) else model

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
    def thins_out(self) -> bool:
        """Whether the thickness may reach zero, where there is no f0."""
        return self.laws is not None and (self.thickness_map is not None or len(self._bare_xy) > 0)

    def predict(self, xy: Floats) -> Prediction:
        predicted = self._estimate(xy)
        thickness_m = predicted.thickness_m and self.thickness_widening.apply(predicted.thickness_m, xy)
        ln_f0 = self.f0_widening.apply(predicted.ln_f0, xy)
        if self.joint:
            # An error as large as the spread of the whole survey already says that f0 is unknown.
            unknown_ln = max(float(np.log(self.peaks["f0_hz"]).std()), UNKNOWN_LN)
            ln_f0 = Estimate(ln_f0.mean, np.minimum(ln_f0.std, unknown_ln))
        if thickness_m and self.blend.kriged_share == 1 and self.blend.stations is None:
            # Thickness that is no guide to f0 must not blank it either.
            thickness_m = Estimate(np.maximum(thickness_m.mean, self.recipe.min_thickness_m), thickness_m.std)
        return Prediction(ln_f0, thickness_m, predicted.correlation)

    def by_law_alone(self, xy: Floats) -> Prediction:
        """The law applied to the thickness map or, without one, to the kriged f0."""
        assert self.laws is not None
        if self.thickness_map:
            return self.by_law(self.laws.common, self.thickness_map.predict(xy))
        assert self.kriged is not None
        return thickness_from_f0(self.laws, self.kriged.predict(xy), xy)

    def by_law(self, law: Law, thickness: Estimate) -> Prediction:
        return f0_from_thickness(
            law, thickness, self.observed.raster_error_is_assumed and not law.scatter.is_assumed
        )

    def rms_beside_kriging(self) -> tuple[float, float]:
        """In ln f0, of a law applied as it stands and of kriging alone: a quick test that refits nothing."""
        peaks, block_m = self.local_peaks, self.recipe.block_m
        trial = Trial.of(positions(peaks), np.log(peaks["f0_hz"].to_numpy()), block_m)
        if trial is None or self.kriged is None or self.law is None or self.joint or not self.thickness_map:
            return np.nan, np.nan
        if isinstance(self.thickness_map, KrigedThickness):
            ours = self.by_law(self.law, self.thickness_map.field.predict(trial.xy, block_m)).ln_f0
        else:
            ours = self.by_law_alone(trial.xy).ln_f0
        errors = trial.values - [ours.mean, self.kriged.likeliest.predict(trial.xy, block_m).mean]
        return tuple(np.sqrt(np.nanmean(errors**2, axis=1)))

    def error_covariance(self, xy: Floats) -> tuple[Floats, Floats] | None:
        """Of ln f0 at a few points: the part that new stations can remove, and the variance left."""
        if self.joint:
            return self.joint.error_covariance(xy)
        if self.kriged is None:
            return None
        field = self.kriged.likeliest
        return field.error_covariance(xy), np.full(len(xy), field.covariance.nugget)

    def _fit_joint(self, std_ln: Floats | None) -> JointModel | None:
        observed, peaks = self.observed, self.local_peaks
        if self.laws and self.recipe.krige_residual and (observed.raster or len(observed.depths)):
            links = Link.candidates(self.laws, observed, self.law_peaks, self.recipe)
            return fit_joint(observed, Measured.of(observed, peaks, std_ln), links)
        if not observed.covariates:
            return None
        # Only f0 is known, but terrain acts on the depth behind it.
        observed = replace(observed, depths=observed.depths[:0], edge_xy=observed.edge_xy[:0])
        joint = fit_joint(observed, Measured.of(observed, peaks, std_ln), [Link(RegionalLaw(NOMINAL_LAW))])
        return joint if joint.covariates else None

    def _tested(self, trial: Trial) -> Self:
        """Weighs the two estimates of f0, and widens the errors, by how they predict left-out blocks."""
        assert self.kriged is not None
        if self.joint is None:
            left_out = self.kriged.left_out(trial)
            return replace(self, f0_widening=trial.widening(left_out, KRIGING_PARAMETERS))
        blend, left_out = Blend.by_trial(trial, self.joint, self.kriged, self._news())
        if blend.kriged_share == 1 and not self.joint.knows_thickness:
            return replace(self, joint=None)._tested(trial)
        of_f0, depths = trial.widening(left_out, JOINT_PARAMETERS), self.observed.depths
        of_thickness = Widening() if self.thickness_map else of_f0
        depth_trial = Trial.of(positions(depths), depths["thickness_m"].to_numpy(), trial.block_m)
        if depth_trial and self.joint.knows_thickness:
            thickness_m = self.joint.predict(depth_trial.xy, trial.block_m).thickness_m
            assert thickness_m is not None
            of_thickness = depth_trial.widening(self.joint.as_read(thickness_m), JOINT_PARAMETERS)
        return replace(self, blend=blend, f0_widening=of_f0, thickness_widening=of_thickness)

    def _news(self) -> float:
        """The share of what the joint model knows, beside f0, that comes from places without a peak."""
        assert self.joint is not None
        if self.joint.covariates or self.observed.raster:
            return 1.0
        same_m = 2 * SAME_SITE_SPACINGS * self._spacing_m
        thickness_xy = np.vstack([positions(self.observed.depths), self.observed.edge_xy])
        return float(np.mean(self._stations.query(thickness_xy)[0] > same_m))

    def _estimate(self, xy: Floats) -> Prediction:
        if self.joint is None and self.thickness_map:
            return self.by_law_alone(xy)
        assert self.kriged is not None
        predicted = self.joint.predict(xy) if self.joint else Prediction(self.kriged.predict(xy))
        if self.blend.kriged_share:
            ln_f0 = self.blend.apply(predicted.ln_f0, self.kriged.predict(xy), xy)
            predicted = predicted._replace(ln_f0=ln_f0) if self.thickness_map else predicted.moved_to(ln_f0)
        if self.laws is None:
            return Prediction(predicted.ln_f0)
        if self.is_law_alone:
            return self._thinned(thickness_from_f0(self.laws, predicted.ln_f0, xy), xy, self._bare_xy)
        return self._thinned(predicted, xy, self.observed.outcrop_xy, self._spacing_m)

    def _thinned(
        self, predicted: Prediction, xy: Floats, bare_xy: Floats, reach_m: float = np.inf
    ) -> Prediction:
        if not len(bare_xy):
            return predicted
        return predicted.thinned(thinning_towards(KDTree(bare_xy), self._stations, xy, reach_m))

    @cached_property
    def _spacing_m(self) -> float:
        return float(np.median(neighbour_distances_m(self._stations.data)))

    @cached_property
    def _stations(self) -> KDTree:
        return KDTree(positions(self.local_peaks))

    @cached_property
    def _bare_xy(self) -> Floats:
        depths = self.observed.depths
        return np.vstack([self.observed.edge_xy, positions(depths[depths["thickness_m"] == 0])])
