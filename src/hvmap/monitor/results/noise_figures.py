"""Figures of noise levels, of the direction of motion, and of vibration vectors."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap, PowerNorm
from matplotlib.figure import Figure

from hvmap.monitor.results import drawing
from hvmap.monitor.results.drawing import GREY, INK, LEGEND, PALE, PEAK_COLOURS, PEAK_LABELS, RED, tidy
from hvmap.monitor.science.grouping import ThicknessGroup
from hvmap.monitor.science.motion import THICKNESS_STEP_M, mean_vector
from hvmap.monitor.science.noise import DOUBLE_FREQUENCY_HZ, psd_unit
from hvmap.monitor.science.study import Study
from hvmap.publish.figures import plain_log

_SHOWN = ("vertical", "horizontal")
_RINGS = (0.5, 1, 2, 4, 10)
_DIAMOND: dict[str, Any] = {"marker": "D", "linestyle": "", "markeredgecolor": "white", "markersize": 7}


def density_figure(study: Study) -> Figure:
    figure, means, reference = drawing.new_figure(3.9), study.means, study.reference
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    frequency_hz, level_db = means.coarse_frequency.values, means.level.values
    percent = 100 * means.psd_probability.sel(component=list(_SHOWN)).values
    edges = drawing.log_edges(frequency_hz), np.r_[level_db - 0.5, level_db[-1] + 0.5]
    norm = PowerNorm(0.6, 0, np.percentile(percent[percent > 0], 99))
    found = reference.microseisms, reference.horizontal_microseisms
    for axes, component, share, peaks in zip(panels, _SHOWN, percent, found, strict=True):
        axes.axvspan(*DOUBLE_FREQUENCY_HZ, color=PALE, alpha=0.6, linewidth=0, label="double-frequency band")
        mesh = axes.pcolormesh(*edges, np.ma.masked_equal(share.T, 0), norm=norm, cmap="YlGnBu")
        mean_db = means.mean_psd.sel(component=component)
        axes.plot(frequency_hz, mean_db, color=RED, linewidth=0.9, label="mean")
        if reference.calibrated:
            axes.plot(frequency_hz, means.nlnm, color=INK, linewidth=1.3, label="Peterson's models")
            axes.plot(frequency_hz, means.nhnm, color=INK, linewidth=1.3)
        for name, peak in peaks.items():
            label = f"{PEAK_LABELS[name]}, {peak.frequency_hz:.2f} Hz"
            axes.plot(peak.frequency_hz, peak.level_db + 5, "v", color=PEAK_COLOURS[name], ms=6, label=label)
        axes.set(xscale="log", xlim=edges[0][[0, -1]])
        axes.use_sticky_edges = False
        plain_log(axes.xaxis)
        axes.legend(loc="lower right" if reference.calibrated else "best", **LEGEND)
        title = component.capitalize() + ("" if reference.calibrated else ", in counts: no response")
        tidy(axes, title, "Frequency (Hz)", f"PSD ({psd_unit(reference.calibrated)})" * (axes is panels[0]))
    drawing.colour_bar(figure, mesh, panels, "Segments in each 1 dB (%)", extend="max", fraction=0.02)
    return figure


def spectrogram_figure(study: Study) -> Figure:
    figure, overview = drawing.new_figure(7.2), study.overview
    panels = figure.subplots(3, sharex=True, sharey=True)
    frequency_hz, level_db = study.means.coarse_frequency.values, overview["psd_db"]
    low, high = np.nanpercentile(level_db, [1, 99.9])
    for index, component in enumerate(_SHOWN):
        look = {"cmap": "viridis", "vmin": low, "vmax": high}
        mesh = drawing.time_frequency(panels[index], overview, frequency_hz, level_db[:, index], **look)
        tidy(panels[index], f"{component.capitalize()} PSD", ylabel="Frequency (Hz)", grid=False)
    drawing.colour_bar(figure, mesh, panels[:2], psd_unit(study.reference.calibrated), aspect=41)
    times, size = drawing.segment_times(study), 0.6 * drawing.dot_size(len(study.segments))
    for name in study.reference.microseisms:
        drawing.draw_dots(panels[0], times, study.segments[f"{name}_hz"], INK, size)
    look = {"cmap": "PuOr_r", "vmin": 20, "vmax": 70}
    mesh = drawing.time_frequency(panels[2], overview, frequency_hz, overview["angle_deg"], **look)
    tidy(panels[2], "Vibration angle, atan(NS / EW)", ylabel="Frequency (Hz)", grid=False)
    drawing.colour_bar(figure, mesh, panels[2], "← E–W   degrees   N–S →", extend="both")
    return figure


def motion_figure(study: Study) -> Figure:
    figure, peaks = drawing.new_figure(7.0), list(study.reference.targets_hz)
    above, below = figure.subfigures(2, height_ratios=(2.15, 1), squeeze=False)[:, 0]
    grid = above.add_gridspec(2, len(peaks))
    history, times = below.subplots(), drawing.segment_times(study)
    size = 0.8 * drawing.dot_size(len(times))
    for column, peak in enumerate(peaks):
        colour, azimuth_deg = PEAK_COLOURS[peak], study.segments[f"{peak}_azimuth_deg"]
        rose = above.add_subplot(grid[0, column], polar=True, theta_direction=-1, theta_offset=np.pi / 2)
        _draw_rose(rose, study, peak)
        if peak in study.paths:
            path = above.add_subplot(grid[1, column], xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), aspect=1)
            path.plot(*study.paths[peak], color=colour, linewidth=0.35, alpha=0.7)
            path.set(xticks=[0], yticks=[0], xticklabels=[], yticklabels=[])
            tidy(path, xlabel="Radial", ylabel="Vertical")
        drawing.draw_dots(history, times, azimuth_deg, colour, size, label=PEAK_LABELS[peak])
    history.set(ylim=(0, 180), yticks=range(0, 181, 45))
    history.legend(markerscale=4 / size, **drawing.LEGEND_ABOVE)
    drawing.time_axis(history, study.overview)
    tidy(history, "Azimuth of the largest R/T", ylabel="Degrees from north")
    return figure


def _draw_rose(rose: Any, study: Study, peak: str) -> None:
    """The radial/transverse ratio by azimuth, on polar axes."""
    means, colour = study.at(peak), PEAK_COLOURS[peak]
    azimuth = np.radians(np.r_[means.azimuth.values, 360])
    ratio = np.resize(means.radial_transverse_by_azimuth.values, len(azimuth))
    rose.fill(azimuth, ratio, facecolor=(colour, 0.2), edgecolor=colour, linewidth=1.4)
    best_deg, most = means.motion_azimuth_deg.item(), means.motion_radial_transverse.item()
    rose.plot(np.radians([best_deg, best_deg + 180]), [most, most], color=RED, linewidth=1)
    rose.set_thetagrids([0, 90, 180, 270], list("NESW"))
    rose.set(rticks=[1], rlim=(0, 1.1 * most), rlabel_position=best_deg + 90)
    rose.tick_params(pad=-2)
    tidy(rose)
    rose.yaxis.grid(color=GREY, linestyle=":")
    heading = f"{PEAK_LABELS[peak]}, {means.peak_frequency.item():.3g} Hz"
    rose.set_title(f"{heading}\nR/T {most:.2f} at {best_deg:.0f}°", fontsize=9, color=INK)


def vector_figure(study: Study) -> Figure:
    figure, means = drawing.new_figure(4.0), study.means
    net, by_frequency = figure.subplots(1, 2, width_ratios=(1, 1.45))
    _draw_net(net)
    size = drawing.dot_size(len(study.segments))
    for peak in study.reference.peaks:
        mean, colour = study.at(peak), PEAK_COLOURS[peak]
        points = _on_net(90 - study.segments[f"{peak}_angle_deg"], study.segments[f"{peak}_amplitude"])
        drawing.draw_dots(net, *points, colour, size, alpha=0.55)
        amplitude = mean.vector_amplitude.item()
        label = f"{peak}: amplitude {amplitude:.2f}, spread {mean.vector_spread.item():.3f}"
        net.plot(*_on_net(mean.vector_azimuth_deg.item(), amplitude), color=colour, **_DIAMOND)
        by_frequency.plot(mean.frequency, amplitude, color=colour, zorder=3, label=label, **_DIAMOND)
    by_frequency.plot(means.frequency, means.vector_amplitude, color=INK, linewidth=1.2, label="vector mean")
    by_frequency.legend(**LEGEND)
    _finish_amplitudes(by_frequency)
    return figure


def groups_figure(groups: list[ThicknessGroup]) -> Figure:
    figure = drawing.new_figure(4.0)
    net, by_frequency = figure.subplots(1, 2, width_ratios=(1, 1.35))
    _draw_net(net)
    bounds = np.arange(groups[0].from_m, groups[-1].from_m + THICKNESS_STEP_M + 1, THICKNESS_STEP_M)
    shades = ListedColormap(colormaps["viridis_r"](np.linspace(0.12, 1, len(bounds))))
    colours = ScalarMappable(BoundaryNorm(bounds, shades.N), shades)
    for group in groups:
        colour = colours.to_rgba(np.array([group.from_m + THICKNESS_STEP_M / 2]))[0]
        by_frequency.plot(group.frequency_hz, group.by_frequency.amplitude, color=colour, linewidth=1.2)
        if mean := group.at_f0:
            members = mean_vector(group.members_at_f0, 1)
            drawing.draw_dots(net, *_on_net(members.azimuth_deg, members.amplitude), colour, 4, alpha=0.7)
            net.plot(*_on_net(mean.azimuth_deg, mean.amplitude), color=colour, zorder=3, **_DIAMOND)
    _finish_amplitudes(by_frequency)
    drawing.colour_bar(figure, colours, by_frequency, "Thickness (m)", fraction=0.04)
    return figure


def _on_net(azimuth_deg: Any, amplitude: Any) -> tuple[Any, Any]:
    """The equal-angle projection of a vector that plunges at atan(1 / amplitude)."""
    radius = np.tan(np.arctan(amplitude) / 2)
    return radius * np.sin(np.radians(azimuth_deg)), radius * np.cos(np.radians(azimuth_deg))


def _draw_net(axes: Axes) -> None:
    quarter = np.linspace(0, 90, 91)
    text: dict[str, Any] = {"fontsize": 8, "color": INK, "ha": "center", "va": "center"}
    for amplitude in _RINGS:
        axes.plot(*_on_net(quarter, amplitude), color=GREY, linewidth=0.6, zorder=1)
        axes.text(_on_net(90, amplitude)[0], -0.04, f"{amplitude:g}", **text)
    for azimuth_deg in range(0, 91, 15):
        east, north = _on_net(azimuth_deg, np.inf)
        colour = GREY if azimuth_deg % 90 == 0 else PALE
        axes.plot([0, east], [0, north], color=colour, linewidth=0.8, zorder=0)
        axes.text(1.06 * east, 1.05 * north, {0: "N", 90: "E"}.get(azimuth_deg, f"{azimuth_deg}°"), **text)
    axes.plot(*_on_net(quarter, np.inf), color=INK, linewidth=1)
    axes.text(0.5, -0.11, "H/V amplitude", **{**text, "fontsize": 9})
    axes.set(xlim=(-0.05, 1.12), ylim=(-0.14, 1.1), aspect=1)
    tidy(axes, "Stereonet of vibration vectors", grid=False)
    axes.set_axis_off()


def _finish_amplitudes(axes: Axes) -> None:
    axes.margins(x=0)
    axes.set(xscale="log", ylim=(0, None))
    plain_log(axes.xaxis)
    tidy(axes, "Vector-mean amplitude, 1 / tan δ", "Frequency (Hz)", "H/V amplitude")
