"""What is said of a site: its row of stations.csv, and its entry in summary.json."""

import math
from typing import Any

from hvmap.errors import count_of, name_some
from hvmap.monitor.science.noise import psd_unit
from hvmap.monitor.science.schedule import DAY_S
from hvmap.monitor.science.study import Study
from hvmap.monitor.science.verdict import CONFIDENCES, SiteVerdict
from hvmap.monitor.science.weather import best_lags
from hvmap.monitor.workflow.csv_results import DIGITS, motion_table
from hvmap.rounding import significant

ROW_COLUMNS = (
    "ratio",
    "doubtful",
    "stability",
    "f0_interval_hz",
    "f0_width_hz",
    "drift_percent",
    "days",
    "odd_days",
    "segments",
    "elements",
    "vector_amplitude",
)


def station_row(study: Study) -> dict[str, Any]:
    lon, lat = study.position or (math.nan, math.nan)
    choice, verdict = study.reference.choice, study.verdict
    row = {"station": study.name, "lon": lon, "lat": lat, "thickness_m": study.thickness_m, "problem": ""}
    row |= {"segments": study.reference.curve.window_count, "elements": len(study.elements)}
    if verdict is None:
        return row | {"problem": "; ".join(choice.notes) or "no clear peak in any one segment"}
    days, intervals = verdict.ordinary, verdict.intervals
    f0_hz = days.f0_hz.mean()
    numbers = {
        "f0_hz": f0_hz,
        "f0_std_hz": study.segments.f0_hz[(study.segments.clock_s // DAY_S).isin(days.index)].std(),
        "a0": days.f0_power_ratio.mean(),
        "f1_hz": days.f1_hz.mean() if "f1_hz" in days else math.nan,
        "vs_m_s": 4 * f0_hz * (study.thickness_m or math.nan),
        "f0_interval_hz": intervals.correlated_half_width_hz[intervals.confidence == CONFIDENCES[0]].iloc[0],
        "f0_width_hz": days.f0_width_hz.mean(),
        "drift_percent": 100 * verdict.drift["f0"].value,
        "vector_amplitude": study.at("f0").vector_amplitude.item(),
    }
    return row | {
        **{name: significant(value, DIGITS) for name, value in numbers.items()},
        "ratio": "power",
        "doubtful": bool(choice.doubts),
        "stability": verdict.stability,
        "days": len(days),
        "odd_days": len(verdict.odd_dates),
        "note": "; ".join([*_flags(study, verdict), *choice.doubts, *choice.notes]),
    }


def _rejected(study: Study) -> list[str]:
    rejected = study.channels[study.channels.rejected]
    return [f"{row.element} {row.component}" for row in rejected.itertuples()]


def _flags(study: Study, verdict: SiteVerdict) -> list[str]:
    flags = []
    if verdict.stability == "drifting":
        flags.append(f"f0 drifts by {100 * verdict.drift['f0'].value:+.1f} %")
    if verdict.stability == "unsteady":
        flags.append("f0 scatters widely between days, or is often not seen")
    if verdict.odd_dates:
        flags.append(f"{count_of(len(verdict.odd_dates), 'odd day')}: {name_some(verdict.odd_dates, 3)}")
    if len(study.elements) == 1 and (dead := int(study.channels.dead.min())):
        flags.append(f"the sensor is dead in {dead:,} of {count_of(len(study.segments), 'segment')}")
    elif rejected := _rejected(study):
        flags.append(f"{count_of(len(rejected), 'channel')} rejected: {name_some(rejected, 3)}")
    return flags


def _finding(study: Study, row: dict[str, Any]) -> str:
    if study.verdict is None:
        return row["problem"]
    interval = "" if math.isnan(row["f0_interval_hz"]) else f" ± {row['f0_interval_hz']:.2g}"
    second = "" if math.isnan(row["f1_hz"]) else f", f1 {row['f1_hz']:.4g} Hz"
    stability = {"stable": "stable", "too short": "too short to judge stability"}.get(row["stability"])
    peaks = f"f0 {row['f0_hz']:.4g}{interval} Hz{second} over {count_of(row['days'], 'day')}"
    return "; ".join(filter(None, [peaks, stability, row["note"]]))


def site_summary(study: Study, row: dict[str, Any], netcdf: str) -> dict[str, Any]:
    reference, verdict = study.reference, study.verdict
    microseisms = {"vertical": reference.microseisms, "horizontal": reference.horizontal_microseisms}
    summary = {
        **{name: value for name, value in row.items() if name not in ("problem", "note")},
        "finding": _finding(study, row),
        "netcdf": netcdf,
        "element_names": study.elements,
        "rejected_channels": _rejected(study),
        "segment_s": study.segment_s,
        "psd_unit": psd_unit(reference.calibrated),
        "double_frequency_peaks": [
            {"component": component, "frequency_hz": peak.frequency_hz, "level_db": peak.level_db}
            for component, peaks in microseisms.items()
            for peak in peaks.values()
        ],
        "motion": motion_table(study).to_dict("records"),
        "correlations": [
            {"buoy": each.buoy.name, **best}
            for each in study.buoys
            for best in best_lags(each.correlations).to_dict("records")
        ],
    }
    if verdict:
        summary |= {
            "odd_dates": verdict.odd_dates,
            "days_without_data": int((verdict.days.flag == "no data").sum()),
            "drift": {
                peak: {
                    "percent": 100 * change.value,
                    "half_width_percent": 100 * change.half_width,
                    "p_value": change.p_value,
                }
                for peak, change in verdict.drift.items()
            },
            "day_night": verdict.day_night,
            "overtone": verdict.overtone,
        }
    return summary
