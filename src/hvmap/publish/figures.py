"""What all figures share: colours, axes, lettering and saving."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from hvmap.rounding import round_levels

INK, MUTED, RULE, ROCK = "#1d2733", "#5a6675", "#e3e7eb", "#d5d0c8"
POINT, FAINT = "#46586b", "#9aa5b1"
ALARM, CAUTION = "#b3261e", "#9a4b00"
# From the colour-blind-safe set of Okabe and Ito.
SERIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c6d31")
BLUE, RED, GREEN, PURPLE, AMBER = SERIES[:5]


def tidy(axes: Axes, grid: bool = True, size: float = 9) -> None:
    """Give axes the common style: no top or right border, muted ticks and a light grid."""
    # Polar axes have no top or right spine.
    for side in {"top", "right"} & set(axes.spines):
        axes.spines[side].set_visible(False)
    axes.spines[:].set_color(MUTED)
    axes.tick_params(which="both", color=MUTED, labelcolor=INK, labelsize=size)
    axes.set_axisbelow(True)
    if grid:
        axes.grid(color=RULE, linewidth=0.6)


def plain_log(axis: Axis) -> None:
    """Label a logarithmic axis 0.2, 0.5, 1 rather than with powers of ten."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FormatStrFormatter("%g"))
    axis.set_minor_formatter(NullFormatter())


def plain_log_ticks(axis: Axis, *limits: float, most: int = 9) -> None:
    """Plain labels on a logarithmic axis, with as many ticks as suit the limits (by default its own)."""
    plain_log(axis)
    low, high = limits or axis.get_view_interval()
    axis.set_ticks(round_levels(low, high, most, logarithmic=True))


def literal(text: object) -> str:
    """Users' text for a figure, where matplotlib would read $...$ as mathematics."""
    return str(text).replace("$", r"\$")


@contextmanager
def quiet_fonts() -> Iterator[None]:
    """Silence warnings of missing glyphs. Such a name is drawn as boxes, but the tables have it whole."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


def figure_bytes(figure: Figure, file_format: str = "png", dpi: int = 130) -> bytes:
    buffer = io.BytesIO()
    # Without a date in it, the same figure gives the same file.
    metadata = {"CreationDate": None} if file_format == "pdf" else None
    with quiet_fonts(), rc_context({"pdf.compression": 2}):
        figure.savefig(buffer, format=file_format, dpi=dpi, metadata=metadata)
    return buffer.getvalue()


def save_figure(figure: Figure, stem: Path) -> None:
    """As PNG to look at, and as PDF to publish."""
    for file_format in ("png", "pdf"):
        stem.with_suffix(f".{file_format}").write_bytes(figure_bytes(figure, file_format, dpi=170))
