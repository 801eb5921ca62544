"""The positional argument of commands that take either recordings or a config file."""

import argparse
from pathlib import Path
from typing import Any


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


def add_paths(parser: argparse.ArgumentParser, holding: str) -> None:
    text = f"files, folders or globs of {holding}; a .toml file is a config file"
    parser.add_argument("paths", nargs="+", type=Path, action=_PathsOrConfig, metavar="PATH", help=text)
