"""Panels of x against y, placed by hand: a layout engine would draw each figure twice."""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike

from hvmap.publish.figures import INK, POINT, literal, tidy
from hvmap.publish.report.sheet import PAGE_WIDTH, POINTS_PER_INCH, PageBox
from hvmap.publish.report.wording import exact, subscripted
from hvmap.rounding import round_levels
from hvmap.type_aliases import Floats

# Around each panel, in points.
LEFT, RIGHT, ABOVE, BELOW = 42.0, 9.0, 17.0, 31.0
LEGEND_LEADING, TEXT_SIZE = 10.5, 7.0
DASHES = ("solid", (0, (5, 1.5)), (0, (5, 1.2, 1, 1.2)))


def panels(titles: list[str], height: float, legend_rows: int = 0) -> tuple[Figure, list[Axes]]:
    """Two to a row, each `height` points high, above room for a legend."""
    width, step = PAGE_WIDTH / 2, ABOVE + height + BELOW
    total = (len(titles) + 1) // 2 * step + legend_rows * LEGEND_LEADING + 4 * bool(legend_rows)
    figure = Figure((PAGE_WIDTH / POINTS_PER_INCH, total / POINTS_PER_INCH), facecolor="white")
    for number, title in enumerate(titles):
        add_chart(
            figure,
            PageBox(number % 2 * width, number // 2 * step, width, step),
            f"({'abcd'[number]}) {title}",
        )
    return figure, figure.axes


def add_chart(figure: Figure, cell: PageBox, title: str) -> Axes:
    """`cell` holds the chart with its title, ticks and labels."""
    page = np.tile(figure.get_size_inches() * POINTS_PER_INCH, 2)
    width, height = cell.width - LEFT - RIGHT, cell.height - ABOVE - BELOW
    axes = figure.add_axes(tuple((cell.left + LEFT, page[1] - cell.bottom + BELOW, width, height) / page))
    tidy(axes, size=TEXT_SIZE)
    axes.tick_params(length=2.5, pad=2)
    # With fixed positions, Matplotlib need not measure the ticks to place the title and labels.
    axes.set_title(subscripted(title), loc="left", y=1, size=8.5, weight="bold", color=INK, pad=6)
    axes.xaxis.set_label_coords(0.5, -16 / height)
    axes.yaxis.set_label_coords(-27 / width, 0.5)
    return axes


def scale(
    axes: Axes, which: Literal["x", "y"], title: str, limits: tuple[float, float], log: bool = False
) -> None:
    axis = axes.xaxis if which == "x" else axes.yaxis
    axes.set(**{f"{which}scale": "log"} if log else {})
    length = axes.bbox.size[int(which == "y")] / axes.figure.dpi * POINTS_PER_INCH
    ticks = round_levels(min(limits), max(limits), 8 if length > 140 else 5, log)
    axis.set_ticks(ticks, [exact(tick) for tick in ticks])
    axis.set_minor_locator(NullLocator())
    axes.set(**{f"{which}lim": limits})
    axis.set_label_text(subscripted(title), size=7.5, color=INK)


def span(*values: ArrayLike, log: bool = False, zero: bool = False) -> tuple[float, float]:
    """Limits that hold all the values, with a margin."""
    joined = np.concatenate([np.ravel(part) for part in values]).astype(float)
    joined = np.log(joined[joined > 0]) if log else joined[np.isfinite(joined)]
    low, high = 0.0 if zero else joined.min(), joined.max()
    margin = max(0.05 * (high - low), 0.02 if log else 0.02 * abs(high), 1e-3)
    low, high = low - margin * (not zero), high + margin
    return (float(np.exp(low)), float(np.exp(high))) if log else (float(low), float(high))


def dots(axes: Axes, x: ArrayLike, y: ArrayLike, text: str = "", crowd: int = 0, **look: Any) -> None:
    """They shrink with the size of the `crowd`, which is by default their own number."""
    if count := np.size(x):
        size = float(np.clip(4.2 * (30 / (crowd or count)) ** 0.2, 1, 4.2))
        usual: dict[str, Any] = {"marker": "o", "ms": size, "mfc": POINT, "mec": "white", "mew": size / 14}
        axes.plot(x, y, ls="none", label=text, **usual | look)


def bars(axes: Axes, x: Floats, y: Floats) -> None:
    """Each row of `x` and `y` holds the two ends of one error bar."""
    drawn = np.isfinite(x + y).all(axis=1)
    if drawn.any():
        x, y = (np.pad(ends[drawn], ((0, 0), (0, 1)), constant_values=np.nan).ravel() for ends in (x, y))
        axes.plot(x, y, color=POINT, lw=0.5, alpha=0.7, zorder=1.8)


def legend(figure: Figure, columns: int) -> None:
    """One for the whole figure, along its foot."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, text in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(literal(text), handle)
    look = {
        "fontsize": TEXT_SIZE,
        "labelcolor": INK,
        "frameon": False,
        "borderaxespad": 0,
        "handlelength": 2.6,
    }
    figure.legend(entries.values(), entries, loc="lower center", ncols=columns, labelspacing=0.4, **look)
