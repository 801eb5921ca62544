"""What several test modules share."""

import hashlib
import os
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).resolve().parents[2]
REFERENCE = Path(os.environ.get("HVMAP_REFERENCE_DATA") or ROOT.parent / "shared" / "data" / "reference")

AWKWARD_TEXTS = ["</script>", "{{ 7*7 }}", "${x}", "<b>bold</b>", "{% x {#", "a'b\"c&d", "$a_{$", "=1+1"]


def not_on_windows(reason):
    return pytest.mark.skipif(sys.platform == "win32", reason=f"Windows {reason}")


class Run(NamedTuple):
    status: int
    out: str
    err: str


def need(present, reason):
    """Skip a test whose tools are missing; in CI that is a failure."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def snapshot(folder):
    """Every file under a folder, with its checksum."""
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {
        path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest() for path in files
    }
