"""Show a solve on standard output, in a file, or both."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import TextIO

from .._core.errors import InputError
from .._core.monitor import Monitor
from .._model import Model
from .._model.options import Options
from .._model.result import Result
from .._version import BANNER
from .log import Log
from .summary import coefficient_ranges, headline


@contextmanager
def showing(model: Model, options: Options, monitor: Monitor) -> Iterator[Callable[[Result], None]]:
    """Log the monitor's reports and notes. The function that is given puts up the final row."""
    logs: list[Log] = []

    def note(line: str) -> None:
        for log in logs:
            log.write(line)

    def finish(result: Result) -> None:
        for log in logs:
            log.finish(result)

    with ExitStack() as stack:
        if options.log_file is not None:
            logs.append(Log(partial(_print, stack.enter_context(_opened(options.log_file)))))
        if options.disp and _is_terminal(sys.stdout):
            from .terminal import live_log

            logs.append(stack.enter_context(live_log(monitor)))
        elif options.disp:
            logs.append(Log(partial(_print, sys.stdout)))
        for line in (BANNER, headline(model), *coefficient_ranges(model)):
            note(line)
        monitor.listeners += logs
        monitor.note = note
        yield finish


def _print(stream: TextIO, line: str) -> None:
    with suppress(OSError):  # a reader that went away, or a full disk, must not cost the solve
        print(line, file=stream, flush=True)


@contextmanager
def _opened(path: str) -> Iterator[TextIO]:
    try:
        file = open(path, "w", encoding="utf-8")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"log_file {path}: cannot write: {error.strerror or error}") from error
    try:
        yield file
    finally:
        with suppress(OSError):
            file.close()


def _is_terminal(stream: TextIO | None) -> bool:
    return getattr(stream, "isatty", bool)() and os.environ.get("TERM") not in ("dumb", "unknown")
