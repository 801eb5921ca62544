"""`hv_curve`: one station's H/V curve and peak, in memory."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from hvmap.errors import HvmapError, name_some, worded
from hvmap.library.terms import from_arguments
from hvmap.messages import Option, as_keyword
from hvmap.recordings.discover import find_sources
from hvmap.recordings.in_memory import recording_from_stream
from hvmap.recordings.load import load_curve, load_recording
from hvmap.recordings.record import FinishedCurve, Recording
from hvmap.settings.process import ProcessSettings
from hvmap.spectra.analysis import Analysis, analyse, analyse_curve
from hvmap.spectra.columns import measured_columns
from hvmap.spectra.recipe import Preset

if TYPE_CHECKING:
    from obspy import Inventory, Stream

_PathName = str | PathLike[str]
_ALWAYS_GIVEN = ("f0_hz", "f0_std_hz", "a0", "f1_hz", "a1")


def hv_curve(
    stream: "Stream | _PathName | Sequence[_PathName]",
    *,
    preset: Preset = "sesame",
    window: float | None = None,
    band: tuple[float, float] | None = None,
    inventory: "Inventory | None" = None,
    channels: tuple[str, str, str] | None = None,
    sampling_rate: float | None = None,
) -> xr.Dataset:
    """Compute the H/V curve of one station and pick its peak, as ``hvmap process`` does.

    Parameters
    ----------
    stream : obspy.Stream, path or list of paths
        Three components of ambient noise, which are left as they are. A path may be a file, a folder or a
        glob. It may also hold the station's responses, or a curve made by another program.
    preset : {"sesame", "geopsy", "langston", "shahjouei"}
        The method. The last two give power ratios, the first two amplitude ratios.
    window : float, optional
        The length of a window, in s. By default it is chosen to suit the peak.
    band : (float, float), optional
        Where the peak is sought, in Hz; by default from 0.13 to 34. The curve is not cut.
    inventory : obspy.Inventory, optional
        The responses and orientations of a Stream's channels. H/V needs none if the three are alike.
    channels : (str, str, str), optional
        The vertical, north and east channels, where their names do not tell.
    sampling_rate : float, optional
        In Hz, for a text file that states none.

    Returns
    -------
    xarray.Dataset
        Along ``frequency`` (Hz): ``hv``, the geometric mean of the windows; ``hv_ln_std``, the standard
        deviation of their logarithms; and the amplitude spectra ``vertical``, ``north`` and ``east``.
        What the input cannot give is left out. The curves of one preset take their frequencies from one grid,
        so ``xarray.concat`` joins them; only their ends differ, with the window and the sampling rate.

        ``attrs`` holds the station's columns of stations.csv. ``f0_hz``, ``f0_std_hz``, ``a0``, ``f1_hz``
        and ``a1`` are NaN where there is no such peak. ``status`` is "clear", "doubtful" or "no peak", and
        ``note`` says why. The SESAME criteria are 1 or 0, since NetCDF has no truth values.
        ``horizontals`` is "sum" if their powers are added, as by ``langston``, and else "mean".
        ``lines_hz`` lists the steady lines of machines, if there are any.

    Raises
    ------
    HvmapError
        If an argument is wrong, or the input holds no usable record of exactly one station.

    Examples
    --------
    Twenty minutes of synthetic noise, whose horizontals resonate at 2 Hz:

    >>> import numpy as np, obspy, hvmap
    >>> spectra = np.fft.rfft(np.random.default_rng(0).normal(size=(3, 60_000)))
    >>> f = np.fft.rfftfreq(60_000, 1 / 50) / 2.0
    >>> spectra[1:] *= (1 + f**2) / (1 - f**2 + 0.25j * f)
    >>> stream = obspy.Stream([
    ...     obspy.Trace(samples, {"channel": channel, "sampling_rate": 50})
    ...     for samples, channel in zip(np.fft.irfft(spectra), ["HHZ", "HHN", "HHE"])
    ... ])
    >>> curve = hvmap.hv_curve(stream)
    >>> round(curve.attrs["f0_hz"], 1), curve.attrs["status"]
    (2.0, 'clear')
    """
    with worded(_as_argument):
        settings = from_arguments(
            ProcessSettings,
            preset=preset,
            window=window,
            band=band,
            channels=channels,
            sampling_rate=sampling_rate,
        )
        name, loaded = _load(stream, inventory, settings)
        if isinstance(loaded, FinishedCurve):
            return _dataset(analyse_curve(loaded, settings.recipe()), name, loaded.notes, None)
        try:
            analysis = analyse(loaded, settings.recipe())
        except HvmapError as error:
            raise HvmapError(f"`stream` ({loaded.station}): {error.marked}") from None
    return _dataset(
        analysis, name, [*loaded.notes, *analysis.warnings], "m/s" if loaded.responses else "counts"
    )


def _load(stream: Any, inventory: Any, settings: ProcessSettings) -> tuple[str, Recording | FinishedCurve]:
    if inventory is not None and not (hasattr(inventory, "networks") and hasattr(stream, "traces")):
        raise HvmapError(
            "`inventory` must be an ObsPy Inventory, and goes with a Stream. "
            "With files, list the StationXML file among them in `stream`."
        )
    if hasattr(stream, "traces"):
        recording = recording_from_stream(stream, inventory, settings.channels)
        return recording.station, recording
    paths = list(stream) if isinstance(stream, list | tuple) else [stream]
    if not paths or not all(isinstance(path, str | PathLike) and str(path) for path in paths):
        given = type(stream).__name__ if paths and not isinstance(stream, str) else "an empty one"
        raise HvmapError(f"`stream` must be an ObsPy Stream, a path or a list of paths, not {given}.")
    found = find_sources(map(Path, paths), rate_hz=settings.sampling_rate, channels=settings.channels)
    if not found.sources:
        reasons = "".join(f" {name}: {reason}." for name, reason in found.passed_over[:3])
        raise HvmapError(f"`stream`: {name_some(paths)} holds no recording or H/V curve.{reasons}")
    if len(found.sources) > 1:
        names = name_some(source.name for source in found.sources)
        raise HvmapError(f"`stream` holds several stations ({names}). Give one, or use hvmap.process.")
    source = found.sources[0]
    return source.name, load_curve(source) if source.is_curve else load_recording(source)


def _as_argument(named: Option) -> str:
    return (
        "stream.trim()" if named.name == "span" else as_keyword(named) if named.values else f"`{named.name}`"
    )


def _dataset(analysis: Analysis, station: str, notes: Sequence[str], unit: str | None) -> xr.Dataset:
    curve, findings = analysis.curve, analysis.findings
    variables = {"hv": (curve.mean, f"H/V {curve.ratio} ratio", "1")}
    if curve.ln_std is not None:
        variables["hv_ln_std"] = (curve.ln_std, "standard deviation of ln H/V between windows", "1")
    if curve.components is not None:
        for name, spectrum in zip(("vertical", "north", "east"), curve.components, strict=True):
            variables[name] = (spectrum, f"{name} amplitude spectrum", f"{unit}/sqrt(Hz)")
    columns = {
        name: int(value) if isinstance(value, bool) else value
        for name, value in measured_columns(analysis).items()
        if value is not None
    }
    status = "no peak" if findings.f0 is None else "doubtful" if findings.doubts else "clear"
    note = "; ".join([*findings.doubts, *findings.notes, *notes])
    return xr.Dataset(
        {
            name: ("frequency", np.array(values, float), {"long_name": title, "units": units})
            for name, (values, title, units) in variables.items()
        },
        {"frequency": ("frequency", curve.frequency_hz.copy(), {"long_name": "frequency", "units": "Hz"})},
        {
            "station": station,
            **dict.fromkeys(_ALWAYS_GIVEN, np.nan),
            **columns,
            **({"lines_hz": findings.lines_hz} if findings.lines_hz else {}),
            "horizontals": "sum" if curve.rock_level > 1 else "mean",
            "status": status,
            "note": note,
        },
    )
