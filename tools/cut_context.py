"""Cuts data/context/central_us.geojson from public-domain data in two Debian packages.

    apt-get install libmagics++-data weather-util-data
    python tools/cut_context.py [ROOT]

ROOT is where the packages are installed or unpacked: / unless given.
"""

import gzip
import re
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hvmap.survey.context import BUNDLED_CONTEXT, BUNDLED_COVER

COVER = shapely.box(*BUNDLED_COVER)
SUBURB_DEGREES = 0.3
# Natural Earth has few towns in the embayment. These fill the gaps.
SMALL_TOWNS = {
    "AR": ["Blytheville", "Forrest City", "Marked Tree", "Newport", "Searcy", "Stuttgart", "Arkadelphia"],
    "IL": ["Cairo"],
    "KY": ["Mayfield"],
    "MO": ["New Madrid", "Sikeston", "Kennett"],
    "MS": ["Oxford", "Clarksdale", "Corinth", "Holly Springs", "Grenada"],
    "TN": ["Dyersburg", "Union City", "Covington", "Paris"],
}


def natural_earth(root: Path, theme: str) -> gpd.GeoDataFrame:
    path = root / f"usr/share/magics/10m/ne_10m_{theme}.shp"
    return gpd.read_file(path, bbox=COVER.bounds).sort_index()


def features(kind: str, names: object, ranks: object, shapes: object) -> gpd.GeoDataFrame:
    table = gpd.GeoDataFrame({"geometry": list(shapes)}, crs=4326)
    return table.assign(kind=kind, name=names, rank=ranks)


def borders(lines: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    merged = shapely.line_merge(lines.union_all().intersection(COVER))
    return features("border", "", 1, shapely.get_parts(merged))


def states(lines: gpd.GeoDataFrame, places: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Rough areas that place the names. Each is named after the state of most of its towns."""
    pieces = gpd.GeoSeries([COVER.difference(lines.buffer(0.02).union_all())], crs=4326).explode()
    areas = gpd.GeoDataFrame(geometry=pieces.simplify(0.05).to_numpy(), crs=4326)
    names = areas.sjoin(places).groupby(level=0)["adm1name"].agg(lambda states: states.mode()[0])
    return features("region label", names.tolist(), 1, areas.geometry[names.index])


def rivers(lines: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    lines = lines.dissolve("name", aggfunc={"scalerank": "min"}).sort_values("scalerank", kind="stable")
    ranks = np.digitize(lines["scalerank"], [3.5, 6.5]) + 1
    return features("river", lines.index.tolist(), ranks, lines.intersection(COVER).line_merge())


def towns(places: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    places = places.sort_values("pop_max", ascending=False, kind="stable")
    points = places.geometry.to_numpy()
    places = places[[not shapely.dwithin(p, points[:n], SUBURB_DEGREES).any() for n, p in enumerate(points)]]
    ranks = 3 - np.digitize(places["pop_max"], [40_000, 250_000])
    return features("town", places["name"].tolist(), ranks, places.geometry)


def small_towns(root: Path) -> gpd.GeoDataFrame:
    text = gzip.decompress((root / "usr/share/weather-util/places.gz").read_bytes()).decode()
    pattern = r"\[fips\d{7}\]\ncentroid = \((.+), (.+)\)\ndescription = (.+) city, (\w\w)"
    found = {(name, state): (float(lon), float(lat)) for lat, lon, name, state in re.findall(pattern, text)}
    wanted = [(name, state) for state, names in SMALL_TOWNS.items() for name in names]
    points = shapely.points(np.degrees([found[town] for town in wanted]))
    return features("town", [name for name, _ in wanted], 4, points)


def main(root: Path) -> None:
    lines = natural_earth(root, "admin_1_states_provinces_lines")
    places = natural_earth(root, "populated_places_simple")
    parts = [
        borders(lines),
        rivers(natural_earth(root, "rivers_lake_centerlines")),
        states(lines.set_crs(None, allow_override=True), places),
        towns(places),
        small_towns(root),
    ]
    table = pd.concat(parts, ignore_index=True)
    table[~table.is_empty].to_file(BUNDLED_CONTEXT, COORDINATE_PRECISION=3, RFC7946=True)
    print(f"{BUNDLED_CONTEXT}: {BUNDLED_CONTEXT.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "/"))
