"""CSV and text files, as people and their programs save them."""

import math
import subprocess
import sys

import numpy as np
import pytest
from support.tables import HEADER, ROWS, as_text, assert_is_the_survey, read_text, save

from hvmap.errors import HvmapError
from hvmap.survey.tables import read_table
from hvmap.survey.units import DENSITY, LENGTH, VELOCITY

CLEAN = as_text()
HEAD, BODY = CLEAN.split("\n", 1)


def with_comma(number):
    return str(number).replace(".", ",")


def aligned(header):
    return "".join(
        f"{row[0]:<14}" + "".join(f"{cell:>15}" for cell in row[1:]) + "\n" for row in [header, *ROWS]
    )


SAME = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": as_text("\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": as_text(end="\r\n"),
    "cr": as_text(end="\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": as_text(";"),
    "padded": as_text(" , "),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "trailing separator": as_text(end=",\n"),
    "trailing separator below the header": HEAD + "\n" + BODY.replace("\n", ",\n"),
    "sep line": "sep=;\n" + as_text(";"),
    "decimal comma": as_text(";", cell=with_comma),
    "decimal comma, tabs": as_text("\t", cell=with_comma),
    "decimal comma, quoted": as_text(cell=lambda number: f'"{with_comma(number)}"'),
    "decimal comma, spaces": as_text(" ", cell=with_comma).replace("NM 2", '"NM 2"'),
    "thousands commas": as_text(cell=lambda number: f'"{number:,}"'),
    "thousands points": as_text(";", cell=lambda number: f"{number:,}".translate(str.maketrans(",.", ".,"))),
    "thousands spaces": as_text(
        ";", cell=lambda number: f"{number:,}".translate(str.maketrans(",.", "\xa0,"))
    ),
    "exponents": as_text(cell=lambda number: f"{number:.8E}"),
    "typographic minus": CLEAN.replace("-", "−"),
    "minus in brackets": as_text(cell=lambda number: f"({-number})" if number < 0 else str(number)),
    "trailing minus": as_text(cell=lambda number: f"{-number}-" if number < 0 else str(number)),
    "full-width digits": CLEAN.replace("847.641", "８４７．６４１"),
    "no-break space": CLEAN.replace("NM 2", "NM\xa02"),
    "units in cells": CLEAN.replace("12.5,15.5", "12.5 Hz,15.5m").replace("1015", "1.015 km"),
    "protected zeros": CLEAN.replace("007", '="007"'),
    "title": "Survey of May 2024, station list,,,\n,,,,\n" + CLEAN,
    "metadata": "Project,Basin\nLatitude,35.1\nYear,2024\n\n" + CLEAN,
    "comments": '# station, lon, lat, f0, thickness and a0 of the 5" holes, "May\n'
    + CLEAN.replace("B3", "# day 2\nB3"),
    "commented header": "# " + CLEAN,
    "commented header, spaces": "# synthetic\n# " + as_text(" ").replace("NM 2", '"NM 2"'),
    "blank rows": CLEAN.replace("B3", "\n  \n,,,,\nB3") + ",,,,\n\n",
    "units row": HEAD + "\n,deg,deg,(Hz),[m]\n" + BODY,
    "group names above": "Details,Position,,Values,\n" + CLEAN,
    "name in the upper row": "station,Position,,Values,\n,lon,lat,f0,thickness\n" + BODY,
    "header repeated": CLEAN.replace("B3", HEAD + "\nB3"),
    "markdown": "```\n"
    + "".join(f"| {line} |\n" for line in as_text(" | ").replace("\n", "\n--- | ---\n", 1).splitlines())
    + "```\n",
    "aligned": aligned(HEADER),
    "aligned, spaces in headers": aligned(["Station name", "Lon.", "Lat.", "f0 (Hz)", "Thickness (m)"]),
    "row names of R": " ".join(HEADER)
    + "\n"
    + "".join(
        f'"{n}" "{name}" ' + " ".join(map(str, rest)) + "\n" for n, (name, *rest) in enumerate(ROWS, 1)
    ),
}


@pytest.mark.parametrize("kind", SAME)
def test_gives_the_clean_result_without_a_word(tmp_path, kind):
    frame, warnings = read_text(tmp_path, SAME[kind])
    assert_is_the_survey(frame)
    assert warnings == []


@pytest.mark.parametrize(
    "text",
    [
        CLEAN + "Total,-358.821,140.685,16.228,3690.641\n",
        CLEAN.replace("B3", "Mean,-89.8,35.1,0.7,1330\nB3"),
        CLEAN + "\nMeasured by the second crew\n",
        CLEAN.replace("B3", "#B9,-89.1,35.1,3,40\nB3"),
    ],
)
def test_rows_that_are_no_data_are_skipped_and_named(tmp_path, text):
    frame, (warning,) = read_text(tmp_path, text)
    assert_is_the_survey(frame)
    assert "skipped 1 row" in warning


