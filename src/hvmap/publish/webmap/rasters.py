"""The layers' cells and colours. The page paints its overlays from the numbers that a click reads."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from hvmap.grids.geometry import Grid
from hvmap.publish.display import hillshade, shown_error
from hvmap.publish.product import Product
from hvmap.publish.styles import Style
from hvmap.publish.verdicts import stamp_for
from hvmap.publish.webmap.packing import pack_grid

MOST_BYTES = 3_000_000
# No layer can have a name with a colon.
FAR, WATER, RELIEF = ":far", ":water", ":relief"
# The relief travels as whole numbers from RELIEF_BASE up, which pack as consecutive codes.
RELIEF_BASE, RELIEF_STEPS = 1000, 50


@dataclass(frozen=True)
class Cells:
    grid: Grid
    packed: dict[str, dict[str, Any]]

    @property
    def size(self) -> int:
        return sum(len(layer["cells"]) for layer in self.packed.values())


def pack_cells(product: Product, most_bytes: int) -> Cells:
    """Every cell if they fit, or else every so many."""
    layers = {name: product.maps[name].to_numpy() for name in product.styles}
    layers[FAR] = far = product.far_from_data.to_numpy().astype(np.float32)
    if product.under_water.any():
        layers[WATER] = product.under_water.astype(np.float32)
    if (light := hillshade(product)) is not None:
        layers[RELIEF] = RELIEF_BASE + np.rint(RELIEF_STEPS * light).astype(np.float32)
    errors = {name for name, style in product.styles.items() if style.layer.error_of}
    most_bytes = min(most_bytes, MOST_BYTES)
    stride = 1
    while True:
        kept = slice(stride // 2, None, stride)
        rows, columns = (kept if size > stride // 2 else slice(-1, None) for size in far.shape)
        packed = {name: pack_grid(values[rows, columns], name in errors) for name, values in layers.items()}
        cells = Cells(_thinned(product.maps_grid, stride, far[rows, columns].shape), packed)
        if cells.size <= most_bytes:
            return cells
        stride = math.ceil(stride * math.sqrt(cells.size / most_bytes))


def _thinned(grid: Grid, stride: int, shape: tuple[int, ...]) -> Grid:
    """Each of its cells is centred on the one whose value it shows."""
    shift_m = (stride // 2 + 0.5 - stride / 2) * grid.cell_m
    return Grid(grid.crs, grid.west + shift_m, grid.north - shift_m, grid.cell_m * stride, shape[1], shape[0])


def describe_layers(product: Product) -> list[dict[str, Any]]:
    """An error keeps its name and its cells, from which the page works out a relative error to show."""
    layers = []
    for name, style in product.styles.items():
        error = shown_error(product, style.layer.error_of) if style.layer.error_of else None
        shown = error.style if error else style
        own = {"name": name, "relative": shown is not style, "stamp": stamp_for(product.summary, name)}
        layers.append(describe_style(shown) | own)
    return layers


def describe_style(style: Style) -> dict[str, Any]:
    layer, ramp = style.layer, style.colormap
    return {
        "name": layer.name,
        "title": layer.title,
        "unit": layer.unit,
        "description": layer.description,
        "errorOf": layer.error_of,
        "classes": [{"code": code, "label": label} for code, label, _ in layer.classes] or None,
        "diagnostic": layer.diagnostic,
        "banded": layer.banded,
        "lognormal": layer.lognormal,
        "isShare": layer.limits == (0, 1),
        "low": style.low,
        "high": style.high,
        "logarithmic": style.logarithmic,
        "ticks": style.bar_ticks,
        "colours": [to_hex(colour) for colour in ramp(np.arange(ramp.N))],
    }
