"""Checks of the finished maps: that they hold something, and that their error bars pass cross-validation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from hvmap.basin.mapper import Mapper
from hvmap.basin.model import Basin
from hvmap.basin.validate import ACROSS_GAPS, BETWEEN_STATIONS, KRIGING_ALONE, ON_THE_MAP, cross_validate
from hvmap.errors import HvmapError, warn
from hvmap.grids.geometry import mesh_points
from hvmap.layers import Quality
from hvmap.messages import option
from hvmap.runtime.summary import plain
from hvmap.settings.build import BuildSettings
from hvmap.type_aliases import Floats
from hvmap.uncertainty import as_factor, holds_too_few
from hvmap.workflows.maps.columns import MappedColumn
from hvmap.workflows.maps.plan import Plan
from hvmap.workflows.maps.suspects import SUSPECT_PROBABILITY, judge_peaks
from hvmap.workflows.maps.verdicts import f0_skill, scores, thickness_skill

CELLS_ACROSS = 120
MATERIALLY_WORSE = 1.05


@dataclass(frozen=True)
class Validation:
    summary: dict[str, Any]
    left_out: pd.DataFrame
    """The model's own predictions: `quantity`, `measured`, `mean` and `std`. Those of `ln_f0` and of mapped
    columns have the index of the plan's rows."""
    skill: dict[str, Any] | None
    thickness_skill: dict[str, Any] | None


def review_maps(settings: BuildSettings, maps: xr.Dataset, model: Basin) -> None:
    if np.isnan(maps["f0"].to_numpy()).all():
        raise HvmapError(
            f"no cell of the map has {settings.min_thickness:g} m of sediment or more. Check "
            f"{option('boundary')}, {option('thickness_unit')} and {option('min_thickness')}."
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


def validate(plan: Plan, mapper: Mapper, columns: list[MappedColumn]) -> Validation | None:
    """None if the data are too few."""
    model = mapper.model
    fields = {
        column.quantity: (column.values, mapper.columns[column.layer.name])
        for column in columns
        if column.layer.name != "thickness"
    }
    if not (parts := cross_validate(model, fields, _some_cells(plan))):
        return None
    attempts = pd.concat(parts)
    on_map = attempts[attempts["distance"] == ON_THE_MAP]
    is_suspect = judge_peaks(model)["probability"] > SUSPECT_PROBABILITY
    suspects = is_suspect.index[is_suspect & (model.mapping_model is not None)]
    of_f0 = attempts[attempts["quantity"] == "ln_f0"]
    summary = _summary(model, pd.concat([attempts, _by_range(model, of_f0)]))
    depths = model.observed.exact_depths
    return Validation(
        plain(summary),
        on_map.loc[on_map["chosen"], ["quantity", "measured", "mean", "std"]],
        f0_skill(summary, _summary(model, of_f0[~of_f0.index.isin(suspects)]), len(suspects)),
        thickness_skill(summary, depths["thickness_m"].mean(), bool(depths["drilled"].all())),
    )


def _summary(model: Basin, attempts: pd.DataFrame) -> dict[str, Any]:
    chosen = attempts[attempts["chosen"]]
    return {
        "block_m": model.recipe.block_m,
        "blocks": None,
        "folds": None,
        "results": scores(attempts[attempts["distance"] == ON_THE_MAP]),
        **{name: scores(chosen[chosen["distance"] == name]) for name in (BETWEEN_STATIONS, ACROSS_GAPS)},
    }


def _some_cells(plan: Plan) -> Floats:
    """Points spread evenly over the map."""
    grid, area, raster = plan.placement.grid, plan.placement.area, plan.observed.raster
    found = []
    for part in shapely.get_parts(shapely.box(*grid.bounds) if area is None or raster else area):
        west, south, east, north = part.bounds
        step_m = np.sqrt((area.area if area and not raster else part.area) / CELLS_ACROSS**2)
        step_m = max(step_m, max(east - west, north - south) / 1000)
        corners = mesh_points(np.arange(west, east, step_m), np.arange(south, north, step_m))
        found.append(corners + step_m / 2)
    xy = np.vstack(found)
    is_mapped = np.isfinite(raster.predict(xy).mean) if raster else np.ones(len(xy), bool)
    is_mapped &= area is None or shapely.contains_xy(area, *xy.T)
    return xy[is_mapped] if is_mapped.any() else xy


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


def review_validation(validation: Validation) -> None:
    for result in validation.summary["results"]:
        if result["chosen"] and holds_too_few(result["coverage_95"], result["n"]):
            warn(
                f"the errors of {result['quantity'].removeprefix('ln_')} are optimistic: their 95% intervals "
                f"hold {result['coverage_95']:.0%} of the {result['n']} values that were left out."
            )
    for skill in (validation.skill, validation.thickness_skill):
        if skill and skill["verdict"] == "none":
            warn(skill["text"].replace("The", "the", 1))


def review_law(validation: Validation) -> None:
    """Tells what it costs to apply a law as it stands."""
    rms = {
        "ours" if row["chosen"] else row["method"]: row["rms"]
        for row in validation.summary["results"]
        if row["quantity"] == "ln_f0"
    }
    if "ours" in rms and (ours := rms["ours"]) > MATERIALLY_WORSE * (alone := rms[KRIGING_ALONE]):
        warn(
            f"this model misses f0 at left-out stations by {as_factor(ours)}, and kriging f0 alone by "
            f"{as_factor(alone)}: its rms in ln f0 is {ours / alone:.2f} times as large. The law is applied "
            f"as it stands; {option('krige_residual', True)} lets the stations correct it."
        )
