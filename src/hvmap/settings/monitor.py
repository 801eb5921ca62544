"""Settings of `hvmap monitor`. docs/monitoring.md explains each."""

from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from hvmap.settings.base import Interval, NotNegative, Positive, Several
from hvmap.settings.moments import LongRecordSettings, Zone

BuoyFile = tuple[Path, Annotated[float, Field(ge=-180, le=360)], Annotated[float, Field(ge=-90, le=90)]]


class MonitorSettings(LongRecordSettings):
    paths: Several[Path] = ()
    stations: Several[Path] = ()
    stations_crs: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    timezone: Zone | None = None
    hours: tuple[Annotated[int, Field(ge=0, le=23)], ...] = ()
    segment: Annotated[int, Field(ge=120, le=3600)] | None = None
    band: Interval | None = None
    max_frequency: Annotated[float, Field(ge=0.5, le=200)] = 50
    array_spacing: NotNegative = 500
    min_correlation: Annotated[float, Field(ge=0, lt=1)] = 0.75
    correlation_band: Interval = (0.1, 1.0)
    psd_smoothing: Annotated[float, Field(ge=0, le=2)] = 0.25
    thickness_m: Positive | None = None
    vs_m_s: Positive | None = None
    buoys: tuple[BuoyFile, ...] = ()
    waves: Several[Path] = ()
    back_azimuth: Annotated[float, Field(ge=0, le=360)] | None = None

    @field_validator("segment")
    @classmethod
    def _divides_an_hour(cls, seconds: int | None) -> int | None:
        if seconds and 3600 % seconds:
            raise ValueError("it must divide an hour, as 600, 1200, 1800 and 3600 do")
        return seconds

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone or "UTC")
