"""What a column's header says: its words and its unit, whatever the case and punctuation."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from hvmap.survey.parsing.vocabulary import NEUTRAL, QUANTITIES, terms_of
from hvmap.survey.units import unit_named

_CAMEL_CASE = re.compile(r"(?<=[a-z0-9])(?=[A-Z][a-z])|(?<=[a-z]{2})(?=[A-Z])")
_SIGNS = str.maketrans({"@": " at ", "±": " std ", "σ": " std ", "_": " ", "ı": "i", "ƒ": "f"})
_GLUED_UNIT = re.compile(r"(depth|thick|thickness|height|\bust|\belev|\bf0|\bf1|\bfreq)(ft|feet|km|m|hz)\b")
# What a length is measured from, as one word: 'm a.s.l.', 'mbgl', 'below ground level'.
_DATUMS = (
    (re.compile(r"\b(m|ft)?(?:b\W?g\W?[ls]|below ground(?: level)?)\b"), r"\1 bgl"),
    (re.compile(r"\b(m|ft)?(?:a\W?m?\W?s\W?l|s\W?l\W?m|a\W?o\W?d|above (?:mean )?sea level)\b"), r"\1 asl"),
    (re.compile(r"\babove ground(?: level)?\b"), "agl"),
)
_SHAPEFILE_LETTERS = 10
_CUT_UNITS = {"f": "ft", "fe": "ft", "fee": "ft", "foo": "ft", "me": "m", "met": "m", "mete": "m"}
_LENGTHS = {"height", "depth", "thickness", "elevation", "bedrock"}


class Header(NamedTuple):
    words: tuple[str, ...]
    """Without the unit."""
    unit: str
    whole: str
    """All the words run together, with the unit."""

    @property
    def key(self) -> str:
        return "".join(self.words)

    def is_one_of(self, keys: frozenset[str]) -> bool:
        return self.key in keys or self.whole in keys

    @property
    def terms(self) -> frozenset[str]:
        """What its words mean, in any language."""
        # "To" means the period T0 only if it is the whole header.
        return terms_of(tuple(word for word in self.words if word != "to") or self.words)

    def is_known(self, keys: frozenset[str]) -> bool:
        """One of `keys`, or in other words a quantity of a station table."""
        return self.is_one_of(keys) or (
            len(self.words) < 7 and bool(self.terms & QUANTITIES) and self.terms <= QUANTITIES | NEUTRAL
        )


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    """'Depth to bedrock (ft)' has the words depth, to, bedrock and the unit ft."""
    words = _words(text[:200])
    if len(text) == _SHAPEFILE_LETTERS and terms_of(tuple(words[:-1])) & _LENGTHS:
        words[-1] = _CUT_UNITS.get(words[-1], words[-1])
    for size in (3, 2, 1):
        for start in range(len(words) - size, -1, -1):
            found = words[start : start + size]
            # A first word of one letter is a symbol, as in "S wave" or "m value".
            is_name = start == 0 and (size == len(words) or len(found[0]) == 1)
            if not is_name and (unit := unit_named(" ".join(found))):
                return Header((*words[:start], *words[start + size :]), unit, "".join(words))
    return Header(tuple(words), "", "".join(words))


def keys_of(spellings: Iterable[str]) -> frozenset[str]:
    return frozenset(parse_header(spelling).whole for spelling in spellings)


def folded(text: str) -> str:
    """In lower case, and without accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).casefold()


def _words(text: str) -> list[str]:
    text = _CAMEL_CASE.sub(" ", text.replace("(')", " ft").replace("(in)", " inch").replace("mOD", "m OD"))
    letters = folded(text.replace("+/-", "±").translate(_SIGNS))
    for pattern, word in _DATUMS:
        letters = pattern.sub(word, letters)
    return re.findall(r"\w+|[%°]", _GLUED_UNIT.sub(r"\1 \2", letters))
