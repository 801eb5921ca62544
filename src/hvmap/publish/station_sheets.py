"""sheets.pdf: a page for each station, with its record, curves, peak and SESAME criteria."""

import base64
import io
import textwrap
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatterMathtext, LogLocator
from pypdf import PdfWriter

from hvmap._version import __version__
from hvmap.publish.figures import ALARM, BLUE, CAUTION, GREEN, INK, MUTED, RED, RULE, figure_bytes, literal
from hvmap.publish.processing import CRITERION_TEXTS, describe_recipe
from hvmap.publish.provenance import issue_date
from hvmap.publish.report.charts import LEFT, TEXT_SIZE, add_chart, scale, span
from hvmap.publish.report.sheet import PAGE_WIDTH, POINTS_PER_INCH, PageBox
from hvmap.publish.report.wording import MISSING, exact, label, number, subscripted
from hvmap.recordings.source import Source
from hvmap.rounding import round_levels, with_margin
from hvmap.runtime.workers import Workers
from hvmap.spectra.ratios import AZIMUTHS_DEG
from hvmap.type_aliases import Floats

# In points.
A4_WIDTH, A4_HEIGHT, MARGIN, LEADING = 595.0, 842.0, 38.0, 11.0
RIGHT, HALF = MARGIN + PAGE_WIDTH, PAGE_WIDTH / 2
RATIO_CELL = PageBox(MARGIN, 152, PAGE_WIDTH, 200)
TIME_CELL, AZIMUTH_CELL = PageBox(MARGIN, 354, HALF, 150), PageBox(MARGIN + HALF, 354, HALF - 34, 150)
SPECTRA_CELL = PageBox(MARGIN, 506, PAGE_WIDTH, 122)
CRITERIA_TOP, REMARKS_TOP, MOST_REMARK_LINES = 640.0, 772.0, 4
STATUS_COLOURS = {"clear": GREEN, "doubtful": CAUTION, "no peak": MUTED}


class StationSheet(NamedTuple):
    """What one station's printed page shows."""

    source: Source
    status: str
    remarks: Sequence[str]
    position: Sequence[Any] | None
    """Longitude, then latitude."""
    values: Mapping[str, Any]
    """The station's row of stations.csv."""
    plots: Mapping[str, Any] | None
    """As `review.station_plots` packs them; None if the station could not be read."""
    method: Mapping[str, Any]
    """The fields of the recipe."""


def write_sheets(sheets: Sequence[StationSheet], path: Path, workers: Workers) -> None:
    """Write a PDF with a page for each station.

    Workers draw the pages. Each has a bookmark, which holds a name in any script.
    """
    document = PdfWriter()
    for sheet, page in zip(sheets, workers.map(_page, list(enumerate(sheets, 1))), strict=True):
        name = label(sheet.source.name, 200)
        document.append(io.BytesIO(page), outline_item=name)
    document.add_metadata({"/Title": "H/V station sheets", "/Creator": f"hvmap {__version__}"})
    document.write(path)


def _page(numbered: tuple[int, StationSheet]) -> bytes:
    page_number, sheet = numbered
    figure = Figure((A4_WIDTH / POINTS_PER_INCH, A4_HEIGHT / POINTS_PER_INCH))
    _heading(figure, sheet)
    if sheet.plots:
        _charts(figure, sheet, sheet.plots)
        _criteria(figure, sheet.plots["criteria"] if sheet.values.get("f0_hz") else [])
    _remarks(figure, sheet.remarks, REMARKS_TOP if sheet.plots else RATIO_CELL.top + LEADING)
    footer = f"Ambient-noise H/V. Made with hvmap {__version__} on {issue_date()}."
    _write(figure, footer, MARGIN, A4_HEIGHT - 22, 6.5, MUTED)
    _write(figure, str(page_number), RIGHT, A4_HEIGHT - 22, 6.5, MUTED, ha="right")
    return figure_bytes(figure, "pdf", dpi=200)


def _write(
    figure: Figure, text: str, x: float, y: float, size: float = 7.5, colour: str = INK, **look: Any
) -> None:
    """`y` is the baseline, in points from the top. Text comes before the charts in the file."""
    figure.text(x / A4_WIDTH, 1 - y / A4_HEIGHT, literal(text), size=size, color=colour, zorder=-1, **look)


