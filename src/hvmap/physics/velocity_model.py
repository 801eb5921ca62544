"""A basin's velocity model: one shape, scaled in each cell so that its SH resonance is the mapped f0."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from hvmap.physics.profile import Profile
from hvmap.physics.resonance import MIN_CONTRAST, AssumedGround, layered, look_up
from hvmap.physics.shape import Shape
from hvmap.type_aliases import Floats

TWO_VELOCITIES = (
    "4 h f0 (vs_avg) is the velocity of the uniform layer that has the mapped resonance: use it to convert "
    "between thickness and f0, and to compare with earlier H/V maps. Where Vs grows with depth it overstates "
    "the true average, so use the travel-time average (vs_traveltime) for travel times, for velocity models "
    "and to compare with boreholes or surface-wave profiles."
)
NO_VS30 = (
    "H/V fixes one average over the whole column, and very different top layers give the same f0, so no Vs30 "
    "or site class can be taken from this model."
)


@dataclass(frozen=True)
class VelocityModel:
    """The shape of Vs with depth that a basin's sites share, and how well it fits the stations."""

    shape: Shape
    ground: AssumedGround
    v0_m_s: float | None
    """Of Vs = v0 (1 + z) ** exponent; None where the shape was measured."""
    exponent: float
    exponent_std: float
    measured_to_m: float | None
    """The depth of the user's profile, below which the exponent carries it on."""
    shape_ln_std: float
    """The error that the shape adds to ln vs_traveltime."""
    n: int
    n_strays: int
    rms_ln: float
    """The other stations' scatter in ln f0 about the shape, before it is scaled to each."""
    n_f1: int
    f1_over_f0_observed: float | None
    f1_over_f0_modelled: float

    def layers(self, thickness_m: Floats, f0_hz: Floats, vs_avg_ln_std: ArrayLike = 0.0) -> dict[str, Floats]:
        """vs_traveltime, its error and amplification, as float32. NaN where there is no resonance."""
        vs_avg = np.asarray(4 * thickness_m * f0_hz, np.float32)
        known = (vs_avg > 0) & (thickness_m > 0) & np.isfinite(vs_avg)
        traveltime, amplification = np.full((2, *vs_avg.shape), np.nan, np.float32).reshape(2, -1)
        where = np.flatnonzero(known)
        cells_m, cells_m_s = np.ravel(thickness_m)[where].astype(np.float32), vs_avg.ravel()[where]
        excess, amplification[where] = look_up(self.shape, self.ground, cells_m, cells_m_s)
        traveltime[where] = cells_m_s / excess
        traveltime = traveltime.reshape(vs_avg.shape)
        ln_std = np.sqrt(np.asarray(vs_avg_ln_std, np.float32) ** 2 + self.shape_ln_std**2)
        return {
            "vs_traveltime": traveltime,
            "vs_traveltime_std": traveltime * ln_std,
            "amplification": amplification.reshape(vs_avg.shape),
        }

    def scale(self, thickness_m: Floats, f0_hz: Floats) -> Floats:
        """The factor on the shape's velocities in each cell."""
        traveltime = self.layers(thickness_m, f0_hz)["vs_traveltime"]
        return traveltime * self.shape.traveltime_s(thickness_m) / thickness_m

    def bedrock_m_s(self, thickness_m: Floats, scale: Floats) -> Floats:
        return np.fmax(self.ground.bedrock_vs_m_s, MIN_CONTRAST * scale * self.shape.fastest_m_s(thickness_m))

    def profile(self, thickness_m: float, f0_hz: float) -> Profile:
        """The layers under a cell that has a thickness and an f0."""
        # To the millimetre, as it is written, so that the last layer cannot round to nothing.
        cell_m = np.array(round(float(thickness_m), 3))
        return layered(self.shape, self.ground, cell_m, float(self.scale(cell_m, np.array(f0_hz))))

    def smooth_shape_m_s(self, depth_m: Floats) -> Floats:
        """The shape without the steps that stand for its gradient; a measured profile keeps its own."""
        top_m, vs_m_s = np.array(self.shape.top_m), np.array(self.shape.vs_m_s)
        sloping = np.interp(depth_m, (top_m[:-1] + top_m[1:]) / 2, vs_m_s[:-1])
        stepped = vs_m_s[np.maximum(np.searchsorted(top_m, depth_m) - 1, 0)]
        return np.where(depth_m > (self.measured_to_m or 0), sloping, stepped)

    def describe(self) -> str:
        """The shape, in a sentence."""
        if self.v0_m_s is None:
            source = (
                f"The measured profile to {self.measured_to_m:g} m, continued as (1 + z)^{self.exponent:.2f}"
            )
        else:
            source = f"Vs(z) = {self.v0_m_s:.0f} (1 + z)^{self.exponent:.3f} m/s, z in m"
        return f"{source}, scaled in each cell so that its SH resonance is the mapped f0."

    def assumptions(self) -> str:
        ground = self.ground
        return (
            f"Assumed: bedrock Vs {ground.bedrock_vs_m_s:g} m/s (at least {MIN_CONTRAST:g} times the "
            f"sediment's), bedrock density {ground.bedrock_density_kg_m3:g} kg/m3, sediment density "
            f"{ground.sediment_density_kg_m3:g} kg/m3 at the surface and growing with depth, damping "
            f"{100 * ground.damping:g} %."
        )

    def to_json(self) -> dict[str, Any]:
        numbers = asdict(self)
        shape, ground = numbers.pop("shape"), numbers.pop("ground")
        shape = {name: list(values) for name, values in shape.items()}
        return {**numbers, "assumed": {**ground, "min_contrast": MIN_CONTRAST}, "shape": shape}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        return cls(
            Shape(tuple(stored["shape"]["top_m"]), tuple(stored["shape"]["vs_m_s"])),
            AssumedGround(**{field.name: stored["assumed"][field.name] for field in fields(AssumedGround)}),
            *(stored[field.name] for field in fields(cls)[2:]),
        )
