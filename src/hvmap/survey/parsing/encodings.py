"""From a text file's bytes to its text."""

import codecs
import re
from contextlib import suppress

from hvmap.errors import HvmapError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN = ("cp1252", "cp1254", "cp1250", "mac_roman", "cp850")
_OTHER_SCRIPTS = ["cp1251", "gb18030", "cp932", "cp949", "big5", "cp1253", "cp1256", "cp1255", "cp874"]
# What a wrong Latin code page makes of letters: Icelandic ones, and capitals or symbols inside words.
_ODD = re.compile(
    r"[\ufffdðþýÐÞÝ]|(?<=[a-z])[À-ÞŽŠŸŹŚŤŻŁƒ]|[³¹](?=[a-z])"
    r"|(?<=[A-Za-z])[^\w\x00-\x7f\xa0°’´–—](?=[A-Za-z])"
)
_DEGREE_SIGNS = {"°".encode(encoding): encoding for encoding in ("gb18030", "cp932", "cp949", "big5")}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_SAMPLE_BYTES = 100_000


def decode(data: bytes, name: str) -> str:
    """The text, whatever its encoding. A guess that could have changed a letter is reported."""
    text = _decode_wide(data, name)
    if text is None:
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            _refuse_binary(data[:_SAMPLE_BYTES].decode("latin-1"), name)
            text = _decode_legacy(data, name)
    _refuse_binary(text[:_SAMPLE_BYTES], name)
    return text.lstrip("\ufeff").replace("\0", "").removesuffix("\x1a")


def as_utf8(texts: list[str]) -> list[str]:
    """GDAL takes a Shapefile without a .cpg for Latin-1. Text that is valid UTF-8 throughout is UTF-8."""
    for encoding in ("latin-1", "cp1252"):
        with suppress(UnicodeError):
            return [text if text.isascii() else text.encode(encoding).decode() for text in texts]
    return texts


def _decode_wide(data: bytes, name: str) -> str | None:
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    even, odd = data[:2000:2], data[1:2000:2]
    if encoding is None and abs(even.count(0) - odd.count(0)) > len(even) / 2:
        encoding = "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    try:
        return data.decode(encoding) if encoding else None
    except UnicodeDecodeError:
        raise HvmapError(
            f"{name} is cut short or damaged: it is not valid {encoding}. Save it again."
        ) from None


def _refuse_binary(start: str, name: str) -> None:
    if len(re.findall(r"[\x00-\x08\x0e-\x1a]", start)) > max(3, len(start) / 50):
        raise HvmapError(
            f"{name} is not a table that hvmap can read. "
            "Save it as CSV, xlsx, GeoPackage, Shapefile, GeoJSON or KML."
        )


def _decode_legacy(data: bytes, name: str) -> str:
    text = data.decode("utf-8", "surrogateescape")
    strays = _STRAY_BYTE.subn("", text)[1]
    # Asian code pages spell valid UTF-8 by chance, but leave stray bytes beside it.
    if (
        len(text) < len(data)
        and not re.search("[\udc80-\udcff][^\x00-\x7f]|[^\x00-\x7f][\udc80-\udcff]", text)
        and strays <= len(data) - len(text)
    ):
        encoding = "UTF-8 mixed with cp1252"
        text = _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"), text)
    else:
        encoding = _guess_code_page(data[: 50 * _SAMPLE_BYTES])
        text = data.decode(encoding, "replace")
    if example := re.search(r"\w{0,12}[^\x00-\x7f\xa0°ºµ±²³–—’]\w{0,12}", text):
        warn(
            f"{name} is not UTF-8; it was read as {encoding}. "
            f"If text such as {example[0]!r} looks wrong, save the file as CSV UTF-8."
        )
    return text


def _guess_code_page(data: bytes) -> str:
    words = b" ".join(word for word in re.split(rb"[\s,;]", data) if not word.isascii())[:_SAMPLE_BYTES]
    for sign, encoding in _DEGREE_SIGNS.items():
        if re.search(rb"\d" + sign, words):
            return encoding
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", words)))
    # Latin letters with accents stand among plain ones; other scripts come in runs.
    if re.search(rb"[\x80-\xff]{4}", words) or in_runs > len(re.findall(rb"[\x80-\xff]", words)) / 3:
        from charset_normalizer import from_bytes

        if best := from_bytes(words, cp_isolation=_OTHER_SCRIPTS, threshold=1.0).best():
            return best.encoding
    return min(_LATIN, key=lambda encoding: len(_ODD.findall(words.decode(encoding, "replace"))))
