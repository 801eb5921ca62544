import numpy as np
import pandas as pd
import pytest
from pykrige.ok import OrdinaryKriging
from scipy.stats import norm
from support.basins import A, B, Basin, read_layer, sample_layer, write_table

import hvmap


@pytest.fixture
def brussels(reference):
    return pd.read_csv(reference / "brussels" / "boreholes.csv")


@pytest.mark.parametrize(
    ("lon", "lat", "width_m"),
    [(7.5, 47.5, 200), (-70.6, -33.4, 20e3), (180, -17, 50e3), (179, 65, 1000e3), (30, 0, 5e3)],
)
def test_stations_and_boreholes_anywhere(build, tmp_path, lon, lat, width_m):
    basin = Basin(lon, lat, width_m)
    holes = basin.table(12, thickness=True, prefix="B")
    stations = write_table(tmp_path / "s.csv", basin.table(90))
    built = build(
        "--stations",
        stations,
        "--boreholes",
        write_table(tmp_path / "b.csv", holes),
        "--resolution",
        width_m / 150,
    )
    assert built.summary["law"]["coefficients"] == pytest.approx([A, B], rel=0.05)
    x, y = basin.points(300, reach=0.35)
    mapped, std = (
        sample_layer(built.folder, name, *basin.to_lonlat(x, y)) for name in ("thickness", "thickness_std")
    )
    assert np.median(np.abs(mapped / basin.thickness_m(x, y) - 1)) < 0.05
    assert np.mean(np.abs(mapped - basin.thickness_m(x, y)) < 1.96 * std) > 0.9
    assert max(built.summary["grid"]["width"], built.summary["grid"]["height"]) < 230
    assert (len(built.stations), len(pd.read_csv(built.folder / "boreholes.csv"))) == (90, 12)


@pytest.mark.parametrize("width_m", [200, 1000e3])
def test_the_cell_size_follows_the_survey(build, tmp_path, width_m):
    grid = build("--stations", write_table(tmp_path / "s.csv", Basin(width_m=width_m).table(12))).summary[
        "grid"
    ]
    assert width_m / 700 < grid["cell_m"] < width_m / 200


def test_the_map_passes_through_boreholes_that_the_law_misses(build, tmp_path):
    basin = Basin()
    holes = basin.table(10, thickness=True, prefix="B")
    holes["thickness_m"] *= np.tile([1.25, 0.8], 5)
    holes.loc[9, "f0_hz"] = np.nan
    inputs = (
        "--stations",
        write_table(tmp_path / "s.csv", basin.table(70)),
        "--boreholes",
        write_table(tmp_path / "b.csv", holes),
    )
    honoured, alone = build(*inputs), build(*inputs, "--law-only", "--resolution", 100, out="alone")
    assert sample_layer(honoured.folder, "thickness", holes.lon, holes.lat) == pytest.approx(
        holes.thickness_m, rel=0.03
    )
    assert sample_layer(alone.folder, "thickness", holes.lon, holes.lat) != pytest.approx(
        holes.thickness_m, rel=0.1
    )
    share = read_layer(honoured.folder, "thickness_std") / read_layer(honoured.folder, "thickness")
    at_holes = sample_layer(honoured.folder, "thickness_std", holes.lon, holes.lat) / holes.thickness_m
    assert at_holes.max() < 0.4 * np.nanmedian(share)
    h, f0, vs = (read_layer(honoured.folder, name) for name in ("thickness", "f0", "vs_avg"))
    np.testing.assert_allclose(vs, 4 * h * f0, rtol=1e-6)


def test_a_borehole_on_rock_is_honoured_and_one_against_all_others_is_flagged(build, tmp_path):
    basin = Basin()
    odd = basin.table(xy=np.array([[-3000.0, 0], [3000, 0]]), prefix="odd").assign(
        thickness_m=[0, 20], f0_hz=[30, np.nan]
    )
    holes = write_table(tmp_path / "b.csv", pd.concat([basin.table(8, thickness=True, prefix="B"), odd]))
    built = build(
        "--stations",
        write_table(tmp_path / "s.csv", basin.table(40)),
        "--boreholes",
        holes,
        "--resolution",
        50,
    )
    assert sample_layer(built.folder, "thickness", odd.lon, odd.lat) == pytest.approx([0, 20], abs=4)
    written = pd.read_csv(built.folder / "boreholes.csv").set_index("station")
    assert written["note"]["odd1"].startswith("no sediment")
    assert "the other data give a thickness of" in written["note"]["odd2"]
    assert "marked in boreholes.csv: " in built.err and "odd2" in built.err


