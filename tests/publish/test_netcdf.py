"""What the CF conventions ask of our grids, and that GIS programs still find their CRS."""

import re

import netCDF4
import pytest
import rasterio
from pyproj import CRS

from hvmap.grids.geometry import Grid
from hvmap.layers import LAYERS, Category, Layer
from hvmap.publish.netcdf import NetCdfWriter


def written(folder, code, layer):
    NetCdfWriter(folder / "a.nc", Grid(CRS(code).to_wkt(), 0, 300, 100, 3, 3), [layer], {}).close()
    return folder / "a.nc"


@pytest.mark.parametrize(("code", "origin"), [(3031, -90), (3448, 18), (2056, 46.9524)])
@pytest.mark.filterwarnings("error::UserWarning")
def test_the_grid_mapping_is_complete(tmp_path, code, origin):
    path = written(tmp_path, code, LAYERS["f0"])
    with netCDF4.Dataset(path) as file:
        assert file["crs"].latitude_of_projection_origin == pytest.approx(origin, abs=1e-4)
        assert file.history.startswith("Written by hvmap")
    with rasterio.open(path) as dataset:
        assert dataset.crs.to_epsg() == code


def test_any_labels_become_distinct_flag_meanings(tmp_path):
    classes = tuple(
        Category(code, label, "#000") for code, label in enumerate(["T < 0.2 s é", "一", "二"], 1)
    )
    with netCDF4.Dataset(written(tmp_path, 32632, Layer("zone", "Zone", "", "", classes=classes))) as file:
        assert file["zone"].flag_values.tolist() == [1, 2, 3]
        meanings = file["zone"].flag_meanings.split()
    assert len(set(meanings)) == 3
    assert all(re.fullmatch(r"[\w.+@-]+", word, re.ASCII) for word in meanings)
