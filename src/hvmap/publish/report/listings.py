"""The tables of the report."""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hvmap.laws.law import Law
from hvmap.laws.names import FITTED
from hvmap.laws.published import PUBLISHED
from hvmap.publish.product import Product
from hvmap.publish.report.calibration import all_rows, law_points
from hvmap.publish.report.findings import spread_of
from hvmap.publish.report.wording import (
    MISSING,
    equation,
    factor,
    fitted_name,
    fixed,
    law_name,
    number,
    percent,
    thickness_range,
    with_unit,
)

# stations.csv has the rest.
MOST_ROWS, MOST_NAMES = 100, 150
QUANTITIES = {
    "ln_f0": "ln f0 at the stations",
    "thickness": "Thickness on the map (m)",
    "ln_thickness": "ln h from the f0 measured at the borehole",
}
# These have their own places in the report.
SHOWN_ELSEWHERE = ("title", "sources", "caveats")


class ListingRow(NamedTuple):
    cells: Sequence[Any]
    """A row of one cell is a subheading."""
    chosen: bool = False


class Listing(NamedTuple):
    headers: Sequence[str]
    numeric: range
    """The columns that hold numbers."""
    rows: list[ListingRow]
    left_off: int = 0


def listing(headers: Sequence[str], numeric: range, rows: Iterable[ListingRow]) -> Listing | None:
    listed = list(rows)
    return Listing(headers, numeric, listed[:MOST_ROWS], max(len(listed) - MOST_ROWS, 0)) if listed else None


def layer_table(product: Product) -> Listing | None:
    def row(name: str) -> ListingRow:
        style, values = product.styles[name], product.maps[name].to_numpy()
        stds = product.maps[f"{name}_std"].to_numpy() if f"{name}_std" in product.maps else values * math.nan
        if style.layer.lognormal:
            error = factor(spread_of(product, stds / values)[1])
        else:
            error = number(spread_of(product, stds)[1], 2)
        return ListingRow(
            [with_unit(style.layer), *(number(value, 2) for value in spread_of(product, values)), error, name]
        )

    names = [
        name for name, style in product.styles.items() if style.layer.contoured and not style.layer.diverging
    ]
    return listing(
        ["Layer", "5 %", "Median", "95 %", "Typically within", "Name in files"], range(1, 5), map(row, names)
    )


def misfit_table(product: Product) -> Listing | None:
    """Ranges differ, so each law is also measured on only the points that the map's law covers."""
    points = law_points(product)
    if points.empty or product.law is None:
        return None
    thickness_m, f0_hz, chosen = points["thickness_m"].to_numpy(), points["f0_hz"].to_numpy(), product.law

    def misfit(law: Law, among: Any) -> list[str]:
        error = -law.residual_ln(thickness_m[among], f0_hz[among])
        if not len(error):
            return ["0", MISSING, MISSING]
        return [f"{len(error):,}", fixed(math.sqrt(np.mean(error**2))), fixed(error.mean(), sign="+")]

    def row(law: Law) -> ListingRow:
        own = law.covers(thickness_m)
        shared = misfit(law, own & chosen.covers(thickness_m)) if compares_twice(product) else []
        return ListingRow(
            [(law_name(law), equation(law)), thickness_range(law), *misfit(law, own), *shared],
            law.name == chosen.name,
        )

    headers = ["Law", "Range", "n", "rms", "Bias", *["n*", "rms*", "Bias*"] * compares_twice(product)]
    return listing(headers, range(1, 8), map(row, product.rival_laws.values()))


def compares_twice(product: Product) -> bool:
    return (
        product.law is not None
        and not product.law.covers(law_points(product)["thickness_m"].to_numpy()).all()
    )


def regional_table(product: Product) -> Listing | None:
    def row(name: str, law: Law) -> ListingRow:
        facts = law.describe()
        if law is product.law and name in product.regional_laws:
            return ListingRow(
                [name, "Too few boreholes: takes the law of all regions", MISSING, MISSING, MISSING]
            )
        return ListingRow(
            [name, equation(law), thickness_range(law), f"{facts['n']:,}", fixed(facts["rms_ln_f0"])]
        )

    if product.law is None or not product.regional_laws:
        return None
    rows = [*(row(*item) for item in product.regional_laws.items()), row("All regions", product.law)]
    return listing(["Region", "Law", "Range", "n", "rms of ln f0"], range(2, 5), rows)


