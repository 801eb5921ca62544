"""Puts index.html together."""

import hashlib
from pathlib import Path, PurePath
from typing import Any

import folium
import shapely
from markupsafe import Markup

from hvmap.errors import warn
from hvmap.grids.geometry import Bounds
from hvmap.layers import QUALITY_TEXT
from hvmap.physics.velocity_model import NO_VS30, TWO_VELOCITIES, VelocityModel
from hvmap.publish.display import WHY_STATIONS_DIFFER
from hvmap.publish.pages import write_page
from hvmap.publish.patches import patch_bounds
from hvmap.publish.product import Product
from hvmap.publish.provenance import issue_date
from hvmap.publish.report.wording import for_client
from hvmap.publish.verdicts import verdicts
from hvmap.publish.webmap.frame import MERCATOR_LIMIT_DEG, Frame
from hvmap.publish.webmap.leaflet import leaflet_files
from hvmap.publish.webmap.packing import LEAST_EXPONENT, ZERO_CODE, pack_json
from hvmap.publish.webmap.points import (
    STEPS_PER_LN,
    describe_buildings,
    describe_points,
    describe_suggestions,
)
from hvmap.publish.webmap.rasters import RELIEF_BASE, RELIEF_STEPS, describe_layers, pack_cells
from hvmap.publish.webmap.vectors import describe_vectors
from hvmap.type_aliases import Floats

# With Leaflet and our own scripts, the page then stays under 5 MB.
MOST_DATA_BYTES = 4_500_000
# By output: the file, and what to call it.
COMPANIONS = {
    "report": ("report.html", "Report"),
    "gpkg": ("layers.gpkg", "Contours and stations"),
    "netcdf": ("model.nc", "All grids"),
    "kmz": ("maps.kmz", "Google Earth"),
}
# The online base maps that a reader can switch on. `attribution` is HTML, and `deepest` the last zoom level.
OPEN_STREET_MAP = {
    "title": "OpenStreetMap",
    "url": "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
    "attribution": '&copy; <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors',
    "deepest": 19,
}
USGS_TOPO = {
    "title": "USGS Topo",
    "url": "https://basemap.nationalmap.gov/arcgis/rest/services/USGSTopo/MapServer/tile/{z}/{y}/{x}",
    "attribution": 'Tiles courtesy of the <a href="https://usgs.gov/">U.S. Geological Survey</a>',
    "deepest": 16,
}
CONTIGUOUS_US = shapely.box(-125, 24.5, -66.9, 49)


