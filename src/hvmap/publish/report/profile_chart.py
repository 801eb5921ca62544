"""The velocity profile, and the two averages that follow from it."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hvmap.physics.velocity_model import VelocityModel
from hvmap.publish.figures import FAINT, INK, SERIES
from hvmap.publish.product import Product
from hvmap.publish.report.calibration import law_points, point_noun
from hvmap.publish.report.charts import DASHES, dots, legend, panels, scale, span
from hvmap.publish.report.law_charts import THICKNESS, thickness_shown, within_range
from hvmap.publish.report.wording import number

# Profiles are shown for the cells at these percentiles of thickness.
PERCENTILES = (15, 55, 95)


def velocity_profile(product: Product) -> Figure:
    model = VelocityModel.from_json(product.summary["velocity_model"])
    figure, (profiles, averages) = panels(["Velocity against depth", "The two averages"], 185, legend_rows=3)
    _profiles(profiles, product, model)
    _averages(averages, product, model)
    legend(figure, 3)
    return figure


def _profiles(axes: Axes, product: Product, model: VelocityModel) -> None:
    thickness_m, f0_hz = (product.maps[name].to_numpy().ravel() for name in ("thickness", "f0"))
    cells = np.flatnonzero((f0_hz > 0) & (thickness_m > 0))
    cells = cells[np.argsort(thickness_m[cells])][len(cells) * np.array(PERCENTILES) // 100]
    deepest_m = float(thickness_m[cells[-1]])
    tops_m = np.array([top_m for top_m in model.shape.top_m if top_m < deepest_m])
    shape_m_s = np.array(model.shape.vs_m_s[: len(tops_m)])
    is_fitted = model.v0_m_s is not None
    text = "Fitted profile" if is_fitted else "Measured profile, continued"
    draw_profile = partial(axes.stairs, orientation="horizontal", baseline=None)
    draw_profile(shape_m_s, [*tops_m, deepest_m], color=INK, lw=1.3, label=text)
    fastest_m_s = [shape_m_s.max()]
    for cell, colour in zip(cells, (SERIES[4], SERIES[2], SERIES[3]), strict=True):
        bottom_m = float(thickness_m[cell])
        above = tops_m < bottom_m
        vs_m_s = shape_m_s[above] * model.scale(thickness_m[[cell]], f0_hz[[cell]])
        text = f"A cell with h = {number(bottom_m)} m, f₀ = {number(f0_hz[cell], 2)} Hz"
        draw_profile(vs_m_s, [*tops_m[above], bottom_m], color=colour, lw=0.9, label=text)
        axes.plot(vs_m_s[-1], bottom_m, marker="o", ms=3, color=colour)
        fastest_m_s.append(vs_m_s.max())
    scale(axes, "x", "Vs (m/s)", span(fastest_m_s, zero=True))
    scale(axes, "y", "Depth (m)", span([deepest_m], zero=True)[::-1])


def _averages(axes: Axes, product: Product, model: VelocityModel) -> None:
    law, points = product.law, law_points(product)
    assert law is not None
    points = points[points["fitted"]]
    thickness_m = within_range(law, thickness_shown(law, points))
    resonant_m_s = law.vs_m_s(thickness_m)
    traveltime_m_s = model.layers(thickness_m, law.f0_hz(thickness_m))["vs_traveltime"]
    dots(axes, points["thickness_m"], points["vs_m_s"], f"4 h f₀ at a {point_noun(product)}", mfc=FAINT)
    axes.plot(thickness_m, resonant_m_s, color=SERIES[0], lw=1.4, label="4 h f₀ by the law")
    axes.plot(thickness_m, traveltime_m_s, color=SERIES[1], lw=1.4, ls=DASHES[1], label="Travel-time average")
    scale(axes, "x", THICKNESS, span(thickness_m, zero=True))
    scale(axes, "y", "Average Vs (m/s)", span(points["vs_m_s"], resonant_m_s, zero=True))
