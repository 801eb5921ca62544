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
    """What QGIS gives to one run, and a folder for the files that are made of its values."""

    values: dict[str, Any]
    context: core.QgsProcessingContext
    feedback: core.QgsProcessingFeedback
    scratch: Path


@dataclass
class Text:
    name: str
    label: str
    flag: str
    """With the role, for a field: `--column=f0`."""

    def parameter(self) -> Parameter:
        return core.QgsProcessingParameterString(self.name, self.label, optional=True)

    def text(self, given: Given) -> str:
        return read.parameterAsString(self.parameter(), given.values, given.context)

    def opened(self, as_layer: Callable[..., Any], given: Given) -> Any:
        """QGIS gives None both for an empty row and for a layer that it cannot open."""
        layer = as_layer(self.parameter(), given.values, given.context)
        if layer is None and (value := given.values.get(self.name)):
            raise CommandError(f"{self.label}: QGIS cannot open {value}.")
        return layer

    def words(self, given: Given) -> list[str]:
        # Joined to its flag, a value that starts with a dash is not taken for another flag.
        text = self.text(given)
        return [f"{self.flag}={text}"] if text else []


class Words(Text):
    """Several values, separated by spaces. Quotes keep a value together, and a backslash is only a letter."""

    def words(self, given: Given) -> list[str]:
        splitter = shlex.shlex(self.text(given), posix=True)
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

    def words(self, given: Given) -> list[str]:
        return [self.flag] if read.parameterAsBoolean(self.parameter(), given.values, given.context) else []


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

    def text(self, given: Given) -> str:
        crs = read.parameterAsCrs(self.parameter(), given.values, given.context)
        return crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt()


class File(Text):
    def parameter(self) -> Parameter:
        return core.QgsProcessingParameterFile(self.name, self.label, optional=True)


class Folder(Text):
    """The command's positional argument."""

    def parameter(self) -> Parameter:
        kind = core.QgsProcessingParameterFile
        return kind(self.name, self.label, kind.Behavior.Folder)

    def words(self, given: Given) -> list[str]:
        return [str(Path(self.text(given)).absolute())]


@dataclass
class Field(Text):
    layer: str = "STATIONS"

    def parameter(self) -> Parameter:
        return core.QgsProcessingParameterField(self.name, self.label, None, self.layer, optional=True)


@dataclass
class Features(Text):
    kind: str = "TypeVector"
    """The default also offers tables that have no geometry."""
    optional: bool = True

    def parameter(self) -> Parameter:
        kinds = [getattr(core.QgsProcessing.SourceType, self.kind)]
        return core.QgsProcessingParameterFeatureSource(self.name, self.label, kinds, optional=self.optional)

    def text(self, given: Given) -> str:
        if (source := self.opened(read.parameterAsSource, given)) is None:
            return ""
        value = given.values[self.name]
        is_whole = not isinstance(value, core.QgsProcessingFeatureSourceDefinition)
        named = value if is_whole else value.source
        layer = read.parameterAsVectorLayer(self.parameter(), named, given.context)
        return str(vector_file(source, layer, is_whole, given.scratch / self.name, given.context))


class Raster(Text):
    def parameter(self) -> Parameter:
        return core.QgsProcessingParameterRasterLayer(self.name, self.label, optional=True)

    def text(self, given: Given) -> str:
        layer = self.opened(read.parameterAsRasterLayer, given)
        return str(raster_file(layer, given.scratch / self.name, given.context)) if layer else ""
