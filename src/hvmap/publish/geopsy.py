"""H/V curves as text in Geopsy's layouts."""

from functools import lru_cache

import numpy as np

from hvmap.spectra.curve import Curve
from hvmap.spectra.findings import Findings
from hvmap.type_aliases import Floats


def hv_text(curve: Curve, findings: Findings) -> str:
    """A .hv file. Min and Max are the mean divided and multiplied by the lognormal spread."""
    f0, scatter = findings.f0, findings.scatter
    lines = ["GEOPSY output version 1.1", f"Number of windows = {curve.window_count or 0}"]
    if f0:
        lines.append(f"f0 from average\t{f0.frequency_hz:.6g}")
    lines.append(f"Number of windows for f0 = {(scatter.count or curve.window_count or 0) if scatter else 0}")
    if scatter:
        values = scatter.mean_hz + scatter.std_hz * np.array([0, -1, 1])
        lines.append("\t".join(["f0 from windows", *(f"{value:.6g}" for value in values)]))
    if f0:
        lines.append(f"Peak amplitude\t{f0.amplitude:.6g}")
    category = "power ratio" if curve.ratio == "power" else "Default"
    lines += ["Position\t0 0 0", f"Category\t{category}", "Frequency\tAverage\tMin\tMax"]
    factor = 1.0 if curve.ln_std is None else np.exp(curve.ln_std)
    values = np.column_stack([curve.mean, curve.mean / factor, curve.mean * factor]).ravel().tolist()
    return "".join(f"# {line}\n" for line in lines) + _hv_rows(
        curve.frequency_hz.astype(float).tobytes()
    ) % tuple(values)


@lru_cache(maxsize=8)
def _hv_rows(frequency_hz: bytes) -> str:
    """The rows with their frequencies filled in, which most curves of a survey share."""
    return "".join(f"{hz:.6g}\t%.6g\t%.6g\t%.6g\n" for hz in np.frombuffer(frequency_hz).tolist())


def azimuth_text(frequency_hz: Floats, azimuths_deg: tuple[int, ...], curves: Floats) -> str:
    """Geopsy's azimuth grid: frequency, azimuth from 0 to 180 degrees, and H/V."""
    azimuths, closed = [*azimuths_deg, 180], np.vstack([curves, curves[:1]])
    columns = [np.tile(frequency_hz, len(azimuths)), np.repeat(azimuths, len(frequency_hz)), closed.ravel()]
    return "x y val\n" + "%.6g %.6g %.6g\n" * closed.size % tuple(np.column_stack(columns).ravel().tolist())
