"""Fills in the bundled embayment where a build names no data of its own."""

import geopandas as gpd
import shapely

from hvmap.bundled import EMBAYMENT_CONFIG
from hvmap.errors import HvmapError, warn
from hvmap.laws import names
from hvmap.messages import option
from hvmap.settings.build import BuildSettings
from hvmap.settings.objects import given
from hvmap.survey.stations import read_stations
from hvmap.workflows.maps.inputs import has_only_depths, lonlat_bounds, open_thickness
from hvmap.workflows.maps.route import has_given_law

# What belongs to the bundled stations, and so still holds when the thickness grid is the user's.
_OF_THE_STATIONS = (
    "stations",
    "fit_range",
    "thin_rule",
    "decluster",
    "far_distance",
    "block_size",
    "min_thickness",
)
FEWEST_BUNDLED_STATIONS = 20


def with_defaults(settings: BuildSettings) -> BuildSettings:
    is_own_survey = settings.stations or (
        settings.boreholes and not has_only_depths(settings.boreholes, settings)
    )
    if is_own_survey or (settings.thickness_file and has_given_law(settings)):
        return settings
    # Saved settings name every key, and so also an empty list of stations.
    if "stations" in settings.model_fields_set and "min_thickness" not in settings.model_fields_set:
        raise HvmapError(
            "stations is empty. Name at least one table, or leave it out to map the bundled embayment."
        )
    chosen = {
        name: getattr(settings, name) for name in settings.model_fields_set if getattr(settings, name) != ()
    }
    bundled = BuildSettings._load("build", EMBAYMENT_CONFIG, {})
    if settings.thickness_file is None:
        taken = bundled.model_dump(exclude_unset=True)
    else:
        _check_overlap(settings, bundled)
        taken = bundled.model_dump(include=set(_OF_THE_STATIONS)) | {"sources": bundled.sources[:-1]}
    if has_given_law(settings):
        del taken["fit_range"], taken["thin_rule"]
    elif settings.fit_range and bundled.thin_rule and settings.fit_range[0] <= bundled.thin_rule[0]:
        del taken["thin_rule"]
    credits = {name: (*taken.get(name, ()), *getattr(settings, name)) for name in ("sources", "caveats")}
    return BuildSettings(
        **{**taken, **{name: value for name, value in chosen.items() if value is not None}, **credits}
    )


def _check_overlap(settings: BuildSettings, bundled: BuildSettings) -> None:
    assert settings.thickness_file is not None
    thickness: gpd.GeoDataFrame = open_thickness(settings)
    if thickness is None:
        thickness = read_stations(
            [given(settings.thickness_file)],
            crs=settings.thickness_crs,
            columns=settings.columns,
            require=("position",),
            shared=True,
        )
    bounds = lonlat_bounds(thickness)
    covered = read_stations(bundled.bundled_tables).intersects(shapely.box(*bounds)).sum() if bounds else 0
    if covered < FEWEST_BUNDLED_STATIONS:
        raise HvmapError(
            f"{settings.thickness_file} gives thickness, but nothing relates it to f0. Add "
            f"{option('stations')} to fit a law, or name a published one with {option('law')} "
            f"({', '.join(names.PUBLISHED)})."
        )
    warn(
        f"no {option('stations')} given, so the law is fitted to the bundled Mississippi embayment stations."
    )
