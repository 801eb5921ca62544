"""The map figures: a large map, with its error or its companions beside it."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib.figure import Figure

from hvmap.layers import LAYERS, QUALITY_COLOURS, QUALITY_TEXT, RESONANCE_LAYER, Layer, Quality
from hvmap.physics.velocity_model import VelocityModel
from hvmap.publish.display import SUGGESTED_COLOUR, mapped_land, outside_range, shown_error
from hvmap.publish.figures import INK
from hvmap.publish.patches import patch_bounds
from hvmap.publish.product import Product
from hvmap.publish.report.basemap import Basemap, Place, coordinates, in_view
from hvmap.publish.report.calibration import law_points, point_noun, range_of_law, rests_on_law
from hvmap.publish.report.law_charts import residual_charts
from hvmap.publish.report.legend import (
    FAR,
    NO_VALUE,
    OUTSIDE_RANGE,
    Fill,
    Key,
    draw_key,
    point_symbols,
    write_note,
)
from hvmap.publish.report.panel import Panel
from hvmap.publish.report.sheet import PAGE_WIDTH, MapSheet, PageBox, Symbol, text_width
from hvmap.publish.report.wording import distance, label, percent, subscripted
from hvmap.publish.styles import Style, StyledCells, class_index, style_for
from hvmap.publish.verdicts import Stamp, stamp_for
from hvmap.rounding import round_ends, round_levels
from hvmap.type_aliases import Booleans, Floats

# In points.
LEFT, TOP, GUTTER = 13.0, 16.0, 20.0
WIDEST_MAP, TALLEST_MAP = 318.0, 330.0
SUGGESTED = Symbol("*", 8.5, SUGGESTED_COLOUR, "white", 0.4)
STAMP_HEIGHT = 13.0
LEAST_CHART_COLUMN = 270.0
MOST_NUMBERED = 30
RESONANCE = RESONANCE_LAYER.name
RESIDUAL = Layer("residual", "ln(measured f0 / law)", "", "", "RdBu_r", contoured=False, diverging=True)


@dataclass(frozen=True)
class Atlas:
    product: Product
    base: Basemap

    def layer_figure(self, name: str) -> Figure:
        product = self.product
        # Name the scheme, because the same class letter means different ground in another.
        scheme = f": {product.summary['site_class']['title']}" if name == "site_class" else ""
        title = label(product.styles[name].layer.title + scheme, 50)
        main = self._main_panel(title, stamp_for(product.summary, name))
        foot, top, note = self.draw_layer(main, name), TOP, ""
        if name == "site_class":
            probability = "site_class_probability"
            chances = StyledCells(product.styles[probability], product.maps[probability].to_numpy())
            top = self._side_map(main, "How sure", chances, "Probability that the class is right")
        elif error := shown_error(product, name):
            title = "Relative error" if error.style.layer.name != f"{name}_std" else "Error"
            top = self._side_map(main, title, error, "Typically within")
        if name == "amplification":
            note = VelocityModel.from_json(product.summary["velocity_model"]).assumptions()
        return _with_key_beside(main, foot, top, note.replace("m3", "m³"))

    def patches_figure(self) -> Figure:
        """f0 on the whole survey, then on each patch of it."""
        sheet, key, top, foot = MapSheet(), Key(), TOP, TOP
        if stamp := stamp_for(self.product.summary, "f0"):
            top += _draw_stamp(sheet, stamp, 2, PAGE_WIDTH - LEFT - 4) + 4
        width = (PAGE_WIDTH - LEFT - GUTTER - 4) / 2
        for number, bounds in enumerate([None, *patch_bounds(self.product)]):
            atlas = Atlas(self.product, Basemap.of(self.product, bounds))
            left = LEFT + number % 2 * (width + GUTTER)
            top = foot + 20 if number and not number % 2 else top
            sheet.write(f"Patch {number}" if number else "The whole survey", left, top - 8, 8.5, bold=True)
            panel = Panel(sheet, atlas.base, left, top, min(width, width / atlas.base.aspect))
            foot, key = max(foot, atlas.draw_layer(panel, "f0")), key | panel.key
        return _with_key_below(sheet, foot, key)

    def buildings_figure(self) -> Figure:
        product = self.product
        panel = self._main_panel("Resonance of buildings", stamp_for(product.summary, "period"))
        rated = in_view(product.buildings, self.base.view).dropna(subset=RESONANCE).sort_values(RESONANCE)
        style, chances = style_for(RESONANCE_LAYER, np.empty(0)), rated[RESONANCE].to_numpy()
        panel.ground()
        panel.surroundings()
        panel.districts()
        size = float(np.clip(110 / np.sqrt(len(rated) + 1), 0.8, 4))
        symbol = Symbol("s", size, "white", INK, size / 14 * (size > 1.5))
        panel.dots(coordinates(rated.representative_point()), symbol, style, chances, "Building")
        panel.towns()
        panel.finish()
        return _with_key_beside(panel, panel.colour_bar(style, chances))

    def difference_figure(self) -> Figure:
        """Langston and Horton's Figures 11 and 12, and the one less the other."""
        product = self.product
        assert product.law is not None
        main = self._main_panel(LAYERS["vs_difference"].title)
        foot = self.draw_layer(main, "vs_difference")
        known = np.isfinite(product.maps["vs_difference"].to_numpy())
        thickness_m = np.where(known, product.maps["thickness"].to_numpy(), np.nan)
        laws = {"By the map's formula": product.law, "By the straight line": product.rival_laws["linear-vs"]}
        velocities = np.array([law.vs_m_s(thickness_m) for law in laws.values()])
        style, top = style_for("vs_avg", velocities), TOP
        width = (main.box.height - 28) / 2 / self.base.aspect
        for title, values in zip(laws, velocities, strict=True):
            side = self._side_panel(main, top, title, width)
            self._draw_plain(side, values, style, hatched=True)
            top = side.box.bottom + 28
        side.colour_bar(style, velocities)
        return _with_key_below(main.sheet, foot, main.key)

    def quality_figure(self) -> Figure:
        product, panel = self.product, self._main_panel("Where the maps can be trusted")
        quality = product.maps["quality"].to_numpy()
        panel.ground()
        panel.raster(quality, product.maps_grid, product.styles["quality"])
        within = "Near stations, and of a calibrated thickness" if product.law else "Near stations"
        texts = {code: text.capitalize() for code, text in QUALITY_TEXT.items()}
        texts |= {Quality.WITHIN_RANGE: within} if self._far_text else {}
        texts |= {Quality.FAR_FROM_DATA: self._far_text}
        on_land = quality[mapped_land(product)]
        for code, fill in QUALITY_COLOURS.items():
            if share := float(np.mean(on_land == code)):
                panel.key[f"{texts[code]} ({percent(share)})"] = Fill(fill)
        panel.surroundings()
        panel.stations()
        xy = coordinates(product.suggested_stations)
        panel.points(xy, SUGGESTED, "Suggested station, by rank")
        panel.names([Place(str(rank), point) for rank, point in enumerate(xy[:MOST_NUMBERED], 1)], 3)
        panel.towns()
        panel.regions()
        panel.finish()
        return _with_key_beside(panel, panel.box.bottom + 12)

    def residual_figure(self) -> Figure:
        panel = self._main_panel("Residuals of the law")
        points = in_view(law_points(self.product), self.base.view)
        points = points[points["fitted"]].sort_values("residual_ln", key=abs)
        residuals = points["residual_ln"].to_numpy()
        reach = max(float(np.percentile(np.abs(residuals), 98)), 0.01) if len(points) else 0.1
        reach = round_ends(-reach, reach, False)[1]
        style = Style(RESIDUAL, -reach, reach, False, [], round_levels(-reach, reach, 7))
        panel.ground()
        panel.surroundings()
        symbols = point_symbols(len(points), 1.3)
        (_, dot), (suspect, ring) = symbols["used"], symbols["suspect"]
        noun = point_noun(self.product).capitalize()
        panel.dots(coordinates(points), dot._replace(edge_width=0.3), style, residuals, noun)
        panel.points(self.base.symbols["suspect"], ring, suspect)
        panel.towns()
        panel.regions()
        panel.finish()
        foot = panel.colour_bar(style, residuals) + 3
        foot = max(
            draw_key(panel.sheet, LEFT, foot, panel.box.width, panel.key, in_rows=True), LEAST_CHART_COLUMN
        )
        figure, left = panel.sheet.finish(foot), panel.box.right + 4
        residual_charts(self.product, figure, PageBox(left, 0, PAGE_WIDTH - left, foot))
        return figure

    def draw_layer(self, panel: Panel, name: str) -> float:
        """A whole map and its colour bar. Returns the level of its foot."""
        product, style = self.product, self.product.styles[name]
        values = product.maps[name].to_numpy()
        panel.ground()
        present = set(np.unique(class_index(style.layer, values))) if style.layer.classes else set()
        for index, (_, text, colour) in enumerate(style.layer.classes):
            panel.key |= {label(text, 80): Fill(colour)} if index in present or not style.layer.banded else {}
        panel.raster(values, product.maps_grid, style, shaded=not style.layer.classes)
        self._mark_uncertain(panel, name)
        panel.surroundings()
        if style.layer.section in ("classes", "zonation"):
            panel.districts()
        if name in product.contours:
            panel.contours(product.contours[name], style)
        panel.stations(style)
        panel.towns()
        panel.finish()
        return panel.box.bottom + 12 if style.layer.classes else panel.colour_bar(style, values)

    def _side_map(self, main: Panel, title: str, cells: StyledCells, meaning: str) -> float:
        """Returns the level of its foot."""
        side, (style, values) = self._side_panel(main, TOP, title), cells
        self._draw_plain(side, values, style)
        return side.colour_bar(style, values, replace(style.layer, title=meaning)) + 7

    def _mark_uncertain(self, panel: Panel, name: str) -> None:
        product, grid = self.product, self.product.maps_grid
        known, quality = np.isfinite(product.maps[name].to_numpy()), product.maps["quality"].to_numpy()
        panel.mark(known & product.far_from_data.to_numpy(), grid, FAR, self._far_text)
        if rests_on_law(product, name):
            self._hatch(panel, known)
        if (~known & np.isfinite(quality)).any():
            panel.key["No value"] = Fill(NO_VALUE)

    def _hatch(self, panel: Panel, known: Booleans) -> None:
        cells, text = known & outside_range(self.product), f"Outside {range_of_law(self.product)}"
        panel.mark(cells, self.product.maps_grid, OUTSIDE_RANGE, text)

    @property
    def _far_text(self) -> str:
        far_m = self.product.summary["far_distance_m"]
        return f"Over {distance(far_m)} from data" if far_m else ""

    def _main_panel(self, title: str, stamp: Stamp | None = None) -> Panel:
        """On a new sheet."""
        sheet = MapSheet()
        sheet.write(subscripted(title), LEFT, TOP - 8, 8.5, bold=True)
        width = min(WIDEST_MAP, TALLEST_MAP / self.base.aspect)
        top = TOP + (_draw_stamp(sheet, stamp, TOP, width) if stamp else 0)
        return Panel(sheet, self.base, LEFT, top, width)

    def _side_panel(self, main: Panel, top: float, title: str, width: float | None = None) -> Panel:
        left = main.box.right + GUTTER
        main.sheet.write(title, left, top - 8, 8.5, bold=True)
        room = min(PAGE_WIDTH - left - 4, 0.75 * main.box.width)
        return Panel(main.sheet, self.base, left, top, min(width or room, room))

    def _draw_plain(self, panel: Panel, values: Floats, style: Style, hatched: bool = False) -> None:
        panel.ground()
        panel.raster(values, self.product.maps_grid, style)
        if hatched:
            self._hatch(panel, np.isfinite(values))
        panel.surroundings()
        xy = np.vstack([self.base.symbols["used"], self.base.symbols["borehole"]])
        panel.points(xy, Symbol("o", point_symbols(len(xy), 0.3)["used"][1].size, INK, "none", 0))
        panel.finish()


def _with_key_beside(main: Panel, map_foot: float, top: float = TOP, note: str = "") -> Figure:
    sheet, left = main.sheet, main.box.right + GUTTER
    foot = draw_key(sheet, left, top, PAGE_WIDTH - left, main.key)
    if note:
        foot = write_note(sheet, left, foot + 8, PAGE_WIDTH - left - 4, note)
    return sheet.finish(max(map_foot, foot) + 2)


def _with_key_below(sheet: MapSheet, map_foot: float, key: Key) -> Figure:
    return sheet.finish(draw_key(sheet, LEFT, map_foot + 3, PAGE_WIDTH - LEFT, key, in_rows=True) + 2)


def _draw_stamp(sheet: MapSheet, stamp: Stamp, top: float, width: float) -> float:
    """Returns its height."""
    sheet.draw(PageBox(LEFT, top, width, STAMP_HEIGHT).outline, fill=stamp.colour)
    size = min(7, (width - 8) / text_width(stamp.text, 1))
    sheet.write(subscripted(stamp.text), LEFT + width / 2, top + STAMP_HEIGHT / 2, size, "white", anchor=0.5)
    return STAMP_HEIGHT