def write_web_map(product: Product, folder: Path) -> None:
    """index.html, which holds all its data. A map beyond Web Mercator's latitudes gets a warning instead."""
    cells = pack_cells(product, MOST_DATA_BYTES)
    frame = Frame.around(cells.grid)
    if not frame.fits_mercator:
        warn(
            f"index.html was not written: web maps end at latitude {MERCATOR_LIMIT_DEG:.0f} and this map "
            "goes beyond it. Use the QGIS project or the report."
        )
        return
    features = _features(product, frame)
    if cells.size + len(features) > MOST_DATA_BYTES:
        cells = pack_cells(product, max(MOST_DATA_BYTES - len(features), MOST_DATA_BYTES // 20))
        frame = Frame.around(cells.grid)
        features = _features(product, frame)
    is_in_us = CONTIGUOUS_US.covers(shapely.Point(frame.middle))
    data = {
        "frame": frame.describe(),
        "layers": describe_layers(product),
        "patches": [frame.lonlat(_corners(box))[:, ::-1].tolist() for box in patch_bounds(product)],
        "qualityText": list(QUALITY_TEXT.values()),
        "whyStationsDiffer": WHY_STATIONS_DIFFER,
        "velocity": product.summary["velocity_model"],
        "baseMaps": [OPEN_STREET_MAP, USGS_TOPO] if is_in_us else [OPEN_STREET_MAP],
        "thinned": cells.grid.cell_m > product.grid.cell_m,
        "codes": {"zero": ZERO_CODE, "leastExponent": LEAST_EXPONENT},
        "grids": cells.packed,
        "features": features,
        "relief": {"base": RELIEF_BASE, "steps": RELIEF_STEPS},
        "stepsPerLn": STEPS_PER_LN,
    }
    write_page(
        folder / "index.html",
        "webmap/page.html",
        data=data,
        leaflet=leaflet_files(),
        folium=_leaflet_map(product, frame),
        **_wording(product, cells.grid.cell_m),
    )


def _corners(bounds: Bounds) -> Floats:
    return shapely.get_coordinates(shapely.box(*bounds))[:4]


def _features(product: Product, frame: Frame) -> str:
    # Boreholes that were the only input are also the product's stations.
    tables = (
        {"stations": (product.stations, product.curves), "boreholes": (product.boreholes, {})}
        if product.settings.stations
        else {"boreholes": (product.stations, product.curves)}
    )
    layers = [style.layer for style in product.styles.values()]
    points = {kind: describe_points(rows, frame, curves, layers) for kind, (rows, curves) in tables.items()}
    suggested = describe_suggestions(product.suggested_stations, frame)
    buildings = describe_buildings(product.buildings, frame) if len(product.buildings) else None
    shapes = describe_vectors(product, frame)
    return pack_json(shapes | {"points": points, "suggested": suggested, "buildings": buildings})


def _leaflet_map(product: Product, frame: Frame) -> dict[str, Markup]:
    """folium's part of the page. No text of the user's passes through folium, which would run it."""
    lon, lat = frame.middle
    leaflet_map = folium.Map(
        (lat, lon), tiles=None, zoom_control="topright", zoom_snap=0.125, keyboard_pan_delta=30
    )
    leaflet_map.default_js, leaflet_map.default_css = [], []
    # In place of a random name, so that the same build gives the same file.
    leaflet_map._id = hashlib.sha256(repr(product.grid).encode()).hexdigest()[:32]
    figure: Any = leaflet_map.get_root()
    figure.render()
    parts = {"name": leaflet_map.get_name(), "html": figure.html.render(), "script": figure.script.render()}
    return {name: Markup(text.strip()) for name, text in parts.items()}


def _wording(product: Product, shown_cell_m: float) -> dict[str, Any]:
    summary, outputs = product.summary, product.settings.outputs
    velocity = summary["velocity_model"] and VelocityModel.from_json(summary["velocity_model"])
    return {
        "title": product.title,
        "summary": summary,
        "layers": [style.layer for style in product.styles.values()],
        "date": issue_date(),
        "verdicts": verdicts(summary),
        "covariates": [covariate["text"] for covariate in summary.get("covariates") or []],
        "inputs": [PurePath(item["file"]).name for item in summary["inputs"]],
        "credits": _context_credits(product),
        "assumptions": list(map(for_client, summary["assumptions"])),
        "velocity_notes": [
            TWO_VELOCITIES,
            velocity.describe(),
            *[NO_VS30] * (not {"vs30", "site_class"} & {*product.styles}),
        ]
        if velocity
        else [],
        "shown_cell": _length(shown_cell_m),
        "full_cell": _length(product.grid.cell_m),
        "outputs": outputs,
        "companions": [
            *(pair for output, pair in COMPANIONS.items() if output in outputs),
            ("stations.csv", "Stations"),
            *[("buildings.csv", "Buildings")] * bool(len(product.buildings)),
            *[("districts.csv", "Districts")] * bool(len(product.districts)),
        ],
    }


def _context_credits(product: Product) -> list[str]:
    titles: dict[str, list[str]] = {}
    for title, layer in product.context.items():
        titles.setdefault(layer.attrs.get("credit", ""), []).append(title)
    return [f"{', '.join(names).capitalize()}: {credit}." for credit, names in titles.items() if credit]


def _length(metres: float) -> str:
    return f"{metres / 1000:.4g} km" if metres >= 1000 else f"{metres:.4g} m"
