"""Values that are not Gaussian: outliers and censored readings. Each becomes a value with a larger error."""

import math

import numpy as np
from scipy.special import erfcx, expit, ndtr, stdtr

from hvmap.geostatistics import priors
from hvmap.geostatistics.measurements import EXACT, Measurements
from hvmap.type_aliases import Floats
from hvmap.uncertainty import Estimate

# A value is never given more than this many times the variance of its prediction, which is as good as none.
MOST_VARIANCE = 1e5


def log_score(data: Measurements, predicted: Estimate) -> Floats:
    """The log density of each value under Student's t with this mean and standard deviation.

    For a bound it is the log probability that the bound holds.
    """
    nu = priors.DEGREES_OF_FREEDOM
    scale = np.sqrt((predicted.std**2 + data.variance) * (nu - 2) / nu)
    t = (data.values - predicted.mean) / scale
    constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(nu * math.pi) / 2
    score = constant - np.log(scale) - (nu + 1) / 2 * np.log1p(t**2 / nu)
    bounds = data.side != EXACT
    score[bounds] = np.log(stdtr(nu, -(data.side * t)[bounds]))
    return score


def outlier_probability(data: Measurements, predicted: Estimate) -> Floats:
    """By Bayes' rule. An outlier has a further error of `OUTLIER_STD`."""
    widened = Estimate(predicted.mean, np.hypot(predicted.std, priors.OUTLIER_STD))
    with np.errstate(divide="ignore"):
        prior_odds_ln = np.log(data.outlier_prior / (1 - data.outlier_prior))
    return expit(prior_odds_ln + log_score(data, widened) - log_score(data, predicted))


def as_gaussian(data: Measurements, predicted: Estimate, outlier: Floats) -> tuple[Floats, Floats]:
    """The values and error variances that stand for the data in a Gaussian model.

    `predicted` is what the other sites give: a mean m, and with the stated error a variance v. An outlier
    probability p adds v p / (1 - p), so that the value moves the map 1 - p times as far as it would.

    A lower bound b gets the value and error that turn N(m, v) into the moments of its part above b, as in
    expectation propagation. With a = (b - m) / sqrt(v) and the inverse Mills ratio l = pdf(a) / (1 - cdf(a)):

        value = m + sqrt(v) / (l - a),    added variance = v (1 / (l (l - a)) - 1)
    """
    variance = predicted.std**2 + data.variance
    a = np.clip(data.side * (data.values - predicted.mean) / np.sqrt(variance), -8, 1e3)
    mills = math.sqrt(2 / math.pi) / erfcx(a / math.sqrt(2))
    is_bound = data.side != EXACT
    values = np.where(is_bound, predicted.mean + data.side * np.sqrt(variance) / (mills - a), data.values)
    inflation = np.where(is_bound, 1 / (mills * (mills - a)), 1) / np.maximum(1 - outlier, 1 / MOST_VARIANCE)
    return values, data.variance + variance * np.clip(inflation - 1, 0, MOST_VARIANCE)


def squared_residuals(data: Measurements, predicted: Estimate) -> tuple[Floats, Floats]:
    """Standardised, and how much each counts: a bound only as far as the prediction breaks it."""
    residual = (data.values - predicted.mean) / np.sqrt(predicted.std**2 + data.variance)
    return residual**2, np.where(data.side == EXACT, 1.0, ndtr(data.side * residual))
