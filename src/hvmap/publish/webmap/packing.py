"""Packs numbers into few bytes of text. templates/webmap/unpack.js is the other half."""

import base64
import json
import zlib
from typing import Any

import numpy as np

from hvmap.type_aliases import Floats, Integers

# The significant digits that `hvmap query` prints.
VALUE_DIGITS, ERROR_DIGITS = 4, 2
# Codes count the decimal numbers of so many digits outwards from zero; code 0 is left for "no value".
ZERO_CODE, LEAST_EXPONENT = 2**20, -46


def pack_json(content: Any) -> str:
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(zlib.compress(text.encode(), 4)).decode()


def pack_grid(values: Floats, is_error: bool) -> dict[str, Any]:
    """The cells as they are printed, so that the page rounds nothing twice."""
    codes = _codes(values, VALUE_DIGITS) if not is_error else _error_codes(values)
    # On a smooth map, a cell is close to left + above - above left.
    misses = np.diff(np.diff(codes, axis=0, prepend=0), axis=1, prepend=0).ravel()
    unsigned = ((misses << 1) ^ (misses >> 63)).astype("<u4")
    planes = unsigned.view(np.uint8).reshape(-1, 4).T[:3].tobytes()
    deflate = zlib.compressobj(strategy=zlib.Z_RLE)
    return {
        "digits": ERROR_DIGITS + 1 if is_error else VALUE_DIGITS,
        "cells": base64.b64encode(deflate.compress(planes) + deflate.flush()).decode(),
    }


def _error_codes(values: Floats) -> Integers:
    """One digit more than is printed, for smooth colours, kept where it rounds to the printed number."""
    printed, finer = _codes(values, ERROR_DIGITS), _codes(values, ERROR_DIGITS + 1)
    middle = ZERO_CODE + 1 + 10 * (printed - ZERO_CODE - 1)
    return np.where(printed > ZERO_CODE, np.clip(finer, middle - 5, middle + 4), finer)


def _codes(values: Floats, digits: int) -> Integers:
    codes = np.where(values == 0, ZERO_CODE, 0)
    counted = np.isfinite(values) & (values != 0)
    sizes = np.abs(values[counted])
    exponents = np.floor(np.log10(sizes, dtype=float))
    scaled = sizes * 10 ** (digits - 1 - exponents)
    mantissas = np.rint(scaled)
    # Near a tie, round through decimal text, as `hvmap query` does.
    close = np.flatnonzero(np.abs(scaled - mantissas) > 0.499)
    distinct, back = np.unique(sizes[close], return_inverse=True)
    printed = np.array([float(f"{float(text):.{digits}g}") for text in distinct.astype(str)])
    mantissas[close] = np.rint(printed[back] * 10 ** (digits - 1 - exponents[close]))
    least = 10 ** (digits - 1)
    steps = 1 + (exponents - LEAST_EXPONENT) * 9 * least + mantissas - least
    codes[counted] = ZERO_CODE + np.copysign(steps, values[counted])
    return codes
