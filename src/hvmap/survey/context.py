"""Water, borders, towns and roads, which are drawn only so that a reader can tell where a map lies."""

import contextlib
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import rasterio.features
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS, Transformer
from scipy.spatial import KDTree

from hvmap.errors import HvmapError, warn
from hvmap.grids.geometry import Bounds, Grid
from hvmap.grids.projection import WGS84
from hvmap.messages import option
from hvmap.runtime.limits import MAX_CONTEXT_FEATURES
from hvmap.survey.outlines import POINTS, POLYGONS, ShapeSource, is_table, label_of, read_features
from hvmap.survey.parsing.archives import gis_path
from hvmap.survey.stations import read_stations
from hvmap.survey.tables import unique_name
from hvmap.survey.world import read_shore, read_world, shore_folder
from hvmap.type_aliases import Booleans, Floats

WATER, BORDER, RIVER, OTHER = "water", "border", "river", "other"
REGION_LABEL, TOWN = "region label", "town"

NATURAL_EARTH, GEONAMES, GSHHG = "Natural Earth", "GeoNames (CC BY 4.0)", "GSHHG (LGPL), Natural Earth"
# The bundled lines are accurate to 1 or 2 km. A map narrower than REGIONAL_M shows only their shore, and one
# narrower than LEAST_FOR_ROUGH_SHORE_M none of them.
REGIONAL_M, LEAST_FOR_ROUGH_SHORE_M = 60_000, 12_000
# A larger map is too coarse to show the detailed shore.
MOST_FOR_DETAILED_SHORE_M = 200_000
MOST_FOR_LESSER_RIVERS_M, LEAST_LAGOON_RADIUS_M = 1_000_000, 2000
_WATER_TITLES = {"sea": "Sea", "lake": "Lakes"}
_LINE_THEMES = {"country": ("Borders", BORDER), "state": ("State lines", BORDER), "river": ("Rivers", RIVER)}
# As shares of the map's longer side, and of its area.
MARGIN, TOLERANCE, LEAST_ISLAND, LEAST_NAMED_REGION = 0.5, 1 / 5000, 1 / 200, 0.015
# The least distance between towns, as a share of the map's side: printed ones, and those shown on zooming.
TOWN_SPACING, MINOR_TOWN_SPACING = 1 / 9, 1 / 50
MINOR_RANK = 4
# A map 400 km across prints towns of 8,000 people, and lesser ones only where there are few.
PEOPLE_PER_METRE, FEWEST_TOWNS = 0.02, 30

_NAME_FIELDS = ("name", "label", "title", "name_en", "fullname", "full_name", "gnis_name", "nom", "nombre")
_LINE_KINDS = {RIVER: r"river|stream|creek|waterway", BORDER: r"border|\b(count(y|ies)|states?|provinces?)\b"}
_WATER_WORDS = r"\b(seas?|oceans?|lakes?|water|waterbod(y|ies)|lagoons?|reservoirs?)\b"
_SHORE_WORDS = r"coast|shore"

Named = Iterator[tuple[str, gpd.GeoDataFrame]]


def read_context(
    sources: Sequence[ShapeSource], grid: Grid, stations_xy: Floats | None = None
) -> dict[str, gpd.GeoDataFrame]:
    """Layers by the name to show, bottom first, in the map's CRS and cut to its surroundings.

    Each has `name`, `rank` (1 is the greatest), one `kind`, and a `credit` among its attrs. A layer of the
    user's replaces the built-in ones of its kind.
    """
    own = [layer for source in sources for layer in _from_user(source, grid)]
    replaced = {features["kind"].iloc[0] for _, features in own}
    replaced |= {WATER for title, _ in own if re.search(_SHORE_WORDS, title.lower())}
    layers: dict[str, gpd.GeoDataFrame] = {}
    for title, features in [*_built_in(grid, replaced, stations_xy), *own]:
        layers[unique_name(title, layers)] = features
    order = {WATER: -1, REGION_LABEL: 1, TOWN: 1}
    return dict(sorted(layers.items(), key=lambda item: order.get(item[1]["kind"].iloc[0], 0)))