def _rule(figure: Figure, y: float, colour: str = INK) -> None:
    ends = np.array([MARGIN, RIGHT]) / A4_WIDTH
    figure.add_artist(Line2D(ends, [1 - y / A4_HEIGHT] * 2, color=colour, linewidth=0.6))


def _heading(figure: Figure, sheet: StationSheet) -> None:
    values, name = sheet.values, label(sheet.source.name, 64)
    _write(figure, name, MARGIN, 50, min(16, 560 / max(len(name), 1)), weight="bold")
    status = f"{sheet.status} peak" if sheet.status in ("clear", "doubtful") else sheet.status
    colour = STATUS_COLOURS.get(sheet.status, ALARM)
    _write(figure, status.capitalize(), RIGHT, 50, 10, colour, weight="bold", ha="right")
    if f0_hz := values.get("f0_hz"):
        found = [
            f"f₀ = {with_margin(f0_hz, values.get('f0_std_hz'), 'Hz')}",
            f"A₀ = {number(values['a0'], 2)}",
            f"period {number(1 / f0_hz, 2)} s",
            *([f"second peak at {number(values['f1_hz'], 2)} Hz"] if values.get("f1_hz") else []),
        ]
        _write(figure, "     ".join(found), MARGIN, 68, 10.5)
    _rule(figure, 76)
    for left, facts in ((MARGIN, _record_facts(sheet)), (MARGIN + HALF, _method_facts(sheet))):
        for row, (title, text) in enumerate(facts.items()):
            _write(figure, title, left, 89 + row * LEADING, colour=MUTED)
            _write(figure, label(text, 42), left + 58, 89 + row * LEADING)
    _rule(figure, RATIO_CELL.top - 1, RULE)


def _record_facts(sheet: StationSheet) -> dict[str, str]:
    source, position = sheet.source, sheet.position
    tracks = [component[0] for component in source.components if component]
    facts = {"Position": "lon {:.5f}, lat {:.5f} (WGS 84)".format(*position) if position else "not known"}
    if tracks:
        channels = " ".join(track.label or track.stream.channel for track in tracks)
        # A file that states no time begins at zero.
        start = datetime.fromtimestamp(source.start_s, UTC) if source.start_s > 0 else None
        facts |= {
            "Instrument": ", ".join(filter(None, (source.code, channels.strip(), tracks[0].format))),
            "Start": f"{start:%Y-%m-%d %H:%M:%S} UTC" if start else "not known",
            "Length": f"{(source.end_s - source.start_s) / 60:,.1f} min",
            "Sampling rate": f"{source.rate_hz:g} Hz",
        }
    return facts | {"Files" if len(source.files) > 1 else "File": ", ".join(f.name for f in source.files)}


def _method_facts(sheet: StationSheet) -> dict[str, str]:
    count, length_s, rejected = map(sheet.values.get, ("windows", "window_s", "windows_rejected"))
    windows = [count and f"{count:,} used", rejected and f"{rejected:,} left out"]
    windows.append(length_s and f"{length_s:.4g} s long")
    facts = {"Windows": ", ".join(filter(None, windows)) or "not known"}
    if sheet.source.is_curve:
        return facts | {"Curve": "made by another program"}
    method = describe_recipe(sheet.method)
    return facts | {name: method[name] for name in ("Taper", "Smoothing", "Horizontals", "Filter", "Ratio")}


def _floats(text: str) -> Floats:
    return np.frombuffer(base64.b64decode(text), "<f4").astype(float)


def _unpacked(packed: Mapping[str, Any] | None, length: int) -> Floats:
    """The rows that `review` packed as logarithms; none for None."""
    if not packed:
        return np.empty((0, length))
    levels = np.frombuffer(base64.b64decode(packed["data"]), f"<u{packed['bytes']}")
    return np.exp(packed["low"] + levels * packed["step"]).reshape(-1, length)


