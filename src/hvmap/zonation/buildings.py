"""The period of a building, and whether the ground shares it. For screening, not for design."""

import numpy as np
from scipy.special import ndtr

from hvmap.type_aliases import Floats
from hvmap.uncertainty import Estimate

# The rule of thumb T = 0.1 N.
PERIOD_PER_STOREY_S, STOREY_HEIGHT_M = 0.1, 3.0
# Assumed standard deviations of ln T: by that rule, and where the user gives the period.
RULE_STD_LN, GIVEN_STD_LN = 0.3, 0.1
# The ground resonates with a building if its period is within this share of the building's.
MARGIN = 0.2
ASSUMPTIONS = (
    f"A building's period is {PERIOD_PER_STOREY_S:g} s for each storey, or for each {STOREY_HEIGHT_M:g} m of "
    f"height, with a standard deviation of {RULE_STD_LN:g} in its logarithm ({GIVEN_STD_LN:g} where the "
    f"period is given). It resonates if the ground's period is within {100 * MARGIN:g} % of its own. This is "
    "for screening, not for design."
)


def building_period(given_s: Floats, storeys: Floats, height_m: Floats) -> Estimate:
    """A building's period in seconds, from the first of the three arguments that is known."""
    by_rule_s = PERIOD_PER_STOREY_S * np.where(np.isnan(storeys), height_m / STOREY_HEIGHT_M, storeys)
    period_s = np.where(np.isnan(given_s), by_rule_s, given_s)
    return Estimate(period_s, period_s * np.where(np.isnan(given_s), RULE_STD_LN, GIVEN_STD_LN))


def resonance_probability(building_s: Estimate, ground_s: Estimate) -> Floats:
    """The probability that the ground's period over the building's (independent, lognormal) is in 1 ± m:

        P = Φ((ln(1 + m) - d) / σ) - Φ((ln(1 - m) - d) / σ)

    where d is the logarithm of that ratio and σ² the sum of the two logarithms' variances.
    """
    ln_ratio = np.log(ground_s.mean / building_s.mean)
    std_ln = np.hypot(ground_s.std / ground_s.mean, building_s.std / building_s.mean)
    return ndtr((np.log1p(MARGIN) - ln_ratio) / std_ln) - ndtr((np.log1p(-MARGIN) - ln_ratio) / std_ln)


def resonant_storeys(ground_period_s: Floats) -> Floats:
    """The whole number of storeys whose period is nearest to the ground's."""
    return np.floor(ground_period_s / PERIOD_PER_STOREY_S + 0.5)
