"""The steps of `hvmap section`, in order."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.grids.geometry import Grid
from hvmap.grids.projection import WGS84, project
from hvmap.physics.velocity_model import VelocityModel
from hvmap.publish.csv_files import write_csv
from hvmap.publish.section_figure import Section, draw_section
from hvmap.publish.verdicts import stamp_for
from hvmap.recordings.record import FinishedCurve
from hvmap.runtime.output import output_folder
from hvmap.runtime.summary import checksum
from hvmap.settings.section import SectionSettings
from hvmap.survey.results import Maps
from hvmap.survey.tables import read_table
from hvmap.type_aliases import Floats
from hvmap.workflows.model.measured import read_measured_curve
from hvmap.workflows.section.line import default_line, line_through, read_line

SAMPLES = 801
MOST_CURVES = 14
FEWEST_STATIONS, WIDEST_SHARE = 4, 1 / 5
WIDTH_SHARE = 1 / 40
_LOCATOR_CELLS = 200
_DRAWN = ("thickness", "thickness_std", "f0", "f0_std", "f1", "vs_avg", "bedrock_elevation")


def run_section(settings: SectionSettings, out: Path) -> dict[str, Any]:
    """`hvmap section`: sample the maps along a line, write it to `out`, and return the summary."""
    maps = Maps.open(settings.maps)
    inputs = [settings.maps / "summary.json", *filter(None, [settings.line_file])]
    with output_folder(out, "section", settings, inputs) as output:
        stations = _read_stations(maps)
        line = _line(settings, maps.grid, stations)
        distance_m = np.linspace(0, line.length, SAMPLES)
        xy = shapely.get_coordinates(shapely.line_interpolate_point(line, distance_m))
        values = maps.sample(xy)
        _check_overlap(maps, xy, np.isfinite(values["quality"]))
        width_m = settings.width or _default_width_m(stations, line, maps.grid.cell_m)
        near = _near(stations, line, width_m)
        curves = _read_curves(maps, near)
        stored = maps.summary.get("velocity_model")
        section = Section(
            title=maps.summary["title"],
            line=line,
            width_m=width_m,
            distance_m=distance_m,
            layers=_interpolated(maps, xy, values),
            model=VelocityModel.from_json(stored) if stored else None,
            stations=near,
            curves=curves,
            locator=_locator(maps),
            stamp=stamp_for(maps.summary, "vs_avg" if stored else "f0"),
        )
        draw_section(output.staging / "section", section)
        lon, lat = project(xy, maps.grid.crs, WGS84).round(6).T
        # Convert through text, so that a 32-bit 0.3 does not become 0.30000001.
        columns = {name: layer.astype(str).astype(float) for name, layer in values.items()}
        write_csv(
            {"distance_m": distance_m.round(2), "lon": lon, "lat": lat, **columns},
            output.staging / "section.csv",
        )
        write_csv(near.drop(columns=["x", "y", "curve"]), output.staging / "section_stations.csv")
        output.summary |= {
            "inputs": [checksum(path) for path in inputs if path.is_file()],
            "line": project(shapely.get_coordinates(line), maps.grid.crs, WGS84).round(6),
            "length_m": round(line.length, 2),
            "width_m": width_m,
            "stations": len(near),
            "curves": len(curves),
        }
    return output.summary


def _read_stations(maps: Maps) -> pd.DataFrame:
    """The rows of the build's own table that have a position."""
    numbers, texts = ("lon", "lat", "f0_hz", "f1_hz", "thickness_m"), ("station", "used", "curve")
    stations = pd.DataFrame({name: np.empty(0) for name in (*texts, *numbers)})
    if maps.summary["stations"]["rows"]:
        table = read_table(maps.folder / "stations.csv")
        missing = [name for name in ("station", "used", *numbers) if name not in table.headers]
        if missing:
            raise HvmapError(
                f"{maps.folder / table.name} lacks {name_some(missing)}. Run `hvmap build` again."
            )
        stations = pd.DataFrame(
            {
                "station": table.text("station"),
                **{name: table.numbers(name) for name in numbers},
                "used": [bool(flag) for flag in table.flags("used")],
                "curve": table.text("curve") if "curve" in table.headers else "",
            }
        )
    xy = project(stations[["lon", "lat"]].to_numpy(), WGS84, maps.grid.crs)
    return stations.assign(x=xy[:, 0], y=xy[:, 1]).dropna(subset=["x", "y"]).astype({"used": bool})


