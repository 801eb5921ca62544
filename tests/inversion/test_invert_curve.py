"""`invert_curve` on synthetic sites whose truth is known."""

import doctest

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.sites import dispersion_table, hv_table, one_layer

from hvmap.errors import HvmapError
from hvmap.inversion import sampler
from hvmap.inversion.data_terms import DispersionTerm
from hvmap.inversion.site import SiteData
from hvmap.library import profiles
from hvmap.library.profiles import invert_curve
from hvmap.spectra.curve import Curve

pytestmark = pytest.mark.usefixtures("hasty")
GROUND = one_layer(40)
FLAT = pd.DataFrame({"frequency": np.geomspace(2, 8, 30), "hv": 0.95})


@pytest.mark.parametrize(
    ("scale", "given"),
    [
        ("dispersion", lambda: {"dispersion": dispersion_table(GROUND)}),
        ("borehole", lambda: {"thickness": 40}),
        ("log", lambda: {"vs_profile": pd.DataFrame({"thickness": [15, 15], "vs": [200, 200]})}),
    ],
)
def test_each_kind_of_measurement_sets_the_scale(scale, given):
    found = invert_curve(hv_table(GROUND), **given())
    assert (found.scale, found.poor_fit) == (scale, 0)
    assert found.vs30_m_s == pytest.approx(200, rel=0.15)
    assert found.thickness_m == pytest.approx(40, rel=0.35)
    assert found.vs30_low_m_s < found.vs30_m_s < found.vs30_high_m_s
    assert found.vs.interp(depth=15) == pytest.approx(200, rel=0.25)
    assert found.layer_thickness.sum("layer").median() == pytest.approx(found.thickness_m, rel=0.15)


def test_the_docstring_s_example():
    assert doctest.testmod(profiles) == (0, 5)


def test_hv_alone_gives_time_and_contrast_but_no_depth_and_is_seeded():
    found = invert_curve(hv_table(GROUND))
    assert found.attrs["traveltime_s"] == pytest.approx(0.2, rel=0.15)
    assert found.contrast_low < 5 < found.contrast_high
    assert np.isnan([found.vs30_m_s, found.thickness_m, found.vs30_low_m_s]).all()
    assert "dispersion curve, a drilled depth" in found.note
    assert not {"vs", "layer_vs", "layer_thickness"} & set(found)
    assert found.identical(invert_curve(hv_table(GROUND), seed=0))
    assert not found.equals(invert_curve(hv_table(GROUND), seed=1))


def test_summed_horizontals_and_a_power_ratio_are_brought_to_the_mean_amplitude():
    table = hv_table(GROUND)
    attrs = {"ratio": "power", "horizontals": "sum", "f0_hz": 1.25}
    curve = xr.Dataset(
        {"hv": ("frequency", 2 * table.hv**2)}, {"frequency": table.frequency_hz.values}, attrs
    )
    found = invert_curve(curve)
    assert found.hv.values == pytest.approx(
        np.interp(found.frequency, table.frequency_hz, table.hv), rel=0.03
    )
    assert abs(np.log(found.hv / found.hv_fit).mean()) < 0.15


def test_a_raised_level_and_noise_below_f0_are_fitted_as_such_and_not_as_ground():
    table = hv_table(GROUND)
    table["hv"] *= 1.3 * np.sqrt(1 + 6 * np.exp(-((table.frequency_hz / 0.8) ** 3)))
    found = invert_curve(table, band=(0.5, 3.7))
    assert found.hv_level == pytest.approx(1.3, rel=0.15) and "noise on the horizontals" in found.note
    assert found.hv_fit.max() == pytest.approx(found.hv.max().item(), rel=0.1) and not found.poor_fit
    assert found.attrs["traveltime_s"] == pytest.approx(0.2, rel=0.12)


def test_chains_that_disagree_say_so(monkeypatch):
    monkeypatch.setattr(sampler, "STEPS", 1)
    found = invert_curve(hv_table(GROUND), dispersion=dispersion_table(GROUND))
    assert found.r_hat > 1.1 and "the chains disagree" in found.note


def test_a_curve_that_no_layers_give_is_called_a_poor_fit():
    table = hv_table(GROUND)
    table["hv"] *= 1 + 7 * np.exp(-((np.log(table.frequency_hz / 0.6) / 0.25) ** 2))
    curve = xr.Dataset(
        {"hv": ("frequency", table.hv)}, {"frequency": table.frequency_hz.values}, {"f0_hz": 1.25}
    )
    assert invert_curve(curve).frequency[0] > 0.75, "a rise below the trough is left out unless asked for"
    curve = curve * (1 + 7 * np.exp(-((np.log(curve.frequency / 2.5) / 0.2) ** 2)))
    curve.attrs["f0_hz"] = 1.25
    found = invert_curve(curve, band=(0.5, 3.7))
    assert found.poor_fit and "poor fit: the H/V curve" in found.note and "times higher" in found.note


def test_a_flat_curve_with_dispersion_has_a_vs30_but_no_bedrock():
    found = invert_curve(FLAT, dispersion=pd.DataFrame({"f": [8, 12, 20, 30], "velocity": 650}))
    assert found.vs30_m_s == pytest.approx(700, rel=0.12) and np.isnan(found.thickness_m)


@pytest.mark.parametrize(("lowest_m_s", "f0_hz"), [(230, 16), (400, 1)])
def test_dispersion_that_still_rises_far_below_the_picked_peak_shows_it_to_be_shallow(lowest_m_s, f0_hz):
    frequency_hz = np.geomspace(0.25, 32, 141)
    hv = 1 + sum(
        2 * np.exp(-((np.log(frequency_hz / peak_hz) / 0.2) ** 2)) for peak_hz in (0.35, 0.35, 1, 16)
    )
    dispersion = DispersionTerm.of(np.array([3.0, 6, 12]), np.array([lowest_m_s, 220, 210]), np.zeros(3))
    assert SiteData(Curve(frequency_hz, hv), 16, dispersion=dispersion).f0_hz == pytest.approx(f0_hz)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"thickness": -3}, "`thickness` must be a positive"),
        ({"thickness": "deep"}, "`thickness` must be a positive"),
        ({"thickness_std": 3}, "error of `thickness`"),
        ({"seed": -1}, "the argument 'seed'"),
        ({"band": (30, 90)}, "less than an octave"),
        ({"dispersion": pd.DataFrame({"f": [1, 2]})}, "`dispersion` has no column for velocity"),
        ({"curve": FLAT}, "`curve` has no peak"),
        ({"curve": xr.Dataset()}, "`curve` needs the variable 'hv'"),
        ({"curve": 3}, "`curve`"),
    ],
)
def test_wrong_arguments_are_named(arguments, message):
    with pytest.raises(HvmapError, match=message):
        invert_curve(**{"curve": hv_table(GROUND), **arguments})
