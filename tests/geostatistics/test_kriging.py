from dataclasses import replace

import numpy as np
import pytest
from pykrige.ok import OrdinaryKriging
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist

from hvmap.geostatistics import far_field, likelihood, patches
from hvmap.geostatistics.cokriging import Cokriging
from hvmap.geostatistics.covariance import Covariance
from hvmap.geostatistics.kriging import Kriging
from hvmap.geostatistics.readings import Drift, Readings
from hvmap.geostatistics.sites import decluster_weights, label_sites
from hvmap.workflows.maps.suggestions import best_new_sites

pytestmark = pytest.mark.usefixtures("one_thread")
EXPONENTIAL = Covariance(0.5, sill=4.0, range_m=300.0, nugget=0.25)


def jittered(side, random, width_m=1000.0):
    """Scattered points, none of which repeats another."""
    cells = np.stack(np.meshgrid(range(side), range(side)), axis=-1).reshape(-1, 2)
    return (cells + random.uniform(0.1, 0.9, cells.shape)) * width_m / side


def simulate(xy, covariance, random):
    scaled = covariance.scaled(xy)
    matrix = covariance.sill * covariance.correlate(cdist(scaled, scaled)) + covariance.nugget * np.eye(
        len(xy)
    )
    return np.linalg.cholesky(matrix) @ random.standard_normal(len(xy))


@pytest.mark.parametrize("seed", range(3))
def test_estimates_and_variances_equal_pykriges(seed):
    random = np.random.default_rng(seed)
    xy, targets = jittered(8, random), random.uniform(-200, 1200, (50, 2))
    values = 10 + simulate(xy, EXPONENTIAL, random)
    # PyKrige's range is where the correlation has fallen to exp(-3).
    peer = OrdinaryKriging(*xy.T, values, "exponential", {"psill": 4.0, "range": 900.0, "nugget": 0.25})
    expected, variance = peer.execute("points", *targets.T)
    mean, std = Kriging.fit(xy, values, prior=EXPONENTIAL).predict(targets)
    assert mean == pytest.approx(expected.data, rel=1e-7)
    assert std**2 == pytest.approx(variance.data, rel=1e-7)


def two_fields(random, side=6):
    """A field seen by all readings, a second seen by half of them, and a covariate."""
    xy = np.vstack([jittered(side, random), jittered(side, random)])
    loadings = np.column_stack([random.uniform(0.5, 2, len(xy)), np.repeat([1.0, 0.0], side**2)])
    features = np.column_stack([np.ones(len(xy)), np.sin(xy[:, 0] / 100)])
    readings = Readings(xy, random.standard_normal(len(xy)), np.full(len(xy), 0.01), loadings, features)
    covariances = (Covariance(1.5, 2.0, 900.0, 0.02, (0.3, -0.2)), Covariance(0.5, 0.5, 400.0, 0.1))
    return readings, covariances, (Drift(0), Drift(1, slice(1, 2), 0.7))


