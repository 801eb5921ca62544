"""The plugin in real QGIS, on synthetic data: through PyQGIS, and through qgis_process."""

import io
import json
import subprocess
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from matplotlib import colormaps, colors
from support.basins import Basin, write_raster, write_table
from support.layered_noise import layer_noise
from support.real_qgis import QGIS_PYTHON, qgis_environment, qgis_process
from support.waveforms import write_mseed

BASIN = Basin()
STATIONS, HOLES = BASIN.table(30), BASIN.table(5, thickness=True, prefix="B").drop(columns="f0_hz")
PLACES = BASIN.table(8).assign(station=[f"00{number}" for number in range(8)])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("données & co")
    write_table(folder / "stations.csv", STATIONS)
    holes = gpd.GeoDataFrame(HOLES, geometry=gpd.points_from_xy(HOLES["lon"], HOLES["lat"]), crs=4326)
    holes.drop(columns=["lon", "lat"]).to_crs(32632).to_file(
        folder / "holes.sqlite", driver="SQLite", SPATIALITE="YES"
    )
    with rasterio.open(BASIN.write_raster(folder / "thickness.tif")) as raster:
        write_raster(folder / "no_crs.tif", raster.read(1), None, raster.transform)
    (folder / "crs.txt").write_text(BASIN.crs.srs)
    (folder / "places.csv").write_text("A title\n" + PLACES.drop(columns="f0_hz").to_csv(index=False))
    (folder / "recordings").mkdir()
    for seed, (name, f0_hz) in enumerate(zip(PLACES["station"], PLACES["f0_hz"], strict=True)):
        noise = layer_noise(f0_hz, seconds=600, seed=seed)
        flat = np.random.default_rng(0).standard_normal(noise.shape)
        write_mseed(
            folder / "recordings" / f"{name}.mseed", 1000 * (noise if seed else flat), code=f"XX.{name}."
        )
    return folder


@pytest.fixture(scope="module")
def in_qgis(folder, plugins, tmp_path_factory):
    environment = qgis_environment(tmp_path_factory.mktemp("profile")) | {"QGIS_PLUGINPATH": str(plugins)}

    def run(*words):
        return subprocess.run(words, env=environment, cwd=folder, capture_output=True, text=True, timeout=600)

    return run


@pytest.fixture(scope="module")
def seen(in_qgis, plugins):
    run = in_qgis(QGIS_PYTHON, "-I", Path(__file__).with_name("in_qgis.py"), plugins)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def table_of(seen, name):
    return pd.read_csv(io.StringIO(seen["tables"][name]), index_col="station")


def test_the_selected_features_of_a_memory_layer_are_mapped_as_they_are(seen, folder):
    assert seen["build"]["ok"], seen["build"]["errors"]
    mapped, given = table_of(seen, "stations"), STATIONS[2:]
    assert list(mapped.index) == ["unsaved", *given["station"][1:], "lost"]
    np.testing.assert_allclose(
        mapped[["lon", "lat", "f0_hz"]][:-1], given[["lon", "lat", "f0_hz"]], rtol=1e-5
    )
    assert set(mapped["fid"]) == {"a"}
    assert not list(folder.glob("pwned*"))
    assert not seen["imported"]


def test_a_filtered_database_layer_and_a_raster_with_a_crs_of_the_projects_are_taken(seen):
    holes, stations = table_of(seen, "boreholes"), table_of(seen, "stations")[:-1]
    np.testing.assert_allclose(holes[["lon", "thickness_m"]], HOLES[["lon", "thickness_m"]][1:], rtol=1e-5)
    x, y = BASIN.to_lonlat(stations["lon"], stations["lat"], direction="INVERSE")
    np.testing.assert_allclose(stations["thickness_m"], BASIN.thickness_m(x, y), rtol=0.02)


def test_a_filtered_table_without_geometry_is_taken(seen):
    np.testing.assert_allclose(table_of(seen, "rerun")["lon"], STATIONS["lon"][1:], rtol=1e-6)


def test_progress_rises_and_warnings_reach_the_log(seen):
    progress = seen["build"]["progress"]
    assert progress == sorted(progress)
    assert (len(set(progress)) > 5, progress[-1]) == (True, 100)
    assert [warning for warning in seen["query"]["warnings"] if "points.csv: no values for" in warning[:40]]


