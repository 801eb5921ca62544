"""The project and the styles, judged by QGIS itself after the folder has moved."""

import html
import json
import re
import zipfile
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import rasterio
from matplotlib.colors import to_rgb
from PIL import Image
from pyproj import CRS, Transformer
from rasterio.transform import from_origin
from support import AWKWARD_TEXTS
from support.basins import read_layer, write_raster
from support.real_qgis import open_in_qgis
from support.styles import style_of

from hvmap.layers import LAYERS


@pytest.fixture(scope="module")
def bundled(embayment, tmp_path_factory):
    return open_in_qgis(embayment, tmp_path_factory.mktemp("qgis"), keep=True)


@pytest.fixture(scope="module")
def odd(awkward, tmp_path_factory):
    return open_in_qgis(awkward, tmp_path_factory.mktemp("qgis"), keep=True)


@pytest.fixture(params=["bundled", "odd"])
def seen(request):
    return request.getfixturevalue(request.param)


def summary_of(seen):
    return json.loads((seen["folder"] / "summary.json").read_text(encoding="utf-8"))


def assert_all_drawn(seen):
    assert [name for name, layer in seen["layers"].items() if not (layer["valid"] and layer["pixels"])] == []
    assert seen["messages"] == []
    assert not re.search("ERROR|Warning", seen["stderr"])


def test_every_layer_is_there_valid_and_drawn(seen):
    assert_all_drawn(seen)
    rasters = {path.stem for path in seen["folder"].glob("*.tif")}
    assert rasters | {"stations", "boundary", "contours_f0", "contours_thickness"} <= set(seen["layers"])


def test_layers_are_read_by_relative_paths(embayment):
    with zipfile.ZipFile(embayment / "project.qgz") as archive:
        text = archive.read("project.qgs").decode()
    sources = [source.text for source in ElementTree.fromstring(text).iter("datasource")]
    assert len(sources) > 20
    assert all(re.match(r"\./(display/)?\w+\.(tif|gpkg)", source) for source in sources)
    assert str(embayment.parent) not in text


def test_it_opens_on_the_data_in_their_crs(seen):
    with rasterio.open(seen["folder"] / "f0.tif") as raster:
        bounds, crs = np.array(raster.bounds), CRS(raster.crs.to_wkt())
    for wkt in {item["crs"] for item in (seen, *seen["layers"].values())}:
        moved = Transformer.from_crs(crs, wkt, always_xy=True).transform(*bounds[:2])
        assert moved == pytest.approx(bounds[:2], abs=0.01)
    margins = (np.array(seen["view"]) - bounds) * [-1, -1, 1, 1] / np.ptp(bounds[::2])
    assert ((margins > 0) & (margins < 0.1)).all()


def test_stations_lie_where_the_table_says(seen):
    table = pd.read_csv(seen["folder"] / "stations.csv").dropna(subset="lon")
    offset = np.array([row["lonlat"] for row in seen["stations"]["rows"]]) - table[["lon", "lat"]].to_numpy()
    assert np.abs((offset + 180) % 360 - 180).max() < 1e-6


def test_groups_show_one_map_at_a_time(bundled):
    assert bundled["authid"] == "EPSG:32616"
    assert [name for group in bundled["tree"] for name in group] == [
        "Measurements",
        "Orientation",
        "Limits",
        "Checks on the maps",
        "Maps",
    ]
    assert "approximate" in bundled["layers"]["edge"]["title"]
    for shown, name in (("shown", "f0"), ("shown_after_a_click", "period")):
        maps = [layer for layer in bundled[shown] if layer.removeprefix("contours_") in LAYERS]
        assert maps == [f"contours_{name}", name]


def test_contours_are_labelled_with_their_levels(seen):
    levels = {
        f"contours_{name}": layer["contour_levels"] for name, layer in summary_of(seen)["layers"].items()
    }
    for name in [name for name in seen["layers"] if name in levels]:
        for layer in (seen["layers"][name], seen["alone"][name]):
            assert layer["labels"], name
            assert set(map(float, layer["labels"])) <= set(levels[name])


