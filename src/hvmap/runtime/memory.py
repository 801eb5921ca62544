"""Keeps the C library from handing working memory back to the system between two records."""

from functools import cache

import numpy as np

# glibc raises its thresholds to the largest block that has been freed, if that is under 32 MiB.
_BLOCK_BYTES = 31 << 20


@cache
def keep_freed_memory() -> None:
    """Free one large, untouched block. Otherwise every record's arrays land on fresh pages, and the page
    faults take a third of its processing time. With other C libraries this does nothing.
    """
    np.empty(_BLOCK_BYTES, np.uint8)
