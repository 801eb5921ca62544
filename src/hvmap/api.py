"""The public functions. Each does what the command of the same name does."""

from os import PathLike
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from hvmap.errors import blaming_undecoded_names
from hvmap.runtime.workers import Workers
from hvmap.settings.build import BuildSettings
from hvmap.settings.process import ProcessSettings


def build(
    settings: BuildSettings | None = None,
    *,
    out: str | PathLike[str],
    jobs: int | None = None,
    scheduler: str | None = None,
) -> dict[str, Any]:
    """Write the maps of a basin into `out`, and return what summary.json holds.

    Without settings, it maps the bundled Mississippi embayment. `jobs` is the number of processes
    (default: all cores) and `scheduler` the address of a Dask scheduler. Bad input raises HvmapError.
    """
    from hvmap.workflows.maps.run import run_build

    return run_build(settings or BuildSettings(), Path(out), Workers(jobs, scheduler))


def process(
    settings: ProcessSettings,
    *,
    out: str | PathLike[str],
    jobs: int | None = None,
    scheduler: str | None = None,
) -> dict[str, Any]:
    """Turn recordings into H/V curves and a station table in `out`, and return what summary.json holds."""
    from hvmap.workflows.process.run import run_process

    return run_process(settings, Path(out), Workers(jobs, scheduler))


def query(folder: str | PathLike[str], *, lon: ArrayLike, lat: ArrayLike) -> Any:
    """The value of every layer of a build at a WGS 84 position, by layer name; None where one has none.

    A point off the map raises HvmapError. Lists of positions give a list of such dicts, in which a point
    off the map has no values.
    """
    from hvmap.survey.results import Maps
    from hvmap.workflows.query import query_point

    with blaming_undecoded_names():
        return query_point(Maps.open(Path(folder)), lon, lat)
