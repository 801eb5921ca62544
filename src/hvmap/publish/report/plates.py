"""Which figures a report has, in order, and what their captions say."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hvmap.errors import count_of
from hvmap.publish.patches import MOST_PATCHES, patch_bounds
from hvmap.publish.product import Product
from hvmap.publish.report import law_charts
from hvmap.publish.report.calibration import law_points, point_noun, thickness_is_given
from hvmap.publish.report.four_panels import four_panels, has_bins, is_power_law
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
    return [
        *_layers(product, "findings"),
        *_patches(product),
        *(plate for section in ("maps", "classes", "zonation") for plate in _layers(product, section)),
        *_buildings(product),
        *_layers(product, "velocity"),
        *_profile(product),
        *_quality(product),
        *_curves(product),
        *_law(product),
    ]


def _chart(draw: Callable[[Product], Figure], atlas: Atlas) -> Figure:
    return draw(atlas.product)


def _has_values(product: Product, name: str) -> bool:
    return name in product.maps and bool(np.isfinite(product.maps[name].to_numpy()).any())


def _layers(product: Product, section: str) -> Iterator[Plate]:
    for name, style in product.styles.items():
        layer = style.layer
        if layer.error_of or layer.section != section or not _has_values(product, name):
            continue
        remarks = f" {layer.advice}".rstrip() + " The smaller map is its error." * (
            f"{name}_std" in product.styles
        )
        remarks += " The smaller map tells how sure each cell's class is." * (name == "site_class")
        remarks += " The colour scale differs from that of 4 h f0." * (name == "vs_traveltime")
        yield Plate(
            name, section, layer.title, layer.description + remarks, partial(Atlas.layer_figure, name=name)
        )


def _patches(product: Product) -> Iterator[Plate]:
    if patch_bounds(product):
        caption = f"Resonance frequency, on one scale. At most {MOST_PATCHES} patches are enlarged."
        yield Plate("patches", "findings", "The patches of the survey", caption, Atlas.patches_figure)


def _buildings(product: Product) -> Iterator[Plate]:
    if len(product.buildings):
        yield Plate("buildings", "buildings", "Resonance of buildings", BUILDINGS, Atlas.buildings_figure)


def _profile(product: Product) -> Iterator[Plate]:
    if product.summary["velocity_model"]:
        yield Plate(
            "velocity_profile", "profile", "Velocity with depth", PROFILE, partial(_chart, velocity_profile)
        )


def _curves(product: Product) -> Iterator[Plate]:
    if product.curves:
        caption = CURVES + f" (a) shows about {MOST_CHART_LINES} of them." * (
            len(product.curves) > MOST_CHART_LINES
        )
        yield Plate("curves", "curves", "The H/V curves", caption, partial(_chart, curves_at_a_glance))


def _law(product: Product) -> Iterator[Plate]:
    law, points, noun = product.law, law_points(product), point_noun(product)
    if law is None:
        return
    if len(points) and not thickness_is_given(product):
        yield Plate(
            "calibration", "law", "Borehole calibration", CALIBRATION, partial(_chart, law_charts.calibration)
        )
    caption = FOUR_PANELS.format(thickness_range(law))
    caption += "The axes are logarithmic, on which a power law is straight. " * is_power_law(law)
    caption += _error_bars(points, noun)
    yield Plate("law", "law", "Resonance against thickness", caption, partial(_chart, four_panels))
    if _has_values(product, "vs_difference"):
        yield Plate(
            "vs_difference", "law", "The law against a straight line", DIFFERENCE, Atlas.difference_figure
        )
    if len(points):
        hidden = len(points) - len(law_charts.comparable(points, law))
        caption = RIVALS + f" The axis leaves off {count_of(hidden, noun)} on much thinner sediment." * bool(
            hidden
        )
        title = f"Published laws against these {noun}s"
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
    return text + binned * has_bins(points)


def _quality(product: Product) -> Iterator[Plate]:
    caption = "Where the maps rest on measurements, and where on assumptions, with each share of the map."
    if product.law:
        caption += " Outside the range of thickness that was calibrated, velocity is assumed; "
        caption += "such a cell is shown so even if it is also far from data."
    if len(product.suggested_stations):
        caption += " Stars mark where new stations would cut the error of f0 most."
    yield Plate("quality", "quality", "Quality", caption, Atlas.quality_figure)
