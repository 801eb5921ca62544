import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.layered import profile_of

from hvmap.errors import HvmapError, collect_warnings
from hvmap.publish.csv_files import write_csv
from hvmap.survey.profiles import read_profile


@pytest.fixture
def read(tmp_path):
    def read_text(text):
        (tmp_path / "site.csv").write_text(text)
        with collect_warnings() as warnings:
            return read_profile(tmp_path / "site.csv"), warnings

    return read_text


@pytest.mark.parametrize(
    "text",
    [
        "thickness,vs\n10,200\n40,500\n0,2000",
        "Thickness (m),Vs (m/s),soil\n10,200,clay\n40,500,sand\n,2000,rock",
        "h;Vs\n10,0;200\n40,0;500\nhalf-space;2000",
        "thickness_km vs_km_s\n0.01 0.2\n0.04 0.5\ninf 2",
        "top,vs\n0,200\n10,500\n50,2000",
        "depth_m,vs_m_s\n0,200\n10,500\n50,2000",
        "depth,vs\n0,200\n10,200\n10,500\n50,500\n50,2000",
        "depth,vs\n10,200\n50,500\n,2000",
        "from,to,vs\n0,10,200\n10,50,500\n50,,2000",
        "bottom (ft),Vs (ft/s)\n32.8084,656.168\n164.042,1640.42\ninf,6561.68",
    ],
)
def test_every_layout_gives_the_same_layers(read, text):
    table, warnings = read(text)
    assert table.thickness_m == pytest.approx([10, 40, np.inf], rel=1e-5)
    assert table.vs_m_s == pytest.approx([200, 500, 2000], rel=1e-5)
    assert not warnings


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("vp,density,damping", "1500,1800,0.02"),
        ("Vp (km/s),rho (g/cm3),damping (%)", "1.5,1.8,2"),
        ("Poisson's ratio,density,Qs", "0.4375,1.8,25"),
        ("nu,Unit weight (kN/m3),damping_ratio", "0.4375,17.652,0.02"),
    ],
)
def test_properties_in_any_usual_unit(read, headers, cells):
    table, warnings = read(f"thickness,vs,{headers}\n50,500,{cells}\n0,2000,,,")
    assert (table.vp_m_s[0], table.density_kg_m3[0], table.damping[0]) == pytest.approx(
        (1500, 1800, 0.02), rel=1e-4
    )
    assert np.isnan([table.vp_m_s[1], table.density_kg_m3[1], table.damping[1]]).all()
    assert not warnings


def test_what_had_to_be_guessed_is_said(read):
    table, warnings = read("depth,vs,damping\n10,200,2\n50,500,1")
    assert (table.thickness_m.tolist(), table.damping.tolist()) == ([10, 40], [0.02, 0.01])
    assert len(warnings) == 2
    assert "bottom of its layer" in warnings[0]
    assert "per cent" in warnings[1]


def test_a_log_with_gaps_that_begins_below_the_surface(read):
    rows = [f"{depth},{-999.25 if 30 < depth < 34 else 200 + depth}" for depth in range(10, 101)]
    table, warnings = read("\n".join(["DEPT,VS", *rows]))
    assert table.thickness_m.sum() == 100
    assert "3 samples without Vs" in warnings[0]
    assert "begins at 10 m" in warnings[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("thickness,speed of x\n1,200", "no column for Vs"),
        ("layer,vs\n1,200\n2,300", "no column that places its layers"),
        ("thickness,vs\n", "no value of Vs"),
        ("thickness,vs\n10,0.2\n0,2", r"row 2: Vs is 0.2 m/s.*km/s"),
        ("thickness,vs\n10,200\n5,\n0,2000", "row 3: Vs is missing"),
        ("thickness,vs\n10,soft\n0,2000", "row 2: 'soft'"),
        ("thickness,vs\n-10,200\n0,2000", "row 2: the thickness is -10"),
        ("thickness,vs\n0,200\n10,2000", "row 2: .* must be the last row"),
        ("thickness,vs,vp\n10,1500,200\n0,2000,4000", "row 2: .* swapped"),
        ("thickness,vs,density\n10,200,115\n0,2000,150", "row 2: the density is 115"),
        ("thickness,vs,poisson\n10,200,0.5\n0,2000,0.3", "row 2: Poisson's ratio is 0.5"),
        ("top,vs\n0,200\n30,300\n20,900", "row 4: .* one borehole, sorted"),
        ("top,vs\n5,200\n30,300", "row 2: the layer's top is 5"),
        ("top,bottom,vs\n0,10,200\n12,30,300", "row 3: .* gap or overlap"),
    ],
)
def test_a_wrong_table_is_refused_by_row(read, text, message):
    with pytest.raises(HvmapError, match=f"site.csv.*{message}"):
        read(text)


@given(st.lists(st.tuples(st.floats(0.01, 500), st.floats(20, 1500)), min_size=1, max_size=60))
def test_a_written_profile_reads_back(tmp_path_factory, layers):
    path, profile = tmp_path_factory.getbasetemp() / "written.csv", profile_of(layers)
    write_csv(profile.table(), path)
    table = read_profile(path)
    assert table.thickness_m == pytest.approx([*profile.thickness_m, np.inf], abs=0.001)
    for name in ("vs_m_s", "vp_m_s", "density_kg_m3", "damping"):
        assert getattr(table, name) == pytest.approx(getattr(profile, name), rel=0.003)


@pytest.mark.parametrize("header", ["borehole", "Hole ID", "station_name"])
def test_several_boreholes_are_not_stacked_into_one_profile(tmp_path, header):
    path = tmp_path / "logs.csv"
    path.write_text(f"{header},name,thickness,vs\n1,clay,5,180\n,sand,12,260\n2,clay,4,150\n")
    with pytest.raises(HvmapError, match=r"holds 2 profiles.*: 1, 2\."):
        read_profile(path)
    path.write_text(f"{header},name,thickness,vs\n1,clay,5,180\n,sand,12,260\n1,clay,4,150\n")
    assert read_profile(path).vs_m_s.tolist() == [180, 260, 150]
