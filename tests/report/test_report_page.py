import base64
import json
import re

import numpy as np
import pandas as pd
import pytest
from support import AWKWARD_TEXTS, ROOT, snapshot
from support.basins import Basin, read_layer
from support.styles import near_data

from hvmap.publish.report.page import write_report
from hvmap.publish.report.wording import MISSING
from hvmap.runtime.workers import Workers

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

NAMES = [*AWKWARD_TEXTS, "東京 観測点"]
TITLE = " ".join(NAMES)


def text_of(folder):
    html = re.sub(r"<style>.*?</style>|<[^>]+>", " ", (folder / "report.html").read_text("utf-8"), flags=re.S)
    return " ".join(html.split())


def figures_in(folder):
    return {path.stem for path in (folder / "figures").iterdir()}


def rows_of(page, table):
    rows = page.locator(f"#table-{table} tbody tr").all()
    return [[" ".join(cell.split()) for cell in row.locator("td").all_inner_texts()] for row in rows]


def test_every_figure_is_embedded_and_saved_in_both_formats(embayment):
    html = (embayment / "report.html").read_text("utf-8")
    embedded = dict(re.findall(r'id="figure-(\w+)">\s*<img src="data:image/png;base64,([^"]+)"', html))
    layers = {path.stem for path in embayment.glob("*.tif") if not path.stem.endswith("_std")}
    assert (
        set(embedded)
        == figures_in(embayment)
        == layers | {"law", "published_laws", "residuals", "velocity_profile"}
    )
    for name, image in embedded.items():
        assert base64.b64decode(image) == (embayment / "figures" / f"{name}.png").read_bytes()
        assert (embayment / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    assert len(html) < 4e6
    assert str(ROOT) not in html


def test_the_embayment_report_agrees_with_the_data_files(embayment, open_page):
    page = open_page(embayment / "report.html")
    assert page.locator("h2").first.inner_text() == "Findings"
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 1000)")
    assert page.evaluate("[...document.links].every(link => document.querySelector(link.hash))")
    near = near_data(embayment)
    for _, _, median, _, _, name in rows_of(page, "layers"):
        assert float(median.replace(",", "")) == pytest.approx(
            np.nanmedian(read_layer(embayment, name)[near]), rel=0.05
        )

    results = json.loads((embayment / "summary.json").read_text("utf-8"))["cross_validation"]["results"]
    results = [result for result in results if not re.search(", (within|outside) ", result["method"])]
    shown = [row for row in rows_of(page, "validation") if row]
    assert len({row[0] for row in shown}) == len(shown)
    assert [(row[3], row[5]) for row in shown] == [
        (f"{result['rms']:.3f}", f"{100 * held:.0f} %" if (held := result["coverage_95"]) else MISSING)
        for result in results
    ]

    stations = pd.read_csv(embayment / "stations.csv", dtype={"station": str})
    left_out = rows_of(page, "left_out")
    assert sum(int(count) for _, count, _ in left_out) == (~stations["used"]).sum()
    for name, note in stations[~stations["used"]][["station", "note"]].to_numpy():
        assert any(note.startswith(why) and name in names for why, _, names in left_out)
    text = page.inner_text("main")
    assert all(words in text for words in ("overstates", "no Vs30", "approximate", "Natural Earth", "Vs(z)"))


@pytest.mark.parametrize(("media", "width"), [("screen", 360), ("print", 680)])
def test_nothing_is_wider_than_a_phone_or_a_sheet_of_paper(embayment, open_page, media, width):
    page = open_page(embayment / "report.html", viewport={"width": width, "height": 800})
    page.emulate_media(media=media)
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_regions_and_awkward_names(product_of, tmp_path, open_page):
    basin, count = Basin(), len(NAMES)
    stations = basin.table(80, noise_ln=0.01)
    stations.loc[: count - 1, ["station", "f0_hz"]] = [[name, np.nan] for name in NAMES]
    stations.loc[20, "station"] = suspect = "$a_{$ 東京"
    stations.loc[20, "f0_hz"] *= 4
    boreholes = basin.table(14, thickness=True, prefix="B").assign(
        region=["$a_{$ 東京"] * 6 + ["<b>x</b>"] * 6 + ["few"] * 2
    )
    texts = {"title": TITLE, "sources": NAMES, "caveats": NAMES}
    write_report(product_of(stations=stations, boreholes=boreholes, per_region=True, **texts), tmp_path)

    page = open_page(tmp_path / "report.html")
    assert page.title() == page.inner_text("h1") == TITLE
    assert page.locator("script").count() == page.locator("b:text-is('bold')").count() == 0
    assert rows_of(page, "left_out") == [["no f0", str(count), ", ".join(NAMES)]]
    assert suspect in [row[0] for row in rows_of(page, "suspect")]
    regions = {row[0]: row[1:] for row in rows_of(page, "regions")}
    assert regions["<b>x</b>"][2] == regions["$a_{$ 東京"][2] == "6"
    assert regions["few"][0].startswith("Too few")
    assert "calibration" in figures_in(tmp_path)


def test_stations_alone_say_why_there_is_no_velocity(product_of, tmp_path):
    product = product_of(stations=Basin(179.9995, -17, 300).table(20), resolution=10)
    write_report(product, tmp_path)
    text = text_of(tmp_path)
    assert figures_in(tmp_path) == {"f0", "period", "quality"}
    assert "needs the thickness" in text and "not cross-validated" in text
    assert "stations.csv has no thickness" in text and str(product.settings.stations[0].parent) not in text


def test_a_published_law_without_stations_is_said_to_be_untested(product_of, tmp_path):
    write_report(product_of(thickness=Basin().write_raster(tmp_path / "h.tif"), law="guo2015"), tmp_path)
    assert "taken on trust" in text_of(tmp_path)
    assert not figures_in(tmp_path) & {"residuals", "published_laws"}


def test_one_row_of_equal_cells_gives_the_same_files_with_any_number_of_workers(product_of, tmp_path):
    x = np.linspace(-4000, 4000, 8)
    product = product_of(stations=Basin().table(xy=(x, 0 * x)).assign(f0_hz=2.0), resolution=1000)
    for jobs in (1, 2):
        (tmp_path / str(jobs)).mkdir()
        write_report(product, tmp_path / str(jobs), Workers(jobs))
    assert "resonates at 2.0 Hz" in text_of(tmp_path / "1")
    assert snapshot(tmp_path / "1") == snapshot(tmp_path / "2")


def test_a_column_with_the_name_of_a_figure_keeps_its_own_files(product_of, tmp_path):
    stations = Basin().table(20, thickness=True).assign(residuals=lambda table: table["lon"] - 7)
    write_report(product_of(stations=stations, map=("residuals",), suggest=0), tmp_path)
    shown = re.findall(r'id="figure-(\w+)"', (tmp_path / "report.html").read_text("utf-8"))
    assert sorted(shown) == sorted(figures_in(tmp_path))
    assert {"residuals", "residuals_map"} <= set(shown)
