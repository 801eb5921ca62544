"""What the charts of a law share. A law's line ends where its range does."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hvmap.laws.law import Law
from hvmap.laws.names import OWN
from hvmap.publish.display import SUSPECT_COLOUR
from hvmap.publish.figures import MUTED
from hvmap.publish.report.charts import dots, span
from hvmap.type_aliases import Floats

THICKNESS, FREQUENCY = "Sediment thickness h (m)", "f0 (Hz)"
BAND: dict[str, Any] = {"color": "#dbe7f1", "lw": 0, "zorder": 0.4, "label": "95 % prediction interval"}


def within_range(law: Law, limits_m: tuple[float, float]) -> Floats:
    """Thicknesses between the limits at which the law holds; none if it holds at none."""
    low_m, high_m = max(law.range_m[0], limits_m[0]), min(law.range_m[1], limits_m[1])
    return np.geomspace(low_m, high_m, 150) if low_m < high_m else np.empty(0)


def thickness_shown(law: Law, points: pd.DataFrame, mapped_m: float = math.inf) -> tuple[float, float]:
    """That of the points; without any, the law's range up to the thickness that is mapped."""
    high_m = min(law.range_m[1], mapped_m) if law.name == OWN else law.range_m[1]
    return span(
        points["thickness_m"] if len(points) else [max(law.range_m[0], high_m / 20), high_m], log=True
    )


def error_ends(points: pd.DataFrame, column: str, error: str) -> Floats:
    """One standard deviation each way, but never down to zero."""
    value = points[[column]].to_numpy(float)
    return np.maximum(value + points[[error]].to_numpy(float) * [-1, 1], value / 100)


def draw_points(axes: Axes, points: pd.DataFrame, x: Any, y: Any, noun: str, **look: Any) -> None:
    x, y, crowd = np.asarray(x), np.asarray(y), len(points)
    fitted, suspect = points["fitted"].to_numpy(), points["suspect"].to_numpy()
    dots(axes, x[fitted], y[fitted], noun.capitalize(), crowd, **look)
    hollow = {"mfc": "white", "mec": look.get("mfc", MUTED), "mew": 0.45, "zorder": 1.9}
    dots(axes, x[~fitted], y[~fitted], f"{noun.capitalize()} outside the law's range", 3 * crowd, **hollow)
    dots(axes, x[suspect], y[suspect], "Suspect", ms=6.5, mfc="none", mec=SUSPECT_COLOUR, mew=0.8)
