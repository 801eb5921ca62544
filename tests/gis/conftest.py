import os

import geopandas as gpd
import pytest
import shapely
from support import AWKWARD_TEXTS
from support.basins import Basin, write_table

from hvmap.cli.main import main


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """A synthetic survey across 180 degrees, in a CRS with no code, whose every text is troublesome."""
    root, basin = tmp_path_factory.mktemp("awkward"), Basin(179.99, -17)
    names = [*AWKWARD_TEXTS, "[% 7*7 %]", "$[name]", "Žižkov 東京"]
    table = basin.table(24)
    table.loc[: len(names) - 1, "station"] = names
    table.loc[22, "f0_hz"] = table.loc[23, "lon"] = None
    theirs = {
        "fid": "x",
        "geom": "y",
        "Site": "upper",
        "SITE": "UPPER",
        "code": "007",
        "Höhe über NN": "12.5",
    }
    table = table.assign(**theirs, story="é" * 200, oid="o")
    holes = Basin(179.99, -17, seed=1).table(12, thickness=True, prefix="B")
    shapes = [
        shapely.Point(0, 0),
        shapely.LineString([(-4e3, -4e3), (4e3, 3e3)]),
        shapely.Point(2e3, -2e3).buffer(1500),
    ]
    # Windows allows no *, < or > in a name.
    context = root / ("[% 7+7 %] & i.gpkg" if os.name == "nt" else "[% 7*7 %] & <i>.gpkg")
    gpd.GeoDataFrame({"Name": AWKWARD_TEXTS[:3]}, geometry=shapes, crs=basin.crs).to_file(
        context, layer="all"
    )
    words = [
        *("build", "--out", root / "maps! (new)", "--title", " ".join(names) + " $CURRENT_DATE"),
        *("--stations", write_table(root / "stations.csv", table), "--context", context),
        *("--boreholes", write_table(root / "holes.csv", holes), "--resolution", 250),
        *("--crs", "+proj=aeqd +lon_0=180 +lat_0=-17 +datum=WGS84", "--no-cross-validation", "--jobs", 1),
        *("--outputs", "qgis", "geojson", "shapefile", "kmz"),
    ]
    assert main(list(map(str, words))) == 0
    return root / "maps! (new)"
