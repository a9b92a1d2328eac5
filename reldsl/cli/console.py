"""Exit statuses, and writing to standard output and standard error, which may be closed pipes."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

from reldsl.diagnostics import Diagnostic, ReldslError, error
from reldsl.report.files import is_closed_pipe

SUCCESS = 0
FAILURE = 1
USAGE_ERROR = 2
REQUIREMENT_NOT_MET = 3
INTERRUPTED = 130


@contextmanager
def writing(stream: TextIO) -> Iterator[TextIO]:
    """Guard writes to `stream`. A closed pipe ends them quietly, with the same exit status."""
    try:
        yield stream
        stream.flush()
    except OSError as caught:
        # Python flushes the stream on its way out, and would fail once more.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if not is_closed_pipe(caught):
            message = f"cannot write the output: {(caught.strerror or str(caught)).lower()}"
            raise error("cannot-write", message, "send it somewhere else") from None


def write_stdout(text: str) -> None:
    """Write to standard output as UTF-8, whatever the locale, since it may be bound for a file."""
    with writing(sys.stdout) as output:
        output.buffer.write(text.encode("utf-8", "replace"))


def write_stderr(line: str) -> None:
    """Write one line to standard error."""
    with writing(sys.stderr) as errors:
        print(line, file=errors)


def write_diagnostics(diagnostics: Iterable[Diagnostic]) -> None:
    """Write errors and warnings to standard error."""
    from reldsl.report.terminal import print_diagnostics

    with writing(sys.stderr) as errors:
        print_diagnostics(diagnostics, errors)


class UsageError(ReldslError):
    """An error in the command line, such as a missing file, and not in the model."""


def usage_error(message: str, hint: str) -> UsageError:
    """A usage error with that message and hint."""
    return UsageError(error("wrong-call", message, hint).diagnostics)


def exit_status(caught: ReldslError) -> int:
    """The exit status for an error."""
    return USAGE_ERROR if isinstance(caught, UsageError) else FAILURE
