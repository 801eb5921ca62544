"""The figure of `hvmap section`: f0 along the line, the ground, and H/V curves (Guo 2015, Figure 13)."""

import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import ConnectionPatch

from hvmap.grids.geometry import Grid
from hvmap.layers import LAYERS, Quality
from hvmap.physics.velocity_model import VelocityModel
from hvmap.publish.figures import BLUE, INK, MUTED, RED, ROCK, literal, plain_log_ticks, save_figure, tidy
from hvmap.publish.verdicts import Stamp
from hvmap.recordings.record import FinishedCurve
from hvmap.type_aliases import Floats

_DEPTHS = 250
_MOST_NAMES = 60
_SEDIMENT = "#f1e3bd"


@dataclass(frozen=True)
class Section:
    """What the figure of a cross-section shows: the maps along a line, and the stations near it."""

    title: str
    line: shapely.LineString
    width_m: float
    distance_m: Floats
    layers: dict[str, Floats]
    """At each distance."""
    model: VelocityModel | None
    stations: pd.DataFrame
    """Those within the width, in order of `distance_m`."""
    curves: dict[int, FinishedCurve]
    """By row of `stations`."""
    locator: tuple[Grid, Floats]
    stamp: Stamp | None = None

    @property
    def unit_m(self) -> float:
        return 1000 if self.line.length >= 3000 else 1

    @property
    def x(self) -> Floats:
        return self.distance_m / self.unit_m

    @property
    def stations_x(self) -> Floats:
        return self.stations["distance_m"].to_numpy() / self.unit_m


def draw_section(stem: Path, section: Section) -> None:
    """Save the figure of a cross-section. `stem` is its path without the extension."""
    has_ground = "thickness" in section.layers
    heights = [1.9 if has_ground else 2.8, *[3.6] * has_ground, *[2.6] * bool(section.curves)]
    figure = Figure(figsize=(11, sum(heights) + 1.4), layout="constrained")
    # The second line of the title makes room for the stamp.
    title = literal(section.title[:100]) + "\n" * bool(section.stamp)
    figure.suptitle(title, x=0.01, ha="left", color=INK, fontweight="bold")
    if stamp := section.stamp:
        figure.text(
            0.01, 1 - 0.42 / figure.get_figheight(), stamp.text, color=stamp.colour, weight="bold", size=9
        )
    cells = figure.add_gridspec(len(heights), 2, height_ratios=heights, width_ratios=(6, 1))
    lowest = figure.add_subplot(cells[0, 0])
    _draw_frequencies(lowest, section)
    _draw_locator(figure.add_subplot(cells[0, 1]), section)
    if has_ground:
        lowest.tick_params(labelbottom=False)
        lowest = figure.add_subplot(cells[1, 0], sharex=lowest)
        _draw_ground(lowest, figure.add_subplot(cells[1, 1]), section)
    lowest.set_xlabel(f"Distance from A ({'m' if section.unit_m == 1 else 'km'})")
    lowest.xaxis.label.set_bbox({"facecolor": "white", "edgecolor": "none", "pad": 1})
    if section.curves:
        panels = cells[-1, 0].subgridspec(1, max(len(section.curves), 4), wspace=0)
        _draw_curves([figure.add_subplot(panels[n]) for n in range(len(section.curves))], lowest, section)
    figure.supxlabel(_caption(section), x=0.01, ha="left", color=MUTED, size=8)
    save_figure(figure, stem)


def _caption(section: Section) -> str:
    text = (
        f"Stations within {section.width_m:,g} m of the line; open symbols were not used for the map of f0."
    )
    if section.stations.empty:
        text = f"No station lies within {section.width_m:,g} m of the line."
    if section.model:
        text += f" {section.model.describe()} H/V does not resolve the layers near the surface."
    return textwrap.fill(text, 185)


def _plot_stations(
    axes: Axes, section: Section, values: Floats, colour: str, marker: str, label: str
) -> None:
    faces = np.where(section.stations["used"], colour, "white")
    if np.isfinite(values).any():
        style: dict[str, Any] = {"marker": marker, "edgecolors": INK, "linewidths": 0.5, "zorder": 4}
        axes.scatter(section.stations_x, values, 20, faces, clip_on=False, **style)
        axes.scatter([], [], 20, colour, label=label, **style)


