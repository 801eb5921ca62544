"""The figures of `hvmap model`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from hvmap.physics.profile import Profile
from hvmap.physics.studies import Sweep
from hvmap.publish.figures import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    PURPLE,
    RED,
    ROCK,
    literal,
    plain_log_ticks,
    save_figure,
    tidy,
)
from hvmap.recordings.record import FinishedCurve
from hvmap.type_aliases import Floats

_SWEEP_LABELS = {
    "contrast": "Bedrock Vs / travel-time average Vs",
    "poisson": "Poisson's ratio of the sediment",
}
# The columns of the peak's frequency and of its velocity ratio, then its label, colour and marker.
_SWEPT_PEAKS = (
    ("sh_f0_hz", "sh_velocity_ratio", "SH resonance", BLUE, "o"),
    ("ellipticity_peak_hz", "ellipticity_velocity_ratio", "Ellipticity peak", RED, "s"),
)


def draw_response(
    stem: Path,
    title: str,
    profile: Profile,
    curves: Mapping[str, Floats],
    measured: FinishedCurve | None,
    summary: Mapping[str, Any],
) -> None:
    """Save the figure of `hvmap model`: the profile beside its modelled curves, and any measured one."""
    wave = summary["continuation"]
    figure = Figure(figsize=(10.5, 8.6 if wave else 5.6), layout="constrained")
    rows: list[Any] = [["profile", "curves"], *[["profile", "wave"]] * bool(wave)]
    panels = figure.subplot_mosaic(rows, width_ratios=(1, 2.3))
    figure.suptitle(literal(title), x=0.01, ha="left", color=INK, fontweight="bold")
    _draw_profile(panels["profile"], profile, summary)
    _draw_curves(panels["curves"], curves, summary)
    if measured:
        _draw_measured(panels["curves"], measured)
    if wave:
        _draw_continuation(panels["wave"], curves, wave)
    for name, axes in panels.items():
        tidy(axes)
        columns = {"profile": 1, "curves": 2, "wave": 3}[name]
        below = offset_copy(axes.transAxes, figure, y=-32, units="points")
        axes.legend(
            loc="upper left",
            bbox_to_anchor=(0, 0),
            bbox_transform=below,
            ncols=columns,
            frameon=False,
            fontsize=9,
        )
    save_figure(figure, stem)


def _draw_profile(axes: Axes, profile: Profile, summary: Mapping[str, Any]) -> None:
    depth_m = float(profile.depth_m)
    edges_m = np.append(profile.top_m, 1.15 * depth_m)
    axes.axhspan(depth_m, edges_m[-1], color=ROCK, linewidth=0)
    axes.plot(np.repeat(profile.vs_m_s, 2), np.repeat(edges_m, 2)[1:-1], color=INK, label="Vs")
    for key, name, colour, dashes in (
        ("vs_traveltime_m_s", "Travel-time average", GREEN, "--"),
        ("vs_avg_m_s", "4 h f0", BLUE, ":"),
    ):
        if value := summary[key]:
            axes.plot([value, value], [0, depth_m], dashes, color=colour, label=f"{name}, {value:.0f} m/s")
    if summary["cut"]:
        axes.axhline(summary["cut"]["depth_m"], color=PURPLE, linewidth=1, label="Cut")
    axes.set(
        xlabel="Vs (m/s)", ylabel="Depth (m)", xlim=(0, 1.08 * profile.vs_m_s.max()), ylim=(edges_m[-1], 0)
    )


def _named(label: str, peak_hz: float | None) -> str:
    return f"{label}, {peak_hz:.3g} Hz" if peak_hz else label


def _draw_curves(axes: Axes, curves: Mapping[str, Floats], summary: Mapping[str, Any]) -> None:
    cut, frequency_hz = summary["cut"] or {}, curves["frequency_hz"]
    lines = {
        "sh_amplification": ("SH amplification", summary["f0_hz"], BLUE, "-", 2.0),
        "ellipticity": ("Rayleigh ellipticity", summary["ellipticity_peak_hz"], RED, "-", 1.2),
        "cut_sh_amplification": ("Cut profile: SH", cut.get("sh_f0_hz"), PURPLE, "-", 2.0),
        "cut_ellipticity": ("Cut profile: ellipticity", cut.get("ellipticity_peak_hz"), PURPLE, "--", 1.0),
    }
    for name, (label, peak_hz, colour, dashes, width) in lines.items():
        if name in curves:
            axes.plot(
                frequency_hz, curves[name], dashes, color=colour, lw=width, label=_named(label, peak_hz)
            )
    # Measured curves take the mean of the two horizontals, and the theory their sum.
    averaged = curves["diffuse_field_hv"] / np.sqrt(2)
    axes.plot(frequency_hz, averaged, color=GREEN, lw=1.4, label="Diffuse-field H/V ÷ √2, as measured")
    if f1_hz := cut.get("measured_f1_hz"):
        axes.axvline(f1_hz, color=INK, linewidth=0.8, linestyle="-.", label=_named("Measured f1", f1_hz))
    axes.set_title(
        "The height of an H/V peak is not earthquake amplification.", loc="right", color=MUTED, size=9
    )
    _scale(axes, frequency_hz, (0.2, max(30, 2 * (summary["amplification"] or 0))))


def _draw_continuation(axes: Axes, curves: Mapping[str, Floats], wave: Mapping[str, Any]) -> None:
    frequency_hz = curves["frequency_hz"]
    axes.plot(
        frequency_hz, curves["continuation_hv"], color=INK, lw=1.8, label=_named("H/V", wave["hv_peak_hz"])
    )
    axes.plot(frequency_hz, curves["continuation_h"], color=GREEN, lw=1, label=_named("H", wave["h_peak_hz"]))
    axes.plot(frequency_hz, curves["continuation_v"], color=PURPLE, lw=1, label="V")
    axes.set_title(
        "A Rayleigh wave continued upward; V is 1 at the bedrock.", loc="right", color=MUTED, size=9
    )
    _scale(axes, frequency_hz, (0.02, 200))


def _scale(axes: Axes, frequency_hz: Floats, ratios: tuple[float, float]) -> None:
    band_hz = (frequency_hz[0], frequency_hz[-1])
    axes.set(xscale="log", yscale="log", xlim=band_hz, ylim=ratios)
    axes.set(xlabel="Frequency (Hz)", ylabel="Amplitude ratio")
    plain_log_ticks(axes.xaxis, *band_hz, most=11)
    plain_log_ticks(axes.yaxis, *ratios)


def _draw_measured(axes: Axes, curve: FinishedCurve) -> None:
    power, label = (
        (0.5, "Measured H/V (root of a power ratio)") if curve.ratio == "power" else (1, "Measured H/V")
    )
    axes.plot(curve.frequency_hz, curve.mean**power, color=INK, linewidth=1.4, label=label)
    if curve.ln_std is not None:
        low, high = ((curve.mean * np.exp(sign * curve.ln_std)) ** power for sign in (-1, 1))
        axes.fill_between(curve.frequency_hz, low, high, color=INK, alpha=0.12, linewidth=0)


def draw_sweeps(stem: Path, sweeps: Mapping[Sweep, Mapping[str, list[float]]]) -> None:
    """Save the figure of how the SH and ellipticity peaks move as each swept property changes."""
    figure = Figure(figsize=(1 + 4.75 * len(sweeps), 6.4), layout="constrained")
    panels = figure.subplots(2, len(sweeps), sharex="col", sharey="row", squeeze=False)
    for (name, columns), (upper, lower) in zip(sweeps.items(), panels.T, strict=True):
        for peak, ratio, label, colour, marker in _SWEPT_PEAKS:
            upper.plot(columns[name], columns[peak], color=colour, marker=marker, markersize=4, label=label)
            lower.plot(columns[name], columns[ratio], color=colour, marker=marker, markersize=4)
        lower.axhline(1, color=MUTED, linewidth=0.8)
        lower.set_xlabel(_SWEEP_LABELS[name])
        tidy(upper)
        tidy(lower)
    panels[0, 0].legend(frameon=False, fontsize=9)
    panels[0, 0].set_ylabel("Peak frequency (Hz)")
    panels[1, 0].set_ylabel("4 h f0 / travel-time average Vs")
    save_figure(figure, stem)
