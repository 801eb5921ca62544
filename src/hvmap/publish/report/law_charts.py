"""The charts of a law: its fit, other laws, residuals and calibration. Its line ends where its range does."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hvmap.laws.law import Law
from hvmap.laws.names import OWN
from hvmap.publish.display import SUSPECT_COLOUR
from hvmap.publish.figures import FAINT, INK, MUTED, SERIES, literal
from hvmap.publish.product import Product
from hvmap.publish.report.calibration import law_points, point_noun
from hvmap.publish.report.charts import DASHES, add_chart, bars, dots, legend, panels, scale, span
from hvmap.publish.report.sheet import PageBox
from hvmap.publish.report.wording import label, law_name
from hvmap.type_aliases import Floats
from hvmap.uncertainty import Z_95

THICKNESS, FREQUENCY = "Sediment thickness h (m)", "f0 (Hz)"
BAND: dict[str, Any] = {"color": "#dbe7f1", "lw": 0, "zorder": 0.4, "label": "95 % prediction interval"}
# Of the height of a panel: how far below its top the points above it are marked.
OFF_SCALE = 0.015
# Points outside the law's range may stretch a panel by this factor.
HEADROOM = 1.7
FEWEST_IN_BIN, MOST_BINS = 5, 12
MOST_NAMED = 6
# Laws are compared on points at least as thick as the range's lower limit divided by this.
REACH_BELOW_RANGE = 4


class View(NamedTuple):
    title: str
    axis: str
    of: Callable[[Floats, Floats], Floats]
    """Thickness and f0."""
    rival: str = ""

    def at(self, points: pd.DataFrame) -> Floats:
        return self.of(points["thickness_m"].to_numpy(), points["f0_hz"].to_numpy())

    def draw_law(self, axes: Axes, law: Law, thickness_m: Floats, text: str, **look: Any) -> None:
        axes.plot(thickness_m, self.of(thickness_m, law.f0_hz(thickness_m)), label=text, zorder=3, **look)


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


def within_range(law: Law, limits_m: tuple[float, float]) -> Floats:
    """Thicknesses between the limits at which the law holds; none if it holds at none."""
    low_m, high_m = max(law.range_m[0], limits_m[0]), min(law.range_m[1], limits_m[1])
    return np.geomspace(low_m, high_m, 150) if low_m < high_m else np.empty(0)


def thickness_shown(law: Law, points: pd.DataFrame, mapped_m: float = math.inf) -> tuple[float, float]:
    """That of the points; without any, the law's range up to the thickness that is mapped."""
    high_m = min(law.range_m[1], mapped_m) if law.name == OWN else law.range_m[1]
    return span(
        points["thickness_m"] if len(points) else [max(law.range_m[0], high_m / 20), high_m], log=True
    )


def _error_ends(points: pd.DataFrame, column: str, error: str) -> Floats:
    """One standard deviation each way, but never down to zero."""
    value = points[[column]].to_numpy(float)
    return np.maximum(value + points[[error]].to_numpy(float) * [-1, 1], value / 100)


def _draw_points(axes: Axes, points: pd.DataFrame, x: Any, y: Any, noun: str, **look: Any) -> None:
    x, y, crowd = np.asarray(x), np.asarray(y), len(points)
    fitted, suspect = points["fitted"].to_numpy(), points["suspect"].to_numpy()
    dots(axes, x[fitted], y[fitted], noun.capitalize(), crowd, **look)
    hollow = {"mfc": "white", "mec": look.get("mfc", MUTED), "mew": 0.45, "zorder": 1.9}
    dots(axes, x[~fitted], y[~fitted], f"{noun.capitalize()} outside the law's range", 3 * crowd, **hollow)
    dots(axes, x[suspect], y[suspect], "Suspect", ms=6.5, mfc="none", mec=SUSPECT_COLOUR, mew=0.8)


