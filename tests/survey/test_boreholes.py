"""Boreholes as offices keep them: holes that stopped short, elevations, logs and AGS4."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.tables import read, save

from hvmap.errors import HvmapError

HOLES = ("position", "thickness")


def depths(source, **options):
    """Each hole's thickness, or '>' and its lower bound; and the warnings."""
    rows, warnings = read(source, require=HOLES, **options)
    pairs = zip(rows["thickness_m"].round(2), rows["thickness_min_m"].round(2), strict=True)
    return [f">{least:g}" if least > 0 else f"{depth:g}" for depth, least in pairs], warnings


def holes(folder, headers, *rows, **options):
    lines = [f"B{number},8.{number},47,{row}" for number, row in enumerate(rows, 1)]
    return depths(save(folder, "\n".join([f"id,lon,lat,{headers}", *lines, ""])), **options)


@pytest.mark.parametrize(
    "name",
    ["plain", "total_depth", "elevation", "layers", "not_reached", "remarks", "greater_than", "ags"],
)
def test_one_valley_in_every_form(offices, name):
    truth = json.loads((offices / "truth.json").read_text("utf-8"))["boreholes"]
    short = truth["not_reached"] if name in ("not_reached", "remarks", "greater_than") else []
    wanted = [">30" if f"BH{n}" in short else f"{depth:g}" for n, depth in enumerate(truth["depths"], 1)]
    path = offices / ("holes.ags" if name == "ags" else f"holes_{name}.csv")
    found, warnings = depths(path, crs="EPSG:32632", bedrock_is=["granite"])
    assert (found, len(warnings)) == (wanted, bool(short))


@pytest.mark.parametrize(
    ("header", "no", "yes"),
    [
        ("Reached bedrock?", "N", "Y"),
        ("rock_encountered", "0", "1"),
        ("HitRock", "FALSE", "TRUE"),
        ("bedrock", "no", "yes"),
        ("bedrock_re", "F", "T"),
        ("rock not reached", "x", ""),
        ("stopped_short", "1", "0"),
        ("Fels erreicht", "nein", "ja"),
        ("status", "not reached", "reached"),
        ("qualifier", ">", "="),
        ("comments", "Did not reach rock; dry", "groundwater not reached"),
        ("notes", "no bedrock", "no rock samples kept"),
        ("remarks", "Terminated in stiff clay.", "terminated in granite"),
        ("remarks", "EOH 30.0 m - rock not encountered", "rock proved and water not found"),
        ("remarks", "stopped short of rock", "no fractures found in the rock"),
        ("observaciones", "no se alcanzó la roca", "roca a 12 m"),
        ("Bemerkung", "Fels nicht erreicht", "Fels erreicht"),
        ("note", "substrato non raggiunto", ""),
    ],
)
def test_ways_to_say_that_the_rock_was_not_reached(tmp_path, header, no, yes):
    assert holes(tmp_path, f"depth to bedrock,{header}", f"30,{no}", f"12,{yes}")[0] == [">30", "12"]


@pytest.mark.parametrize(
    ("header", "cells", "named"),
    [
        ("status", ("refusal", ""), "'refusal'"),
        ("remarks", ("kallio ei tavoitettu", ""), "kallio"),
        ("ok", ("no", "yes"), "--column reached=ok"),
    ],
)
def test_what_may_say_so_is_named(tmp_path, header, cells, named):
    found, (warning,) = holes(tmp_path, f"rockhead,{header}", f"30,{cells[0]}", f"12,{cells[1]}")
    assert (found, named in warning) == (["30", "12"], True)


def test_many_holes_of_one_depth_are_named(offices):
    _, (warning,) = depths(pd.read_csv(offices / "holes_remarks.csv").drop(columns="remarks"))
    assert "7 holes have the same depth, 30 m" in warning


def test_a_named_column_of_flags_is_heeded_and_can_be_refused(tmp_path):
    assert holes(tmp_path, "rockhead,ok", "30,no", columns={"reached": "ok"})[0] == [">30"]
    assert holes(tmp_path, "rockhead,reached", "30,no", columns={"reached": "none"})[0] == ["30"]


