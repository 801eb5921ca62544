"""Which column is which, and in what unit."""

import numpy as np
import pytest
from support.tables import as_text, assert_is_the_survey, read, read_text, save

from hvmap.errors import HvmapError
from hvmap.survey.stations import check_columns


def one_row(folder, headers, cells, **options):
    frame, warnings = read_text(folder, f"lon,lat,{headers}\n4.4,50.8,{cells}\n", **options)
    return frame.iloc[0], warnings


@pytest.mark.parametrize(
    "header",
    [
        "ID;Lon.;Lat.;f0 (Hz);UST(m)",
        "STATION ; LONGITUDE ; LATITUDE ; F0 Hz ; Thickness M",
        "StationID;Long;Lat;PeakFrequency;DepthToBedrock",
        "Site name;Longitude (WGS 84);Latitude [°N];f₀ [Hz];Depth to bedrock (m bgl)",
        "Estación;Longitud;Latitud;Frecuencia (Hz);Espesor (m)",
        "point;lon_dd;lat_dd;HVSR f0 mean;drilled thickness in metres",
        "place;X;Y;Fo;sediment_thickness",
    ],
)
def test_spellings(tmp_path, header):
    frame, warnings = read_text(tmp_path, as_text(";", header.split(";")))
    assert_is_the_survey(frame)
    assert warnings == []


@pytest.mark.parametrize(
    ("header", "metres"),
    [
        ("thickness_ft", 3.048),
        ("Thickness (feet)", 3.048),
        ("THICKFT", 3.048),
        ("Depth to bedrock (ft below ground surface)", 3.048),
        ("depth_ft_bgs", 3.048),
        ("thickness [km]", 10_000),
        ("thickness_m", 10),
    ],
)
def test_the_unit_in_the_header_wins(tmp_path, header, metres):
    assert one_row(tmp_path, f"f0,{header}", "1,10", length_unit="km")[0]["thickness_m"] == metres


def test_the_given_length_unit_serves_a_header_without_one(tmp_path):
    row, _ = one_row(tmp_path, "f0,thickness,error", "1,100,10", length_unit="ft")
    assert (row["thickness_m"], row["thickness_std_m"]) == (30.48, 3.048)


@pytest.mark.parametrize(
    "units", [",,Hz,ft", "(deg),(deg),(Hz),(ft)", "# deg,deg,Hz,feet", "deg,deg,Hz,ft below ground"]
)
def test_a_row_of_units_converts(tmp_path, units):
    frame, _ = read_text(tmp_path, f"lon,lat,f0,thickness\n{units}\n4.4,50.8,1,100\n")
    assert frame["thickness_m"].tolist() == [30.48]


def test_a_unit_named_outside_the_header(tmp_path):
    frame, _ = read_text(tmp_path, "lon,lat,f0,thickness,unit\n4,50,1,100,ft\n4,51,1,100,m\n")
    assert frame["thickness_m"].tolist() == [30.48, 100]
    _, (warning,) = read_text(tmp_path, "# All depths in feet\nlon,lat,f0,thickness\n4,50,1,100\n")
    assert "read as metres" in warning


def test_second_names_below_the_header(tmp_path):
    frame, _ = read_text(tmp_path, "id,lon,lat,f0,\n,,,mean,std\nA,4.4,50.8,1.5,0.1\n")
    assert frame[["f0_hz", "f0_std_hz"]].to_numpy().tolist() == [[1.5, 0.1]]


@pytest.mark.parametrize(
    ("header", "cell"), [("T0", 4), ("Period (s)", 4), ("T (s)", 4), ("period_ms", 4000)]
)
def test_period_for_frequency(tmp_path, header, cell):
    row, _ = one_row(tmp_path, header, cell)
    assert (row["f0_hz"], row[f"user:{header}"]) == (0.25, str(cell))


def test_frequency_wins_over_period_unless_told(tmp_path):
    assert one_row(tmp_path, "period,f0", "4,3")[0]["f0_hz"] == 3
    assert one_row(tmp_path, "period,f0", "4,3", columns={"period": "period"})[0]["f0_hz"] == 0.25


