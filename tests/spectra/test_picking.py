"""Picks on synthetic noise whose resonance is known."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.layered_noise import bump, layer_gain, layer_noise, recording, shaped_noise

from hvmap.errors import HvmapError
from hvmap.recordings.record import FinishedCurve
from hvmap.spectra.analysis import analyse, analyse_curve
from hvmap.spectra.recipe import PRESETS, Override
from hvmap.spectra.windows import Verdict

SHORT = {"seconds": 1200, "rate_hz": 25}


def run(samples, rate_hz=25, preset="sesame", gaps=(), **changes):
    return analyse(recording(samples, rate_hz, gaps=gaps), replace(PRESETS[preset], **changes))


def f0_of(analysis):
    return analysis.findings.f0.frequency_hz


def wind(frequency_hz, strength=15):
    return strength * (0.1 / np.maximum(frequency_hz, 0.04)) ** 2


def with_hum(samples, line_hz, amplitude, shares=(0.1, 1, 1)):
    line = 1000 * amplitude * np.sin(2 * np.pi * line_hz * np.arange(samples.shape[1]) / 25)
    return samples + np.outer(shares, line)


@pytest.mark.parametrize("f0_hz", [0.2, 0.37, 1.1, 3.3, 9, 20])
def test_an_hour_through_a_layer_gives_its_f0_with_every_preset(f0_hz):
    samples = layer_noise(f0_hz)
    for preset in PRESETS.keys() - ({"shahjouei"} if f0_hz > 4 else set()):
        assert f0_of(run(samples, 100, preset)) == pytest.approx(f0_hz, rel=0.03), preset


@pytest.mark.parametrize("preset", ["sesame", "geopsy"])
def test_low_peaks_scatter_little_from_hour_to_hour(preset):
    errors = [f0_of(run(layer_noise(0.25, rate_hz=4, seed=seed), 4, preset)) / 0.25 - 1 for seed in range(40)]
    assert np.sqrt(np.mean(np.square(errors))) < 0.018


def test_a_lopsided_peak_is_not_taken_for_a_layer():
    samples = shaped_noise(lambda hz: np.maximum(bump(hz, 1, 7, 0.1), bump(hz, 1.25, 4, 0.25)), rate_hz=10)
    assert f0_of(run(samples, 10)) == pytest.approx(1, rel=0.02)


def test_a_strong_microseism_costs_few_windows_and_is_no_wind():
    def microseism(hz):
        return bump(hz, 0.2, 9, 0.5)

    rejected = []
    for seed in range(30):
        samples = shaped_noise(lambda hz: layer_gain(hz, 0.2, 8), rate_hz=4, seed=seed, vertical=microseism)
        analysis = run(samples, 4)
        rejected.append(np.mean(analysis.windows.verdicts != Verdict.USED))
        assert f0_of(analysis) == pytest.approx(0.2, rel=0.03)
    assert np.mean(rejected) < 0.15


@pytest.mark.parametrize(("f0_hz", "rate_hz"), [(0.15, 10), (30, 100), (4, 81.92)])
def test_the_ends_of_the_band_and_an_odd_rate(f0_hz, rate_hz):
    analysis = run(layer_noise(f0_hz, rate_hz=rate_hz), rate_hz)
    assert f0_of(analysis) == pytest.approx(f0_hz, rel=0.04)
    assert analysis.curve.window_s * f0_hz > 10


def test_a_power_ratio_is_the_square_of_an_amplitude_ratio():
    samples, height = layer_noise(1, rate_hz=25), layer_gain(1.0, 1.0)
    assert run(samples, preset="shahjouei").findings.f0.amplitude == pytest.approx(height**2, rel=0.15)
    assert run(samples, preset="langston").findings.f0.amplitude == pytest.approx(2 * height**2, rel=0.15)
    assert run(samples, preset="shahjouei").findings.f1.frequency_hz == pytest.approx(3, rel=0.03)


@pytest.mark.parametrize("preset", ["sesame", "langston"])
@pytest.mark.parametrize(
    "gain",
    [
        np.ones_like,
        lambda hz: np.hypot(1, wind(hz)),
        lambda hz: 1 + hz,
    ],
    ids=["rock", "wind", "rising to the edge"],
)
def test_no_resonance_no_f0(gain, preset):
    findings = run(shaped_noise(gain, **SHORT), preset=preset).findings
    assert findings.notes[0].startswith("no clear peak: ")
    assert findings.f0 is None


@pytest.mark.parametrize("seed", range(4))
def test_the_knee_of_a_level_tilt_is_never_a_clear_peak(seed):
    findings = run(shaped_noise(lambda hz: 1 + 7 / (1 + (hz / 0.5) ** 4), seed=seed, **SHORT)).findings
    assert findings.f0 is None or "wind or tilt" in findings.doubts[0]


@pytest.mark.parametrize(
    ("f0_hz", "strength", "doubtful"), [(2, 15, False), (0.4, 4, False), (0.25, 10, True)]
)
def test_wind_higher_than_the_peak(f0_hz, strength, doubtful):
    analysis = run(
        shaped_noise(lambda hz: np.hypot(layer_gain(hz, f0_hz), wind(hz, strength)), rate_hz=10), 10
    )
    assert f0_of(analysis) == pytest.approx(f0_hz, rel=0.1 if doubtful else 0.04)
    assert bool(analysis.findings.doubts) == doubtful


def test_a_stronger_higher_mode_is_f1_except_for_geopsy():
    samples = shaped_noise(lambda hz: bump(hz, 1, 3.5) * bump(hz, 3, 9), **SHORT)
    findings = run(samples).findings
    assert (findings.f0.frequency_hz, findings.f1.frequency_hz) == pytest.approx((1, 3), rel=0.04)
    assert f0_of(run(samples, preset="geopsy")) == pytest.approx(3, rel=0.04)
    assert f0_of(run(samples, band_hz=(2, 10))) == pytest.approx(3, rel=0.04)


@pytest.mark.parametrize(("line_hz", "amplitude"), [(0.807, 10), (1.507, 1), (6.107, 3)])
def test_hum_is_no_peak(line_hz, amplitude):
    analysis = run(with_hum(layer_noise(3, **SHORT), line_hz, amplitude))
    assert analysis.curve.at(line_hz) > 3.5
    assert f0_of(analysis) == pytest.approx(3, rel=0.04)
    assert "machine hum at" in analysis.findings.notes[-1]
    assert run(with_hum(shaped_noise(np.ones_like, **SHORT), line_hz, amplitude)).findings.f0 is None


def test_hum_on_the_vertical_does_not_split_the_peak():
    analysis = run(with_hum(layer_noise(3, **SHORT), 3.1, 3, shares=(1, 0.1, 0.1)))
    assert f0_of(analysis) == pytest.approx(3, rel=0.04)
    assert "machine hum lies on the peak" in analysis.findings.doubts


def test_a_short_record_gets_short_windows():
    analysis = run(layer_noise(3, seconds=150, rate_hz=25))
    assert (analysis.curve.window_s, f0_of(analysis)) == (20, pytest.approx(3, rel=0.08))


def test_each_kind_of_bad_window_is_rejected_and_no_other():
    samples = layer_noise(2, **SHORT)
    samples[2, 3100:3150] *= 12
    samples[1, 7600:7640] = 50_000
    samples[0, 15_000:16_500] = 7
    verdicts = run(samples, window_s=60).windows.verdicts
    rejected = {index: verdict for index, verdict in enumerate(verdicts) if verdict}
    assert {2: Verdict.TRANSIENT, 5: Verdict.CLIPPED, 10: Verdict.DEAD}.items() <= rejected.items()
    # After the dead minute the long-term average is too low.
    assert rejected.keys() <= {2, 5, 9, 10, 11}
    assert np.count_nonzero(run(samples, preset="geopsy", window_s=60).windows.verdicts) == 1


@pytest.mark.parametrize("preset", PRESETS)
def test_a_channel_that_only_flickers_is_dead(preset):
    samples = layer_noise(2, **SHORT).round()
    samples[0] = np.random.default_rng(0).integers(-1, 2, samples.shape[1])
    with pytest.raises(HvmapError, match="does not move"):
        run(samples, preset=preset)


def test_a_vertical_with_too_little_gain_is_doubted_and_a_quiet_record_is_not():
    samples = layer_noise(2, **SHORT)
    assert "is the vertical faulty" in run(samples * [[0.03], [1], [1]]).findings.doubts[0]
    assert f0_of(run((samples / 600).round(), reject_clipped=False)) == pytest.approx(2, rel=0.04)


def test_an_earthquake_and_its_coda_are_left_out():
    since_s = np.arange(30_000) / 25 - 300
    quake = (
        shaped_noise(lambda hz: bump(hz, 1.2, 8), seed=1, **SHORT)
        * np.exp(-abs(since_s) / 60)
        * (since_s > 0)
    )
    samples = layer_noise(3, **SHORT) + 100 * quake
    for changes in ({}, {"span_s": (100, 1200)}):
        assert re.search(
            r"a transient at 3[01]\d s", run(samples, preset="langston", **changes).findings.doubts[-1]
        )
    assert not run(samples, preset="langston", span_s=(700, 1200)).findings.doubts
    analysis = run(samples, window_s=60)
    assert set(np.flatnonzero(analysis.windows.verdicts)) >= {5, 6, 7}
    assert f0_of(analysis) == pytest.approx(3, rel=0.04)


def test_windows_with_another_peak_are_outliers_and_stay_so_after_a_pick():
    samples = shaped_noise(lambda hz: bump(hz, 3, 8, 0.08), **SHORT)
    samples[:, :3000] = shaped_noise(lambda hz: bump(hz, 4, 8, 0.08), seconds=120, rate_hz=25)
    recipe = replace(PRESETS["sesame"], window_s=60, reject_outliers=2)
    automatic, picked = (
        analyse(recording(samples, 25), recipe, Override(bounds)) for bounds in (None, (2.5, 3.5))
    )
    assert (automatic.windows.verdicts[:2] == Verdict.OUTLIER).all()
    assert automatic.findings.scatter.std_hz < 0.1
    np.testing.assert_array_equal(picked.curve.mean, automatic.curve.mean)


def test_a_gap_costs_only_the_window_that_it_touches():
    analysis = run(layer_noise(2, **SHORT), gaps=((4000, 4010),), window_s=60)
    assert analysis.curve.window_count == 19
    assert 4010 in analysis.windows.firsts


def test_the_azimuth_of_a_polarised_resonance():
    vertical, along, _ = layer_noise(2, **SHORT)
    across, angle = shaped_noise(np.ones_like, seed=1, **SHORT)[0], np.radians(60)
    north, east = (
        along * np.cos(angle) - across * np.sin(angle),
        along * np.sin(angle) + across * np.cos(angle),
    )
    analysis = run([vertical, north, east], azimuthal=True)
    at_f0 = analysis.azimuthal[:, analysis.curve.frequency_hz.searchsorted(2)]
    assert (10 * at_f0.argmax(), 10 * at_f0.argmin()) == (60, 150)
    assert run([vertical, north, east], azimuth_deg=150).findings.f0 is None


def test_unequal_responses_are_removed():
    def flat(hz):
        return np.full(len(hz), 1e9 + 0j)

    def ringing(hz):
        return 1e9 * bump(hz, 1, 6) + 0j

    samples = shaped_noise(lambda hz: bump(hz, 1, 6) * layer_gain(hz, 5), **SHORT)
    corrected = analyse(recording(samples, 25, responses=(flat, ringing, ringing)), PRESETS["sesame"])
    assert (f0_of(run(samples)), f0_of(corrected)) == pytest.approx((1, 5), rel=0.04)


@pytest.mark.parametrize(
    ("row", "changes", "message"),
    [
        (0, {}, "does not move"),
        (None, {"sta_lta": (0.99, 1.01)}, "widen --sta-lta"),
        (None, {"window_s": 500}, "shorter --window"),
        (None, {"span_s": (400, 500)}, "lasts 300 s"),
        (None, {"high_pass_hz": 20}, "nothing above 12.5 Hz"),
    ],
)
def test_unusable_records_name_their_cause(row, changes, message):
    samples = layer_noise(2, seconds=300, rate_hz=25)
    if row is not None:
        samples[row] = 3
    with pytest.raises(HvmapError, match=message):
        run(samples, **changes)


@given(
    count=st.integers(1, 6000),
    rate_hz=st.sampled_from([0.1, 1, 20, 81.92, 2000]),
    scale=st.sampled_from([1e-13, 1, 1e8]),
    preset=st.sampled_from(list(PRESETS)),
    changes=st.fixed_dictionaries(
        {},
        optional={
            "window_s": st.floats(0.01, 200),
            "overlap": st.floats(0, 0.9),
            "smoothing": st.sampled_from(["none", "linear", "konno-ohmachi"]),
            "band_hz": st.sampled_from([(0, 0.01), (1, 1.01), (500, 600)]),
            "low_pass_hz": st.floats(0.01, 50),
            "reject_outliers": st.just(1),
            "azimuthal": st.just(True),
        },
    ),
)
@pytest.mark.filterwarnings("error")
def test_any_record_gives_a_finite_curve_or_a_message(count, rate_hz, scale, preset, changes):
    samples = layer_noise(rate_hz / 10, seconds=6000 / rate_hz, rate_hz=rate_hz)[:, :count] * scale
    try:
        curve = run(samples, rate_hz, preset, **changes).curve
    except HvmapError:
        return
    assert np.isfinite(np.log(curve.mean)).all()


@given(st.lists(st.floats(0.01, 100), min_size=3, max_size=200), st.floats(1.001, 3), st.booleans())
@pytest.mark.filterwarnings("error")
def test_any_finished_curve_is_picked_within_its_range(values, step, has_spread):
    frequency_hz, mean = 0.1 * min(step, 1e4 ** (1 / len(values))) ** np.arange(len(values)), np.array(values)
    finished = FinishedCurve("test", frequency_hz, mean, np.full(len(mean), 0.2) if has_spread else None)
    findings = analyse_curve(finished, PRESETS["sesame"]).findings
    assert frequency_hz[0] <= findings.f0.frequency_hz <= frequency_hz[-1] if findings.f0 else findings.notes
