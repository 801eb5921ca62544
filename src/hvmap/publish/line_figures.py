"""The look that the figures of `hvmap model` and `hvmap section` share."""

import warnings
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from hvmap.publish.pages import figure_bytes
from hvmap.rounding import round_levels

INK, MUTED, RULE, ROCK = "#1d2733", "#5a6675", "#e3e7eb", "#d5d0c8"
# From the colour-blind-safe set of Okabe and Ito.
BLUE, RED, GREEN, PURPLE = "#0072b2", "#d55e00", "#009e73", "#cc79a7"


def tidy(axes: Axes, grid: bool = True) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set_color(MUTED)
    axes.tick_params(which="both", color=MUTED, labelcolor=INK, labelsize=9)
    axes.set_axisbelow(True)
    if grid:
        axes.grid(color=RULE, linewidth=0.6)


def plain_log_ticks(axis: Axis, low: float, high: float, most: int = 9) -> None:
    """0.2, 0.5, 1 rather than powers of ten."""
    axis.set_ticks(round_levels(low, high, most, logarithmic=True))
    axis.set_major_formatter(FormatStrFormatter("%g"))
    axis.set_minor_formatter(NullFormatter())


def save_figure(figure: Figure, stem: Path) -> None:
    """As PNG to look at, and as PDF to publish."""
    with warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes; the tables have it whole.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        for file_format in ("png", "pdf"):
            stem.with_suffix(f".{file_format}").write_bytes(figure_bytes(figure, file_format, dpi=170))
