"""The look of a map's marks, and the colour bar and key that explain them."""

import textwrap
from typing import Any, NamedTuple

import numpy as np
from matplotlib.path import Path

from hvmap.publish.display import EDGE_COLOUR, NO_PEAK_COLOUR, SHORE_COLOUR, SUSPECT_COLOUR, WATER_COLOUR
from hvmap.publish.figures import INK, MUTED
from hvmap.publish.report.sheet import MapSheet, PageBox, Pen, Symbol, text_width
from hvmap.publish.report.wording import exact
from hvmap.publish.styles import Style
from hvmap.survey.context import BORDER, OTHER, RIVER
from hvmap.type_aliases import Booleans, Floats


class Fill(NamedTuple):
    colour: Any


class Pattern(NamedTuple):
    """A short stroke at each point of a lattice, light on dark colours and dark on light ones."""

    reach: float
    """Half the stroke's extent across and down, in points."""
    width: float
    opacity: float


Key = dict[str, Pen | Symbol | Fill | Pattern]

NO_VALUE = "#dfe2e6"
# A square that points down: the rock lies deeper.
SHORT_BOREHOLE = Path.make_compound_path(
    Path([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)], closed=True),
    Path([(-0.6, 0.45), (0, -0.6), (0.6, 0.45), (-0.6, 0.45)], closed=True),
)
LATTICE_STEP = 3.0
FAR, OUTSIDE_RANGE = Pattern(0.25, 0.7, 0.6), Pattern(LATTICE_STEP / 2, 0.3, 0.55)
WATER, SHORE = Fill(WATER_COLOUR), Pen(SHORE_COLOUR, 0.4)
DISTRICT = Pen("#3a3f47", 0.6)
EDGE = Pen(EDGE_COLOUR, 0.7, (2.5, 1))
CONTEXT_PENS = {
    BORDER: Pen("#7c828b", 0.55, (3, 0.9, 0.6, 0.9)),
    RIVER: Pen("#62aee0", 0.55),
    OTHER: Pen("#8a9099", 0.5),
}
# Enough to look smooth, and few enough for two ramps to fit a PNG's palette.
RAMP_STEPS = 63
BAR_HEIGHT, TICK_SIZE, KEY_SIZE, KEY_LEADING, SWATCH_WIDTH = 6.0, 6.5, 6.5, 10.5, 12.0
NOTE_LEADING = 8.5
# Symbols shrink where there are more points than this.
CROWD = 150


def point_symbols(count: int, size: float) -> dict[str, tuple[str, Symbol]]:
    size *= max(min((CROWD / max(count, 1)) ** 0.3, 1), 0.25)
    # A few stations have room to show their colours.
    size *= min(max(CROWD / max(count, 1), 1) ** 0.25, 1.45)
    return {
        "unused": ("Station left out", Symbol("X", 3.4 * size, INK, "white", 0.3 * size)),
        "no peak": ("Station with no peak", Symbol("v", 3.9 * size, NO_PEAK_COLOUR, INK, 0.4 * size)),
        "used": ("Station", Symbol("o", 3.6 * size, "white", INK, 0.42 * size)),
        "borehole": ("Borehole", Symbol("s", 3.4 * size, "white", INK, 0.42 * size)),
        "short borehole": (
            "Borehole, rock not reached",
            Symbol(SHORT_BOREHOLE, 4.8 * size, "white", INK, 0.35 * size),
        ),
        "suspect": ("Suspect station", Symbol("o", 3 + 3.5 * size, "none", SUSPECT_COLOUR, 0.9)),
    }


def ramp_colours(style: Style, values: Floats) -> np.ndarray:
    """RGBA bytes, clear where there is no value."""
    steps = np.round(style.shares(values) * (RAMP_STEPS - 1)) / (RAMP_STEPS - 1)
    colours = style.colormap(steps, bytes=True)
    # A PDF viewer that smooths the image would darken its rim with the black of empty cells.
    colours[np.isnan(steps)] = (255, 255, 255, 0)
    return colours


def is_dark(colours: Floats) -> Booleans:
    """Of RGBA from 0 to 1."""
    return colours[..., :3] @ [0.3, 0.59, 0.11] < 0.5


def lattice(box: PageBox) -> Floats:
    axes = (
        np.arange(start + LATTICE_STEP / 2, end, LATTICE_STEP)
        for start, end in ((box.left, box.right), (box.top, box.bottom))
    )
    return np.column_stack([axis.ravel() for axis in np.meshgrid(*axes)])


