"""How the H/V curves were made and judged, in words for a client."""

from collections.abc import Mapping
from typing import Any

# By the criterion's name in stations.csv.
CRITERION_TEXTS = {
    "reliable_1": "A window holds over ten cycles: f0 (Hz) exceeds 10 / window length",
    "reliable_2": "All windows together hold over 200 cycles of f0",
    "reliable_3": "The curve's scatter (a factor) is small from f0 / 2 to 2 f0",
    "clear_1": "Between f0 / 4 and f0 the curve falls below half the peak",
    "clear_2": "Between f0 and 4 f0 the curve falls below half the peak",
    "clear_3": "The peak, as an amplitude ratio, is higher than 2",
    "clear_4": "The curves one standard deviation away peak within 5 % of f0",
    "clear_5": "The scatter of f0 between windows (Hz) is small",
    "clear_6": "The curve's scatter (a factor) is small at f0",
}
_SMOOTHINGS = {
    "konno-ohmachi": "Konno-Ohmachi, b = {:g}",
    "linear": "linear, {:g} Hz wide",
    "running-mean": "running mean of {:g} points",
    "none": "none",
}
_MERGES = {"total": "total energy", "complex": "one complex signal"}


def describe_recipe(recipe: Mapping[str, Any]) -> dict[str, str]:
    """`recipe` is the `method` in the summary.json of `hvmap process`."""
    window_s, overlap, azimuth_deg, band_hz = map(
        recipe.get, ("window_s", "overlap", "azimuth_deg", "band_hz")
    )
    corners_hz = {name: recipe[f"{name}_pass_hz"] for name in ("high", "low")}
    rejected = {
        "transients (STA/LTA)": recipe["reject_transients"],
        "clipping": recipe["reject_clipped"],
        "an outlying peak": recipe["reject_outliers"],
    }
    return {
        "Windows": (f"{window_s:g} s long" if window_s else "of a length that suits each peak")
        + (f", overlapping by {100 * overlap:g} %" if overlap else ""),
        "Left out": ", ".join(reason for reason, is_on in rejected.items() if is_on) or "no window",
        "Filter": ", ".join(f"{name}-pass at {hz:g} Hz" for name, hz in corners_hz.items() if hz) or "none",
        "Taper": f"{100 * recipe['taper']:g} % cosine; {recipe['detrend']} trend removed",
        "Smoothing": _SMOOTHINGS[recipe["smoothing"]].format(recipe["bandwidth"]),
        "Horizontals": _MERGES.get(recipe["merge"], f"{recipe['merge']} mean")
        if azimuth_deg is None
        else f"only that at {azimuth_deg:g}° from north",
        "Ratio": f"of {recipe['ratio']} spectra",
        **({"Peak sought": "from {:g} to {:g} Hz".format(*band_hz)} if band_hz else {}),
    }
