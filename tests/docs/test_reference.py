"""The manual names what exists, and all of it."""

import importlib
import inspect
import re
import tomllib
from urllib.parse import unquote

import pytest
from support import ROOT
from support.manual import DOCS, FENCED, PAGES, blocks_of, name_of, text_of

import hvmap
from hvmap.cli.init import TEMPLATE
from hvmap.cli.main import COMMANDS, _parser
from hvmap.settings.base import SECTIONS

# The pages on which a command's flags and keys are described.
PAGES_OF = {
    "array": ["array"],
    "build": ["build", "velocity", "zonation"],
    "download": ["download"],
    "init": ["build"],
    "invert": ["invert"],
    "model": ["model"],
    "monitor": ["monitoring"],
    "process": ["processing"],
    "qgis-plugin": ["plugin"],
    "query": ["outputs"],
    "section": ["velocity"],
}
OTHER_PROGRAMS = re.compile(r"\b(dask|python3?|pip|pytest|git) [^`\n]*")
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z0-9-]*")


def actions_of(command):
    subparsers = _parser(command)._subparsers._group_actions[0]
    return [action for action in subparsers.choices[command]._actions if action.dest != "help"]


def flags_of(command):
    return {flag for action in actions_of(command) for flag in action.option_strings}


def settings_of(section):
    return getattr(importlib.import_module(f"hvmap.settings.{section}"), f"{section.title()}Settings")


def text_about(command):
    return "\n".join(text_of(DOCS / f"{name}.md") for name in PAGES_OF[command])


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_flag_in_the_manual_exists(page):
    text = OTHER_PROGRAMS.sub("", text_of(page).replace("\\\n", ""))
    assert set(FLAG.findall(text)) <= {"--help", "--version"}.union(*map(flags_of, COMMANDS))
    for command, rest in re.findall(
        r"(?:^|`)hvmap ([a-z][a-z-]*)([^`\n]*)", FENCED.sub("", text).replace("\n", " ")
    ):
        assert set(FLAG.findall(rest)) <= {"--help", *flags_of(command)}, command


@pytest.mark.parametrize("command", COMMANDS)
def test_the_tables_of_a_command_list_only_its_own_flags_and_keys(command):
    """Pages that describe two commands may list those of either."""
    sharing = [other for other in COMMANDS if set(PAGES_OF[other]) & set(PAGES_OF[command])]
    known = set().union(*map(flags_of, sharing))
    known |= {key for section in sharing if section in SECTIONS for key in settings_of(section).model_fields}
    for kind, rows in re.findall(
        r"^\| (Flag|Setting) \|.*\n((?:\|.*\n)+)", text_about(command), re.MULTILINE
    ):
        first_cells = " ".join(re.findall(r"^\| (.*?) \|", rows, re.MULTILINE))
        listed = FLAG.findall(first_cells) if kind == "Flag" else re.findall(r"`([\w-]+)", first_cells)
        assert set(listed) - known == set()


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_and_key_is_in_the_manual(command):
    text = text_about(command)
    flags, words = set(FLAG.findall(text)), set(re.findall(r"`(\w+)[` ]", text))
    # A flag and its key differ only in their dashes, so naming either describes both.
    named = {flag[2:].replace("-", "_") for flag in flags} | words
    named |= {"column", "columns"} if named & {"column", "columns"} else set()
    assert {flag for flag in flags_of(command) if flag[2:].replace("-", "_") not in named} == set()
    if command in SECTIONS:
        assert set(settings_of(command).model_fields) - named == set()


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_config_files_in_the_manual_are_valid(page):
    keys = {key for section in SECTIONS for key in settings_of(section).model_fields}
    assert set(re.findall(r"`([a-z_]{3,}) = ", text_of(page))) - keys == set()
    for _, code in blocks_of(page, "toml"):
        for section, values in tomllib.loads(code).items():
            if isinstance(values, dict):
                settings_of(section)(**values)


def test_the_template_has_only_real_keys_and_all_of_a_build():
    document = tomllib.loads(re.sub(r"^# (?=\w+ = )", "", text_of(TEMPLATE), flags=re.MULTILINE))
    assert set(document["build"]) == set(hvmap.BuildSettings.model_fields)
    for section in set(document) - {"format_version"}:
        assert set(document[section]) <= set(settings_of(section).model_fields)


def test_the_library_page_gives_every_public_name_with_its_parameters():
    text = text_of(DOCS / "library.md")
    owners = {"hvmap": hvmap, "model": hvmap.Model}
    public = {f"hvmap.{name}" for name in hvmap.__all__}
    public |= {f"model.{name}" for name in vars(hvmap.Model) if not name.startswith("_")}
    assert set(re.findall(r"`((?:hvmap|model)\.\w+)", text)) == public
    for owner, name, listed in re.findall(r"^\| `(hvmap|model)\.(\w+)\((.*?)\)`", text, re.MULTILINE):
        parameters = inspect.signature(getattr(owners[owner], name)).parameters
        assert re.findall(r"\w+", listed) == [parameter for parameter in parameters if parameter != "self"]


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links_of(page):
    targets = re.findall(r"\]\(([^)\s]+)\)", FENCED.sub("", text_of(page)))
    for target in targets:
        path, _, anchor = unquote(target).partition("#")
        if "://" not in path:
            yield (page.parent / path).resolve() if path else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_and_paths_lead_somewhere(page):
    for path, anchor in links_of(page):
        assert path.exists(), path
        assert not anchor or anchor in anchors_of(path), f"{path.name}#{anchor}"
    for path in re.findall(r"`((?:src|tests|tools|benchmarks)/[\w./]*)`", text_of(page)):
        assert (ROOT / path).exists(), path


def test_the_readme_lists_every_page_and_every_picture_is_shown_and_small():
    assert set(DOCS.glob("*.*")) - {path for path, _ in links_of(ROOT / "README.md")} == set()
    pictures = {*DOCS.glob("pictures/*"), ROOT / "maps" / "preview.png"}
    assert pictures - {path for page in PAGES for path, _ in links_of(page)} == set()
    assert sum(path.stat().st_size for path in pictures) < 1_000_000


def test_the_changelog_starts_with_this_version():
    assert re.search(r"^## (.*)", text_of(ROOT / "CHANGELOG.md"), re.MULTILINE)[1] == hvmap.__version__
