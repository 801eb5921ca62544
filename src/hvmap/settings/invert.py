"""The settings of `hvmap invert`."""

from pathlib import Path
from typing import Literal

from pydantic import Field, PositiveFloat

from hvmap.settings.base import Interval, Settings, Several

Horizontals = Literal["mean", "sum"]


class InvertSettings(Settings):
    """Each field is the flag of the same name; docs/invert.md describes them."""

    paths: Several[Path] = ()
    stations: Path | None = None
    stations_crs: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    dispersion: Several[Path] = ()
    boreholes: Path | None = None
    bedrock_is: Several[str] = ()
    vs_profile: Several[Path] = ()
    band: Interval | None = None
    hum: Several[PositiveFloat] = ()
    horizontals: Horizontals = "mean"
    seed: int = Field(default=0, ge=0)
