"""The colours and levels of each layer on this map: the same in QGIS, on the web and in figures."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize
from numpy.typing import ArrayLike

from hvmap.layers import LAYERS, Layer
from hvmap.rounding import round_ends, round_levels, significant
from hvmap.survey.selection import numbers_of
from hvmap.type_aliases import Booleans, Floats

MOST_CONTOURS, MOST_TICKS = 14, 7
# The share of a colour bar that the label of an end takes.
END_ROOM = 0.12
# The rim of a basin holds few cells and extreme values, which would take up the whole ramp.
RANGE_PERCENTILES = (1, 99)
# The scale also holds most stations, or a flat map among scattered values would look like a pattern.
STATION_PERCENTILES = (10, 90)
# Fewer cells near data than this tell too little, so all cells are taken.
FEWEST_NEAR = 25
# Values below this share of the top count as zero, which a logarithmic scale cannot show.
VANISHING = 1e-3
# An error below this factor is nearly symmetric, so it is shown in per cent.
MOST_PERCENT_FACTOR = 1.5
FACTOR, LEAST_ERROR_SPAN = "factor", 2


@dataclass(frozen=True)
class Style:
    """A layer's colour scale and contour levels.

    Values beyond `low` and `high` take the end colours. For classes the two bound the classes' indices.
    """

    layer: Layer
    low: float
    high: float
    logarithmic: bool
    levels: list[float]
    """Of the contours."""
    ticks: list[float]
    """For a legend."""
    own_colours: Colormap | None = None
    """In place of the layer's."""

    @property
    def colormap(self) -> Colormap:
        colours = [category.colour for category in self.layer.classes]
        return self.own_colours or (ListedColormap(colours) if colours else colormaps[self.layer.ramp])

    @property
    def norm(self) -> Normalize:
        return (LogNorm if self.logarithmic else Normalize)(self.low, self.high)

    @property
    def bar_ticks(self) -> list[float]:
        """The ends of a colour bar, and the ticks that keep clear of them."""
        shares = self.shares(self.ticks)
        inner = [tick for tick, at in zip(self.ticks, shares, strict=True) if END_ROOM < at < 1 - END_ROOM]
        return [self.low, *inner, self.high]

    @property
    def tick_labels(self) -> list[str]:
        return [category.label for category in self.layer.classes] or [f"{tick:g}" for tick in self.ticks]

    def shares(self, values: ArrayLike) -> Floats:
        """Where the values lie on the colour map, from 0 to 1."""
        numbers = class_index(self.layer, values) if self.layer.classes else np.asarray(values, float)
        scale = np.log if self.logarithmic else np.asarray
        low, high = scale(self.low), scale(self.high)
        return (scale(np.clip(numbers, self.low, self.high)) - low) / (high - low)

    def describe(self) -> dict[str, Any]:
        layer = self.layer
        facts = {"title": layer.title, "unit": layer.unit, "contour_levels": self.levels}
        labels = {str(code): label for code, label, _ in layer.classes}
        if layer.classes:
            return facts | ({} if layer.banded else {"classes": labels})
        scale = {"colour_range": [self.low, self.high], "logarithmic": self.logarithmic}
        return facts | scale | {"lognormal": layer.lognormal}


class StyledCells(NamedTuple):
    style: Style
    values: Floats


def class_index(layer: Layer, values: ArrayLike) -> Floats:
    """Each value's place in `layer.classes`; NaN stays NaN."""
    numbers = np.asarray(values, float)
    index = np.searchsorted([category.code for category in layer.classes], numbers, side="right") - 1
    return np.where(np.isnan(numbers), np.nan, index)


def near_values(values: Floats, near: Booleans | None) -> Floats:
    """The known values of the cells near data. Far from data a map only drifts towards a mean or a trend."""
    known = np.isfinite(values)
    enough = near is not None and (known & near).sum() >= FEWEST_NEAR
    return values[known & near if enough else known].astype(float)


