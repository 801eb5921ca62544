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


def round_ends(low: float, high: float, logarithmic: bool) -> tuple[float, float]:
    """The nearest round numbers that hold a range."""
    if logarithmic:
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        ends = [significant(step * 10.0**power, 3) for power in powers for step in _DECADES[-1]]
        return max(end for end in ends if end <= low), min(end for end in ends if end >= high)
    step = round_size((high - low) / 15, (1, 2, 5, 10))
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    return significant(first * step, 10), significant(last * step, 10)


def with_margin(
    value: float, std: float | None, unit: str = "", lognormal: bool = False, digits: int = 3
) -> str:
    """A value rounded to its error, or without one to so many `digits`.

    It reads "0.9 ± 0.2 Hz", "1.23 ± 0.14 Hz" or, too wide for ±, "0.90 Hz, within a factor of 2.1".
    The web map holds four digits of a value and two of an error, and `withMargin` there gives the same text.
    """
    value, unit = significant(value, 4), f" {unit}".rstrip()
    if std is None or not 0 < std < math.inf:
        return _to_place(value, _leading_place(value) - digits + 1) + unit
    std = significant(std, 2)
    if lognormal and 0 < value <= 2 * std:
        factor = math.exp(min(std / value, 20))
        return f"{unit}, within a factor of ".join(
            _to_place(number, _leading_place(number) - 1) for number in (value, factor)
        )
    # An error that begins with 1 keeps two digits, or rounding could change it by a third.
    place = _leading_place(std) - f"{std:e}".startswith("1")
    value_place = max(place, _leading_place(value) - 3) if value else place
    return f"{_to_place(value, value_place)} ± {_to_place(std, place)}{unit}"


def _leading_place(value: float) -> int:
    return int(f"{value:e}".partition("e")[2])


def _to_place(value: float, place: int) -> str:
    """To a multiple of 10^place, with halves away from zero."""
    steps = math.floor(abs(value) / 10.0**place + 0.500001)
    return f"{math.copysign(steps * 10.0**place, value):z.{max(-place, 0)}f}"
