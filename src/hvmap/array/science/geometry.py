"""An array's layout, its response, and the wavelengths that it resolves."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from hvmap.type_aliases import Floats, Integers

LEAST_ELEMENTS = 3
# An array narrower than this, for its length, is a line: it cannot tell the two sides apart.
LEAST_BREADTH = 0.05
HALF_POWER = 0.5
_AZIMUTHS = 180


@dataclass(frozen=True)
class Limits:
    """Wavenumbers in rad/m, read off the array response at half power."""

    widest_lobe: float
    """The central peak's half-width in its widest direction: kmin / 2."""
    narrowest_lobe: float
    first_alias: float
    """The nearest side lobe that reaches half power: kmax."""

    @property
    def longest_m(self) -> float:
        return 2 * np.pi / self.widest_lobe

    @property
    def shortest_m(self) -> float:
        return 2 * np.pi / (self.first_alias / 2)


@dataclass(frozen=True, eq=False)
class ArrayGeometry:
    offsets_m: Floats
    """East and north, one element a row."""

    def __len__(self) -> int:
        return len(self.offsets_m)

    @cached_property
    def pairs(self) -> tuple[Integers, Integers]:
        first, second = np.triu_indices(len(self), 1)
        return first, second

    @cached_property
    def baselines_m(self) -> Floats:
        return self.offsets_m[self.pairs[0]] - self.offsets_m[self.pairs[1]]

    @cached_property
    def distances_m(self) -> Floats:
        return np.linalg.norm(self.offsets_m[:, None] - self.offsets_m, axis=-1)

    @property
    def aperture_m(self) -> float:
        return float(self.distances_m.max())

    @property
    def spacing_m(self) -> float:
        """The typical distance from an element to the next."""
        return float(np.median(np.where(self.distances_m > 0, self.distances_m, np.inf).min(axis=1)))

    @cached_property
    def limits(self) -> Limits:
        return _limits(self.offsets_m.astype(np.float64).tobytes())

    def response(self, east: Floats, north: Floats) -> Floats:
        """Beam power, from 0 to 1, at wavenumbers in rad/m away from that of a plane wave."""
        total = sum(np.exp(1j * (east * x + north * y)) for x, y in self.offsets_m)
        return np.abs(total / len(self)) ** 2


def breadth(offsets_m: Floats) -> float:
    """The spread of points across their longest axis, over that along it."""
    if len(offsets_m) < LEAST_ELEMENTS:
        return 0.0
    long, short = np.linalg.svd(offsets_m - offsets_m.mean(axis=0), compute_uv=False)
    return float(short / long) if long > 0 else 0.0


@lru_cache(maxsize=32)
def _limits(offsets: bytes) -> Limits:
    layout = ArrayGeometry(np.frombuffer(offsets).reshape(-1, 2))
    azimuth = np.linspace(0, np.pi, _AZIMUTHS, endpoint=False)[:, None]
    # Search up to twice the wavenumber of the spacing, by which most irregular arrays have an alias.
    farthest = max(4 * np.pi / layout.spacing_m, 8 / (LEAST_BREADTH * layout.aperture_m))
    step = 0.25 / layout.aperture_m
    radius = np.linspace(0, farthest, min(int(farthest / step), 4000))
    power = layout.response(radius * np.sin(azimuth), radius * np.cos(azimuth))
    low = power < HALF_POWER
    # A ridge may never fall to half power; then the array resolves nothing in that direction.
    edge = np.where(low.any(axis=1), low.argmax(axis=1), len(radius) - 1)
    before, after = power[np.arange(_AZIMUTHS), edge - 1], power[np.arange(_AZIMUTHS), edge]
    share = np.clip((before - HALF_POWER) / np.maximum(before - after, 1e-12), 0, 1)
    lobe = radius[edge - 1] + share * radius[1]
    risen = (~low & (np.arange(len(radius)) > edge[:, None])).any(axis=0)
    alias = radius[risen.argmax()] if risen.any() else 4 * np.pi / layout.spacing_m
    return Limits(float(lobe.max()), float(lobe.min()), float(alias))
