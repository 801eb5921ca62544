import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import AWKWARD_TEXTS, snapshot
from support.archives import (
    F0_HEIGHT,
    F0_HZ,
    F1_HZ,
    MICROSEISMS_HZ,
    as_counts,
    hours_from,
    wavefield,
    write_hours,
    write_month,
)
from support.layered_noise import bump, layer_noise, shaped_noise
from support.waveforms import noise, write_mseed

from hvmap.cli.main import main
from hvmap.monitor.results import report
from hvmap.monitor.results.peak_figures import ratio_figure
from hvmap.monitor.workflow import run, store
from hvmap.runtime.workers import Workers
from hvmap.settings.monitor import MonitorSettings

HIS_HOURS = ("--hours", 1, 14, "--timezone", "America/Chicago")
MISSING_DAYS = (9, 10, 11, 20)


@pytest.fixture
def monitor(hvmap_cli, tmp_path, monkeypatch):
    """Runs the command without its figures, which take most of the time of a small run."""
    monkeypatch.setattr(run, "MOST_DETAILED", 0)

    def go(*words, out="out", status=0):
        result = hvmap_cli(
            "monitor", *words, "--out", tmp_path / out, *["--jobs", 1] * ("--jobs" not in words)
        )
        assert result.status == status, result.err
        return result

    return go


def table(folder, name):
    return pd.read_csv(folder / f"{name}.csv")


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def results(folder):
    return {name: digest for name, digest in snapshot(folder).items() if name.endswith((".csv", ".nc"))}


@pytest.fixture(scope="module")
def mooring(published):
    path = published / "shahjouei2015_array.csv"
    return path, {
        row.station: np.array([row.easting_m, row.northing_m]) for row in pd.read_csv(path).itertuples()
    }


@pytest.fixture(scope="module")
def two_days(tmp_path_factory):
    return write_hours(tmp_path_factory.mktemp("two_days"), hours_from("2021-01-31T18:00", 12))


def test_a_month_with_a_drift_bad_channels_and_missing_days(monitor, mooring, tmp_path):
    def spoil(station, samples, rng):
        if station == "S07":
            samples[2] = 0
        if station == "S15":
            samples[0] = rng.integers(-300, 300, samples.shape[1])

    archive = write_month(tmp_path / "month", mooring[1], 0.03, MISSING_DAYS, spoil, rate_hz=3)
    result = monitor(archive, "--stations", mooring[0], *HIS_HOURS, "--thickness-m", 700, "--vs-m-s", 700)
    out = tmp_path / "out"
    (row,) = table(out, "stations").itertuples()
    assert (row.stability, row.elements, row.days, row.odd_days, row.ratio) == (
        "drifting",
        19,
        26,
        0,
        "power",
    )
    assert row.drift_percent == pytest.approx(3, abs=0.5)
    assert (row.f0_hz, row.f1_hz) == pytest.approx((F0_HZ, F1_HZ), rel=0.005)
    assert row.a0 == pytest.approx(F0_HEIGHT, rel=0.15)
    assert row.vector_amplitude == pytest.approx(F0_HEIGHT**0.5, rel=0.05)
    assert "drifts by" in result.out and result.err == ""
    channels = table(out, "channels").set_index(["element", "component"])
    assert channels.index[channels.kept < 52].tolist() == [("S07", "E"), ("S15", "Z")]
    assert (channels.dead["S07", "E"], channels.uncorrelated["S15", "Z"]) == (52, 52)
    days = table(out, "days")
    assert tuple(days.index[days.flag == "no data"]) == MISSING_DAYS
    assert set(table(out, "segments").local_time.str[11:16]) == {"01:00", "14:00"}
    (site,) = summary_of(out)["sites"]
    assert site["day_night"]["f0"]["r"] > 0.7
    assert (
        site["overtone"]["rejected_by_thesis_test"] and "no real root" in site["overtone"]["phase_velocity"]
    )
    motion = table(out, "motion").set_index("peak")
    assert motion.frequency_hz[["df1", "df2"]].tolist() == pytest.approx(MICROSEISMS_HZ, rel=0.03)
    assert motion.back_azimuth_deg.tolist() == pytest.approx([60] * 4, abs=3)


