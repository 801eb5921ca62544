"""The resonance of a shape at every thickness and scale, worked out once so that cells can look it up.

Scaling all velocities scales the frequencies and changes the contrast with the bedrock, and nothing else.
So one pass down the layers for each thickness serves every scale.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hvmap.physics import materials
from hvmap.physics.profile import Profile
from hvmap.physics.sh import Complexes, base_motion
from hvmap.physics.shape import Shape
from hvmap.type_aliases import Floats, Integers

MIN_CONTRAST = 1.5
"""A peak needs a contrast: bedrock is taken to be at least this much faster than any sediment above it."""

# Frequencies in units of 1 / (4 x travel time), where a uniform layer resonates at 1, 3, 5, ...
_STEP = 0.025
_FREQUENCIES = np.exp(np.arange(np.log(0.3), np.log(7.0), _STEP))
# The fastest sediment's velocity over the bedrock's.
_STIFFNESS = np.linspace(0, 1 / MIN_CONTRAST, 17)
# The axes of the table: ln thickness, and 4 h f0 over the bedrock's velocity.
_LN_THICKNESS = np.linspace(np.log(0.3), np.log(12_000), 213)
_SPEEDS = np.linspace(0, 1, 101)


@dataclass(frozen=True)
class AssumedGround:
    """The properties of sediment and bedrock that H/V does not give, and that are assumed."""

    bedrock_vs_m_s: float = materials.BEDROCK_VS_M_S
    bedrock_density_kg_m3: float = materials.BEDROCK_DENSITY_KG_M3
    sediment_density_kg_m3: float = materials.SURFACE_DENSITY_KG_M3
    """At the surface."""
    damping: float = materials.DAMPING


class Resonance(NamedTuple):
    excess: Floats
    """4 h f0 over the travel-time average."""
    inverse_amplification: Floats
    """Which, unlike the amplification, is nearly straight between the table's entries."""
    f1_over_f0: Floats


def layered(shape: Shape, ground: AssumedGround, thickness_m: Floats, scale: float = 1.0) -> Profile:
    """The shape cut at each thickness and scaled, on bedrock."""
    layers_m = shape.layers_m(thickness_m)
    vs_m_s = scale * np.broadcast_to(shape.vs_m_s[: layers_m.shape[-1]], layers_m.shape)
    rock_m_s = np.maximum(ground.bedrock_vs_m_s, MIN_CONTRAST * scale * shape.fastest_m_s(thickness_m))
    rock_m_s = np.asarray(rock_m_s)[..., None]
    middle_m = np.cumsum(layers_m, axis=-1) - layers_m / 2
    density = materials.compacted_density(middle_m, ground.sediment_density_kg_m3)
    return Profile(
        layers_m,
        np.concatenate([vs_m_s, rock_m_s], axis=-1),
        np.concatenate([materials.saturated_vp(vs_m_s), materials.saturated_vp(rock_m_s)], axis=-1),
        np.concatenate([density, np.full_like(rock_m_s, ground.bedrock_density_kg_m3)], axis=-1),
        np.full(layers_m.shape[-1] + 1, ground.damping),
    )


def resonances(shape: Shape, ground: AssumedGround, thickness_m: Floats, vs_avg_m_s: Floats) -> Resonance:
    """For n thicknesses, each scaled to resonate at m values of 4 h f0: arrays shaped (n, m)."""
    inverse = _inverse_transfer(shape, ground, thickness_m)
    first_rigid, second_rigid = _rigid_modes(inverse[:, 0])
    between = np.sqrt(first_rigid * second_rigid)
    # In the units of _FREQUENCIES, the fundamental is 4 t f0 = 4 h f0 / (h / t): the excess itself.
    excess, inverse_amplification = _trough(inverse, 0 * between, between)
    overtone, _ = _trough(inverse, between, 1.3 * second_rigid)

    # Each stiffness stands for one scale of the shape, and so for 4 h f0 = scale x average x excess.
    scale = _STIFFNESS * ground.bedrock_vs_m_s / shape.fastest_m_s(thickness_m)[:, None]
    reached_m_s = np.maximum.accumulate(scale * shape.average_m_s(thickness_m)[:, None] * excess, axis=-1)
    wanted_m_s = np.broadcast_to(vs_avg_m_s, (len(thickness_m), vs_avg_m_s.shape[-1]))

    def at_wanted(values: Floats) -> Floats:
        return np.array([np.interp(*row) for row in zip(wanted_m_s, reached_m_s, values, strict=True)])

    return Resonance(at_wanted(excess), at_wanted(inverse_amplification), at_wanted(overtone / excess))


