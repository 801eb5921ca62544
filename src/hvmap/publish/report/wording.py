"""Numbers, units and names as the report prints them."""

import math
import re

from markupsafe import Markup, escape

from hvmap.laws.law import Law
from hvmap.laws.names import OWN
from hvmap.messages import Message, Option
from hvmap.rounding import significant
from hvmap.uncertainty import as_factor

MISSING = "–"
_SETTING = "\0"
_FORM_NAMES = {"linear-vs": "linear-Vs"}


def number(value: float | None, digits: int = 3) -> str:
    """To so many significant digits, never with an exponent."""
    if value is None or not math.isfinite(value):
        return MISSING
    value = significant(value, digits)
    decimals = min(digits - 1 - math.floor(math.log10(abs(value))), 6) if value else 0
    return f"{value:,.{max(decimals, 0)}f}".replace("-", "−")


def exact(value: float) -> str:
    """A round number, such as a tick or a contour level."""
    return f"{value + 0:.7g}".replace("-", "−")


def fixed(value: float | None, decimals: int = 3, sign: str = "") -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{value:{sign}z.{decimals}f}".replace("-", "−")


def percent(share: float | None) -> str:
    if share is None or math.isnan(share):
        return MISSING
    return "under 1\u00a0%" if 0 < share < 0.005 else f"{100 * share:,.0f}\u00a0%"


def factor(std_ln: float) -> str:
    """The error of a logarithm."""
    return re.sub(r" (?=[%\d])", "\u00a0", as_factor(std_ln)) if math.isfinite(std_ln) else MISSING


def distance(metres: float) -> str:
    return f"{significant(metres / 1000, 3):g}\u00a0km" if metres >= 1000 else f"{metres:.3g}\u00a0m"


def thickness_range(law: Law) -> str:
    if law.name == OWN:
        return "any thickness"
    return "{:g}–{:g}\u00a0m".format(
        *(significant(limit_m, 4 if limit_m >= 100 else 3) for limit_m in law.range_m)
    )


def law_name(law: Law) -> str:
    return "The given law" if law.name == OWN else law.source or fitted_name(law.name)


def fitted_name(form: str) -> str:
    return f"Fitted {_FORM_NAMES.get(form, form)} law"


def subscripted(text: str) -> str:
    """Our own words, for a figure."""
    return text.replace("f0", "f₀").replace("f1", "f₁")


def label(text: object, longest: int = 32) -> str:
    """A user's name for something, on one short line."""
    line = " ".join("".join(char if char.isprintable() else " " for char in str(text)).split())
    return line if len(line) <= longest else line[: longest - 1] + "…"


def for_client(warning: str) -> str:
    """A client sets nothing: a remedy that names a setting goes, and a fact names it in words."""

    def in_words(named: Option) -> str:
        return " ".join([f"{_SETTING}“{named.name.replace('_', ' ')}”", *map(str, named.values)])

    fact, *rest = re.split(r"(?<=\.) ", Message.of(warning).worded(in_words))
    return " ".join(
        [fact.replace(_SETTING, ""), *(sentence for sentence in rest if _SETTING not in sentence)]
    )


def equation(law: Law) -> Markup:
    html = re.sub(r"\b(h|f0)\b", r"<i>\1</i>", str(_formula(law.equation)))
    return Markup(html.replace("f0</i>", "f</i><sub>0</sub>"))


def standard_errors(law: Law) -> Markup:
    return Markup(", ").join(_formula(f"{error:.2g}") for error in law.standard_errors())


def _formula(text: str) -> Markup:
    html = re.sub(r"e\+?(-?)0*(\d+)", r"×10^\1\2", str(escape(text))).replace("-", "−")
    return typeset(Markup(html))


def typeset(text: str) -> Markup:
    """Raises the powers in a sentence."""
    html = re.sub(r"\^(−?\d+(\.\d+)?)", r"<sup>\1</sup>", str(escape(text)))
    return Markup(html.replace("kg/m3", "kg/m³"))
