"""Site classes: limits on one mapped quantity, and the probability that a place lies between them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import ndtr

from hvmap.type_aliases import Floats
from hvmap.uncertainty import Estimate

# Higher values of these mean stiffer ground. For any other quantity they mean softer ground.
RISING_WITH_STIFFNESS = ("f0", "f1", "vs30", "vs_avg", "vs_traveltime")
# The check groups stations by their stated probability.
PROBABILITY_BINS = (0, 0.6, 0.8, 0.95, 1)


@dataclass(frozen=True)
class ClassScheme:
    """Site classes, defined by limits on one mapped quantity."""

    title: str
    quantity: str
    """The name of the layer that is classed."""
    limits: tuple[float, ...]
    """Rising, in that layer's unit."""
    labels: tuple[str, ...]
    """One more than the limits, from the lowest values to the highest."""
    joins_upper: tuple[float, ...] = ()
    """The limits that belong to the class above them. The others belong to the class below."""
    note: str = ""

    @property
    def codes(self) -> Floats:
        """In the order of `labels`. Classes are numbered from 1, stiffest first."""
        codes = np.arange(1.0, len(self.labels) + 1)
        return codes[::-1] if self.quantity in RISING_WITH_STIFFNESS else codes

    def classify(self, values: Floats) -> Floats:
        """The code of each value's class; NaN stays NaN."""
        return np.where(np.isnan(values), np.nan, self.codes[self._interval(values)])

    def probability(self, estimate: Estimate, lognormal: bool) -> Floats:
        """That the true value shares the class of the estimate m, between the limits a and b:

            P = Φ((b - m) / σ) - Φ((a - m) / σ)

        For a lognormal quantity a, b and m are logarithms, and σ is the error over the value.
        """
        value, std = estimate
        interval, limits = self._interval(value), np.array(self.limits, float)
        with np.errstate(divide="ignore", invalid="ignore"):
            if lognormal:
                value, std, limits = np.log(value), std / value, np.log(np.maximum(limits, 0))
            bounds, std = np.array([-np.inf, *limits, np.inf]), np.maximum(std, 1e-12)
            return ndtr((bounds[interval + 1] - value) / std) - ndtr((bounds[interval] - value) / std)

    def ranges(self, unit: str) -> list[str]:
        """The values of each class in words, in the order of `labels`."""
        first, last = self.limits[0], self.limits[-1]
        texts = [
            f"{'under' if first in self.joins_upper else 'up to'} {first:g}",
            *(f"{low:g} to {high:g}" for low, high in pairwise(self.limits)),
            f"{'from' if last in self.joins_upper else 'over'} {last:g}",
        ]
        return [f"{text} {unit}".strip() for text in texts]

    def _interval(self, values: Floats) -> np.ndarray:
        # Compare in 32 bits, as the rasters do, so that 1 / (1 / 0.6) equals a limit of 0.6.
        values = np.asarray(values, np.float32)
        passed = (
            values >= np.float32(limit) if limit in self.joins_upper else values > np.float32(limit)
            for limit in self.limits
        )
        return np.sum(list(passed), axis=0)


def check_probability(
    scheme: ClassScheme, measured: Floats, left_out: Estimate, lognormal: bool
) -> dict[str, Any] | None:
    """How often the class predicted without a station is its measured class, against how often it should be.

    `commonest` is the share of stations in the commonest class, which naming that class everywhere would get.
    """
    known = np.isfinite(measured + left_out.mean + left_out.std)
    if not known.any():
        return None
    predicted = Estimate(left_out.mean[known], left_out.std[known])
    stated, actual = scheme.probability(predicted, lognormal), scheme.classify(measured[known])
    right = scheme.classify(predicted.mean) == actual

    def tally(chosen: np.ndarray) -> dict[str, float]:
        return {"n": int(chosen.sum()), "stated": stated[chosen].mean(), "right": right[chosen].mean()}

    group = np.digitize(stated, PROBABILITY_BINS[1:-1])
    return tally(group >= 0) | {
        "commonest": np.bincount(actual.astype(int)).max() / len(actual),
        "bins": [
            {"from": low, "to": high, **tally(group == index)}
            for index, (low, high) in enumerate(pairwise(PROBABILITY_BINS))
            if (group == index).any()
        ],
    }


SCHEMES = {
    "zhao2006": ClassScheme(
        "Zhao et al. (2006)",
        "period",
        (0.2, 0.4, 0.6),
        ("SC I, rock", "SC II, hard soil", "SC III, medium soil", "SC IV, soft soil"),
        joins_upper=(0.2, 0.4, 0.6),
        note="The classes follow from the site period alone.",
    ),
    "nzs1170": ClassScheme(
        "NZS 1170.5:2004",
        "period",
        (0.6,),
        ("C or stiffer", "D or softer"),
        note="Only the boundary between C and D is drawn: a period cannot settle A, B or E.",
    ),
    "nehrp": ClassScheme(
        "NEHRP (2003)",
        "vs30",
        (180, 360, 760, 1500),
        ("E, soft soil", "D, stiff soil", "C, very dense soil or soft rock", "B, rock", "A, hard rock"),
        joins_upper=(180,),
        note="The classes follow from Vs30 alone. Soft clay or liquefiable soil can make a site E or F.",
    ),
    "eurocode8": ClassScheme(
        "Eurocode 8 (EN 1998-1:2004)",
        "vs30",
        (180, 360, 800),
        (
            "D, loose or soft soil",
            "C, medium-dense or stiff soil",
            "B, very dense or very stiff soil",
            "A, rock",
        ),
        joins_upper=(180,),
        note="The classes follow from Vs30 alone. Ground types E, S1 and S2 need the soil profile.",
    ),
    "asce7-22": ClassScheme(
        "ASCE/SEI 7-22",
        "vs30",
        # 500, 700, 1000, 1450, 2100, 3000 and 5000 ft/s.
        (152.4, 213.36, 304.8, 441.96, 640.08, 914.4, 1524),
        (
            "E, very loose sand or soft clay",
            "DE, loose sand or medium stiff clay",
            "D, medium dense sand or stiff clay",
            "CD, dense sand or very stiff clay",
            "C, very dense sand or hard clay",
            "BC, soft rock",
            "B, medium hard rock",
            "A, hard rock",
        ),
        note="The classes follow from Vs30 alone. Soft clay or liquefiable soil can make a site E or F.",
    ),
}
