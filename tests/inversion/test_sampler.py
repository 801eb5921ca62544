"""The sampler and the likelihoods against closed forms."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal
from support.layered import profile_of
from support.sites import exact_dispersion, one_layer, site_with_soft_layer

from hvmap.inversion import sampler
from hvmap.inversion.data_terms import DispersionTerm, LogTerm
from hvmap.inversion.layering import Layering
from hvmap.inversion.neighbours import AverageVelocity, PredictedDepth
from hvmap.inversion.sampler import CHAINS, r_hat, sample
from hvmap.physics.phase_velocity import rayleigh_velocity
from hvmap.physics.profile import Profile

LAYERING = Layering.for_site(2.0, 0.7, 20)


def nothing(normal):
    return np.zeros(len(normal))


def drawn(quick, slow, threads=1):
    return sample(LAYERING, quick, slow, 0, threads)


def stack(profile):
    return Profile(*(values[None] for values in vars(profile).values()))


def test_both_factors_and_the_prior_give_the_gaussian_posterior():
    rows = drawn(lambda z: -(((z[:, 0] - 2) / 0.1) ** 2) / 2, lambda z: -((z[:, 1] - 3) ** 2) / 2)
    mean, std = np.zeros(Layering.parameters), np.ones(Layering.parameters)
    mean[:2], std[:2] = (200 / 101, 1.5), (101**-0.5, 2**-0.5)
    assert (rows.mean(axis=0) - mean) / std == pytest.approx(0, abs=0.35)
    assert rows.std(axis=0) == pytest.approx(std, rel=0.25)


def test_a_small_population_does_not_shrink(monkeypatch):
    monkeypatch.setattr(sampler, "MEMBERS", 30)
    monkeypatch.setattr(sampler, "MIXED_CORRELATION", -1)
    monkeypatch.setattr(sampler, "STEPS", 150)
    assert drawn(nothing, nothing).std() == pytest.approx(1, abs=0.06)


def test_two_equal_solutions_both_survive():
    rows = drawn(nothing, lambda z: -(((np.abs(z[:, 0]) - 1) / 0.05) ** 2) / 2)
    assert 0.3 < (rows[:, 0] > 0).mean() < 0.7 and np.abs(rows[:, 0]) == pytest.approx(1, abs=0.25)


def test_chains_are_independent_and_threads_do_not_change_them():
    rows = drawn(nothing, lambda z: -(z[:, 0] ** 2))
    assert (rows == drawn(nothing, lambda z: -(z[:, 0] ** 2), threads=3)).all()
    first, second, *_ = np.split(rows[:, 0], CHAINS)
    assert not set(first) & set(second) and r_hat(rows[:, 0]) < 1.05


def test_r_hat_is_gelman_and_rubin_s_whatever_the_tails():
    means = np.array([-0.6, -0.2, 0.2, 0.6])
    values = (np.random.default_rng(0).standard_normal((4, 5000)) + means[:, None]).ravel()
    assert r_hat(values) == pytest.approx(np.sqrt(1 + 0.8 / 3), abs=0.01)
    assert r_hat(np.exp(5 * values)) == r_hat(values)


def test_the_physical_coordinates_have_the_stated_inverse_and_jacobian():
    normal = np.random.default_rng(0).standard_normal((5, Layering.parameters))
    physical, ln_jacobian = LAYERING.to_physical(normal)
    assert LAYERING.from_physical(physical) == pytest.approx(normal)
    nudges = 1e-6 * np.eye(Layering.parameters)
    slopes = [LAYERING.to_physical(row + nudges)[0] - at for row, at in zip(normal, physical, strict=True)]
    assert np.ptp(np.linalg.slogdet(slopes).logabsdet - ln_jacobian) < 1e-3 < np.ptp(ln_jacobian)


def test_every_draw_is_a_solid_and_some_bury_a_soft_layer():
    normal = np.random.default_rng(0).standard_normal((500, Layering.parameters))
    usual, wild = LAYERING.profiles(normal), LAYERING.profiles(np.clip(2 * normal, -3, 3))
    for ground in (usual, wild):
        assert (ground.thickness_m > 0).all() and (ground.vp_m_s > 1.5 * ground.vs_m_s).all()
        assert (ground.vs_m_s.argmax(axis=1) == ground.thickness_m.shape[1]).all()
    assert np.median(usual.traveltime_s) == pytest.approx(1.15 / 8, rel=0.05)
    assert (usual.vs_m_s[:, 1:] < 0.6 * usual.vs_m_s[:, :-1]).any(axis=1).mean() > 0.1


def test_a_small_misfit_is_gaussian_and_a_large_one_widens_the_errors():
    # A Poisson solid carries Rayleigh waves at 0.9194 Vs.
    solid = stack(Profile(np.array([10.0]), *np.array([[400.0] * 2, [693] * 2, [2000] * 2, [0] * 2])))
    frequency_hz, pattern = 3 * np.exp(0.25 * np.arange(8)), np.sin(np.arange(8))

    def missed_by(share):
        term = DispersionTerm.of(frequency_hz, 367.8 * np.exp(share * pattern), np.full(8, np.nan))
        return term.ln_likelihood(solid)[0]

    # As the manual says: 5 % and 3 %, half of the variance shared over 0.5 in ln f.
    apart = np.abs(np.arange(8)[:, None] - np.arange(8))
    normal = multivariate_normal(cov=(0.05**2 + 0.03**2) * (np.eye(8) + np.exp(-apart / 2)) / 2)
    assert missed_by(0.05) == pytest.approx(normal.logpdf(0.05 * pattern) - normal.logpdf(0), rel=0.01)
    assert missed_by(0.3) - missed_by(0.6) == pytest.approx(8 * np.log(2), rel=0.01)


@pytest.mark.parametrize("seen_m_s", [[157, 152], [465, 465]])
def test_over_a_buried_soft_layer_a_curve_may_be_the_trapped_mode_or_the_crust_s(seen_m_s):
    """The first is just above the soft layer's 150 m/s, and the second the crust's own Rayleigh wave."""
    lidded, frequency_hz = stack(profile_of([(40, 500), (12, 150)])), np.array([25.0, 40.0])
    assert rayleigh_velocity(lidded, frequency_hz)[0] == pytest.approx([157, 152], rel=0.02)
    term = DispersionTerm.of(frequency_hz, np.array(seen_m_s, float), np.zeros(2))
    assert term.predict(lidded)[0] == pytest.approx(seen_m_s, rel=0.03)


def test_the_true_ground_explains_disba_s_curve_over_any_buried_soft_layer():
    for seed in range(12):
        ground = site_with_soft_layer(np.random.default_rng(seed)).profile
        term = DispersionTerm.of(*exact_dispersion(ground))
        assert term.predict(stack(ground))[0] == pytest.approx(term.value, rel=0.004)


def test_a_log_is_compared_by_travel_time_without_its_endless_layer():
    log = LogTerm.of(np.array([10, 10, np.inf]), np.array([100.0, 300, 2000]))
    assert log.position[[0, -1]].tolist() == [10, 20] and log.value[[0, -1]] == pytest.approx([100, 150])
    assert log.predict(profile_of([(10, 100), (40, 300)])) == pytest.approx(log.value)


def test_a_borrowed_velocity_follows_the_nearest_and_widens_with_distance_and_disagreement():
    slow, fast = (
        AverageVelocity.of_ensemble(stack(one_layer(3000, vs_m_s)), np.array([3000.0]))
        for vs_m_s in (200, 400)
    )

    def borrowed(known, *distance_m):
        return AverageVelocity.borrowed(known, np.array(distance_m, float))

    assert np.exp(borrowed([slow, fast], 50, 5000).ln_m_s) == pytest.approx(200, rel=0.01)
    assert np.exp(borrowed([slow, fast], 500, 500).ln_m_s) == pytest.approx(200 * 2**0.5)
    assert borrowed([slow], 1000).ln_std == pytest.approx(0.19, abs=0.002)
    assert borrowed([slow, fast], 1000, 1000).ln_std == pytest.approx(
        np.hypot(0.19, np.log(2) / 2), abs=0.002
    )
    ground, bedrock_m = stack(one_layer(40, 200 * np.exp(2 * 0.19))), np.array([40.0])
    assert borrowed([slow], 1000).ln_likelihood(ground, bedrock_m) == pytest.approx(-2, abs=0.02)


def test_velocity_below_a_lender_s_bedrock_grows_as_the_fourth_root_of_depth():
    lent = AverageVelocity.of_ensemble(stack(one_layer(3000 / 16)), np.array([3000 / 16]))
    assert np.exp(lent.ln_m_s[-1]) == pytest.approx(400) and lent.ln_std[-1] == pytest.approx(
        0.1 * np.log(16)
    )


def test_one_borehole_predicts_depth_by_the_usual_power_law():
    """If Vs grows as the fourth root of depth, sediment 16 times as thick resonates 8 times as low."""
    depth = PredictedDepth.of_few(0.5, np.array([4.0]), np.array([10.0]), np.zeros(1))
    assert depth.depth_m == pytest.approx(160)
    assert depth.ln_likelihood(np.array([10.0]), np.log([8])) == pytest.approx(0)