def validation_table(product: Product) -> Listing | None:
    def row(result: dict[str, Any]) -> ListingRow:
        first, plus, rest = re.split(r"( \+ |, | (?=per region)|$)", result["method"], maxsplit=1)
        method = (
            (
                PUBLISHED[first].source
                if first in PUBLISHED
                else fitted_name(first)
                if first in FITTED
                else first[:1].upper() + first[1:]
            )
            + plus
            + rest
        )
        decimals = 1 if result["unit"] or result["rms"] >= 10 else 3
        rms = fixed(result["rms"], decimals)
        within = factor(result["rms"]) if result["quantity"].startswith("ln_") else f"{rms} {result['unit']}"
        errors = within, rms, fixed(result["bias"], decimals, "+")
        return ListingRow(
            [method, f"{result['n']:,}", *errors, percent(result["coverage_95"])], result["chosen"]
        )

    results, rows = (product.summary["cross_validation"] or {"results": []})["results"], []
    quantities = dict.fromkeys(result["quantity"] for result in results)
    for quantity in sorted(quantities, key=lambda quantity: quantity not in QUANTITIES):
        own = [result for result in results if result["quantity"] == quantity]
        rows.append(ListingRow([_quantity(product, quantity)]))
        # summary.json also scores each method apart for stations within the law's range and outside it.
        own = [result for result in own if not re.search(", (within|outside) ", result["method"])]
        # Without a thickness, the map's own method is the "kriging alone" that others are compared with.
        chosen = {f"{result['method']} alone" for result in own if result["chosen"]}
        rows += [row(result) for result in own if result["method"] not in chosen]
    return listing(
        ["Method", "n", "Typically within", "rms", "Bias", "Inside the 95 % interval"], range(1, 6), rows
    )


def _quantity(product: Product, quantity: str) -> str:
    if quantity in QUANTITIES:
        return QUANTITIES[quantity]
    if quantity in product.styles:
        return with_unit(product.styles[quantity].layer)
    style = product.styles.get(quantity.removeprefix("ln_"))
    return f"ln of {style.layer.title}" if style else quantity


def suggestion_table(product: Product) -> Listing | None:
    rows = (
        ListingRow(
            [
                str(site["rank"]),
                fixed(site["lon"], 5),
                fixed(site["lat"], 5),
                percent(site["error_cut_percent"] / 100),
            ]
        )
        for _, site in product.suggested_stations.iterrows()
    )
    return listing(["Rank", "Longitude", "Latitude", "Cut in variance"], range(4), rows)


def marked_table(product: Product, mark: str) -> Listing | None:
    """The `suspect` stations, or the other `doubtful` ones that are in use."""
    rows = all_rows(product)
    marked = rows[rows[mark] & (rows["suspect"] if mark == "suspect" else rows["used"] & ~rows["suspect"])]
    cells = zip(marked["station"], marked["f0_hz"].map(number), marked["note"], marked["origin"], strict=True)
    return listing(["Station", "f0 (Hz)", "Note", "Source"], range(1, 2), map(ListingRow, cells))


def left_out_table(product: Product) -> Listing | None:
    def row(reason: str, group: pd.DataFrame) -> ListingRow:
        named = group[:MOST_NAMES]
        details = named["note"].str.partition("; ")[2]
        names = [
            f"{station or origin} ({detail})" if detail else station or origin
            for station, origin, detail in zip(named["station"], named["origin"], details, strict=True)
        ]
        more = f" and {len(group) - len(named):,} more" if len(group) > len(named) else ""
        return ListingRow([reason, f"{len(group):,}", ", ".join(names) + more])

    rows = all_rows(product)
    unused = rows[~rows["used"]]
    groups = sorted(
        unused.groupby(np.array([note.partition("; ")[0] for note in unused["note"]], object)),
        key=lambda group: -len(group[1]),
    )
    return listing(["Why", "Count", "Which"], range(1, 2), (row(*group) for group in groups))


def input_table(product: Product) -> Listing | None:
    rows = (
        ListingRow([PurePath(item["file"]).name, item["sha256"][:16]]) for item in product.summary["inputs"]
    )
    return listing(["File", "SHA-256 begins"], range(0), rows)


def settings_shown(product: Product) -> dict[str, str]:
    settings = product.settings.model_dump(exclude=set(SHOWN_ELSEWHERE))
    return {name: _setting(value) for name, value in sorted(settings.items()) if value not in (None, (), {})}


def _setting(value: Any) -> str:
    match value:
        case PurePath():
            return value.name
        case bool():
            return str(value).lower()
        case float():
            return f"{value:.10g}"
        case tuple() | list():
            return ", ".join(map(_setting, value))
        case dict():
            return ", ".join(f"{key} = {item}" for key, item in value.items())
    return str(value)
