"""Turns a fitted model into the values of every layer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from hvmap.basin.local_field import LocalField, is_near
from hvmap.basin.model import Basin
from hvmap.basin.observations import Covariate, Prediction
from hvmap.laws.law import THINNEST_M, Law
from hvmap.layers import LAYERS, Layer, Quality
from hvmap.physics.velocity_model import VelocityModel
from hvmap.type_aliases import Floats
from hvmap.uncertainty import Estimate

Layers = dict[str, Floats]
FAR = "far_from_data"
# Stations that agree exactly show only how coarsely their peaks were picked.
LEAST_STD_LN = 0.01


def std_ln_vs(std_ln_thickness: Floats, std_ln_f0: Floats, correlation: Floats) -> Floats:
    """ln Vs = ln 4 + ln h + ln f0, so var(ln Vs) = var(ln h) + var(ln f0) + 2 cov(ln h, ln f0).

    The covariance is negative, and the two errors partly cancel.
    """
    variance = std_ln_thickness**2 + std_ln_f0**2 + 2 * correlation * std_ln_thickness * std_ln_f0
    return np.sqrt(np.maximum(variance, LEAST_STD_LN**2))


@dataclass(frozen=True)
class Mapper:
    model: Basin
    crs: str
    stations: KDTree | None
    far_m: float
    f1_ratio: LocalField | None = None
    f1_law: Law | None = None
    amplitude: LocalField | None = None
    straight_line: Law | None = None
    ground: Covariate | None = None
    velocity: VelocityModel | None = None
    columns: Mapping[str, LocalField] = field(default_factory=dict)
    """Columns of the station table that are kriged, by the names of their layers."""
    catalogue: Mapping[str, Layer] = field(default_factory=lambda: LAYERS)
    derive: Callable[[Layers], Layers] | None = None
    """Gives further layers from these, cell by cell."""

    def mapped_layers(self) -> dict[str, Layer]:
        return {name: layer for name, layer in self.catalogue.items() if name in self._present}

    @cached_property
    def _present(self) -> set[str]:
        """Kept, because even for no points the kriging equations are solved."""
        return set(self.layers(np.empty((0, 2))))

    def layers(self, xy: Floats) -> Layers:
        """Every layer at these points, and `far_from_data` as 0 or 1."""
        predicted = self.model.predict(xy)
        ln_f0 = Estimate(predicted.ln_f0.mean, np.maximum(predicted.ln_f0.std, LEAST_STD_LN))
        if self.model.thins_out and predicted.thickness_m is not None:
            # f0 grows without bound as the sediment thins out. The slack is the rounding of 32-bit rasters.
            resonates = predicted.thickness_m.mean >= self.model.recipe.min_thickness_m * (1 - 1e-6)
            ln_f0 = Estimate(np.where(resonates, ln_f0.mean, np.nan), ln_f0.std)
        layers = _from_logarithm("f0", ln_f0) | _from_logarithm("period", Estimate(-ln_f0.mean, ln_f0.std))
        if self.amplitude:
            mean, std = self.amplitude.predict(xy)
            layers |= _from_logarithm(
                "hv_amplitude", Estimate(np.where(np.isnan(ln_f0.mean), np.nan, mean), std)
            )
        if self.f1_ratio:
            mean, std = self.f1_ratio.predict(xy)
            layers |= _from_logarithm("f1", Estimate(ln_f0.mean + mean, np.hypot(ln_f0.std, std)))
        if predicted.thickness_m is not None:
            layers |= self._thickness_layers(xy, predicted, layers["f0"])
        mapped = np.isfinite((predicted.thickness_m or predicted.ln_f0).mean)
        for name, column in self.columns.items():
            mean, std = np.where(mapped, column.predict(xy), np.nan)
            layers |= (
                _from_logarithm(name, Estimate(mean, std))
                if column.is_logarithm
                else {name: mean, f"{name}_std": std}
            )
        if "thickness" in self.columns:
            # Inverted depths, kriged without a law. Their error is taken as independent of f0's.
            layers["vs_avg"] = 4 * layers["thickness"] * layers["f0"]
            std_ln = np.hypot(layers["thickness_std"] / layers["thickness"], ln_f0.std)
            layers["vs_avg_std"] = layers["vs_avg"] * std_ln
        layers |= self.derive(layers) if self.derive else {}
        far = np.zeros(len(xy), bool) if self.stations is None else ~is_near(self.stations, xy, self.far_m)
        quality = self._range_flags(xy, predicted, np.where(far, Quality.FAR_FROM_DATA, Quality.WITHIN_RANGE))
        return layers | {"quality": np.where(mapped, quality, np.nan), FAR: (far & mapped).astype(float)}

    def _thickness_layers(self, xy: Floats, predicted: Prediction, f0_hz: Floats) -> Layers:
        assert predicted.thickness_m is not None and predicted.correlation is not None
        thickness_m, std_m = predicted.thickness_m
        held_m = np.where(np.isnan(f0_hz), np.nan, np.maximum(thickness_m, THINNEST_M))
        vs_m_s = 4 * thickness_m * f0_hz
        std_ln = std_ln_vs(std_m / held_m, predicted.ln_f0.std, predicted.correlation)
        layers = {
            "thickness": thickness_m,
            "thickness_std": std_m,
            "vs_avg": vs_m_s,
            "vs_avg_std": vs_m_s * std_ln,
        }
        if self.velocity:
            layers |= self.velocity.layers(thickness_m, f0_hz, std_ln)
        if self.ground:
            elevation_m = self.ground.sample(xy) - thickness_m
            layers["bedrock_elevation"] = elevation_m
            layers["bedrock_elevation_std"] = np.where(np.isnan(elevation_m), np.nan, std_m)
        if self.straight_line and self.model.law:
            layers["vs_difference"] = self.model.law.vs_m_s(held_m) - self.straight_line.vs_m_s(held_m)
        if law := self.f1_law:
            held_m = np.where(law.covers(held_m), held_m, np.nan)
            std_ln = np.hypot(law.std_ln(held_m), law.exponent(held_m) * std_m / held_m)
            layers |= _from_logarithm("f1", Estimate(np.log(law.f0_hz(held_m)), std_ln))
        return layers

    def _range_flags(self, xy: Floats, predicted: Prediction, otherwise: Floats) -> Floats:
        if self.model.laws is None or predicted.thickness_m is None:
            return otherwise
        laws, thickness_m = self.model.laws, predicted.thickness_m.mean
        sides = np.array([(law.below(thickness_m), law.above(thickness_m)) for law in laws.laws])
        below, above = sides[laws.weights(xy).argmax(axis=0), :, np.arange(len(xy))].T
        return np.select([below, above], [Quality.BELOW_RANGE, Quality.ABOVE_RANGE], otherwise)


def _from_logarithm(name: str, ln: Estimate) -> Layers:
    value = np.exp(ln.mean)
    return {name: value, f"{name}_std": value * ln.std}
