"""The station table of a build: every input row, what became of it, and why."""

import geopandas as gpd
import numpy as np
import pandas as pd

from hvmap.basin.law_alone import ln_thickness_by_law
from hvmap.basin.model import Basin
from hvmap.basin.observations import positions
from hvmap.errors import count_of, name_some, warn
from hvmap.messages import option
from hvmap.survey.plausibility import VS_M_S
from hvmap.workflows.maps.plan import F0_BOUNDS, THICKNESS_BOUNDS, Plan, taken_as_rock
from hvmap.workflows.maps.suspects import SUSPECT_PROBABILITY, find_odd_thicknesses, judge_peaks


def annotate(plan: Plan, model: Basin, no_peak_is_rock: bool) -> gpd.GeoDataFrame:
    rows = plan.rows.copy()
    is_rock = taken_as_rock(rows, no_peak_is_rock)
    rows["used"] = rows.index.isin(_used_peaks(model).index) | is_rock
    if model.mapping_model:
        rows["used"] |= rows.index.isin(model.observed.f0_bounds.index)
    drilled = rows[(rows["problem"] == "") & rows["thickness_m"].notna()].drop(plan.remote, errors="ignore")
    expected_m = find_odd_thicknesses(model, drilled).reindex(rows.index)
    _add_thickness(rows, plan, model)
    rows["vs_m_s"] = 4 * rows["thickness_m"] * rows["f0_hz"]
    rows["vs_std_m_s"] = 4 * rows["thickness_m"] * rows["f0_std_hz"]
    judged = judge_peaks(model).reindex(rows.index)
    rows["wrong_peak_probability"] = judged["probability"]
    is_wrong = (judged["probability"] > SUSPECT_PROBABILITY) & rows["used"]
    rows["suspect"] = is_wrong | expected_m.notna()
    # A thickness of zero is rock, which has no Vs of sediment.
    is_implausible = (rows["vs_m_s"] > 0) & ~rows["vs_m_s"].between(*VS_M_S)
    remarks = (
        _reasons(rows, model),
        rows["note"],
        np.where(is_rock, "taken as rock", ""),
        np.where(
            rows["doubtful"] & rows["used"] & ~rows["note"].str.contains("doubtful"), "doubtful peak", ""
        ),
        [
            "" if np.isnan(hz) else f"suspect: the other stations give an f0 of {hz:.2g} Hz here"
            for hz in judged["expected_hz"].where(is_wrong)
        ],
        [
            "" if np.isnan(m) else f"suspect: the other data give a thickness of {m:.0f} m here"
            for m in expected_m
        ],
        np.where(is_implausible, "implausible Vs: sediments have {:g}-{:g} m/s".format(*VS_M_S), ""),
    )
    rows["note"] = [_joined(parts) for parts in zip(*remarks, strict=True)]
    _warn_of_rows(rows, model)
    decimals = {"thickness_raster_m": 3, "vs_m_s": 3, "vs_std_m_s": 3, "residual_ln": 5}
    return rows.round(decimals | {"wrong_peak_probability": 3}).assign(problem="")


def _used_peaks(model: Basin) -> pd.DataFrame:
    """All; but a law applied to a thickness map as it stands owes nothing to those outside its range."""
    if model.law and model.thickness_map and model.is_law_alone:
        return model.peaks[model.law.covers(model.peaks["thickness_m"].to_numpy())]
    return model.peaks


def _add_thickness(rows: pd.DataFrame, plan: Plan, model: Basin) -> None:
    """A station's own thickness wins; failing that it takes the thickness map's, or the law's for its f0."""
    own_m, mapped_m, peaks = rows["thickness_m"].copy(), _mapped_thickness(rows, plan, model), model.peaks
    by_law_m, residual = (pd.Series(np.nan, rows.index) for _ in range(2))
    if model.laws:
        (ln_thickness, _), slope = ln_thickness_by_law(
            model.laws, peaks["f0_hz"].to_numpy(), positions(peaks)
        )
        by_law_m[peaks.index] = np.exp(ln_thickness)
        thickness_m = peaks["thickness_m"].where(peaks["thickness_m"] > 0).to_numpy()
        residual[peaks.index] = (
            model.laws.common.residual_ln(thickness_m, peaks["f0_hz"].to_numpy())
            if model.thickness_map
            else (ln_thickness - np.log(thickness_m)) / slope
        )
    borrowed_m = mapped_m if model.thickness_map else pd.Series(np.nan, rows.index)
    rows["thickness_m"] = own_m.fillna(borrowed_m.fillna(by_law_m).round(3))
    rows["thickness_source"] = np.select(
        [own_m.notna(), borrowed_m.notna(), by_law_m.notna()], ["own", "map", "law"], ""
    )
    rows["thickness_raster_m"], rows["residual_ln"] = mapped_m, residual