def test_the_gradient_of_the_likelihood():
    readings, covariances, drifts = two_fields(np.random.default_rng(0))
    covariances = (covariances[0], replace(covariances[1], anisotropy=(0.1, 0.2)))
    start, group = likelihood.Fit(0, covariances, drifts), likelihood._Group(readings)
    at = likelihood._pack(start)

    def evaluate(parameters):
        return group.evaluate(likelihood._unpack(parameters, start), np.ones(len(at), bool))

    expected = approx_fprime(at, lambda parameters: evaluate(parameters)[0], 1e-6)
    assert evaluate(at)[1] == pytest.approx(expected, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("side", [6, 12], ids=["direct", "through the far field"])
def test_cokriging_equals_conditioning_one_large_gaussian(side):
    random = np.random.default_rng(1)
    readings, covariances, drifts = two_fields(random, side)
    targets = random.uniform(400, 480, (700, 2))
    features = np.column_stack([np.ones(len(targets)), np.sin(targets[:, 0] / 100)])
    found = Cokriging(readings, covariances, drifts, (0, 1)).predict(targets, features)

    xy, columns = np.vstack([readings.xy, targets[:5]]), np.vstack([readings.features, features[:5]])
    # A very large variance stands for the unknown mean.
    priors = [
        one.sill * one.correlate(cdist(one.scaled(xy), one.scaled(xy))) + variance * np.outer(column, column)
        for one, variance, column in zip(covariances, (1e6, 0.7), columns.T, strict=True)
    ]
    pairs, count = list(zip(priors, readings.loadings.T, strict=True)), len(readings)
    among = sum(prior[:count, :count] * np.outer(load, load) for prior, load in pairs) + np.diag(
        readings.noise(covariances)
    )
    between = [prior[count:, :count] * load for prior, load in pairs]
    for j in range(2):
        assert found.mean[j, :5] == pytest.approx(
            between[j] @ np.linalg.solve(among, readings.values), abs=1e-4
        )
        for k in range(2):
            expected = priors[j][count:, count:] * (j == k) - between[j] @ np.linalg.solve(
                among, between[k].T
            )
            assert found.covariance[j, k, :5] == pytest.approx(expected.diagonal(), abs=1e-4)


@pytest.mark.parametrize("radius_m", [0, 300])
def test_leaving_out_in_closed_form_equals_solving_without_those_readings(radius_m):
    readings, covariances, drifts = two_fields(np.random.default_rng(0))
    rows, removable = np.arange(0, 36, 5), np.arange(len(readings)) < 60
    model = Cokriging(readings, covariances, drifts, (0, 1))
    quick = model.left_out(rows, np.full((1, len(rows)), radius_m), removable)[:, 0]
    for row, (mean, variance) in zip(rows, quick.T, strict=True):
        is_out = removable & (np.hypot(*(readings.xy - readings.xy[row]).T) <= radius_m)
        rest = replace(model, readings=readings.take(~is_out))
        fields, loadings = rest.predict(readings.xy[[row]], readings.features[[row]]), readings.loadings[row]
        assert mean == pytest.approx(loadings @ fields.mean[:, 0])
        expected = loadings @ fields.covariance[:, :, 0] @ loadings + readings.noise(covariances)[row]
        assert variance == pytest.approx(expected)


def test_an_average_of_distant_readings_has_their_noise_over_their_count():
    readings = Readings.of_one_field(np.zeros((4, 2)), np.arange(4.0), np.full(4, 0.15))
    average = Cokriging(readings, (EXPONENTIAL,))._averaged(readings, np.zeros(4, int))
    assert [*average.values, *average.noise([EXPONENTIAL])] == pytest.approx([1.5, (0.15 + 0.25) / 4])


def test_a_planted_anisotropy_and_nugget_are_recovered():
    random = np.random.default_rng(3)
    truth = Covariance(1.5, sill=4.0, range_m=250.0, nugget=0.09, anisotropy=(0.0, -0.55))
    xy = jittered(17, random)
    found = Kriging.fit(xy, simulate(xy, truth, random)).covariance.describe()
    # A negative off-diagonal anisotropy shrinks distances along the north-east diagonal.
    assert found["long_axis_azimuth_deg"] == pytest.approx(45, abs=12)
    assert found["anisotropy_ratio"] == pytest.approx(3, rel=0.35)
    assert found["nugget_std"] == pytest.approx(0.3, rel=0.3)


def test_intervals_hold_points_that_were_not_fitted():
    random, held = np.random.default_rng(4), []
    for _ in range(25):
        xy = random.uniform(0, 1000, (130, 2))
        values = simulate(xy, EXPONENTIAL, random)
        mean, std = Kriging.fit(xy[:30], values[:30]).predict(xy[30:])
        held.append(np.abs(mean - values[30:]) < 1.96 * std)
    assert 0.91 < np.mean(held) < 0.98


def test_local_kriging_matches_global_kriging_and_has_no_seams(monkeypatch):
    random = np.random.default_rng(5)
    xy = np.vstack([jittered(32, random), 400 + jittered(22, random, 150.0)])
    values = simulate(xy, EXPONENTIAL, random)
    line = np.linspace((-50, 30), (1050, 900), 40_000)
    local = Kriging.fit(xy, values, prior=EXPONENTIAL)
    assert len(local.solver.patches) > 10
    monkeypatch.setattr(patches, "MOST_SITES_IN_ONE_PATCH", len(xy))
    whole = Kriging.fit(xy, values, prior=EXPONENTIAL)
    assert len(whole.solver.patches) == 1
    near, exact = local.predict(line), whole.predict(line[::20])
    assert (np.abs(near.mean[::20] - exact.mean) / exact.std).max() < 0.15
    assert near.std[::20] == pytest.approx(exact.std, rel=0.02)
    # A seam would be a jump between points 3 cm apart, and so a spike in the second difference.
    assert np.abs(np.diff(near.mean, 2)).max() < 1e-3
    points, radii_m = np.arange(len(xy)), np.full((1, len(xy)), 20.0)
    near, exact = local.left_out(points, radii_m), whole.left_out(points, radii_m)
    assert np.sqrt(np.mean(((near.mean - exact.mean) / exact.std) ** 2)) < 0.05


def test_repeats_that_disagree_are_averaged_and_the_order_of_rows_is_immaterial():
    random = np.random.default_rng(6)
    xy = jittered(6, random)
    values = np.sin(xy[:, 0] / 300)
    xy, values = np.vstack([xy, xy[7], xy[7] + 0.5]), np.append(values, values[7] + np.array([0.3, -0.3]))
    order, targets = random.permutation(len(xy)), random.uniform(0, 1000, (20, 2))
    field = Kriging.fit(xy, values)
    assert label_sites(xy).max() + 1 == 36
    assert field.predict(xy[[7]]).mean == pytest.approx(values[7], abs=0.03)
    assert Kriging.fit(xy[order], values[order]).predict(targets).mean == pytest.approx(
        field.predict(targets).mean, abs=1e-6
    )


def test_a_constant_field():
    mean, std = Kriging.fit(jittered(3, np.random.default_rng(0)), np.full(9, 7.0)).predict(
        np.array([[1.0, 2.0]])
    )
    assert mean == pytest.approx(7)
    assert std < 1e-6


def test_a_cluster_shares_about_one_vote():
    random = np.random.default_rng(7)
    weights = decluster_weights(
        np.vstack([random.uniform(100, 300, (50, 2)), [(30_000, 0), (0, 30_000)]]), 5000
    )
    assert weights[:50].sum() == pytest.approx(1)
    assert weights[50:] == pytest.approx(1)


def test_the_suggested_site_is_the_best_of_all_by_refitting():
    random = np.random.default_rng(8)
    xy, candidates = jittered(4, random, 600.0), jittered(6, random) + 3
    field = Kriging.fit(xy, np.zeros(16), prior=EXPONENTIAL)

    def variance_with(sites):
        added = Kriging.fit(np.vstack([xy, sites]), np.zeros(16 + len(sites)), prior=EXPONENTIAL)
        return (added.predict(candidates).std ** 2).sum()

    ones = np.ones((36, 1))
    chosen, cuts = best_new_sites(
        field.solver.error_covariance(candidates, ones, ones.T), np.full(36, EXPONENTIAL.nugget), 3
    )
    assert chosen[0] == np.argmin([variance_with([site]) for site in candidates])
    assert cuts[-1] == pytest.approx(1 - variance_with(candidates[chosen]) / variance_with(np.empty((0, 2))))


@pytest.mark.parametrize(
    "covariance",
    [EXPONENTIAL, Covariance(0.5, 1.0, 30.0, 0.0), Covariance(1.5, 1e4, 3000.0, 1e-6, (0.3, 0.4))],
    ids=["rough", "short", "smooth and ill-conditioned"],
)
@pytest.mark.parametrize("width_m", [1400, 20])
def test_the_far_field_shortcut_equals_direct_kriging(monkeypatch, covariance, width_m):
    random = np.random.default_rng(9)
    xy = np.vstack([jittered(12, random), 450 + jittered(8, random, 150.0)])
    field = Kriging.fit(xy, simulate(xy, covariance, random), prior=covariance)
    axis = np.linspace(500 - width_m / 2, 500 + width_m / 2, 260)
    cells = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    quick = field.predict(cells)
    monkeypatch.setattr(far_field, "FEWEST_SITES", 10**9)
    direct = field.predict(cells)
    assert np.abs((quick.mean - direct.mean) / direct.std).max() < 1e-3
    # A variance is the sill minus nearly all of it, so one that is minute is mostly rounding either way.
    np.testing.assert_allclose(quick.std**2, direct.std**2, rtol=1e-3, atol=1e-11 * covariance.sill)
    assert (quick.mean != direct.mean).any() or (covariance.range_m, width_m) == (30, 1400)
