"""The work on one station, which runs in a worker and comes back as JSON that can be kept for reuse."""

import hashlib
import json
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from hvmap._version import __version__
from hvmap.errors import HvmapError
from hvmap.messages import option
from hvmap.publish.geopsy import azimuth_text, hv_text
from hvmap.publish.review import record_plots, station_plots
from hvmap.recordings.files import held_in_memory
from hvmap.recordings.load import load_curve, load_recording
from hvmap.recordings.source import Source
from hvmap.runtime.summary import checksum
from hvmap.spectra.analysis import Analysis, analyse, analyse_curve
from hvmap.spectra.columns import measured_columns
from hvmap.spectra.neighbours import opinion_of
from hvmap.spectra.ratios import AZIMUTHS_DEG
from hvmap.spectra.recipe import NO_OVERRIDE, Override, Recipe
from hvmap.spectra.sensitivity import vary_settings

Result = dict[str, Any]
"""Either `error`, or `values` (columns of stations.csv), `doubts`, `notes`, `texts`, `plots` and more."""

# Raised whenever a result gains a part, so that results kept by an earlier hvmap are not reused.
_RESULT_LAYOUT = 6


@dataclass(frozen=True)
class Task:
    source: Source
    recipe: Recipe
    override: Override = NO_OVERRIDE
    sensitivity: bool = False

    def key(self) -> str:
        """Changes with anything that the result depends on."""
        source = self.source
        parts = (
            __version__,
            source.fingerprint(),
            source.notes,
            self.recipe,
            self.override,
            _RESULT_LAYOUT,
            self.sensitivity,
        )
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def process_station(task: Task) -> bytes:
    try:
        with held_in_memory(task.source.members) as held, ThreadPoolExecutor(1) as beside:
            # Hashing releases the GIL, so it costs no time where a core is free.
            inputs = beside.submit(_checksums, task.source.files, held)
            result = _process(task) | {"inputs": inputs.result()}
    except HvmapError as error:
        result = {"error": error.marked}
    except OSError as error:
        result = {"error": f"{error.filename}: {error.strerror}."}
    except MemoryError:
        result = {
            "error": f"out of memory. Use fewer {option('jobs')}, or a part of the record "
            f"with {option('span')}."
        }
    except Exception as error:  # The other stations are still worth having.
        result = {"error": f"hvmap failed on it ({error!r}). Please report this, with the file."}
    return json.dumps(result, separators=(",", ":")).encode()


def _process(task: Task) -> Result:
    source, recipe = task.source, task.recipe
    if source.is_curve:
        finished = load_curve(source)
        result = _result(analyse_curve(finished, recipe, task.override), recipe)
        result["position"], result["warnings"] = finished.position, list(finished.notes)
        if task.override.rejected_s:
            result["warnings"].append(
                "the picks file rejects some of its windows, but a finished curve keeps them all"
            )
    else:
        recording = load_recording(source)
        analysis = analyse(recording, recipe, task.override)
        result = _result(analysis, recipe)
        result["warnings"] = [*recording.notes, *analysis.warnings]
        result["plots"] |= record_plots(recording, recipe)
        if not recording.oriented and (recipe.azimuthal or recipe.azimuth_deg is not None):
            result["warnings"].append("azimuths count from its first horizontal, whose direction is unknown")
        if task.sensitivity:
            result["sensitivity"] = [
                one._asdict() for one in vary_settings(recording, recipe, analysis, task.override)
            ]
    return result


def _checksums(paths: Iterable[Path], held: dict[Path, bytes]) -> list[dict[str, str]]:
    return [
        checksum(path, held[path]) if path in held else _checksum(path, path.stat().st_mtime_ns)
        for path in paths
    ]


@lru_cache(maxsize=16)
def _checksum(path: Path, written_ns: int) -> dict[str, str]:
    """Remembered, because one long file may hold a whole day's sites."""
    return checksum(path)


def _result(analysis: Analysis, recipe: Recipe) -> Result:
    curve, findings = analysis.curve, analysis.findings
    texts = {"curve": hv_text(curve, findings)}
    if analysis.azimuthal is not None:
        texts["azimuths"] = azimuth_text(curve.frequency_hz, AZIMUTHS_DEG, analysis.azimuthal)
    return {
        "values": measured_columns(analysis),
        "opinion": opinion_of(findings)._asdict(),
        "doubts": findings.doubts,
        "notes": findings.notes,
        "texts": texts,
        "plots": station_plots(analysis, recipe),
    }