def four_panels(product: Product) -> Figure:
    """The four views of Langston and Horton's (2011) Figure 10."""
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
            log = view is not VIEWS[2]
            scale(axes, "x", THICKNESS, limits_m, log=True)
            scale(axes, "y", view.axis, span(view.at(points), np.array(band), log=log), log=log)
        else:
            curve = view.of(thickness_m, f0_hz)
            scale(axes, "x", THICKNESS, span(points["thickness_m"], thickness_m, zero=True))
            scale(axes, "y", view.axis, _value_limits(view, points, curve, np.array(band)))
        _measurements(axes, view, points, point_noun(product))
        if has_bins(points):
            _bins(axes, view, fitted)
        view.draw_law(axes, law, thickness_m, law_name(law), color=SERIES[0], lw=1.4)
        axes.fill_between(thickness_m, *band, **BAND)
        _beyond_range(axes, view, law, points["thickness_m"].min())
        if view.rival != law.name and (line := product.rival_laws.get(view.rival)):
            text, colour = STRAIGHT_LINES[view.rival]
            view.draw_law(axes, line, within_range(line, limits_m), text, color=colour, lw=1.1, ls=DASHES[1])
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
    values = pd.Series(view.at(fitted), fitted.index)
    bins = pd.cut(thickness_m, min(len(fitted) // FEWEST_IN_BIN // 2, MOST_BINS), labels=False)
    table = values.groupby(bins).agg(["mean", "std", "size"]).assign(middle=thickness_m.groupby(bins).mean())
    table = table[table["size"] >= FEWEST_IN_BIN]
    look: dict[str, Any] = {"color": "black", "mfc": "white", "ms": 3, "mew": 0.7, "lw": 0.7, "capsize": 1.8}
    text = "Mean and scatter in a bin"
    axes.errorbar(table["middle"], table["mean"], table["std"], fmt="s", zorder=4, label=text, **look)


def _value_limits(view: View, points: pd.DataFrame, curve: Floats, band: Floats) -> tuple[float, float]:
    """Panel (c) holds every point. In the others, those outside the law's range must not flatten the rest."""
    values = view.at(points)
    if view is VIEWS[2]:
        return span(values, band)
    fitted = values[points["fitted"].to_numpy()]
    ceiling = HEADROOM * np.append(fitted, curve).max() if len(fitted) else np.inf
    return span(values[values <= ceiling], np.minimum(band, ceiling), zero=True)


def _measurements(axes: Axes, view: View, points: pd.DataFrame, noun: str) -> None:
    h, f = (points[[column, column]].to_numpy(float) for column in ("thickness_m", "f0_hz"))
    values, (low, high) = view.of(h, f), axes.get_ylim()
    bars(axes, h, view.of(h, _error_ends(points, "f0_hz", "f0_std_hz")))
    bars(axes, _error_ends(points, "thickness_m", "thickness_std_m"), values)
    _draw_points(axes, points, h[:, 0], values[:, 0], noun)
    above = h[values[:, 0] > high, 0]
    at_top = np.full(len(above), high - OFF_SCALE * (high - low))
    dots(
        axes, above, at_top, "Above the top of the panel", marker="^", ms=3, mfc="white", mec=MUTED, mew=0.45
    )


def _beyond_range(axes: Axes, view: View, law: Law, thinnest_m: float) -> None:
    """What the map uses in place of the law."""
    for limits_m in ((thinnest_m, law.range_m[0]), (law.range_m[1], axes.get_xlim()[1])):
        if 0 < 1.1 * limits_m[0] < limits_m[1]:
            thickness_m, text = np.geomspace(*limits_m, 80), "Assumed outside the range"
            view.draw_law(axes, law, thickness_m, text, color=INK, lw=0.9, ls=(0, (1, 1.3)))


def comparable(points: pd.DataFrame, law: Law) -> pd.DataFrame:
    """A few points on very thin sediment would take up most of a logarithmic axis."""
    if not points["fitted"].any():
        return points
    return points[points["thickness_m"] >= law.range_m[0] / REACH_BELOW_RANGE]


def published_laws(product: Product) -> Figure:
    law, points = product.law, law_points(product)
    assert law is not None
    points = comparable(points, law)
    limits_m = thickness_shown(law, points)
    rivals = [rival for rival in product.rival_laws.values() if rival.source and rival.name != law.name]
    styles = {
        rival.name: (SERIES[n % len(SERIES)], DASHES[n % len(DASHES)]) for n, rival in enumerate(rivals)
    }
    rivals = [rival for rival in rivals if rival.covers(points["thickness_m"].to_numpy()).any()]
    figure, (whole, ratio) = panels(
        ["Published laws", "Relative to this map's law"], 185, math.ceil((len(rivals) + 3) / 3)
    )
    fitted = points[points["fitted"]]
    _draw_points(whole, points, points["thickness_m"], points["f0_hz"], point_noun(product), mfc=FAINT)
    shares = [fitted["f0_hz"].to_numpy() / law.f0_hz(fitted["thickness_m"].to_numpy())]
    dots(ratio, fitted["thickness_m"], shares[0], crowd=len(points), mfc=FAINT)
    if fitted.empty:
        note = "Nothing measured lies in this law's range"
        ratio.text(
            0.5,
            0.5,
            note,
            transform=ratio.transAxes,
            ha="center",
            size=7,
            color=MUTED,
            backgroundcolor="white",
        )
    for drawn in rivals if fitted.empty else (law, *rivals):
        colour, dashes = styles.get(drawn.name, (INK, "solid"))
        look: dict[str, Any] = {"color": colour, "ls": dashes, "lw": 1.5 if drawn is law else 1.0}
        thickness_m = within_range(drawn, limits_m)
        text = law_name(drawn) + " (this map)" * (drawn is law)
        whole.plot(thickness_m, drawn.f0_hz(thickness_m), label=text, **look)
        shared_m = thickness_m[law.covers(thickness_m)]
        shares.append(drawn.f0_hz(shared_m) / law.f0_hz(shared_m))
        ratio.plot(shared_m, shares[-1], **look)
    shared_m = within_range(law, limits_m)
    scale(whole, "x", THICKNESS, limits_m, log=True)
    scale(whole, "y", FREQUENCY, span(points["f0_hz"], law.f0_hz(shared_m), log=True), log=True)
    scale(ratio, "x", THICKNESS, (shared_m[0], shared_m[-1]) if len(shared_m) else limits_m, log=True)
    scale(ratio, "y", "f0 / f0 by this map's law", span(*shares, [0.9, 1.1], log=True), log=True)
    legend(figure, 3)
    return figure


def residual_charts(product: Product, figure: Figure, column: PageBox) -> None:
    """Two charts, one above the other, in a column of the figure."""
    upper = column._replace(height=column.height / 2)
    trend = add_chart(figure, upper, "Against thickness")
    spread = add_chart(figure, upper._replace(top=upper.bottom), "Distribution")
    law, points = product.law, law_points(product)
    assert law is not None
    points = points[points["fitted"]]
    values, title = points["residual_ln"].to_numpy(), "ln(measured f0 / law)"
    limits_m = span(points["thickness_m"], zero=True)
    thickness_m = within_range(law, thickness_shown(law, points))
    reach = Z_95 * law.std_ln(thickness_m)
    limits = span(values, -values, reach, -reach)
    scale(trend, "x", "Thickness (m)", limits_m)
    scale(trend, "y", title, limits)
    _draw_points(trend, points, points["thickness_m"], values, point_noun(product))
    if not product.regional_laws:
        trend.fill_between(thickness_m, -reach, reach, **BAND)
    trend.axhline(0, color=SERIES[0], lw=1)
    _name_suspects(trend, points[points["suspect"]])

    bins = int(np.clip(2 * math.sqrt(len(values)), 7, 41)) | 1
    counts, edges = np.histogram(values, bins, limits)
    spread.stairs(counts, edges, fill=True, color=FAINT)
    rms, along = max(math.sqrt(np.mean(values**2)), 1e-9), np.linspace(*limits, 201)
    density = np.exp(-((along / rms) ** 2) / 2) / (rms * math.sqrt(2 * math.pi))
    normal = len(values) * (edges[1] - edges[0]) * density
    spread.plot(along, normal, color=INK, lw=0.8)
    scale(spread, "x", title, limits)
    scale(spread, "y", "Number", span(counts, [min(normal.max(), 2 * counts.max()), 4], zero=True))


def calibration(product: Product) -> Figure:
    law, points = product.law, law_points(product)
    assert law is not None
    own = {name: regional for name, regional in product.regional_laws.items() if regional is not law}
    shown = dict(list(own.items())[: len(SERIES)])
    figure, (fit, check) = panels(
        ["Thickness against frequency", "The law against the drill"], 185, math.ceil((len(shown) + 2) / 3)
    )
    drilled_m, f0_hz = points["thickness_m"].to_numpy(), points["f0_hz"].to_numpy()
    by_law_m = law.thickness_m(f0_hz)
    for name, regional in own.items():
        by_law_m = np.where(points["region"] == name, regional.thickness_m(f0_hz), by_law_m)
    limits_m, rest = span(drilled_m, by_law_m, log=True), ~points["region"].isin(shown).to_numpy()
    bars(fit, _error_ends(points, "f0_hz", "f0_std_hz"), np.column_stack([drilled_m, drilled_m]))
    dots(fit, f0_hz[rest], drilled_m[rest], "Other boreholes" if shown else "Borehole", len(points))
    dots(check, drilled_m[rest], by_law_m[rest], crowd=len(points))
    thickness_m, text = within_range(law, limits_m), "All regions" if shown else law_name(law)
    fit.plot(law.f0_hz(thickness_m), thickness_m, color=INK, lw=1.2, label=text)
    for (name, regional), colour, marker in zip(shown.items(), SERIES, "os^DvPX", strict=False):
        members, thickness_m = (points["region"] == name).to_numpy(), within_range(regional, limits_m)
        dots(fit, f0_hz[members], drilled_m[members], crowd=len(points), mfc=colour, marker=marker)
        dots(check, drilled_m[members], by_law_m[members], crowd=len(points), mfc=colour, marker=marker)
        fit.plot(regional.f0_hz(thickness_m), thickness_m, color=colour, lw=1.1)
        fit.plot([], [], color=colour, lw=1.1, marker=marker, ms=3, label=f"Region {label(name)}")
    check.plot(limits_m, limits_m, color=MUTED, lw=0.7, zorder=1.5)
    scale(fit, "x", FREQUENCY, span(f0_hz, log=True), log=True)
    scale(fit, "y", "Drilled thickness (m)", limits_m, log=True)
    scale(check, "x", "Drilled thickness (m)", limits_m, log=True)
    scale(check, "y", "Thickness by the law (m)", limits_m, log=True)
    legend(figure, 3)
    return figure


def _name_suspects(axes: Axes, suspects: pd.DataFrame) -> None:
    taken: list[Floats] = []
    for row in suspects.sort_values("residual_ln", key=abs, ascending=False)[:MOST_NAMED].itertuples():
        xy = (row.thickness_m, row.residual_ln)
        share = axes.transLimits.transform(xy)
        if all(abs(share[1] - other[1]) > 0.06 for other in taken):
            taken.append(share)
            offset, side = (-6, "right") if share[0] > 0.5 else (6, "left")
            text = literal(label(row.station, 20))
            axes.annotate(
                text, xy, (offset, 0), textcoords="offset points", ha=side, va="center", size=6.5, color=INK
            )
