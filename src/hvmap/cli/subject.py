"""The positional argument of commands that work on one thing, which a config file may name instead."""

import argparse
from pathlib import Path

from hvmap.cli.flags import S, settings_from


def add_subject(parser: argparse.ArgumentParser, setting: str, metavar: str, text: str) -> None:
    parser.add_argument(setting, nargs="?", metavar=metavar, help=f"{text}; or CONFIG.toml")
    parser.add_argument("--config", type=Path, metavar="CONFIG.toml", help="flags override it")


def settings_with_subject(arguments: argparse.Namespace, setting: str, kind: type[S], section: str) -> S:
    if getattr(arguments, setting, "").lower().endswith(".toml"):
        arguments.config = Path(vars(arguments).pop(setting))
    if not {setting, "config"} & vars(arguments).keys():
        arguments.parser.error(f"name the {setting}, or a config file")
    return settings_from(arguments, kind, section)
