"""The scale of a station that has none of its own: from the boreholes, arrays and logs around it."""

import logging
from collections.abc import Sequence
from contextvars import Context

import numpy as np
import pandas as pd

from hvmap.errors import HvmapError, name_some, warn
from hvmap.grids.projection import WGS84, project
from hvmap.inversion.neighbours import UNKNOWN_DISTANCE_M, AverageVelocity, PredictedDepth
from hvmap.messages import option
from hvmap.settings.build import BuildSettings
from hvmap.type_aliases import Floats
from hvmap.workflows.invert.curves import CurveStation
from hvmap.workflows.invert.scales import distances_m, give, positions

# Further away, it is another basin.
_REACH_M = 100_000.0
# A power law has two coefficients, and its scatter must be measured too.
_FEWEST_FOR_A_LAW = 5


def borrow_velocities(stations: Sequence[CurveStation], lenders: Sequence[CurveStation]) -> None:
    """From inverted stations that have a dispersion curve or a log."""
    velocities = [
        AverageVelocity(**{name: np.array(values) for name, values in one.result["average_velocity"].items()})
        for one in lenders
    ]
    for station, distance_m in zip(stations, _distances_m(stations, positions(lenders)), strict=True):
        if len(near := np.flatnonzero(distance_m <= _REACH_M)):
            known = [velocities[index] for index in map(int, near)]
            give(station, borrowed_velocity=AverageVelocity.borrowed(known, distance_m[near]))


def predict_depths(
    stations: Sequence[CurveStation], survey: Sequence[CurveStation], boreholes: pd.DataFrame
) -> None:
    """By the basin model of `hvmap build`. Where it cannot be fitted, by the boreholes that have an f0."""
    mapped, with_f0 = _by_basin_model(survey, boreholes), boreholes[boreholes["f0_hz"] > 0]
    for station in mapped.keys() & stations:
        give(station, predicted_depth=mapped[station])
    rest = [station for station in stations if station not in mapped]
    for station, distance_m in zip(rest, _distances_m(rest, with_f0[["lon", "lat"]].to_numpy()), strict=True):
        if (near := distance_m <= _REACH_M).any():
            f0_hz, depth_m = with_f0[["f0_hz", "thickness_m"]].to_numpy(float)[near].T
            depth = PredictedDepth.of_few(station.f0_hz, f0_hz, depth_m, distance_m[near])
            give(station, predicted_depth=depth)


def _distances_m(stations: Sequence[CurveStation], lonlat: Floats) -> list[Floats]:
    rows = [distances_m(position, lonlat) for position in positions(stations)]
    if len(lonlat) and (
        lost := [one.name for one, m in zip(stations, rows, strict=True) if np.isinf(m).all()]
    ):
        warn(
            f"{name_some(lost)}: the distance to an array or borehole is not known, so the scale is "
            f"borrowed as from {UNKNOWN_DISTANCE_M / 1000:g} km. Give the positions with "
            f"{option('stations')}."
        )
    return [np.where(np.isinf(row), UNKNOWN_DISTANCE_M, row) for row in rows]


def _by_basin_model(
    survey: Sequence[CurveStation], boreholes: pd.DataFrame
) -> dict[CurveStation, PredictedDepth]:
    peaks = [one for one in survey if one.f0_hz > 0]
    distance_m = [
        distances_m(position, boreholes[["lon", "lat"]].to_numpy()) for position in positions(peaks)
    ]
    is_near = np.reshape(distance_m, (len(peaks), len(boreholes))) <= _REACH_M
    peaks = [one for one, near in zip(peaks, is_near, strict=True) if near.any()]
    boreholes = boreholes[is_near.any(axis=0)]
    if len(boreholes) < _FEWEST_FOR_A_LAW:
        return {}
    table = pd.DataFrame([{**one.row, "f0_hz": one.f0_hz} for one in peaks])
    table = table[["station", "lon", "lat", "f0_hz", "doubtful"]]
    try:
        # In a context of its own, so that its warnings are not saved with ours.
        depth_m, ln_std = Context().run(_mapped_at, table, boreholes)
    except HvmapError as error:
        warn(
            f"the boreholes give no model of the basin, so each that has an f0 lends its depth. "
            f"{error.marked}"
        )
        return {}
    predicted = zip(peaks, depth_m.tolist(), ln_std.tolist(), strict=True)
    return {one: PredictedDepth(m, std) for one, m, std in predicted if m > 0 and std > 0}


def _mapped_at(stations: pd.DataFrame, boreholes: pd.DataFrame) -> tuple[Floats, Floats]:
    """Thickness, and the error of its logarithm. The fit's warnings are about maps, and are not shown."""
    from hvmap.workflows.maps.run import fit

    logger = logging.getLogger("hvmap")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        settings = {"stations": stations, "boreholes": boreholes.dropna(axis=1, how="all"), "law": "power"}
        mapper = fit(BuildSettings.model_validate(settings)).mapper
    finally:
        logger.disabled = was_disabled
    layers = mapper.layers(project(stations[["lon", "lat"]].to_numpy(float), WGS84, mapper.crs))
    if mapper.model.law is None:
        raise HvmapError("No law can be fitted to them.")
    # The map may take a pick for a wrong peak. The inversion needs the depth that makes that peak.
    picked_m, mapped_m = map(mapper.model.law.thickness_m, (stations["f0_hz"].to_numpy(), layers["f0"]))
    return layers["thickness"] * picked_m / mapped_m, layers["thickness_std"] / layers["thickness"]
