import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from rio_cogeo import cog_validate
from support.basins import read_layer, sample_layer

import hvmap
from hvmap.bundled import DATA
from hvmap.grids.projection import WGS84, project
from hvmap.workflows.embayment import rebuild
from hvmap.workflows.maps.run import fit


@pytest.mark.parametrize(
    ("lon", "lat", "thickness_m"), [(-90.016, 35.14, 990), (-89.566, 36.324, 703), (-89.536, 34.364, 726)]
)
def test_thickness_at_memphis_mooring_and_oxford(embayment, lon, lat, thickness_m):
    assert sample_layer(embayment, "thickness", lon, lat) == pytest.approx(thickness_m, rel=0.05)


def test_the_layers_agree_with_each_other(embayment):
    h, f0, period, vs = (read_layer(embayment, name) for name in ("thickness", "f0", "period", "vs_avg"))
    assert np.nanmin(h) >= 0
    np.testing.assert_array_equal(np.isfinite(f0), h >= 10)
    np.testing.assert_allclose(period, 1 / f0, rtol=1e-6)
    np.testing.assert_allclose(vs, 4 * h * f0, rtol=1e-6)
    np.testing.assert_array_equal(read_layer(embayment, "quality") == 1, h < 200)
    for name in ("thickness", "f0", "period", "vs_avg"):
        np.testing.assert_array_equal(
            read_layer(embayment, f"{name}_std") > 0, np.isfinite(read_layer(embayment, name))
        )


def test_the_map_follows_the_stations_on_thin_sediment(embayment):
    thin = pd.read_csv(embayment / "stations.csv").query("10 < thickness_m < 200 and f0_hz > 0")
    misfit = np.log(sample_layer(embayment, "f0", thin["lon"], thin["lat"]) / thin["f0_hz"])
    assert thin["used"].all() and len(thin) > 55
    assert np.sqrt(np.nanmean(misfit**2)) < 0.3


def test_a_new_station_in_arkansas_corrects_the_thickness_around_it(embayment):
    before = hvmap.query(embayment, lon=-91.6, lat=34.3)
    added = pd.DataFrame(
        {"lon": [-91.7, -91.6, -91.5], "lat": [34.3, 34.4, 34.25], "f0_hz": 0.8 * before["f0"]}
    )
    model = fit(hvmap.BuildSettings(add_stations=added)).mapper.model
    mean, std = model.predict(
        project(np.array([[-91.6, 34.3]]), WGS84, model.observed.raster.raster.crs)
    ).thickness_m
    assert mean > 1.15 * before["thickness"]
    assert std / mean < 0.8 * before["thickness_std"] / before["thickness"]


def test_south_west_arkansas_is_flagged_and_uncertain(embayment):
    arkansas, memphis = (
        hvmap.query(embayment, lon=lon, lat=lat) for lon, lat in ((-91.7, 34.3), (-90.016, 35.14))
    )
    assert (arkansas["quality"], memphis["quality"]) == (3, 0)
    assert memphis["thickness_std"] / memphis["thickness"] == pytest.approx(0.05, abs=0.005)
    assert arkansas["thickness_std"] / arkansas["thickness"] > 0.1
    assert arkansas["f0_std"] / arkansas["f0"] > 1.5 * memphis["f0_std"] / memphis["f0"]


def test_every_geotiff_is_cloud_optimized_and_equals_the_netcdf_file(embayment):
    with xr.open_dataset(embayment / "model.nc") as model:
        assert {path.stem for path in embayment.glob("*.tif")} == set(model.data_vars) - {"crs"}
        for path in embayment.glob("*.tif"):
            assert cog_validate(path, strict=True, quiet=True)[0]
            with (
                rasterio.open(path) as tiff,
                rasterio.open(f"NETCDF:{embayment / 'model.nc'}:{path.stem}") as netcdf,
            ):
                assert (tiff.dtypes, np.isnan(tiff.nodata), tiff.res) == (("float32",), True, (1000, 1000))
                assert (netcdf.crs.to_epsg(), netcdf.transform) == (tiff.crs.to_epsg(), tiff.transform)
                np.testing.assert_array_equal(tiff.read(1), model[path.stem])


def test_the_campus_does_not_dominate_the_law(embayment):
    stations = pd.read_csv(embayment / "stations.csv").query("used and thickness_m >= 200")
    regional = stations[~stations["station"].str.startswith("OC")]
    mapped = json.loads((embayment / "summary.json").read_text())["law"]["coefficients"]
    without, unweighted = (
        np.polyfit(rows["thickness_m"], np.log(rows["f0_hz"]), 2) for rows in (regional, stations)
    )
    assert abs(np.polyval(mapped - without, 726)) < 0.3 * abs(np.polyval(unweighted - without, 726))


