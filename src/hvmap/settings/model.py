"""Settings of `hvmap model`."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hvmap.settings.base import Interval, NotNegative, Positive, Settings, Several
from hvmap.settings.velocity import Damping, Density, RockVelocity

_BAND_LIMITS_HZ = (0.001, 1000)


class ModelSettings(Settings):
    """What the table gives always wins over the assumed values, except for `poisson` and `bedrock_vs`."""

    profile: Path
    curve: Path | None = None
    band: Interval | None = None
    bedrock_vs: RockVelocity | None = None
    bedrock_density: Density = 2500.0
    sediment_density: Density = 1850.0
    damping: Damping = 0.02
    water_table: NotNegative = 0.0
    poisson: Annotated[float, Field(ge=0, lt=0.5)] | None = None
    sweep: Several[Literal["contrast", "poisson"]] = ()
    cut: Positive | None = None
    f1: Positive | None = None
    continuation: RockVelocity | None = None
    base_ellipticity: Annotated[float, Field(ge=-100, le=100)] = 0.68
    imaginary_slowness: Annotated[float, Field(ge=0, le=1)] = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.band and not _BAND_LIMITS_HZ[0] <= self.band[0] < self.band[1] <= _BAND_LIMITS_HZ[1]:
            raise ValueError("the band must lie within {:g} to {:g} Hz".format(*_BAND_LIMITS_HZ))
        if self.f1 and not self.cut:
            raise ValueError("f1 is only used to test a cut profile. Add --cut with a depth")
        if self.continuation is None and {"base_ellipticity", "imaginary_slowness"} & self.model_fields_set:
            raise ValueError("add --continuation, with the speed of the wave that is to be continued upward")
        return self
