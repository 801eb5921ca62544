"""Combines predictions, with the weights that best predict left-out values (Yao et al. 2018)."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from hvmap.geostatistics import priors
from hvmap.geostatistics.measurements import Measurements
from hvmap.geostatistics.outliers import log_score
from hvmap.type_aliases import Floats
from hvmap.uncertainty import Estimate


def pool(weights: Floats, estimates: Floats) -> Estimate:
    """`estimates` hold each candidate's mean m and error s. With a_k in proportion to w_k / s_k^2,

        mean = sum of a_k m_k,    variance = sum of a_k (s_k^2 + (m_k - mean)^2)

    That is a logarithmic pool, widened where the candidates disagree.
    """
    means, variances = estimates[:, 0], estimates[:, 1] ** 2
    shares = weights[:, None] / variances
    shares /= shares.sum(axis=0)
    mean = (shares * means).sum(axis=0)
    return Estimate(mean, np.sqrt((shares * (variances + (means - mean) ** 2)).sum(axis=0)))


def best_weights(
    left_out: Callable[[Floats], Estimate], data: Measurements, counts: Floats, prior: Floats
) -> Floats:
    """The weights that maximise the log score of `left_out`, under a Dirichlet prior whose mode is `prior`.

    Each value counts as `counts` says. A common factor on the errors is left free, as it is set afterwards.
    """
    if len(prior) == 1 or not len(data):
        return prior
    prior_values = priors.PRIOR_VALUES_PER_CHOICE * len(prior) * prior

    def cost(parameters: Floats) -> float:
        weights, ln_factor = softmax(parameters[:-1]), parameters[-1]
        mean, std = left_out(weights)
        score = counts @ log_score(data, Estimate(mean, std * np.exp(ln_factor)))
        return -(score + prior_values @ np.log(weights) - ln_factor**2) / len(data)

    bounds = [(-12, 12)] * len(prior) + [(-5, 5)]
    start = np.zeros(len(prior) + 1)
    return softmax(minimize(cost, start, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-8}).x[:-1])
