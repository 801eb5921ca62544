"""Drives index.html as a reader would."""

import base64
import io
import re

import numpy as np
from PIL import Image
from pyproj import Transformer

from hvmap.cli.main import main

TO_MERCATOR = Transformer.from_crs(4326, 3857, always_xy=True).transform
# Found as folium names it, without help from the page.
FIND_MAP = "void (window.theMap = window[Object.keys(window).find(name => /^map_[0-9a-f]{32}$/.test(name))])"


def build(out, *words):
    quick = ["--outputs", "web", "geotiff", "--no-cross-validation", "--jobs", "1"]
    assert main(["build", *map(str, words), *quick, "--out", str(out)]) == 0
    return out


class WebMap:
    def __init__(self, page):
        self.page = page
        page.set_default_timeout(60_000)
        page.wait_for_selector("body.ready")
        page.evaluate(FIND_MAP)

    def go(self, lon, lat, zoom):
        self.page.evaluate("([at, zoom]) => void theMap.setView(at, zoom, {reset: true})", [[lat, lon], zoom])

    def view(self):
        return self.page.evaluate("[theMap.getCenter().lng, theMap.getCenter().lat, theMap.getZoom()]")

    def pixel(self, lon, lat):
        point = self.page.evaluate("at => theMap.latLngToContainerPoint(at)", [lat, lon])
        box = self.page.locator(".folium-map").bounding_box()
        return box["x"] + point["x"], box["y"] + point["y"]

    def click(self, lon, lat):
        self.page.mouse.click(*self.pixel(lon, lat))

    def click_closely(self, lon, lat, zoom):
        self.page.keyboard.press("Escape")
        self.go(lon, lat, zoom)
        self.click(lon, lat)

    def search(self, text):
        self.page.fill("#query", text)
        self.page.keyboard.press("Enter")

    def card(self):
        return self.page.inner_text(".card")

    def card_position(self):
        lat, lon = re.search(r"lat (\S+), lon (\S+)", self.page.inner_text(".card .heading")).groups()
        return float(lon), float(lat)

    def card_values(self, column="mapped"):
        """By layer title, with the plus-minus sign as `hvmap query` prints it."""
        rows = self.page.eval_on_selector_all(
            ".card tbody tr",
            "(rows, td) => rows.map(row => [row.cells[0], row.querySelector(td)].map(e => e.textContent))",
            f".{column}",
        )
        return {title: text.replace("±", "+-") for title, text in rows if text}

    def overlay_colours(self, lon, lat):
        """RGBA of the one image overlay at each place, taking it to be in Web Mercator."""
        ((url, bounds),) = self.page.evaluate(
            """Object.values(theMap._layers).filter(layer => layer instanceof L.ImageOverlay)
                 .map(layer => [layer.getElement().src, layer.getBounds().toBBoxString()])"""
        )
        west, south, east, north = map(float, bounds.split(","))
        image = np.asarray(Image.open(io.BytesIO(base64.b64decode(url.split(",")[1]))).convert("RGBA"))
        (left, right), (bottom, top) = TO_MERCATOR([west, east], [south, north])
        x, y = TO_MERCATOR(np.asarray(lon), np.asarray(lat))
        rows, columns = (top - y) / (top - bottom) * len(image), (x - left) / (right - left) * image.shape[1]
        return image[rows.astype(int), columns.astype(int)]


def assert_card_equals_query(web, hvmap_cli, folder):
    lon, lat = web.card_position()
    *printed, (_, quality) = (
        (line[:30].strip(), line[30:])
        for line in hvmap_cli("query", folder, "--lon", lon, "--lat", lat).out.splitlines()
        if line.startswith("  ")
    )
    places = [text for title, text in printed if title == "District"]
    assert all(f"District: {name}" in web.card() for name in places)
    assert web.card_values() == {title: text for title, text in printed if title != "District"}
    assert all(part in web.page.inner_text(".card .quality") for part in quality.split("; "))
