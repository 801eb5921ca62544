"""The arithmetic that Python and the page's scripts must agree on, run in the browser."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pyproj import CRS, Transformer

from hvmap.grids.geometry import Grid
from hvmap.publish.webmap.frame import Frame
from hvmap.publish.webmap.packing import LEAST_EXPONENT, ZERO_CODE, pack_grid
from hvmap.rounding import with_margin

SHOWN = """async ([packed, width, codes, digits]) =>
    Array.from(await unpackGrid(packed, width, codes), value => roundedCell(value, digits))"""
CELLS = """([frame, places]) => {
    const ground = new Ground({ frame, layers: [] });
    return places.map(place => ground.cellAt(place));
}"""
SIZES = st.floats(2.0**-60, 2.0**60, width=32) | st.integers(0, 200_000).map(lambda count: count / 200)


def shown(scripts, values, is_error):
    codes = {"zero": ZERO_CODE, "leastExponent": LEAST_EXPONENT}
    packed = pack_grid(values, is_error)
    return np.array(scripts.evaluate(SHOWN, [packed, values.shape[1], codes, 2 if is_error else 4]), float)


def printed(values, digits):
    return [float(f"{float(str(value)):.{digits}g}") for value in values.ravel()]


@given(st.lists(SIZES | SIZES.map(lambda size: -size) | st.just(np.nan), min_size=12, max_size=12))
@example([847.65, 847.75, 0.12345, 999.95, 999.96, 9999.5, 1000, 0.001, 0, -0.0, np.nan, -1.0005])
def test_values_are_shown_as_query_prints_them(scripts, numbers):
    values = np.array(numbers, np.float32).reshape(3, 4)
    np.testing.assert_array_equal(shown(scripts, values, False), printed(values, 4))


@given(
    st.floats(-1e5, 1e5, width=32, allow_subnormal=False),
    st.floats(2.0**-10, 2.0**12, width=32),
    st.booleans(),
)
@example(0.85, 0.25, False)
@example(995.0, 95.0, True)
def test_the_page_rounds_to_the_error_as_query_does(scripts, value, std, lognormal):
    value = value if abs(value) > 1e-6 else 0.0
    held = [float(np.float32(f"{number:.{digits}g}")) for number, digits in ((value, 4), (std, 2))]
    text = scripts.evaluate("given => withMargin(...given).join('')", [*held, lognormal])
    assert text == with_margin(value, std, lognormal=lognormal)


def test_errors_are_not_rounded_twice(scripts):
    values = np.arange(0, 2400, dtype=np.float32).reshape(40, 60) / 200
    np.testing.assert_array_equal(shown(scripts, values, True), printed(values, 2))


@pytest.mark.parametrize(
    ("crs", "lon", "lat", "cell_m", "cells"),
    [
        ("EPSG:32616", -89.5, 35.5, 1000, 450),
        ("EPSG:31370", 4.35, 50.8, 25, 900),  # on another datum
        ("EPSG:2056", 7.6, 47.5, 10, 500),
        ("EPSG:2193", 172.6, -43.5, 50, 600),  # northing first
        ("EPSG:32760", 179.9995, -17, 0.5, 600),
        ("EPSG:3413", -45, 72, 2000, 700),
        ("+proj=laea +lon_0=-100 +lat_0=40 +datum=WGS84", -100, 40, 4000, 1000),
    ],
)
def test_the_page_finds_the_cell_that_proj_finds(scripts, crs, lon, lat, cell_m, cells):
    transformer = Transformer.from_crs(4326, crs, always_xy=True)
    x, y = transformer.transform(lon, lat)
    grid = Grid(CRS(crs).to_wkt(), x - cells * cell_m / 2, y + cells * cell_m / 2, cell_m, cells, cells)
    random = np.random.default_rng(0)
    # Each a thousandth of a cell from a corner, where the least error would show.
    column, row = random.integers(-20, cells + 20, (2, 300)) + random.choice([-1e-3, 1e-3], (2, 300))
    lons, lats = transformer.transform(
        grid.west + column * cell_m, grid.north - row * cell_m, direction="INVERSE"
    )
    inside = (np.minimum(column, row) > 0) & (np.maximum(column, row) < cells)
    found = scripts.evaluate(CELLS, [Frame.around(grid).describe(), np.column_stack([lats, lons]).tolist()])
    np.testing.assert_array_equal(found, np.where(inside, np.floor(row) * cells + np.floor(column), -1))


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("35.14, -90.016", [[35.14, -90.016]]),
        ("-90.016 35.14", [[35.14, -90.016]]),
        ("(35.14,−90.016)", [[35.14, -90.016]]),
        ("50.8 4.35", [[50.8, 4.35], [4.35, 50.8]]),
        ("50,8; 4,35", [[50.8, 4.35], [4.35, 50.8]]),
        ("50,8 4,35", [[50.8, 4.35], [4.35, 50.8]]),
        ("4.35E 50.8N", [[50.8, 4.35]]),
        ("S 17.5 E 179.25", [[-17.5, 179.25]]),
        ("35°08'24\"N 89°30'W", [[35.14, -89.5]]),
        ("lat 50.8, lon 4.35", [[50.8, 4.35]]),
        ("lon 4.35, lat 50.8", [[50.8, 4.35]]),
        *[(text, []) for text in ("Memphis", "35.14", "S12", "95, 100", "35N 36N", "35°70'N 90°W", ",", "")],
    ],
)
def test_typed_coordinates(scripts, text, readings):
    found = scripts.evaluate("text => typedPositions(text)", text)
    assert np.round(found, 9).tolist() == readings
