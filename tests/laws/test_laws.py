import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from hvmap.bundled import DATA
from hvmap.laws import names
from hvmap.laws.fit import FitError, LawRecipe, as_thickness_law, fit_law
from hvmap.laws.published import PUBLISHED, PUBLISHED_F1


@pytest.fixture(scope="module")
def guo():
    table = pd.read_csv(DATA / "stations" / "guo2015_regional.csv").dropna(subset=["thickness_m", "f0_hz"])
    return table["thickness_m"].to_numpy(), table["f0_hz"].to_numpy()


def test_every_published_law_can_be_named():
    assert tuple(PUBLISHED) == names.PUBLISHED
    assert tuple(PUBLISHED_F1) == names.PUBLISHED_F1


@pytest.mark.parametrize(
    ("name", "f0_hz"),
    [
        ("langston2011", np.exp(1.038e-6 * 400**2 - 0.0026411 * 400 + 0.10108)),
        ("guo2015", 24.87 * 400**-0.6852),
        ("guo2015-a4", 4.789 * 400**-0.2368 - 0.7206),
        ("guo2015-b4", 21.26 * 400**-0.6635),
        ("bodin2001", 1 / (-3.06e-6 * 400**2 + 7.89e-3 * 400 - 0.39899)),
        ("parolai2002", 20.466 * 400**-0.6447),
        ("ibs-von-seht1999", 26.801 * 400**-0.722),
    ],
)
def test_published_laws_agree_with_their_equations_and_with_the_embayment(name, f0_hz):
    assert PUBLISHED[name].f0_hz(np.array([400.0])) == pytest.approx(f0_hz)
    assert 0.35 < f0_hz < 0.5


@pytest.mark.parametrize("law", PUBLISHED.values(), ids=PUBLISHED)
def test_vs_is_held_above_the_range(law):
    top_m = law.range_m[1]
    assert law.vs_m_s(np.array([1.5, 10]) * top_m) == pytest.approx(law.vs_m_s(np.array([top_m]))[0])


@given(st.sampled_from(list(PUBLISHED.values())), st.floats(1, 5000))
def test_a_law_and_its_inverse_agree(law, thickness_m):
    f0_hz = law.f0_hz(np.array([thickness_m]))
    assert law.f0_hz(law.thickness_m(f0_hz)) == pytest.approx(f0_hz, rel=1e-3)


def test_the_quadratic_of_guos_table(guo):
    law = fit_law(LawRecipe(range_m=(200, 1300)), *guo)
    assert law.coefficients == pytest.approx((4.98278e-7, -1.92447e-3, -0.131178), rel=1e-5)
    assert (law.scatter.count, round(law.scatter.rms_ln, 3)) == (158, 0.094)
    inside = law.covers(guo[0])
    _, covariance = np.polyfit(guo[0][inside], np.log(guo[1][inside]), 2, cov=True)
    assert law.standard_errors() == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-6)


def test_langston_and_hortons_law_runs_high_on_guos_table(guo):
    scatter = fit_law(LawRecipe("langston2011"), *guo).scatter
    assert (round(scatter.rms_ln, 3), round(scatter.bias_ln, 2)) == (0.126, 0.06)


def test_least_absolute_residuals_of_guos_table(guo):
    law = fit_law(LawRecipe("power", "least-absolute", (100, 1400), misfit="linear"), *guo)
    assert law.coefficients == pytest.approx((20.81, -0.6604), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "observed"), [("linear-period", lambda h, f: 1 / f), ("linear-vs", lambda h, f: 4 * h * f)]
)
def test_straight_lines_agree_with_scipy(guo, name, observed):
    law = fit_law(LawRecipe(name, range_m=(200, 1300)), *guo)
    h, f = (values[law.covers(guo[0])] for values in guo)
    line = stats.linregress(h, observed(h, f))
    assert law.coefficients == pytest.approx((line.slope, line.intercept))
    assert law.standard_errors() == pytest.approx((line.stderr, line.intercept_stderr))


def test_a_weighted_power_law_agrees_with_curve_fit(guo):
    h, f = (values[guo[0] > 100] for values in guo)
    std_hz = np.random.default_rng(0).uniform(0.02, 0.1, len(f)) * f
    law = as_thickness_law(fit_law(LawRecipe("power", misfit="linear"), h, f, f0_std_hz=std_hz))
    expected, covariance = optimize.curve_fit(lambda h, a, b: (h / a) ** (1 / b), h, f, (100, -1.5), std_hz)
    assert law.coefficients == pytest.approx(expected, rel=1e-4)
    assert law.standard_errors() == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-3)


@pytest.mark.parametrize("method", ["least-absolute", "bisquare"])
@pytest.mark.parametrize("seed", range(3))
def test_robust_fits_ignore_higher_modes_taken_for_f0(method, seed):
    random = np.random.default_rng(seed)
    h = random.uniform(20, 300, 60)
    f = 25 * h**-0.7 * np.exp(0.02 * random.standard_normal(60)) * np.where(np.arange(60) < 9, 3, 1)
    probe_m = np.array([50.0, 200.0])
    assert fit_law(LawRecipe("power", method), h, f).f0_hz(probe_m) == pytest.approx(
        25 * probe_m**-0.7, rel=0.025
    )
    assert fit_law(LawRecipe("power"), h, f).f0_hz(probe_m) != pytest.approx(25 * probe_m**-0.7, rel=0.1)


@pytest.mark.parametrize("count", [5, 40])
def test_intervals_of_a_fitted_law_hold_new_stations(count):
    random, held = np.random.default_rng(1), []
    for _ in range(250):
        h = np.append([20, 300], random.uniform(20, 300, count + 18))
        f = 25 * h**-0.7 * np.exp(0.1 * random.standard_normal(len(h)))
        law = fit_law(LawRecipe("power"), h[:count], f[:count])
        held.append(np.abs(law.residual_ln(h[count:], f[count:])) < 1.96 * law.std_ln(h[count:]))
    assert 0.93 < np.mean(held) < 0.97


def test_scatter_that_grows_in_thin_sediment_is_found():
    random = np.random.default_rng(2)
    h = np.geomspace(10, 1000, 400)
    law = fit_law(LawRecipe("power"), h, 25 * h**-0.7 * np.exp(h**-0.5 * random.standard_normal(400)))
    assert law.std_ln(np.array([16.0, 400.0])) == pytest.approx([0.25, 0.05], rel=0.2)


def test_a_polynomial_is_not_carried_far_past_its_data():
    h = np.linspace(100, 400, 10)
    assert fit_law(LawRecipe(range_m=(90, 5000)), h, 25 * h**-0.7).range_m == (90, 400)


def test_one_thickness_cannot_give_a_law():
    with pytest.raises(FitError, match="different values of thickness"):
        fit_law(LawRecipe(), np.full(9, 50.0), np.linspace(1, 2, 9))
