"""What H/V does not measure, and so is assumed: density, Vp and damping."""

import numpy as np
from numpy.typing import ArrayLike

from hvmap.type_aliases import Floats

# The Paleozoic rock under the embayment, as Goetz (2009, Table 4.8) models it.
BEDROCK_VS_M_S = 2500.0
BEDROCK_DENSITY_KG_M3 = 2500.0
DAMPING = 0.02

# Wet quartz sand, whose porosity of about a half falls by a factor e in 3.7 km.
SURFACE_DENSITY_KG_M3 = 1850.0
GRAIN_DENSITY_KG_M3 = 2650.0
COMPACTION_DEPTH_M = 3700.0

WATER_VP_M_S = 1500.0
DRY_POISSON = 0.25


def compacted_density(depth_m: ArrayLike, surface_kg_m3: float = SURFACE_DENSITY_KG_M3) -> Floats:
    """Athy's law: the pores close exponentially with depth."""
    pores = np.exp(-np.asarray(depth_m, float) / COMPACTION_DEPTH_M)
    return GRAIN_DENSITY_KG_M3 - (GRAIN_DENSITY_KG_M3 - surface_kg_m3) * pores


def vp_from_poisson(vs_m_s: ArrayLike, poisson: float = DRY_POISSON) -> Floats:
    """Vp = Vs sqrt((2 - 2 ν) / (1 - 2 ν)) in m/s, for Poisson's ratio ν."""
    return np.asarray(vs_m_s) * ((2 - 2 * poisson) / (1 - 2 * poisson)) ** 0.5


def saturated_vp(vs_m_s: ArrayLike) -> Floats:
    """Pore water carries P waves at its own speed, until the grains' skeleton is faster."""
    return np.maximum(vp_from_poisson(vs_m_s), WATER_VP_M_S)
