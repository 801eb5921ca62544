"""The verdicts of cross-validation, as every page and figure states them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from hvmap.layers import LAYERS
from hvmap.publish.figures import ALARM, CAUTION

HEADINGS = {
    "good": "The map of {} predicts well.",
    "weak": "The map of {} is weak. Use it with care.",
    "none": "The map of {} is not reliable.",
}
# The worst first.
_STAMPS = {
    "none": ("Not reliable: {} is mapped no better than by the average of the measurements.", ALARM),
    "weak": ("Weak: only the broad pattern of {} is known. Do not rely on this map for one site.", CAUTION),
}
# By what is mapped: its key in summary.json.
_KEYS = {"f0": "skill", "thickness": "thickness_skill"}
_OF_THICKNESS = ("thickness", "bedrock_elevation")
_OF_BOTH = ("vs_avg", "vs_traveltime", "amplification")
_OF_NEITHER = ("hv_amplitude", "vs30", "vs_difference", "quality")


class Stamp(NamedTuple):
    """The warning that is printed on a map which cross-validation finds weak or unreliable."""

    text: str
    colour: str


def verdicts(summary: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """By what is mapped: its `verdict`, `heading` and `text`."""
    found = {quantity: summary.get(key) for quantity, key in _KEYS.items()}
    return {
        quantity: one | {"heading": HEADINGS[one["verdict"]].format(quantity)}
        for quantity, one in found.items()
        if one
    }


def stamp_for(summary: Mapping[str, Any], layer: str) -> Stamp | None:
    """The worst verdict on the maps that a layer depends on, as a figure may be seen without its report."""
    judged = verdicts(summary)
    for verdict, (text, colour) in _STAMPS.items():
        for quantity in _rests_on(summary, layer):
            if quantity in judged and judged[quantity]["verdict"] == verdict:
                return Stamp(text.format(quantity), colour)
    return None


def _rests_on(summary: Mapping[str, Any], layer: str) -> tuple[str, ...]:
    if layer in ("site_class", "site_class_probability"):
        layer = summary["site_class"]["quantity"]
    if layer not in LAYERS or layer in _OF_NEITHER:
        return ()
    if layer in _OF_THICKNESS:
        return ("thickness",) if summary["route"] == "thickness" else ("thickness", "f0")
    return ("thickness", "f0") if layer in _OF_BOTH else ("f0",)
