"""From a cell's text to a number, a flag or plain text."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from hvmap.survey.units import unit_named


class Stored(str):
    """The text of a number that the file stores as a number: its point is a decimal point in any locale."""

    __slots__ = ()


_MISSING_WORDS = re.compile(
    "|no|nr|na|nan|nd|np|ns|none|null|nil|unknown|unk|missing|nodata|nopeak|flat|tbd"
    "|not(recorded|measured|available|reached)"
)
MISSING_CODES = (-999.0, -999.25, -999.9, -999.99, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0, -32768.0)
_TRUE = re.compile(r"true|t|yes|y|1|1\.0|x|✓|wahr|vrai|verdadero|vero|ja|oui|s[iíì]|sim|ya|evet")
_FALSE = re.compile(r"false|f|no|n|0|0\.0|falsch|faux|falso|nein|non|n[aã]o|tidak|hay[iı]r")

_DASHES = str.maketrans(dict.fromkeys("−–—‐‑‒", "-") | {"’": "'", "′": "'", "٫": "."})
_QUANTITY = re.compile(
    r"([-+]?) ?((?:\d|[.,]\d)[\d.,]*(?:[ ']\d{3}[\d.,]*)*)([eEdD][-+]?\d+)?(-?) ?(.*)", re.DOTALL
)
_COMMA_FRACTION = re.compile(r"-?\d+,\d+")
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_THREE_DECIMALS = re.compile(r"[.,．，]\d{3}(?!\d)")
_GROUPED = {
    ".": re.compile(r"[1-9]\d{0,2}(?:[, ']\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[1-9]\d{0,2}(?:[. ']\d{3})+(?:,\d*)?"),
}
_PLAIN = {".": re.compile(r"\d*\.?\d*"), ",": re.compile(r"\d*,?\d*")}
_NUMERIC = re.compile(
    r"[-+−–(<>≤≥]?\s?[NSEW]?\s?[.,]?\d[\d.,\s°º'′\"″:)eE+-]*(?:[NSEW]|hz|m|ft|km|s|%)?", re.IGNORECASE
)
_BOUND = re.compile(
    r"""\s*(?: (?:[>＞≥⩾]=?|(?:more|greater|deeper)\ than|at\ least|over)\s*(?P<above>[.,]?\d.*)
    | (?P<plus>\d[^+]*)\+\s* | (?:[<＜≤⩽]=?|less\ than|at\ most)\s*(?P<below>[.,]?\d.*) )""",
    re.IGNORECASE | re.VERBOSE,
)
_PLAIN_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_NO_PEAK = re.compile(
    r"""\s*( flat (\s(curve|h/?v\w*|response))? | (curva\s)?(plan[ao]|piatt[ao]) | (courbe\s)?plate?
    | flach | datar | düz | no[\s_-]*((clear|distinct|significant|h/?v\w*)\s)*(peaks?|resonance)
    | (sin|sem)\spicos? | (nessun|senza|no)\spicco | (pas\sde|sans|aucun)\spic | kein\s(peak|maximum)
    | (tidak\sada|tanpa)\spuncak | (pik|tepe)\syok )\s*($|[.,;:(])""",
    re.IGNORECASE | re.VERBOSE,
)
_LIST_SEPARATOR = re.compile(r"\s*[/;&|]\s*|,\s+|\s+(?:and|y|e|et|und|dan|ve)\s+")
_FORMULA = re.compile(r"['\s]*[=+\-@＝＋－＠]|'*[\t\r]")


def stored_texts(array: Any) -> list[str]:
    """The cells of a NumPy array, with every digit."""
    if array.dtype.kind in "fiu":
        # As NumPy prints them, so that a 32-bit 0.3 stays 0.3.
        return [
            "" if text == "nan" else Stored(text.removesuffix(".0")) for text in array.astype(str).tolist()
        ]
    if array.dtype.kind == "b":
        return ["true" if value else "false" for value in array]
    return ["" if value is None else str(value) for value in array]


def guard_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def plain_text(cell: str) -> str:
    """A cell without its padding, and without the apostrophe of `guard_formula`."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip("\ufeff\u200b")
    cell = cell.strip()
    if cell[:1] == "'" and _FORMULA.match(cell, 1):
        return cell[1:]
    # ="007" is how exports keep a spreadsheet from dropping the zeros.
    return cell[2:-1] if cell[:2] == '="' and cell[-1] == '"' and cell[2:-1].isalnum() else cell


def is_missing(cell: str) -> bool:
    """Blank, a dash, or a word such as NR, n/a or unknown."""
    letters = re.sub(r"[\s./#?*<>_\\\-–—−]", "", unicodedata.normalize("NFKC", cell))
    return bool(_MISSING_WORDS.fullmatch(letters.casefold()))


def says_no_peak(cell: str) -> bool:
    """'flat', 'no clear peak: ...', 'sin pico'."""
    return bool(_NO_PEAK.match(cell))


def listed_numbers(cell: str) -> list[float]:
    """The numbers of '0.9/3.7' or '0,9; 3,7'; none for anything else."""
    parts = [quantity(part, None) for part in _LIST_SEPARATOR.split(cell.strip()[:100])]
    numbers = [part[0] for part in parts if part and not part[1]]
    return numbers if len(numbers) == len(parts) > 1 else []


def looks_numeric(cell: str) -> bool:
    """Loosely: any spelling of a number or an angle."""
    cell = cell.strip()
    # E1 and S01 are names; N 35.1 is an angle.
    return (
        len(cell) < 40 and bool(_NUMERIC.fullmatch(cell)) and not (cell[0].isalpha() and cell[1:].isdigit())
    )


def flag(cell: str) -> bool | None:
    word = cell.strip().casefold()
    return True if _TRUE.fullmatch(word) else False if _FALSE.fullmatch(word) else None


def split_quantity(cell: str) -> tuple[str, str, str, str] | None:
    """The sign, the digits with their separators, the exponent and the unit of a typed number."""
    if len(cell) > 60:
        return None
    text = cell.strip() if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_DASHES).strip()
    text = text.removeprefix("'")
    if text[:1] == "(" and text[-1] == ")":
        text = f"-{text[1:-1]}"
    match = _QUANTITY.fullmatch(text)
    if not match:
        return None
    sign, digits, exponent, late_minus, rest = match.groups("")
    unit = unit_named(rest) if rest else ""
    if (rest and not unit) or (late_minus and (sign or rest)):
        return None
    return sign or late_minus, digits, exponent.lower().replace("d", "e"), unit


