"""Measurements that disagree with all the others, by the model's one rule for outliers."""

import numpy as np
import pandas as pd

from hvmap.basin.link import Link
from hvmap.basin.model import Basin
from hvmap.basin.observations import positions
from hvmap.geostatistics import priors
from hvmap.geostatistics.measurements import Measurements
from hvmap.geostatistics.outliers import outlier_probability
from hvmap.uncertainty import Estimate

# A measurement is suspect if it is more likely wrong than right.
SUSPECT_PROBABILITY = 0.5


def judge_peaks(model: Basin) -> pd.DataFrame:
    """For each mapped peak, the `probability` that it is wrong, and the `expected_hz` of the other sites."""
    peaks = model.local_peaks
    if model.joint is None:
        return pd.DataFrame(np.nan, peaks.index, ["probability", "expected_hz"])
    ensemble, rows = model.joint.ensemble, slice(len(peaks))
    expected = model.joint.link.to_ln_f0(Estimate(*np.array(ensemble.expected)[:, rows]), positions(peaks))
    columns = {"probability": ensemble.outlier[rows], "expected_hz": np.exp(expected.mean)}
    return pd.DataFrame(columns, peaks.index)


def find_odd_thicknesses(model: Basin, points: pd.DataFrame) -> pd.Series:
    """For each point whose own thickness the rest of the data contradict, the thickness that they give."""
    if model.laws is None or not (points["thickness_m"] > 0).any():
        return pd.Series(dtype=float)
    expected_m = model.by_law_alone(positions(points)).thickness_m
    assert expected_m is not None
    link = Link(model.laws, float(points["thickness_m"].mean()))
    own_m = points["thickness_m"].to_numpy()
    depth, std = link.of_thickness(Estimate(own_m, priors.MAP_SHARE * own_m))
    own = Measurements.of(positions(points), depth, std**2, outlier_prior=priors.OUTLIER_PRIOR)
    mean, std = link.of_thickness(expected_m)
    probability = outlier_probability(own, Estimate(mean, np.hypot(std, priors.MAP_SHARE)))
    table = pd.DataFrame({"probability": probability, "expected_m": expected_m.mean}, points.index)
    if model.joint and not model.is_law_alone:
        # The joint model has also judged the depths that it was given, each without its own site.
        ensemble, rows = model.joint.ensemble, model.joint.depth_rows
        mean_m = model.joint.link.to_thickness(Estimate(*np.array(ensemble.expected)[:, rows])).mean
        judged = pd.DataFrame({"probability": ensemble.outlier[rows], "expected_m": mean_m})
        judged = judged.set_axis(model.observed.depths["row"])
        table = pd.concat([judged[judged.index.isin(table.index)], table])
    return table["expected_m"][table["probability"] > SUSPECT_PROBABILITY].groupby(level=0).first()
