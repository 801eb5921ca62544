"""The vector layers of a build, described once for the GeoPackage, the QGIS project and the exports."""

import errno
import re
import shutil
import tempfile
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import chain, count
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import rasterio.features
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from hvmap.layers import RESONANCE_LAYER, Layer
from hvmap.publish.areas import class_areas
from hvmap.publish.display import outside_range
from hvmap.publish.markup import writable
from hvmap.publish.product import Product
from hvmap.publish.provenance import provenance
from hvmap.publish.styles import Style, class_index, style_for
from hvmap.schema import user_column
from hvmap.type_aliases import Booleans

GEOPACKAGE = "layers.gpkg"
# Names that GIS formats, or SQLite, keep for themselves.
_RESERVED = ("fid", "geom", "geometry", "_rowid_")
# No leading zero or plus, as codes have, and no more digits than a float holds.
_WHOLE, _DECIMAL = r"-?(?:0|[1-9][0-9]{0,8})", r"(?:\.[0-9]{1,17})?"
_STATION_UNITS = "A column's name ends in its unit: _hz, _m, _m_s. lon and lat are WGS 84 degrees."


class VectorKind(Enum):
    STATIONS = auto()
    BOREHOLES = auto()
    SUGGESTED = auto()
    BOUNDARY = auto()
    EDGE = auto()
    FAR = auto()
    OUTSIDE_RANGE = auto()
    CONTOURS = auto()
    CONTEXT = auto()
    CLASSES = auto()
    BUILDINGS = auto()
    DISTRICTS = auto()


@dataclass(frozen=True)
class VectorLayer:
    name: str
    """Safe as the name of a table or a file."""
    title: str
    description: str
    role: VectorKind
    features: gpd.GeoDataFrame
    geometry_type: str
    field: str = ""
    """The column that holds the quantity of `style`."""
    style: Style | None = None
    units: str = ""

    @property
    def located(self) -> gpd.GeoDataFrame:
        return self.features[~shapely.is_missing(self.features.geometry.to_numpy())]

    def metadata(self, product: Product) -> dict[str, str]:
        own = {"layer": self.name, "description": self.description, "units": self.units}
        made = {} if self.role is VectorKind.CONTEXT else provenance(product.summary)
        return {key: writable(text) for key, text in (made | own).items() if text}


def vector_layers(product: Product) -> list[VectorLayer]:
    """Stations, the boundary and contours are there even when empty; the others only with features."""
    layers = [
        *_points(product),
        *_outlines(product),
        *_contours(product),
        *_zonation(product),
        *_context(product),
    ]
    always = (VectorKind.STATIONS, VectorKind.BOUNDARY, VectorKind.CONTOURS)
    return [layer for layer in layers if layer.role in always or len(layer.features)]


@contextmanager
def drafts_for(folder: Path) -> Iterator[Path]:
    """A place to write GIS files that then move into the folder: pyogrio misreads a path with a !."""
    with tempfile.TemporaryDirectory(prefix="hvmap-") as drafts:
        yield Path(drafts)
        folder.mkdir(exist_ok=True)
        for file in Path(drafts).iterdir():
            shutil.move(file, folder / file.name, shutil.copyfile)


def write_layer(layer: VectorLayer, path: Path, **options: Any) -> None:
    if path.suffix == ".gpkg":
        # QGIS 3.22 warns of version 1.4, and nothing here needs it.
        options["dataset_options"] = {"VERSION": "1.2"}
    write_table(
        layer.features,
        path,
        layer=layer.name,
        geometry_type=layer.geometry_type,
        promote_to_multi=layer.geometry_type.startswith("Multi"),
        **options,
    )


def write_table(table: pd.DataFrame, path: Path, **options: Any) -> None:
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            pyogrio.write_dataframe(table, path, **options)
    except (DataSourceError, DataLayerError) as error:
        raise OSError(errno.EIO, f"the file could not be written ({error})", path.name) from error


def _points(product: Product) -> Iterator[VectorLayer]:
    for role, rows, field, quantity in (
        (VectorKind.STATIONS, product.stations, "f0_hz", "f0"),
        (VectorKind.BOREHOLES, product.boreholes, "thickness_m", "thickness"),
    ):
        name = role.name.lower()
        style = product.styles.get(quantity) or style_for(quantity, rows[field].to_numpy(float))
        about = f"Every row of {name}.csv. `used` tells whether it shaped the maps, and `note` why not."
        table = _attributes(product, rows)
        yield VectorLayer(name, name.capitalize(), about, role, table, "Point", field, style, _STATION_UNITS)
    yield VectorLayer(
        "suggested_stations",
        "Suggested new stations",
        "Where new stations would cut the error of f0 most, in order of `rank`. `error_cut_percent` is the "
        "fall in the mean variance of ln f0 with this station and those before it.",
        VectorKind.SUGGESTED,
        product.suggested_stations,
        "Point",
    )


