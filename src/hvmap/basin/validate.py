"""Cross-validation of a whole model and its rivals. Each fold makes every fit and every choice anew."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hvmap.basin.law_alone import KrigedThickness, ln_thickness_by_law
from hvmap.basin.local_field import LocalField
from hvmap.basin.model import Basin
from hvmap.basin.observations import BasinRecipe, Observations, positions
from hvmap.basin.regional import RegionalLaw
from hvmap.geostatistics.sites import count_sites
from hvmap.grids.baselines import inverse_distance, thin_plate_spline
from hvmap.grids.validation import fold_of
from hvmap.laws.fit import FitError
from hvmap.laws.law import Law
from hvmap.type_aliases import Floats
from hvmap.uncertainty import Estimate

FEWEST_SITES = 4
# Of a larger survey, the blocks of four folds are sample enough.
MOST_PEAKS_FOR_ALL_FOLDS = 1500
KRIGING_ALONE, SURVEY_MEAN = "kriging alone", "survey mean"


def _attempt(
    quantity: str, method: str, measured: pd.Series, predicted: Estimate, chosen: bool = False
) -> pd.DataFrame:
    """One row for each value that was left out, under the index that it had."""
    columns = {"measured": measured, "mean": predicted.mean, "std": predicted.std}
    return pd.DataFrame({"quantity": quantity, "method": method, "chosen": chosen, **columns})


@dataclass(frozen=True)
class CrossValidation:
    observed: Observations
    recipe: BasinRecipe
    method: str
    """What the results call the model's own estimate of f0."""
    columns: Mapping[str, pd.DataFrame]
    """Further quantities that are kriged: x, y and value."""

    def folds(self) -> list[int]:
        folds = np.unique(fold_of(self.positions(), self.recipe.block_m)).tolist()
        return folds[:: 5 if len(self.observed.peaks) > MOST_PEAKS_FOR_ALL_FOLDS else 1]

    def positions(self) -> Floats:
        frames = (self.observed.local_peaks, self.observed.depths, *self.columns.values())
        return np.vstack([positions(frame) for frame in frames])

    def __call__(self, fold: int) -> list[pd.DataFrame]:
        def is_out(xy: Floats) -> np.ndarray:
            return fold_of(xy, self.recipe.block_m) == fold

        kept, left_out = self.observed.select(lambda xy: ~is_out(xy)), self.observed.select(is_out)
        attempts = []
        for quantity, rows in self.columns.items():
            known, sought = rows[~is_out(positions(rows))], rows[is_out(positions(rows))]
            if len(sought) and not _few(known):
                field = LocalField.fit_with_trial(
                    positions(known), known["value"].to_numpy(), np.inf, self.recipe.block_m, False
                )
                attempts.append(
                    _attempt(quantity, "kriging", sought["value"], field.predict(positions(sought)), True)
                )
                attempts.append(
                    _attempt(quantity, SURVEY_MEAN, sought["value"], _mean_of(known["value"], len(sought)))
                )
        if _few(kept.depths if kept.has_thickness_map and not kept.raster else kept.local_peaks):
            return attempts
        try:
            model = Basin.fit(kept, self.recipe)
        except FitError:
            return attempts
        peaks = left_out.local_peaks[~left_out.local_peaks["is_rock"]]
        return [
            *attempts,
            *self._try_f0(model, peaks),
            *self._try_thickness(model, left_out.depths),
            *self._try_laws(model, peaks),
        ]

    def _try_f0(self, model: Basin, peaks: pd.DataFrame) -> Iterator[pd.DataFrame]:
        if peaks.empty:
            return
        xy, measured = positions(peaks), np.log(peaks["f0_hz"])
        yield _attempt("ln_f0", self.method, measured, model.predict(xy).ln_f0, chosen=True)
        if model.kriged:
            sites = model.kriged.likeliest.sites
            yield _attempt("ln_f0", KRIGING_ALONE, measured, model.kriged.likeliest.predict(xy))
            yield _attempt("ln_f0", "inverse distance", measured, inverse_distance(sites, xy))
            yield _attempt("ln_f0", SURVEY_MEAN, measured, _mean_of(pd.Series(sites.values), len(xy)))
            if model.thickness_map is None:
                yield _attempt("ln_f0", "thin-plate spline", measured, thin_plate_spline(sites, xy))
        if model.thickness_map:
            thickness = model.thickness_map.predict(xy)
            for law in self._rival_laws(model):
                if law.name != self.method:
                    yield _attempt("ln_f0", law.name, measured, model.by_law(law, thickness).ln_f0)

    def _try_thickness(self, model: Basin, depths: pd.DataFrame) -> Iterator[pd.DataFrame]:
        if model.law is None or depths.empty:
            return
        xy, measured = positions(depths), depths["thickness_m"]
        mapped = model.predict(xy).thickness_m
        assert mapped is not None
        if model.joint and not model.is_law_alone:
            read = model.joint.as_read(mapped)
            mapped = Estimate(mapped.mean, np.where(depths["drilled"], mapped.std, read.std))
        alone = model.thickness_map if isinstance(model.thickness_map, KrigedThickness) else None
        is_joint = self.recipe.krige_residual
        method = "joint model" if is_joint else "kriging" if alone else f"kriged f0 + {model.law.name}"
        yield _attempt("thickness", method, measured, mapped, chosen=True)
        if alone:
            if is_joint:
                yield _attempt("thickness", "kriging", measured, alone.predict(xy))
            yield _attempt(
                "thickness", "thin-plate spline", measured, thin_plate_spline(alone.field.sites, xy)
            )
            yield _attempt("thickness", "inverse distance", measured, inverse_distance(alone.field.sites, xy))

    def _try_laws(self, model: Basin, peaks: pd.DataFrame) -> Iterator[pd.DataFrame]:
        """The laws of boreholes, each given the f0 measured at the borehole that it has to predict."""
        holes = peaks[peaks["calibrates"]]
        if model.laws is None or model.thickness_map or holes.empty:
            return
        laws = {law.name: RegionalLaw(law) for law in self._rival_laws(model)}
        chosen = model.laws.common.name + " per region" * bool(model.laws.regions)
        for name, law in (laws | {chosen: model.laws}).items():
            predicted = ln_thickness_by_law(law, holes["f0_hz"].to_numpy(), positions(holes))[0]
            yield _attempt("ln_thickness", name, np.log(holes["thickness_m"]), predicted, name == chosen)

    def _rival_laws(self, model: Basin) -> Iterable[Law]:
        assert self.recipe.law is not None
        return self.recipe.rival_laws(model.law_peaks, self.recipe.law).values()


def _mean_of(values: pd.Series, count: int) -> Estimate:
    return Estimate(np.full(count, values.mean()), np.full(count, values.std()))


def _few(points: pd.DataFrame) -> bool:
    return count_sites(positions(points)) < FEWEST_SITES
