"""H/V from file to peak against hvsrpy on one core, and a 200-station survey on one core and on two.

The peer is optional: `pip install hvsrpy==2.1.0 ipython`. All records are synthetic hours at 100 Hz.
"""

import json
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import obspy
from measure import best_seconds, report, run_hvmap

from hvmap.recordings.discover import find_sources
from hvmap.recordings.load import load_recording
from hvmap.runtime.workers import one_blas_thread, usable_cores
from hvmap.spectra.analysis import analyse
from hvmap.spectra.recipe import PRESETS

RATE_HZ, SAMPLES = 100, 360_000
WINDOW_S, RANGE_HZ, FREQUENCIES = 60, (0.1, 50.0), 200
STA_LTA = (0.2, 2.5)
STATIONS = 200
ROUNDS = 8


def synthetic_hour(f0_hz: float, seed: int) -> np.ndarray:
    """Noise through one layer, with a few loud seconds for the rejection to find."""
    random = np.random.default_rng(seed)
    phase = np.pi / 2 * np.fft.rfftfreq(SAMPLES, 1 / RATE_HZ) / f0_hz
    spectra = np.fft.rfft(random.standard_normal((3, SAMPLES)))
    spectra[1:] /= np.hypot(np.cos(phase), 0.2 * np.sin(phase) + 0.02 * np.minimum(phase, 40) * np.sin(phase))
    samples = 300 * np.fft.irfft(spectra)
    for first in random.integers(0, SAMPLES - 300, 4):
        samples[:, first : first + 300] *= 10
    return samples.astype(np.int32)


def write_station(path: Path, samples: np.ndarray) -> None:
    header = {"network": "XX", "station": path.stem, "sampling_rate": RATE_HZ, "starttime": "2024-01-01"}
    rows = zip(samples, "ZNE", strict=True)
    obspy.Stream([obspy.Trace(row, {**header, "channel": f"HH{name}"}) for row, name in rows]).write(
        path, "MSEED"
    )


def hvmap_peak(path: Path) -> float:
    recipe = replace(
        PRESETS["sesame"],
        window_s=WINDOW_S,
        frequency_range_hz=RANGE_HZ,
        frequency_count=FREQUENCIES,
        sta_lta=STA_LTA,
        lta_s=30,
        reject_outliers=2,
    )
    findings = analyse(load_recording(find_sources([path]).sources[0]), recipe).findings
    assert findings.f0 and len(findings.criteria) == 9
    return findings.f0.frequency_hz


def hvsrpy_peak(path: Path) -> float:
    import hvsrpy
    from hvsrpy import sesame

    windows = hvsrpy.preprocess(
        hvsrpy.read([[str(path)]]), hvsrpy.HvsrPreProcessingSettings(window_length_in_seconds=WINDOW_S)
    )
    windows = hvsrpy.sta_lta_window_rejection(windows, 1, 30, *STA_LTA)
    settings = hvsrpy.HvsrTraditionalProcessingSettings(method_to_combine_horizontals="squared_average")
    settings.smoothing["center_frequencies_in_hz"] = np.geomspace(*RANGE_HZ, FREQUENCIES)
    result = hvsrpy.process(windows, settings)
    hvsrpy.frequency_domain_window_rejection(result, n=2)
    curve = result.frequency, result.mean_curve(), result.std_curve()
    sesame.reliability(WINDOW_S, int(result.valid_window_boolean_mask.sum()), *curve, verbose=0)
    sesame.clarity(*curve, result.std_fn_frequency(distribution="normal"), verbose=0)
    return float(result.mean_curve_peak()[0])


def in_turns(contenders: dict[str, Callable[[], object]]) -> dict[str, float]:
    """The best time of each, taken in turns so that all meet the same machine."""
    rounds = [{name: best_seconds(run, 4) for name, run in contenders.items()} for _ in range(ROUNDS)]
    return {name: min(times[name] for times in rounds) for name in contenders}


def file_to_peak(folder: Path) -> None:
    path = folder / "ONE.mseed"
    write_station(path, synthetic_hour(1.0, seed=0))
    source = find_sources([path]).sources[0]
    contenders: dict[str, Callable[[], object]] = {
        "hvmap, file to peak": lambda: hvmap_peak(path),
        "hvmap, decoding alone": lambda: load_recording(source),
        "obspy.read alone": lambda: obspy.read(path, "MSEED"),
    }
    if find_spec("hvsrpy"):
        contenders["hvsrpy, file to peak"] = lambda: hvsrpy_peak(path)
    with one_blas_thread(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        seconds = in_turns(contenders)
    for name, value in seconds.items():
        report(name, 1000 * value, "ms")
    ours = seconds["hvmap, file to peak"]
    report("file to peak over decoding alone", ours / seconds["hvmap, decoding alone"], "x")
    if "hvsrpy, file to peak" not in seconds:
        print("hvsrpy is not installed, so there is no comparison")
        return
    report(
        "difference between the two f0", 100 * abs(hvmap_peak(path) / hvsrpy_peak(path) - 1), "%", at_most=3
    )
    for target in (8, 15):
        report("speed over hvsrpy", seconds["hvsrpy, file to peak"] / ours, "x", at_least=target)


def survey(folder: Path) -> None:
    hours = [synthetic_hour(f0_hz, seed) for seed, f0_hz in enumerate(np.geomspace(0.2, 10, 10))]
    (folder / "survey").mkdir()
    for number in range(STATIONS):
        write_station(folder / "survey" / f"S{number:03}.mseed", hours[number % len(hours)])
    os.sync()

    def seconds(jobs: int, fresh: bool = True) -> float:
        out = folder / f"jobs{jobs}"
        if fresh:
            shutil.rmtree(out, ignore_errors=True)
        cores = os.sched_getaffinity(0)
        os.sched_setaffinity(0, sorted(cores)[:jobs])
        try:
            return run_hvmap("process", folder / "survey", "--out", out, "--jobs", jobs).seconds
        finally:
            os.sched_setaffinity(0, cores)

    one, two = np.min([(seconds(1), seconds(2)) for _ in range(3)], axis=0)
    assert (folder / "jobs1/stations.csv").read_bytes() == (folder / "jobs2/stations.csv").read_bytes()
    assert json.loads((folder / "jobs2/summary.json").read_text())["counts"]["with_f0"] == STATIONS
    report(f"hvmap process, {STATIONS} stations, one core", one, "s")
    report(f"hvmap process, {STATIONS} stations, two cores", two, "s")
    report("two cores over one, whole command", one / two, "x", at_least=1.7)
    report("the same again, all stations reused", seconds(2, fresh=False), "s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        file_to_peak(Path(scratch))
        if usable_cores() >= 2 and hasattr(os, "sched_setaffinity"):
            survey(Path(scratch))
