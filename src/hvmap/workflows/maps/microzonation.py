"""`--site-class`, `--kg`, `--buildings` and `--districts`: what they add to a build."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib import colormaps
from matplotlib.colors import to_hex

from hvmap import schema
from hvmap.basin.mapper import Mapper
from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.grids.projection import WGS84, project
from hvmap.layers import LAYERS, Category, Layer
from hvmap.messages import column, option
from hvmap.publish.display import ground_near_data
from hvmap.publish.product import Product
from hvmap.publish.styles import measured
from hvmap.runtime.summary import plain
from hvmap.settings.build import BuildSettings
from hvmap.settings.objects import given
from hvmap.survey.class_file import read_scheme
from hvmap.survey.zonation_inputs import read_buildings, read_districts
from hvmap.type_aliases import Floats
from hvmap.uncertainty import Estimate
from hvmap.workflows.maps.rasters import TileMaker
from hvmap.zonation.buildings import ASSUMPTIONS, building_period, resonance_probability, resonant_storeys
from hvmap.zonation.districts import Cells, district_statistics
from hvmap.zonation.site_classes import ClassScheme, check_probability
from hvmap.zonation.zoning import Zoning

# From green for stiff ground to red for soft. The ramp's blue end would pass for water.
CLASS_RAMP, CLASS_RAMP_ENDS = "Spectral_r", (0.2, 0.9)
_REMEDIES = {
    "vs30": "H/V alone gives no Vs30: add a column vs30_m_s to the station table, name yours with "
    f"{column('vs30')}, or class by period with zhao2006",
    "kg": f"Add {option('kg', True)}",
    "thickness": "Give a thickness, boreholes or a law",
}


@dataclass(frozen=True)
class ZonationInputs:
    """The user's files, read before the slow steps so that a mistake in one costs no time."""

    scheme: ClassScheme | None
    buildings: gpd.GeoDataFrame | None
    districts: gpd.GeoDataFrame | None


def read_zonation_inputs(settings: BuildSettings, crs: str) -> ZonationInputs:
    buildings = None if isinstance(settings.buildings, bool) else settings.buildings
    return ZonationInputs(
        read_scheme(settings.site_class) if settings.site_class else None,
        read_buildings(given(buildings), crs, settings.stations_crs, settings.columns) if buildings else None,
        read_districts(given(settings.districts), crs, settings.columns) if settings.districts else None,
    )


def zone_mapper(
    mapper: Mapper, settings: BuildSettings, scheme: ClassScheme | None, rows: pd.DataFrame
) -> Mapper:
    """The mapper with the layers of a microzonation, if any was asked for."""
    if not (scheme or settings.kg or settings.buildings or settings.districts):
        return mapper
    if settings.kg and mapper.amplitude is None:
        raise HvmapError(
            f"{option('kg', True)} needs the H/V amplitude A0, and too few stations have one to map it. Add "
            f"a column a0, or name yours with {column('a0')}."
        )
    zoning = Zoning(has_kg=settings.kg, is_power_ratio=bool(_is_power(rows[rows["a0"] > 0]).mean() > 0.5))
    mapper = replace(mapper, derive=zoning)
    if scheme is None:
        return mapper
    layers = mapper.mapped_layers()
    if f"{scheme.quantity}_std" not in layers:
        choices = ", ".join(name for name in layers if f"{name}_std" in layers)
        remedy = _REMEDIES.get(scheme.quantity, f"Its layers are {choices}")
        raise HvmapError(
            f"{option('site_class', settings.site_class)} classes {scheme.quantity}, which this build does "
            f"not map. {remedy}."
        )
    classed = layers[scheme.quantity]
    return replace(
        mapper,
        derive=replace(zoning, scheme=scheme, is_lognormal=classed.lognormal),
        catalogue={**mapper.catalogue, "site_class": _class_layer(scheme, classed)},
    )


def _is_power(rows: pd.DataFrame) -> pd.Series:
    return rows.get(schema.RATIO, pd.Series("", rows.index)) == "power"


