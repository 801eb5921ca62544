"""Web maps of synthetic basins, in Chromium."""

import io
import json

import geopandas as gpd
import numpy as np
import pytest
import shapely
from PIL import Image
from playwright.sync_api import expect
from pyproj import Transformer
from rasterio.transform import from_origin
from support import AWKWARD_TEXTS
from support.basins import Basin, sample_layer, write_raster, write_table
from support.webmap import assert_card_equals_query, build

from hvmap.publish.webmap import rasters, vectors

TEXTS = [*AWKWARD_TEXTS, "<!-- <script>", "<img src=x onerror=alert(1)>", "back\\slash `tick`"]
TITLE = " ".join(TEXTS)


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """Stations with awkward names, one curve, one of each status, boreholes, and a user's context."""
    folder, basin = tmp_path_factory.mktemp("survey"), Basin()
    table = basin.table(60)
    table.loc[: len(TEXTS) - 1, "station"] = TEXTS
    table = table.assign(
        **{"<i>{{ crew }}": "</dd>${crew}", "doubtful": table["station"] == "S20", "curve": ""}
    )
    table.loc[20, "f0_hz"] *= 3
    table.loc[21, "f0_hz"] = np.nan
    table.loc[22, ["curve", "f0_hz"]] = "S23.hv", 2.0
    table.loc[24, ["lon", "lat"]] = table.loc[23, ["lon", "lat"]]
    table.loc[25, "lon"] = np.nan
    frequency = np.geomspace(0.2, 20, 101)
    hv = 1 + 5 * np.exp(-(np.log(frequency / 2) ** 2) / 0.1)
    header = "GEOPSY output version 1.1\nFrequency\tAverage\tMin\tMax"
    np.savetxt(
        folder / "S23.hv", np.column_stack([frequency, hv, hv / 1.2, hv * 1.2]), delimiter="\t", header=header
    )
    shapes = [shapely.Point(0, -4000), shapely.LineString([(-6000, 3000), (6000, 3200)])]
    context = gpd.GeoDataFrame({"name": ["<b>Town</b>", "${road}"]}, geometry=shapes, crs=basin.crs)
    context.to_crs(4326).to_file(folder / "{{ roads }}.geojson")
    return build(
        folder / "maps",
        *("--stations", write_table(folder / "peaks.csv", table), "--resolution", 200),
        *("--boreholes", write_table(folder / "holes.csv", basin.table(12, thickness=True, prefix="B"))),
        *("--title", TITLE, "--source", TITLE, "--context", folder / "{{ roads }}.geojson"),
    )


def test_users_text_shows_literally(open_map, survey):
    web = open_map(survey)
    assert web.page.title() == web.page.inner_text("h1") == TITLE
    assert TITLE in web.page.inner_text("#sources")
    assert "{{ roads }}" in web.page.inner_text("#overlays")
    assert {"<b>Town</b>", "${road}"} <= set(web.page.locator(".label").all_text_contents())
    for text in TEXTS:
        web.page.fill("#query", text)
        assert web.page.locator("#matches span").first.inner_text() == text
        web.page.keyboard.press("Enter")
        assert web.page.inner_text(".card h2") == text
    assert web.page.text_content(".card dl") == "<i>{{ crew }}</dd>${crew}"
    lon, lat = web.card_position()
    web.page.keyboard.press("Escape")
    web.go(lon, lat, 16)
    web.page.mouse.move(*web.pixel(lon, lat))
    assert web.page.inner_text(".leaflet-tooltip") == TEXTS[-1]
    assert str(survey.parent) not in (survey / "index.html").read_text()


def test_each_kind_of_point_is_told_apart(open_map, survey):
    web = open_map(survey, "#show=suggested")
    kinds = {"Station", "Borehole", "Suspect", "Doubtful peak", "Not used", "Suggested station"}
    assert kinds <= set(
        web.page.locator("#symbols li").evaluate_all("all => all.map(li => li.lastChild.data)")
    )
    web.page.click("[title='Suggested station 1'] > *")
    assert "would cut the mean squared error" in web.card()
    for name, flag in [("S20", "Doubtful peak"), ("S21", "Suspect"), ("S22", "Not used")]:
        web.search(name)
        assert flag in web.page.locator(".card .flag").all_inner_texts()
    assert "no f0" in web.card()
    web.search("B3")
    assert "Borehole" in web.page.inner_text(".card thead")
    web.search("S24")
    web.page.click("[aria-label='Next point']")
    assert web.page.inner_text(".card h2") == "S25"


def test_an_unfolded_pop_up_stays_in_view_and_clear_of_the_legend(open_map, survey):
    web = open_map(survey, "#station=S23", viewport={"width": 1100, "height": 640})
    web.page.click("text=More from its table")
    web.page.wait_for_function(
        """() => {
            const [card, legend] = [".card", "#legend"].map(name => document.querySelector(name));
            const [a, b] = [card, legend].map(element => element.getBoundingClientRect());
            const apart = a.left >= b.right || a.top >= b.bottom || a.bottom <= b.top;
            return a.top >= 0 && (apart || getComputedStyle(legend).visibility === "hidden");
        }"""
    )
    assert web.page.is_visible(".card dl")


def test_the_legend_comes_back_when_the_pop_up_that_hid_it_closes(open_map, survey):
    web = open_map(survey, "#station=S23", viewport={"width": 800, "height": 560})
    expect(web.page.locator("#legend")).to_be_hidden()
    web.page.wait_for_function("!theMap._panAnim?._inProgress")
    web.page.keyboard.press("Escape")
    expect(web.page.locator("#legend")).to_be_visible()


