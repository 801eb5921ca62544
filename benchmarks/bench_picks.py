"""How often the default pick is right and how often it is doubted, on real records; its scatter on a layer.

The real records are other people's. They are read from the reference data, if those are there.
"""

import csv
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

import hvmap
from hvmap.recordings.discover import find_sources
from hvmap.recordings.load import load_curve, load_recording
from hvmap.runtime.workers import Workers
from hvmap.spectra.analysis import analyse, analyse_curve
from hvmap.spectra.findings import Findings
from hvmap.spectra.recipe import PRESETS
from hvmap.workflows.process.run import run_process

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import REFERENCE
from support.layered_noise import layer_noise, recording

CHICAGO_HZ = {3: 2.61, 5: 2.94, 6: 3.4, 7: 2.94, 8: 3.12, 9: 3.06, 11: 4.23, 14: 3.52}
# From Geopsy's files, or from a calculation that does not use hvmap.
KNOWN_HZ = {
    **{f"chicago_survey/*Site{site:02}*": f0_hz for site, f0_hz in CHICAGO_HZ.items()},
    "gaps/*Site3*": 2.1,
    "gaps/*Site6*": 2.35,
    "new_madrid/*CGM3*": 6.0,
    "new_madrid/*PENM*": 0.295,
    "geopsy/*.miniseed": 0.7076,
    "formats/cityshark/*.202": 0.843,
    "formats/unequal_starts/*": 0.7,
    "hard_picks/sprit_site1.mseed": 2.93,
}
OTHERS = ("gaps/*Site9*", "curves/*", "formats/cityshark/*.hv", "brussels/curves/*", "brigerbad/*.hv")
OTHER_FORMATS = ("gcf", "sac_coordinates", "saf", "seg2", "tromino")
SESAME = PRESETS["sesame"]


def outcome(f0_hz: float | None, is_doubtful: bool, known_hz: float | None) -> str:
    if not f0_hz:
        return "no pick"
    status = "doubtful" if is_doubtful else "clear"
    if known_hz is None:
        return status
    error = abs(f0_hz / known_hz - 1)
    return f"{'within 5 %' if error <= 0.05 else '5 to 15 % off' if error <= 0.15 else 'wrong'}, {status}"


def outcome_of(findings: Findings, known_hz: float | None = None) -> str:
    return outcome(findings.f0 and findings.f0.frequency_hz, bool(findings.doubts), known_hz)


def real_survey() -> None:
    """Nine stations within 50 m, with a broad peak near 0.95 Hz under tilt."""
    array, spans = (
        REFERENCE / "wghs_array" / "c50",
        [None, *((start, start + 300) for start in range(0, 2100, 300))],
    )
    with tempfile.TemporaryDirectory() as folder, (array / "positions.csv").open() as places:
        rows = [
            f"{one['station']},{172 + float(one['x']) / 81e3},{-43 + float(one['y']) / 111e3}"
            for one in csv.DictReader(places)
        ]
        (table := Path(folder, "sites.csv")).write_text("\n".join(["station,lon,lat", *rows]))
        for name, stations in (("each alone", None), ("as a survey", table)):
            whole, excerpts = Counter[str](), Counter[str]()
            for span in spans:
                settings = hvmap.ProcessSettings(
                    paths=list(array.glob("*.miniseed")), stations=stations, span=span
                )
                summary = run_process(settings, Path(folder, "out"), Workers(1))
                found = [
                    outcome(one["f0_hz"], one["status"] == "doubtful", 0.95) for one in summary["stations"]
                ]
                (excerpts if span else whole).update(found)
            print(f"array, {name}: {dict(sorted(whole.items()))}; excerpts: {dict(sorted(excerpts.items()))}")


def real_records() -> None:
    whole, excerpts, others = Counter[str](), Counter[str](), Counter[str]()
    for pattern, known_hz in KNOWN_HZ.items():
        (source,) = find_sources(REFERENCE.glob(pattern)).sources
        record = load_recording(source)
        whole[outcome_of(analyse(record, SESAME).findings, known_hz)] += 1
        for length_s in (300, 600):
            for start_s in range(0, int(record.duration_s) - length_s + 1, length_s):
                recipe = replace(SESAME, span_s=(start_s, start_s + length_s))
                excerpts[outcome_of(analyse(record, recipe).findings, known_hz)] += 1
    for pattern in (*OTHERS, *(f"formats/{name}" for name in OTHER_FORMATS)):
        for one in find_sources(REFERENCE.glob(pattern)).sources:
            found = (
                analyse_curve(load_curve(one), SESAME)
                if one.is_curve
                else analyse(load_recording(one), SESAME)
            )
            others[outcome_of(found.findings)] += 1
    for name, counts in (("whole records", whole), ("their excerpts", excerpts), ("no known f0", others)):
        print(f"{name}: {dict(sorted(counts.items()))}")


def scatter() -> None:
    for f0_hz in (0.2, 0.5, 2, 8):
        rate_hz = max(10, 6 * f0_hz)
        hours = [recording(layer_noise(f0_hz, rate_hz=rate_hz, seed=seed), rate_hz) for seed in range(30)]
        for name, recipe in PRESETS.items():
            peaks = [analyse(hour, recipe).findings.f0 for hour in hours]
            if errors := [100 * (peak.frequency_hz / f0_hz - 1) for peak in peaks if peak]:
                rms, worst = np.sqrt(np.mean(np.square(errors))), np.abs(errors).max()
                print(f"{f0_hz} Hz, {name}: {len(errors)} picks, rms {rms:.1f} %, worst {worst:.1f} %")


if __name__ == "__main__":
    if REFERENCE.is_dir():
        real_records()
        real_survey()
    scatter()