def _draw_frequencies(axes: Axes, section: Section) -> None:
    x, layers = section.x, section.layers
    spread = np.exp(layers["f0_std"] / layers["f0"])
    axes.plot(x, layers["f0"], color=RED, label="Mapped f0 ± 1σ")
    if np.isfinite(layers.get("f1", np.nan)).any():
        axes.plot(x, layers["f1"], color=BLUE, linewidth=1, label="Mapped f1")
    _plot_stations(axes, section, section.stations["f0_hz"].to_numpy(), RED, "o", "Measured f0")
    _plot_stations(axes, section, section.stations["f1_hz"].to_numpy(), BLUE, "s", "Measured f1")
    shown = np.concatenate([layers["f0"], layers.get("f1", []), section.stations[["f0_hz", "f1_hz"]].stack()])
    shown = shown[shown > 0]
    low_hz, high_hz = (shown.min() / 1.3, shown.max() * 1.3) if len(shown) else (0.1, 10)
    axes.fill_between(x, layers["f0"] / spread, layers["f0"] * spread, color=RED, alpha=0.15, linewidth=0)
    doubtful = layers["quality"] > Quality.WITHIN_RANGE
    if doubtful.any():
        label = "Far from data, or thickness not calibrated"
        axes.fill_between(x, low_hz, high_hz, doubtful, color=MUTED, alpha=0.1, linewidth=0, label=label)
    axes.set(yscale="log", xlim=(0, x[-1]), ylim=(low_hz, high_hz), ylabel="Frequency (Hz)")
    axes.set_title("A", loc="left", color=INK, fontweight="bold")
    axes.set_title("A′", loc="right", color=INK, fontweight="bold")
    axes.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False, fontsize=8, borderaxespad=0
    )
    tidy(axes)
    plain_log_ticks(axes.yaxis, low_hz, high_hz, most=7)


def _draw_locator(axes: Axes, section: Section) -> None:
    grid, values = section.locator
    west, south, east, north = grid.bounds
    greys = ListedColormap(colormaps["Greys"](np.linspace(0.15, 0.6, 64)))
    axes.imshow(values, greys, extent=(west, east, south, north))
    xy = shapely.get_coordinates(section.line)
    axes.plot(*xy.T, color=RED, linewidth=1.5)
    for name, end, inner in (("A", xy[0], xy[1]), ("A′", xy[-1], xy[-2])):
        outward = 7 * (end - inner) / (np.hypot(*(end - inner)) or 1)
        axes.annotate(
            name, end, outward, textcoords="offset points", ha="center", va="center", size=9, color=INK
        )
    axes.set_axis_off()


def _draw_ground(axes: Axes, margin: Axes, section: Section) -> None:
    """By elevation where the build had one, and else by depth."""
    x, thickness_m, error_m = section.x, section.layers["thickness"], section.layers["thickness_std"]
    elevation_m = section.layers.get("bedrock_elevation", np.array(np.nan))
    by_elevation = bool(np.isfinite(elevation_m).any())
    down = -1 if by_elevation else 1
    ground = elevation_m + thickness_m if by_elevation else 0 * thickness_m
    bedrock = ground + down * thickness_m
    known = np.isfinite(ground)
    stations_ground = np.interp(section.stations_x, x[known], ground[known])
    stations_rock = stations_ground + down * section.stations["thickness_m"].to_numpy()
    highest = np.nanmin(down * ground)
    deepest = np.nanmax(down * np.append(bedrock + down * error_m, stations_rock))
    span_m = max(deepest - highest, 1)
    floor = down * (deepest + 0.14 * span_m)

    axes.fill_between(x, ground, bedrock, color=_SEDIMENT, linewidth=0)
    margin.set_axis_off()
    if section.model:
        _draw_velocity(axes, margin, section, section.model, ground, down)
    rock = f"Bedrock (assumed {section.model.ground.bedrock_vs_m_s:g} m/s)" if section.model else "Bedrock"
    axes.fill_between(x, bedrock, floor, color=ROCK, linewidth=0, zorder=2)
    axes.plot(x, bedrock, color=INK, linewidth=1.2, label=rock)
    axes.plot(x, ground, color=INK, linewidth=1.2)
    for offset_m, label in ((np.maximum(thickness_m - error_m, 0), "± 1σ"), (thickness_m + error_m, None)):
        axes.plot(x, ground + down * offset_m, color=INK, linewidth=0.6, linestyle=(0, (4, 3)), label=label)
    _plot_stations(axes, section, stations_rock, INK, "D", "Thickness at a station")
    if len(section.stations):
        axes.plot(
            section.stations_x, stations_ground, ls="", marker=7, color=INK, ms=5, clip_on=False, zorder=4
        )
    _name_stations(axes, section)
    axes.set(
        ylim=(floor, down * (highest - 0.035 * span_m)),
        ylabel="Elevation (m)" if by_elevation else "Depth (m)",
    )
    axes.legend(loc="lower center", ncols=3, fontsize=8, frameon=False, borderaxespad=0.2)
    tidy(axes, grid=False)


