"""What a consultant hands in, from synthetic recordings to the printed pages."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage
from support.basins import Basin, write_table
from support.layered_noise import layer_noise
from support.pdf import pages_of, span_of, texts_of
from support.waveforms import write_mseed
from support.webmap import WebMap

import hvmap
from hvmap.cli.main import main

F0_HZ = {"S1": 1.0, "S2": 1.5, "S3": 2.0, "S4": 3.0, "$a_{$": 4.0}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    root = tmp_path_factory.mktemp("study")
    for seed, f0_hz in enumerate(F0_HZ.values()):
        write_mseed(
            root / "records" / f"{seed}.mseed",
            layer_noise(f0_hz, seconds=600, rate_hz=50, seed=seed).astype(np.int32),
            50,
            code=f"XX.R{seed}.",
        )
    places = Basin().table(len(F0_HZ))[["lon", "lat"]]
    table = places.assign(station=list(F0_HZ), file=[f"{seed}.mseed" for seed in range(len(F0_HZ))])
    holes = Basin(seed=1).table(8, thickness=True, prefix="B").astype({"thickness_m": object})
    holes.loc[0, ["f0_hz", "thickness_m"]] = np.nan, ">30"
    process = ["process", root / "records", "--stations", write_table(root / "sites.csv", table), "--sheets"]
    build = ["build", "--stations", root / "peaks/stations.csv", "--resolution", 200, "--no-cross-validation"]
    build += ["--boreholes", write_table(root / "holes.csv", holes), "--outputs", "web", "report", "geotiff"]
    for words, out in (([*process, "--window", 20], "peaks"), (build, "maps")):
        assert main([*map(str, words), "--jobs", "1", "--out", str(root / out)]) == 0
    return root


def test_each_station_has_a_sheet_with_its_facts_peak_and_criteria(study):
    rows, texts = pd.read_csv(study / "peaks/stations.csv"), texts_of(study / "peaks/sheets.pdf")
    assert len(texts) == len(F0_HZ)
    for (name, f0_hz), text in zip(
        F0_HZ.items(), sorted(texts, key=lambda text: text.split("XX.R")[1]), strict=True
    ):
        row = rows[rows["station"] == name].iloc[0]
        assert text.startswith(name)
        assert float(re.search(r"= ([\d.]+) ±", text)[1]) == pytest.approx(f0_hz, rel=0.07)
        facts = (
            f"lon {row['lon']:.5f}",
            "2024-01-01 00:00:00 UTC",
            "10.0 min",
            "50 Hz",
            "20 s long",
            "b = 40",
        )
        assert all(fact in text for fact in facts)
        met = [verdict == "met" for verdict in re.findall(r"\d (met|not met)", text)]
        assert met == row.filter(like="sesame_").tolist()


def test_a_sheet_draws_the_peak_at_its_frequency_in_time_and_in_azimuth(study):
    names = [text.split()[0] for text in texts_of(study / "peaks/sheets.pdf")]
    pages = dict(zip(names, pages_of(study / "peaks/sheets.pdf"), strict=True))
    for columns in (slice(90, 280), slice(345, 505)):
        # Viridis is greenest where H/V is highest. Rows count downward.
        rows = [np.argmax(pages[name][374:470, columns, 1].mean(axis=1)) for name in F0_HZ]
        assert np.corrcoef(rows, np.log(list(F0_HZ.values())))[0, 1] < -0.99


def test_workers_give_the_same_sheets_and_an_unreadable_station_has_one(study, hvmap_cli, tmp_path):
    write_mseed(tmp_path / "dead.mseed", np.zeros((3, 30_000), int), 50, code="XX.DEAD.")
    inputs = [study / "records/0.mseed", study / "peaks/curves/S2.hv", tmp_path / "dead.mseed"]
    for jobs in (1, 2):
        run = hvmap_cli("process", *inputs, "--sheets", "--jobs", jobs, "--out", tmp_path / str(jobs))
        assert run.status == 0
    assert (tmp_path / "1/sheets.pdf").read_bytes() == (tmp_path / "2/sheets.pdf").read_bytes()
    texts = {text.split()[0]: text for text in texts_of(tmp_path / "1/sheets.pdf")}
    assert "Unreadable" in texts["DEAD"] and "made by another program" in texts["S2"]


def test_the_report_lists_the_measurements_and_how_they_were_made(study, open_page):
    page, table = open_page(study / "maps/report.html"), pd.read_csv(study / "peaks/stations.csv")
    headers = page.locator("#table-stations thead th").all_inner_texts()
    for row, (_, station) in zip(
        page.locator("#table-stations tbody tr").all(), table.iterrows(), strict=True
    ):
        cells = dict(zip(headers, row.locator("td").all_inner_texts(), strict=True))
        assert cells["Name"] == station["station"]
        assert float(cells["f0 (Hz)"].split()[0]) == pytest.approx(station["f0_hz"], rel=0.03)
        assert cells["Clear"].startswith(f"{station.filter(like='sesame_clear').sum()}/6")
        x, y = np.array(
            [point.split(",") for point in row.locator("polyline").get_attribute("points").split()], float
        ).T
        assert x[np.argmin(y)] == pytest.approx(
            float(row.locator("path").get_attribute("d")[1:].split()[0]), abs=3
        )
    assert "20 s long" in page.inner_text(".processing") and page.locator("#figure-curves").count() == 1
    assert re.fullmatch(r"\d{4}-\d\d-\d\d", page.inner_text("time"))


def test_a_hole_that_stopped_short_is_never_shown_as_drilled(study, open_page):
    row = open_page(study / "maps/report.html").locator("#table-boreholes tbody tr").first.inner_text()
    assert "> 30" in row and "rock not reached" in row
    web = WebMap(open_page(study / "maps/index.html"))
    web.search("B1")
    assert web.card_values("measured")["Sediment thickness"] == "> 30 m"
    assert "Rock not reached" in web.page.inner_text("#symbols")


@pytest.mark.parametrize("name", ["report.html", "index.html"])
def test_a_client_meets_no_jargon(embayment, open_page, name):
    page = open_page(embayment / name)
    page.evaluate("document.querySelectorAll('details').forEach(details => (details.open = true))")
    assert not re.findall(
        r"×/÷|(?<!\S)--[a-z]|[Ss]kill\b|within range|minus linear fit", page.inner_text("body")
    )


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_printed_web_map_is_whole_and_the_screen_stays(embayment, open_page, paper):
    web = WebMap(open_page(embayment / "index.html", viewport={"width": 1900, "height": 900}))
    web.page.add_style_tag(content="#legend { visibility: hidden }")
    before, image = web.view(), web.page.locator(".leaflet-image-layer").bounding_box()
    (page,) = pages_of(web.page.pdf(format=paper, prefer_css_page_size=True))
    coloured = np.ptp(page, axis=2) > 60
    assert coloured.mean() > 0.15
    # Thin rivers are coloured too.
    top, bottom, left, right = span_of(ndimage.binary_erosion(coloured, iterations=2))
    assert (right - left) / (bottom - top) == pytest.approx(image["width"] / image["height"], rel=0.08)
    assert min(top, left, len(page) - bottom, page.shape[1] - right) > 40
    assert web.view() == pytest.approx(before, abs=1e-3)


def test_the_printed_review_page_has_the_whole_curve(study, open_page):
    page = open_page(study / "peaks/review.html", viewport={"width": 1900, "height": 900})
    page.wait_for_selector("path.mean")
    page.add_style_tag(content="#ratio path.mean { stroke: #f0f }")
    (paper,) = pages_of(page.pdf(format="A4"))
    _, _, left, right = span_of((np.abs(paper - [255, 0, 255]) < 60).all(axis=2))
    # A curve that is cut off runs into the margin, which begins at 550.
    assert right - left > 420 and right < 546


def test_open_curves_gives_the_curves_by_station(study, tmp_path):
    curves = hvmap.open_curves(study / "peaks")
    assert dict(curves.sizes)["station"] == len(F0_HZ) and np.isfinite(curves["hv"]).all()
    for name, f0_hz in F0_HZ.items():
        one = curves.sel(station=name)
        assert [float(one["hv"].idxmax()), float(one["f0_hz"])] == pytest.approx([f0_hz] * 2, rel=0.07)
    frequency_hz, mean, _, most = np.loadtxt(study / "peaks/curves/S3.hv").T
    own = curves.sel(station="S3", frequency=frequency_hz)
    np.testing.assert_allclose([own["hv"], own["hv_ln_std"]], [mean, np.log(most / mean)], atol=1e-4)
    assert hvmap.open_curves(study / "maps")["hv"].equals(curves["hv"])
    curves.to_netcdf(tmp_path / "curves.nc")
    with pytest.raises(hvmap.HvmapError, match="holds no H/V curves"):
        hvmap.open_curves(tmp_path)


def test_a_stored_model_writes_the_same_report(study, tmp_path):
    hvmap.open_model(study / "maps").save(tmp_path, jobs=1)
    reports = [(folder / "report.html").read_text(encoding="utf-8") for folder in (study / "maps", tmp_path)]
    assert reports[0] == reports[1]
