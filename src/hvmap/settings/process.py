"""The settings of `hvmap process`."""

import re
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from hvmap.settings.base import Interval, Positive, Several
from hvmap.settings.recordings import RecordingSettings
from hvmap.spectra.recipe import PRESETS, USUAL_BANDWIDTH, Detrend, Merge, Preset, Recipe, Smoothing

# A setting overrides the recipe's field of the same name, to which the recipe adds the unit.
_RECIPE_FIELDS = {re.sub("_(s|hz|deg)$", "", field.name): field.name for field in fields(Recipe)}


def _optional(description: str, **limits: Any) -> Any:
    return Field(None, description=description, **limits)


class ProcessSettings(RecordingSettings):
    """What to read and how to process it. A setting left at None takes the preset's value."""

    paths: Several[Path] = Field(
        (), description="Recordings, finished curves and responses: files, folders or globs."
    )
    stations: Path | None = _optional("A table of the stations' names and coordinates.")
    stations_crs: str | None = _optional("Of the table's x and y, such as EPSG:31370.")
    columns: dict[str, str] = Field({}, description="The table's header for a role, where it is not plain.")
    preset: Preset = Field("sesame", description="sesame, geopsy, langston or shahjouei.")
    window: Positive | None = _optional("Window length in s; by default it suits the peak.")
    band: Interval | None = _optional("Where the peak is sought, in Hz.")
    picks: Path | None = _optional("picks.csv, as saved from review.html.")
    neighbours: bool = Field(True, description="Let the stations around each one weigh in on its pick.")
    overlap: float | None = _optional("The part of a window that it shares with the next.", ge=0, le=0.9)
    span: Interval | None = _optional("The part of each record to use, in s from its start.")
    high_pass: float | None = _optional("The corner of a high-pass filter, in Hz.", ge=0.001)
    low_pass: float | None = _optional("The corner of a low-pass filter, in Hz.", ge=0.01)
    detrend: Detrend | None = _optional("What is taken out of each window: mean, linear or quadratic.")
    taper: float | None = _optional(
        "The tapered part of a window, both ends together; 0 is a box.", ge=0, le=1
    )
    merge: Merge | None = _optional("Of the horizontals: quadratic, arithmetic, geometric, complex or total.")
    azimuth: float | None = _optional("Use only this direction, in degrees from north.", ge=-360, le=360)
    azimuthal: bool = Field(False, description="Also compute H/V in every direction, in steps of 10 degrees.")
    sheets: bool = Field(False, description="Also write sheets.pdf, with a page for each station.")
    smoothing: Smoothing | None = _optional("konno-ohmachi, linear, running-mean or none.")
    bandwidth: Positive | None = _optional("Konno-Ohmachi's b; for linear, Hz; for running-mean, points.")
    frequency_range: Interval | None = _optional("The first and last frequency of the curve, in Hz.")
    frequency_count: int | None = _optional("The number of the curve's frequencies.", ge=16, le=8192)
    reject_transients: bool | None = _optional("Reject windows by STA/LTA.")
    sta: Positive | None = _optional("The length of the short-term average, in s.", le=3600)
    lta: Positive | None = _optional("The length of the long-term average, in s.", le=86400)
    sta_lta: Interval | None = _optional(
        "Fixed limits for STA/LTA; by default 0.1 and 4, widened if need be."
    )
    reject_clipped: bool | None = _optional("Reject windows in which the signal is clipped.")
    reject_outliers: float | None = _optional(
        "Reject windows whose peak is this many standard deviations from the others'.", ge=1
    )
    sensitivity: bool | Annotated[Several[str], Field(min_length=1)] = Field(
        False, description="Rerun these stations (true: all) over the settings of Goetz (2009)."
    )

    @model_validator(mode="after")
    def _agree(self) -> Self:
        recipe = self.recipe()
        if self.high_pass and self.low_pass and self.high_pass >= self.low_pass:
            raise ValueError("high_pass must be below low_pass, or nothing passes")
        if recipe.sta_s >= recipe.lta_s:
            raise ValueError(f"sta ({recipe.sta_s:g} s) must be shorter than lta ({recipe.lta_s:g} s)")
        if self.sta_lta and not self.sta_lta[0] < 1 < self.sta_lta[1]:
            raise ValueError("steady noise has an STA/LTA of 1, so sta_lta needs one limit on each side of 1")
        if recipe.smoothing == "konno-ohmachi" and recipe.bandwidth < 2:
            raise ValueError("the bandwidth of Konno-Ohmachi smoothing is its b, usually 20 to 80")
        return self

    def recipe(self) -> Recipe:
        """The preset with these settings laid over it."""
        given = {name: value for name, value in self if value is not None}
        changes = {field: given[name] for name, field in _RECIPE_FIELDS.items() if name in given}
        preset = PRESETS[self.preset]
        if self.smoothing not in (None, preset.smoothing):
            changes.setdefault("bandwidth", USUAL_BANDWIDTH[changes["smoothing"]])
        if self.sta_lta or self.sta or self.lta:
            changes.setdefault("reject_transients", True)
        return replace(preset, **changes)
