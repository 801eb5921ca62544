"""Fits the model of the basin, and the smaller models of the further layers."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from hvmap import schema
from hvmap.basin.local_field import LocalField
from hvmap.basin.mapper import Mapper
from hvmap.basin.model import Basin
from hvmap.basin.observations import positions
from hvmap.errors import HvmapError, name_some, warn
from hvmap.geostatistics.sites import count_places
from hvmap.grids.footprint import footprint
from hvmap.laws.fit import FitError
from hvmap.laws.law import Law
from hvmap.laws.published import PUBLISHED_F1
from hvmap.layers import catalogue
from hvmap.messages import option
from hvmap.settings.build import BuildSettings
from hvmap.workflows.maps.columns import MappedColumn
from hvmap.workflows.maps.plan import Plan
from hvmap.workflows.maps.route import Route
from hvmap.workflows.maps.velocity import fit_velocity


def fit_model(settings: BuildSettings, plan: Plan) -> Basin:
    try:
        model = Basin.fit(plan.observed, plan.recipe)
    except FitError as error:
        by_boreholes = plan.route is Route.BOREHOLES
        tables = [settings.boreholes] if by_boreholes and settings.boreholes else settings.stations
        cause = error.marked.replace("station", "borehole") if by_boreholes else error.marked
        raise HvmapError(f"{name_some(tables or [settings.boreholes])}: {cause}") from None
    if model.laws and plan.recipe.law:
        _review_law(settings, model.laws.common)
        if (asked := plan.recipe.law.name) != model.laws.common.name:
            warn(
                f"a {asked} law would have f0 rising with thickness in part of its range, so the "
                f"{model.laws.common.name} law is used. {option('law', asked)} insists on it."
            )
        if lacking := [region.name for region in model.laws.regions if region.law is model.law]:
            warn(
                f"too few boreholes for a law of their own in {name_some(lacking)}: the common law is used "
                "there."
            )
    if model.thickness_map and plan.recipe.krige_residual and model.is_law_alone:
        warn("too few stations to krige the law's residual, so the law is mapped alone.")
    return model


def _review_law(settings: BuildSettings, law: Law) -> None:
    if law.source:
        return
    if settings.fit_range and law.range_m != settings.fit_range:
        warn(
            f"the stations do not fill {option('fit_range')}, so the law is used only from "
            f"{law.range_m[0]:g} to {law.range_m[1]:g} m."
        )
    if law.thin_rule and law.thin_rule.thickness_m >= law.range_m[0]:
        raise HvmapError(
            f"{option('thin_rule')} applies below the law's range, which starts at {law.range_m[0]:.4g} m. "
            f"Give it a thickness less than that, or a {option('fit_range')} that starts above "
            f"{law.thin_rule.thickness_m:g}."
        )
    if (turning_m := law.turning_point_m()) is not None:
        warn(
            f"the fitted law has f0 rising with thickness from {turning_m:.0f} m, which no real basin does. "
            + (
                "Check the data."
                if law.name == "power"
                else f"Check the data, narrow {option('fit_range')}, or try {option('law', 'power')}."
            )
        )


def fit_rivals(plan: Plan, model: Basin) -> dict[str, Law]:
    if model.law is None or plan.recipe.law is None or model.law_peaks.empty:
        return {}
    # Beside a published law, the others are fitted over its range and thin out as it does.
    recipe = plan.recipe.law
    if model.law.source:
        recipe = replace(recipe, range_m=model.law.range_m, thin_rule=model.law.thin_rule)
    return plan.recipe.rival_laws(model.law_peaks, recipe) | {model.law.name: model.law}


def make_mapper(
    settings: BuildSettings, plan: Plan, model: Basin, rivals: dict[str, Law], columns: list[MappedColumn]
) -> Mapper:
    rows, used_xy = plan.rows.loc[model.local_peaks.index], positions(model.local_peaks)
    grid, far_m = plan.placement.grid, settings.far_distance
    if far_m is None:
        far_m = max(footprint(used_xy).far_m if count_places(used_xy) > 1 else 0.0, 1.5 * grid.cell_m)
    if model.law is None and settings.f1_law:
        warn(f"{option('f1_law')} needs a thickness, and is not used.")
    second = rows[rows["f1_hz"] > rows["f0_hz"]]
    f1_law = PUBLISHED_F1[settings.f1_law] if settings.f1_law and model.law else None
    if f1_law:
        measured = model.law_peaks.join(second["f1_hz"], how="inner")
        f1_law = f1_law.measured_against(measured["thickness_m"].to_numpy(), measured["f1_hz"].to_numpy())
    has_line = (model.thickness_map or settings.thickness) and model.law and model.law.name != "linear-vs"
    amplitudes, ratios = _comparable_amplitudes(rows), (second["f1_hz"] / second["f0_hz"]).to_numpy()
    return Mapper(
        model,
        grid.crs,
        KDTree(np.vstack([used_xy, positions(model.observed.f0_bounds)])) if len(used_xy) else None,
        far_m,
        f1_ratio=None if f1_law else LocalField.fit(positions(second), ratios, far_m),
        f1_law=f1_law,
        amplitude=LocalField.fit(positions(rows.loc[amplitudes.index]), amplitudes.to_numpy(), far_m),
        straight_line=rivals.get("linear-vs") if has_line else None,
        ground=plan.ground,
        velocity=fit_velocity(settings, plan, model),
        columns={column.layer.name: column.fit(far_m) for column in columns},
        catalogue=catalogue(*(layer for column in columns for layer in column.layers)),
    )


def _comparable_amplitudes(rows: pd.DataFrame) -> pd.Series:
    """A power ratio is the square of an amplitude ratio, so the two must never share a map."""
    measured = rows[rows["a0"] > 0]
    if schema.RATIO in rows and (power := measured[schema.RATIO] == "power").any() and not power.all():
        keep_power = bool(power.mean() > 0.5)
        warn(
            f"a0 is a power ratio at {power.sum()} stations and an amplitude ratio at {(~power).sum()}; "
            f"hv_amplitude maps only the {'power' if keep_power else 'amplitude'} ratios."
        )
        measured = measured[power == keep_power]
    return measured["a0"]