def test_a_month_without_drift_raises_no_flag(monitor, mooring, tmp_path):
    corner = {station: mooring[1][station] for station in ("S09", "S10", "S11")}
    archive = write_month(tmp_path / "month", corner, 0, MISSING_DAYS, seed=1, rate_hz=3)
    monitor(archive, "--stations", mooring[0], *HIS_HOURS)
    (row,) = table(tmp_path / "out", "stations").itertuples()
    assert (row.stability, row.odd_days, pd.isna(row.note)) == ("stable", 0, True)
    assert abs(row.f0_hz - F0_HZ) < row.f0_interval_hz + 0.001 * F0_HZ < 0.005 * F0_HZ


def test_a_stopped_run_resumes_without_redoing_hours(monitor, two_days, tmp_path, monkeypatch):
    archive, loaded, load = shutil.copytree(two_days, tmp_path / "archive"), [], store.load_recording

    def counting(source, start_s, end_s):
        loaded.append(start_s)
        return load(source, start_s, end_s)

    def stop(*_):
        raise KeyboardInterrupt

    monitor(archive, out="unbroken")
    monkeypatch.setattr(store, "load_recording", counting)
    with pytest.raises(KeyboardInterrupt):
        run.run_monitor(
            MonitorSettings(paths=archive),
            tmp_path / "out",
            Workers(1, progress=lambda done, _: done < 2 or stop()),
        )
    assert not (tmp_path / "out" / "summary.json").exists()
    loaded.clear()
    assert "6 segments computed, 6 reused" in monitor(archive).out
    assert len(loaded) == 6
    assert results(tmp_path / "out") == results(tmp_path / "unbroken")

    write_hours(archive, hours_from("2021-01-31T18:00", 1), seed=5)
    cached = sorted(path for path in (tmp_path / "out" / ".hvmap-cache").rglob("*") if path.is_file())
    cached[-1].write_bytes(cached[-1].read_bytes()[:-100])
    assert "2 segments computed, 10 reused" in monitor(archive, "--band", 0.2, 1).out


