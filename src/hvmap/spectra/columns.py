"""What is measured at a station, under the names of the columns of stations.csv."""

from typing import Any

import numpy as np

from hvmap.spectra.analysis import Analysis
from hvmap.spectra.ratios import AZIMUTHS_DEG


def measured_columns(analysis: Analysis) -> dict[str, Any]:
    """Numbers have six digits. What the analysis does not hold is left out, or None."""
    curve, findings = analysis.curve, analysis.findings
    values: dict[str, Any] = {"ratio": curve.ratio, "window_s": curve.window_s, "windows": curve.window_count}
    if analysis.windows:
        values["windows_rejected"] = int(np.count_nonzero(analysis.windows.verdicts))
    if f0 := findings.f0:
        values |= {"f0_hz": f0.frequency_hz, "a0": f0.amplitude}
        values |= {"gaussian_mean_hz": f0.gaussian.mean_hz, "gaussian_sigma_hz": f0.gaussian.sigma_hz}
        values |= {"gaussian_low_hz": f0.gaussian.low_hz, "gaussian_high_hz": f0.gaussian.high_hz}
        values |= {f"sesame_{name}": criterion.passed for name, criterion in findings.criteria.items()}
        if analysis.azimuthal is not None:
            by_azimuth = [np.interp(f0.frequency_hz, curve.frequency_hz, row) for row in analysis.azimuthal]
            values["strongest_azimuth_deg"] = AZIMUTHS_DEG[int(np.argmax(by_azimuth))]
            values["azimuth_contrast"] = float(max(by_azimuth) / min(by_azimuth))
    if f1 := findings.f1:
        values |= {"f1_hz": f1.frequency_hz, "a1": f1.amplitude, "gaussian_sigma_1_hz": f1.gaussian.sigma_hz}
    if scatter := findings.scatter:
        values |= {"f0_std_hz": scatter.std_hz, "windows_median_hz": scatter.median_hz}
        values["windows_ln_std"] = scatter.ln_std
    if f0 and f0.plateau_std_hz:
        values["f0_std_hz"] = max(f0.plateau_std_hz, values.get("f0_std_hz", 0.0))
    return {name: float(f"{one:.6g}") if isinstance(one, float) else one for name, one in values.items()}
