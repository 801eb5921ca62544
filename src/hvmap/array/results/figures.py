"""The figures of the array report."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from scipy.special import j0

from hvmap.array.results.files import array_response
from hvmap.array.science.dispersion import COMPONENTS, METHODS, Status
from hvmap.array.science.geometry import ArrayGeometry
from hvmap.array.science.spac import Trust
from hvmap.publish.figures import BLUE, FAINT, INK, MUTED, RED, literal, plain_log_ticks, tidy

_MARKS: dict[str, dict[str, Any]] = {
    "beam": {"marker": "o", "color": BLUE, "linestyle": "none", "label": "beam"},
    "gradiometry": {"marker": "x", "color": RED, "linestyle": "none", "label": "gradiometry"},
}
_COMPASS = ([0, 90, 180, 270, 360], ["N", "E", "S", "W", "N"])
MOST_LABELS = 30
MOST_COLUMNS = 1500
_SHADE = "#eef1f4"
MOST_PANELS = 4


def layout_figure(elements: xr.Dataset, layout: ArrayGeometry) -> Figure:
    figure = Figure(figsize=(9.6, 4.3), layout="constrained")
    plan, response = figure.subplots(1, 2)
    placed = elements.dropna("station", subset=["east_m"])
    faces = np.where(placed.intervals_used > 0, BLUE, "white")
    plan.scatter(placed.east_m, placed.north_m, marker="^", s=45, c=faces, edgecolors=BLUE)
    if placed.sizes["station"] <= MOST_LABELS:
        for name, east, north in zip(placed.station.values, placed.east_m, placed.north_m, strict=True):
            how = {"xytext": (4, 4), "textcoords": "offset points", "fontsize": 7, "rotation": 30}
            plan.annotate(literal(name), (east, north), **how)
    plan.set(xlabel="East (m)", ylabel="North (m)", title="Elements")
    plan.set_aspect("equal", "datalim")
    plan.margins(0.2)
    power = array_response(layout)
    image = response.pcolormesh(power.k_east, power.k_north, power, cmap="magma_r", vmin=0, vmax=1)
    for radius, style in ((layout.limits.widest_lobe, "-"), (layout.limits.first_alias / 2, "--")):
        response.add_patch(Circle((0, 0), radius, fill=False, color=BLUE, linestyle=style))
    response.set(xlabel="East wavenumber (rad/m)", ylabel="North wavenumber (rad/m)", title="Array response")
    response.set_aspect("equal")
    figure.colorbar(image, label="Relative power")
    return figure


def beam_figure(found: xr.Dataset) -> Figure:
    figure = Figure(figsize=(9.6, 5.0), layout="constrained")
    axes = figure.subplots()
    # Turned about, so that the peak lies towards the source.
    axis = -1000 * found.east.values
    power, reach_s_m = found.power.values, found.east.values[-1]
    image = axes.pcolormesh(axis, axis, power, cmap="Blues", vmin=0, vmax=max(power.max(), 0.1))
    for speed in ticker.LogLocator(subs=(1, 2, 5)).tick_values(1 / reach_s_m, 5 / reach_s_m):
        if 1.05 <= speed * reach_s_m <= 5:
            axes.add_patch(Circle((0, 0), 1000 / speed, fill=False, color=FAINT, linewidth=0.8))
            axes.text(0, 1000 / speed, f"{speed:g} m/s", ha="center", va="bottom", fontsize=8, color=INK)
    for method in METHODS:
        wave = found.sel(technique=method)
        if wave.status == Status.RESOLVED:
            angle, size = np.radians(wave.back_azimuth_deg), 1000 / wave.velocity_m_s
            how = {**_MARKS[method], "markersize": 10, "markeredgewidth": 1.6, "markerfacecolor": "white"}
            axes.plot(size * np.sin(angle), size * np.cos(angle), **how)
    axes.plot(0, 0, "+", color=INK)
    axes.legend(loc="lower right", fontsize=9)
    axes.set(xlabel="Slowness from the east (s/km)", ylabel="Slowness from the north (s/km)", aspect="equal")
    figure.colorbar(image, axes.inset_axes((1.04, 0, 0.04, 1)), label="Coherence")
    return figure


def dispersion_figure(dispersion: xr.Dataset, layout: ArrayGeometry, band_hz: list[float]) -> Figure:
    figure = Figure(figsize=(9.6, 5.6), layout="constrained")
    shown = [name for name in COMPONENTS if dispersion.intervals.sel(component=name).any()]
    panels = figure.subplots(2, len(shown), sharex=True, sharey="row", height_ratios=(3, 2), squeeze=False)
    for component, (speed, direction) in zip(shown, panels.T, strict=True):
        for method in METHODS:
            waves = dispersion.sel(component=component, technique=method)
            how = {**_MARKS[method], "markersize": 6, "elinewidth": 1, "fillstyle": "none"}
            _draw_velocities(speed, waves, **how)
            direction.errorbar(waves.frequency_hz, waves.back_azimuth_deg, waves.back_azimuth_std_deg, **how)
        _shade_unresolved(speed, layout, band_hz, dispersion.velocity_m_s)
        speed.set_title(component.capitalize())
        direction.set(xlabel="Frequency (Hz)", ylim=(0, 360))
        direction.set_yticks(*_COMPASS)
        direction.grid(color="#e4e8ec")
    panels[0, 0].set_ylabel("Phase velocity (m/s)")
    panels[1, 0].set_ylabel("Comes from")
    panels[0, 0].legend(fontsize=9)
    return figure


def _draw_velocities(axes: Axes, points: xr.Dataset, **how: Any) -> None:
    axes.errorbar(points.frequency_hz, points.velocity_m_s, points.velocity_std_m_s, **how)


def _shade_unresolved(axes: Axes, layout: ArrayGeometry, band_hz: list[float], speeds: xr.DataArray) -> None:
    low, high = float(speeds.min()) / 2, float(speeds.max()) * 2
    frequency_hz = np.array(band_hz)
    axes.fill_between(frequency_hz, 1e-3, layout.limits.shortest_m * frequency_hz, color="#e4e8ec", zorder=0)
    axes.fill_between(frequency_hz, layout.limits.longest_m * frequency_hz, 1e9, color="#f3f5f7", zorder=0)
    axes.set(xscale="log", yscale="log", xlim=band_hz, ylim=(low, high))
    plain_log_ticks(axes.xaxis, most=7)
    plain_log_ticks(axes.yaxis)


def history_figure(waves: xr.Dataset, band_hz: list[float]) -> Figure:
    """Vertical waves by time and band: the beam's where it resolves them, else gradiometry's."""
    vertical = waves.sel(component="vertical", drop=True)
    vertical = vertical.isel(time=slice(None, None, -(-vertical.sizes["time"] // MOST_COLUMNS)))
    resolved = vertical.where(vertical.status == Status.RESOLVED)
    shown = resolved.sel(technique="beam", drop=True).fillna(resolved.sel(technique="gradiometry", drop=True))
    starts = vertical.time.values
    # An interval reaches to the next one shown, unless the recordings break off.
    step = max(np.median(np.diff(starts)), (vertical.end_time.values - starts).max())
    ends = np.minimum(starts + step, np.append(starts[1:], vertical.end_time.values[-1]))
    time_edges = np.column_stack([starts, ends]).ravel()
    band_edges = np.geomspace(band_hz[0], band_hz[1], waves.sizes["band_hz"] + 1)
    figure = Figure(figsize=(9.6, 5.4), layout="constrained")
    panels = figure.subplots(2, 1, sharex=True, sharey=True)

    def paint(axes: Axes, values: xr.DataArray, label: str, **how: Any) -> Colorbar:
        cells = np.full((len(band_edges) - 1, len(time_edges) - 1), np.nan)
        cells[:, ::2] = values.values.T
        mesh = axes.pcolormesh(time_edges, band_edges, cells, **how)
        axes.set(yscale="log", ylabel="Frequency (Hz)")
        plain_log_ticks(axes.yaxis)
        return figure.colorbar(mesh, label=label, aspect=12)

    bar = paint(panels[0], shown.back_azimuth_deg, "Comes from", cmap="twilight_shifted", vmin=0, vmax=360)
    bar.set_ticks(_COMPASS[0], labels=_COMPASS[1])
    norm = LogNorm(float(shown.velocity_m_s.min()) / 1.1, float(shown.velocity_m_s.max()) * 1.1)
    bar = paint(panels[1], shown.velocity_m_s, "Phase velocity (m/s)", norm=norm)
    plain_log_ticks(bar.ax.yaxis)
    panels[1].xaxis.set_major_formatter(dates.ConciseDateFormatter(panels[1].xaxis.get_major_locator()))
    panels[1].set_xlabel("Time (UTC)")
    return figure


def ratio_figure(ratios: xr.Dataset) -> Figure:
    figure = Figure(figsize=(9.6, 3.7), layout="constrained")
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    stations, reference = ratios.isel(station=slice(-1)), literal(ratios.attrs["reference"])
    titles = {"h_ratio": "H over the reference's H", "v_ratio": "V over the reference's V", "hv": "H/V"}
    for axes, (name, title) in zip(panels, titles.items(), strict=True):
        axes.plot(ratios.frequency, stations[name].T, color=FAINT, linewidth=0.6)
        mean = np.exp(xr.apply_ufunc(np.log, stations[name]).mean("station"))
        axes.plot(ratios.frequency, mean, color=BLUE, linewidth=2, label="mean of the stations")
        axes.axhline(1, color=INK, linewidth=0.6, linestyle=":")
        axes.set(xscale="log", yscale="log", xlabel="Frequency (Hz)", title=title, xmargin=0)
    panels[2].plot(ratios.frequency, ratios.hv[-1], color=RED, linewidth=1.5, label=f"reference, {reference}")
    panels[2].legend(fontsize=8)
    panels[0].set_ylabel("Amplitude ratio")
    plain_log_ticks(panels[0].xaxis, most=7)
    plain_log_ticks(panels[0].yaxis)
    return figure


def rayleigh_figure(rayleigh: xr.Dataset, dispersion: xr.Dataset) -> Figure:
    figure = Figure(figsize=(9.6, 4.6), layout="constrained")
    axes = figure.subplots()
    trusted = rayleigh.isel(frequency_hz=rayleigh.trust == Trust.TRUSTED)
    others = rayleigh.isel(frequency_hz=~rayleigh.trust.isin([Trust.TRUSTED, Trust.INCOHERENT]))
    beams = dispersion.sel(component="vertical", technique="beam").dropna("band_hz", subset=["velocity_m_s"])
    _draw_velocities(axes, trusted, label="SPAC", fmt="o", color=BLUE, zorder=3)
    if beams.velocity_m_s.size:
        _draw_velocities(axes, beams, label="beams", fmt="s", color=RED, fillstyle="none", markersize=8)
    axes.plot(others.frequency_hz, others.velocity_m_s, ".", color=MUTED, label="SPAC, not trusted")
    span_hz = np.array([trusted.frequency_hz.min() / 1.8, trusted.frequency_hz.max() * 1.8])
    low, high = float(trusted.velocity_m_s.min()) / 1.5, float(trusted.velocity_m_s.max()) * 1.5
    axes.fill_between(span_hz, low / 2, rayleigh.shortest_wavelength_m * span_hz, color=_SHADE, zorder=0)
    axes.fill_between(span_hz, rayleigh.longest_wavelength_m * span_hz, 1e9, color=_SHADE, zorder=0)
    axes.set(xscale="log", yscale="log", xlim=span_hz, ylim=(low, high))
    axes.set(xlabel="Frequency (Hz)", ylabel="Phase velocity (m/s)")
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis)
    tidy(axes)
    axes.legend(fontsize=9)
    return figure


def coherency_figure(rayleigh: xr.Dataset) -> Figure:
    """At a few frequencies along the trusted curve, or along the whole band if there is none."""
    steps = np.flatnonzero(rayleigh.trust == Trust.TRUSTED)
    steps = steps if len(steps) else np.arange(rayleigh.sizes["frequency_hz"])
    steps = steps[np.unique(np.linspace(0, len(steps) - 1, MOST_PANELS).round().astype(int))]
    figure = Figure(figsize=(9.6, 2.9), layout="constrained")
    (panels,) = figure.subplots(1, len(steps), sharex=True, sharey=True, squeeze=False)
    distance_m = np.linspace(0, 1.05 * float(rayleigh.distance_m.max()), 300)
    for axes, step in zip(panels, steps, strict=True):
        point = rayleigh.isel(frequency_hz=step)
        trust = Trust(int(point.trust))
        finding = f"{point.velocity_m_s:.0f} m/s" if trust == Trust.TRUSTED else trust.label
        even = float(point.coherent_share) * j0(2 * np.pi * distance_m / float(point.wavelength_m))
        axes.plot(distance_m, even, color=MUTED, linewidth=1.2)
        axes.plot(point.distance_m, point.coherency, ".", color=BLUE, markersize=5)
        axes.set(xlabel="Distance (m)", xlim=distance_m[[0, -1]], ylim=(-1.05, 1.05))
        axes.set_title(f"{point.frequency_hz:.3g} Hz: {finding}", fontsize=10)
        tidy(axes)
    panels[0].set_ylabel("Coherency")
    return figure
