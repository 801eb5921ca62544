"""The settings of `hvmap download`."""

import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hvmap.settings.base import Settings
from hvmap.settings.moments import Moment, Zone


def _split(value: Any) -> Any:
    listed = [value] if isinstance(value, str) else value
    if isinstance(listed, list | tuple) and all(isinstance(item, str) for item in listed):
        return [code.strip().upper() for item in listed for code in item.split(",")]
    return listed


def _code(text: str) -> str:
    if not re.fullmatch(r"[A-Z0-9_*?-]{0,16}", text):
        raise ValueError("a code holds letters and digits, and the wildcards * and ?")
    return text or "--"


Codes = Annotated[tuple[Annotated[str, AfterValidator(_code)], ...], BeforeValidator(_split)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Latitude = Annotated[float, Field(ge=-90, le=90)]


class DownloadSettings(Settings):
    centre: str
    start: Moment
    end: Moment
    network: Codes = ()
    station: Codes = ()
    location: Codes = ()
    channel: Codes = ()
    area: tuple[Longitude, Latitude, Longitude, Latitude] | None = None
    hours: tuple[Annotated[int, Field(ge=0, le=23)], ...] = ()
    timezone: Zone = "UTC"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.start >= self.end:
            raise ValueError("'start' must come before 'end', which is the first moment left out")
        if not (self.network or self.station or self.area):
            raise ValueError("say which stations are wanted, with 'network', 'station' or 'area'")
        if self.area and self.area[1] >= self.area[3]:
            raise ValueError("'area' is west, south, east, north, and its south must be below its north")
        return self
