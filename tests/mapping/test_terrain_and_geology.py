import geopandas as gpd
import numpy as np
import pytest
import rioxarray  # noqa: F401  It gives arrays their `rio`.
import shapely
import xarray as xr
from pyproj import Transformer
from rasterio.transform import from_origin
from support import ROOT
from support.basins import Basin, at, rms_ln, sample_layer, waves, write_raster, write_table

import hvmap
from hvmap.workflows.example import valley

CASES = ROOT / "tests" / "cases" / "maps"


class Hills(Basin):
    """The bowl is the bedrock, and hills of sediment stand on it."""

    def __init__(self):
        super().__init__()
        self.relief = waves(np.random.default_rng(5), 3000)

    def ground_m(self, x, y):
        return 400 + 15 * self.relief(x, y)

    def thickness_m(self, x, y):
        return super().thickness_m(x, y) + self.ground_m(x, y) - 340

    def write_tiles(self, folder, values_at):
        """Nine tiles in degrees. Four meet under the survey, and the others lie far from it."""
        folder.mkdir()
        to_basin = Transformer.from_crs(4326, self.crs, always_xy=True).transform
        for west in (7.4, 7.5, 9.0):
            for north in (47.5, 47.6, 49.0):
                axis = (np.arange(150) + 0.5) / 1500
                x, y = to_basin(*np.meshgrid(west + axis, north - axis))
                values = values_at(x.ravel(), y.ravel()).reshape(x.shape)
                write_raster(
                    folder / f"{west}_{north}.tif", values, 4326, from_origin(west, north, 1 / 1500, 1 / 1500)
                )
        return folder


@pytest.mark.parametrize("thickness", [False, True])
def test_a_dem_in_tiles_shapes_the_map_with_or_without_thickness(tmp_path, thickness):
    basin = Hills()
    stations, tiles = (
        basin.table(80, noise_ln=0.02, thickness=thickness),
        basin.write_tiles(tmp_path / "dem", basin.ground_m),
    )
    x, y = basin.points(200, reach=0.4)
    errors = [
        rms_ln(at(hvmap.fit(stations, dem=dem), basin, x, y)["f0"], basin.f0_hz(x, y))
        for dem in (tiles, None)
    ]
    assert errors[0] < 0.4 * errors[1]


def test_the_report_says_which_covariate_helped(build, tmp_path):
    basin = Hills()
    tiles = basin.write_tiles(tmp_path / "dem", basin.ground_m)
    unrelated = write_raster(
        tmp_path / "rain.tif",
        basin.random.uniform(size=(20, 20)),
        basin.crs,
        from_origin(-6e3, 6e3, 600, 600),
        unit="mm",
    )
    elsewhere = write_raster(
        tmp_path / "far.tif", basin.random.uniform(size=(4, 4)), 4326, from_origin(20, 20, 1, 1)
    )
    built = build(
        *("--stations", write_table(tmp_path / "s.csv", basin.table(60)), "--resolution", 400),
        *("--dem", *tiles.glob("*.tif"), "--covariate", unrelated, "--covariate", elsewhere),
    )
    assert {entry["name"]: entry["used"] for entry in built.summary["covariates"]} == {
        "ground elevation": True,
        "rain": False,
        "far": False,
    }
    assert "'rain' did not help" in built.out and "'far' is not used, because it misses" in built.out
    assert len(built.summary["inputs"]) == 12


def test_terrain_that_follows_the_trend_only_roughly_does_no_harm():
    """The valley's sides rise far more steeply than its sediment thins."""
    random = np.random.default_rng(0)
    east, north = random.uniform((-1900, -1000), (1900, 1000), (235, 2)).T
    basin, truth_hz = Basin(), (valley.thickness_m(east, north) / 93) ** (-1 / 1.3)
    table = basin.table(xy=(east[:35], north[:35]))
    table["f0_hz"] = truth_hz[:35] * np.exp(0.03 * random.standard_normal(35))
    x, y = np.arange(-2500, 2500, 25.0), np.arange(2000, -2000, -25.0)
    dem = xr.DataArray(valley.elevation_m(*np.meshgrid(x, y)), {"y": y, "x": x}).rio.write_crs(basin.crs)
    given, without = (
        rms_ln(at(hvmap.fit(table, dem=one), basin, east[35:], north[35:])["f0"], truth_hz[35:])
        for one in (dem, None)
    )
    assert given < 1.15 * without


def test_the_hills_case():
    scores = hvmap.fit(CASES / "hills.csv", dem=CASES / "hills_dem.tif").cross_validate()
    rms = scores.set_index("method")["rms"]
    assert rms["joint model"] < 0.04 and rms["kriging alone"] > 0.06


@pytest.mark.parametrize("kind", ["polygons", "coded raster"])
def test_f0_jumps_at_a_geological_boundary(build, tmp_path, kind):
    basin = Basin()
    x, y = basin.points(70)
    table = basin.table(xy=(x, y), noise_ln=0.02)
    table["f0_hz"] *= np.where(x > 1000, 2.0, 1.0)
    if kind == "polygons":
        shapes = [shapely.box(-9e3, -9e3, 1000, 9e3), shapely.box(1000, -9e3, 9e3, 9e3)]
        units = gpd.GeoDataFrame({"id": [1, 2], "rock": ["clay", "gravel"]}, geometry=shapes, crs=basin.crs)
        units.to_crs(4326).to_file(tmp_path / "geology.gpkg")
        covariate = f"{tmp_path / 'geology.gpkg'}:rock"
    else:
        codes = np.tile(np.where(np.arange(18) < 10, 7, 3), (18, 1))
        covariate = write_raster(
            tmp_path / "geology.tif", codes, basin.crs, from_origin(-9e3, 9e3, 1000, 1000), dtype="int16"
        )
    built = build(
        "--stations", write_table(tmp_path / "s.csv", table), "--covariate", covariate, "--resolution", 80
    )
    x, y = np.array([900, 1100]), np.zeros(2)
    assert sample_layer(built.folder, "f0", *basin.to_lonlat(x, y)) == pytest.approx(
        basin.f0_hz(x, y) * [1, 2], rel=0.08
    )


def test_a_slope_seen_at_the_stations_is_not_run_up_the_mountains(tmp_path):
    basin = Hills()
    x, y = basin.points(90)
    table = basin.table(xy=(x[x < 3000], y[x < 3000]), thickness=True)
    tiles = basin.write_tiles(
        tmp_path / "dem", lambda x, y: basin.ground_m(x, y) + np.clip(x - 3200, 0, 2000)
    )
    floor, mountain = at(hvmap.fit(table, dem=tiles), basin, [2000, 4500], [0, 0]).itertuples()
    assert mountain.thickness < 1.2 * table["thickness_m"].max()
    assert mountain.f0_std / mountain.f0 > 3 * floor.f0_std / floor.f0


@pytest.mark.parametrize(
    ("field", "said"), [("", "does not say which field"), (":age", "has no field 'age'")]
)
def test_polygons_need_their_field_named(hvmap_cli, tmp_path, field, said):
    gpd.GeoDataFrame({"a": [1], "b": ["x"]}, geometry=[shapely.box(7, 47, 8, 48)], crs=4326).to_file(
        tmp_path / "g.gpkg"
    )
    stations = write_table(tmp_path / "s.csv", Basin().table(10))
    run = hvmap_cli(
        "build",
        "--stations",
        stations,
        "--covariate",
        f"{tmp_path / 'g.gpkg'}{field}",
        "--out",
        tmp_path / "maps",
    )
    assert run.status == 1 and said in run.err and "one of a, b as g.gpkg:FIELD" in run.err
