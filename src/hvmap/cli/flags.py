"""Flags that several commands share, and the step from parsed flags to settings."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from hvmap.settings.base import Settings

S = TypeVar("S", bound="Settings")

# The kinds of value that flags take, as keywords of `add_argument`.
FILE: dict[str, Any] = {"type": Path, "metavar": "FILE"}
SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}
FILES = FILE | SEVERAL
METRES: dict[str, Any] = {"type": float, "metavar": "METRES"}
BAND: dict[str, Any] = {"type": float, "nargs": 2, "metavar": ("LOW", "HIGH")}
BEDROCK_IS: dict[str, Any] = SEVERAL | {
    "metavar": "WORD",
    "help": "in a log, the first layer whose description has one of these words is the bedrock",
}


class Pairs(argparse.Action):
    """Gathers repeated NAME=VALUE words into a dict."""

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, values: Any, flag: Any = None
    ) -> None:
        name, equals, value = values.partition("=")
        if not (equals and name.strip() and value):
            parser.error(f"{flag} takes {self.metavar}, not {values!r}")
        setattr(namespace, self.dest, {**getattr(namespace, self.dest, {}), name.strip(): value})


class _PathsOrConfig(argparse.Action):
    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, values: Any, flag: Any = None
    ) -> None:
        configs = [path for path in values if path.suffix.lower() == ".toml"]
        if len(configs) > 1:
            parser.error("give one config file at most")
        if configs:
            namespace.config = configs[0]
        if paths := [path for path in values if path not in configs]:
            namespace.paths = paths


def positive_integer(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)


def add_paths(parser: argparse.ArgumentParser, holding: str) -> None:
    """The positional argument of commands that take either recordings or a config file."""
    text = f"files, folders or globs of {holding}; a .toml file is a config file"
    parser.add_argument("paths", nargs="+", type=Path, action=_PathsOrConfig, metavar="PATH", help=text)


def add_subject(parser: argparse.ArgumentParser, setting: str, metavar: str, text: str) -> None:
    """The positional argument of commands that work on one thing, which a config file may name instead."""
    parser.add_argument(setting, nargs="?", metavar=metavar, help=f"{text}; or CONFIG.toml")
    parser.add_argument("--config", type=Path, metavar="CONFIG.toml", help="flags override it")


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


def settings_with_subject(arguments: argparse.Namespace, setting: str, kind: type[S], section: str) -> S:
    if getattr(arguments, setting, "").lower().endswith(".toml"):
        arguments.config = Path(vars(arguments).pop(setting))
    if not {setting, "config"} & vars(arguments).keys():
        arguments.parser.error(f"name the {setting}, or a config file")
    return settings_from(arguments, kind, section)
