"""A figure as a small PNG and as a PDF."""

import io

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

DPI = 220
WHITE = np.uint32(0xFFFFFFFF)
MOST_FLAT_COLOURS = 195


def png_bytes(figure: Figure, dpi: int = DPI, full_colour: bool = False) -> bytes:
    """With a palette, which takes a third of the bytes and of the time, but cannot hold shaded relief."""
    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())
    image = Image.fromarray(pixels).convert("RGB")
    if not full_colour:
        packed, palette = pixels.view(np.uint32)[..., 0], Image.new("P", (1, 1))
        palette.putpalette(_palette(packed))
        image = image.quantize(palette=palette, dither=Image.Dither.NONE)
        # Pillow matches colours to six bits, which could leave the paper off-white.
        image.paste(0, mask=Image.fromarray(packed == WHITE))
    buffer = io.BytesIO()
    image.save(buffer, "png", dpi=(dpi, dpi), compress_level=4)
    return buffer.getvalue()


def _palette(packed: np.ndarray) -> bytes:
    """White, then the colours of flat areas as they are, so that ramps stay true, then those of edges."""
    sample = packed[::3, ::3]
    corner = sample[:-1, :-1]
    is_flat = (corner == sample[1:, :-1]) & (corner == sample[:-1, 1:]) & (corner == sample[1:, 1:])
    colours, counts = np.unique(corner[is_flat & (corner != WHITE)], return_counts=True)
    flat = np.append(WHITE, colours[np.argsort(-counts)[:MOST_FLAT_COLOURS]])
    inked = corner[corner != WHITE]
    others = np.append(WHITE, inked[~np.isin(inked, flat)])
    blends = Image.fromarray(_rgb(others)[None]).quantize(256 - len(flat), Image.Quantize.FASTOCTREE)
    return _rgb(flat).tobytes() + bytes(blends.getpalette() or [])


def _rgb(packed: np.ndarray) -> np.ndarray:
    return packed.view(np.uint8).reshape(-1, 4)[:, :3]
