"""What no ground has. A column that holds something else is wrong throughout, so medians are judged."""

import numpy as np

from hvmap.type_aliases import Floats

VS_M_S = (25.0, 3500.0)
"""The mean Vs of a column of sediment lies between that of peat and that of granite."""
GUESSED_VS_M_S = (50.0, 2500.0)
"""Where only a guess speaks for the column: from the clay of Mexico City to the deepest basins."""
FEWEST_TO_JUDGE = 3


def typical(values: Floats) -> float:
    """The median of the positive values; NaN if they are too few to speak for their column."""
    positive = values[values > 0]
    return float(np.median(positive)) if len(positive) >= FEWEST_TO_JUDGE else np.nan


def impossible_vs(thickness_m: Floats, f0_hz: Floats, limits_m_s: tuple[float, float] = VS_M_S) -> str:
    """A clause for a message if Vs = 4 h f0 is typically beyond the limits; else ''."""
    vs_m_s = typical(4 * thickness_m * f0_hz)
    if not (vs_m_s < limits_m_s[0] or vs_m_s > limits_m_s[1]):
        return ""
    is_paired = thickness_m * f0_hz > 0
    return (
        f"a thickness of about {round(typical(thickness_m[is_paired]), 2):,g} m where f0 is about "
        f"{typical(f0_hz[is_paired]):.2g} Hz gives a Vs of {vs_m_s:,.0f} m/s, and sediments have "
        f"{limits_m_s[0]:,.0f} to {limits_m_s[1]:,.0f}"
    )
