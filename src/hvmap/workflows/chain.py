"""One config file runs `process`, then `invert`, then `build`. The earlier steps write into subfolders."""

from pathlib import Path

from hvmap.runtime.workers import Workers
from hvmap.settings.base import read_config
from hvmap.settings.build import BuildSettings
from hvmap.settings.invert import InvertSettings

PROCESSED, INVERTED = "processed", "inverted"


def before_build(config: Path | None, settings: BuildSettings, out: Path, workers: Workers) -> BuildSettings:
    """Run the config's [process] and [invert] sections, where it fills them in, and add their stations."""
    if _is_filled(config, "invert"):
        from hvmap.workflows.invert.run import BOREHOLES, run_invert

        folder = out / INVERTED
        run_invert(
            before_invert(config, InvertSettings._load("invert", config, {}), out, workers), folder, workers
        )
        if (folder / BOREHOLES).exists() and not settings.boreholes:
            settings = settings.model_copy(update={"boreholes": folder / BOREHOLES})
    elif processed := _process(config, out, workers):
        folder = processed
    else:
        return settings
    return settings.model_copy(update={"stations": (folder / "stations.csv", *settings.stations)})


def before_invert(
    config: Path | None, settings: InvertSettings, out: Path, workers: Workers
) -> InvertSettings:
    """Run the config's [process] section, if it fills that in, and add its curves."""
    processed = _process(config, out, workers)
    return settings.model_copy(update={"paths": (processed, *settings.paths)}) if processed else settings


def _is_filled(config: Path | None, section: str) -> bool:
    return bool(config and read_config(config).get(section))


def _process(config: Path | None, out: Path, workers: Workers) -> Path | None:
    if not _is_filled(config, "process"):
        return None
    from hvmap.settings.process import ProcessSettings
    from hvmap.workflows.process.run import run_process

    run_process(ProcessSettings._load("process", config, {}), out / PROCESSED, workers)
    return out / PROCESSED
