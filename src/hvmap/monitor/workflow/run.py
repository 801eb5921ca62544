"""The steps of `hvmap monitor`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hvmap.errors import HvmapError, warn
from hvmap.monitor.results.report import MOST_DETAILED, Report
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
from hvmap.runtime.output import output_folder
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
        stores = [every[site] for site in sites]
        results = _Results(settings, output.staging, ocean, refused)
        longest = sorted(stores, key=lambda store: -len(store.site.plan))[:MOST_DETAILED]
        with one_blas_thread():
            for store, stem in zip(stores, file_stems(site.name for site in sites), strict=True):
                results.add(store, f"netcdf/{stem}.nc", detailed=store in longest)
        results.finish(output.warnings)
        output.summary |= {
            "inputs": [checksum(path) for path in small_inputs],
            "sites": results.summaries,
            "left_out": results.refused,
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


class _Results:
    """Writes what it can of each site at once, and keeps only a row, a summary and a vector."""

    def __init__(
        self, settings: MonitorSettings, folder: Path, ocean: Ocean, refused: dict[str, str]
    ) -> None:
        self._settings, self._folder, self._ocean = settings, folder, ocean
        self._report = Report(settings.timezone or "UTC", settings.back_azimuth)
        self._rows: list[dict[str, Any]] = []
        self._vectors: list[SiteVectors] = []
        self.refused = dict(refused)
        self.summaries: list[dict[str, Any]] = []

    def add(self, store: Store, netcdf: str, detailed: bool) -> None:
        study = study_site(store, self._settings, self._folder / netcdf)
        if isinstance(study, str):
            self.refused[store.site.name] = study
            return
        add_ocean(study, self._ocean)
        append_site(self._folder, study)
        row = station_row(study)
        self._rows.append(row | store.site.table_row)
        self.summaries.append(site_summary(study, row, netcdf))
        if study.thickness_m is not None:
            self._vectors.append(_site_vectors(study, study.thickness_m))
        if detailed:
            study.paths = trace_particles(store, study)
            self._report.add(study, self.summaries[-1])

    def finish(self, warnings: list[str]) -> None:
        reasons = [f"{name}: {reason}" for name, reason in self.refused.items()]
        if not self._rows:
            raise HvmapError(" ".join(reasons[:3]))
        for reason in reasons:
            warn(f"left out {reason}")
        rows = self._rows + [{"station": name, "problem": reason} for name, reason in self.refused.items()]
        write_csv(station_table(pd.DataFrame(rows, dtype=object), ROW_COLUMNS), self._folder / "stations.csv")
        groups = group_by_thickness(self._vectors) if len(self._vectors) > 1 else []
        append_groups(self._folder, groups)
        self._report.write(self._folder / "report.html", self.summaries, groups, warnings)


def _site_vectors(study: Study, thickness_m: float) -> SiteVectors:
    means = study.means
    vectors = unit_vectors(90 - means.vector_azimuth_deg.values, means.vector_amplitude.values)
    by_frequency = xr.DataArray(vectors, {"frequency": means.frequency}, ("axis", "frequency"))
    at_f0 = by_frequency.sel(frequency=study.at("f0").frequency).values if study.verdict else None
    return SiteVectors(thickness_m, by_frequency, at_f0)
