"""What every data file says about its own making."""

import os
from datetime import UTC, date, datetime
from pathlib import PurePath
from typing import Any


def issue_date() -> str:
    """Today, for pages that are handed in. SOURCE_DATE_EPOCH fixes it, as for other reproducible builds."""
    seconds = os.environ.get("SOURCE_DATE_EPOCH", "")
    day = datetime.fromtimestamp(int(seconds), UTC) if seconds.isdecimal() else date.today()
    return f"{day:%Y-%m-%d}"


def provenance(summary: dict[str, Any]) -> dict[str, str]:
    """How a map was made, as metadata for its files.

    File names are given without their folders, which mean nothing once a map is shared.
    """
    law = summary["law"]
    fields = {
        "title": summary["title"],
        "software": f"hvmap {summary['hvmap_version']}",
        "method": summary["method"],
        "law": law and "{} ({}), valid {:g}-{:g} m".format(law["equation"], law["name"], *law["range_m"]),
        "inputs": "; ".join(
            f"{PurePath(item['file']).name} sha256:{item['sha256'][:16]}" for item in summary["inputs"][:20]
        ),
        "references": " ".join(summary["sources"]),
        "comment": " ".join([*summary["assumptions"], *summary["limits"]]),
    }
    return {name: text for name, text in fields.items() if text}
