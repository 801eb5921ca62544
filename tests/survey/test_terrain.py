"""DEMs as they are downloaded."""

import zipfile

import numpy as np
import pytest
import rasterio
import rioxarray
from pyproj import CRS
from rasterio.transform import from_origin

from hvmap.errors import HvmapError, collect_warnings
from hvmap.survey.terrain import read_dem, tile_paths

UTM, MIDDLE = "EPSG:32632", np.array([[452_000.0, 5_202_000.0]])


def tile(path, value, dtype="float32", west=451_500, unit=None, driver="GTiff", crs=UTM):
    path.parent.mkdir(exist_ok=True)
    shape = {"width": 10, "height": 10, "count": 1, "dtype": dtype}
    with rasterio.open(
        path, "w", driver, crs=crs, transform=from_origin(west, 5_202_500, 100, 100), **shape
    ) as file:
        file.write(np.full((10, 10), value, dtype), 1)
        if unit:
            file.units = [unit]
    return path


def ground(source, **options):
    with collect_warnings() as warnings:
        dem = read_dem(tile_paths(source) if hasattr(source, "exists") else [source], **options)
    return dem.on(UTM).sample(MIDDLE)[0], warnings


@pytest.mark.parametrize(
    ("name", "dtype"), [("AUXFILES/a_HEM.tif", "float32"), ("a.tif", "uint8"), ("Hillshade.tif", "int16")]
)
def test_companions_are_passed_over(tmp_path, name, dtype):
    tile(tmp_path / "z.tif", 400), tile(tmp_path / name, 1, dtype)
    value, (warning,) = ground(tmp_path)
    assert (value, name.rpartition("/")[2] in warning) == (400, True)


def test_a_low_tile_of_bytes_beside_the_others_is_kept(tmp_path):
    tile(tmp_path / "a.tif", 400, west=450_500), tile(tmp_path / "b.tif", 20, "uint8")
    assert ground(tmp_path)[0] == 20


@pytest.mark.parametrize(("other", "count"), [(402, 0), (450, 1)])
def test_tiles_that_disagree_are_named(tmp_path, other, count):
    tile(tmp_path / "a.tif", 400), tile(tmp_path / "b.tif", other, west=451_800)
    value, warnings = ground(tmp_path)
    assert (value, len(warnings)) == (400, count)
    assert all("a.tif" in one and "b.tif" in one and "50 m" in one for one in warnings)


def test_a_void_under_a_scale_factor(offices):
    path = offices / "dem_scaled_void.tif"
    for source in (path, rioxarray.open_rasterio(path), rioxarray.open_rasterio(path, mask_and_scale=True)):
        value, (warning,) = ground(source)
        assert np.isnan(value) and "no data" in warning


@pytest.mark.parametrize(
    ("driver", "name"), [("GTiff", "a.tif"), ("GSAG", "a.grd"), ("GS7BG", "a.grd"), ("XYZ", "a.xyz")]
)
def test_grids_with_a_prj_loose_and_zipped(tmp_path, driver, name):
    with rasterio.Env(GDAL_PAM_ENABLED="NO"):
        path = tile(tmp_path / "loose" / name, 400, driver=driver, crs=None)
    path.with_suffix(".prj").write_text(CRS(UTM).to_wkt("WKT1_ESRI"))
    (tmp_path / "zips").mkdir()
    with zipfile.ZipFile(tmp_path / "zips" / "tiles.zip", "w") as archive:
        for file in path.parent.iterdir():
            archive.write(file, f"N46/{file.name}")
    for source in (path, path.parent, tmp_path / "zips", tmp_path / "zips" / "tiles.zip"):
        assert ground(source) == (400, [])


@pytest.mark.parametrize(
    ("unit", "metres"),
    [
        ("metres above sea level", 100),
        ("m a.s.l.", 100),
        ("masl", 100),
        ("Mètres", 100),
        ("m (NAVD88)", 100),
        ("unknown", 100),
        ("US survey foot", 30.48),
        ("Foot_US", 30.48),
        ("ft AMSL", 30.48),
        ("cm", 1),
    ],
)
def test_spellings_of_units(tmp_path, unit, metres):
    assert ground(tile(tmp_path / "a.tif", 100, unit=unit)) == (pytest.approx(metres), [])


@pytest.mark.parametrize("unit", ["degrees", "m/s", "kg m-2"])
def test_what_is_no_length(tmp_path, unit):
    with pytest.raises(HvmapError, match="--dem-unit"):
        ground(tile(tmp_path / "a.tif", 100, unit=unit))


def test_a_crs_in_feet_is_asked_about(offices):
    assert "--dem-unit ft" in ground(offices / "dem_feet_crs.tif")[1][0]
    assert ground(offices / "dem_feet_crs.tif", unit="ft") == (pytest.approx(415.5, abs=0.5), [])
