"""What a build makes of its inputs before it fits anything."""

import ast
import shlex

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rioxarray
import shapely
import xarray as xr
from support.tables import read

import hvmap
from hvmap.errors import HvmapError, collect_warnings
from hvmap.messages import Message, as_keyword, column
from hvmap.settings.build import BuildSettings
from hvmap.workflows.maps.inputs import read_inputs

UTM, CENTRE = "EPSG:32632", np.array([452_000.0, 5_202_000.0])


def inputs(**settings):
    with collect_warnings() as warnings:
        return read_inputs(BuildSettings(**settings)), warnings


@pytest.mark.parametrize("header", ["T", "Depth (m)", 'the "pick"', "cost $5", "it's", "f0.", "a\\b"])
def test_advice_can_be_pasted(header):
    advice = Message.of(column("f0", header))
    assert shlex.split(advice) == ["--column", f"f0={header}"]
    assert ast.literal_eval(advice.worded(as_keyword).removeprefix("columns=")) == {"f0": header}


@pytest.mark.parametrize("name", ["percent.ods", "percent.xls"])
def test_cells_formatted_as_per_cent(offices, name):
    assert read(offices / name)[0]["f0_std_hz"].tolist() == [0.1] * 3


def test_a_polar_survey_stays_where_it_is(offices):
    assert read(offices / "polar.csv")[0]["lat"].between(-86, -85).all()


def test_a_campus_at_the_pole_is_swapped(published):
    assert read(published / "guo2015_table_b2.csv")[0]["lat"].between(34, 35).all()


def test_a_column_of_units_that_nothing_follows_is_named(offices):
    _, (warning,) = read(pd.read_csv(offices / "stations.csv").assign(unit="s"))
    assert "'unit' says s" in warning


@pytest.mark.parametrize("header", ["EqDepth_km", "Depth (km)", "z_depth_km"])
def test_an_earthquakes_depth_is_no_thickness(offices, header):
    stations = inputs(
        stations=pd.read_csv(offices / "quake_depth.csv").rename(columns={"EqDepth_km": header})
    )[0].stations
    assert stations["thickness_m"].isna().all() and stations[f"user:{header}"].all()


def test_a_depth_among_other_letters_is_taken_with_a_warning(offices):
    found, (warning,) = inputs(stations=offices / "well_depths.csv")
    assert found.stations["thickness_m"].count() == 12 and "--column thickness=BRDepthWell" in warning


@pytest.mark.parametrize(("factor", "cause"), [(100, "centimetres"), (0.001, "kilometres")])
@pytest.mark.parametrize("flag", ["boreholes", "thickness"])
def test_a_vs_that_no_ground_has_stops_the_build_unless_the_column_is_named(offices, flag, factor, cause):
    holes = pd.read_csv(offices / "holes_plain.csv")
    holes["rockhead"] = holes.pop("depth to bedrock (m)") * factor
    given = {"stations": offices / "stations.csv", flag: holes}
    with pytest.raises(HvmapError, match=f"Vs of .*{cause}.*--column thickness=rockhead"):
        inputs(**given)
    assert inputs(**given, columns={"thickness": "rockhead"})[1] == []


def test_an_array_says_that_it_was_converted(offices):
    array = rioxarray.open_rasterio(offices / "thickness_ft.tif")
    found, (warning,) = inputs(stations=offices / "stations.csv", thickness=array * 0.3048)
    assert "converted" in warning and found.columns_read[-1] == "thickness: converted from ft"
    with pytest.raises(HvmapError, match=r"Vs of .*--thickness-unit"):
        inputs(stations=offices / "stations.csv", thickness=array * 30)


def test_repeated_rows_count_once(offices):
    table = pd.read_csv(offices / "listed_twice.csv")
    for stations in (table, table.assign(fid=range(400))):
        assert (inputs(stations=stations)[0].stations["problem"] == "").sum() == 200
    assert not inputs(stations=table.assign(sensor=["A"] * 200 + ["B"] * 200))[0].stations["problem"].any()


def test_a_few_rows_that_differ_in_their_number_are_named_and_kept(offices):
    found, (warning,) = inputs(
        stations=pd.read_csv(offices / "listed_twice.csv")[:201].assign(fid=range(201))
    )
    assert not found.stations["problem"].any() and "row 200" in warning


def test_isolated_positions_are_named_and_set_no_extent(offices):
    model = hvmap.fit(offices / "mistyped_longitudes.csv")
    assert model.stations.loc[~model.stations["used"], "station"].tolist() == ["S000", "S001"]
    assert any("S000" in warning and "S001" in warning for warning in model.warnings)
    assert np.ptp(model.grid(resolution=1000)["x"].to_numpy()) < 22_000


