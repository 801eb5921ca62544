"""The `hvmap` command: picks a subcommand and turns its outcome into an exit status."""

import argparse
import atexit
import codecs
import difflib
import errno
import gc
import importlib
import io
import logging
import os
import re
import signal
import sys
from collections.abc import Sequence

from hvmap._version import __version__
from hvmap.errors import HvmapError, blaming_undecoded_names
from hvmap.messages import Message

# Each has a module in this package with `add_arguments(parser)` and `run(arguments)`.
COMMANDS = {
    "build": "make the maps of a basin; with no inputs, the Mississippi embayment",
    "query": "read the maps at a point, or at a file of points",
    "process": "turn recordings or finished curves into H/V peaks and a station table",
    "invert": "turn H/V curves, with dispersion curves or boreholes, into velocity profiles and Vs30",
    "init": "write a commented config file, or a synthetic survey to try hvmap on",
    "section": "draw a cross-section through finished maps",
    "model": "compute the response of a layered profile",
    "monitor": "test the stability of a peak in long records, and study the noise",
    "array": "find the direction and speed of the noise across an array",
    "download": "fetch waveforms and responses from an FDSN data centre",
    "qgis-plugin": "write a plugin that runs hvmap from QGIS's Processing toolbox",
}
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


class _StandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Looked up each time, because a progress bar swaps sys.stderr to print above itself.
        print(f"warning: {record.getMessage()}", file=sys.stderr)


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hvmap",
        description="Maps of resonance frequency, period and shear-wave velocity from H/V measurements.",
        epilog="Exit status: 0 done, 1 bad input or nothing usable, 2 wrong usage.",
    )
    parser.add_argument("--version", action="version", version=f"hvmap {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            # An abbreviation that works today would break when a flag is added.
            allow_abbrev=False,
            # A flag that is not given must leave the config file's value alone.
            argument_default=argparse.SUPPRESS,
        )
        if name == chosen:
            module = importlib.import_module(f"hvmap.cli.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(run=module.run, parser=command)
    return parser


def _parse(words: list[str]) -> argparse.Namespace:
    arguments, unknown = _parser(words[0] if words else None).parse_known_args(words)
    if unknown:
        command = arguments.parser
        flags = re.findall(r"--[\w-]+", command.format_help())
        meant = difflib.get_close_matches(unknown[0].partition("=")[0], flags, n=1)
        advice = f"Did you mean {meant[0]}?" if meant else f"See `{command.prog} --help`."
        command.exit(2, f"{command.prog}: error: unrecognized arguments: {' '.join(unknown)}. {advice}\n")
    return arguments


def _describe(error: OSError) -> str:
    place = f"{error.filename}: " if error.filename else ""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{place}{error.strerror}. Free some space, or choose another --out."
    return f"{place}{error.strerror or error}."


def _spare_the_collector() -> None:
    """Its walks through the imported libraries, as they load and at exit, add about a second to a build."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    """A dash becomes a hyphen, and any other character is escaped."""
    assert isinstance(error, UnicodeEncodeError)
    return ascii(error.object[error.start].replace("–", "-"))[1:-1], error.start + 1


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        _spare_the_collector()
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = _parse(words)
    # A station's name must not fail a finished run in a terminal that lacks its letters.
    codecs.register_error("hvmap", _in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="hvmap")
    logger, handler = logging.getLogger("hvmap"), _StandardError(logging.WARNING)
    logger.addHandler(handler)
    # Stop on SIGTERM as on Ctrl-C, so that unfinished output is cleared away.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with blaming_undecoded_names():
            status = arguments.run(arguments) or 0
        sys.stdout.flush()
        return status
    except HvmapError as error:
        print(f"error: {Message.of(error.marked)}", file=sys.stderr)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        print(f"error: {_describe(error)}", file=sys.stderr)
    except MemoryError:
        print("error: out of memory. Use fewer --jobs or a coarser --resolution.", file=sys.stderr)
    except KeyboardInterrupt:
        print("stopped", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)
        logger.removeHandler(handler)
    return 1