def _charts(figure: Figure, sheet: StationSheet, plots: Mapping[str, Any]) -> None:
    frequency_hz, coarse_hz = _floats(plots["frequency"]), _floats(plots["coarse"])
    (mean,), spread = (_unpacked(plots.get(name), len(frequency_hz)) for name in ("mean", "spread"))
    band_hz, f0_hz = (frequency_hz[0], frequency_hz[-1]), sheet.values.get("f0_hz")

    axes = add_chart(figure, RATIO_CELL, f"H/V {sheet.values['ratio']} ratio")
    axes.plot(frequency_hz, mean, color=INK, lw=1.4, label="Geometric mean")
    for factor in spread:
        look: dict[str, Any] = {"color": BLUE, "alpha": 0.2, "lw": 0, "label": "One standard deviation"}
        axes.fill_between(frequency_hz, mean / factor, mean * factor, **look)
    if f0_hz:
        std_hz = sheet.values.get("f0_std_hz") or 0
        axes.axvspan(f0_hz - std_hz, f0_hz + std_hz, color=RED, alpha=0.2, lw=0)
        axes.axvline(f0_hz, color=RED, lw=0.8, label="f₀" + " ± its deviation" * bool(std_hz))
    # The wide scatter of the lowest frequencies must not flatten the peak.
    top = max(1.05 * min(np.max(mean * spread, initial=0), 1.6 * mean.max()), 1.1 * mean.max(), 3)
    scale(axes, "y", "H/V", (0, top))
    _frequency_axis(axes, band_hz)

    time, azimuth = (
        add_chart(figure, cell, title)
        for cell, title in ((TIME_CELL, "H/V against time"), (AZIMUTH_CELL, "H/V against azimuth"))
    )
    _against_time(time, plots, coarse_hz, sheet.values.get("window_s"), top)
    _against_azimuth(azimuth, plots, coarse_hz, top)
    if meshes := [*time.collections[:1], *azimuth.collections]:
        place = azimuth.get_position()
        bar = figure.add_axes((place.x1 + 8 / A4_WIDTH, place.y0, 6 / A4_WIDTH, place.height))
        ticks = round_levels(0, top, 6)
        figure.colorbar(meshes[0], bar).set_ticks(ticks, labels=list(map(exact, ticks)), size=TEXT_SIZE)
        bar.set_title("H/V", size=TEXT_SIZE, y=1)
    _spectra(add_chart(figure, SPECTRA_CELL, "Amplitude spectra"), plots, coarse_hz, band_hz, f0_hz)


def _frequency_axis(axes: Axes, band_hz: tuple[float, float]) -> None:
    scale(axes, "x", "Frequency (Hz)", band_hz, log=True)
    look = {"frameon": False, "fontsize": TEXT_SIZE, "labelcolor": INK, "borderpad": 0, "borderaxespad": 0.6}
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, **look)


def _leave_empty(axes: Axes, reason: str) -> None:
    axes.set_axis_off()
    axes.text(0, 0.9, reason, transform=axes.transAxes, size=7.5, color=MUTED)


def _paint(axes: Axes, edges: Floats, frequency_hz: Floats, rows: Floats, **look: Any) -> None:
    """One of `rows` between each two `edges`."""
    between_hz = np.r_[frequency_hz[0], np.sqrt(frequency_hz[1:] * frequency_hz[:-1]), frequency_hz[-1]]
    axes.pcolormesh(edges, between_hz, rows.T, rasterized=True, vmin=0, **look)
    scale(axes, "y", "Frequency (Hz)", (frequency_hz[0], frequency_hz[-1]), log=True)
    axes.grid(False)


def _against_time(
    axes: Axes, plots: Mapping[str, Any], frequency_hz: Floats, window_s: float | None, top: float
) -> None:
    rows = _unpacked(plots.get("window_curves"), len(frequency_hz))
    if not (len(rows) and window_s and "starts_s" in plots):
        _leave_empty(axes, "This needs a recording of two windows or more.")
        return
    stride = plots["window_curves"]["stride"]
    starts_s, used = np.array(plots["starts_s"][::stride]), np.array(list(plots["verdicts"][::stride])) == "0"
    # Each window is followed by the gap to the next, which stays blank and mostly has no width.
    ends_s = np.minimum(starts_s + stride * window_s, np.append(starts_s[1:], starts_s[-1] + window_s))
    edges_min = np.column_stack([starts_s, ends_s]).ravel() / 60
    shown, left_out = np.full((2, 2 * len(rows) - 1, len(frequency_hz)), np.nan)
    shown[::2][used], left_out[::2][~used] = rows[used], 1
    _paint(axes, edges_min, frequency_hz, shown, cmap="viridis", vmax=top)
    _paint(axes, edges_min, frequency_hz, left_out, cmap=ListedColormap([RULE]))
    title = "Minutes from the start" + "; grey is left out" * (not used.all())
    scale(axes, "x", title, (edges_min[0], edges_min[-1]))


