"""The HTML report of `hvmap array`."""

from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hvmap.array.results import figures as array_figures
from hvmap.array.results.files import ArrayResult
from hvmap.array.science.spac import Trust
from hvmap.array.science.waves import METHODS, Status
from hvmap.publish.figures import figure_bytes
from hvmap.publish.pages import data_uri, write_page


def write_array_report(result: ArrayResult, summary: dict[str, Any], warnings: list[str], path: Path) -> None:
    figures, bands, beam_time = {}, [], ""
    if result.layout and result.waves and result.dispersion:
        figures["layout"] = array_figures.layout_figure(result.elements, result.layout)
        bands = _bands(result.waves.sel(component="vertical"), result.dispersion.sel(component="vertical"))
        if result.dispersion.intervals.any():
            figures["dispersion"] = array_figures.dispersion_figure(
                result.dispersion, result.layout, summary["band_hz"]
            )
        if result.rayleigh:
            figures["coherency"] = array_figures.coherency_figure(result.rayleigh)
            if summary["rayleigh"]["points"]:
                figures["rayleigh"] = array_figures.rayleigh_figure(result.rayleigh, result.dispersion)
        if result.intervals > 1 and result.clearest_band is not None:
            figures["history"] = array_figures.history_figure(result.waves, summary["band_hz"])
    if result.beam:
        figures["beam"] = array_figures.beam_figure(*result.beam)
        beam_time = np.datetime_as_string(result.beam[0].time.values, "m").replace("T", " ")
    if result.ratios:
        figures["ratios"] = array_figures.ratio_figure(result.ratios)
    write_page(
        path,
        "array.html",
        title="Waves across the array" if result.waves else "Spectral ratios to a reference station",
        summary=summary,
        span=[f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%d %H:%M}" for time_s in result.span],
        figures={name: data_uri(figure_bytes(figure)) for name, figure in figures.items()},
        bands=bands,
        stretches=_stretches(result.rayleigh) if result.rayleigh else [],
        beam_time=beam_time,
        warnings=warnings,
    )


def _stretches(rayleigh: xr.Dataset) -> list[str]:
    """The band, in runs of frequencies that are trusted or fail for one reason."""
    stretches = []
    points = zip(rayleigh.trust.values, rayleigh.frequency_hz.values, strict=True)
    for trust, run in groupby(points, key=lambda point: point[0]):
        texts = [f"{frequency_hz:.3g}" for _, frequency_hz in run]
        stretches.append(f"{' to '.join(dict.fromkeys([texts[0], texts[-1]]))} Hz {Trust(trust).label}")
    return stretches


def _bands(waves: xr.Dataset, dispersion: xr.Dataset) -> list[dict[str, Any]]:
    """For each band and method, the wave, or the commonest reason why there is none."""
    rows = []
    for band, centre_hz in enumerate(waves.band_hz.values):
        cells = []
        for method in METHODS:
            statuses = waves.status.isel(band_hz=band).sel(technique=method).dropna("time").values.astype(int)
            wave = dispersion.isel(band_hz=band).sel(technique=method)
            reason = Status(int(np.bincount(statuses).argmax())).label if len(statuses) else "not solved"
            cells.append({"reason": reason, **{name: value.item() for name, value in wave.items()}})
        rows.append({"centre_hz": centre_hz, "cells": cells})
    return rows
