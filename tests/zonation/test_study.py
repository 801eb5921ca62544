"""A synthetic town's microzonation, checked in every output against the rasters and the truth."""

import json
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio.features
import shapely
import xarray as xr
from PIL import Image
from scipy.stats import norm
from support import AWKWARD_TEXTS
from support.basins import Basin, read_layer, sample_layer, write_table
from support.real_qgis import open_in_qgis
from support.webmap import WebMap, assert_card_equals_query

from hvmap.cli.main import main

BASIN, LABELS, DISTRICTS = Basin(), AWKWARD_TEXTS[3:7], [AWKWARD_TEXTS[0], "=1+1"]
QUICK = ("--resolution", 250, "--jobs", 1, "--suggest", 0)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, table = tmp_path_factory.mktemp("town"), Basin().table(60, noise_ln=0.1)
    table = table.assign(a0=5 / table["f0_hz"] ** 0.4).astype({"f0_hz": object})
    table.loc[0, "f0_hz"] = "flat"
    (folder / "own.toml").write_text(
        f'quantity = "period"\nlimits = [0.5, 0.8, 1.2]\nlabels = {json.dumps(LABELS)}'
    )
    x, y = np.append(BASIN.points(40, 0.3), [[9e4], [0]], axis=1)
    houses = {"name": [f"<i>{n}" for n in range(41)], "floors": np.arange(41) % 16}
    gpd.GeoDataFrame(houses, geometry=shapely.box(x, y, x + 20, y + 20), crs=BASIN.crs).to_file(
        folder / "b.gpkg"
    )
    halves = shapely.box([-3500, 0], -3500, [0, 3500], 3500)
    gpd.GeoDataFrame({"name": DISTRICTS}, geometry=halves, crs=BASIN.crs).to_file(folder / "d.gpkg")
    write_table(folder / "peaks.csv", table)
    # Its paths start at its own folder.
    (folder / "town.toml").write_text(
        '[build]\nstations = "peaks.csv"\nsite_class = "own.toml"\nkg = true\n'
        'buildings = "b.gpkg"\ndistricts = "d.gpkg"'
    )
    words = ["build", folder / "town.toml", *QUICK, "--outputs", "all", "--out", folder / "out"]
    assert main(list(map(str, words))) == 0
    return folder / "out"


def test_rasters_follow_from_the_period_and_the_amplitude(study):
    period, std, classes = (read_layer(study, name) for name in ("period", "period_std", "site_class"))
    mapped, bounds = np.isfinite(period), np.log([1e-9, 0.5, 0.8, 1.2, 1e9])
    index = np.digitize(period[mapped], [0.5, 0.8, 1.2])
    np.testing.assert_array_equal(classes[mapped], index + 1)
    assert np.isnan(classes[~mapped]).all() and set(index) == {0, 1, 2, 3}
    spread = norm(np.log(period[mapped]), (std / period)[mapped])
    wanted = spread.cdf(bounds[index + 1]) - spread.cdf(bounds[index])
    np.testing.assert_allclose(read_layer(study, "site_class_probability")[mapped], wanted, atol=1e-4)
    np.testing.assert_allclose(
        read_layer(study, "kg"), read_layer(study, "hv_amplitude") ** 2 * period, rtol=1e-5
    )
    assert np.nanmax(np.abs(read_layer(study, "resonant_storeys") - 10 * period)) <= 0.5001
    with xr.open_dataset(study / "model.nc") as grids:
        assert grids["site_class"].attrs["flag_values"].tolist() == [1, 2, 3, 4]


def test_the_probability_is_checked_on_left_out_stations(study):
    check = json.loads((study / "summary.json").read_text("utf-8"))["site_class"]["check"]
    assert check["n"] == 59
    assert check["right"] == pytest.approx(check["stated"], abs=0.15)
    assert check["right"] > check["commonest"]


def test_polygons_and_districts_agree_with_the_raster(study):
    classes, areas = (
        read_layer(study, "site_class"),
        gpd.read_file(study / "layers.gpkg", layer="site_classes"),
    )
    assert areas.is_valid.all()
    assert areas.area.tolist() == pytest.approx([(classes == code).sum() * 250**2 for code in (1, 2, 3, 4)])
    districts = gpd.read_file(study / "layers.gpkg", layer="districts")
    assert pd.read_csv(study / "districts.csv")["district"].tolist() == [DISTRICTS[0], "'=1+1"]
    with rasterio.open(study / "f0.tif") as raster:
        inside = ~rasterio.features.geometry_mask(districts.geometry[:1], raster.shape, raster.transform)
        assert districts["f0_median"][0] == pytest.approx(np.nanmedian(raster.read(1)[inside]), rel=0.01)
    # The expected share of the softest class, whose periods are over 1.2 s.
    period_s, std_s = (read_layer(study, name)[inside] for name in ("period", "period_std"))
    chance = norm.cdf(np.log(period_s / 1.2) * period_s / std_s)
    assert districts["site_class_4_percent"][0] == pytest.approx(100 * np.nanmean(chance), abs=0.3)
    assert districts["buildings"].sum() == 37


