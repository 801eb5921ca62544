"""The velocity model's part in a build: its fit, and the 3D file."""

from pathlib import Path

import numpy as np

from hvmap.basin.model import Basin
from hvmap.physics.velocity_model import VelocityModel
from hvmap.publish.product import Product
from hvmap.publish.provenance import provenance
from hvmap.publish.velocity_3d import write_velocity_3d
from hvmap.settings.build import BuildSettings
from hvmap.workflows.maps.plan import Plan
from hvmap.workflows.velocity import velocity_model_of

MOST_COLUMNS_ACROSS = 600
FEWEST_STATIONS = 3
DEEPEST_SAMPLE_M = 1400.0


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


def write_velocity(product: Product, folder: Path) -> None:
    if not product.summary["velocity_model"]:
        return
    grid = product.maps_grid.thinned(product.maps_grid.stride_for(MOST_COLUMNS_ACROSS))
    columns = product.maps[["thickness", "f0"]].reindex(
        x=grid.x, y=grid.y, method="nearest", tolerance=product.maps_grid.cell_m / 2
    )
    model = VelocityModel.from_json(product.summary["velocity_model"])
    write_velocity_3d(folder / "velocity_3d.nc", columns, model, grid, provenance(product.summary))
