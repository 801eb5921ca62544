"""The public functions. Each does what the command of the same name does."""

from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from hvmap.errors import HvmapError, blaming_undecoded_names
from hvmap.library.terms import in_pythons_terms
from hvmap.runtime.workers import Workers
from hvmap.settings.build import BuildSettings
from hvmap.settings.process import ProcessSettings

S = TypeVar("S", BuildSettings, ProcessSettings)


@in_pythons_terms()
def build(
    settings: BuildSettings | str | PathLike[str] | None = None,
    *,
    out: str | PathLike[str],
    jobs: int | None = None,
    scheduler: str | None = None,
) -> dict[str, Any]:
    """Write the maps of a basin into `out`, and return what summary.json holds.

    `settings` may be the path of a config file, whose [process] and [invert] sections then run first.
    Without settings, it maps the bundled Mississippi embayment. `jobs` is the number of processes
    (default: all cores) and `scheduler` the address of a Dask scheduler. Bad input raises HvmapError.
    """
    from hvmap.workflows.chain import before_build
    from hvmap.workflows.maps.run import run_build

    chosen = _settings(BuildSettings() if settings is None else settings, BuildSettings, "build")
    workers = Workers(jobs, scheduler)
    if isinstance(settings, str | PathLike):
        chosen = before_build(Path(settings), chosen, Path(out), workers)
    return run_build(chosen, Path(out), workers)


@in_pythons_terms()
def process(
    settings: ProcessSettings | str | PathLike[str],
    *,
    out: str | PathLike[str],
    jobs: int | None = None,
    scheduler: str | None = None,
) -> dict[str, Any]:
    """Turn recordings into H/V curves and a station table in `out`, and return what summary.json holds.

    `settings` may be the path of a config file with a [process] section.
    """
    from hvmap.workflows.process.run import run_process

    return run_process(_settings(settings, ProcessSettings, "process"), Path(out), Workers(jobs, scheduler))


@in_pythons_terms(out="its output")
def query(folder: str | PathLike[str], *, lon: ArrayLike, lat: ArrayLike) -> Any:
    """The value of every layer of a build at a WGS 84 position, by layer name; None where one has none.

    A point off the map raises HvmapError. Lists of positions give a list of such dicts, in which a point
    off the map has no values.
    """
    from hvmap.survey.results import Maps
    from hvmap.workflows.query import query_point

    with blaming_undecoded_names():
        return query_point(Maps.open(Path(folder)), lon, lat)


def _settings(given: object, kind: type[S], section: str) -> S:
    if isinstance(given, str | PathLike):
        return kind._load(section, Path(given), {})
    if not isinstance(given, kind):
        raise HvmapError(
            f"settings must be a {kind.__name__} or the path of a config file, not {type(given).__name__}."
        )
    return given
