"""Which figures a report has, in order, and what their captions say."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hvmap.errors import count_of
from hvmap.laws.law import Law
from hvmap.publish.patches import MOST_PATCHES, patch_bounds
from hvmap.publish.product import Product
from hvmap.publish.report import law_charts
from hvmap.publish.report.calibration import law_points, point_noun, thickness_is_given
from hvmap.publish.report.maps import Atlas
from hvmap.publish.report.measurements import MOST_CHART_LINES, curves_at_a_glance
from hvmap.publish.report.profile_chart import velocity_profile
from hvmap.publish.report.wording import thickness_range

BUILDINGS = "Each building's probability that the ground under it shares its period."
PROFILE = (
    "(a) The profile, and the same profile scaled to the f0 of a thin, a middling and a thick cell; a dot "
    "marks the bedrock. (b) Both averages along the law, within its range."
)
CURVES = (
    "(a) Each station's mean curve; grey if it has no f0. (b) The same, one row a station, with a dot at its "
    "f0. Stations without one are at the top."
)
CALIBRATION = (
    "(a) Drilled thickness against the f0 measured at each borehole, with one standard deviation of f0 "
    "where it is stated. (b) The thickness that the law gives from that f0; on the grey line the two agree."
)
FOUR_PANELS = (
    "The four views of Langston and Horton's (2011) Figure 10. The law is drawn where it holds: {}. "
)
DIFFERENCE = (
    "4 h f0 by the law alone, by a straight line of velocity on thickness, and the first minus the second: "
    "the comparison of Langston and Horton's (2011) Figures 11 and 12. It shows how much the choice of law "
    "matters. Outside the laws' range it compares only the assumptions that replace them."
)
RIVALS = (
    "Each law is drawn only within its own range. (a) On logarithmic axes, where a power law is straight. "
    "(b) Divided by this map's law, within that law's range."
)
RESIDUALS = (
    "About {}, before any kriging; 0.1 means that f0 is 11 % above the law. Patches of one colour are "
    "ground that is faster (red) or slower (blue) than the law, or whose thickness is wrong. The curve is a "
    "normal distribution with the same rms."
)


class Plate(NamedTuple):
    name: str
    """Of its files."""
    section: str
    title: str
    caption: str
    draw: Callable[[Atlas], Figure]


def plan_plates(product: Product) -> list[Plate]:
    plates = list(_plates(product))
    # A user's column, which is among the "maps", may have the name of another figure's files.
    taken = {plate.name for plate in plates if plate.section != "maps"}
    for index, plate in enumerate(plates):
        if plate.section == "maps" and plate.name.lower() in taken:
            plates[index] = plate._replace(name=f"{plate.name}_map")
    return plates


def _plates(product: Product) -> Iterator[Plate]:
    yield from _layers(product, "findings")
    if patch_bounds(product):
        caption = f"Resonance frequency, on one scale. At most {MOST_PATCHES} patches are enlarged."
        yield Plate("patches", "findings", "The patches of the survey", caption, Atlas.patches_figure)
    for section in ("maps", "classes", "zonation"):
        yield from _layers(product, section)
    if len(product.buildings):
        yield Plate("buildings", "buildings", "Resonance of buildings", BUILDINGS, Atlas.buildings_figure)
    yield from _layers(product, "velocity")
    if product.summary["velocity_model"]:
        yield Plate(
            "velocity_profile", "profile", "Velocity with depth", PROFILE, partial(_chart, velocity_profile)
        )
    yield Plate("quality", "quality", "Quality", _quality_caption(product), Atlas.quality_figure)
    if product.curves:
        some = f" (a) shows about {MOST_CHART_LINES} of them." * (len(product.curves) > MOST_CHART_LINES)
        yield Plate("curves", "curves", "The H/V curves", CURVES + some, partial(_chart, curves_at_a_glance))
    if product.law:
        yield from _law(product, product.law)


def _chart(draw: Callable[[Product], Figure], atlas: Atlas) -> Figure:
    return draw(atlas.product)


def _has_values(product: Product, name: str) -> bool:
    return name in product.maps and bool(np.isfinite(product.maps[name].to_numpy()).any())


def _layers(product: Product, section: str) -> Iterator[Plate]:
    for name, style in product.styles.items():
        layer = style.layer
        if layer.error_of or layer.section != section or not _has_values(product, name):
            continue
        caption = layer.description + f" {layer.advice}".rstrip()
        caption += " The smaller map is its error." * (f"{name}_std" in product.styles)
        caption += " The smaller map tells how sure each cell's class is." * (name == "site_class")
        caption += " The colour scale differs from that of 4 h f0." * (name == "vs_traveltime")
        yield Plate(name, section, layer.title, caption, partial(Atlas.layer_figure, name=name))


def _law(product: Product, law: Law) -> Iterator[Plate]:
    points, noun = law_points(product), point_noun(product)
    if len(points) and not thickness_is_given(product):
        yield Plate(
            "calibration", "law", "Borehole calibration", CALIBRATION, partial(_chart, law_charts.calibration)
        )
    caption = FOUR_PANELS.format(thickness_range(law))
    caption += "The axes are logarithmic, on which a power law is straight. " * law_charts.is_power_law(law)
    caption += _error_bars(points, noun)
    yield Plate("law", "law", "Resonance against thickness", caption, partial(_chart, law_charts.four_panels))
    if _has_values(product, "vs_difference"):
        title = "The law against a straight line"
        yield Plate("vs_difference", "law", title, DIFFERENCE, Atlas.difference_figure)
    if len(points):
        title, caption = f"Published laws against these {noun}s", RIVALS
        if hidden := len(points) - len(law_charts.comparable(points, law)):
            caption += f" The axis leaves off {count_of(hidden, noun)} on much thinner sediment."
        yield Plate("published_laws", "rivals", title, caption, partial(_chart, law_charts.published_laws))
    if points["fitted"].any():
        caption = RESIDUALS.format("each region's law" if product.regional_laws else "the law alone")
        caption += "" if product.regional_laws else " The band is the 95 % prediction interval."
        yield Plate("residuals", "residuals", "Residuals", caption, Atlas.residual_figure)


def _error_bars(points: pd.DataFrame, noun: str) -> str:
    if points.empty:
        return "No station has both an f0 and a measured thickness, so nothing here tests it."
    counts = {"f0": (points["f0_std_hz"] > 0).sum(), "thickness": (points["thickness_std_m"] > 0).sum()}
    known = " and ".join(f"of {name} at {count:,}" for name, count in counts.items() if count)
    text = (
        f"Thin bars are one standard deviation, where known: {known} of the {count_of(len(points), noun)}."
        if known
        else f"No {noun} states an error."
    )
    binned = f" Capped bars are one standard deviation of the {noun}s in each bin of thickness."
    return text + binned * law_charts.has_bins(points)


def _quality_caption(product: Product) -> str:
    caption = "Where the maps rest on measurements, and where on assumptions, with each share of the map."
    if product.law:
        caption += " Outside the range of thickness that was calibrated, velocity is assumed; "
        caption += "such a cell is shown so even if it is also far from data."
    if len(product.suggested_stations):
        caption += " Stars mark where new stations would cut the error of f0 most."
    return caption
