"""One framed map on a sheet."""

from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.colors import to_rgba
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from hvmap.grids.geometry import Grid
from hvmap.layers import Layer
from hvmap.publish.areas import class_areas
from hvmap.publish.display import LAND_COLOUR, LEVEL
from hvmap.publish.figures import INK, MUTED
from hvmap.publish.report.basemap import Basemap, Lines, Place, area_path, line_path
from hvmap.publish.report.legend import (
    DISTRICT,
    NO_VALUE,
    WATER,
    Fill,
    Key,
    Pattern,
    colour_bar,
    is_dark,
    lattice,
    point_symbols,
    ramp_colours,
    shade,
)
from hvmap.publish.report.lettering import Room
from hvmap.publish.report.sheet import MapSheet, PageBox, Pen, Symbol, text_width
from hvmap.publish.report.wording import distance, exact, label, subscripted
from hvmap.publish.styles import Style, class_index, measured
from hvmap.rounding import round_size
from hvmap.type_aliases import Booleans, Floats

GRATICULE = Pen((0.45, 0.5, 0.55, 0.45), 0.3)
TOWN = Symbol("D", 2.1, INK, "white", 0.3)
HALO = (1, 1, 1, 0.85)
DEGREES_SIZE, CONTOUR_SIZE, PLACE_SIZE = 6.0, 5.8, 6.0
# Symbols are full size on a panel this wide, in points, and smaller on a narrower one.
FULL_WIDTH = 300
MOST_TOWNS, MOST_DISTRICTS = 9, 25
# In points.
BAR_BELOW_FRAME, WIDEST_BAR = 17.0, 230


