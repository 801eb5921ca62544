"""A scheme of site classes: a built-in one by its name, or the user's own from a small TOML file."""

import codecs
import math
import tomllib
from itertools import pairwise
from pathlib import Path
from typing import Any

from hvmap.errors import HvmapError, name_some
from hvmap.messages import option
from hvmap.zonation.site_classes import SCHEMES, ClassScheme

MOST_CLASSES = 12
KEYS = ("quantity", "limits", "labels", "title", "note", "on_limit")
EXAMPLE = (
    'Its three lines are like quantity = "period", limits = [0.25, 0.4] and labels = ["I", "II", "III"].'
)


def read_scheme(choice: str | Path) -> ClassScheme:
    """A built-in scheme of site classes by its name, or the user's own from a file."""
    if isinstance(choice, str) and choice in SCHEMES:
        return SCHEMES[choice]
    path = Path(choice)
    document = _load(path)
    if problem := _problem(document):
        raise HvmapError(f"{path}: {problem}. {EXAMPLE}")
    limits, labels = [float(limit) for limit in document["limits"]], [*map(str, document["labels"])]
    if limits[0] > limits[-1]:
        limits, labels = limits[::-1], labels[::-1]
    return ClassScheme(
        str(document.get("title", path.stem)),
        document["quantity"],
        tuple(limits),
        tuple(labels),
        tuple(limits) if document.get("on_limit", "upper") == "upper" else (),
        str(document.get("note", "")),
    )


def _load(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(raw.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise HvmapError(
            f"{option('site_class')} takes {', '.join(SCHEMES)}, or a file of classes. {path}: "
            f"{error.strerror}."
        ) from None
    except (UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise HvmapError(f"{path} is not a UTF-8 TOML file of site classes: {error}. {EXAMPLE}") from None


def _problem(document: dict[str, Any]) -> str | None:
    if unknown := [key for key in document if key not in KEYS]:
        return f"{name_some(unknown)} is none of the keys {', '.join(KEYS)}"
    if not isinstance(document.get("quantity"), str):
        return "quantity must name the layer to class"
    limits, labels = document.get("limits"), document.get("labels")
    if not (isinstance(limits, list) and limits and all(map(_is_number, limits))):
        return "limits must be a list of numbers"
    if len({(a < b) - (a > b) for a, b in pairwise(limits)}) > 1 or len(set(limits)) < len(limits):
        return "the limits must all rise or all fall, so that no two classes overlap"
    if not isinstance(labels, list) or len(labels) != len(limits) + 1:
        return f"{len(limits)} limits make {len(limits) + 1} classes, so labels must list as many"
    if len({str(label).strip() for label in labels} - {""}) < len(labels):
        return "each class needs a label of its own"
    if len(labels) > MOST_CLASSES:
        return f"a map can tell at most {MOST_CLASSES} classes apart"
    if document.get("on_limit", "upper") not in ("upper", "lower"):
        return 'on_limit is "upper" or "lower": the class that takes a value which equals a limit'
    return None


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