def split_errors(cells: Sequence[str]) -> tuple[list[str], list[str]] | None:
    """A column with cells such as 1.2 ± 0.1, as values and errors."""
    joined = "".join(cells)
    if "±" not in joined and "+/-" not in joined:
        return None
    values, errors = list(cells), [""] * len(cells)
    for index, cell in enumerate(cells):
        value, _, error = cell.replace("+/-", "±").partition("±")
        if (first := split_quantity(value)) and (second := split_quantity(error)):
            unit = "" if first[3] or second[3] == "%" else second[3]
            values[index], errors[index] = f"{value.strip()} {unit}".strip(), error.strip()
    return (values, errors) if any(errors) else None


def split_bound(cell: str) -> tuple[str, int]:
    """A cell without its sign of a bound, and where the truth lies: 1 for '>30' or '30+', -1 for '<5'."""
    match = _BOUND.fullmatch(cell) if len(cell) < 40 else None
    if not (match and split_quantity(number := match[match.lastindex or 0])):
        return cell, 0
    return type(cell)(number), -1 if match["below"] else 1


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove: 0,25 and 1,234.5 prove one, 1,234 proves none."""
    marks: set[str] = set()
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, Stored) and (parts := split_quantity(cell)):
            fitting = [mark for mark in ".," if _plain_digits(parts[1], mark)]
            marks.update(fitting if len(fitting) == 1 else ())
    return marks


def reads_either_way(cell: str) -> bool:
    """Is this like 1,234 or 1.234, a thousand times larger in one locale than in another?"""
    parts = split_quantity(cell) if _THREE_DECIMALS.search(cell) and not isinstance(cell, Stored) else None
    return parts is not None and not parts[2] and bool(_EITHER_WAY.fullmatch(parts[1]))


def quantity(cell: str, mark: str | None) -> tuple[float, str] | None:
    """A cell's number and unit. `mark` settles what reads either way; None takes it for a fraction."""
    if mark != "." and _COMMA_FRACTION.fullmatch(cell):
        return float(cell.replace(",", ".")), ""
    parts = split_quantity(cell)
    if parts is None:
        return None
    sign, digits, exponent, unit = parts
    if mark is None or exponent or isinstance(cell, Stored):
        mark = "," if "," in digits else "."
    plain = _plain_digits(digits, mark) or _plain_digits(digits, "." if mark == "," else ",")
    return (float(sign + plain + exponent), unit) if plain else None


def simple_floats(cells: Sequence[str]) -> tuple[list[float], list[int]]:
    """The quick pass: the cells that are plain numbers or empty, and the indices of the others."""
    values, others = [math.nan] * len(cells), []
    for index, cell in enumerate(cells):
        if "_" in cell:  # Python would read 1_2 as 12.
            others.append(index)
        elif cell:
            try:
                values[index] = float(cell)
            except ValueError:
                others.append(index)
    return values, others


def _plain_digits(digits: str, mark: str) -> str:
    """The digits as Python spells them, if they are a number with this decimal mark."""
    if _PLAIN[mark].fullmatch(digits):
        return digits.replace(",", ".")
    if _GROUPED[mark].fullmatch(digits):
        return re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".")
    return ""
