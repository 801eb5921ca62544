"""Leaflet, to be put inside a page."""

import json
import re
from pathlib import Path

from markupsafe import Markup
from xstatic.pkg import leaflet

from hvmap.publish.pages import data_uri

_ICONS = {
    "iconUrl": "marker-icon.png",
    "iconRetinaUrl": "marker-icon-2x.png",
    "shadowUrl": "marker-shadow.png",
}


def leaflet_files(with_images: bool = False) -> dict[str, Markup]:
    """Its `js` and `css`, which point to no other file. Only its own markers and controls need the images."""

    def image(name: str) -> str:
        return data_uri(Path(leaflet.BASE_DIR, "images", name).read_bytes())

    script, styles = (Path(leaflet.BASE_DIR, f"leaflet.{end}").read_text("utf-8") for end in ("js", "css"))
    script = re.sub(r"//# sourceMappingURL=.*", "", script)
    styles = re.sub(
        r"url\(images/(.*?)\)", lambda url: f"url({image(url[1])})" if with_images else "none", styles
    )
    if with_images:
        icons = json.dumps({option: image(name) for option, name in _ICONS.items()})
        script += f'\nL.Icon.Default.imagePath = ""; L.Icon.Default.mergeOptions({icons});'
    return {"js": Markup(script), "css": Markup(styles)}
