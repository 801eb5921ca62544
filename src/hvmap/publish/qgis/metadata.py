"""What QGIS is told about a CRS, and about the origin of a layer or a project."""

from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from xml.etree.ElementTree import Element

from pyproj import CRS
from pyproj.exceptions import CRSError

from hvmap.publish.markup import tag, tags


def crs_element(name: str, wkt: str) -> Element:
    # QGIS needs the WKT; a code alone gives it an invalid CRS.
    return tag(name, tag("spatialrefsys", *tags(**_spelling(wkt))))


@lru_cache(maxsize=4)
def _spelling(wkt: str) -> dict[str, str]:
    crs = CRS(wkt)
    if code := crs.to_json_dict().get("id"):
        return {"wkt": wkt, "authid": "{authority}:{code}".format(**code)}
    # QGIS's PROJ may be older than ours, and not know the newer name of a projection.
    with suppress(CRSError):
        wkt = crs.to_wkt("WKT1_GDAL")
    return {"wkt": wkt}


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
