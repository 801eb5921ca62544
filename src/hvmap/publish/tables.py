"""CSV output: the one writer, and the layout of stations.csv."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

CONTRACT = (
    "station",
    "lon",
    "lat",
    "f0_hz",
    "f0_std_hz",
    "a0",
    "f1_hz",
    "thickness_m",
    "vs_m_s",
    "used",
    "note",
)


def csv_text(frame: "pd.DataFrame | Mapping[str, Any]") -> str:
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(list(frame))
    writer.writerows(zip(*([_cell(value) for value in frame[name]] for name in frame), strict=True))
    return stream.getvalue()


def write_csv(frame: "pd.DataFrame | Mapping[str, Any]", path: Path) -> None:
    path.write_text(csv_text(frame), encoding="utf-8", newline="")


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return "'" + value if value[:1] in tuple("=+-@") else value
    text = "" if value is None or value != value else str(value)
    return text.lower() if text in ("True", "False") else text


def station_table(frame: "pd.DataFrame", extra: Sequence[str] = ()) -> "pd.DataFrame":
    import pandas as pd

    table = pd.DataFrame(frame).reindex(columns=[*CONTRACT, *extra])
    problem = frame["problem"] if "problem" in frame else pd.Series("", frame.index)
    if "used" not in frame:
        table["used"] = problem == ""
    table["note"] = [
        "; ".join(filter(None, pair)) for pair in zip(problem, table["note"].fillna(""), strict=True)
    ]
    for name in frame:
        if name.startswith("user:") and name[5:] not in table:
            table[name[5:]] = frame[name]
    return table
