"""Tells a table's format from its first bytes, whatever its extension."""

import zipfile
from pathlib import Path

from hvmap.errors import HvmapError, name_some
from hvmap.runtime.limits import MAX_TABLE_BYTES
from hvmap.survey.parsing.ags import read_ags
from hvmap.survey.parsing.archives import members, reading
from hvmap.survey.parsing.delimited import read_delimited
from hvmap.survey.parsing.features import read_geojson, read_kml
from hvmap.survey.parsing.sheet import Sheet

_SQLITE_MARK = b"SQLite format 3"
_SHAPEFILE_MARK = b"\x00\x00\x27\x0a"
_COMPOUND_FILE_MARK = b"\xd0\xcf\x11\xe0"


def read_sheets(path: Path, known: frozenset[str]) -> list[Sheet]:
    """Every sheet or layer of the file that could be a table of points."""
    try:
        if not path.exists():
            raise HvmapError(f"{path} does not exist. Check the name and the folder.")
        if not path.is_file():
            raise HvmapError(f"{path} is not a file. Name the table itself.")
        with path.open("rb") as file:
            start = file.read(2000)
        # A GeoPackage may hold much else; the rows of its layers are counted before they are read.
        if not start.startswith(_SQLITE_MARK):
            _check_bytes(path)
        return _read_by_format(path, start, known)
    except OSError as error:
        raise HvmapError(f"{path} cannot be read: {error.strerror or error}.") from error


def _check_bytes(path: Path) -> None:
    size = path.stat().st_size
    if size > MAX_TABLE_BYTES:
        raise HvmapError(
            f"{path.name} is {size / 1e6:,.0f} MB; the limit for a table is {MAX_TABLE_BYTES / 1e6:,.0f} MB. "
            "Check that it is the right file, and keep only the rows and columns that you need."
        )
    if size == 0:
        raise HvmapError(f"{path.name} is empty (0 bytes). Save or export it again.")


def _read_by_format(path: Path, start: bytes, known: frozenset[str]) -> list[Sheet]:
    suffix, text = path.suffix.lower(), start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if start.startswith(b"PK\x03\x04"):
        return _read_archive(path)
    if start.startswith((_SQLITE_MARK, _SHAPEFILE_MARK)):
        from hvmap.survey.parsing.layers import read_layers

        return read_layers(path, path.name)
    if start.startswith(_COMPOUND_FILE_MARK):
        return _read_other_workbook(path, "an xls workbook; it may be protected by a password")
    if suffix == ".ags" or text.startswith(b'"GROUP"'):
        return [read_ags(path.read_bytes(), path.name)]
    if text.startswith(b"{") or suffix in (".geojson", ".json"):
        return [read_geojson(path.read_bytes(), path.name)]
    if (text.startswith(b"<") and b"<kml" in text) or suffix == ".kml":
        return [read_kml(path.read_bytes(), path.name)]
    if suffix in (".gpkg", ".shp", ".kmz", ".zip") or (suffix in (".xlsx", ".ods") and b"\n" not in text):
        raise HvmapError(f"{path.name} is damaged, or is not a {suffix} file. Save or export it again.")
    return [read_delimited(path, known)]


def _read_other_workbook(path: Path, kind: str) -> list[Sheet]:
    from hvmap.survey.parsing.workbook import read_with_calamine

    with reading(path.name, kind):
        return read_with_calamine(path)


def _read_archive(path: Path) -> list[Sheet]:
    names = members(path)
    if "xl/workbook.xml" in names:
        from hvmap.survey.parsing.workbook import read_workbook

        return read_workbook(path)
    if any(name.lower().endswith(".shp") for name in names):
        from hvmap.survey.parsing.layers import read_zipped_shapefiles

        return read_zipped_shapefiles(path, names)
    if kml := next((name for name in names if name.lower().endswith(".kml")), None):
        with reading(path.name, "a KMZ file"), zipfile.ZipFile(path) as archive:
            return [read_kml(archive.read(kml), path.name)]
    if "content.xml" in names or "xl/workbook.bin" in names:
        return _read_other_workbook(path, "an ods or xlsb workbook")
    raise HvmapError(
        f"{path.name} holds no workbook, Shapefile or KML, but {name_some(names) or 'nothing'}. "
        "Unpack it and name the table."
    )
