"""Reduces a site's segments, block by block, to a table and to sums whose size is fixed."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hvmap.monitor.science import motion, noise
from hvmap.monitor.science.averaging import power_ratio
from hvmap.monitor.science.quality import State
from hvmap.monitor.science.segment import AVERAGES, COARSE, STEPS_PER_OCTAVE, Records, SegmentPlan
from hvmap.monitor.science.tracking import PEAKS, TrackedPeak, find_peaks
from hvmap.spectra.choice import Choice
from hvmap.spectra.curve import Curve
from hvmap.spectra.smoothing import running_mean
from hvmap.type_aliases import Floats

MICROSEISMS = ("df1", "df2")
SUFFIXES = ("", "_mean_of_ratios")
"""What a column's name gains for each of AVERAGES."""
AZIMUTHS_DEG = np.arange(360.0)
# Directions and amplitudes are taken from a band of this many steps of frequency: 5 %.
_NARROW_STEPS = 5


@dataclass(frozen=True)
class Reference:
    """What the whole record shows, and each segment is then searched for."""

    curve: Curve
    mean_ratios: Floats
    choice: Choice
    peaks: dict[str, TrackedPeak]
    calibrated: bool
    mean_psd_db: Floats
    microseisms: dict[str, noise.Microseism]
    horizontal_microseisms: dict[str, noise.Microseism]

    @property
    def targets_hz(self) -> dict[str, float]:
        """The frequencies at which the motion is studied."""
        microseisms = {name: peak.frequency_hz for name, peak in self.microseisms.items()}
        return microseisms | {name: peak.top_hz for name, peak in self.peaks.items()}


def find_reference(
    blocks: Iterable[Records], layout: SegmentPlan, band_hz: tuple[float, float] | None
) -> Reference | None:
    """From the geometric means over all usable segments; None if there are none."""
    frequency_hz = layout.frequency_hz
    ln_sums, ln_squares = np.zeros((2, len(AVERAGES), len(frequency_hz)))
    # Summed apart for segments with and without the response removed, whose units differ.
    ln_powers, counts = np.zeros((2, 3, len(frequency_hz))), [0, 0]
    psd_sums_db = np.zeros((2, *layout.dtype["psd_db"].shape))
    for block in blocks:
        used = block[block["used"]]
        ln_ratios = np.log(used["hv"], dtype=float)
        ln_sums += ln_ratios.sum(axis=0)
        ln_squares += np.square(ln_ratios).sum(axis=0)
        for kind in (0, 1):
            alike = used[used["calibrated"] == kind]
            ln_powers[kind] += np.log(alike["power"], dtype=float).sum(axis=0)
            psd_sums_db[kind] += alike["psd_db"].sum(axis=0, dtype=float)
            counts[kind] += len(alike)
    count, calibrated = sum(counts), counts[1] > 0
    if not count:
        return None
    ratios, power = np.exp(ln_sums / count), np.exp(ln_powers[int(calibrated)] / counts[calibrated])
    ln_std = np.sqrt(np.maximum(ln_squares[0] - ln_sums[0] ** 2 / count, 0) / max(count - 1, 1))
    horizontal, vertical = power[1:].mean(axis=0), power[0]
    curve = Curve(
        frequency_hz, ratios[0], ln_std, None, count, layout.segment_s, horizontal, vertical, "power"
    )
    peaks, choice = find_peaks(curve, band_hz)
    psd_db = psd_sums_db[int(calibrated)] / counts[calibrated]
    up, level = (
        dict(zip(MICROSEISMS, noise.find_microseisms(frequency_hz[COARSE], row), strict=False))
        for row in psd_db[[0, -1]]
    )
    return Reference(curve, ratios, choice, peaks, calibrated, psd_db, up, level)


