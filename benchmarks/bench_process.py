"""H/V from file to peak against hvsrpy on one core, and a 200-station survey on one core and on two.

The peer is optional: `pip install hvsrpy==2.1.0 ipython`. All records are synthetic hours at 100 Hz.
"""

import json
import multiprocessing
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import obspy
from measure import best_seconds, report, run_hvmap
from pymseed import MS3TraceList

from hvmap.recordings.discover import find_sources
from hvmap.recordings.load import load_recording
from hvmap.recordings.source import Source
from hvmap.runtime.memory import keep_freed_memory
from hvmap.runtime.workers import one_blas_thread, usable_cores
from hvmap.spectra.analysis import analyse
from hvmap.spectra.filters import decimated
from hvmap.spectra.recipe import PRESETS

RATE_HZ, SAMPLES = 100, 360_000
WINDOW_S, RANGE_HZ, FREQUENCIES = 60, (0.1, 50.0), 200
STA_LTA = (0.2, 2.5)
STATIONS = 200
ROUNDS = 8

Contender = Callable[[Path], float | None]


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


def hvmap_decode(path: Path) -> None:
    keep_freed_memory()  # As the whole chain does; page faults would flatter the ratio to decoding.
    load_recording(_source(path))


@cache
def _source(path: Path) -> Source:
    return find_sources([path]).sources[0]


def libraries_alone(path: Path) -> None:
    """What no tuning of hvmap can spare: libmseed's decoding, and NumPy's transform of every window."""
    keep_freed_memory()
    with MS3TraceList(buffer=path.read_bytes(), unpack_data=True) as traces:
        for trace in traces:
            windows = trace[0].np_datasamples.astype(np.float32).reshape(-1, WINDOW_S * RATE_HZ)
            np.fft.rfft(windows, norm="ortho")


def obspy_decode(path: Path) -> None:
    obspy.read(path, "MSEED")


def timed(function: Contender, path: Path) -> tuple[float, float | None]:
    with one_blas_thread(), warnings.catch_warnings(action="ignore"):
        result = function(path)
        return best_seconds(lambda: function(path), 4), result


def in_turns(contenders: list[Contender], path: Path) -> dict[Contender, list[tuple[float, float | None]]]:
    """The time and result of each in every round. Each has a process of its own, and they take turns."""
    with ExitStack() as stack:
        context = multiprocessing.get_context("spawn")
        pools = {one: stack.enter_context(ProcessPoolExecutor(1, context)) for one in contenders}
        rounds = [{one: pools[one].submit(timed, one, path).result() for one in pools} for _ in range(ROUNDS)]
    return {one: [times[one] for times in rounds] for one in contenders}


def report_spread(name: str, theirs_s: np.ndarray, ours_s: np.ndarray, at_least: float) -> None:
    """The ratio of the medians, and the least and greatest ratio of any two rounds."""
    report(name, np.median(theirs_s) / np.median(ours_s), "x", at_least=at_least)
    report("  at worst", theirs_s.min() / ours_s.max(), "x")
    report("  at best", theirs_s.max() / ours_s.min(), "x")


def file_to_peak(folder: Path) -> np.ndarray | None:
    """Returns hvsrpy's time for one station, in each round."""
    path = folder / "ONE.mseed"
    write_station(path, synthetic_hour(1.0, seed=0))
    names: dict[Contender, str] = {
        hvmap_peak: "hvmap, file to peak",
        hvmap_decode: "hvmap, decoding alone",
        libraries_alone: "pymseed and NumPy's transform alone",
        obspy_decode: "obspy.read alone",
    }
    if find_spec("hvsrpy"):
        names[hvsrpy_peak] = "hvsrpy, file to peak"
    results = in_turns(list(names), path)
    seconds = {one: np.array([time_s for time_s, _ in rounds]) for one, rounds in results.items()}
    for contender, name in names.items():
        report(name, 1000 * seconds[contender].min(), "ms")
    report("file to peak over decoding alone", seconds[hvmap_peak].min() / seconds[hvmap_decode].min(), "x")
    if hvsrpy_peak not in results:
        print("hvsrpy is not installed, so there is no comparison")
        return None
    our_f0_hz, their_f0_hz = (results[one][0][1] for one in (hvmap_peak, hvsrpy_peak))
    report("difference between the two f0", 100 * abs(our_f0_hz / their_f0_hz - 1), "%", at_most=3)
    report_spread("speed over hvsrpy", seconds[hvsrpy_peak], seconds[hvmap_peak], at_least=15)
    return seconds[hvsrpy_peak]


def decimation() -> None:
    from scipy import signal

    samples = synthetic_hour(1.0, seed=0).astype(np.float32)
    taps = signal.firwin(261, 0.1, window=("kaiser", 8)).astype(np.float32)
    with one_blas_thread():
        ours_s = best_seconds(lambda: decimated(samples, 10))
        theirs_s = best_seconds(lambda: signal.resample_poly(samples, 1, 10, axis=-1, window=taps))
    report("decimation by 10, speed over SciPy's resample_poly", theirs_s / ours_s, "x", at_least=2)


def survey(folder: Path, hvsrpy_s: np.ndarray | None) -> None:
    hours = [synthetic_hour(f0_hz, seed) for seed, f0_hz in enumerate(np.geomspace(0.2, 10, 10))]
    (folder / "survey").mkdir()
    for number in range(STATIONS):
        write_station(folder / "survey" / f"S{number:03}.mseed", hours[number % len(hours)])
    os.sync()
    # An installed package has its bytecode; a checkout may be forbidden to keep any.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ["PYTHONPYCACHEPREFIX"] = str(folder / "bytecode")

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

    rounds = np.array([(seconds(1), seconds(2)) for _ in range(3)])
    one, two = rounds.min(axis=0)
    assert (folder / "jobs1/stations.csv").read_bytes() == (folder / "jobs2/stations.csv").read_bytes()
    assert json.loads((folder / "jobs2/summary.json").read_text())["counts"]["with_f0"] == STATIONS
    report(f"hvmap process, {STATIONS} stations, one core", one, "s")
    report(f"hvmap process, {STATIONS} stations, two cores", two, "s")
    if hvsrpy_s is not None:
        report_spread("one core, speed over hvsrpy's file to peak", STATIONS * hvsrpy_s, rounds[:, 0], 10)
    report("two cores over one, whole command", one / two, "x", at_least=1.7)
    report("the same again, all stations reused", seconds(2, fresh=False), "s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        decimation()
        peer_s = file_to_peak(Path(scratch))
        if usable_cores() >= 2 and hasattr(os, "sched_setaffinity"):
            survey(Path(scratch), peer_s)
