"""hvmap query"""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from hvmap.cli.flags import FILE, Pairs
from hvmap.layers import LAYERS, QUALITY_TEXT
from hvmap.rounding import significant, with_margin


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="the --out of `hvmap build`")
    add("--lon", type=float, default=None, metavar="X", help="degrees east, WGS 84")
    add("--lat", type=float, default=None, metavar="Y", help="degrees north")
    add("--points", default=None, help="a table of points; the answer is CSV", **FILE)
    add("--points-crs", default=None, metavar="CRS", help="of its x and y, such as EPSG:32616")
    add("--column", dest="columns", action=Pairs, default={}, metavar="ROLE=HEADER", help="as for build")
    add("--profile", default=None, help="also write the layers under the point, as CSV", **FILE)
    add("--json", action="store_true", default=False, help="answer in JSON, keyed by layer name")


def run(arguments: argparse.Namespace) -> None:
    given = [value is not None for value in (arguments.lon, arguments.lat, arguments.points)]
    if given not in ([True, True, False], [False, False, True]):
        arguments.parser.error("give either --lon and --lat, or --points")
    if arguments.profile and arguments.points:
        arguments.parser.error("--profile takes one point: give --lon and --lat")
    from hvmap.survey.results import Maps
    from hvmap.workflows.query import query_point, query_points, write_profile

    maps = Maps.open(arguments.folder)
    if arguments.points is None:
        values = query_point(maps, arguments.lon, arguments.lat)
        if arguments.profile:
            write_profile(maps, values, arguments.profile)
        print(json.dumps(values, indent=2) if arguments.json else _text(values, maps.summary["layers"]))
        return
    from hvmap.publish.csv_files import csv_text

    entries, read = query_points(maps, arguments.points, arguments.points_crs, arguments.columns)
    # Standard output holds the table alone.
    print(read, file=sys.stderr)
    if arguments.json:
        print(json.dumps(entries, indent=2))
    else:
        print(csv_text({name: [entry[name] for entry in entries] for name in entries[0]}), end="")


def _text(values: dict[str, Any], layers: dict[str, dict[str, Any]]) -> str:
    """`layers` are as the build's summary describes them."""
    errors = {f"{name}_std" for name in layers}
    names = [name for name in layers if values[name] is not None and name not in {*errors, "quality"}]
    rows = {name: _line(layers[name]["title"], _amount(name, layers[name], values)) for name in names}
    built_in = [LAYERS[name] for name in names if name in LAYERS]
    checks = [rows.pop(layer.name) for layer in built_in if layer.diagnostic]
    lines = [f"lon {values['lon']}, lat {values['lat']}", *rows.values()]
    if values.get("district"):
        lines.append(_line("District", values["district"]))
    quality = _line("Quality", values["note"] or QUALITY_TEXT[values["quality"]])
    advice = [f"{layer.title}: {layer.advice}" for layer in built_in if layer.advice]
    return "\n".join([*lines, "Checks on the maps", *checks, quality, *advice])


def _line(title: str, text: str) -> str:
    return f"  {title:<27} {text}"


def _amount(name: str, facts: dict[str, Any], values: dict[str, Any]) -> str:
    value, layer = values[name], LAYERS.get(name)
    if layer and layer.banded:
        return f"{value:g}"
    if layer and layer.limits == (0, 1):
        return f"{int(100 * significant(value, 4) + 0.500001)} %"
    if "classes" in facts:
        return facts["classes"][str(value)]
    lognormal = facts.get("lognormal", bool(layer and layer.lognormal))
    text = with_margin(value, values.get(f"{name}_std"), facts["unit"], lognormal, digits=2)
    return text.replace("±", "+-")
