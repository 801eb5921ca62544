"""The base of all settings, and the reader of the TOML file."""

import codecs
import difflib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from hvmap.errors import HvmapError, worded
from hvmap.messages import as_keyword, option
from hvmap.settings.objects import InMemory

CONFIG_FORMAT_VERSION = 1
SECTIONS = ("build", "process", "model", "section", "monitor", "array", "download", "invert")
_BUILD_DATA = {"stations", "boreholes", "thickness"}

T = TypeVar("T")


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | Path | InMemory) else value


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("the first number must be below the second")
    return pair


Several = Annotated[tuple[T, ...], BeforeValidator(_listed)]
"""A list, or one item alone."""
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Interval = Annotated[tuple[NotNegative, NotNegative], AfterValidator(_ascending)]


class Settings(BaseModel):
    """Frozen, validated settings. A wrong one raises HvmapError."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            with worded(as_keyword):
                raise HvmapError(_explain(error, type(self))) from None

    @classmethod
    def _load(cls, section: str, config: Path | None, flags: Mapping[str, Any]) -> Self:
        """The `[section]` of a config file, overridden by flags. Its paths start at its own folder."""
        if config is None:
            return cls(**flags)
        document = read_config(config)
        stored = document.get(section, {})
        # The template of `hvmap init` says that, left as it is, it maps the embayment.
        is_template = section in document and "format_version" in document
        if section == "build" and not (stored or is_template or _BUILD_DATA.intersection(flags)):
            raise HvmapError(
                f'{config} names no stations. Put stations = "FILE" under [build], or leave the config out '
                "to map the bundled embayment."
            )
        try:
            loaded = cls(**{**stored, **flags})
        except HvmapError as error:
            raise HvmapError(f"{config}, [{section}]: {error.marked}") from None
        moved = {key: _rebase(getattr(loaded, key), config.parent) for key in stored if key not in flags}
        return loaded.model_copy(update=moved)


def read_config(path: Path) -> dict[str, Any]:
    """The sections of a config file, by command, and its `format_version` if it has one."""
    try:
        raw = path.read_bytes()
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        document = tomllib.loads(raw.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise HvmapError(f"{path}: {error.strerror}. `hvmap init` writes a config file.") from None
    except (UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        if "hex value" in str(error) or "Unescaped" in str(error):
            raise HvmapError(f"{path}: {error}. Write a Windows path with /, or in single quotes.") from None
        raise HvmapError(
            f"{path} is not a UTF-8 TOML config file: {error}. `hvmap init` writes one to start from; a "
            f"station table goes after {option('stations')}."
        ) from None
    version = str(document.get("format_version", CONFIG_FORMAT_VERSION)).strip().removesuffix(".0")
    if not version.isdecimal() or not int(version):
        raise HvmapError(f"{path}: format_version cannot be {version!r}. Set it to {CONFIG_FORMAT_VERSION}.")
    if int(version) > CONFIG_FORMAT_VERSION:
        raise HvmapError(f"{path} has format_version {version}, which this hvmap predates. Upgrade hvmap.")
    for name, section in document.items():
        if name != "format_version" and (name not in SECTIONS or not isinstance(section, dict)):
            headings = ", ".join(f"[{known}]" for known in SECTIONS)
            raise HvmapError(f"{path}: '{name}' is not a section. Put each setting under one of {headings}.")
    return document


def _rebase(value: Any, folder: Path) -> Any:
    if isinstance(value, Path):
        return folder / value.expanduser()
    if isinstance(value, tuple):
        return tuple(_rebase(item, folder) for item in value)
    return value


def _explain(error: ValidationError, kind: type[Settings]) -> str:
    first = error.errors()[0]
    cause = first["msg"].removeprefix("Value error, ").rstrip(".")
    if not first["loc"]:
        return f"{cause}."
    name = str(first["loc"][0])
    if first["type"] == "extra_forbidden":
        close = difflib.get_close_matches(name, kind.model_fields, n=1)
        hint = (
            f"Did you mean '{close[0]}'?" if close else f"The settings are: {', '.join(kind.model_fields)}."
        )
        return f"there is no setting '{name}'. {hint}"
    if first["type"] == "missing":
        return f"the setting '{name}' is missing or incomplete."
    return f"the setting '{name}' cannot be {first['input']!r}: {cause[0].lower()}{cause[1:]}."
