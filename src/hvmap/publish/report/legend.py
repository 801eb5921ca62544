"""The look of a map's marks, and the colour bar and key that explain them."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.path import Path

from hvmap.arrays import Floats
from hvmap.publish.line_figures import INK, MUTED
from hvmap.publish.report.sheet import Box, Pen, Sheet, Symbol, text_width
from hvmap.publish.report.wording import exact
from hvmap.publish.styles import Style


class Pattern(NamedTuple):
    """A fill, or a hatch that shows on both ends of a ramp."""

    fill: Any = None
    hatch: str = ""
    strokes: tuple[tuple[Any, float], ...] = ()
    """The colour and width of each pass of the hatch."""


Key = dict[str, Pen | Symbol | Pattern]

NO_VALUE = "#eceef0"
SUSPECT = "#e4002b"
FAR = Pattern(hatch="....", strokes=(((0.1, 0.1, 0.1, 0.3), 0.3), ((1, 1, 1, 0.8), 0.01)))
OUTSIDE_RANGE = Pattern(hatch="\\" * 5, strokes=(((1, 1, 1, 0.45), 0.6), ((0.2, 0.2, 0.2, 0.45), 0.2)))
EDGE = Pen(INK, 0.7, (2.5, 1))
CONTEXT_PENS = {
    "border": Pen("#7c828b", 0.55, (3, 0.9, 0.6, 0.9)),
    "river": Pen("#62aee0", 0.55),
    "other": Pen("#8a9099", 0.5),
}
# Enough to look smooth, and few enough for two ramps to fit a PNG's palette.
RAMP_STEPS = 63
BAR_HEIGHT, TICK_SIZE, KEY_SIZE, KEY_LEADING, SWATCH_WIDTH = 6.0, 6.5, 6.5, 10.5, 13.0
# Symbols shrink where there are more points than this.
CROWD = 150


def point_symbols(count: int, size: float) -> dict[str, tuple[str, Symbol]]:
    size *= max(min((CROWD / max(count, 1)) ** 0.3, 1), 0.25)
    return {
        "unused": ("Station left out", Symbol("X", 3.8 * size, INK, "white", 0.3 * size)),
        "used": ("Station used", Symbol("o", 3.0 * size, "white", INK, 0.45 * size)),
        "borehole": ("Borehole", Symbol("^", 4.0 * size, "white", INK, 0.45 * size)),
        "suspect": ("Suspect station", Symbol("o", 3 + 3.5 * size, "none", SUSPECT, 0.9)),
    }


def ramp_colours(style: Style, values: Floats) -> np.ndarray:
    """RGBA bytes, clear where there is no value."""
    shares = np.ma.filled(style.norm(np.clip(values, style.low, style.high).ravel()), np.nan)
    steps = np.round(shares.reshape(values.shape) * (RAMP_STEPS - 1)) / (RAMP_STEPS - 1)
    colours = style.colormap(steps, bytes=True)
    # A PDF viewer that smooths the image would darken its rim with the black of empty cells.
    colours[np.isnan(steps)] = (255, 255, 255, 0)
    return colours


def shade(sheet: Sheet, area: Path, pattern: Pattern) -> None:
    if not pattern.hatch:
        sheet.draw(area, fill=pattern.fill)
        return
    for colour, width in pattern.strokes:
        sheet.draw(area, Pen(colour, width), hatch=pattern.hatch)


def colour_bar(
    sheet: Sheet, left: float, top: float, width: float, style: Style, values: Floats, title: str
) -> float:
    """Pointed where values pass an end. Returns the level of its foot."""
    bar = Box(left + BAR_HEIGHT, top, width - 2 * BAR_HEIGHT, BAR_HEIGHT)
    colours = ramp_colours(style, np.asarray(style.norm.inverse(np.linspace(0, 1, RAMP_STEPS))))
    sheet.image(colours[None, :, :3], bar)
    rim = []
    ends = ((values < style.low, bar.left, -1, colours[0]), (values > style.high, bar.right, 1, colours[-1]))
    for beyond, x, outward, colour in ends:
        tip = [(x, bar.top), (x + outward * BAR_HEIGHT * beyond.any(), top + BAR_HEIGHT / 2), (x, bar.bottom)]
        sheet.draw(Path(tip), fill=tuple(colour / 255))
        rim += tip[::outward]
    sheet.draw(Path([*rim, rim[0]], closed=True), Pen(INK, 0.4))
    ticks = np.array(style.ticks)
    xs = bar.left + bar.width * np.asarray(style.norm(ticks)) if len(ticks) else ticks
    free = -np.inf
    for tick, x in zip(ticks, xs, strict=True):
        sheet.draw(Path([(x, bar.bottom), (x, bar.bottom + 2)]), Pen(INK, 0.4))
        half = text_width(exact(tick), TICK_SIZE) / 2
        if x - half >= free:
            sheet.write(exact(tick), x, bar.bottom + 6.5, TICK_SIZE, anchor=0.5)
            free = x + half + 3
    sheet.write(title, left + width / 2, bar.bottom + 16.5, 7, anchor=0.5)
    return bar.bottom + 22


def draw_key(sheet: Sheet, left: float, top: float, width: float, key: Key, in_rows: bool = False) -> float:
    """One entry a line or, `in_rows`, as many as fit. Returns the level of its foot."""
    x, y = left, top + KEY_LEADING / 2
    for text, mark in key.items():
        lines = _wrapped(text, width - SWATCH_WIDTH - 4)
        length = SWATCH_WIDTH + 4 + text_width(lines[0], KEY_SIZE)
        if x > left and (not in_rows or x + length > left + width):
            x, y = left, y + KEY_LEADING
        _swatch(sheet, Box(x, y - 3.5, SWATCH_WIDTH, 7), mark)
        for number, line in enumerate(lines):
            y += 8 * bool(number)
            sheet.write(line, x + SWATCH_WIDTH + 4, y, KEY_SIZE)
        x += length + 11
    return y + KEY_LEADING / 2


def _wrapped(text: str, width: float) -> list[str]:
    if text_width(text, KEY_SIZE) <= width:
        return [text]
    lines: list[str] = []
    for word in text.split(" "):
        if lines and text_width(f"{lines[-1]} {word}", KEY_SIZE) <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def _swatch(sheet: Sheet, box: Box, mark: Pen | Symbol | Pattern) -> None:
    middle = box.top + box.height / 2
    if isinstance(mark, Symbol):
        legible = mark._replace(size=max(mark.size, 3.6), edge_width=max(mark.edge_width, 0.4))
        sheet.marks(np.array([[box.left + box.width / 2, middle]]), legible)
    elif isinstance(mark, Pen):
        sheet.draw(Path([(box.left, middle), (box.right, middle)]), mark)
    else:
        sheet.draw(box.outline, fill="#7f9db5" if mark.hatch else None)
        shade(sheet, box.outline, mark)
        sheet.draw(box.outline, Pen(MUTED, 0.3))
