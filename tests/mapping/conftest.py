"""A quick `hvmap build`, for tests of the numbers."""

import json
import warnings

import pandas as pd
import pytest


class Built:
    def __init__(self, folder, run):
        self.folder, self.out, self.err = folder, run.out, run.err
        self.summary = json.loads((folder / "summary.json").read_text())
        self.stations = pd.read_csv(folder / "stations.csv", dtype={"note": str}).fillna({"note": ""})


@pytest.fixture
def build(hvmap_cli, tmp_path):
    """Writes only the GeoTIFFs, on one core. Library warnings count as failures."""

    def run(*words, out="maps", validate=False):
        skip = () if validate else ("--no-cross-validation",)
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            done = hvmap_cli(
                "build", "--out", tmp_path / out, "--outputs", "geotiff", "--jobs", 1, *skip, *words
            )
        assert done.status == 0, done.err
        return Built(tmp_path / out, done)

    return run
