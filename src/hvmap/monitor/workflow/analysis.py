"""Takes one site's stored segments through the analyses, and writes its NetCDF file on the way."""

from pathlib import Path

import numpy as np
import pandas as pd

from hvmap.errors import HvmapError, name_some, warn
from hvmap.monitor.results.netcdf import complete_spectra_file, create_spectra_file
from hvmap.monitor.science.history import History, find_reference
from hvmap.monitor.science.motion import particle_path
from hvmap.monitor.science.overview import Overview, Tally
from hvmap.monitor.science.quality import State
from hvmap.monitor.science.schedule import DAY_S
from hvmap.monitor.science.study import Study
from hvmap.monitor.science.verdict import judge
from hvmap.monitor.workflow.sites import Site
from hvmap.monitor.workflow.store import Store
from hvmap.recordings.load import load_recording
from hvmap.settings.monitor import MonitorSettings
from hvmap.type_aliases import Floats

_MOST_WARNINGS = 5
_FAULTS = {
    State.UNCORRELATED: "its stations do not correlate. If they are no array, give --array-spacing 0; "
    "else lower --min-correlation, or move --correlation-band",
    State.UNREADABLE: "its files cannot be read",
    State.DEAD: "the sensor, or one of its channels, is dead",
    State.LOUD: "a channel is 30 dB louder than the others. Check its gain, or give its response",
    State.MISSING: "gaps, or a missing component, leave less than half of each. Try a shorter --segment",
}


def study_site(store: Store, settings: MonitorSettings, netcdf: Path) -> Study | str:
    """The study, or the reason why there can be none."""
    site = store.site
    reference = find_reference(store.blocks(), site.layout, settings.band)
    _warn_of_remarks(list(store.remarks))
    if reference is None:
        states = set().union(*(np.unique(block["state"]).tolist() for block in store.blocks()))
        return f"no segment is usable: {next(text for state, text in _FAULTS.items() if state in states)}."
    names = [source.name for source in site.sources]
    start_s, clock_s = site.plan.start_s.to_numpy(), site.plan.clock_s.to_numpy()
    history, tally = History(site.layout, reference), Tally(names)
    overview = Overview(clock_s, _column_s(site))
    with create_spectra_file(netcdf, site.name, names, start_s, site.layout.frequency_hz) as file:
        first = 0
        for block in store.blocks():
            spectra, rows = history.add(block), slice(first, first + len(block))
            for name, values in spectra.items():
                file[name][rows] = values
            file["correlation"][rows], file["state"][rows] = block["correlation"], block["state"]
            tally.add(block)
            overview.add(
                clock_s[rows],
                ln_ratio=np.log(spectra["hv_power_ratio"][:, 0]),
                psd_db=spectra["psd"][:, [0, -1]],
                angle_deg=spectra["vibration_angle"],
                kept=np.where(block["state"] == State.MISSING, np.nan, block["state"] == State.KEPT),
            )
            first = rows.stop
    segments = pd.concat([site.plan, history.table()], axis=1)
    has_peak = "f0_hz" in segments and segments.f0_hz.notna().any()
    study = Study(
        name=site.name,
        elements=names,
        position=site.position,
        thickness_m=site.thickness_m,
        segment_s=site.layout.segment_s,
        oriented=history.oriented,
        reference=reference,
        segments=segments,
        means=history.means(),
        overview=overview,
        channels=tally.table(),
        verdict=judge(segments, site.thickness_m, settings.vs_m_s) if has_peak else None,
    )
    complete_spectra_file(netcdf, study, settings.psd_smoothing)
    _caution(study, tally.uncorrected)
    return study


def _column_s(site: Site) -> int:
    """The figures' step of time: a segment, or a day if a long record holds only some hours of each."""
    days = site.plan.clock_s // DAY_S
    sparse = days.nunique() > 3 and days.value_counts().median() * site.layout.segment_s < 0.9 * DAY_S
    return DAY_S if sparse else site.layout.segment_s


def _warn_of_remarks(remarks: list[str]) -> None:
    for remark in remarks[:_MOST_WARNINGS]:
        warn(remark)
    if len(remarks) > _MOST_WARNINGS:
        warn("more files had remarks like these; channels.csv counts the segments that were lost.")


def _caution(study: Study, uncorrected: list[str]) -> None:
    if study.reference.calibrated and uncorrected:
        warn(
            f"{study.name}: {name_some(uncorrected)} had no response for some or all of the time. Those "
            "segments are left out of the PSD, and of the array's mean spectra."
        )
    if not study.oriented:
        warn(
            f"{study.name}: north is unknown, so directions are measured from the first horizontal channel. "
            "A StationXML file can give its azimuth."
        )


def trace_particles(store: Store, study: Study) -> dict[str, Floats]:
    """The particle motion at each peak, in the segment of one station whose polarization is most typical."""
    site, peaks = store.site, list(study.reference.targets_hz)
    if not peaks:
        return {}
    kept = np.concatenate([(block["state"] == State.KEPT).all(axis=2) for block in store.blocks()])
    element = int(kept.sum(axis=0).argmax())
    ratios = study.segments[f"{peaks[0]}_radial_transverse"][kept[:, element]]
    segment = study.segments.loc[(ratios - ratios.median()).abs().idxmin()]
    start_s = float(segment.start_s)
    try:
        recording = load_recording(site.sources[element], start_s, start_s + study.segment_s)
    except HvmapError as error:
        warn(f"{study.name}: no particle motion is drawn. {error}")
        return {}
    first, stop = max(recording.stretches(), key=lambda ends: ends[1] - ends[0])
    paths = {}
    for peak, centre_hz in study.reference.targets_hz.items():
        gains = [abs(response(np.array([centre_hz]))[0]) for response in recording.responses or ()] or [1.0]
        samples = recording.samples[:, first:stop] * (max(gains) / np.array(gains, np.float32))[:, None]
        paths[peak] = particle_path(samples, recording.rate_hz, centre_hz, segment[f"{peak}_azimuth_deg"])
    return paths