def water_of(context: Mapping[str, gpd.GeoDataFrame]) -> np.ndarray:
    """The shapes of all context layers that are water."""
    frames = (frame for frame in context.values() if frame["kind"].iloc[0] == WATER)
    return np.array([shape for frame in frames for shape in frame.geometry], object)


def cells_under(shapes: np.ndarray, grid: Grid) -> Booleans:
    """Which cells have their centre inside one of the shapes."""
    if not len(shapes):
        return np.zeros((grid.height, grid.width), bool)
    return rasterio.features.geometry_mask(shapes, (grid.height, grid.width), grid.transform, invert=True)


def _built_in(grid: Grid, replaced: set[str], stations_xy: Floats | None) -> Named:
    area = _footprint(_window(grid), grid, CRS(WGS84))
    world = _near_map(read_world(area), grid)
    water = {} if WATER in replaced else dict(_water(world, area, grid, stations_xy))
    yield from water.items()
    if _side_m(grid) >= REGIONAL_M:
        last_rank = 1 if _side_m(grid) > MOST_FOR_LESSER_RIVERS_M else MINOR_RANK
        for theme, (title, kind) in _LINE_THEMES.items():
            lines = world[(world["theme"] == theme) & (world.length > 0) & (world["rank"] <= last_rank)]
            if len(lines) and kind not in replaced:
                lines = lines.dissolve("name", {"rank": "min"}, as_index=False)
                lines = lines.set_geometry(lines.line_merge())
                if kind == RIVER and "Sea" in water:
                    lines = lines.set_geometry(lines.difference(water["Sea"].union_all()))
                if len(lines := lines[lines.length > 0]):
                    yield title, _layer(lines, kind, NATURAL_EARTH)
        if BORDER not in replaced and len(names := _region_names(world, grid)):
            yield "State names", _layer(names, REGION_LABEL, NATURAL_EARTH)
    if TOWN not in replaced and len(towns := world[world["theme"] == "town"]):
        yield "Towns", _layer(_spaced_towns(towns, grid), TOWN, GEONAMES)


def _water(world: gpd.GeoDataFrame, area: shapely.Geometry, grid: Grid, stations_xy: Floats | None) -> Named:
    side_m, sheet = _side_m(grid), shapely.box(*grid.bounds)
    folder = shore_folder() if side_m <= MOST_FOR_DETAILED_SHORE_M else None
    water = world[world["theme"].isin(_WATER_TITLES)]
    if folder:
        detailed = read_shore(folder, area, (LEAST_ISLAND * side_m / 1000) ** 2)
        water = _with_missing_lakes(_near_map(detailed, grid), water)
    if not folder and side_m < REGIONAL_M and water.intersects(sheet).any():
        drawn = side_m >= LEAST_FOR_ROUGH_SHORE_M
        warn(
            f"The bundled shore can be a kilometre or two out{'' if drawn else ', so it is not drawn'}. For "
            f"a better one, install hvmap with its 'shore' extra, or give your own with {option('context')}."
        )
        if not drawn:
            return
    for theme, title in _WATER_TITLES.items():
        # The buffer closes the seams between tiles.
        shape = water[water["theme"] == theme].buffer(1e-5 * side_m, join_style="mitre").union_all()
        # Leave out water that covers most stations: the survey is of the sea floor, or of reclaimed land.
        drowned = (
            stations_xy is not None and shapely.contains_xy(shape, stations_xy).sum() > len(stations_xy) / 2
        )
        if not (shape.is_empty or drowned):
            parts = gpd.GeoDataFrame(geometry=shapely.get_parts(shape), crs=grid.crs).assign(name="", rank=1)
            yield title, _layer(parts, WATER, GSHHG if folder else NATURAL_EARTH)


