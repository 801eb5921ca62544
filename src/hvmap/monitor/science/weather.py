"""Buoy series against the noise: projection, lagged correlation, transfer ratios (Guo 2015, 2.3.2, 3.2.2)."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import Geod
from scipy.special import stdtr

from hvmap.monitor.science.schedule import HOUR_S
from hvmap.type_aliases import Floats

DRIVERS = ("wave_height_m", "wave_towards_m", "wind_speed_m_s", "wind_towards_m_s", "pressure_hpa")
TRANSFER_DRIVERS = ("wave_height_m", "wind_speed_m_s", "pressure_hpa")
RESPONSES = ("df1_psd_db", "df2_psd_db", "f0_amplitude", "f1_amplitude")
LAGS_H = np.arange(-48, 49)
LEAST_PAIRS = 10
_LONGEST_GAP_S = 3.5 * HOUR_S
GEOD = Geod(ellps="WGS84")


class Buoy(NamedTuple):
    name: str
    lon: float
    lat: float
    series: pd.DataFrame


def projected(buoy: Buoy, lon: float, lat: float) -> pd.DataFrame:
    """The buoy's series with the parts of its waves and wind that travel towards a station (equation 11).

    NDBC gives the directions that they come from. Both are compared at the buoy, with the geodesic there.
    """
    bearing_deg = GEOD.inv(buoy.lon, buoy.lat, lon, lat)[0]
    series = buoy.series
    return series.assign(
        wave_towards_m=-series.wave_height_m * np.cos(np.radians(series.wave_from_deg - bearing_deg)),
        wind_towards_m_s=-series.wind_speed_m_s * np.cos(np.radians(series.wind_from_deg - bearing_deg)),
        double_wave_hz=2 / series.wave_period_s.where(series.wave_period_s > 0),
    )[[*DRIVERS, "double_wave_hz"]]


class Sampler:
    """A series at any times: interpolated, but not across a gap."""

    def __init__(self, series: pd.Series) -> None:
        known = series.dropna()
        self._known_s = known.index.to_numpy("datetime64[s]").astype(float)
        self._values = known.to_numpy(float)

    def __call__(self, time_s: Floats) -> Floats:
        if not len(self._values):
            return np.full(len(time_s), np.nan)
        edges_s = np.r_[-np.inf, self._known_s, np.inf]
        gap_s = edges_s[edges_s.searchsorted(time_s)] - edges_s[edges_s.searchsorted(time_s, "right") - 1]
        return np.where(gap_s <= _LONGEST_GAP_S, np.interp(time_s, self._known_s, self._values), np.nan)


def lagged_correlations(ocean: pd.DataFrame, time_s: Floats, responses: pd.DataFrame) -> pd.DataFrame:
    """Pearson's r of each driver and response at each lag; at a positive lag the ground follows the ocean."""
    rows = []
    for driver in DRIVERS:
        sample = Sampler(ocean[driver])
        # Each lag must keep half of the pairs, because a short overlap can correlate by chance.
        least = max(LEAST_PAIRS, np.isfinite(sample(time_s)).sum() / 2)
        for lag_h in LAGS_H:
            earlier = sample(time_s - lag_h * HOUR_S)
            for name in responses:
                both = np.isfinite(earlier) & responses[name].notna().to_numpy()
                pair = earlier[both], responses[name].to_numpy(float)[both]
                if both.sum() >= least and np.ptp(pair[0]) > 0 and np.ptp(pair[1]) > 0:
                    rows.append((driver, name, lag_h, *_correlation(*pair)))
    return pd.DataFrame(
        rows, columns=["driver", "response", "lag_h", "r", "pairs", "effective_pairs", "p_value"]
    )


def _correlation(first: Floats, second: Floats) -> tuple[float, int, float, float]:
    first, second = ((values - values.mean()) / values.std() for values in (first, second))
    count = len(first)
    r = float(np.clip(first @ second / count, -1, 1))
    # Bartlett's formula for two autoregressions. The second's memory is read from two lags, since noise
    # in the measurements lowers the first lag's correlation.
    one, two = ((first[lag:] @ first[:-lag]) * (second[lag:] @ second[:-lag]) / count**2 for lag in (1, 2))
    decay = np.clip(two / one, one, 0.999) if one > 0 else 0.0
    effective = float(max(count / (1 + 2 * max(one, 0) / (1 - decay)), 3))
    t = abs(r) * np.sqrt((effective - 2) / max(1 - r**2, 1e-12))
    return r, count, effective, float(2 * stdtr(effective - 2, -t))


def best_lags(correlations: pd.DataFrame) -> pd.DataFrame:
    """For each driver and response, the row of the strongest correlation."""
    strength = correlations.r.abs().groupby([correlations.driver, correlations.response], sort=False)
    return correlations.loc[strength.idxmax()] if len(correlations) else correlations


def transfer_ratios(ocean: pd.DataFrame, responses: pd.DataFrame) -> pd.DataFrame:
    """Each response over the raw wave height, wind speed and pressure (equation 13); of a PSD, its root."""
    ratios = {}
    for name in responses:
        response = 10 ** (responses[name] / 20) if name.endswith("_db") else responses[name]
        for driver in TRANSFER_DRIVERS:
            ratios[transfer_name(name, driver)] = response / ocean[driver].where(ocean[driver] > 0)
    return pd.DataFrame(ratios)


def transfer_name(response: str, driver: str) -> str:
    return f"{response.replace('psd_db', 'root_psd')}_per_{driver}"
