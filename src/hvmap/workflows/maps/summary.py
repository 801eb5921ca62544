"""What summary.json says about how the maps were made and how far to trust them."""

from typing import Any

import pandas as pd
from pyproj import CRS

from hvmap.basin.drifts import Features
from hvmap.basin.law_alone import KrigedThickness
from hvmap.basin.mapper import Mapper
from hvmap.basin.model import Basin
from hvmap.basin.observations import positions
from hvmap.geostatistics.candidate import PRIMARY_ONLY, SECONDARY_ONLY, SHARED
from hvmap.laws import names
from hvmap.laws.law import Law
from hvmap.messages import Message
from hvmap.runtime.summary import checksum, plain
from hvmap.workflows.maps.fitted import Fitted
from hvmap.workflows.maps.inputs import input_files

JOINT_FIELDS = {
    SHARED: "shared_depth",
    PRIMARY_ONLY: "residual_over_scatter",
    SECONDARY_ONLY: "ln_borehole_correction",
}
# Keys of `covariances` that programs may look up. They are null where a build has no such field.
COVARIANCES = ("thickness_m", "ln_f0", "ln_f0_cautious", *JOINT_FIELDS.values(), "map_error")


def regional_laws(model: Basin) -> dict[str, Law]:
    return {region.name: region.law for region in model.laws.regions} if model.laws else {}


def describe(fitted: Fitted, stations: pd.DataFrame) -> dict[str, Any]:
    """The keys that do not depend on the finished grids."""
    settings, plan, mapper, model = fitted.settings, fitted.plan, fitted.mapper, fitted.mapper.model
    grid, crs = plan.placement.grid, CRS(plan.placement.grid.crs)
    bundled = tuple(path.name for path in settings.bundled_tables)
    if (checksums := fitted.checksums) is None:
        checksums = [checksum(path) for path in input_files(settings) if path.is_file()]
    summary = {
        "title": settings.title or "Site resonance",
        "route": plan.route.value,
        "method": _method(model),
        "joint_model": _joint(model),
        "covariates": _covariates(model),
        "law": model.law and model.law.describe(),
        "regional_laws": {name: law.describe() for name, law in regional_laws(model).items()},
        "rival_laws": [law.describe() for law in fitted.rival_laws.values()],
        "velocity_model": mapper.velocity and mapper.velocity.to_json(),
        "covariances": _covariances(mapper),
        "stations": {
            "rows": len(stations),
            **{name: stations[name].sum() for name in ("used", "suspect", "doubtful")},
        },
        "grid": {
            "crs_name": crs.name
            if crs.name != "unknown" or not crs.coordinate_operation
            else crs.coordinate_operation.method_name,
            "epsg": crs.to_epsg(min_confidence=100),
            **{name: getattr(grid, name) for name in ("crs", "west", "north", "cell_m", "width", "height")},
        },
        "far_distance_m": mapper.far_m if mapper.stations is not None else None,
        "sources": settings.sources,
        "assumptions": [
            *map(Message.of, plan.assumptions),
            *_assumptions(mapper),
            *([mapper.velocity.assumptions()] if mapper.velocity else []),
        ],
        "limits": [*settings.caveats, *_limits(mapper)],
        "settings": settings,
        "inputs": checksums,
        "columns_read": [line for line in fitted.columns_read if not line.startswith(bundled)],
    }
    return plain(summary)


def _method(model: Basin) -> str:
    joint = model.mapping_model
    used = " and ".join(features.covariate.name for features in joint.used_covariates) if joint else ""
    kriged = "f0 is interpolated between the stations by kriging" + f", following {used}" * bool(used)
    if model.laws is None:
        return f"{kriged}."
    law = model.laws.common
    named = f"the law of {law.source}" if law.source else f"a fitted {law.name} law"
    named += " for each region" * bool(model.laws.regions)
    if model.is_law_alone and model.thickness_map is None:
        return f"{kriged}, and {named} gives thickness."
    if model.is_law_alone or joint is None:
        source = "comes from a raster" if model.observed.raster else "is kriged between points"
        return f"Thickness {source}, and {named} gives f0."
    named = named if joint.link.law is model.laws else "a fitted power law"
    text = "Thickness and f0 are kriged together" + ", starting from a raster" * bool(model.observed.raster)
    return text + f", following {used}" * bool(used) + f", and tied by {named}."