def _attributes(product: Product, rows: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The columns of stations.csv, under names that differ even to a format that ignores case."""
    table, taken, columns = product.table(rows), set(_RESERVED), {}
    for header, column in table.items():
        name = writable(header)
        while name.casefold() in taken:
            name += " (user)"
        taken.add(name.casefold())
        if column.dtype.kind not in "fbi":
            column = column.fillna("").map(writable).astype("str")
            column = _as_numbers(column) if user_column(header) in rows and header not in rows else column
        columns[name] = column
    return gpd.GeoDataFrame(columns, geometry=rows.geometry.to_numpy(), crs=product.grid.crs)


def _as_numbers(column: pd.Series) -> pd.Series:
    """So that a GIS can sort and colour by it; but not if a code such as 007, or 1.10 beside 1.1, is lost."""
    texts = pd.Series(column[column != ""].unique(), dtype="str")
    if texts.empty or not texts.str.fullmatch(_WHOLE + _DECIMAL).all():
        return column
    if texts.str.fullmatch(_WHOLE).all():
        return column.where(column != "").astype(float).astype("Int32")
    return column.where(column != "").astype(float) if texts.astype(float).is_unique else column


def _outlines(product: Product) -> Iterator[VectorLayer]:
    yield VectorLayer(
        "boundary",
        "Mapped area",
        "The area that the maps cover.",
        VectorKind.BOUNDARY,
        product.boundary,
        "MultiPolygon",
    )
    label = product.settings.edge_label
    yield VectorLayer(
        "edge", label, f"{label}: zero thickness.", VectorKind.EDGE, product.edge, "MultiLineString"
    )
    far = product.far_from_data.to_numpy() & np.isfinite(product.maps["quality"].to_numpy())
    yield VectorLayer(
        "far_from_data",
        "Far from data",
        "Cells so far from any measurement that their values are extrapolated.",
        VectorKind.FAR,
        _areas(product, far),
        "Polygon",
    )
    yield VectorLayer(
        "outside_range",
        "Outside the calibrated thickness",
        "Cells thinner or thicker than the sediment on which the formula between f0 and thickness was "
        "calibrated. Their velocity is assumed.",
        VectorKind.OUTSIDE_RANGE,
        _areas(product, outside_range(product)),
        "Polygon",
    )


def _cell_areas(product: Product, cells: Booleans) -> shapely.MultiPolygon:
    pieces = rasterio.features.shapes(cells.astype(np.uint8), cells, transform=product.maps_grid.transform)
    return shapely.MultiPolygon([shapely.geometry.shape(piece) for piece, _ in pieces])


def _areas(product: Product, cells: Booleans) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(geometry=shapely.get_parts(_cell_areas(product, cells)), crs=product.grid.crs)


def _contours(product: Product) -> Iterator[VectorLayer]:
    cell_m = product.maps_grid.cell_m
    thinned = f" Traced on {cell_m:g} m cells, coarser than the GeoTIFF's." * (cell_m > product.grid.cell_m)
    for name, lines in product.contours.items():
        style = product.styles[name]
        title = style.layer.with_unit(f"{style.layer.title}: contours")
        about = f"Lines of equal {name}, whose value is `level`. {style.layer.description}{thinned}"
        units = style.layer.unit or "1"
        yield VectorLayer(
            f"contours_{name}", title, about, VectorKind.CONTOURS, lines, "LineString", "level", style, units
        )


def _zonation(product: Product) -> Iterator[VectorLayer]:
    if style := product.styles.get("site_class"):
        about = f"The area of each class, whose code is `site_class`. {style.layer.description}"
        areas = _class_areas(product, style.layer)
        exact = VectorLayer(
            "site_classes",
            "Site classes (cells)",
            about,
            VectorKind.CLASSES,
            areas,
            "MultiPolygon",
            "site_class",
            style,
        )
        yield exact
        smooth = class_areas(class_index(style.layer, product.maps["site_class"]), product.maps_grid)
        features = areas.set_geometry(list(smooth.values()), crs=product.grid.crs)
        yield replace(exact, name="site_classes_smooth", title="Site classes", features=features)
    if len(buildings := product.buildings):
        yield VectorLayer(
            "buildings",
            "Buildings: resonance",
            f"Every row of buildings.csv. {RESONANCE_LAYER.description}",
            VectorKind.BUILDINGS,
            buildings.assign(building=buildings["building"].map(writable)),
            "Point" if buildings.geom_type.iloc[0] == "Point" else "MultiPolygon",
            RESONANCE_LAYER.name,
            style_for(RESONANCE_LAYER, np.empty(0)),
        )
    if len(districts := product.districts):
        features = districts.assign(district=districts["district"].map(writable))
        about = "Every row of districts.csv."
        yield VectorLayer("districts", "Districts", about, VectorKind.DISTRICTS, features, "MultiPolygon")


def _class_areas(product: Product, layer: Layer) -> gpd.GeoDataFrame:
    codes, chances = (product.maps[name].to_numpy() for name in ("site_class", "site_class_probability"))
    rows = []
    for code, label, _ in layer.classes:
        if (cells := codes == code).any():
            area = _cell_areas(product, cells)
            rows.append(
                (code, writable(label), area.area / 1e6, round(float(chances[cells].mean()), 3), area)
            )
    columns = ["site_class", "label", "area_km2", "mean_probability", "geometry"]
    return gpd.GeoDataFrame(rows, columns=columns, crs=product.grid.crs)


def _context(product: Product) -> Iterator[VectorLayer]:
    taken = set()
    for title, features in product.context.items():
        features = features.assign(name=features["name"].map(writable))
        credit = features.attrs.get("credit")
        about = "For orientation only." + (f" Source: {credit}." if credit else "")
        plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode().lower()
        stem = "_".join(["context", *re.findall("[a-z0-9]+", plain)])[:50]
        # A table holds one type of geometry.
        dimensions = shapely.get_dimensions(features.geometry.to_numpy())
        for dimension in np.unique(dimensions)[::-1]:
            name = next(
                name for name in chain([stem], (f"{stem}_{n}" for n in count(2))) if name not in taken
            )
            taken.add(name)
            geometry_type = ("Point", "MultiLineString", "MultiPolygon")[dimension]
            yield VectorLayer(
                name, title, about, VectorKind.CONTEXT, features[dimensions == dimension], geometry_type
            )
