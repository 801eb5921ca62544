"""summary.json: what a result is, how it was made, and which files belong to it."""

import hashlib
import json
import math
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

from hvmap.errors import HvmapError
from hvmap.messages import option
from hvmap.runtime.lock import locked
from hvmap.runtime.swap import PLAN, SUMMARY, settle

FORMAT_VERSION = 1


def plain(value: Any) -> Any:
    """The value as strict JSON holds it: arrays as lists, paths as text, NaN as null."""
    if hasattr(value, "model_dump"):
        return plain(value.model_dump(mode="json"))
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, PurePath) else value


def checksum(path: Path, content: bytes | None = None) -> dict[str, str]:
    """One entry of a summary's `inputs`. `content` spares reading the file."""
    if content is not None:
        return {"file": str(path), "sha256": hashlib.sha256(content).hexdigest()}
    with path.open("rb") as file:
        return {"file": str(path), "sha256": hashlib.file_digest(file, "sha256").hexdigest()}


def find_summary(folder: Path) -> dict[str, Any] | None:
    """The folder's summary, or None if it has none that hvmap wrote."""
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
        return None
    if not isinstance(summary, dict) or not {"format_version", "hvmap_version", "files"} <= summary.keys():
        return None
    if summary["format_version"] != FORMAT_VERSION:
        raise HvmapError(
            f"{folder} was written by the newer hvmap {summary['hvmap_version']}. Upgrade hvmap."
        )
    return summary


def read_summary(folder: Path, command: str) -> dict[str, Any]:
    """The summary of a folder that `hvmap <command>` wrote."""
    if (folder / PLAN).exists():
        with locked(folder):
            settle(folder)
    summary = find_summary(folder)
    if summary is None or summary["command"] != command:
        raise HvmapError(
            f"{folder} holds no result of `hvmap {command}`. Name the folder that was given to it as "
            f"{option('out')}."
        )
    return summary
