"""Peaks that are not the ground's, peaks that only look false, and what makes a pick doubtful. Synthetic."""

from dataclasses import replace

import numpy as np
import pytest
from support.layered_noise import bump, field_noise, layer_gain, recording, shaped_noise

from hvmap.recordings.record import FinishedCurve
from hvmap.spectra.analysis import analyse, analyse_curve
from hvmap.spectra.choice import ln_chances
from hvmap.spectra.columns import measured_columns
from hvmap.spectra.recipe import PRESETS

SESAME = PRESETS["sesame"]
FREQUENCY_HZ = np.geomspace(0.1, 40, 600)


def found(samples, **changes):
    return analyse(recording(samples, 25), replace(SESAME, **changes)).findings


def found_in_curve(mean, **fields):
    return analyse_curve(FinishedCurve("test", FREQUENCY_HZ, mean, **fields), SESAME).findings


def peak_at(centre_hz, height=5, ln_width=0.15):
    return lambda hz: bump(hz, centre_hz, height, ln_width)


def assert_picked(findings, f0_hz, rel=0.05):
    assert findings.f0.frequency_hz == pytest.approx(f0_hz, rel=rel)


def assert_clear(findings, f0_hz, rel=0.05):
    assert (findings.f0.frequency_hz, findings.doubts) == (pytest.approx(f0_hz, rel=rel), [])


@pytest.mark.parametrize("microseism", [(0.15, 10), (0.2, 20), (0.28, 8)])
@pytest.mark.parametrize("tilt", [8, 16])
def test_the_shoulder_beside_a_microseism_notch_is_no_peak(microseism, tilt):
    assert_picked(found(field_noise(peak_at(3), microseism=microseism, tilt=tilt)), 3)
    rock = found(field_noise(np.ones_like, microseism=microseism, tilt=tilt))
    assert rock.f0 is None or "wind or tilt" in rock.doubts[0]


def test_a_true_peak_at_three_times_the_shoulder_does_not_vouch_for_it():
    findings = found(field_noise(peak_at(0.9, 4, 0.08), microseism=(0.19, 20), tilt=18))
    assert findings.f0.frequency_hz == pytest.approx(0.9, rel=0.05) or "wind or tilt" in findings.doubts[0]


@pytest.mark.parametrize("f0_hz", [0.2, 0.27, 0.4])
@pytest.mark.parametrize("tilt", [0, 2])
def test_a_deep_basins_peak_beside_the_microseism_survives(f0_hz, tilt):
    def with_topsoil(hz):
        return bump(hz, f0_hz, 8, 0.18) * bump(hz, 5, 4)

    check = assert_picked if tilt else assert_clear
    check(found(field_noise(with_topsoil, tilt=tilt, seconds=3600)), f0_hz, rel=0.07)


@pytest.mark.parametrize("line_hz", [0.17, 0.29, 0.412, 0.63])
@pytest.mark.parametrize(("strength", "wander"), [(0.8, 0), (12, 0), (4, 0.01)])
def test_a_slow_line_is_no_peak(line_hz, strength, wander):
    samples = field_noise(peak_at(3), microseism=(0.2, 1), seconds=1200)
    cycles = np.cumsum(line_hz * (1 + wander * np.sin(np.arange(samples.shape[1]) / 2500))) / 25
    assert_clear(found(samples + 300 * strength * np.outer([0, 1, 0.5], np.sin(2 * np.pi * cycles))), 3)


def test_a_line_that_swells_and_fades_is_told_by_its_phase_and_an_overwhelming_one_is_doubted():
    samples, time_s = field_noise(peak_at(3), microseism=(0.2, 1)), np.arange(45_000) / 25
    line = np.outer([0, 1, 0.5], np.sin(2 * np.pi * 0.191 * time_s))
    assert_clear(found(samples + 1500 * line * (1 + 0.8 * np.sin(time_s / 100))), 3)
    drowned = found(samples + 18_000 * line)
    assert drowned.f0.frequency_hz == pytest.approx(3, rel=0.05) or "steady line" in drowned.doubts[0]


