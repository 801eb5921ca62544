"""Figures of H/V through time, of its peaks' stability, and of the array's channels."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure

from hvmap.monitor.results import drawing
from hvmap.monitor.results.drawing import BLUE, GREY, INK, LEGEND, ORANGE, PALE, PEAK_COLOURS, RED, tidy
from hvmap.monitor.science.schedule import DAY_S
from hvmap.monitor.science.study import Study
from hvmap.monitor.science.verdict import CONFIDENCES, SiteVerdict
from hvmap.publish.figures import literal, plain_log
from hvmap.recordings.record import COMPONENTS
from hvmap.spectra.curve import within

_MOST_ELEMENT_LABELS = 30
_MOST_ERROR_BARS = 90


def ratio_figure(study: Study) -> Figure:
    figure = drawing.new_figure(4.2)
    picture, mean = figure.subplots(1, 2, sharey=True, width_ratios=(3, 1))
    curve, peaks = study.reference.curve, study.reference.peaks
    choice = study.reference.choice
    named_hz = [peak.frequency_hz for peak in (*choice.points, choice.f0, choice.f1) if peak]
    shown = within(curve.frequency_hz, min(named_hz) / 5, max(named_hz) * 6) if peaks else slice(None)
    frequency_hz, ratios = curve.frequency_hz[shown], np.exp(study.overview["ln_ratio"][:, shown])
    low, high = np.nanpercentile(ratios, [1, 99.8])
    norm = LogNorm(min(low, 1), max(high, 4))
    mesh = drawing.time_frequency(picture, study.overview, frequency_hz, ratios, norm=norm, cmap="magma")
    plain_log(drawing.colour_bar(figure, mesh, picture, "").ax.yaxis)
    tidy(picture, "H/V power ratio by time and frequency", ylabel="Frequency (Hz)", grid=False)

    first, second = study.reference.mean_ratios[:, shown]
    factor = np.exp(study.means.hv_ln_std.values[shown])
    mean.fill_betweenx(frequency_hz, first / factor, first * factor, color=GREY, alpha=0.3, linewidth=0)
    is_array = len(study.elements) > 1
    mean.plot(first, frequency_hz, color=INK, linewidth=1.3, label="mean H / mean V" if is_array else "mean")
    if is_array:
        mean.plot(second, frequency_hz, color=RED, linewidth=1, linestyle=":", label="mean of H/V")
    for name, peak in peaks.items():
        if fit := peak.fit(curve.frequency_hz, curve.mean[None])[0]:
            span_hz = np.linspace(fit.low_hz, fit.high_hz, 80)
            bell = fit.height * np.exp(-0.5 * ((span_hz - fit.mean_hz) / fit.sigma_hz) ** 2)
            mean.plot(bell, span_hz, color=PEAK_COLOURS[name], linewidth=1.6, label=f"Gaussian of {name}")
    if choice.rival:
        mean.axhline(choice.rival.frequency_hz, color=RED, linewidth=1, linestyle="--", label="may be f0")
    mean.set(xscale="log", ylim=frequency_hz[[0, -1]])
    mean.xaxis.set_major_formatter("{x:g}")
    mean.xaxis.set_minor_formatter("")
    figure.legend(loc="outside lower right", ncols=5, **LEGEND)
    tidy(mean, "Whole record", "H/V power ratio")
    return figure


def history_figure(study: Study, verdict: SiteVerdict) -> Figure:
    peaks = list(verdict.drift)
    figure = drawing.new_figure(0.6 + 2.3 * len(peaks))
    panels = figure.subplots(len(peaks), sharex=True, squeeze=False)[:, 0]
    for axes, peak in zip(panels, peaks, strict=True):
        _draw_history(axes, study, verdict, peak)
        tidy(axes, f"{peak} through time", ylabel=f"{peak} (Hz)")
        drawing.time_axis(axes, study.overview)
        axes.legend(**drawing.LEGEND_ABOVE)
    return figure


def _draw_history(axes: Axes, study: Study, verdict: SiteVerdict, peak: str) -> None:
    colour, segments, days = PEAK_COLOURS[peak], study.segments, verdict.days
    times, size = drawing.segment_times(study), drawing.dot_size(len(segments))
    if len(days) < 3:
        values, widths = segments[f"{peak}_hz"], segments[f"{peak}_width_hz"]
        axes.errorbar(
            times, values, widths, color=colour, elinewidth=0.6, fmt="o", ms=size, label="segment ± width"
        )
        return
    noons = drawing.moments((days.index + 0.5) * DAY_S)
    values, widths = days[f"{peak}_hz"], days[f"{peak}_width_hz"]
    width: dict[str, Any] = {"color": colour, "label": "± width"}
    if len(days) <= _MOST_ERROR_BARS:
        axes.errorbar(noons, values, widths, fmt="none", alpha=0.25, linewidth=3, **width)
    else:
        axes.fill_between(noons, values - widths, values + widths, alpha=0.18, linewidth=0, **width)
    drawing.draw_dots(axes, times, segments[f"{peak}_hz"], GREY, 0.7 * size, label="segment")
    drawing.draw_dots(axes, noons, values, colour, drawing.dot_size(len(days)), label="day")
    ordinary, change = verdict.ordinary[f"{peak}_hz"].dropna(), verdict.drift[peak]
    if np.isfinite(change.value):
        day = ordinary.index.to_numpy()
        ends = day[[0, -1]]
        line = ordinary.mean() * np.exp(change.value * (ends - day.mean()) / np.ptp(ends))
        label = f"trend {100 * change.value:+.1f} ± {100 * change.half_width:.1f} %"
        line_colour = RED if peak == "f0" and verdict.stability == "drifting" else INK
        axes.plot(drawing.moments((ends + 0.5) * DAY_S), line, color=line_colour, lw=1.2, label=label)
    if peak == "f0" and (odd := (days.flag == "odd").to_numpy()).any():
        axes.plot(noons[odd], values[odd], "o", ms=10, mfc="none", mec=RED, mew=1.4, label="odd day")


def tests_figure(verdict: SiteVerdict) -> Figure | None:
    """Day against night, and f1 against 3 f0; None if there is neither."""
    paired = [peak for peak, test in verdict.day_night.items() if np.isfinite(test["r"])]
    has_overtone = verdict.overtone is not None and len(verdict.ordinary) >= 3
    if not paired and not has_overtone:
        return None
    figure = drawing.new_figure(3.3)
    panels = figure.subplots(1, len(paired) + has_overtone, squeeze=False)[0]
    for axes, peak in zip(panels, paired, strict=False):
        night, day = (verdict.ordinary[f"{peak}_{part}_hz"] for part in ("night", "day"))
        drawing.draw_dots(axes, night, day, PEAK_COLOURS[peak], drawing.dot_size(len(day)))
        limits = min(axes.get_xlim()[0], axes.get_ylim()[0]), max(axes.get_xlim()[1], axes.get_ylim()[1])
        axes.plot(limits, limits, color=GREY, linewidth=0.8, zorder=1)
        axes.set(xlim=limits, ylim=limits, box_aspect=1)
        axes.locator_params(nbins=5)
        title = f"{peak}, day against night: r = {verdict.day_night[peak]['r']:.2f}"
        tidy(axes, title, "Night (Hz)", "Day (Hz)")
    if has_overtone:
        _draw_overtone(panels[-1], verdict)
    return figure


def _draw_overtone(axes: Axes, verdict: SiteVerdict) -> None:
    whole_days = verdict.intervals[verdict.intervals.hours == "all"]
    chosen = whole_days[whole_days.confidence == CONFIDENCES[1]].groupby("peak").first()
    for place, kind in enumerate(("thesis", "correlated")):
        for shift, peak, factor, colour in ((-0.1, "f0", 3, BLUE), (0.1, "f1", 1, ORANGE)):
            centre, half = factor * chosen.mean_hz[peak], factor * chosen[f"{kind}_half_width_hz"][peak]
            label = None if place else {"f0": "3 f0", "f1": "f1"}[peak]
            axes.errorbar(place + shift, centre, half, fmt="o", color=colour, ms=4, capsize=4, label=label)
    axes.set_xticks([0, 1], ["from peak widths\n(thesis)", "from scatter,\ndays correlated"])
    axes.set(xlim=(-0.6, 1.6), box_aspect=1)
    axes.legend(**LEGEND)
    tidy(axes, "f1 against 3 f0, 99 % intervals", ylabel="Hz")


def channels_figure(study: Study) -> Figure:
    count = len(study.elements)
    figure = drawing.new_figure(1.1 + 0.135 * min(max(count, 6), _MOST_ELEMENT_LABELS))
    panels = figure.subplots(1, 3, sharey=True)
    shades = LinearSegmentedColormap.from_list("kept", [RED, "#f3d9a4", "#9cc3dd"])
    times, rows = drawing.moments(study.overview.edges_s), np.arange(count + 1) - 0.5
    for index, (axes, component) in enumerate(zip(panels, COMPONENTS, strict=True)):
        kept = 100 * study.overview["kept"][:, :, index].T
        mesh = axes.pcolormesh(times, rows, kept, cmap=shades, vmin=0, vmax=100)
        axes.hlines(rows, times[0], times[-1], color="white", linewidth=8 / max(count, 8))
        axes.set_facecolor(PALE)
        drawing.time_axis(axes, study.overview, most_ticks=5)
        tidy(axes, f"Component {component}", grid=False)
    every = -(-count // _MOST_ELEMENT_LABELS)
    names = [literal(name[:20]) for name in study.elements]
    panels[0].set_yticks(range(count)[::every], names[::every], fontsize=7)
    panels[0].invert_yaxis()
    drawing.colour_bar(figure, mesh, panels, "Segments kept (%)", fraction=0.015)
    return figure
