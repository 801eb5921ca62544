"""Frames, arrays and shapes go in wherever files do."""

import doctest
import pickle

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rioxarray  # noqa: F401
import shapely
import xarray as xr
from support.tables import HEADER, ROWS, assert_is_the_survey, read, read_text, save

from hvmap import schema
from hvmap.errors import HvmapError
from hvmap.library import stations as library
from hvmap.publish.csv_files import csv_text, station_table
from hvmap.survey.outlines import read_boundary, read_edge
from hvmap.survey.raster_sources import open_raster
from hvmap.survey.stations import no_stations
from hvmap.survey.thickness import VALID_M, read_thickness

UTM = "EPSG:32632"
AWKWARD = (
    "id;Easting;Northing;T0 (s);thickness;Vs30;code;load;problem;origin (user);used;remarks\n"
    "007;450000;5200000;0,50;10;300;01;1,50;wet;a;yes;=1\n"
    "B;450100;5200100;flat;20;n/a;02;1,5;;b;twice;\n"
    "C;;;high;30;250,0;03;NA;dry;c;no;lost\n"
)


def survey():
    return pd.DataFrame(ROWS, columns=HEADER)


def test_every_table_has_the_columns_of_the_schema():
    frame, _ = read(survey())
    assert list(frame) == list(no_stations()) == [*schema.COLUMNS, "geometry"]
    assert frame.dtypes.to_dict() == no_stations().dtypes.to_dict()


def test_a_frame_keeps_every_digit_and_the_names_in_its_index():
    table = survey().assign(f0_hz=np.random.default_rng(0).uniform(0.1, 9, 4), lon=lambda t: t.lon / 3)
    frame, warnings = read(table.set_index("station"))
    assert (frame[HEADER].to_numpy().tolist(), warnings) == (table.to_numpy().tolist(), [])


def test_points_in_any_crs():
    table = survey()
    points = gpd.GeoDataFrame(
        table, geometry=gpd.points_from_xy(table.pop("lon"), table.pop("lat")), crs=4326
    )
    assert_is_the_survey(read(points.to_crs(2274).rename_geometry("where"))[0])


def test_messages_name_the_argument_and_the_row():
    _, (warning,) = read(survey().assign(f0_hz=[1, 2, 3, -1])[2:], name="boreholes")
    assert warning.startswith("boreholes, row 3")


@pytest.mark.parametrize("nothing", [[], survey()[:0], pd.DataFrame(), None, 3, {"f0": [1]}])
def test_no_table_is_an_error(nothing):
    with pytest.raises(HvmapError, match=r"^stations"):
        library.read_stations(nothing)


def test_the_tidy_table_reads_back_as_its_file(tmp_path):
    path, options = save(tmp_path, AWKWARD), {"crs": UTM, "columns": {"thickness": "none"}}
    first, _ = read(path, **options)
    tidy = library.read_stations(path, **options)
    assert tidy["load"].tolist()[:2] == [1.5, 1.5]
    assert tidy[["code", "problem (user)", "thickness"]].iloc[0].tolist() == ["01", "wet", 10]
    pd.testing.assert_frame_equal(read(tidy)[0], first, check_exact=True)
    pd.testing.assert_frame_equal(
        read(tidy.to_crs(3857)[::-1])[0][::-1].reset_index(drop=True).drop(columns="geometry"),
        first.drop(columns="geometry"),
    )


def test_our_stations_csv_reads_back_as_its_file(tmp_path):
    path = save(tmp_path, csv_text(station_table(read_text(tmp_path, AWKWARD, crs=UTM)[0])), "stations.csv")
    pd.testing.assert_frame_equal(read(library.read_stations(path))[0], read(path)[0], check_exact=True)


def test_changes_to_the_tidy_table_count(tmp_path):
    tidy = library.read_stations(save(tmp_path, AWKWARD), crs=UTM, columns={"thickness": "none"})
    tidy.loc[1, ["f0_hz", "load"]] = 3.0, 7.0
    frame, _ = read(tidy.assign(**{"Depth to bedrock (ft)": 100}))
    assert frame.loc[1, ["f0_hz", "no_peak", "user:load", "thickness_m"]].tolist() == [3, False, "7", 30.48]


def test_the_library_speaks_of_keywords():
    with pytest.raises(HvmapError, match=r"columns=\{'f0': 'HEADER'\}"):
        library.read_stations(survey().drop(columns="f0_hz"))
    with pytest.raises(HvmapError, match="crs='EPSG:32616'"):
        library.read_stations(pd.DataFrame({"x": [450_000], "y": [5_200_000], "f0": [1]}))


def test_the_example_runs():
    assert doctest.testmod(library) == (0, 3)


def test_shapes_in_memory():
    square = shapely.box(8.3, 46.9, 8.4, 47.0)
    series = gpd.GeoSeries([square], crs=4326).to_crs(UTM)
    for shape in (square, series, gpd.GeoDataFrame(geometry=series), square.exterior):
        np.testing.assert_allclose(read_boundary(shape).to_crs(4326).total_bounds, square.bounds)
        assert read_edge(shape).geom_type.str.startswith("Line").all()
    for wrong in (series[0], series.set_crs(None, allow_override=True), series[:0], shapely.Point(8, 47), 5):
        with pytest.raises(HvmapError, match=r"^boundary"):
            read_boundary(wrong)


def test_thickness_in_memory():
    lines = [shapely.LineString([(450_000, y), (451_000, y)]) for y in (5_200_000, 5_201_000)]
    contours = gpd.GeoDataFrame({"depth_ft": [100, 200]}, geometry=lines, crs=UTM, index=["a", "b"])
    assert read_thickness(contours)["thickness_m"].tolist() == [30.48, 60.96]
    assert read_thickness(survey()) is None
    assert read_thickness(contours.set_geometry(contours.centroid)) is None


def test_an_array_is_sampled_in_a_worker_as_at_home():
    x, y = 450_000 + 100.0 * np.arange(5), 5_200_000 + 100.0 * np.arange(4)
    values = (x - 450_000 + 2 * (y[:, None] - 5_200_000)).astype("int16")
    array = xr.DataArray(values[None], {"band": [1], "y": y, "x": x}, attrs={"units": "ft"})
    with pytest.raises(HvmapError, match=r"^dem has no CRS.*write_crs"):
        open_raster(array, VALID_M, name="dem")
    raster = pickle.loads(pickle.dumps(read_thickness(array.rio.write_crs(UTM).rio.write_nodata(1000))))
    places = np.array([[450_130, 5_200_050], [450_400, 5_200_300], [449_000, 5_200_000]], float)
    np.testing.assert_allclose(raster.sample_m(places, UTM), [230 * 0.3048, np.nan, np.nan])
