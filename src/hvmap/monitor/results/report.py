"""report.html of `hvmap monitor`."""

from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

from hvmap.monitor.results import noise_figures, ocean_figures, peak_figures
from hvmap.monitor.results.drawing import PEAK_LABELS
from hvmap.monitor.science import stability
from hvmap.monitor.science.grouping import ThicknessGroup
from hvmap.monitor.science.schedule import DAYTIME_HOURS
from hvmap.monitor.science.study import Study
from hvmap.publish.figures import figure_bytes, quiet_fonts
from hvmap.publish.pages import data_uri, write_page
from hvmap.runtime.output import Output

MOST_DETAILED = 6
"""The sites that get figures. All are in the tables."""
_MOST_BUOYS = 8
_DPI = 120


def site_details(study: Study, back_azimuth_deg: float | None) -> dict[str, Any]:
    """The pictures and tables of one site."""
    verdict, has_motion = study.verdict, bool(study.reference.targets_hz)
    in_time = len(study.segments) > 1
    pictures = {
        "ratio": _picture(peak_figures.ratio_figure, study),
        "history": in_time and verdict and _picture(peak_figures.history_figure, study, verdict),
        "tests": verdict and _picture(peak_figures.tests_figure, verdict),
        "channels": len(study.elements) > 1 and _picture(peak_figures.channels_figure, study),
        "density": _picture(noise_figures.density_figure, study),
        "spectrogram": in_time and _picture(noise_figures.spectrogram_figure, study),
        "motion": has_motion and _picture(noise_figures.motion_figure, study),
        "vectors": _picture(noise_figures.vector_figure, study),
        "waves": study.waves and _picture(ocean_figures.wave_map, study, study.waves, back_azimuth_deg),
    }
    buoys = [
        {
            "name": each.buoy.name,
            "series": _picture(ocean_figures.buoy_figure, study, each),
            "lags": _picture(ocean_figures.lag_figure, study, each),
        }
        for each in study.buoys[:_MOST_BUOYS]
    ]
    return {
        "pictures": pictures,
        "buoys": buoys,
        "intervals": verdict.intervals.to_dict("records") if verdict else [],
        "rejected": study.channels[study.channels.rejected].to_dict("records"),
        "calibrated": study.reference.calibrated,
        "oriented": study.oriented,
        "simultaneous": study.waves and study.waves.simultaneous,
    }


def write_report(
    output: Output, details: list[dict[str, Any]], groups: list[ThicknessGroup], timezone: str
) -> None:
    sites = output.summary["sites"]
    place = sites[0]["station"] if len(sites) == 1 else f"{len(sites)} sites"
    write_page(
        output.staging / "report.html",
        "monitor.html",
        title=f"Stability and sources of ambient noise at {place}",
        sites=sites,
        details=details,
        groups=groups,
        groups_picture=groups and _picture(noise_figures.groups_figure, groups),
        cautions=output.warnings,
        timezone=timezone,
        daytime=DAYTIME_HOURS,
        labels=PEAK_LABELS | ocean_figures.LABELS,
        rules=stability,
    )


def _picture(draw: Callable[..., Figure | None], *arguments: Any) -> str:
    with quiet_fonts():
        figure = draw(*arguments)
        if figure is None:
            return ""
        picture = data_uri(figure_bytes(figure, dpi=_DPI))
    figure.clear()
    return picture