@pytest.mark.parametrize(
    "headers",
    [
        "Final depth (m),Depth to rockhead (m bgl)",
        "hole_depth,top of rock",
        "TD,Top of bedrock (m)",
        "LENGTH,ROCKHEAD",
        "depth,bedrock depth",
        "Drilled depth,Rock head",
        "Profundidad total,Profundidad a roca",
        "Endteufe,Felsoberkante",
        "well depth,depth to top of bedrock (m below ground level)",
    ],
)
def test_rockhead_wins_and_an_empty_one_is_bounded_by_the_hole(tmp_path, headers):
    assert holes(tmp_path, headers, "50,42", "30,", "25,not reached", "20,unknown")[0] == [
        "42",
        ">30",
        ">25",
        "nan",
    ]


def test_a_total_depth_alone_is_taken_with_a_warning(tmp_path):
    found, warnings = holes(tmp_path, "total depth", "50")
    assert (found, "length of the holes" in warnings[-1]) == (["50"], True)


@pytest.mark.parametrize(
    ("headers", "row"),
    [
        ("Ground level (m a.s.l.),Rockhead (m a.s.l.),depth", "410,380,45"),
        ("GL (mOD),Rockhead level (mOD)", "10,-20"),
        ("collar_z,bedrock_z", "410,380"),
        ("Cota terreno,Cota roca", "410,380"),
        ("Surface elevation (ft),Top of rock elevation", "1098.425,1000"),
        ("elev,rock_elev,units", "1098.425,1000,ft"),
    ],
)
def test_depth_from_two_levels(tmp_path, headers, row):
    assert holes(tmp_path, headers, row)[0] == ["30"]


def test_the_terrain_stands_in_for_a_ground_level(tmp_path):
    rows = ("bedrock elevation", "380", "<350")
    assert holes(tmp_path, *rows, terrain=lambda lonlat: 400 + 100 * (lonlat[:, 0] - 8))[0] == ["30", ">70"]
    with pytest.raises(HvmapError, match="--dem"):
        holes(tmp_path, *rows)


@pytest.mark.parametrize(
    ("headers", "cause"),
    [("ground level,rock level", "above the ground"), ("total depth,rockhead", "elevation")],
)
def test_rock_where_none_can_be(tmp_path, headers, cause):
    with pytest.raises(HvmapError, match=cause):
        holes(tmp_path, headers, "40,380", "41,370", "42,360")


LAYERS = [
    ("A", 0, 5, "sand"),
    ("A", 5, 20, "Clay"),
    ("A", 20, 23, "weathered SANDSTONE"),
    ("B", 0, 8, "sand"),
]
LAYERS += [("B", 8, 30, "Stiff CLAY with sandstone cobbles")]


def log():
    rows = pd.DataFrame(LAYERS, columns=["hole", "from", "to", "lithology"])
    return rows.assign(lon=np.where(rows["hole"] == "A", 8.1, 8.2), lat=47.0)


@pytest.mark.parametrize(
    "change",
    [
        lambda rows: rows,
        lambda rows: rows.sort_values("to", ascending=False).sort_values("hole", kind="stable"),
        lambda rows: rows.rename(
            columns={"from": "Depth top (m)", "to": "Depth base (m)", "lithology": "Stratum description"}
        ),
        lambda rows: rows.rename(columns={"from": "Desde", "to": "Hasta", "lithology": "Litología"}),
        lambda rows: rows.rename(columns={"lithology": "what we saw"}),
        lambda rows: rows.drop(columns="from"),
        lambda rows: rows.drop(columns="from").rename(columns={"to": "depth"}),
        lambda rows: rows.drop(columns="hole"),
        lambda rows: rows.drop(columns="from").rename(columns={"to": "depth", "lithology": "maalaji"}),
        lambda rows: rows.assign(hole="BH1"),
        lambda rows: rows.assign(lat=47 + 1e-6 * rows.index),
        lambda rows: rows.assign(thickness=rows["to"] - rows["from"]).drop(columns=["from", "to"]),
        lambda rows: rows.assign(**{"from": 400 - rows["from"], "to": 400 - rows["to"]}),
        lambda rows: rows.assign(**{"from": rows["from"] / 0.3048, "to": rows["to"] / 0.3048}, unit="ft"),
        lambda rows: rows.assign(
            **{name: rows[name].where(rows["from"] == 0) for name in ("hole", "lon", "lat")}
        ),
    ],
)
def test_logs(change):
    rows = change(log())
    assert depths(rows, bedrock_is=["Sandstone", "granite"])[0] == ["20", ">30"]


