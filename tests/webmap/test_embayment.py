"""The bundled map, in Chromium. `open_page` fails a test on any outside request or console error."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
import rasterio
from PIL import Image
from playwright.sync_api import expect
from pyproj import Geod, Transformer
from support.basins import read_layer, sample_layer
from support.styles import near_data, style_of
from support.webmap import WebMap, assert_card_equals_query

from hvmap.layers import LAYERS
from hvmap.physics.velocity_model import VelocityModel
from hvmap.publish.styles import relative_error

JONESBORO, STUTTGART = (-90.7, 35.84), (-91.55, 34.5)
PHONE = {"viewport": {"width": 360, "height": 700}, "is_mobile": True, "has_touch": True}


@pytest.fixture
def web(open_map, embayment):
    return open_map(embayment)


@pytest.fixture(scope="module")
def summary(embayment):
    return json.loads((embayment / "summary.json").read_text())


def cell_centres(folder, count):
    with rasterio.open(folder / "f0.tif") as dataset:
        rows, columns = np.random.default_rng(0).integers(0, dataset.shape, (count, 2)).T
        to_lonlat = Transformer.from_crs(dataset.crs.to_wkt(), 4326, always_xy=True).transform
        return (rows, columns), to_lonlat(*map(np.array, dataset.xy(rows, columns)))


def test_it_is_one_small_file_that_orients_credits_and_links(web, embayment, summary):
    assert (embayment / "index.html").stat().st_size < 5e6
    labels = web.page.locator(".label").all_text_contents()
    assert {"Memphis", "Mississippi", "0.3"} <= set(labels)
    assert all(source in web.page.text_content("#sources") for source in summary["sources"])
    assert "Natural Earth" in web.page.text_content("#sources")
    assert "approximate" in web.page.inner_text("#legend")
    assert re.search(r"\d+ km", web.page.inner_text(".leaflet-control-scale"))
    links = web.page.eval_on_selector_all("#downloads a", "links => links.map(a => a.getAttribute('href'))")
    assert {f"{name}.tif" for name in summary["layers"]} <= set(links)
    assert [link for link in links if not (embayment / link).is_file()] == []


def test_every_layer_is_drawn_in_its_own_colours_with_its_legend(web, embayment, summary):
    cells, places = cell_centres(embayment, 400)
    for name in summary["layers"]:
        layer, values = LAYERS[name], read_layer(embayment, name)
        web.page.evaluate("name => void (location.hash = `layer=${name}`)", name)
        style = style_of(embayment, name)
        if layer.error_of and LAYERS[layer.error_of].lognormal:
            parent = read_layer(embayment, layer.error_of)
            style, _ = relative_error(LAYERS[layer.error_of], parent, values, near_data(embayment))
            values = np.exp(values / parent) if style.layer.unit != "%" else 100 * np.expm1(values / parent)
        title = f"{style.layer.title} ({style.layer.unit})".removesuffix(" ()")
        expect(web.page.locator("#key h2")).to_have_text(title)
        drawn, mapped = web.overlay_colours(*places), np.isfinite(values[cells])
        np.testing.assert_array_equal(drawn[:, 3] == 255, mapped)
        true = style.colormap(style.norm(values[cells][mapped]), bytes=True)
        assert np.abs(drawn[mapped].astype(int) - true).max() <= 8, name


def test_a_new_address_counts_although_the_page_saves_its_own_at_that_moment(web):
    web.page.evaluate(
        "() => { location.hash = 'layer=vs_avg'; document.getElementById('copy-link').click(); }"
    )
    expect(web.page.locator("#layers input[value=vs_avg]")).to_be_checked()


def test_a_click_gives_what_query_gives(web, embayment, hvmap_cli):
    web.page.uncheck("input[value=stations]")
    # Deep, thin, far from data, in the north, and where the grid is most turned from north.
    for lon, lat in [(-90.016, 35.14), (-88.4, 34.4), STUTTGART, (-89.3, 37.1), (-92.6, 34.1)]:
        web.click_closely(lon, lat, 14)
        assert web.card_position() == pytest.approx((lon, lat), abs=3e-4)
        assert_card_equals_query(web, hvmap_cli, embayment)
    web.click_closely(-92.5, 36.8, 9)
    assert "Outside the mapped area" in web.card()
    assert web.card_values() == {}


def test_cells_far_from_data_are_hatched(web):
    def roughness(lon, lat):
        web.go(lon, lat, 12)
        x, y = web.pixel(lon, lat)
        shot = web.page.screenshot(clip={"x": x - 12, "y": y - 12, "width": 24, "height": 24})
        return np.asarray(Image.open(io.BytesIO(shot)).convert("L")).std()

    web.page.uncheck("input[value=contours]")
    assert roughness(-91.7, 34.75) > 10 > 3 > roughness(-89.4, 35.25)


def test_a_station_is_found_by_name_and_shows_its_values_and_residual(web, embayment, hvmap_cli):
    station = pd.read_csv(embayment / "stations.csv").set_index("station").loc["MEM2"]
    web.search("mem2")
    assert web.card_position() == pytest.approx((station.lon, station.lat))
    measured = web.card_values("measured")
    assert measured["Resonance frequency"] == f"{station.f0_hz:.4g} Hz"
    assert measured["Sediment thickness"] == f"{station.thickness_m:.4g} m"
    side = "above" if station.residual_ln > 0 else "below"
    assert f"{100 * abs(np.expm1(station.residual_ln)):.2g} % {side}" in web.page.inner_text(".residual")
    assert_card_equals_query(web, hvmap_cli, embayment)
    web.click_closely(station.lon, station.lat, 12)
    assert web.page.inner_text(".card h2") == "MEM2"

    web.search("-90.7 35.84")
    assert web.card_position() == JONESBORO
    web.search("Atlantis")
    assert "No such name" in web.page.inner_text("#matches")


def test_a_building_period_marks_the_ground_that_matches(web, embayment):
    web.page.fill("#margin", "10")
    web.page.fill("#period", "2,5")
    expect(web.page.locator("#key")).to_contain_text("2.25–2.75 s")
    period, (cells, places) = read_layer(embayment, "period"), cell_centres(embayment, 3000)
    miss = np.abs(period - 2.5) - 0.25
    marked = (web.overlay_colours(*places) == (0xC2, 0x18, 0x5B, 255)).all(axis=1)
    clear = ~(np.abs(miss[cells]) < 0.001)
    np.testing.assert_array_equal(marked[clear], (miss[cells] < 0)[clear])
    area_km2 = re.match(r"([\d,]+) km²", web.page.inner_text("#resonance-note"))[1].replace(",", "")
    assert float(area_km2) == pytest.approx((miss <= 0).sum(), rel=0.01)

    for typed, answer in [
        ("60", "No ground matches"),
        ("-1", "must be a number"),
        ("tall", "must be a number"),
    ]:
        web.page.fill("#period", typed)
        expect(web.page.locator("#resonance-note")).to_contain_text(answer)
    web.page.check("input[value=thickness]")
    assert web.page.input_value("#period") == ""


def test_a_click_shows_the_profile_and_two_draw_a_section(web, embayment, summary):
    web.search("35.84, -90.7")
    (thickness,), (f0,) = (sample_layer(embayment, name, *JONESBORO) for name in ("thickness", "f0"))
    profile = VelocityModel.from_json(summary["velocity_model"]).profile(thickness, f0)
    described = re.findall(r"\d+", web.page.get_attribute(".card .plot", "aria-label"))
    expected = [profile.vs_m_s[0], profile.vs_m_s[-2], thickness, profile.vs_m_s[-1]]
    assert list(map(float, described)) == pytest.approx(expected, abs=1)

    start, end = (-91.2, 34.8), (-88.6, 34.8)
    web.page.click("text=Draw a section")
    web.go(-90, 35, 8)
    web.click(*start)
    web.click(*end)
    length_km = float(web.page.inner_text("#section-note").split()[0])
    assert length_km == pytest.approx(Geod(ellps="WGS84").inv(*start, *end)[2] / 1000, rel=0.01)
    base = web.page.get_attribute("#section .base", "d")
    drawn = np.array(re.findall(r"[ML]\S+ ([\d.]+)", base), float)
    depths = sample_layer(embayment, "thickness", *np.linspace(start, end, len(drawn)).T)
    assert np.corrcoef(drawn, depths)[0, 1] > 0.999
    assert web.page.locator("#section .station").count() > 10


def test_a_link_restores_the_view(web, open_map, embayment):
    web.page.check("input[value=thickness]")
    web.page.check("#error")
    web.page.fill("#opacity", "40")
    web.page.uncheck("input[value=contours]")
    web.page.check("input[value=suggested]")
    web.page.click("text=Draw a section")
    web.search("35.5, -90.5")
    web.search("35.6, -90")
    web.search("MEM1")
    web.go(-89.8, 35.5, 9.25)
    web.page.click("text=Copy link")

    again = open_map(embayment, "#" + web.page.url.split("#")[1])
    assert again.view() == pytest.approx(web.view(), abs=2e-3)
    for selector in ("#legend", ".card", "#section-note"):
        assert again.page.text_content(selector) == web.page.text_content(selector)
    assert again.page.evaluate("document.querySelector('.leaflet-image-layer').style.opacity") == "0.4"
    assert not again.page.is_checked("input[value=contours]")
    assert again.page.locator(".leaflet-marker-pane .suggested").count() == 10


def test_a_damaged_link_opens_the_whole_map(open_map, embayment):
    web = open_map(
        embayment, "#view=35,x&layer=__proto__&opacity=no&building=-1,0&section=1,1,1,1&at=%&station="
    )
    assert web.page.is_checked("input[value=f0]")
    assert web.view()[0] == pytest.approx(-90.4, abs=1)
    assert "does not cross" in web.page.inner_text("#section")


def test_the_keyboard_alone_will_do(web, embayment, hvmap_cli):
    press = web.page.keyboard.press
    for key in ("Tab", "Tab", "Tab", "Tab", "ArrowDown"):
        press(key)
    assert "Resonance period" in web.page.inner_text("#key")
    for key in ("Shift+Tab", "Shift+Tab", "Shift+Tab", "Enter"):
        press(key)
    assert web.page.is_visible("#crosshair")
    lon, _, _ = web.view()
    press("ArrowRight")
    web.page.wait_for_function("lon => theMap.getCenter().lng > lon && !theMap._panAnim._inProgress", arg=lon)
    middle = web.view()[:2]
    press("Enter")
    assert web.card_position() == pytest.approx(middle, abs=0.01)
    assert_card_equals_query(web, hvmap_cli, embayment)
    press("Escape")
    expect(web.page.locator(".card")).to_have_count(0)
    assert web.page.is_visible("#crosshair")


def test_on_a_phone_the_map_fills_the_screen_and_nothing_spills(open_map, embayment, hvmap_cli):
    web = open_map(embayment, **PHONE)
    assert web.page.locator(".folium-map").bounding_box()["height"] > 560
    web.page.tap("#menu")
    web.page.tap("#layers >> text=Sediment thickness")
    web.page.tap("#menu")
    web.page.touchscreen.tap(*web.pixel(*JONESBORO))
    assert_card_equals_query(web, hvmap_cli, embayment)
    web.search("MEM1")
    assert web.page.evaluate("[document.body, document.getElementById('sheet')].map(e => e.scrollWidth)") == [
        360,
        360,
    ]


def test_on_a_phone_the_card_says_whether_a_building_would_resonate(open_map, embayment):
    web = open_map(embayment, "#building=2.5,20&at=35.84,-90.7", **PHONE)
    assert "Matches a 2.5 s building" in web.card()


def test_the_base_map_is_fetched_only_when_chosen_and_never_by_a_link(open_page, embayment):
    web, asked, tile = WebMap(open_page(embayment / "index.html")), [], io.BytesIO()
    Image.new("RGB", (256, 256), "white").save(tile, "png")

    def answer(route):
        asked.append(route.request.url)
        route.fulfill(body=tile.getvalue(), content_type="image/png")

    web.page.route("https://tile.openstreetmap.org/**", answer)
    web.page.select_option("#base-map", label="OpenStreetMap")
    web.page.wait_for_selector(".leaflet-tile-loaded")
    web.page.wait_for_function("!document.querySelector('.leaflet-tile:not(.leaflet-tile-loaded)')")
    assert asked
    assert "OpenStreetMap" in web.page.inner_text(".leaflet-control-attribution")
    web.page.click("text=Copy link")
    asked.clear()
    web.page.reload()
    assert WebMap(web.page).page.input_value("#base-map") == ""
    assert not asked
