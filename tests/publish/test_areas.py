import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from hvmap.grids.geometry import Grid
from hvmap.publish.areas import class_areas, class_edges


def grid_for(cells):
    return Grid("EPSG:32632", 5e5, 5e6, 10, cells.shape[1], cells.shape[0])


@given(
    arrays(
        float, st.tuples(st.integers(1, 9), st.integers(1, 9)), elements=st.sampled_from([0, 1, 3, np.nan])
    )
)
def test_every_cell_lies_in_the_area_of_its_class_and_in_no_other(index):
    grid = grid_for(index)
    areas = class_areas(index, grid)
    assert set(areas) == set(index[np.isfinite(index)])
    for number, area in areas.items():
        assert area.is_valid
        np.testing.assert_array_equal(
            shapely.intersects_xy(area, *np.meshgrid(grid.x, grid.y)), index == number
        )


def test_the_edge_of_a_disc_has_no_steps():
    index = (np.hypot(*np.ogrid[-30:31, -30:31]) < 20).astype(float)
    ((higher, edge),) = class_edges(index, grid_for(index))
    # Along the cells' sides it would be 27 % longer, and through their middles 5 %.
    assert (higher, edge.length) == (1, pytest.approx(2 * np.pi * 200, rel=0.02))
