"""Scales, errors, rounding and relief, as every picture shares them."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from hvmap.layers import LAYERS
from hvmap.publish.display import LEVEL, hillshade
from hvmap.publish.styles import relative_error, style_for
from hvmap.rounding import with_margin
from hvmap.uncertainty import as_factor


def test_an_error_is_worded_as_a_share_or_a_factor():
    words = [as_factor(np.log(factor)) for factor in (1.012, 1.21, 1.499, 2.24, 12.3)]
    assert words == ["1.2 %", "21 %", "a factor of 1.5", "a factor of 2.2", "a factor of 12"]


@pytest.mark.parametrize(
    ("value", "std", "text"),
    [
        (0.8638, 0.2, "0.9 ± 0.2 Hz"),
        (1.2345, 0.14, "1.23 ± 0.14 Hz"),
        (947.3, 38, "950 ± 40 Hz"),
        (0.2, 0.0096, "0.200 ± 0.010 Hz"),
        (0.9, 0.63, "0.90 Hz, within a factor of 2.0"),
        (3.14159, None, "3.14 Hz"),
        (-0.04, 3, "0 ± 3 Hz"),
    ],
)
def test_a_value_is_rounded_to_its_error(value, std, text):
    assert with_margin(value, std, "Hz", lognormal=True) == text


def test_far_cells_do_not_set_the_colours():
    values = np.append(np.linspace(1, 2, 100), np.full(900, 50.0))
    style = style_for("f0", values, near=values < 50)
    assert (style.low, style.high) == pytest.approx((1, 2), abs=0.02)
    assert style_for("f0", values, near=values < 0).high == 50


def test_a_flat_map_among_scattered_stations_looks_flat():
    style = style_for("f0", np.linspace(1.9, 2.1, 99), at_stations=np.geomspace(0.5, 8, 30))
    assert np.ptp(style.shares([1.9, 2.1])) < 0.1


def test_a_decade_is_drawn_logarithmically_unless_the_layer_runs_out_to_zero():
    assert style_for("thickness", np.geomspace(5, 200, 99)).logarithmic
    assert not style_for("thickness", np.geomspace(40, 200, 99)).logarithmic
    assert not style_for("thickness", np.linspace(0, 200, 999)).logarithmic


@pytest.mark.parametrize(("std_ln", "unit", "shown"), [(0.05, "%", 5.127), (0.64, "factor", 1.896)])
def test_a_relative_error_does_not_mirror_its_layer(std_ln, unit, shown):
    f0_hz = np.geomspace(0.2, 20, 50)
    style, values = relative_error(LAYERS["f0"], f0_hz, std_ln * f0_hz, f0_hz > 0)
    assert style.layer.unit == unit
    np.testing.assert_allclose(values, shown, rtol=1e-3)


def test_relief_is_lit_from_the_north_west(bowl):
    x, y = np.meshgrid(bowl.maps_grid.x - bowl.maps_grid.x.mean(), bowl.maps_grid.y - bowl.maps_grid.y.mean())
    light = hillshade(replace(bowl, ground=xr.DataArray(-0.2 * np.hypot(x, y))))
    north_west, north_east, south_east = light[15, 15], light[15, -16], light[-16, -16]
    assert south_east < north_east < LEVEL < north_west
    assert hillshade(replace(bowl, ground=xr.DataArray(0 * x))) is None