@pytest.mark.parametrize("words", [[], ["granite"]])
def test_a_log_lists_its_layers_and_asks_for_the_rock(words):
    with pytest.raises(HvmapError, match=r"'weathered SANDSTONE'.*'Clay'.*--bedrock-is"):
        depths(log(), bedrock_is=words)


def test_rock_on_soil_is_named():
    found, warnings = depths(log(), bedrock_is=["sand"])
    assert (found, "boulder" in warnings[0]) == (["0", "0"], True)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.integers(1, 40), min_size=2, max_size=4), min_size=1, max_size=4), st.randoms())
def test_the_order_of_a_logs_rows_does_not_matter(stacks, random):
    rows = [
        (
            f"H{n}",
            8 + n / 10,
            47,
            sum(stack[:i]),
            sum(stack[: i + 1]),
            "gneiss" if i == len(stack) - 1 else "silt",
        )
        for n, stack in enumerate(stacks)
        for i in range(len(stack))
    ]
    random.shuffle(rows)
    table = pd.DataFrame(rows, columns=["hole", "lon", "lat", "top", "bottom", "material"])
    found = read(table, require=HOLES, bedrock_is=["gneiss"])[0].sort_values("station")
    assert found["thickness_m"].tolist() == [sum(stack[:-1]) for stack in stacks]


def ags(headings, *places):
    groups = {
        "LOCA": [
            ("HEADING", "LOCA_ID", *headings),
            *(("DATA", f"BH{n}", *one) for n, one in enumerate(places)),
        ],
        "GEOL": [
            ("HEADING", "LOCA_ID", "GEOL_TOP", "GEOL_BASE", "GEOL_DESC", "GEOL_GEOL"),
            ("UNIT", "", "ft", "ft", "", ""),
            ("DATA", "BH0", "0.00", "100.00", 'Firm CLAY, 2"" stones', "TILL"),
            ("DATA", "BH0", "100.00", "110.00", "White and weak", "CHALK"),
        ],
    }
    lines = [row for name, rows in groups.items() for row in (("GROUP", name), *rows, ())]
    return "\r\n".join(",".join(f'"{cell}"' for cell in row) for row in lines)


@pytest.mark.parametrize(
    ("headings", "place"),
    [
        # The Ordnance Survey's worked example, at Caister.
        (("LOCA_NATE", "LOCA_NATN", "LOCA_GREF"), ("651409.90", "313177.27", "OSGB")),
        (("LOCA_LAT", "LOCA_LON"), ("52:39:28.7", "1:42:57.8")),
    ],
)
def test_ags_in_its_own_coordinates(tmp_path, headings, place):
    path = save(tmp_path, ags(headings, place, place), "site.ags")
    rows, (warning,) = read(path, require=HOLES, bedrock_is=["chalk"])
    np.testing.assert_allclose(rows[["lon", "lat", "thickness_m"]], [[1.71605, 52.65798, 30.48]], atol=1e-4)
    assert "no layers in GEOL: BH1" in warning


@pytest.mark.parametrize(
    ("old", "new", "cause"), [('"GEOL"', '"SAMP"', "group GEOL"), (',"TILL"', "", "line 8 has 4 fields")]
)
def test_a_broken_ags_file(tmp_path, old, new, cause):
    with pytest.raises(HvmapError, match=cause):
        depths(save(tmp_path, ags(("LOCA_LAT", "LOCA_LON"), ("52", "1")).replace(old, new), "a.ags"))