def _mapped_thickness(rows: pd.DataFrame, plan: Plan, model: Basin) -> pd.Series:
    """The fit has already read the thickness map at the peaks that have no thickness of their own."""
    peaks = model.peaks
    mapped_m = peaks["mapped_m"].reindex(rows.index).where(rows["thickness_m"].isna())
    sought = rows[rows["x"].notna() & mapped_m.isna()]
    if plan.raster:
        mapped_m[sought.index] = plan.raster.predict(positions(sought)).mean
    elif model.law:
        if plan.placement.area is not None:
            sought = sought[
                sought.intersects(plan.placement.area) | sought.index.isin(model.local_peaks.index)
            ]
        if model.thickness_map:
            among = sought[sought.index.isin(peaks.index[peaks["is_on_map"]])]
            mapped_m[among.index] = model.thickness_map.predict(positions(among)).mean
        rest = sought[mapped_m[sought.index].isna()]
        if mapped := model.predict(positions(rest)).thickness_m:
            mapped_m[rest.index] = mapped.mean
    return mapped_m


def _reasons(rows: pd.DataFrame, model: Basin) -> np.ndarray:
    """Why each row is not used: the first reason that holds."""
    low_m, high_m = model.law.range_m if model.law else (0, 0)
    no_f0 = rows["f0_hz"].isna()
    has_f0_bound, has_depth_bound = (
        rows[names].notna().any(axis=1) for names in (F0_BOUNDS, THICKNESS_BOUNDS)
    )
    counts = rows.index.isin(model.observed.depths["row"])
    counts &= model.thickness_map is not None or not model.is_law_alone
    reasons = [
        (rows["used"], ""),
        (rows["problem"] != "", rows["problem"]),
        (rows["no_peak"], ""),
        (no_f0 & (rows["thickness_source"] == "own"), "no f0, so only its thickness counts"),
        (no_f0 & has_depth_bound & counts, "no f0, so only the bound on its thickness counts"),
        (no_f0 & (has_f0_bound | has_depth_bound), "only a bound, which this kind of map cannot use"),
        (no_f0, "no f0"),
        (rows["thickness_m"].isna(), "no thickness: outside the thickness data"),
        (rows["thickness_m"] <= 0, "no sediment"),
    ]
    conditions, texts = zip(*reasons, strict=True)
    return np.select(conditions, texts, f"thickness outside the law's range of {low_m:g}-{high_m:g} m")


def _joined(notes: tuple[str, ...]) -> str:
    return "; ".join(dict.fromkeys(part for note in notes for part in note.split("; ") if part))


def _warn_of_rows(rows: pd.DataFrame, model: Basin) -> None:
    def listed(chosen: pd.Series) -> str:
        return name_some(rows["station"][chosen].drop_duplicates())

    # The reader has already named the rows without a position.
    placed, has_f0, sound = rows["lon"].notna(), rows["f0_hz"].notna(), rows["problem"] == ""
    if (silent := placed & sound & ~has_f0 & ~rows["borehole"] & ~rows["no_peak"] & ~rows["used"]).any():
        rest = " Their thickness still counts." * bool(rows["thickness_source"][silent].eq("own").any())
        warn(f"{count_of(silent.sum(), 'station')} left out for having no f0: {listed(silent)}.{rest}")
    if (flat := placed & sound & rows["no_peak"] & ~rows["used"]).any():
        warn(
            f"{count_of(flat.sum(), 'station')} with no peak, drawn but not used: {listed(flat)}. "
            f"{option('no_peak_is_rock', True)} takes such sites as rock."
        )
    if (marked := placed & ~sound & ~rows["problem"].str.startswith("stray")).any():
        reasons = rows["problem"][marked]
        first = "the first: " * (reasons.nunique() > 1) + reasons.iloc[0]
        warn(f"{count_of(marked.sum(), 'station')} left out: {listed(marked)} ({first}).")
    if (outside := sound & has_f0 & ~rows.index.isin(model.peaks.index) & (rows["thickness_m"] != 0)).any():
        warn(
            f"{count_of(outside.sum(), 'station')} left out for lying outside the thickness data: "
            f"{listed(outside)}."
        )
    if (doubtful := rows["doubtful"] & rows["used"]).any():
        warn(
            f"{count_of(doubtful.sum(), 'doubtful peak')} used, and marked in stations.csv: "
            f"{listed(doubtful)}."
        )
    for noun, kind in (("station", ~rows["borehole"]), ("borehole", rows["borehole"])):
        if (suspect := kind & rows["suspect"]).any():
            warn(
                f"{count_of(suspect.sum(), f'suspect {noun}')}, far from what the others predict, "
                f"marked in {noun}s.csv: {listed(suspect)}."
            )
