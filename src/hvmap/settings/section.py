"""Settings of `hvmap section`."""

from pathlib import Path
from typing import Self

from pydantic import model_validator

from hvmap.settings.base import Positive, Settings


class SectionSettings(Settings):
    maps: Path
    line: tuple[float, ...] = ()
    """Longitude and latitude of each vertex, in turn."""
    line_file: Path | None = None
    width: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.line and self.line_file:
            raise ValueError("give a line or a line file, not both")
        if len(self.line) % 2 or len(self.line) == 2:
            raise ValueError("the line needs a longitude and a latitude for each of two or more points")
        if any(abs(lat) > 90 for lat in self.line[1::2]) or any(abs(lon) > 360 for lon in self.line[::2]):
            raise ValueError(
                "the line is given in degrees, longitude before latitude. A line in another CRS goes in "
                "--line-file"
            )
        return self
