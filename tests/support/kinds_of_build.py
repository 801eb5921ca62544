"""Many kinds of build on synthetic inputs, and the names that each one writes.

Run with a release on the path, it records that release's names:
    python -m support.kinds_of_build outputs-0.2.json
"""

import json
import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

import hvmap
from support.basins import Basin, write_table


def kinds(folder):
    """The settings of each kind."""
    basin = Basin()
    peaks = basin.table(24).assign(
        a0=lambda table: 3 + table["f0_hz"] / 4, f1_hz=lambda table: 3 * table["f0_hz"]
    )
    holes = basin.table(12, thickness=True, prefix="B")
    holes["region"] = np.where(holes["lon"] < holes["lon"].median(), "west", "east")
    points = basin.table(xy=basin.points(20, reach=0.6), thickness=True).drop(columns="f0_hz")
    few = basin.table(
        xy=2800 * np.array([(-1, 1, 1, -1, 0, 0.3), (-1, -1, 1, 1, 0, -0.5)]), thickness=True
    ).drop(columns="f0_hz")
    own = basin.table(20, thickness=True)
    tables = {"peaks": peaks, "holes": holes, "points": points, "few": few, "own": own}
    peaks, holes, points, few, own = (
        write_table(folder / f"{name}.csv", one) for name, one in tables.items()
    )
    raster, edge = basin.write_raster(folder / "h.tif"), folder / "edge.geojson"
    gpd.GeoSeries([shapely.Point(0, 0).buffer(8000)], crs=basin.crs).to_crs(4326).to_file(edge)
    return {
        "stations alone": {"stations": peaks},
        "own thickness": {"stations": own, "outputs": ("geotiff", "gpkg", "netcdf", "qgis", "velocity3d")},
        "own thickness, law only": {"stations": own, "law": "power", "krige_residual": False},
        "edge": {"stations": own, "edge": edge},
        "points": {"stations": peaks, "thickness": points},
        "few points": {"stations": peaks, "thickness": few},
        "raster": {"stations": peaks, "thickness": raster, "dem": raster},
        "raster and a published law": {"thickness": raster, "law": "guo2015"},
        "published law": {"stations": peaks, "law": "parolai2002"},
        "boreholes": {"stations": peaks, "boreholes": holes},
        "boreholes alone, law only": {"boreholes": holes, "krige_residual": False},
        "per region": {"stations": peaks, "boreholes": holes, "per_region": True},
        "zonation": {"stations": own, "site_class": "zhao2006", "map": ("thickness_m",)},
    }


def names_written(settings, out):
    """Its files, the columns of its tables, and every key of summary.json with whether it is null."""
    hvmap.build(
        hvmap.BuildSettings(**{"outputs": ("geotiff",), "resolution": 1000, **settings}), out=out, jobs=1
    )
    summary = json.loads((out / "summary.json").read_text("utf-8"))
    names = {f"file:{name}": False for name in summary.pop("files")}
    for table in out.glob("*.csv"):
        names |= {f"{table.name}:{name}": False for name in table.read_text("utf-8").split()[0].split(",")}

    def walk(value, path):
        names[path] = value is None and names.get(path, True)
        for key, part in value.items() if isinstance(value, dict) else ():
            walk(part, f"{path}.{key}")
        for part in value if isinstance(value, list) else ():
            if isinstance(part, dict):
                walk(part, path)

    walk(summary, "summary")
    return names


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        found = {
            kind: set(names_written(settings, Path(scratch, kind)))
            for kind, settings in kinds(Path(scratch)).items()
            if set(settings) <= set(hvmap.BuildSettings.model_fields)
        }
    common = set.intersection(*found.values())
    lines = {"every kind": common} | {kind: names - common for kind, names in found.items()}
    text = json.dumps({kind: " ".join(sorted(names)) for kind, names in lines.items()}, indent=1)
    Path(sys.argv[1]).write_text(text + "\n", "utf-8")