def measured(layer: Layer, rows: pd.DataFrame) -> tuple[Floats, Floats]:
    """The stations' own values of a layer, and their errors; NaN where they have none."""
    rows = rows.assign(period_s=1 / rows["f0_hz"], period_std_s=rows["f0_std_hz"] / rows["f0_hz"] ** 2)
    found = np.full((2, len(rows)), np.nan)
    for index, column in enumerate(layer.columns):
        if column in rows:
            found[index] = numbers_of(rows, column)
    return found[0], found[1]


def styles_for(
    maps: xr.Dataset, far: xr.DataArray, layers: Mapping[str, Layer], stations: pd.DataFrame
) -> dict[str, Style]:
    """A style for each layer in `maps`, in the order of `layers`."""
    near, used = ~far.to_numpy(), stations[stations["used"]]
    return {
        name: style_for(layer, maps[name].to_numpy(), near, measured(layer, used)[0])
        for name, layer in layers.items()
        if name in maps
    }


def style_for(
    layer: Layer | str, values: Floats, near: Booleans | None = None, at_stations: ArrayLike = ()
) -> Style:
    """A layer's colour scale and contour levels, from its values. `near` marks the cells near data."""
    layer = LAYERS[layer] if isinstance(layer, str) else layer
    if count := len(layer.classes):
        return Style(layer, -0.5, count - 0.5, False, [], [float(index) for index in range(count)])
    # The point of an error's map is to show how it grows away from the data, so there all cells count.
    chosen = near_values(values, None if layer.error_of else near)
    low, high = layer.limits or (np.percentile(chosen, RANGE_PERCENTILES).tolist() if len(chosen) else (0, 1))
    if len(own := near_values(np.asarray(at_stations), None)):
        least, most = np.percentile(own, STATION_PERCENTILES).tolist()
        low, high = min(low, least), max(high, most)
    if layer.diverging:
        low, high = -max(-low, high), max(-low, high)
    spans_a_decade = high > 10 * low > 0 and not layer.error_of and np.nanmin(values) > VANISHING * high
    logarithmic = bool(high > 3 * low > 0 if layer.logarithmic else spans_a_decade)
    levels = round_levels(low, high, MOST_CONTOURS, logarithmic) if layer.contoured else []
    if high - low <= 1e-3 * abs(high):
        margin = abs(high) * 0.05 or 1.0
        low, high = low - margin, high + margin
    low, high = round_ends(significant(low, 5), significant(high, 5), logarithmic)
    # A contour at zero thickness would only trace the rim of the map.
    levels = [level for level in levels if level or layer.name != "thickness"]
    return Style(layer, low, high, logarithmic, levels, round_levels(low, high, MOST_TICKS, logarithmic))


def relative_error(layer: Layer, values: Floats, stds: Floats, near: Booleans) -> StyledCells:
    """exp(std / value): as its excess over 1 in per cent or, where errors are large, as the factor itself."""
    with np.errstate(all="ignore"):
        factors = np.exp(np.minimum(np.where(values > 0, stds / values, np.nan), 20))
    typical = near_values(factors, near)
    in_percent = not len(typical) or np.median(typical) < MOST_PERCENT_FACTOR
    shown = 100 * (factors - 1) if in_percent else factors
    error = Layer(
        f"{layer.name}_relative_error",
        f"{layer.title}: relative error",
        "%" if in_percent else FACTOR,
        f"The true value is typically within this {'share' if in_percent else 'factor'} of the mapped one"
        + ("." if in_percent else ": 2 means from half to twice it."),
        "magma_r",
        logarithmic=True,
        contoured=False,
        error_of=layer.name,
    )
    # A nearly even error must not be stretched over the whole ramp.
    style, none = style_for(error, shown), 0 if in_percent else 1
    least = none + (style.high - none) / LEAST_ERROR_SPAN
    return StyledCells(style_for(replace(error, limits=(min(style.low, least), style.high)), shown), shown)