def _classes(scheme: ClassScheme, unit: str) -> list[dict[str, Any]]:
    """Stiffest first."""
    rows = sorted(zip(scheme.codes.astype(int).tolist(), scheme.labels, scheme.ranges(unit), strict=True))
    return [{"code": code, "label": label, "range": text} for code, label, text in rows]


def _class_layer(scheme: ClassScheme, classed: Layer) -> Layer:
    classes = _classes(scheme, classed.unit)
    colours = colormaps[CLASS_RAMP](np.linspace(*CLASS_RAMP_ENDS, len(classes)))
    return replace(
        LAYERS["site_class"],
        description=f"By {scheme.title}, from the mapped {classed.name}.",
        classes=tuple(
            Category(item["code"], f"{item['label']} ({item['range']})", to_hex(colour))
            for item, colour in zip(classes, colours, strict=True)
        ),
    )


def zone_stations(rows: gpd.GeoDataFrame, mapper: Mapper) -> gpd.GeoDataFrame:
    """With the Kg and the class of each station's own measurements."""
    zoning = mapper.derive
    if not isinstance(zoning, Zoning):
        return rows
    if zoning.has_kg:
        rows = rows.assign(kg=(rows["a0"] ** np.where(_is_power(rows), 1, 2) / rows["f0_hz"]).round(3))
    if scheme := zoning.scheme:
        codes = scheme.classify(measured(mapper.catalogue[scheme.quantity], rows)[0])
        labels = pd.Series(codes, rows.index).map(dict(zip(scheme.codes, scheme.labels, strict=True)))
        rows = rows.assign(
            site_class=labels.fillna("").astype("str"), site_class_code=pd.array(codes, "Int32")
        )
    return rows


def zone_product(
    product: Product, inputs: ZonationInputs, maker: TileMaker, left_out: pd.DataFrame | None
) -> Product:
    """With its buildings and districts. They and the site classes are added to its summary too."""
    summary = product.summary
    for layer in (inputs.buildings, inputs.districts):
        summary["columns_read"] += [] if layer is None else layer.attrs["columns_read"]
    if scheme := inputs.scheme:
        classed = product.styles[scheme.quantity].layer
        codes = scheme.classify(ground_near_data(product, scheme.quantity))
        summary["site_class"] = {
            **{key: getattr(scheme, key) for key in ("title", "quantity", "note")},
            "classes": [
                item | {"share": float(np.sum(codes == item["code"]) / max(len(codes), 1))}
                for item in _classes(scheme, classed.unit)
            ],
            "check": None if left_out is None else plain(_check(scheme, classed, left_out)),
        }
    if inputs.buildings is not None:
        product = replace(product, buildings=_rate_buildings(inputs.buildings, product.settings, maker))
        chances = product.buildings["resonance_probability"]
        counts = {"rows": len(chances), "rated": chances.count(), "resonating": round(chances.sum(), 1)}
        summary["buildings"] = plain(counts | {"assumptions": ASSUMPTIONS})
    if inputs.districts is not None:
        product = replace(product, districts=_tabulate_districts(inputs.districts, product, scheme))
        summary["districts"] = {"rows": len(product.districts)}
    return product


def _check(scheme: ClassScheme, classed: Layer, left_out: pd.DataFrame) -> dict[str, Any] | None:
    is_period = classed.name == "period"
    quantity = "ln_f0" if is_period else "ln_" * classed.lognormal + classed.name
    values, mean, std = (
        left_out.loc[left_out["quantity"] == quantity, ["measured", "mean", "std"]].to_numpy(float).T
    )
    if classed.lognormal:
        values, mean = np.exp((-1 if is_period else 1) * np.array([values, mean]))
        std = std * mean
    return check_probability(scheme, values, Estimate(mean, std), classed.lognormal)


