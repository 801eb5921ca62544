"""The report of `hvmap invert`: all stations' fits and profiles, and each one's estimates in words."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hvmap.inversion.estimates import LARGEST_R_HAT
from hvmap.publish.pages import write_page
from hvmap.rounding import significant

# The name in stations.csv, the unit's ending there, and both in words.
_ESTIMATES = (
    ("vs30", "_m_s", "Vs30", " m/s"),
    ("thickness", "_m", "thickness", " m"),
    ("traveltime", "_s", "travel time", " s"),
    ("contrast", "", "contrast", ""),
)


def write_inversion_report(
    path: Path, stations: Sequence[Mapping[str, Any]], figures: Sequence[str | None], warnings: Sequence[str]
) -> None:
    """`figures` holds each station's as a data URI; None if it was not inverted."""
    write_page(
        path,
        "inversion.html",
        title="Velocity profiles from H/V",
        stations=[{**station, "figure": figure} for station, figure in zip(stations, figures, strict=True)],
        warnings=warnings,
        fit_flags=fit_flags,
        headline=headline,
        interval=interval,
    )


def interval(station: Mapping[str, Any], name: str, ending: str, unit: str = "") -> str:
    """'252 m/s (240–265)', or nothing."""
    values = [station[f"{name}{end}{ending}"] for end in ("", "_low", "_high")]
    if None in values:
        return ""
    middle, low, high = (
        f"{significant(value, 3 if value >= 100 or ending == '_s' else 2):g}" for value in values
    )
    return f"{middle}{unit} ({low}–{high})"


def fit_flags(station: Mapping[str, Any]) -> str:
    """What is wrong with an inverted station's fit, or nothing."""
    flags = {"poor fit": station["poor_fit"], "chains disagree": (station["r_hat"] or 0) > LARGEST_R_HAT}
    return ", ".join(words for words, is_raised in flags.items() if is_raised)


def headline(station: Mapping[str, Any]) -> str:
    """Vs30 and thickness; without a scale, travel time and contrast."""
    chosen = _ESTIMATES[:2] if station["scale"] else _ESTIMATES[2:]
    texts = {words: interval(station, name, ending, unit) for name, ending, words, unit in chosen}
    scale = f"scale from {station['scale']}" if station["scale"] else "no scale"
    return ", ".join([*(f"{words} {text}" for words, text in texts.items() if text), scale])
