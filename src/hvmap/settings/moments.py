"""Settings that are times and time zones."""

import math
from datetime import UTC, date, datetime
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, model_validator

from hvmap.settings.recordings import RecordingSettings


def _parsed(value: Any) -> Any:
    if isinstance(value, str | date):
        try:
            moment = datetime.fromisoformat(str(value))
        except ValueError:
            raise ValueError("write a date such as 2024-03-01, or a time such as 2024-03-01T06:00") from None
        if not 1900 <= moment.year <= 2200:
            raise ValueError("the year must lie between 1900 and 2200")
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    raise ValueError("write a date such as 2024-03-01")


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("name a time zone such as UTC or America/Chicago") from None
    return name


Moment = Annotated[datetime, BeforeValidator(_parsed)]
"""A date or a time; in UTC unless it states an offset."""
Zone = Annotated[str, AfterValidator(_known_zone)]


class LongRecordSettings(RecordingSettings):
    """For commands that can take a part of a long record."""

    start: Moment | None = None
    end: Moment | None = None

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if self.start and self.end and self.start >= self.end:
            raise ValueError("'start' must come before 'end'")
        return self

    @property
    def limits_s(self) -> tuple[float, float]:
        """`start` and `end` in seconds since 1970; infinite where they are not given."""
        first_s = self.start.timestamp() if self.start else -math.inf
        return first_s, self.end.timestamp() if self.end else math.inf
