"""Writes report.html, and its figures as PNG and PDF."""

import gc
import os
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path, PurePath
from typing import Any

from hvmap.layers import LAYERS
from hvmap.physics.velocity_model import NO_VS30, VelocityModel
from hvmap.publish.display import WHY_STATIONS_DIFFER, context_credit
from hvmap.publish.figures import figure_bytes, quiet_fonts
from hvmap.publish.pages import data_uri, write_page
from hvmap.publish.patches import patch_bounds
from hvmap.publish.processing import CRITERION_TEXTS
from hvmap.publish.product import Product
from hvmap.publish.provenance import issue_date
from hvmap.publish.report import listings, measurements, wording
from hvmap.publish.report.basemap import Basemap
from hvmap.publish.report.calibration import point_noun, thickness_is_given
from hvmap.publish.report.export import png_bytes
from hvmap.publish.report.findings import findings
from hvmap.publish.report.maps import Atlas
from hvmap.publish.report.plates import Plate, plan_plates
from hvmap.publish.verdicts import verdicts
from hvmap.runtime.workers import Workers
from hvmap.zonation.buildings import ASSUMPTIONS

FIGURES = "figures"


def write_report(
    product: Product,
    folder: Path,
    workers: Workers | None = None,
    meanwhile: Callable[[], None] = lambda: None,
) -> None:
    """Write the report of a build, with its figures. `meanwhile` is called while the workers draw."""
    plates = plan_plates(product)
    atlas = Atlas(product, Basemap.of(product, *patch_bounds(product)[:1]))
    (folder / FIGURES).mkdir(exist_ok=True)
    images = []
    with (workers or Workers(jobs=1)).started(partial(_draw, atlas), plates) as drawn:
        meanwhile()
        for plate, (png, pdf) in zip(plates, drawn, strict=True):
            (folder / FIGURES / f"{plate.name}.png").write_bytes(png)
            (folder / FIGURES / f"{plate.name}.pdf").write_bytes(pdf)
            images.append(data_uri(png))
    write_page(folder / "report.html", "report.html", figures=plates, images=images, **_contents(product))


def _draw(atlas: Atlas, plate: Plate) -> tuple[bytes, bytes]:
    is_map = plate.section in ("findings", "maps") or plate.name in atlas.product.styles
    shaded = is_map and atlas.base.relief is not None
    # A figure's many small objects would have the garbage collector walk all the imported libraries again.
    gc.freeze()
    try:
        with quiet_fonts():
            figure = plate.draw(atlas)
            return png_bytes(figure, full_colour=shaded), figure_bytes(figure, "pdf")
    finally:
        gc.unfreeze()


def _contents(product: Product) -> dict[str, Any]:
    summary = product.summary
    credit = context_credit(product)
    # Boreholes that were the only input are the stations too.
    boreholes = product.boreholes if product.settings.stations else product.boreholes[:0]
    return {
        "title": product.title,
        "summary": summary,
        "words": wording,
        "date": issue_date(),
        "verdicts": verdicts(product.summary),
        "why_stations_differ": WHY_STATIONS_DIFFER,
        "processing": measurements.processing_settings(product),
        "curve_band_hz": measurements.band_of_curves(product) if product.curves else None,
        "criteria": CRITERION_TEXTS,
        "covariates": summary.get("covariates") or [],
        "scheme": summary.get("site_class"),
        "has_zonation": "resonant_storeys" in product.styles,
        "has_patches": bool(patch_bounds(product)),
        "has_vs30": "vs30" in product.styles,
        "assumptions": list(map(wording.for_client, summary["assumptions"])),
        "building_assumptions": ASSUMPTIONS,
        "findings": findings(product),
        "warnings": _without_folders(map(wording.for_client, summary["warnings"]), product),
        "sources": [*summary["sources"], *([f"Map context: {credit}."] if credit else [])],
        "grid": product.grid,
        "drawn_cell_m": product.maps_grid.cell_m,
        "law": product.law,
        "law_gives_f0": thickness_is_given(product),
        "noun": point_noun(product),
        "velocity": summary["velocity_model"] and VelocityModel.from_json(summary["velocity_model"]),
        "velocities": [LAYERS[name] for name in ("vs_traveltime", "vs_avg")],
        "no_vs30": NO_VS30,
        "has_stations": bool(len(product.stations)),
        "settings": listings.settings_shown(product),
        "tables": {
            "layers": listings.layer_table(product),
            "classes": listings.class_table(product),
            "class_check": listings.class_check_table(product),
            "storeys": listings.storeys_table(product),
            "buildings": listings.building_table(product),
            "districts": listings.district_table(product),
            "regions": listings.regional_table(product),
            "misfit": listings.misfit_table(product),
            "validation": listings.validation_table(product),
            "suggested": listings.suggestion_table(product),
            "suspect": listings.marked_table(product, "suspect"),
            "doubtful": listings.marked_table(product, "doubtful"),
            "left_out": listings.left_out_table(product),
            "stations": measurements.station_table(product, product.stations, product.curves),
            "boreholes": measurements.station_table(product, boreholes, {}),
            "inputs": listings.input_table(product),
        },
    }


def _without_folders(messages: Iterable[str], product: Product) -> list[str]:
    """A report is shared, and its author's folders are not for its readers."""
    settings = [
        item for _, value in product.settings for item in (value if isinstance(value, tuple) else [value])
    ]
    paths = [PurePath(item["file"]) for item in product.summary["inputs"]]
    paths += [item for item in settings if isinstance(item, PurePath)]
    folders = sorted({f"{path.parent}{os.sep}" for path in paths if path.parent.name}, key=len, reverse=True)
    shown = list(messages)
    for folder in folders:
        shown = [message.replace(folder, "") for message in shown]
    return shown