def test_context_is_labelled(bundled):
    assert "Memphis" in bundled["layers"]["context_towns"]["labels"]
    assert "Mississippi" in bundled["layers"]["context_rivers"]["labels"]
    assert "ARKANSAS" in bundled["layers"]["context_state_names"]["labels"]


def test_stations_are_graduated_in_the_colours_of_the_map(bundled):
    table, layer = pd.read_csv(bundled["folder"] / "stations.csv"), bundled["layers"]["stations"]
    assert (layer["renderer"], layer["count"]) == ("graduatedSymbol", len(table))
    assert (
        sum(bundled["layers"][name]["count"] for name in {"left_out", "no_peak"} & {*bundled["layers"]})
        == (~table["used"]).sum()
    )
    style, measured = style_of(bundled["folder"], "f0"), table["f0_hz"].notna()
    colours = np.array([row["colour"] for row in bundled["stations"]["rows"]])[measured]
    wanted = style.colormap(style.norm(table["f0_hz"][measured].to_numpy()))[:, :3]
    assert np.abs(np.array(list(map(to_rgb, colours))) - wanted).max() < 0.2
    assert all(text.endswith(" Hz") for text in layer["legend"])


def test_many_stations_are_named_only_from_near(bundled):
    assert bundled["layers"]["stations"]["labels"] == []
    assert bundled["stations"]["rows"][0]["name"] in bundled["stations"]["labels_when_near"]


def test_a_geotiff_alone_has_the_colours_of_the_figures(seen):
    for name in summary_of(seen)["layers"]:
        values = read_layer(seen["folder"], name)
        style, mapped = style_of(seen["folder"], name), np.isfinite(values)
        drawn = np.asarray(Image.open(seen["pictures"] / f"{name}.png").convert("RGBA")).astype(int)
        wanted = style.colormap(style.norm(values[mapped].clip(style.low, style.high)), bytes=True)
        assert ((drawn[..., 3] == 255) == mapped).all(), name
        assert np.abs(drawn[mapped] - wanted).max() <= 20, name
        legend = seen["alone"][f"{name}.tif"]["legend"]
        assert legend == seen["layers"][name]["legend"]
        assert len(legend) > 3
        assert all(text.endswith(LAYERS[name].unit) for text in legend)


def test_a_table_alone_looks_as_in_the_project(seen):
    tables = [name for name in seen["layers"] if "count" in seen["layers"][name]]
    tables = [name for name in tables if not re.match(r"left_out|no_peak|plain_|suspect_|\w+_by_", name)]
    assert len(tables) > 8
    for name in tables:
        alone, within = seen["alone"][name], seen["layers"][name]
        assert [alone[key] for key in ("renderer", "legend", "pixels")] == [
            within[key] for key in ("renderer", "legend", "pixels")
        ]
        assert bool(alone["labels"]) == bool(within["labels"]), name


@pytest.mark.parametrize("suffix", ["shp", "geojson"])
def test_an_export_alone_is_styled(odd, suffix):
    for name in ("stations", "boreholes", "contours_f0"):
        alone, within = odd["alone"][f"{name}.{suffix}"], odd["layers"][name]
        assert (alone["renderer"], alone["legend"]) == (within["renderer"], within["legend"])
        assert alone["pixels"] == pytest.approx(within["pixels"], rel=0.05)
        assert alone["labels"]


def test_layers_tell_their_units_and_making(odd):
    for layer in (odd["layers"]["f0"], odd["layers"]["contours_f0"], odd["alone"]["contours_f0.shp"]):
        assert "Units: Hz" in layer["abstract"]
        assert "fundamental H/V peak" in layer["abstract"]
        assert any("stations.csv sha256:" in line for line in layer["history"])
    assert "Lines of equal f0" in odd["alone"]["contours_f0"]["abstract"]


