"""Figures of the buoys beside the noise, and the map of wave height."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter

from hvmap.monitor.results import drawing
from hvmap.monitor.results.drawing import GREY, INK, LEGEND, ORANGE, PEAK_COLOURS, PEAK_LABELS, RED, tidy
from hvmap.monitor.science.study import BuoyStudy, Study, WaveView
from hvmap.monitor.science.weather import DRIVERS, GEOD, RESPONSES, TRANSFER_DRIVERS, transfer_name
from hvmap.publish.figures import SERIES, literal, plain_log

LABELS = {
    "wave_height_m": "wave height",
    "wave_towards_m": "waves towards the station",
    "wind_speed_m_s": "wind speed",
    "wind_towards_m_s": "wind towards the station",
    "pressure_hpa": "pressure",
    "df1_psd_db": "PSD at DF 1",
    "df2_psd_db": "PSD at DF 2",
    "f0_amplitude": "H/V amplitude at f0",
    "f1_amplitude": "H/V amplitude at f1",
}
_UNITS = {"wave_height_m": "m", "wind_speed_m_s": "m/s", "pressure_hpa": "hPa"}
_ABOVE = drawing.LEGEND_ABOVE | {"bbox_to_anchor": (1, 0.97)}
# How far the map reaches from the station, in degrees.
_REACH_LON, _REACH_LAT = 85, 50
_HALO = [withStroke(linewidth=3.2, foreground="white")]


def buoy_figure(study: Study, compared: BuoyStudy) -> Figure:
    figure = drawing.new_figure(8.2)
    noise, waves, wind, pressure, doubled = panels = figure.subplots(5, sharex=True)
    times, series = drawing.segment_times(study), compared.series
    size = 0.8 * drawing.dot_size(len(times))
    for peak in study.reference.microseisms:
        colour, label = PEAK_COLOURS[peak], PEAK_LABELS[peak]
        drawing.draw_dots(noise, times, study.segments[f"{peak}_psd_db"], colour, size, label=label)
        drawing.draw_dots(doubled, times, study.segments[f"{peak}_hz"], colour, size, label=label)
    drawing.draw_dots(doubled, times, series.double_wave_hz, INK, size, label="twice the dominant wave's")
    for axes, whole, part in ((waves, *DRIVERS[:2]), (wind, *DRIVERS[2:4])):
        axes.axhline(0, color=GREY, linewidth=0.7)
        drawing.draw_dots(axes, times, series[whole], INK, size, label="measured")
        drawing.draw_dots(axes, times, series[part], ORANGE, size, label="towards the station")
    drawing.draw_dots(pressure, times, series.pressure_hpa, INK, size)
    tidy(noise, "Vertical PSD at the double-frequency peaks", ylabel="dB")
    tidy(waves, "Wave height", ylabel="m")
    tidy(wind, "Wind speed", ylabel="m/s")
    tidy(pressure, "Pressure", ylabel="hPa")
    tidy(doubled, "Frequency", ylabel="Hz")
    for axes in panels:
        if axes.get_legend_handles_labels()[0]:
            axes.legend(markerscale=4 / size, **_ABOVE)
    drawing.time_axis(doubled, study.overview)
    return figure


def lag_figure(study: Study, compared: BuoyStudy) -> Figure | None:
    """For each response, a column: its lagged correlations, and below them its transfer ratios."""
    responses = [name for name in RESPONSES if name in study.segments and study.segments[name].notna().any()]
    if not responses:
        return None
    figure, times = drawing.new_figure(6.0), drawing.segment_times(study)
    lags, ratios = figure.subplots(2, len(responses), sharey="row", squeeze=False)
    colours, size = dict(zip(DRIVERS, SERIES, strict=False)), 0.7 * drawing.dot_size(len(times))
    for response, lag, ratio in zip(responses, lags, ratios, strict=True):
        lag.axhline(0, color=GREY, linewidth=0.7)
        own = compared.correlations[compared.correlations.response == response]
        for driver in DRIVERS:
            rows = own[own.driver == driver]
            lag.plot(rows.lag_h, rows.r, color=colours[driver], linewidth=1.3, label=LABELS[driver])
        lag.set(ylim=(-1, 1), xlim=(-48, 48), xticks=range(-48, 49, 24))
        tidy(lag, LABELS[response], "Ground lags ocean (h)", "Correlation" * (lag is lags[0]))
        for driver in TRANSFER_DRIVERS:
            values = compared.series[transfer_name(response, driver)].astype(float)
            if values.notna().any():
                label = f"{values.median():.3g} per {_UNITS[driver]}"
                drawing.draw_dots(ratio, times, values / values.median(), colours[driver], size, label=label)
        ratio.set(yscale="log", ylim=(0.1, 20))
        plain_log(ratio.yaxis)
        drawing.time_axis(ratio, study.overview, most_ticks=5 if len(responses) < 3 else 3)
        tidy(ratio, ylabel="Transfer ratio / its median" * (ratio is ratios[0]))
        if ratio.lines:
            ratio.legend(loc="upper right", markerscale=4 / size, handletextpad=0, **LEGEND)
    figure.legend(*lags[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, **LEGEND)
    return figure


def wave_map(study: Study, view: WaveView, given_deg: float | None) -> Figure:
    assert study.position is not None
    lon, lat = study.position
    height = _heights_around(view.height_m, lon, lat)
    buoys = [each.buoy._replace(lon=_near(each.buoy.lon, lon)) for each in study.buoys]
    lons = [lon, *height.lon.values[[0, -1]], *(buoy.lon for buoy in buoys)]
    lats = [lat, *height.lat.values[[0, -1]], *(buoy.lat for buoy in buoys)]
    margin = 0.06 * max(np.ptp(lons), np.ptp(lats))
    xlim = min(*lons, lon - margin), max(*lons, lon + margin)
    ylim = min(*lats, lat - margin), max(*lats, lat + margin)
    aspect = 1 / max(np.cos(np.radians(np.mean(ylim))), 0.3)
    figure = drawing.new_figure(float(np.clip(1.2 + 8.6 * aspect * np.ptp(ylim) / np.ptp(xlim), 3.5, 7)))
    axes = figure.subplots()
    # The model's gaps are its land, which gives the coast.
    axes.pcolormesh(height.lon, height.lat, np.zeros(height.shape), cmap="Greys", vmin=-1, vmax=3)
    mesh = axes.pcolormesh(height.lon, height.lat, height.values, cmap="YlGnBu")
    axes.set(xlim=xlim, ylim=ylim, aspect=aspect)
    peak = PEAK_LABELS.get(view.peak, "")
    for turn in (0, 180):
        label = f"largest R/T at {peak}: {view.axis_deg:.0f}°" * (turn == 0)
        _draw_ray(axes, lon, lat, view.axis_deg + turn, color=INK, linestyle="--", linewidth=1.3, label=label)
    label = f"Rayleigh waves at {peak}: from {view.back_azimuth_deg:.0f}°"
    _draw_ray(axes, lon, lat, view.back_azimuth_deg, color=RED, linewidth=1.8, label=label)
    if given_deg is not None:
        label = f"given: from {given_deg:.0f}°"
        _draw_ray(axes, lon, lat, given_deg, color=ORANGE, linewidth=1.8, label=label)
    axes.plot(lon, lat, "^", color=RED, mec="white", ms=11, zorder=4, label=literal(f" {study.name[:30]}"))
    for buoy in buoys:
        place, name = (buoy.lon, buoy.lat), literal(buoy.name)
        axes.plot(*place, "o", color=INK, mec="white", ms=7)
        axes.annotate(name, place, (-12, -14), textcoords="offset points", fontsize=8, path_effects=_HALO)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: _degrees(_near(x, 0), "EW")))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: _degrees(y, "NS")))
    when = str(drawing.moments(view.time_s))[:16].replace("T", " ")
    tidy(axes, f"Significant wave height, {when} UTC", grid=False)
    figure.legend(loc="outside lower center", ncols=4, **LEGEND)
    drawing.colour_bar(figure, mesh, axes, "Wave height (m)", shrink=0.8)
    return figure


def _heights_around(height: xr.DataArray, lon: float, lat: float) -> xr.DataArray:
    """The part of a grid around a station; all of it, if the station is far outside."""
    height = height.assign_coords(lon=_near(height.lon.values, lon)).drop_duplicates("lon").sortby("lon")
    lons, lats = slice(lon - _REACH_LON, lon + _REACH_LON), slice(lat - _REACH_LAT, lat + _REACH_LAT)
    close = height.sel(lon=lons, lat=lats)
    return close if min(close.shape) > 1 else height


def _near(lon: Any, centre: float) -> Any:
    return (lon - centre + 180) % 360 - 180 + centre


def _degrees(value: float, letters: str) -> str:
    return f"{abs(value):g}°{letters[int(value < 0)] if value else ''}"


def _draw_ray(axes: Axes, lon: float, lat: float, azimuth_deg: float, **look: Any) -> None:
    if np.isfinite(azimuth_deg):
        distance_m, each = np.linspace(0, 1.5e7, 400), np.ones(400)
        lons, lats, _ = GEOD.fwd(lon * each, lat * each, azimuth_deg * each, distance_m)
        axes.plot(np.unwrap(lons, period=360), lats, path_effects=_HALO, **look)
