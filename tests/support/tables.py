"""A small synthetic survey, and ways to save it."""

import numpy as np
import openpyxl

from hvmap.errors import collect_warnings
from hvmap.survey.stations import read_stations

HEADER = ["station", "lon", "lat", "f0_hz", "thickness_m"]
ROWS = [
    ["007", -89.804, 35.091, 0.237, 847.641],
    ["NM 2", -89.787, 35.2, 1.237, 1812.5],
    ["B3", -89.73, 35.094, 2.254, 1015],
    ["B4", -89.5, 35.3, 12.5, 15.5],
]


def as_text(separator=",", header=HEADER, cell=str, end="\n"):
    lines = [header, *([name, *map(cell, numbers)] for name, *numbers in ROWS)]
    return "".join(separator.join(line) + end for line in lines)


def save(folder, content, name="peaks.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def read(paths, **options):
    """The stations, and the warnings that reading them gave."""
    with collect_warnings() as warnings:
        return read_stations(paths, **options), warnings


def read_text(folder, content, **options):
    return read(save(folder, content), **options)


def assert_is_the_survey(frame, atol=1e-9):
    assert frame["station"].tolist() == [row[0] for row in ROWS]
    np.testing.assert_allclose(frame[HEADER[1:]], [row[1:] for row in ROWS], rtol=1e-9, atol=atol)
    assert frame["problem"].tolist() == [""] * len(ROWS)
