"""The law against other laws, its residuals, and its calibration on boreholes."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hvmap.laws.law import Law
from hvmap.publish.figures import FAINT, INK, MUTED, SERIES, literal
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
from hvmap.publish.report.wording import label, law_name
from hvmap.type_aliases import Floats
from hvmap.uncertainty import Z_95

MOST_NAMED = 6
# Laws are compared on points at least as thick as the range's lower limit divided by this.
REACH_BELOW_RANGE = 4


def comparable(points: pd.DataFrame, law: Law) -> pd.DataFrame:
    """A few points on very thin sediment would take up most of a logarithmic axis."""
    return (
        points[points["thickness_m"] >= law.range_m[0] / REACH_BELOW_RANGE]
        if points["fitted"].any()
        else points
    )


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
    draw_points(whole, points, points["thickness_m"], points["f0_hz"], point_noun(product), mfc=FAINT)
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
        whole.plot(
            thickness_m,
            drawn.f0_hz(thickness_m),
            label=law_name(drawn) + " (this map)" * (drawn is law),
            **look,
        )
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


def residual_charts(product: Product, trend: Axes, spread: Axes) -> None:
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
    draw_points(trend, points, points["thickness_m"], values, point_noun(product))
    if not product.regional_laws:
        trend.fill_between(thickness_m, -reach, reach, **BAND)
    trend.axhline(0, color=SERIES[0], lw=1)
    _name_suspects(trend, points[points["suspect"]])

    bins = int(np.clip(2 * math.sqrt(len(values)), 7, 41)) | 1
    counts, edges = np.histogram(values, bins, limits)
    spread.stairs(counts, edges, fill=True, color=FAINT)
    rms, along = max(math.sqrt(np.mean(values**2)), 1e-9), np.linspace(*limits, 201)
    normal = (
        len(values)
        * (edges[1] - edges[0])
        * np.exp(-((along / rms) ** 2) / 2)
        / (rms * math.sqrt(2 * math.pi))
    )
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
    bars(fit, error_ends(points, "f0_hz", "f0_std_hz"), np.column_stack([drilled_m, drilled_m]))
    dots(fit, f0_hz[rest], drilled_m[rest], "Other boreholes" if shown else "Borehole", len(points))
    dots(check, drilled_m[rest], by_law_m[rest], crowd=len(points))
    thickness_m = within_range(law, limits_m)
    fit.plot(
        law.f0_hz(thickness_m),
        thickness_m,
        color=INK,
        lw=1.2,
        label="All regions" if shown else law_name(law),
    )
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