def test_added_depths_are_boreholes_unless_they_are_the_stations(offices):
    stations = pd.read_csv(offices / "stations.csv")
    found = inputs(stations=stations, add_stations=offices / "holes_plain.csv")[0]
    assert (len(found.stations), found.boreholes["thickness_m"].count()) == (45, 14)
    found = inputs(stations=stations, add_stations=stations.drop(columns="f0").assign(thickness=50))[0]
    assert (found.stations["thickness_m"].count(), len(found.boreholes)) == (45, 0)


def rock_m(x, y):
    return 300 + 2e-5 * (x**2 + y**2)


def ground_m(x, y):
    """A plain, with a hill that is too narrow for the points or contours of the rock to show."""
    return 420 + 40 * np.exp(-((x - 330) ** 2 + y**2) / 100**2)


def as_grid(surface, cell_m):
    axis = np.arange(-2500.0, 2501, cell_m)
    values = surface(*np.meshgrid(axis, axis))
    return xr.DataArray(values, {"y": axis + CENTRE[1], "x": axis + CENTRE[0]}, ("y", "x")).rio.write_crs(UTM)


def as_bedrock(form):
    if form == "raster":
        return as_grid(rock_m, 200)
    if form == "contours":
        levels = np.array([301, 310, 320, 340, 360, 380])
        rings = shapely.boundary(shapely.buffer(shapely.Point(CENTRE), np.sqrt((levels - 300) / 2e-5)))
        return gpd.GeoDataFrame({"ELEV_FT": levels / 0.3048}, geometry=rings, crs=UTM)
    x, y = np.random.default_rng(1).uniform(-2000, 2000, (2, 60))
    if form == "table":
        return pd.DataFrame(
            {
                "x": x + CENTRE[0],
                "y": y + CENTRE[1],
                "ground level": ground_m(x, y),
                "rock level": rock_m(x, y),
            }
        )
    return gpd.GeoDataFrame(geometry=shapely.points(x + CENTRE[0], y + CENTRE[1], rock_m(x, y)), crs=UTM)


@pytest.mark.parametrize("form", ["raster", "contours", "table", "points"])
def test_the_thickness_is_the_dem_less_the_bedrock(offices, form):
    given = {"stations": offices / "stations.csv", "dem": as_grid(ground_m, 20), "stations_crs": UTM}
    found, warnings = inputs(**given, bedrock_elevation=as_bedrock(form))
    xy = np.array([[0, 0], [330, 0], [-900, 700]])
    np.testing.assert_allclose(
        found.raster.sample_m(xy + CENTRE, UTM), ground_m(*xy.T) - rock_m(*xy.T), atol=3
    )
    assert (warnings, found.raster_errors is None) == ([], form == "raster")


def test_the_grounds_elevation_is_not_taken_for_the_bedrocks(offices):
    points = as_bedrock("table").rename(columns={"ground level": "elevation", "rock level": "rockhead"})
    given = {"stations": offices / "stations.csv", "dem": as_grid(ground_m, 200), "stations_crs": UTM}
    assert "'rockhead' was taken" in inputs(**given, bedrock_elevation=points)[1][0]
    with pytest.raises(HvmapError, match="no column for bedrock_elevation"):
        inputs(**given, bedrock_elevation=points.rename(columns={"rockhead": "depth"}))


def test_bedrock_above_the_ground_stops_the_build(offices):
    with pytest.raises(HvmapError, match=r"above the ground.*--thickness-unit ft"):
        inputs(
            stations=offices / "stations.csv",
            dem=as_grid(ground_m, 200),
            bedrock_elevation=as_grid(rock_m, 200) / 0.3048,
        )
    with pytest.raises(HvmapError, match="needs dem="):
        inputs(stations=offices / "stations.csv", bedrock_elevation=as_grid(rock_m, 200))


def test_holes_that_stopped_short_do_not_fill_the_valley(offices, tmp_path):
    holes = offices / "holes_not_reached.csv"
    model = hvmap.fit(
        offices / "stations.csv", boreholes=holes, resolution=250, outputs=["geotiff"], cross_validate=False
    )
    middle = gpd.GeoSeries([shapely.Point(CENTRE)], crs=UTM)
    assert model.predict(middle)["thickness"].item() == pytest.approx(120, rel=0.1)
    model.save(tmp_path / "maps")
    again = inputs(stations=offices / "stations.csv", boreholes=tmp_path / "maps" / "boreholes.csv")[
        0
    ].boreholes
    assert (again["thickness_m"].count(), again["thickness_min_m"].dropna().tolist()) == (7, [30] * 7)
