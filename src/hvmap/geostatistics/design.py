"""Where further stations would cut the error most."""

import numpy as np

from hvmap.type_aliases import Floats


def best_new_sites(covariance: Floats, noise_variance: Floats, count: int) -> tuple[list[int], list[float]]:
    """Pick candidates one at a time, each cutting the summed variance most, given those before it.

    Returns their indices, and the share of the error variance that is gone after each.
    """
    covariance, total = covariance.copy(), float(np.trace(covariance) + noise_variance.sum())
    chosen: list[int] = []
    gains: list[float] = []
    for _ in range(min(count, len(covariance))):
        variance = np.maximum(covariance.diagonal() + noise_variance, 1e-300)
        gain = np.vecdot(covariance, covariance) / variance
        gain[chosen] = -1
        best = int(np.argmax(gain))
        chosen.append(best)
        gains.append(float(gain[best]))
        covariance -= np.outer(covariance[best], covariance[best] / variance[best])
    return chosen, (np.cumsum(gains) / total).tolist()
