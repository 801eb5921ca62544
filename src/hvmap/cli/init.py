"""hvmap init"""

import argparse
from pathlib import Path

from hvmap.errors import HvmapError

NAME = "hvmap.toml"
TEMPLATE = Path(__file__).parents[1] / "settings" / "template.toml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path", nargs="?", type=Path, default=Path(NAME), metavar="FILE", help=f"default: {NAME}"
    )


def run(arguments: argparse.Namespace) -> None:
    from hvmap.runtime.output import write_whole

    path = arguments.path / NAME if arguments.path.is_dir() else arguments.path
    if path.exists():
        raise HvmapError(f"{path} exists and is left as it is. Name another file: hvmap init other.toml")
    write_whole(path, TEMPLATE.read_bytes())
    print(f"Wrote {path}. Edit it, then run: hvmap build {path} --out maps")
