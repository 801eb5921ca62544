"""Every raster layer, described once. The writers read this table, so a new layer is one entry."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

from hvmap.schema import user_column


class Quality(IntEnum):
    """The cells of quality.tif. Being outside the law's range outranks being far from data."""

    WITHIN_RANGE = 0
    BELOW_RANGE = 1
    ABOVE_RANGE = 2
    FAR_FROM_DATA = 3


QUALITY_TEXT = {
    Quality.WITHIN_RANGE: "no warning",
    Quality.BELOW_RANGE: "below the calibrated range of thickness",
    Quality.ABOVE_RANGE: "above the calibrated range of thickness",
    Quality.FAR_FROM_DATA: "far from data",
}
# After the colour-blind-safe set of Okabe and Ito, and a grey. Blue would pass for water.
QUALITY_COLOURS = {
    Quality.WITHIN_RANGE: "#66c5ab",
    Quality.BELOW_RANGE: "#f0e442",
    Quality.ABOVE_RANGE: "#d55e00",
    Quality.FAR_FROM_DATA: "#b0b0b0",
}


class Category(NamedTuple):
    code: int
    """The cells' value or, in a layer of bands, the least value of the band."""
    label: str
    colour: str


@dataclass(frozen=True)
class Layer:
    name: str
    title: str
    unit: str
    description: str
    ramp: str = ""
    """A matplotlib colour map. A layer of classes has none."""
    logarithmic: bool = False
    """A threefold range is then enough for a logarithmic scale; other layers need a decade."""
    contoured: bool = True
    diverging: bool = False
    error_of: str | None = None
    lognormal: bool = False
    """Its error is the value times the standard deviation of its logarithm, and is shown as relative."""
    limits: tuple[float, float] | None = None
    """Of the colours, where they must not follow the data."""
    classes: tuple[Category, ...] = ()
    banded: bool = False
    """The cells hold numbers, which `classes` only group for display."""
    columns: tuple[str, ...] = ()
    """Of the station table: the station's own measurement of the layer, then its error."""
    section: str = "maps"
    """Of the report."""
    advice: str = ""
    """When to choose it, where a user could as well choose another."""
    diagnostic: bool = False
    """It tells of the maps and not of the ground, and is listed apart."""

    @property
    def metadata(self) -> dict[str, str]:
        """What a raster's file says of it."""
        return {"layer": self.name, "units": self.unit or "1", "description": self.description}

    def with_unit(self, text: str | None = None) -> str:
        """The text, or else the title, followed by the unit."""
        text = self.title if text is None else text
        return f"{text} ({self.unit})" if self.unit else text


def with_error(layer: Layer) -> tuple[Layer, Layer]:
    about = f"One standard deviation of {layer.name}."
    error = Layer(f"{layer.name}_std", f"{layer.title}: error", layer.unit, about, "magma_r")
    return layer, replace(error, logarithmic=layer.logarithmic, contoured=False, error_of=layer.name)


def column_layers(name: str, header: str, *, lognormal: bool, column: str = "") -> tuple[Layer, Layer]:
    """A column of the user's and its error. `name` must be safe as a file's; `column` holds the numbers."""
    about = "A column of the station table, kriged between the stations."
    columns = (column or user_column(header),)
    return with_error(Layer(name, header, "", about, "YlGnBu", lognormal=lognormal, columns=columns))


def catalogue(*own: Layer) -> dict[str, Layer]:
    """`LAYERS` with the layers that one build defines for itself: values, then errors, then quality."""
    layers = {layer.name: layer for layer in (*_BUILT_IN, *own)}.values()
    ordered = sorted(layers, key=lambda layer: (layer is QUALITY, layer.error_of is not None))
    return {layer.name: layer for layer in ordered}


QUALITY = Layer(
    "quality",
    "Quality",
    "",
    ", ".join(f"{code.value} {text}" for code, text in QUALITY_TEXT.items()) + ".",
    contoured=False,
    classes=tuple(Category(code.value, text, QUALITY_COLOURS[code]) for code, text in QUALITY_TEXT.items()),
    section="quality",
    diagnostic=True,
)

