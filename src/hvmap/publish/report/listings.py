"""The tables of the report."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from hvmap.laws.law import Law
from hvmap.laws.names import FITTED
from hvmap.laws.published import PUBLISHED
from hvmap.layers import LAYERS
from hvmap.publish.product import Product
from hvmap.publish.report.calibration import all_rows, law_points
from hvmap.publish.report.findings import cross_validation_results, spread_of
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
)
from hvmap.publish.styles import class_index
from hvmap.type_aliases import Booleans
from hvmap.zonation.buildings import resonant_storeys

# stations.csv has the rest.
MOST_ROWS, MOST_NAMES = 100, 150
MOST_BUILDINGS = 10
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
    chosen: bool


@dataclass
class Listing:
    """A table. One without rows is false, and the report leaves it out."""

    headers: Sequence[str]
    numeric: range
    """The columns that hold numbers."""
    most_rows: int = MOST_ROWS
    left_off: int = 0
    rows: list[ListingRow] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.rows)

    def add(self, *cells: Any, chosen: bool = False) -> None:
        if len(self.rows) < self.most_rows:
            self.rows.append(ListingRow(list(cells), chosen))
        else:
            self.left_off += 1


def layer_table(product: Product) -> Listing:
    table = Listing(["Layer", "5 %", "Median", "95 %", "Median error", "Name in files"], range(1, 5))
    for name, style in product.styles.items():
        if style.layer.diverging or not style.layer.contoured:
            continue
        values = product.maps[name].to_numpy()
        stds = product.maps[f"{name}_std"].to_numpy() if f"{name}_std" in product.maps else values * math.nan
        if style.layer.lognormal:
            error = factor(spread_of(product, stds / values)[1])
        else:
            error = number(spread_of(product, stds)[1], 2)
        percentiles = [number(value, 2) for value in spread_of(product, values)]
        table.add(style.layer.with_unit(), *percentiles, error, name)
    return table


def misfit_table(product: Product) -> Listing | None:
    """Ranges differ, so each law is also measured on only the points that the map's law covers."""
    points = law_points(product)
    if points.empty or product.law is None:
        return None
    thickness_m, f0_hz = points["thickness_m"].to_numpy(), points["f0_hz"].to_numpy()

    def misfit(law: Law, among: Booleans) -> list[str]:
        error = -law.residual_ln(thickness_m[among], f0_hz[among])
        if not len(error):
            return ["0", MISSING, MISSING]
        return [f"{len(error):,}", fixed(math.sqrt(np.mean(error**2))), fixed(error.mean(), sign="+")]

    covered = product.law.covers(thickness_m)
    starred = [] if covered.all() else ["n*", "rms*", "Bias*"]
    table = Listing(["Law", "Range", "n", "rms", "Bias", *starred], range(1, 8))
    for law in product.rival_laws.values():
        own = law.covers(thickness_m)
        scores = misfit(law, own) + (misfit(law, own & covered) if starred else [])
        is_chosen = law.name == product.law.name
        table.add((law_name(law), equation(law)), thickness_range(law), *scores, chosen=is_chosen)
    return table


def regional_table(product: Product) -> Listing | None:
    if product.law is None or not product.regional_laws:
        return None
    table = Listing(["Region", "Law", "Range", "n", "rms of ln f0"], range(2, 5))
    for name, law in [*product.regional_laws.items(), ("All regions", product.law)]:
        facts = law.describe()
        if law is product.law and name in product.regional_laws:
            table.add(name, "Too few boreholes: takes the law of all regions", MISSING, MISSING, MISSING)
        else:
            table.add(name, equation(law), thickness_range(law), f"{facts['n']:,}", fixed(facts["rms_ln_f0"]))
    return table


def validation_table(product: Product) -> Listing:
    table = Listing(
        ["Method", "n", "Typically within", "rms", "Bias", "Inside the 95 % interval"], range(1, 6)
    )
    results = cross_validation_results(product)
    quantities = dict.fromkeys(result["quantity"] for result in results)
    for quantity in sorted(quantities, key=lambda quantity: quantity not in QUANTITIES):
        table.add(_quantity(product, quantity))
        own = [result for result in results if result["quantity"] == quantity]
        # summary.json also scores each method apart for stations within the law's range and outside it.
        own = [result for result in own if not re.search(", (within|outside) ", result["method"])]
        # Without a thickness, the map's own method is the "kriging alone" that others are compared with.
        repeated = {f"{result['method']} alone" for result in own if result["chosen"]}
        for result in own:
            if result["method"] not in repeated:
                table.add(_method_name(result["method"]), *_scores(result), chosen=result["chosen"])
    return table


def _method_name(method: str) -> str:
    """A law at its start is named as in the rest of the report."""
    first, joint, rest = re.split(r"( \+ |, | (?=per region)|$)", method, maxsplit=1)
    if first in PUBLISHED:
        return PUBLISHED[first].source + joint + rest
    if first in FITTED:
        return fitted_name(first) + joint + rest
    return method[:1].upper() + method[1:]


def _scores(result: dict[str, Any]) -> list[str]:
    decimals = 1 if result["unit"] or result["rms"] >= 10 else 3
    rms, bias = fixed(result["rms"], decimals), fixed(result["bias"], decimals, "+")
    within = factor(result["rms"]) if result["quantity"].startswith("ln_") else f"{rms} {result['unit']}"
    return [f"{result['n']:,}", within, rms, bias, percent(result["coverage_95"])]


