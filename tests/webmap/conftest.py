import pytest
from support.webmap import WebMap

from hvmap.publish.pages import TEMPLATES


@pytest.fixture
def open_map(open_page):
    return lambda folder, *fragment, **options: WebMap(open_page(folder / "index.html", *fragment, **options))


@pytest.fixture(scope="module")
def scripts(browser):
    """A blank page with Leaflet and the scripts that need no map."""
    from xstatic.pkg import leaflet

    page = browser.new_page()
    page.add_script_tag(path=f"{leaflet.BASE_DIR}/leaflet.js")
    for name in ("numbers", "unpack", "ground"):
        page.add_script_tag(path=TEMPLATES / "webmap" / f"{name}.js")
    yield page
    page.close()
