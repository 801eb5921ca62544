"""Each step of the model against a closed form, another library or brute force."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial import KDTree

from hvmap.basin.corrections import Correction
from hvmap.basin.joint import _depths, _peaks
from hvmap.basin.link import NOMINAL_LAW, Link, reduced_major_axis
from hvmap.basin.observations import Observations
from hvmap.basin.regional import RegionalLaw
from hvmap.basin.validate import leave_out_radii_m
from hvmap.geostatistics.candidate import NOISE, SECONDARY_ONLY, Candidate
from hvmap.geostatistics.local_variance import LocalVariance
from hvmap.geostatistics.measurements import AT_LEAST, AT_MOST, SECONDARY, Auxiliary, Measurements
from hvmap.geostatistics.outliers import as_gaussian, log_score, outlier_probability
from hvmap.geostatistics.stacking import best_weights, pool
from hvmap.uncertainty import Estimate, draws

pytestmark = pytest.mark.usefixtures("one_thread")
LINK = Link(RegionalLaw(NOMINAL_LAW), typical_m=40.0)


def values(*numbers, **options):
    return Measurements.of(np.zeros((len(numbers), 2)), np.array(numbers, float), **options)


def estimate(mean, std, count=1):
    return Estimate(np.full(count, float(mean)), np.full(count, float(std)))


def students_t(mean, std):
    """With 4 degrees of freedom, the variance is twice the square of the scale."""
    return stats.t(4, mean, std / np.sqrt(2))


def test_a_peak_and_its_thickness_meet_on_the_scale_of_depth():
    f0_hz, xy = np.array([0.3, 1.0]), np.zeros((2, 2))
    depth, thickness = LINK.of_peak(np.log(f0_hz), xy), Estimate(100 * f0_hz**-1.4, np.array([10.0, 5]))
    assert depth == pytest.approx(LINK.of_thickness(thickness).mean, abs=1e-3)
    assert np.array(LINK.to_thickness(LINK.of_thickness(thickness))) == pytest.approx(np.array(thickness))
    ln_f0 = LINK.to_ln_f0(Estimate(depth, np.full(2, 0.14)), xy)
    assert [*ln_f0.mean, *ln_f0.std] == pytest.approx([*np.log(f0_hz), 0.1, 0.1], abs=1e-6)
    # Where the sediment ends, the cover resonates.
    assert LINK.to_ln_f0(estimate(0, 0), xy[:1]).mean == pytest.approx(np.log(2 / 100) / -1.4)


def test_stated_errors_reach_the_scale_of_depth_as_variances():
    table = pd.DataFrame({"x": [0.0], "y": 0.0, "f0_hz": 2.0, "f0_std_hz": 0.2, "doubtful": False})
    assert _peaks(table, LINK, weighted=True).variance == pytest.approx(0.14**2)
    assert _peaks(table, LINK, weighted=False).variance == 0
    holes = table.assign(thickness_m=200.0, thickness_std_m=10.0, side=0, drilled=True)
    assert _depths(Observations(table, table[:0], holes, 1.0), LINK).variance == pytest.approx(
        0.05**2, rel=1e-3
    )


def test_the_link_is_not_flattened_by_errors_in_both_nor_bent_by_a_wrong_peak():
    random = np.random.default_rng(0)
    true = random.normal(0, 0.5, 2000)
    ln_f0, ln_depth = true + random.normal(0, 0.15, 2000), 4 - 1.7 * (true + random.normal(0, 0.15, 2000))
    ln_f0[:60] += 2
    law, weights = reduced_major_axis(ln_f0, ln_depth, np.ones(2000))
    assert law.coefficients == pytest.approx([np.exp(4), -1.7], rel=0.06)
    assert np.median(weights[:60]) < 0.3 < 0.9 < np.median(weights[60:])


def test_the_log_score_is_that_of_students_t():
    data, t = values(1.3, 1.3, 1.3, side=np.array([0, AT_LEAST, AT_MOST]), variance=0.09), students_t(1, 0.5)
    assert log_score(data, estimate(1, 0.4, 3)) == pytest.approx([t.logpdf(1.3), t.logsf(1.3), t.logcdf(1.3)])


def test_the_probability_of_an_outlier_is_the_share_of_outliers_among_such_values():
    random = np.random.default_rng(0)
    is_outlier = random.random(1_000_000) < 0.05
    drawn = students_t(0, np.where(is_outlier, np.hypot(0.2, 1.4), 0.2)).rvs(random_state=random)
    for value in (0.3, 0.7, 1.2):
        found = outlier_probability(values(value, outlier_prior=0.05), estimate(0, 0.2))
        assert found == pytest.approx(is_outlier[np.abs(np.abs(drawn) - value) < 0.02].mean(), abs=0.03)


def updated(prior, value, variance):
    gain = prior.std**2 / (prior.std**2 + variance)
    return prior.mean + gain * (value - prior.mean), (1 - gain) * prior.std**2


@pytest.mark.parametrize("side", [AT_LEAST, AT_MOST])
@pytest.mark.parametrize("bound", [-0.5, 1.0, 2.5])
def test_a_bound_gives_the_moments_of_the_truncated_normal(side, bound):
    prior, limit = estimate(1, 0.5), (bound - 1) / 0.5
    truncated = stats.truncnorm(*((limit, np.inf) if side == AT_LEAST else (-np.inf, limit)), 1, 0.5)
    found = updated(prior, *as_gaussian(values(bound, side=side), prior, np.zeros(1)))
    assert np.ravel(found) == pytest.approx([truncated.mean(), truncated.var()])


def test_a_probable_outlier_moves_the_map_only_as_far_as_it_is_probably_right():
    prior = estimate(0, 0.5)
    sure, unsure = (
        updated(prior, *as_gaussian(values(2, variance=0.1), prior, np.array([p])))[0] for p in (0, 0.8)
    )
    assert [*sure, *unsure] == pytest.approx([2 * 0.25 / 0.35, 0.2 * 2 * 0.25 / 0.35])


def test_the_pool_is_the_weighted_product_of_the_densities_widened_by_their_disagreement():
    x, weights = np.linspace(-9, 9, 20_001), np.array([0.3, 0.7])
    product = stats.norm(0, 0.5).pdf(x) ** 0.3 * stats.norm(1, 1).pdf(x) ** 0.7
    mean = np.average(x, weights=product)
    variance, share = np.average((x - mean) ** 2, weights=product), 1.2 / 1.9
    found = pool(weights, np.array([estimate(0, 0.5), estimate(1, 1)]))
    assert (found.mean, found.std**2) == pytest.approx((mean, variance + share * (1 - share)))


def test_stacking_finds_the_planted_weights_and_keeps_the_prior_without_evidence():
    random = np.random.default_rng(0)
    means = random.standard_normal((3, 2000))
    data = values(*([0.7, 0.3, 0] @ means + random.normal(0, 0.2, 2000)))
    even, prior, counts = np.full(3, 1 / 3), np.array([0.5, 0.3, 0.2]), np.ones(2000)
    found = best_weights(lambda weights: Estimate(weights @ means, counts), data, counts, even)
    assert found == pytest.approx([0.7, 0.3, 0], abs=0.02)
    indifferent = best_weights(lambda _: estimate(0, 1), data.take([0]), counts[:1], prior)
    assert indifferent == pytest.approx(prior, abs=0.01)


def test_the_local_variance_is_that_of_the_residuals_around():
    random = np.random.default_rng(0)
    xy = random.uniform(0, 1000, (1200, 2))
    residuals = students_t(0, np.where(xy[:, 0] < 500, 0.3, 3)).rvs(random_state=random)
    local = LocalVariance.fit(Measurements.of(xy, residuals), estimate(0, 1, 1200), np.ones(1200), 0.0)
    for x, expected in ((250, 0.3), (750, 3)):
        line = np.linspace((x, 100), (x, 900), 40)
        assert np.median(local.scale(estimate(0, 1, 40), line).std) == pytest.approx(expected, rel=0.3)
    assert local.scale(estimate(0, 1), np.array([[-900.0, 500]])).std == pytest.approx(local.survey**0.5)


def test_on_even_ground_the_local_variance_is_the_maximum_likelihood_of_students_t():
    random = np.random.default_rng(1)
    residuals = random.normal(0, 2, 2000)
    data = Measurements.of(random.uniform(0, 1000, (2000, 2)), residuals)
    local = LocalVariance.fit(data, estimate(0, 1, 2000), np.ones(2000), 0.0)
    assert local.survey == pytest.approx(2 * stats.t.fit(residuals, f0=4, floc=0)[2] ** 2, rel=0.03)
    assert local.weights[0] > 0.7


def two_variables(power):
    random = np.random.default_rng(2)
    xy = random.uniform(0, 1000, (45, 2))
    depth = 3 + 0.6 * np.sin(xy[:, 0] / 250) + random.normal(0, 0.08, 45)
    data = Measurements.of(xy[:30], depth[:30], 0.01**2) + Measurements.of(
        xy[30:], depth[30:], 0.0, SECONDARY
    )
    candidate = Candidate.before_fitting(power, 1.5, data, Auxiliary.none(45), ())
    return data, candidate.refitted(data.values, data.variance, data.values)


@pytest.mark.parametrize("power", [0, 1])
def test_a_candidates_errors_equal_those_of_samples_from_its_fields(power):
    random, point, (data, candidate) = (
        np.random.default_rng(3),
        np.array([[400.0, 600]]),
        two_variables(power),
    )
    primary, secondary, correlation = candidate.predict(point, Auxiliary.none(1))
    mean, covariance = candidate.fields.predict(point, np.array([[1.0, 0]]))
    s, r, d = random.multivariate_normal(mean[:, 0], covariance[:, :, 0], 100_000).T
    noise, nugget = (
        random.normal(0, candidate.fields.covariances[field].nugget ** 0.5, len(s))
        for field in (NOISE, SECONDARY_ONLY)
    )
    unwarped = np.arcsinh if power else np.asarray
    drawn = np.array([unwarped(s + r) + noise, unwarped(s + d + nugget)])
    assert [*primary.mean, *secondary.mean] == pytest.approx(np.median(drawn, axis=1), abs=0.005)
    assert [*primary.std, *secondary.std] == pytest.approx(drawn.std(axis=1), rel=0.03)
    assert correlation == pytest.approx(np.corrcoef(drawn)[0, 1], abs=0.02)
    # A stated error is warped as its value is.
    stated = (np.sinh(data.values[0] + 0.01) - np.sinh(data.values[0] - 0.01)) / 2 if power else 0.01
    assert candidate.fields.readings.variance[0] == pytest.approx(stated**2, rel=1e-3)


@pytest.mark.parametrize("row", [3, 40])
def test_a_candidates_left_out_value_is_its_prediction_without_that_neighbourhood(row):
    data, candidate = two_variables(1)
    rest = candidate.fields.readings.take(np.hypot(*(data.xy - data.xy[row]).T) > 150)
    without = replace(candidate, fields=replace(candidate.fields, readings=rest))
    expected = without.predict(data.xy[[row]], Auxiliary.none(1))[data.variable[row]]
    found = candidate.left_out(np.array([row]), np.array([[150.0]]), np.ones(45, bool))
    assert found.ravel() == pytest.approx(np.ravel(expected), rel=1e-5)


def test_a_correction_is_bayes_rule_at_its_point_and_nothing_beyond_its_reach():
    mapped, line, no_peaks = estimate(100, 10), np.array([[0.0, 0], [250, 0], [500, 0]]), np.empty((0, 2))
    correction = Correction.of(values(130, variance=25.0), mapped, 500, no_peaks)
    mean, std = correction.apply(estimate(100, 10, 3), line)
    assert mean[0] == pytest.approx(updated(mapped, 130, 25)[0], rel=1e-3)
    assert mean[0] > mean[1] > mean[2] == 100 and std[2] == 10 < std[1]
    for bound, expected in ((130, 130), (70, 100)):
        correction = Correction.of(values(bound, side=AT_LEAST), mapped, 500, no_peaks)
        assert correction.apply(mapped, line[:1]).mean == pytest.approx(expected, rel=1e-3)
    agreeing = Correction.of(values(100, variance=25.0), mapped, 500, no_peaks).apply(mapped, line[:1])
    assert agreeing.std**2 == pytest.approx(updated(mapped, 100, 25)[1], rel=1e-3)


def test_left_out_points_lie_as_far_from_the_rest_as_the_cells_do_from_the_data():
    random = np.random.default_rng(0)
    xy = (random.uniform(0, 10_000, (25, 1, 2)) + random.normal(0, 60, (25, 6, 2))).reshape(-1, 2)
    cells = random.uniform(0, 10_000, (4000, 2))
    radii_m = leave_out_radii_m(xy, np.arange(150), cells, gap_m=800)
    distance_m = np.hypot(*(xy[:, None] - xy).T)
    on_map, between, across = (
        np.where(distance_m > one[:, None], distance_m, np.inf).min(1) for one in radii_m
    )
    assert on_map.mean() == pytest.approx(KDTree(xy).query(cells)[0].mean(), rel=0.15)
    assert np.median(between) < 100 and across.min() > 799


def test_draws_have_the_quantiles_of_the_cells_predictive_distributions():
    sample = draws(Estimate(np.array([2.0, np.nan, 2.0]), np.array([1.0, 1, 1])), lognormal=True)
    assert np.quantile(sample, [0.05, 0.95]) == pytest.approx(2 * np.exp([-0.8224, 0.8224]), rel=0.01)
    assert draws(estimate(5, 2, 50_000), lognormal=False).std() == pytest.approx(2, rel=0.01)
