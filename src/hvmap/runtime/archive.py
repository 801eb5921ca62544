"""A tree of dataclasses, arrays and tables as one .npz file: `tree.json`, and a .npy for each array.

It holds data alone. Reading makes only the kinds that are listed here, and the classes that the caller
allows, each from its fields. In the JSON, whatever is not a number, text or list is {"kind": content}.
"""

import dataclasses
import json
import zipfile
from collections.abc import Callable, Collection, Mapping
from enum import Enum
from pathlib import Path, PurePath
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from hvmap.messages import Message

TREE = "tree.json"
_MASKED_DTYPES = ("Int32", "Int64", "Float64", "boolean")


def field_names(kind: type) -> tuple[str, ...] | None:
    """None unless it is a dataclass, a NamedTuple or an Enum."""
    if dataclasses.is_dataclass(kind):
        return tuple(field.name for field in dataclasses.fields(kind))
    return ("value",) if issubclass(kind, Enum) else getattr(kind, "_fields", None)


class ArchiveWriter:
    """`substitute` may give another object to store in place of any one."""

    def __init__(self, file: zipfile.ZipFile, substitute: Callable[[Any], Any]) -> None:
        self._file, self._substitute = file, substitute
        self._nodes: list[Any] = []
        # With the object, so that no other takes its id.
        self._numbers: dict[int, tuple[int, Any]] = {}

    def finish(self, head: Mapping[str, Any]) -> None:
        """`head` is plain JSON, and may hold what `add` gave."""
        with self._member(TREE) as member:
            member.write(json.dumps({**head, "nodes": self._nodes}, separators=(",", ":")).encode())

    def add(self, value: Any) -> Any:
        """What stands for the value in JSON. An array, table or record is stored once, and has a number."""
        if value is None or type(value) in (bool, int, float, str):
            return value
        if type(value) is list:
            return [self.add(item) for item in value]
        if type(value) is tuple:
            return {"tuple": self.add(list(value))}
        if isinstance(value, Mapping):
            return {"dict": [[self.add(key), self.add(item)] for key, item in value.items()]}
        if isinstance(value, np.generic):
            return {"scalar": [value.dtype.str, value.item()]}
        if isinstance(value, slice):
            return {"slice": self.add([value.start, value.stop, value.step])}
        if isinstance(value, PurePath):
            return {"path": value.as_posix()}
        if isinstance(value, Message):
            return {"message": value.marked}
        if id(value) not in self._numbers:
            node = self._node(self._substitute(value))
            self._numbers[id(value)] = len(self._nodes), value
            self._nodes.append(node)
        return {"node": self._numbers[id(value)][0]}

    def _node(self, value: Any) -> dict[str, Any]:
        if isinstance(value, np.ndarray):
            with self._member(name := f"{len(self._file.filelist)}.npy") as member:
                np.lib.format.write_array(member, value, allow_pickle=False)
            return {"array": name}
        if isinstance(value, pd.DataFrame):
            geometry = getattr(value, "active_geometry_name", None)
            columns = [[self.add(name), self._column(cells)] for name, cells in value.items()]
            return {"table": [self.add(value.index), columns, geometry, self.add(value.attrs)]}
        if isinstance(value, pd.Series):
            return {"series": [self.add(value.index), self._column(value), self.add(value.name)]}
        if isinstance(value, pd.RangeIndex):
            return {"range": [value.start, value.stop, value.step]}
        if isinstance(value, pd.Index):
            return {"index": self._column(value.to_flat_index().to_series())}
        if isinstance(value, shapely.Geometry):
            return {"shape": value.wkb_hex}
        if isinstance(value, KDTree):
            return {"kdtree": [self.add(value.data), value.leafsize]}
        if (names := field_names(type(value))) is None:
            raise TypeError(f"a {type(value).__name__} cannot be stored")
        return {"record": [type(value).__name__, {name: self.add(getattr(value, name)) for name in names}]}

    def _column(self, cells: pd.Series) -> Any:
        if cells.dtype.name == "geometry":
            crs = cells.array.crs
            return {"shapes": [shapely.to_wkb(cells.to_numpy(), hex=True).tolist(), crs and crs.to_wkt()]}
        if isinstance(cells.dtype, np.dtype) and cells.dtype.kind != "O":
            return self.add(cells.to_numpy())
        dtype = cells.dtype.name if cells.dtype.name in ("str", *_MASKED_DTYPES) else "object"
        values = cells.astype(object).where(cells.notna(), None).tolist()
        # Such as a date among the user's columns.
        is_plain = str | int | float | None
        return {"cells": [dtype, [cell if isinstance(cell, is_plain) else str(cell) for cell in values]]}

    def _member(self, name: str) -> Any:
        """It has no date, so that the same tree gives the same bytes."""
        return self._file.open(name, "w", force_zip64=True)


