"""Checks of the finished maps: that they hold something, and that their error bars pass cross-validation."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hvmap.basin.model import Basin
from hvmap.basin.observations import positions
from hvmap.basin.skill import scores, skill
from hvmap.basin.validate import KRIGING_ALONE, CrossValidation
from hvmap.errors import HvmapError, warn
from hvmap.geostatistics.sites import label_blocks
from hvmap.layers import Quality
from hvmap.runtime.summary import plain
from hvmap.runtime.workers import Workers
from hvmap.settings.build import BuildSettings
from hvmap.uncertainty import as_factor, holds_too_few
from hvmap.workflows.maps.columns import MappedColumn

MATERIALLY_WORSE = 1.05


@dataclass(frozen=True)
class Validation:
    summary: dict[str, Any]
    left_out: pd.DataFrame
    """The model's own predictions: `quantity`, `measured`, `mean` and `std`. Those of `ln_f0` and of mapped
    columns have the index of the plan's rows."""

    @property
    def skill(self) -> dict[str, Any] | None:
        return skill(self.summary["results"])


def review_maps(settings: BuildSettings, maps: xr.Dataset, model: Basin) -> None:
    if np.isnan(maps["f0"].to_numpy()).all():
        raise HvmapError(
            f"no cell of the map has {settings.min_thickness:g} m of sediment or more. Check --boundary, "
            "--thickness-unit and --min-thickness."
        )
    if "bedrock_elevation" in maps and np.isnan(maps["bedrock_elevation"].to_numpy()).all():
        raise HvmapError(
            f"{settings.dem} has no elevation anywhere on the map. Check its extent and its CRS."
        )
    quality = maps["quality"].to_numpy()
    outside = np.isin(quality[np.isfinite(quality)], [Quality.BELOW_RANGE, Quality.ABOVE_RANGE]).mean()
    if model.law and outside > 0.5:
        warn(
            f"{outside:.0%} of the map lies outside the law's range of "
            + "{:.4g}-{:.4g} m, where Vs is assumed rather than fitted.".format(*model.law.range_m)
        )


def cross_validate(model: Basin, columns: list[MappedColumn], workers: Workers) -> Validation | None:
    """None if the data are too few."""
    with validating(model, columns, workers) as finish:
        return finish()


@contextmanager
def validating(
    model: Basin, columns: list[MappedColumn], workers: Workers
) -> Iterator[Callable[[], Validation | None]]:
    """Starts the folds, and gives the function that waits for them."""
    values = {column.quantity: column.values for column in columns}
    validation = CrossValidation(model.observed, model.recipe, _method_name(model), values)
    is_spread = len(np.unique(positions(model.local_peaks), axis=0)) > 1
    with workers.started(validation, validation.folds() if is_spread else []) as folds:
        yield lambda: _summarise(model, validation, [part for parts in folds for part in parts])


def _summarise(model: Basin, validation: CrossValidation, parts: list[pd.DataFrame]) -> Validation | None:
    block_m = model.recipe.block_m
    if not parts:
        return None
    attempts = pd.concat(parts)
    left_out = attempts[attempts["chosen"]]
    results = scores(pd.concat([attempts, _by_range(model, attempts[attempts["quantity"] == "ln_f0"])]))
    blocks = int(label_blocks(validation.positions(), block_m).max()) + 1
    summary = {"block_m": block_m, "blocks": blocks, "folds": len(validation.folds()), "results": results}
    return Validation(plain(summary), left_out.drop(columns=["method", "chosen"]))


def _method_name(model: Basin) -> str:
    if model.law and model.thickness_map:
        return model.law.name + " + kriged residual" * (not model.is_law_alone)
    return "joint model" if model.joint else "kriging"


def _by_range(model: Basin, rows: pd.DataFrame) -> pd.DataFrame:
    """The same predictions, apart for the stations within the law's range and outside it."""
    thickness_m = model.peaks["thickness_m"].reindex(rows.index)
    rows, thickness_m = rows[thickness_m.notna()], thickness_m.dropna().to_numpy()
    if model.law is None or model.thickness_map is None or (within := model.law.covers(thickness_m)).all():
        return rows[:0]
    span = "{:.4g}-{:.4g} m".format(*model.law.range_m)
    return rows.assign(
        chosen=False, method=rows["method"] + np.where(within, f", within {span}", f", outside {span}")
    )


def review_validation(model: Basin, validation: Validation | None) -> None:
    results = validation.summary["results"] if validation else []
    for result in results:
        if result["chosen"] and holds_too_few(result["coverage_95"], result["n"]):
            warn(
                f"the errors of {result['quantity'].removeprefix('ln_')} are optimistic away from the "
                f"stations: their 95% intervals hold {result['coverage_95']:.0%} of the {result['n']} "
                f"values left out in {model.recipe.block_m:,g} m blocks."
            )
    if validation and validation.skill and validation.skill["verdict"] == "none":
        warn(validation.skill["text"].replace("The", "the", 1))
    rms = {
        "ours" if row["chosen"] else row["method"]: row["rms"]
        for row in results
        if row["quantity"] == "ln_f0"
    }
    ours, alone = (rms["ours"], rms[KRIGING_ALONE]) if KRIGING_ALONE in rms else model.rms_beside_kriging()
    if ours > MATERIALLY_WORSE * alone:
        warn(
            f"this model misses f0 at left-out stations by {as_factor(ours)}, and kriging f0 alone by "
            f"{as_factor(alone)}: its rms in ln f0 is {ours / alone:.2f} times as large. "
            + (
                "The law is applied as it stands; --krige-residual lets the stations correct it."
                if model.is_law_alone
                else "To map f0 alone, give --column thickness=none and no other input."
            )
        )