def test_the_maps_arrive_as_a_styled_group_with_their_verdict(seen, folder):
    group = seen["build"]["project"][0]
    assert group["name"] == '-x; $(touch pwned) "Zürich" <b>/.. (good)'
    assert seen["build"]["outputs"]["VERDICT"] == "good"
    assert all(layer["valid"] for layer in group["layers"])
    renderers = {Path(layer["source"]).name: layer["renderer"] for layer in group["layers"]}
    assert renderers["f0.tif"] == renderers["vs_avg.tif"] == "singlebandpseudocolor"
    assert "site_class.tif" in renderers
    ((title, text),) = seen["bar"]
    assert title == "hvmap"
    assert text.startswith("Verdict: f0 good")
    assert f'<a href="{(folder / "maps" / "report.html").as_uri()}">' in text


@pytest.mark.parametrize(
    ("case", "start"),
    [
        ("no_field", "layer -x_ _(touch pwned)"),
        ("no_crs", "thickness has no CRS"),
        ("both", "Choose either"),
        ("setting", "elsewhere is not a program"),
    ],
)
def test_an_error_is_one_message(seen, case, start):
    (message,) = set(seen[case]["errors"])
    assert (seen[case]["ok"], message[: len(start)], "Traceback" in message) == (False, start, False)


def test_the_points_gain_the_values_of_the_maps(seen, folder):
    values = gpd.read_file(folder / "values.geojson")
    assert (values.crs, list(values["station"][:4])) == (3857, ["S1", "S2", "unsaved", "S4"])
    np.testing.assert_allclose(values["f0"][2:-1], STATIONS["f0_hz"][2:], rtol=0.2)
    assert values["site_class_label"][2].startswith("SC ")
    assert (np.isnan(values["f0"].iloc[-1]), values["note"].iloc[-1]) == (True, "no position")


def test_qgis_holds_no_file_during_a_run_and_cancel_restores_the_layers(seen):
    cancel = seen["cancel"]
    assert (cancel["ok"], bool(cancel["open_before"]), cancel["open"]) == (False, True, [])
    assert cancel["project"] == cancel["before"]


def test_a_rerun_replaces_the_group_and_keeps_the_users_own_layer(seen):
    assert seen["rerun"]["ok"], seen["rerun"]["errors"]
    group, own, *inputs = seen["rerun"]["project"]
    assert (group["name"].endswith("(untested)"), own["name"], len(inputs)) == (True, "mine", 3)
    assert all(layer["valid"] for layer in group["layers"])
    assert seen["unlisted"] == 0
    assert seen["own"] == {"cell_m": 250, "opacity": 0.5}


def test_a_model_takes_recordings_to_values_at_points(seen, folder):
    assert seen["model"]["ok"], seen["model"]["errors"]
    values = gpd.read_file(folder / "chain.geojson")
    assert list(values["station"]) == list(PLACES["station"])
    np.testing.assert_allclose(values["f0_hz"], [np.nan, *PLACES["f0_hz"][1:]], rtol=0.1)
    maps = Path(seen["project"][0]["layers"][-1]["source"]).parent
    assert len(list(maps.glob("curves/*.hv"))) == len(PLACES)


def test_the_peaks_are_coloured_by_f0_and_a_station_without_one_is_grey(seen):
    assert {colors.to_hex(colormaps["viridis"](end)) for end in (0.0, 1.0)} | {"#c9ced4"} <= set(
        seen["colours"]
    )


def test_qgis_process_maps_the_embayment_and_fails_with_hvmaps_message(in_qgis, folder):
    program = qgis_process()
    assert in_qgis(program, "plugins", "enable", "hvmap_qgis").returncode == 0
    quick = ("RESOLUTION=10000", "JOBS=1", "EXTRA=--outputs geotiff --no-cross-validation")
    run = in_qgis(program, "run", "hvmap:embayment", "--", "OUTPUT=embayment", *quick)
    assert run.returncode == 0, run.stderr
    assert json.loads((folder / "embayment" / "summary.json").read_text())["law"]["n"] > 200
    run = in_qgis(program, "run", "hvmap:build", "--", "STATIONS=places.csv", "OUTPUT=none")
    assert (run.returncode, "places.csv has no column for f0" in run.stderr) == (1, True)
