"""Flags that several commands share, and the step from parsed flags to settings."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from hvmap.settings.base import Settings

S = TypeVar("S", bound="Settings")


class Pairs(argparse.Action):
    """Gathers repeated NAME=VALUE words into a dict."""

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, values: Any, flag: Any = None
    ) -> None:
        name, equals, value = values.partition("=")
        if not (equals and name.strip() and value):
            parser.error(f"{flag} takes {self.metavar}, not {values!r}")
        setattr(namespace, self.dest, {**getattr(namespace, self.dest, {}), name.strip(): value})


BEDROCK_IS: dict[str, Any] = {
    "nargs": "+",
    "action": "extend",
    "metavar": "WORD",
    "help": "in a log, the first layer whose description has one of these words is the bedrock",
}


def positive_integer(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)


def add_out(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder to write")


def add_table_flags(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--stations-crs", metavar="CRS", help="of the table's x and y, such as EPSG:31370")
    parser.add_argument(
        "--column",
        dest="columns",
        action=Pairs,
        metavar="ROLE=HEADER",
        help="say which column holds station, lon, lat, x, y, f0, thickness, ... (ROLE=none: no column; "
        "sheet=NAME: which sheet); may be repeated",
    )


def add_recording_flags(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--channels",
        nargs=3,
        metavar=("VERTICAL", "NORTH", "EAST"),
        help="the channels or columns, where their names do not tell, such as 3 1 2",
    )
    parser.add_argument("--sampling-rate", type=float, metavar="HZ", help="of plain text that states none")


def add_worker_flags(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--jobs", type=positive_integer, default=None, metavar="N", help="processes (default: all cores)"
    )
    parser.add_argument("--scheduler", default=None, metavar="ADDRESS", help="run on this Dask scheduler")


def settings_from(arguments: argparse.Namespace, kind: type[S], section: str) -> S:
    """Settings from the config file, if any, and the flags whose `dest` is one of their fields."""
    flags = {name: value for name, value in vars(arguments).items() if name in kind.model_fields}
    return kind._load(section, getattr(arguments, "config", None), flags)
