from pathlib import Path

import pytest


@pytest.fixture
def offices():
    return Path(__file__).parents[1] / "cases" / "offices"