class Panel:
    """Call its methods from the bottom of the map up. `key` gathers what needs explaining."""

    def __init__(self, sheet: MapSheet, base: Basemap, left: float, top: float, width: float) -> None:
        self.sheet, self.base, self.box = sheet, base, PageBox(left, top, width, width * base.aspect)
        west, _, east, north = base.view
        self._scale = width / (east - west)
        self.place = Affine2D().translate(-west, -north).scale(self._scale, -self._scale).translate(left, top)
        self.key: Key = {}
        self.room = Room(self.box, self.place.transform(np.vstack(list(base.symbols.values()))))
        self._scale_m = round_size(0.17 * (east - west) * base.ground_per_map_metre, (1, 2, 5, 10))
        self._scale_box = self._emptiest_corner()
        self.room.take(self._scale_box)
        self._north_box = self._other_corner() if width > FULL_WIDTH * 0.7 else None
        if self._north_box:
            self.room.take(self._north_box)
        self._painted: tuple[np.ndarray, PageBox] | None = None
        # Labels are written last, so that no symbol covers them.
        self._words: list[tuple[tuple[Any, ...], dict[str, Any]]] = []

    def ground(self) -> None:
        self.sheet.draw(self.box.outline, fill=LAND_COLOUR)
        self.sheet.draw(self.base.area.transformed(self.place), fill=NO_VALUE)

    def raster(self, values: Floats, grid: Grid, style: Style, shaded: bool = False) -> None:
        west, south, east, north = self.base.view
        in_view = ((grid.y > south) & (grid.y < north))[:, None] & (grid.x > west) & (grid.x < east)
        known = np.isfinite(values) & in_view
        if not known.any():
            return
        rows, columns = (np.flatnonzero(known.any(axis=axis))[[0, -1]] + [0, 1] for axis in (1, 0))
        corners = np.column_stack([grid.west + columns * grid.cell_m, grid.north - rows * grid.cell_m])
        (left, top), (right, bottom) = self.place.transform(corners)
        colours = ramp_colours(style, values[slice(*rows), slice(*columns)])
        if shaded and self.base.relief is not None:
            light = np.nan_to_num(self.base.relief[slice(*rows), slice(*columns)], nan=LEVEL)
            colours[..., :3] = colours[..., :3] * light[..., None]
            self.key["Relief, lit from the north-west"] = Fill("#c4c4c4")
        self._painted = colours, PageBox(left, top, right - left, bottom - top)
        if not style.layer.classes:
            self.sheet.image(*self._painted)
            return
        for index, area in class_areas(class_index(style.layer, values), grid).items():
            colour = style.layer.classes[index].colour
            path = area_path(np.array([area]), self.base.view).transformed(self.place)
            # The rim covers the seam that smoothing leaves between two fills.
            self.sheet.draw(path, Pen(colour, 0.2), colour)

    def mark(self, cells: Booleans, grid: Grid, pattern: Pattern, text: str) -> None:
        xy = lattice(self.box)
        row, column = grid.cell_of(self.place.inverted().transform(xy))
        xy = xy[(row >= 0) & cells[row, column]]
        if len(xy):
            dark = is_dark(self._colours_at(xy))
            shade(self.sheet, xy[dark], pattern, "white")
            shade(self.sheet, xy[~dark], pattern, INK)
            self.key[text] = pattern

    def surroundings(self) -> None:
        for name, shore, path in self.base.water:
            if len(path):
                self.sheet.draw(path.transformed(self.place), shore, WATER.colour)
                self.key[name] = WATER
        frame = shapely.box(*self.base.view)
        graticule = line_path([line.shape.intersection(frame) for line in self.base.graticule])
        for lines in (Lines("", GRATICULE, graticule), *self.base.context, self.base.edge):
            self._lines(lines)

    def districts(self) -> None:
        self._lines(Lines("District", DISTRICT, self.base.districts))
        self.names([Place(name.upper(), xy) for name, xy in self.base.district_names[:MOST_DISTRICTS]], 0)

    def contours(self, lines: gpd.GeoDataFrame, style: Style) -> None:
        """Light on dark colours and dark on light. A label's halo is the map's own colour there."""
        shapes = shapely.clip_by_rect(lines.geometry.to_numpy(), *self.base.view)
        shapes = shapes if self.base.wet.is_empty else shapely.difference(shapes, self.base.wet)
        shapes, owners = shapely.get_parts(shapes, return_index=True)
        levels, shapes = lines["level"].to_numpy()[owners], shapely.transform(shapes, self.place.transform)
        levels, shapes = levels[~shapely.is_empty(shapes)], shapes[~shapely.is_empty(shapes)]
        for level in np.unique(levels):
            under = ramp_colours(style, np.array([level]))[0] / 255
            ink = "white" if is_dark(under) else INK
            own, others = shapes[levels == level], shapes[levels != level]
            self.sheet.draw(line_path(own), Pen((ink, 0.7), 0.35))
            for x, y, degrees in self.room.along(exact(level), CONTOUR_SIZE, own, others):
                options = {"degrees": degrees, "halo": tuple(under)}
                self._words.append(((exact(level), x, y, CONTOUR_SIZE, ink), options))

    def stations(self, style: Style | None = None) -> None:
        """With a style, each takes the colour of its own measurement, so that a misfit stands out."""
        size = min(self.box.width / FULL_WIDTH, 1) ** 0.7
        # Several sensors on one site take the room of one.
        sites = np.unique(self.place.transform(np.vstack(list(self.base.symbols.values()))).round(), axis=0)
        for kind, (text, symbol) in point_symbols(len(sites), size).items():
            xy = self.base.symbols[kind]
            values = np.full(len(xy), np.nan)
            if style and kind in ("used", "borehole"):
                values = _own_values(style.layer, self.base.points[kind])
            known = np.isfinite(values)
            if style and known.any():
                self.points(xy[~known], symbol._replace(size=0.6 * symbol.size), f"{text} without a value")
                self.dots(xy[known], symbol, style, values[known], f"{text}, in the colour of its value")
            else:
                self.points(xy, symbol._replace(size=0.75 * symbol.size) if kind == "used" else symbol, text)

    def dots(self, xy: Floats, symbol: Symbol, style: Style, values: Floats, text: str) -> None:
        fills = ramp_colours(style, values) / 255
        edges = np.where(is_dark(self._colours_at(self.place.transform(xy)))[:, None], 1.0, to_rgba(INK))
        self.sheet.dots(self.place.transform(xy), symbol, fills, edges)
        self.key[text] = symbol._replace(fill=style.colormap(0.6))

    def points(self, xy: Floats, symbol: Symbol, text: str = "") -> None:
        xy = xy[shapely.intersects_xy(shapely.box(*self.base.view), xy)]
        if len(xy):
            self.sheet.marks(self.place.transform(xy), symbol)
            self.key |= {text: symbol} if text else {}

    def names(self, places: Sequence[Place], gap: float, minor: bool = False) -> list[Place]:
        """Label the places that have room, and return them. `minor` names never cover a station."""
        labelled = []
        for place in places:
            point = self.place.transform(place.xy)
            if spot := self.room.beside(place.name, PLACE_SIZE, point, gap, may_cover=not minor):
                under = self._colours_at(np.array([spot[:2]]))[0]
                ink, halo = (
                    ("white", (*0.7 * under[:3], 0.9)) if is_dark(under) else (MUTED if minor else INK, HALO)
                )
                self._words.append(((place.name, spot.x, spot.y, PLACE_SIZE, ink), {"halo": halo}))
                self.room.take(PageBox(point[0] - gap / 2, point[1] - gap / 2, gap, gap))
                labelled.append(place)
        return labelled

    def towns(self) -> None:
        """The largest, and all that have no name."""
        labelled = self.names([town for town in self.base.towns if town.name][:MOST_TOWNS], 1.5)
        unnamed = [town for town in self.base.towns if not town.name]
        self.points(np.reshape([town.xy for town in labelled + unnamed], (-1, 2)), TOWN)

    def regions(self) -> None:
        self.names([Place(name.upper(), xy) for name, xy in self.base.regions], 0, minor=True)

    def finish(self) -> None:
        for arguments, options in self._words:
            self.sheet.write(*arguments, anchor=0.5, **options)
        self._scale_bar()
        if self._north_box:
            self._north_arrow(self._north_box)
        self.sheet.draw(self.box.outline, Pen(INK, 0.6))
        self._degrees(on_left=False)
        self._degrees(on_left=True)

    def colour_bar(self, style: Style, values: Floats, layer: Layer | None = None) -> float:
        """Below the map, titled by `layer` or else by the style's own. Returns the level of its foot."""
        width, title = min(self.box.width, WIDEST_BAR), label((layer or style.layer).with_unit(), 60)
        left, top = self.box.left + (self.box.width - width) / 2, self.box.bottom + BAR_BELOW_FRAME
        return colour_bar(self.sheet, left, top, width, style, values, subscripted(title))

    def _lines(self, lines: Lines) -> None:
        if len(lines.path):
            self.sheet.draw(lines.path.transformed(self.place), lines.pen)
            self.key |= {lines.name: lines.pen} if lines.name else {}

    def _colours_at(self, xy: Floats) -> Floats:
        found = np.ones((len(xy), 4))
        if self._painted:
            colours, box = self._painted
            shares = ((xy - box[:2]) / box[2:])[:, ::-1]
            inside = ((shares >= 0) & (shares < 1)).all(axis=1)
            found[inside] = colours[tuple((shares[inside] * colours.shape[:2]).astype(int).T)] / 255
        found[shapely.contains_xy(self.base.wet, self.place.inverted().transform(xy))] = to_rgba(WATER.colour)
        return found

    def _emptiest_corner(self) -> PageBox:
        box, area = self.box, self.base.area.transformed(self.place)
        width, height = self._scale_m / self.base.ground_per_map_metre * self._scale + 8, 16
        corners = [
            PageBox(left, top, width, height)
            for top in (box.bottom - height - 3, box.top + 3)
            for left in (box.right - width - 3, box.left + 3)
        ]
        probes = np.random.default_rng(0).random((40, 2)) * (width, height)
        return min(corners, key=lambda corner: area.contains_points(probes + corner[:2]).sum())

    def _other_corner(self) -> PageBox:
        box, scale = self.box, self._scale_box
        top_right_is_taken = scale.top < box.top + 5 and scale.right > box.right - 5
        return PageBox(box.left + 3 if top_right_is_taken else box.right - 15, box.top + 3, 12, 23)

    def _north_arrow(self, plate: PageBox) -> None:
        x, turn = plate.left + plate.width / 2, Affine2D().rotate_deg(self.base.north_degrees)
        arrow = Path([(0, -6), (2.6, 5), (0, 2.6), (-2.6, 5), (0, -6)], closed=True)
        self.sheet.draw(plate.outline, fill=HALO)
        self.sheet.draw(arrow.transformed(turn.translate(x, plate.bottom - 7.5)), fill=INK)
        self.sheet.write("N", x, plate.top + 5, DEGREES_SIZE, anchor=0.5)

    def _scale_bar(self) -> None:
        plate = self._scale_box
        bar = PageBox(plate.left + 4, plate.bottom - 5, plate.width - 8, 2.2)
        self.sheet.draw(plate.outline, fill=HALO)
        self.sheet.draw(bar.outline, Pen(INK, 0.4), "white")
        self.sheet.draw(bar._replace(width=bar.width / 2).outline, fill=INK)
        self.sheet.write(
            distance(self._scale_m), bar.left + bar.width / 2, bar.top - 5, DEGREES_SIZE, anchor=0.5
        )

    def _degrees(self, on_left: bool) -> None:
        """Latitudes on the left and longitudes below, unless the projection turns them."""
        west, south, east, north = self.base.view
        side = shapely.LineString([(west, south), (west, north) if on_left else (east, south)])
        crossings = [
            (float(self.place.transform(xy)[int(on_left)]), line)
            for line in self.base.graticule
            for xy in shapely.get_coordinates(line.shape.intersection(side))
        ]
        usual = [crossing for crossing in crossings if crossing[1].is_meridian != on_left]
        box = self.box
        free, end = (box.top - 4, box.bottom + 4) if on_left else (box.left - 6, box.right + 3)
        for along, line in sorted(usual or crossings, key=lambda crossing: crossing[0]):
            tick = (
                [(box.left, along), (box.left - 2, along)]
                if on_left
                else [(along, box.bottom), (along, box.bottom + 2)]
            )
            self.sheet.draw(Path(tick), Pen(INK, 0.5))
            half = text_width(line.text, DEGREES_SIZE) / 2
            if along - half >= free and along + half <= end:
                x, y = (box.left - 6.5, along) if on_left else (along, box.bottom + 6.5)
                self.sheet.write(line.text, x, y, DEGREES_SIZE, MUTED, anchor=0.5, degrees=-90 * on_left)
                free = along + half + 5


def _own_values(layer: Layer, rows: gpd.GeoDataFrame) -> Floats:
    """A thickness that a station took from the map or the law is no measurement."""
    borrowed = (rows["thickness_source"] != "own") & (layer.name in ("thickness", "vs_avg"))
    return np.where(borrowed, np.nan, measured(layer, rows)[0])