def test_names_may_start_with_a_hash_or_be_a_word_for_missing(tmp_path):
    frame, warnings = read_text(tmp_path, CLEAN.replace("007", "#7").replace("B3", "NA").replace("B4", "MAX"))
    assert frame["station"].tolist() == ["#7", "NM 2", "NA", "MAX"]
    assert warnings == []


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Forêt de Soignes"),
        ("cp1252", "Peñón São João"),
        ("cp1250", "Białystok"),
        ("cp1254", "Eskişehir"),
        ("mac_roman", "Genève"),
        ("cp1251", "Станция у старого моста"),
        ("gbk", "北京市海淀区第一中学的操场"),
        ("cp932", "東京の小学校のグラウンド"),
    ],
)
def test_code_pages_are_guessed_and_said(tmp_path, encoding, name):
    frame, (warning,) = read_text(tmp_path, CLEAN.replace("B3", name).encode(encoding))
    assert frame["station"][2] == name
    assert "not UTF-8" in warning


@pytest.mark.parametrize("encoding", ["cp1252", "gbk", "cp932", "cp949"])
def test_degree_signs_in_any_code_page(tmp_path, encoding):
    frame, _ = read_text(tmp_path, "lon,lat,f0\n139°30'E,35°15'N,2\n".encode(encoding))
    assert frame[["lon", "lat"]].to_numpy().tolist() == [[139.5, 35.25]]


@pytest.mark.parametrize("row", ["1,234;1.250", "1.234;1,250"])
def test_the_frequency_tells_the_decimal_mark(tmp_path, row):
    frame, _ = read_text(tmp_path, f"f0;thickness\n-;-\n{row}\n", require=("f0", "thickness"))
    assert frame[["f0_hz", "thickness_m"]].to_numpy().tolist() == [[1.234, 1250]]


def test_a_stray_byte_does_not_spoil_the_other_letters(tmp_path):
    frame, _ = read_text(tmp_path, CLEAN.replace("B3", "Łódź").encode().replace(b"B4", b"Caf\xe9"))
    assert frame["station"].tolist()[2:] == ["Łódź", "Café"]


@pytest.mark.parametrize(
    "word", ["", "NO", "NR", "-", "—", "unknown", "-9999", "-999.0", "n/a", "#N/A", "NaN", "?"]
)
def test_words_for_missing(tmp_path, word):
    frame, warnings = read_text(tmp_path, CLEAN.replace("12.5,15.5", f"{word},{word}"))
    assert frame.loc[3, ["f0_hz", "thickness_m"]].isna().all()
    assert (frame["note"][3], frame["problem"][3], warnings) == ("", "", [])


@pytest.mark.parametrize(
    "typed", ["about 3", "3-4", ">deep", "1_2", "#DIV/0!", "1.2.3", "3 Hz", "2024-05-01", "inf", "-4"]
)
def test_a_bad_cell_is_reported_and_kept_in_the_note(tmp_path, typed):
    frame, (warning,) = read_text(tmp_path, CLEAN.replace("15.5", typed))
    assert math.isnan(frame["thickness_m"][3])
    assert frame["f0_hz"][3] == 12.5
    assert typed in frame["note"][3]
    assert "peaks.csv, row 5" in warning


@pytest.mark.parametrize(
    "row",
    [
        "B4,-89,5,35,3,12.5,15.5\n",
        "B4,-89.5,35.3,12,5,15.5\n",
        "B4, north,-89.5,35.3,12.5,15.5\n",
        "B4,-89.5,35.3,1",
    ],
)
def test_a_row_with_shifted_or_cut_cells_is_not_read_as_it_falls(tmp_path, row):
    frame, (warning,) = read_text(tmp_path, CLEAN[: CLEAN.index("B4")] + row)
    assert frame.loc[3, ["lon", "f0_hz", "thickness_m"]].isna().all()
    assert "cells under 5 headers" in frame["problem"][3]
    assert "row 5" in warning


def test_a_last_note_may_hold_the_separator_and_last_cells_may_be_left_out(tmp_path):
    frame, _ = read_text(
        tmp_path,
        CLEAN.replace("_m", "_m,note").replace("847.641", "847.641,windy, wet").replace("1015", "1015,ok"),
    )
    assert_is_the_survey(frame)
    assert frame["note"].tolist() == ["windy, wet", "", "ok", ""]


def test_an_empty_cell_between_aligned_columns(tmp_path):
    frame, _ = read_text(tmp_path, aligned(HEADER).replace("2.254", "     "))
    assert math.isnan(frame["f0_hz"][2])
    assert frame["thickness_m"][2] == 1015