def test_a_pool_and_a_cluster_give_the_same_bytes(monitor, two_days, tmp_path):
    from distributed import LocalCluster

    monitor(two_days)
    monitor(two_days, "--jobs", 2, out="pool")
    with LocalCluster(
        n_workers=2, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        monitor(two_days, "--scheduler", cluster.scheduler_address, out="cluster")
    assert results(tmp_path / "pool") == results(tmp_path / "out") == results(tmp_path / "cluster")


def test_distant_stations_are_rows_that_build_takes(monitor, hvmap_cli, tmp_path):
    lines = ["station,lon,lat,thickness,owner"]
    for number, thickness_m in enumerate([420, 480, 560, 640, 710, 790]):
        f0_hz = 180 / thickness_m
        peaks = {"f0_hz": f0_hz, "f1_hz": 2.7 * f0_hz}
        write_hours(
            tmp_path / "net",
            hours_from("2021-01-01", 4),
            number,
            station=f"N{number}",
            each=lambda _, p=peaks: p,
        )
        lines.append(f"N{number},{-90 + number % 3 / 10},{35 + number // 3 / 10},{thickness_m},me")
    (tmp_path / "net.csv").write_text("\n".join(lines))
    monitor(tmp_path / "net", "--stations", tmp_path / "net.csv")
    rows = table(tmp_path / "out", "stations")
    assert rows.vs_m_s.tolist() == pytest.approx([720] * 6, rel=0.01)
    assert set(rows.owner) == {"me"}
    groups = table(tmp_path / "out", "thickness_groups").query("at_f0")
    assert dict(zip(groups.thickness_from_m, groups.sites, strict=True)) == {400: 2, 500: 1, 600: 1, 700: 2}
    cheap = (
        "--outputs",
        "geotiff",
        "--no-cross-validation",
        "--jobs",
        1,
        "--resolution",
        2000,
        "--law",
        "power",
    )
    built = hvmap_cli(
        "build", "--stations", tmp_path / "out" / "stations.csv", "--out", tmp_path / "map", *cheap
    )
    assert built.status == 0, built.err
    assert summary_of(tmp_path / "map")["law"]["n"] == 6


def test_one_instrument_at_several_places_is_split_by_the_table(monitor, tmp_path):
    rng = np.random.default_rng(0)
    for day, f0_hz in ((1, 0.25), (2, 0.5)):
        samples = as_counts(wavefield(rng, 5, 1800, f0_hz, 2.7 * f0_hz)[1])
        write_mseed(tmp_path / "in" / f"{day}.mseed", samples, 5, f"2021-01-0{day}")
    assert "taken to be from one place" in monitor(tmp_path / "in").err
    (tmp_path / "visits.csv").write_text("station,file,lon,lat\nA,1.mseed,-90,35\nB,2.mseed,-90,36\n")
    monitor(tmp_path / "in", "--stations", tmp_path / "visits.csv")
    assert table(tmp_path / "out", "stations").f0_hz.tolist() == pytest.approx([0.25, 0.5], rel=0.03)


def test_real_records_with_their_responses(monitor, reference, tmp_path):
    monitor(reference / "new_madrid")
    assert table(tmp_path / "out", "stations").set_index("station").f0_hz["PENM"] == pytest.approx(
        0.295, rel=0.03
    )
    # Langston and Horton's arrays found that the embayment's microseisms come from the north-east.
    assert (
        15
        < table(tmp_path / "out", "motion").set_index(["station", "peak"]).back_azimuth_deg["CGM3", "df1"]
        < 75
    )
    with xr.open_dataset(tmp_path / "out" / "netcdf" / "PENM.nc") as penm:
        assert penm.psd.units == "dB re 1 (m/s^2)^2/Hz"
        microseism = penm.sel(component="vertical", coarse_frequency=slice(0.1, 0.3)).isel(time=0)
        assert ((microseism.nlnm < microseism.psd) & (microseism.psd < microseism.nhnm + 10)).all()
        assert penm.psd_probability.sum("level").values == pytest.approx(1)


def test_a_config_file_and_a_span_of_time(monitor, two_days, tmp_path):
    (tmp_path / "run.toml").write_text(
        f'[monitor]\npaths = "{two_days.as_posix()}"\nstart = 2021-02-01\nsegment = 1200\n'
    )
    monitor(tmp_path / "run.toml", "--end", "2021-02-01T01:10")
    assert table(tmp_path / "out", "segments").time_utc.str[11:16].tolist() == ["00:00", "00:20", "00:40"]


def test_rock_has_a_row_but_no_peak(monitor, tmp_path):
    write_mseed(tmp_path / "rock" / "a.mseed", noise(18000), 5)
    assert "no clear peak" in monitor(tmp_path / "rock").out
    (row,) = table(tmp_path / "out", "stations").itertuples()
    assert not row.used and np.isnan(row.f0_hz)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--timezone", "Chicago"), "America/Chicago"),
        (("--hours", 24), "'hours'"),
        (("--hours", 12), "other --hours"),
        (("--segment", 1000), "divide an hour"),
        (("--start", "2022-01-01"), "runs from 2021-01-31T18:00:00"),
        (("--buoy", "nowhere.txt", 0, 0), "nowhere.txt"),
        (("--buoy", "nowhere.txt", 44, -124), "'buoys'"),
    ],
)
def test_bad_settings_are_explained(monitor, two_days, tmp_path, flags, message):
    assert message in monitor(two_days, *flags, status=1).err
    assert not (tmp_path / "out").exists()


def test_stations_that_disagree_are_kept_apart(monitor, tmp_path):
    """A and A2 stand together. B resonates elsewhere, and also records an hour alone."""
    for station, seed, hours, f0_hz in (("A", 0, 2, 0.25), ("A2", 0, 2, 0.25), ("B", 1, 3, 0.5)):
        peaks = {"f0_hz": f0_hz, "f1_hz": 3 * f0_hz}
        write_hours(
            tmp_path / station, hours_from("2021-01-01", hours), seed, 5, station, lambda _, p=peaks: p
        )
    for stations, sites in ((["A", "B"], ["A", "B"]), (["A", "A2", "B"], ["A-A2", "B"])):
        assert "B: kept apart" in monitor(*(tmp_path / name for name in stations)).err
        rows = table(tmp_path / "out", "stations")
        assert rows.station.tolist() == sites and rows.f0_hz.tolist() == pytest.approx([0.25, 0.5], rel=0.03)