def test_awkward_texts_show_literally(odd):
    title = summary_of(odd)["title"]
    assert odd["title"] == title
    assert title in odd["layouts"]["A4 map"]["texts"]
    names = {*AWKWARD_TEXTS, "[% 7*7 %]", "Žižkov 東京"}
    assert names <= set(odd["layers"]["stations"]["labels"])
    for row in odd["stations"]["rows"]:
        name = row["tip"].split("<br>")[0]
        assert "<" not in name
        assert html.unescape(name) == row["name"]
    context = [layer for name, layer in odd["layers"].items() if name.startswith("context_7")]
    assert {layer["title"].removesuffix(" (points)") for layer in context} == {"[% 7*7 %] & <i>"}
    assert {text for layer in context for text in layer["labels"]} == set(AWKWARD_TEXTS[:3])


def test_the_print_layout_shows_the_map(bundled):
    page = np.asarray(Image.open(bundled["pictures"] / "A4 map.png").convert("RGB")).astype(int)
    coloured = np.ptp(page, axis=2) > 40
    map_part, legend_part = np.split(coloured, [page.shape[1] * 3 // 4], axis=1)
    assert 0.2 < map_part.mean() < 0.6
    assert 0.01 < legend_part.mean() < 0.1
    assert any(
        "Guo (2015)" in text and "Natural Earth" in text for text in bundled["layouts"]["A4 map"]["texts"]
    )


@pytest.mark.parametrize("name", ["f0", "period", "thickness", "vs_avg", "vs_traveltime"])
def test_each_main_map_has_a_finished_layout(bundled, name):
    title, style = LAYERS[name].title, style_of(bundled["folder"], name)
    layout = bundled["layouts"][title]
    assert title.replace("Vs", "shear-wave velocity") in layout["texts"]
    assert any(re.search(r"\d{4}-\d\d-\d\d", text) for text in layout["texts"])
    assert {f"{float(f'{end:.2g}'):g}" for end in (style.low, style.high)} <= {
        text.lstrip("≤≥") for text in layout["texts"]
    }
    assert layout["scale"] == pytest.approx(2_500_000) and "Numeric" in layout["scale_bars"]
    main, locator = layout["maps"]["Map"], layout["maps"]["Locator"]
    assert [layer for layer in main if layer in LAYERS] == [name] and "locator_towns" in locator
    assert {layer.partition("_by_")[2] for layer in main} <= {"", name} and "stations" not in main
    page = np.asarray(Image.open(bundled["pictures"] / f"{title}.png").convert("RGB")) / 255
    left, top, width, height = np.array(layout["bar"]) * page.shape[1] / 297
    shares = np.array([0.1, 0.5, 0.9])
    drawn = page[int(top + height / 2), (left + shares * width).astype(int)]
    assert np.abs(drawn - style.colormap(shares)[:, :3]).max() < 0.06


def test_stations_wear_no_maps_colours_on_opening(bundled):
    shown = [bundled["layers"][name] for name in bundled["shown"] if "stations" in name]
    assert shown and {layer["renderer"] for layer in shown} == {"singleSymbol"}


def test_a_constant_strip_without_stations_opens(tmp_path, hvmap_cli):
    raster = write_raster(
        tmp_path / "h.tif", np.full((1, 8), 500), "EPSG:32616", from_origin(3e5, 39e5, 100, 100)
    )
    run = hvmap_cli(
        "build",
        "--thickness",
        raster,
        "--law",
        "langston2011",
        "--outputs",
        "qgis",
        "--jobs",
        1,
        "--out",
        tmp_path / "maps",
    )
    assert run.status == 0, run.err
    seen = open_in_qgis(tmp_path / "maps", tmp_path)
    assert_all_drawn(seen)
    assert {"f0", "boundary", "quality"} <= set(seen["layers"])
    assert not {"stations", "contours_f0"} & set(seen["layers"])
    assert seen["alone"]["stations"]["count"] == seen["alone"]["contours_f0"]["count"] == 0
