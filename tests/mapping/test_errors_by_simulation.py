"""The propagation of errors against sampling, and the errors themselves against a known truth."""

import numpy as np
import pandas as pd
import pytest
from support.basins import Basin, at, waves

import hvmap


def with_varying_vs(basin, xy, slowness, **options):
    table = basin.table(xy=xy, **options)
    return table.assign(f0_hz=table["f0_hz"] * np.exp(0.05 * slowness(*xy)))


def test_the_errors_of_a_law_applied_to_kriged_f0_equal_those_of_samples():
    basin = Basin()
    mapped = at(hvmap.fit(basin.table(15), law_coefficients=(96, -1.4)), basin, 2500, 2500).iloc[0]
    ln_f0 = mapped["f0_std"] / mapped["f0"] * basin.random.standard_normal(100_000)
    # A law that no station tests is assumed good to 0.2 in ln f0.
    ln_thickness = -1.4 * (ln_f0 + 0.2 * basin.random.standard_normal(100_000))
    for name, simulated in {"thickness": ln_thickness, "vs_avg": ln_thickness + ln_f0}.items():
        assert mapped[f"{name}_std"] / mapped[name] == pytest.approx(simulated.std(), rel=0.01)


@pytest.mark.parametrize("drilled", [True, False], ids=["boreholes", "own thickness"])
def test_errors_are_the_size_of_the_misses_on_basins_never_seen(drilled):
    surprises = []
    for seed in range(5):
        basin = Basin(seed=seed)
        slowness, relief = waves(basin.random, 9000), waves(basin.random, 7000)
        bowl = Basin().thickness_m
        basin.thickness_m = lambda x, y, relief=relief, bowl=bowl: bowl(x, y) * np.exp(0.2 * relief(x, y))
        stations = with_varying_vs(basin, basin.points(50), slowness, thickness=not drilled)
        holes = with_varying_vs(basin, basin.points(12), slowness, thickness=True) if drilled else None
        xy = basin.points(150, reach=0.45)
        truth = with_varying_vs(basin, xy, slowness, thickness=True)
        truth = {
            "f0": truth["f0_hz"],
            "thickness": truth["thickness_m"],
            "vs_avg": 4 * truth["f0_hz"] * truth["thickness_m"],
        }
        mapped = at(hvmap.fit(stations, boreholes=holes), basin, *xy)
        surprises.append(
            pd.DataFrame(
                {
                    name: np.log(truth[name] / mapped[name]) * mapped[name] / mapped[f"{name}_std"]
                    for name in truth
                }
            )
        )
    surprises = pd.concat(surprises)
    assert (surprises.abs() < 1.96).mean().min() > 0.88
    assert surprises.std().min() > 0.5
