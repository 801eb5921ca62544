"""Stations, boreholes, suggested stations and buildings, as columns for the page."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hvmap.layers import LAYERS, RESONANCE_LAYER, Layer
from hvmap.publish.display import BOUNDED, bounds_of, stopped_short
from hvmap.publish.product import Product
from hvmap.publish.styles import measured, style_for
from hvmap.publish.webmap.frame import Frame
from hvmap.publish.webmap.rasters import describe_style
from hvmap.rounding import significant

NUMBERS = ("f0_hz", "thickness_m", "residual_ln")
TEXTS = ("station", "thickness_source", "note")
FLAGS = ("used", "suspect", "doubtful", "no_peak")
# Shown in another way, or paths that mean nothing once the page is shared.
UNLISTED = ("lon", "lat", "thickness_raster_m", "curve", "file", "site_class", "wrong_peak_probability")
MEASURED = tuple(column for layer in LAYERS.values() for column in layer.columns)
MOST_OWN_CHARACTERS = 1_000_000
# Points for each curve: reduced from the most towards the least, to keep all curves within the total.
MOST_CURVE_POINTS, LEAST_CURVE_POINTS, TOTAL_CURVE_POINTS = 160, 32, 500_000
STEPS_PER_LN = 50
MOST_BUILDINGS, MOST_NAME_CHARACTERS = 20_000, 40


def describe_points(
    rows: pd.DataFrame, frame: Frame, curves: Mapping[int, xr.Dataset], layers: Iterable[Layer]
) -> dict[str, Any]:
    rows = rows[rows["lon"].notna() & rows["lat"].notna()]
    curves = {row: curve for row, curve in curves.items() if row in rows.index}
    count = int(np.clip(TOTAL_CURVE_POINTS // max(len(curves), 1), LEAST_CURVE_POINTS, MOST_CURVE_POINTS))
    own, left_out = _own_columns(rows)
    return {
        "columns": {
            **_positions(rows, frame),
            **{name: _four_digits(rows[name].to_numpy(float)) for name in NUMBERS},
            "short": stopped_short(rows).astype(int).tolist(),
            "bounds": _bounds(rows),
            **{name: rows[name].tolist() for name in TEXTS},
            **{name: rows[name].astype(int).tolist() for name in FLAGS},
            "curve": [_curve(curves[row], count) if row in curves else None for row in rows.index],
        },
        "measured": {
            layer.name: [_four_digits(values) for values in measured(layer, rows)[: len(layer.columns)]]
            for layer in layers
            if layer.columns
        },
        "own": own,
        "ownLeftOut": left_out,
    }


def _bounds(rows: pd.DataFrame) -> list[dict[str, str]]:
    """For each row, by layer, what is known in place of a value."""
    texts = zip(*(bounds_of(rows, name) for name in BOUNDED), strict=True)
    return [{name: text for name, text in zip(BOUNDED, row, strict=True) if text} for row in texts]


def describe_suggestions(rows: pd.DataFrame, frame: Frame) -> dict[str, Any]:
    return _positions(rows, frame) | rows[["rank", "error_cut_percent"]].to_dict("list")


def describe_buildings(buildings: pd.DataFrame, frame: Frame) -> dict[str, Any]:
    """The likeliest to resonate come last, to be drawn on top."""
    rated = buildings.dropna(subset=RESONANCE_LAYER.name).sort_values(RESONANCE_LAYER.name)
    shown = rated[-MOST_BUILDINGS:]
    return {
        "columns": {
            **_positions(shown, frame, decimals=6),
            "name": shown["building"].str[:MOST_NAME_CHARACTERS].tolist(),
            "period": shown["period_s"].round(2).tolist(),
            "probability": shown[RESONANCE_LAYER.name].round(2).tolist(),
        },
        "leftOut": len(rated) - len(shown),
        "ramp": describe_style(style_for(RESONANCE_LAYER, np.empty(0))),
    }


def _positions(rows: pd.DataFrame, frame: Frame, decimals: int = 8) -> dict[str, list[float]]:
    lon, lat = rows["lon"].to_numpy(float), rows["lat"].to_numpy(float)
    return {"lon": frame.near(lon).round(decimals).tolist(), "lat": lat.round(decimals).tolist()}


def _four_digits(values: np.ndarray) -> list[float | None]:
    return [significant(value, 4) if math.isfinite(value) else None for value in values.tolist()]


def _own_columns(rows: pd.DataFrame) -> tuple[list[tuple[str, list[str]]], int]:
    """As many of the user's own columns as fit, and the number of those that do not."""
    table = Product.table(rows)
    names = [name for name in table if name not in (*NUMBERS, *TEXTS, *FLAGS, *UNLISTED, *MEASURED)]
    kept, room = [], MOST_OWN_CHARACTERS
    for name in names:
        texts = table[name].astype(str).fillna("").tolist()
        size = sum(map(len, texts))
        if size <= room:
            kept.append((name, texts))
            room -= size
    return kept, len(names) - len(kept)


def _curve(curve: xr.Dataset, most_points: int) -> dict[str, Any] | None:
    """Evenly spaced in ln frequency; ln H/V and its error as whole steps from one point to the next."""
    frequency_hz, hv, ln_std = (curve.variables[name].values for name in ("frequency", "hv", "ln_std"))
    sound = (frequency_hz > 0) & (hv > 0) & np.isfinite(hv)
    if sound.sum() < 2:
        return None
    ln_frequency = np.log(frequency_hz[sound])
    even = np.linspace(ln_frequency[0], ln_frequency[-1], most_points)
    lines = [
        np.interp(even, ln_frequency, line) for line in (np.log(hv[sound]), np.nan_to_num(ln_std[sound]))
    ]
    steps = np.diff(np.rint(STEPS_PER_LN * np.array(lines)).astype(int), prepend=0).tolist()
    return {
        "band": _four_digits(frequency_hz[sound][[0, -1]]),
        "hv": steps[0],
        "std": steps[1],
        "power": curve.attrs.get("ratio") == "power",
    }
