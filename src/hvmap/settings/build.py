"""The settings of `hvmap build`."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from hvmap.bundled import DATA
from hvmap.laws import names
from hvmap.messages import option
from hvmap.settings.base import Interval, NotNegative, Positive, Several
from hvmap.settings.objects import Input, named_objects, takes_objects
from hvmap.settings.outputs import DEFAULT_OUTPUTS, OPTIONAL_OUTPUTS
from hvmap.settings.velocity import VelocitySettings
from hvmap.zonation.site_classes import SCHEMES


class BuildSettings(VelocitySettings):
    """Each field is the flag of the same name; docs/build.md describes them. Lengths are in metres.

    Tables, grids and shapes in memory may stand for their files.
    With no stations, boreholes or thickness, the bundled Mississippi embayment is mapped.
    """

    stations: Several[Input] = ()
    add_stations: Several[Input] = ()
    stations_crs: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    boreholes: Input | None = None
    bedrock_is: Several[str] = ()
    thickness: Input | None = None
    bedrock_elevation: Input | None = None
    thickness_std: NotNegative | Input | None = Field(default=None, union_mode="left_to_right")
    thickness_crs: str | None = None
    thickness_layer: str | None = None
    thickness_unit: Literal["m", "ft", "km"] | None = None
    edge: Input | None = None
    boundary: Input | None = None
    dem: Input | tuple[Input, ...] | None = None
    dem_unit: Literal["m", "ft"] | None = None
    covariate: Several[Input] = ()
    where: Several[str] = ()
    no_peak_is_rock: bool = False

    crs: str | None = None
    resolution: Positive | None = None
    min_thickness: Positive = 2.0
    far_distance: Positive | None = None

    law: str | None = None
    law_coefficients: tuple[float, float] | None = None
    f1_law: str | None = None
    fit_range: Interval | None = None
    fit_method: Literal["least-squares", "least-absolute", "bisquare"] = "least-squares"
    regress: Literal["thickness-on-f0", "f0-on-thickness"] | None = None
    misfit: Literal["log", "linear"] | None = None
    weighted: bool = False
    decluster: NotNegative = 0.0
    per_region: bool = False
    thin_rule: tuple[Positive, Positive] | None = None
    krige_residual: bool | None = None

    cross_validate: bool = True
    block_size: Positive | None = None
    suggest: int = Field(default=10, ge=0, le=200)

    site_class: str | Path | None = None
    kg: bool = False
    buildings: StrictBool | Input = False
    districts: Input | None = None

    map: Several[str] = ()
    outputs: Several[str] = DEFAULT_OUTPUTS
    title: str | None = None
    sources: Several[str] = ()
    caveats: Several[str] = ()
    edge_label: str = "Edge of the sediments"
    context: Several[Input] = ()

    @property
    def thickness_file(self) -> Input | None:
        """The map that gives the thickness: by itself, or as the bedrock's elevation below the DEM."""
        return self.thickness or self.bedrock_elevation

    @property
    def bundled_tables(self) -> list[Path]:
        """The stations that come with hvmap."""
        return [path for path in self.stations if isinstance(path, Path) and path.is_relative_to(DATA)]

    @field_validator("crs", "stations_crs", "thickness_crs", "thickness_layer", mode="before")
    @classmethod
    def _number_as_text(cls, value: object) -> object:
        return str(value) if isinstance(value, int) else value

    @model_validator(mode="before")
    @classmethod
    def _name_objects(cls, values: dict[str, Any]) -> dict[str, Any]:
        inputs = {name for name, field in cls.model_fields.items() if takes_objects(field.annotation)}
        return values | {name: named_objects(name, values[name]) for name in inputs & values.keys()}

    @field_validator("dem")
    @classmethod
    def _one_tile_alone(cls, dem: Input | tuple[Input, ...] | None) -> Input | tuple[Input, ...] | None:
        return next(iter(dem), None) if isinstance(dem, tuple) and len(dem) < 2 else dem

    @field_validator("site_class")
    @classmethod
    def _scheme_or_file(cls, choice: str | Path | None) -> str | Path | None:
        if not isinstance(choice, str):
            return choice
        return choice.lower() if choice.lower() in SCHEMES else Path(choice)

    @field_validator("law")
    @classmethod
    def _known_law(cls, name: str | None) -> str | None:
        if name in names.PUBLISHED_F1:
            raise ValueError(f"that law gives f1, so it goes after {option('f1_law')}")
        if name not in (None, *names.FITTED, *names.PUBLISHED):
            raise ValueError(f"the laws are {', '.join((*names.FITTED, *names.PUBLISHED))}")
        return name

    @field_validator("law_coefficients")
    @classmethod
    def _falling_law(cls, pair: tuple[float, float] | None) -> tuple[float, float] | None:
        if pair and not pair[0] > 0 > pair[1]:
            raise ValueError("in h = A f0^B, A is positive and B negative, as in 96 and -1.388")
        return pair

    @field_validator("f1_law")
    @classmethod
    def _known_f1_law(cls, name: str | None) -> str | None:
        if name not in (None, *names.PUBLISHED_F1):
            raise ValueError(f"the laws for f1 are {', '.join(names.PUBLISHED_F1)}")
        return name

    @field_validator("outputs")
    @classmethod
    def _known_outputs(cls, outputs: tuple[str, ...]) -> tuple[str, ...]:
        known = (*DEFAULT_OUTPUTS, *OPTIONAL_OUTPUTS)
        if not set(outputs) <= {*known, "default", "all"}:
            raise ValueError(f"the outputs are {', '.join(known)}, or 'default' or 'all'")
        chosen = set(known if "all" in outputs else outputs)
        chosen |= set(DEFAULT_OUTPUTS if "default" in outputs else ())
        # The QGIS project only points to these.
        chosen |= {"geotiff", "gpkg"} if "qgis" in chosen else set()
        return tuple(name for name in known if name in chosen)

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.thin_rule and self.fit_range and self.thin_rule[0] >= self.fit_range[0]:
            raise ValueError("the thickness of thin_rule must be less than the first number of fit_range")
        if self.law and self.law_coefficients:
            raise ValueError("law and law_coefficients each choose the law; give only one")
        if self.thickness and self.bedrock_elevation:
            raise ValueError("thickness and bedrock_elevation each give the thickness; give only one")
        if self.bedrock_elevation and not self.dem:
            raise ValueError(
                f"{option('bedrock_elevation')} needs {option('dem')}, as the thickness is the ground's "
                "level less the rock's"
            )
        return self
