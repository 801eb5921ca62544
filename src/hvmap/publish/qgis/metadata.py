"""What QGIS is told about a CRS, and about the origin of a layer or a project."""

from collections.abc import Mapping
from functools import lru_cache
from xml.etree.ElementTree import Element

from pyproj import CRS

from hvmap.publish.markup import tag, tags


def crs_element(name: str, wkt: str) -> Element:
    # QGIS needs the WKT; a code alone gives it an invalid CRS.
    return tag(name, tag("spatialrefsys", *tags(wkt=wkt, authid=_code(wkt))))


@lru_cache(maxsize=4)
def _code(wkt: str) -> str | None:
    code = CRS(wkt).to_json_dict().get("id")
    return code and "{authority}:{code}".format(**code)


def metadata_elements(title: str, facts: Mapping[str, str]) -> list[Element]:
    """`facts` are a file's own tags: its provenance, `layer`, `description` and `units`."""
    units = facts.get("units", "1")
    abstract = [facts.get("description"), units != "1" and f"Units: {units}", facts.get("comment")]
    history = (f"{key}: {facts[key]}" for key in ("software", "method", "law", "inputs") if key in facts)
    return [
        *tags(
            identifier=facts.get("layer"),
            parentidentifier=facts.get("title"),
            language="en",
            title=title,
            abstract="\n\n".join(text for text in abstract if text),
            rights=facts.get("references"),
        ),
        *(tag("history", line) for line in history),
    ]