def test_boreholes_of_a_neighbouring_basin_calibrate_without_stretching_the_map(build, tmp_path):
    holes = write_table(tmp_path / "b.csv", Basin(lon=10).table(10, thickness=True))
    built = build(
        "--stations",
        write_table(tmp_path / "s.csv", Basin().table(30)),
        "--boreholes",
        holes,
        "--resolution",
        200,
    )
    assert built.summary["law"]["coefficients"] == pytest.approx([A, B], rel=0.05)
    assert built.summary["grid"]["width"] * 200 < 14_000
    assert "10 boreholes far from the stations" in built.err


def test_a_few_thicknesses_in_the_station_table_are_boreholes(build, tmp_path):
    table = Basin().table(60, thickness=True)
    table.loc[10:, "thickness_m"] = np.nan
    built = build("--stations", write_table(tmp_path / "s.csv", table), "--resolution", 200)
    assert "taken as boreholes" in built.err
    assert built.summary["law"]["coefficients"] == pytest.approx([A, B], rel=0.05)
    assert built.stations["thickness_source"].tolist() == ["own"] * 10 + ["law"] * 50


def test_a_law_for_each_region(build, tmp_path):
    basin = Basin()
    x, y = basin.points(70)
    holes = basin.table(xy=(x, y), thickness=True, noise_ln=0.01).assign(
        region=np.where(x < 0, "west", "east")
    )
    holes["thickness_m"] *= np.where(x < 0, 0.6, 1)
    built = build(
        "--boreholes",
        write_table(tmp_path / "b.csv", holes),
        "--per-region",
        "--law-only",
        "--resolution",
        100,
        validate=True,
    )
    laws = built.summary["regional_laws"]
    assert laws["west"]["coefficients"] == pytest.approx([0.6 * A, B], rel=0.03)
    assert laws["east"]["coefficients"] == pytest.approx([A, B], rel=0.03)
    x, y = np.array([-2500, 2500]), np.zeros(2)
    assert sample_layer(built.folder, "thickness", *basin.to_lonlat(x, y)) == pytest.approx(
        basin.thickness_m(x, y) * [0.6, 1], rel=0.1
    )
    rms = {
        row["method"]: row["rms"]
        for row in built.summary["cross_validation"]["results"]
        if row["quantity"] == "ln_thickness"
    }
    assert rms["power per region"] < rms["power"]


def test_stations_and_a_published_law(build, tmp_path):
    table = Basin().table(40)
    built = build(
        "--stations", write_table(tmp_path / "s.csv", table), "--law", "parolai2002", "--resolution", 200
    )
    assert built.stations["thickness_m"].to_numpy() == pytest.approx(
        (table.f0_hz / 20.466) ** (-1 / 0.6447), rel=1e-3
    )
    np.testing.assert_allclose(
        read_layer(built.folder, "thickness"),
        (read_layer(built.folder, "f0") / 20.466) ** (-1 / 0.6447),
        rtol=1e-3,
    )
    assert "parolai2002 is good to 20%" in built.out


def test_stations_alone_give_f0_and_say_why_there_is_no_vs(build, tmp_path):
    table = Basin().table(40).assign(a0=4.0)
    table["f1_hz"] = 2.8 * table["f0_hz"]
    built = build("--stations", write_table(tmp_path / "s.csv", table), "--resolution", 200)
    assert "Vs = 4 h f0 needs h" in built.err
    assert built.summary["law"] is None
    assert {path.stem.removesuffix("_std") for path in built.folder.glob("*.tif")} == {
        "f0",
        "period",
        "f1",
        "hv_amplitude",
        "quality",
    }
    assert np.nanmedian(read_layer(built.folder, "f1") / read_layer(built.folder, "f0")) == pytest.approx(2.8)
    assert np.nanmedian(read_layer(built.folder, "hv_amplitude")) == pytest.approx(4)


def test_power_and_amplitude_ratios_are_not_mixed(build, tmp_path):
    table = Basin().table(30).assign(a0=[16.0] * 8 + [4.0] * 22, ratio=["power"] * 8 + ["amplitude"] * 22)
    built = build("--stations", write_table(tmp_path / "s.csv", table), "--resolution", 300)
    assert "maps only the amplitude ratios" in built.err
    assert np.nanmax(read_layer(built.folder, "hv_amplitude")) == pytest.approx(4)


def test_f1_by_a_published_law(build):
    folder = build("--f1-law", "guo2015-a5", "--resolution", 8000).folder
    h = read_layer(folder, "thickness")
    np.testing.assert_allclose(
        read_layer(folder, "f1"), 70.74 * np.where(h >= 100, h, np.nan) ** -0.6339 - 0.2796, rtol=1e-5
    )


