"""The willmore-axi command. A subcommand's module loads only when it is run, so that --help is prompt."""

import io
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import willmore_axi as wa
from willmore_axi.cli.arguments import PROGRAM, parser

_INTERRUPTED = 130  # as shells report SIGINT


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status. A user's mistake gives one message and no traceback."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # not every console has Greek letters
            stream.reconfigure(errors="backslashreplace")
    options = vars(parser().parse_args(arguments))
    name = options.pop("command")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            getattr(import_module(f"{__name__}.{name}"), name)(**options)
    except KeyboardInterrupt as interrupt:
        _tell("interrupted.", interrupt)
        return _INTERRUPTED
    except OSError as error:
        _tell(f"error: {error.filename}: {error.strerror}." if error.filename else f"error: {error}", error)
        return 1
    except MemoryError as error:
        _tell(f"error: out of memory. {error}".rstrip(), error)
        return 1
    except (ValueError, TypeError, wa.SolverError) as error:
        _tell(f"error: {error}", error)
        return 1
    return 0


def _tell(message: str, error: BaseException) -> None:
    print(f"{PROGRAM}: {message}", *getattr(error, "__notes__", ()), file=sys.stderr)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"{PROGRAM}: warning: {message}", file=sys.stderr)
