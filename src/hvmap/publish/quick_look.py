"""One layer on the user's own matplotlib axes, or on a folium map, to be built upon."""

import re
import textwrap
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import Colormap, to_hex
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, NullLocator

from hvmap.errors import HvmapError
from hvmap.publish.figures import literal
from hvmap.publish.report.wording import subscripted
from hvmap.publish.styles import MOST_TICKS, Style, class_index, measured
from hvmap.publish.verdicts import Stamp
from hvmap.publish.webmap.leaflet import leaflet_files
from hvmap.rounding import round_levels

if TYPE_CHECKING:
    import folium
    from matplotlib.axes import Axes

STAMP_LETTERS_ACROSS = 48
MOST_STATIONS_OUTLINED = 1000


def restyled(style: Style, cmap: str | Colormap | None, vmin: float | None, vmax: float | None) -> Style:
    """The style, changed by Matplotlib's arguments."""
    if cmap is not None:
        if not (isinstance(cmap, Colormap) or (isinstance(cmap, str) and cmap in colormaps)):
            raise HvmapError(f"cmap must be a matplotlib colour map or its name; it is {cmap!r}.")
        colours, count = colormaps.get_cmap(cmap), len(style.layer.classes)
        style = replace(style, own_colours=colours.resampled(count) if count else colours)
    if vmin is None and vmax is None:
        return style
    if style.layer.classes:
        raise HvmapError(f"{style.layer.name} is a layer of classes, to which vmin and vmax do not apply.")
    low, high = style.low if vmin is None else vmin, style.high if vmax is None else vmax
    if not (isinstance(low, Real) and isinstance(high, Real) and -np.inf < low < high < np.inf):
        raise HvmapError(f"vmin must be a number below vmax; they are {low!r} and {high!r}.")
    low, high = float(low), float(high)
    logarithmic = style.logarithmic and low > 0
    ticks = round_levels(low, high, MOST_TICKS, logarithmic)
    return replace(style, low=low, high=high, logarithmic=logarithmic, ticks=ticks)


def plot_layer(
    ax: "Axes", cells: xr.DataArray, style: Style, stations: gpd.GeoDataFrame, stamp: Stamp | None
) -> None:
    """Draw one layer with Matplotlib.

    The axes are in metres of the grid's CRS, so that any GeoDataFrame in it can be drawn on top.
    """
    west, south, east, north = cells.rio.bounds()
    shown = class_index(style.layer, cells) if style.layer.classes else cells.to_numpy()
    if style.logarithmic:
        # Zero has no logarithm, and would be drawn as if it were off the map.
        shown = np.maximum(shown, np.finfo(np.float32).tiny)
    image = ax.imshow(shown, style.colormap, style.norm, extent=(west, east, south, north))
    if style.levels and min(cells.shape) > 1:
        ax.contour(cells["x"], cells["y"], cells, style.levels, colors="black", linewidths=0.3, alpha=0.5)
    is_few = len(stations) <= MOST_STATIONS_OUTLINED
    colours = _station_colours(style, stations)
    x, y = stations.geometry.x, stations.geometry.y
    halo = [withStroke(linewidth=2, foreground="white")] * is_few
    ax.scatter(
        x, y, 16 if is_few else 2, colours, edgecolors="black", linewidths=0.5 * is_few, path_effects=halo
    )
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0.1, 0.035, 0.8)), label=literal(_label(style)))
    bar.set_ticks(style.ticks, labels=[literal(label) for label in style.tick_labels])
    bar.ax.yaxis.set_minor_locator(NullLocator())
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda metres, _: f"{metres / 1000:.10g}"))
    ax.locator_params(nbins=5)
    ax.set(xlim=(west, east), ylim=(south, north), xlabel="Easting, km", ylabel="Northing, km")
    if stamp:
        # Within the frame, so that a title leaves it in place.
        text = textwrap.fill(subscripted(stamp.text), STAMP_LETTERS_ACROSS)
        box = {"facecolor": stamp.colour, "linewidth": 0}
        ax.text(0.5, 0.97, text, transform=ax.transAxes, ha="center", va="top", size=8, c="white", bbox=box)


