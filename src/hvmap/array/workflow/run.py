"""Runs `hvmap array`."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hvmap.array.results.files import ArrayResult, trusted_points, write_array_files
from hvmap.array.results.report import write_array_report
from hvmap.array.science import ratios, spac
from hvmap.array.science.dispersion import COMPONENTS, METHODS, Status, Wave, clearest_band, summarise
from hvmap.array.science.geometry import ArrayGeometry
from hvmap.array.science.waves import vertical_beam
from hvmap.array.science.windows import WindowPlan
from hvmap.array.workflow.elements import Deployment, find_deployment
from hvmap.array.workflow.intervals import Solved, Solver, cut_intervals, load_solved, make_plan, save_solved
from hvmap.array.workflow.rayleigh import PooledCoherency
from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.recordings.tracks import Span
from hvmap.rounding import significant
from hvmap.runtime.output import output_folder
from hvmap.runtime.summary import checksum
from hvmap.runtime.workers import Workers
from hvmap.settings.array import ArraySettings

MOST_REMARKS = 30


def run_array(settings: ArraySettings, out: Path, workers: Workers) -> dict[str, Any]:
    """`hvmap array`: solve each interval, write the results to `out`, and return the summary."""
    tables = [settings.stations] if settings.stations else []
    with output_folder(out, "array", settings, tables) as output:
        deployment = find_deployment(settings, out, Workers(workers.jobs))
        intervals = cut_intervals(deployment, settings)
        solver = Solver(deployment, make_plan(deployment, settings, intervals), _have_responses(deployment))
        paths = [output.cache / f"{solver.key(interval)}.npz" for interval in intervals]
        waiting = [index for index, path in enumerate(paths) if load_solved(path) is None]
        for index, solved in zip(waiting, workers.map(solver, [intervals[i] for i in waiting]), strict=True):
            save_solved(paths[index], solved)
        result = _gather(solver, intervals, map(_stored, paths))
        output.summary |= _summary(result, solver.plan)
        output.summary |= {
            "intervals_reused": len(intervals) - len(waiting),
            "inputs": [checksum(path) for path in tables],
            "columns_read": deployment.columns_read,
            "passed_over": [{"file": name, "reason": why} for name, why in deployment.passed_over],
        }
        write_array_files(result, output.staging)
        write_array_report(result, output.summary, output.warnings, output.staging / "report.html")
        for stale in set(output.cache.glob("*.npz")) - set(paths):
            stale.unlink()
    return output.summary


def _stored(path: Path) -> Solved:
    solved = load_solved(path)
    if solved is None:
        raise HvmapError(f"{path} was removed while the run needed it. Run again.")
    return solved


def _have_responses(deployment: Deployment) -> bool:
    lacking = [source.name for source in deployment.sources if not any(e.response for e in source.epochs)]
    if lacking and len(lacking) < len(deployment.sources):
        warn(
            f"no response is given for {name_some(lacking)}, so none is used: the instruments must be alike."
        )
    elif lacking and deployment.reference:
        warn("without responses the ratios are of counts, and hold only if the instruments are alike.")
    return not lacking


def _gather(solver: Solver, intervals: list[Span], solutions: Iterator[Solved]) -> ArrayResult:
    deployment, plan = solver.deployment, solver.plan
    shape = (len(intervals), len(plan.band_centres_hz), len(METHODS), len(COMPONENTS), len(Wave._fields))
    values, solved_at = np.full(shape, np.nan, np.float32), np.zeros(len(intervals), bool)
    used, remarks, sums = np.zeros(len(deployment.sources), int), Counter[tuple[str, str]](), np.zeros(())
    pooled = PooledCoherency(deployment, len(spac.spac_frequencies(plan)), len(intervals))
    hum_hz = Counter[float]()
    for index, solved in enumerate(solutions):
        used += solved.live
        remarks.update(map(tuple, solved.remarks.tolist()))
        if solved.waves.size:
            values[index], solved_at[index] = solved.waves, True
            pooled.add(index, solved.live, solved.spac_hz, solved.coherency)
            hum_hz.update(significant(hz, 3) for hz in solved.hum_hz)
        if solved.ratio_sums.size:
            sums = sums + solved.ratio_sums
    _warn_of(remarks, len(intervals))
    if not solved_at.any() and not (sums.ndim and sums[:-1].any()):
        raise HvmapError(
            "in no interval do enough stations have usable data at the same time. See the warnings."
        )
    if deployment.reference and not sums.ndim:
        warn(
            f"there are no ratios: {deployment.reference.name} has no usable data at the time of the others."
        )
    waves = _waves(values, intervals, plan) if solved_at.any() else None
    dispersion = summarise(waves) if waves else None
    band = clearest_band(dispersion) if dispersion else None
    if waves and band is None:
        warn("no vertical wave is resolved in any band. The report shows why.")
    if hum_hz:
        lines = name_some((f"{hz:g}" for hz, _ in hum_hz.most_common()), 10)
        warn(f"machine hum at {lines} Hz is left out of the Rayleigh curve. The beams may show its source.")
    rayleigh = pooled.rayleigh_curve()
    if waves and (rayleigh is None or not (rayleigh.trust == spac.Trust.TRUSTED).any()):
        warn("no point of the Rayleigh curve can be trusted, so rayleigh.csv is empty. The report shows why.")
    working = deployment.placed & (used[: len(deployment.stations)] > 0)
    return ArrayResult(
        elements=_elements(deployment, used),
        layout=ArrayGeometry(deployment.offsets_m[working]) if waves else None,
        waves=waves,
        dispersion=dispersion,
        rayleigh=rayleigh,
        clearest_band=band,
        beam=_clearest_beam(solver, intervals, waves, band) if waves and band is not None else None,
        ratios=_ratios(sums, solver) if sums.ndim else None,
        intervals=intervals,
    )


def _warn_of(remarks: Counter[tuple[str, str]], intervals: int) -> None:
    alike = defaultdict(list)
    for (station, remark), count in remarks.most_common():
        alike[remark, count].append(station)
    for (remark, count), stations in list(alike.items())[:MOST_REMARKS]:
        warn(f"{name_some(stations, 20)}: {remark} ({count:,} of {count_of(intervals, 'interval')}).")
    if len(alike) > MOST_REMARKS:
        warn(f"{len(alike) - MOST_REMARKS:,} more remarks are not shown; elements.csv counts what was used.")


def _waves(values: np.ndarray, intervals: list[Span], plan: WindowPlan) -> xr.Dataset:
    starts, ends = np.round(intervals).astype("datetime64[s]").T
    fields = enumerate(Wave._fields)
    return xr.Dataset(
        {name: (("time", "band_hz", "technique", "component"), values[..., field]) for field, name in fields},
        {
            "time": starts,
            "end_time": ("time", ends),
            "band_hz": plan.band_centres_hz,
            "technique": list(METHODS),
            "component": list(COMPONENTS),
        },
    )


def _elements(deployment: Deployment, used: np.ndarray) -> xr.Dataset:
    sources = deployment.sources
    offsets_m = np.vstack([deployment.offsets_m, [np.nan, np.nan]])[: len(sources)]
    columns = {
        "role": ["reference" if source is deployment.reference else "element" for source in sources],
        "lon": [source.position.lon if source.position else np.nan for source in sources],
        "lat": [source.position.lat if source.position else np.nan for source in sources],
        "east_m": offsets_m[:, 0],
        "north_m": offsets_m[:, 1],
        "intervals_used": used,
    }
    names = [source.name for source in sources]
    return xr.Dataset({name: ("station", values) for name, values in columns.items()}, {"station": names})


def _ratios(sums: np.ndarray, solver: Solver) -> xr.Dataset:
    means, spreads = ratios.ratio_statistics(np.moveaxis(sums, 1, 0))
    variables: dict[str, Any] = {"windows": ("station", sums[:, 0].max(axis=(1, 2)).astype(int))}
    for index, name in enumerate(ratios.RATIOS):
        variables[name] = (("station", "frequency"), means[:, index])
        variables[f"{name}_ln_std"] = (("station", "frequency"), spreads[:, index])
    names = [source.name for source in solver.deployment.sources]
    coordinates = {"station": names, "frequency": ratios.ratio_frequencies(solver.plan)}
    quantity = "ground velocity" if solver.use_responses else "counts"
    return xr.Dataset(variables, coordinates, {"reference": names[-1], "ratios_of": quantity})


def _clearest_beam(solver: Solver, intervals: list[Span], waves: xr.Dataset, band: int) -> xr.Dataset | None:
    """Beams are too large to keep for every interval, so the best one is made again."""
    vertical = waves.isel(band_hz=band).sel(component="vertical")
    merit = vertical.coherence.where(vertical.status == Status.RESOLVED).sum("technique")
    best = int(np.argmax(merit.values))
    layout, members = solver.layout(solver.spectra(intervals[best])[0])
    if layout is None:
        return None
    found = vertical.isel(time=best)
    slowness = 1 / float(found.velocity_m_s.where(found.status == Status.RESOLVED).min())
    lobe = layout.limits.widest_lobe / (2 * np.pi * float(found.frequency_hz[0]))
    reach_s_m = max(1.6 * slowness, slowness + lobe)
    return found.assign(power=vertical_beam(layout, members, solver.plan, band, reach_s_m))


def _rayleigh_summary(rayleigh: xr.Dataset) -> dict[str, Any]:
    trusted = trusted_points(rayleigh)
    ranges = {
        name: [significant(end(trusted[name]), 4) for end in (min, max)] if len(trusted) else None
        for name in ("frequency_hz", "velocity_m_s", "wavelength_m")
    }
    limits = {name: significant(value, 4) for name, value in rayleigh.attrs.items()}
    return {"points": len(trusted), **ranges, **limits}


def _summary(result: ArrayResult, plan: WindowPlan) -> dict[str, Any]:
    elements, layout, clearest = result.elements, result.layout, {}
    if result.dispersion and result.clearest_band is not None:
        band = result.dispersion.isel(band_hz=result.clearest_band)
        for method in METHODS:
            wave = band.sel(component="vertical", technique=method)
            if wave.intervals > 0:
                clearest[method] = {name: significant(value.item(), 5) for name, value in wave.items()}
                clearest[method]["intervals"] = int(wave.intervals)
    array = layout and {
        "aperture_m": layout.aperture_m,
        "spacing_m": layout.spacing_m,
        "kmin_rad_m": 2 * layout.limits.widest_lobe,
        "kmax_rad_m": layout.limits.first_alias,
        "shortest_wavelength_m": layout.limits.shortest_m,
        "longest_wavelength_m": layout.limits.longest_m,
    }
    return {
        "elements": elements.station[(elements.role == "element") & (elements.intervals_used > 0)].values,
        "array": array and {name: significant(value, 4) for name, value in array.items()},
        "band_hz": [plan.low_hz, plan.high_hz],
        "window_s": plan.window_s,
        "intervals": len(result.intervals),
        "clearest_wave": clearest,
        "rayleigh": _rayleigh_summary(result.rayleigh) if result.rayleigh else None,
        "ratios": result.ratios.attrs if result.ratios else None,
    }
