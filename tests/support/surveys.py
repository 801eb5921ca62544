"""A small synthetic survey on disk, and the reading of what `hvmap process` makes of it."""

import csv

import numpy as np

from support.layered_noise import layer_noise, shaped_noise
from support.waveforms import write_mseed

F0_HZ = {"A1": 1.0, "B2": 3.0}


def write_station(folder, name, f0_hz, seed=0):
    """Without an f0, a station on rock."""
    options = {"seconds": 1200, "rate_hz": 25, "seed": seed}
    samples = layer_noise(f0_hz, **options) if f0_hz else shaped_noise(np.ones_like, **options)
    return write_mseed(folder / f"{name}.mseed", samples.astype(np.int32), 25, code=f"XX.{name}.")


def write_survey(folder):
    for name, f0_hz in {**F0_HZ, "ROCK": None}.items():
        write_station(folder, name, f0_hz)
    return folder


def read_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def stations_of(out):
    return {row["station"]: row for row in read_rows(out / "stations.csv")}
