"""What the left-out values say of a map, in figures and in plain words."""

from typing import Any

import numpy as np
import pandas as pd

from hvmap.basin.validate import ACROSS_GAPS, BETWEEN_STATIONS, SURVEY_MEAN
from hvmap.errors import count_of
from hvmap.uncertainty import Z_95, as_factor

# The map's error as a share of that of the survey's plain mean.
GOOD_SHARE, USELESS_SHARE = 0.6, 0.9
# A map that misses by more than a factor 1.5 is not good, however much the survey varies.
GOOD_RMS_LN = 0.405
_ADVICE = {
    "good": "",
    "weak": " The map shows the broad pattern, but do not rely on it for a site.",
    "none": " The map is no better, so rely on the measurements, not on the pattern between them.",
}


def scores(attempts: pd.DataFrame) -> list[dict[str, Any]]:
    """One for each quantity and method, the best first."""
    results = []
    for (quantity, method), rows in attempts[attempts["mean"].notna()].groupby(["quantity", "method"]):
        error, is_stated = rows["mean"] - rows["measured"], rows["std"].notna().all()
        results.append(
            {
                "quantity": quantity,
                "unit": "m" * (quantity == "thickness"),
                "method": method,
                "chosen": bool(rows["chosen"].any()),
                "n": len(rows),
                "rms": float(np.sqrt(np.mean(error**2))),
                "bias": float(np.mean(error)),
                "coverage_95": float(np.mean(error.abs() <= Z_95 * rows["std"])) if is_stated else None,
            }
        )
    return sorted(results, key=lambda result: (result["quantity"], result["rms"]))


def verdict(rms: float, baseline_rms: float, relative_rms: float) -> str:
    if rms >= USELESS_SHARE * baseline_rms:
        return "none"
    return "weak" if rms > GOOD_SHARE * baseline_rms or relative_rms > GOOD_RMS_LN else "good"


def f0_skill(validation: dict[str, Any], sound: dict[str, Any], suspects: int) -> dict[str, Any] | None:
    """`validation` is that of summary.json. The verdict is by `sound`: the same without the suspect peaks."""
    errors, sound_errors = _errors(validation, "ln_f0"), _errors(sound, "ln_f0")
    if not (errors and sound_errors):
        return None
    rms, baseline, between, across = errors
    rating = verdict(sound_errors[0], sound_errors[1], sound_errors[0])
    text = _text("f0", [as_factor(error) for error in sound_errors], "stations", validation) + _ADVICE[rating]
    if as_factor(rms) != as_factor(sound_errors[0]):
        text += f" Counting {count_of(suspects, 'suspect peak')} too, the map is within {as_factor(rms)}."
    return {
        "rms_ln": rms,
        "baseline_rms_ln": baseline,
        "between_stations_rms_ln": between,
        "across_gaps_rms_ln": across,
        "sound_rms_ln": sound_errors[0],
        "verdict": rating,
        "text": text,
    }


def thickness_skill(validation: dict[str, Any], mean_m: float, is_drilled: bool) -> dict[str, Any] | None:
    """`mean_m` is that of the tested depths."""
    if not (errors := _errors(validation, "thickness")):
        return None
    rms, baseline, between, across = errors
    rating = verdict(rms, baseline, rms / mean_m)
    in_metres = [f"{float(f'{error:.2g}'):g} m" for error in errors]
    source = "" if is_drilled else " The test is against the given thicknesses, not against drilling."
    return {
        "rms_m": rms,
        "baseline_rms_m": baseline,
        "between_stations_rms_m": between,
        "across_gaps_rms_m": across,
        "verdict": rating,
        "text": _text("thickness", in_metres, "known depths", validation) + _ADVICE[rating] + source,
    }


def _errors(validation: dict[str, Any], quantity: str) -> list[float] | None:
    """On the map, that of the plain mean, between stations and across gaps."""

    def rms(key: str, method: str | None = None) -> float | None:
        rows = (row for row in validation[key] if row["quantity"] == quantity)
        return next(
            (row["rms"] for row in rows if (row["method"] == method if method else row["chosen"])), None
        )

    found = [rms("results"), rms("results", SURVEY_MEAN), rms(BETWEEN_STATIONS), rms(ACROSS_GAPS)]
    known = [error for error in found if error is not None]
    return known if len(known) == len(found) else None


def _text(quantity: str, errors: list[str], points: str, validation: dict[str, Any]) -> str:
    on_map, baseline, between, across = errors
    gap_m = validation["block_m"]
    gap = f"{gap_m / 1000:g} km" if gap_m >= 1000 else f"{gap_m:g} m"
    return (
        f"The mapped {quantity} is typically within {on_map} of a new measurement over the whole map. It is "
        f"within {between} between the {points}, and {across} across a gap of {gap}. The survey's mean alone "
        f"would be within {baseline}."
    )