def _inverse_transfer(shape: Shape, ground: AssumedGround, thickness_m: Floats) -> Complexes:
    """1 / T = u + s / Z of vertical SH waves (Goetz 2009, section 4.2.1), by thickness, stiffness, frequency.

    u is the base's motion under a unit surface motion, s its stress over i omega, and Z the bedrock's
    impedance, density x Vs (1 + i damping). Only Z depends on the stiffness, as 1 / stiffness.
    """
    frequency_hz = _FREQUENCIES / (4 * shape.traveltime_s(thickness_m)[:, None])
    motion, stress, factor = base_motion(layered(shape, ground, thickness_m), frequency_hz)
    fastest_m_s = shape.fastest_m_s(thickness_m)[:, None]
    leak = stress / (ground.bedrock_density_kg_m3 * fastest_m_s * (1 + 1j * ground.damping))
    return (motion / factor)[:, None] + _STIFFNESS[:, None] * (leak / factor)[:, None]


def _rigid_modes(motion: Complexes) -> list[Floats]:
    """The first two modes on a rigid base, where u changes sign. They bracket even a weak peak."""
    passed = np.cumsum(np.diff(motion.real > 0, prepend=True), axis=-1)
    places = (np.minimum((passed < mode).sum(axis=-1), len(_FREQUENCIES) - 1) for mode in (1, 2))
    return [_FREQUENCIES[place][:, None, None] for place in places]


def _trough(inverse: Complexes, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Where the first minimum of |inverse| lies in a band, and its value; failing one, the flattest place."""
    power = np.abs(inverse) ** 2
    left, middle, right = power[..., :-2], power[..., 1:-1], power[..., 2:]
    inside = (_FREQUENCIES[1:-1] >= low) & (_FREQUENCIES[1:-1] <= high)
    lowest = inside & (middle <= left) & (middle < right)
    flattest = np.where(inside & (middle < 0.7), np.abs(right - left) / middle, np.inf).argmin(axis=-1)
    found = lowest.any(axis=-1)
    index = 1 + np.where(found, lowest.argmax(axis=-1), flattest)
    # The vertex of the parabola through three samples, in steps from the middle one.
    before, at, after = _around(power, index)
    shift = np.divide(before - after, 2 * (before - 2 * at + after), out=np.zeros_like(at), where=found)
    before, at, after = _around(inverse, index)
    value = at + shift * (after - before) / 2 + shift**2 * (before - 2 * at + after) / 2
    return _FREQUENCIES[index] * np.exp(_STEP * shift), np.abs(value)


def _around(values: np.ndarray, index: Integers) -> list[np.ndarray]:
    return [np.take_along_axis(values, index[..., None] + step, axis=-1)[..., 0] for step in (-1, 0, 1)]


@lru_cache(maxsize=4)
def _table(shape: Shape, ground: AssumedGround) -> tuple[Floats, Floats]:
    # In pieces, so that thin columns do not pass through the deep layers.
    pieces = [
        resonances(shape, ground, np.exp(ln_thickness), _SPEEDS * ground.bedrock_vs_m_s)
        for ln_thickness in np.array_split(_LN_THICKNESS, 6)
    ]
    excess, inverse, _ = np.concatenate(pieces, axis=1).astype(np.float32)
    return excess.ravel(), inverse.ravel()


def look_up(
    shape: Shape, ground: AssumedGround, thickness_m: Floats, vs_avg_m_s: Floats
) -> tuple[Floats, Floats]:
    """The excess and the amplification of cells with a positive thickness and 4 h f0."""
    start, step = float(_LN_THICKNESS[0]), float(_LN_THICKNESS[1] - _LN_THICKNESS[0])
    row, down = _place((np.log(thickness_m) - start) / step, len(_LN_THICKNESS))
    column, across = _place(vs_avg_m_s / float(ground.bedrock_vs_m_s * _SPEEDS[1]), len(_SPEEDS))
    corner = row * len(_SPEEDS) + column

    def along(values: Floats) -> Floats:
        left = values.take(corner)
        return left + across * (values[1:].take(corner) - left)

    def bilinear(values: Floats) -> Floats:
        upper = along(values)
        return upper + down * (along(values[len(_SPEEDS) :]) - upper)

    excess, inverse = _table(shape, ground)
    return bilinear(excess), 1 / bilinear(inverse)


def _place(position: Floats, count: int) -> tuple[Integers, Floats]:
    position = np.clip(position, 0, count - 1.001)
    whole = np.floor(position)
    return whole.astype(np.intp), position - whole
