"""velocity_3d.nc: Vs, Vp and density under every cell of the map."""

from collections.abc import Mapping
from itertools import product
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from hvmap.grids.geometry import Grid
from hvmap.physics import materials
from hvmap.physics.velocity_model import NO_VS30, VelocityModel
from hvmap.publish.netcdf import create_grid_file, describe
from hvmap.type_aliases import Floats

# The ratio between successive levels. Rounding the bedrock's depth to a level errs by half a step at most.
_GROWTH = 1.025
# Levels are coarser above the shallowest bedrock.
_UPPER_GROWTH = 1.1
_BLOCK = 64
_MISSING = np.int16(-1)


def write_velocity_3d(
    path: Path, maps: xr.Dataset, model: VelocityModel, grid: Grid, provenance: Mapping[str, str]
) -> None:
    """Write the velocity model as a 3D NetCDF grid. `maps` holds `thickness` and `f0` on the grid."""
    thickness_m, f0_hz = (maps[name].transpose("y", "x").to_numpy() for name in ("thickness", "f0"))
    with np.errstate(invalid="ignore", divide="ignore"):
        scale = model.scale(thickness_m, f0_hz).astype(np.float32)
    edges_m = _level_edges(thickness_m[np.isfinite(scale)])
    attributes = {**provenance, "summary": f"{model.describe()} {model.assumptions()} {NO_VS30}"}
    attributes |= {f"assumed_{name}": value for name, value in model.to_json()["assumed"].items()}
    with create_grid_file(path, grid, attributes) as file:
        _add_depth(file, edges_m)
        _add_map(file, "thickness", "sediment thickness", "m", thickness_m)
        _add_map(file, "f0", "resonance frequency", "Hz", f0_hz)
        cubes = _add_cubes(file, model)
        for row, column in product(*(range(0, size, _BLOCK) for size in scale.shape)):
            block = np.s_[row : row + _BLOCK, column : column + _BLOCK]
            if np.isfinite(thickness_m[block]).any():
                columns = _columns(model, edges_m, thickness_m[block], scale[block])
                for cube, values in zip(cubes, columns, strict=True):
                    cube[:, *block] = values


def _level_edges(thickness_m: Floats) -> Floats:
    """Levels that thicken with depth, so that thin sediments are resolved as well as thick ones."""
    thinnest, thickest = (thickness_m.min(), thickness_m.max()) if thickness_m.size else (1.0, 1.0)
    first_m = max(float(thinnest), 0.1) / _GROWTH**2
    count = int(np.log(1.15 * max(thickest, first_m) / first_m) / np.log(_GROWTH)) + 2
    upper_count = int(np.log(max(first_m / 0.5, 50)) / np.log(_UPPER_GROWTH))
    upper, lower = _UPPER_GROWTH ** np.arange(-upper_count, 0), _GROWTH ** np.arange(count)
    return np.round(first_m * np.concatenate([[0], upper, lower]), 4)


def _columns(model: VelocityModel, edges_m: Floats, thickness_m: Floats, scale: Floats) -> list[np.ndarray]:
    """Vs, Vp and density. Sediment that is too thin to have an f0 is left missing, but not the rock below."""
    middle_m = ((edges_m[1:] + edges_m[:-1]) / 2)[:, None, None]
    shape_m_s = (np.diff(edges_m) / np.diff(model.shape.traveltime_s(edges_m))).astype(np.float32)
    is_rock = middle_m >= thickness_m
    rock_m_s = model.bedrock_m_s(thickness_m, scale).astype(np.float32)
    vs_m_s = np.where(is_rock, rock_m_s, shape_m_s[:, None, None] * scale)
    sediment = materials.compacted_density(middle_m, model.ground.sediment_density_kg_m3).astype(np.float32)
    density = np.where(is_rock, np.float32(model.ground.bedrock_density_kg_m3), sediment + 0 * scale)
    # fmax turns NaN into the mark for missing.
    return [
        np.fmax(np.minimum(values + 0.5, 32_000), _MISSING).astype(np.int16)
        for values in (vs_m_s, materials.saturated_vp(vs_m_s), density)
    ]


def _add_depth(file: netCDF4.Dataset, edges_m: Floats) -> None:
    file.createDimension("depth", len(edges_m) - 1)
    file.createDimension("bounds", 2)
    depth = file.createVariable("depth", "f8", ("depth",))
    depth.setncatts({"standard_name": "depth", "long_name": "depth of the level's middle below the ground"})
    depth.setncatts({"units": "m", "positive": "down", "axis": "Z", "bounds": "depth_bounds"})
    depth[:] = (edges_m[1:] + edges_m[:-1]) / 2
    file.createVariable("depth_bounds", "f8", ("depth", "bounds"))[:] = np.c_[edges_m[:-1], edges_m[1:]]


def _add_map(file: netCDF4.Dataset, name: str, title: str, units: str, values: Floats) -> None:
    variable = file.createVariable(name, "f4", ("y", "x"), compression="zlib", complevel=1, fill_value=np.nan)
    describe(variable, title, units)
    variable[:] = values


def _add_cubes(file: netCDF4.Dataset, model: VelocityModel) -> list[netCDF4.Variable]:
    descriptions = {
        "vs": ("shear-wave velocity", "m s-1", "in the bedrock", model.describe()),
        "vp": (
            "P-wave velocity (assumed)",
            "m s-1",
            "everywhere",
            f"Assumed saturated: {materials.WATER_VP_M_S:g} m/s, or Vs with a Poisson's ratio of "
            f"{materials.DRY_POISSON:g} if that is faster.",
        ),
        "density": ("density (assumed)", "kg m-3", "everywhere", "Assumed: sand that compacts with depth."),
    }
    axes = ("depth", "y", "x")
    chunks = [min(len(file.dimensions[axis]), _BLOCK) for axis in axes]
    cubes = []
    for name, (title, units, assumed, comment) in descriptions.items():
        cube = file.createVariable(
            name, "i2", axes, compression="zlib", complevel=1, chunksizes=chunks, fill_value=_MISSING
        )
        describe(cube, title, units, assumed=assumed, comment=comment)
        cube.set_auto_maskandscale(False)
        # Each chunk is written whole and once, so a cache would only hold memory.
        cube.set_var_chunk_cache(size=1 << 20)
        cubes.append(cube)
    return cubes
