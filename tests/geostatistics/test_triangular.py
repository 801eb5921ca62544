import numpy as np
import pytest

from hvmap.geostatistics.triangular import inverse_of_lower


@pytest.mark.parametrize("size", [1, 64, 65, 301])
def test_it_inverts_a_cholesky_factor(size):
    x = np.random.default_rng(size).uniform(0, 10, size)
    lower = np.linalg.cholesky(np.exp(-np.abs(x[:, None] - x)) + 1e-6 * np.eye(size))
    np.testing.assert_allclose(inverse_of_lower(lower) @ lower, np.eye(size), atol=1e-10)
