import doctest
import importlib
import json
import subprocess
import sys

import folium
import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from matplotlib.figure import Figure
from support import AWKWARD_TEXTS, snapshot
from support.basins import Basin, write_table

import hvmap


@pytest.mark.parametrize("module", ["fit", "grids", "model"])
def test_the_examples_run(module):
    example = Basin().table(40, thickness=True)
    found = doctest.testmod(
        importlib.import_module(f"hvmap.library.{module}"), extraglobs={"example_stations": example}
    )
    plt.close("all")
    assert found.attempted and not found.failed


def test_fit_and_save_write_what_the_command_does(hvmap_cli, stations, tmp_path):
    path, outputs = write_table(tmp_path / "s.csv", stations[:25]), ["geotiff", "netcdf", "web"]
    flags = ("--resolution", 400, "--block-size", 5000, "--outputs", *outputs, "--jobs", 1)
    assert hvmap_cli("build", "--stations", path, *flags, "--out", tmp_path / "command").status == 0
    summary = hvmap.fit(path, resolution=400, block_size=5000, outputs=outputs).save(
        tmp_path / "library", jobs=1
    )
    assert snapshot(tmp_path / "library") == snapshot(tmp_path / "command")
    assert summary == json.loads((tmp_path / "command" / "summary.json").read_text())


def test_objects_in_any_crs_give_the_maps_of_their_files(tmp_path):
    basin = Basin()
    table, raster = basin.table(30), basin.write_raster(tmp_path / "h.tif")
    area = gpd.GeoSeries([shapely.box(-4500, -4500, 4500, 4500)], crs=basin.crs)
    area.to_file(tmp_path / "area.gpkg")
    from_files = hvmap.fit(
        write_table(tmp_path / "s.csv", table), thickness=raster, boundary=tmp_path / "area.gpkg"
    )
    with xr.open_dataarray(raster, engine="rasterio") as grid:
        from_objects = hvmap.fit(hvmap.read_stations(table).to_crs(2056), thickness=grid, boundary=area)
    xr.testing.assert_allclose(from_objects.grid(), from_files.grid(), rtol=1e-4, atol=1e-3)


def test_build_takes_a_frame_too(stations, tmp_path):
    settings = hvmap.BuildSettings(stations=stations, resolution=900, outputs=(), cross_validate=False)
    assert hvmap.build(settings, out=tmp_path, jobs=1)["settings"]["stations"] == ["<stations>"]


@pytest.mark.parametrize("outputs", ["geotiff", "netcdf"])
def test_the_grid_is_what_is_saved_and_rioxarray_understands_it(stations, tmp_path, outputs):
    model = hvmap.fit(stations, resolution=300, cross_validate=False)
    model.save(tmp_path / "maps", outputs=[outputs], jobs=1)
    grid = model.grid()
    with hvmap.open_maps(tmp_path / "maps") as saved:
        xr.testing.assert_identical(saved, grid)
    grid["f0"].rio.to_raster(tmp_path / "f0.tif")
    with rasterio.open(tmp_path / "f0.tif") as written:
        assert (written.crs.to_epsg(), written.res, grid.rio.crs.to_epsg()) == (32632, (300, 300), 32632)
        assert np.isnan(written.nodata)


def test_predict_agrees_with_the_grid_and_keeps_the_points_as_they_came(model):
    cell = model.grid().isel(x=20, y=25)
    points = gpd.GeoDataFrame(
        {"f0": ["mine", "", ""]},
        index=["a", "b", "b"],
        geometry=[shapely.Point(cell.x, cell.y), shapely.Point(cell.x + 1e5, cell.y), None],
        crs=32632,
    ).to_crs(3857)
    found = model.predict(points)
    assert (found.crs, list(found.index), found["f0 (user)"].iloc[0]) == (points.crs, ["a", "b", "b"], "mine")
    for name in cell.data_vars:
        assert found[name].iloc[0] == pytest.approx(float(cell[name]), rel=1e-5)
    assert found["f0"].iloc[1:].isna().all()


def test_contours_lie_on_their_levels(model):
    lines = model.contours("thickness")
    on_lines = model.predict(lines.interpolate(0.5, normalized=True))
    assert len(lines) > 5 and on_lines["thickness"].to_numpy() == pytest.approx(lines["level"], abs=2)


def test_the_model_describes_itself(model, stations):
    assert "60 of 60 used" in repr(model) and model.law["equation"] in repr(model)
    assert model.stations["vs_m_s"].to_numpy() == pytest.approx(
        4 * stations["f0_hz"] * stations["thickness_m"], abs=0.01
    )
    assert (model.stations["crew"][0], model.stations["depth_to_water"][0]) == ("=A1", 2.5)
    assert model.cross_validate().query("chosen")["quantity"].tolist() == ["ln_f0", "thickness"]


@pytest.mark.parametrize("layer", ["f0", "thickness_std", "quality"])
def test_plot_draws_on_the_given_axes_in_map_coordinates(model, layer):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert model.plot(layer, ax=right) is right
    figure.draw_without_rendering()
    assert not left.images and not plt.get_fignums()
    west, south, east, north = model.grid().rio.bounds()
    assert right.images[0].get_extent() == pytest.approx([west, east, south, north])


