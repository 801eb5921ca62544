"""The layers' cells and colours. The page paints its overlays from the numbers that a click reads."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from hvmap.grids.geometry import Grid
from hvmap.layers import QUALITY
from hvmap.publish.product import Product
from hvmap.publish.styles import Style
from hvmap.publish.webmap.packing import pack_grid

MOST_BYTES = 3_000_000
FAR = "far"


@dataclass(frozen=True)
class Cells:
    grid: Grid
    packed: dict[str, dict[str, Any]]


def pack_cells(product: Product) -> Cells:
    """Every cell if they fit in `MOST_BYTES`, or else every so many."""
    layers = {name: product.maps[name].to_numpy() for name in product.styles}
    layers[FAR] = product.far_from_data.to_numpy().astype(np.float32)
    errors = {name for name, style in product.styles.items() if style.layer.error_of}
    stride = 1
    while True:
        kept = slice(stride // 2, None, stride)
        rows, columns = (kept if size > stride // 2 else slice(-1, None) for size in layers[FAR].shape)
        packed = {name: pack_grid(values[rows, columns], name in errors) for name, values in layers.items()}
        size = sum(len(layer["cells"]) for layer in packed.values())
        if size <= MOST_BYTES:
            return Cells(_thinned(product.maps_grid, stride, layers[FAR][rows, columns].shape), packed)
        stride = math.ceil(stride * math.sqrt(size / MOST_BYTES))


def _thinned(grid: Grid, stride: int, shape: tuple[int, ...]) -> Grid:
    """Each of its cells is centred on the one whose value it shows."""
    shift_m = (stride // 2 + 0.5 - stride / 2) * grid.cell_m
    return Grid(grid.crs, grid.west + shift_m, grid.north - shift_m, grid.cell_m * stride, shape[1], shape[0])


def describe_style(style: Style) -> dict[str, Any]:
    layer, ramp = style.layer, style.colormap
    return {
        "name": layer.name,
        "title": layer.title,
        "unit": layer.unit,
        "description": layer.description,
        "errorOf": layer.error_of,
        "classed": layer == QUALITY,
        "low": style.low,
        "high": style.high,
        "logarithmic": style.logarithmic,
        "ticks": style.ticks,
        "colours": [to_hex(colour) for colour in ramp(np.arange(ramp.N))],
    }
