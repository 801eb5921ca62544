"""A saved model opens without its inputs, predicts what it did, and is data alone."""

import io
import json
import shutil
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rioxarray
import shapely
import xarray as xr
from rasterio.transform import from_origin
from support.basins import Basin, write_raster, write_table

import hvmap
from hvmap.workflows.maps import fitted
from hvmap.workflows.maps.fitted import FILE

QUICK = {"resolution": 500, "outputs": ["netcdf"], "suggest": 0}


def write_dem(path, basin, cells=300, degrees=1.5, west=7.4):
    """In degrees and far wider than the basin, whose shape it shows."""
    step = degrees / cells
    lon, lat = np.meshgrid(west + step * (np.arange(cells) + 0.5), 48 - step * (np.arange(cells) + 0.5))
    values = 900 - basin.thickness_m((lon - 7.5) * 75_000, (lat - 47.5) * 111_000) + 5 * np.sin(200 * lon)
    return write_raster(path, values, "EPSG:4326", from_origin(west, 48, step, step))


def geology(basin):
    halves = [shapely.box(-9e3, -9e3, 0, 9e3), shapely.box(0, -9e3, 9e3, 9e3), shapely.box(8e5, 0, 9e5, 1e3)]
    return gpd.GeoDataFrame({"unit": ["clay", "sand", "far"]}, geometry=halves, crs=basin.crs)


def inputs_of(route, basin, folder):
    table = basin.table(25).assign(a0=np.linspace(3, 6, 25), water=np.linspace(1, 9, 25), site="=é")
    stations = write_table(folder / "s.csv", table)
    if route == "f0 alone":
        return {"stations": table, "map": "water", "kg": True, "site_class": "zhao2006"}
    if route == "raster":
        area = shapely.box(7.46, 47.47, 7.55, 47.53)
        return {"stations": stations, "thickness": basin.write_raster(folder / "h.tif"), "boundary": area}
    if route == "a law as it stands":
        with rioxarray.open_rasterio(basin.write_raster(folder / "h.tif", scale=3.28)) as feet:
            feet.load()
        return {"thickness": feet, "thickness_unit": "ft", "law_coefficients": (96, -1.4)}
    geology(basin).to_file(folder / "parks.gpkg")
    return {
        "stations": stations,
        "boreholes": write_table(folder / "b.csv", basin.table(10, thickness=True, prefix="B")),
        "dem": write_dem(folder / "dem.tif", basin),
        "covariate": geology(basin),
        "context": folder / "parks.gpkg",
        "districts": geology(basin),
    }


def points(basin, reach=1.4):
    return gpd.GeoSeries.from_xy(*basin.points(200, reach), crs=basin.crs)


@pytest.mark.parametrize("route", ["f0 alone", "raster", "a law as it stands", "boreholes and terrain"])
def test_it_is_the_same_model_without_its_inputs(route, tmp_path):
    (inputs := tmp_path / "inputs").mkdir()
    basin = Basin()
    model = hvmap.fit(**inputs_of(route, basin, inputs), **QUICK)
    summary, at = model.save(tmp_path / "first", jobs=1), points(basin)
    expected = model.predict(at)
    shutil.rmtree(inputs)
    opened = hvmap.open_model((tmp_path / "first").rename(tmp_path / "moved"))
    assert expected["f0"].notna().sum() > 5
    pd.testing.assert_frame_equal(opened.predict(at), expected, rtol=1e-9)
    pd.testing.assert_frame_equal(opened.stations, model.stations)
    assert (opened.law, opened.warnings, repr(opened)) == (model.law, model.warnings, repr(model))
    assert opened.save(tmp_path / "second", jobs=1) == summary
    xr.testing.assert_allclose(hvmap.open_maps(tmp_path / "second"), hvmap.open_maps(tmp_path / "moved"))
    pd.testing.assert_frame_equal(hvmap.open_model(tmp_path / "second").predict(at), expected, rtol=1e-9)


