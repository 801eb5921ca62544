"""The columns of the station table that are kriged into layers of their own: Vs30, and those of --map."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hvmap import schema
from hvmap.basin.local_field import FEWEST_PLACES, LocalField
from hvmap.basin.observations import in_fixed_order, positions
from hvmap.errors import HvmapError, count_of
from hvmap.geostatistics.sites import count_places
from hvmap.grids.footprint import footprint
from hvmap.layers import LAYERS, Layer, column_layers
from hvmap.messages import option
from hvmap.settings.build import BuildSettings
from hvmap.survey.selection import read_column

# Positive values that span this factor are kriged in logarithms.
LOGARITHMIC_SPAN = 3.0
# Names that the other outputs of a build have taken, or that Windows refuses for a file.
_TAKEN = re.compile(
    r"x|y|crs|lon|lat|geometry|far_from_data|con|prn|aux|nul|(com|lpt)\d|.*_std", re.IGNORECASE
)


@dataclass(frozen=True)
class MappedColumn:
    layers: tuple[Layer, Layer]
    """Its value and its error."""
    values: pd.DataFrame
    """x, y and `value`, which is the logarithm if the layer is lognormal."""

    @property
    def layer(self) -> Layer:
        return self.layers[0]

    @property
    def quantity(self) -> str:
        """Its name in the cross-validation."""
        return "ln_" * self.layer.lognormal + self.layer.name

    def fit(self, far_m: float) -> LocalField:
        xy, values = positions(self.values), self.values["value"].to_numpy()
        return LocalField.fit_stacked(xy, values, 2 * max(far_m, footprint(xy).far_m), self.layer.lognormal)


def mapped_columns(
    settings: BuildSettings, rows: pd.DataFrame, table: pd.DataFrame, has_law: bool
) -> list[MappedColumn]:
    """`rows` are those of the plan, which start with those of `table`."""
    columns, known = [], {"vs30": rows["vs30_m_s"]}
    if not has_law and schema.INVERTED_THICKNESS in rows:
        known["thickness"] = pd.to_numeric(rows[schema.INVERTED_THICKNESS], errors="coerce")
    for name, column in known.items():
        values = _located(rows, column.astype(float))
        if count_places(positions(values)) >= FEWEST_PLACES:
            layers = replace(LAYERS[name], lognormal=True), LAYERS[f"{name}_std"]
            columns.append(MappedColumn(layers, values.assign(value=np.log(values["value"]))))
    for header in dict.fromkeys(settings.map):
        read = read_column(table, header)
        values = _located(rows, pd.Series(read.values))
        if (count := count_places(positions(values))) < FEWEST_PLACES:
            raise HvmapError(
                f"{option('map', header)}: the column has a number at {count_of(count, 'usable place')}, "
                f"and a map needs {FEWEST_PLACES}. Check the column, and {option('where')} and "
                f"{option('boundary')}."
            )
        if read.column == "vs30_m_s" and read.header.lower() == "vs30":
            continue
        lognormal = bool(values["value"].max() > LOGARITHMIC_SPAN * values["value"].min() > 0)
        name = _layer_name(read.header, {*LAYERS, *(column.layer.name for column in columns)})
        layers = column_layers(name, read.header, lognormal=lognormal, column=read.column)
        columns.append(
            MappedColumn(layers, values.assign(value=np.log(values["value"])) if lognormal else values)
        )
    return columns


def _located(rows: pd.DataFrame, values: pd.Series) -> pd.DataFrame:
    places = pd.DataFrame(rows.loc[rows["problem"] == "", ["lon", "lat", "x", "y"]])
    return in_fixed_order(places.assign(value=values).dropna())


def _layer_name(header: str, taken: set[str]) -> str:
    """The header, as far as it is safe as the name of a file, of a NetCDF variable and of an SQL table."""
    name = re.sub(r"[^A-Za-z0-9]+", "_", header).strip("_")[:40] or "column"
    name = name if name[0].isalpha() else f"column_{name}"
    name += "_column" * bool(_TAKEN.fullmatch(name))
    name = f"column_{name}" if name.lower().startswith("site_class") else name
    while name.lower() in {other.lower() for other in taken}:
        name += "_column"
    return name
