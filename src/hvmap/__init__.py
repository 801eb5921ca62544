"""Maps of resonance frequency, period and shear-wave velocity from ambient-noise H/V measurements."""

from hvmap._version import __version__
from hvmap.errors import HvmapError

__all__ = ["HvmapError", "__version__"]
