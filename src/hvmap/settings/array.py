"""The settings of `hvmap array`."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from hvmap.settings.base import Interval, Several
from hvmap.settings.moments import LongRecordSettings


class ArraySettings(LongRecordSettings):
    paths: Annotated[Several[Path], Field(min_length=1)]
    stations: Path | None = None
    stations_crs: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    reference: str | None = None
    band: Interval = (0.1, 20.0)
    interval: Annotated[float, Field(ge=10, le=86400)] = 3600.0
