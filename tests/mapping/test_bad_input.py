import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from rasterio.transform import from_origin
from support import snapshot
from support.basins import Basin, write_raster, write_table


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, basin = tmp_path_factory.mktemp("inputs"), Basin()
    table = basin.table(20, thickness=True)
    peaks = table.drop(columns="thickness_m")
    for name, rows in {
        "good": table,
        "peaks": peaks,
        "no_f0": table.drop(columns="f0_hz"),
        "blank_f0": table.assign(f0_hz=np.nan),
        "empty": table[:0],
        "two": table[:2],
        "three": table[:3],
        "elsewhere": peaks.assign(lon=peaks.lon + 3),
        "antipode": pd.concat([peaks, peaks[:1].assign(lon=-120.0, lat=-30.0)]),
    }.items():
        write_table(folder / f"{name}.csv", rows)
    whole = basin.write_raster(folder / "h.tif").read_bytes()
    (folder / "cut.tif").write_bytes(whole[: len(whole) // 2])
    basin.write_raster(folder / "negative.tif", scale=-1)
    basin.write_raster(folder / "hertz.tif", unit="Hz")
    write_raster(folder / "no_crs.tif", np.ones((3, 3)), None, from_origin(0, 30, 10, 10))
    gpd.GeoSeries([shapely.box(20, 20, 21, 21)], crs=4326).to_file(folder / "far.geojson")
    gpd.GeoSeries([shapely.LineString([(7, 47), (8, 48)])], crs=4326).to_file(folder / "line.geojson")
    (folder / "junk.gpkg").write_text("not a database")
    (folder / "typo.toml").write_text("[build]\nresolutoin = 100\n")
    (folder / "broken.toml").write_text("[build\n")
    (folder / "future.toml").write_text("format_version = 2\n")
    return folder


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--stations no_f0.csv", ["no_f0.csv", "f0", "--column"]),
        ("--stations blank_f0.csv", ["blank_f0.csv", "f0"]),
        ("--stations empty.csv", ["empty.csv"]),
        ("--stations absent.csv", ["absent.csv"]),
        ("--stations two.csv", ["two.csv", "too few"]),
        ("--stations three.csv", ["three.csv", "too few", "at least 4"]),
        ("--stations good.csv --fit-range 900 1000", ["good.csv", "--fit-range 900 1000"]),
        ("--stations good.csv --fit-range 90 10", ["fit_range"]),
        ("--stations peaks.csv --law power", ["peaks.csv", "no thickness"]),
        ("--stations peaks.csv --thickness no_crs.tif", ["no_crs.tif", "no CRS", "--thickness-crs"]),
        ("--stations peaks.csv --thickness cut.tif", ["cut.tif", "cannot be read"]),
        ("--stations peaks.csv --thickness absent.tif", ["absent.tif", "does not exist"]),
        ("--stations peaks.csv --thickness negative.tif", ["negative.tif", "no cell with a positive"]),
        ("--stations peaks.csv --thickness hertz.tif", ["hertz.tif", "no length"]),
        ("--stations peaks.csv --thickness junk.gpkg", ["junk.gpkg", "cannot be read"]),
        ("--stations peaks.csv --thickness line.geojson", ["line.geojson", "--column thickness="]),
        (
            "--stations elsewhere.csv --thickness h.tif",
            ["elsewhere.csv", "all 20 stations lie outside h.tif"],
        ),
        ("--stations antipode.csv", ["too far for one map"]),
        ("--thickness h.tif", ["h.tif", "--stations", "--law"]),
        ("--stations good.csv --boundary far.geojson", ["far.geojson", "does not touch"]),
        ("--stations good.csv --thickness h.tif --boundary far.geojson", ["far.geojson", "does not overlap"]),
        ("--stations good.csv --boundary line.geojson", ["line.geojson", "no polygon"]),
        ("--stations good.csv --resolution 0.001", ["metres, not degrees", "about 100 m"]),
        ("--stations good.csv --resolution 90000", ["too coarse"]),
        ("--stations good.csv --crs EPSG:4326", ["not a projection in metres", "EPSG:32632"]),
        ("--stations good.csv --crs nonsense", ["not a known CRS"]),
        ("--stations good.csv --thin-rule 300 200", ["--thin-rule applies below"]),
        ("--stations peaks.csv --boreholes two.csv", ["two.csv", "too few boreholes"]),
        ("--stations good.csv --weighted", ["good.csv", "--column weight="]),
        ("--stations good.csv --min-thickness 5000 --resolution 500", ["--min-thickness"]),
        ("--stations good.csv --column f0=Peak", ["Peak"]),
        ("--boreholes good.csv --per-region", ["--column region="]),
        ("--law langston", ["langston2011"]),
        ("--outputs pdf", ["geotiff"]),
        ("typo.toml", ["typo.toml", "Did you mean 'resolution'"]),
        ("broken.toml", ["broken.toml", "line 1"]),
        ("future.toml", ["future.toml", "Upgrade"]),
    ],
)
def test_one_clear_message_and_earlier_output_stays_whole(build, hvmap_cli, files, monkeypatch, words, said):
    monkeypatch.chdir(files)
    folder = build(
        "--thickness", "h.tif", "--law", "guo2015", "--resolution", 3000, "--outputs", "netcdf"
    ).folder
    before = snapshot(folder)
    run = hvmap_cli("build", *words.split(), "--out", folder, "--jobs", 1)
    (message,) = [line for line in run.err.splitlines() if not line.startswith("warning: ")]
    assert run.status == 1
    assert [text for text in said if text not in message] == []
    assert snapshot(folder) == before


def test_rows_that_cannot_be_used_stay_with_their_reasons(build, tmp_path):
    table = Basin().table(20, thickness=True).astype(object).assign(crew="=A1")
    table.loc[0, "f0_hz"], table.loc[1, "f0_hz"], table.loc[2, "lat"] = "see notes", -2, np.nan
    built = build("--stations", write_table(tmp_path / "s.csv", table), "--resolution", 500)
    assert built.stations["used"].tolist() == [False] * 3 + [True] * 17
    assert "see notes" in built.stations["note"][0]
    assert "-2" in built.stations["note"][1]
    assert "position" in built.stations["note"][2]
    assert list(built.stations)[-1] == "crew"


def test_a_mistyped_position_is_pointed_out(build, tmp_path):
    table = Basin().table(20)
    table.loc[4, "lon"] += 1
    said = build("--stations", write_table(tmp_path / "s.csv", table), "--resolution", 1000).err
    assert "74.1 km or more from all others: S5 (s.csv, row 6)" in said


@pytest.mark.parametrize(
    "words",
    ["build", "build --out x --resolution fine", "build --out x --column f0", "query x --lon 1", "maps", ""],
)
def test_wrong_usage_is_status_2(hvmap_cli, words):
    assert hvmap_cli(*words.split()).status == 2


@pytest.mark.parametrize(
    ("flag", "advice"),
    [("--siteclass", "Did you mean --site-class?"), ("--zzz", "See `hvmap build --help`.")],
)
def test_an_unknown_flag_gets_advice(hvmap_cli, tmp_path, flag, advice):
    run = hvmap_cli("build", flag, "--out", tmp_path)
    assert (run.status, run.err) == (2, f"hvmap build: error: unrecognized arguments: {flag}. {advice}\n")