def _quantity(product: Product, quantity: str) -> str:
    if quantity in QUANTITIES:
        return QUANTITIES[quantity]
    if quantity in product.styles:
        return product.styles[quantity].layer.with_unit()
    style = product.styles.get(quantity.removeprefix("ln_"))
    return f"ln of {style.layer.title}" if style else quantity


def suggestion_table(product: Product) -> Listing:
    table = Listing(["Rank", "Longitude", "Latitude", "Cut in variance"], range(4))
    for site in product.suggested_stations.itertuples():
        cut = percent(site.error_cut_percent / 100)
        table.add(str(site.rank), fixed(site.lon, 5), fixed(site.lat, 5), cut)
    return table


def marked_table(product: Product, mark: str) -> Listing:
    """The `suspect` stations, or the other `doubtful` ones that are in use."""
    table, rows = Listing(["Station", "f0 (Hz)", "Note", "Source"], range(1, 2)), all_rows(product)
    marked = rows["suspect"] if mark == "suspect" else rows["doubtful"] & rows["used"] & ~rows["suspect"]
    for row in rows[marked].itertuples():
        table.add(row.station, number(row.f0_hz), row.note, row.origin)
    return table


def left_out_table(product: Product) -> Listing:
    table, rows = Listing(["Why", "Count", "Which"], range(1, 2)), all_rows(product)
    unused = rows[~rows["used"]]
    reasons = np.array([note.partition("; ")[0] for note in unused["note"]], object)
    for reason, group in sorted(unused.groupby(reasons), key=lambda item: -len(item[1])):
        names = []
        for row in group[:MOST_NAMES].itertuples():
            name, detail = row.station or row.origin, row.note.partition("; ")[2]
            names.append(f"{name} ({detail})" if detail else name)
        more = f" and {len(group) - len(names):,} more" if len(group) > len(names) else ""
        table.add(reason, f"{len(group):,}", ", ".join(names) + more)
    return table


def class_table(product: Product) -> Listing | None:
    if not (scheme := product.summary.get("site_class")):
        return None
    quantity = product.styles[scheme["quantity"]].layer.title
    table = Listing(["Code", "Class", quantity, "Share", "Stations"], range(3, 5))
    for item in scheme["classes"]:
        stations = (product.stations["site_class_code"] == item["code"]).sum()
        table.add(str(item["code"]), item["label"], item["range"], percent(item["share"]), f"{stations:,}")
    return table


def class_check_table(product: Product) -> Listing | None:
    if not (check := (product.summary.get("site_class") or {}).get("check")):
        return None
    table = Listing(["Stated probability", "Stations", "Mean stated", "Right"], range(1, 4))
    for part in [*check["bins"], check]:
        name = "All" if part is check else f"{100 * part['from']:.0f} to {percent(part['to'])}"
        shares = percent(part["stated"]), percent(part["right"])
        table.add(name, f"{part['n']:,}", *shares, chosen=part is check)
    return table


def storeys_table(product: Product) -> Listing | None:
    if not len(product.buildings):
        return None
    table = Listing(["Storeys", "Buildings", "Expected to resonate", "Mean probability"], range(1, 4))
    rated, bands = product.buildings.dropna(subset="resonance_probability"), LAYERS["resonant_storeys"]
    storeys = rated["storeys"].fillna(resonant_storeys(rated["period_s"]))
    for band, group in rated["resonance_probability"].groupby(class_index(bands, np.maximum(storeys, 1))):
        name = bands.classes[int(band)].label
        table.add(name, f"{len(group):,}", f"{group.sum():,.0f}", percent(group.mean()))
    return table


def building_table(product: Product) -> Listing | None:
    if not len(product.buildings):
        return None
    headers = ["Building", "Latitude, longitude", "Its period (s)", "Ground's (s)", "Probability"]
    table, rated = Listing(headers, range(2, 5)), product.buildings.dropna(subset="resonance_probability")
    for row in rated.nlargest(MOST_BUILDINGS, "resonance_probability").itertuples():
        periods = number(row.period_s, 2), number(row.ground_period_s, 2)
        table.add(row.building, f"{row.lat:.5f}, {row.lon:.5f}", *periods, percent(row.resonance_probability))
    return table


def district_table(product: Product) -> Listing:
    classes = (product.summary.get("site_class") or {"classes": []})["classes"]
    medians = {"thickness_median": "h (m)", "vs30_median": "Vs30 (m/s)", "kg_median": "Kg"}
    medians = {column: header for column, header in medians.items() if column in product.districts}
    headers = ["District", "Stations", "Near data", "f0 (Hz)", *medians.values()]
    headers += [item["label"].partition(",")[0] for item in classes]
    if len(product.buildings):
        headers.append("Resonating")
    table = Listing(headers, range(1, len(headers)))
    for district in product.districts.to_dict("records"):
        low, middle, high = (number(district[f"f0_{part}"], 2) for part in ("p05", "median", "p95"))
        cells = [
            district["district"],
            f"{district['stations']:,}",
            percent(district["near_data_percent"] / 100),
            MISSING if middle == MISSING else f"{middle} ({low}–{high})",
            *(number(district[column], 2) for column in medians),
            *(percent(district[f"site_class_{item['code']}_percent"] / 100) for item in classes),
        ]
        if len(product.buildings):
            cells.append(f"{district['buildings_resonating']:,.0f} of {district['buildings']:,}")
        table.add(*cells)
    return table


def input_table(product: Product) -> Listing:
    table = Listing(["File", "SHA-256 begins"], range(0))
    for item in product.summary["inputs"]:
        table.add(PurePath(item["file"]).name, item["sha256"][:16])
    return table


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
