import pytest
from support import ROOT
from support.webmap import WebMap


@pytest.fixture
def open_map(open_page):
    return lambda folder, *fragment, **options: WebMap(open_page(folder / "index.html", *fragment, **options))


@pytest.fixture(scope="module")
def scripts(browser):
    """A blank page with Leaflet and the scripts that need no map."""
    from xstatic.pkg import leaflet

    page = browser.new_page()
    page.add_script_tag(path=f"{leaflet.BASE_DIR}/leaflet.js")
    templates = ROOT / "src/hvmap/publish/templates"
    page.add_script_tag(content=(templates / "common.js").read_text(encoding="utf-8").replace("export ", ""))
    for name in ("numbers", "unpack", "ground"):
        page.add_script_tag(path=templates / "webmap" / f"{name}.js")
    yield page
    page.close()
