"""review.html in Chromium, with the network blocked."""

import csv
import json
import re

import pytest
from support import AWKWARD_TEXTS
from support.layered_noise import layer_noise
from support.surveys import stations_of, write_station, write_survey
from support.waveforms import write_mseed

from hvmap.cli.main import main
from hvmap.publish.review import write_review_page

SITES = "station,lon,lat\nB2,7.01,47\nC3,7,47.01\nROCK,7.02,47.02\nD4,7.01,47.01\nA1,7,47\n"


def process(*words):
    assert main(["process", *map(str, words), "--jobs", "1"]) == 0


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A1 resonates at 1 Hz with an overtone at 3 Hz, where its three neighbours have their f0."""
    folder = tmp_path_factory.mktemp("review")
    for seed, name in enumerate(("C3", "D4")):
        write_station(write_survey(folder / "survey"), name, 3.0, seed=seed + 1)
    (folder / "sites.csv").write_text(SITES)
    run_in(folder, folder / "out", "--azimuthal")
    return folder


def run_in(folder, out, *flags):
    process(folder / "survey", "--stations", folder / "sites.csv", "--out", out, *flags)
    return stations_of(out)


@pytest.fixture
def page(open_page, folder):
    return open_page(folder / "out" / "review.html")


def choose(page, name):
    page.locator("#stations button", has_text=name).click()


def fitted_hz(page):
    return float(page.inner_text("#fit").split()[1])


def shown_hz(page):
    return float(page.inner_text("#result").split()[1])


def shown_criteria(page):
    return page.locator("#sesame tbody tr").evaluate_all(
        "rows => rows.map(row => [Number(row.cells[1].textContent), row.cells[3].textContent])"
    )


def centre_of(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def drag(page, start, pixels):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(start[0] + pixels, start[1], steps=4)
    page.mouse.up()


def save(page, path):
    with page.expect_download() as download:
        page.click("#save")
    assert download.value.suggested_filename == "picks.csv"
    download.value.save_as(path)
    return path


def test_a_station_shows_its_curves_spectra_waveform_and_neighbours(page, folder):
    curves = ("#ratio .mean", "#ratio .spread", "#spectra .north", "#spectra .east", "#spectra .vertical")
    assert all(page.locator(selector).bounding_box()["height"] > 3 for selector in curves)
    counts = {"#windows .window": 20, "#windows .trace": 3, "#sesame tbody tr": 9, "#ratio .neighbour": 4}
    assert {selector: page.locator(selector).count() for selector in counts} == counts
    assert page.locator("#azimuthal").is_visible()
    assert shown_hz(page) == pytest.approx(float(stations_of(folder / "out")["A1"]["f0_hz"]), rel=1e-3)
    page.keyboard.press("b")
    assert page.locator("#ratio .neighbour").count() == 0
    page.mouse.click(*centre_of(page.locator("#map > circle", has_text="ROCK")))
    assert page.inner_text("#name") == "ROCK" and "clear peak" in page.inner_text("#remarks")
    assert page.locator(".handle").count() == 0


def test_keys_go_through_the_stations_worst_first_and_the_next_run_follows(page, open_page, folder, tmp_path):
    order = page.locator("#stations .name").all_inner_texts()
    assert order[:2] == ["A1", "ROCK"] and "stations around it" in page.inner_text("#remarks")
    page.keyboard.press("s")
    assert shown_hz(page) == pytest.approx(3, rel=0.02)
    for key in ("ArrowLeft", "a", "n", "r", "r", "p", "u"):
        page.keyboard.press(key)
    statuses = ["accepted", "no peak", "rejected", "clear", "clear"]
    assert page.locator("#stations .badge").all_inner_texts() == statuses
    assert page.inner_text("#saved") == "Changes not saved"
    picks = save(page, tmp_path / "picks.csv")
    rows = run_in(folder, tmp_path / "out", "--picks", picks)
    assert (rows["A1"]["doubtful"], rows[order[2]]["used"]) == ("false", "false")
    assert rows["A1"]["note"].startswith("accepted in the review")
    again = open_page(tmp_path / "out" / "review.html")
    assert save(again, tmp_path / "again.csv").read_text() == picks.read_text()
    assert again.locator("#stations .name").all_inner_texts()[0] == "ROCK"


@pytest.mark.parametrize("flags", [[], ["--preset", "geopsy", "--window", 40], ["--preset", "langston"]])
def test_the_next_run_gives_the_peak_and_criteria_that_the_page_showed(open_page, folder, tmp_path, flags):
    run_in(folder, tmp_path / "out", *flags)
    page = open_page(tmp_path / "out" / "review.html")
    choose(page, "A1")
    marker = page.get_attribute("#ratio .marker", "x1")
    x, y = centre_of(page.locator("#ratio .peak:not(.chosen)").first)
    page.mouse.click(x - 3, y + 60)
    assert (
        shown_hz(page) == pytest.approx(3, rel=0.03) and page.get_attribute("#ratio .marker", "x1") != marker
    )
    shown = {"A1": (shown_hz(page), shown_criteria(page))}
    choose(page, "B2")
    before = fitted_hz(page)
    drag(page, centre_of(page.locator(".handle[data-side=high] .grip")), 30)
    assert fitted_hz(page) > 1.01 * before
    shown["B2"] = shown_hz(page), shown_criteria(page)
    if "langston" not in flags:
        choose(page, "C3")
        windows, mean = page.locator("#windows .window"), page.get_attribute("#ratio .mean", "d")
        start = centre_of(windows.nth(2))
        drag(page, start, centre_of(windows.nth(9))[0] - start[0])
        page.mouse.click(*centre_of(windows.nth(5)))
        assert "7 rejected by you" in page.inner_text("#windows-legend")
        assert page.get_attribute("#ratio .mean", "d") != mean
        shown["C3"] = shown_hz(page), shown_criteria(page)
    rows = run_in(folder, tmp_path / "out", *flags, "--picks", save(page, tmp_path / "picks.csv"))
    assert rows["C3"]["windows_rejected"] == ("7" if "C3" in shown else "0")
    page.reload()
    for name, (f0_hz, criteria) in shown.items():
        choose(page, name)
        assert float(rows[name]["f0_hz"]) == f0_hz
        # The shift of the ±1 σ peaks moves by whole steps of the curve, and the scatter needs exact windows.
        slack = [0.01] * 6 + [1.3, 0.02, 0.01]
        for (value, verdict), final, allowed in zip(criteria, shown_criteria(page), slack, strict=True):
            assert [pytest.approx(value, rel=0.02, abs=allowed, nan_ok=True), verdict] == final


def test_a_window_that_the_rules_rejected_can_be_restored(open_page, tmp_path):
    samples = layer_noise(2, seconds=1200, rate_hz=25)
    samples[:, 3100:3150] *= 30
    write_mseed(tmp_path / "in" / "A.mseed", samples.astype("int32"), 25, code="XX.A.")
    words = (tmp_path / "in", "--out", tmp_path / "out", "--window", 60)
    process(*words)
    page = open_page(tmp_path / "out" / "review.html")
    mean = page.get_attribute("#ratio .mean", "d")
    page.mouse.click(*centre_of(page.locator("#windows .window.transient")))
    assert (
        "20 windows" in page.inner_text("#windows-legend") and page.get_attribute("#ratio .mean", "d") != mean
    )
    process(*words, "--picks", save(page, tmp_path / "picks.csv"))
    row = stations_of(tmp_path / "out")["A"]
    assert (row["windows"], float(row["f0_hz"])) == ("20", shown_hz(page))


def test_zoom_the_logarithmic_axis_time_and_all_curves(page):
    def ticks(anchor):
        return [
            float(text.split()[0])
            for text in page.locator(f"#ratio > text[y][text-anchor={anchor}]").all_text_contents()
        ]

    assert page.locator("#time image").bounding_box()["height"] > 30
    page.mouse.move(*centre_of(page.locator("#ratio .peak.suggested")))
    for _ in range(9):
        page.mouse.wheel(0, -100)
    page.wait_for_function("document.querySelectorAll('#ratio .marker').length === 1")
    assert 1 < min(ticks("middle")) <= 3 <= max(ticks("middle")) < 6
    assert min(ticks("end")) == 0
    for key in "0l":
        page.keyboard.press(key)
    assert min(ticks("middle")) == 0.05 and {1, 2, 5} <= set(ticks("end")) and min(ticks("end")) > 0
    page.locator("#candidates button").nth(1).click()
    assert shown_hz(page) == pytest.approx(3, rel=0.02)
    page.keyboard.press("v")
    assert page.locator("#survey path").count() == 5 and not page.locator("#ratio").is_visible()
    page.locator("#survey g", has_text="ROCK").dispatch_event("click")
    assert page.inner_text("#name") == "ROCK"


def test_typed_bounds_zoom_and_undo(page):
    automatic_hz = fitted_hz(page)
    for bound, value in (("#high", "3.5"), ("#low", "2.5")):
        page.fill(bound, value)
        page.press(bound, "Enter")
    page.check("#zoom")
    assert (fitted_hz(page), page.inner_text("#status")) == (pytest.approx(3, rel=0.03), "picked")
    assert page.locator(".between").bounding_box()["width"] > 90
    page.click("#reset")
    assert fitted_hz(page) == automatic_hz


def test_names_stay_text_all_the_way_to_the_next_run(open_page, tmp_path):
    with (tmp_path / "sites.csv").open("w", newline="") as file:
        rows = [
            (name, write_station(tmp_path / "in", f"S{i}", 2).name) for i, name in enumerate(AWKWARD_TEXTS)
        ]
        csv.writer(file).writerows([("station", "file"), *rows])
    words = (tmp_path / "in", "--stations", tmp_path / "sites.csv", "--out", tmp_path / "out")
    process(*words)
    page = open_page(tmp_path / "out" / "review.html")
    assert page.locator("#stations .name").all_inner_texts() == AWKWARD_TEXTS
    for _ in AWKWARD_TEXTS:
        page.keyboard.press("r")
    process(*words, "--picks", save(page, tmp_path / "picks.csv"))
    assert [row["used"] for row in stations_of(tmp_path / "out").values()] == ["false"] * len(AWKWARD_TEXTS)


def test_hundreds_of_stations_are_listed_but_only_one_is_drawn(open_page, folder, tmp_path):
    text = (folder / "out" / "review.html").read_text()
    stations = json.loads(re.search(r'application/json">(.*?)</script>', text)[1])["stations"]
    unreadable = {
        **stations[0],
        "finding": "unreadable",
        "values": None,
        "plots": None,
        "notes": ["cut short"],
        "doubts": [],
        "suggested_hz": None,
    }
    many = [{**one, "name": f"S{number:03}"} for number, one in enumerate([*stations[:3], unreadable] * 150)]
    write_review_page(tmp_path / "many.html", many, "sesame")
    page = open_page(tmp_path / "many.html")
    assert page.locator("#stations li").count() == 600 and page.locator("svg path").count() < 60
    page.select_option("#filter", "unreadable")
    page.fill("#search", "s59")
    assert page.locator("#stations li:visible .name").all_inner_texts() == ["S591", "S595", "S599"]
    choose(page, "S599")
    assert page.text_content("#remarks") == "cut short" and not page.locator("#ratio").is_visible()
