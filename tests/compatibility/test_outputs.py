"""Every kind of build still writes each file, column and key of summary.json that a release wrote."""

import json
from pathlib import Path

import pytest
from support.kinds_of_build import kinds, names_written

import hvmap

RELEASED = [
    json.loads(path.read_text("utf-8")) for path in sorted(Path(__file__).parent.glob("outputs-*.json"))
]


@pytest.mark.parametrize("kind", list(RELEASED[-1])[1:])
def test_no_released_name_is_lost(kind, tmp_path):
    names = names_written(kinds(tmp_path)[kind], tmp_path / "maps")
    nulls = tuple(f"{name}." for name, is_null in names.items() if is_null)
    released = {
        name
        for release in RELEASED
        if kind in release
        for name in f"{release['every kind']} {release[kind]}".split()
    }
    assert not {name for name in released - set(names) if not name.startswith(nulls)}
    # Only a covariance may have turned from an object into null.
    assert all(name.startswith("summary.covariances.") for name in released - set(names))


def test_the_model_that_version_0_3_stored_predicts_as_it_did():
    """Of a synthetic basin."""
    mapped = hvmap.open_model(Path(__file__).with_name("model-0.3")).predict(lon=7.5, lat=47.5).iloc[0]
    found = mapped[["f0", "f0_std", "thickness", "thickness_std"]].tolist()
    assert found == pytest.approx([0.57447, 0.051249, 200.15, 40.338], rel=1e-3)
