"""One station's figure: the data with the fitted curves, and the band of profiles."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hvmap.publish.figures import BLUE, INK, MUTED, RED, plain_log_ticks, tidy

_MEMBERS_DRAWN = 20
# A deeper profile gets a second panel for its top.
_TOP_M, _DEEP_M = 30.0, 90.0


def station_figure(found: xr.Dataset) -> Figure:
    """The data with the fitted curves, beside the band of profiles. `found` is from `estimates`."""
    curves = [name for name in ("hv", "dispersion") if name in found]
    bands = ["all", "top"] if "depth" in found.coords and found["depth"].max() > _DEEP_M else ["all"]
    figure = Figure(figsize=(9.6, 2.2 + 1.7 * len(curves)), layout="constrained")
    panels = figure.subplot_mosaic([[name, *bands] for name in curves], width_ratios=[1.8, *[1] * len(bands)])
    _draw_fit(panels["hv"], found, "hv", "H/V")
    layers = found["hv_layers"]
    panels["hv"].plot(
        layers.frequency, layers, color=MUTED, linewidth=1, linestyle="--", label="Layers alone"
    )
    panels["hv"].legend(frameon=False, fontsize=8)
    if "dispersion" in found:
        _draw_fit(panels["dispersion"], found, "dispersion", "Rayleigh velocity (m/s)")
    _draw_band(panels["all"], found)
    panels["all"].legend(frameon=False, fontsize=8, loc="upper right")
    if "top" in panels:
        _draw_band(panels["top"], found, _TOP_M)
        panels["top"].set_title(f"The top {_TOP_M:g} m", loc="left", color=MUTED, size=9)
    for axes in panels.values():
        tidy(axes)
    return figure


def _draw_fit(axes: Axes, found: xr.Dataset, name: str, label: str) -> None:
    frequency_hz, measured = found[found[name].dims[0]].values, found[name].values
    fit, low, high = (found[f"{name}_fit{end}"].values for end in ("", "_low", "_high"))
    errors = measured * np.abs(np.expm1(np.outer([-1, 1], found[f"{name}_ln_std"].values)))
    axes.fill_between(frequency_hz, low, high, color=BLUE, alpha=0.2, linewidth=0)
    axes.plot(frequency_hz, fit, color=BLUE, linewidth=1.8, label="Fitted, with 95 %")
    marks = {"fmt": "o", "markersize": 3, "color": INK, "ecolor": "#aab2bc", "elinewidth": 0.7}
    axes.errorbar(frequency_hz, measured, errors, label="Measured, ±1 σ allowed", **marks)  # type: ignore[arg-type]
    axes.set(xscale="log", yscale="log" if name == "hv" else "linear", xlabel="Frequency (Hz)", ylabel=label)
    plain_log_ticks(axes.xaxis)
    if name == "hv":
        plain_log_ticks(axes.yaxis, most=7)


def _draw_band(axes: Axes, found: xr.Dataset, deepest: float | None = None) -> None:
    if "vs" in found:
        level, name, heights, labels = "depth", "vs", "layer_thickness", ("Vs (m/s)", "Depth (m)")
    else:
        level, name, heights = "traveltime", "vs_ratio", "layer_traveltime"
        labels = ("Vs / the sediment's average", "Travel time from the surface (s)")
    levels = found[level].values
    deepest = deepest or levels[-1]
    middle, low, high = (found[name + end].values for end in ("", "_low", "_high"))
    axes.fill_betweenx(levels, low, high, color=BLUE, alpha=0.2, linewidth=0, label="95 %")
    step = max(found.sizes["member"] // _MEMBERS_DRAWN, 1)
    for values, height in zip(
        found[f"layer_{name}"].values[::step], found[heights].values[::step], strict=True
    ):
        edges = np.concatenate([[0], np.cumsum(height[:-1]), [np.maximum(levels[-1], height.sum())]])
        axes.plot(np.repeat(values, 2), np.repeat(edges, 2)[1:-1], color=BLUE, alpha=0.25, linewidth=0.5)
    axes.plot(middle, levels, color=RED, linewidth=1.8, label="Median")
    axes.set(xlabel=labels[0], ylabel=labels[1], ylim=(deepest, 0))
    axes.set_xlim(0, 1.1 * high[levels <= deepest].max())
