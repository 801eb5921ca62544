"""Makes kriging on a grid cheap: across a small box of cells, distant sites act through a few polynomials.

The correlation with a distant site is smooth, so 55 Chebyshev terms give it to about 1e-7, however many
such sites there are. Only the few sites in and around the box are correlated with each cell.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from hvmap.type_aliases import Booleans, Floats, Integers

DEGREE = 9
# Sites within this many half-diagonals of a box's centre are near.
NEAR_RADII = 2.8
MOST_NEAR_SITES = 45
# Setting up a box costs as much as this many points done directly; with few sites it never pays.
FEWEST_POINTS, FEWEST_SITES = 500, 110

_EAST, _NORTH = np.array([(i, j) for i in range(DEGREE + 1) for j in range(DEGREE + 1 - i)]).T
_CORNERS = np.array([(1, 1), (1, -1)])
_NODES = chebpts1(DEGREE + 1)
_INVERSE = np.linalg.inv(chebvander(_NODES, DEGREE))
TO_COEFFICIENTS = np.kron(_INVERSE, _INVERSE)[_EAST * (DEGREE + 1) + _NORTH]
"""From values at a box's nodes to the coefficients of its terms."""


@dataclass(frozen=True)
class Box:
    centre: Floats
    half: Floats
    near: Booleans
    """For each site."""

    def nodes(self) -> Floats:
        return self.centre + self.half * np.stack(np.meshgrid(_NODES, _NODES, indexing="ij"), -1).reshape(
            -1, 2
        )

    def terms(self, xy: Floats) -> Floats:
        """One row for each term, one column for each point."""
        east, north = (chebvander(axis, DEGREE).T for axis in ((xy - self.centre) / self.half).T)
        return east[_EAST] * north[_NORTH]


def boxes(xy: Floats, sites: Floats, scalings: Sequence[Floats]) -> Iterator[tuple[Integers, Box | None]]:
    """Split points into compact groups. A group without a box is better done directly.

    Each of `scalings` takes these coordinates to those in which one field is isotropic.
    """
    waiting = [(np.arange(len(xy)), xy.T.copy())]
    while waiting:
        rows, axes = waiting.pop()
        if len(rows) < FEWEST_POINTS or len(sites) < FEWEST_SITES:
            yield rows, None
            continue
        low, high = axes.min(axis=1), axes.max(axis=1)
        centre, half = (low + high) / 2, np.maximum((high - low) / 2, 1e-12)
        radii = [np.hypot(*(_CORNERS * half @ scaling).T).max() for scaling in scalings]
        near = np.any(
            [
                np.hypot(*((sites - centre) @ scaling).T) <= NEAR_RADII * radius
                for scaling, radius in zip(scalings, radii, strict=True)
            ],
            axis=0,
        )
        is_last = len(rows) < 3 * FEWEST_POINTS or not radii[0] > 1e-9
        most_near = len(sites) / 3 if is_last else MOST_NEAR_SITES * min(len(scalings), 2)
        if near.sum() <= most_near:
            yield rows, Box(centre, half, near)
        elif is_last:
            yield rows, None
        else:
            longer = np.argmax(half)
            first = axes[longer] <= centre[longer]
            waiting += [(rows[side], axes.compress(side, axis=1)) for side in (first, ~first)]