def test_rows_may_give_either_frequency_or_period(tmp_path):
    frame, _ = read_text(tmp_path, "lon,lat,f0,period\n4,50,3,\n4,51,,4\n")
    assert frame["f0_hz"].tolist() == [3, 0.25]


def test_a_value_with_its_error(tmp_path):
    row, warnings = one_row(tmp_path, "f0 (Hz),thickness", "1.2 ± 0.1,100 +/- 10 ft")
    assert row[["f0_hz", "f0_std_hz", "thickness_m", "thickness_std_m"]].tolist() == [1.2, 0.1, 30.48, 3.048]
    assert warnings == []


def test_an_error_in_percent(tmp_path):
    assert one_row(tmp_path, "f0,f0 error (%)", "2,10")[0]["f0_std_hz"] == 0.2


@pytest.mark.parametrize("headers", ["f0,frequency", "f0,f0", "f0_2019,f0_2021", "f0 mean,f0_ip"])
def test_two_frequency_columns_name_the_flag(tmp_path, headers):
    with pytest.raises(HvmapError, match=r"several columns that could be f0.*--column f0=HEADER"):
        one_row(tmp_path, headers, "1,2")
    row, (warning,) = one_row(tmp_path, headers, "1,2", require=("position",))
    assert np.isnan(row["f0_hz"])
    assert "left empty" in warning


def test_one_thickness_in_two_units_is_no_ambiguity(tmp_path):
    row, warnings = one_row(tmp_path, "f0,thickness_m,thickness_ft", "1,30.5,100")
    assert (row["thickness_m"], warnings) == (30.5, [])


@pytest.mark.parametrize(
    "header", ["HVSR@f0", "f1/f0", "phi_e@f0 (deg)", "f0_sh_model_hz", "f0 max", "sampling frequency", "T"]
)
def test_other_quantities_are_not_taken_for_f0(tmp_path, header):
    with pytest.raises(HvmapError, match=r"no column for f0.*--column f0=HEADER"):
        one_row(tmp_path, header, "3")


@pytest.mark.parametrize("header", ["sensor depth", "Bedrock elevation (m)", "water depth", "z", "length"])
def test_other_quantities_are_not_taken_for_thickness(tmp_path, header):
    assert np.isnan(one_row(tmp_path, f"f0,{header}", "1,3")[0]["thickness_m"])


def test_a_guess_is_said_and_can_be_refused(tmp_path):
    row, (warning,) = one_row(tmp_path, "f0,depth", "1,30")
    assert row["thickness_m"] == 30
    assert "--column thickness=none" in warning
    row, warnings = one_row(tmp_path, "f0,depth", "1,30", columns={"thickness": "none"})
    assert (row["user:depth"], warnings) == ("30", [])


@pytest.mark.parametrize(
    ("headers", "cells", "message"),
    [
        ("f0 (s),thickness", "1,2", "is in s"),
        ("f0,thickness\n,,Hz,furlongs", "1,2", "is in furlongs"),
        ("f0,thickness", "high,2", "nor is anything else"),
        ("f0,thickness", "1,-20", "only negative"),
    ],
)
def test_a_column_that_is_something_else(tmp_path, headers, cells, message):
    with pytest.raises(HvmapError, match=message):
        one_row(tmp_path, headers, cells, require=("f0", "thickness"))


@pytest.mark.parametrize(("cell", "reason"), [("-1", "is not positive"), ("9999", "is too large")])
def test_impossible_frequencies_are_reported(tmp_path, cell, reason):
    row, (warning,) = one_row(tmp_path, "f0,thickness", f"{cell},0")
    assert np.isnan(row["f0_hz"])
    assert row["thickness_m"] == 0
    assert row["note"] == f"f0 '{cell}' {reason}"
    assert row["note"] in warning


def test_flags(tmp_path):
    frame, _ = read_text(tmp_path, "lon,lat,f0,used,doubtful\n4,50,1,FALSE,\n4,51,1,yes,true\n4,52,1,,no\n")
    assert [bool(problem) for problem in frame["problem"]] == [True, False, False]
    assert frame["doubtful"].tolist() == [False, True, False]


