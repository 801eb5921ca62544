"""The forms of arguments that users of xarray, rioxarray and matplotlib try first."""

import folium
import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr
from matplotlib.figure import Figure
from support.basins import Basin, read_layer

import hvmap

LON, LAT = [7.5, 7.52], [47.5, 47.49]


@pytest.fixture(scope="module")
def saved(model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    model.save(folder, outputs=["geotiff"], jobs=1)
    return folder


def test_predict_takes_lon_and_lat(model):
    table = pd.DataFrame({"lon": LON, "lat": LAT}, index=["a", "b"])
    pd.testing.assert_frame_equal(model.predict(lon=table["lon"], lat=table["lat"]), model.predict(table))
    assert model.predict(lon=7.5, lat=47.5)["f0"].item() == pytest.approx(model.predict(table)["f0"]["a"])


def test_query_takes_lists(saved):
    found = hvmap.query(saved, lon=[*LON, 9], lat=np.array([*LAT, 47.5]))
    assert found[:2] == [hvmap.query(saved, lon=lon, lat=lat) for lon, lat in zip(LON, LAT, strict=True)]
    assert (found[2]["f0"], found[2]["note"]) == (None, "outside the mapped area")
    with pytest.raises(hvmap.HvmapError, match="of one length"):
        hvmap.query(saved, lon=LON, lat=[1, 2, 3])


def test_grid_takes_the_cells_of_another_raster(model, saved):
    xr.testing.assert_allclose(model.grid(like=saved / "f0.tif")["f0"], model.grid()["f0"])
    axes = {"longitude": np.linspace(7.3, 7.52, 12), "latitude": np.linspace(47.48, 47.52, 5)}
    theirs = xr.DataArray(np.ones((12, 5)), axes).rio.write_crs(4326)
    mine = model.grid(like=theirs)
    assert mine.rio.crs == theirs.rio.crs and (mine["f0"] * theirs).size == theirs.size
    cell = mine.isel(longitude=-1, latitude=1)
    assert float(cell["f0"]) == pytest.approx(model.predict(lon=7.52, lat=47.49)["f0"].item(), rel=1e-5)
    assert mine["f0"].isel(longitude=0).isnull().all()


def test_open_maps_reads_any_part_and_holds_no_file(saved):
    cells, whole = hvmap.open_maps(saved)["f0"], read_layer(saved, "f0")
    for part in (np.s_[20, 25], np.s_[30:10:-3, 7], np.s_[[25, 4], 2:40:5], np.s_[3:3], np.s_[-9, :]):
        np.testing.assert_array_equal(cells[part], whole[part])
    assert not [file for file in psutil.Process().open_files() if str(saved) in file.path]


def test_plot_takes_matplotlibs_colours_and_limits(model):
    (image,) = model.plot("f0", ax=Figure().subplots(), cmap="magma", vmin=0, vmax=9).images
    assert (image.get_cmap().name, image.get_clim()) == ("magma", (0, 9))
    assert max(image.colorbar.get_ticks()) == 8
    np.testing.assert_array_equal(image.get_array().filled(np.nan), model.grid()["f0"])


def test_contours_of_classes_lie_at_the_limits_of_the_scheme(stations):
    model = hvmap.fit(stations.drop(columns="thickness_m"), resolution=100, site_class="zhao2006")
    lines = model.contours("site_class")
    period_s = model.predict(lines.interpolate(0.5, normalized=True))["period"]
    assert set(lines["level"]) >= {2.5, 3.5}
    assert period_s.to_numpy() == pytest.approx(lines["level"].map({1.5: 0.2, 2.5: 0.4, 3.5: 0.6}), rel=0.06)


def test_explore_shows_without_a_network(model, browser, tmp_path):
    web_map = model.explore()
    folium.Marker([47.5, 7.5]).add_to(web_map)
    web_map.save(tmp_path / "map.html")
    page = browser.new_page()
    page.route(lambda url: not url.startswith("file:"), lambda route: route.abort())
    page.goto((tmp_path / "map.html").as_uri())
    for image in (".leaflet-image-layer", ".leaflet-marker-icon"):
        assert page.locator(image).evaluate("image => image.naturalWidth > 0 && image.offsetWidth > 0")
    assert page.locator("path.leaflet-interactive").count() == len(model.stations)
    page.close()


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda model: model.predict(), "either points, or lon and lat"),
        (lambda model: model.predict(lon=7.5), "both be numbers"),
        (lambda model: model.grid(like=xr.DataArray(np.ones((2, 2)), dims=("y", "x"))), "like has no CRS"),
        (lambda model: model.grid(like=model.grid().rio.write_crs(32733)), "on the map"),
        (lambda model: model.grid(like="nowhere.tif"), "like: nowhere.tif"),
        (lambda model: model.plot(cmap="plaid"), "cmap must be"),
        (lambda model: model.plot(vmin=5, vmax=1), "below vmax"),
        (lambda model: model.plot("quality", vmax=1), "layer of classes"),
    ],
)
def test_a_wrong_argument_is_named(model, call, said):
    with pytest.raises(hvmap.HvmapError, match=said):
        call(model)


def test_a_weak_verdict_is_stamped_on_a_plot():
    def stamps(table, **settings):
        ax = hvmap.fit(table, resolution=500, **settings).plot(ax=Figure().subplots())
        return [text.get_text() for text in ax.texts]

    sound = Basin().table(40)
    shuffled = sound.assign(f0_hz=np.random.default_rng(0).permutation(sound["f0_hz"]))
    assert stamps(shuffled)[0].startswith("Not reliable: f₀")
    assert stamps(sound) == stamps(shuffled, cross_validate=False) == []
