"""Longitudes, latitudes and projected coordinates."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.tables import as_text, read, read_text, save

from hvmap.errors import HvmapError
from hvmap.survey.parsing.angles import parse_angle
from hvmap.survey.positions import read_points

# On its central meridian, 87 W, UTM zone 16 has this northing at 35 N.
UTM = "500000,3873043.06"


def positions(folder, headers, *rows, **options):
    frame, warnings = read_text(folder, "\n".join([headers, *rows, ""]), require=("position",), **options)
    return frame[["lon", "lat"]].to_numpy(), warnings


@pytest.mark.parametrize(
    "typed",
    [
        "W 89°30.6'",
        "89°30'36\"W",
        "89º 30′ 36″ W",
        "-89 30 36",
        "89:30:36w",
        "89d30m36sW",
        "89-30-36 West",
        "W89,51",
        "89.51° W",
        "−89°30,6’",
        "89°30'36''W",
        "-89d30m36s",
    ],
)
def test_degrees_and_minutes(typed):
    assert parse_angle(typed)[0] == pytest.approx(-89.51)


@pytest.mark.parametrize(
    "typed", ["89°61'W", "N 35 S", "-35.2 N", "35.5°30'", "12 O", "35 m north", "near 35", "35 m"]
)
def test_what_is_no_angle(typed):
    assert parse_angle(typed) is None


@given(st.integers(0, 179), st.integers(0, 59), st.integers(0, 5999), st.sampled_from("EW"))
def test_any_angle_reads_back(degrees, minutes, hundredths, letter):
    expected = (degrees + minutes / 60 + hundredths / 360_000) * (1 if letter == "E" else -1)
    assert parse_angle(f"{degrees}°{minutes:02}'{hundredths / 100:05.2f}\"{letter}") == (
        pytest.approx(expected),
        letter,
    )


@pytest.mark.parametrize(
    ("headers", "row"),
    [
        ("Longitude (°W),Latitude (°S)", "70.5,33.25"),
        ("lon_w,lat_s", "-70.5,-33.25"),
        ("lon,lat\n°W,°S", "70.5,33.25"),
        ("lon,EW,lat,NS", "70.5,W,33.25,S"),
        ("lon_deg,lon_min,lon_sec,lat_deg,lat_min,lat_sec", "-70,30,0,-33,15,0"),
        ("lon,lat", "289.5,-33.25"),
        ("x,y", "70°30'W,33°15'S"),
        ("name,WKT", "A,POINT Z (-70.5 -33.25 520)"),
    ],
)
def test_ways_to_write_a_position(tmp_path, headers, row):
    found, warnings = positions(tmp_path, headers, row)
    assert (found.tolist(), warnings) == ([[-70.5, -33.25]], [])


def test_across_180_degrees(tmp_path):
    rows = ["179.9,-16.8", "180.1,-16.7", "-179.8,-16.9", "179.7,-16.6", "179.8,-16.5"]
    found, warnings = positions(tmp_path, "lon,lat", *rows, near=(179, -18, -179, -16))
    assert (found[:, 0].tolist(), warnings) == ([179.9, -179.9, -179.8, 179.7, 179.8], [])


@pytest.mark.parametrize(
    ("row", "near", "expected"),
    [
        ("35.7,139.7", None, [139.7, 35.7]),
        ("34.4,-89.5", None, [-89.5, 34.4]),
        ("50.8,4.4", (4, 50, 5, 51), [4.4, 50.8]),
        ("50.8 N,4.4 E", None, [4.4, 50.8]),
    ],
)
def test_swapped_columns_are_corrected_and_said(tmp_path, row, near, expected):
    found, (warning,) = positions(tmp_path, "lon,lat", row, near=near)
    assert found.tolist() == [expected]
    assert "swapped" in warning


def test_named_columns_are_believed(tmp_path):
    found, warnings = positions(tmp_path, "Lon.,Lat.", "34.4,-89.5", columns={"lat": "Lat."})
    assert (found.tolist(), warnings) == ([[34.4, -89.5]], [])
    found, warnings = positions(tmp_path, "Lon.,Lat.", "50.8,4.4", columns={"lat": "Lon."})
    assert (found.tolist(), warnings) == ([[4.4, 50.8]], [])


@pytest.mark.parametrize(
    ("row", "near", "doubt"), [("32.8,-79.9", None, "polar"), ("89.5,35", (-91, 34, -88, 37), "other sign")]
)
def test_unlikely_positions_are_kept_and_doubted(tmp_path, row, near, doubt):
    found, (warning,) = positions(tmp_path, "lon,lat", row, near=near)
    assert found.tolist() == [[float(part) for part in row.split(",")]]
    assert doubt in warning


def test_two_files_that_disagree_on_the_order(tmp_path):
    first = save(tmp_path, "lon,lat,f0\n" + "4.4,50.8,1\n" * 4)
    _, (warning,) = read([save(tmp_path, "lon,lat,f0\n50.9,4.5,1\n", "more.csv"), first])
    assert "swapped in one of them" in warning


@pytest.mark.parametrize(
    ("typed", "problem"),
    [
        ("0,0", "0, 0"),
        (",", "no position"),
        ("-9999,-9999", "cannot be read (-9999, -9999)"),
        ("-89.6,135.2", "out of range (-89.6, 135.2)"),
        ("near the barn,35", "cannot be read (near the barn, 35)"),
        ("35.2,-89.6", "seem swapped"),
        ("89.6,35.2", "wrong sign"),
    ],
)
def test_a_bad_position_keeps_its_row_and_spoils_no_other(tmp_path, typed, problem):
    frame, (warning,) = read_text(tmp_path, as_text() + f"B5,{typed},3,40\n")
    assert problem in frame["problem"][4]
    assert (frame.geometry[4], frame["f0_hz"][4], frame["lon"][0]) == (None, 3, -89.804)
    assert "row 6" in warning


def test_a_position_that_is_not_needed_is_no_problem(tmp_path):
    frame, _ = read_text(tmp_path, as_text() + "B5,,,3,40\nB6,0,0,3,40\n", require=("f0",))
    assert frame["problem"].tolist() == [""] * 6
    assert "0, 0" in frame["note"][5]


@pytest.mark.parametrize(
    ("headers", "row"),
    [
        ("Easting,Northing", UTM),
        ("UTM E (km),UTM N (km)", "500,3873.04306"),
        ("lon,lat", UTM),
        ("x;y", "500 000;3 873 043,06"),
        ("x,y", "-87.0,35.0"),
    ],
)
def test_projected(tmp_path, headers, row):
    found, _ = positions(tmp_path, headers, row, crs="EPSG:32616")
    np.testing.assert_allclose(found, [[-87, 35]], atol=1e-6, rtol=0)


def test_x_as_the_northing(tmp_path):
    found, (warning,) = positions(tmp_path, "Y,X", UTM, crs="EPSG:32616")
    np.testing.assert_allclose(found, [[-87, 35]], atol=1e-6, rtol=0)
    assert "swapped" in warning


def test_a_local_system_with_its_origin(tmp_path):
    found, warnings = positions(
        tmp_path, "x,y", "0,0", "0,50", crs="+proj=aeqd +lon_0=10 +lat_0=0 +datum=WGS84"
    )
    np.testing.assert_allclose(found, [[10, 0], [10, 50 / 110_574]], atol=1e-8, rtol=0)
    assert warnings == []


@pytest.mark.parametrize(
    "lines",
    [
        ["x,y", UTM],
        ["lon,lat", UTM],
        ["x,y", "0,0", "20,10", "40,60"],
        ["x_m,y_m", "1.25,2.25"],
        ["easting,northing", "12.25,40.25", "14.25,41.25"],
    ],
)
def test_metres_without_a_crs_name_the_flag(tmp_path, lines):
    with pytest.raises(HvmapError, match="--stations-crs"):
        positions(tmp_path, *lines)


def test_an_unknown_crs(tmp_path):
    with pytest.raises(HvmapError, match="'UTM sixteen' is not a coordinate system"):
        positions(tmp_path, "x,y", UTM, crs="UTM sixteen")


def test_points_alone(tmp_path):
    points = read_points(save(tmp_path, "name,lat,lon\n007,35,-90\nB,,\n"))
    assert (points.names, points.lon[0], points.problems) == (["007", "B"], -90, ["", "no position"])
