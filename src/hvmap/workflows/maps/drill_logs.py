"""Depths without an f0 of their own, as drillers keep them, made fit to calibrate a law."""

import numpy as np
import pandas as pd
import shapely

from hvmap.basin.link import reduced_major_axis
from hvmap.basin.local_field import LocalField
from hvmap.basin.observations import in_fixed_order, positions
from hvmap.errors import count_of, warn
from hvmap.geostatistics import priors
from hvmap.geostatistics.sites import count_sites
from hvmap.grids.footprint import footprint
from hvmap.workflows.maps.route import FEWEST_TO_CALIBRATE


def interpolated_f0(sound: pd.DataFrame) -> pd.DataFrame:
    """The `f0_hz` that the stations give each borehole among them that has none, and its `precision`.

    That is its weight in the law: 1 as for a measured f0, less as its error outgrows the law's scatter,
    and next to none where the other boreholes show that this f0 cannot belong to its depth.
    """
    peaks = in_fixed_order(sound[sound["f0_hz"].notna() & ~sound["is_remote"]])
    logs, xy = sound[sound["calibrates"] & sound["f0_hz"].isna()], positions(peaks)
    if logs.empty or count_sites(xy) < FEWEST_TO_CALIBRATE:
        return pd.DataFrame()
    logs = logs[shapely.contains_xy(footprint(xy).area, *positions(logs).T)]
    if logs.empty:
        return pd.DataFrame()
    warn(
        f"{count_of(len(logs), 'borehole')} without an f0 calibrate the law with an f0 that is "
        "interpolated from the stations around."
    )
    ln_depth = priors.TYPICAL_EXPONENT * np.log(peaks["f0_hz"].to_numpy())
    field = LocalField.fit_stacked(xy, ln_depth, np.inf, outlier_prior=priors.OUTLIER_PRIOR)
    mean, std = field.predict(positions(logs))
    kriged = pd.DataFrame(index=logs.index).assign(
        f0_hz=np.exp(mean / priors.TYPICAL_EXPONENT).round(4),
        precision=1 / (1 + (std / priors.VS_VARIATION) ** 2),
    )
    pairs = sound[sound["calibrates"]].copy()
    pairs.update(kriged)
    pairs = pairs.dropna(subset="f0_hz")
    ln_f0, ln_depth = np.log(pairs[["f0_hz", "thickness_m"]].to_numpy()).T
    _, weights = reduced_major_axis(ln_f0, ln_depth, pairs["precision"].to_numpy())
    return kriged.assign(precision=pd.Series(weights, pairs.index))
