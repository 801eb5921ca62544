"""How numba compiles the kernels: on first use, for this processor, and kept on disk for later runs."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Products and sums may be fused, but NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy"}


class _RebuildingCache(FunctionCache):
    """numba's own cache raises whatever unpickling a damaged file raises. This one compiles again."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        # The disk may be full, or the damaged index may belong to another user.
        with suppress(Exception):
            super().save_overload(sig, data)


def compiled(function: Function) -> Function:
    """The function in machine code, cached wherever numba finds a folder to write to."""
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # Neither the package's folder nor the user's home can be written to.
        dispatcher._cache = _RebuildingCache(function)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """A step of a compiled function in the same file. Python cannot call it."""
    options = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))
