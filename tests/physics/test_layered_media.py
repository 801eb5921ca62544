from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.layered import amplification_of, power_law_excess, profile_of

from hvmap.physics import materials
from hvmap.physics.blocking import blocked
from hvmap.physics.continuation import continue_upward
from hvmap.physics.peaks import peaks_of, sh_peaks
from hvmap.physics.profile import Profile
from hvmap.physics.rayleigh import ellipticity, ellipticity_peak
from hvmap.physics.sh import transfer_function
from hvmap.physics.studies import origin_of_f1, run_sweep

GOETZ_CASES = {
    1: ([(50, 500)], 2.494, 5.05),
    2: ([(25, 400), (25, 667)], 2.878, 5.47),
    3: ([(25, 458), (25, 550)], 2.643, 5.12),
    4: ([(12.5, 700), (37.5, 457)], 2.294, 5.23),
    6: ([(50 / 3, 364), (50 / 3, 500), (50 / 3, 800)], 2.996, 5.63),
}
UNIFORM = profile_of([(50, 500)])
LANGSTON = Profile(*map(np.array, ([850.0], [700.0, 3500], [2100.0, 6100], [2100.0, 2700], [0.005, 0.005])))
LAYERS = st.lists(st.tuples(st.floats(0.5, 200), st.floats(60, 1500)), min_size=1, max_size=8)


@pytest.mark.parametrize("case", GOETZ_CASES)
def test_goetz_cases(case):
    layers, f0_hz, amplification = GOETZ_CASES[case]
    assert sh_peaks(profile_of(layers))[0] == pytest.approx((f0_hz, amplification), rel=0.002)
    assert profile_of(layers).vs_traveltime_m_s == pytest.approx(500, rel=0.002)


def test_an_undamped_layer_amplifies_by_the_impedance_ratio_at_odd_multiples():
    peaks = sh_peaks(profile_of([(50, 500)], damping=0))
    assert np.array(peaks) == pytest.approx(np.array([(2.5, 6), (7.5, 6), (12.5, 6)]), rel=1e-4)


@pytest.mark.parametrize("exponent", [0.1, 0.25, 0.4])
def test_a_power_law_on_a_rigid_base_resonates_at_the_zeros_of_a_bessel_function(exponent):
    edges_m = 800 * np.linspace(0, 1, 151) ** 2
    vs_m_s = 150 * np.diff(edges_m) * (1 - exponent) / np.diff(edges_m ** (1 - exponent))
    profile = profile_of(np.c_[np.diff(edges_m), vs_m_s], rock_m_s=1e7, damping=0.001)
    first, second = (peak.frequency_hz for peak in sh_peaks(profile, most=2))
    found = (4 * profile.traveltime_s * first, second / first)
    assert found == pytest.approx(power_law_excess(exponent), rel=0.001)
    assert exponent != 0.25 or found == pytest.approx((1.1882, 2.6725), rel=0.001)


# Goetz's complex modulus is Kramer's. pyStrata's default differs from it in the square of the damping.
@pytest.mark.parametrize(("modulus", "tolerance"), [("kramer", 1e-6), ("dormieux", 0.01)])
def test_the_sh_response_agrees_with_pystrata(monkeypatch, modulus, tolerance):
    import pystrata

    monkeypatch.setattr(pystrata.site, "COMP_MODULUS_MODEL", modulus)
    ours = replace(
        profile_of([(8, 180), (30, 420), (12, 300), (150, 700)]), damping=np.linspace(0.04, 0.01, 5)
    )
    layers = [
        pystrata.site.Layer(pystrata.site.SoilType("", density * 9.80665e-3, None, damping), thickness, vs)
        for thickness, vs, density, damping in zip(
            [*ours.thickness_m, 0], ours.vs_m_s, ours.density_kg_m3, ours.damping, strict=True
        )
    ]
    site, frequency_hz = pystrata.site.Profile(layers), np.geomspace(0.1, 20, 300)
    rock, calculator = site.location("outcrop", index=-1), pystrata.propagation.LinearElasticCalculator()
    calculator(pystrata.motion.Motion(frequency_hz), site, rock)
    theirs = calculator.calc_accel_tf(rock, site.location("outcrop", index=0))
    assert np.abs(transfer_function(ours, frequency_hz)) == pytest.approx(np.abs(theirs), rel=tolerance)