def test_without_spectra_an_overtone_vouches_for_a_peak_on_the_winds_rise():
    def windy(gain):
        return found_in_curve(np.hypot(gain, 12 * (0.1 / FREQUENCY_HZ) ** 3))

    layer, lone = windy(layer_gain(FREQUENCY_HZ, 0.35, 8)), windy(bump(FREQUENCY_HZ, 0.35, 6))
    assert_picked(layer, 0.35)
    assert [one.choice.points[one.choice.f0]["overtone"] for one in (layer, lone)] == [4, 0]
    assert lone.doubts == ["it may be wind or tilt"]


def test_f0_is_the_lowest_resonance_by_the_rules_of_probability():
    chances = np.exp(ln_chances(np.log([1 / 3, 1, 9])))  # The odds of 1/4, 1/2 and 9/10.
    assert chances == pytest.approx([1 / 4, 3 / 8, 27 / 80, 3 / 80])


def test_shape_alone_makes_a_peak_doubtful_and_not_false():
    findings = found_in_curve(bump(FREQUENCY_HZ, 2, 12, 0.04))
    assert_picked(findings, 2)
    assert findings.doubts == ["it may be a steady line"]


@pytest.mark.parametrize("ripple_hz", [1.3, 2, 3.1])
def test_a_plateau_is_one_peak_with_a_wide_error(ripple_hz):
    plateau = 1 + 2.5 * np.exp(-((np.log(FREQUENCY_HZ / 2) / 0.7) ** 6))
    ripples = (1 + 0.04 * np.cos(14 * np.log(FREQUENCY_HZ / 2))) * bump(FREQUENCY_HZ, ripple_hz, 1.06, 0.1)
    analysis = analyse_curve(FinishedCurve("test", FREQUENCY_HZ, plateau * ripples), SESAME)
    assert_picked(analysis.findings, 2)
    assert analysis.findings.doubts and measured_columns(analysis)["f0_std_hz"] > 0.5


@pytest.mark.parametrize(
    ("header_hz", "f0_hz", "doubt"),
    [
        (0.6, 0.6, ""),
        (0.65, 0.65, ""),
        (3, 0.6, "names the highest"),
        (12, 12, "hvmap would pick"),
        (38, 0.6, ""),
    ],
)
def test_an_f0_in_the_header_is_kept_if_a_person_chose_it(header_hz, f0_hz, doubt):
    mean = bump(FREQUENCY_HZ, 0.6, 5, 0.2) * bump(FREQUENCY_HZ, 3, 5.5) * bump(FREQUENCY_HZ, 12, 3)
    findings = found_in_curve(mean, header_f0_hz=header_hz)
    assert_picked(findings, f0_hz, rel=0.01)
    assert doubt in "".join(findings.doubts) and bool(doubt) == bool(findings.doubts)


@pytest.mark.parametrize("line_hz", [0.3, 1.2, 9])
def test_a_line_in_a_finished_curve_lacks_a_layers_skirts(line_hz):
    findings = found_in_curve(bump(FREQUENCY_HZ, line_hz, 12, 0.05) * bump(FREQUENCY_HZ, 3.3, 4, 0.2))
    assert_clear(findings, 3.3)
    assert "steady line" in findings.notes[0] and findings.f1 is None
    assert_clear(found_in_curve(layer_gain(FREQUENCY_HZ, line_hz, contrast=25)), line_hz)


def test_the_narrow_overtones_of_a_layer_are_not_hum():
    findings = found(shaped_noise(lambda hz: layer_gain(hz, 1, 20, 0.005), rate_hz=25))
    assert not any("hum" in note for note in findings.notes)
    for one in (findings, found_in_curve(layer_gain(FREQUENCY_HZ, 1, 20, 0.005))):
        assert (one.f0.frequency_hz, one.f1.frequency_hz) == pytest.approx((1, 3), rel=0.02)


def test_a_bulge_in_a_geophones_own_noise_is_no_peak():
    samples = field_noise(peak_at(6), microseism=(0.2, 1), corner_hz=4.5, hiss=(0.03,) * 3)
    rocking = shaped_noise(lambda hz: bump(hz, 0.3, 7, 0.2) - 1, rate_hz=25, seconds=1800, seed=1)
    findings = found(samples + [[0], [0.03], [0.03]] * rocking)
    assert_clear(findings, 6)
    assert "below the sensor's band" in findings.notes[0]


