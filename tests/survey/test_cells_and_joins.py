"""Odd cells, tables joined by name, and choosing rows and columns."""

import numpy as np
import pytest
from support.tables import read, read_text, save

from hvmap.errors import HvmapError, collect_warnings
from hvmap.library.stations import read_stations
from hvmap.publish.csv_files import csv_text, station_table
from hvmap.settings.build import BuildSettings
from hvmap.survey.selection import keep_where, read_column


def rows(folder, headers, *cells):
    lines = (f"S{n};4.{n:03};50.{n * 7 % 10:03};{one}\n" for n, one in enumerate(cells))
    return read_text(folder, f"id;lon;lat;{headers}\n{''.join(lines)}")


def test_several_peaks_in_a_cell(tmp_path):
    frame, (warning,) = rows(tmp_path, "f0;a0", "0.9/3.7;2.5/2.1", "9 / 0,8 / 2;3/4/5", "1 and 2;6")
    assert frame[["f0_hz", "f1_hz", "a0"]].to_numpy().tolist() == [[0.9, 3.7, 2.5], [0.8, 2, 4], [1, 2, 6]]
    assert "9 / 0,8 / 2" in frame["note"][1]
    assert "3 rows" in warning
    assert rows(tmp_path, "T0", "0.25/2")[0][["f0_hz", "f1_hz"]].to_numpy().tolist() == [[0.5, 4]]


@pytest.mark.parametrize("cell", ["0.9-1.2", "3/5/2021", "1/0", "2/x"])
def test_a_range_or_a_date_is_no_list_of_peaks(tmp_path, cell):
    assert "is not a number" in rows(tmp_path, "f0", "1", cell)[0]["note"][1]


@pytest.mark.parametrize("header", ["f0", "T0"])
def test_no_peak_is_a_result_and_survives_stations_csv(tmp_path, header):
    flat = ("flat;flat;", "No peak;;", "0;0;", "sin pico;;", "NA;NA;Flat")
    frame, warnings = rows(tmp_path, f"{header};a0;comment", *flat, "NA;;lost", "2;3;flat")
    assert (frame["no_peak"].tolist(), warnings) == ([True] * 5 + [False] * 2, [])
    written = station_table(frame.assign(used=frame["f0_hz"].notna()))
    again, _ = read_text(tmp_path, csv_text(written))
    assert again["no_peak"].equals(frame["no_peak"])
    assert again["problem"][:5].tolist() == [""] * 5


def test_an_absurd_amplitude_is_named_but_a_power_ratio_is_not(tmp_path):
    frame, (warning,) = rows(tmp_path, "f0;a0", "1;4", "1;160", "1;21", "1;3", "1;0.001")
    assert frame["a0"].isna().tolist() == [False, True, False, False, True]
    assert "(S1): a0 160" in warning
    assert rows(tmp_path, "f0;a0;ratio", "1;4;power", "1;160;power", "1;9;power")[1] == []


def test_a_slip_in_a_coordinate_is_named(tmp_path):
    lines = "".join(f"S{n},{8.3 + n % 4 / 100},{46.9 + n // 4 / 100 + (n == 5)},2\n" for n in range(16))
    with collect_warnings() as warnings:
        frame = read_stations(save(tmp_path, "id,lon,lat,f0\n" + lines))
    assert ["S5 (110 km)" in warning for warning in warnings] == [True]
    assert read_stations(frame)["note"][5] == "lies far from the other stations"
    assert (frame["problem"] == "").all()


def test_vs30_and_its_interval(tmp_path):
    frame, _ = rows(tmp_path, "f0;vs30_m_s;vs30_low_m_s;vs30_high_m_s", "1;300;246.6;365")
    assert frame["vs30_std_m_s"][0] == pytest.approx(30, rel=0.001)
    assert {"vs30_m_s", "vs30_low_m_s", "vs30_high_m_s"} < set(station_table(frame))


def joined(folder, peaks, positions, **options):
    return read([save(folder, positions, "places.csv"), save(folder, peaks)], **options)


def test_peaks_and_positions_are_joined_by_name(tmp_path):
    peaks = "site,f0,crew\nP1,1,a\nP2,2,b\nP1,3,c\nP7,4,d\nP8,5,e\n"
    places = "name,lon,lat,soil\np-02,4.2,50,clay\nP1,4.1,50,sand\nP9,4.9,50,\nP8,4,50,\nP8,5,50,\n"
    frame, warnings = joined(tmp_path, peaks, places)
    sound = frame[frame["problem"] == ""]
    assert sound[["station", "f0_hz", "lon", "user:soil", "user:crew"]].to_numpy().tolist() == [
        ["P1", 1, 4.1, "sand", "a"],
        ["P2", 2, 4.2, "clay", "b"],
        ["P1", 3, 4.1, "sand", "c"],
    ]
    assert sound.geometry.x.equals(sound["lon"])
    assert frame.drop(sound.index).set_index("station")["problem"].to_dict() == {
        "P9": "peaks.csv has no row of this name",
        "P7": "no position: places.csv has no row of this name",
        "P8": "no position: places.csv has differing rows of this name",
    }
    assert [name in warning for name, warning in zip(("P9", "P7", "P8"), warnings, strict=True)] == [True] * 3


