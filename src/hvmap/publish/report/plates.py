"""Which figures a report has, in order, and what their captions say."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from hvmap.errors import count_of
from hvmap.publish.product import Product
from hvmap.publish.report import law_charts
from hvmap.publish.report.evidence import law_points, point_noun, thickness_is_given
from hvmap.publish.report.maps import Atlas
from hvmap.publish.report.profile_chart import velocity_profile
from hvmap.publish.report.wording import thickness_range

VELOCITY_LAYERS = ("vs_avg", "vs_traveltime", "amplification")


class Plate(NamedTuple):
    name: str
    """Of its files."""
    section: str
    title: str
    caption: str
    draw: Callable[[Atlas], Figure]


def plan_plates(product: Product) -> list[Plate]:
    return [
        *_layers(product, "maps"),
        *_layers(product, "velocity"),
        *_profile(product),
        *_law(product),
        *_quality(product),
    ]


def _chart(draw: Callable[[Product], Figure], atlas: Atlas) -> Figure:
    return draw(atlas.product)


def _has_values(product: Product, name: str) -> bool:
    return name in product.maps and bool(np.isfinite(product.maps[name].to_numpy()).any())


def _layers(product: Product, section: str) -> Iterator[Plate]:
    for name, style in product.styles.items():
        layer = style.layer
        elsewhere = layer.error_of or name in ("quality", "vs_difference")
        if (
            elsewhere
            or (name in VELOCITY_LAYERS) != (section == "velocity")
            or not _has_values(product, name)
        ):
            continue
        error = " Its error is on the right." if f"{name}_std" in product.styles else ""
        yield Plate(
            name, section, layer.title, layer.description + error, partial(Atlas.layer_figure, name=name)
        )


def _profile(product: Product) -> Iterator[Plate]:
    if product.summary["velocity_model"]:
        caption = (
            "(a) The profile, and the same profile scaled to the f0 of a thin, a middling and a thick cell; a dot "
            "marks the bedrock. (b) Both averages along the law, within its range."
        )
        yield Plate(
            "velocity_profile", "profile", "Velocity with depth", caption, partial(_chart, velocity_profile)
        )


def _law(product: Product) -> Iterator[Plate]:
    if product.law is None:
        return
    points = law_points(product)
    if len(points) and not thickness_is_given(product):
        caption = (
            "(a) Drilled thickness against the f0 measured at each borehole, with one standard deviation of f0 where "
            "it is stated. (b) The thickness that the law gives from that f0; on the grey line the two agree."
        )
        yield Plate(
            "calibration", "law", "Borehole calibration", caption, partial(_chart, law_charts.calibration)
        )
    yield Plate(
        "law",
        "law",
        "Resonance against thickness",
        _law_caption(product),
        partial(_chart, law_charts.four_panels),
    )
    if _has_values(product, "vs_difference"):
        caption = (
            "4 h f0 by the law alone, by a straight line of velocity on thickness, and the first minus the second: "
            "the comparison of Langston and Horton's (2011) Figures 11 and 12. It shows how much the choice of law "
            "matters. In hatched cells it compares the assumptions that replace the laws outside their range."
        )
        yield Plate(
            "vs_difference", "difference", "The law against a straight line", caption, Atlas.difference_figure
        )
    if len(points):
        caption = (
            "Each law is drawn only within its own range. (a) On logarithmic axes, where a power law is straight. "
            "(b) Divided by this map's law, within that law's range."
        )
        if hidden := len(points) - len(law_charts.comparable(points, product.law)):
            caption += (
                f" The axis leaves off {count_of(hidden, point_noun(product))} on much thinner sediment."
            )
        title = f"Published laws against these {point_noun(product)}s"
        yield Plate("published_laws", "rivals", title, caption, partial(_chart, law_charts.published_laws))
    if points["fitted"].any():
        whose = "each region's law" if product.regional_laws else "the law alone"
        caption = (
            f"About {whose}, before any kriging; 0.1 means that f0 is about 10 % above the law. Patches of one colour "
            "are ground that is faster (red) or slower (blue) than the law, or whose thickness is wrong. "
            f"{'' if product.regional_laws else 'The band is the 95 % prediction interval. '}"
            "The curve is a normal distribution with the same rms."
        )
        yield Plate("residuals", "residuals", "Residuals", caption, Atlas.residual_figure)


def _law_caption(product: Product) -> str:
    assert product.law is not None
    points, noun = law_points(product), point_noun(product)
    caption = (
        "The four views of Langston and Horton's (2011) Figure 10. The law is drawn within its range, "
        f"{thickness_range(product.law)}."
    )
    if points.empty:
        return f"{caption} No {noun} has both an f0 and a measured thickness, so nothing here tests it."
    with_f0, with_thickness = ((points[name] > 0).sum() for name in ("f0_std_hz", "thickness_std_m"))
    stated = [
        f"of {name} at {count:,}" for name, count in (("f0", with_f0), ("thickness", with_thickness)) if count
    ]
    if stated:
        caption += f" Thin bars are one standard deviation where it is known: {' and '.join(stated)} of the {count_of(len(points), noun)}."
    else:
        caption += f" No {noun} states an error."
    if law_charts.has_bins(points):
        caption += f" Capped bars are one standard deviation of the {noun}s in each bin of thickness."
    return caption


def _quality(product: Product) -> Iterator[Plate]:
    caption = "The quality flag of each cell."
    if product.law:
        caption += " A cell outside the law's range shows that flag even if it is also far from data."
    if len(product.suggested_stations):
        caption += " Stars mark where new stations would cut the error of f0 most."
    yield Plate("quality", "quality", "Quality", caption, Atlas.quality_figure)