def test_one_mapping_serves_several_tables(tmp_path):
    columns = {"f0": "pick", "thickness_m": "Top of rock"}
    stations = save(tmp_path, "lon,lat,PICK\n4,50,2\n")
    boreholes = save(tmp_path, "f0,Top of rock (ft)\n3,100\n", "boreholes.csv")
    first, _ = read(stations, columns=columns, shared=True)
    second, _ = read(boreholes, columns=columns, shared=True, require=("f0", "thickness"))
    assert (first["f0_hz"][0], second["f0_hz"][0], second["thickness_m"][0], second["problem"][0]) == (
        2,
        3,
        30.48,
        "",
    )
    check_columns(columns, [first, second])
    with pytest.raises(HvmapError, match='--column thickness="Top of rock": there is no such column'):
        check_columns(columns, [first])
    with pytest.raises(HvmapError, match=r"no such column.*'PICK'"):
        read(stations, columns=columns)
    with pytest.raises(HvmapError, match="no such role"):
        read(stations, columns={"colour": "PICK"})


def test_files_are_concatenated(tmp_path):
    first = save(tmp_path, "id,lon,lat,f0,soil\nA,4,50,2,clay\n")
    second = save(tmp_path, "Title\nname;latitude;longitude;T0\nB;50,5;4,5;0,25\n", "more.txt")
    frame, _ = read([first, second])
    assert frame[["station", "lat", "f0_hz", "user:soil", "origin"]].to_numpy().tolist() == [
        ["A", 50, 2, "clay", "peaks.csv, row 2"],
        ["B", 50.5, 4, "", "more.txt, row 3"],
    ]
    assert frame.crs.to_epsg() == 4326
    assert frame.geometry.x.tolist() == [4, 4.5]


def test_guo_as_printed(published):
    frame, (warning,) = read([published / "guo2015_table_b1.csv", published / "guo2015_table_b2.csv"])
    assert "swapped" in warning
    assert (len(frame), frame["f0_hz"].count(), frame["thickness_m"].count()) == (
        247 + 56,
        228 + 56,
        244 + 56,
    )
    first = frame.loc[0, ["station", "lon", "lat", "f0_hz", "a0", "f1_hz", "thickness_m", "user:Vs (m/s)"]]
    assert first.tolist() == ["MEM1", -89.804, 35.091, 0.237, 7.933, 0.74, 847.641, "805.046"]
    assert frame["lat"].between(32, 37).all()


def test_guo_long_term(published):
    frame, warnings = read(published / "guo2015_long_term.csv")
    np.testing.assert_allclose(frame.loc[0, ["lon", "lat"]].tolist(), [-86 - 51.89 / 60, 33 + 52.523 / 60])
    assert (frame["thickness_m"].count(), frame["f0_hz"].count(), warnings) == (7, 8, [])


def test_goetz_and_shahjouei(published):
    sites, warnings = read(published / "goetz2009_sites.csv")
    assert sites.loc[0, ["station", "f0_hz", "f1_hz", "thickness_m"]].tolist() == ["MORT", 0.24, 0.72, 703]
    array, more = read(published / "shahjouei2015_array.csv", require=("position",))
    assert array.loc[0, ["lon", "lat", "user:northing_m"]].tolist() == [-89.5326, 36.319, "585.2"]
    assert warnings + more == []


def test_chicago(reference):
    frame, warnings = read(reference / "chicago_survey" / "Batch_SampleData.csv", require=("position",))
    assert frame["lon"].between(-88, -87).all()
    assert (len(frame), frame["f0_hz"].count(), warnings) == (14, 0, [])


def test_brussels(reference):
    path = reference / "brussels" / "boreholes.csv"
    with pytest.raises(HvmapError, match=r"'f0_ip'.*--column f0="):
        read(path)
    frame, _ = read(path, columns={"f0": "f0_ip"})
    assert frame[["f0_hz", "f0_std_hz", "thickness_m"]].count().tolist() == [88] * 3
    assert (frame["region"] != "R4").sum() == 76
    lambert, _ = read(path, columns={"f0": "f0_ip", "x": "Easting", "y": "Northing"}, crs="EPSG:31370")
    assert (lambert[["lon", "lat"]] - frame[["lon", "lat"]]).abs().median().max() < 1e-5