def test_the_geopackage_has_its_layers(embayment):
    contours = gpd.read_file(embayment / "layers.gpkg", layer="contours_thickness")
    assert sorted(set(contours["level"])) == list(range(100, 1400, 100))
    on_line = contours.interpolate(0.5, normalized=True).to_crs(4326)
    assert sample_layer(embayment, "thickness", on_line.x, on_line.y) == pytest.approx(
        contours["level"], abs=12
    )
    assert len(gpd.read_file(embayment / "layers.gpkg", layer="stations")) == len(
        pd.read_csv(embayment / "stations.csv")
    )


def test_the_committed_rasters_are_what_make_data_gives(tmp_path, one_thread):
    rebuild(tmp_path)
    for name in ("embayment_thickness", "embayment_thickness_std"):
        with (
            rasterio.open(tmp_path / "rasters" / f"{name}.tif") as fresh,
            rasterio.open(DATA / "rasters" / f"{name}.tif") as kept,
        ):
            assert (fresh.crs, fresh.transform, fresh.tags()) == (kept.crs, kept.transform, kept.tags())
            # Another BLAS stops the search for the covariance a hair elsewhere.
            np.testing.assert_allclose(fresh.read(1), kept.read(1), atol=0.3)
    outline = "outlines/embayment.geojson"
    assert (tmp_path / outline).read_text() == (DATA / outline).read_text()


@pytest.mark.parametrize(
    ("ours", "printed"), [("guo2015_regional", "guo2015_table_b1"), ("guo2015_campus", "guo2015_table_b2")]
)
def test_the_bundled_tables_hold_the_printed_figures(published, ours, printed):
    table, source = pd.read_csv(DATA / "stations" / f"{ours}.csv"), pd.read_csv(published / f"{printed}.csv")
    np.testing.assert_array_equal(
        table[["lon", "lat", "thickness_m", "f0_hz", "a0", "f1_hz"]],
        source[["Lat.", "Lon.", "UST(m)", "f0 (Hz)", "HVSR@f0", "f1 (Hz)"]],
    )


def test_guos_table_as_printed(build, published):
    built = build(
        "--stations", published / "guo2015_table_b1.csv", "--fit-range", 200, 1300, "--resolution", 4000
    )
    law = built.summary["law"]
    assert "swapped" in built.err
    assert (law["form"], law["n"], law["range_m"], round(law["rms_ln"], 3)) == (
        "quadratic",
        158,
        [200, 1300],
        0.094,
    )
    assert law["coefficients"] == pytest.approx([4.98278e-7, -1.92447e-3, -0.131178], rel=1e-5)
    assert (len(built.stations), built.stations["used"].sum()) == (247, 228)
    assert built.stations.query("not used")["note"].str.len().min() > 0
    # Guo prints a Vs of 3 to 21 m/s for these, which lie on 0.1 or 1 m of sediment.
    implausible = built.stations["station"][built.stations["note"].str.contains("implausible Vs", na=False)]
    assert list(implausible) == [f"NM {number}" for number in (110, 138, 139, 140, 141, 142)]
    header = (built.folder / "stations.csv").read_text().splitlines()[0]
    assert header.startswith("station,lon,lat,f0_hz,f0_std_hz,a0,f1_hz,thickness_m,vs_m_s,used,note,")


def test_cross_validation_on_guos_table(build):
    table = DATA / "stations" / "guo2015_regional.csv"
    built = build("--stations", table, "--fit-range", 200, 1400, "--resolution", 4000, validate=True)
    validation = built.summary["cross_validation"]
    results = {(result["quantity"], result["method"]): result for result in validation["results"]}
    deep, thin = (
        results["ln_f0", f"quadratic + kriged residual, {side} 200-1400 m"] for side in ("within", "outside")
    )
    assert validation["block_m"] == 20_000
    assert results["thickness", "kriging"]["rms"] <= 10.5
    assert results["thickness", "joint model"]["rms"] <= 11
    assert deep["rms"] <= 0.093
    assert thin["rms"] <= 0.40
    for result in (deep, thin, results["thickness", "joint model"]):
        assert 0.90 <= result["coverage_95"] <= 0.985
    # Independent calculations that leave out one block at a time.
    for method, rms in {
        "langston2011": 0.131,
        "guo2015": 0.114,
        "quadratic": 0.096,
        "kriging alone": 0.093,
    }.items():
        assert results["ln_f0", f"{method}, within 200-1400 m"]["rms"] == pytest.approx(rms, abs=0.004)


def test_a_users_grid_of_the_embayment_takes_the_bundled_stations(build):
    built = build("--thickness", DATA / "rasters" / "embayment_thickness.tif", "--resolution", 8000)
    assert "bundled" in built.err
    assert built.summary["law"]["range_m"] == [200, 1400]
    assert not any("kriging of those stations" in source for source in built.summary["sources"])
