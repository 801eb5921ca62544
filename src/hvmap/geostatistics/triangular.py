"""The inverse of a Cholesky factor, which every step of a likelihood search needs."""

import numpy as np
from scipy.linalg import blas, lapack

from hvmap.type_aliases import Floats

# OpenBLAS inverts larger triangles at about half the speed of the products that replace them here.
_MOST_ROWS_AT_ONCE = 64


def inverse_of_lower(lower: Floats) -> Floats:
    """By halves: the inverse of [[A, 0], [B, C]] is [[A^-1, 0], [-C^-1 B A^-1, C^-1]]."""
    if len(lower) <= _MOST_ROWS_AT_ONCE:
        return lapack.dtrtri(lower, lower=True)[0]
    half, inverse = len(lower) // 2, np.zeros(lower.shape, order="F")
    first = inverse[:half, :half] = inverse_of_lower(lower[:half, :half])
    second = inverse[half:, half:] = inverse_of_lower(lower[half:, half:])
    below = blas.dtrmm(1.0, first, lower[half:, :half], side=1, lower=True)
    inverse[half:, :half] = blas.dtrmm(-1.0, second, below, lower=True, overwrite_b=True)
    return inverse
