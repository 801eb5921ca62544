"""What the thickness comes from, and with which law: from the settings, or else from what the inputs hold."""

from dataclasses import replace
from enum import Enum

import numpy as np
import pandas as pd

from hvmap import schema
from hvmap.basin.observations import BasinRecipe
from hvmap.errors import HvmapError, name_some, warn
from hvmap.laws import names
from hvmap.laws.fit import LawRecipe
from hvmap.laws.law import ThinRule
from hvmap.messages import column, option
from hvmap.settings.build import BuildSettings
from hvmap.survey.stations import no_stations
from hvmap.workflows.maps.inputs import Inputs

# If fewer of the stations than this have a thickness, those are boreholes rather than a thickness map.
LEAST_SHARE_WITH_THICKNESS = 1 / 3
FEWEST_TO_CALIBRATE = 3


class Route(Enum):
    THICKNESS = "thickness"
    BOREHOLES = "boreholes"
    PUBLISHED_LAW = "published law"
    STATIONS_ALONE = "stations alone"


def table_names(settings: BuildSettings) -> str:
    return name_some(path for path in (*settings.stations, settings.boreholes) if path)


def has_given_law(settings: BuildSettings) -> bool:
    """A published law, or the user's own."""
    return settings.law in names.PUBLISHED or settings.law_coefficients is not None


def is_joint(settings: BuildSettings) -> bool:
    """Whether thickness and f0 are to inform each other, rather than be tied by the law as it stands."""
    return not has_given_law(settings) if settings.krige_residual is None else settings.krige_residual


def few_points_as_boreholes(settings: BuildSettings, inputs: Inputs) -> tuple[BuildSettings, Inputs]:
    """A handful of thickness points among many stations is no map: kriged, they would flatten the law."""
    peaks, points = inputs.stations.dropna(subset=["f0_hz", "lon"]), inputs.points
    is_few = 0 < len(points) < LEAST_SHARE_WITH_THICKNESS * len(peaks)
    is_free = is_joint(settings) and not (settings.law or len(inputs.boreholes) or settings.thin_rule)
    if not (is_few and is_free and points.within(peaks.union_all().convex_hull).sum() > FEWEST_TO_CALIBRATE):
        return settings, inputs
    warn(
        f"{settings.thickness} has only {len(points)} points among {len(peaks)} stations, so they are taken "
        "as boreholes."
    )
    swapped = settings.model_copy(update={"thickness": None, "boreholes": settings.thickness})
    return swapped, replace(inputs, boreholes=points, points=no_stations())


def without_law_if_undrilled(settings: BuildSettings, inputs: Inputs) -> tuple[BuildSettings, Inputs]:
    """Inverted depths calibrate no law. If too few were drilled, they are kriged by themselves instead."""
    stations, holes = inputs.stations, inputs.boreholes
    if schema.INVERTED_THICKNESS not in stations or settings.thickness_file or has_given_law(settings):
        return settings, inputs
    peaks = stations.dropna(subset=["f0_hz", "lon"])
    has_f0 = holes["f0_hz"].notna() | holes.intersects(peaks.union_all().convex_hull)
    if peaks["thickness_m"].count() + holes["thickness_m"][has_f0].count() >= FEWEST_TO_CALIBRATE:
        return settings, inputs
    warn(
        "the stations' depths were inverted, and too few were drilled to fit a law. They are interpolated as "
        "they stand, and the map's error leaves out their own."
    )
    depth_m = stations[schema.INVERTED_THICKNESS].mask(
        stations["thickness_m"] > 0, stations["thickness_m"].astype(str)
    )
    stations = stations.assign(**{schema.INVERTED_THICKNESS: depth_m, "thickness_m": np.nan})
    lawless = settings.model_copy(update={"boreholes": None, "law": None, "fit_range": None})
    return lawless, replace(inputs, stations=stations, boreholes=no_stations())


