"""Depths without an f0 of their own, as drillers keep them, made fit to calibrate a law."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from hvmap.basin.observations import positions
from hvmap.errors import count_of, warn
from hvmap.geostatistics.kriging import Kriging
from hvmap.geostatistics.sites import count_sites
from hvmap.grids.footprint import footprint
from hvmap.settings.build import BuildSettings
from hvmap.survey.stations import no_stations
from hvmap.workflows.maps.inputs import Inputs
from hvmap.workflows.maps.route import LEAST_SHARE_WITH_THICKNESS, is_joint

FEWEST_TO_CALIBRATE = 3


def few_points_as_boreholes(settings: BuildSettings, inputs: Inputs) -> tuple[BuildSettings, Inputs]:
    """A handful of thickness points among many stations is no map: kriged, they would flatten the law."""
    peaks, points = inputs.stations.dropna(subset=["f0_hz", "lon"]), inputs.points
    is_few = 0 < len(points) < LEAST_SHARE_WITH_THICKNESS * len(peaks)
    is_free = is_joint(settings) and not (settings.law or settings.boreholes or settings.thin_rule)
    if not (is_few and is_free and points.within(peaks.union_all().convex_hull).sum() > FEWEST_TO_CALIBRATE):
        return settings, inputs
    warn(
        f"{settings.thickness} has only {len(points)} points among {len(peaks)} stations, so they are taken "
        "as boreholes."
    )
    swapped = settings.model_copy(update={"thickness": None, "boreholes": settings.thickness})
    return swapped, replace(inputs, boreholes=points, points=no_stations())


def lent_f0(sound: pd.DataFrame) -> pd.Series:
    """If too few boreholes have an f0, that which the stations give for each of the others among them."""
    holes, peaks = sound[sound["calibrates"]], sound.dropna(subset="f0_hz")
    if holes["f0_hz"].count() >= FEWEST_TO_CALIBRATE or count_sites(positions(peaks)) < FEWEST_TO_CALIBRATE:
        return pd.Series(dtype=float)
    among = shapely.contains_xy(footprint(positions(peaks)).area, *positions(holes).T)
    logs = holes[among & holes["f0_hz"].isna()]
    if len(logs):
        warn(
            f"{count_of(len(logs), 'borehole')} without an f0 calibrate the law with that of the stations "
            "around."
        )
    field = Kriging.fit(positions(peaks), np.log(peaks["f0_hz"].to_numpy()))
    return pd.Series(np.exp(field.predict(positions(logs)).mean).round(4), logs.index)
