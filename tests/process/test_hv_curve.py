"""`hv_curve`, on a synthetic station."""

import doctest

import numpy as np
import obspy
import pytest
import xarray as xr
from support import snapshot
from support.layered_noise import layer_noise
from support.surveys import stations_of, write_station
from support.waveforms import write_mseed

import hvmap
from hvmap.errors import HvmapError
from hvmap.library import curves
from hvmap.library.curves import hv_curve


@pytest.fixture
def path(tmp_path):
    return write_station(tmp_path / "survey", "A1", 1.0)


@pytest.mark.parametrize("options", [{}, {"preset": "langston"}, {"window": 40, "band": (2, 6)}])
def test_a_stream_and_a_path_give_the_numbers_of_the_command(hvmap_cli, path, tmp_path, options):
    flags = [word for name, value in options.items() for word in (f"--{name}", *np.atleast_1d(value))]
    hvmap_cli("process", path, "--out", tmp_path / "out", "--jobs", 1, *flags)
    row, written = stations_of(tmp_path / "out")["A1"], np.loadtxt(tmp_path / "out/curves/A1.hv")
    curve = hv_curve(obspy.read(path), **options)
    xr.testing.assert_equal(curve, hv_curve(str(path), **options))
    for name in ("f0_hz", "a0", "gaussian_sigma_hz", "windows"):
        assert curve.attrs[name] == float(row[name])
    assert curve.attrs["horizontals"] == ("sum" if "preset" in options else "mean")
    np.testing.assert_allclose(np.c_[curve["frequency"], curve["hv"]], written[:, :2], rtol=1e-5)


def test_nothing_is_written_printed_or_changed_and_the_result_can_be_saved(
    path, tmp_path, capfd, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    stream, before = obspy.read(path), snapshot(tmp_path)
    curve = hv_curve(stream)
    assert (snapshot(tmp_path), tuple(capfd.readouterr()), stream) == (before, ("", ""), obspy.read(path))
    at_f0 = curve.sel(frequency=1, method="nearest")
    assert [at_f0[name] / at_f0["vertical"] for name in ("north", "east")] == pytest.approx(
        [4.3] * 2, rel=0.2
    )
    curve.to_netcdf("curve.nc")
    assert xr.load_dataset("curve.nc").attrs["f0_hz"] == curve.attrs["f0_hz"]


def test_rock_has_no_peak_and_says_why(tmp_path):
    attrs = hv_curve(write_station(tmp_path, "ROCK", None)).attrs
    assert np.isnan(attrs["f0_hz"]) and attrs["status"] == "no peak" and "stays below 2" in attrs["note"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"stream": np.zeros((3, 100))}, "`stream` must be .* not ndarray"),
        ({"stream": []}, "`stream` must be"),
        ({"stream": obspy.Stream()}, "stream holds no samples"),
        ({"window": 5000}, "shorter `window`"),
        ({"band": (5, 1)}, "argument 'band'"),
        ({"preset": "best"}, "argument 'preset'"),
        ({"inventory": "stations.xml"}, "`inventory` must be"),
    ],
)
def test_wrong_input_names_the_argument(path, arguments, message):
    with pytest.raises(HvmapError, match=message) as caught:
        hv_curve(**{"stream": path, **arguments})
    assert " --" not in str(caught.value)


def test_several_stations_are_refused(path):
    write_station(path.parent, "B2", 2.0)
    with pytest.raises(HvmapError, match=r"several stations \(A1, B2\)"):
        hv_curve(path.parent)


def test_the_example_runs(monkeypatch):
    monkeypatch.setattr(hvmap, "hv_curve", hv_curve, raising=False)
    result = doctest.testmod(curves)
    assert result.attempted and not result.failed


@pytest.mark.parametrize("preset", ["sesame", "geopsy"])
def test_the_curves_of_a_survey_share_one_grid(tmp_path, preset):
    """Their windows and sampling rates differ, so only their ends may."""
    curves = []
    for f0_hz, rate_hz in ((0.25, 25), (1, 40), (6, 50)):
        samples = layer_noise(f0_hz, seconds=1200, rate_hz=rate_hz).astype("int32")
        curves.append(
            hvmap.hv_curve(write_mseed(tmp_path / f"{rate_hz}.mseed", samples, rate_hz), preset=preset)
        )
    assert len({curve.attrs["window_s"] for curve in curves}) > 1
    joined = xr.concat(curves, "station", join="outer")
    assert joined["hv"].sel(frequency=slice(0.15, 12)).notnull().all()