def test_a_bulge_on_one_horizontal_does_not_outrank_a_resonance():
    samples = shaped_noise(peak_at(4), rate_hz=25, seconds=1800)
    samples[2] = shaped_noise(lambda hz: bump(hz, 4, 5) * bump(hz, 0.6, 8), rate_hz=25, seconds=1800)[2]
    assert_clear(found(samples), 4)


@pytest.mark.parametrize(("centre_hz", "height", "ln_width"), [(0.7, 2.6, 0.6), (3, 2.7, 0.8), (2, 5, 0.6)])
def test_a_broad_steady_peak_is_picked_as_doubtful(centre_hz, height, ln_width):
    findings = found(shaped_noise(peak_at(centre_hz, height, ln_width), rate_hz=25))
    assert findings.f0.frequency_hz == pytest.approx(centre_hz, rel=0.2)
    assert any("very broad" in doubt for doubt in findings.doubts)


@pytest.mark.parametrize(
    ("mean", "fields", "reason"),
    [
        (1.3 * bump(FREQUENCY_HZ, 2, 1.9), {}, "it is weak"),
        (2.5 * bump(FREQUENCY_HZ, 3, 1.55), {}, "stands only"),
        (bump(FREQUENCY_HZ, 1, 3.5) * bump(FREQUENCY_HZ, 7, 8), {}, "may be f0 instead"),
        (bump(FREQUENCY_HZ, 2.5, 5, 0.12) + bump(FREQUENCY_HZ, 3.6, 4.9, 0.12) - 1, {}, "from 2.4 to 3.8"),
        (bump(FREQUENCY_HZ, 2.5, 6, 0.09) + bump(FREQUENCY_HZ, 3.8, 6, 0.09) - 1, {}, "peak at 3.8"),
        (bump(FREQUENCY_HZ, 1, 6, 0.4), {"window_s": 30, "window_count": 8}, "could lie anywhere"),
        (bump(FREQUENCY_HZ, 0.4, 6, 0.2), {"window_s": 20}, "fewer than ten"),
        (bump(FREQUENCY_HZ, 0.4, 9, 0.2), {"window_s": 60, "window_count": 4}, "the record is short"),
    ],
)
def test_each_doubt_gives_its_reason(mean, fields, reason):
    assert any(reason in doubt for doubt in found_in_curve(mean, **fields).doubts)


def test_scatter_between_windows_alone_is_a_note_and_no_doubt():
    spread = np.where(FREQUENCY_HZ > 3.2, 0.6, 0.3)
    fields = {"window_s": 60, "window_count": 40, "stated_f0_hz": 3, "stated_f0_std_hz": 0.4}
    findings = found_in_curve(bump(FREQUENCY_HZ, 3, 6, 0.2), ln_std=spread, **fields)
    assert_clear(findings, 3)
    assert "clear 4, 5 failed" in findings.notes[0]


def test_a_low_peak_needs_a_long_record_to_outrank_a_sound_one():
    mean = bump(FREQUENCY_HZ, 0.2, 6, 0.2) * bump(FREQUENCY_HZ, 3, 6, 0.2)
    assert_picked(found_in_curve(mean, window_s=60, window_count=3), 3)
    assert_clear(found_in_curve(mean, window_s=60, window_count=60), 0.2)


def test_scatter_is_the_standard_error_of_the_windows_mean():
    spread = np.full(len(FREQUENCY_HZ), 0.6)
    choice = found_in_curve(bump(FREQUENCY_HZ, 3, 6), ln_std=spread, window_s=60, window_count=36).choice
    assert choice.f0.error == pytest.approx(0.6 / 6)


def test_the_bump_is_sought_in_the_spectrum_as_the_sensor_recorded_it():
    """Removing a geophone's response turns its own level noise into a steep slope, which hides any bump."""

    def geophone(hz):
        return hz**2 / np.hypot(hz**2, 4.5**2) + 0j

    samples = shaped_noise(peak_at(0.4, 1.8), rate_hz=25)
    as_recorded, corrected = (
        analyse(recording(samples, 25, responses=responses), SESAME).findings.choice.points
        for responses in (None, (geophone,) * 3)
    )
    (expected,), (points,) = as_recorded.values(), corrected.values()
    assert expected["bump"] > 0 and points["bump"] == pytest.approx(expected["bump"], abs=0.2)