def explore_layer(
    cells: xr.DataArray, style: Style, stations: gpd.GeoDataFrame, tiles: str | None
) -> "folium.Map":
    """An interactive map of one layer and the stations, for a notebook."""
    import folium
    from pyproj import CRS, Transformer

    # Leaflet stretches an image linearly in Mercator. A central meridian of the map's own keeps it whole at
    # 180.
    middle_deg = float(stations.to_crs(4326).geometry.x.iloc[0]) if len(stations) else 0.0
    mercator = CRS.from_proj4(f"+proj=webmerc +datum=WGS84 +lon_0={middle_deg}")
    warped = cells.rio.reproject(mercator)
    west, south, east, north = warped.rio.bounds()
    unproject = Transformer.from_crs(CRS.from_epsg(3857), 4326, always_xy=True).transform
    bounds = [[lat, middle_deg + lon] for lon, lat in (unproject(west, south), unproject(east, north))]
    web_map = folium.Map(tiles=tiles, control_scale=True)
    _embed_leaflet(web_map)
    picture = style.colormap(np.ma.masked_invalid(style.shares(warped.to_numpy())), bytes=True)
    folium.raster_layers.ImageOverlay(picture, bounds, name=_as_text(style.layer.title), opacity=0.8).add_to(
        web_map
    )
    group = folium.FeatureGroup("Stations").add_to(web_map)
    for row, colour in zip(stations.itertuples(), _station_colours(style, stations), strict=True):
        tooltip = _as_text(row.station + (f": f0 {row.f0_hz:.3g} Hz" if np.isfinite(row.f0_hz) else ""))
        lon = middle_deg + (row.lon - middle_deg + 180) % 360 - 180
        folium.CircleMarker(
            (row.lat, lon), 4, tooltip=tooltip, color="black", weight=1, fill_color=colour, fill_opacity=1
        ).add_to(group)
    web_map.get_root().html.add_child(folium.Element(_legend(style)))  # type: ignore[attr-defined]
    web_map.fit_bounds(bounds)
    return web_map


def _embed_leaflet(web_map: "folium.Map") -> None:
    """So that the map shows without a network. folium's other links serve only what the user may add."""
    import folium

    for kind in ("default_js", "default_css"):
        setattr(web_map, kind, [link for link in getattr(web_map, kind) if not link[0].startswith("leaflet")])
    # As attributes, the files do not pass through Jinja.
    files = folium.Element("<style>{{ this.css }}</style><script>{{ this.js }}</script>")
    vars(files).update(leaflet_files(with_images=True))
    web_map.get_root().header.add_child(files)  # type: ignore[attr-defined]


def _station_colours(style: Style, stations: gpd.GeoDataFrame) -> list[str]:
    """Each station's own measurement on the layer's scale; white where it has none."""
    shares = style.shares(measured(style.layer, stations)[0])
    return ["white" if np.isnan(share) else to_hex(style.colormap(share)) for share in shares]


def _label(style: Style) -> str:
    return ", ".join(filter(None, (style.layer.title, style.layer.unit)))


def _legend(style: Style) -> str:
    shares = (
        (np.arange(len(style.ticks)) + 0.5) / len(style.ticks)
        if style.layer.classes
        else style.shares(style.ticks)
    )
    rows = "".join(
        "<div><span "
        f'style="display:inline-block;width:18px;background:{to_hex(style.colormap(share))}">&nbsp;</span> '
        f"{_as_text(label)}</div>"
        for share, label in reversed(list(zip(shares, style.tick_labels, strict=True)))
    )
    box = "position:absolute;z-index:900;right:10px;bottom:28px;"
    box += "padding:6px 10px;background:white;font:12px sans-serif"
    return f'<div style="{box}"><b>{_as_text(_label(style))}</b>{rows}</div>'


def _as_text(text: str) -> str:
    """folium passes text through Jinja and JavaScript templates, for which `html.escape` is not enough."""
    return re.sub(r"[^\w .,:/-]", lambda match: f"&#{ord(match[0])};", text)