def shade(sheet: MapSheet, xy: Floats, pattern: Pattern, ink: str) -> None:
    ends = np.stack([xy - pattern.reach, xy + pattern.reach], axis=1).reshape(-1, 2)
    sheet.draw(
        Path(ends, np.tile([Path.MOVETO, Path.LINETO], len(xy))), Pen((ink, pattern.opacity), pattern.width)
    )


def colour_bar(
    sheet: MapSheet, left: float, top: float, width: float, style: Style, values: Floats, title: str
) -> float:
    """Pointed where values pass an end. Returns the level of its foot."""
    bar = PageBox(left + BAR_HEIGHT, top, width - 2 * BAR_HEIGHT, BAR_HEIGHT)
    colours = ramp_colours(style, np.asarray(style.norm.inverse(np.linspace(0, 1, RAMP_STEPS))))
    sheet.image(colours[None, :, :3], bar)
    rim = []
    ends = ((values < style.low, bar.left, -1, colours[0]), (values > style.high, bar.right, 1, colours[-1]))
    for beyond, x, outward, colour in ends:
        tip = [(x, bar.top), (x + outward * BAR_HEIGHT * beyond.any(), top + BAR_HEIGHT / 2), (x, bar.bottom)]
        sheet.draw(Path(tip), fill=tuple(colour / 255))
        rim += tip[::outward]
    sheet.draw(Path([*rim, rim[0]], closed=True), Pen(INK, 0.4))
    ticks = style.bar_ticks
    xs = bar.left + bar.width * style.shares(ticks)
    free = -np.inf
    for tick, x in zip(ticks, xs, strict=True):
        sheet.draw(Path([(x, bar.bottom), (x, bar.bottom + 2)]), Pen(INK, 0.4))
        half = text_width(exact(tick), TICK_SIZE) / 2
        if x - half >= free:
            sheet.write(exact(tick), x, bar.bottom + 6.5, TICK_SIZE, anchor=0.5)
            free = x + half + 3
    sheet.write(title, left + width / 2, bar.bottom + 16.5, 7, anchor=0.5)
    return bar.bottom + 22


def draw_key(
    sheet: MapSheet, left: float, top: float, width: float, key: Key, in_rows: bool = False
) -> float:
    """One entry a line or, `in_rows`, as many as fit. Returns the level of its foot."""
    x, y = left, top + KEY_LEADING / 2
    for text, mark in key.items():
        lines = _wrapped(text, width - SWATCH_WIDTH - 4)
        length = SWATCH_WIDTH + 4 + text_width(lines[0], KEY_SIZE)
        if x > left and (not in_rows or x + length > left + width):
            x, y = left, y + KEY_LEADING
        _swatch(sheet, PageBox(x, y - 3, SWATCH_WIDTH, 6), mark)
        for number, line in enumerate(lines):
            y += NOTE_LEADING * bool(number)
            sheet.write(line, x + SWATCH_WIDTH + 4, y, KEY_SIZE)
        x += length + 11
    return y + KEY_LEADING / 2


def write_note(sheet: MapSheet, left: float, top: float, width: float, text: str) -> float:
    """Returns the level of its foot."""
    lines = _wrapped(text, width)
    for number, line in enumerate(lines):
        sheet.write(line, left, top + (number + 0.5) * NOTE_LEADING, KEY_SIZE, MUTED)
    return top + len(lines) * NOTE_LEADING


def _wrapped(text: str, width: float) -> list[str]:
    if text_width(text, KEY_SIZE) <= width:
        return [text]
    # By the mean width of its letters: measuring each growing line would take longer than drawing the map.
    per_letter = text_width(text, KEY_SIZE) / len(text)
    return textwrap.wrap(text, max(int(0.94 * width / per_letter), 1), break_on_hyphens=False) or [text]


def _swatch(sheet: MapSheet, box: PageBox, mark: Pen | Symbol | Fill | Pattern) -> None:
    middle = box.top + box.height / 2
    if isinstance(mark, Symbol):
        legible = mark._replace(size=max(mark.size, 3.6), edge_width=max(mark.edge_width, 0.4))
        sheet.marks(np.array([[box.left + box.width / 2, middle]]), legible)
    elif isinstance(mark, Pen):
        sheet.draw(Path([(box.left, middle), (box.right, middle)]), mark)
    else:
        sheet.draw(box.outline, Pen(MUTED, 0.3), mark.colour if isinstance(mark, Fill) else None)
        if isinstance(mark, Pattern):
            shade(sheet, lattice(box), mark._replace(opacity=0.9), INK)
