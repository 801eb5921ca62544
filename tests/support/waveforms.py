"""Writes small synthetic recordings, with ObsPy as the independent writer."""

from pathlib import Path

import numpy as np
from obspy import Stream, Trace, UTCDateTime

START = "2024-01-01"
START_S = UTCDateTime(START).timestamp


def noise(count=3000, seed=0, scale=500):
    return np.random.default_rng(seed).normal(0, scale, (3, count)).round().astype(np.int32)


def stream_of(samples, rate_hz=100, start=START, code="XX.STA.", channels=("HHZ", "HHN", "HHE")):
    network, station, location = code.split(".")
    header = {"network": network, "station": station, "location": location}
    header |= {"sampling_rate": rate_hz, "starttime": UTCDateTime(start)}
    rows = zip(samples, channels, strict=True)
    return Stream([Trace(np.array(row), {**header, "channel": channel}) for row, channel in rows])


def write_mseed(
    path, samples, rate_hz=100, start=START, code="XX.STA.", channels=("HHZ", "HHN", "HHE"), **how
):
    """Integers are stored as Steim-2, floats as they are."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    samples = np.asarray(samples)
    samples = samples.astype(np.int32) if samples.dtype.kind == "i" else samples
    stream_of(samples, rate_hz, start, code, channels).write(str(path), "MSEED", **how)
    return path


def only_source(path, **how):
    from hvmap.recordings.discover import find_sources

    (source,) = find_sources([path], **how).sources
    return source


def load_only(path, **how):
    from hvmap.recordings.load import load_recording

    return load_recording(only_source(path, **how))