def test_a_join_loses_no_value(tmp_path):
    frame, (warning,) = joined(tmp_path, "id,f0,thickness\nA,1,10\n", "id,lon,lat,thickness\nA,4,50,12\n")
    assert frame.loc[0, ["thickness_m", "user:thickness_m (places.csv)"]].tolist() == [10, "12.0"]
    assert "other values" in warning


@pytest.mark.parametrize(
    ("peaks", "message"),
    [
        ("id,f0\nB,1\n", "share no station's name: peaks.csv has 'B'; places.csv has 'A'"),
        ("f0,a0\n1,2\n", "--column station=HEADER"),
        ("id,pick\nA,1\n", "no column for f0"),
    ],
)
def test_tables_that_cannot_be_joined(tmp_path, peaks, message):
    with pytest.raises(HvmapError, match=message):
        joined(tmp_path, peaks, "id,lon,lat\nA,4,50\n")


SURVEY = (
    "Site,lon,lat,Peak freq (Hz),UST (ft),Quality,Z1.0 (m),doubtful\n"
    'A,4.1,50,1.0,100,Q1,"1,250",yes\nB,4.2,50,2.5,200,q2,80.5,\nC,4.3,50,12,,Q3,deep,\nD,4.4,50,,50,,NA,\n'
)


@pytest.mark.parametrize(
    ("conditions", "kept"),
    [
        (["Quality=Q1,Q2"], "AB"),
        (["quality != Q1"], "BCD"),
        (["Quality="], "D"),
        (["f0<2.5"], "A"),
        (["f0_hz<=2.5"], "AB"),
        (["Peak freq (Hz)=1"], "A"),
        (["UST (ft)>=100"], "AB"),
        (["thickness_m>50"], "B"),
        (["Z1.0>1000"], "A"),
        (["doubtful=no", "Site!=C"], "BD"),
    ],
)
def test_where(tmp_path, conditions, kept):
    path = save(tmp_path, SURVEY)
    for source in (path, read_stations(path)):
        frame = keep_where(read(source)[0], conditions)
        assert "".join(frame["station"][frame["problem"] == ""]) == kept
        assert all(problem.endswith(tuple(conditions)) for problem in frame["problem"] if problem)


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("Quality", "put quotes"),
        ("grade=1", "no such column.*'Quality'"),
        ("Quality=Q9", "leaves no station.*'Q1'"),
        ("f0<high", "needs a number"),
    ],
)
def test_a_wrong_condition(tmp_path, condition, message):
    with pytest.raises(HvmapError, match=message):
        keep_where(read_text(tmp_path, SURVEY)[0], [condition])


def test_any_column_as_numbers(tmp_path):
    frame, _ = read_text(tmp_path, SURVEY)
    with collect_warnings() as warnings:
        header, column, values = read_column(frame, "z1.0")
    assert (header, column) == ("Z1.0 (m)", "user:Z1.0 (m)")
    np.testing.assert_array_equal(values, [1250, 80.5, np.nan, np.nan])
    assert "row 4: 'deep'" in warnings[0]
    assert read_column(frame, "UST")[:2] == ("thickness_m", "thickness_m")
    with pytest.raises(HvmapError, match="--map Quality: the column holds no numbers"):
        read_column(frame, "Quality")


def test_the_table_settles_thousands(tmp_path):
    english, _ = read_text(tmp_path, 'lon,lat,f0,vs\n4.1,50,1.5,"1,250"\n4.2,50,2,800\n')
    german, _ = read_text(tmp_path, "lon;lat;f0;vs\n4,1;50;1,5;1.250\n4,2;50;2;800\n")
    assert read_column(english, "vs").values[0] == read_column(german, "vs").values[0] == 1250


@pytest.mark.parametrize(
    "text", ["", "# nothing\n", "[build]\n", "format_version = 1\n[process]\nwindow = 30\n"]
)
def test_an_empty_config_is_an_error(tmp_path, text):
    path = save(tmp_path, text, "a.toml")
    with pytest.raises(HvmapError, match=r"a\.toml names no stations"):
        BuildSettings._load("build", path, {"resolution": 100})
    assert BuildSettings._load("build", path, {"stations": ["a.csv"]}).stations


def test_a_quoted_format_version(tmp_path):
    path = save(tmp_path, 'format_version = "1"\n[build]\nresolution = 50\n', "a.toml")
    assert BuildSettings._load("build", path, {}).resolution == 50
    with pytest.raises(HvmapError, match="Set it to 1"):
        BuildSettings._load("build", save(tmp_path, 'format_version = "new"', "a.toml"), {})