def _joint(model: Basin) -> dict[str, Any] | None:
    if (joint := model.mapping_model) is None:
        return None
    ensemble, knows = joint.ensemble, joint.knows_thickness
    f0, thickness = ensemble.stacks
    candidates = [
        {
            "scale": "depth" if candidate.power else "ln depth",
            "covariance": candidate.covariance.describe()["model"],
            "covariates": any(drift.columns.start > 0 for drift in candidate.fields.drifts),
            "f0_weight": f0.weights[number],
            "thickness_weight": thickness.weights[number] if knows else None,
        }
        for number, candidate in enumerate(ensemble.candidates)
    ]
    return {
        "link": joint.link.law.common.equation if knows else None,
        "cover_m": joint.link.cover_m,
        "box_cox_power": ensemble.best.power,
        "typical_depth_m": joint.link.typical_m if knows else None,
        "weight_of_kriging_alone": None,
        "f0_error_factor": f0.local.survey**0.5,
        "thickness_error_factor": thickness.local.survey**0.5,
        "candidates": candidates,
    }


def _covariates(model: Basin) -> list[dict[str, Any]]:
    joint = model.mapping_model
    kept = [features.covariate for features in joint.used_covariates] if joint else []
    entries = []
    for covariate in model.observed.covariates:
        used = any(covariate is one for one in kept)
        if used:
            outcome = "helped, and shapes the maps"
        elif model.is_law_alone and model.thickness_map:
            outcome = "is not used, because the law is applied to the thickness as it stands"
        elif Features.of(covariate, positions(model.local_peaks)) is None:
            outcome = "is not used, because it misses most of the stations or is the same at all of them"
        else:
            outcome = "did not help to explain the stations, and is not used"
        entries.append(
            {"name": covariate.name, "used": used, "text": f"The covariate '{covariate.name}' {outcome}."}
        )
    return entries


def _covariances(mapper: Mapper) -> dict[str, Any]:
    model = mapper.model
    local = {"ln_f1_over_f0": mapper.f1_ratio, "ln_a0": mapper.amplitude, **mapper.columns}
    found = {name: field.covariance for name, field in local.items() if field}
    if isinstance(model.thickness_map, KrigedThickness):
        found["thickness_m"] = model.thickness_map.field.covariance
    if model.joint:
        found["ln_f0"], found["ln_f0_cautious"] = (field.covariance for field in model.kriged)
    if joint := model.mapping_model:
        fields = joint.ensemble.best.fields
        found |= {JOINT_FIELDS[number]: fields.covariances[number] for number in fields.wanted}
    return dict.fromkeys(COVARIANCES) | {name: covariance.describe() for name, covariance in found.items()}


def _assumptions(mapper: Mapper) -> list[str]:
    return [
        f"{'Your own law' if law.name == names.OWN else law.name} is good to {law.scatter.typical_ln:.0%} "
        f"in {law.peak} here; too few stations with a thickness test it."
        for law in (mapper.model.law, mapper.f1_law)
        if law and law.scatter.is_assumed
    ]


def _limits(mapper: Mapper) -> list[str]:
    law, limits = mapper.model.law, []
    if law is None:
        limits.append(
            "There is no thickness or velocity map: Vs = 4 h f0 needs a thickness, and f0 alone does not "
            "fix it."
        )
    elif law.name != names.OWN:
        rule = law.thin_rule
        thin = (
            f" Below it, Vs falls in a straight line to {rule.vs_m_s:g} m/s at {rule.thickness_m:g} m."
            if rule
            else ""
        )
        limits.append(
            "The law between f0 and thickness holds from {:.4g} to {:.4g} m.".format(*law.range_m)
            + f"{thin} {'Above' if rule else 'Outside'} it, Vs is held at the end value. Such cells are "
            "marked." + " Stations there still correct the map." * (not mapper.model.is_law_alone)
        )
    if mapper.model.thins_out:
        limits.append(
            f"Cells thinner than {mapper.model.recipe.min_thickness_m:g} m have no f0, period or Vs."
        )
    if mapper.stations is not None:
        distance = f"{mapper.far_m / 1000:.3g} km" if mapper.far_m >= 1000 else f"{mapper.far_m:.3g} m"
        limits.append(
            f"Cells over {distance} from a station are far from data. Their errors assume that the ground "
            "varies there as it does between the stations, which may be optimistic."
        )
    if mapper.amplitude:
        limits.append("The H/V amplitude is not earthquake amplification.")
    return limits
