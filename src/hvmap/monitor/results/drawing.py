"""What the figures of a long record share: colours, and axes of time and frequency."""

from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from hvmap.monitor.science.overview import Overview
from hvmap.monitor.science.study import Study
from hvmap.publish import figures
from hvmap.type_aliases import Floats

WIDTH_IN = 10.0
INK, GREY, PALE = figures.INK, figures.FAINT, figures.RULE
BLUE, ORANGE, GREEN, PURPLE, RED = *figures.SERIES[:4], figures.ALARM
PEAK_COLOURS = {"f0": BLUE, "f1": ORANGE, "df1": GREEN, "df2": PURPLE}
PEAK_LABELS = {"f0": "f0", "f1": "f1", "df1": "DF 1", "df2": "DF 2"}
LEGEND: dict[str, Any] = {"fontsize": 8, "framealpha": 0.85, "edgecolor": "none", "columnspacing": 1.2}
LEGEND_ABOVE = LEGEND | {"loc": "lower right", "bbox_to_anchor": (1, 0.98), "ncols": 6, "framealpha": 0}


def new_figure(height_in: float) -> Figure:
    return Figure((WIDTH_IN, height_in), layout="constrained")


def tidy(axes: Axes, title: str = "", xlabel: str = "", ylabel: str = "", grid: bool = True) -> None:
    axes.set_title(title, loc="left", fontsize=10, color=INK)
    axes.set_xlabel(xlabel, fontsize=9)
    axes.set_ylabel(ylabel, fontsize=9)
    figures.tidy(axes, grid, size=8)
    axes.yaxis.get_offset_text().set_fontsize(8)


def moments(seconds: ArrayLike) -> NDArray[np.datetime64]:
    return np.asarray(seconds).astype(np.int64).astype("datetime64[s]")


def segment_times(study: Study) -> NDArray[np.datetime64]:
    return moments(study.segments.clock_s + study.segment_s / 2)


def dot_size(count: int) -> float:
    return float(np.clip(40 / max(count, 1) ** 0.5, 0.7, 4.5))


def draw_dots(axes: Axes, x: ArrayLike, y: ArrayLike, colour: Any, size: float, **look: Any) -> None:
    axes.plot(x, y, "o", color=colour, markersize=size, markeredgewidth=0, **look)


def time_axis(axes: Axes, overview: Overview, most_ticks: int = 9) -> None:
    locator = dates.AutoDateLocator(minticks=most_ticks // 3 + 1, maxticks=most_ticks + 1)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    axes.xaxis.get_offset_text().set_fontsize(8)
    axes.set_xlim(*moments(overview.edges_s[[0, -1]]))


def log_edges(centres: Floats) -> Floats:
    half_step = np.sqrt(centres[1] / centres[0])
    return np.r_[centres / half_step, centres[-1] * half_step]


def time_frequency(axes: Axes, overview: Overview, frequency_hz: Floats, values: Floats, **look: Any) -> Any:
    """A picture of values by time (first axis) and frequency; grey where there are none."""
    mesh = axes.pcolormesh(moments(overview.edges_s), log_edges(frequency_hz), values.T, **look)
    axes.set(yscale="log", facecolor=PALE)
    figures.plain_log(axes.yaxis)
    time_axis(axes, overview)
    return mesh


def colour_bar(figure: Figure, mapped: ScalarMappable, axes: Any, label: str, **how: Any) -> Any:
    bar = figure.colorbar(mapped, ax=axes, **{"pad": 0.012, "fraction": 0.03, **how})
    bar.set_label(label, fontsize=9)
    bar.ax.tick_params(labelsize=8, color=GREY)
    bar.ax.spines[:].set_color(GREY)
    return bar
