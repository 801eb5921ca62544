"""The measurements that a law is fitted to or checked against, and the layers that depend on the law."""

import geopandas as gpd
import numpy as np
import pandas as pd

from hvmap.layers import LAYERS
from hvmap.publish.product import Product
from hvmap.publish.report.wording import thickness_range
from hvmap.type_aliases import Floats

# The layers that do not depend on the law: when it gives f0, and when it gives thickness.
_FREE_OF_F0_LAW = ("thickness", "bedrock_elevation", "hv_amplitude", "vs30")
_FREE_OF_THICKNESS_LAW = ("f0", "period", "f1", "hv_amplitude", "vs30", "kg", "resonant_storeys")


def thickness_is_given(product: Product) -> bool:
    return product.summary["route"] == "thickness"


def rests_on_law(product: Product, layer: str) -> bool:
    free = _FREE_OF_F0_LAW if thickness_is_given(product) else _FREE_OF_THICKNESS_LAW
    if layer == "site_class":
        layer = product.summary["site_class"]["quantity"]
    return product.law is not None and layer in LAYERS and layer not in free


def range_of_law(product: Product) -> str:
    assert product.law is not None
    return (
        "the calibrated thickness of its region"
        if product.regional_laws
        else f"the calibrated thickness of {thickness_range(product.law)}"
    )


def all_rows(product: Product) -> gpd.GeoDataFrame:
    """Stations and boreholes, each row once."""
    if product.settings.stations and len(product.boreholes):
        return pd.concat([product.stations, product.boreholes], ignore_index=True)
    return product.stations


def law_points(product: Product) -> gpd.GeoDataFrame:
    """Rows with an f0 and a thickness that does not come from the law; `fitted` where the law covers them."""
    calibrated = not thickness_is_given(product) and product.settings.boreholes
    rows = product.boreholes if calibrated else all_rows(product)
    rows = rows[rows["residual_ln"].notna()]
    covered = product.law.covers(rows["thickness_m"].to_numpy()) if product.law else False
    # A thickness taken from the map has the map's error.
    std_m, borrowed = rows["thickness_std_m"], rows["thickness_source"] == "map"
    if borrowed.any():
        std_m = std_m.mask(borrowed, mapped_at(product, "thickness_std", rows))
    return rows.assign(fitted=rows["used"] & covered, thickness_std_m=std_m)


def mapped_at(product: Product, layer: str, rows: pd.DataFrame) -> Floats:
    """The layer's value in the cell of each row; NaN off the grid."""
    row, column = product.maps_grid.cell_of(rows[["x", "y"]].to_numpy(float))
    return np.where(row >= 0, product.maps[layer].to_numpy()[row, column], np.nan)


def point_noun(product: Product) -> str:
    return "station" if thickness_is_given(product) else "borehole"
