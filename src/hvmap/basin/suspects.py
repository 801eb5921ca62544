"""Stations that disagree with all the others. They are flagged, and stay in every fit."""

import numpy as np
import pandas as pd

from hvmap.basin.from_frequency import FromFrequency
from hvmap.basin.from_thickness import FromThickness
from hvmap.basin.observations import positions
from hvmap.grids.sites import label_sites

SUSPECT_STDS = 3.5
NORMAL_80_PERCENT = 1.2816
MOST_ROUNDS = 12
# A smaller difference in thickness is no news, however sure the map is.
ODD_SHARE, ODD_LEAST_M = 0.3, 5.0


def find_suspects(model: FromThickness | FromFrequency) -> pd.Series:
    """For each suspect peak, how many standard deviations it lies from what the other sites predict."""
    surprise = model.surprise()
    if surprise.empty:
        return surprise
    # A gross error inflates the estimated scatter and would hide in it; the size of the bulk is not fooled.
    by_site = surprise.abs().groupby(label_sites(positions(model.peaks.loc[surprise.index]))).median()
    scale = np.clip(by_site.quantile(0.8) / NORMAL_80_PERCENT, 0.5, 1.0)
    suspects = pd.Series(np.nan, surprise.index)
    # A wild station also makes its neighbours look wrong, so the worst go first and the rest are judged anew.
    for _ in range(MOST_ROUNDS):
        beyond = surprise[suspects.isna() & (surprise.abs() > SUSPECT_STDS * scale)] / scale
        if beyond.empty:
            break
        worst = beyond.abs().nlargest(max(len(beyond) // 2, 1)).index
        suspects[worst] = beyond[worst]
        surprise = model.surprise(suspects.notna().to_numpy())
    return suspects.dropna()


def find_odd_thicknesses(model: FromThickness | FromFrequency, points: pd.DataFrame) -> pd.Series:
    """For each point whose own thickness the rest of the data contradict, the thickness that they give."""
    own_m = points["thickness_m"].to_numpy()
    expected_m, stds = model.thickness_surprise(positions(points), own_m)
    difference_m = np.abs(own_m - expected_m)
    matters = difference_m > np.maximum(ODD_SHARE * np.maximum(own_m, expected_m), ODD_LEAST_M)
    return pd.Series(expected_m, points.index)[matters & (np.abs(stds) > SUSPECT_STDS)]
