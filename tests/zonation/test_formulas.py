"""Limits against their sources, and probabilities against simulation."""

import numpy as np
import pytest
import shapely

from hvmap.grids.geometry import Grid
from hvmap.layers import LAYERS, Category, Layer
from hvmap.uncertainty import Estimate
from hvmap.zonation.buildings import building_period, resonance_probability, resonant_storeys
from hvmap.zonation.districts import district_statistics
from hvmap.zonation.site_classes import SCHEMES, check_probability
from hvmap.zonation.zoning import Zoning, vulnerability_index

NAN = np.nan


def estimate(mean, std):
    return Estimate(np.atleast_1d(mean).astype(float), np.atleast_1d(std).astype(float))


def lognormal(random, median, std_ln, count=200_000):
    return median * np.exp(std_ln * random.standard_normal(count))


@pytest.mark.parametrize(
    ("name", "values", "codes", "stiffest"),
    [
        (
            "zhao2006",
            [0.199, 0.2, 0.399, 1 / 2.5, 0.599, 1 / (1 / 0.6), NAN],
            [1, 2, 2, 3, 3, 4, NAN],
            "SC I,",
        ),
        ("nzs1170", [0.6, 0.601], [1, 2], "C"),
        ("nehrp", [179, 180, 360, 361, 760, 761, 1500, 1501], [5, 4, 4, 3, 3, 2, 2, 1], "A"),
        ("eurocode8", [179, 181, 359, 361, 799, 801], [4, 3, 3, 2, 2, 1], "A"),
    ],
)
def test_built_in_limits(name, values, codes, stiffest):
    scheme = SCHEMES[name]
    np.testing.assert_array_equal(scheme.classify(np.array(values)), codes)
    assert scheme.labels[np.argmin(scheme.codes)].startswith(stiffest)


@pytest.mark.parametrize("is_lognormal", [True, False])
@pytest.mark.parametrize(("period_s", "std_s"), [(0.15, 0.05), (0.39, 0.02), (0.5, 0.2), (0.9, 0.4)])
def test_class_probability_is_the_share_of_draws_in_the_class(period_s, std_s, is_lognormal):
    random, scheme = np.random.default_rng(0), SCHEMES["zhao2006"]
    draws = (
        lognormal(random, period_s, std_s / period_s)
        if is_lognormal
        else random.normal(period_s, std_s, 200_000)
    )
    same = np.digitize(draws, [0.2, 0.4, 0.6]) == np.digitize(period_s, [0.2, 0.4, 0.6])
    assert scheme.probability(estimate(period_s, std_s), is_lognormal) == pytest.approx(
        same.mean(), abs=0.004
    )


def test_the_check_tells_honest_errors_from_overconfident_ones():
    random, scheme = np.random.default_rng(1), SCHEMES["zhao2006"]
    predicted = lognormal(random, 0.4, 0.7, 5000)
    measured = predicted * lognormal(random, 1, 0.25, 5000)
    honest, bold = (
        check_probability(scheme, measured, Estimate(predicted, predicted * std_ln), True)
        for std_ln in (0.25, 0.05)
    )
    assert all(part["right"] == pytest.approx(part["stated"], abs=0.03) for part in (honest, *honest["bins"]))
    assert sum(part["n"] for part in honest["bins"]) == 5000
    assert bold["stated"] > bold["right"] + 0.15
    assert check_probability(scheme, np.array([NAN]), estimate(1, 1), True) is None


def test_kg_and_its_error():
    random = np.random.default_rng(2)
    kg, std = vulnerability_index(estimate(4, 0.4), estimate(2, 0.3))
    assert kg == 8
    draws = lognormal(random, 4, 0.1) ** 2 / lognormal(random, 2, 0.15)
    assert std / kg == pytest.approx(np.log(draws).std(), rel=0.01)


def test_kg_takes_the_root_of_a_ratio_of_powers():
    mapped = {"period": 0.5, "f0": 2, "f0_std": 0, "hv_amplitude": 16, "hv_amplitude_std": 3.2}
    layers = Zoning(has_kg=True, is_power_ratio=True)(mapped)
    assert (layers["kg"], layers["kg_std"]) == pytest.approx((8, 1.6))


def test_a_given_period_wins_over_storeys_and_storeys_over_height():
    given = np.array([[0.7, NAN, NAN, NAN], [5, 5, NAN, NAN], [30, 30, 30, NAN]])
    period_s, std_s = building_period(*given)
    np.testing.assert_allclose(period_s, [0.7, 0.5, 1.0, NAN])
    np.testing.assert_allclose(std_s / period_s, [0.1, 0.3, 0.3, NAN])
    np.testing.assert_array_equal(resonant_storeys(np.array([0.04, 0.26, 1.24, NAN])), [0, 3, 12, NAN])


@pytest.mark.parametrize("ground_s", [0.3, 0.5, 0.7])
def test_resonance_probability_is_the_share_of_draws_that_match(ground_s):
    random = np.random.default_rng(3)
    ratio = lognormal(random, ground_s, 0.2) / lognormal(random, 0.5, 0.3)
    found = resonance_probability(estimate(0.5, 0.15), estimate(ground_s, 0.2 * ground_s))
    assert found == pytest.approx(np.mean(np.abs(ratio - 1) < 0.2), abs=0.004)


def test_district_statistics_of_a_ramp():
    grid = Grid("", 0, 1000, 10, 100, 100)
    x = np.tile(grid.x, (100, 1))
    classed = Layer("zone", "", "", "", classes=(Category(1, "a", ""), Category(2, "b", "")))
    maps = {LAYERS["thickness"]: lambda cells: x[cells], classed: lambda cells: 1.0 + (x[cells] > 700)}
    shapes = [shapely.box(600, 0, 1400, 500), shapely.box(101, 101, 103, 103), shapely.box(2000, 0, 3000, 9)]
    half_off, tiny, away = district_statistics(np.array(shapes), grid, maps, x > 0, x < 800).itertuples()
    assert (half_off.area_km2, half_off.mapped_percent, half_off.near_data_percent) == (0.4, 50, 25)
    assert (half_off.zone_1_percent, half_off.zone_2_percent) == (25, 75)
    assert [half_off.thickness_p05, half_off.thickness_median] == pytest.approx([620, 800], abs=5)
    assert (tiny.thickness_median, tiny.mapped_percent) == (105, 100)
    assert away.mapped_percent == 0 and np.isnan(away.thickness_median)


def test_asce_7_22_in_its_own_feet_per_second():
    """Table 20.2-1: each limit belongs to the softer class."""
    limits_m_s = 0.3048 * np.array([5000, 3000, 2100, 1450, 1000, 700, 500])
    scheme = SCHEMES["asce7-22"]
    letters = {code: label.partition(",")[0] for code, label in zip(scheme.codes, scheme.labels, strict=True)}
    assert [letters[code] for code in scheme.classify(limits_m_s + 0.01)] == [
        "A",
        "B",
        "BC",
        "C",
        "CD",
        "D",
        "DE",
    ]
    assert [letters[code] for code in scheme.classify(limits_m_s)] == ["B", "BC", "C", "CD", "D", "DE", "E"]
