"""Renders self-contained HTML pages from the templates, scripts and styles in `templates/` folders."""

import base64
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from hvmap._version import __version__


@jinja2.pass_environment
def _asset(environment: jinja2.Environment, name: str) -> Markup:
    """One of our own CSS or JavaScript files, as it is."""
    assert environment.loader is not None
    return Markup(environment.loader.get_source(environment, name)[0])


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(sorted(Path(__file__).parents[1].glob("*/templates"))),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals.update(asset=_asset, hvmap_version=__version__)
    return environment


def write_page(path: Path, template: str, **values: Any) -> None:
    """Fill a template. Every value is escaped; pass data to scripts with the `tojson` filter."""
    # The name of a stray file may hold bytes of another encoding.
    _environment().get_template(template).stream(**values).dump(str(path), "utf-8", "replace")


def data_uri(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode('ascii')}"
