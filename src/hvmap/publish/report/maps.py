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
from hvmap.publish.report.basemap import Basemap, coordinates, in_view
from hvmap.publish.report.calibration import (
    law_points,
    point_noun,
    range_of_law,
    rests_on_law,
)
from hvmap.publish.report.charts import add_chart
from hvmap.publish.report.law_charts import residual_charts
from hvmap.publish.report.legend import (
    FAR,
    NO_VALUE,
    OUTSIDE_RANGE,
    Fill,
    Key,
    colour_bar,
    draw_key,
    point_symbols,
    write_note,
)
from hvmap.publish.report.panel import Panel
from hvmap.publish.report.sheet import PAGE_WIDTH, MapSheet, PageBox, Symbol, text_width
from hvmap.publish.report.wording import distance, label, percent, subscripted, with_unit
from hvmap.publish.styles import Style, StyledCells, class_index, style_for
from hvmap.publish.verdicts import Stamp, stamp_for
from hvmap.rounding import round_ends, round_levels
from hvmap.type_aliases import Booleans, Floats

# In points.
LEFT, TOP, GUTTER, BELOW_FRAME = 13.0, 16.0, 20.0, 17.0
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
        product, sheet = self.product, MapSheet()
        layer = product.styles[name].layer
        # Name the scheme, because the same class letter means different ground in another.
        scheme = f": {product.summary['site_class']['title']}" if name == "site_class" else ""
        main = self._main_panel(sheet, label(layer.title + scheme, 50), stamp_for(product.summary, name))
        foot = self.draw_layer(main, name)
        left, top = main.box.right + GUTTER, TOP
        if name == "site_class":
            probability = "site_class_probability"
            chances = StyledCells(product.styles[probability], product.maps[probability].to_numpy())
            top = self._side_map(main, "How sure", chances, "Probability that the class is right")
        elif error := shown_error(product, name):
            title = "Relative error" if error.style.layer.name != f"{name}_std" else "Error"
            top = self._side_map(main, title, error, "Typically within")
        key_foot = draw_key(sheet, left, top, PAGE_WIDTH - left, main.key)
        if name == "amplification":
            assumed = VelocityModel.from_json(self.product.summary["velocity_model"]).assumptions()
            key_foot = write_note(
                sheet, left, key_foot + 8, PAGE_WIDTH - left - 4, assumed.replace("m3", "m³")
            )
        return sheet.finish(max(foot, key_foot) + 2)

    def patches_figure(self) -> Figure:
        """f0 on the whole survey, then on each patch of it."""
        sheet, key, top, foot = MapSheet(), Key(), TOP, TOP
        if stamp := stamp_for(self.product.summary, "f0"):
            top += _draw_stamp(sheet, stamp, 2, PAGE_WIDTH - LEFT - 4) + 4
        width = (PAGE_WIDTH - LEFT - GUTTER - 4) / 2
        for number, bounds in enumerate([None, *patch_bounds(self.product)]):
            atlas, left = (
                Atlas(self.product, Basemap.of(self.product, bounds)),
                LEFT + number % 2 * (width + GUTTER),
            )
            top = foot + 20 if number and not number % 2 else top
            sheet.write(f"Patch {number}" if number else "The whole survey", left, top - 8, 8.5, bold=True)
            panel = Panel(sheet, atlas.base, left, top, min(width, width / atlas.base.aspect))
            foot, key = max(foot, atlas.draw_layer(panel, "f0")), key | panel.key
        return sheet.finish(draw_key(sheet, LEFT, foot + 3, PAGE_WIDTH - LEFT, key, in_rows=True) + 2)

    def buildings_figure(self) -> Figure:
        product = self.product
        panel = self._main_panel(MapSheet(), "Resonance of buildings", stamp_for(product.summary, "period"))
        rated = in_view(product.buildings, self.base.view).dropna(subset=RESONANCE).sort_values(RESONANCE)
        style, chances = style_for(RESONANCE_LAYER, np.empty(0)), rated[RESONANCE].to_numpy()
        panel.ground()
        self._surroundings(panel)
        panel.districts()
        size = float(np.clip(110 / np.sqrt(len(rated) + 1), 0.8, 4))
        symbol = Symbol("s", size, "white", INK, size / 14 * (size > 1.5))
        panel.dots(coordinates(rated.representative_point()), symbol, style, chances, "Building")
        panel.towns()
        panel.finish()
        foot, left = self._bar(panel, style, chances, style.layer), panel.box.right + GUTTER
        return panel.sheet.finish(
            max(foot, draw_key(panel.sheet, left, TOP, PAGE_WIDTH - left, panel.key)) + 2
        )

    def difference_figure(self) -> Figure:
        """Langston and Horton's Figures 11 and 12, and the one less the other."""
        product, sheet = self.product, MapSheet()
        assert product.law is not None
        main = self._main_panel(sheet, LAYERS["vs_difference"].title)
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
        self._bar(side, style, velocities, style.layer)
        return sheet.finish(draw_key(sheet, LEFT, foot + 3, PAGE_WIDTH - LEFT, main.key, in_rows=True) + 2)

    def quality_figure(self) -> Figure:
        product, panel = self.product, self._main_panel(MapSheet(), "Where the maps can be trusted")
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
        self._surroundings(panel)
        panel.stations()
        xy = coordinates(product.suggested_stations)
        panel.points(xy, SUGGESTED, "Suggested station, by rank")
        panel.names([str(rank + 1) for rank in range(len(xy))][:MOST_NUMBERED], xy[:MOST_NUMBERED], 3)
        panel.towns()
        panel.regions()
        panel.finish()
        left = panel.box.right + GUTTER
        foot = draw_key(panel.sheet, left, TOP, PAGE_WIDTH - left, panel.key)
        return panel.sheet.finish(max(foot, panel.box.bottom + 12) + 2)

    def residual_figure(self) -> Figure:
        panel = self._main_panel(MapSheet(), "Residuals of the law")
        points = in_view(law_points(self.product), self.base.view)
        points = points[points["fitted"]].sort_values("residual_ln", key=abs)
        residuals = points["residual_ln"].to_numpy()
        reach = max(float(np.percentile(np.abs(residuals), 98)), 0.01) if len(points) else 0.1
        reach = round_ends(-reach, reach, False)[1]
        style = Style(RESIDUAL, -reach, reach, False, [], round_levels(-reach, reach, 7))
        panel.ground()
        self._surroundings(panel)
        _, dot = point_symbols(len(points), 1.3)["used"]
        noun = point_noun(self.product).capitalize()
        panel.dots(coordinates(points), dot._replace(edge_width=0.3), style, residuals, noun)
        panel.points(self.base.symbols["suspect"], *point_symbols(len(points), 1.3)["suspect"][::-1])
        panel.towns()
        panel.regions()
        panel.finish()
        foot = self._bar(panel, style, residuals, RESIDUAL) + 3
        foot = max(
            draw_key(panel.sheet, LEFT, foot, panel.box.width, panel.key, in_rows=True), LEAST_CHART_COLUMN
        )
        figure, left = panel.sheet.finish(foot), panel.box.right + 4
        cells = [PageBox(left, top, PAGE_WIDTH - left, foot / 2) for top in (0, foot / 2)]
        residual_charts(
            self.product,
            add_chart(figure, cells[0], "Against thickness"),
            add_chart(figure, cells[1], "Distribution"),
        )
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
        self._doubts(panel, name)
        self._surroundings(panel)
        if style.layer.section in ("classes", "zonation"):
            panel.districts()
        if name in product.contours:
            panel.contours(product.contours[name], style)
        panel.stations(style)
        panel.towns()
        panel.finish()
        return panel.box.bottom + 12 if style.layer.classes else self._bar(panel, style, values, style.layer)

    def _side_map(self, main: Panel, title: str, cells: StyledCells, meaning: str) -> float:
        """Returns the level of its foot."""
        side, (style, values) = self._side_panel(main, TOP, title), cells
        self._draw_plain(side, values, style)
        return self._bar(side, style, values, replace(style.layer, title=meaning)) + 7

    def _doubts(self, panel: Panel, name: str) -> None:
        product, grid = self.product, self.product.maps_grid
        known, quality = np.isfinite(product.maps[name].to_numpy()), product.maps["quality"].to_numpy()
        panel.mark(known & product.far_from_data.to_numpy(), grid, FAR, self._far_text)
        if rests_on_law(product, name):
            self._hatch(panel, known)
        if (~known & np.isfinite(quality)).any():
            panel.key["No value"] = Fill(NO_VALUE)

    def _hatch(self, panel: Panel, known: Booleans) -> None:
        product = self.product
        panel.mark(
            known & outside_range(product),
            product.maps_grid,
            OUTSIDE_RANGE,
            f"Outside {range_of_law(product)}",
        )

    @property
    def _far_text(self) -> str:
        far_m = self.product.summary["far_distance_m"]
        return f"Over {distance(far_m)} from data" if far_m else ""

    def _main_panel(self, sheet: MapSheet, title: str, stamp: Stamp | None = None) -> Panel:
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
        self._surroundings(panel)
        xy = np.vstack([self.base.symbols["used"], self.base.symbols["borehole"]])
        panel.points(xy, Symbol("o", point_symbols(len(xy), 0.3)["used"][1].size, INK, "none", 0))
        panel.finish()

    def _surroundings(self, panel: Panel) -> None:
        panel.surroundings(label(self.product.settings.edge_label, 80))

    @staticmethod
    def _bar(panel: Panel, style: Style, values: Floats, layer: Layer) -> float:
        box = panel.box
        width = min(box.width, 230)
        left, title = box.left + (box.width - width) / 2, subscripted(label(with_unit(layer), 60))
        return colour_bar(panel.sheet, left, box.bottom + BELOW_FRAME, width, style, values, title)


def _draw_stamp(sheet: MapSheet, stamp: Stamp, top: float, width: float) -> float:
    """Returns its height."""
    sheet.draw(PageBox(LEFT, top, width, STAMP_HEIGHT).outline, fill=stamp.colour)
    size = min(7, (width - 8) / text_width(stamp.text, 1))
    sheet.write(subscripted(stamp.text), LEFT + width / 2, top + STAMP_HEIGHT / 2, size, "white", anchor=0.5)
    return STAMP_HEIGHT