def _rate_buildings(
    buildings: gpd.GeoDataFrame, settings: BuildSettings, maker: TileMaker
) -> gpd.GeoDataFrame:
    xy = shapely.get_coordinates(shapely.point_on_surface(buildings.geometry.to_numpy()))
    ground = _ground_period(xy, maker)
    own = building_period(*buildings[["period_s", "storeys", "height_m"]].to_numpy(float).T)
    note = np.select(
        [np.isnan(own.mean), np.isnan(ground.mean)],
        ["no storeys, height or period", "no mapped period here"],
        "",
    )
    if (note != "").all():
        raise HvmapError(
            f"{settings.buildings}: no building with storeys, a height or a period lies on the map. Check "
            "the file's extent and its CRS."
        )
    for reason in np.unique(note[note != ""]):
        warn(
            f"{settings.buildings}: {count_of((note == reason).sum(), 'building')} with {reason}, and so no "
            f"probability of resonance: {name_some(buildings['building'][note == reason], 3)}."
        )
    lon, lat = project(xy, maker.grid.crs, WGS84).round(6).T
    table = {
        "building": buildings["building"],
        "lon": lon,
        "lat": lat,
        "storeys": buildings["storeys"],
        "height_m": buildings["height_m"].round(2),
        "period_s": own.mean.round(4),
        "ground_period_s": ground.mean.round(4),
        "resonance_probability": resonance_probability(own, ground).round(4),
        "note": note,
    }
    return gpd.GeoDataFrame(table, geometry=buildings.geometry)


def _ground_period(xy: np.ndarray, maker: TileMaker) -> Estimate:
    """Of the GeoTIFF's cell under each point, which the thinned maps may lack."""
    grid, (row, column) = maker.grid, maker.grid.cell_of(xy)
    centres, mapped = np.column_stack([grid.x[column], grid.y[row]]), row >= 0
    if maker.area is not None:
        mapped &= shapely.intersects_xy(maker.area, centres)
    places, back = np.unique(centres[mapped], axis=0, return_inverse=True)
    layers, found = maker.mapper.layers(places), np.full((2, len(xy)), np.nan)
    found[:, mapped] = layers["period"][back], layers["period_std"][back]
    return Estimate(*found)


def _tabulate_districts(
    districts: gpd.GeoDataFrame, product: Product, scheme: ClassScheme | None
) -> gpd.GeoDataFrame:
    def ground(layer: Layer, cells: Cells) -> Floats:
        if scheme and layer.name == "site_class":
            return scheme.classify(product.ground_sample(scheme.quantity, cells))
        if layer.name == "resonant_storeys":
            return resonant_storeys(product.ground_sample("period", cells))
        return product.ground_sample(layer.name, cells)

    layers = (style.layer for name, style in product.styles.items() if name != "quality")
    maps = {layer: partial(ground, layer) for layer in layers if not (layer.error_of or layer.diverging)}
    mapped, near = np.isfinite(product.maps["quality"].to_numpy()), ~product.far_from_data.to_numpy()
    table = district_statistics(districts.geometry.to_numpy(), product.maps_grid, maps, mapped, near)
    if (off := (table["mapped_percent"] == 0).to_numpy()).all():
        raise HvmapError(
            f"{product.settings.districts}: no district lies on the map. Check its extent and its CRS."
        )
    if off.any():
        warn(f"{product.settings.districts}: off the map: {name_some(districts['district'][off])}.")

    def totals(points: gpd.GeoSeries, weights: np.ndarray | None = None) -> np.ndarray:
        district, point = points.sindex.query(districts.geometry, "intersects")
        return np.bincount(district, None if weights is None else weights[point], len(districts))

    table = table.map(lambda value: float(f"{value:.4g}"))
    table.insert(1, "stations", totals(product.stations.geometry[product.stations["used"]]))
    if len(product.buildings):
        rated = product.buildings.dropna(subset="resonance_probability")
        points, chances = rated.representative_point(), rated["resonance_probability"].to_numpy()
        table = table.assign(buildings=totals(points), buildings_resonating=totals(points, chances).round(1))
    return gpd.GeoDataFrame(pd.concat([districts["district"], table], axis=1), geometry=districts.geometry)