def test_stations_on_a_line_give_a_strip(build, tmp_path):
    basin, along = Basin(), np.linspace(-4000, 4000, 20)
    built = build(
        "--stations",
        write_table(tmp_path / "s.csv", basin.table(xy=(along, 0.7 * along), thickness=True)),
        validate=True,
    )
    assert "lie on one line" in built.err
    assert (
        hvmap.query(built.folder, **dict(zip(("lon", "lat"), basin.to_lonlat(0, 0), strict=True)))["quality"]
        == 0
    )
    assert np.isnan(sample_layer(built.folder, "f0", *basin.to_lonlat(-700, 1000)))


@pytest.mark.parametrize("thickness", [True, False])
def test_a_wild_station_is_flagged_and_kept(build, tmp_path, thickness):
    basin = Basin()
    table = basin.table(xy=np.hstack([basin.points(90), [[100], [100]]]), thickness=thickness)
    table.loc[90, "f0_hz"] *= 3
    table["doubtful"] = table.index == 3
    built = build(
        "--stations",
        write_table(tmp_path / "s.csv", table),
        "--resolution",
        200,
        *(("--law", "power") if thickness else ()),
    )
    wild = built.stations.loc[90]
    assert (wild["suspect"], wild["used"], "S91" in built.err) == (True, True, True)
    assert built.stations["suspect"].sum() == 1
    assert built.stations["note"][3] == "doubtful peak"


def test_cross_validation_does_not_see_what_it_leaves_out(build, tmp_path):
    """On pure noise, nothing can beat the noise's own size; a leak would."""
    basin = Basin()
    table = basin.table(60).assign(f0_hz=np.exp(0.3 * basin.random.standard_normal(60)))
    built = build(
        "--stations",
        write_table(tmp_path / "s.csv", pd.concat([table, table])),
        "--resolution",
        500,
        validate=True,
    )
    assert min(row["rms"] for row in built.summary["cross_validation"]["results"]) > 0.97 * np.log(
        table.f0_hz
    ).std(ddof=0)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ((), (89.62, -1.638)),
        (("--regress", "f0-on-thickness", "--weighted", "--column", "f0_std=error"), (88.631, -1.683)),
    ],
)
def test_the_brussels_laws(build, tmp_path, brussels, flags, expected):
    holes = brussels[brussels["Region"] != "R4"]
    built = build(
        "--boreholes",
        write_table(tmp_path / "b.csv", holes),
        "--column",
        "f0=f0_ip",
        "--resolution",
        100,
        *flags,
    )
    assert built.summary["law"]["coefficients"] == pytest.approx(expected, rel=5e-4)
    assert built.summary["law"]["n"] == 76
    assert (
        np.median(np.abs(sample_layer(built.folder, "thickness", holes.lon, holes.lat) / holes.h - 1)) < 0.05
    )
    thickness_m = read_layer(built.folder, "thickness")
    assert 0.5 * holes.h.min() < np.nanmin(thickness_m) < np.nanmax(thickness_m) < 1.3 * holes.h.max()


def test_error_bars_that_fail_cross_validation_are_owned_up_to(build, tmp_path):
    """Every sixth thickness is wild, which no Gaussian error describes."""
    basin = Basin()
    points = basin.table(60, thickness=True).drop(columns="f0_hz")
    points["thickness_m"] += np.where(np.arange(60) % 6 == 0, 400, 0)
    inputs = (
        "--thickness",
        write_table(tmp_path / "h.csv", points),
        "--stations",
        write_table(tmp_path / "s.csv", basin.table(9)),
    )
    built = build(*inputs, "--law", "parolai2002", "--resolution", 500, validate=True)
    assert "errors of thickness are optimistic" in built.err


def test_brussels_f0_scores_better_than_by_pykrige(brussels):
    """By CRPS, with every fifth site left out. Across wide gaps PyKrige has the smaller rms."""
    sites = brussels.drop_duplicates(["Easting", "Northing"])
    xy, values = sites[["Easting", "Northing"]].to_numpy(), np.log(sites["f0_ip"].to_numpy())
    table, fold = sites[["lon", "lat"]].assign(f0_hz=sites["f0_ip"]), np.arange(len(sites)) % 5
    crps = dict.fromkeys(("ours", "linear", "spherical", "exponential"), 0.0)
    for out in (fold == number for number in range(5)):
        for name in crps:
            if name == "ours":
                mapped = hvmap.fit(table[~out]).predict(table[out])
                mean, std = np.log(mapped["f0"]), mapped["f0_std"] / mapped["f0"]
            else:
                mean, variance = OrdinaryKriging(*xy[~out].T, values[~out], name).execute(
                    "points", *xy[out].T
                )
                std = np.sqrt(variance)
            z = (values[out] - mean) / std
            crps[name] += np.sum(std * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5))
    assert min(crps, key=crps.get) == "ours"
