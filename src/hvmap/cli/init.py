"""hvmap init"""

import argparse
from pathlib import Path

from hvmap.errors import HvmapError

NAME = "hvmap.toml"
TEMPLATE = Path(__file__).parents[1] / "settings" / "template.toml"
NEXT_STEPS = """\
In that folder:
1. Pick the peaks: hvmap process recordings --stations stations.csv --out peaks
2. Review them in peaks/review.html, and save picks.csv beside study.toml.
3. Remove the # before `picks` in study.toml, and map: hvmap build study.toml --out study"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    either = parser.add_mutually_exclusive_group()
    either.add_argument("path", nargs="?", type=Path, default=None, metavar="FILE", help=f"default: {NAME}")
    either.add_argument(
        "--example",
        type=Path,
        default=None,
        metavar="DIR",
        help="write the tutorial's synthetic survey into this new folder instead",
    )


def run(arguments: argparse.Namespace) -> None:
    if arguments.example:
        _write_example(arguments.example)
    else:
        _write_config(arguments.path or Path(NAME))


def _write_example(folder: Path) -> None:
    from hvmap.workflows.example.files import write_example

    write_example(folder)
    print(f"Wrote a synthetic survey into {folder}; its README.txt says what is there.")
    print(NEXT_STEPS)


def _write_config(path: Path) -> None:
    from hvmap.runtime.output import write_whole

    path = path / NAME if path.is_dir() else path
    if path.exists():
        raise HvmapError(f"{path} exists and is left as it is. Name another file: hvmap init other.toml")
    write_whole(path, TEMPLATE.read_bytes())
    print(f"Wrote {path}. Edit it, then run: hvmap build {path} --out maps")
