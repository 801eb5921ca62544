"""Which boundary makes the peak."""

import numpy as np
import pytest

from hvmap.inversion.bedrock import bedrock_depth_m
from hvmap.physics.profile import Profile


@pytest.mark.parametrize(
    ("thickness_m", "vs_m_s", "f0_hz", "depth_m"),
    [
        ([100, 250], [300, 1200, 3600], 0.72, 100),
        ([4, 96], [100, 400, 1200], 1.0, 100),
        ([40, 8], [200, 800, 1000], 1.25, 40),
        ([40, 8], [200, 260, 1000], 1.08, 48),
        ([1, 99], [280, 300, 420], 0.75, 100),
        ([100, 600], [300, 1200, 2400], 0.45, 100),
        ([100, 200], [300, 1500, 4000], 0.72, 100),
        ([100, 250], [300, 1200, 3600], None, 350),
    ],
    ids=[
        "deeper rock",
        "topsoil",
        "weathered rock",
        "stiff base",
        "weak peak",
        "low pick",
        "thin rock",
        "no peak",
    ],
)
def test_the_bedrock_is_the_boundary_that_resonates(thickness_m, vs_m_s, f0_hz, depth_m):
    vs_m_s = np.array([vs_m_s], float)
    ground = Profile(np.array([thickness_m], float), vs_m_s, 2 * vs_m_s, 2000 + 0 * vs_m_s, 0 * vs_m_s)
    assert bedrock_depth_m(ground, f0_hz) == [depth_m]