@pytest.mark.parametrize(("most_cells", "warned"), [(60_000, None), (9_000, "ends at"), (900, "resampled")])
def test_only_part_of_a_large_dem_is_kept(most_cells, warned, tmp_path, monkeypatch):
    monkeypatch.setattr(fitted, "MOST_CELLS", most_cells)
    basin = Basin()
    dem = write_dem(tmp_path / "dem.tif", basin, cells=700)
    model = hvmap.fit(basin.table(25, thickness=True), dem=dem, cross_validate=False, **QUICK)
    model.save(tmp_path / "out", jobs=1)
    with np.load(tmp_path / "out" / FILE, allow_pickle=False) as stored:
        assert max(np.size(array) for array in stored.values()) <= most_cells
    opened, at = hvmap.open_model(tmp_path / "out"), points(basin)
    xr.testing.assert_allclose(opened.grid(), model.grid(), rtol=1e-4)
    assert [warned in warning for warning in opened.warnings[len(model.warnings) :]] == [True] * bool(warned)
    found, expected = opened.predict(at), model.predict(at)
    assert found["f0"].isna().any() == bool(warned)
    if warned != "resampled":
        pd.testing.assert_frame_equal(found[found["f0"].notna()], expected[found["f0"].notna()], rtol=1e-9)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder, basin = tmp_path_factory.mktemp("saved"), Basin()
    hvmap.fit(basin.table(12), thickness=basin.write_raster(folder / "h.tif"), **QUICK).save(folder, jobs=1)
    return folder


def edited(saved, tmp_path, change):
    """A copy of the folder, after `change` has had the tree and the other members."""
    folder = shutil.copytree(saved, tmp_path / "copy")
    with zipfile.ZipFile(folder / FILE) as file:
        members = {name: file.read(name) for name in file.namelist()}
    tree = json.loads(members["tree.json"])
    change(tree, members)
    with zipfile.ZipFile(folder / FILE, "w") as file:
        for name, content in (members | {"tree.json": json.dumps(tree)}).items():
            file.writestr(name, content)
    return folder


def fields_of(tree, name):
    return next(node["record"][1] for node in tree["nodes"] if node.get("record", [""])[0] == name)


def with_a_pickle(tree, members):
    np.save(content := io.BytesIO(), np.array([{}], object))
    members["0.npy"] = content.getvalue()


@pytest.mark.parametrize(
    "change",
    [
        with_a_pickle,
        lambda tree, _: fields_of(tree, "Mapper").update(derive={"record": ["Workers", {"jobs": 1}]}),
        lambda tree, _: fields_of(tree, "Mapper").update(layers=1),
        lambda tree, _: fields_of(tree, "Raster").update(array=None, source="h.tif"),
        lambda tree, _: fields_of(tree, "Raster").update(unit="ft"),
        lambda tree, _: tree.update(model={"node": 0}, nodes=[{"node": 0}]),
        lambda _, members: members.pop("0.npy"),
    ],
)
def test_a_changed_file_is_refused(saved, tmp_path, change, monkeypatch):
    monkeypatch.chdir(saved)
    with pytest.raises(hvmap.HvmapError, match=f"{FILE} is damaged. Build it again"):
        hvmap.open_model(edited(saved, tmp_path, change))


def test_a_model_of_another_release_opens_or_says_what_to_do(saved, tmp_path, monkeypatch):
    monkeypatch.setattr("hvmap.workflows.maps.fitted.__version__", "9.0")
    assert hvmap.open_model(saved).law
    with pytest.raises(hvmap.HvmapError, match="Install that version, or build it again"):
        hvmap.open_model(edited(saved, tmp_path / "a", lambda tree, _: fields_of(tree, "Law").update(old=1)))
    with pytest.raises(hvmap.HvmapError, match="Upgrade hvmap"):
        hvmap.open_model(edited(saved, tmp_path / "b", lambda tree, _: tree.update(format_version=2)))


def test_a_folder_without_a_model_says_what_to_do(saved, tmp_path):
    folder = shutil.copytree(saved, tmp_path / "copy")
    (folder / FILE).write_bytes((saved / FILE).read_bytes()[:5000])
    with pytest.raises(hvmap.HvmapError, match="is damaged"):
        hvmap.open_model(folder)
    (folder / FILE).unlink()
    with pytest.raises(hvmap.HvmapError, match=f"has lost its {FILE}. Build it again"):
        hvmap.open_model(folder)
    summary = json.loads((folder / "summary.json").read_text()) | {"hvmap_version": "0.2.0", "files": []}
    (folder / "summary.json").write_text(json.dumps(summary))
    with pytest.raises(hvmap.HvmapError, match=r"0\.2\.0, before models were stored. Build it again"):
        hvmap.open_model(folder)
    with pytest.raises(hvmap.HvmapError, match="holds no result of `hvmap build`"):
        hvmap.open_model(tmp_path)