def _against_azimuth(axes: Axes, plots: Mapping[str, Any], frequency_hz: Floats, top: float) -> None:
    rows = _unpacked(plots.get("azimuthal"), len(frequency_hz))
    if not len(rows):
        _leave_empty(axes, "This needs a recording.")
        return
    edges_deg = np.array([*AZIMUTHS_DEG, 180, 180 + AZIMUTHS_DEG[1]]) - AZIMUTHS_DEG[1] / 2
    _paint(axes, edges_deg, frequency_hz, np.vstack([rows, rows[:1]]), cmap="viridis", vmax=top)
    origin = "north" if plots.get("oriented") else "the first horizontal"
    scale(axes, "x", f"Degrees clockwise from {origin}", (0, 180))
    axes.set_xticks(range(0, 181, 45), map(str, range(0, 181, 45)))


def _spectra(
    axes: Axes, plots: Mapping[str, Any], coarse_hz: Floats, band_hz: tuple[float, float], f0_hz: float | None
) -> None:
    rows = _unpacked(plots.get("spectra"), len(coarse_hz))
    if not len(rows):
        _leave_empty(axes, "The curve's file holds no spectra.")
        return
    horizontals = ("North", "East") if plots.get("oriented") else ("First horizontal", "Second horizontal")
    names = ("Vertical", *(horizontals if len(rows) == 3 else ["Horizontal"]))
    for row, name, colour in zip(rows, names, (BLUE, RED, GREEN), strict=False):
        axes.plot(coarse_hz, row, color=colour, lw=1, label=name)
    if f0_hz:
        axes.axvline(f0_hz, color=MUTED, lw=0.6, ls=":")
    unit = "m/s/√Hz" if plots.get("corrected") else "Not calibrated"
    scale(axes, "y", unit, span(rows, log=True), log=True)
    if not 0.01 <= rows.min() <= rows.max() < 1e4:
        axes.yaxis.set_major_locator(LogLocator(numticks=5))
        axes.yaxis.set_major_formatter(LogFormatterMathtext())
    _frequency_axis(axes, band_hz)


def _criteria(figure: Figure, criteria: Sequence[Sequence[Any]]) -> None:
    """Each criterion is its value, its limit, and whether it is met."""
    _write(figure, "SESAME (2004) criteria", MARGIN + LEFT, CRITERIA_TOP, 8.5, weight="bold")
    if not criteria:
        _write(
            figure, "They judge a peak, and there is none.", MARGIN + LEFT, CRITERIA_TOP + 14, colour=MUTED
        )
        return
    columns = (RIGHT - 120, RIGHT - 70, RIGHT - 9)
    for x, title in zip(columns, ("Value", "Limit", "Result"), strict=True):
        _write(figure, title, x, CRITERIA_TOP, colour=MUTED, ha="right")
    _rule(figure, CRITERIA_TOP + 4)
    y = CRITERIA_TOP + 4
    for (name, text), (value, limit, passed) in zip(CRITERION_TEXTS.items(), criteria, strict=True):
        if name == "clear_1":
            _rule(figure, y := y + 4.5, RULE)
        y += LEADING + 0.5
        _write(figure, name.replace("_", " ").capitalize(), MARGIN + LEFT, y, colour=MUTED)
        _write(figure, subscripted(text), MARGIN + LEFT + 50, y)
        verdict = {True: ("met", GREEN), False: ("not met", ALARM), None: (MISSING, MUTED)}[passed]
        for x, (cell, colour) in zip(
            columns, ((number(value), INK), (number(limit), INK), verdict), strict=True
        ):
            _write(figure, cell, x, y, colour=colour, ha="right")
    _rule(figure, y + 5)


def _remarks(figure: Figure, remarks: Sequence[str], top: float) -> None:
    text = label("; ".join(remarks), 2000)
    lines = textwrap.wrap(text[:1].upper() + text[1:], 128, max_lines=MOST_REMARK_LINES, placeholder=" …")
    for row, line in enumerate(lines):
        _write(figure, line, MARGIN, top + row * (LEADING - 1))
