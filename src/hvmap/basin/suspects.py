"""Stations that disagree with all the others. They are flagged, and stay in every fit."""

import numpy as np
import pandas as pd

from hvmap.basin.model import Basin
from hvmap.basin.observations import positions
from hvmap.geostatistics.sites import label_sites
from hvmap.laws.law import THINNEST_M
from hvmap.type_aliases import Booleans

SUSPECT_STDS = 3.5
NORMAL_80_PERCENT = 1.2816
MOST_ROUNDS, MOST_PEAKS_FOR_ROUNDS = 12, 1000
# A smaller difference in thickness is no news, however sure the map is.
ODD_SHARE, ODD_LEAST_M = 0.3, 5.0


def find_suspects(model: Basin) -> pd.Series:
    """For each suspect peak, how many standard deviations it lies from what the other sites predict."""
    surprise = _surprise(model)
    if surprise.empty:
        return surprise
    # A gross error inflates the estimated scatter and would hide in it; the size of the bulk is not fooled.
    by_site = surprise.abs().groupby(label_sites(positions(model.peaks.loc[surprise.index]))).median()
    scale = np.clip(by_site.quantile(0.8) / NORMAL_80_PERCENT, 0.5, 1.0)
    suspects = pd.Series(np.nan, surprise.index)
    # A wild station also makes its neighbours look wrong, so the worst go first and the rest are judged anew.
    rounds = MOST_ROUNDS if len(surprise) <= MOST_PEAKS_FOR_ROUNDS else 1
    for _ in range(rounds):
        beyond = surprise[suspects.isna() & (surprise.abs() > SUSPECT_STDS * scale)] / scale
        if beyond.empty:
            break
        worst = beyond.abs().nlargest(max(len(beyond) // 2, 1)).index
        suspects[worst] = beyond[worst]
        surprise = _surprise(model, suspects.notna().to_numpy())
    return suspects.fillna(surprise[surprise.abs() > SUSPECT_STDS * scale] / scale).dropna()


def find_odd_thicknesses(model: Basin, points: pd.DataFrame) -> pd.Series:
    """For each point whose own thickness the rest of the data contradict, the thickness that they give."""
    own_m = points["thickness_m"].to_numpy()
    expected = model.by_law_alone(positions(points)).thickness_m
    assert expected is not None
    expected_m, std_m = expected
    # What f0 gives is good to a factor, and what a map gives to so many metres.
    by_f0 = np.log(np.maximum(own_m, THINNEST_M) / np.maximum(expected_m, THINNEST_M)) * expected_m
    stds = (own_m - expected_m if model.thickness_map else by_f0) / np.maximum(std_m, THINNEST_M)
    difference_m = np.abs(own_m - expected_m)
    matters = difference_m > np.maximum(ODD_SHARE * np.maximum(own_m, expected_m), ODD_LEAST_M)
    return pd.Series(expected_m, points.index)[matters & (np.abs(stds) > SUSPECT_STDS)]


def _surprise(model: Basin, ignored: Booleans | None = None) -> pd.Series:
    """How many standard deviations each peak lies from what the other sites predict for it."""
    peaks = model.local_peaks
    ln_f0 = np.log(peaks["f0_hz"])
    if model.joint:
        site = label_sites(positions(peaks))
        return pd.Series(model.joint.surprise(None if ignored is None else site[ignored])[site], peaks.index)
    expected = model.kriged.leave_one_out(ignored) if model.kriged else model.predict(positions(peaks)).ln_f0
    return ((ln_f0 - expected.mean) / expected.std).fillna(0)