def _line(settings: SectionSettings, grid: Grid, stations: pd.DataFrame) -> shapely.LineString:
    if settings.line:
        return line_through(np.reshape(settings.line, (-1, 2)), grid)
    if settings.line_file:
        return read_line(settings.line_file, grid)
    return default_line(stations.loc[stations["used"], ["x", "y"]].to_numpy(), grid)


def _check_overlap(maps: Maps, xy: Floats, mapped: np.ndarray) -> None:
    if not mapped.any():
        corners = project(np.reshape(maps.grid.bounds, (2, 2)), maps.grid.crs, WGS84)
        ends = project(xy[[0, -1]], maps.grid.crs, WGS84)
        span = "lon {:.3f}, lat {:.3f} to lon {:.3f}, lat {:.3f}".format
        raise HvmapError(
            f"the line from {span(*ends.ravel())} misses the maps in {maps.folder}, which reach from about "
            f"{span(*corners.ravel())}. Give a --line across them, longitude before latitude."
        )
    if mapped.mean() < 0.9:
        warn(f"{1 - mapped.mean():.0%} of the line lies outside the mapped area, and is left blank.")


def _default_width_m(stations: pd.DataFrame, line: shapely.LineString, cell_m: float) -> float:
    """A narrow band, widened in a sparse survey until it holds a few stations."""
    offsets_m = np.sort(shapely.distance(line, shapely.points(stations[["x", "y"]].dropna().to_numpy())))
    wanted_m = 1.06 * offsets_m[:FEWEST_STATIONS].max(initial=0)
    width_m = max(np.clip(wanted_m, WIDTH_SHARE * line.length, WIDEST_SHARE * line.length), cell_m)
    return float(f"{width_m:.2g}")


def _near(stations: pd.DataFrame, line: shapely.LineString, width_m: float) -> pd.DataFrame:
    points = shapely.points(stations[["x", "y"]].to_numpy())
    placed = stations.assign(
        distance_m=shapely.line_locate_point(line, points).round(2),
        offset_m=shapely.distance(line, points).round(2),
    )
    return placed[placed["offset_m"] <= width_m].sort_values("distance_m", kind="stable", ignore_index=True)


def _read_curves(maps: Maps, near: pd.DataFrame) -> dict[int, FinishedCurve]:
    """By row. If there are too many to draw, those spread most evenly along the line."""
    rows = near[near["curve"].isin([name for name in maps.summary["files"] if name.lower().endswith(".hv")])]
    if len(rows) > MOST_CURVES:
        distance_m, chosen = rows["distance_m"].to_numpy(), [0]
        for _ in range(MOST_CURVES - 1):
            gaps_m = np.abs(distance_m[:, None] - distance_m[chosen]).min(axis=1)
            gaps_m[chosen] = -1
            chosen.append(int(gaps_m.argmax()))
        warn(f"{len(rows)} stations have a curve; {MOST_CURVES} are drawn. A shorter line shows the others.")
        rows = rows.iloc[sorted(chosen)]
    curves, unread = {}, []
    for row, name in zip(rows.index, rows["curve"], strict=True):
        try:
            curves[row] = read_measured_curve(maps.folder / name)
        except HvmapError:
            unread.append(name)
    if unread:
        warn(f"{count_of(len(unread), 'curve')} missing or damaged, and not drawn: {name_some(unread, 3)}.")
    return curves


def _interpolated(maps: Maps, xy: Floats, cells: dict[str, Floats]) -> dict[str, Floats]:
    """The layers to draw, without the steps between cells."""
    grid, names = maps.grid, [name for name in _DRAWN if name in cells]
    across = ((xy - (grid.west, grid.north)) / grid.cell_m - 0.5) % 1
    corners = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])[:, None]
    weights = np.where(corners, across, 1 - across).prod(axis=-1)
    around = maps.sample((xy + (corners - across) * grid.cell_m).reshape(-1, 2), names)
    layers = {"quality": cells["quality"]}
    for name in names:
        values = around[name].reshape(weights.shape)
        share = np.where(np.isfinite(cells[name]), (weights * np.isfinite(values)).sum(axis=0), np.nan)
        layers[name] = np.nansum(weights * values, axis=0) / share
    return layers


def _locator(maps: Maps) -> tuple[Grid, Floats]:
    grid = maps.grid.thinned(maps.grid.stride_for(_LOCATOR_CELLS))
    name = "thickness" if "thickness" in maps.layers else "period"
    xy = np.stack(np.meshgrid(grid.x, grid.y), axis=-1).reshape(-1, 2)
    return grid, maps.sample(xy, [name])[name].reshape(grid.height, grid.width)
