"""The kinds of row in a dialog. Each makes a Processing parameter, and turns its value into flags."""

from __future__ import annotations

import shlex
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from qgis import core
from qgis.core import QgsProcessingParameterDefinition as Parameter

from .command import CommandError, remembered
from .layer_files import raster_file, vector_file

read = core.QgsProcessingParameters


class Given(NamedTuple):
    """The values of one run, and a folder for the files that are made of them."""

    values: dict[str, Any]
    context: core.QgsProcessingContext
    scratch: Path


@dataclass
class Text:
    name: str
    label: str
    flag: str
    """With the role, for a field: `--column=f0`."""
    advanced: bool = False
    optional: bool = True

    def parameter(self) -> Parameter:
        return core.QgsProcessingParameterString(self.name, self.label, optional=self.optional)

    def text(self, parameter: Parameter, given: Given) -> str:
        return read.parameterAsString(parameter, given.values, given.context)

    def opened(self, as_layer: Callable[..., Any], parameter: Parameter, given: Given) -> Any:
        """QGIS gives None both for an empty row and for a layer that it cannot open."""
        layer = as_layer(parameter, given.values, given.context)
        if layer is None and (value := given.values.get(self.name)):
            raise CommandError(f"{self.label}: QGIS cannot open {value}.")
        return layer

    def words(self, parameter: Parameter, given: Given) -> list[str]:
        # Joined to its flag, a value that starts with a dash is not taken for another flag.
        text = self.text(parameter, given)
        return [f"{self.flag}={text}"] if text else []


class Words(Text):
    """Several values, separated by spaces. Quotes keep a value together, and a backslash is only a letter."""

    def words(self, parameter: Parameter, given: Given) -> list[str]:
        splitter = shlex.shlex(self.text(parameter, given), posix=True)
        splitter.whitespace_split, splitter.escape, splitter.commenters = True, "", ""
        try:
            values = list(splitter)
        except ValueError:
            raise CommandError(f"{self.label}: a quotation mark is not closed.") from None
        return [*self.flag.split(), *values] if values else []


class Number(Text):
    def parameter(self) -> Parameter:
        kind = core.QgsProcessingParameterNumber
        number = kind(self.name, self.label, kind.Type.Double, optional=True, minValue=0)
        number.setMetadata({"widget_wrapper": {"decimals": 2}})
        return number


class Count(Text):
    def parameter(self) -> Parameter:
        return core.QgsProcessingParameterNumber(self.name, self.label, optional=True, minValue=1)


class Switch(Text):
    def parameter(self) -> Parameter:
        return core.QgsProcessingParameterBoolean(self.name, self.label, False, optional=True)

    def words(self, parameter: Parameter, given: Given) -> list[str]:
        return [self.flag] if read.parameterAsBoolean(parameter, given.values, given.context) else []


class Choice(Text):
    """Saved by name, so that a model keeps its meaning when the list grows."""

    def parameter(self) -> Parameter:
        names = remembered()["choices"][self.flag]
        return core.QgsProcessingParameterEnum(
            self.name, self.label, names, optional=True, usesStaticStrings=True
        )


class Crs(Text):
    def parameter(self) -> Parameter:
        return core.QgsProcessingParameterCrs(self.name, self.label, optional=True)

    def text(self, parameter: Parameter, given: Given) -> str:
        crs = read.parameterAsCrs(parameter, given.values, given.context)
        return crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt()


class File(Text):
    def parameter(self) -> Parameter:
        return core.QgsProcessingParameterFile(self.name, self.label, optional=True)


class Folder(Text):
    """The command's positional argument."""

    def parameter(self) -> Parameter:
        kind = core.QgsProcessingParameterFile
        return kind(self.name, self.label, kind.Behavior.Folder)

    def words(self, parameter: Parameter, given: Given) -> list[str]:
        return [str(Path(self.text(parameter, given)).absolute())]


@dataclass
class Field(Text):
    layer: str = "STATIONS"

    def parameter(self) -> Parameter:
        return core.QgsProcessingParameterField(self.name, self.label, None, self.layer, optional=True)


@dataclass
class Features(Text):
    kind: str = "TypeVector"
    """The default also offers tables that have no geometry."""

    def parameter(self) -> Parameter:
        kinds = [getattr(core.QgsProcessing.SourceType, self.kind)]
        return core.QgsProcessingParameterFeatureSource(self.name, self.label, kinds, optional=self.optional)

    def text(self, parameter: Parameter, given: Given) -> str:
        if (source := self.opened(read.parameterAsSource, parameter, given)) is None:
            return ""
        value = given.values[self.name]
        is_whole = not isinstance(value, core.QgsProcessingFeatureSourceDefinition)
        layer = read.parameterAsVectorLayer(parameter, value if is_whole else value.source, given.context)
        return str(vector_file(source, layer, is_whole, given.scratch / self.name, given.context))


class Raster(Text):
    def parameter(self) -> Parameter:
        return core.QgsProcessingParameterRasterLayer(self.name, self.label, optional=True)

    def text(self, parameter: Parameter, given: Given) -> str:
        layer = self.opened(read.parameterAsRasterLayer, parameter, given)
        return str(raster_file(layer, given.scratch / self.name, given.context)) if layer else ""
