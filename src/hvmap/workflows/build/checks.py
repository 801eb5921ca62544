"""Runs the cross-validation of a build, and says so if its error bars fail it."""

import math
from typing import Any

from hvmap.basin.observations import positions
from hvmap.basin.validate import CrossValidation
from hvmap.errors import warn
from hvmap.grids.validation import default_block_m
from hvmap.runtime.summary import plain
from hvmap.runtime.workers import Workers
from hvmap.settings.build import BuildSettings
from hvmap.workflows.build.fitting import Model
from hvmap.workflows.build.plan import Plan

LEAST_COVERAGE = 0.9


def cross_validate(
    settings: BuildSettings, plan: Plan, model: Model, workers: Workers
) -> dict[str, Any] | None:
    used = model.peaks[model.peaks["used"]]
    if not settings.cross_validate or len(used[["x", "y"]].drop_duplicates()) < 2:
        return None
    block_m = settings.block_size or default_block_m(positions(used))
    validation = CrossValidation(plan.observed, plan.recipe, type(model), used.index, block_m)
    trials = [trial for trials in workers.map(validation, validation.folds()) for trial in trials]
    summary = plain(validation.summarise(trials))
    for result in summary["results"] if summary else ():
        # Among few stations, low coverage can be chance.
        by_chance = 0.95 - 2.5 * math.sqrt(0.95 * 0.05 / result["n"])
        if result["chosen"] and result["coverage_95"] < min(LEAST_COVERAGE, by_chance):
            warn(
                f"the errors of {result['quantity'].removeprefix('ln_')} are optimistic away from the "
                f"stations: their 95% intervals hold {result['coverage_95']:.0%} of the {result['n']} "
                f"values left out in {block_m:,g} m blocks."
            )
    return summary
