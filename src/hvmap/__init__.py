"""Maps of resonance frequency, period and shear-wave velocity from ambient-noise H/V measurements.

The names in `__all__` are the public API; every module below is private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hvmap._version import __version__
from hvmap.errors import HvmapError

if TYPE_CHECKING:
    from hvmap.api import BuildSettings, ProcessSettings, build, process, query
    from hvmap.library.curves import hv_curve
    from hvmap.library.fit import fit, open_model
    from hvmap.library.grids import open_maps
    from hvmap.library.model import Model
    from hvmap.library.profiles import invert_curve
    from hvmap.library.stations import read_stations
    from hvmap.library.survey_curves import open_curves

__all__ = [
    "BuildSettings",
    "HvmapError",
    "Model",
    "ProcessSettings",
    "__version__",
    "build",
    "fit",
    "hv_curve",
    "invert_curve",
    "open_curves",
    "open_maps",
    "open_model",
    "process",
    "query",
    "read_stations",
]
_MODULES = {
    "Model": "library.model",
    "fit": "library.fit",
    "hv_curve": "library.curves",
    "invert_curve": "library.profiles",
    "open_curves": "library.survey_curves",
    "open_maps": "library.grids",
    "open_model": "library.fit",
    "read_stations": "library.stations",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `import hvmap` and the command line start at once.
    if name not in __all__:
        raise AttributeError(f"module 'hvmap' has no attribute {name!r}")
    return getattr(import_module(f"hvmap.{_MODULES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
