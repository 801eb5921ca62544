"""The layers of a microzonation, which follow from the other layers cell by cell."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hvmap.type_aliases import Floats
from hvmap.uncertainty import Estimate
from hvmap.zonation.buildings import resonant_storeys
from hvmap.zonation.site_classes import ClassScheme


@dataclass(frozen=True)
class Zoning:
    """Derives resonant storeys, the vulnerability index Kg and site classes from the mapped layers."""

    scheme: ClassScheme | None = None
    is_lognormal: bool = True
    """Of the quantity that the scheme classes."""
    has_kg: bool = False
    is_power_ratio: bool = False
    """Of the mapped H/V amplitude."""

    def __call__(self, mapped: Mapping[str, Floats]) -> dict[str, Floats]:
        layers = {"resonant_storeys": resonant_storeys(mapped["period"])}
        if self.has_kg:
            amplitude = estimate_of("hv_amplitude", mapped)
            amplitude = amplitude_from_power(amplitude) if self.is_power_ratio else amplitude
            layers["kg"], layers["kg_std"] = vulnerability_index(amplitude, estimate_of("f0", mapped))
        if self.scheme:
            classed = estimate_of(self.scheme.quantity, {**mapped, **layers})
            probability = self.scheme.probability(classed, self.is_lognormal)
            layers["site_class"] = self.scheme.classify(classed.mean)
            layers["site_class_probability"] = np.where(np.isnan(classed.mean), np.nan, probability)
        return layers


def estimate_of(name: str, layers: Mapping[str, Floats]) -> Estimate:
    return Estimate(layers[name], layers[f"{name}_std"])


def vulnerability_index(amplitude: Estimate, f0_hz: Estimate) -> Estimate:
    """Nakamura's (1997) index Kg = A0² / f0. It is in seconds, but is usually quoted without a unit.

    With the errors of A0 and f0 independent, σ(ln Kg)² = (2 σ(ln A0))² + σ(ln f0)².
    """
    kg = amplitude.mean**2 / f0_hz.mean
    return Estimate(kg, kg * np.hypot(2 * amplitude.std / amplitude.mean, f0_hz.std / f0_hz.mean))


def amplitude_from_power(ratio: Estimate) -> Estimate:
    """A ratio of powers is A0², so A0 has half its relative error."""
    amplitude = np.sqrt(ratio.mean)
    return Estimate(amplitude, ratio.std / (2 * amplitude))