class ArchiveReader:
    """Raises ValueError, TypeError, LookupError or an error of the zip file if the file is not as written."""

    def __init__(self, file: zipfile.ZipFile, classes: Collection[type]) -> None:
        self._file, self._classes = file, classes
        self.head: dict[str, Any] = json.loads(file.read(TREE))
        self._nodes: dict[int, Any] = {}
        self.records: list[Any] = []
        """All that have been read."""

    def read(self, stored: Any) -> Any:
        """The value that `ArchiveWriter.add` gave this for."""
        if isinstance(stored, list):
            return [self.read(item) for item in stored]
        if not isinstance(stored, dict):
            return stored
        ((kind, content),) = stored.items()
        if kind == "node":
            if content not in self._nodes:
                self._nodes[content] = self.read(self.head["nodes"][content])
            return self._nodes[content]
        if kind == "array":
            with self._file.open(content) as member:
                return np.lib.format.read_array(member, allow_pickle=False)
        if kind == "record":
            self.records.append(self._record(*content))
            return self.records[-1]
        return _MAKERS[kind](self.read(content))

    def _record(self, name: str, fields: dict[str, Any]) -> Any:
        """By its name and fields, so that a class may move to another module, or gain a default."""
        for kind in self._classes:
            if kind.__name__ == name and fields.keys() <= set(field_names(kind) or ()):
                return kind(**{key: self.read(value) for key, value in fields.items()})
        raise ValueError(f"there is no {name} with the fields {', '.join(fields)}")


def _series(index: pd.Index, cells: Any, name: Any = None) -> pd.Series:
    kind = gpd.GeoSeries if cells.dtype.name == "geometry" else pd.Series
    return kind(cells, index, dtype=cells.dtype, name=name)


def _table(index: pd.Index, columns: list[Any], geometry: str | None, attrs: dict[Any, Any]) -> pd.DataFrame:
    table = pd.DataFrame({name: _series(index, cells) for name, cells in columns}, index)
    table = gpd.GeoDataFrame(table, geometry=geometry) if geometry else table
    table.attrs = attrs
    return table


def _cells(dtype: str, values: list[Any]) -> Any:
    return pd.array(values, dtype) if dtype in ("str", *_MASKED_DTYPES) else np.array(values, object)


_MAKERS: dict[str, Callable[[Any], Any]] = {
    "tuple": tuple,
    "dict": dict,
    "path": Path,
    "message": Message.of,
    "index": pd.Index,
    "shape": shapely.from_wkb,
    "scalar": lambda parts: np.array(parts[1], parts[0])[()],
    "slice": lambda parts: slice(*parts),
    "range": lambda parts: pd.RangeIndex(*parts),
    "kdtree": lambda parts: KDTree(*parts),
    "shapes": lambda parts: gpd.array.from_wkb(np.array(parts[0], object), parts[1]),
    "cells": lambda parts: _cells(*parts),
    "series": lambda parts: _series(*parts),
    "table": lambda parts: _table(*parts),
}