@pytest.mark.parametrize("lon", [7.5, 180])
def test_explore_lies_over_the_stations_takes_layers_and_keeps_text_as_text(lon):
    table = Basin(lon=lon).table(len(AWKWARD_TEXTS)).assign(station=AWKWARD_TEXTS)
    web_map = hvmap.fit(table, resolution=300).explore()
    folium.Marker([47.5, lon], tooltip="School").add_to(web_map)
    page = web_map.get_root().render()
    assert "School" in page and not any(text in page for text in AWKWARD_TEXTS[1:])
    overlay = next(
        child for child in web_map._children.values() if isinstance(child, folium.raster_layers.ImageOverlay)
    )
    (south, west), (north, east) = overlay.bounds
    assert south < table["lat"].min() < table["lat"].max() < north
    assert 0.05 < east - west < 0.25 and ((table["lon"] - west) % 360 < east - west).all()


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda table, _: hvmap.fit([]), "stations is empty"),
        (lambda table, _: hvmap.fit(table[:0]), "stations is empty"),
        (lambda table, _: hvmap.fit(), "stations is missing"),
        (
            lambda table, _: hvmap.build(hvmap.BuildSettings(stations=[]), out="unwritten"),
            "stations is empty",
        ),
        (lambda table, _: hvmap.fit(42), "stations"),
        (lambda table, _: hvmap.fit(table.drop(columns="f0_hz")), "columns={'f0'"),
        (lambda table, _: hvmap.fit(table[:2]), "stations: too few"),
        (lambda table, _: hvmap.fit(table, resolution=0.001), "resolution="),
        (lambda table, _: hvmap.fit(table, resolutoin=100), "Did you mean 'resolution'"),
        (lambda table, _: hvmap.fit(table, thickness=np.ones((3, 3))), "thickness must be"),
        (
            lambda table, _: hvmap.fit(table, dem=xr.DataArray(np.ones((3, 3)), dims=("y", "x"))),
            "dem has no CRS",
        ),
        (lambda table, _: hvmap.fit(table, boundary=shapely.box(20, 20, 21, 21)), "boundary does not touch"),
        (lambda _, model: model.plot("vs"), "layer must be one of f0, period"),
        (lambda _, model: model.grid(resolution=-1), "resolution"),
        (lambda _, model: model.grid(resolution=0.01), "resolution"),
        (lambda _, model: model.predict(shapely.box(0, 0, 1, 1)), "points holds a Polygon"),
        (lambda _, model: model.predict(gpd.GeoSeries([shapely.Point(0, 0)])), "points has no CRS"),
        (lambda _, model: model.predict(pd.DataFrame()), "points is empty"),
        (lambda _, model: model.contours(levels=5), "levels must be"),
        (lambda *_: hvmap.open_maps("nowhere"), "holds no result"),
    ],
)
def test_wrong_input_names_the_argument_and_no_flag(stations, model, tmp_path, monkeypatch, call, said):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(hvmap.HvmapError) as caught:
        call(stations, model)
    assert said in str(caught.value) and "--" not in str(caught.value)
    assert not list(tmp_path.iterdir())


def test_import_is_light_and_fitting_is_silent(tmp_path):
    write_table(tmp_path / "s.csv", Basin().table(12))
    script = (
        "import sys, hvmap; assert 'numpy' not in sys.modules\n"
        "model = hvmap.fit('s.csv', resolution=500); model.grid(); assert 'has no thickness' in "
        "model.warnings[0]"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert [path.name for path in tmp_path.iterdir()] == ["s.csv"]


@pytest.mark.parametrize("decimal", [None, ",", "."])
def test_stations_take_the_colours_of_a_mapped_column(stations, tmp_path, decimal):
    table = stations[:20].drop(columns="thickness_m").sort_values("lon")
    table["water"] = np.linspace(1001, 4801, 20)
    if decimal:
        # Only the other columns tell whether 1,001 is about one or about a thousand.
        typed = table[["lon", "lat", "f0_hz"]].assign(water=table["water"].map("{:,.0f}".format))
        typed.to_csv(table := tmp_path / "s.csv", sep=";", decimal=decimal, index=False)
    axes = hvmap.fit(table, map="water", resolution=500).plot("water", ax=Figure().subplots())
    assert len(np.unique(axes.collections[-1].get_facecolors(), axis=0)) > 15


def test_a_table_of_buildings_without_positions_is_called_by_its_argument(stations):
    with pytest.raises(hvmap.HvmapError, match=r"^buildings has no columns for the position"):
        hvmap.fit(stations, buildings=pd.DataFrame({"storeys": [2, 3]}))


def test_save_reuses_the_cross_validation(stations, tmp_path, monkeypatch):
    table = stations[:25].drop(columns="thickness_m")
    model = hvmap.fit(table, resolution=900, block_size=5000, outputs=())
    afresh = model.save(tmp_path / "afresh", jobs=1)
    model.cross_validate()
    monkeypatch.delattr("hvmap.workflows.maps.checks.cross_validate")
    assert model.save(tmp_path / "reused", jobs=1) == afresh
    assert afresh["cross_validation"]
