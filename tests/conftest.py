import os
import shutil
import time
from pathlib import Path

import pytest
from hypothesis import settings
from support import REFERENCE, ROOT, Run, need

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture
def one_thread():
    """As in the commands. Beside other test processes, BLAS's own threads only get in each other's way."""
    from hvmap.runtime.workers import one_blas_thread

    with one_blas_thread():
        yield


@pytest.fixture(scope="session")
def reference():
    """Other people's recordings and curves, which may not be redistributed."""
    if not REFERENCE.is_dir():
        stop = pytest.fail if os.environ.get("HVMAP_REFERENCE_DATA") else pytest.skip
        stop(f"the reference data are not in {REFERENCE}; see tests/README.md")
    return REFERENCE


@pytest.fixture(scope="session")
def published():
    """The published tables, as printed."""
    return ROOT / "tests" / "published"


@pytest.fixture
def hvmap_cli(capsys):
    """Run `hvmap` in this process."""
    from hvmap.cli.main import main

    def run(*words):
        capsys.readouterr()
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return Run(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("HVMAP_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    need(path, "Chromium is not on PATH; HVMAP_CHROMIUM can name it")
    from playwright.sync_api import sync_playwright

    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=quiet)
        yield chromium
        chromium.close()


@pytest.fixture
def open_page(browser):
    """Open a file in Chromium with the network blocked. A request or a console error fails the test."""
    problems, contexts = [], []

    def block(route):
        problems.append(f"request for {route.request.url}")
        route.abort()

    def open_file(path, fragment="", **options):
        context = browser.new_context(**{"viewport": {"width": 1280, "height": 860}, **options})
        contexts.append(context)
        context.route(lambda url: not url.startswith(("file:", "data:", "blob:")), block)
        page = context.new_page()
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("console", lambda message: problems.append(message.text) if message.type == "error" else None)
        page.goto(Path(path).resolve().as_uri() + fragment)
        return page

    open_file.problems = problems
    yield open_file
    for context in contexts:
        context.close()
    assert not problems


@pytest.fixture(scope="session")
def embayment(tmp_path_factory, worker_id):
    """The folder of the bundled build, made once for all test processes. Do not change it."""
    from hvmap.cli.main import main
    from hvmap.errors import HvmapError
    from hvmap.runtime.lock import locked

    base = tmp_path_factory.getbasetemp()
    base = base if worker_id == "master" else base.parent
    while not (base / "embayment" / "summary.json").exists():
        try:
            with locked(base):
                if not (base / "embayment").exists():
                    assert main(["build", "--out", str(base / "embayment")]) == 0
        except HvmapError:
            time.sleep(0.5)
    return base / "embayment"
