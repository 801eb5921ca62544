"""Settings that are times and time zones."""

from datetime import UTC, date, datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator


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
