from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from hvmap.errors import HvmapError, collect_warnings
from hvmap.survey.class_file import read_scheme
from hvmap.survey.zonation_inputs import read_buildings, read_districts
from hvmap.zonation.buildings import building_period

CRS, NAN = "EPSG:32632", np.nan
OFFICES = Path(__file__).parents[1] / "cases" / "offices"
KANAI = 'quantity = "f0"\nlimits = [10, 4, 2.5]\nlabels = ["I", "II", "III", "IV é"]\n'


def write(path, shapes=None, **fields):
    count = len(next(iter(fields.values())))
    shapes = shapes or [shapely.box(4e5 + 50 * n, 5e6, 4e5 + 50 * n + 20, 5e6 + 20) for n in range(count)]
    gpd.GeoDataFrame(fields, geometry=shapes, crs=CRS).to_file(path)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_own_classes_are_numbered_from_the_stiffest(tmp_path, encoding):
    (tmp_path / "kanai.toml").write_text(KANAI, encoding, newline="\r\n")
    scheme = read_scheme(tmp_path / "kanai.toml")
    assert scheme.classify(np.array([12, 10, 5, 3, 1])).tolist() == [1, 1, 2, 3, 4]
    assert dict(zip(scheme.labels, scheme.ranges("Hz"), strict=True))["IV é"] == "under 2.5 Hz"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("10, 4, 2.5", "10, 2.5, 4", "all rise or all fall"),
        ("10, 4, 2.5", "4, 4, 4", "all rise or all fall"),
        ("10, 4, 2.5", '10, "4", nan', "list of numbers"),
        ('"I", ', "", "make 4 classes"),
        ('"II"', '"I"', "label of its own"),
        ("quantity", "quantiy", "none of the keys"),
        ("limits =", "limits", "not a UTF-8 TOML"),
    ],
)
def test_a_bad_class_file_gets_one_message(tmp_path, old, new, cause):
    (tmp_path / "own.toml").write_text(KANAI.replace(old, new), "utf-8")
    with pytest.raises(HvmapError, match=f"own.toml.*{cause}"):
        read_scheme(tmp_path / "own.toml")


def test_a_misspelt_scheme_lists_the_right_ones():
    with pytest.raises(HvmapError, match="zhao2006, nzs1170, nehrp, eurocode8"):
        read_scheme("zhao")


def test_footprints_as_openstreetmap_has_them(tmp_path):
    fields = {
        "osm_id": [11, 12, 13, 14],
        "building:levels": ["3", None, "2;3", "0"],
        "roof:levels": ["1"] * 4,
        "min_height": ["2"] * 4,
        "height": ["12,5 m", "40 ft", "9999", None],
    }
    with collect_warnings() as warnings:
        buildings = read_buildings(write(tmp_path / "osm.gpkg", **fields), CRS)
    assert buildings["building"].tolist() == ["11", "12", "13", "14"]
    np.testing.assert_allclose(buildings["storeys"], [3, NAN, NAN, NAN])
    np.testing.assert_allclose(buildings["height_m"], [12.5, 12.192, NAN, NAN])
    assert "13 (2;3)" in warnings[0] and "13 (9999)" in warnings[1]


@pytest.mark.parametrize(
    ("header", "column", "value"),
    [
        ("NumFloors", "storeys", 10),
        ("Étages", "storeys", 10),
        ("jumlah_lantai", "storeys", 10),
        ("Height (ft)", "height_m", 3.048),
        ("Höhe", "height_m", 10),
        ("period_s", "period_s", 10),
    ],
)
def test_a_table_of_buildings(tmp_path, header, column, value):
    (tmp_path / "b.csv").write_text(f"building,lon,lat,{header}\nSchool,7.6,47.5,10\n", "utf-8")
    (row,) = read_buildings(tmp_path / "b.csv", CRS).to_dict("records")
    assert (row["building"], row[column]) == ("School", pytest.approx(value))


@given(st.lists(st.text(max_size=6).filter(str.isprintable), min_size=1, max_size=3))
def test_any_cell_gives_a_sound_number_or_none(tmp_path_factory, cells):
    path = write(tmp_path_factory.mktemp("b") / "b.geojson", storeys=["2", *cells])
    with collect_warnings():
        storeys = read_buildings(path, CRS)["storeys"]
    assert storeys[0] == 2 and storeys.dropna().between(0, 200, "right").all()


def test_buildings_without_a_size_or_with_two_are_refused(tmp_path):
    with pytest.raises(HvmapError, match="no field of storeys, height or period, only use"):
        read_buildings(write(tmp_path / "a.gpkg", use=["shop"]), CRS)
    with pytest.raises(HvmapError, match="could be storeys: 'floors', 'levels'"):
        read_buildings(write(tmp_path / "b.gpkg", floors=[2], levels=[3]), CRS)


