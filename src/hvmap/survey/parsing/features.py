"""GeoJSON and KML. They are read directly: values stay as typed, and no link in them is followed."""

import html
import json
import math
import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from hvmap.errors import HvmapError
from hvmap.survey.parsing.archives import reading
from hvmap.survey.parsing.cells import Stored
from hvmap.survey.parsing.encodings import decode
from hvmap.survey.parsing.sheet import Geometry, Sheet, check_size

_Feature = tuple[dict[str, str], tuple[float, float]]
_NOWHERE = (math.nan, math.nan)


def read_geojson(data: bytes, name: str) -> Sheet:
    with reading(name, "GeoJSON"):
        document = json.loads(decode(data, name), parse_float=Stored, parse_int=Stored, parse_constant=Stored)
        if document.get("type") not in ("FeatureCollection", "Feature"):
            raise HvmapError(
                f"{name} is JSON but not GeoJSON: it holds no features. Export it as GeoJSON or CSV."
            )
        features = document["features"] if document["type"] == "FeatureCollection" else [document]
        crs = ((document.get("crs") or {}).get("properties") or {}).get("name")
        return _sheet(name, [_json_feature(feature) for feature in features], crs and str(crs))


def _json_feature(feature: dict[str, Any]) -> _Feature:
    values = {key: _json_text(value) for key, value in (feature.get("properties") or {}).items()}
    if "id" in feature:
        values.setdefault("fid", _json_text(feature["id"]))
    geometry = feature.get("geometry") or {}
    point = geometry.get("coordinates")
    if geometry.get("type") == "MultiPoint" and len(point or ()) == 1:
        point = geometry["coordinates"][0]
    elif geometry.get("type") != "Point":
        point = None
    return values, (float(point[0]), float(point[1])) if point else _NOWHERE


def _json_text(value: Any) -> str:
    return "" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def read_kml(data: bytes, name: str) -> Sheet:
    """The placemarks of all folders, as one table."""
    with reading(name, "KML"):
        text = decode(data, name).lstrip()
        if "<!ENTITY" in text:
            raise HvmapError(f"{name} defines XML entities, which KML does not use. Export it again.")
        placemarks = ElementTree.fromstring(text).iterfind(".//{*}Placemark")
        return _sheet(name, [(dict(_kml_values(mark)), _kml_point(mark)) for mark in placemarks], "EPSG:4326")


def _kml_point(placemark: ElementTree.Element) -> tuple[float, float]:
    points = placemark.findall(".//{*}Point/{*}coordinates")
    try:
        (point,) = points
        lon, lat, *altitude = (point.text or "").split(",")
        return (float(lon), float(lat)) if len(altitude) < 2 else _NOWHERE
    except ValueError:
        return _NOWHERE


def _kml_values(placemark: ElementTree.Element) -> Iterator[tuple[str, str]]:
    if name := placemark.findtext("{*}name"):
        yield "name", name
    if description := placemark.findtext("{*}description", "").strip():
        yield from _described(description) or [("description", description)]
    for data in placemark.iterfind(".//{*}Data"):
        yield data.get("name", ""), data.findtext("{*}value", "")
    for data in placemark.iterfind(".//{*}SimpleData"):
        yield data.get("name", ""), data.text or ""


def _described(description: str) -> list[tuple[str, str]]:
    """Attributes kept in a balloon: as a table of two columns (ArcGIS), or as 'name: value' lines."""
    text = re.sub(r"\s+", " ", description) if "</td>" in description.lower() else description
    text = re.sub(r"(?i)</t[dh]> ?<td[^<>]*>", ": ", text)
    text = re.sub(r"(?i)<(br|/?tr|/?p)\b[^<>]*>", "\n", text)
    lines = [line for line in html.unescape(re.sub(r"<[^<>]*>", "", text)).splitlines() if line.strip()]
    matches = [re.fullmatch(r"([^:=]{1,40})[:=](.*)", line.strip()) for line in lines]
    pairs = [(match[1].strip(), match[2].strip()) for match in matches if match]
    prose = [line.strip() for line, match in zip(lines, matches, strict=True) if not match]
    return [*pairs, ("description", " ".join(prose))] if pairs and prose else pairs


def _sheet(name: str, features: list[_Feature], crs: str | None) -> Sheet:
    headers = list({key: None for values, _ in features for key in values})
    check_size(name, len(features), len(headers))
    rows = [headers, *([values.get(header, "") for header in headers] for values, _ in features)]
    geometry = Geometry([point[0] for _, point in features], [point[1] for _, point in features], crs)
    return Sheet(name, rows, list(range(len(rows))), is_layer=True, geometry=geometry)
