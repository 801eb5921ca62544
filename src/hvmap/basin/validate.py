"""Cross-validation of a model and its rivals, in closed form: covariances and weights are not refitted.

Each value is predicted without the sites within a radius of it, for three kinds of radius.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from hvmap.basin.law_alone import KrigedThickness, ln_thickness_by_law, thickness_from_f0
from hvmap.basin.local_field import LocalField
from hvmap.basin.model import Basin
from hvmap.basin.observations import positions
from hvmap.basin.regional import RegionalLaw
from hvmap.geostatistics.ensemble import Ensemble
from hvmap.geostatistics.measurements import EXACT, PRIMARY
from hvmap.geostatistics.sites import count_sites, label_sites, site_radius_m
from hvmap.laws.fit import FitError
from hvmap.laws.law import Law
from hvmap.type_aliases import Floats, Integers
from hvmap.uncertainty import Estimate

ON_THE_MAP, BETWEEN_STATIONS, ACROSS_GAPS = DISTANCES = ("on_the_map", "between_stations", "across_gaps")
KRIGING_ALONE, SURVEY_MEAN = "kriging alone", "survey mean"
FEWEST_SITES, MOST_TESTED, MOST_LEFT_OUT = 5, 1500, 200
LAW_FOLDS, INVERSE_DISTANCE_NEIGHBOURS = 10, 12


@dataclass(frozen=True)
class HoldOut:
    """Values of one quantity, of which `rows` are tested."""

    quantity: str
    xy: Floats
    values: pd.Series
    rows: Integers
    radii_m: Floats
    """For each of `DISTANCES` and each tested row."""
    side: Integers | int = EXACT
    """Of each tested row. A bound that holds has no error."""

    @classmethod
    def of(cls, quantity: str, xy: Floats, values: pd.Series, cells_xy: Floats, gap_m: float) -> Self | None:
        """None if the sites are too few. A value that is NaN is not tested."""
        rows = np.flatnonzero(values.notna())
        if count_sites(xy[rows]) < FEWEST_SITES:
            return None
        rows = rows[:: 1 + (len(rows) - 1) // MOST_TESTED]
        return cls(quantity, xy, values, rows, leave_out_radii_m(xy, rows, cells_xy, gap_m))

    def attempt(self, method: str, predicted: Estimate, chosen: bool = False) -> pd.DataFrame:
        """One row for each distance and each value that was left out, under the index that it had."""
        means, stds = (np.broadcast_to(part, self.radii_m.shape) for part in predicted)
        common = {"quantity": self.quantity, "method": method, "chosen": chosen}
        values = self.values.iloc[self.rows]
        return pd.concat(
            pd.DataFrame(
                {"measured": values.mask(self.side * (mean - values) > 0, mean), "mean": mean, "std": std}
            ).assign(distance=distance, **common)
            for distance, mean, std in zip(DISTANCES, means, stds, strict=True)
        )

    def baselines(self) -> Iterator[pd.DataFrame]:
        """The mean of the other values, and inverse distance weighting, which states no error."""
        known = self.values.notna().to_numpy()
        tree, values, xy = KDTree(self.xy[known]), self.values.to_numpy()[known], self.xy[self.rows]
        most = tree.query_ball_point(xy, self.radii_m.max(axis=0), return_length=True).max()
        distance_m, nearest = tree.query(xy, k=min(most + INVERSE_DISTANCE_NEIGHBOURS, tree.n))
        is_out = distance_m <= self.radii_m[:, :, None]
        mean = (values.sum() - (is_out * values[nearest]).sum(axis=2)) / (tree.n - is_out.sum(axis=2))
        yield self.attempt(SURVEY_MEAN, Estimate(mean, np.full(len(xy), values.std())))
        is_used = ~is_out & (np.cumsum(~is_out, axis=2) <= INVERSE_DISTANCE_NEIGHBOURS)
        weights = is_used / np.maximum(distance_m, 1e-6) ** 2
        mean = (weights * values[nearest]).sum(axis=2) / weights.sum(axis=2)
        yield self.attempt("inverse distance", Estimate(mean, np.full(len(xy), np.nan)))


def leave_out_radii_m(xy: Floats, rows: Integers, cells_xy: Floats, gap_m: float) -> Floats:
    """For each of `DISTANCES`. At most half of the survey is left out.

    The first radii put the tested points as far from the remaining data as the map's cells are from all data:
    the points, in the order of their isolation, are matched to the quantiles of the cells' distances.
    """
    sites, site_m = KDTree(np.unique(xy, axis=0)), site_radius_m(xy)
    distance_m = sites.query(xy[rows], k=min(sites.n // 2 + 1, MOST_LEFT_OUT))[0]
    others_m = np.where(distance_m > site_m, distance_m, np.inf)
    rank = np.argsort(np.argsort(others_m.min(axis=1), kind="stable"))
    wanted_m = np.quantile(sites.query(cells_xy)[0], (rank + 0.5) / len(rows))
    kept_m = others_m[np.arange(len(rows)), np.abs(others_m - wanted_m[:, None]).argmin(axis=1)]
    radii_m = [kept_m, np.zeros(len(rows)), np.full(len(rows), gap_m)]
    return np.maximum(0.999 * np.minimum(radii_m, distance_m[:, -1]), site_m)


def cross_validate(
    model: Basin, fields: Mapping[str, tuple[pd.DataFrame, LocalField]], cells_xy: Floats
) -> list[pd.DataFrame]:
    """The predictions of every method. `fields` are further quantities, each with its data."""
    attempts, peaks, depths = [], model.local_peaks, model.observed.depths
    gaps = cells_xy, model.recipe.block_m / 2
    for quantity, (rows, field) in fields.items():
        if test := HoldOut.of(quantity, positions(rows), rows["value"], *gaps):
            assert isinstance(field.field, Ensemble)
            predicted = field.field.left_out(PRIMARY, test.rows, test.radii_m)
            attempts += [test.attempt("kriging", predicted, chosen=True), next(test.baselines())]
    if test := HoldOut.of("ln_f0", positions(peaks), np.log(peaks["f0_hz"]), *gaps):
        attempts += _try_rivals(model, test)
    bounds = model.observed.f0_bounds[: None if model.mapping_model else 0]
    points = pd.concat([peaks.assign(side=EXACT), bounds])
    if test := HoldOut.of("ln_f0", positions(points), np.log(points["f0_hz"]), *gaps):
        test = replace(test, side=points["side"].to_numpy()[test.rows])
        attempts += test.baselines()
        if joint := model.mapping_model:
            predicted = joint.f0_left_out(test.rows, test.radii_m)
            attempts.append(test.attempt(_method_name(model), predicted, chosen=True))
    exact_m = depths["thickness_m"].where(depths["side"] == EXACT)
    if model.law and (test := HoldOut.of("thickness", positions(depths), exact_m, *gaps)):
        attempts += [*_try_thickness(model, test), *test.baselines()]
    if model.laws and not model.thickness_map:
        ln_thickness = np.log(peaks["thickness_m"].where(peaks["calibrates"]))
        if test := HoldOut.of("ln_thickness", positions(peaks), ln_thickness, *gaps):
            attempts += _try_borehole_laws(model, test)
    return attempts


def _try_rivals(model: Basin, test: HoldOut) -> Iterator[pd.DataFrame]:
    """Plain kriging of f0, and each law as it stands. One of them may be what made the map."""
    likeliest, _ = model.kriged
    kriged = likeliest.left_out(test.rows, test.radii_m)
    yield test.attempt(KRIGING_ALONE, kriged, chosen=not (model.mapping_model or model.thickness_map))
    if model.thickness_map:
        thickness_m = np.array(_mapped_without(model, test))
        by_law: dict[str, Floats] = {}
        for is_out, laws in _refitted_laws(model, test):
            for name, law in laws.items():
                found = by_law.setdefault(name, np.full_like(thickness_m, np.nan))
                found[:, :, is_out] = model.by_law(law.common, Estimate(*thickness_m[:, :, is_out])).ln_f0
        for name, found in by_law.items():
            yield test.attempt(name, Estimate(*found), chosen=name == _method_name(model))


def _try_thickness(model: Basin, test: HoldOut) -> Iterator[pd.DataFrame]:
    if model.joint and not model.is_law_alone:
        yield test.attempt(
            "joint model", model.joint.thickness_left_out(test.rows, test.radii_m), chosen=True
        )
    if model.thickness_map:
        method = "raster" if model.observed.raster else "kriging"
        yield test.attempt(method, _mapped_without(model, test), chosen=model.is_law_alone)
    elif model.is_law_alone:
        yield from _try_law_on_kriged_f0(model, test)


def _try_law_on_kriged_f0(model: Basin, test: HoldOut) -> Iterator[pd.DataFrame]:
    """A borehole's own peak is left out with it."""
    assert model.laws is not None
    xy, peak_xy = test.xy[test.rows], positions(model.local_peaks)
    distance_m, nearest = KDTree(peak_xy).query(xy)
    own = np.full((1, len(xy)), site_radius_m(peak_xy))
    joint = model.mapping_model
    likeliest, _ = model.kriged
    left_out = joint.f0_left_out(nearest, own) if joint else likeliest.left_out(nearest, own)
    ln_f0 = np.where(distance_m <= own[0], np.array(left_out)[:, 0], model.by_law_alone(xy).ln_f0)
    thickness_m = thickness_from_f0(model.laws, Estimate(*ln_f0), xy).thickness_m
    assert thickness_m is not None
    yield test.attempt(f"kriged f0 + {model.laws.common.name}", thickness_m, chosen=True)