@given(LAYERS, st.floats(0, 0.1))
def test_any_profile_agrees_with_the_recursion_of_amplitudes(layers, damping):
    profile, frequency_hz = profile_of(layers, damping=damping), np.geomspace(0.05, 10, 40)
    expected = amplification_of(
        profile.thickness_m, profile.vs_m_s, profile.density_kg_m3, frequency_hz, damping
    )
    assert np.abs(transfer_function(profile, frequency_hz)) == pytest.approx(expected, rel=1e-6)


def test_many_profiles_at_once_equal_each_alone():
    profiles = [profile_of(GOETZ_CASES[case][0]) for case in (2, 3, 4)]
    stacked = Profile(
        *(np.array(values) for values in zip(*(vars(p).values() for p in profiles), strict=True))
    )
    frequency_hz = np.geomspace(0.5, 20, 50)
    expected = np.array([transfer_function(profile, frequency_hz) for profile in profiles])
    assert transfer_function(stacked, frequency_hz) == pytest.approx(expected)


@pytest.mark.filterwarnings("error")
def test_a_deep_damped_column_fades_to_nothing_without_overflow():
    assert np.abs(transfer_function(profile_of([(5000, 100)], damping=0.1), np.array([1000.0]))) == 0


def test_vp_follows_poisson_and_saturation():
    assert materials.vp_from_poisson(500, 0.4375) == pytest.approx(1500)
    assert materials.saturated_vp(np.array([200, 2000])) == pytest.approx([1500, 2000 * 3**0.5])


def test_the_ellipticity_peak_is_goetzs():
    peak = ellipticity_peak(UNIFORM, 2.494)
    assert peak.frequency_hz == pytest.approx(2.57, rel=0.02)
    assert peak.frequency_hz == pytest.approx(2.585, rel=0.002)


@pytest.mark.parametrize("vs_m_s", [40, 3000])
def test_a_poisson_half_space_has_rayleighs_ellipticity(vs_m_s):
    solid = Profile(
        np.array([10.0]), *(np.full(2, value) for value in (vs_m_s, vs_m_s * 3**0.5, 2000.0, 0.0))
    )
    assert ellipticity(solid, np.array([0.5, 5])) == pytest.approx(0.6812, rel=0.001)


def test_the_peak_is_a_fair_f0_only_with_a_strong_contrast_and_wet_soil():
    """Goetz's section 5.2: within 3.6 % on average above a contrast of 3.5, and 30 to 70 % high below 3."""
    contrast, poisson = (
        {name: np.array(values) for name, values in run_sweep(UNIFORM, sweep).items()}
        for sweep in ("contrast", "poisson")
    )
    error = contrast["ellipticity_peak_hz"] / contrast["sh_f0_hz"] - 1
    assert np.abs(error[contrast["contrast"] > 3.5]).mean() < 0.036
    assert 0.3 < np.nanmax(error[contrast["contrast"] < 3]) < 0.7
    assert contrast["sh_velocity_ratio"] == pytest.approx(1, abs=0.01)
    assert poisson["ellipticity_velocity_ratio"][poisson["poisson"] <= 0.33].min() > 1.1
    assert poisson["ellipticity_velocity_ratio"][-1] == pytest.approx(1, abs=0.051)


def continued_peak(part, base_ellipticity, slowness_s_m=1 / 3000):
    def curve(frequency_hz):
        return part(*continue_upward(LANGSTON, frequency_hz, slowness_s_m, base_ellipticity))

    return peaks_of(curve, np.linspace(0.1, 0.35, 200), most=1)[0]