def _draw_velocity(
    axes: Axes, margin: Axes, section: Section, model: VelocityModel, ground: Floats, down: int
) -> None:
    thickness_m = section.layers["thickness"]
    with np.errstate(invalid="ignore", divide="ignore"):
        # 4 h f0 is smooth enough to interpolate near the rim, where f0 is not.
        f0_hz = section.layers["vs_avg"] / (4 * thickness_m)
        scale = np.where(np.isfinite(ground + section.layers["f0"]), model.scale(thickness_m, f0_hz), np.nan)
    if not np.isfinite(scale).any():
        return
    top, bottom = np.nanmin(down * ground), np.nanmax(down * ground + thickness_m)
    depth_m = np.linspace(top, bottom, 2 * _DEPTHS + 1)[1::2, None] - down * ground
    # The colour runs on under the bedrock's fill, so that no steps show along its edge.
    vs_m_s = np.where(depth_m > 0, model.smooth_shape_m_s(np.minimum(depth_m, thickness_m)) * scale, np.nan)
    extent = (0, float(section.x[-1]), float(down * bottom), float(down * top))
    image = axes.imshow(
        vs_m_s,
        LAYERS["vs_traveltime"].ramp,
        aspect="auto",
        extent=extent,
        interpolation="nearest",
        zorder=1.5,
    )
    bar = margin.figure.colorbar(image, cax=margin.inset_axes((0.1, 0.05, 0.14, 0.9)), label="Vs (m/s)")
    bar.ax.tick_params(labelsize=9)
    bar.outline.set_visible(False)


def _name_stations(axes: Axes, section: Section) -> None:
    """As many as fit side by side."""
    last = -np.inf
    for x, name in zip(section.stations_x, section.stations["station"], strict=True):
        if x - last >= section.x[-1] / _MOST_NAMES:
            label, top = f" {literal(_short(name))}", axes.get_xaxis_transform()
            axes.text(x, 1, label, size=7, color=MUTED, transform=top, ha="center", va="bottom", rotation=90)
            last = x


def _short(name: str) -> str:
    """The end of a name tells stations apart more often than its start."""
    return name if len(name) <= 12 else f"{name[:4]}…{name[-7:]}"


def _draw_curves(panels: list[Axes], above: Axes, section: Section) -> None:
    stations = section.stations.loc[list(section.curves)]
    low_hz = min(curve.frequency_hz[0] for curve in section.curves.values())
    high_hz = max(curve.frequency_hz[-1] for curve in section.curves.values())
    peaks_hz = stations[["f0_hz", "f1_hz"]].to_numpy()
    if np.isfinite(peaks_hz).any():
        low_hz, high_hz = max(low_hz, np.nanmin(peaks_hz) / 3), min(high_hz, np.nanmax(peaks_hz) * 3)
    tallest = 1.0
    for axes, (row, curve), (f0_hz, f1_hz) in zip(panels, section.curves.items(), peaks_hz, strict=True):
        power = 0.5 if curve.ratio == "power" else 1
        amplitude = curve.mean**power
        in_band = (curve.frequency_hz >= low_hz) & (curve.frequency_hz <= high_hz)
        tallest = amplitude[in_band].max(initial=tallest)
        if curve.ln_std is not None:
            spread = np.exp(power * curve.ln_std)
            axes.fill_betweenx(
                curve.frequency_hz, amplitude / spread, amplitude * spread, color=INK, alpha=0.13, lw=0
            )
        axes.plot(amplitude, curve.frequency_hz, color=INK, linewidth=1)
        axes.axhline(f0_hz, color=RED, linewidth=1)
        axes.axhline(f1_hz, color=BLUE, linewidth=1)
        axes.set_title(
            literal(_short(stations["station"][row])), size=7.5 if len(panels) < 11 else 6.5, color=INK
        )
        _leader_line(above, section.stations_x[row], axes)
    for axes in panels:
        axes.set(yscale="log", ylim=(low_hz, high_hz), xlim=(0, 1.2 * tallest))
        tidy(axes)
        plain_log_ticks(axes.yaxis, low_hz, high_hz)
        axes.locator_params(axis="x", nbins=3, prune="upper", integer=True)
        axes.tick_params(labelleft=axes is panels[0], labelsize=8)
    panels[0].set(ylabel="Frequency (Hz)", xlabel="H/V")


def _leader_line(above: Axes, x: float, panel: Axes) -> None:
    """A thin line from a station's place to its curve, behind the labels."""
    line = ConnectionPatch(
        (x, 0),
        (0.5, 1.1),
        above.get_xaxis_transform(),
        panel.transAxes,
        color=MUTED,
        lw=0.5,
        alpha=0.6,
        zorder=-1,
    )
    line.set_in_layout(False)
    panel.figure.add_artist(line)