class History:
    """Takes blocks of segments in order of time."""

    def __init__(self, layout: SegmentPlan, reference: Reference) -> None:
        self._layout, self._reference = layout, reference
        self._coarse_hz = layout.frequency_hz[COARSE]
        self._steps = {
            name: int(np.abs(np.log(layout.frequency_hz / target_hz)).argmin())
            for name, target_hz in reference.targets_hz.items()
        }
        self._tables: list[pd.DataFrame] = []
        self._levels = np.zeros((len(noise.PSD_COMPONENTS), len(self._coarse_hz), len(noise.LEVELS_DB)), int)
        self._vectors = np.zeros((3, len(layout.frequency_hz)))
        self._power = np.zeros((3, len(self._steps)))
        self._cross = np.zeros((3, len(self._steps)), complex)
        self.oriented = True

    def add(self, block: Records) -> dict[str, Floats]:
        """Take in a block, and give back its spectra by time, with NaN for the segments not used."""
        used = block[block["used"]]
        self.oriented &= bool(used["oriented"].all())
        psd_db = used["psd_db"].copy()
        in_unit = used["calibrated"] == self._reference.calibrated
        psd_db[~in_unit] = np.nan
        self._levels += noise.level_counts(psd_db[in_unit])
        power = running_mean(used["power"].astype(float), _NARROW_STEPS)
        angle_deg, amplitude = motion.vibration_angle_deg(power.swapaxes(0, 1)), np.sqrt(power_ratio(power))
        self._vectors += motion.unit_vectors(angle_deg, amplitude).sum(axis=1)
        columns = self._peak_columns(used) | self._microseism_columns(psd_db)
        for name, step in self._steps.items():
            columns[f"{name}_angle_deg"] = angle_deg[:, step]
            if name in PEAKS:
                columns[f"{name}_amplitude"] = amplitude[:, step]
        columns |= self._motion_columns(used, power)
        table = pd.DataFrame(columns, np.flatnonzero(block["used"]), dtype="float32")
        table = table.reindex(range(len(block)))
        table.insert(0, "stations", (block["state"] == State.KEPT).all(axis=2).sum(axis=1))
        self._tables.append(table)
        spectra = {"hv_power_ratio": used["hv"], "psd": psd_db, "vibration_angle": angle_deg[:, COARSE]}
        return {name: _spread(values, block) for name, values in spectra.items()}

    def _peak_columns(self, used: Records) -> dict[str, Any]:
        columns: dict[str, Any] = {}
        for name, peak in self._reference.peaks.items():
            for average, suffix in enumerate(SUFFIXES):
                fits = peak.fit(self._layout.frequency_hz, used["hv"][:, average])
                values = np.array([fit[:3] if fit else [np.nan] * 3 for fit in fits]).reshape(-1, 3)
                headers = f"{name}{suffix}_hz", f"{name}{suffix}_width_hz", f"{name}{suffix}_power_ratio"
                columns |= dict(zip(headers, values.T, strict=True))
        return columns

    def _microseism_columns(self, psd_db: Floats) -> dict[str, Any]:
        columns: dict[str, Any] = {}
        for name, peak in self._reference.microseisms.items():
            found = noise.follow_microseism(self._coarse_hz, psd_db[:, 0], peak)
            columns[f"{name}_hz"], columns[f"{name}_psd_db"] = found
        return columns

    def _motion_columns(self, used: Records, narrow_power: Floats) -> dict[str, Any]:
        columns: dict[str, Any] = {}
        for index, (name, step) in enumerate(self._steps.items()):
            band = slice(max(step - _NARROW_STEPS // 2, 0), step + _NARROW_STEPS // 2 + 1)
            # Each segment counts alike in the mean, however loud it is.
            total = narrow_power[:, :, step].sum(axis=1)
            power = narrow_power[:, :, step].T / total
            cross = used["cross"][:, :, band].mean(axis=2).T / total
            self._power[:, index] += power.sum(axis=1)
            self._cross[:, index] += cross.sum(axis=1)
            found = motion.polarization(power, cross, self._bins(step))
            columns |= {f"{name}_{field}": values for field, values in found._asdict().items()}
        return columns

    def _bins(self, step: int) -> float:
        band_hz = self._layout.frequency_hz[step] * _NARROW_STEPS * np.log(2) / STEPS_PER_OCTAVE
        return max(band_hz * self._layout.segment_s, self._layout.points)

    def table(self) -> pd.DataFrame:
        """One row for each segment taken in."""
        return pd.concat(self._tables, ignore_index=True)

    def means(self) -> xr.Dataset:
        """What does not depend on time."""
        reference, count = self._reference, self._reference.curve.window_count or 0
        reached = np.flatnonzero(self._levels.any(axis=(0, 1)))
        levels = slice(reached[0], reached[-1] + 1)
        vector = motion.mean_vector(self._vectors, count)
        bins = count * min(map(self._bins, self._steps.values()), default=1)
        found = motion.polarization(self._power, self._cross, bins)
        ratio = motion.radial_transverse_ratio(self._power[..., None], self._cross[..., None], AZIMUTHS_DEG)
        by_level = ("component", "coarse_frequency", "level")
        variables: dict[str, Any] = {
            "mean_hv_power_ratio": (("average", "frequency"), reference.mean_ratios),
            "hv_ln_std": ("frequency", reference.curve.ln_std),
            "mean_psd": (by_level[:2], reference.mean_psd_db),
            "psd_probability": (by_level, self._levels[..., levels] / self._levels[0, 0].sum()),
            "peak_frequency": ("peak", self._layout.frequency_hz[list(self._steps.values())]),
            "radial_transverse_by_azimuth": (("peak", "azimuth"), ratio),
        }
        variables |= {f"vector_{name}": ("frequency", values) for name, values in vector._asdict().items()}
        variables |= {f"motion_{name}": ("peak", values) for name, values in found._asdict().items()}
        if reference.calibrated:
            low_db, high_db = noise.peterson_db(self._coarse_hz)
            variables |= {"nlnm": ("coarse_frequency", low_db), "nhnm": ("coarse_frequency", high_db)}
        axes = {
            "average": list(AVERAGES),
            "frequency": self._layout.frequency_hz,
            "coarse_frequency": self._coarse_hz,
            "component": list(noise.PSD_COMPONENTS),
            "level": noise.LEVELS_DB[levels],
            "peak": np.array(list(self._steps), str),
            "azimuth": AZIMUTHS_DEG,
        }
        return xr.Dataset(variables, axes)


def _spread(values: Floats, block: Records) -> Floats:
    result = np.full((len(block), *values.shape[1:]), np.nan, np.float32)
    result[block["used"]] = values
    return result
