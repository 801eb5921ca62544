"""Maps of resonance frequency, period and shear-wave velocity from ambient-noise H/V measurements.

The names in `__all__` are the public API; every module below is private and may change.
"""

from typing import TYPE_CHECKING, Any

from hvmap._version import __version__
from hvmap.errors import HvmapError

if TYPE_CHECKING:
    from hvmap.api import BuildSettings, ProcessSettings, build, process, query

__all__ = ["BuildSettings", "HvmapError", "ProcessSettings", "__version__", "build", "process", "query"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line starts at once.
    if name not in __all__:
        raise AttributeError(f"module 'hvmap' has no attribute {name!r}")
    from hvmap import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