@pytest.mark.parametrize(("base_ellipticity", "peak_hz"), [(0.68, 0.2095), (-0.68, 0.2435)])
def test_langston_and_hortons_continuation(base_ellipticity, peak_hz):
    assert continued_peak(np.divide, base_ellipticity).frequency_hz == pytest.approx(peak_hz, rel=0.002)
    assert continued_peak(lambda h, v: h, base_ellipticity).frequency_hz == pytest.approx(0.230, rel=0.002)


def test_a_complex_slowness_lowers_the_peak_and_leaves_it_in_place():
    real, fading = (continued_peak(np.divide, 0.68, (1 + share) / 3000) for share in (0, 0.3j))
    assert fading.amplitude < real.amplitude / 3
    assert fading.frequency_hz == pytest.approx(real.frequency_hz, rel=0.015)


@pytest.mark.parametrize("frequency_hz", [1.0, 10.0, 30.0])
def test_continuation_recovers_a_half_spaces_own_retrograde_wave(frequency_hz):
    """The wave's motion at depth is known in closed form. It is retrograde above a fifth of a wavelength."""
    speed = np.sqrt(2 - 2 / 3**0.5)
    p_decay, s_decay = np.sqrt(1 - speed**2 / 3), np.sqrt(1 - speed**2)

    def motion(kz):
        p_wave, s_wave, share = np.exp(-p_decay * kz), np.exp(-s_decay * kz), 1 - speed**2 / 2
        return p_wave - share * s_wave, p_decay * (s_wave / share - p_wave)

    solid = Profile(
        np.array([20.0, 30]), *(np.full(3, value) for value in (1000, 1000 * 3**0.5, 2000.0, 0.0))
    )
    horizontal, vertical = motion(2 * np.pi * frequency_hz * 50 / (1000 * speed))
    surface = continue_upward(solid, np.array([frequency_hz]), 1 / (1000 * speed), horizontal / vertical)
    assert np.ravel(surface) == pytest.approx(np.array(motion(0)) / vertical, rel=1e-5)


def test_a_cut_on_a_boundary_keeps_that_boundary():
    profile = profile_of([(10, 200), (40, 600)])
    assert (profile.cut(10).vs_m_s.tolist(), profile.cut(10).thickness_m.tolist()) == ([200, 600], [10])
    assert (profile.cut(25).vs_m_s.tolist(), profile.cut(25).thickness_m.tolist()) == (
        [200, 600, 600],
        [10, 15],
    )


@pytest.mark.parametrize(
    ("f1_hz", "overtone_hz", "shallow_hz", "verdict"),
    [
        # Goetz's sites 1 and 5 (Tables 5.11 and 5.13).
        (0.720, 0.671, 0.574, "higher mode"),
        (1.020, 0.684, 0.891, "shallow layer"),
        (0.7, 0.68, 0.73, "either"),
        (3.0, 0.68, None, "neither"),
    ],
)
def test_the_origin_of_f1(f1_hz, overtone_hz, shallow_hz, verdict):
    assert origin_of_f1(f1_hz, overtone_hz, shallow_hz).verdict == verdict


def test_blocking_keeps_a_logs_travel_time_boundaries_and_resonance():
    depth_m = np.arange(0.05, 100, 0.1)
    vs_m_s = np.where(depth_m < 37, 200, 600) * np.random.default_rng(0).lognormal(0, 0.1, len(depth_m))
    log = profile_of(np.c_[np.full(len(depth_m), 0.1), vs_m_s])
    few = blocked(log, 20)
    assert len(few.thickness_m) == 20
    assert few.traveltime_s == pytest.approx(log.traveltime_s)
    assert np.abs(few.top_m - 37).min() < 0.01
    assert sh_peaks(few)[0].frequency_hz == pytest.approx(sh_peaks(log)[0].frequency_hz, rel=0.01)
