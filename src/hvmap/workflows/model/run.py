"""The steps of `hvmap model`, in order."""

from pathlib import Path
from typing import Any

import numpy as np

from hvmap.errors import HvmapError, warn
from hvmap.physics.continuation import continue_upward
from hvmap.physics.diffuse_field import SHARP, diffuse_field_hv
from hvmap.physics.peaks import peaks_of, quarter_wave_hz, sh_peaks
from hvmap.physics.profile import Profile
from hvmap.physics.rayleigh import ellipticity, ellipticity_peak
from hvmap.physics.sh import transfer_function
from hvmap.physics.studies import fundamental_peaks, origin_of_f1, run_sweep
from hvmap.publish.csv_files import write_csv
from hvmap.publish.model_figures import draw_response, draw_sweeps
from hvmap.recordings.record import FinishedCurve
from hvmap.rounding import significant
from hvmap.runtime.output import output_folder
from hvmap.runtime.summary import checksum
from hvmap.settings.model import ModelSettings
from hvmap.spectra.analysis import analyse_curve
from hvmap.spectra.recipe import Recipe
from hvmap.survey.profiles import read_profile
from hvmap.type_aliases import Floats
from hvmap.workflows.model.ground import complete_profile
from hvmap.workflows.model.measured import read_measured_curve

FREQUENCIES = 600
# With up to so many layers, a five times sharper diffuse-field curve takes only a second or two.
FEW_LAYERS = 30
# Goetz 2009, section 5.2.1.
FAIR_CONTRAST = 3.5

Curves = dict[str, Floats]


def run_model(settings: ModelSettings, out: Path) -> dict[str, Any]:
    """`hvmap model`: compute a profile's response, write it to `out`, and return the summary."""
    inputs = [path for path in (settings.profile, settings.curve) if path]
    with output_folder(out, "model", settings, inputs) as output:
        profile, assumptions = complete_profile(read_profile(settings.profile), settings)
        shallow = _cut(profile, settings.cut) if settings.cut else None
        measured = read_measured_curve(settings.curve) if settings.curve else None
        summary = output.summary
        summary |= {"inputs": [checksum(path) for path in inputs], "assumptions": assumptions}
        summary |= _describe(profile)
        summary["measured"] = _measured_peaks(measured) if measured else None
        summary["cut"] = _test_cut(shallow, settings.f1, summary) if shallow else None
        centre_hz = summary["f0_hz"] or quarter_wave_hz(profile)
        frequency_hz = np.geomspace(*(settings.band or _band_hz(centre_hz, summary)), FREQUENCIES)
        curves = {"frequency_hz": frequency_hz, **_curves(profile, frequency_hz)}
        if shallow:
            curves |= {f"cut_{name}": values for name, values in _curves(shallow, frequency_hz).items()}
        summary["continuation"] = None
        if settings.continuation:
            summary["continuation"] = _continue(profile, settings, centre_hz, curves)
        smoothing = SHARP if len(profile.thickness_m) > FEW_LAYERS else SHARP / 5
        curves["diffuse_field_hv"] = diffuse_field_hv(profile, frequency_hz, smoothing)

        write_csv(profile.table(), output.staging / "profile.csv")
        _write_rounded(curves, output.staging / "curves.csv")
        draw_response(output.staging / "model", settings.profile.name, profile, curves, measured, summary)
        sweeps = {name: run_sweep(profile, name) for name in dict.fromkeys(settings.sweep)}
        for name, columns in sweeps.items():
            _write_rounded(columns, output.staging / f"sweep_{name}.csv")
        if sweeps:
            draw_sweeps(output.staging / "sweeps", sweeps)
    return output.summary


def _write_rounded(columns: dict[str, Any], path: Path) -> None:
    write_csv({name: [significant(value, 6) for value in values] for name, values in columns.items()}, path)


def _cut(profile: Profile, depth_m: float) -> Profile:
    if depth_m >= profile.depth_m:
        raise HvmapError(
            f"a cut at {depth_m:g} m leaves the bedrock in, which begins at {profile.depth_m:g} m. "
            "Give a smaller --cut."
        )
    return profile.cut(depth_m)