def _with_missing_lakes(detailed: gpd.GeoDataFrame, rough: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """GSHHG lacks some large lagoons: water that is too broad to be an error of the rough shore."""
    extra = rough.union_all().difference(detailed.union_all())
    cores = shapely.get_parts(extra.buffer(-LEAST_LAGOON_RADIUS_M))
    lakes = shapely.intersection(
        shapely.buffer(cores[~shapely.is_empty(cores)], 1.5 * LEAST_LAGOON_RADIUS_M), extra
    )
    return pd.concat(
        [detailed, gpd.GeoDataFrame({"theme": ["lake"] * len(lakes)}, geometry=lakes, crs=rough.crs)]
    )


def _region_names(world: gpd.GeoDataFrame, grid: Grid) -> gpd.GeoDataFrame:
    """Land between borders takes its towns' state, in the middle of what the map shows of it."""
    dividers = world[world["theme"].isin(["sea", "country", "state"])].simplify(_side_m(grid) / 400)
    land = shapely.box(*_window(grid)).difference(dividers.buffer(_side_m(grid) / 150, 1).union_all())
    places, sheet, names, points = world[world["theme"] == "region"], shapely.box(*grid.bounds), [], []
    for piece in shapely.get_parts(land):
        shown, votes = piece.intersection(sheet), places["name"][places.within(piece)].value_counts()
        if shown.area > LEAST_NAMED_REGION * sheet.area and len(votes) and votes.iloc[0] >= 0.8 * votes.sum():
            names.append(votes.index[0])
            points.append(shapely.get_point(shapely.maximum_inscribed_circle(shown), 0))
    return gpd.GeoDataFrame({"name": names, "rank": 1}, geometry=points, crs=grid.crs).drop_duplicates("name")


def _spaced_towns(towns: gpd.GeoDataFrame, grid: Grid) -> gpd.GeoDataFrame:
    """The largest towns that leave each other room, then lesser ones on the map itself."""
    towns = towns.sort_values("rank", ascending=False, kind="stable")
    xy, population, side_m = towns.get_coordinates().to_numpy(), towns["rank"].to_numpy(), _side_m(grid)
    is_large = population >= min(PEOPLE_PER_METRE * side_m, population[:FEWEST_TOWNS].min())
    chief = _spaced(xy, TOWN_SPACING * side_m) & is_large
    minor = _spaced(xy, MINOR_TOWN_SPACING * side_m) & (grid.cell_of(xy)[0] >= 0)
    ranks = np.where(chief, 3 - np.digitize(population, [40_000, 250_000]), MINOR_RANK)
    return towns.assign(rank=ranks)[chief | minor]


def _spaced(xy: Floats, spacing_m: float) -> Booleans:
    """True for each point that no kept point before it is near."""
    tree, kept = KDTree(xy), np.ones(len(xy), bool)
    for index in range(len(xy)):
        if kept[index]:
            kept[tree.query_ball_point(xy[index], spacing_m)] = False
            kept[index] = True
    return kept


def _from_user(source: ShapeSource, grid: Grid) -> Named:
    shown, path = False, Path(label_of(source, "Context"))
    for title, features in _read_layers(source, path):
        if features.active_geometry_name != "geometry":
            features = features.rename_geometry("geometry")
        features = _near_map(features, grid).explode().explode(ignore_index=True)
        features = features[["geometry"]].assign(name=_names(features), rank=1)
        dimensions = shapely.get_dimensions(features.geometry)
        shapes, points = features[dimensions != POINTS], features[dimensions == POINTS]
        shown |= len(features) > 0
        if len(shapes):
            kind = _kind_of(title, bool((dimensions == POLYGONS).any()))
            yield title, _layer(shapes[shapes.area > 0] if kind == WATER else shapes, kind, "")
        if len(points):
            points = points.assign(rank=np.arange(1, len(points) + 1))
            yield f"{title} (points)" if len(shapes) else title, _layer(points, TOWN, "")
    if not shown:
        warn(f"{path.name} lies wholly off the map, so it is not drawn. Check its CRS.")


def _read_layers(source: ShapeSource, path: Path) -> Named:
    if is_table(source):
        rows = read_stations([source], require=("position",), name="context")
        places = rows.loc[rows.geometry.notna(), ["station", "geometry"]]
        yield path.stem, places.rename(columns={"station": "name"})
        return
    names = _layer_names(path) if isinstance(source, str | PathLike) else []
    for name in names:
        yield name if len(names) > 1 else path.stem, read_features(path, layer=name)
    if not names:
        yield path.stem, read_features(source, name="context")


def _layer_names(path: Path) -> list[str]:
    """Of the layers that hold features. None if the file is unreadable: `read_features` tells why."""
    counts = {}
    with contextlib.suppress(DataSourceError, DataLayerError), warnings.catch_warnings(action="ignore"):
        names = [name for name, kind in pyogrio.list_layers(gis_path(path)) if kind]
        counts = {name: pyogrio.read_info(gis_path(path), layer=name)["features"] for name in names}
    if sum(counts.values()) > MAX_CONTEXT_FEATURES:
        raise HvmapError(
            f"{path} holds {sum(counts.values()):,} features; {option('context')} takes "
            f"{MAX_CONTEXT_FEATURES:,} from one file. Export the main ones near the map."
        )
    return [name for name, count in counts.items() if count]


def _names(features: gpd.GeoDataFrame) -> pd.Series | str:
    fields = {str(field).lower(): field for field in features}
    for field in (fields[name] for name in _NAME_FIELDS if name in fields):
        if features[field].notna().any():
            return features[field].astype("str").fillna("").str.strip()
    return ""


def _kind_of(title: str, has_polygons: bool) -> str:
    words = title.lower().replace("_", " ")
    if has_polygons and re.search(_WATER_WORDS, words):
        return WATER
    kinds = [kind for kind, pattern in _LINE_KINDS.items() if re.search(pattern, words)]
    return kinds[0] if kinds and not has_polygons else OTHER


def _layer(features: gpd.GeoDataFrame, kind: str, credit: str) -> gpd.GeoDataFrame:
    layer = features.assign(kind=kind)[["name", "kind", "rank", "geometry"]]
    layer = layer.sort_values("rank", kind="stable", ignore_index=True)
    layer.attrs = {"credit": credit}
    return layer


def _near_map(features: gpd.GeoDataFrame, grid: Grid) -> gpd.GeoDataFrame:
    side_m, window = _side_m(grid), _window(grid)
    # Cut before projecting: the far side of the globe has no place in the map's CRS.
    footprint = _footprint(window, grid, features.crs)
    features = features.iloc[np.sort(features.sindex.query(footprint))]
    shapes = features.geometry.force_2d().make_valid(method="structure").intersection(footprint)
    # A straight side bends in another projection.
    shapes = shapes.segmentize(footprint.area**0.5 / 100).to_crs(grid.crs)
    shapes = shapes.make_valid(method="structure").intersection(shapely.box(*window))
    features = features.set_geometry(shapes.simplify(TOLERANCE * side_m))
    return features[~features.is_empty]


def _footprint(bounds: Bounds, grid: Grid, crs: CRS) -> shapely.Geometry:
    """A part of the map in another CRS, whichever way that counts longitudes."""
    transformer = Transformer.from_crs(grid.crs, crs, always_xy=True)
    west, south, east, north = transformer.transform_bounds(*bounds, densify_pts=21)
    if not np.isfinite([west, south, east, north]).all():
        return shapely.box(0, 0, 1e-9, 1e-9)
    if not crs.is_geographic:
        return shapely.box(west, south, east, north)
    east += 360 * (east < west)
    return shapely.union_all([shapely.box(west + turn, south, east + turn, north) for turn in (-360, 0, 360)])


def _window(grid: Grid) -> Bounds:
    west, south, east, north = grid.bounds
    margin_m = MARGIN * _side_m(grid)
    return west - margin_m, south - margin_m, east + margin_m, north + margin_m


def _side_m(grid: Grid) -> float:
    return max(grid.width, grid.height) * grid.cell_m
