"""A weak verdict, or a worse one, cannot be missed on any page."""

import zipfile
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image
from support.basins import Basin
from support.webmap import WebMap

from hvmap.publish.figures import ALARM, CAUTION
from hvmap.publish.qgis.project import write_project
from hvmap.publish.report.page import write_report
from hvmap.publish.verdicts import stamp_for
from hvmap.publish.webmap.page import write_web_map

TEXT, COVARIATE = "It misses by <b>much</b>.", "The DEM did not help."


@pytest.fixture(scope="module")
def peaks(product_of):
    return product_of(stations=Basin().table(15), suggest=0, resolution=500)


@pytest.mark.parametrize(("verdict", "colour"), [("good", None), ("weak", CAUTION), ("none", ALARM)])
def test_every_page_states_the_verdict(peaks, tmp_path, open_page, verdict, colour):
    told = {"skill": {"verdict": verdict, "text": TEXT}, "covariates": [{"text": COVARIATE}]}
    for write in (write_report, write_web_map, write_project):
        write(replace(peaks, summary=peaks.summary | told), tmp_path)
    report, web = open_page(tmp_path / "report.html"), WebMap(open_page(tmp_path / "index.html")).page
    assert TEXT in report.inner_text("#verdict-f0") and TEXT in web.text_content("#verdict-f0")
    assert report.locator("#verdict-f0").bounding_box()["y"] < report.locator("#findings").bounding_box()["y"]
    assert report.inner_text("#covariates") == COVARIATE
    pixels = np.asarray(Image.open(tmp_path / "figures/f0.png").convert("RGB")) / 255
    bands = [
        one for one in (CAUTION, ALARM) if (np.abs(pixels - to_rgb(one)) < 0.02).all(axis=2).mean() > 0.01
    ]
    assert bands == [colour] * bool(colour)
    assert web.locator("#stamp").is_visible() == bool(colour)
    with zipfile.ZipFile(tmp_path / "project.qgz") as project:
        stamps = [words in project.read("project.qgs") for words in (b"Weak: ", b"Not reliable: ")]
    assert stamps == [verdict == "weak", verdict == "none"]


def test_a_layer_carries_the_worst_verdict_on_what_it_rests_on():
    def stamps(of_f0, of_thickness):
        summary = {
            "route": "thickness",
            "skill": {"verdict": of_f0},
            "thickness_skill": {"verdict": of_thickness},
        }
        found = (stamp_for(summary, name) for name in ("period", "thickness", "vs_avg", "hv_amplitude"))
        return [stamp and (stamp.colour, "thickness" in stamp.text) for stamp in found]

    assert stamps("good", "weak") == [None, (CAUTION, True), (CAUTION, True), None]
    assert stamps("none", "weak") == [(ALARM, False), (CAUTION, True), (ALARM, False), None]
