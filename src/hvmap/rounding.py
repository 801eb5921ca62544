"""Round numbers, for cell sizes, contour levels and legends."""

import math
from collections.abc import Sequence

# From coarse to fine: the round numbers in one decade of a logarithmic scale.
_DECADES = ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7), (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8))


def round_size(size: float, steps: Sequence[float] = (1, 2, 2.5, 5, 10)) -> float:
    """The round number nearest to a positive one."""
    decade = 10.0 ** math.floor(math.log10(size))
    return significant(min((step * decade for step in steps), key=lambda near: abs(math.log(near / size))), 3)


def significant(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def round_levels(low: float, high: float, most: int, logarithmic: bool = False) -> list[float]:
    """At most `most` round numbers from `low` to `high`."""
    if not high - low > 1e-5 * max(abs(low), abs(high)):
        return []
    if logarithmic and low > 0 and high > 3 * low:
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        series = (
            [significant(step * 10.0**power, 3) for power in powers for step in steps] for steps in _DECADES
        )
        choices = [[level for level in levels if low <= level <= high] for levels in series]
        return max((levels for levels in choices if len(levels) <= most), key=len, default=choices[0])
    decade = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(size * decade for size in (1, 2, 5, 10) if (high - low) / (size * decade) < most)
    return [significant(n * step, 10) for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