def test_an_empty_cell_between_single_spaces_is_not_guessed(tmp_path):
    frame, _ = read_text(tmp_path, as_text(" ").replace("NM 2", "NM2").replace(" 2.254", ""))
    assert [bool(problem) for problem in frame["problem"]] == [False, False, True, False]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("\n\n", "no table"),
        (HEAD, "no rows"),
        (as_text(cell=with_comma), "decimal comma needs semicolons"),
        (CLEAN.replace("B3", '"B3'), "row 4: a quote"),
        (HEAD + ',note\nA,4,50,1,2,wet\nB,4,51,1,2,"\nC,4,52,1,2,"\n', "row 3: a quote"),
        (BODY, "no header row"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not a table"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "protected by a password"),
        ("<!DOCTYPE html><html>Not found</html>", "web page"),
        (CLEAN + "\nBoreholes\nname,thickness,f0\nW1,30,2\n", "row 8 starts a second table"),
        ('lon,lat,f0,thickness\n4,50,1,"1,250"\n5,51,2,80\n', "decimal mark or a thousands separator"),
    ],
)
def test_one_clear_message(tmp_path, content, message):
    with pytest.raises(HvmapError, match=f"peaks.csv.*{message}"):
        read_text(tmp_path, content, require=("position", "f0", "thickness"))


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(HvmapError, match="does not exist"):
        read_table(tmp_path / "none.csv")
    with pytest.raises(HvmapError, match="not a file"):
        read_table(tmp_path)


@pytest.mark.parametrize(
    "text", [BODY, as_text(" ", cell=with_comma).replace("NM 2", "NM2").split("\n", 1)[1]]
)
def test_columns_without_a_header_are_named_by_number(tmp_path, text):
    frame, _ = read_text(
        tmp_path, text, columns={"station": "1", "lon": "2", "lat": "3", "f0": "4", "thickness": "5"}
    )
    assert_is_the_survey(frame.replace({"station": {"NM2": "NM 2"}}))


def test_any_table_gives_typed_columns(tmp_path):
    text = "A synthetic profile\nThickness;Vs [km/s];rho;Wet\nft;;g/cm³;\n10;0,2;1,8;yes\nHalf-space;2,5;;0\n"
    table = read_table(save(tmp_path, text), known=("thickness", "vs", "rho"))
    assert table.find("Vs", ["vs", "beta"]) == "Vs [km/s]"
    assert table.find("Vp", ["vp"]) is None
    assert table.numbers("Thickness", LENGTH, {"halfspace": math.inf}).tolist() == [3.048, math.inf]
    assert table.numbers("Vs [km/s]", VELOCITY).tolist() == [200, 2500]
    np.testing.assert_array_equal(table.numbers("rho", DENSITY), [1800, np.nan])
    assert table.flags("Wet") == [True, False]
    with pytest.raises(HvmapError, match="row 5: 'Half-space' under 'Thickness' is not a number"):
        table.numbers("Thickness")
    with pytest.raises(HvmapError, match="is in km/s"):
        table.numbers("Vs [km/s]", LENGTH)
    with pytest.raises(HvmapError, match="no column for Vp"):
        table.find("Vp", ["vp"], required=True)


def test_a_single_column(tmp_path):
    assert read_table(save(tmp_path, "station\nNM 1\nNM 2\n")).text("station") == ["NM 1", "NM 2"]


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("sheet.MAX_TABLE_ROWS", "rows"),
        ("sheet.MAX_TABLE_COLUMNS", "columns"),
        ("sheet.MAX_TABLE_CELLS", "cells"),
        ("files.MAX_TABLE_BYTES", "MB"),
    ],
)
def test_limits(tmp_path, monkeypatch, limit, message):
    monkeypatch.setattr(f"hvmap.survey.parsing.{limit}", 3)
    with pytest.raises(HvmapError, match=f"{message}.*limit"):
        read_table(save(tmp_path, CLEAN))


def test_names_and_numbers_between_spaces_need_no_header(tmp_path):
    table = read_table(save(tmp_path, "UT_STN1 0 0\nUT_STN2 10.5 -3\nUT_STN3 3 20\n"))
    assert table.numbers("column 2").tolist() == [0, 10.5, 3]


def test_points_are_read_and_written_without_the_heavy_libraries(tmp_path):
    script = (
        "import sys\n"
        "from hvmap.publish.csv_files import csv_text\n"
        "from hvmap.survey.positions import read_points\n"
        "text = csv_text({'lat': read_points(sys.argv[1]).lat})\n"
        "print(text.split()[1], {'pandas', 'pyproj', 'shapely', 'openpyxl'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, save(tmp_path, CLEAN)], capture_output=True, text=True
    )
    assert done.stdout == "35.091 set()\n"
