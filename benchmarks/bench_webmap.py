"""The size of index.html, and Chromium's work on its main thread for each action of a reader."""

import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from measure import report, run_hvmap
from playwright.sync_api import Browser, sync_playwright

QUICK = ("--outputs", "web", "--no-cross-validation")
SETTLE_MS = 800


def synthetic_stations(path: Path, count: int) -> Path:
    random = np.random.default_rng(0)
    east, north = random.uniform(-1, 1, (2, count))
    f0_hz = np.exp(east**2 + north**2 + 0.3 * np.sin(5 * east) + 0.05 * random.standard_normal(count))
    names = [f"S{number}" for number in range(count)]
    table = {"station": names, "lon": 7.5 + 0.4 * east, "lat": 47.5 + 0.3 * north, "f0_hz": f0_hz}
    pd.DataFrame(table).to_csv(path, index=False)
    return path


def time_actions(browser: Browser, name: str, file: Path) -> None:
    page = browser.new_page(viewport={"width": 1366, "height": 860})
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy_s() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")

    def drag() -> None:
        page.mouse.move(800, 400)
        page.mouse.down()
        page.mouse.move(860, 440, steps=30)
        page.mouse.up()

    page.goto(file.as_uri())
    page.wait_for_selector("body.ready")
    page.wait_for_timeout(SETTLE_MS)
    report(f"{name}: open", 1000 * busy_s(), "ms")
    actions: dict[str, Callable[[], object]] = {
        "drag over 30 frames, and redraw": drag,
        "zoom out": lambda: page.click(".leaflet-control-zoom-out"),
        "click": lambda: page.mouse.click(900, 520),
        "switch layer": lambda: page.check("input[value=period]"),
        "search": lambda: page.fill("#query", "s99"),
    }
    for action, act in actions.items():
        before_s = busy_s()
        act()
        page.wait_for_timeout(SETTLE_MS)
        report(f"{name}: {action}", 1000 * (busy_s() - before_s), "ms")
    page.close()


def main() -> None:
    chromium = os.environ.get("HVMAP_CHROMIUM") or shutil.which("chromium")
    with tempfile.TemporaryDirectory() as temporary, sync_playwright() as playwright:
        folder = Path(temporary)
        builds = {
            "embayment": (),
            "embayment in 450 m cells": ("--resolution", 450),
            "10,000 stations": ("--stations", synthetic_stations(folder / "many.csv", 10_000)),
        }
        browser = playwright.chromium.launch(
            executable_path=chromium, args=["--disable-background-networking"]
        )
        for name, words in builds.items():
            run_hvmap("build", *words, *QUICK, "--out", folder / "maps")
            file = folder / "maps" / "index.html"
            report(f"{name}: index.html", file.stat().st_size / 1e6, "MB", at_most=5)
            time_actions(browser, name, file)
        browser.close()


if __name__ == "__main__":
    main()
