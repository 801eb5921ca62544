"""The steps of `hvmap monitor`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hvmap.errors import HvmapError, warn
from hvmap.monitor.results.report import MOST_DETAILED, site_details, write_report
from hvmap.monitor.science.grouping import SiteVectors, group_by_thickness
from hvmap.monitor.science.motion import unit_vectors
from hvmap.monitor.science.quality import agreement
from hvmap.monitor.science.study import Study
from hvmap.monitor.workflow.analysis import study_site, trace_particles
from hvmap.monitor.workflow.csv_results import append_groups, append_site
from hvmap.monitor.workflow.ocean import Ocean, add_ocean, read_ocean
from hvmap.monitor.workflow.sites import Site, find_sites, regrouped, with_segments
from hvmap.monitor.workflow.store import Store, fill
from hvmap.monitor.workflow.summary import ROW_COLUMNS, site_summary, station_row
from hvmap.publish.csv_files import station_table, write_csv
from hvmap.runtime.output import Output, output_folder
from hvmap.runtime.summary import checksum
from hvmap.runtime.workers import Workers, one_blas_thread
from hvmap.settings.monitor import MonitorSettings
from hvmap.workflows.process.station_rows import file_stems


def run_monitor(settings: MonitorSettings, out: Path, workers: Workers) -> dict[str, Any]:
    """`hvmap monitor`: follow each site through time, write the results to `out`, and return the summary."""
    small_inputs = [*settings.stations, *(path for path, _, _ in settings.buoys)]
    with output_folder(out, "monitor", settings, [*small_inputs, *settings.waves]) as output:
        ocean = read_ocean(settings)
        sites, refused, passed_over = find_sites(settings, out, workers.jobs)
        first = {site: Store(site, output.cache) for site in sites}
        computed = fill(list(first.values()), workers)
        sites = with_segments([part for store in first.values() for part in _parts(store)], refused)
        parted = {site: Store(site, output.cache) for site in sites if site not in first}
        computed += fill(list(parted.values()), workers)
        every = first | parted
        output.summary["inputs"] = [checksum(path) for path in small_inputs]
        with one_blas_thread():
            _write_results([every[site] for site in sites], refused, ocean, settings, output)
        output.summary |= {
            "left_out": refused,
            "segments": {"computed": computed, "reused": sum(len(site.plan) for site in every) - computed},
            "buoys": [
                {"buoy": name, "lon": lon, "lat": lat, "wave_heights": series.wave_height_m.count()}
                for name, lon, lat, series in ocean.buoys
            ],
            "passed_over": [{"file": name, "reason": reason} for name, reason in passed_over],
        }
    return output.summary


def _parts(store: Store) -> list[Site]:
    """The site, or if it proves to be no array, those that it falls into."""
    if len(store.site.sources) == 1:
        return [store.site]
    compared, disagreeing = np.sum([agreement(block) for block in store.blocks()], axis=0)
    return regrouped(store.site, 2 * disagreeing > compared)


def _write_results(
    stores: list[Store], refused: dict[str, str], ocean: Ocean, settings: MonitorSettings, output: Output
) -> None:
    """Site by site, so that memory does not grow with their number. Those that fail join `refused`."""
    rows, summaries, details, vectors = [], [], [], []
    longest = sorted(stores, key=lambda store: -len(store.site.plan))[:MOST_DETAILED]
    for store, stem in zip(stores, file_stems(store.site.name for store in stores), strict=True):
        netcdf = f"netcdf/{stem}.nc"
        study = study_site(store, settings, output.staging / netcdf)
        if isinstance(study, str):
            refused[store.site.name] = study
            continue
        add_ocean(study, ocean)
        append_site(output.staging, study)
        row = station_row(study)
        rows.append(row | store.site.table_row)
        summaries.append(site_summary(study, row, netcdf))
        if study.thickness_m is not None:
            vectors.append(_site_vectors(study, study.thickness_m))
        if store in longest:
            study.paths = trace_particles(store, study)
            details.append(summaries[-1] | site_details(study, settings.back_azimuth))
    _write_stations(rows, refused, output.staging / "stations.csv")
    groups = group_by_thickness(vectors) if len(vectors) > 1 else []
    append_groups(output.staging, groups)
    output.summary["sites"] = summaries
    write_report(output, details, groups, settings.zone.key)


def _write_stations(rows: list[dict[str, Any]], refused: dict[str, str], path: Path) -> None:
    reasons = [f"{name}: {reason}" for name, reason in refused.items()]
    if not rows:
        raise HvmapError(" ".join(reasons[:3]))
    for reason in reasons:
        warn(f"left out {reason}")
    rows = rows + [{"station": name, "problem": reason} for name, reason in refused.items()]
    write_csv(station_table(pd.DataFrame(rows, dtype=object), ROW_COLUMNS), path)


def _site_vectors(study: Study, thickness_m: float) -> SiteVectors:
    means = study.means
    vectors = unit_vectors(90 - means.vector_azimuth_deg.values, means.vector_amplitude.values)
    by_frequency = xr.DataArray(vectors, {"frequency": means.frequency}, ("axis", "frequency"))
    at_f0 = by_frequency.sel(frequency=study.at("f0").frequency).values if study.verdict else None
    return SiteVectors(thickness_m, by_frequency, at_f0)
