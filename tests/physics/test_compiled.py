"""The cache of compiled kernels."""

import importlib
import sys

import numba
import pytest

SOURCE = "from hvmap.physics.compiled import compiled\n\n@compiled\ndef twice(x):\n    return 2 * x\n"


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("kept_bytes", [0, 60])
def test_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch, pattern, kept_bytes):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    (tmp_path / "kernel.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)

    def cache_hits():
        monkeypatch.delitem(sys.modules, "kernel", raising=False)
        twice = importlib.import_module("kernel").twice
        assert twice(21) == 42
        return sum(twice.stats.cache_hits.values())

    assert [cache_hits(), cache_hits()] == [0, 1]
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(path.read_bytes()[:kept_bytes])
    assert [cache_hits(), cache_hits()] == [0, 1]