@pytest.mark.parametrize(("dead", "counts"), [(1, 3), (10, 3), (10, 300), (260, 300)])
def test_segments_in_which_the_sensor_is_dead_are_left_out(monitor, tmp_path, dead, counts):
    """A faint flicker is dead by itself. A noisier digitiser is known beside the live segments."""
    live = 20 * layer_noise(2.5, seconds=120 * max(6, dead // 20), rate_hz=40)
    hiss = np.random.default_rng(0).normal(0, counts, (3, dead * 120 * 40))
    samples = np.hstack([live, hiss]).round().astype(np.int32)
    write_mseed(tmp_path / "one.mseed", samples, 40, hours_from("2021-01-01", 1)[0], "XX.ONE.")
    monitor(tmp_path / "one.mseed", "--segment", 120)
    (row,) = table(tmp_path / "out", "stations").itertuples()
    assert row.f0_hz == pytest.approx(2.5, rel=0.05) and row.segments == max(6, dead // 20)
    assert f"the sensor is dead in {dead} of" in row.note


def test_the_whole_report_with_the_ocean(open_page, tmp_path):
    name, hours = " ".join(AWKWARD_TEXTS), hours_from("2021-01-01", 8 * 24)
    height_m = 2 + np.sin(np.arange(len(hours)) / 9) * np.cos(np.arange(len(hours)) / 23)
    for station in ("A", "B"):
        write_hours(
            tmp_path / "in", hours[6::6], station=station, each=lambda n: {"swell": height_m[6 * n + 1] ** 2}
        )
    rows = [
        f"{hour:%Y %m %d %H} 30 240 5.0 {wave:.2f} 12.0 250 1010.0"
        for hour, wave in zip(hours, height_m, strict=True)
    ]
    (tmp_path / "41001h2021.txt").write_text(
        "\n".join(["#YY MM DD hh mm WDIR WSPD WVHT DPD MWD PRES", *rows, ""])
    )
    axes = {"time": hours[24:49:24], "lat": np.arange(20.0, 50), "lon": np.arange(270.0, 310)}
    xr.Dataset({"hs": (tuple(axes), np.ones((2, 30, 40)))}, axes).to_netcdf(tmp_path / "waves.nc")
    stations = {"station": [name, "B"], "file": ["A.*", "B.*"], "lon": -89.5, "lat": [36.3, 36.301]}
    pd.DataFrame(stations).to_csv(tmp_path / "stations.csv", index=False)
    words = ["monitor", tmp_path / "in", "--stations", tmp_path / "stations.csv", "--out", tmp_path / "out"]
    words += ["--buoy", tmp_path / "41001h2021.txt", -72.3, 34.7, "--waves", tmp_path / "waves.nc"]
    assert main([*map(str, words), "--back-azimuth", "55", "--jobs", "1", "--timezone", "UTC"]) == 0

    correlations = table(tmp_path / "out", "correlations").query(
        "response == 'df1_psd_db' and driver == 'wave_height_m'"
    )
    assert correlations.lag_h[correlations.r.idxmax()] == pytest.approx(5, abs=1)
    assert table(tmp_path / "out", "ocean").f0_amplitude_per_wave_height_m.median() == pytest.approx(
        2.7, rel=0.15
    )
    page = open_page(tmp_path / "out" / "report.html")
    assert page.locator("#sites td").first.inner_text() == f"{name}-B"
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth > 1000).length") == 11
    text = page.inner_text("main")
    assert "in counts" in text and "Buoy 41001" in text and "nan" not in text.split()


def test_plain_columns_with_their_rate_and_order_given(monitor, tmp_path):
    samples = as_counts(wavefield(np.random.default_rng(0), 5)[1])
    np.savetxt(tmp_path / "ONE.txt", samples[::-1].T, "%d")
    monitor(tmp_path / "ONE.txt", "--sampling-rate", 5, "--channels", 3, 2, 1)
    assert table(tmp_path / "out", "stations").f0_hz[0] == pytest.approx(F0_HZ, rel=0.05)


def test_the_figure_shows_the_rival_peak_that_the_text_names(hvmap_cli, tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(
        report, "_picture", lambda draw, *of: figures.append(draw(*of)) if draw is ratio_figure else ""
    )
    samples = shaped_noise(lambda hz: bump(hz, 0.8, 2.6) * bump(hz, 9, 6), seconds=1200, rate_hz=50)
    write_mseed(tmp_path / "a.mseed", samples.astype(np.int32), 50, hours_from("2021-01-01", 1)[0], "XX.A.")
    run = hvmap_cli("monitor", tmp_path / "a.mseed", "--segment", 120, "--out", tmp_path / "out", "--jobs", 1)
    rival_hz = float(re.search(r"at ([\d.]+) Hz may be f0", run.out)[1])
    (line,) = [line for line in figures[0].axes[1].lines if line.get_label() == "may be f0"]
    low_hz, high_hz = figures[0].axes[1].get_ylim()
    assert line.get_ydata()[0] == pytest.approx(rival_hz, rel=0.03) and low_hz < 0.8 < 9 < high_hz
