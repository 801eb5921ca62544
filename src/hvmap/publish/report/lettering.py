"""Finds room for the labels on a map, so that none covers another."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from hvmap.publish.report.sheet import CAPITAL_HEIGHT, PageBox, text_width
from hvmap.type_aliases import Booleans, Floats

# All in points.
CLEARANCE, STEP_ALONG_LINE, REPEAT_DISTANCE = 1.3, 4.0, 130.0
MOST_SAG = 1.8
MOST_LINES_PER_LEVEL = 12


class Spot(NamedTuple):
    x: float
    y: float
    degrees: float = 0.0


class Room:
    """What is still free inside a map's frame. Labels keep off `symbols` where they can."""

    def __init__(self, frame: PageBox, symbols: Floats) -> None:
        self._frame = shapely.box(frame.left, frame.top, frame.right, frame.bottom)
        self._symbols = shapely.STRtree(shapely.points(symbols))
        self._taken: list[shapely.Geometry] = []

    def take(self, box: PageBox) -> None:
        self._taken.append(shapely.box(box.left, box.top, box.right, box.bottom))

    def beside(self, text: str, size: float, xy: Floats, gap: float, may_cover: bool) -> Spot | None:
        """The middle of a label next to a point."""
        reach = np.array([text_width(text, size), CAPITAL_HEIGHT * size]) / 2 + gap + CLEARANCE
        sides = np.array(
            [(1, 0), (-1, 0), (0, -1), (0, 1), (0.9, -0.9), (-0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)]
        )
        middles = xy + sides * reach
        boxes = _label_boxes(middles, np.tile([1.0, 0.0], (len(sides), 1)), text, size)
        covered = np.where(self._free(boxes), self._covered(boxes), np.inf)
        best = int(np.argmin(covered))
        if np.isinf(covered[best]) or (covered[best] and not may_cover):
            return None
        self._taken.append(boxes[best])
        return Spot(*middles[best])

    def along(self, text: str, size: float, lines: np.ndarray, other_lines: np.ndarray) -> Iterator[Spot]:
        """Straight stretches of one level's lines, well apart and clear of the other levels' lines."""
        longest = lines[np.argsort(shapely.length(lines))[-MOST_LINES_PER_LEVEL:]]
        stretches = [_stretches(shapely.get_coordinates(line), text_width(text, size)) for line in longest]
        table = np.concatenate([np.empty((0, 5)), *stretches])
        if not len(table):
            return
        middles, directions = table[:, :2], table[:, 2:4]
        boxes = _label_boxes(middles, directions, text, size)
        steepness = np.abs(directions[:, 1])
        cost = np.where(self._free(boxes), table[:, 4] + 0.6 * steepness + 2 * self._covered(boxes), np.inf)
        cores = _label_boxes(middles, directions, text, size, clearance=0)
        cost[shapely.STRtree(cores).query(other_lines, "intersects")[1]] = np.inf
        while np.isfinite(cost).any():
            best = int(np.argmin(cost))
            self._taken.append(boxes[best])
            cost[np.hypot(*(middles - middles[best]).T) < REPEAT_DISTANCE] = np.inf
            degrees = np.degrees(np.arctan2(directions[best, 1], directions[best, 0]))
            yield Spot(middles[best, 0], middles[best, 1], (degrees + 90) % 180 - 90)

    def _free(self, boxes: np.ndarray) -> Booleans:
        free = shapely.contains(self._frame, boxes)
        free[shapely.STRtree(self._taken).query(boxes, "intersects")[0]] = False
        return free

    def _covered(self, boxes: np.ndarray) -> Floats:
        return np.bincount(self._symbols.query(boxes, "intersects")[0], minlength=len(boxes)).astype(float)


def _stretches(line: Floats, width: float) -> Floats:
    """Rows of middle (x, y), direction (x, y) and cost, for each place where a label could lie on a line."""
    along = np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())
    centres = np.arange(width, along[-1] - width, STEP_ALONG_LINE)
    samples = centres[:, None] + np.linspace(-0.5, 0.5, 5) * width
    points = np.stack([np.interp(samples, along, axis) for axis in line.T], axis=-1)
    chords, middles = points[:, -1] - points[:, 0], points.mean(axis=1)
    spans = np.hypot(*chords.T)
    directions = chords / np.maximum(spans, 1e-9)[:, None]
    offsets = points - middles[:, None]
    sag = np.abs(offsets[..., 0] * directions[:, 1:] - offsets[..., 1] * directions[:, :1]).max(axis=1)
    from_middle = np.abs(centres / max(along[-1], 1) - 0.5)
    return np.column_stack([middles, directions, sag + from_middle])[(sag < MOST_SAG) & (spans > 0.7 * width)]


def _label_boxes(
    middles: Floats, directions: Floats, text: str, size: float, clearance: float = CLEARANCE
) -> np.ndarray:
    ahead = directions * (text_width(text, size) / 2 + clearance)
    across = directions[:, ::-1] * [-1, 1] * (CAPITAL_HEIGHT * size / 2 + clearance)
    corners = np.stack([ahead + across, ahead - across, -ahead - across, across - ahead], axis=1)
    return shapely.polygons(middles[:, None] + corners)