_WITH_ERRORS = (
    Layer(
        "f0",
        "Resonance frequency",
        "Hz",
        "The fundamental H/V peak.",
        "viridis",
        logarithmic=True,
        lognormal=True,
        columns=("f0_hz", "f0_std_hz"),
        section="findings",
    ),
    Layer(
        "period",
        "Resonance period",
        "s",
        "1 / f0.",
        "viridis_r",
        logarithmic=True,
        lognormal=True,
        columns=("period_s", "period_std_s"),
    ),
    Layer(
        "thickness",
        "Sediment thickness",
        "m",
        "Depth to the bedrock that sets the resonance.",
        "cividis_r",
        columns=("thickness_m", "thickness_std_m"),
    ),
    Layer(
        "vs_avg",
        "Average Vs, 4 h f0",
        "m/s",
        "The velocity of a uniform layer with this thickness and resonance. Where Vs grows with depth it "
        "exceeds the travel-time average.",
        "plasma",
        lognormal=True,
        columns=("vs_m_s", "vs_std_m_s"),
        section="velocity",
        advice="Use it to convert between thickness and f0, and to compare with other H/V maps.",
    ),
    Layer(
        "vs_traveltime",
        "Travel-time average Vs",
        "m/s",
        "Thickness over vertical shear-wave travel time, in a profile scaled to the mapped f0.",
        "plasma",
        lognormal=True,
        section="velocity",
        advice="Use it as the velocity of the sediment: for site response, and to compare with boreholes.",
    ),
    Layer(
        "vs30",
        "Vs30",
        "m/s",
        "The travel-time average Vs of the top 30 m, kriged between the values in the station table.",
        "plasma",
        logarithmic=True,
        lognormal=True,
        columns=("vs30_m_s", "vs30_std_m_s"),
    ),
    Layer(
        "f1",
        "Second peak frequency",
        "Hz",
        "The H/V peak above the fundamental.",
        "viridis",
        logarithmic=True,
        lognormal=True,
        columns=("f1_hz",),
    ),
    Layer(
        "hv_amplitude",
        "H/V peak amplitude",
        "",
        "The height of the H/V peak. It is not earthquake amplification.",
        "inferno_r",
        lognormal=True,
        columns=("a0",),
    ),
    Layer(
        "bedrock_elevation", "Bedrock elevation", "m", "Ground elevation minus sediment thickness.", "cividis"
    ),
    Layer(
        "kg",
        "Vulnerability index Kg",
        "",
        "Nakamura's A0² / f0, with f0 in Hz. It ranks the sites of one survey, and is no measure of shaking, "
        "damage or liquefaction.",
        "YlOrRd",
        logarithmic=True,
        lognormal=True,
        columns=("kg",),
        section="zonation",
    ),
)
_WITHOUT_ERRORS = (
    Layer(
        "amplification",
        "Amplification, assumed rock",
        "",
        "Linear SH amplification at f0, relative to a rock outcrop. It is only a guide, for the bedrock and "
        "the damping are assumed.",
        "inferno_r",
        section="velocity",
    ),
    Layer(
        "vs_difference",
        "Vs: effect of the formula",
        "m/s",
        "How much the choice of formula matters: 4 h f0 by the map's formula between thickness and f0, minus "
        "4 h f0 if velocity grew in a straight line with thickness.",
        "RdBu_r",
        diverging=True,
        section="law",
        diagnostic=True,
    ),
    # A build gives it the classes of its scheme.
    Layer(
        "site_class", "Site class", "", "", contoured=False, columns=("site_class_code",), section="classes"
    ),
    Layer(
        "site_class_probability",
        "Class probability",
        "",
        "The probability that the mapped site class is the right one.",
        "PuBu",
        contoured=False,
        limits=(0, 1),
        section="",
        diagnostic=True,
    ),
    Layer(
        "resonant_storeys",
        "Storeys most at risk",
        "",
        "The number of storeys of a building whose period, at 0.1 s a storey, is that of the ground.",
        contoured=False,
        classes=(
            Category(0, "Under 1", "#f7f4ea"),
            Category(1, "1 to 2", "#fde0a3"),
            Category(3, "3 to 4", "#f9a870"),
            Category(5, "5 to 7", "#e76f6a"),
            Category(8, "8 to 12", "#b8508a"),
            Category(13, "13 to 20", "#7a4397"),
            Category(21, "Over 20", "#3f3676"),
        ),
        banded=True,
        section="zonation",
    ),
)
_BUILT_IN = (*(part for layer in _WITH_ERRORS for part in with_error(layer)), *_WITHOUT_ERRORS, QUALITY)
LAYERS = catalogue()
# Of buildings, not of cells. The periods are too uncertain for any probability to come near 1.
RESONANCE_LAYER = Layer(
    "resonance_probability",
    "Probability of resonance",
    "",
    "The probability that the ground's period is close to the building's.",
    "RdPu",
    contoured=False,
    limits=(0, 0.5),
)
