"""The report's record of what was measured: every station, the curves, and how they were made."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from markupsafe import Markup
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from hvmap.publish.display import bounds_of, stopped_short
from hvmap.publish.figures import AMBER, FAINT, INK
from hvmap.publish.processing import CRITERION_TEXTS, describe_recipe
from hvmap.publish.product import Product
from hvmap.publish.report.calibration import mapped_at
from hvmap.publish.report.charts import TEXT_SIZE, panels, scale
from hvmap.publish.report.listings import Listing
from hvmap.publish.report.wording import MISSING, exact, fixed, number
from hvmap.rounding import round_levels, with_margin
from hvmap.schema import user_column
from hvmap.type_aliases import Floats

# About 80 printed pages; stations.csv has the rest.
MOST_STATIONS = 5000
# The size in pixels of the small curve in each row, which has a point at every second pixel.
THUMBNAIL_WIDTH, THUMBNAIL_HEIGHT = 120, 22
CHART_FREQUENCIES, MOST_CHART_LINES = 160, 300


def band_of_curves(product: Product) -> tuple[float, float]:
    """The frequencies that the usual curve spans, in Hz."""
    ends = [curve.variables["frequency"].values[[0, -1]] for curve in product.curves.values()]
    low_hz, high_hz = np.median(ends, axis=0).tolist()
    return low_hz, high_hz


def _sampled(curve: xr.Dataset, frequency_hz: Floats) -> Floats:
    """As an amplitude ratio; NaN beyond the curve's ends."""
    own_hz, hv = (curve.variables[name].values for name in ("frequency", "hv"))
    values = np.interp(frequency_hz, own_hz, hv, left=np.nan, right=np.nan)
    return np.sqrt(values) if curve.attrs["ratio"] == "power" else values


def processing_settings(product: Product) -> list[dict[str, str]]:
    """One for each method by which `hvmap process` made the curves from recordings."""
    recipes = {repr(curve.attrs["recipe"]): curve.attrs["recipe"] for curve in product.curves.values()}
    return [describe_recipe(recipe) for recipe in recipes.values() if recipe]


def station_table(product: Product, rows: pd.DataFrame, curves: dict[int, xr.Dataset]) -> Listing:
    """Of stations or boreholes. A column that no row fills is left out."""
    shown = rows[:MOST_STATIONS]
    f0_hz, thickness_m = shown["f0_hz"], shown["thickness_m"].where(shown["thickness_source"] == "own")
    peaks = [
        bound or (with_margin(value, std) if np.isfinite(value) else MISSING)
        for bound, value, std in zip(bounds_of(shown, "f0"), f0_hz, shown["f0_std_hz"], strict=True)
    ]
    depths = [
        bound or number(value)
        for bound, value in zip(bounds_of(shown, "thickness"), thickness_m, strict=True)
    ]
    mapped_hz = np.where(f0_hz.notna(), mapped_at(product, "f0", shown), np.nan)
    numbers = {
        "Longitude": [fixed(value, 5) for value in shown["lon"]],
        "Latitude": [fixed(value, 5) for value in shown["lat"]],
        "f0 (Hz)": peaks,
        "Map (Hz)": [number(value, 2) for value in mapped_hz],
        "A0": [number(value, 2) for value in shown["a0"]],
        "f1 (Hz)": [number(value, 2) for value in shown["f1_hz"]],
        "Thickness (m)": depths,
    }
    texts = {
        "Reliable": _sesame(shown, "reliable"),
        "Clear": _sesame(shown, "clear"),
        "H/V": _thumbnails(product, shown, curves) if curves else [],
        "Remark": list(_remarks(shown)),
    }
    numbers, texts = (
        {header: cells for header, cells in group.items() if set(cells) - {MISSING, ""}}
        for group in (numbers, texts)
    )
    names = shown["station"].where(shown["station"] != "", shown["origin"])
    headers, left_off = ["Name", *numbers, *texts], len(rows) - len(shown)
    table = Listing(headers, range(1, 1 + len(numbers)), MOST_STATIONS, left_off)
    for cells in zip(names, *numbers.values(), *texts.values(), strict=True):
        table.add(*cells)
    return table


def _sesame(rows: pd.DataFrame, kind: str) -> list[str]:
    """How many criteria are met, of those that could be tested, and the numbers of those that are not."""
    names = [name for name in CRITERION_TEXTS if name.startswith(kind)]
    answers = rows.reindex(columns=[user_column(f"sesame_{name}") for name in names])

    def tally(row: Any) -> str:
        words = [str(answer).lower() for answer in row]
        failed = [str(place) for place, word in enumerate(words, 1) if word == "false"]
        tested = words.count("true") + len(failed)
        text = f"{tested - len(failed)}/{tested}" + f"\u00a0({','.join(failed)})" * bool(failed)
        return text if tested else MISSING

    return list(map(tally, answers.to_numpy()))


