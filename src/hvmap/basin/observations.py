"""What a model of a basin is fitted to, how it is fitted, and what it predicts."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol, Self

import numpy as np
import pandas as pd

from hvmap.geostatistics.sites import decluster_weights
from hvmap.laws import names
from hvmap.laws.fit import FitError, LawRecipe, fit_law
from hvmap.laws.law import Law
from hvmap.type_aliases import Booleans, Floats
from hvmap.uncertainty import Estimate, Surface

# The error of a thickness raster for which none is stated.
ASSUMED_RASTER_SHARE = 0.1
PLAUSIBLE_STDS = 2.5


def positions(frame: pd.DataFrame) -> Floats:
    # Several times as quick as selecting both columns, and every fit asks for this dozens of times.
    return np.column_stack([frame["x"].to_numpy(float), frame["y"].to_numpy(float)])


class Covariate(Protocol):
    """Terrain or geology, known at most points."""

    @property
    def name(self) -> str: ...

    @property
    def is_categorical(self) -> bool: ...

    def sample(self, xy: Floats) -> Floats:
        """Its value, or the number of its unit; NaN where it has none."""


@dataclass(frozen=True)
class Observations:
    """In the map's CRS."""

    peaks: pd.DataFrame
    """x, y, f0_hz, f0_std_hz, weight, region, thickness_m (its own, or NaN), and the flags `calibrates` (the
    law is fitted to it), `is_on_map` (of thickness), `is_remote` (it only calibrates) and `is_rock` (its f0
    stands for the user's word that the site is rock)."""
    depths: pd.DataFrame
    """x, y, thickness_m, thickness_std_m, and `drilled`: if not, it was read off a map."""
    edge_xy: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """Points where the thickness is zero."""
    raster: Surface | None = None
    raster_error_is_assumed: bool = False
    contour_interval_m: float = 0.0
    """Where the depths are points along contour lines."""
    has_thickness_map: bool = False
    """A raster, or depths that are meant to be gridded, rather than a few boreholes."""
    covariates: tuple[Covariate, ...] = ()
    outcrop_xy: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """Rock that the raster does not show. It thins the map only around itself."""

    @property
    def local_peaks(self) -> pd.DataFrame:
        return self.peaks[~self.peaks["is_remote"]]

    def select(self, chosen: Callable[[Floats], Booleans]) -> Self:
        """Only the peaks and depths at the chosen positions."""
        peaks, depths = (frame[chosen(positions(frame))] for frame in (self.peaks, self.depths))
        return replace(self, peaks=peaks, depths=depths)


@dataclass(frozen=True)
class BasinRecipe:
    law: LawRecipe | None
    krige_residual: bool = True
    decluster_m: float | None = None
    weighted: bool = False
    per_region: bool = False
    is_forced: bool = False
    """The user named the law, so it is kept even where another would do better."""
    block_m: float = 1000.0
    """Of the blocks that are left out to weigh the estimates and to test their errors."""
    min_thickness_m: float = 2.0

    def decluster_weights(self, peaks: pd.DataFrame) -> Floats:
        if self.decluster_m and len(peaks):
            return decluster_weights(positions(peaks), self.decluster_m)
        return np.ones(len(peaks))

    def fit_law(self, peaks: pd.DataFrame, thickness_m: Floats, law: LawRecipe | None = None) -> Law:
        """Fit this recipe's law, or another under the same weights."""
        law = law or self.law
        assert law is not None
        return fit_law(law, thickness_m, *self._weighted_peaks(peaks))

    def rival_laws(self, peaks: pd.DataFrame, like: LawRecipe) -> dict[str, Law]:
        """Every named law that can be fitted to these peaks, or measured against them."""
        laws, data = {}, (peaks["thickness_m"].to_numpy(), *self._weighted_peaks(peaks))
        for name in (*names.FITTED, *names.PUBLISHED):
            with contextlib.suppress(FitError):
                laws[name] = fit_law(replace(like, name=name), *data)
        return laws

    def _weighted_peaks(self, peaks: pd.DataFrame) -> tuple[Floats, Floats, Floats | None]:
        """f0, the weights, and the errors of f0 if they are to count."""
        weights, f0_std_hz = self.decluster_weights(peaks), None
        if self.weighted and (peaks["weight"] > 0).any():
            weights = weights * peaks["weight"].fillna(peaks["weight"].median()).to_numpy()
        elif self.weighted and (peaks["f0_std_hz"] > 0).any():
            share = (peaks["f0_std_hz"] / peaks["f0_hz"]).where(peaks["f0_std_hz"] > 0)
            f0_std_hz = (share.fillna(share.median()) * peaks["f0_hz"]).to_numpy()
        return peaks["f0_hz"].to_numpy(), weights, f0_std_hz


class Prediction(NamedTuple):
    ln_f0: Estimate
    thickness_m: Estimate | None = None
    correlation: Floats | None = None
    """Between the errors of ln f0 and of thickness. It is negative: deeper sediment resonates lower."""

    def thinned(self, thinning_ln: Floats) -> "Prediction":
        """With thinner sediment of the same Vs. Half of that thinning is doubt."""
        assert self.thickness_m is not None and self.correlation is not None
        (mean_m, std_m), (ln_f0, std_ln), doubt = self.thickness_m, self.ln_f0, thinning_ln / 2
        wider_m, wider_ln = np.hypot(std_m, doubt * mean_m), np.hypot(std_ln, doubt)
        covariance = self.correlation * std_m * std_ln - doubt**2 * mean_m
        return Prediction(
            Estimate(ln_f0 - thinning_ln, wider_ln),
            Estimate(np.exp(thinning_ln) * mean_m, np.exp(thinning_ln) * wider_m),
            covariance / np.maximum(wider_m * wider_ln, 1e-300),
        )

    def moved_to(self, ln_f0: Estimate) -> "Prediction":
        """With another f0. ln h follows by its regression on ln f0, so that Vs stays as it was."""
        if self.thickness_m is None or self.correlation is None:
            return self._replace(ln_f0=ln_f0)
        mean_m, std_m = self.thickness_m
        stds = (ln_f0.mean - self.ln_f0.mean) / self.ln_f0.std
        # A move of many standard deviations is a conflict, as at an odd borehole, and leaves thickness be.
        stds = stds / (1 + (stds / PLAUSIBLE_STDS) ** 4)
        factor = np.exp(self.correlation * stds * std_m / np.maximum(mean_m, std_m + 1e-9))
        return Prediction(ln_f0, Estimate(factor * mean_m, factor * std_m), self.correlation)
