"""SPAC and short beams, on synthetic noise from point sources that come and go."""

import numpy as np
import pytest
from scipy.special import j0
from support.plane_waves import ELL, RING, passing_sources, soil_velocity_m_s

from hvmap.array.science import spac
from hvmap.array.science.dispersion import Status, Wave
from hvmap.array.science.geometry import ArrayGeometry
from hvmap.array.science.waves import find_waves
from hvmap.array.science.windows import WindowPlan, element_spectra, verticals_without_hum
from hvmap.recordings.record import Recording

PLAN = WindowPlan(30, 2, 14)
SMALL_ELL = ELL[::2] / 10
SPIRAL = np.array(
    [(r * np.sin(2.4 * n), r * np.cos(2.4 * n)) for n, r in enumerate(10 * np.arange(10) ** 0.5)]
)


def spectra_of(samples, plan=PLAN, gaps=()):
    recordings = (
        Recording("", np.float32([row, 0 * row, 0 * row]), 40, gaps=() if number else gaps, oriented=False)
        for number, row in enumerate(samples)
    )
    return [element_spectra(recording, plan, 0, samples.shape[1] / 40) for recording in recordings]


def trusted_curve(offsets_m, elements):
    curve = spac.rayleigh_curve(ArrayGeometry(offsets_m), *spac.coherencies(elements, PLAN))
    return curve.isel(frequency_hz=curve.trust == spac.Trust.TRUSTED)


@pytest.mark.parametrize(
    ("offsets_m", "azimuths_deg", "shortest_m", "longest_m"),
    [(RING, range(360), 32.8, 114.1), (SMALL_ELL, range(20, 80), 15.1, 248.2)],
    ids=["a ring, from all sides", "an L, from one side"],
)
def test_the_curve_fills_the_trusted_wavelengths(offsets_m, azimuths_deg, shortest_m, longest_m):
    curve = trusted_curve(offsets_m, spectra_of(passing_sources(offsets_m, azimuths_deg)))
    error_m_s = abs(curve.velocity_m_s - soil_velocity_m_s(curve.frequency_hz))
    assert (error_m_s / curve.velocity_m_s).median() < 0.01
    # Ten minutes leave the longest waves uncertain by several per cent.
    assert (error_m_s / curve.velocity_m_s).max() < 0.1
    assert (error_m_s < 2 * curve.velocity_std_m_s).mean() >= 0.8
    assert (curve.velocity_std_m_s / curve.velocity_m_s).median() < 0.02
    assert shortest_m <= curve.wavelength_m.min() < 1.2 * shortest_m
    assert longest_m / 1.2 < curve.wavelength_m.max() <= longest_m


def test_gaps_gains_and_footsteps_hardly_lower_the_coherency():
    samples = passing_sources(RING, range(360))
    _, clean = spac.coherencies(spectra_of(samples), PLAN)
    samples[1] *= 50
    samples[2, np.arange(0, samples.shape[1], 2500)] = 1e6
    _, spoilt = spac.coherencies(spectra_of(samples, gaps=((1500, 3000), (14_000, 16_000))), PLAN)
    difference = spac.mean_of_blocks(spoilt - clean)[:5].real
    assert np.abs(difference.mean(axis=0)).max() < 0.1


def test_the_coherency_of_even_noise_is_inverted_exactly():
    """Half of the power is each element's own noise, which must not lower the velocity."""
    layout, frequency_hz = ArrayGeometry(SPIRAL), np.array([3.0, 4, 5])
    matrices = 0.5 * j0(2 * np.pi * frequency_hz[:, None, None] * layout.distances_m / 300)
    curve = spac.rayleigh_curve(layout, frequency_hz, np.array([matrices] * 4, complex))
    np.testing.assert_allclose(curve.velocity_m_s, 300, rtol=0.01)
    np.testing.assert_allclose(curve.coherent_share, 0.5, rtol=0.03)


def test_a_velocity_that_changes_with_time_has_a_wider_error():
    layout, frequency_hz = ArrayGeometry(RING), np.array([4.0, 5, 6])
    velocity_m_s = np.reshape([270, 290, 310, 330], (4, 1, 1, 1))
    matrices = j0(2 * np.pi * frequency_hz[:, None, None] * layout.distances_m / velocity_m_s)
    curve = spac.rayleigh_curve(layout, frequency_hz, matrices.astype(complex))
    np.testing.assert_allclose(curve.velocity_std_m_s, velocity_m_s.std(ddof=1) / 2, rtol=0.15)


@pytest.mark.parametrize("offsets_m", [RING[1:4], SPIRAL], ids=["three elements", "ten"])
def test_unrelated_noise_gives_no_curve(offsets_m):
    samples = np.random.default_rng(0).normal(size=(len(offsets_m), 12_000))
    assert trusted_curve(offsets_m, spectra_of(samples)).sizes["frequency_hz"] == 0


def test_aliases_and_lone_points_are_off_the_curve():
    wavelength_m = np.array([90, 80, 200, 60, 50, 45, 40, 35, 30, 70, 65.0])
    clear = np.array([1, 1, 1, 1, 1, 0, 0, 0, 1, 1, 1], bool)
    assert np.flatnonzero(spac.on_one_curve(wavelength_m, clear)).tolist() == [0, 1, 3, 4]


@pytest.mark.parametrize(
    ("azimuths_deg", "spread_deg"), [(range(360), (80, 104)), (range(30, 210), (35, 70))], ids=["all", "half"]
)
def test_short_beams_find_the_speed_where_no_wave_lasts(azimuths_deg, spread_deg):
    plan = WindowPlan(30, 6, 7.5)
    elements = spectra_of(passing_sources(SPIRAL, azimuths_deg), plan)
    wave = Wave(*find_waves(ArrayGeometry(SPIRAL), elements, plan)[0, 0, 0])
    assert (wave.status, wave.short_windows > 40) == (Status.RESOLVED, True)
    assert wave.velocity_m_s == pytest.approx(soil_velocity_m_s(wave.frequency_hz), rel=0.02)
    assert spread_deg[0] < wave.back_azimuth_std_deg < spread_deg[1]
    assert len(azimuths_deg) == 360 or wave.back_azimuth_deg == pytest.approx(120, abs=20)


@pytest.mark.parametrize("tone_hz", [1.2, 5.03])
def test_a_machine_s_tone_is_left_out(tone_hz):
    """It stands 15 m from the centre. The lower tone lies in a bin as wide as a resonance."""
    plan, samples = WindowPlan(30, 0.8, 14), passing_sources(RING, range(360))
    clean = spectra_of(samples, plan)
    delay_s = np.hypot(*(RING - [15, 0]).T)[:, None] / 100
    tone = np.sin(2 * np.pi * tone_hz * (np.arange(samples.shape[1]) / 40 - delay_s))
    humming = spectra_of(samples + samples.std() * tone, plan)
    quiet, hum_hz = verticals_without_hum(humming, plan)
    assert hum_hz == pytest.approx([tone_hz], abs=0.04) and not len(verticals_without_hum(clean, plan)[1])
    step = np.abs(spac.spac_frequencies(plan) - 5.03).argmin()
    true, masked, spoilt = (
        spac.mean_of_blocks(spac.coherencies(one, plan)[1])[step] for one in (clean, quiet, humming)
    )
    assert np.abs(masked - true).max() < 0.2 and (np.abs(spoilt - true).max() > 0.5) == (tone_hz > 5)
