"""The velocity model's part in a build: its fit, and the 3D file."""

from pathlib import Path

import numpy as np

from hvmap.basin.model import Basin
from hvmap.errors import HvmapError, warn
from hvmap.messages import option
from hvmap.physics.blocking import blocked
from hvmap.physics.profile import Profile
from hvmap.physics.resonance import MIN_CONTRAST, AssumedGround
from hvmap.physics.shape import Shape
from hvmap.physics.velocity_fit import fit_velocity_model
from hvmap.physics.velocity_model import VelocityModel
from hvmap.publish.product import Product
from hvmap.publish.provenance import provenance
from hvmap.publish.velocity_3d import write_velocity_3d
from hvmap.settings.build import BuildSettings
from hvmap.settings.velocity import VelocitySettings
from hvmap.survey.profiles import read_profile
from hvmap.type_aliases import Floats
from hvmap.workflows.maps.plan import Plan

MOST_COLUMNS_ACROSS = 600
FEWEST_STATIONS = 3
DEEPEST_SAMPLE_M = 1400.0
MEASURED_LAYERS = 80


def fit_velocity(settings: BuildSettings, plan: Plan, model: Basin) -> VelocityModel | None:
    if model.law is None:
        return None
    # Also those outside the law's range: only stations on thin sediment see the top of the profile.
    peaks = model.law_peaks.query("thickness_m > 0")
    if len(peaks) >= FEWEST_STATIONS:
        weights = plan.recipe.law_weights(peaks)
        f1_hz = plan.rows.loc[peaks.index, "f1_hz"].to_numpy()
        return velocity_model_of(
            settings, peaks["thickness_m"].to_numpy(), peaks["f0_hz"].to_numpy(), f1_hz, weights
        )
    # With no station that has a thickness, a published law is all that is known of the gradient.
    low_m, high_m = model.law.range_m[0], min(model.law.range_m[1], DEEPEST_SAMPLE_M)
    thickness_m = np.geomspace(max(low_m, high_m / 40), high_m, 20)
    return velocity_model_of(settings, thickness_m, model.law.f0_hz(thickness_m))


def velocity_model_of(
    settings: VelocitySettings,
    thickness_m: Floats,
    f0_hz: Floats,
    f1_hz: Floats | None = None,
    weights: Floats | None = None,
) -> VelocityModel:
    ground = AssumedGround(
        settings.bedrock_vs, settings.bedrock_density, settings.sediment_density, settings.damping
    )
    measured = _measured_shape(settings.vs_profile, settings.bedrock_vs) if settings.vs_profile else None
    return fit_velocity_model(thickness_m, f0_hz, f1_hz, weights, ground=ground, measured=measured)


def _measured_shape(path: Path, bedrock_m_s: float) -> Shape:
    """The sediments of a profile. The rock at its foot must go, or it would recur in every deeper cell."""
    table = read_profile(path)
    finite = len(table.vs_m_s) - table.has_half_space
    sediment = np.flatnonzero(table.vs_m_s[:finite] < bedrock_m_s / MIN_CONTRAST)
    if not len(sediment):
        raise HvmapError(
            f"{table.name} has no layer above its half-space that is slower than "
            f"{bedrock_m_s / MIN_CONTRAST:.0f} m/s, so it shows no sediment. Check it, or raise "
            f"{option('bedrock_vs')}."
        )
    count = sediment[-1] + 1
    if count < finite:
        warn(
            f"{table.name}: below {table.thickness_m[:count].sum():g} m, Vs exceeds "
            f"{bedrock_m_s / MIN_CONTRAST:.0f} m/s. That part was left out of the shape, as bedrock."
        )
    rock_m_s = table.vs_m_s[-1]
    if rock_m_s > MIN_CONTRAST * table.vs_m_s[count - 1] and abs(rock_m_s / bedrock_m_s - 1) > 0.1:
        warn(
            f"{table.name} ends in rock of {rock_m_s:g} m/s, but the maps assume {bedrock_m_s:g} m/s. "
            f"{option('bedrock_vs')} sets that."
        )
    vs_m_s = np.append(table.vs_m_s[:count], rock_m_s)
    layers = blocked(Profile(table.thickness_m[:count], vs_m_s, vs_m_s, vs_m_s, vs_m_s), MEASURED_LAYERS)
    shape = Shape(tuple(np.round(layers.top_m, 3).tolist()), tuple(layers.vs_m_s.tolist()))
    # One sample at the foot of a log is too noisy to carry on from.
    last_tenth_s = np.diff(shape.traveltime_s(layers.depth_m * np.array([0.9, 1])))[0]
    return Shape(shape.top_m, (*shape.vs_m_s[:-1], float(0.1 * layers.depth_m / last_tenth_s)))


def write_velocity(product: Product, folder: Path) -> None:
    if not product.summary["velocity_model"]:
        return
    grid = product.maps_grid.thinned(product.maps_grid.stride_for(MOST_COLUMNS_ACROSS))
    columns = product.maps[["thickness", "f0"]].reindex(
        x=grid.x, y=grid.y, method="nearest", tolerance=product.maps_grid.cell_m / 2
    )
    model = VelocityModel.from_json(product.summary["velocity_model"])
    write_velocity_3d(folder / "velocity_3d.nc", columns, model, grid, provenance(product.summary))
