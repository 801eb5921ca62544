"""Sequential Monte Carlo: a population drawn from the prior, which the likelihood reshapes by degrees.

At each stage the likelihood's power rises towards 1, the members are redrawn by their new weights, and
Metropolis steps spread them out again. It needs no starting model, and keeps rival solutions side by side.
Several such chains are run independently, and compared by the statistic R-hat.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar, Protocol

import numpy as np
from scipy.special import ndtri

from hvmap.type_aliases import Floats

LnLikelihood = Callable[[Floats], Floats]
"""Of each row of parameters."""

CHAINS, MEMBERS = 4, 80
# A stage ends when the members' correlation with where they began has fallen so low, or after so many steps.
MIXED_CORRELATION, STEPS = 0.5, 48
# Each stage raises the likelihood's power until the effective sample size falls to this share of members.
_KEPT = 0.6
# Taken in turn: whether a move is in the physical coordinates, and the share of coordinates that it changes.
_MOVES = ((True, 1.0), (False, 1.0), (True, 1.0), (True, 0.1))
_WANTED_ACCEPTANCE = 0.25
# In standard deviations of the prior.
_FURTHEST = 5.0


class ProfilePrior(Protocol):
    """Independent standard normal numbers, and a second set of coordinates to move them in."""

    parameters: ClassVar[int]

    def to_physical(self, normal: Floats) -> tuple[Floats, Floats]:
        """Those coordinates, and ln |det d(physical) / d(normal)|."""

    def from_physical(self, physical: Floats) -> Floats: ...


def sample(
    prior: ProfilePrior, quick: LnLikelihood, slow: LnLikelihood, seed: int, threads: int = 1
) -> Floats:
    """Rows from the posterior of a likelihood in two factors, one chain after another.

    The quick factor may not exceed 1. The result does not depend on the number of threads.
    """
    chain, generators = partial(_chain, prior, quick, slow), np.random.default_rng(seed).spawn(CHAINS)
    if threads == 1:
        return np.vstack([*map(chain, generators)])
    with ThreadPoolExecutor(threads) as pool:
        return np.vstack([*pool.map(chain, generators)])


def r_hat(values: Floats) -> float:
    """Gelman and Rubin's statistic of one value from each row of `sample`: near 1 if the chains agree.

    It is sqrt(1 + variance of the chains' means / mean variance within a chain). The values are replaced by
    the normal scores of their ranks, as Vehtari et al. (2021) advise, so that long tails hide nothing.
    """
    ordered = np.sort(values)
    ranks = (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")) / 2
    scores = ndtri(ranks / len(values)).reshape(CHAINS, -1)
    within = max(scores.var(axis=1).mean(), 1e-12)
    return float(np.sqrt(1 + scores.mean(axis=1).var(ddof=1) / within))


def _chain(
    prior: ProfilePrior, quick: LnLikelihood, slow: LnLikelihood, random: np.random.Generator
) -> Floats:
    normal = random.standard_normal((MEMBERS, prior.parameters))
    population = _Population(prior, quick, slow, random, normal, quick(normal), slow(normal))
    power = 0.0
    while power < 1:
        ln_likelihood = population.ln_quick + population.ln_slow
        rise = _greatest_rise(ln_likelihood, 1 - power)
        power = 1.0 if rise == 1 - power else power + rise
        population.redraw(_weights(rise * ln_likelihood))
        population.mix(power)
    return population.normal


def _weights(ln_weights: Floats) -> Floats:
    weights = np.exp(ln_weights - ln_weights.max())
    return weights / weights.sum()


def _greatest_rise(ln_likelihood: Floats, most: float) -> float:
    """The effective size of a weighted population is 1 / sum(w²)."""
    rise = most
    while 1 / (_weights(rise * ln_likelihood) ** 2).sum() < _KEPT * len(ln_likelihood):
        rise *= 0.9
    return rise


@dataclass
class _Population:
    prior: ProfilePrior
    quick: LnLikelihood
    slow: LnLikelihood
    random: np.random.Generator
    normal: Floats
    ln_quick: Floats
    ln_slow: Floats
    strides: Floats = field(default_factory=lambda: np.full(len(_MOVES), 0.7))

    def redraw(self, weights: Floats) -> None:
        """Systematic resampling: evenly spaced marks on the summed weights."""
        marks = (self.random.random() + np.arange(len(weights))) / len(weights)
        rows = np.searchsorted(weights.cumsum()[:-1], marks)
        self.normal, self.ln_quick, self.ln_slow = self.normal[rows], self.ln_quick[rows], self.ln_slow[rows]

    def mix(self, power: float) -> None:
        start = self.normal.copy()
        for step in range(STEPS):
            self._step(power, step % len(_MOVES))
            # The mean squared distance is 2 (1 - correlation) variances.
            moved = ((self.normal - start) ** 2).mean(axis=0) / (start.var(axis=0) + self.normal.var(axis=0))
            if 1 - moved.mean() < MIXED_CORRELATION:
                break

    def _step(self, power: float, move: int) -> None:
        """Metropolis in two tests, so that what the prior or the quick factor refuses costs no H/V curve."""
        proposed, ln_prior_gain = self._propose(move)
        first_draw, second_draw = np.log(self.random.random((2, len(proposed))))
        needed = self.ln_quick + (first_draw - ln_prior_gain) / power
        ln_quick, ln_slow = np.full((2, len(proposed)), -np.inf)
        if (rows := needed < 0).any():
            ln_quick[rows] = self.quick(proposed[rows])
        if (rows := ln_quick > needed).any():
            ln_slow[rows] = self.slow(proposed[rows])
        rows = second_draw < power * (ln_slow - self.ln_slow)
        self.normal[rows] = proposed[rows]
        self.ln_quick[rows], self.ln_slow[rows] = ln_quick[rows], ln_slow[rows]
        self.strides[move] *= np.exp(2 * (rows.mean() - _WANTED_ACCEPTANCE))

    def _propose(self, move: int) -> tuple[Floats, Floats]:
        """A move for each member, and ln of the prior's ratio in the coordinates of that move."""
        is_physical, share = _MOVES[move]
        physical, ln_jacobian = self.prior.to_physical(self.normal)
        moved = self._evolve(physical if is_physical else self.normal, share, self.strides[move])
        proposed = self.prior.from_physical(moved) if is_physical else moved
        is_possible = (np.abs(proposed) < _FURTHEST).all(axis=1)
        proposed[~is_possible] = self.normal[~is_possible]
        ln_gain = ((self.normal**2).sum(axis=1) - (proposed**2).sum(axis=1)) / 2
        if is_physical:
            ln_gain += ln_jacobian - self.prior.to_physical(proposed)[1]
        return proposed, np.where(is_possible, ln_gain, -np.inf)

    def _evolve(self, rows: Floats, share: float, stride: float) -> Floats:
        """Differential evolution: move along the difference of two members, in a share of the coordinates."""
        count, parameters = rows.shape
        # The two are drawn from the other members: a member's own position would bias its move towards them.
        one, other = rows[(np.arange(count) + self.random.integers(1, count, size=(2, count))) % count]
        moved = self.random.random((count, parameters)) < share
        moved[np.arange(count), self.random.integers(parameters, size=count)] = True
        length = stride * self.random.lognormal(0, 0.4, count) * 1.7 / np.sqrt(moved.sum(axis=1))
        jitter = 0.02 * rows.std(axis=0) * self.random.standard_normal((count, parameters))
        return rows + moved * length[:, None] * (one - other + jitter)