def _mapped_without(model: Basin, test: HoldOut) -> Estimate:
    """The thickness map at the tested points. Where one has a value of its own, that is left out."""
    assert model.thickness_map is not None
    xy = test.xy[test.rows]
    found = np.repeat(np.array(model.thickness_map.predict(xy))[:, None], len(DISTANCES), axis=1)
    if isinstance(model.thickness_map, KrigedThickness):
        field = model.thickness_map.field
        distance_m, point = KDTree(field.sites.xy[field.sites.of_point]).query(xy)
        own = np.flatnonzero(distance_m <= site_radius_m(test.xy))
        # Never so far that no value is left.
        most_m = 0.999 * KDTree(field.sites.xy).query(xy[own], k=[len(field.sites.xy) - 1])[0][:, 0]
        mean_m, std_m = field.left_out(point[own], np.minimum(test.radii_m[:, own], most_m))
        found[:, :, own] = np.maximum(mean_m, 0), np.hypot(std_m, model.thickness_map.least_std_m)
    return Estimate(*found)


def _try_borehole_laws(model: Basin, test: HoldOut) -> Iterator[pd.DataFrame]:
    """The laws of boreholes, each given the f0 measured at the borehole that it has to predict."""
    assert model.laws is not None
    holes, by_law = model.local_peaks.iloc[test.rows], dict[str, Floats]()
    for is_out, laws in _refitted_laws(model, test):
        for name, law in laws.items():
            found, out = by_law.setdefault(name, np.full((2, len(holes)), np.nan)), holes[is_out]
            found[:, is_out] = ln_thickness_by_law(law, out["f0_hz"].to_numpy(), positions(out))[0]
    for name, found in by_law.items():
        yield test.attempt(name, Estimate(*found), chosen=name == _name_of(model.laws))


def _refitted_laws(model: Basin, test: HoldOut) -> Iterator[tuple[np.ndarray, dict[str, RegionalLaw]]]:
    """For each fold of the tested peaks, every law as it is fitted without that fold."""
    assert model.recipe.law is not None and model.laws is not None
    fold = label_sites(test.xy[test.rows]) % LAW_FOLDS
    for number in np.unique(fold):
        rest = model.peaks.drop(test.values.index[test.rows[fold == number]])
        rivals: dict[str, Law] = model.recipe.rival_laws(rest[rest["calibrates"]], model.recipe.law)
        laws = {name: RegionalLaw(law) for name, law in rivals.items()}
        try:
            laws[_name_of(model.laws)] = RegionalLaw.fit(rest, model.recipe, model.thickness_map is None)
        except FitError:
            continue
        yield fold == number, laws


def _method_name(model: Basin) -> str:
    """Of the model's own estimate of f0."""
    if model.law and model.thickness_map:
        return model.law.name + " + kriged residual" * (not model.is_law_alone)
    joint = model.joint
    return "joint model" if joint and (joint.knows_thickness or joint.used_covariates) else "kriging"


def _name_of(laws: RegionalLaw) -> str:
    return laws.common.name + " per region" * bool(laws.regions)
