"""The files, figures and report of `hvmap invert`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hvmap.inversion.estimates import LARGEST_R_HAT
from hvmap.publish.csv_files import csv_text
from hvmap.publish.figures import BLUE, INK, MUTED, RED, plain_log_ticks, tidy
from hvmap.publish.pages import write_page
from hvmap.rounding import significant

_UNIT_ENDINGS = {"m": "_m", "m/s": "_m_s", "kg/m3": "_kg_m3", "s": "_s", "1": ""}
_MEMBERS_DRAWN = 20
# A deeper profile gets a second panel for its top.
_TOP_M, _DEEP_M = 30.0, 90.0
# The name in stations.csv, the unit's ending there, and both in words.
_ESTIMATES = (
    ("vs30", "_m_s", "Vs30", " m/s"),
    ("thickness", "_m", "thickness", " m"),
    ("traveltime", "_s", "travel time", " s"),
    ("contrast", "", "contrast", ""),
)


def _columns(found: xr.Dataset, names: list[str]) -> dict[str, list[float]]:
    return {
        name.removeprefix("layer_") + _UNIT_ENDINGS[found[name].units]: [
            significant(value, 4) for value in found[name].values.ravel()
        ]
        for name in names
    }


def band_text(found: xr.Dataset) -> str:
    """CSV text of the profiles' Vs and its interval, by depth or, without a scale, by travel time."""
    level, name = ("depth", "vs") if "vs" in found else ("traveltime", "vs_ratio")
    return csv_text(_columns(found, [level, name, f"{name}_low", f"{name}_high"]))


def ensemble_text(found: xr.Dataset) -> str:
    """CSV text with a row for each layer of each sampled profile."""
    members = np.repeat(np.arange(found.sizes["member"]) + 1, found.sizes["layer"])
    layers = [str(name) for name in found if str(name).startswith("layer_")]
    return csv_text({"member": members, **_columns(found, layers)})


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
