import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.signal.array_analysis import array_transff_wavenumber
from support.plane_waves import ELL, RING, PlaneWave, wavefield

from hvmap.array.science.dispersion import Status, Wave
from hvmap.array.science.geometry import ArrayGeometry
from hvmap.array.science.waves import find_waves
from hvmap.array.science.windows import WindowPlan, element_spectra
from hvmap.recordings.record import Recording

RATE_HZ = 20


def solve(offsets_m, samples, band_hz=(0.9, 1.13), late_s=0.0):
    """The waves of one band, by technique and component."""
    plan, starts_s = WindowPlan(40, *band_hz), np.broadcast_to(late_s, len(samples))
    recordings = (
        Recording("", np.float32(rows), RATE_HZ, start) for rows, start in zip(samples, starts_s, strict=True)
    )
    elements = [element_spectra(recording, plan, 0, samples.shape[-1] / RATE_HZ) for recording in recordings]
    (band,) = find_waves(ArrayGeometry(offsets_m), elements, plan)
    return [[Wave(*values) for values in technique] for technique in band]


def assert_finds(wave, back_azimuth_deg, velocity_m_s):
    assert wave.status == Status.RESOLVED
    assert abs((wave.back_azimuth_deg - back_azimuth_deg + 180) % 360 - 180) < 3
    assert wave.velocity_m_s == pytest.approx(velocity_m_s, rel=0.05)


@settings(max_examples=20)
@given(st.floats(0, 360), st.floats(300, 950))
def test_both_methods_find_a_planted_wave(back_azimuth_deg, velocity_m_s):
    beam, gradiometry = solve(
        ELL, wavefield(ELL, [PlaneWave(back_azimuth_deg, velocity_m_s, (0.5, 2))], noise=0.3)
    )
    for wave in (beam[0], beam[1], gradiometry[0]):
        assert_finds(wave, back_azimuth_deg, velocity_m_s)
    assert beam[2].status != Status.RESOLVED


def test_a_small_ring():
    beam, gradiometry = solve(RING, wavefield(RING, [PlaneWave(301, 200, (1, 5))]), (2.5, 3.1))
    assert_finds(beam[0], 301, 200)
    assert_finds(gradiometry[0], 301, 200)


def test_the_sign_conventions_with_a_pure_tone():
    """From the east: the western elements see each crest later. The tone lies between two bins."""
    time_s = np.arange(12_000) / RATE_HZ
    samples = np.sin(2 * np.pi * 0.912 * (time_s + ELL[:, :1] / 500))[:, None].repeat(3, axis=1)
    for technique in solve(ELL, samples):
        assert technique[0][:2] == pytest.approx((0.912, 90), rel=1e-3)
        assert technique[0].velocity_m_s == pytest.approx(500, rel=2e-3)
    assert solve(ELL, samples, (1.0, 1.26))[0][0].status == Status.INCOHERENT


def test_love_and_rayleigh_waves_are_parted():
    waves = [PlaneWave(118, 600, (0.5, 2)), PlaneWave(250, 400, (0.5, 2), love=True)]
    vertical, radial, transverse = solve(ELL, wavefield(ELL, waves))[0]
    assert_finds(vertical, 118, 600)
    assert_finds(radial, 118, 600)
    assert_finds(transverse, 250, 400)


def test_a_long_wave_is_left_to_gradiometry():
    beam, gradiometry = solve(ELL, wavefield(ELL, [PlaneWave(60, 3000, (0.5, 2))]))
    assert beam[0].status == Status.TOO_LONG
    assert_finds(gradiometry[0], 60, 3000)


@pytest.mark.parametrize(
    "waves",
    [[], [PlaneWave(60, 90, (0.5, 2))], [PlaneWave(turn, 600, (0.5, 2)) for turn in range(0, 360, 15)]],
    ids=["noise", "aliased", "long, from all sides"],
)
def test_nothing_is_resolved_where_there_is_no_one_resolvable_wave(waves):
    assert Status.RESOLVED not in [
        wave.status for technique in solve(ELL, wavefield(ELL, waves)) for wave in technique
    ]


def test_gradiometry_does_not_report_the_mean_of_two_waves():
    samples = wavefield(ELL, [PlaneWave(turn, 1800, (0.5, 2)) for turn in (40, 110)], seconds=1200)
    assert solve(ELL, samples)[1][0].status == Status.MIXED


def test_faulty_elements_and_unaligned_samples():
    late_s = np.linspace(0, 0.049, len(ELL))
    samples = wavefield(ELL, [PlaneWave(200, 700, (0.5, 2))], late_s=late_s)
    samples[3] *= 40
    samples[8] *= -1
    samples[12] = np.random.default_rng(1).normal(size=samples[12].shape)
    samples[15, :, 5000:5020] = 1e7
    for technique in solve(ELL, samples, late_s=late_s):
        assert_finds(technique[0], 200, 700)
        assert technique[0].velocity_m_s == pytest.approx(700, rel=0.015)


def test_stated_errors_match_the_scatter():
    fields = (wavefield(RING, [PlaneWave(80, 200, (1, 5))], 400, noise=0.6, seed=seed) for seed in range(40))
    found = np.array([solve(RING, field, (2.5, 3.1)) for field in fields])[:, :, 0]
    stated = np.sqrt(np.mean(found[..., [2, 4]] ** 2, axis=0))
    np.testing.assert_allclose(stated, found[..., [1, 3]].std(axis=0), rtol=0.35)


def test_the_response_equals_obspys():
    axis = np.linspace(-0.05, 0.05, 21)
    theirs = array_transff_wavenumber(
        np.column_stack([ELL / 1000, np.zeros(len(ELL))]), 50.0, 5.0, coordsys="xy"
    )
    np.testing.assert_allclose(
        ArrayGeometry(ELL).response(*np.meshgrid(axis, axis, indexing="ij")), theirs, atol=1e-9
    )


def test_the_limits_of_a_square():
    """Its response is cos²(kx d/2) cos²(ky d/2): half at k d = π/2 along a side, and again at 3π/2."""
    limits = ArrayGeometry(np.array([(0, 0), (0, 10), (10, 0), (10, 10.0)])).limits
    assert limits.narrowest_lobe == pytest.approx(np.pi / 20, rel=0.002)
    assert limits.widest_lobe == pytest.approx(2 * np.sqrt(2) * np.arccos(0.5**0.25) / 10, rel=0.002)
    assert limits.first_alias == pytest.approx(3 * np.pi / 20, rel=0.04)
