"""What every picture of the maps derives from a product: errors, relief, stations' values, credits."""

import numpy as np
import pandas as pd

from hvmap.layers import Quality
from hvmap.publish.product import Product
from hvmap.publish.styles import StyledCells, near_values, relative_error
from hvmap.type_aliases import Booleans, Floats

LAND_COLOUR, WATER_COLOUR, SHORE_COLOUR = "#f8f6f1", "#d3e5f1", "#6f9fc0"
EDGE_COLOUR, NO_PEAK_COLOUR, SUSPECT_COLOUR, SUGGESTED_COLOUR = "#7a3e12", "#c9ced4", "#e4002b", "#cc2a8f"
WHY_STATIONS_DIFFER = (
    "A station and the map under it can differ: one measurement has its own error, and the ground varies "
    "between nearby points, so the map weighs it against its neighbours."
)
BOUNDED = {"f0": ("f0_min_hz", "f0_max_hz"), "thickness": ("thickness_min_m", "thickness_max_m")}
# Light from the north-west, 45 degrees up, as (east, north, up).
LIGHT = np.array([-0.5, 0.5, np.sqrt(0.5)])
# Low relief is exaggerated until a tenth of the map is this steep, but not so far that a plain looks rough.
SHOWN_SLOPE, MOST_EXAGGERATION = 0.35, 8
DARKEST, LEVEL = 0.62, 0.95


def stopped_short(rows: pd.DataFrame) -> pd.Series:
    """Which rows are holes that did not reach the rock."""
    return rows["thickness_min_m"].notna() & (rows["thickness_source"] != "own")


def bounds_of(rows: pd.DataFrame, layer: str) -> list[str]:
    """For each row "> 30" or the like, where it has a bound on the layer and no value of its own."""
    unknown = rows["f0_hz"].isna() if layer == "f0" else rows["thickness_source"] != "own"
    ends = rows[list(BOUNDED[layer])].where(unknown, axis=0).to_numpy(float)
    return [
        ", ".join(f"{sign} {end:g}" for sign, end in zip("><", row, strict=True) if end >= 0) for row in ends
    ]


def outside_range(product: Product) -> Booleans:
    """The cells whose thickness lies outside the range of the law."""
    return np.isin(product.maps["quality"].to_numpy(), [Quality.BELOW_RANGE, Quality.ABOVE_RANGE])


def shown_error(product: Product, name: str) -> StyledCells | None:
    """A layer's error: relative where in the layer's own unit it would only mirror the layer."""
    if f"{name}_std" not in product.styles:
        return None
    style, stds = product.styles[name], product.maps[f"{name}_std"].to_numpy()
    if not (style.layer.lognormal or style.logarithmic):
        return StyledCells(product.styles[f"{name}_std"], stds)
    return relative_error(style.layer, product.maps[name].to_numpy(), stds, ~product.far_from_data.to_numpy())


def mapped_land(product: Product) -> Booleans:
    """The mapped cells that are not under water; all of them if none is dry."""
    mapped = np.isfinite(product.maps["quality"].to_numpy())
    dry = mapped & ~product.under_water
    return dry if dry.any() else mapped


def headline_cells(product: Product) -> Booleans:
    """The cells that figures in words are taken from: near data, and with no water drawn over them."""
    return ~product.far_from_data.to_numpy() & mapped_land(product)


def ground_near_data(product: Product, name: str) -> Floats:
    """A sample of a layer's ground under the headline cells or, if those are too few, under all."""
    shape = product.far_from_data.shape
    numbers = np.where(np.isfinite(product.maps[name]), np.arange(np.prod(shape)).reshape(shape), np.nan)
    rows, columns = np.divmod(near_values(numbers, headline_cells(product)).astype(int), shape[1])
    return product.ground_sample(name, (rows, columns))


def hillshade(product: Product) -> Floats | None:
    """The factor by which the relief darkens each cell; NaN off the DEM or the map."""
    if product.ground is None or min(product.ground.shape) < 2:
        return None
    southward, eastward = np.gradient(product.ground.to_numpy().astype(float), product.maps_grid.cell_m)
    slopes = np.hypot(southward, eastward)
    if not (slopes > 0).any():
        return None
    exaggeration = min(SHOWN_SLOPE / max(np.nanpercentile(slopes, 90), 1e-9), MOST_EXAGGERATION)
    normal = np.dstack([-exaggeration * eastward, exaggeration * southward, np.ones_like(slopes)])
    lit = normal @ LIGHT / np.linalg.norm(normal, axis=2)
    light = np.clip(LEVEL + 0.55 * (lit - LIGHT[2]), DARKEST, 1)
    return np.where(np.isfinite(product.maps["quality"].to_numpy()), light, np.nan)


def context_credit(product: Product, *others: str) -> str:
    credits = [*(frame.attrs.get("credit", "") for frame in product.context.values()), *others]
    return ", ".join(dict.fromkeys(name for names in credits for name in names.split(", ") if name))
