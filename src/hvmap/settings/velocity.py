"""Settings of the velocity model under a map."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field

from hvmap.settings.base import Settings


def _between(low: float, high: float, unit: str) -> AfterValidator:
    def check(value: float) -> float:
        if not low <= value <= high:
            raise ValueError(f"it must be {unit}, from {low:g} to {high:g}")
        return value

    return AfterValidator(check)


RockVelocity = Annotated[float, _between(100, 10_000, "in m/s")]
Density = Annotated[float, _between(1000, 3500, "in kg/m3")]
Damping = Annotated[float, _between(0, 0.1, "a fraction (0.02 is 2 %)")]


class VelocitySettings(Settings):
    vs_profile: Path | None = Field(
        None, description="A measured profile or velocity log that gives the shape of Vs with depth."
    )
    bedrock_vs: RockVelocity = Field(2500.0, description="Assumed Vs of the bedrock, in m/s.")
    bedrock_density: Density = Field(2500.0, description="Assumed density of the bedrock, in kg/m3.")
    sediment_density: Density = Field(
        1850.0, description="Assumed density of the sediment at the surface, in kg/m3. It grows with depth."
    )
    damping: Damping = Field(0.02, description="Assumed damping, as a fraction of critical.")
