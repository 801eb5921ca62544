"""What the maps say, in plain words."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hvmap.errors import count_of
from hvmap.laws.names import OWN
from hvmap.layers import Quality
from hvmap.publish.display import ground_near_data, headline_cells, mapped_land, outside_range
from hvmap.publish.product import Product
from hvmap.publish.report.calibration import all_rows, range_of_law
from hvmap.publish.report.wording import distance, factor, number, percent
from hvmap.publish.styles import near_values
from hvmap.type_aliases import Floats
from hvmap.uncertainty import holds_too_few

# The ends of the range that holds nine tenths of the values, and the middle.
PERCENTILES = (5, 50, 95)


class Finding(NamedTuple):
    lead: str
    rest: str


def spread_of(product: Product, values: Floats) -> Floats:
    """The percentiles of a map's cells near data."""
    return _percentiles(near_values(values, headline_cells(product)))


def _percentiles(values: Floats) -> Floats:
    return np.percentile(values, PERCENTILES) if len(values) else np.full(len(PERCENTILES), np.nan)


def cross_validation_results(product: Product) -> list[dict[str, Any]]:
    return (product.summary["cross_validation"] or {"results": []})["results"]


def findings(product: Product) -> list[Finding]:
    parts = (_resonance, _sediment, _site_classes, _buildings, _accuracy, _coverage, _stations)
    return [finding for part in parts for finding in part(product)]


def _range(product: Product, layer: str, unit: str) -> str:
    """Of the ground near data, which varies more than its smoothed map."""
    low, _, high = (number(value, 2) for value in _percentiles(ground_near_data(product, layer)))
    return f"{low}\u00a0{unit}" if low == high else f"{low} to {high}\u00a0{unit}"


def _median(product: Product, layer: str) -> str:
    return number(_percentiles(ground_near_data(product, layer))[1], 2)


def _resonance(product: Product) -> Iterator[Finding]:
    yield Finding(
        f"The ground resonates at {_range(product, 'f0', 'Hz')}",
        f", or periods of {_range(product, 'period', 's')}, over nine tenths of the ground near "
        f"data. The median is {_median(product, 'f0')} Hz ({_median(product, 'period')} s).",
    )


def _sediment(product: Product) -> Iterator[Finding]:
    if "thickness" not in product.maps:
        yield Finding(
            "There is no map of the sediment's thickness or velocity",
            ", because f0 alone cannot tell thick, stiff sediment from thin, soft sediment.",
        )
        return
    resonant = f"{_median(product, 'vs_avg')}\u00a0m/s"
    rest = f". Its average shear-wave velocity is typically {resonant}, as 4\u00a0h\u00a0f0"
    if "vs_traveltime" in product.maps:
        rest = (
            f". Its shear-wave velocity is typically {_median(product, 'vs_traveltime')}\u00a0m/s, averaged "
            f"by travel time. The other average, 4\u00a0h\u00a0f0, is {resonant}: use that one only to "
            "convert between thickness and f0, or to compare with other H/V maps"
        )
    yield Finding(f"The sediment is mostly {_range(product, 'thickness', 'm')} thick", f"{rest}.")


def _site_classes(product: Product) -> Iterator[Finding]:
    if not (scheme := product.summary.get("site_class")):
        return
    shares, check = [item["share"] for item in scheme["classes"]], scheme["check"]
    rest = f", expected over {percent(max(shares))} of the ground near data."
    if check:
        rest += (
            f" At stations withheld from the fit the class is right {percent(check['right'])} of the time, "
            f"against a stated {percent(check['stated'])}."
        )
    commonest = scheme["classes"][int(np.argmax(shares))]["label"]
    yield Finding(f"By {scheme['title']}, the commonest site class is “{commonest}”", rest)


def _buildings(product: Product) -> Iterator[Finding]:
    if len(product.buildings):
        chances = product.buildings["resonance_probability"].dropna()
        yield Finding(
            f"About {number(chances.sum(), 2) if chances.sum() >= 10 else f'{chances.sum():.0f}'} of "
            f"{count_of(len(chances), 'building')} can be expected to resonate with the ground",
            ". That is the sum of their probabilities, for screening only.",
        )


def _accuracy(product: Product) -> Iterator[Finding]:
    law = product.law
    if law and law.scatter.is_assumed:
        yield Finding(
            f"The law{f' of {law.source}' * bool(law.source and law.name != OWN)} is taken on trust",
            ": too few measured thicknesses lie in its range to test it here, so its error is assumed.",
        )
    chosen = [result for result in cross_validation_results(product) if result["chosen"]]
    f0 = next((result for result in chosen if result["quantity"] == "ln_f0"), None)
    thickness = next((result for result in chosen if result["quantity"] == "thickness"), None)
    if f0 is None:
        yield Finding("The maps were not cross-validated", ", so their errors have not been tested.")
        return
    lead = f"At stations withheld from the fit, the map of f0 is typically within {factor(f0['rms'])}"
    rest = " (rms)"
    rest += f", and that of thickness within {number(thickness['rms'], 2)} m." if thickness else "."
    held = {
        name: result
        for name, result in (("f0", f0), ("thickness", thickness))
        if result and result["coverage_95"] is not None
    }
    if held:
        shares = " and ".join(
            f"{percent(result['coverage_95'])} of the withheld {name} values" for name, result in held.items()
        )
        too_narrow = any(holds_too_few(result["coverage_95"], result["n"]) for result in held.values())
        rest += (
            f" The 95\u00a0% intervals hold {shares}{', so the stated errors may be too small' * too_narrow}."
        )
    yield Finding(lead, rest)


def _coverage(product: Product) -> Iterator[Finding]:
    quality = product.maps["quality"].to_numpy()
    mapped, law, far_m = mapped_land(product), product.law, product.summary["far_distance_m"]
    doubts = []
    if far_m and (far := product.far_from_data.to_numpy()[mapped].mean()):
        doubts.append(f"{percent(far)} is over {distance(far_m)} from any station used")
    if law and (outside := outside_range(product)[mapped].mean()):
        doubts.append(f"{percent(outside)} lies outside {range_of_law(product)}")
    sound = " and ".join(
        ["near stations"] * bool(far_m) + ["on sediment of a calibrated thickness"] * bool(law)
    )
    share = float(np.mean(quality[mapped] == Quality.WITHIN_RANGE))
    amount = {0.0: "None", 1.0: "All"}.get(share, percent(share).capitalize())
    rest = f", while {' and '.join(doubts)}{'; a cell can be both' * (len(doubts) > 1)}." if doubts else "."
    yield Finding(f"{amount} of the map is {sound}", rest)


def _stations(product: Product) -> Iterator[Finding]:
    stations, rows = product.stations, all_rows(product)
    if stations.empty:
        return
    noun, used = "station" if product.settings.stations else "borehole", int(stations["used"].sum())
    lead = f"{used:,} of {count_of(len(stations), noun)} {'is' if used == 1 else 'are'} used"
    if used == len(stations) > 1:
        lead = f"All {count_of(used, noun)} are used"
    rest = "."
    if product.settings.stations and len(product.boreholes):
        rest = f", with {count_of(len(product.boreholes), 'borehole')}."
    if flat := int(stations["no_peak"].sum()):
        rest += f" The maps also mark {count_of(flat, 'station')} with no peak."
    if suspect := int(rows["suspect"].sum()):
        rest += f" {suspect:,} {'is' if suspect == 1 else 'are'} suspect, and listed below."
    elif used:
        rest += " None is suspect."
    yield Finding(lead, rest)