def test_a_station_shows_its_curve(open_map, survey):
    web = open_map(survey, "#station=S23")
    plot = web.page.locator(".card .plot[aria-label='H/V curve from 0.2 to 20 Hz']")
    vertices = plot.locator(".curve").get_attribute("d")[1:].split("L")
    x, y = np.array([vertex.split() for vertex in vertices], float).T
    # 2 Hz is the middle of the logarithmic axis, and SVG's y runs downwards.
    assert x[y == y.min()].mean() == pytest.approx((x[0] + x[-1]) / 2, abs=1)
    assert float(plot.locator(".peak").get_attribute("d")[1:].split()[0]) == pytest.approx(x.mean(), abs=1)


def test_features_are_drawn_in_their_true_places_from_north_to_south(open_map, tmp_path):
    """An image merely stretched over these 450 km would be two cells out in the middle."""
    thickness, pits = np.full((450, 120), 500.0), [(6, 100), (225, 60), (443, 15)]
    for row, column in pits:
        thickness[row - 1 : row + 2, column - 1 : column + 2] = 900
    raster = write_raster(tmp_path / "h.tif", thickness, 32616, from_origin(200e3, 4200e3, 1000, 1000))
    folder = build(tmp_path / "maps", "--thickness", raster, "--law", "langston2011", "--resolution", 1000)
    web = open_map(folder, "#layer=thickness&hide=contours,far,outline,context0,context1,context2,context3")
    to_lonlat = Transformer.from_crs(32616, 4326, always_xy=True).transform
    for row, column in pits:
        lon, lat = to_lonlat(200e3 + 1000 * (column + 0.5), 4200e3 - 1000 * (row + 0.5))
        web.go(lon, lat, 11)
        x, y = web.pixel(lon, lat)
        shot = web.page.screenshot(clip={"x": x - 70, "y": y - 70, "width": 140, "height": 140})
        rows, columns = np.nonzero(np.asarray(Image.open(io.BytesIO(shot)).convert("L")) < 60)
        pixel_m = 40_075_017 * np.cos(np.radians(lat)) / 2**19
        assert len(rows) * pixel_m**2 == pytest.approx(9e6, rel=0.15)
        assert np.hypot(rows.mean() - 69.5, columns.mean() - 69.5) * pixel_m < 250


def test_a_small_site_across_180_degrees_with_stations_alone(open_map, tmp_path, hvmap_cli):
    stations = write_table(tmp_path / "peaks.csv", Basin(180, -17, 300).table(25))
    folder = build(tmp_path / "maps", "--stations", stations, "--resolution", 4)
    web = open_map(folder, "#hide=stations")
    assert web.view()[2] > 17
    for lon in (179.9995, -179.9995):
        web.search(f"-17, {lon}")
        assert web.card_position() == (lon, -17)
        assert abs(abs(web.view()[0]) - 180) < 0.01
        assert_card_equals_query(web, hvmap_cli, folder)
    web.page.click("text=Section from here")
    web.search("-17, 179.9995")
    assert web.page.inner_text("#section-note").startswith("106 m long")
    assert "Depth" not in web.page.text_content("#section")

    first = (folder / "index.html").read_bytes()
    assert (build(folder, "--stations", stations, "--resolution", 4) / "index.html").read_bytes() == first


def test_a_grid_one_cell_high_and_all_one_value(open_map, tmp_path, hvmap_cli):
    raster = write_raster(
        tmp_path / "h.tif", np.full((1, 8), 400), 32616, from_origin(500e3, 39e5, 1000, 1000)
    )
    folder = build(tmp_path / "maps", "--thickness", raster, "--law", "langston2011")
    web = open_map(folder)
    web.click(*Transformer.from_crs(32616, 4326, always_xy=True).transform(504.5e3, 39e5 - 500))
    assert web.card_values()["Sediment thickness"].startswith("400")
    assert_card_equals_query(web, hvmap_cli, folder)


def test_a_large_grid_is_thinned_and_says_so(open_map, tmp_path, monkeypatch):
    monkeypatch.setattr(rasters, "MOST_BYTES", 15_000)
    monkeypatch.setattr(vectors, "MOST_CONTOUR_VERTICES", 80)
    basin = Basin()
    raster = basin.write_raster(tmp_path / "h.tif", cells=110)
    folder = build(tmp_path / "maps", "--thickness", raster, "--law", "langston2011", "--resolution", 100)
    web = open_map(folder, "#layer=thickness")
    data = json.loads(web.page.text_content("#data"))
    cell_m = data["frame"]["cellM"]
    assert cell_m > 100
    assert sum(len(grid["cells"]) for grid in data["grids"].values()) <= 15_000
    assert f"Shown at {cell_m:g} m; the full grid has 100 m cells." in web.page.inner_text("#legend")
    assert web.page.locator(".label.contour").count() > 3
    lon, lat = basin.to_lonlat(2000, 1000)
    web.search(f"{lat}, {lon}")
    assert f"middle of this {cell_m:g} m cell" in web.card()
    around = basin.to_lonlat(*(np.mgrid[-1:1:21j, -1:1:21j].reshape(2, -1) * 0.6 * cell_m + [[2000], [1000]]))
    shown = float(web.card_values()["Sediment thickness"].split()[0])
    assert np.abs(sample_layer(folder, "thickness", *around) - shown).min() <= 0.5


def test_a_map_at_the_pole_has_no_web_map_and_says_why(tmp_path, capsys):
    stations = write_table(tmp_path / "peaks.csv", Basin(120, -88).table(15))
    folder = build(tmp_path / "maps", "--stations", stations, "--resolution", 500)
    assert "web maps end at latitude 85" in capsys.readouterr().err
    assert not (folder / "index.html").exists()
