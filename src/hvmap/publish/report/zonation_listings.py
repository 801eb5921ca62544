"""The report's tables of site classes, buildings and districts."""

from typing import Any

import numpy as np

from hvmap.layers import LAYERS
from hvmap.publish.product import Product
from hvmap.publish.report.listings import Listing, ListingRow, listing
from hvmap.publish.report.wording import MISSING, number, percent
from hvmap.publish.styles import class_index
from hvmap.zonation.buildings import resonant_storeys

MOST_BUILDINGS = 10


def class_table(product: Product) -> Listing | None:
    if not (scheme := product.summary.get("site_class")):
        return None
    measured = product.stations["site_class_code"]
    rows = (
        ListingRow(
            [
                str(item["code"]),
                item["label"],
                item["range"],
                percent(item["share"]),
                f"{(measured == item['code']).sum():,}",
            ]
        )
        for item in scheme["classes"]
    )
    quantity = product.styles[scheme["quantity"]].layer.title
    return listing(["Code", "Class", quantity, "Share", "Stations"], range(3, 5), rows)


def check_table(product: Product) -> Listing | None:
    def row(name: str, tally: dict[str, Any], chosen: bool = False) -> ListingRow:
        return ListingRow(
            [name, f"{tally['n']:,}", percent(tally["stated"]), percent(tally["right"])], chosen
        )

    if not (check := (product.summary.get("site_class") or {}).get("check")):
        return None
    rows = [row(f"{100 * part['from']:.0f} to {percent(part['to'])}", part) for part in check["bins"]]
    headers = ["Stated probability", "Stations", "Mean stated", "Right"]
    return listing(headers, range(1, 4), [*rows, row("All", check, chosen=True)])


def storeys_table(product: Product) -> Listing | None:
    if not len(product.buildings):
        return None
    rated, bands = product.buildings.dropna(subset="resonance_probability"), LAYERS["resonant_storeys"]
    storeys = rated["storeys"].fillna(resonant_storeys(rated["period_s"]))
    groups = rated["resonance_probability"].groupby(class_index(bands, np.maximum(storeys, 1)))
    rows = (
        ListingRow(
            [bands.classes[int(band)].label, f"{len(group):,}", f"{group.sum():,.0f}", percent(group.mean())]
        )
        for band, group in groups
    )
    return listing(["Storeys", "Buildings", "Expected to resonate", "Mean probability"], range(1, 4), rows)


def building_table(product: Product) -> Listing | None:
    if not len(product.buildings):
        return None
    rated = product.buildings.dropna(subset="resonance_probability")
    rows = (
        ListingRow(
            [
                row.building,
                f"{row.lat:.5f}, {row.lon:.5f}",
                number(row.period_s, 2),
                number(row.ground_period_s, 2),
                percent(row.resonance_probability),
            ]
        )
        for row in rated.nlargest(MOST_BUILDINGS, "resonance_probability").itertuples()
    )
    headers = ["Building", "Latitude, longitude", "Its period (s)", "Ground's (s)", "Probability"]
    return listing(headers, range(2, 5), rows)


def district_table(product: Product) -> Listing | None:
    if not len(product.districts):
        return None
    districts = product.districts
    classes = (product.summary.get("site_class") or {"classes": []})["classes"]
    medians = {"thickness_median": "h (m)", "vs30_median": "Vs30 (m/s)", "kg_median": "Kg"}
    medians = {column: header for column, header in medians.items() if column in districts}

    def share(value: float) -> str:
        return MISSING if np.isnan(value) else percent(value / 100)

    def row(district: dict[str, Any]) -> ListingRow:
        low, middle, high = (number(district[f"f0_{part}"], 2) for part in ("p05", "median", "p95"))
        cells = [
            district["district"],
            f"{district['stations']:,}",
            share(district["near_data_percent"]),
            MISSING if middle == MISSING else f"{middle} ({low}–{high})",
            *(number(district[column], 2) for column in medians),
            *(share(district[f"site_class_{item['code']}_percent"]) for item in classes),
        ]
        if len(product.buildings):
            cells.append(f"{district['buildings_resonating']:,.0f} of {district['buildings']:,}")
        return ListingRow(cells)

    headers = ["District", "Stations", "Near data", "f0 (Hz)", *medians.values()]
    headers += [item["label"].partition(",")[0] for item in classes] + ["Resonating"] * bool(
        len(product.buildings)
    )
    return listing(headers, range(1, len(headers)), map(row, districts.to_dict("records")))
