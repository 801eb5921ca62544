"""Kriging with variance against PyKrige: 300 synthetic points onto 250,000 cells, with one covariance."""

import numpy as np
from measure import best_seconds, report
from pykrige.ok import OrdinaryKriging

from hvmap.geostatistics.covariance import Covariance
from hvmap.geostatistics.kriging import Kriging
from hvmap.runtime.workers import one_blas_thread

random = np.random.default_rng(0)
# No two points so close that hvmap would merge them into one site.
xy = (np.stack(np.meshgrid(range(20), range(15)), -1).reshape(-1, 2) + random.uniform(0.1, 0.9, (300, 2))) * (
    500,
    667,
)
values = np.sin(xy[:, 0] / 2000) + np.cos(xy[:, 1] / 3000) + 0.1 * random.standard_normal(300)
axis = np.linspace(0, 10_000, 500)
cells = np.stack(np.meshgrid(axis, axis), -1).reshape(-1, 2)
results = {}


def ours() -> None:
    with one_blas_thread():
        mean, std = Kriging.fit(xy, values, prior=Covariance(0.5, 1.0, 2000.0, 0.01)).predict(cells)
    results["ours"] = np.array([mean, std**2])


def peer() -> None:
    model = OrdinaryKriging(*xy.T, values, "exponential", {"psill": 1.0, "range": 6000.0, "nugget": 0.01})
    results["peer"] = np.array(model.execute("grid", axis, axis)).reshape(2, -1)


ours_s, peer_s = best_seconds(ours), best_seconds(peer, 3)
report("hvmap, one core", ours_s, "s")
report("PyKrige, vectorized, free to use all cores", peer_s, "s")
report("ratio", peer_s / ours_s, "x", at_least=8)
report(
    "largest difference in estimate or variance",
    np.abs(results["ours"] - results["peer"]).max(),
    "",
    at_most=1e-6,
)
