"""A figure that is drawn on directly, in points from its top left corner.

Maps need none of matplotlib's axes, ticks or text layout, which take most of its time. Lettering is drawn as
outlines, which take a halo cheaply and need no fonts in a PDF.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, IdentityTransform

from hvmap.publish.figures import INK
from hvmap.type_aliases import Floats

POINTS_PER_INCH = 72
# 183 mm, a journal's full width.
PAGE_WIDTH = 519.0
FONT = "DejaVu Sans"
CAPITAL_HEIGHT = 0.73


class PageBox(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    @property
    def outline(self) -> Path:
        return Path.unit_rectangle().transformed(Affine2D().scale(*self[2:]).translate(*self[:2]))


class Pen(NamedTuple):
    colour: Any
    width: float
    dashes: tuple[float, ...] = ()


class Symbol(NamedTuple):
    marker: str | Path
    size: float
    fill: Any
    edge: Any = INK
    edge_width: float = 0.35


def _font(bold: bool) -> FontProperties:
    return FontProperties(family=[FONT], weight="bold" if bold else "normal")


@lru_cache(maxsize=2048)
def _outline(text: str, bold: bool) -> tuple[Path, float]:
    """Of text one point high, and its width."""
    vertices, codes = text_to_path.get_text_path(_font(bold), text, ismath=False)
    path = Path(np.array(vertices) / text_to_path.FONT_SCALE, np.array(codes))
    x = np.asarray(path.vertices)[np.array(codes) != Path.CLOSEPOLY, 0]
    return path, float(x.max() + x.min()) if len(x) else 0.0


def text_width(text: str, size: float) -> float:
    return _outline(text, False)[1] * size


def can_letter(text: str) -> bool:
    font = get_font(findfont(_font(False)))
    return bool(text) and all(font.get_char_index(ord(char)) for char in text)


class _Stroke(NamedTuple):
    path: Path
    pen: Pen | None
    fill: Any


class _Strokes(Artist):
    """Many paths as one artist: a patch or collection for each costs several times the drawing itself."""

    def __init__(self) -> None:
        super().__init__()
        self.strokes: list[_Stroke] = []

    def draw(self, renderer: RendererBase) -> None:
        to_display = self.get_transform().get_affine()
        for path, pen, fill in self.strokes:
            context = renderer.new_gc()
            context.set_snap(False)
            context.set_joinstyle("round")
            context.set_linewidth(pen.width if pen else 0)
            if pen:
                context.set_foreground(pen.colour)
                context.set_dashes(0, pen.dashes or None)
            renderer.draw_path(context, path, to_display, None if fill is None else to_rgba(fill))
            context.restore()


class MapSheet:
    """Later marks cover earlier ones."""

    def __init__(self, width: float = PAGE_WIDTH) -> None:
        self.width, self._figure = width, Figure(facecolor="white")
        self._axes = self._figure.add_axes((0, 0, 1, 1))
        self._axes.set_axis_off()
        self._axes.set_autoscale_on(False)
        self._latest: Artist | None = None

    def finish(self, height: float) -> Figure:
        self._figure.set_size_inches(self.width / POINTS_PER_INCH, height / POINTS_PER_INCH)
        self._axes.set(xlim=(0, self.width), ylim=(height, 0))
        return self._figure

    def draw(self, path: Path, pen: Pen | None = None, fill: Any = None) -> None:
        strokes = self._latest if isinstance(self._latest, _Strokes) else self._add(_Strokes())
        if len(path):
            strokes.strokes.append(_Stroke(path, pen, fill))

    def marks(self, xy: Floats, symbol: Symbol) -> None:
        marker, size, fill, edge, width = symbol
        self._add(Line2D(*xy.T, ls="none", marker=marker, ms=size, mfc=fill, mec=edge, mew=width))

    def dots(self, xy: Floats, symbol: Symbol, fills: Floats, edges: Floats) -> None:
        """Like `marks`, each in its own colours."""
        style = MarkerStyle(symbol.marker)
        look: dict[str, Any] = {"facecolors": fills, "edgecolors": edges, "linewidths": symbol.edge_width}
        outline = style.get_path().transformed(style.get_transform())
        dots = PathCollection(
            [outline], [symbol.size**2], offsets=xy, offset_transform=self._axes.transData, **look
        )
        self._add(dots).set_transform(IdentityTransform())

    def image(self, colours: Floats, box: PageBox) -> None:
        extent = (box.left, box.right, box.bottom, box.top)
        self._latest = self._axes.imshow(
            colours, extent=extent, origin="upper", aspect="auto", interpolation="none", zorder=1
        )

    def write(
        self,
        text: str,
        x: float,
        y: float,
        size: float,
        colour: Any = INK,
        *,
        anchor: float = 0.0,
        degrees: float = 0.0,
        halo: Any = None,
        bold: bool = False,
    ) -> None:
        """`y` is the middle of the capitals; `anchor` runs from 0 at the text's start to 1 at its end."""
        outline, width = _outline(text, bold)
        shift = Affine2D().translate(-anchor * width, -CAPITAL_HEIGHT / 2)
        placed = outline.transformed(shift.scale(size, -size).rotate_deg(degrees).translate(x, y))
        if halo is not None:
            self.draw(placed, Pen(halo, 0.28 * size))
        self.draw(placed, fill=colour)

    def _add(self, artist: Any) -> Any:
        artist.set_zorder(1)
        artist.set_transform(self._axes.transData)
        self._latest = self._axes.add_artist(artist)
        return artist