def _remarks(rows: pd.DataFrame) -> Iterator[str]:
    short = stopped_short(rows)
    flags = {
        "no peak": rows["no_peak"],
        "rock not reached": short,
        "left out": ~(rows["used"] | rows["no_peak"] | short) & rows["f0_hz"].notna(),
        "doubtful": rows["doubtful"],
        "suspect": rows["suspect"],
    }
    for row in zip(*flags.values(), strict=True):
        yield ", ".join(text for text, is_so in zip(flags, row, strict=True) if is_so)


def _thumbnails(product: Product, rows: pd.DataFrame, curves: dict[int, xr.Dataset]) -> list[str]:
    x = np.arange(0, THUMBNAIL_WIDTH + 1, 2)
    frequency_hz = np.geomspace(*band_of_curves(product), len(x))

    def thumbnail(curve: xr.Dataset, f0_hz: float) -> Markup:
        hv = _sampled(curve, frequency_hz)
        known = np.isfinite(hv)
        # A flat curve must look flat, so the top is never below 4.
        y = (THUMBNAIL_HEIGHT - 1) * (1 - hv[known] / hv[known].max(initial=4)) + 0.5
        line = " ".join(f"{across},{down:.1f}" for across, down in zip(x[known], y, strict=True))
        at = np.interp(np.log(f0_hz), np.log(frequency_hz), x, left=np.nan, right=np.nan)
        peak = f'<path d="M{at:.1f} 0v{THUMBNAIL_HEIGHT}"/>' * bool(np.isfinite(at))
        box = f"0 0 {THUMBNAIL_WIDTH} {THUMBNAIL_HEIGHT}"
        return Markup(f'<svg viewBox="{box}">{peak}<polyline points="{line}"/></svg>')

    return [thumbnail(curves[row], f0_hz) if row in curves else "" for row, f0_hz in rows["f0_hz"].items()]


def curves_at_a_glance(product: Product) -> Figure:
    """Every curve as a line, and as a row of a picture in which the stations are sorted by f0."""
    f0_hz = product.stations["f0_hz"][list(product.curves)].sort_values(kind="stable")
    band_hz, style = band_of_curves(product), product.styles["f0"]
    edges_hz = np.geomspace(*band_hz, CHART_FREQUENCIES + 1)
    frequency_hz = np.sqrt(edges_hz[1:] * edges_hz[:-1])
    curves = np.array([_sampled(product.curves[row], frequency_hz) for row in f0_hz.index])
    # One faulty sensor must not set the scale.
    top = 1.3 * max(np.percentile(np.nan_to_num(curves).max(axis=1), 90), 2)
    figure, (lines, picture) = panels(["The curves, in the colours of the f0 map", "Sorted by f0"], 190)

    some = slice(None, None, -(-len(curves) // MOST_CHART_LINES))
    shares = np.ma.masked_invalid(style.shares(f0_hz.to_numpy()[some]))
    colours = style.colormap.with_extremes(bad=FAINT)(shares)
    points = [np.column_stack([frequency_hz, curve]) for curve in curves[some]]
    lines.add_collection(LineCollection(points, colors=colours, linewidths=0.6, alpha=0.8))
    scale(lines, "y", "H/V amplitude ratio", (0, top))

    places = np.arange(len(curves) + 1) + 0.5
    mesh = picture.pcolormesh(edges_hz, places, curves, cmap="Blues", vmin=0, vmax=top, rasterized=True)
    picture.plot(f0_hz, places[:-1] + 0.5, "o", color=AMBER, ms=min(90 / len(curves) + 0.8, 3), mew=0)
    picture.grid(False)
    scale(picture, "y", "Station, counted from the lowest f0", (places[0], places[-1]))
    whole = [tick for tick in picture.get_yticks() if tick % 1 == 0]
    picture.set_yticks(whole, list(map(exact, whole)))
    bar = figure.colorbar(mesh, ax=picture, fraction=0.09, pad=0.03, aspect=30)
    ticks = round_levels(0, top, 6)
    bar.set_ticks(ticks, labels=list(map(exact, ticks)), size=TEXT_SIZE, color=INK)
    bar.ax.set_title("H/V", size=TEXT_SIZE, y=1)
    for axes in (lines, picture):
        scale(axes, "x", "Frequency (Hz)", band_hz, log=True)
    return figure
