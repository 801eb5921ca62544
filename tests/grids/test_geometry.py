import numpy as np
import pytest
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from hvmap.grids.contours import contour_lines
from hvmap.grids.footprint import footprint, inside_edge
from hvmap.grids.geometry import Grid
from hvmap.grids.projection import WGS84, choose_crs, project
from hvmap.rounding import round_levels


@given(st.floats(-180, 180), st.floats(-85, 85), st.sampled_from([200, 20e3, 1000e3]))
def test_the_chosen_projection_keeps_distances_anywhere(lon, lat, width_m):
    geod = Geod(ellps="WGS84")
    lonlat = np.column_stack(geod.fwd([lon] * 4, [lat] * 4, [0, 90, 180, 270], [width_m / 2] * 4)[:2])
    north, east, south, west = project(lonlat, WGS84, choose_crs(lonlat).to_wkt())
    assert [np.hypot(*(north - south)), np.hypot(*(east - west))] == pytest.approx([width_m] * 2, rel=0.005)


@given(st.floats(1e-3, 1e4), st.floats(1.01, 1e3), st.booleans())
def test_levels_are_round_few_and_inside_the_range(low, factor, logarithmic):
    levels = round_levels(low, low * factor, 14, logarithmic)
    assert 3 <= len(levels) <= 14
    assert levels == sorted(set(levels))
    assert low * (1 - 1e-9) <= levels[0] < levels[-1] <= low * factor * (1 + 1e-9)
    assert all(level == float(f"{level:.5g}") for level in levels)


@given(st.integers(1, 700), st.integers(1, 700))
def test_tiles_cover_each_cell_once(width, height):
    covered = np.zeros((height, width), int)
    for tile in Grid("", 0, 0, 1, width, height).tiles():
        covered[tile] += 1
    assert (covered == 1).all()


def test_a_closed_edge_keeps_its_inside_however_many_points_lie_beyond():
    xy = np.random.default_rng(0).uniform(-100, 100, (80, 2))
    ring = shapely.Point(0, 0).buffer(65)
    assert inside_edge(footprint(xy).area, ring.boundary, xy).area == pytest.approx(ring.area)


def test_contours_of_a_cone_are_circles():
    axis = np.arange(-50.0, 51)
    cone = xr.DataArray(np.hypot(*np.meshgrid(axis, axis)), {"y": axis[::-1], "x": axis})
    lines = contour_lines(cone, [10, 40], "EPSG:32616", 1.0)
    assert lines["level"].tolist() == [10, 40]
    assert lines.length.to_numpy() == pytest.approx([20 * np.pi, 80 * np.pi], rel=0.005)


@pytest.mark.parametrize(
    "edge",
    [shapely.Point(0, 0).buffer(100).exterior, shapely.LineString([(100, -90), (100, 0), (100, 90)])],
    ids=["ring", "open"],
)
def test_the_area_reaches_the_edge_and_stops_there(edge):
    xy = np.vstack([np.random.default_rng(0).uniform(-60, 60, (30, 2)), [(130, 0)]])
    area = inside_edge(footprint(xy).area, shapely.LineString(edge.coords), xy)
    assert shapely.contains_xy(area, [0, 97, 103, 130], [0, 0, 0, 0]).tolist() == [True, True, False, False]
