"""The files of a build, read as another program would read them."""

import json

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from support.basins import Basin, read_layer, sample_layer, write_table
from support.layered import first_peak

from hvmap.grids.geometry import Grid
from hvmap.physics.velocity_fit import fit_velocity_model
from hvmap.publish.velocity_3d import write_velocity_3d


def test_the_travel_time_average_matches_goetzs_profiles(embayment, published):
    sites = pd.read_csv(published / "goetz2009_sites.csv")
    truth = sites["vs_profile_average_m_s"].to_numpy()
    plain, average, std = (
        sample_layer(embayment, name, sites["lon"], sites["lat"])
        for name in ("vs_avg", "vs_traveltime", "vs_traveltime_std")
    )
    assert np.mean(plain / truth - 1) == pytest.approx(0.23, abs=0.03)
    assert np.abs(average / truth - 1).mean() <= 0.09
    assert (np.abs(average - truth) < 2 * std).all()


def columns_of(folder, count):
    """From the thinnest cell to the thickest, each with its f0 as the GeoTIFF has it."""
    f0_hz, thickness_m = read_layer(folder, "f0"), read_layer(folder, "thickness")
    cells = np.argwhere(np.isfinite(f0_hz))
    cells = cells[thickness_m[*cells.T].argsort()]
    with xr.open_dataset(folder / "velocity_3d.nc") as cube, rasterio.open(folder / "f0.tif") as raster:
        for row, column in cells[np.geomspace(1, len(cells), count).astype(int) - 1]:
            x, y = raster.xy(row, column)
            yield cube.sel(x=x, y=y, method="nearest", tolerance=1).load(), f0_hz[row, column]


def check_column(column, f0_hz):
    vs_m_s, density, depth_m = (column[name].to_numpy() for name in ("vs", "density", "depth"))
    by_bounds = np.diff(column["depth_bounds"])[:-1, 0]
    assert first_peak(by_bounds, vs_m_s, density, f0_hz)[0] == pytest.approx(f0_hz, rel=0.015)
    # Also for a reader who takes each depth as a layer's top.
    assert first_peak(np.diff(depth_m), vs_m_s, density, f0_hz)[0] == pytest.approx(f0_hz, rel=0.03)
    assert (column["vp"] > 1.7 * column["vs"]).all()
    return column


def check_columns(folder, count):
    return [check_column(*cell) for cell in columns_of(folder, count)]


def test_columns_of_the_embayment_resonate_at_the_mapped_f0(embayment):
    for column in check_columns(embayment, 20):
        assert (column["vs"][-1], column["density"][-1]) == (2500, 2500)


def test_the_3d_file_is_placed_and_says_what_is_assumed(embayment):
    with xr.open_dataset(embayment / "velocity_3d.nc") as cube:
        assert cube["vs"].dims == ("depth", "y", "x")
        assert cube.attrs["Conventions"].startswith("CF-")
        assert (cube["depth"].positive, cube["vs"].units, cube["density"].units) == (
            "down",
            "m s-1",
            "kg m-3",
        )
        assert cube["vp"].assumed == cube["density"].assumed == "everywhere"
        assert (cube.attrs["assumed_bedrock_vs_m_s"], cube.attrs["assumed_damping"]) == (2500, 0.02)
        assert cube["vs"][0].to_numpy()[np.isfinite(read_layer(embayment, "f0"))].max() < 1000
        assert np.array_equal(cube["vs"][-1].notnull(), np.isfinite(read_layer(embayment, "thickness")))
    with (
        rasterio.open(f'NETCDF:"{embayment}/velocity_3d.nc":vs') as cube,
        rasterio.open(embayment / "f0.tif") as f0,
    ):
        assert (cube.crs, cube.transform) == (f0.crs, f0.transform)


@pytest.mark.parametrize("thinnest_m", [0.5, 20, 700])
def test_basins_of_any_depth_get_levels_that_suit_them(tmp_path, thinnest_m):
    thickness_m = thinnest_m * np.geomspace(1, 3, 12).reshape(3, 4)
    f0_hz = 40 * thickness_m**-0.75
    model, grid = fit_velocity_model(thickness_m.ravel(), f0_hz.ravel()), Grid("EPSG:32616", 0, 0, 10, 4, 3)
    maps = xr.Dataset({"thickness": (("y", "x"), thickness_m), "f0": (("y", "x"), f0_hz)})
    write_velocity_3d(tmp_path / "cube.nc", maps, model, grid, {})
    with xr.open_dataset(tmp_path / "cube.nc") as cube:
        for row, column in np.ndindex(3, 4):
            check_column(cube.isel(y=row, x=column), f0_hz[row, column])


def test_the_profile_under_a_point_has_the_mapped_values(embayment, tmp_path, hvmap_cli):
    path = tmp_path / "profile.csv"
    run = hvmap_cli("query", embayment, "--lon", -90.05, "--lat", 35.15, "--json", "--profile", path)
    mapped, layers = json.loads(run.out), pd.read_csv(path)
    thickness_m, vs_m_s = layers["thickness_m"][:-1], layers["vs_m_s"]
    peak = first_peak(thickness_m, vs_m_s, layers["density_kg_m3"], mapped["f0"])
    assert peak == pytest.approx((mapped["f0"], mapped["amplification"]), rel=0.003)
    average = thickness_m.sum() / (thickness_m / vs_m_s).sum()
    assert (thickness_m.sum(), average) == pytest.approx(
        (mapped["thickness"], mapped["vs_traveltime"]), rel=0.001
    )
    assert not any("vs30" in name.lower() for name in mapped)


def test_a_measured_profile_and_other_bedrock_reach_every_file(tmp_path, hvmap_cli):
    stations = write_table(tmp_path / "peaks.csv", Basin().table(30, thickness=True))
    (tmp_path / "well.csv").write_text("thickness,vs\n8,150\n30,450\n20,300\n60,600\n")
    flags = ["--vs-profile", tmp_path / "well.csv", "--bedrock-vs", 1800, "--bedrock-density", 2300]
    quick = ["--outputs", "geotiff", "velocity3d", "--no-cross-validation", "--jobs", 1, "--resolution", 250]
    assert hvmap_cli("build", "--stations", stations, "--out", tmp_path / "out", *flags, *quick).status == 0
    *_, thickest = check_columns(tmp_path / "out", 8)
    top, second, rock = thickest["vs"].sel(depth=[4, 12, 9999], method="nearest").to_numpy()
    assert (second / top, rock) == pytest.approx((3, 1800), rel=0.01)
    with rasterio.open(tmp_path / "out" / "amplification.tif") as raster:
        tags = str({**raster.tags(), **raster.tags(1)})
    assert all(words in tags for words in ("1800 m/s", "2300 kg/m3", "damping 2 %"))
