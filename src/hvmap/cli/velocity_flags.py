"""The flags of the velocity model under a map."""

import argparse
from pathlib import Path


def add_velocity_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("velocity model")
    group.add_argument(
        "--vs-profile",
        type=Path,
        metavar="FILE",
        help="a measured profile or velocity log that gives the shape of Vs with depth (default: fit one)",
    )
    group.add_argument("--bedrock-vs", type=float, metavar="M/S", help="assumed (default: 2500)")
    group.add_argument("--bedrock-density", type=float, metavar="KG/M3", help="assumed (default: 2500)")
    group.add_argument(
        "--sediment-density", type=float, metavar="KG/M3", help="assumed, at the surface (default: 1850)"
    )
    group.add_argument("--damping", type=float, metavar="FRACTION", help="assumed (default: 0.02)")
