"""The HTML report of `hvmap array`."""

from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from hvmap.array.results import figures
from hvmap.array.results.files import ArrayResult
from hvmap.array.science.dispersion import METHODS, Status
from hvmap.array.science.spac import Trust
from hvmap.publish.figures import figure_bytes
from hvmap.publish.pages import data_uri, write_page


def write_array_report(result: ArrayResult, summary: dict[str, Any], warnings: list[str], path: Path) -> None:
    span_s = result.intervals[0][0], result.intervals[-1][1]
    drawn = _figures(result, summary)
    write_page(
        path,
        "array.html",
        title="Waves across the array" if result.waves else "Spectral ratios to a reference station",
        summary=summary,
        span=[f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%d %H:%M}" for time_s in span_s],
        figures={name: data_uri(figure_bytes(figure)) for name, figure in drawn.items()},
        bands=_bands(result.waves, result.dispersion) if result.waves and result.dispersion else [],
        stretches=_stretches(result.rayleigh) if result.rayleigh else [],
        beam_time=np.datetime_as_string(result.beam.time.values, "m").replace("T", " ")
        if result.beam
        else "",
        warnings=warnings,
    )


def _figures(result: ArrayResult, summary: dict[str, Any]) -> dict[str, Figure]:
    drawn, band_hz = {}, summary["band_hz"]
    if result.layout and result.waves and result.dispersion:
        drawn["layout"] = figures.layout_figure(result.elements, result.layout)
        if result.dispersion.intervals.any():
            drawn["dispersion"] = figures.dispersion_figure(result.dispersion, result.layout, band_hz)
        if result.rayleigh:
            drawn["coherency"] = figures.coherency_figure(result.rayleigh)
            if summary["rayleigh"]["points"]:
                drawn["rayleigh"] = figures.rayleigh_figure(result.rayleigh, result.dispersion)
        if len(result.intervals) > 1 and result.clearest_band is not None:
            drawn["history"] = figures.history_figure(result.waves, band_hz)
    if result.beam:
        drawn["beam"] = figures.beam_figure(result.beam)
    if result.ratios:
        drawn["ratios"] = figures.ratio_figure(result.ratios)
    return drawn


def _stretches(rayleigh: xr.Dataset) -> list[str]:
    """The band, in runs of frequencies that are trusted or fail for one reason."""
    stretches = []
    points = zip(rayleigh.trust.values, rayleigh.frequency_hz.values, strict=True)
    for trust, run in groupby(points, key=lambda point: point[0]):
        texts = [f"{frequency_hz:.3g}" for _, frequency_hz in run]
        stretches.append(f"{' to '.join(dict.fromkeys([texts[0], texts[-1]]))} Hz {Trust(trust).label}")
    return stretches


def _bands(waves: xr.Dataset, dispersion: xr.Dataset) -> list[dict[str, Any]]:
    """For each band and method, the vertical wave, or the commonest reason why there is none."""
    rows = []
    for centre_hz in waves.band_hz.values:
        cells = []
        for method in METHODS:
            cell = {"band_hz": centre_hz, "technique": method, "component": "vertical"}
            wave, statuses = dispersion.sel(cell), waves.status.sel(cell).dropna("time").values.astype(int)
            reason = Status(int(np.bincount(statuses).argmax())).label if len(statuses) else "not solved"
            cells.append({"reason": reason, **{name: value.item() for name, value in wave.items()}})
        rows.append({"centre_hz": centre_hz, "cells": cells})
    return rows