def test_buildings_take_the_cell_under_them(study):
    buildings = pd.read_csv(study / "buildings.csv")
    assert buildings["note"].value_counts().to_dict() == {
        "no storeys, height or period": 3,
        "no mapped period here": 1,
    }
    rated = buildings.dropna(subset="resonance_probability")
    ground_s = sample_layer(study, "period", rated["lon"], rated["lat"])
    np.testing.assert_allclose(rated["ground_period_s"], ground_s, atol=1e-4)
    mismatch = np.abs(np.log(ground_s / (0.1 * rated["storeys"])))
    assert (rated["resonance_probability"][mismatch < 0.15] > 0.35).all()
    assert (rated["resonance_probability"][mismatch > 1] < 0.02).all()


def test_query_and_the_web_map_name_the_class_and_the_district(study, hvmap_cli, open_page):
    house = pd.read_csv(study / "buildings.csv").iloc[5]
    lon, lat = BASIN.to_lonlat(-900, 300)
    answer = json.loads(hvmap_cli("query", study, "--lon", lon, "--lat", lat, "--json").out)
    assert answer["district"] == DISTRICTS[0]
    assert answer["site_class_label"].startswith(LABELS[answer["site_class"] - 1])
    web = WebMap(open_page(study / "index.html", "#layer=site_class"))
    assert all(text in web.page.inner_text("#legend") for text in (*LABELS, "No peak"))
    web.click_closely(lon, lat, 16)
    assert_card_equals_query(web, hvmap_cli, study)
    web.page.check("input[value=buildings]")
    web.click_closely(house["lon"], house["lat"], 17)
    assert f"Building {house['building']}" in web.card()


def test_the_report_and_the_kmz_hold_the_study(study, open_page):
    page = open_page(study / "report.html")
    assert all(label in page.inner_text("#table-classes") for label in LABELS)
    assert all(name in page.inner_text("#table-districts") for name in DISTRICTS)
    assert "no measure of shaking" in page.inner_text("#figure-kg")
    assert page.locator("#table-class_check, #figure-buildings, #figure-resonant_storeys").count() == 3
    with zipfile.ZipFile(study / "maps.kmz") as archive:
        assert "site_class.png" in archive.namelist() and b"likeliest to resonate" in archive.read("doc.kml")


def test_qgis_draws_the_study(study, tmp_path):
    seen = open_in_qgis(study, tmp_path, keep=True)
    layers = seen["layers"]
    assert all(layers[name]["pixels"] for name in ("site_classes", "buildings", "districts", "kg", "no_peak"))
    assert set(layers["districts"]["labels"]) == set(DISTRICTS)
    assert all(
        text.startswith(label) for text, label in zip(layers["site_class"]["legend"], LABELS, strict=True)
    )
    drawn, storeys = (
        np.asarray(Image.open(seen["pictures"] / "resonant_storeys.png")),
        read_layer(study, "resonant_storeys"),
    )
    assert {tuple(pixel[:3]) for pixel in drawn[(storeys >= 5) & (storeys <= 7)]} == {(0xE7, 0x6F, 0x6A)}


def test_vs30_classes_and_the_storeys_alone(hvmap_cli, tmp_path):
    table = Basin().table(25)
    stations = write_table(tmp_path / "s.csv", table.assign(vs30_m_s=200 * table["f0_hz"]))
    words = ("--stations", stations, *QUICK, "--outputs", "geotiff", "--out", tmp_path / "out")
    assert hvmap_cli("build", *words, "--site-class", "nehrp").status == 0
    vs30, classes = read_layer(tmp_path / "out", "vs30"), read_layer(tmp_path / "out", "site_class")
    assert set(classes[(vs30 > 180) & (vs30 < 360)]) == {4}
    assert json.loads((tmp_path / "out/summary.json").read_text("utf-8"))["site_class"]["check"]["n"] == 25
    assert hvmap_cli("build", *words, "--no-cross-validation", "--buildings").status == 0
    assert (tmp_path / "out/resonant_storeys.tif").exists() and not (tmp_path / "out/site_class.tif").exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(["--site-class", "eurocode8"], "H/V alone gives no Vs30"), (["--kg"], "needs the H/V amplitude")],
)
def test_what_the_table_cannot_give_is_refused(hvmap_cli, tmp_path, flags, cause):
    stations = write_table(tmp_path / "s.csv", Basin().table(12))
    run = hvmap_cli("build", "--stations", stations, *QUICK, *flags, "--out", tmp_path / "out")
    assert run.status == 1 and cause in run.err
