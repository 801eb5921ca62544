"""The four views of Langston and Horton's (2011) Figure 10."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hvmap.laws.law import Law
from hvmap.publish.figures import INK, MUTED, SERIES
from hvmap.publish.product import Product
from hvmap.publish.report.calibration import law_points, point_noun
from hvmap.publish.report.charts import DASHES, bars, dots, legend, panels, scale, span
from hvmap.publish.report.law_marks import (
    BAND,
    FREQUENCY,
    THICKNESS,
    draw_points,
    error_ends,
    thickness_shown,
    within_range,
)
from hvmap.publish.report.wording import law_name
from hvmap.type_aliases import Floats
from hvmap.uncertainty import Z_95

# Of the height of a panel: how far below its top the points above it are marked.
OFF_SCALE = 0.015
# Points outside the law's range may stretch a panel by this factor.
HEADROOM = 1.7
FEWEST_IN_BIN, MOST_BINS = 5, 12


class View(NamedTuple):
    title: str
    axis: str
    of: Callable[[Floats, Floats], Floats]
    """Thickness and f0."""
    rival: str = ""


VIEWS = (
    View("Period", "Period 1 / f0 (s)", lambda h, f: 1 / f, "linear-period"),
    View("Frequency", FREQUENCY, lambda h, f: f, "linear-period"),
    View("Logarithm of frequency", "ln(f0 / 1 Hz)", lambda h, f: np.log(f)),
    View("Average velocity", "Vs = 4 h f0 (m/s)", lambda h, f: 4 * h * f, "linear-vs"),
)
STRAIGHT_LINES = {
    "linear-period": ("Straight line in period", SERIES[1]),
    "linear-vs": ("Straight line in Vs", SERIES[2]),
}


def four_panels(product: Product) -> Figure:
    law, points = product.law, law_points(product)
    assert law is not None
    figure, all_axes = panels([view.title for view in VIEWS], 150, legend_rows=3)
    limits_m = thickness_shown(law, points, float(product.maps["thickness"].max()))
    thickness_m = within_range(law, limits_m)
    thickness_m = thickness_m if len(thickness_m) else within_range(law, thickness_shown(law, points[:0]))
    f0_hz, spread = law.f0_hz(thickness_m), np.exp(Z_95 * law.std_ln(thickness_m))
    fitted = points[points["fitted"]]
    for axes, view in zip(all_axes, VIEWS, strict=True):
        band = view.of(thickness_m, f0_hz / spread), view.of(thickness_m, f0_hz * spread)
        if is_power_law(law):
            values, log = (
                view.of(points["thickness_m"].to_numpy(), points["f0_hz"].to_numpy()),
                view is not VIEWS[2],
            )
            scale(axes, "x", THICKNESS, limits_m, log=True)
            scale(axes, "y", view.axis, span(values, np.array(band), log=log), log=log)
        else:
            curve = view.of(thickness_m, f0_hz)
            scale(axes, "x", THICKNESS, span(points["thickness_m"], thickness_m, zero=True))
            scale(axes, "y", view.axis, _value_limits(view, points, curve, np.array(band)))
        _measurements(axes, view, points, point_noun(product))
        if has_bins(points):
            _bins(axes, view, fitted)
        axes.plot(
            thickness_m, view.of(thickness_m, f0_hz), color=SERIES[0], lw=1.4, zorder=3, label=law_name(law)
        )
        axes.fill_between(thickness_m, *band, **BAND)
        _beyond_range(axes, view, law, points["thickness_m"].min())
        if view.rival != law.name and (line := product.rival_laws.get(view.rival)):
            text, colour = STRAIGHT_LINES[view.rival]
            along_m = within_range(line, limits_m)
            axes.plot(
                along_m,
                view.of(along_m, line.f0_hz(along_m)),
                color=colour,
                lw=1.1,
                ls=DASHES[1],
                zorder=3,
                label=text,
            )
    legend(figure, 3)
    return figure


def is_power_law(law: Law) -> bool:
    """Whether ln f0 is a straight line in ln h, whatever the law is called."""
    high_m = min(law.range_m[1], 1e4)
    ln_f0 = np.log(law.f0_hz(np.geomspace(max(law.range_m[0], high_m / 50), high_m, 5)))
    return bool(np.abs(np.diff(ln_f0, 2)).max() < 1e-6)


def has_bins(points: pd.DataFrame) -> bool:
    """Where few points state an error, their scatter in bins of thickness gives the error bars."""
    return bool(points["fitted"].sum() >= 4 * FEWEST_IN_BIN and (points["f0_std_hz"] > 0).mean() < 0.5)


def _bins(axes: Axes, view: View, fitted: pd.DataFrame) -> None:
    thickness_m = fitted["thickness_m"]
    values = pd.Series(view.of(thickness_m.to_numpy(), fitted["f0_hz"].to_numpy()), fitted.index)
    bins = pd.cut(thickness_m, min(len(fitted) // FEWEST_IN_BIN // 2, MOST_BINS), labels=False)
    table = values.groupby(bins).agg(["mean", "std", "size"]).assign(middle=thickness_m.groupby(bins).mean())
    table = table[table["size"] >= FEWEST_IN_BIN]
    look: dict[str, Any] = {"color": "black", "mfc": "white", "ms": 3, "mew": 0.7, "lw": 0.7, "capsize": 1.8}
    axes.errorbar(
        table["middle"],
        table["mean"],
        table["std"],
        fmt="s",
        zorder=4,
        label="Mean and scatter in a bin",
        **look,
    )


def _value_limits(view: View, points: pd.DataFrame, curve: Floats, band: Floats) -> tuple[float, float]:
    """Panel (c) holds every point. In the others, those outside the law's range must not flatten the rest."""
    values = view.of(points["thickness_m"].to_numpy(), points["f0_hz"].to_numpy())
    if view is VIEWS[2]:
        return span(values, band)
    fitted = values[points["fitted"].to_numpy()]
    ceiling = HEADROOM * np.append(fitted, curve).max() if len(fitted) else np.inf
    return span(values[values <= ceiling], np.minimum(band, ceiling), zero=True)


def _measurements(axes: Axes, view: View, points: pd.DataFrame, noun: str) -> None:
    h, f = (points[[column, column]].to_numpy(float) for column in ("thickness_m", "f0_hz"))
    values, (low, high) = view.of(h, f), axes.get_ylim()
    bars(axes, h, view.of(h, error_ends(points, "f0_hz", "f0_std_hz")))
    bars(axes, error_ends(points, "thickness_m", "thickness_std_m"), values)
    draw_points(axes, points, h[:, 0], values[:, 0], noun)
    above = h[values[:, 0] > high, 0]
    at_top = np.full(len(above), high - OFF_SCALE * (high - low))
    dots(
        axes, above, at_top, "Above the top of the panel", marker="^", ms=3, mfc="white", mec=MUTED, mew=0.45
    )


def _beyond_range(axes: Axes, view: View, law: Law, thinnest_m: float) -> None:
    """What the map uses in place of the law."""
    for limits_m in ((thinnest_m, law.range_m[0]), (law.range_m[1], axes.get_xlim()[1])):
        if 0 < 1.1 * limits_m[0] < limits_m[1]:
            thickness_m = np.geomspace(*limits_m, 80)
            values = view.of(thickness_m, law.f0_hz(thickness_m))
            axes.plot(
                thickness_m,
                values,
                color=INK,
                lw=0.9,
                ls=(0, (1, 1.3)),
                zorder=3,
                label="Assumed outside the range",
            )
