"""What a model of a basin is fitted to, how it is fitted, and what it predicts."""

import contextlib
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol, Self

import numpy as np
import pandas as pd

from hvmap.geostatistics import priors
from hvmap.geostatistics.measurements import AT_MOST, EXACT, SECONDARY, Measurements
from hvmap.geostatistics.sites import decluster_weights
from hvmap.laws import names
from hvmap.laws.fit import FitError, LawRecipe, fit_law
from hvmap.laws.law import Law
from hvmap.type_aliases import Booleans, Floats
from hvmap.uncertainty import Estimate, Surface


def positions(frame: pd.DataFrame) -> Floats:
    # Several times as quick as selecting both columns, and every fit asks for this dozens of times.
    return np.column_stack([frame["x"].to_numpy(float), frame["y"].to_numpy(float)])


def in_fixed_order(rows: pd.DataFrame) -> pd.DataFrame:
    """By place and value, so that neither the order of the user's rows nor the CRS changes a map."""
    keys = [name for name in ("lon", "lat", "f0_hz", "thickness_m", "value") if name in rows]
    return rows.sort_values(keys, key=lambda column: column.round(7))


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
    """In the map's CRS, and in an order that depends neither on that nor on the order of the user's rows."""

    peaks: pd.DataFrame
    """x, y, f0_hz, f0_std_hz, doubtful, weight, region, thickness_m (its own, or NaN), `precision` (under 1
    if its f0 is only interpolated), and the flags `calibrates` (the law is fitted to it), `is_on_map` (of
    thickness) and `is_remote` (it only calibrates)."""
    f0_bounds: pd.DataFrame
    """x, y, f0_hz, and the `side` of it that the peak lies on."""
    depths: pd.DataFrame
    """x, y, thickness_m, thickness_std_m, side, the `row` of the station table if any, and `drilled`: if not,
    it was read off a map."""
    reach_m: float
    """How far a drilled depth or a bound corrects a map that misses it: about one spacing of the data."""
    edge_xy: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """Points where the thickness is zero."""
    raster: Surface | None = None
    raster_error_is_assumed: bool = False
    contour_interval_m: float = 0.0
    """Where the depths are points along contour lines."""
    has_thickness_map: bool = False
    """A raster, or depths that are meant to be gridded, rather than a few boreholes."""
    covariates: tuple[Covariate, ...] = ()

    @property
    def local_peaks(self) -> pd.DataFrame:
        return self.peaks[~self.peaks["is_remote"]]

    @property
    def exact_depths(self) -> pd.DataFrame:
        return self.depths[self.depths["side"] == EXACT]

    @property
    def is_certain(self) -> Booleans:
        """Which depths the map must honour: the drilled ones, the bounds and the outcrops."""
        depths = self.depths
        return (depths["drilled"] | (depths["side"] != EXACT) | (depths["thickness_m"] == 0)).to_numpy()

    def f0_alone(self) -> Self:
        return replace(self, depths=self.depths[:0], edge_xy=self.edge_xy[:0], raster=None)

    def depth_measurements(self) -> Measurements:
        """In metres. An outcrop is a bound: the bedrock lies at the ground, or would lie above it."""
        thickness_m, drilled = self.depths["thickness_m"].to_numpy(float), self.depths["drilled"].to_numpy()
        stated_m = self.depths["thickness_std_m"].to_numpy(float)
        std_m = np.where(np.isnan(stated_m), drilled * priors.DRILLED_SHARE * thickness_m, stated_m)
        side = np.where(thickness_m == 0, AT_MOST, self.depths["side"].to_numpy(int))
        return Measurements.of(
            positions(self.depths), thickness_m, std_m**2, SECONDARY, side, priors.OUTLIER_PRIOR
        )

    @property
    def map_error_is_assumed(self) -> bool:
        """Whether the thickness map is made of values that mostly state no error."""
        stated_m = self.depths.loc[~self.depths["drilled"], "thickness_std_m"]
        return self.has_thickness_map and not self.raster and bool(stated_m.isna().mean() > 0.5)

    def map_error_m(self, xy: Floats, thickness_m: Floats) -> Floats:
        """What the thickness map misses of the real bedrock, which no interpolation removes."""
        if self.raster:
            mapped_m, std_m = self.raster.predict(xy)
            return np.minimum(priors.MAP_SHARE * mapped_m, std_m)
        if self.map_error_is_assumed:
            return np.maximum(
                priors.MAP_SHARE * thickness_m, priors.CONTOUR_INTERVALS * self.contour_interval_m
            )
        stated_m = self.depths.loc[~self.depths["drilled"], "thickness_std_m"].dropna()
        return np.full(len(xy), stated_m.median() if self.has_thickness_map and len(stated_m) else 0.0)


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
    """The width of the gaps across which the map is tested. It does not change the map."""
    min_thickness_m: float = 2.0

    def law_weights(self, peaks: pd.DataFrame) -> Floats:
        """Less for peaks in a crowd, and for an f0 that is only interpolated."""
        precision = peaks["precision"].to_numpy()
        if self.decluster_m and len(peaks):
            return precision * decluster_weights(positions(peaks), self.decluster_m)
        return precision

    def fit_law(self, peaks: pd.DataFrame, law: LawRecipe) -> Law:
        """Fit a law under this recipe's weights."""
        return fit_law(law, *self._law_data(peaks))

    def rival_laws(self, peaks: pd.DataFrame, like: LawRecipe) -> dict[str, Law]:
        """Every named law that can be fitted to these peaks, or measured against them."""
        laws, data = {}, self._law_data(peaks)
        for name in (*names.FITTED, *names.PUBLISHED):
            with contextlib.suppress(FitError):
                laws[name] = fit_law(replace(like, name=name), *data)
        return laws

    def _law_data(self, peaks: pd.DataFrame) -> tuple[Floats, Floats, Floats, Floats | None]:
        """Thickness, f0, the weights, and the errors of f0 if they are to count."""
        weights, f0_std_hz = self.law_weights(peaks), None
        if self.weighted and (peaks["weight"] > 0).any():
            weights = weights * peaks["weight"].fillna(peaks["weight"].median()).to_numpy()
        elif self.weighted and (peaks["f0_std_hz"] > 0).any():
            share = (peaks["f0_std_hz"] / peaks["f0_hz"]).where(peaks["f0_std_hz"] > 0)
            f0_std_hz = (share.fillna(share.median()) * peaks["f0_hz"]).to_numpy()
        return peaks["thickness_m"].to_numpy(), peaks["f0_hz"].to_numpy(), weights, f0_std_hz


class Prediction(NamedTuple):
    ln_f0: Estimate
    thickness_m: Estimate | None = None
    correlation: Floats | None = None
    """Between the errors of ln f0 and of thickness. It is negative: deeper sediment resonates lower."""

    def thinned(self, thinning_ln: Floats) -> "Prediction":
        """With thinner sediment of the same Vs. Half of that thinning is added to its error."""
        assert self.thickness_m is not None and self.correlation is not None
        (mean_m, std_m), (ln_f0, std_ln), added = self.thickness_m, self.ln_f0, thinning_ln / 2
        wider_m, wider_ln = np.hypot(std_m, added * mean_m), np.hypot(std_ln, added)
        covariance = self.correlation * std_m * std_ln - added**2 * mean_m
        return Prediction(
            Estimate(ln_f0 - thinning_ln, wider_ln),
            Estimate(np.exp(thinning_ln) * mean_m, np.exp(thinning_ln) * wider_m),
            covariance / np.maximum(wider_m * wider_ln, 1e-300),
        )
