import pytest

from hvmap.inversion import sampler


@pytest.fixture
def hasty(monkeypatch):
    """A twenty-fifth of the search: enough to find a simple site, too little for true intervals."""
    monkeypatch.setattr(sampler, "CHAINS", 2)
    monkeypatch.setattr(sampler, "MEMBERS", 40)
    monkeypatch.setattr(sampler, "STEPS", 6)