def _describe(profile: Profile) -> dict[str, Any]:
    peaks = sh_peaks(profile)
    f0_hz, f1_hz = ([peak.frequency_hz for peak in peaks] + [None, None])[:2]
    rayleigh = ellipticity_peak(profile, f0_hz) if f0_hz else None
    contrast = float(profile.vs_m_s[-1] / profile.vs_traveltime_m_s)
    if f0_hz is None:
        warn("the profile has no resonance. Check that it ends with bedrock, or give --bedrock-vs.")
    elif contrast < FAIR_CONTRAST:
        warn(
            f"the bedrock is only {contrast:.2f} times as fast as the sediment. Below about "
            f"{FAIR_CONTRAST:g}, a Rayleigh wave's H/V peak may lie far from the SH resonance."
        )
    return {
        "thickness_m": float(profile.depth_m),
        "contrast": contrast,
        "f0_hz": f0_hz,
        "f1_hz": f1_hz,
        "amplification": peaks[0].amplitude if peaks else None,
        "sh_peaks": [peak._asdict() for peak in peaks],
        "ellipticity_peak_hz": rayleigh and rayleigh.frequency_hz,
        "vs_traveltime_m_s": float(profile.vs_traveltime_m_s),
        "vs_avg_m_s": f0_hz and 4 * float(profile.depth_m) * f0_hz,
    }


def _measured_peaks(curve: FinishedCurve) -> dict[str, Any]:
    found = analyse_curve(curve, Recipe()).findings
    return {"f0_hz": found.f0 and found.f0.frequency_hz, "f1_hz": found.f1 and found.f1.frequency_hz}


def _test_cut(shallow: Profile, f1_hz: float | None, summary: dict[str, Any]) -> dict[str, Any]:
    f1_hz = f1_hz or (summary["measured"] or {}).get("f1_hz")
    found = {"depth_m": float(shallow.depth_m), **fundamental_peaks(shallow), "measured_f1_hz": f1_hz}
    if not f1_hz:
        warn("there is no measured f1 to compare the cut profile with. Give --f1, or a --curve that has one.")
        return found | {"verdict": None}
    return found | origin_of_f1(f1_hz, summary["f1_hz"], found["sh_f0_hz"])._asdict()


def _band_hz(centre_hz: float, summary: dict[str, Any]) -> tuple[float, float]:
    """Around the resonance, and wide enough for every peak that is to be compared with it."""
    cut = summary["cut"] or {}
    others = [*(summary["measured"] or {}).values(), cut.get("sh_f0_hz"), cut.get("measured_f1_hz")]
    others_hz = np.array([centre_hz, *filter(None, others)])
    return min(centre_hz / 5, others_hz.min() / 2), max(10 * centre_hz, 2 * others_hz.max())


def _curves(profile: Profile, frequency_hz: Floats) -> Curves:
    return {
        "sh_amplification": np.abs(transfer_function(profile, frequency_hz)),
        "ellipticity": np.abs(ellipticity(profile, frequency_hz)),
    }


def _continue(profile: Profile, settings: ModelSettings, centre_hz: float, curves: Curves) -> dict[str, Any]:
    """Add the continued wave's curves, and return its first peaks."""
    assert settings.continuation
    slowness_s_m = (1 + 1j * settings.imaginary_slowness) / settings.continuation

    def surface(frequency_hz: Floats) -> Curves:
        horizontal, vertical = continue_upward(profile, frequency_hz, slowness_s_m, settings.base_ellipticity)
        return {"h": horizontal, "v": vertical, "hv": horizontal / np.where(vertical > 0, vertical, np.nan)}

    def first_peak_hz(name: str) -> float | None:
        peaks = peaks_of(lambda hz: surface(hz)[name], centre_hz * np.geomspace(0.3, 3, 400), most=1)
        return peaks[0].frequency_hz if peaks else None

    curves |= {f"continuation_{name}": values for name, values in surface(curves["frequency_hz"]).items()}
    return {"h_peak_hz": first_peak_hz("h"), "hv_peak_hz": first_peak_hz("hv")}
