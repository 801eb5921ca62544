"""The report of `hvmap invert`: a table of all stations, then each one's fit and profiles."""

from collections.abc import Mapping, Sequence
from typing import Any

from hvmap.publish.inversion.wording import fit_flags, headline, interval
from hvmap.publish.pages import render


def report_page(
    stations: Sequence[Mapping[str, Any]], figures: Sequence[str | None], warnings: Sequence[str]
) -> str:
    """The report's HTML. `figures` holds each station's as a data URI; None if it was not inverted."""
    return render(
        "inversion.html",
        title="Velocity profiles from H/V",
        stations=[{**station, "figure": figure} for station, figure in zip(stations, figures, strict=True)],
        warnings=warnings,
        fit_flags=fit_flags,
        headline=headline,
        interval=interval,
    )
