import numpy as np
import pandas as pd
from support.basins import Basin, read_layer, sample_layer, write_table


def test_the_site_model_has_the_maps_in_the_engines_units_and_no_empty_cell(hvmap_cli, tmp_path):
    table = Basin().table(30, thickness=True)
    table["vs30_m_s"] = (200 + table["thickness_m"]).where(table["lon"] < 7.48)
    words = ["--outputs", "openquake", "geotiff", "--resolution", 400, "--no-cross-validation", "--jobs", 1]
    run = hvmap_cli(
        "build", "--stations", write_table(tmp_path / "s.csv", table), *words, "--out", tmp_path / "o"
    )
    sites = pd.read_csv(tmp_path / "o/site_model.csv")
    assert list(sites) == ["lon", "lat", "f0", "z_sed", "vs30", "vs30measured"]
    assert sites.notna().all(axis=None) and not sites[["lon", "lat"]].round(5).duplicated().any()
    for column, layer, factor in (("f0", "f0", 1), ("z_sed", "thickness", 1e-3), ("vs30", "vs30", 1)):
        mapped = sample_layer(tmp_path / "o", layer, sites["lon"], sites["lat"])
        np.testing.assert_allclose(sites[column], factor * mapped, rtol=1e-3)
    cells = np.isfinite(read_layer(tmp_path / "o", "f0")).sum()
    assert 0 < len(sites) < cells and f"leaves out {cells - len(sites)} cells" in run.err