def test_districts_are_named_and_what_is_no_polygon_is_told(tmp_path):
    bow_tie = shapely.Polygon([(4e5, 5e6), (4.1e5, 5.01e6), (4.1e5, 5e6), (4e5, 5.01e6)])
    shapes = [bow_tie, bow_tie.envelope, shapely.Point(4e5, 5e6)]
    with collect_warnings() as warnings:
        districts = read_districts(write(tmp_path / "d.gpkg", shapes, WARD_NAME=["North", None, "Dot"]), CRS)
    assert districts["district"].tolist() == ["North", "2"]
    assert districts.area.tolist() == [5e7, 1e8]
    assert "Dot" in warnings[0]
    with pytest.raises(HvmapError, match="holds no polygons"):
        read_districts(write(tmp_path / "p.gpkg", shapes[2:], name=["Dot"]), CRS)


@pytest.mark.parametrize(
    "name",
    ["age.gpkg", "cut_name.shp", "feet_crs.gpkg", "site_period.csv", "storey_height.gpkg", "unit_column.csv"],
)
def test_buildings_as_offices_keep_them(name):
    np.testing.assert_allclose(periods(OFFICES / f"buildings_{name}"), [0.2, 0.4, 1.0, 0.6], atol=1e-3)


def periods(path, **columns):
    buildings = read_buildings(path, CRS, columns=columns)
    return building_period(*buildings[["period_s", "storeys", "height_m"]].to_numpy(float).T).mean


@pytest.mark.parametrize(
    "other",
    [
        "T0",
        "Tsite",
        "soil_period",
        "periodo_suelo",
        "f0",
        "period_code",
        "BuildPeriod",
        "floor_height",
        "floor_area",
        "ground_height",
    ],
)
def test_other_fields_never_beat_the_storeys(tmp_path, other):
    path = write(tmp_path / "b.gpkg", storeys=[2, 4, 10], **{other: [3.0, 5.0, 7.0]})
    np.testing.assert_allclose(periods(path), [0.2, 0.4, 1.0])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"period": [3, 5, 7]}, "whole numbers"),
        ({"period": [1960, 1985, 2001]}, "typically 1985"),
        ({"period": [0.7] * 3, "floors": [2, 4, 10]}, "the ground's"),
        ({"period": [2.5, 4.5, 9.5], "floors": [2, 4, 10]}, "times those"),
        ({"height": [432, 441, 456]}, "typically 441"),
    ],
)
def test_what_no_building_has_stops_the_build_unless_it_is_named(tmp_path, fields, cause):
    path, header = write(tmp_path / "b.gpkg", **fields), next(iter(fields))
    with pytest.raises(HvmapError, match=f"{cause}.*confirm it with --column (building_)?{header}={header}"):
        periods(path)
    assert len(periods(path, **{header.replace("period", "building_period"): header})) == 3


def test_the_storeys_show_that_heights_are_in_feet(tmp_path):
    path = write(tmp_path / "b.gpkg", floors=[2, 4, 10, None], height=[20, 40, 100, 59.055])
    assert periods(path)[3] == pytest.approx(0.6, abs=1e-3)


@pytest.mark.parametrize("name", ["gadm.gpkg", "no_cpg.shp", "in_folder.zip"])
def test_districts_as_offices_keep_them(name):
    assert read_districts(OFFICES / f"districts_{name}", CRS)["district"].tolist() == ["Château", "Peña"]


@pytest.mark.parametrize(
    "fields",
    [
        {"ADM1_EN": ["p", "q"], "ADM3_PCODE": ["x", "y"], "ADM3_EN": ["A", "B"]},
        {"GID_2": ["x", "y"], "VARNAME_2": ["v", "w"], "NAME_2": ["A", "B"], "NAME_1": ["p", "q"]},
        {"name": ["Town", "Town"], "ward_name": ["A", "B"]},
        {"mayor_name": ["x", "y"], "name": ["A", "B"]},
        {"country_name": ["c", "c"], "barrio": ["A", "B"]},
    ],
)
def test_the_most_specific_name(tmp_path, fields):
    path = write(tmp_path / "d.gpkg", **fields)
    assert read_districts(path, CRS)["district"].tolist() == ["A", "B"]
    assert (
        read_districts(path, CRS, {"district": (first := next(iter(fields)))})["district"].tolist()
        == fields[first]
    )


def test_all_folders_of_a_kml_file(tmp_path):
    ring = "<LinearRing><coordinates>8,47 8.1,47 8,47.1 8,47</coordinates></LinearRing>"
    ring = f"<outerBoundaryIs>{ring}</outerBoundaryIs>"
    folders = "".join(
        f"<Folder><name>{name}s</name><Placemark><name>{name}</name><Polygon>{ring}</Polygon></Placemark></Folder>"
        for name in "AB"
    )
    (tmp_path / "d.kml").write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
    )
    assert read_districts(tmp_path / "d.kml", CRS)["district"].tolist() == ["A", "B"]
