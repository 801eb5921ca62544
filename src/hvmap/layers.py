"""Every raster layer, described once. The writers read this table, so a new layer is one entry."""

from dataclasses import dataclass
from enum import IntEnum


class Quality(IntEnum):
    """The cells of quality.tif. Being outside the law's range outranks being far from data."""

    WITHIN_RANGE = 0
    BELOW_RANGE = 1
    ABOVE_RANGE = 2
    FAR_FROM_DATA = 3


QUALITY_TEXT = {
    Quality.WITHIN_RANGE: "within range",
    Quality.BELOW_RANGE: "below the law's range",
    Quality.ABOVE_RANGE: "above the law's range",
    Quality.FAR_FROM_DATA: "far from data",
}
# From the colour-blind-safe set of Okabe and Ito, and a grey.
QUALITY_COLOURS = {
    Quality.WITHIN_RANGE: "#56b4e9",
    Quality.BELOW_RANGE: "#f0e442",
    Quality.ABOVE_RANGE: "#d55e00",
    Quality.FAR_FROM_DATA: "#b0b0b0",
}


@dataclass(frozen=True)
class Layer:
    name: str
    title: str
    unit: str
    description: str
    ramp: str
    """A matplotlib colour map."""
    logarithmic: bool = False
    contoured: bool = True
    diverging: bool = False
    error_of: str | None = None


_VALUES = (
    Layer("f0", "Resonance frequency", "Hz", "The fundamental H/V peak.", "viridis", logarithmic=True),
    Layer("period", "Resonance period", "s", "1 / f0.", "viridis_r"),
    Layer(
        "thickness", "Sediment thickness", "m", "Depth to the bedrock that sets the resonance.", "cividis_r"
    ),
    Layer(
        "vs_avg",
        "Average Vs, 4 h f0",
        "m/s",
        "The velocity of a uniform layer with this thickness and resonance. Where Vs grows with depth it "
        "exceeds the travel-time average.",
        "plasma",
    ),
    Layer(
        "vs_traveltime",
        "Travel-time average Vs",
        "m/s",
        "Thickness over vertical shear-wave travel time, in a profile scaled to the mapped f0.",
        "plasma",
    ),
    Layer(
        "amplification",
        "Amplification at resonance",
        "",
        "Linear SH amplification at f0, relative to a rock outcrop, for assumed bedrock and damping.",
        "inferno_r",
    ),
    Layer(
        "f1",
        "Second peak frequency",
        "Hz",
        "The H/V peak above the fundamental.",
        "viridis",
        logarithmic=True,
    ),
    Layer(
        "hv_amplitude",
        "H/V peak amplitude",
        "",
        "The height of the H/V peak. It is not earthquake amplification.",
        "inferno_r",
    ),
    Layer(
        "bedrock_elevation", "Bedrock elevation", "m", "Ground elevation minus sediment thickness.", "cividis"
    ),
    Layer(
        "vs_difference",
        "Vs: law minus linear fit",
        "m/s",
        "4 h f0 by the map's law, minus 4 h f0 by a straight line of velocity on thickness.",
        "RdBu_r",
        diverging=True,
    ),
)
_WITHOUT_ERROR = ("amplification", "vs_difference")
_ERRORS = tuple(
    Layer(
        f"{layer.name}_std",
        f"{layer.title}: error",
        layer.unit,
        f"One standard deviation of {layer.name}.",
        "magma_r",
        layer.logarithmic,
        contoured=False,
        error_of=layer.name,
    )
    for layer in _VALUES
    if layer.name not in _WITHOUT_ERROR
)
_CODES = ", ".join(f"{code.value} {text}" for code, text in QUALITY_TEXT.items())
QUALITY = Layer("quality", "Quality", "", f"{_CODES}.", "", contoured=False)

LAYERS = {layer.name: layer for layer in (*_VALUES, *_ERRORS, QUALITY)}
