"""Depths that `hvmap invert` inferred. They calibrate no law, but are mapped where too few were drilled."""

from dataclasses import replace

import numpy as np

from hvmap import schema
from hvmap.errors import warn
from hvmap.settings.build import BuildSettings
from hvmap.survey.stations import no_stations
from hvmap.workflows.maps.drill_logs import FEWEST_TO_CALIBRATE
from hvmap.workflows.maps.inputs import Inputs
from hvmap.workflows.maps.route import has_given_law


def without_law_if_undrilled(settings: BuildSettings, inputs: Inputs) -> tuple[BuildSettings, Inputs]:
    """If no law can be had, the stations' depths move to a column that is kriged by itself."""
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
