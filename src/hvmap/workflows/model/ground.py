"""From a user's table to a full profile, with a record of what had to be assumed."""

from dataclasses import replace

import numpy as np

from hvmap.errors import HvmapError, warn
from hvmap.physics import materials
from hvmap.physics.blocking import blocked
from hvmap.physics.profile import Profile
from hvmap.settings.model import ModelSettings
from hvmap.survey.profiles import LOG_ROWS, ProfileTable

MOST_LAYERS = 120
# A log is noisy, so a rise of Vs is judged over several samples on either side.
_ROCK_CONTRAST, _SAMPLES = 1.45, 5


def complete_profile(table: ProfileTable, settings: ModelSettings) -> tuple[Profile, list[str]]:
    profile = _on_half_space(table if settings.bedrock_vs else _ending_at_rock(table), settings.bedrock_vs)
    if np.isnan(profile.vp_m_s[:-1]).any():
        profile = _split(profile, settings.water_table)
    middle_m = profile.top_m + np.append(profile.thickness_m / 2, 0)
    dry_m_s, wet_m_s = materials.vp_from_poisson(profile.vs_m_s), materials.saturated_vp(profile.vs_m_s)
    density = materials.compacted_density(middle_m, settings.sediment_density)
    density[-1] = settings.bedrock_density
    defaults = {
        "vp_m_s": (
            np.where(middle_m >= settings.water_table, wet_m_s, dry_m_s),
            f"Vp from a Poisson's ratio of {materials.DRY_POISSON:g}, but at least "
            f"{materials.WATER_VP_M_S:g} m/s below a water table at {settings.water_table:g} m",
        ),
        "density_kg_m3": (
            density,
            f"density {settings.sediment_density:g} kg/m3 at the surface, growing with depth, and "
            f"{settings.bedrock_density:g} kg/m3 in the bedrock",
        ),
        "damping": (np.full(len(middle_m), settings.damping), f"damping {100 * settings.damping:g} %"),
    }
    assumptions, filled = [], {}
    for name, (values, words) in defaults.items():
        missing = np.isnan(getattr(profile, name))
        filled[name] = np.where(missing, values, getattr(profile, name))
        if missing.any():
            assumptions.append(words if missing.all() else f"{words}, where the table gives none")
    if settings.poisson is not None:
        filled["vp_m_s"][:-1] = materials.vp_from_poisson(profile.vs_m_s[:-1], settings.poisson)
        assumptions.append(f"Vp of all sediment from a Poisson's ratio of {settings.poisson:g} instead")
    if len(profile.thickness_m) > MOST_LAYERS:
        assumptions.append(
            f"{len(profile.thickness_m):,} layers merged into {MOST_LAYERS} or fewer, of the same travel time"
        )
    return blocked(replace(profile, **filled), MOST_LAYERS), assumptions


def _on_half_space(table: ProfileTable, bedrock_m_s: float | None) -> Profile:
    columns = [table.vs_m_s, table.vp_m_s, table.density_kg_m3, table.damping]
    if bedrock_m_s and not table.has_half_space:
        columns = [np.append(values, np.nan) for values in columns]
    if bedrock_m_s:
        columns[:2] = np.append(columns[0][:-1], bedrock_m_s), np.append(columns[1][:-1], np.nan)
    count = len(columns[0]) - 1
    if not count:
        raise HvmapError(
            f"{table.name} needs a layer and a half-space under it. End it with a row for the bedrock, of "
            "thickness 0, or give --bedrock-vs."
        )
    if not (bedrock_m_s or table.has_half_space):
        warn(
            f"{table.name}: the last row ({table.vs_m_s[-1]:g} m/s) was taken as the half-space. To say so, "
            "give it thickness 0; if bedrock lies below it, give --bedrock-vs."
        )
    return Profile(table.thickness_m[:count], *columns)


def _ending_at_rock(table: ProfileTable) -> ProfileTable:
    """A log that runs on past a sharp rise of Vs ends there, and the rest of it becomes the half-space."""
    vs_m_s = table.vs_m_s
    slower = np.flatnonzero(vs_m_s < vs_m_s[-_SAMPLES:].mean() / _ROCK_CONTRAST)
    if len(vs_m_s) <= LOG_ROWS or not len(slower):
        return table
    top = slower[-1] + 1
    above, rock = vs_m_s[:top][-_SAMPLES:], vs_m_s[top:]
    if len(rock) < _SAMPLES or vs_m_s[-1] > _ROCK_CONTRAST * np.median(rock):
        return table
    if np.median(rock[:_SAMPLES]) < _ROCK_CONTRAST * np.median(above):
        return table
    warn(
        f"{table.name}: the log below {table.thickness_m[:top].sum():g} m was taken as the half-space, of "
        f"{np.median(rock):.0f} m/s. If the bedrock lies deeper, give --bedrock-vs."
    )
    columns = (vs_m_s, table.vp_m_s, table.density_kg_m3, table.damping)
    return ProfileTable(
        table.name,
        table.columns_read,
        np.append(table.thickness_m[:top], np.inf),
        *(np.append(values[:top], np.median(values[top:])) for values in columns),
    )


def _split(profile: Profile, depth_m: float) -> Profile:
    """With a boundary at this depth."""
    if depth_m >= profile.depth_m or np.isclose(profile.top_m, depth_m).any():
        return profile
    return profile.divided_at(np.union1d(profile.top_m, [depth_m]))