def choose_route(settings: BuildSettings, sound: pd.DataFrame) -> Route:
    if settings.thickness_file:
        return Route.THICKNESS
    if settings.boreholes or sound["borehole"].any():
        return Route.BOREHOLES
    with_thickness = int(sound["thickness_m"].notna().sum())
    if with_thickness and (with_thickness >= LEAST_SHARE_WITH_THICKNESS * sound["f0_hz"].notna().sum()):
        return Route.THICKNESS
    if with_thickness:
        warn(
            f"only {with_thickness} of {len(sound)} stations have a thickness, so those are taken as "
            "boreholes."
        )
        return Route.BOREHOLES
    if has_given_law(settings):
        return Route.PUBLISHED_LAW
    missing = f"{table_names(settings)} has no thickness"
    remedy = (
        f"Add {option('thickness')}, {option('boreholes')}, {option('law_coefficients')} or a published "
        f"{option('law')}, or name its column with {column('thickness')}."
    )
    if settings.law or settings.fit_range:
        raise HvmapError(f"{missing}, so no law can be fitted. {remedy}")
    if schema.INVERTED_THICKNESS not in sound:
        warn(f"{missing}, so only f0 and period are mapped: Vs = 4 h f0 needs h. {remedy}")
    return Route.STATIONS_ALONE


def make_recipe(settings: BuildSettings, route: Route, peaks: pd.DataFrame, block_m: float) -> BasinRecipe:
    usual = "power" if route is Route.BOREHOLES else "quadratic"
    name = names.OWN if settings.law_coefficients else settings.law or usual
    _check_law_settings(settings, route, name, peaks)
    thickness_on_f0 = settings.regress == "thickness-on-f0" if settings.regress else route is Route.BOREHOLES
    as_published = not thickness_on_f0 and (settings.weighted or settings.fit_method != "least-squares")
    law = LawRecipe(
        name,
        settings.fit_method,
        settings.fit_range,
        ThinRule(*settings.thin_rule) if settings.thin_rule else None,
        thickness_on_f0,
        settings.misfit or ("linear" if as_published else "log"),
        settings.law_coefficients,
    )
    return BasinRecipe(
        None if route is Route.STATIONS_ALONE else law,
        is_joint(settings),
        settings.decluster,
        settings.weighted,
        settings.per_region,
        has_given_law(settings) or settings.law is not None,
        block_m,
        settings.min_thickness,
    )


def _check_law_settings(settings: BuildSettings, route: Route, name: str, peaks: pd.DataFrame) -> None:
    if settings.per_region and (route is not Route.BOREHOLES or has_given_law(settings)):
        raise HvmapError(
            f"{option('per_region', True)} fits a law to each region of the boreholes. It needs "
            f"{option('boreholes')}, and works without {option('thickness')} or a published {option('law')}."
        )
    if settings.per_region and not (peaks["region"] != "").any():
        raise HvmapError(
            f"{table_names(settings)}: {option('per_region', True)} finds no region column. Name it with "
            f"{column('region')}."
        )
    if settings.weighted:
        weights = (
            peaks["weight"]
            if (peaks["weight"] > 0).any()
            else peaks["f0_std_hz"].where(peaks["f0_std_hz"] > 0)
        )
        if weights.isna().all():
            raise HvmapError(
                f"{table_names(settings)}: {option('weighted', True)} finds no weight and no error of f0. "
                f"Name one with {column('weight')} or {column('f0_std')}."
            )
        if weights.isna().any():
            warn(
                f"no weight or error for {name_some(peaks['station'][weights.isna()])}: they get the "
                "median weight."
            )
    if has_given_law(settings) and (
        settings.fit_range or settings.thin_rule or settings.fit_method != "least-squares"
    ):
        warn(
            f"{settings.law or 'your own'} is a given law with its own range: {option('fit_range')}, "
            f"{option('fit_method')} and {option('thin_rule')} do not change it."
        )
    if name != "power" and (settings.regress or settings.misfit):
        warn(f"{option('regress')} and {option('misfit')} apply to {option('law', 'power')}, not to {name}.")
